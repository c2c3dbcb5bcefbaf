# Saves data frames for the reader's tests. Usage: Rscript files.R FOLDER [NICKEL]
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[1])
if (length(arguments) > 1) {
  nickel <- read.table(arguments[2], header = TRUE)
  for (name in grep("^date", names(nickel))) nickel[[name]] <- as.Date(nickel[[name]], "%d/%m/%Y")
  saveRDS(nickel, "nickel.rds")
  write.table(nickel, "write.table")
  write.csv2(nickel, "write.csv2")
  quit()
}
people <- data.frame(
  id = c(1L, NA), dose = c(NA, 1.5), name = c("Malm\u00f6", NA), dead = c(TRUE, NA),
  sex = factor(c(NA, "Male"), c("Male", "Female")), grade = ordered(c("low", "high"), c("low", "high")),
  born = as.Date(c("1889-01-07", NA)), seen = as.POSIXct(c(NA, "2020-07-01 00:30"), tz = "Europe/Oslo"), row = 1:2
)
people$job <- structure(c(1, 2), labels = c(driver = 1, clerk = 2), class = c("haven_labelled", "vctrs_vctr", "double"))
people$year <- structure(c(1934.25, NA), class = c("cal.yr", "numeric"))
class(people) <- c("tbl_df", "tbl", "data.frame")
other <- data.frame(x = 7)
saveRDS(people, "people.rds")
save(people, other, file = "both.RData", compress = "xz")
count <- 1
save(people, count, file = "one.rda", compress = FALSE, version = 2)
saveRDS(1:3, "vector.rds")
