# Rscript designs.R FOLDER
# Writes survival's mgus2 and simulated tables, with what survival, etm, cmprsk, mgcv and Epi make of them.
suppressMessages({ library(survival); library(etm); library(cmprsk); library(mgcv); library(Epi) })
folder <- commandArgs(TRUE)[1]
save_as <- function(table, name) write.csv(table, file.path(folder, paste0(name, ".csv")), row.names = FALSE, na = "")
save_terms <- function(fit, name) save_as(data.frame(term = names(coef(fit)), coef = coef(fit), std_error = sqrt(diag(vcov(fit)))), name)

people <- with(mgus2, data.frame(id, age, sex, male = as.integer(sex == "M"), hgb, futime, death, pstat,
                                 time = ifelse(pstat == 1, ptime, futime), cause = ifelse(pstat == 1, 1, 2 * death)))
save_as(people, "mgus")
ill <- people$pstat == 1
moved <- people$time - 0.1 * (ill & people$time == people$futime)
stays <- with(people, rbind(
  data.frame(id, age, sex, entry = 0, exit = moved, from = "well", to = c(NA, "ill", "dead")[cause + 1]),
  data.frame(id, age, sex, entry = moved, exit = futime, from = "ill", to = ifelse(death == 1, "dead", NA))[ill, ]))
save_as(stays, "stays")
states <- c("dead", "ill", "well")
occupancy <- function(stays, times, name) {
  fit <- survfit(Surv(entry, exit, factor(ifelse(is.na(to), "none", to), c("none", states))) ~ 1, stays, id = id, istate = from)
  at <- match(states, fit$states)
  means <- sapply(times, function(time) summary(fit, rmean = time)$table[at, "rmean"])
  save_as(data.frame(estimate = c(summary(fit, times = times)$pstate[, at]), mean_time = c(t(means))), name)
}
occupancy(stays, c(12, 120, 300), "occupancy")
allowed <- matrix(c(F, F, F, T, F, F, T, T, F), 3, byrow = TRUE)
markov <- etm(transform(stays, to = ifelse(is.na(to), "none", to)), states, allowed, "none", s = 0)
errors <- sapply(paste("well", states), function(move) sqrt(trcov(markov, move, c(12, 120, 300))))
save_as(data.frame(std_error = c(errors)), "occupancy_errors")
area <- summary(survfit(Surv(futime, death) ~ sex, people), rmean = 120)$table
save_as(data.frame(estimate = area[, "rmean"], std_error = area[, "se(rmean)"]), "restricted_mean")

subdistribution <- with(people, crr(time, cause, cbind(male, age), gtol = 1e-12))
save_as(data.frame(coef = subdistribution$coef, std_error = sqrt(diag(subdistribution$var))), "fine_gray")
save_as(setNames(as.data.frame(unclass(predict(subdistribution, cbind(1, 70)))), c("time", "estimate")), "fine_gray_curve")
save_terms(coxph(Surv(futime, death) ~ age:strata(sex) + strata(sex), people), "by_stratum")

set.seed(16)
rows <- data.frame(x = round(runif(600, 0, 10), 1), z = rnorm(600), g = sample(letters[1:3], 600, TRUE), years = runif(600, 1, 4))
eta <- with(rows, sin(x) + z^2 / 5 + (g == "b") / 2 - 1)
rows <- transform(rows, d = rpois(600, years * exp(eta)), ill = rbinom(600, 1, plogis(eta)), y = eta + rnorm(600),
                  gap = ifelse(x > 8, NA, z))
save_as(rows, "rows")
smooth <- function(response, family, name, offset = "") {
  fit <- gam(as.formula(paste(response, '~ g + s(x, bs = "cr") + s(z, k = 6, bs = "cr")', offset)), family, rows, method = "REML")
  link <- predict(fit, se.fit = TRUE)
  save_as(data.frame(fitted = fitted(fit), std_error = link$se.fit, df_x = summary(fit)$edf[1], df_z = summary(fit)$edf[2]), name)
}
smooth("d", poisson, "smooth_poisson", "+ offset(log(years))")
smooth("ill", binomial, "smooth_binomial")
smooth("y", gaussian, "smooth_gaussian")
count <- function(terms) glm(as.formula(paste("d ~", terms)), poisson, rows, offset = log(years), control = list(epsilon = 1e-13))
formulas <- c("poly(x, 3)", "poly(x, 2, raw = TRUE)", "Ns(x, knots = c(1, 3, 6, 9))", "Ns(x, knots = c(1, 3, 6, 9), ref = 5)",
              "is.na(gap) + ifelse(is.na(gap), 0, gap)", 'ifelse(x > 5, "late", "early")')
save_as(do.call(rbind, lapply(formulas, function(terms) {
  fit <- count(terms)
  data.frame(terms, term = names(coef(fit)), coef = coef(fit), std_error = sqrt(diag(vcov(fit))))
})), "formulas")
save_as(as.data.frame(t(Wald(count("g + x"), subset = "^g"))), "wald")

# Standardised risks, with the delta method's errors from a numerical gradient.
fit <- glm(ill ~ g * x + z, binomial, rows, control = list(epsilon = 1e-13))
measures <- function(beta) {
  risk <- sapply(letters[1:3], function(level) mean(plogis(model.matrix(~ g * x + z, transform(rows, g = factor(level, letters[1:3]))) %*% beta)))
  c(risk, risk[2] / risk[1], risk[2] - risk[1], risk[3] / risk[1], risk[3] - risk[1])
}
slopes <- sapply(seq_along(coef(fit)), function(k) { h <- 1e-5 * (seq_along(coef(fit)) == k); (measures(coef(fit) + h) - measures(coef(fit) - h)) / 2e-5 })
save_as(data.frame(estimate = measures(coef(fit)), std_error = sqrt(diag(slopes %*% vcov(fit) %*% t(slopes)))), "marginal")
