-- The caller's rows under working names. They are checked after pooling, when they are far fewer.
-- class may be NULL only where the event is below needs_class: 0 for an exposure, 1 for a cause.
CREATE OR REPLACE MACRO _epi_survival_rows(
    given_table, entry, exit, origin, event, count, class, needs_class
) AS TABLE
-- A name means the table's column if there is one, and otherwise the alias.
SELECT *, NULL AS _epi_episode_event,
    CASE WHEN typeof(_epi_episode_event) <> '"NULL"'
        THEN _epi_repeats_event(event, TRY_CAST(_epi_given_event AS DOUBLE), _epi_episode_event) END AS _epi_given_again
FROM (
    SELECT *, COLUMNS('(?i)^(?:episode_(event)|_epi_key)$') AS "_epi_episode_\1"
    FROM (
        SELECT *, entry AS _epi_given_entry, exit AS _epi_given_exit, origin AS _epi_given_origin,
            event AS _epi_given_event, class AS _epi_key, count AS _epi_given_count,
            -- Without concat, alias would give the field's name.
            {
                'entry': CASE WHEN NOT _epi_is_omitted(entry) THEN concat(alias(entry)) END,
                'exit': concat(alias(exit)),
                'origin': CASE WHEN NOT _epi_is_omitted(origin) THEN concat(alias(origin)) END,
                'event': concat(alias(event)), 'count': concat(alias(count)),
                'class': concat(alias(class)), 'needs_class': needs_class
            } AS _epi_about
        FROM _epi_opened(given_table, _epi_texts_of(entry, exit, origin))
        WHERE _epi_require_quoted_time('origin', origin) AND _epi_require_open_entry(entry)
    )
);

CREATE OR REPLACE MACRO _epi_is_moment(value) AS value IS NOT NULL AND NOT _epi_is_number_or_its_text(value);

-- Between dates or timestamps it is rounded to the millisecond, so that equal lengths of time are equal numbers.
CREATE OR REPLACE MACRO _epi_time_since(moment, origin, is_exact) AS
    CASE WHEN is_exact THEN round((moment - origin) * 31557600e3) / 31557600e3 ELSE moment - origin END;

-- Entries, exits and events by _epi_group, _epi_stratum, _epi_key and _epi_time, which is in any one unit.
CREATE OR REPLACE MACRO _epi_survival_changes(source, by_names, adjust, result) AS TABLE
WITH
_epi_survival_input AS NOT MATERIALIZED (FROM query_table(source)),
_epi_alike AS (
    SELECT
        COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_')
            OR regexp_matches(_epi_column, '^_epi_(given_|key$)')),
        count(*) AS _epi_records, any_value(_epi_about) AS _epi_about
    FROM _epi_select('_epi_survival_input', list_concat(_epi_names(by_names), _epi_names(adjust)), 'by or adjust',
        list_intersect(result, _epi_lower(_epi_names(by_names))))
    GROUP BY ALL
),
_epi_read AS (
    SELECT *, _epi_is_moment(_epi_given_exit) AS _epi_is_dated, _epi_about['origin'] IS NOT NULL AS _epi_has_origin,
        _epi_is_dated AND (NOT _epi_has_origin OR _epi_is_moment(_epi_given_origin))
            AND (_epi_about['entry'] IS NULL OR _epi_is_moment(_epi_given_entry)) AS _epi_is_exact,
        CASE WHEN _epi_has_origin THEN _epi_try_year(_epi_given_origin) ELSE 0 END AS _epi_origin,
        CASE WHEN _epi_about['entry'] IS NULL THEN '-inf'::DOUBLE
            ELSE _epi_time_since(_epi_try_year(_epi_given_entry), _epi_origin, _epi_is_exact AND _epi_has_origin) END
                AS _epi_entry,
        _epi_time_since(_epi_try_year(_epi_given_exit), _epi_origin, _epi_is_exact AND _epi_has_origin) AS _epi_exit,
        TRY_CAST(_epi_given_event AS DOUBLE) AS _epi_event,
        TRY_CAST(_epi_given_count AS DOUBLE) AS _epi_each, _epi_each * _epi_records AS _epi_count
    FROM _epi_alike
),
_epi_pooled AS MATERIALIZED (
    SELECT * EXCLUDE (_epi_about), CASE
        WHEN NOT coalesce(isfinite(_epi_origin), false)
            THEN concat('origin is missing, or is not a date or a number: ',
                _epi_named(_epi_about['origin'], _epi_given_origin))
        WHEN _epi_is_unreadable(_epi_given_entry, _epi_entry)
            THEN concat('a time is not a number, a date or ISO text: ',
                _epi_named(_epi_about['entry'], _epi_given_entry))
        WHEN _epi_is_unreadable(_epi_given_exit, _epi_exit)
            THEN concat('a time is not a number, a date or ISO text: ', _epi_named(_epi_about['exit'], _epi_given_exit))
        WHEN _epi_has_origin AND _epi_exit < 0 THEN concat('exit is before origin: ',
            _epi_named(_epi_about['origin'], _epi_given_origin), ', ', _epi_named(_epi_about['exit'], _epi_given_exit))
        WHEN _epi_has_origin AND _epi_exit > 150 AND (_epi_is_dated OR _epi_is_moment(_epi_given_origin))
            THEN 'exit is over 150 years after origin. Give both as dates or calendar years'
        WHEN NOT coalesce(CASE WHEN _epi_about['entry'] IS NULL THEN _epi_exit >= 0 ELSE isfinite(_epi_entry) END
            AND _epi_entry < _epi_exit AND isfinite(_epi_exit), false)
            THEN concat('a time is missing or negative, or exit is not after entry: ',
                _epi_named(_epi_about['entry'], _epi_given_entry) || ', ',
                _epi_named(_epi_about['exit'], _epi_given_exit))
        WHEN NOT coalesce(_epi_event * (1 - _epi_event) = 0, false) THEN concat(
            'event is not 0/1 or true/false (give a condition, such as status = 2): ',
            _epi_named(_epi_about['event'], _epi_given_event))
        WHEN NOT coalesce(_epi_each >= 1 AND _epi_each % 1 = 0, false)
            THEN concat('count is not a positive whole number: ', _epi_named(_epi_about['count'], _epi_given_count))
        WHEN _epi_is_absent(_epi_key) AND _epi_event >= _epi_about['needs_class']
            THEN concat('a value is missing: ', _epi_named(_epi_about['class'], _epi_key))
    END AS _epi_example
    FROM _epi_read
),
-- Numbers that differ by round-off are tied, by the rule of R's survival. Dates and timestamps have none.
-- Far from 0, as calendar years are, the rule goes by the times' range and not by their size.
_epi_tied_times AS MATERIALIZED (
    SELECT _epi_given, max(CASE WHEN _epi_is_new THEN _epi_given END) OVER (ORDER BY _epi_given ASC) AS _epi_time
    FROM (
        SELECT _epi_given, coalesce(_epi_given - lag(_epi_given) OVER (ORDER BY _epi_given ASC) > CASE
            WHEN (SELECT bool_and(_epi_is_exact) FROM _epi_pooled) THEN 0
            ELSE 1.49e-8 * greatest(1,
                least(avg(abs(_epi_finite)) OVER (), max(_epi_finite) OVER () - min(_epi_finite) OVER ()))
        END, true) AS _epi_is_new
        FROM (
            SELECT _epi_given, CASE WHEN isfinite(_epi_given) THEN _epi_given END AS _epi_finite
            FROM (SELECT _epi_entry AS _epi_given FROM _epi_pooled UNION SELECT _epi_exit FROM _epi_pooled)
        )
    )
),
_epi_tied AS MATERIALIZED (
    SELECT _epi_pooled.*, _epi_starts._epi_time AS _epi_start, _epi_stops._epi_time AS _epi_stop
    FROM _epi_pooled
    LEFT JOIN _epi_tied_times AS _epi_starts ON _epi_entry = _epi_starts._epi_given
    LEFT JOIN _epi_tied_times AS _epi_stops ON _epi_exit = _epi_stops._epi_given
),
_epi_survival_checked AS MATERIALIZED (
    SELECT true AS _epi_whole FROM (SELECT true FROM _epi_plain_names()), _epi_tied
    HAVING CASE
        WHEN count(_epi_example) > 0 THEN error(concat(
            'sqlepi: ', _epi_count_of(
                sum(greatest(TRY_CAST(_epi_count AS BIGINT), _epi_records)) FILTER (_epi_example IS NOT NULL), 'row'),
            ' cannot be used. For example, ', min(_epi_example), '. ', _epi_remedy(min(_epi_example))))
        ELSE _epi_require(count(*) FILTER (_epi_start = _epi_stop) = 0,
            concat('exit is after entry only by round-off in ',
            _epi_count_of(sum(_epi_count) FILTER (_epi_start = _epi_stop), 'row'), '. Filter those rows out.'))
            AND _epi_warn(bool_or(_epi_is_dated AND NOT _epi_has_origin),
                'The times are dates and there is no origin, so this runs on '
                || 'calendar time. For time since diagnosis, entry or birth, give that date as origin.')
            AND _epi_warn(bool_or(_epi_given_again), _epi_repeated_event_warning())
    END
)
SELECT
    _epi_group, _epi_stratum, _epi_key, CASE WHEN _epi_leaves THEN _epi_stop ELSE _epi_start END AS _epi_time,
    sum(CASE WHEN _epi_leaves THEN 0 ELSE _epi_count END) AS _epi_entries,
    sum(CASE WHEN _epi_leaves THEN _epi_count ELSE 0 END) AS _epi_exits,
    sum(CASE WHEN _epi_leaves THEN _epi_count * _epi_event ELSE 0 END) AS _epi_events
FROM query(concat(
    'SELECT struct_pack(', _epi_for_each(_epi_unique(_epi_names(by_names)), '?, '), '_epi_whole) AS _epi_group, ',
    'struct_pack(', _epi_for_each(_epi_unique(_epi_names(adjust)), '?, '), '_epi_whole) AS _epi_stratum, ',
    'COLUMNS(''^_epi_'') FROM _epi_tied, _epi_survival_checked'
)), (VALUES (false), (true)) AS _epi_sides(_epi_leaves)
GROUP BY ALL;
