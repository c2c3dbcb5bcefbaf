# Rscript survival.R FOLDER
# Writes survival's own data sets and seeded cohorts with heavy ties, with their curves and models.
suppressMessages({ library(survival); library(splines); library(etm) })
folder <- commandArgs(TRUE)[1]
save_as <- function(table, name) write.csv(table, file.path(folder, paste0(name, ".csv")), row.names = FALSE, na = "")
simulate <- function(seed, n = 300) {
  set.seed(seed)
  d <- data.frame(x = round(rnorm(n), 1), z = rbinom(n, 1, 0.4), g = sample(c("a", "b", "c"), n, TRUE), s = sample(3, n, TRUE),
                  start = sample(0:6, n, TRUE), w = sample(c(0.5, 1, 2.5), n, TRUE), id = sample(60, n, TRUE), cause = sample(2, n, TRUE))
  d$stop <- d$start + ceiling(rexp(n, 0.12 * exp(0.5 * d$x - 0.4 * d$z)))
  d$died <- rbinom(n, 1, 0.7)
  d$set <- sample(45, n, TRUE)
  d$case <- rbinom(n, 1, plogis(d$x - 0.3))
  d
}
data <- list(lung = transform(lung, died = status - 1), pbc = pbc, heart = heart, veteran = veteran, infert = infert,
             sim1 = simulate(1), sim2 = simulate(2), sim3 = simulate(3))
data$pbc$sex <- as.character(pbc$sex)
data$heart$transplant <- as.integer(heart$transplant == "1")
for (name in names(data)) save_as(data[[name]], name)

for (name in c("sim1", "sim2", "sim3")) for (late in c(FALSE, TRUE)) {
  d <- data[[name]]
  d$y <- if (late) Surv(d$start, d$stop, d$died) else Surv(d$stop, d$died)
  tag <- paste(name, late, sep = "_")
  for (type in c("log", "log-log", "plain")) {
    fit <- survfit(y ~ g, d, conf.type = type)
    left <- fit$n.event + fit$n.censor > 0
    save_as(with(fit, data.frame(time, at_risk = n.risk, events = n.event, estimate = surv, std_error = surv * std.err,
                                 conf_low = lower, conf_high = upper, hazard = cumhaz, hazard_error = std.chaz))[left, ], paste0(tag, "_", type))
    save_as(as.data.frame(quantile(fit, 0.5)), paste0(tag, "_median_", type))
  }
  d$state <- factor(d$died * d$cause, 0:2)
  fit <- if (late) survfit(Surv(start, stop, state) ~ 1, d, id = seq_len(nrow(d))) else survfit(Surv(stop, state) ~ 1, d)
  incidence <- data.frame(cause = rep(1:2, each = length(fit$time)), time = fit$time, estimate = c(fit$pstate[, 2:3]), std_error = c(fit$std.err[, 2:3]))
  # survival's jackknife equals the delta method only without late entry; etm uses the delta method throughout.
  if (late) {
    moves <- data.frame(id = seq_len(nrow(d)), from = "0", to = ifelse(d$died == 1, d$cause, "cens"), entry = d$start, exit = d$stop)
    delta <- etm(moves, c("0", "1", "2"), rbind(c(FALSE, TRUE, TRUE), FALSE, FALSE), "cens", s = 0)
    incidence$std_error <- sqrt(c(sapply(c("0 1", "0 2"), function(move) trcov(delta, move, timepoints = fit$time))))
  }
  save_as(incidence, paste0(tag, "_incidence"))
  if (!late) {
    test <- survdiff(y ~ g + strata(s), d)
    save_as(data.frame(observed = rowSums(test$obs), expected = rowSums(test$exp), statistic = test$chisq), paste0(tag, "_log_rank"))
  }
}

models <- read.csv(commandArgs(TRUE)[2], colClasses = "character")
tight <- coxph.control(eps = 1e-12, toler.chol = 1e-13, iter.max = 50)
for (i in seq_len(nrow(models))) {
  m <- models[i, ]
  d <- data[[m$data]]
  formula <- as.formula(m$formula)
  call <- if (m$ties == "exact") list(clogit, formula, d, control = tight) else list(coxph, formula, d, ties = m$ties, control = tight, x = TRUE, model = TRUE)
  if (m$ties == "exact") call[[1]] <- quote(clogit)
  if (m$weights != "") call <- c(call, list(weights = d[[m$weights]]))
  if (m$cluster != "") call <- c(call, list(cluster = d[[m$cluster]])) else if (m$ties != "exact") call$robust <- m$robust == "True"
  fit <- eval(as.call(call))
  # fit$rscore forgets an offset, so with one the test is made from the score residuals at 0.
  if (!is.null(fit$rscore) && grepl("offset", m$formula)) {
    scores <- as.matrix(residuals(eval(as.call(modifyList(call, list(control = coxph.control(iter.max = 0))))), "score"))
    fit$rscore <- colSums(scores) %*% solve(crossprod(scores), colSums(scores))
  }
  save_as(data.frame(term = names(coef(fit)), coef = coef(fit), std_error = sqrt(diag(vcov(fit))), n = fit$n,
                     log_likelihood = fit$loglik[2], likelihood_ratio = 2 * diff(fit$loglik), wald = c(fit$wald.test), score = c(fit$score),
                     robust_score = c(fit$rscore, NA)[1]), paste0("fit", i))
  if (m$ties == "exact" || m$cluster != "" || m$robust == "True") next
  save_as(as.data.frame(cox.zph(fit)$table), paste0("zph", i))
  save_as(as.data.frame(sapply(c("rank", "identity", "log"), function(scale) cox.zph(fit, scale)$table[, 1])), paste0("scales", i))
  save_as(suppressWarnings(basehaz(fit, centered = FALSE)), paste0("baseline", i))
  save_as(data.frame(as.matrix(residuals(fit, "schoenfeld", weighted = FALSE))), paste0("schoenfeld", i))
  if (!grepl("strata", m$formula)) {
    curve <- survfit(fit, newdata = na.omit(d)[2, ], censor = FALSE)
    save_as(with(curve, data.frame(time, estimate = surv, conf_low = lower, conf_high = upper)), paste0("curve", i))
  }
}
