# Writes estimators.json: seeded tables, with zeros and sparse strata, and what R's packages make of them.
# Usage: Rscript estimators.R estimators.json
suppressMessages({library(epiR); library(epitools); library(Epi); library(popEpi); library(survival)})
options(warn = -1)
set.seed(20)
three <- function(x) unname(unlist(x))[1:3]

stratified <- lapply(1:24, function(i) {
  k <- c(2, 3, 6, 12)[i %% 4 + 1]
  size <- c(4, 15, 400)[i %% 3 + 1]
  repeat {
    n1 <- rpois(k, size) + 1; n0 <- rpois(k, size) + 1
    a <- rbinom(k, n1, 0.4); c <- rbinom(k, n0, 0.25); b <- n1 - a; d <- n0 - c
    if (sum(a * d) > 0 && sum(b * c) > 0) break
  }
  x <- as.table(array(as.numeric(rbind(a, c, b, d)), c(2, 2, k)))
  y <- as.table(array(as.numeric(rbind(a, c, n1, n0)), c(2, 2, k)))
  test <- mantelhaen.test(x, correct = FALSE)
  risks <- tryCatch(epi.2by2(x, units = 1)$massoc.detail, error = function(e) NULL)
  rates <- tryCatch(epi.2by2(y, method = "cohort.time", units = 1)$massoc.detail, error = function(e) NULL)
  rate_mh <- mh(rbind(a, c), rbind(n1, n0) + 0, cohort = TRUE, confidence = 0.95)
  out <- list(a = a, b = b, c = c, d = d, odds_ratio = c(test$estimate, test$conf.int), test = c(test$statistic, test$p.value),
    rate_ratio = with(rate_mh, c(ratio, cl.lower, cl.upper)), rate_test = c(rate_mh$chisq, rate_mh$p.value))
  # epiR adds 0.5 to tables with a zero, so it is a peer only for the others.
  if (min(x) > 0) {
    # Inverse-variance pooling is weighted least squares on the strata's own estimates.
    pool <- function(theta, v) { f <- lm(theta ~ 1, weights = 1 / v); se <- sqrt(summary(f)$cov.unscaled[1])
      c(coef(f) + c(0, -1, 1) * qnorm(0.975) * se, deviance(f)) }
    own <- function(s, f) pool(f(s$est), ((f(s$upper) - f(s$lower)) / (2 * qnorm(0.975)))^2)
    out$epiR <- list(odds_ratio = three(risks$OR.mh.wald), risk_ratio = three(risks$RR.mh.wald), risk_difference = three(risks$ARisk.mh.sato),
      rate_ratio = three(rates$IRR.mh.wald), rate_difference = three(rates$ARate.mh.wald), greenland_robins = three(risks$ARisk.mh.green))
    out$inverse_variance <- list(odds_ratio = own(risks$OR.strata.wald, log), risk_ratio = own(risks$RR.strata.wald, log),
      risk_difference = own(risks$ARisk.strata.wald, identity), rate_ratio = pool(log(a / n1 * n0 / c), 1 / a + 1 / c),
      rate_difference = own(rates$ARate.strata.wald, identity))
  }
  out
})

crude <- lapply(1:30, function(i) {
  repeat { x <- rpois(4, c(1.5, 8, 300)[i %% 3 + 1] * c(1, 2, 0.7, 3)); if (min(x[c(2, 4)], x[1] + x[3]) > 0) break }
  m <- matrix(x, 2, byrow = TRUE); n <- x[1] + x[2]
  rate <- poisson.test(x[c(1, 3)], x[c(2, 4)])
  twice <- function(f) min(1, 2 * f("less")$p.value, 2 * f("greater")$p.value)
  out <- list(x = x, rate_exact = rate$conf.int, rate_p = twice(function(s) poisson.test(x[c(1, 3)], x[c(2, 4)], alternative = s)),
    odds_exact = fisher.test(m)$conf.int, odds_p = twice(function(s) fisher.test(m, alternative = s)),
    odds_midp_p = ormidp.test(x[1], x[3], x[2], x[4])$two.sided, rate_midp_p = rate2by2.test(x[c(3, 1)], x[c(4, 2)])$p.value[2, 1],
    wilson = prop.test(x[1], n, correct = FALSE)$conf.int, exact = binom.test(x[1], n)$conf.int,
    mcnemar = unlist(mcnemar.test(matrix(c(3, x[1], x[3], 3), 2), correct = FALSE)[c("statistic", "p.value")]),
    mcnemar_exact = binom.test(x[1], x[1] + x[3])$p.value)
  if (min(x) > 0) out <- c(out, list(odds_midp = or.midp(m)$conf.int, rate_midp = rateratio.midp(x[c(3, 1)], x[c(4, 2)])$measure[2, 2:3],
    odds_ratio = oddsratio.wald(m, rev = "both")$measure[2, ], risk_ratio = riskratio.wald(m, rev = "both")$measure[2, ],
    rate_ratio = rateratio.wald(x[c(3, 1)], x[c(4, 2)])$measure[2, ],
    sir_ratio = sir_ratio(x[1:2], x[3:4], digits = 12)))
  out
})

direct <- lapply(1:6, function(i) {
  y <- round(runif(6, 200, 5000)); w <- sample(1:20, 6); d <- rpois(6, y * c(4e-4, 3e-3, 0.1)[i %% 3 + 1]); d[1] <- d[1] + 1
  s <- w / sum(w); r <- sum(s * d / y); v <- sum(s^2 * d / y^2); u <- s / y
  gamma <- three(ageadjust.direct(d, y, stdpop = w)[2:4])
  named <- function(z) matrix(z, 1, dimnames = list("all", 1:6))
  list(d = d, y = y, w = w, gamma = gamma, epiR = three(epi.directadj(named(d), named(y), named(w))$adj.strata[c("est", "lower", "upper")]),
    # No installed package has these three, so they are the published formulas on R's quantiles.
    tiwari = c(gamma[1:2], qgamma(0.975, (r + mean(u))^2 / (v + mean(u^2)), (r + mean(u)) / (v + mean(u^2)))),
    dobson = pmax(0, r + c(0, sqrt(v / sum(d)) * (poisson.test(sum(d))$conf.int - sum(d)))), log = r * exp(c(0, -1, 1) * qnorm(0.975) * sqrt(v) / r),
    indirect = ageadjust.indirect(d, y, w, rev(y))[c("sir", "rate")])
})

trend <- lapply(1:6, function(i) {
  t <- expand.grid(x = c(0, 1, 2.5, 7), s = 1:3); t$n <- rpois(12, 8 * i) + 2; t$d <- rbinom(12, t$n, 0.2 + t$x / 40)
  rao <- function(small, large) { tight <- glm.control(1e-14, 100)
    anova(glm(small, poisson, t, offset = log(n), control = tight), glm(large, poisson, t, offset = log(n), control = tight), test = "Rao")$Rao[2] }
  people <- rbind(cbind(t[rep(1:12, t$d), ], case = 1), cbind(t[rep(1:12, t$n - t$d), ], case = 0))
  d <- tapply(t$d, t$x, sum); n <- tapply(t$n, t$x, sum)
  list(table = t, rate = rao(d ~ factor(s), d ~ factor(s) + x), sir = rao(d ~ 1, d ~ x), homogeneity = chisq.test(d, p = n / sum(n))$statistic,
    odds = coxph(Surv(rep(1, nrow(people)), case) ~ x + strata(s), people, method = "exact", iter.max = 0)$score)
})

# Far tails of huge shapes, where SciPy's own series stops early.
grid <- expand.grid(a = c(1e6, 1e7, 1e9), z = c(-35, -12, -5, -0.3, 0, 2, 6, 35))
grid$x <- grid$a + round(grid$z * sqrt(grid$a))
gamma <- cbind(grid$a, grid$x, pgamma(grid$x, grid$a), pgamma(grid$x, grid$a, lower.tail = FALSE))

jsonlite::write_json(list(stratified = stratified, crude = crude, direct = direct, trend = trend, gamma = gamma),
  commandArgs(TRUE)[1], digits = I(13), na = "string", dataframe = "columns")
