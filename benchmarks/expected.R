# Rscript expected.R totals|by_person COLUMNS.bin PEOPLE RATES.csv
# Prints the seconds that pyears or survexp took, and the total of expected events.
library(survival)
arguments <- commandArgs(TRUE)
input <- file(arguments[2], "rb")
column <- function() readBin(input, "double", as.integer(arguments[3]))
d <- data.frame(sex = column(), born = column(), year = column(), exit = column(), died = column(), group = column())
close(input)
d <- transform(d, time = exit - year, age = year - born)
r <- read.csv(arguments[4])
rates <- tapply(r$rate / 1e5, r[c("age", "year", "sex")], sum)
rates <- structure(rates, type = c(2, 2, 1), cutpoints = list(unique(r$age), unique(r$year), NULL), class = "ratetable")

if (arguments[1] == "totals") {
  d$group <- factor(as.integer(d$group))
  seconds <- system.time(
    expected <- suppressWarnings(pyears(Surv(time, died) ~ group, d, ratetable = rates, scale = 1))$expected)
} else {
  seconds <- system.time(expected <- survexp(time ~ 1, d, ratetable = rates, method = "individual.h"))
}
cat(seconds[["elapsed"]], format(sum(expected), digits = 15))
