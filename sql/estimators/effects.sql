-- One crude table, in the notation of Rothman, Epidemiology: An Introduction (2002), chapter 7.
--
--                              exposed   unexposed
--     cases                       a          b
--     noncases, or person-time    c          d
--
-- measure is rate_ratio, rate_difference, risk_ratio, risk_difference or odds_ratio.

CREATE OR REPLACE MACRO _epi_quotient(top, bottom) AS
    CASE WHEN bottom > 0 THEN top / bottom WHEN bottom = 0 AND top > 0 THEN 'inf'::DOUBLE END;

CREATE OR REPLACE MACRO _epi_effect(measure, a, b, c, d) AS
    CASE measure
        WHEN 'risk_difference' THEN a / nullif(a + c, 0) - b / nullif(b + d, 0)
        WHEN 'rate_difference' THEN a / nullif(c, 0) - b / nullif(d, 0)
        WHEN 'risk_ratio' THEN _epi_quotient(a * (b + d), b * (a + c))
        ELSE _epi_quotient(a * d, b * c)
    END;

-- What one column of the table adds to Wald's variance: of a difference, or of the log of a ratio.
CREATE OR REPLACE MACRO _epi_arm_variance(measure, a, c) AS
    CASE measure
        WHEN 'risk_difference' THEN a * c / nullif(pow(a + c, 3), 0)
        WHEN 'rate_difference' THEN a / nullif(c * c, 0)
        WHEN 'risk_ratio' THEN c / nullif(a * (a + c), 0)  -- 1/a - 1/(a + c)
        WHEN 'rate_ratio' THEN 1 / nullif(a, 0)
        WHEN 'odds_ratio' THEN (a + c) / nullif(a * c, 0)  -- 1/a + 1/c (Woolf 1955)
    END;

CREATE OR REPLACE MACRO _epi_wald_variance(measure, a, b, c, d) AS
    _epi_arm_variance(measure, a, c) + _epi_arm_variance(measure, b, d);

-- A variance of 0 would claim certainty, so it gives no limits.
CREATE OR REPLACE MACRO _epi_wald_bounds(is_ratio, estimate, variance, z) AS
    CASE WHEN variance > 0 THEN list_transform([-1, 1], lambda _epi_side: CASE
        WHEN is_ratio THEN estimate * exp(_epi_side * z * sqrt(variance))
        ELSE estimate + _epi_side * z * sqrt(variance)
    END) END;
