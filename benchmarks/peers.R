# Rscript peers.R pyears|three_scales|lexpand COLUMNS.bin PEOPLE CELLS.csv
# Prints the seconds that the peer took, with the data already loaded, and its peak memory in MB.
arguments <- commandArgs(TRUE)
people <- as.integer(arguments[3])
input <- file(arguments[2], "rb")
column <- function() readBin(input, "double", people)
d <- data.frame(sex = column(), born = column(), date_in = column(), date_out = column(), died = column())
close(input)
ages <- 0:101
years <- 1980:2024

if (arguments[1] == "pyears") {
  library(survival)
  seconds <- system.time(
    fit <- suppressWarnings(
      pyears(Surv(date_out - date_in, died) ~ sex + tcut(date_in - born, ages) + tcut(date_in, years), d, scale = 1))
  )[["elapsed"]]
  cells <- expand.grid(sex = 1:2, age = head(ages, -1), period = head(years, -1))
  cells$person_time <- c(fit$pyears)
  cells$events <- c(fit$event)
} else if (arguments[1] == "three_scales") {
  library(survival)
  sinces <- c(0, 5, 10, 20, 30, 150)
  seconds <- system.time(
    fit <- suppressWarnings(pyears(Surv(date_out - date_in, died) ~
      sex + tcut(date_in - born, ages) + tcut(date_in, years) + tcut(date_in - date_in, sinces), d, scale = 1))
  )[["elapsed"]]
  cells <- expand.grid(sex = 1:2, age = head(ages, -1), period = head(years, -1), since = head(sinces, -1))
  cells$person_time <- c(fit$pyears)
} else {
  suppressMessages(library(popEpi))
  seconds <- system.time(
    fit <- suppressMessages(lexpand(d, birth = born, entry = date_in, exit = date_out, status = died, entry.status = 0,
      breaks = list(age = ages, per = years), aggre = list(sex, age, per)))
  )[["elapsed"]]
  cells <- data.frame(sex = fit$sex, age = fit$age, period = fit$per, person_time = fit$pyrs, events = fit$from0to1)
}
write.csv(cells, arguments[4], row.names = FALSE)
peak <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
cat(seconds, as.numeric(gsub("\\D", "", peak)) / 1024, "\n")
