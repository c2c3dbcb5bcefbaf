# Simulated rows, and what R's glm makes of them on a grid of families, links and formulas.
# Usage: Rscript glm.R FOLDER
library(splines)
setwd(commandArgs(TRUE)[1])
set.seed(4)
n <- 600
d <- data.frame(
  g = sample(c("a", "b", "c"), n, TRUE), k = sample(c(40, 45, 50), n, TRUE), z = rbinom(n, 1, 0.5),
  x = round(runif(n, 1, 3), 1), my.year = sample(1990:2010, n, TRUE), t = runif(n, 2, 6), w = sample(1:3, n, TRUE)
)
d$`odd name` <- rbinom(n, 2, 0.5)
d$y <- rpois(n, d$t * (1 + 0.3 * d$z + 0.2 * d$x))
d$b <- rbinom(n, 1, 0.25 + 0.1 * d$z + 0.03 * d$x)
d$s <- rbinom(n, 8, 0.25 + 0.1 * d$z)
d$v <- 1e4 + rnorm(n) + d$x
d$x[c(3, 50)] <- NA
d$g[7] <- NA
d$y[9] <- NA
write.csv(d, "rows.csv", row.names = FALSE, na = "")
sides <- c(
  "1", "g * z + x", "g:x + `odd name`", "(g + z + x)^2 - g:z", "g/x", "factor(k) + g - 1", "z + g:factor(k) - 1",
  "relevel(factor(k), ref = \"45\") + I(x^2) + log(x)", "ns(x, df = 3) + z", "bs(x, df = 5) + I(g == \"b\")",
  "cut(x, 3) + sin(2 * pi * my.year/7) + cos(2 * pi * my.year/7)", "cut(x, c(1, 2, 3), right = FALSE) + ns(my.year, knots = c(1995, 2000))",
  "I(my.year - 1900) + I((my.year - 1900)^2) + I(x > 2)"
)
models <- read.csv(text = 'family,link,response,offset,weights
poisson,log,y,+ offset(log(t)),
quasipoisson,log,y,+ offset(log(t)),w
poisson,identity,y,,w
binomial,logit,b,+ offset(z/4),w
quasibinomial,logit,"cbind(s, 8 - s)",,
binomial,log,"cbind(s, 8 - s)",,w
binomial,identity,b,,
gaussian,identity,v,+ offset(z),w')
tight <- glm.control(1e-15, 100)
terms <- NULL
for (m in split(models, seq_len(nrow(models)))) for (side in sides) {
  formula <- paste(m$response, "~", side, m$offset)
  d$prior <- if (m$weights == "") 1 else d$w
  fit_from <- function(start) {
    suppressWarnings(glm(as.formula(formula), get(m$family)(m$link), d, prior, start = start, control = tight))
  }
  first <- fit_from(NULL)
  fit <- fit_from(ifelse(is.na(coef(first)), 0, coef(first)))
  # R's rank tolerance follows its stopping rule, so the grid holds no aliased terms.
  table <- coef(summary(fit))
  terms <- rbind(terms, data.frame(
    formula, family = m$family, link = m$link, weights = m$weights, term = rownames(table), coef = table[, 1],
    std_error = table[, 2], p_value = table[, 4], deviance = deviance(fit), null_deviance = fit$null.deviance,
    df_residual = fit$df.residual, aic = AIC(fit), dispersion = summary(fit)$dispersion
  ))
}
write.csv(terms, "terms.csv", row.names = FALSE)

d <- na.omit(d)
fit <- glm(y ~ g + ns(x, 3) + offset(log(t)), quasipoisson, d, control = tight)
new <- data.frame(g = c("c", "a"), x = c(0.5, 2.25), t = c(10, 1))
link <- predict(fit, new, se.fit = TRUE)
x <- model.matrix(fit)
scores <- x * (d$y - fitted(fit))
bread <- summary(fit)$cov.unscaled
sums <- rowsum(scores, d$my.year)
rise <- function(value) {
  held <- glm.fit(x[, -2], d$y, offset = log(d$t) + value * x[, 2], family = poisson(), control = tight)
  (held$deviance - deviance(fit)) / summary(fit)$dispersion - qchisq(0.95, 1)
}
small <- update(fit, . ~ . - g)
values <- list(
  fitted = fitted(fit), deviance_residual = resid(fit), pearson_residual = resid(fit, "pearson"), covariance = vcov(fit),
  estimate = exp(link$fit), conf_low = exp(link$fit - qnorm(0.975) * link$se.fit),
  robust = sqrt(diag(bread %*% crossprod(scores) %*% bread)),
  clustered = sqrt(diag(bread %*% crossprod(sums) %*% bread) * nrow(sums) / (nrow(sums) - 1)),
  profile = exp(sapply(c(-1, 1), function(s) uniroot(rise, sort(coef(fit)[2] + c(0, s)), tol = 1e-12)$root)),
  f = anova(small, fit, test = "F")[2, "Pr(>F)"], drop1 = drop1(fit, test = "LRT")[-1, "Pr(>Chi)"]
)
write.csv(stack(lapply(values, as.vector)), "values.csv", row.names = FALSE)
