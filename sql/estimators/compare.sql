-- Mantel and Haenszel's pooled comparisons, in the notation of Rothman, Epidemiology: An Introduction (2002),
-- chapter 8. Each sum is over the strata, and each stratum is this table:
--
--                  exposed   unexposed   total                        exposed   unexposed   total
--     cases           a          b         m1         cases              a          b         m1
--     noncases        c          d         m0         person-time       pt1        pt0        t
--     people          n1         n0        t
--
-- The variance of a ratio is that of its log. A crude comparison has one stratum, where each variance is
-- Wald's, but for the one with n - 1.

-- Risk difference: Rothman, equation 8-1.
CREATE OR REPLACE MACRO _epi_mh_risk_difference(a, b, n1, n0, t) AS
    sum((a * n0 - b * n1) / t) / sum(n1 * n0 / t);

-- Its variance by Sato (1989), which holds for sparse strata too. rd is the estimate, and at 1 or -1 has none.
CREATE OR REPLACE MACRO _epi_sato_variance(rd, a, b, c, d, n1, n0, t) AS
    CASE WHEN abs(rd) < 1 THEN
        (rd * sum((n1 * n1 * b - n0 * n0 * a + n1 * n0 * (n0 - n1) / 2) / (t * t)) + sum((a * d + b * c) / (2 * t)))
        / pow(sum(n1 * n0 / t), 2)
    END;

-- Its variance by Greenland and Robins (1985), for large strata.
CREATE OR REPLACE MACRO _epi_greenland_robins_variance(a, b, c, d, n1, n0, t) AS
    sum(pow(n1 * n0 / t, 2) * (a * c / pow(n1, 3) + b * d / pow(n0, 3))) / pow(sum(n1 * n0 / t), 2);

-- Its variance as Rothman gives it, with n - 1. An arm of one person adds nothing.
CREATE OR REPLACE MACRO _epi_rothman_variance(a, b, c, d, n1, n0, t) AS
    sum(pow(n1 * n0 / t, 2) * (a * c / (n1 * n1 * greatest(n1 - 1, 1)) + b * d / (n0 * n0 * greatest(n0 - 1, 1))))
    / pow(sum(n1 * n0 / t), 2);

-- Risk ratio: Rothman, equation 8-2.
CREATE OR REPLACE MACRO _epi_mh_risk_ratio(a, b, n1, n0, t) AS
    _epi_quotient(sum(a * n0 / t), sum(b * n1 / t));

-- Its variance by Greenland and Robins (1985). The book has m1 * n1 * n0 / t^2 - a * b / t in the first sum.
-- That is the same number, but the subtraction loses digits.
CREATE OR REPLACE MACRO _epi_risk_ratio_variance(a, b, c, d, n1, n0, t) AS
    sum((a * d * n1 + b * c * n0) / (t * t)) / nullif(sum(a * n0 / t) * sum(b * n1 / t), 0);

-- Rate difference: Rothman, equation 8-4.
CREATE OR REPLACE MACRO _epi_mh_rate_difference(a, b, pt1, pt0, t) AS
    sum((a * pt0 - b * pt1) / t) / sum(pt1 * pt0 / t);

-- Its variance by Greenland and Robins (1985).
CREATE OR REPLACE MACRO _epi_rate_difference_variance(a, b, pt1, pt0, t) AS
    sum(pow(pt1 * pt0 / t, 2) * (a / (pt1 * pt1) + b / (pt0 * pt0))) / pow(sum(pt1 * pt0 / t), 2);

-- Rate ratio: Rothman, equation 8-5.
CREATE OR REPLACE MACRO _epi_mh_rate_ratio(a, b, pt1, pt0, t) AS
    _epi_quotient(sum(a * pt0 / t), sum(b * pt1 / t));

-- Its variance by Greenland and Robins (1985).
CREATE OR REPLACE MACRO _epi_rate_ratio_variance(a, b, m1, pt1, pt0, t) AS
    sum(m1 * pt1 * pt0 / (t * t)) / nullif(sum(a * pt0 / t) * sum(b * pt1 / t), 0);

-- Odds ratio: Mantel and Haenszel (1959), where g = a * d / t and h = b * c / t.
CREATE OR REPLACE MACRO _epi_mh_odds_ratio(g, h) AS
    _epi_quotient(sum(g), sum(h));

-- Its variance by Robins, Breslow and Greenland (1986), where p = (a + d) / t and q = (b + c) / t.
CREATE OR REPLACE MACRO _epi_odds_ratio_variance(g, h, p, q) AS
    sum(g * p) / nullif(2 * pow(sum(g), 2), 0)
    + sum(g * q + h * p) / nullif(2 * sum(g) * sum(h), 0)
    + sum(h * q) / nullif(2 * pow(sum(h), 2), 0);

-- The test of no effect is sum(a - E)^2 / sum(V): Mantel and Haenszel (1959), with no continuity correction.
-- This is a - E, where E = m1 * n1 / t.
CREATE OR REPLACE MACRO _epi_mh_departure(a, b, n1, n0, t) AS (a * n0 - b * n1) / t;

-- V is binomial for rates, and hypergeometric for risks and odds.
CREATE OR REPLACE MACRO _epi_mh_null_variance(is_rate, m1, m0, n1, n0, t) AS
    m1 * n1 * n0 / (t * t) * CASE WHEN is_rate THEN 1 WHEN t > 1 THEN m0 / (t - 1) END;

-- Homogeneity of odds ratios: Breslow and Day (1980), chapter 4. The a that is fitted under the common odds ratio psi
-- solves (1 - psi) x^2 + linear x - constant = 0. This form of the root holds at psi = 1 too.
CREATE OR REPLACE MACRO _epi_fitted_root(psi, linear, constant) AS
    2 * constant / (linear + sqrt(greatest(linear * linear + 4 * (1 - psi) * constant, 0)));

CREATE OR REPLACE MACRO _epi_fitted_cases(psi, m1, n1, n0) AS
    CASE WHEN psi > 0 AND isfinite(psi) THEN _epi_fitted_root(psi, n0 - m1 + psi * (n1 + m1), psi * n1 * m1) END;

-- The variance of a in the fitted table, where e is a less its fitted value.
CREATE OR REPLACE MACRO _epi_fitted_variance(e, a, b, c, d) AS
    1 / (1 / (a - e) + 1 / (b + e) + 1 / (c + e) + 1 / (d - e));

-- Breslow and Day's statistic, less Tarone's (1985) correction.
CREATE OR REPLACE MACRO _epi_breslow_day_tarone(e, v) AS abs(sum(e * e / v) - pow(sum(e), 2) / sum(v));

-- Pooling by inverse variance: Woolf (1955). theta is a stratum's difference or log ratio, and w is 1 / its variance.
CREATE OR REPLACE MACRO _epi_woolf_mean(theta, w) AS sum(w * theta) / sum(w);

CREATE OR REPLACE MACRO _epi_woolf_variance(w) AS 1 / sum(w);

-- Homogeneity of the other measures: Woolf (1955).
CREATE OR REPLACE MACRO _epi_woolf_homogeneity(theta, w, mean) AS sum(w * pow(theta - mean, 2));
