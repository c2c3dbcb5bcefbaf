-- A directly standardised rate is a weighted sum of Poisson counts: Breslow and Day (1987), chapter 2.
-- An age band has d events in y person-years, and w is its weight over y.

-- For each group and key: the sum dsr, its variance v, and how much of the weight had no person-time.
CREATE OR REPLACE MACRO _epi_weighted_rates(source, weights, empty) AS TABLE
WITH
_epi_weighted_bands AS MATERIALIZED (FROM query_table(weights)),
_epi_age_cells AS NOT MATERIALIZED (FROM query_table(source)),
_epi_band_sums AS (
    SELECT _epi_group, _epi_key, _epi_stratum, _epi_start, fsum(_epi_count) AS d, fsum(_epi_base) AS y
    FROM _epi_age_cells JOIN _epi_weighted_bands USING (_epi_stratum)
    WHERE _epi_key_age >= _epi_start AND _epi_key_age < _epi_end
    GROUP BY ALL
),
_epi_band_grid AS MATERIALIZED (
    SELECT *, _epi_weight / nullif(y, 0) AS w, _epi_weight > 0 AND coalesce(y, 0) = 0 AS is_empty
    FROM (FROM (SELECT DISTINCT _epi_group, _epi_key FROM _epi_age_cells), _epi_weighted_bands)
    LEFT JOIN _epi_band_sums USING (_epi_group, _epi_key, _epi_stratum, _epi_start)
    WHERE _epi_require_choice('empty', empty, ['null', 'zero'])
        AND _epi_require_time(coalesce(d, 0), y, concat('age ', _epi_start, ' in ', _epi_group_text(_epi_group)))
)
SELECT _epi_group, _epi_key, coalesce(fsum(d), 0) AS all_d, coalesce(fsum(y), 0) AS all_y,
    count(*) AS bands, count(*) FILTER (is_empty) AS empty_bands,
    coalesce(sum(_epi_weight) FILTER (is_empty), 0) / sum(_epi_weight) AS empty_weight,
    CASE WHEN empty_bands = 0 OR empty = 'zero' THEN fsum(w * d) END AS dsr,
    fsum(w * w * d) AS v,
    max(w) AS w_max, avg(nullif(w, 0)) AS w_mean, avg(nullif(w * w, 0)) AS w_square,
    min(_epi_start) AS first_age, max(_epi_end) AS last_age
FROM _epi_band_grid GROUP BY _epi_group, _epi_key;

-- In the next three methods a limit is shift + a quantile of the gamma distribution with this mean and variance.
-- high is 0 for the lower limit and 1 for the upper.

-- Fay and Feuer (1997): the upper limit adds one event to the band with the greatest weight.
CREATE OR REPLACE MACRO _epi_fay_feuer(high, dsr, v, w_max) AS
    {'mean': dsr + high * w_max, 'variance': v + high * w_max * w_max, 'shift': 0e0};

-- Tiwari, Clegg and Zou (2006): that event is spread over the bands.
CREATE OR REPLACE MACRO _epi_tiwari(high, dsr, v, w_mean, w_square) AS
    {'mean': dsr + high * w_mean, 'variance': v + high * w_square, 'shift': 0e0};

-- Dobson and others (1991): dsr + sqrt(v / d) * (the exact limit of d - d), where d is all the events.
CREATE OR REPLACE MACRO _epi_dobson(high, dsr, v, d) AS
    {'mean': (d + high) * sqrt(v / d), 'variance': (d + high) * v / d, 'shift': dsr - sqrt(v * d)};

CREATE OR REPLACE MACRO _epi_gamma_limit(mean, variance, shift, alpha, z, is_high) AS
    CASE WHEN mean = 0 THEN 0 ELSE greatest(0, shift + variance / mean * list_transform([mean * mean / variance],
        lambda _epi_shape: _epi_gamma_quantile(_epi_shape, alpha, z, is_high, false))[1]) END;

-- The rows of _epi_weighted_rates with their bounds.
CREATE OR REPLACE MACRO _epi_with_weighted_bounds(source, level, method, per) AS TABLE
SELECT *, CASE
    WHEN dsr IS NULL OR w_max = 0 THEN NULL
    WHEN method = 'log' THEN _epi_wald_bounds(true, dsr, v / nullif(dsr * dsr, 0), z)
    WHEN method = 'dobson' AND dsr = 0 THEN NULL
    ELSE list_transform(
        list_transform([0, 1], lambda _epi_high: CASE method
            WHEN 'dobson' THEN _epi_dobson(_epi_high, dsr, v, all_d)
            WHEN 'tiwari' THEN _epi_tiwari(_epi_high, dsr, v, w_mean, w_square)
            ELSE _epi_fay_feuer(_epi_high, dsr, v, w_max)
        END),
        lambda _epi_gamma, _epi_place:
            _epi_gamma_limit(_epi_gamma['mean'], _epi_gamma['variance'], _epi_gamma['shift'], alpha, z, _epi_place = 2))
END AS bounds
FROM _epi_confidence(level, method, ['gamma', 'tiwari', 'dobson', 'log'], per), query_table(source);
