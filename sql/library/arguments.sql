-- An argument that was left out is a bare NULL. Its name tells it from a column that holds only NULLs.
CREATE OR REPLACE MACRO _epi_is_omitted(value) AS typeof(value) = '"NULL"' AND alias(value) = 'NULL';

CREATE OR REPLACE MACRO _epi_is_absent(value) AS
    value IS NULL OR (typeof(value) IN ('DOUBLE', 'FLOAT') AND isnan(TRY_CAST(value AS DOUBLE)));

-- Any setting but a plain no hides records, so that a misspelt yes is safe.
CREATE OR REPLACE MACRO _epi_hides() AS
    coalesce(lower(getvariable('epi_hide_records')::VARCHAR) NOT IN ('0', 'false', 'no', 'off'), false);

-- Every value that a message takes from the caller's rows goes through here.
CREATE OR REPLACE MACRO _epi_shown(value) AS CASE WHEN _epi_hides() THEN '(hidden)' ELSE value::VARCHAR END;

CREATE OR REPLACE MACRO _epi_named(title, value) AS
    title || ' = ' || coalesce(_epi_shown(value), 'NULL');

-- The caller's column or expression with its value, for messages: born = 1934-04-01.
CREATE OR REPLACE MACRO _epi_label(value) AS _epi_named(alias(value), value);

CREATE OR REPLACE MACRO _epi_given_label(value) AS CASE WHEN NOT _epi_is_omitted(value) THEN _epi_label(value) END;

CREATE OR REPLACE MACRO _epi_count_of(count, noun) AS
    concat(count::BIGINT, ' ', noun, CASE WHEN count <> 1 THEN 's' END);

-- The checks below are true or raise. Call them in WHERE: in an unselected column they never run.
CREATE OR REPLACE MACRO _epi_require(condition, message) AS
    CASE WHEN condition THEN true ELSE error('sqlepi: ' || message) END;

-- True, and a warning in DuckDB's log if the condition holds. Its shell prints those, and sqlepi passes them on.
CREATE OR REPLACE MACRO _epi_warn(condition, message) AS
    CASE WHEN condition THEN write_log('sqlepi: ' || message, level := 'warning', log_type := 'sqlepi') IS NULL
    ELSE true END;

CREATE OR REPLACE MACRO _epi_require_choice(argument, value, choices) AS
    _epi_require(list_contains(choices, value::VARCHAR), concat(
        argument, ' must be one of ''', list_aggr(choices, 'string_agg', ''', '''),
        ''', not ''', value, '''.'
    ));

-- Without quotes a date is arithmetic: 2020-12-31 comes to 1977. It is known by the expression's name,
-- in which DuckDB 2.0 has already done the first subtraction.
CREATE OR REPLACE MACRO _epi_require_quoted_date(argument, value) AS
    _epi_require(NOT regexp_matches(alias(value),
        '^(list_value\()?\(\(?[12]\d{3} - \d\d?\)( - \d\d?\))?(,|\)?$)'
        || '|^\([(\d. /)CASTDOUBLE]+ / CAST\([12]\d{3} AS DOUBLE\)\)$'),
        concat(argument,
            ' looks like a date without quotes, which SQL reads as arithmetic. Write DATE ''2020-12-31''.'));

CREATE OR REPLACE MACRO _epi_require_column(argument, value) AS
    _epi_require(NOT starts_with(alias(value), '''') OR NOT regexp_matches(alias(value), '^''[^'']*''$'), concat(
        argument, ' := ', alias(value), ' is the same text in every row. Name the column without single quotes.'));

CREATE OR REPLACE MACRO _epi_require_level(level) AS
    _epi_require(level > 0 AND level < 1, concat(
        'level must lie between 0 and 1, not ', level, '. For a 95% interval write 0.95.'
    ));

CREATE OR REPLACE MACRO _epi_require_per(per) AS
    _epi_require(per > 0 AND isfinite(per::DOUBLE), concat(
        'per must be a positive number, such as 100000, not ', coalesce(per::VARCHAR, 'NULL'), '.'
    ));
