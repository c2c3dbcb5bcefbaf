-- Each kind of exposure as segments: _epi_level holds from _epi_from to _epi_to. They cover all of a person's time,
-- which runs from -1e6 to 1e6. Spells have _epi_id, _epi_start, _epi_stop, _epi_value and _epi_role.

CREATE OR REPLACE MACRO _epi_segments_between(_epi_changes, _epi_members, _epi_initial) AS TABLE
SELECT *, lead(_epi_from, 1, 1e6) OVER (PARTITION BY _epi_id ORDER BY _epi_from ASC, _epi_level ASC NULLS LAST) AS _epi_to
FROM (
    FROM query_table(_epi_changes)
    UNION ALL BY NAME
    SELECT _epi_id, -1e6 AS _epi_from, _epi_initial AS _epi_level FROM query_table(_epi_members)
);

CREATE OR REPLACE MACRO _epi_ever_segments(_epi_spells, _epi_members) AS TABLE
SELECT _epi_id, unnest([-1e6, _epi_first]) AS _epi_from, unnest([_epi_first, 1e6]) AS _epi_to, unnest([false, true]) AS _epi_level
FROM (
    SELECT _epi_id, min(_epi_start) AS _epi_first
    FROM (SELECT _epi_id, _epi_start FROM query_table(_epi_spells) UNION ALL SELECT _epi_id, 1e6 FROM query_table(_epi_members))
    GROUP BY _epi_id
);

-- _epi_reach is the latest stop among the person's earlier spells.
CREATE OR REPLACE MACRO _epi_with_reach(_epi_spells) AS TABLE
SELECT *, coalesce(max(_epi_stop) OVER (
    PARTITION BY _epi_id ORDER BY _epi_start ASC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), -1e6) AS _epi_reach
FROM query_table(_epi_spells);

-- A spell that starts beyond the reach of all earlier ones ends a gap. One at the end of time closes the last gap.
CREATE OR REPLACE MACRO _epi_current_segments(_epi_spells, _epi_members) AS TABLE
WITH
_epi_closed_spells AS NOT MATERIALIZED (
    SELECT _epi_id, _epi_start, _epi_stop FROM query_table(_epi_spells)
    UNION ALL
    SELECT _epi_id, 1e6, 1e6 FROM query_table(_epi_members)
),
_epi_gaps AS NOT MATERIALIZED (
    SELECT _epi_id, _epi_reach, _epi_start, lead(_epi_reach, 1, 1e6) OVER (PARTITION BY _epi_id ORDER BY _epi_reach ASC, _epi_start ASC) AS _epi_next
    FROM _epi_with_reach('_epi_closed_spells') WHERE _epi_start - _epi_reach > 1e-9
)
SELECT _epi_id,
    CASE WHEN _epi_on THEN _epi_start ELSE _epi_reach END AS _epi_from,
    CASE WHEN _epi_on THEN _epi_next ELSE _epi_start END AS _epi_to,
    CASE WHEN _epi_on THEN 'current' WHEN _epi_reach = -1e6 THEN 'never' ELSE 'former' END AS _epi_level
FROM _epi_gaps, (VALUES (false), (true)) AS _epi_sides(_epi_on);

-- A value holds until the next one, or for _epi_life if that is not 0.
CREATE OR REPLACE MACRO _epi_latest_segments(_epi_spells, _epi_members, _epi_ties, _epi_life, _epi_dates) AS TABLE
WITH
_epi_readings AS NOT MATERIALIZED (
    SELECT _epi_id, _epi_start AS _epi_from, _epi_value AS _epi_level FROM _epi_untied(_epi_spells, _epi_ties)
),
_epi_held AS NOT MATERIALIZED (
    SELECT *, CASE WHEN _epi_life > 0 AND _epi_level IS NOT NULL
        THEN least(_epi_from + _epi_moment(_epi_dates) + _epi_life, _epi_to) ELSE _epi_to END AS _epi_expiry
    FROM _epi_segments_between('_epi_readings', _epi_members, NULL)
)
SELECT _epi_id, unnest([_epi_from, _epi_expiry]) AS _epi_from, unnest([_epi_expiry, _epi_to]) AS _epi_to,
    unnest([_epi_level, NULL]) AS _epi_level
FROM _epi_held;

-- Each spell waits for those before it to end, and keeps its length.
CREATE OR REPLACE MACRO _epi_queued(_epi_spells) AS TABLE
SELECT _epi_id, _epi_value, _epi_role, _epi_before + _epi_free AS _epi_start, _epi_before + _epi_free + _epi_length AS _epi_stop
FROM (
    SELECT *, max(_epi_start - _epi_before) OVER (
        PARTITION BY _epi_id ORDER BY _epi_start ASC, _epi_stop ASC, _epi_value ASC NULLS LAST, _epi_before ASC ROWS UNBOUNDED PRECEDING) AS _epi_free
    FROM (
        SELECT *, _epi_stop - _epi_start AS _epi_length, sum(_epi_length) OVER (
            PARTITION BY _epi_id ORDER BY _epi_start ASC, _epi_stop ASC, _epi_value ASC NULLS LAST ROWS UNBOUNDED PRECEDING) - _epi_length AS _epi_before
        FROM query_table(_epi_spells)
    )
);
