-- A row for each group, with its fit. It reads the caller's table with the working columns added.
CREATE OR REPLACE MACRO _epi_glm_fits(_epi_glm_from, _epi_formula, _epi_by) AS TABLE
WITH
_epi_glm_given AS NOT MATERIALIZED (FROM query_table(_epi_glm_from)),
_epi_glm_packed AS NOT MATERIALIZED (
    SELECT * EXCLUDE (_epi_person_time, _epi_weights, _epi_cluster), struct_pack(*COLUMNS(lambda _epi_c:
        contains(lower(_epi_formula), lower(_epi_c)) OR _epi_c IN ('_epi_person_time', '_epi_weights', '_epi_cluster')
    )) AS _epi_row
    FROM _epi_glm_given
),
_epi_glm_limited AS MATERIALIZED (
    FROM _epi_select('_epi_glm_packed', _epi_names(_epi_by), 'by', [
        'term', 'estimate', 'conf_low', 'conf_high', 'coef', 'std_error', 'statistic', 'df', 'p_value', 'level',
        'method', 'status', 'n', 'n_dropped', 'deviance', 'df_residual'
    ])
    LIMIT 1000001
),
_epi_glm_groups AS (
    SELECT * EXCLUDE (_epi_row), list(_epi_row) AS _epi_rows
    FROM (
        SELECT *, true AS _epi_whole FROM _epi_glm_limited
        WHERE (SELECT _epi_require(count(*) <= 1000000,
            'a model in SQL takes at most 1000000 rows. Aggregate first (SELECT covariates, sum(events), sum(person_time) '
            || '... GROUP BY ALL), or fit it from Python or the command line.') FROM _epi_glm_limited)
    )
    GROUP BY ALL
    -- With no rows there is no group to raise the error, so this empty branch does.
    UNION ALL BY NAME
    SELECT true AS _epi_whole FROM _epi_glm_limited HAVING NOT _epi_require(count(*) > 0, 'there are no rows to fit.')
),
_epi_glm_fitted AS MATERIALIZED (
    SELECT * EXCLUDE (_epi_rows, _epi_options), _epi_glm_needs_python(_epi_rows, struct_insert(_epi_options,
        formula := _epi_formula,
        "columns" := (SELECT list(column_name) FROM (DESCRIBE FROM _epi_glm_given))
    )) AS _epi_fit
    FROM _epi_glm_groups
)
SELECT * EXCLUDE (_epi_key)
FROM (
    SELECT *, concat_ws(', ', *COLUMNS(lambda _epi_c: _epi_c <> '_epi_fit')) AS _epi_key FROM _epi_glm_fitted
)
-- The key ends in _epi_whole, which is true.
WHERE _epi_require(_epi_fit.problem IS NULL,
    concat(_epi_fit.problem, ' Group: ' || nullif(_epi_key[:-7], '') || '.'));

CREATE OR REPLACE MACRO _epi_model_terms(_epi_from, _epi_formula, _epi_by) AS TABLE
SELECT * EXCLUDE (_epi_place)
FROM (
    SELECT * EXCLUDE (_epi_whole, _epi_fit), generate_subscripts(_epi_fit.tidy, 1) AS _epi_place,
        unnest(_epi_fit.tidy, recursive := true)
    FROM _epi_glm_fits(_epi_from, _epi_formula, _epi_by)
    ORDER BY ALL
);
