# Rscript survexp.R FOLDER: simulated people, the rates of survexp.us, and each person's cumulative hazard from survexp.
library(survival)
folder <- commandArgs(TRUE)[1]
set.seed(14)
n <- 500
d <- data.frame(id = 1:n, sex = sample(c("male", "female"), n, TRUE), born = runif(n, 1890, 1990))
d$start <- pmax(d$born, 1941) + runif(n, 0, 15)
d$stop <- pmin(d$start + rexp(n, 1 / 20), 2012)

# In years, and with no shift of the calendar year to the birthday, which survexp makes for its own US tables.
us <- unclass(survexp.us)[, , ] * 365.25
cuts <- lapply(dimnames(us)[c("age", "year")], as.numeric)
table <- structure(us, type = c(2, 1, 2), cutpoints = list(cuts$age, NULL, cuts$year), class = "ratetable")
d$expected <- survexp(I(stop - start) ~ 1, d, ratetable = table, method = "individual.h",
                      rmap = list(age = start - born, sex = sex, year = start))
write.csv(d, file.path(folder, "people.csv"), row.names = FALSE)
write.csv(as.data.frame.table(us, responseName = "rate"), file.path(folder, "rates.csv"), row.names = FALSE, quote = FALSE)
