# Rscript registry.R FOLDER
# Writes the Finnish rectal cancers and Danish tables of popEpi and Epi, with what relsurv, popEpi and Epi make of them.
suppressMessages({ library(survival); library(Epi); library(popEpi); library(relsurv) })
folder <- commandArgs(TRUE)[1]
save_as <- function(table, name) write.csv(table, file.path(folder, paste0(name, ".csv")), row.names = FALSE, na = "")
year_of <- function(date) 1970 + as.numeric(as.Date(date)) / 365.25
all <- with(sire, data.frame(id = seq_along(sex), sex, born = year_of(bi_date), diagnosed = year_of(dg_date),
                             left = year_of(ex_date), died = as.integer(status > 0), dg_date, ex_date))
patients <- all[all$left > all$diagnosed, ]
rates <- setNames(as.data.frame(popmort), c("sex", "per", "age", "haz"))
save_as(all, "sire"); save_as(rates, "popmort")

table <- tapply(rates$haz / 365.25, list(age = rates$age, year = rates$per, sex = rates$sex), sum)
dimnames(table)$sex <- c("male", "female")
years <- as.Date("1970-01-01") + (1951:2013 - 1970) * 365.25
table <- structure(table, dimid = c("age", "year", "sex"), type = c(2, 3, 1), class = "ratetable",
                   cutpoints = list(0:100 * 365.25, years, NULL))
days <- with(patients, data.frame(time = round((left - diagnosed) * 365.25), died, year = as.Date(dg_date),
                                  age = round((diagnosed - born) * 365.25), sex = "female"))
at <- 1:5 * 365.25
net <- summary(rs.surv(Surv(time, died) ~ 1, days, table, method = "pohar-perme", add.times = at), times = at)
save_as(data.frame(estimate = net$surv, std_error = net$std.err, at_risk = net$n.risk), "pohar_perme")

# popEpi takes one rate for each row, at its middle, so the rows are first split where the rates change.
lexis <- Lexis(entry = list(fot = 0, age = diagnosed - born, per = diagnosed), exit = list(per = left),
               exit.status = died, entry.status = 0L, data = patients, notes = FALSE)
lexis$band <- cut(lexis$age + 1e-9, c(15, 45, 55, 65, 75, Inf), right = FALSE)
lexis <- splitMulti(lexis, age = 0:130, per = 1990:2014)
ederer <- function(name, formula, breaks = list(), ...) {
  fit <- as.data.frame(survtab(formula, lexis, surv.type = "surv.rel", relsurv.method = "e2", pophaz = rates,
                               breaks = c(list(fot = seq(0, 5, 1 / 12)), breaks), ...))[1:5 * 12, ]
  names(fit) <- sub(".as", "", names(fit), fixed = TRUE)
  save_as(with(fit, data.frame(estimate = r.e2, std_error = SE.r.e2, observed_survival = surv.obs)), name)
}
ederer("ederer2", Surv(fot, lex.Xst) ~ 1)
ederer("ederer2_icss1", Surv(fot, lex.Xst) ~ adjust(band), weights = list(band = c(7, 12, 23, 29, 29)))
ederer("ederer2_period", Surv(fot, lex.Xst) ~ 1, list(per = c(2008, 2013)))

curve <- summary(survfit(Surv(time, status - 1) ~ sex, lung), times = c(3, 180, 365, 730))
save_as(transform(lung, died = status - 1), "lung")
save_as(with(curve, data.frame(at_risk = n.risk, events = n.event, censored = n.censor, estimate = surv,
                               std_error = std.err, conf_low = lower, conf_high = upper)), "lung_at_times")

data(M.dk, DMepi, lungDK)
save_as(M.dk[M.dk$P == 2012, ], "danish_deaths")
save_as(men <- DMepi[DMepi$sex == "M" & DMepi$P == 2015, ], "diabetes")
# In steps of a hundredth of a year, Epi's sums are nearly the integrals.
fine <- function(x) rep(x[men$A >= 50], each = 100)
lost <- function(...) with(men, erl(0.01, fine(D.nD / Y.nD), fine(D.DM / Y.DM), ..., age.in = 50, A = 70, note = FALSE))[, "YLL"]
save_as(data.frame(immune = lost(), not_immune = lost(lam = fine(men$X / men$Y.nD))), "years_lost")

save_as(lungDK, "lung_cancer")
cells <- with(lungDK, data.frame(A = Ax, P = Px, D, Y))
effects <- function(name, ...) {
  capture.output(fit <- apc.fit(cells, model = "ns", scale = 1e5, ...))
  rows <- rbind(c(NA, fit$Drift[1, ]), fit$Age, fit$Per, fit$Coh)
  save_as(setNames(as.data.frame(rows), c("years", "estimate", "conf_low", "conf_high")), name)
  save_as(data.frame(statistic = fit$Anova[-1, "Test dev."], df = fit$Anova[-1, "Test df."]), paste0(name, "_tests"))
}
effects("apc_cohort", ref.c = 1900, parm = "ACP")
effects("apc_period", ref.p = 1970, parm = "APC", dr.extr = "D")
