-- Stays in states, checked: the columns in by_names, _epi_in, _epi_out, and the states _epi_from and _epi_to as text.
-- A stay that ends in no other state has no _epi_to.
CREATE OR REPLACE MACRO _epi_state_stays(source, id, entry, exit, origin, from_state, to_state, by_names, result)
    AS TABLE
WITH
_epi_in_states AS NOT MATERIALIZED (
    SELECT *, _epi_state_text(from_state) AS _epi_from, nullif(_epi_state_text(to_state), _epi_from) AS _epi_to,
        coalesce(_epi_fault, CASE WHEN _epi_from IS NULL THEN concat('the state is missing: ', _epi_label(from_state))
            WHEN _epi_out = _epi_in THEN concat('a stay has no length (of two moves at one time, put one earlier): ',
                _epi_label(exit)) END) AS _epi_any_fault
    FROM _epi_stays(source, id, entry, exit, origin)
    WHERE _epi_require(NOT (_epi_is_omitted(entry) OR _epi_is_omitted(from_state) OR _epi_is_omitted(to_state)),
        'entry, from_state and to_state are all needed.')
),
_epi_kept_stays AS MATERIALIZED (
    SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_')
        OR regexp_full_match(_epi_column, '_epi_(id|in|out|from|to)')), _epi_any_fault AS _epi_fault
    FROM _epi_select('_epi_in_states', by_names, 'by', result)
),
_epi_broken_paths AS (
    SELECT CASE WHEN _epi_in < lag(_epi_out) OVER _epi_path THEN 'a person is in two states at once'
        WHEN _epi_in > lag(_epi_out) OVER _epi_path THEN 'there is a gap between two states'
        WHEN _epi_from <> lag(coalesce(_epi_to, _epi_from)) OVER _epi_path
            THEN 'a stay begins in another state than the one before ended in'
    END || ': id = ' || _epi_shown(_epi_id) AS _epi_fault
    FROM _epi_kept_stays WHERE (FROM _epi_refuse_faults('_epi_kept_stays'))
    WINDOW _epi_path AS (PARTITION BY _epi_id ORDER BY _epi_in ASC, _epi_out ASC)
)
SELECT * EXCLUDE (_epi_id, _epi_fault) FROM _epi_kept_stays WHERE (FROM _epi_refuse_faults('_epi_broken_paths'));

CREATE OR REPLACE MACRO _epi_state_text(state) AS
    CASE WHEN NOT _epi_is_absent(state) THEN nullif(_epi_match_text(state), '') END;

-- The rates, from the stays' number _epi_n and beats _epi_time by group and states. Python calls this too.
CREATE OR REPLACE MACRO _epi_transitions_of(sums, "by", per, level, method, suppress) AS TABLE
WITH
_epi_given_sums AS NOT MATERIALIZED (SELECT *, true AS _epi_whole FROM query_table(sums)),
_epi_moves AS MATERIALIZED (
    FROM query(concat('SELECT struct_pack(', _epi_for_each(_epi_unique(_epi_names("by")), '?, '),
        '_epi_whole) AS _epi_group, COLUMNS(''^_epi_'') FROM _epi_given_sums'))
),
_epi_groups AS (
    SELECT _epi_group, _epi_from, _epi_to, coalesce(d, 0)::DOUBLE AS d, y
    FROM (SELECT _epi_group, _epi_from, fsum(_epi_time) / _epi_beats() AS y FROM _epi_moves GROUP BY ALL)
    LEFT JOIN (SELECT DISTINCT _epi_from, _epi_to FROM _epi_moves WHERE _epi_to IS NOT NULL) USING (_epi_from)
    LEFT JOIN (SELECT _epi_group, _epi_from, _epi_to, _epi_n AS d FROM _epi_moves) USING (_epi_group, _epi_from,
        _epi_to)
),
_epi_answer AS (
    SELECT _epi_group, [d] AS _epi_counts, _epi_from AS from_state, _epi_to AS to_state, d AS events, y AS person_time,
        unit * d / y AS estimate, unit * d_low / y AS conf_low, unit * d_high / y AS conf_high, level::DOUBLE AS level,
        method AS method
    FROM _epi_with_poisson_bounds('_epi_groups', level, method, ['exact', 'log', 'wald', 'byar', 'midp'], per)
)
FROM _epi_report('_epi_answer', suppress);
