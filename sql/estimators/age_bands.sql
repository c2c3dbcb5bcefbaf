-- The age bands of direct standardisation, and their weights.

CREATE OR REPLACE MACRO _epi_aged(
    given_table, first, second, age_given, weight_given, key_given, numbering
) AS TABLE
SELECT *, TRY_CAST(first AS DOUBLE) AS _epi_count, TRY_CAST(second AS DOUBLE) AS _epi_base, key_given AS _epi_key,
    first AS _epi_given_count, CASE WHEN _epi_is_label(age_given) THEN _epi_label_ends(age_given) END AS _epi_ends,
    coalesce(_epi_ends[1], _epi_group_start(TRY_CAST(age_given AS DOUBLE), numbering)) AS _epi_key_age,
    _epi_ends[2] AS _epi_key_last, numbering::VARCHAR AS _epi_key_numbering,
    TRY_CAST(weight_given AS DOUBLE) AS _epi_key_weight,
    CASE
        WHEN _epi_key_age IS NULL OR NOT coalesce(_epi_ends[1], TRY_CAST(age_given AS DOUBLE)) < 'inf'::DOUBLE
            THEN concat(_epi_label(age_given),
                ' (age is the lower bound of the band, a label such as 1-4, or a group''s number)')
        WHEN NOT (_epi_is_omitted(weight_given) OR _epi_is_amount(weight_given)) THEN _epi_label(weight_given)
        ELSE _epi_keyed_fault(first, second, key_given)
    END AS _epi_example
FROM query_table(given_table) WHERE _epi_require_numbering(numbering);

-- True, or an error if labels such as 1-4 leave a gap, overlap or stop short of the last band's end.
-- A label's last year may also be the next one's first, as in 0-5 and 5-10.
CREATE OR REPLACE MACRO _epi_require_labels_fit(source, bands) AS TABLE
WITH _epi_labelled AS (
    SELECT *, lead(_epi_key_age) OVER (ORDER BY _epi_key_age ASC, _epi_key_last ASC NULLS LAST) AS _epi_next,
        concat(_epi_key_age::INTEGER, CASE WHEN isfinite(_epi_key_last) THEN '-' || _epi_key_last::INTEGER ELSE '+' END)
            AS _epi_text
    FROM (SELECT DISTINCT _epi_key_age, _epi_key_last FROM query_table(source))
)
SELECT coalesce(bool_and(CASE
    WHEN _epi_next < _epi_key_last OR _epi_next = _epi_key_age OR (_epi_next IS NOT NULL AND _epi_end < _epi_key_last)
        THEN _epi_require(false,
        concat('the age band ', _epi_text, ' overlaps another, or one of age_breaks. Give every group the same bands.'))
    WHEN _epi_has_breaks AND isfinite(_epi_end) THEN true
    ELSE _epi_require(coalesce(least(_epi_next, _epi_end), _epi_end) <= _epi_key_last + 1,
        concat('no age band follows ', _epi_text,
        '. Add the missing band, or end the range there with max_age := ', TRY_CAST(_epi_key_last AS INTEGER) + 1, '.'))
END), true)
FROM _epi_labelled JOIN query_table(bands) ON _epi_key_age >= _epi_start AND _epi_key_age < _epi_end
WHERE _epi_key_last IS NOT NULL;

-- The data's bands within the age range, as _epi_start and _epi_end.
-- Their ages are the breaks, unless breaks are given.
CREATE OR REPLACE MACRO _epi_data_bands(source, breaks, youngest, oldest) AS TABLE
WITH
_epi_all_starts AS MATERIALIZED (
    SELECT list(DISTINCT _epi_key_age) FILTER (_epi_key_age < 'inf'::DOUBLE) AS _epi_ages_seen,
        list_sort(list_distinct(coalesce(breaks::DOUBLE[], _epi_ages_seen)), 'ASC') AS _epi_starts,
        coalesce(youngest::DOUBLE, '-inf'::DOUBLE) AS _epi_floor,
        coalesce(oldest::DOUBLE, 'inf'::DOUBLE) AS _epi_ceiling,
        min(_epi_key_age) AS _epi_lowest,
        breaks IS NULL AND count(_epi_key_weight) + count(_epi_key_last) = 0 AS _epi_inferred
    FROM query_table(source)
    HAVING count(*) > 0
        AND _epi_warn(max(_epi_key_age) = 'inf'::DOUBLE AND sum(_epi_count) FILTER (_epi_key_age = 'inf'::DOUBLE) > 0,
            concat('Left out ', _epi_count_of(sum(_epi_count) FILTER (_epi_key_age = 'inf'::DOUBLE), 'event'),
                ' of unknown age.'))
        -- Ages may be the numbers of groups. That makes no difference where each has a weight and there is no range,
        -- and is ruled out by labels, or by a range that ends among them.
        AND CASE WHEN count(_epi_key_last) > 0 OR _epi_ceiling <= list_max(_epi_ages_seen) + 1
                OR (count(_epi_key_weight) > 0 AND youngest IS NULL AND oldest IS NULL) THEN true
            ELSE _epi_settle_numbering(_epi_ages_seen, any_value(_epi_key_numbering),
                _epi_lowest = 1 OR oldest >= 30) END
),
_epi_starts_checked AS MATERIALIZED (
    FROM _epi_all_starts
    WHERE _epi_require(_epi_floor < _epi_ceiling, 'min_age must be below max_age.')
        AND _epi_require(
            len(list_filter(_epi_starts, lambda _epi_bound: _epi_bound >= _epi_floor AND _epi_bound < _epi_ceiling))
                > 0,
            concat('no age band starts between min_age and max_age. The bands start at ',
                _epi_starts[:30]::VARCHAR, '.'))
        AND _epi_require(greatest(_epi_lowest, _epi_floor) >= greatest(_epi_starts[1], 0)
            OR _epi_lowest >= greatest(_epi_starts[1], 0), concat(
            'age ', _epi_shown(_epi_lowest), ' lies below the first band. Set min_age to leave it out.'))
        AND _epi_require((_epi_floor <= _epi_starts[1] OR list_contains(_epi_starts, _epi_floor))
            AND (_epi_ceiling > _epi_starts[-1] OR list_contains(_epi_starts, _epi_ceiling)), concat(
            'min_age or max_age cuts through an age band. The bands start at ', _epi_starts[:30]::VARCHAR, '.'))
),
_epi_bands_in_range AS MATERIALIZED (
    SELECT _epi_start, coalesce(lead(_epi_start) OVER (ORDER BY _epi_start ASC), _epi_ceiling) AS _epi_end,
        CASE WHEN _epi_inferred AND isfinite(_epi_end) THEN round(_epi_end - _epi_start, 8) END AS _epi_width,
        breaks IS NOT NULL AS _epi_has_breaks
    FROM (SELECT unnest(_epi_starts) AS _epi_start, _epi_floor, _epi_ceiling, _epi_inferred FROM _epi_starts_checked)
    WHERE _epi_start >= _epi_floor AND _epi_start < _epi_ceiling
),
-- Among mostly even bands, a wider one may hide a band that has no rows.
_epi_widths_checked AS MATERIALIZED (
    SELECT true AS _epi_widths_ok
    FROM _epi_bands_in_range, (SELECT mode(_epi_width) AS _epi_usual FROM _epi_bands_in_range)
    HAVING _epi_require(2 * count(*) FILTER (_epi_width = _epi_usual) <= count(_epi_width)
        OR max(_epi_width) = min(_epi_usual), concat(
        'the age band from ', arg_max(_epi_start, _epi_width), ' to ', arg_max(_epi_end, _epi_width),
        ' is wider than most, so a band may be missing from the table. State the bands with age_breaks.'))
)
SELECT _epi_start, _epi_end FROM _epi_bands_in_range, _epi_widths_checked
WHERE (FROM _epi_require_labels_fit(source, '_epi_bands_in_range'));

-- The bands that the data and the standard share, in each stratum, with weights that sum to 1.
-- A built-in standard has as many people in one stratum as in another.
-- Ages of the standard below the data's first band make a band of their own, which then shows as empty.
CREATE OR REPLACE MACRO _epi_standard_bands(source, standard, breaks, youngest, oldest) AS TABLE
WITH
_epi_aged_cells AS NOT MATERIALIZED (FROM query_table(source)),
_epi_own_bands AS MATERIALIZED (FROM _epi_data_bands('_epi_aged_cells', breaks, youngest, oldest)),
_epi_whole_standard AS MATERIALIZED (
    SELECT _epi_stratum, _epi_key_age AS _epi_from_age, min(_epi_key_weight) AS _epi_people FROM _epi_aged_cells
    WHERE standard IS NULL AND _epi_key_age < 'inf'::DOUBLE
    GROUP BY _epi_stratum, _epi_key_age
    HAVING _epi_require(count(DISTINCT _epi_key_weight) <= 1, concat(
        'weight must be the same in every row of an age band, but at age ', _epi_key_age, ' it runs from ',
        min(_epi_key_weight), ' to ', max(_epi_key_weight), '. Join one standard to the table by age, ',
        'and if it differs by sex too, name that column in adjust.'))
    UNION ALL
    SELECT _epi_stratum, _epi_age, _epi_weight
    FROM epi_standard_populations() AS _epi_built_in(_epi_name, _epi_age, _epi_weight),
        (SELECT DISTINCT _epi_stratum FROM _epi_aged_cells)
    WHERE _epi_name = standard::VARCHAR AND (
        SELECT _epi_require(standard IS NULL OR count(*) FILTER (regexp_matches(_epi_stratum::VARCHAR, ': NULL,')) = 0,
                'a column of adjust has missing values, which would get a share of the standard. Filter them out.')
            AND _epi_warn(standard IS NOT NULL AND count(DISTINCT _epi_stratum) > 2, concat('Each of the ',
                count(DISTINCT _epi_stratum), ' levels of adjust gets an equal share of the standard. ',
                'Filter out any that means unknown, or give your own weight.'))
        FROM _epi_aged_cells
    )
),
_epi_used_standard AS MATERIALIZED (
    FROM _epi_whole_standard
    WHERE _epi_from_age >= coalesce(youngest, '-inf'::DOUBLE) AND _epi_from_age < coalesce(oldest, 'inf'::DOUBLE)
),
-- A band of the data must be a run of the standard's bands, or lie within one.
_epi_misfits AS (
    SELECT _epi_start, _epi_end FROM _epi_own_bands, (SELECT list(_epi_from_age) AS _epi_cuts FROM _epi_whole_standard)
    WHERE (NOT list_contains(_epi_cuts, _epi_start) AND _epi_start = (SELECT min(_epi_start) FROM _epi_own_bands))
        OR (standard IS NOT NULL AND _epi_end = oldest AND NOT list_contains(_epi_cuts, _epi_end))
        OR (len(list_filter(_epi_cuts, lambda _epi_cut: _epi_cut > _epi_start AND _epi_cut < _epi_end)) > 0
            AND NOT list_has_all(list_append(_epi_cuts, 'inf'::DOUBLE), [_epi_start, _epi_end]))
),
_epi_standard_checked AS MATERIALIZED (
    SELECT _epi_population
    FROM (SELECT count(*) AS _epi_cell_count, count(_epi_key_weight) > 0 AS _epi_has_weights FROM _epi_aged_cells),
        (SELECT sum(_epi_people) AS _epi_population FROM _epi_used_standard),
        (SELECT min(concat(_epi_start, ' to ', _epi_end)) AS _epi_misfit FROM _epi_misfits),
        (SELECT list_sort(list(DISTINCT _epi_name), 'ASC') AS _epi_known
            FROM epi_standard_populations() AS _epi_built_in(_epi_name))
    WHERE CASE
        WHEN _epi_cell_count = 0 THEN true
        WHEN _epi_has_weights = (standard IS NOT NULL) THEN _epi_require(false,
            'give either standard, such as ''who2000'', or weight, a column of standard populations.')
        WHEN standard IS NOT NULL AND NOT _epi_require_choice('standard', standard, _epi_known) THEN false
        WHEN _epi_has_weights AND breaks IS NOT NULL
            THEN _epi_require(false, 'age_breaks goes with standard. With weight, each age is a band.')
        ELSE _epi_require(_epi_misfit IS NULL,
            concat('the age band ', _epi_misfit, ' cuts through a band of the standard. ',
                'Use breaks that the standard has (see epi_standard_populations), or your own weight.'))
            AND _epi_require(_epi_population > 0, 'the standard has no weight in this age range.')
    END
),
_epi_collapsed AS (
    SELECT _epi_stratum, coalesce(_epi_start, _epi_first_age) AS _epi_band_start, sum(_epi_people) AS _epi_people
    FROM (SELECT *, min(_epi_from_age) OVER () AS _epi_first_age FROM _epi_used_standard) AS _epi_standard_rows
    ASOF LEFT JOIN _epi_own_bands ON _epi_from_age >= _epi_start
    GROUP BY ALL
)
SELECT _epi_stratum, _epi_band_start AS _epi_start, _epi_end, _epi_people / _epi_population AS _epi_weight
FROM _epi_collapsed JOIN (
    SELECT *, coalesce(lead(_epi_band_start) OVER (ORDER BY _epi_band_start ASC), oldest::DOUBLE, 'inf'::DOUBLE)
        AS _epi_end
    FROM (SELECT DISTINCT _epi_band_start FROM _epi_collapsed)
) USING (_epi_band_start), _epi_standard_checked;
