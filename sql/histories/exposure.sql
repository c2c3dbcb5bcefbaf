-- Each kind of exposure as segments: _epi_level holds from _epi_from to _epi_to. They cover all of a person's time,
-- from -_epi_forever() to _epi_forever(). Spells have _epi_id, _epi_start, _epi_stop, _epi_value and _epi_role.

CREATE OR REPLACE MACRO _epi_segments_between(changes, members, initial) AS TABLE
SELECT *, lead(_epi_from, 1, _epi_forever())
    OVER (PARTITION BY _epi_id ORDER BY _epi_from ASC, _epi_level ASC NULLS LAST) AS _epi_to
FROM (
    FROM query_table(changes)
    UNION ALL BY NAME
    SELECT _epi_id, -_epi_forever() AS _epi_from, initial AS _epi_level FROM query_table(members)
);

CREATE OR REPLACE MACRO _epi_ever_segments(spells, members) AS TABLE
SELECT _epi_id, unnest([-_epi_forever(), _epi_first]) AS _epi_from, unnest([_epi_first, _epi_forever()]) AS _epi_to,
    unnest([false, true]) AS _epi_level
FROM (
    SELECT _epi_id, min(_epi_start) AS _epi_first
    FROM (
        SELECT _epi_id, _epi_start FROM query_table(spells)
        UNION ALL SELECT _epi_id, _epi_forever() FROM query_table(members)
    )
    GROUP BY _epi_id
);

-- _epi_reach is the latest stop among the person's earlier spells.
CREATE OR REPLACE MACRO _epi_with_reach(spells) AS TABLE
SELECT *, coalesce(max(_epi_stop) OVER (
    PARTITION BY _epi_id ORDER BY _epi_start ASC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING),
    -_epi_forever()) AS _epi_reach
FROM query_table(spells);

-- A spell that starts beyond the reach of all earlier ones ends a gap. One at the end of time closes the last gap.
CREATE OR REPLACE MACRO _epi_current_segments(spells, members) AS TABLE
WITH
_epi_closed_spells AS NOT MATERIALIZED (
    SELECT _epi_id, _epi_start, _epi_stop FROM query_table(spells)
    UNION ALL
    SELECT _epi_id, _epi_forever(), _epi_forever() FROM query_table(members)
),
_epi_gaps AS NOT MATERIALIZED (
    SELECT _epi_id, _epi_reach, _epi_start,
        lead(_epi_reach, 1, _epi_forever()) OVER (PARTITION BY _epi_id ORDER BY _epi_reach ASC, _epi_start ASC)
            AS _epi_next
    FROM _epi_with_reach('_epi_closed_spells') WHERE _epi_start - _epi_reach > _epi_tolerance()
)
SELECT _epi_id,
    CASE WHEN _epi_on THEN _epi_start ELSE _epi_reach END AS _epi_from,
    CASE WHEN _epi_on THEN _epi_next ELSE _epi_start END AS _epi_to,
    CASE WHEN _epi_on THEN 'current' WHEN _epi_reach = -_epi_forever() THEN 'never' ELSE 'former' END AS _epi_level
FROM _epi_gaps, (VALUES (false), (true)) AS _epi_sides(_epi_on);

-- A value holds until the next one, or for life if that is not 0.
CREATE OR REPLACE MACRO _epi_latest_segments(spells, members, ties, life, dates) AS TABLE
WITH
_epi_readings AS NOT MATERIALIZED (
    SELECT _epi_id, _epi_start AS _epi_from, _epi_value AS _epi_level FROM _epi_untied(spells, ties)
),
_epi_held AS NOT MATERIALIZED (
    SELECT *, CASE WHEN life > 0 AND _epi_level IS NOT NULL
        THEN least(_epi_from + _epi_moment(dates) + life, _epi_to) ELSE _epi_to END AS _epi_expiry
    FROM _epi_segments_between('_epi_readings', members, NULL)
)
SELECT _epi_id, unnest([_epi_from, _epi_expiry]) AS _epi_from, unnest([_epi_expiry, _epi_to]) AS _epi_to,
    unnest([_epi_level, NULL]) AS _epi_level
FROM _epi_held;

-- Each spell waits for those before it to end, and keeps its length.
CREATE OR REPLACE MACRO _epi_queued(spells) AS TABLE
SELECT _epi_id, _epi_value, _epi_role, _epi_before + _epi_free AS _epi_start,
    _epi_before + _epi_free + _epi_length AS _epi_stop
FROM (
    SELECT *, max(_epi_start - _epi_before) OVER (
        PARTITION BY _epi_id ORDER BY _epi_start ASC, _epi_stop ASC, _epi_value ASC NULLS LAST, _epi_before ASC
            ROWS UNBOUNDED PRECEDING) AS _epi_free
    FROM (
        SELECT *, _epi_stop - _epi_start AS _epi_length, sum(_epi_length) OVER (
            PARTITION BY _epi_id ORDER BY _epi_start ASC, _epi_stop ASC, _epi_value ASC NULLS LAST
                ROWS UNBOUNDED PRECEDING) - _epi_length AS _epi_before
        FROM query_table(spells)
    )
);
