-- Under SET integer_division, 1 / 2 is 0, so one side of every division is a double.
-- DuckDB has lgamma and no distribution functions. list_transform([...])[1] names a value that is used twice.

-- exp(s) - 1 - s, keeping its digits near 0.
CREATE OR REPLACE MACRO _epi_exp_remainder(_epi_s) AS
    CASE WHEN abs(_epi_s) < 0.02
        THEN _epi_s * _epi_s * (1 / 2e0 + _epi_s * (1 / 6e0 + _epi_s * (1 / 24e0 + _epi_s * (1 / 120e0 + _epi_s * (1 / 720e0 + _epi_s / 5040)))))
        ELSE exp(_epi_s) - 1 - _epi_s END;

-- x^a exp(-x) / gamma(a). Stirling's series keeps large a from cancelling.
CREATE OR REPLACE MACRO _epi_gamma_kernel(_epi_a, _epi_x) AS
    CASE WHEN _epi_a < 1000 THEN exp(_epi_a * ln(_epi_x) - _epi_x - lgamma(_epi_a))
    ELSE sqrt(_epi_a / (2 * pi())) * exp(-_epi_a * _epi_exp_remainder(ln(_epi_x / _epi_a)) - 1 / (12 * _epi_a)) END;

-- A double-exponential rule for a decaying integrand on (0, inf). It needs the same points for every shape,
-- where a series needs sqrt(shape) terms.
CREATE OR REPLACE MACRO _epi_nodes(_epi_per_unit) AS
    list_transform(range((-3.4 * _epi_per_unit)::INTEGER, (4.4 * _epi_per_unit)::INTEGER), lambda _epi_u: {
        'at': exp(_epi_u::DOUBLE / _epi_per_unit - exp(-_epi_u::DOUBLE / _epi_per_unit)),
        'weight': exp(_epi_u::DOUBLE / _epi_per_unit - exp(-_epi_u::DOUBLE / _epi_per_unit)) * (1 + exp(-_epi_u::DOUBLE / _epi_per_unit)) / _epi_per_unit});

-- The gamma tail beyond x, over the kernel: the integral of exp(a s - x (exp(s) - 1)) from 0 upwards or downwards.
CREATE OR REPLACE MACRO _epi_gamma_integral(_epi_a, _epi_x, _epi_upwards) AS
    list_transform([CASE WHEN _epi_upwards THEN 1 / (_epi_x - _epi_a + sqrt(_epi_x) + 0.5)
        ELSE -1 / (_epi_a - _epi_x + sqrt(_epi_x)) END], lambda _epi_h:
        abs(_epi_h) * list_sum(list_transform(_epi_nodes(10), lambda _epi_node: _epi_node['weight'] * exp(
            (_epi_a - _epi_x) * _epi_h * _epi_node['at'] - _epi_x * _epi_exp_remainder(_epi_h * _epi_node['at']))
        )))[1];

-- P(X > x) if _epi_upper, else P(X < x), for a gamma variable of shape a > 0.
-- Below 1 the integrand has two scales, which the rule cannot follow, and the series is short.
CREATE OR REPLACE MACRO _epi_gamma_tail(_epi_a, _epi_x, _epi_upper) AS
    CASE WHEN _epi_x <= 0 THEN _epi_upper::DOUBLE
    ELSE list_transform([_epi_x >= greatest(_epi_a, 1)], lambda _epi_above:
        (_epi_upper <> _epi_above)::DOUBLE + CASE WHEN _epi_upper = _epi_above THEN 1 ELSE -1 END
        * _epi_gamma_kernel(_epi_a, _epi_x) * CASE
            WHEN _epi_x < 1 THEN list_reduce(range(20, -1, -1)::DOUBLE[], lambda _epi_sum, _epi_term:
                (1 + _epi_x * _epi_sum) / (_epi_a + _epi_term))
            ELSE _epi_gamma_integral(_epi_a, _epi_x, _epi_above) END)[1] END;

CREATE OR REPLACE MACRO _epi_chi_square_tail(_epi_statistic, _epi_df) AS
    CASE WHEN _epi_df > 0 AND _epi_statistic IS NOT NULL THEN _epi_gamma_tail(_epi_df / 2e0, _epi_statistic / 2, true) END;

CREATE OR REPLACE MACRO _epi_normal_two_sided(_epi_z) AS _epi_gamma_tail(0.5e0, _epi_z * _epi_z / 2, true);

-- The z with probability `level` between -z and z, by Newton's method on the log of the tail.
CREATE OR REPLACE MACRO _epi_normal_critical(_epi_level) AS
    list_reduce(repeat([sqrt(-2 * ln(1 - _epi_level::DOUBLE))], 9), lambda _epi_guess, _epi_round:
        list_transform([_epi_normal_two_sided(_epi_guess)], lambda _epi_p:
            _epi_guess + ln(_epi_p / (1 - _epi_level::DOUBLE)) * _epi_p * sqrt(pi() / 2) * exp(_epi_guess * _epi_guess / 2))[1]);

-- Wilson and Hilferty's cube: nearly the gamma quantile that matches the normal quantile z.
CREATE OR REPLACE MACRO _epi_byar_limit(_epi_k, _epi_z) AS
    greatest(_epi_k * pow(1 - 1 / (9 * _epi_k) + _epi_z / (3 * sqrt(_epi_k)), 3), 0);

-- The same by Cornish and Fisher's expansion, which is exact to 12 digits from a shape of 5,000.
CREATE OR REPLACE MACRO _epi_large_gamma_quantile(_epi_a, _epi_z) AS
    _epi_a + _epi_z * sqrt(_epi_a) + (pow(_epi_z, 2) - 1) / 3 + (pow(_epi_z, 3) - 7 * _epi_z) / (36 * sqrt(_epi_a))
    - (3 * pow(_epi_z, 4) + 7 * pow(_epi_z, 2) - 16) / (810 * _epi_a)
    + (9 * pow(_epi_z, 5) + 256 * pow(_epi_z, 3) - 433 * _epi_z) / (38880 * pow(_epi_a, 1.5));

-- The x that leaves _epi_alpha in a gamma tail; z > 0 leaves as much in a normal one. _epi_midp mixes shapes a and a + 1 evenly.
-- Newton's method on log tail against log x, where the curve is concave.
CREATE OR REPLACE MACRO _epi_gamma_quantile(_epi_a, _epi_alpha, _epi_z, _epi_high, _epi_midp) AS
    list_transform([CASE WHEN _epi_high THEN 1 ELSE -1 END], lambda _epi_sign: CASE
        WHEN _epi_a >= 5000 AND NOT _epi_midp THEN _epi_large_gamma_quantile(_epi_a, _epi_sign * _epi_z)
        ELSE list_reduce(
            repeat([CASE WHEN _epi_high THEN _epi_byar_limit(greatest(_epi_a + _epi_midp::INTEGER, 1), _epi_z)
                ELSE greatest(_epi_byar_limit(_epi_a, -_epi_z), exp((ln(_epi_alpha) + lgamma(_epi_a + 1)) / _epi_a)) END],
                CASE WHEN _epi_a < 1 THEN 30 WHEN _epi_a < 100 THEN 8 ELSE 4 END),
            lambda _epi_mu, _epi_step: CASE WHEN _epi_mu < 1e-300 THEN 0 ELSE
                list_transform([_epi_gamma_kernel(_epi_a, _epi_mu)], lambda _epi_slope: list_transform(
                    [_epi_gamma_tail(_epi_a, _epi_mu, _epi_high) + _epi_midp::INTEGER * _epi_sign * _epi_slope / (2 * _epi_a)],
                    lambda _epi_tail: _epi_mu * exp(_epi_sign * ln(_epi_tail / _epi_alpha) * _epi_tail
                        / (_epi_slope * CASE WHEN _epi_midp THEN (1 + _epi_mu / _epi_a) / 2 ELSE 1 END)))[1])[1] END)
    END)[1];

CREATE OR REPLACE MACRO _epi_expit(_epi_logit) AS 1 / (1 + exp(-_epi_logit));

CREATE OR REPLACE MACRO _epi_log1p(_epi_y) AS
    CASE WHEN _epi_y < 1e-3 THEN _epi_y * (1 - _epi_y * (1 / 2e0 - _epi_y * (1 / 3e0 - _epi_y * (1 / 4e0 - _epi_y / 5)))) ELSE ln(1 + _epi_y) END;

-- x^a (1 - x)^b / beta(a, b), with x given by its logit so that 1 - x keeps its digits.
CREATE OR REPLACE MACRO _epi_beta_kernel(_epi_a, _epi_b, _epi_logit) AS
    list_reduce(list_transform([
        [_epi_a, (_epi_a + _epi_b) * _epi_expit(_epi_logit), 1], [_epi_b, (_epi_a + _epi_b) * _epi_expit(-_epi_logit), 1],
        [_epi_a + _epi_b, _epi_a + _epi_b, -1]
    ], lambda _epi_part: pow(_epi_gamma_kernel(_epi_part[1], _epi_part[2]), _epi_part[3])), lambda _epi_left, _epi_right: _epi_left * _epi_right);

-- P(X < x) for a beta variable, given the kernel at x: the tail away from the mean, integrated on the logit scale.
CREATE OR REPLACE MACRO _epi_beta_tail(_epi_a, _epi_b, _epi_logit, _epi_kernel) AS
    list_transform([_epi_expit(_epi_logit)], lambda _epi_px: list_transform([_epi_expit(-_epi_logit)], lambda _epi_qx:
        list_transform([_epi_a * _epi_qx - _epi_b * _epi_px], lambda _epi_gap: list_transform(
            [CASE WHEN _epi_gap < 0 THEN 1 ELSE -1 END / (abs(_epi_gap) + sqrt((_epi_a + _epi_b) * _epi_px * _epi_qx))],
            lambda _epi_h: (_epi_gap < 0)::DOUBLE - _epi_kernel * _epi_h * list_sum(list_transform(_epi_nodes(16), lambda _epi_node:
                _epi_node['weight'] * exp(_epi_gap * _epi_h * _epi_node['at'] - (_epi_a + _epi_b) * list_transform(
                    [_epi_qx * _epi_exp_remainder(-_epi_px * _epi_h * _epi_node['at']) + _epi_px * _epi_exp_remainder(_epi_qx * _epi_h * _epi_node['at'])],
                    lambda _epi_excess: _epi_log1p(_epi_excess))[1]))))[1])[1])[1])[1];
