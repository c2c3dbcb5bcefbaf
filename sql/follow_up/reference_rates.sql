-- `match` values compare as text, so that 1, 1.0 and '1' are one value and 1 against 'M' is no cast error.
CREATE OR REPLACE MACRO _epi_match_text(value) AS
    CASE WHEN _epi_is_number(value) THEN regexp_replace(value::VARCHAR, '(\.\d*[1-9])0+$|\.0+$', '\1')
    ELSE value::VARCHAR END;

CREATE OR REPLACE MACRO _epi_quoted(text) AS coalesce('''' || text || '''', 'NULL');

CREATE OR REPLACE MACRO _epi_with_match(source, names) AS TABLE
WITH _epi_unmatched AS NOT MATERIALIZED (FROM query_table(source))
FROM query(concat(
    'SELECT *, concat_ws('', '', ',
    _epi_for_each(names, '_epi_quoted(_epi_match_text(?)), '),
    'NULL) AS _epi_match, [', _epi_for_each(names, '_epi_match_text(?), '),
    ']::VARCHAR[] AS _epi_match_values FROM _epi_unmatched'
));

CREATE OR REPLACE MACRO _epi_rate_number(value) AS
    coalesce(TRY_CAST(value AS DOUBLE), CASE WHEN value IS NOT NULL THEN error(concat(
        'sqlepi: the rate is not a number in some rows, for example ', _epi_label(value),
        '. Write NULL where there is no rate.')) END);

-- The checked rows of a rate table: _epi_match, _epi_age_start, _epi_period_start and _epi_rate.
CREATE OR REPLACE MACRO _epi_rate_rows(
    given_table, value, age_given, period_given, names, is_calendar, numbering, kind, per
) AS TABLE
WITH
_epi_rate_bounds AS NOT MATERIALIZED (
    SELECT
        *,
        CASE WHEN _epi_is_omitted(age_given) THEN '-inf'::DOUBLE
            ELSE _epi_group_start(TRY_CAST(age_given AS DOUBLE), numbering) END AS _epi_age_start,
        CASE WHEN _epi_is_omitted(period_given) THEN '-inf'::DOUBLE ELSE _epi_try_break(period_given, is_calendar) END
            AS _epi_period_start
    FROM query_table(given_table)
),
_epi_rates_read AS NOT MATERIALIZED (
    SELECT
        *,
        TRY_CAST(value AS DOUBLE) AS _epi_rate, concat(alias(value)) AS _epi_rate_name,
        numbering::VARCHAR AS _epi_age_groups,
        NOT _epi_is_omitted(age_given) AS _epi_by_age, NOT _epi_is_omitted(period_given) AS _epi_by_period,
        NOT coalesce(_epi_age_start <= 150 AND _epi_period_start < 'inf'::DOUBLE, false) AS _epi_bad_bound,
        value IS NOT NULL AND NOT coalesce(_epi_rate >= 0 AND isfinite(_epi_rate), false) AS _epi_bad_rate,
        CASE WHEN _epi_bad_bound OR _epi_bad_rate THEN concat_ws(', ',
            CASE WHEN NOT _epi_is_omitted(age_given) THEN _epi_label(age_given) END,
            CASE WHEN NOT _epi_is_omitted(period_given) THEN _epi_label(period_given) END,
            _epi_label(value)) END AS _epi_example
    FROM _epi_rate_bounds
    -- The group of unknown age has no rate to give.
    WHERE _epi_require_numbering(numbering) AND (numbering IS NULL OR _epi_age_start IS DISTINCT FROM 'inf'::DOUBLE)
),
_epi_rates_narrowed AS NOT MATERIALIZED (
    FROM _epi_select('_epi_rates_read', names, 'match (in the rates)', []::VARCHAR[])
),
_epi_rates_keyed AS MATERIALIZED (SELECT COLUMNS('^_epi_') FROM _epi_with_match('_epi_rates_narrowed', names)),
_epi_rates_checked AS MATERIALIZED (
    SELECT true AS _epi_rates_ok FROM _epi_rates_keyed
    HAVING _epi_require(count(_epi_rate) > 0 OR bool_or(_epi_bad_rate),
        'the rate table has no rates. Name their column with rate := ...')
        AND _epi_require(count(*) FILTER (_epi_bad_bound) = 0, concat(
            'rate_age or rate_period is missing, not a number or an age over 150 in ',
            _epi_count_of(count(*) FILTER (_epi_bad_bound), 'row'),
            ' of the rates, for example ', min(_epi_example) FILTER (_epi_bad_bound),
            '. Give each band''s lower bound, in years. `sqlepi rates FILE` makes those of labels such as 0-4.'))
        AND _epi_require(count(*) FILTER (_epi_bad_rate) = 0, concat(
            CASE WHEN bool_or(_epi_bad_rate AND _epi_rate IS NULL) THEN 'the rate is not a number in '
                ELSE 'the rate is negative or not finite in ' END,
            _epi_count_of(count(*) FILTER (_epi_bad_rate), 'row'),
            ', for example ', min(_epi_example) FILTER (_epi_bad_rate), '. Write NULL where there is no rate.'))
        AND _epi_settle_rates(any_value(_epi_rate_name), median(_epi_rate), max(_epi_rate), kind, per)
),
_epi_rates_passed AS NOT MATERIALIZED (FROM _epi_rates_keyed, _epi_rates_checked)
FROM _epi_as_rates('_epi_rates_passed', kind, per);

-- A rate table's lower bounds as breaks, closed by max_age and by the end of the last period.
CREATE OR REPLACE MACRO _epi_axes_from_rates(source, oldest, is_calendar) AS TABLE
WITH _epi_rate_breaks AS (
    SELECT
        CASE WHEN _epi_by_age OR oldest IS NOT NULL THEN list_concat(
            list_filter(_epi_age_starts, lambda _epi_start: _epi_start < coalesce(oldest, 'inf'::DOUBLE)),
            [coalesce(oldest, 'inf'::DOUBLE)]) END AS _epi_age_breaks,
        CASE WHEN _epi_by_period
            THEN list_append(_epi_period_starts, 2 * _epi_period_starts[-1] - _epi_period_starts[-2]) END
            AS _epi_period_breaks
    FROM (
        SELECT list(DISTINCT _epi_age_start) AS _epi_age_starts,
            list_sort(list(DISTINCT _epi_period_start), 'ASC') AS _epi_period_starts,
            bool_or(_epi_by_age) AS _epi_by_age, bool_or(_epi_by_period) AS _epi_by_period
        FROM query_table(source)
    )
    WHERE _epi_require(NOT coalesce(_epi_by_period AND len(_epi_period_starts) = 1, false),
        'the rates have one period, so its width is unknown. Leave out rate_period to use them for all years, '
        || 'or add a row with a NULL rate where the period ends.')
)
FROM _epi_axes('_epi_rate_breaks', is_calendar);
