-- The cells and the terms of epi_poisson. Terms are named as R names them.

CREATE OR REPLACE MACRO _epi_term_name(name) AS
    CASE WHEN regexp_full_match(name, '([\pL_]|\.[\pL_.])[\pL\pN_.]*') THEN name ELSE '`' || name || '`' END;

CREATE OR REPLACE MACRO _epi_level_name(value) AS
    CASE WHEN _epi_is_number(value) THEN concat('factor(', _epi_term_name(alias(value)), ')',
            CASE WHEN value::DOUBLE % 1 = 0 THEN printf('%.0f', value::DOUBLE) ELSE printf('%.15g', value::DOUBLE) END)
        WHEN typeof(value) = 'BOOLEAN' THEN _epi_term_name(alias(value)) || upper(value::VARCHAR)
        ELSE _epi_term_name(alias(value)) || value::VARCHAR END;

CREATE OR REPLACE MACRO _epi_covariate(value) AS
    CASE WHEN _epi_require((_epi_is_number(value) OR typeof(value) = 'BOOLEAN') AND isfinite(TRY_CAST(value AS DOUBLE)),
        concat('a covariate must be a finite number, but ', _epi_label(value), '. Name a category in factors.'))
    THEN TRY_CAST(value AS DOUBLE) END;

-- A row for each group and pattern of covariates, with d events in y person-years. n rows were summed, whose own
-- rates give the log-likelihood saturated, and n_dropped were left out.
-- A factor has its name, the number of its level, and their count. A covariate has its name, and its value after
-- taking off its mean and dividing by its range, which keeps the sums of squares accurate.
CREATE OR REPLACE MACRO _epi_poisson_cells(source, by_names, factors, covariates, result) AS TABLE
WITH
_epi_wanted AS NOT MATERIALIZED (
    FROM _epi_select(source, by_names || factors || covariates, 'by, factors or covariates',
        list_intersect(result, _epi_lower(by_names)))
),
_epi_pooled AS MATERIALIZED (
    FROM query(concat('SELECT ', _epi_for_each(_epi_unique(by_names || factors || covariates), '?, '),
        'struct_pack(', _epi_for_each(_epi_unique(by_names), '?, '), '_epi_whole := true) AS _epi_group, ',
        _epi_for_each(factors || covariates, 'NOT _epi_is_absent(?) AND '), '_epi_is_whole AS _epi_is_used, ',
        'fsum(_epi_d) AS _epi_events, fsum(_epi_y) AS _epi_years, count(*) AS _epi_rows, ',
        'fsum(CASE WHEN _epi_d > 0 AND _epi_y > 0 THEN _epi_d * (ln(_epi_d / _epi_y) - 1) ELSE 0 END) AS _epi_best, ',
        'count(_epi_fault) AS _epi_faults, min(_epi_fault) AS _epi_first_fault FROM _epi_wanted GROUP BY ALL'))
),
_epi_group_sizes AS MATERIALIZED (
    SELECT _epi_group, row_number() OVER () AS _epi_model, coalesce(sum(_epi_rows) FILTER (_epi_is_used), 0) AS n,
        sum(_epi_rows) - n AS n_dropped, fsum(_epi_best) FILTER (_epi_is_used) AS saturated
    FROM _epi_pooled
    WHERE (
        SELECT _epi_require(count(*) > 0, 'there are no rows to fit.')
            AND _epi_require(coalesce(sum(_epi_faults), 0) = 0, concat(_epi_count_of(sum(_epi_faults), 'row'),
                ' cannot be used. For example, ', min(_epi_first_fault), '. Correct those rows or filter them out.'))
            AND _epi_require(count(*) <= 1e6,
                'that is past the limit of a million different cells. Round the covariates.')
            AND _epi_warn(NOT bool_and(_epi_is_used), concat('Left out ',
                _epi_count_of(sum(_epi_rows) FILTER (NOT _epi_is_used), 'row'),
                ' with a missing value or no person-time.'))
        FROM _epi_pooled
    )
    GROUP BY _epi_group
    HAVING _epi_require(n > 0, concat('there are no rows to fit in ', _epi_group_text(_epi_group), '.'))
),
_epi_coded AS (
    FROM query(concat('SELECT _epi_group, _epi_events AS d, _epi_years AS y, [',
        _epi_for_each(factors, '(_epi_level_name(?), dense_rank() OVER (PARTITION BY _epi_group ORDER BY ? ASC), '
            || 'count(DISTINCT ?) OVER (PARTITION BY _epi_group)), '),
        ']::STRUCT(name VARCHAR, number BIGINT, count BIGINT)[] AS levels, [',
        _epi_for_each(covariates, '(_epi_term_name(alias(?)) || if(typeof(?) = ''BOOLEAN'', ''TRUE'', ''''), '
            || '_epi_covariate(?), avg(_epi_covariate(?)) OVER (PARTITION BY _epi_group), '
            || 'max(_epi_covariate(?)) OVER (PARTITION BY _epi_group) '
            || '- min(_epi_covariate(?)) OVER (PARTITION BY _epi_group)), '),
        ']::STRUCT(name VARCHAR, value DOUBLE, mean DOUBLE, range DOUBLE)[] AS numbers ',
        'FROM _epi_pooled WHERE _epi_is_used'))
),
_epi_laid_out AS (
    SELECT *, [_epi_one['count'] - 1 FOR _epi_one IN levels] AS widths,
        (1 + coalesce(list_sum(widths), 0) + len(numbers))::BIGINT AS p
    FROM _epi_coded
)
SELECT _epi_model, _epi_group, n, n_dropped, saturated, d, y, p, numbers,
    [1] || [(_epi_one['number'] + coalesce(list_sum(widths[:_epi_at - 1]), 0))::BIGINT
        FOR _epi_one, _epi_at IN levels IF _epi_one['number'] > 1] || generate_series(p - len(numbers) + 1, p)
            AS places,
    [1e0] || [1e0 FOR _epi_one IN levels IF _epi_one['number'] > 1]
        || [coalesce((_epi_one['value'] - _epi_one['mean']) / nullif(_epi_one['range'], 0), 0) FOR _epi_one IN numbers]
        AS entries,
    ['(Intercept)'] || [_epi_one['name'] FOR _epi_one IN levels IF _epi_one['number'] > 1]
        || [_epi_one['name'] FOR _epi_one IN numbers] AS names
FROM _epi_laid_out JOIN _epi_group_sizes USING (_epi_group)
WHERE _epi_require(p <= 200, 'that is past the limit of 200 terms. Merge levels, or use epi_glm, which takes 2,000.')
    AND _epi_require(NOT list_contains(widths, 0),
        concat('a factor has only one level in ', _epi_group_text(_epi_group),
        ': ', _epi_shown(levels[list_position(widths, 0)]['name']), '. Take it out of factors.'));
