-- DuckDB has lgamma and no distribution functions. list_transform([...])[1] names a value that is used twice.

-- exp(s) - 1 - s, keeping its digits near 0.
CREATE OR REPLACE MACRO _epi_exp_remainder(_epi_s) AS
    CASE WHEN abs(_epi_s) < 0.02
        THEN _epi_s * _epi_s * (1 / 2 + _epi_s * (1 / 6 + _epi_s * (1 / 24 + _epi_s * (1 / 120 + _epi_s * (1 / 720 + _epi_s / 5040)))))
        ELSE exp(_epi_s) - 1 - _epi_s END;

-- x^a exp(-x) / gamma(a). Stirling's series keeps large a from cancelling.
CREATE OR REPLACE MACRO _epi_gamma_kernel(_epi_a, _epi_x) AS
    CASE WHEN _epi_a < 1000 THEN exp(_epi_a * ln(_epi_x) - _epi_x - lgamma(_epi_a))
    ELSE sqrt(_epi_a / (2 * pi())) * exp(-_epi_a * _epi_exp_remainder(ln(_epi_x / _epi_a)) - 1 / (12 * _epi_a)) END;

-- The gamma tail on the side of x away from a, over the kernel: the integral of exp(a s - x (exp(s) - 1)) from 0 outwards.
-- A double-exponential rule needs the same 78 points for every a, where a series needs sqrt(a) terms.
CREATE OR REPLACE MACRO _epi_gamma_outer_integral(_epi_a, _epi_x) AS
    list_transform([CASE WHEN _epi_x >= _epi_a THEN 1 / (_epi_x - _epi_a + sqrt(_epi_x) + 0.5)
        ELSE -1 / (_epi_a - _epi_x + sqrt(_epi_x)) END], lambda _epi_h:
        abs(_epi_h) * list_sum(list_transform(
            list_transform(range(-34, 44), lambda _epi_u:
                {'at': exp(_epi_u / 10 - exp(-_epi_u / 10)), 'weight': (1 + exp(-_epi_u / 10)) / 10}),
            lambda _epi_node: _epi_node['at'] * _epi_node['weight'] * exp(
                (_epi_a - _epi_x) * _epi_h * _epi_node['at'] - _epi_x * _epi_exp_remainder(_epi_h * _epi_node['at']))
        )))[1];

-- P(X > x) if _epi_upper, else P(X < x), for a gamma variable of shape a > 0.
CREATE OR REPLACE MACRO _epi_gamma_tail(_epi_a, _epi_x, _epi_upper) AS
    CASE WHEN _epi_x <= 0 THEN _epi_upper::DOUBLE
    ELSE (_epi_upper <> (_epi_x >= _epi_a))::DOUBLE + CASE WHEN _epi_upper = (_epi_x >= _epi_a) THEN 1 ELSE -1 END
        * _epi_gamma_kernel(_epi_a, _epi_x) * _epi_gamma_outer_integral(_epi_a, _epi_x) END;

CREATE OR REPLACE MACRO _epi_normal_two_sided(_epi_z) AS _epi_gamma_tail(0.5e0, _epi_z * _epi_z / 2, true);

-- The z with probability `level` between -z and z, by Newton's method on the log of the tail.
CREATE OR REPLACE MACRO _epi_normal_critical(_epi_level) AS
    list_reduce(repeat([sqrt(-2 * ln(1 - _epi_level::DOUBLE))], 9), lambda _epi_guess, _epi_round:
        list_transform([_epi_normal_two_sided(_epi_guess)], lambda _epi_p:
            _epi_guess + ln(_epi_p / (1 - _epi_level::DOUBLE)) * _epi_p * sqrt(pi() / 2) * exp(_epi_guess * _epi_guess / 2))[1]);
