-- An argument that was left out is a bare NULL. Its name tells it from a column that holds only NULLs.
CREATE OR REPLACE MACRO _epi_is_omitted(_epi_value) AS typeof(_epi_value) = '"NULL"' AND alias(_epi_value) = 'NULL';

-- Any setting but a plain no hides records, so that a misspelt yes is safe.
CREATE OR REPLACE MACRO _epi_hides() AS
    coalesce(lower(getvariable('epi_hide_records')::VARCHAR) NOT IN ('0', 'false', 'no', 'off'), false);

-- Every value that a message takes from the caller's rows goes through here.
CREATE OR REPLACE MACRO _epi_shown(_epi_value) AS CASE WHEN _epi_hides() THEN '(hidden)' ELSE _epi_value::VARCHAR END;

CREATE OR REPLACE MACRO _epi_named(_epi_title, _epi_value) AS
    _epi_title || ' = ' || coalesce(_epi_shown(_epi_value), 'NULL');

-- The caller's column or expression with its value, for messages: born = 1934-04-01.
CREATE OR REPLACE MACRO _epi_label(_epi_value) AS _epi_named(alias(_epi_value), _epi_value);

CREATE OR REPLACE MACRO _epi_count_of(_epi_count, _epi_noun) AS
    concat(_epi_count::BIGINT, ' ', _epi_noun, CASE WHEN _epi_count <> 1 THEN 's' END);

-- The checks below are true or raise. Call them in WHERE: in an unselected column they never run.
CREATE OR REPLACE MACRO _epi_require(_epi_condition, _epi_message) AS
    CASE WHEN _epi_condition THEN true ELSE error('sqlepi: ' || _epi_message) END;

-- True, and a warning in DuckDB's log if the condition holds. Its shell prints those, and sqlepi passes them on.
CREATE OR REPLACE MACRO _epi_warn(_epi_condition, _epi_message) AS
    CASE WHEN _epi_condition THEN write_log('sqlepi: ' || _epi_message, level := 'warning', log_type := 'sqlepi') IS NULL
    ELSE true END;

CREATE OR REPLACE MACRO _epi_require_choice(_epi_argument, _epi_value, _epi_choices) AS
    _epi_require(list_contains(_epi_choices, _epi_value::VARCHAR), concat(
        _epi_argument, ' must be one of ''', list_aggr(_epi_choices, 'string_agg', ''', '''),
        ''', not ''', _epi_value, '''.'
    ));

-- 2020-12-31 is 1977, and 31/12/2020 is nearly 0. DuckDB 2.0 has done the first step by the time it names them.
CREATE OR REPLACE MACRO _epi_require_quoted_date(_epi_argument, _epi_value) AS
    _epi_require(NOT regexp_matches(alias(_epi_value),
        '^(list_value\()?\(\(?[12]\d{3} - \d\d?\)( - \d\d?\))?(,|\)?$)|^\([(\d. /)CASTDOUBLE]+ / CAST\([12]\d{3} AS DOUBLE\)\)$'),
        concat(_epi_argument, ' looks like a date without quotes, which SQL reads as arithmetic. Write DATE ''2020-12-31''.'));

CREATE OR REPLACE MACRO _epi_require_column(_epi_argument, _epi_value) AS
    _epi_require(NOT starts_with(alias(_epi_value), '''') OR NOT regexp_matches(alias(_epi_value), '^''[^'']*''$'), concat(
        _epi_argument, ' := ', alias(_epi_value), ' is the same text in every row. Name the column without single quotes.'));

CREATE OR REPLACE MACRO _epi_require_level(_epi_level) AS
    _epi_require(_epi_level > 0 AND _epi_level < 1, concat(
        'level must lie between 0 and 1, not ', _epi_level, '. For a 95% interval write 0.95.'
    ));

CREATE OR REPLACE MACRO _epi_require_per(_epi_per) AS
    _epi_require(_epi_per > 0 AND isfinite(_epi_per::DOUBLE), concat(
        'per must be a positive number, such as 100000, not ', coalesce(_epi_per::VARCHAR, 'NULL'), '.'
    ));
