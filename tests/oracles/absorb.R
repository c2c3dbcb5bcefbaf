# Rscript absorb.R FOLDER: simulated rows in 80 groups, fitted by gnm with the groups eliminated, and by glm with them as
# a factor. Some groups have no events, `own` is constant within groups, and `district` is made of whole groups.
suppressMessages(library(gnm))
folder <- commandArgs(TRUE)[1]
set.seed(14)
n <- 2400
d <- data.frame(g = sample(80, n, TRUE), x = rnorm(n), k = sample(c("a", "b", "c"), n, TRUE), t = runif(n, 0.5, 2),
                year = sample(1990:2010, n, TRUE), clinic = sample(25, n, TRUE))
level <- rnorm(80)
d <- transform(d, x = x + level[g], own = level[g], district = letters[1 + g %% 4])
d$full <- rpois(n, d$t * exp(0.3 * d$x + 0.2 * (d$k == "b") + d$own / 3) * rgamma(n, 4, 4))
d$y <- d$full * (d$g %% 20 != 7)
write.csv(d, file.path(folder, "rows.csv"), row.names = FALSE)

terms <- function(fit, model, family, formula) {
  errors <- sqrt(diag(vcov(fit)))
  data.frame(model, family, formula, term = names(coef(fit)), coef = c(coef(fit)), std_error = errors[names(coef(fit))],
             deviance = deviance(fit), df_residual = df.residual(fit))
}
fits <- list()
for (family in c("poisson", "quasipoisson")) {
  formula <- if (family == "poisson") "y ~ x * k + year" else "full ~ x + k"
  fit <- gnm(as.formula(formula), eliminate = factor(g), offset = log(t), family = family, data = d, tolerance = 1e-10,
             verbose = FALSE)
  fits <- c(fits, list(terms(fit, "gnm", family, formula)))
}
for (each in list(c("poisson", "full ~ year + district + factor(g) + own + x"), c("binomial", "I(full > 0) ~ x + factor(g)"),
                  c("gaussian", "x ~ factor(g):year + k - 1"))) {
  fit <- glm(as.formula(each[2]), each[1], d, control = list(epsilon = 1e-8))
  fit <- glm(as.formula(each[2]), each[1], d, start = replace(coef(fit), is.na(coef(fit)), 0))
  fits <- c(fits, list(terms(fit, "glm", each[1], each[2])))
}
write.csv(do.call(rbind, fits), file.path(folder, "terms.csv"), row.names = FALSE)
