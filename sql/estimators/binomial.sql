-- Inference from k successes and m failures. An upper limit is the lower one with the two exchanged.

-- P(X >= k) at a logit, for k > 0, and its slope. Mid-p counts half of P(X = k).
CREATE OR REPLACE MACRO _epi_binomial_tail(k, m, logit, midp) AS
    list_transform([_epi_beta_kernel(k, m + 1, logit)], lambda _epi_density: {
        'area': _epi_beta_tail(k, m + 1, logit, _epi_density)
            - CASE WHEN midp THEN _epi_density * (1 + exp(logit)) / (2 * k) ELSE 0 END,
        'slope': _epi_density * CASE WHEN midp THEN (1 + m * exp(logit) / k) / 2 ELSE 1 END
    })[1];

-- Clopper and Pearson (1934): the logit at which the tail is alpha.
-- Newton's method on the log of the tail, which is concave.
CREATE OR REPLACE MACRO _epi_lower_logit(k, m, alpha, z, midp) AS
    CASE WHEN k = 0 THEN '-inf'::DOUBLE ELSE list_reduce(
        repeat([ln(k / (m + 1)) - z * sqrt(1 / k + 1 / (m + 1))], CASE WHEN least(k, m) < 100 THEN 12 ELSE 5 END),
        lambda _epi_trial, _epi_step: list_transform([_epi_binomial_tail(k, m, _epi_trial, midp)], lambda _epi_tail:
            _epi_trial - ln(_epi_tail['area'] / alpha) * _epi_tail['area'] / _epi_tail['slope'])[1]) END;

-- Exact or mid-p limits for the logit.
CREATE OR REPLACE MACRO _epi_logit_bounds(k, m, alpha, z, midp) AS
    list_transform([[k, m, 1], [m, k, -1]]::DOUBLE[][], lambda _epi_pair:
        _epi_pair[3] * _epi_lower_logit(_epi_pair[1], _epi_pair[2], alpha, z, midp));

-- Twice the smaller tail at a logit. With no successes, the other tail is the smaller.
CREATE OR REPLACE MACRO _epi_binomial_p(k, m, logit, midp) AS
    list_transform([list_min(list_transform(
        list_filter([[k, m, logit], [m, k, -logit]]::DOUBLE[][], lambda _epi_each: _epi_each[1] > 0),
        lambda _epi_pair: _epi_binomial_tail(_epi_pair[1], _epi_pair[2], _epi_pair[3], midp)['area']
    ))], lambda _epi_least: CASE WHEN _epi_least IS NOT NULL
        THEN least(1, 2 * _epi_least, CASE WHEN midp THEN 2 * (1 - _epi_least) END) END)[1];

-- Wilson (1927). z is negative for the lower limit.
CREATE OR REPLACE MACRO _epi_wilson_limit(k, m, z) AS
    CASE WHEN k = 0 AND z < 0 THEN 0 WHEN m = 0 AND z > 0 THEN 1
    ELSE (k + z * z / 2 + z * sqrt(k * m / (k + m) + z * z / 4)) / (k + m + z * z) END;

CREATE OR REPLACE MACRO _epi_proportion_methods() AS ['wilson', 'logit', 'wald', 'exact', 'midp'];

CREATE OR REPLACE MACRO _epi_proportion_bounds(k, m, alpha, z, method) AS
    CASE
        WHEN k + m = 0 THEN NULL
        WHEN method IN ('exact', 'midp') THEN list_transform(
            _epi_logit_bounds(k, m, alpha, z, method = 'midp'), lambda _epi_bound: _epi_expit(_epi_bound))
        ELSE list_transform([-z, z], lambda _epi_z: CASE
            WHEN method = 'wilson' THEN _epi_wilson_limit(k, m, _epi_z)
            WHEN k * m = 0 THEN NULL
            WHEN method = 'logit' THEN _epi_expit(ln(k / m) + _epi_z * sqrt(1 / k + 1 / m))
            ELSE (k + _epi_z * sqrt(k * m / (k + m))) / (k + m)
        END)
    END;

-- Student's t, by its tie to the beta distribution: df / (df + t^2) has the shapes df / 2 and 1 / 2.
CREATE OR REPLACE MACRO _epi_student_two_sided(t, df) AS
    CASE WHEN t = 0 THEN 1 WHEN isfinite(t)
        THEN _epi_binomial_tail(df / 2e0, -0.5e0, ln(df / t / t), false)['area'] END;

-- The t that leaves alpha in each tail. z does so for the normal distribution.
CREATE OR REPLACE MACRO _epi_student_critical(df, alpha, z) AS
    sqrt(df * exp(-_epi_lower_logit(df / 2e0, -0.5e0, 2 * alpha, z, false)));
