-- What life tables, years lost and lifetime risks share.

-- The mean time alive in a band n years wide, for those who start it, under the constant rate m.
CREATE OR REPLACE MACRO _epi_years_in_band(m, n) AS
    CASE WHEN m * n < 1e-6 THEN n * (1 - m * n / 2) ELSE (1 - exp(-m * n)) / m END;

-- A row for each group and band of age, from x and n years wide, with d events, y person-years and the third sum c.
-- i is the mean of _epi_key_rate. source has the rows of _epi_aged, and those two.
CREATE OR REPLACE MACRO _epi_age_table(source, by_names, result, breaks, youngest, oldest) AS TABLE
WITH
_epi_groups AS MATERIALIZED (FROM _epi_sum_cells(source, by_names, [], _epi_estimate_columns(result))),
_epi_spans AS MATERIALIZED (FROM _epi_data_bands('_epi_groups', breaks, youngest, oldest)),
_epi_band_sums AS (
    SELECT _epi_group, _epi_start, fsum(_epi_count) AS d, fsum(_epi_base) AS y, fsum(_epi_time) AS c,
        fsum(_epi_key_rate * _epi_base) / nullif(y, 0) AS i
    FROM _epi_groups JOIN _epi_spans ON _epi_key_age >= _epi_start AND _epi_key_age < _epi_end
    GROUP BY ALL
),
_epi_every_band AS MATERIALIZED (
    SELECT _epi_group, _epi_start AS x, _epi_end - _epi_start AS n, coalesce(d, 0) AS d, coalesce(y, 0) AS y,
        coalesce(c, 0) AS c, i
    FROM (FROM (SELECT DISTINCT _epi_group FROM _epi_groups), _epi_spans)
    LEFT JOIN _epi_band_sums USING (_epi_group, _epi_start)
    WHERE _epi_require_time(coalesce(d, 0), y, concat('age ', _epi_start, ' in ', _epi_group_text(_epi_group)))
)
FROM _epi_every_band
WHERE (
    SELECT _epi_require(coalesce(min(x) <= youngest::DOUBLE, true),
            concat('the table starts at age ', min(x), ', which is after min_age. Give a later one.'))
        AND _epi_warn(bool_or(y = 0), concat('Estimates that need an age band with no person-time are NULL, in ',
            _epi_count_of(count(DISTINCT _epi_group) FILTER (y = 0), 'group'), ', for example ',
            min(printf('from age %g in %s', x, _epi_group_text(_epi_group))) FILTER (y = 0),
            '. Use wider age_breaks, or narrow the range with min_age and max_age.'))
    FROM _epi_every_band
);

-- The rows of _epi_aged with a third count, and a rate that may be left out.
CREATE OR REPLACE MACRO _epi_aged_thrice(given_table, first, second, third, rate_given, age_given, numbering) AS TABLE
SELECT * REPLACE (coalesce(_epi_example,
        _epi_fault(third, 0),
        CASE WHEN NOT _epi_is_omitted(rate_given) THEN _epi_fault(rate_given, 0) END) AS _epi_example),
    TRY_CAST(third AS DOUBLE) AS _epi_time, coalesce(TRY_CAST(rate_given AS DOUBLE), 0) AS _epi_key_rate
FROM _epi_aged(given_table, first, second, age_given, NULL, true, numbering);

-- True, and a warning if a group's open band has none of the events that would end it.
CREATE OR REPLACE MACRO _epi_note_endless(source) AS TABLE
SELECT _epi_warn(count(*) > 0,
    concat('The open age band has no deaths, so life in it has no end and the estimates are ',
    'NULL, in ', _epi_count_of(count(*), 'group'), ', for example ',
    min(printf('from age %g in %s', x, _epi_group_text(_epi_group))),
    '. Start that band earlier with age_breaks, or end the table with max_age.'))
FROM query_table(source) WHERE NOT isfinite(n) AND y > 0 AND d + c = 0;
