-- Cumulative exposure. Spells become stretches that do not overlap, over each of which an _epi_amount builds up evenly.

CREATE OR REPLACE MACRO _epi_merged_stretches(spells) AS TABLE
SELECT _epi_id, greatest(_epi_start, _epi_reach) AS _epi_opens, _epi_stop AS _epi_closes,
    _epi_closes - _epi_opens AS _epi_amount
FROM _epi_with_reach(spells);

-- The rate steps up at each start and down at each stop. A dose that takes no time is a jump instead.
CREATE OR REPLACE MACRO _epi_added_stretches(spells) AS TABLE
WITH
_epi_rated AS NOT MATERIALIZED (
    SELECT *, _epi_stop - _epi_start <= _epi_tolerance() AS _epi_at_once,
        CASE WHEN _epi_role = 'duration' THEN 1 ELSE TRY_CAST(_epi_value AS DOUBLE) END AS _epi_size,
        CASE WHEN _epi_at_once THEN 0 WHEN _epi_role = 'dose' THEN _epi_size / (_epi_stop - _epi_start)
            ELSE _epi_size END AS _epi_rate
    FROM query_table(spells)
),
_epi_steps AS NOT MATERIALIZED (
    SELECT _epi_id, CASE WHEN _epi_up OR _epi_at_once THEN _epi_start ELSE _epi_stop END AS _epi_opens,
        CASE WHEN _epi_up THEN _epi_rate ELSE -_epi_rate END AS _epi_step,
        CASE WHEN _epi_up AND _epi_at_once AND _epi_role = 'dose' THEN _epi_size ELSE 0 END AS _epi_jump
    FROM _epi_rated, (VALUES (false), (true)) AS _epi_sides(_epi_up)
)
SELECT _epi_id, _epi_opens, lead(_epi_opens) OVER _epi_so_far AS _epi_closes,
    _epi_jump + sum(_epi_step) OVER _epi_so_far * (_epi_closes - _epi_opens) AS _epi_amount
FROM _epi_steps
WINDOW _epi_so_far AS (PARTITION BY _epi_id ORDER BY _epi_opens ASC, _epi_jump DESC ROWS UNBOUNDED PRECEDING);

CREATE OR REPLACE MACRO _epi_cumulative_segments(stretches, members, breaks, dates) AS TABLE
WITH
-- Round-off must not keep a total from reaching its threshold, and 0 is passed by any exposure at all.
_epi_thresholds AS (
    SELECT _epi_level, greatest(_epi_level * (1 - 1e-8), 1e-300) AS _epi_reached
    FROM (SELECT DISTINCT unnest(_epi_break_list(breaks, 'breaks')) AS _epi_level)
),
_epi_totals AS NOT MATERIALIZED (
    SELECT *, sum(_epi_amount) OVER (PARTITION BY _epi_id ORDER BY _epi_opens ASC, _epi_closes ASC NULLS LAST
        ROWS UNBOUNDED PRECEDING) AS _epi_total
    FROM query_table(stretches) WHERE _epi_amount > 0
),
_epi_exact_crossings AS NOT MATERIALIZED (
    SELECT _epi_id, _epi_level,
        _epi_closes - (_epi_closes - _epi_opens) * greatest(_epi_total - _epi_level, 0) / _epi_amount AS _epi_time
    FROM _epi_totals JOIN _epi_thresholds ON _epi_reached <= _epi_total AND _epi_reached > _epi_total - _epi_amount
),
_epi_crossings AS NOT MATERIALIZED (
    SELECT _epi_id, _epi_level, CASE WHEN _epi_is_calendar(dates)
        THEN 1970 + ceil((_epi_time - 1970) * 365.25e0 - 1e-5) / 365.25e0 ELSE _epi_time END AS _epi_from
    FROM _epi_exact_crossings
)
FROM _epi_segments_between('_epi_crossings', members, '-inf'::DOUBLE);
