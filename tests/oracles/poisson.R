# Rscript poisson.R poisson.csv
# Limits for a Poisson mean, and two-sided p-values (twice the smaller tail) against an expected count.
cases <- expand.grid(observed = c(0, 1, 2, 7, 15, 137, 5000, 1e6), level = c(0.9, 0.95, 0.999), method = c("exact", "midp"))
cases$expected <- abs(cases$observed + sqrt(cases$observed + 1) * c(1.3, -0.6, 4))
solve <- function(observed, level, method, expected) {
  half <- if (method == "midp") 0.5 else 0
  at_least <- function(mean) ppois(observed - 1, mean, lower.tail = FALSE) - half * dpois(observed, mean)
  at_most <- function(mean) ppois(observed, mean) - half * dpois(observed, mean)
  root <- function(tail) exp(uniroot(function(x) tail(exp(x)) - (1 - level) / 2, c(-20, 20), tol = 1e-14)$root)
  limits <- if (half == 0) poisson.test(observed, conf.level = level)$conf.int else c(if (observed) root(at_least) else 0, root(at_most))
  c(low = limits[1], high = limits[2], p_value = min(1, 2 * at_least(expected), 2 * at_most(expected)))
}
cases <- cbind(cases, t(mapply(solve, cases$observed, cases$level, cases$method, cases$expected)))
write.csv(cases, commandArgs(TRUE)[1], row.names = FALSE)
