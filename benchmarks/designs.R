# Rscript designs.R JOB ROWS.csv
# Prints the seconds that R took, and a number to compare.
suppressMessages({ library(survival); library(Epi); library(mgcv) })
arguments <- commandArgs(TRUE)
d <- read.csv(arguments[2], na.strings = "")
job <- switch(arguments[1],
  sets = function() nrow(ccwc(entry, exit, ill, controls = 5, data = d, silent = TRUE)),
  states = function() {
    fit <- survfit(Surv(entry, exit, factor(ifelse(is.na(next_state), "a", next_state))) ~ 1, d, id = id, istate = state)
    summary(fit, times = 3000)$pstate[fit$states == "ill"]
  },
  spline = function() fitted(bam(ill ~ s(age, bs = "cr") + sex, poisson, d))[1],
  discrete = function() fitted(bam(ill ~ s(age, bs = "cr") + sex, poisson, d, discrete = TRUE))[1])
seconds <- system.time(value <- suppressWarnings(job()))
cat(seconds[["elapsed"]], format(value, digits = 15))
