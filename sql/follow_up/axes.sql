-- An axis finds the band of a time in constant time. Bands are numbered from 0, the one below the first break.

CREATE OR REPLACE MACRO _epi_bucket(x, first, scale, top) AS
    floor(least(greatest((x - first) * scale + 1, 0e0), top));

CREATE OR REPLACE MACRO _epi_grid_step(axis, x) AS floor(x * axis['scale'] + axis['shift']);

-- A step lies within one band. On a grid it needs arithmetic alone, and runs on past both ends: clamping every record
-- costs a fifth of the time. Other breaks use buckets, each holding at most one break, or crowded and then searched.
CREATE OR REPLACE MACRO _epi_step_of(axis, x) AS
    CASE WHEN axis['on_grid'] THEN _epi_grid_step(axis, x)
    ELSE coalesce(
        axis['below'][_epi_bucket(x, axis['first'], axis['scale'], axis['top'])::BIGINT + 1]
        + (x >= axis['next'][
            _epi_bucket(x, axis['first'], axis['scale'], axis['top'])::BIGINT + 1
        ])::INTEGER,
        list_reduce(axis['strides'], lambda _epi_found, _epi_stride:
            CASE WHEN axis['cuts'][_epi_found + _epi_stride] <= x THEN _epi_found + _epi_stride
            ELSE _epi_found END)
    ) END;

CREATE OR REPLACE MACRO _epi_band_of_step(axis, number) AS
    axis['bands'][least(greatest(number, 0), len(axis['bands']) - 1)::BIGINT + 1];

CREATE OR REPLACE MACRO _epi_band(axis, x) AS _epi_band_of_step(axis, _epi_step_of(axis, x));

CREATE OR REPLACE MACRO _epi_lower_break(axis, number) AS
    CASE WHEN number > 0 THEN axis['cuts'][number]
    WHEN axis['cuts'] IS NOT NULL THEN '-inf'::DOUBLE END;

CREATE OR REPLACE MACRO _epi_require_breaks(items) AS
    _epi_require(coalesce(len(items), 0) <= 100000,
        'a list of breaks is past the limit of 100000 values. Use wider bands.')
    AND _epi_require(coalesce(len(list_filter(items, lambda _epi_b: _epi_b IS NULL OR isnan(_epi_b))), 0) = 0,
        'breaks must be numbers, or for periods dates, and none may be NULL or NaN.');

-- Finite breaks in order, without repeats. The outer lambda sorts once, not once for each break.
CREATE OR REPLACE MACRO _epi_cuts_from(items) AS
    list_transform([list_sort(list_filter(items, lambda _epi_b: isfinite(_epi_b)), 'ASC')], lambda _epi_sorted:
        list_filter(_epi_sorted, lambda _epi_c, _epi_k:
            _epi_k = 1 OR _epi_c - _epi_sorted[_epi_k - 1] > _epi_tolerance()))[1];

-- One row with three axes, from a table of _epi_age_breaks and _epi_period_breaks (NULL: left out).
-- Births between two neighbouring values of period break - age break cross the same cells in the same order.
CREATE OR REPLACE MACRO _epi_axes(source, is_calendar) AS TABLE
WITH
_epi_break_lists AS MATERIALIZED (
    SELECT *, coalesce(len(_epi_age_breaks) * len(_epi_period_breaks), 0) <= 5e6 AS _epi_has_classes
    FROM query_table(source)
    WHERE _epi_require_breaks(_epi_age_breaks) AND _epi_require_breaks(_epi_period_breaks)
        AND _epi_require_whole_months(_epi_age_breaks, is_calendar)
        AND _epi_require(NOT is_calendar OR _epi_are_multiples(_epi_period_breaks, 372),
            'with calendar dates, periods must begin on a day. '
            || 'Give dates, or whole years or months such as 2000 or 2000.5.')
),
_epi_cut_rows AS (
    SELECT 'age' AS _epi_name, unnest(_epi_age_breaks) AS _epi_cut FROM _epi_break_lists
    UNION
    SELECT 'period', unnest(_epi_period_breaks) FROM _epi_break_lists
    UNION
    SELECT 'birth', unnest(_epi_period_breaks) - _epi_age
    FROM (SELECT _epi_period_breaks, unnest(_epi_age_breaks) AS _epi_age FROM _epi_break_lists WHERE _epi_has_classes)
    UNION
    SELECT unnest(['age', 'period', 'birth']), NULL
),
_epi_distinct_cuts AS (SELECT _epi_name, _epi_cuts_from(list(_epi_cut)) AS _epi_cuts FROM _epi_cut_rows GROUP BY ALL),
_epi_spans AS (
    SELECT *, len(_epi_cuts) AS _epi_size, coalesce(_epi_cuts[1], 0) AS _epi_first,
        CASE WHEN len(_epi_cuts) > 1 THEN _epi_cuts[-1] - _epi_cuts[1] ELSE 1 END AS _epi_span
    FROM _epi_distinct_cuts
),
-- The grid is the breaks themselves if they are even, and otherwise whole years from the first, if they all lie on it.
_epi_grids AS (
    SELECT *, CASE
        -- These bounds keep grid steps few, and within the room that keys.sql gives them.
        WHEN _epi_size - 1 > 13 * _epi_span OR abs(_epi_first) > 15000 THEN NULL
        WHEN len(list_filter(_epi_cuts, lambda _epi_c, _epi_k:
            abs(_epi_c - _epi_first - (_epi_k - 1) * _epi_span / greatest(_epi_size - 1, 1)) > 1e-11)) = 0
            THEN _epi_size
        WHEN _epi_span <= 15000 AND len(list_filter(_epi_cuts, lambda _epi_c:
            abs(_epi_c - _epi_first - round(_epi_c - _epi_first)) > 1e-11)) = 0 THEN round(_epi_span) + 1
    END AS _epi_grid_size
    FROM _epi_spans
),
_epi_scales AS (
    SELECT *, CASE WHEN _epi_top > 1 THEN (_epi_top - 1) / _epi_span ELSE _epi_top / 100 END AS _epi_scale
    FROM (
        SELECT *, _epi_grid_size IS NOT NULL AS _epi_on_grid,
            coalesce(_epi_grid_size, 4096 + 2 * _epi_size)::DOUBLE AS _epi_top
        FROM _epi_grids
    )
),
_epi_buckets AS (
    SELECT *, flatten(list_transform(range(_epi_size + 1), lambda _epi_k:
        repeat([_epi_k], _epi_homes[_epi_k + 2] - _epi_homes[_epi_k + 1]))) AS _epi_below
    FROM (
        SELECT *, list_concat([-1], list_transform(_epi_cuts, lambda _epi_c:
            _epi_bucket(_epi_c + _epi_on_grid::DOUBLE / 100, _epi_first, _epi_scale, _epi_top)::BIGINT),
        [_epi_top::BIGINT + 1]) AS _epi_homes
        FROM _epi_scales
    )
),
_epi_built AS (
    SELECT _epi_name, _epi_has_classes, {
        'cuts': CASE WHEN (_epi_name = 'age' AND _epi_age_breaks IS NULL)
            OR (_epi_name = 'period' AND _epi_period_breaks IS NULL) THEN NULL ELSE _epi_cuts END,
        'on_grid': _epi_on_grid, 'first': _epi_first, 'scale': _epi_scale, 'top': _epi_top,
        'shift': 1 - _epi_first * _epi_scale, 'size': _epi_size,
        'bands': CASE WHEN _epi_on_grid THEN _epi_below[2:] ELSE range(_epi_size + 1) END,
        'below': list_transform(_epi_below, lambda _epi_c, _epi_k:
            CASE WHEN _epi_below[_epi_k + 1] - _epi_c <= 1 THEN _epi_c END),
        'next': list_transform(_epi_below, lambda _epi_c: coalesce(_epi_cuts[_epi_c + 1], 'inf'::DOUBLE)),
        'strides': list_concat([0], list_transform(range(floor(log2(_epi_size + 1))::BIGINT, -1, -1),
            lambda _epi_k: 1::BIGINT << _epi_k))
    } AS _epi_axis
    FROM _epi_buckets, _epi_break_lists
)
SELECT
    any_value(_epi_axis) FILTER (_epi_name = 'age') AS _epi_ages,
    any_value(_epi_axis) FILTER (_epi_name = 'period') AS _epi_periods,
    any_value(_epi_axis) FILTER (_epi_name = 'birth') AS _epi_classes,
    any_value(_epi_has_classes) AS _epi_has_classes,
    bool_and(_epi_name <> 'age' OR _epi_are_multiples(_epi_axis['cuts'], 1)) AS _epi_whole_ages
FROM _epi_built;

CREATE OR REPLACE MACRO _epi_break_list(given, argument) AS
    CASE WHEN _epi_require(given IS NULL OR TRY_CAST(given AS DOUBLE[]) IS NOT NULL,
        concat(argument, ' must be a list, such as [55] or range(0, 90, 5).')) THEN TRY_CAST(given AS DOUBLE[]) END;

CREATE OR REPLACE MACRO _epi_axes_from_breaks(given_ages, given_periods, is_calendar) AS TABLE
WITH _epi_given_breaks AS (
    SELECT _epi_break_list(given_ages, 'age_breaks') AS _epi_age_breaks,
        CASE WHEN given_periods IS NOT NULL THEN coalesce(_epi_read_periods, []) END AS _epi_period_breaks
    FROM (
        -- Unlike a lambda, this binds to what is no list, so that the check gets to speak.
        SELECT list(_epi_try_break(_epi_given_break, is_calendar)) AS _epi_read_periods
        FROM (SELECT unnest([given_periods], recursive := true) AS _epi_given_break)
    )
    WHERE _epi_require(given_periods IS NULL OR ends_with(typeof(given_periods), ']'),
            'period_breaks must be a list, such as [1990] or range(1980, 2030, 10).')
        AND _epi_require_quoted_date('period_breaks', given_periods)
)
FROM _epi_axes('_epi_given_breaks', is_calendar);
