# Rscript follow_up.R FOLDER
# Writes real cohorts from Epi and survival in decimal years, with the cells of pyears and the pieces of splitLexis.
suppressMessages({ library(Epi); library(survival) })
folder <- commandArgs(TRUE)[1]
year <- function(date) 1970 + as.numeric(date) / 365.25
data(DMlate, package = "Epi")
data(thoro, package = "Epi")
cohorts <- list(
  diabetes = with(DMlate, data.frame(sex, born = dobth, start = dodm, stop = dox, died = !is.na(dodth))),
  thorotrast = with(thoro, data.frame(sex, born = year(birthdat), start = year(injecdat), stop = year(exitdat), died = exitstat == 1)),
  transplant = with(jasa, data.frame(sex = surgery, born = year(birth.dt), start = year(accept.dt), stop = year(fu.date), died = fustat == 1))
)
ages <- c(0, 1, seq(5, 85, 5), 150)
periods <- c(1900, 1940, 1955.5, seq(1968, 2010, 3), 2100)
sinces <- c(0, 0.5, 2, 5, 20, 150)
save_as <- function(table, name, part) write.csv(table, file.path(folder, paste0(name, "_", part, ".csv")), row.names = FALSE)

for (name in names(cohorts)) {
  # splitLexis drops records with no time, and pyears puts their events in the band before.
  d <- subset(na.omit(cohorts[[name]]), stop > start & start >= born)
  d$id <- seq_len(nrow(d))
  d$origin <- d$start - (d$id %% 7) * 0.37
  save_as(d, name, "cohort")

  fit <- pyears(Surv(stop - start, died) ~ factor(sex) + tcut(start - born, ages) + tcut(start, periods), d, scale = 1)
  cells <- expand.grid(sex = levels(factor(d$sex)), age = head(ages, -1), period = head(periods, -1))
  cells$person_time <- c(fit$pyears)
  cells$events <- c(fit$event)
  save_as(cells[cells$person_time > 1e-9, ], name, "cells")

  fit <- pyears(Surv(stop - start, died) ~ tcut(start - born, ages) + tcut(start, periods) + tcut(start - origin, sinces), d, scale = 1)
  cells <- expand.grid(age = head(ages, -1), period = head(periods, -1), since = head(sinces, -1))
  cells$person_time <- c(fit$pyears)
  cells$events <- c(fit$event)
  save_as(cells[cells$person_time > 1e-9, ], name, "three_scales")

  lexis <- Lexis(entry = list(per = start, age = start - born), exit = list(per = stop), entry.status = 0,
                 exit.status = as.integer(died), id = id, data = d, notes = FALSE)
  pieces <- splitLexis(splitLexis(lexis, ages, "age"), periods, "per")
  pieces <- data.frame(id = pieces$lex.id, age = timeBand(pieces, "age", "left"), period = timeBand(pieces, "per", "left"),
                       person_time = pieces$lex.dur, events = pieces$lex.Xst)
  save_as(pieces, name, "pieces")
}
