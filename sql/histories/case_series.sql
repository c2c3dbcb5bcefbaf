-- The cells of a self-controlled case series. Day d is the time from d - 1 to d, which becomes years for the episodes.

-- A date as its number of days since 1970, and a whole number as it stands. NULL for anything else.
CREATE OR REPLACE MACRO _epi_whole_day(value) AS
    CASE WHEN NOT _epi_is_number_or_its_text(value) THEN _epi_day_number(_epi_try_year(value))
        WHEN _epi_try_year(value) % 1 = 0 THEN _epi_try_year(value) END;

CREATE OR REPLACE MACRO _epi_day_fault(value) AS
    CASE WHEN NOT coalesce(abs(_epi_whole_day(value)) < 1e6, false)
        THEN concat('a time is missing, or is not a date or a whole number of days: ', _epi_label(value)) END;

CREATE OR REPLACE MACRO _epi_day_breaks(given, argument, least_count) AS
    list_transform([_epi_cuts_from(coalesce(_epi_break_list(given, argument), []))], lambda _epi_days:
        CASE WHEN _epi_require(len(_epi_days) BETWEEN least_count AND 1000 AND _epi_are_multiples(_epi_days, 1),
            concat(argument, ' must be from ', least_count, ' to 1000 whole numbers of days, such as [15, 36].'))
        THEN _epi_days END)[1];

CREATE OR REPLACE MACRO _epi_window_names(days) AS ['(baseline)']
    || [concat(_epi_first::BIGINT, ' to ', days[_epi_nth + 1]::BIGINT - 1) FOR _epi_first, _epi_nth IN days[:-2]];

-- cases has a row for each event. exposures has _epi_id and _epi_day, and any _epi_fault.
CREATE OR REPLACE MACRO _epi_case_series_cells(cases, exposures, id, entry, exit, onset, birth, windows, ages) AS TABLE
WITH
_epi_case_days AS MATERIALIZED (
    SELECT id AS _epi_id, _epi_whole_day(entry) AS _epi_first, _epi_whole_day(exit) AS _epi_last,
        _epi_whole_day(onset) AS _epi_onset,
            CASE WHEN _epi_is_omitted(birth) THEN 0 ELSE _epi_whole_day(birth) END AS _epi_born,
        coalesce(CASE WHEN _epi_id IS NULL THEN 'the id is missing' END, _epi_day_fault(entry), _epi_day_fault(exit),
            _epi_day_fault(onset), CASE WHEN NOT _epi_is_omitted(birth) THEN _epi_day_fault(birth) END,
            CASE WHEN _epi_onset NOT BETWEEN _epi_first AND _epi_last
                THEN concat('the event is outside observation: ', _epi_label(onset)) END) AS _epi_fault
    FROM query_table(cases)
    WHERE _epi_require_id(id) AND _epi_require_column('id', id)
        AND _epi_require(ages IS NULL OR NOT _epi_is_omitted(birth) OR _epi_is_number_or_its_text(entry),
            'with dates, age bands need birth.')
),
_epi_exposed_days AS MATERIALIZED (FROM query_table(exposures) SEMI JOIN _epi_case_days USING (_epi_id)),
_epi_observed AS MATERIALIZED (
    SELECT DISTINCT _epi_id, _epi_first, _epi_last, _epi_born FROM _epi_case_days
    WHERE (FROM _epi_refuse_faults('_epi_case_days')) AND (FROM _epi_refuse_faults('_epi_exposed_days')) AND (
        SELECT _epi_warn(count(*) > count(DISTINCT (_epi_id, _epi_onset)), concat('An event is repeated on one ',
            'day in ', _epi_count_of(count(*) - count(DISTINCT (_epi_id, _epi_onset)), 'row'),
            ', and each counts. If the cases were joined to their exposures, give them as they were before.'))
        FROM _epi_case_days
    )
),
-- Each event is a record of no length, in the middle of its day.
_epi_case_records AS MATERIALIZED (
    SELECT _epi_id AS person, (CASE WHEN ages IS NULL THEN _epi_first ELSE _epi_born END - 1) / 365.25e0 AS born,
        COLUMNS('^(from|to)_day$') / 365.25e0, is_event
    FROM (
        SELECT *, _epi_first - 1 AS from_day, _epi_last AS to_day, false AS is_event FROM _epi_observed
        UNION ALL BY NAME
        SELECT _epi_id, _epi_first, _epi_born, _epi_onset - 0.5e0 AS from_day, _epi_onset - 0.5e0 AS to_day,
            true AS is_event
        FROM _epi_case_days
    )
    WHERE (
        SELECT _epi_require(count(*) = count(DISTINCT _epi_id),
            concat('entry, exit or birth differs between the events ',
            'of one person, for example id ', _epi_shown(mode(_epi_id)),
                '. Give each person one period of observation.'))
        FROM _epi_observed
    )
),
-- Where windows overlap, those of the later exposure count.
_epi_window_changes AS MATERIALIZED (
    SELECT _epi_id AS person, (_epi_day + _epi_days[k] - 1) / 365.25e0 AS changed,
        _epi_window_names(_epi_days)[k % len(_epi_days) + 1] AS label
    FROM (
        SELECT *, unnest(generate_series(1, len(_epi_days))) AS k
        FROM (
            SELECT *, lead(_epi_day) OVER (PARTITION BY _epi_id ORDER BY _epi_day ASC) - _epi_day AS _epi_wait
            FROM (SELECT DISTINCT _epi_id, _epi_day FROM _epi_exposed_days)
        ), (SELECT _epi_day_breaks(windows, 'windows', 2) AS _epi_days)
    )
    WHERE _epi_wait IS NULL OR _epi_days[k] - _epi_days[1] < _epi_wait
),
_epi_in_windows AS NOT MATERIALIZED (
    FROM epi_episodes('_epi_case_records', '_epi_window_changes', person, from_day, to_day, is_event, kind := 'latest',
        start := changed, value := label)
),
_epi_cells AS MATERIALIZED (
    SELECT person AS "id", coalesce(exposure, '(baseline)') AS risk_window, round(age * 365.25e0) AS age,
        round(fsum(person_time) * 365.25e0)::BIGINT AS days, sum(events)::BIGINT AS events
    FROM epi_split('_epi_in_windows', born, episode_entry, episode_exit, episode_event, CASE WHEN ages IS NOT NULL
        THEN list_transform(_epi_day_breaks(ages, 'age_breaks', 1), lambda _epi_age: _epi_age / 365.25e0) END)
    GROUP BY ALL
)
FROM _epi_cells
WHERE (
    SELECT _epi_require(bool_or(risk_window <> '(baseline)'), 'no case has time in a risk window. '
        || 'Check that both tables write the ids alike, and have the same kind of time.')
        AND _epi_require(bool_or(risk_window = '(baseline)'),
            'no case has time outside the risk windows, to compare them with. Leave out the last window.')
        AND _epi_require(ages IS NULL OR min(age) < max(age), 'everyone is in one band of age. age_breaks are in days.')
    FROM _epi_cells
)
ORDER BY ALL ASC NULLS LAST;
