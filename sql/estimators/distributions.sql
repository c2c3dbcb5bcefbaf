-- Under SET integer_division, 1 / 2 is 0, so one side of every division is a double.
-- DuckDB has lgamma and no distribution functions. list_transform([...])[1] names a value that is used twice.

-- exp(s) - 1 - s, keeping its digits near 0.
CREATE OR REPLACE MACRO _epi_exp_remainder(s) AS
    CASE WHEN abs(s) < 0.02
        THEN s * s * (1 / 2e0 + s * (1 / 6e0 + s * (1 / 24e0 + s * (1 / 120e0 + s * (1 / 720e0 + s / 5040)))))
        ELSE exp(s) - 1 - s END;

-- x^a exp(-x) / gamma(a). Stirling's series keeps large a from cancelling.
CREATE OR REPLACE MACRO _epi_gamma_kernel(a, x) AS
    CASE WHEN a < 1000 THEN exp(a * ln(x) - x - lgamma(a))
    ELSE sqrt(a / (2 * pi())) * exp(-a * _epi_exp_remainder(ln(x / a)) - 1 / (12 * a)) END;

-- A double-exponential rule (Takahasi and Mori 1974) for a decaying integrand on (0, inf).
-- It needs the same points for every shape, where a series needs sqrt(shape) terms.
CREATE OR REPLACE MACRO _epi_node_at(u, per_unit) AS
    {'at': exp(u - exp(-u)), 'weight': exp(u - exp(-u)) * (1 + exp(-u)) / per_unit};

CREATE OR REPLACE MACRO _epi_nodes(per_unit) AS
    list_transform(range((-3.4 * per_unit)::INTEGER, (4.4 * per_unit)::INTEGER), lambda _epi_u:
        _epi_node_at(_epi_u::DOUBLE / per_unit, per_unit));

-- The gamma tail beyond x, over the kernel: the integral of exp(a s - x (exp(s) - 1)) from 0 upwards or downwards.
CREATE OR REPLACE MACRO _epi_gamma_integral(a, x, upwards) AS
    list_transform([CASE WHEN upwards THEN 1 / (x - a + sqrt(x) + 0.5)
        ELSE -1 / (a - x + sqrt(x)) END], lambda _epi_h:
        abs(_epi_h) * list_sum(list_transform(_epi_nodes(10), lambda _epi_node: _epi_node['weight'] * exp(
            (a - x) * _epi_h * _epi_node['at'] - x * _epi_exp_remainder(_epi_h * _epi_node['at']))
        )))[1];

-- P(X > x) if is_upper, else P(X < x), for a gamma variable of shape a > 0.
-- Below 1 the integrand has two scales, which the rule cannot follow, and the series is short.
CREATE OR REPLACE MACRO _epi_gamma_tail(a, x, is_upper) AS
    CASE WHEN x <= 0 THEN is_upper::DOUBLE
    ELSE list_transform([x >= greatest(a, 1)], lambda _epi_above:
        (is_upper <> _epi_above)::DOUBLE + CASE WHEN is_upper = _epi_above THEN 1 ELSE -1 END
        * _epi_gamma_kernel(a, x) * CASE
            WHEN x < 1 THEN list_reduce(range(20, -1, -1)::DOUBLE[], lambda _epi_sum, _epi_term:
                (1 + x * _epi_sum) / (a + _epi_term))
            ELSE _epi_gamma_integral(a, x, _epi_above) END)[1] END;

CREATE OR REPLACE MACRO _epi_chi_square_tail(statistic, df) AS
    CASE WHEN df > 0 AND statistic IS NOT NULL THEN _epi_gamma_tail(df / 2e0, statistic / 2, true) END;

CREATE OR REPLACE MACRO _epi_normal_two_sided(z) AS _epi_gamma_tail(0.5e0, z * z / 2, true);

-- The z with probability `level` between -z and z, by Newton's method on the log of the tail.
CREATE OR REPLACE MACRO _epi_normal_critical(level) AS
    list_reduce(repeat([sqrt(-2 * ln(1 - level::DOUBLE))], 9), lambda _epi_guess, _epi_round:
        list_transform([_epi_normal_two_sided(_epi_guess)], lambda _epi_p:
            _epi_guess + ln(_epi_p / (1 - level::DOUBLE)) * _epi_p * sqrt(pi() / 2) * exp(_epi_guess * _epi_guess / 2)
        )[1]);

-- Wilson and Hilferty's (1931) cube, which is Byar's limit: nearly the gamma quantile at the normal quantile z.
CREATE OR REPLACE MACRO _epi_byar_limit(k, z) AS
    greatest(k * pow(1 - 1 / (9 * k) + z / (3 * sqrt(k)), 3), 0);

-- The same by Cornish and Fisher's expansion, which is exact to 12 digits from a shape of 5,000.
CREATE OR REPLACE MACRO _epi_large_gamma_quantile(a, z) AS
    a + z * sqrt(a) + (pow(z, 2) - 1) / 3 + (pow(z, 3) - 7 * z) / (36 * sqrt(a))
    - (3 * pow(z, 4) + 7 * pow(z, 2) - 16) / (810 * a)
    + (9 * pow(z, 5) + 256 * pow(z, 3) - 433 * z) / (38880 * pow(a, 1.5));

-- The x that leaves alpha in a gamma tail; z > 0 leaves as much in a normal one. midp mixes shapes a and a + 1 evenly.
-- Newton's method on log tail against log x, where the curve is concave.
CREATE OR REPLACE MACRO _epi_gamma_quantile(a, alpha, z, high, midp) AS
    list_transform([CASE WHEN high THEN 1 ELSE -1 END], lambda _epi_sign: CASE
        WHEN a >= 5000 AND NOT midp THEN _epi_large_gamma_quantile(a, _epi_sign * z)
        ELSE list_reduce(
            repeat([CASE WHEN high THEN _epi_byar_limit(greatest(a + midp::INTEGER, 1), z)
                ELSE greatest(_epi_byar_limit(a, -z), exp((ln(alpha) + lgamma(a + 1)) / a)) END],
                CASE WHEN a < 1 THEN 30 WHEN a < 100 THEN 8 ELSE 4 END),
            lambda _epi_mu, _epi_step: CASE WHEN _epi_mu < 1e-300 THEN 0 ELSE
                list_transform([_epi_gamma_kernel(a, _epi_mu)], lambda _epi_slope: list_transform(
                    [_epi_gamma_tail(a, _epi_mu, high) + midp::INTEGER * _epi_sign * _epi_slope / (2 * a)],
                    lambda _epi_tail: _epi_mu * exp(_epi_sign * ln(_epi_tail / alpha) * _epi_tail
                        / (_epi_slope * CASE WHEN midp THEN (1 + _epi_mu / a) / 2 ELSE 1 END)))[1])[1] END)
    END)[1];

CREATE OR REPLACE MACRO _epi_expit(logit) AS 1 / (1 + exp(-logit));

CREATE OR REPLACE MACRO _epi_log1p(y) AS
    CASE WHEN y < 1e-3 THEN y * (1 - y * (1 / 2e0 - y * (1 / 3e0 - y * (1 / 4e0 - y / 5)))) ELSE ln(1 + y) END;

-- x^a (1 - x)^b / beta(a, b), with x given by its logit so that 1 - x keeps its digits.
CREATE OR REPLACE MACRO _epi_beta_kernel(a, b, logit) AS
    list_reduce(
        list_transform([[a, (a + b) * _epi_expit(logit), 1], [b, (a + b) * _epi_expit(-logit), 1], [a + b, a + b, -1]],
            lambda _epi_part: pow(_epi_gamma_kernel(_epi_part[1], _epi_part[2]), _epi_part[3])),
        lambda _epi_left, _epi_right: _epi_left * _epi_right);

-- The kernel at a distance s on the logit scale, over that at x = p = 1 - q. gap is a q - b p.
CREATE OR REPLACE MACRO _epi_beta_falloff(a, b, p, q, gap, s) AS
    exp(gap * s - (a + b) * list_transform([q * _epi_exp_remainder(-p * s) + p * _epi_exp_remainder(q * s)],
        lambda _epi_excess: _epi_log1p(_epi_excess))[1]);

-- P(X < x) for a beta variable, given the kernel at x: the tail away from the mean, integrated on the logit scale.
CREATE OR REPLACE MACRO _epi_beta_tail(a, b, logit, kernel) AS
    list_transform([_epi_expit(logit)], lambda _epi_p: list_transform([_epi_expit(-logit)], lambda _epi_q:
        list_transform([a * _epi_q - b * _epi_p], lambda _epi_gap: list_transform(
            [CASE WHEN _epi_gap < 0 THEN 1 ELSE -1 END / (abs(_epi_gap) + sqrt((a + b) * _epi_p * _epi_q))],
            lambda _epi_h: (_epi_gap < 0)::DOUBLE - kernel * _epi_h * list_sum(list_transform(_epi_nodes(16),
                lambda _epi_node:
                    _epi_node['weight'] * _epi_beta_falloff(a, b, _epi_p, _epi_q, _epi_gap, _epi_h * _epi_node['at'])))
        )[1])[1]
    )[1])[1];
