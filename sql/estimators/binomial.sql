-- Inference from k successes and m failures. An upper limit is the lower one with the two exchanged.

-- P(X >= k) at a logit, for k > 0, and its slope. Mid-p counts half of P(X = k).
CREATE OR REPLACE MACRO _epi_binomial_tail(_epi_k, _epi_m, _epi_at, _epi_midp) AS
    list_transform([_epi_beta_kernel(_epi_k, _epi_m + 1, _epi_at)], lambda _epi_density: {
        'area': _epi_beta_tail(_epi_k, _epi_m + 1, _epi_at, _epi_density)
            - CASE WHEN _epi_midp THEN _epi_density * (1 + exp(_epi_at)) / (2 * _epi_k) ELSE 0 END,
        'slope': _epi_density * CASE WHEN _epi_midp THEN (1 + _epi_m * exp(_epi_at) / _epi_k) / 2 ELSE 1 END
    })[1];

-- Exact or mid-p limits for the logit, by Newton's method on the log of the tail, which is concave.
CREATE OR REPLACE MACRO _epi_logit_bounds(_epi_k, _epi_m, _epi_alpha, _epi_z, _epi_midp) AS
    list_transform([[_epi_k, _epi_m, 1], [_epi_m, _epi_k, -1]]::DOUBLE[][], lambda _epi_pair: _epi_pair[3] *
        CASE WHEN _epi_pair[1] = 0 THEN '-inf'::DOUBLE ELSE list_reduce(
            repeat([ln(_epi_pair[1] / (_epi_pair[2] + 1)) - _epi_z * sqrt(1 / _epi_pair[1] + 1 / (_epi_pair[2] + 1))],
                CASE WHEN least(_epi_k, _epi_m) < 100 THEN 12 ELSE 5 END),
            lambda _epi_trial, _epi_step: list_transform([_epi_binomial_tail(_epi_pair[1], _epi_pair[2], _epi_trial, _epi_midp)],
                lambda _epi_tail: _epi_trial - ln(_epi_tail['area'] / _epi_alpha) * _epi_tail['area'] / _epi_tail['slope'])[1]) END);

-- Twice the smaller tail when the logit is _epi_null. With no successes, the other tail is the smaller.
CREATE OR REPLACE MACRO _epi_binomial_p(_epi_k, _epi_m, _epi_null, _epi_midp) AS
    list_transform([list_min(list_transform(
        list_filter([[_epi_k, _epi_m, _epi_null], [_epi_m, _epi_k, -_epi_null]]::DOUBLE[][], lambda _epi_each: _epi_each[1] > 0),
        lambda _epi_pair: _epi_binomial_tail(_epi_pair[1], _epi_pair[2], _epi_pair[3], _epi_midp)['area']
    ))], lambda _epi_least: CASE WHEN _epi_least IS NOT NULL THEN
        least(1, 2 * _epi_least, CASE WHEN _epi_midp THEN 2 * (1 - _epi_least) END) END)[1];

CREATE OR REPLACE MACRO _epi_proportion_methods() AS ['wilson', 'logit', 'wald', 'exact', 'midp'];

CREATE OR REPLACE MACRO _epi_proportion_bounds(_epi_k, _epi_m, _epi_alpha, _epi_z, _epi_method) AS
    CASE
        WHEN _epi_k + _epi_m = 0 THEN NULL
        WHEN _epi_method IN ('exact', 'midp') THEN list_transform(
            _epi_logit_bounds(_epi_k, _epi_m, _epi_alpha, _epi_z, _epi_method = 'midp'), lambda _epi_bound: _epi_expit(_epi_bound))
        ELSE list_transform([-_epi_z, _epi_z], lambda _epi_signed: CASE
            WHEN _epi_method = 'wilson' THEN CASE
                WHEN _epi_k = 0 AND _epi_signed < 0 THEN 0
                WHEN _epi_m = 0 AND _epi_signed > 0 THEN 1
                ELSE (_epi_k + pow(_epi_signed, 2) / 2 + _epi_signed * sqrt(_epi_k * _epi_m / (_epi_k + _epi_m) + pow(_epi_signed, 2) / 4))
                    / (_epi_k + _epi_m + pow(_epi_signed, 2)) END
            WHEN _epi_k * _epi_m = 0 THEN NULL
            WHEN _epi_method = 'logit' THEN _epi_expit(ln(_epi_k / _epi_m) + _epi_signed * sqrt(1 / _epi_k + 1 / _epi_m))
            ELSE (_epi_k + _epi_signed * sqrt(_epi_k * _epi_m / (_epi_k + _epi_m))) / (_epi_k + _epi_m)
        END)
    END;
