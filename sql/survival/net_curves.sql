-- From the pools of net_pools.sql to curves. Python makes those pools in the caller's engine, and calls these too.

-- The share of the k-th of m intervals, counted from 0, in what grows by the factor exp(g) in each.
CREATE OR REPLACE MACRO _epi_growing_share(k, m, g) AS
    CASE WHEN g > 1e-7 THEN exp(g * (k - m)) * (exp(g) - 1) / (1 - exp(-g * m)) ELSE 1 / m END;

-- What interval j gets of a pool's head, body and tail.
CREATE OR REPLACE MACRO _epi_part_in(j, first, last, head, body, tail, g) AS
    CASE WHEN j = first THEN head WHEN j = last THEN tail
        ELSE body * _epi_growing_share(j - first - 1, last - first - 1, g) END;

-- A row for each group, band of the standard and interval j, which is numbered from 1 and has the width h.
-- n are at risk at its end. The sums are those of _epi_pool_pieces.
CREATE OR REPLACE MACRO _epi_net_table(pools, by_names, result, policy, width, asked, standard, is_weighted) AS TABLE
WITH
_epi_table_grid AS MATERIALIZED (FROM _epi_net_intervals(width, asked)),
_epi_table_bands AS MATERIALIZED (FROM _epi_survival_standard(standard)),
_epi_given_pools AS MATERIALIZED (FROM query_table(pools)),
_epi_pools_checked AS MATERIALIZED (
    SELECT true AS _epi_whole FROM (SELECT true FROM _epi_plain_names()), _epi_given_pools
    HAVING _epi_require(count(*) FILTER (_epi_band = 0) = 0, concat(
            'the standard starts at age ', _epi_standard_ages(standard)[1], ', and ',
            _epi_count_of(sum(_epi_records) FILTER (_epi_band = 0), 'patient'),
            ' had their diagnosis earlier. Filter them out, or give a standard of your own.'))
        AND _epi_warn(count(*) = 0, 'No follow-up lies in the study window. Check its limits, and entry.')
        AND _epi_warn(sum(_epi_years * _epi_gap) > 0, concat('There is no rate for ',
            printf('%.6g', sum(_epi_years * _epi_gap)), ' person-years: ', CASE policy WHEN 'drop' THEN 'left out.'
                WHEN 'nearest' THEN 'given the nearest rate.' ELSE 'given a rate of 0.' END))
        AND _epi_warn(bool_or(_epi_wy_head > 1000 * _epi_y_head + 1e-6),
            'Some patients are followed until their expected survival is under 1 in 1,000, and their weights make the '
            || 'estimate unstable. Look for deaths that were missed, or end the follow-up with times or oldest_age.')
),
_epi_used_pools AS NOT MATERIALIZED (
    FROM query(concat('SELECT struct_pack(', _epi_listed_apart(by_names, 'by', result),
        '_epi_whole) AS _epi_group, COLUMNS(''^_epi_'') FROM _epi_given_pools, _epi_pools_checked'))
    WHERE policy <> 'drop' OR _epi_gap = 0
),
_epi_interval_sums AS MATERIALIZED (
    SELECT _epi_group, _epi_band, i + 1 AS j,
        sum(CASE WHEN i < _epi_last THEN _epi_n ELSE _epi_reaching END) AS n,
        sum(CASE WHEN i = _epi_last THEN _epi_d ELSE 0 END) AS d,
        sum(CASE WHEN i = _epi_last THEN _epi_wd ELSE 0 END) AS wd,
        sum(CASE WHEN i = _epi_last THEN _epi_wwd ELSE 0 END) AS wwd,
        sum(CASE WHEN i = _epi_first THEN _epi_y_head WHEN i = _epi_last THEN _epi_y_tail
            ELSE _epi_n * _epi_h END) AS y,
        sum(CASE WHEN i = _epi_first THEN _epi_e_head WHEN i = _epi_last THEN _epi_e_tail
            ELSE _epi_rates * _epi_h END) AS e,
        sum(_epi_part_in(i, _epi_first, _epi_last, _epi_wy_head, _epi_wy_body, _epi_wy_tail,
            _epi_weighted_h * _epi_we_body / nullif(_epi_wy_body, 0))) AS wy,
        sum(_epi_part_in(i, _epi_first, _epi_last, _epi_we_head, _epi_we_body, _epi_we_tail,
            _epi_weighted_h * _epi_wee_body / nullif(_epi_we_body, 0))) AS we
    FROM (
        SELECT *, unnest(generate_series(_epi_first::BIGINT, _epi_last::BIGINT)) AS i,
            CASE WHEN is_weighted THEN _epi_h ELSE 0 END AS _epi_weighted_h
        FROM _epi_used_pools, _epi_table_grid
    )
    GROUP BY ALL
),
_epi_all_intervals AS (
    SELECT _epi_group, _epi_h AS h, unnest(generate_series(1, coalesce(list_max(_epi_asked), _epi_most)::BIGINT)) AS j,
        _epi_asked
    FROM (
        SELECT _epi_group, coalesce(max(j) FILTER (y > _epi_tolerance()), 1) AS _epi_most
        FROM _epi_interval_sums GROUP BY ALL
    ), _epi_table_grid
),
-- An empty interval leaves the curve unknown from there on.
_epi_full_table AS MATERIALIZED (
    SELECT _epi_group, _epi_band, _epi_youngest, _epi_share, j, h,
        _epi_asked IS NULL OR list_contains(_epi_asked, j) AS is_asked,
        coalesce(n, 0) AS n, coalesce(d, 0) AS d, coalesce(e, 0) AS e, y, wd, wwd, wy, we,
        bool_and(coalesce(y, 0) > _epi_tolerance()) OVER (PARTITION BY _epi_group, _epi_band ORDER BY j ASC) AS is_known
    FROM (FROM _epi_all_intervals, _epi_table_bands) LEFT JOIN _epi_interval_sums USING (_epi_group, _epi_band, j)
)
FROM _epi_full_table
WHERE (
    SELECT _epi_warn(count(*) > 0, concat('Estimates are NULL from where nobody is at risk, in ',
        _epi_count_of(count(*), 'group'), ': ', list_aggr(list_sort(list(_epi_place), 'ASC')[:5], 'string_agg', '; '),
        '. Use earlier times, or wider groups, ', CASE WHEN standard IS NOT NULL THEN 'age bands, ' END,
        'window or step.'))
    FROM (
        SELECT concat(_epi_group_text(_epi_group), ' from ', printf('%.4g', min((j - 1) * h)), ' years',
            CASE WHEN standard IS NOT NULL
                THEN printf(' in the age band from %g', arg_min(_epi_youngest, (j, _epi_band))) END) AS _epi_place
        FROM _epi_full_table WHERE NOT is_known GROUP BY _epi_group
    )
) AND (
    SELECT _epi_warn(count(*) > 0, concat('Nobody is followed to the end of an interval, so its hazard is carried on, ',
        'for example to ', min(printf('%.4g years in %s', j * h, _epi_group_text(_epi_group))),
        '. Use a shorter step.'))
    FROM _epi_full_table WHERE is_known AND is_asked AND n = 0 AND h > 0.1
);

-- source has an estimate p with its variance v, and the observed survival s, for each _epi_key of that table's rows.
-- They are averaged with the standard's weights. Deaths are summed from one time that was asked for to the next.
CREATE OR REPLACE MACRO _epi_net_rows(source) AS TABLE
SELECT _epi_group, _epi_key, round(j * h, 10) AS time, n::BIGINT AS at_risk,
    (all_d - coalesce(lag(all_d) OVER _epi_net_times, 0))::BIGINT AS events,
    all_e - coalesce(lag(all_e) OVER _epi_net_times, 0) AS expected, p, v, s
FROM (
    SELECT _epi_group, _epi_key, j, h, is_asked, sum(n) AS n,
        sum(sum(d)) OVER (PARTITION BY _epi_group, _epi_key ORDER BY j ASC) AS all_d,
        sum(sum(e)) OVER (PARTITION BY _epi_group, _epi_key ORDER BY j ASC) AS all_e,
        CASE WHEN bool_and(is_known AND isfinite(p)) THEN sum(_epi_share * p) END AS p,
        CASE WHEN bool_and(is_known AND isfinite(v)) THEN sum(_epi_share * _epi_share * v) END AS v,
        CASE WHEN bool_and(is_known) THEN sum(_epi_share * s) END AS s
    FROM query_table(source) GROUP BY _epi_group, _epi_key, j, h, is_asked
)
WHERE is_asked
WINDOW _epi_net_times AS (PARTITION BY _epi_group, _epi_key ORDER BY j ASC);

-- Pohar Perme, Stare and Esteve (2012), with the hazards taken as constant in each interval.
-- With weights of 1 it is the second method of Ederer and Heise (1959).
CREATE OR REPLACE MACRO _epi_net_survival_of(pools, "by", uncovered, step, times, standard, level, method) AS TABLE
WITH _epi_net_bands AS (
    SELECT *, true AS _epi_key, exp(-sum(h * (wd - we) / wy) OVER _epi_so_far) AS p,
        p * p * sum(h * h * wwd / wy / wy) OVER _epi_so_far AS v, exp(-sum(h * d / y) OVER _epi_so_far) AS s
    FROM _epi_net_table(pools, _epi_names("by"), _epi_estimate_columns(
        ['time', 'at_risk', 'events', 'expected', 'std_error', 'observed_survival']), uncovered, step, times, standard,
        method = 'pohar_perme')
    WINDOW _epi_so_far AS (PARTITION BY _epi_group, _epi_band ORDER BY j ASC)
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), time, at_risk, events, expected, p AS estimate, sqrt(v) AS std_error,
        bounds[1] AS conf_low, bounds[2] AS conf_high, level::DOUBLE AS level, method AS method, s AS observed_survival
    FROM (
        SELECT *, _epi_wald_bounds(true, p, v / nullif(p * p, 0), z) AS bounds
        FROM _epi_confidence(level, method, ['pohar_perme', 'ederer2'], 1), _epi_net_rows('_epi_net_bands')
    )
)
ORDER BY ALL ASC NULLS LAST;

-- Cronin and Feuer (2000): each fall in the observed survival s is shared out as d - e to e.
-- With f for the other causes, the disease has 1 - s - f. By the delta method, an interval whose hazard has the
-- variance u adds u (c - m)^2 to the variance, where m is f at its middle, and c is f now, plus s for the disease.
CREATE OR REPLACE MACRO _epi_crude_probability_of(pools, "by", uncovered, step, times, standard, level) AS TABLE
WITH
_epi_falls AS (
    SELECT *, h * d / y AS x, h * h * d / y / y AS u, exp(-sum(x) OVER _epi_so_far) AS s,
        exp(x - sum(x) OVER _epi_so_far) * h * e / y * CASE WHEN x > 0 THEN (1 - exp(-x)) / x ELSE 1 END AS other
    FROM _epi_net_table(pools, _epi_names("by"), _epi_estimate_columns(
        ['cause', 'time', 'at_risk', 'events', 'expected', 'std_error']), uncovered, step, times, standard, false)
    WINDOW _epi_so_far AS (PARTITION BY _epi_group, _epi_band ORDER BY j ASC)
),
_epi_other_causes AS (
    SELECT *, sum(other) OVER (PARTITION BY _epi_group, _epi_band ORDER BY j ASC) AS f, f - other / 2 AS m,
        unnest(['disease', 'other']) AS _epi_key
    FROM _epi_falls
),
_epi_crude_bands AS (
    SELECT *, CASE WHEN _epi_key = 'other' THEN f ELSE 1 - s - f END AS p,
        CASE WHEN _epi_key = 'other' THEN f ELSE f + s END AS c,
        greatest(0, c * c * sum(u) OVER _epi_so_far - 2 * c * sum(u * m) OVER _epi_so_far
            + sum(u * m * m) OVER _epi_so_far) AS v
    FROM _epi_other_causes
    WINDOW _epi_so_far AS (PARTITION BY _epi_group, _epi_band, _epi_key ORDER BY j ASC)
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), _epi_key AS cause, time, at_risk, events, expected, p AS estimate, sqrt(v) AS std_error,
        bounds[1] AS conf_low, bounds[2] AS conf_high, level::DOUBLE AS level, 'wald' AS method
    FROM (
        SELECT *, _epi_wald_bounds(false, p, v, z) AS bounds
        FROM _epi_confidence(level, 'wald', ['wald'], 1), _epi_net_rows('_epi_crude_bands')
    )
)
ORDER BY ALL ASC NULLS LAST;
