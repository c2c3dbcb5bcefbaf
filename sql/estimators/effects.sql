-- One table: a and c are the cases of the exposed and the reference, b and d their person-time or noncases.
-- _epi_measure is rate_ratio, rate_difference, risk_ratio, risk_difference or odds_ratio.

CREATE OR REPLACE MACRO _epi_quotient(_epi_top, _epi_bottom) AS
    CASE WHEN _epi_bottom > 0 THEN _epi_top / _epi_bottom WHEN _epi_bottom = 0 AND _epi_top > 0 THEN 'inf'::DOUBLE END;

CREATE OR REPLACE MACRO _epi_effect(_epi_measure, _epi_a, _epi_b, _epi_c, _epi_d) AS
    CASE _epi_measure
        WHEN 'rate_difference' THEN _epi_a / nullif(_epi_b, 0) - _epi_c / nullif(_epi_d, 0)
        WHEN 'risk_difference' THEN _epi_a / nullif(_epi_a + _epi_b, 0) - _epi_c / nullif(_epi_c + _epi_d, 0)
        WHEN 'risk_ratio' THEN _epi_quotient(_epi_a * (_epi_c + _epi_d), _epi_c * (_epi_a + _epi_b))
        ELSE _epi_quotient(_epi_a * _epi_d, _epi_c * _epi_b)
    END;

-- Wald's variance: of a difference, or of the log of a ratio.
CREATE OR REPLACE MACRO _epi_arm_variance(_epi_measure, _epi_a, _epi_b) AS
    CASE _epi_measure
        WHEN 'rate_difference' THEN _epi_a / nullif(_epi_b * _epi_b, 0)
        WHEN 'risk_difference' THEN _epi_a * _epi_b / nullif(pow(_epi_a + _epi_b, 3), 0)
        WHEN 'rate_ratio' THEN 1 / nullif(_epi_a, 0)
        WHEN 'risk_ratio' THEN _epi_b / nullif(_epi_a * (_epi_a + _epi_b), 0)
        ELSE (_epi_a + _epi_b) / nullif(_epi_a * _epi_b, 0)
    END;

-- A variance of 0 would claim certainty, so it gives no limits.
CREATE OR REPLACE MACRO _epi_wald_bounds(_epi_is_ratio, _epi_estimate, _epi_variance, _epi_z) AS
    CASE WHEN _epi_variance > 0 THEN list_transform([-1, 1], lambda _epi_side: CASE
        WHEN _epi_is_ratio THEN _epi_estimate * exp(_epi_side * _epi_z * sqrt(_epi_variance))
        ELSE _epi_estimate + _epi_side * _epi_z * sqrt(_epi_variance) END) END;
