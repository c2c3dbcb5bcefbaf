# Rscript net_survival.R PATIENTS.csv RATES.csv
# Prints the seconds that rs.surv took, and net survival at five years.
suppressMessages({ library(survival); library(relsurv) })
arguments <- commandArgs(TRUE)
p <- read.csv(arguments[1], colClasses = c(born = "Date", diagnosed = "Date", last_seen = "Date"))
d <- with(p, data.frame(time = as.numeric(last_seen - diagnosed), died = as.integer(died == "true"),
                        age = as.numeric(diagnosed - born), year = diagnosed, sex = c("male", "female")[sex]))
r <- read.csv(arguments[2])
rates <- tapply(r$rate / 1e5 / 365.25, r[c("age", "year", "sex")], sum)
dimnames(rates)$sex <- c("male", "female")
years <- as.Date("1970-01-01") + (unique(r$year) - 1970) * 365.25
rates <- structure(rates, dimid = c("age", "year", "sex"), type = c(2, 3, 1), class = "ratetable",
                   cutpoints = list(unique(r$age) * 365.25, years, NULL))
# Like sqlepi, it need go no further than five years.
d <- transform(d, died = died * (time <= 1826.25), time = pmin(time, 1826.25))
seconds <- system.time(fit <- rs.surv(Surv(time, died) ~ 1, d, rates, method = "pohar-perme"))
cat(seconds[["elapsed"]], format(tail(fit$surv, 1), digits = 15))
