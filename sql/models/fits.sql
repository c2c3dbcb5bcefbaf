CREATE OR REPLACE MACRO _epi_model_number(argument, value) AS
    coalesce(TRY_CAST(value AS DOUBLE), CASE WHEN value IS NOT NULL THEN error(concat(
        'sqlepi: ', argument, ' must be a number, but ', _epi_label(value), '. ', _epi_remedy(_epi_label(value)))) END);

-- A variable, so that reading the library again does not undo it.
CREATE OR REPLACE MACRO _epi_has_python() AS getvariable('epi_has_python');

CREATE OR REPLACE MACRO _epi_term_columns() AS [
    'term', 'estimate', 'conf_low', 'conf_high', 'coef', 'std_error', 'statistic', 'df', 'p_value', 'level',
    'method', 'status', 'n', 'n_dropped', 'deviance', 'df_residual'
];

CREATE OR REPLACE MACRO _epi_is_model_extra(name) AS
    regexp_full_match(name, '_epi_(person_time|weights|cluster|origin|background|cause|absorb_\d+|model_[a-z]+)');

-- The caller's table, which has _epi_options and other working columns added, with what a fit needs packed in _epi_row.
-- That is each column whose name is a word of the formula: more would keep equal records apart.
CREATE OR REPLACE MACRO _epi_model_rows(source, model_formula, by_names) AS TABLE
WITH _epi_model_packed AS NOT MATERIALIZED (
    SELECT COLUMNS(lambda _epi_c: NOT _epi_is_model_extra(_epi_c)), struct_pack(*COLUMNS(lambda _epi_c:
        regexp_matches(model_formula, concat('(^|[^\w.])', regexp_escape(_epi_c), '($|[^\w.])'), 'i')
        OR _epi_is_model_extra(_epi_c)
    )) AS _epi_row
    FROM query_table(source)
)
FROM _epi_select('_epi_model_packed', _epi_names(by_names), 'by', _epi_term_columns());

-- The same with equal records pooled, and their number in the row's _epi_n.
CREATE OR REPLACE MACRO _epi_pooled_model_rows(source, model_formula, by_names) AS TABLE
SELECT * EXCLUDE (_epi_n) REPLACE (struct_insert(_epi_row, _epi_n := _epi_n) AS _epi_row)
FROM (
    SELECT * EXCLUDE (_epi_options), any_value(_epi_options) AS _epi_options, count(*) AS _epi_n
    FROM _epi_model_rows(source, model_formula, by_names) GROUP BY ALL
);

-- The terms of each group's fit to the rows of source. given is the table that they were packed from.
-- What else a model has for a row is in the list _epi_numbers.
CREATE OR REPLACE MACRO _epi_fitted_rows(source, given, model_formula, most, too_many, absorbed := []) AS TABLE
WITH
_epi_model_given AS NOT MATERIALIZED (FROM query_table(given)),
-- The check is worked out as the query is bound, and so before DuckDB misses the function below.
_epi_model_limited AS MATERIALIZED (
    FROM query_table(source) WHERE (FROM query(CASE WHEN _epi_require(_epi_has_python(),
        'this macro needs Python. Run it in `sqlepi shell`, or after sqlepi.register(con) in Python. '
        || 'For adjusted rate ratios and SIR regression in plain SQL, use epi_poisson.') THEN 'SELECT true' END))
    LIMIT most + 1
),
_epi_model_groups AS (
    SELECT * EXCLUDE (_epi_row), list(_epi_row) AS _epi_rows
    FROM (
        SELECT *, true AS _epi_whole FROM _epi_model_limited
        WHERE (SELECT _epi_require(count(*) <= most, concat('a model in SQL takes at most ', most, ' ', too_many,
            ', or fit it from Python or the command line.')) FROM _epi_model_limited)
    )
    GROUP BY ALL
    -- With no rows there is no group to raise the error, so this empty branch does.
    UNION ALL BY NAME
    SELECT true AS _epi_whole FROM _epi_model_limited HAVING NOT _epi_require(count(*) > 0, 'there are no rows to fit.')
),
_epi_model_fitted AS MATERIALIZED (
    SELECT * EXCLUDE (_epi_rows, _epi_options), _epi_glm_needs_python(_epi_rows, struct_insert(_epi_options,
        formula := model_formula, hide := _epi_hides(), absorb := (FROM _epi_name_row(absorbed::VARCHAR[])),
        "columns" := (SELECT list(column_name) FROM (DESCRIBE FROM _epi_model_given))
    )) AS _epi_fit
    FROM _epi_model_groups
)
SELECT * EXCLUDE (_epi_place)
FROM (
    SELECT * EXCLUDE (_epi_whole, _epi_key, _epi_fit), generate_subscripts(_epi_fit.tidy, 1) AS _epi_place,
        unnest(_epi_fit.tidy, recursive := true), _epi_fit.numbers[_epi_place] AS _epi_numbers
    FROM (SELECT *, concat_ws(', ', *COLUMNS(lambda _epi_c: _epi_c <> '_epi_fit')) AS _epi_key FROM _epi_model_fitted)
    -- The key ends in _epi_whole, which is true.
    WHERE _epi_require(_epi_fit.problem IS NULL,
        concat(_epi_fit.problem, ' Group: ' || _epi_shown(nullif(_epi_key[:-7], '')) || '.'))
        AND _epi_warn(_epi_fit.note IS NOT NULL,
            concat(_epi_fit.note, ' Group: ' || _epi_shown(nullif(_epi_key[:-7], '')) || '.'))
    ORDER BY ALL ASC NULLS LAST
);

CREATE OR REPLACE MACRO _epi_fitted_terms(source, given, model_formula, most, too_many, absorbed := []) AS TABLE
SELECT * EXCLUDE (_epi_numbers) FROM _epi_fitted_rows(source, given, model_formula, most, too_many, absorbed);

-- Those rows under a model's own columns, which are SQL, after the by columns.
CREATE OR REPLACE MACRO _epi_model_result(fitted, by_names, own) AS TABLE
WITH _epi_model_terms AS NOT MATERIALIZED (FROM query_table(fitted))
FROM query(concat('SELECT ', _epi_for_each(_epi_unique(_epi_names(by_names)), '?, '), own, ' FROM _epi_model_terms'));
