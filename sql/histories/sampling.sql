-- Drawing controls evenly from those at risk, without listing them all: see docs/architecture.md.

-- A hash of two whole numbers below the prime. DuckDB's own changes with its version, and other engines lack it.
CREATE OR REPLACE MACRO _epi_prime() AS 2147483647::BIGINT;
CREATE OR REPLACE MACRO _epi_stir(x, y) AS (x * x + y) % _epi_prime();
CREATE OR REPLACE MACRO _epi_stirred(u, a, b) AS _epi_stir(_epi_stir(_epi_stir(u, a), b + u), u);
CREATE OR REPLACE MACRO _epi_hash(a, b) AS _epi_stirred((a * 48271 + b * 69621 + 1013904223) % _epi_prime(), a, b);

-- Draws go on until this many are expected to be at risk. Too few of them differ less than once in 10^10 sets.
CREATE OR REPLACE MACRO _epi_enough_draws(wanted) AS 2 * wanted + 35;

-- Text is sorted by its digest, since engines' alphabets differ. A number is quicker to sort than its text.
CREATE OR REPLACE MACRO _epi_digest(id) AS
    CASE WHEN _epi_is_text(id) THEN ('0x' || md5(id::VARCHAR)[:15])::BIGINT ELSE 0 END;

-- Stays with _epi_z, the value that the caliper is on, and with the faults of matching.
CREATE OR REPLACE MACRO _epi_with_matching(stays, names, near, width) AS TABLE
WITH
_epi_with_near AS NOT MATERIALIZED (
    SELECT *, CASE WHEN _epi_is_omitted(near) THEN 0 ELSE _epi_in_beats(_epi_try_year(near)) END AS _epi_z,
        CASE WHEN NOT coalesce(isfinite(_epi_z), false) THEN _epi_label(near) END AS _epi_no_z
    FROM query_table(stays)
    WHERE _epi_require(_epi_is_omitted(near) = (width IS NULL), 'caliper and caliper_on are needed together.')
),
_epi_to_match AS NOT MATERIALIZED (FROM _epi_select('_epi_with_near', names, 'match', []::VARCHAR[]))
FROM query(concat('SELECT * REPLACE (coalesce(_epi_fault, ''a value to match on is missing: '' || coalesce(',
    _epi_for_each(names, 'CASE WHEN _epi_is_absent(?) THEN _epi_label(?) END, '),
    '_epi_no_z)) AS _epi_fault) FROM _epi_to_match'));

-- The members of each set: _epi_set, _epi_id, _epi_in, _epi_is_index and the set's time, _epi_t.
-- records come from _epi_with_matching. One may be drawn from just after _epi_in - lead up to _epi_to. If it
-- _epi_is_index, it has a set at the time _epi_to + lead. noun names those, for messages.
CREATE OR REPLACE MACRO _epi_sample(records, names, width, wanted, seed, lead, noun) AS TABLE
WITH
_epi_offered_records AS NOT MATERIALIZED (FROM query_table(records)),
_epi_sampling AS MATERIALIZED (
    SELECT _epi_wanted::BIGINT AS _epi_wanted, _epi_seed::BIGINT AS _epi_seed, _epi_in_beats(_epi_width) AS _epi_width,
        _epi_has_caliper
    FROM (
        SELECT TRY_CAST(wanted AS DOUBLE) AS _epi_wanted, TRY_CAST(seed AS DOUBLE) AS _epi_seed,
            width IS NOT NULL AS _epi_has_caliper,
            CASE WHEN _epi_has_caliper THEN _epi_span_years(width) ELSE 1 END AS _epi_width
    )
    WHERE _epi_require(wanted IS NULL OR (_epi_wanted BETWEEN 1 AND 10000 AND _epi_wanted % 1 = 0),
            'controls must be a whole number from 1 to 10000, or NULL for everyone at risk.')
        AND _epi_require(_epi_seed BETWEEN 0 AND 2e9 AND _epi_seed % 1 = 0,
            'seed must be a whole number from 0 to 2e9.')
        AND _epi_require(_epi_width BETWEEN 1e-9 AND 1e9,
            'caliper must be a number above 0, which for dates is years, or text such as ''30 days''.')
        AND (FROM _epi_refuse_faults('_epi_offered_records'))
),
_epi_match_groups AS (
    FROM query(concat('SELECT *, row_number() OVER () AS _epi_group FROM (SELECT DISTINCT ',
        _epi_for_each(_epi_unique(names), '?, '), 'true AS _epi_any FROM _epi_offered_records)'))
),
_epi_in_groups AS NOT MATERIALIZED (
    FROM query(CASE WHEN len(names) = 0 THEN 'SELECT *, 0 AS _epi_group FROM _epi_offered_records'
        ELSE concat('FROM _epi_offered_records JOIN _epi_match_groups USING (',
            _epi_for_each(_epi_unique(names), '?, ')[:-3], ')') END)
),
_epi_numbered AS MATERIALIZED (
    SELECT _epi_id, _epi_in, _epi_to, _epi_z, _epi_group::INTEGER AS _epi_group, _epi_is_index, row_number() OVER (
        ORDER BY _epi_group ASC, floor(_epi_z / _epi_width) ASC, _epi_to ASC, _epi_digest(_epi_id) ASC, _epi_id ASC,
            _epi_in ASC)::INTEGER AS _epi_place
    FROM _epi_in_groups, _epi_sampling
),
_epi_sets AS MATERIALIZED (
    SELECT * EXCLUDE (_epi_to), _epi_to + lead AS _epi_t,
        row_number() OVER (ORDER BY _epi_to ASC, _epi_digest(_epi_id) ASC, _epi_id ASC) AS _epi_set
    FROM _epi_numbered WHERE _epi_is_index
),
-- Everyone within the caliper is in the set's own block of that width, or in one on either side.
_epi_moments AS (
    SELECT _epi_group, floor(_epi_z / _epi_width) AS _epi_block, _epi_in - lead AS _epi_time, count(*) AS _epi_entries,
        max(_epi_place) AS _epi_top, min(_epi_place) AS _epi_base
    FROM _epi_numbered, _epi_sampling GROUP BY ALL
    UNION ALL BY NAME
    SELECT _epi_group, floor(_epi_z / _epi_width) AS _epi_block, _epi_to AS _epi_time, count(*) AS _epi_exits
    FROM _epi_numbered, _epi_sampling GROUP BY ALL
    UNION ALL BY NAME
    SELECT _epi_group, floor(_epi_z / _epi_width) + _epi_side AS _epi_block, _epi_t AS _epi_time, _epi_set, _epi_side
    FROM _epi_sets, _epi_sampling, range(-1, 2) AS _epi_sides(_epi_side) WHERE _epi_has_caliper OR _epi_side = 0
),
-- In order of exit, those at risk lie between the first who has not left and the last who has entered.
_epi_ranges AS (
    SELECT _epi_set, _epi_side, _epi_base + _epi_left AS _epi_first, _epi_entered - _epi_left AS _epi_at_risk,
        _epi_top + 1 - _epi_first AS _epi_size
    FROM (
        SELECT _epi_set, _epi_side, sum(_epi_entries) OVER _epi_so_far::BIGINT AS _epi_entered,
            coalesce(sum(_epi_exits) OVER _epi_so_far, 0)::BIGINT AS _epi_left,
            max(_epi_top) OVER _epi_so_far AS _epi_top,
            min(_epi_base) OVER (PARTITION BY _epi_group, _epi_block) AS _epi_base
        FROM _epi_moments
        WINDOW _epi_so_far AS (
            PARTITION BY _epi_group, _epi_block ORDER BY _epi_time ASC,
                _epi_set ASC NULLS LAST ROWS UNBOUNDED PRECEDING)
    )
    WHERE _epi_set IS NOT NULL AND _epi_at_risk > 0
),
-- A set's ranges are laid end to end, as its slots. Where few are at risk, every slot is tried.
_epi_plans AS MATERIALIZED (
    SELECT *, coalesce(_epi_sure <= _epi_enough_draws(_epi_wanted), true) AS _epi_tries_all,
        CASE WHEN _epi_tries_all THEN _epi_size
            ELSE _epi_enough_draws(_epi_wanted) * _epi_slots // _epi_sure + 1 END AS _epi_tries,
        _epi_hash(_epi_hash(_epi_seed, 0), _epi_set) AS _epi_stream
    FROM (
        SELECT *, sum(_epi_size) OVER _epi_whole_set::BIGINT AS _epi_slots,
            sum(_epi_size) OVER (_epi_whole_set ORDER BY _epi_side ASC)::BIGINT - _epi_size AS _epi_offset,
            sum(CASE WHEN _epi_side = 0 THEN _epi_at_risk ELSE 0 END) OVER _epi_whole_set::BIGINT - 1 AS _epi_sure
        FROM _epi_ranges WINDOW _epi_whole_set AS (PARTITION BY _epi_set)
    ) JOIN (SELECT _epi_set, _epi_place AS _epi_own, _epi_t, _epi_z AS _epi_own_z FROM _epi_sets) USING (_epi_set),
        _epi_sampling
),
_epi_tried AS NOT MATERIALIZED (
    SELECT *, CASE WHEN _epi_tries_all THEN _epi_offset + _epi_try
        ELSE (_epi_drawn * _epi_prime() + _epi_stir(_epi_drawn, _epi_try)) % _epi_slots END AS _epi_slot
    FROM (
        SELECT *, _epi_hash(_epi_stream, 2 * _epi_try) AS _epi_drawn
        FROM (
            SELECT *, unnest(range(_epi_tries)) AS _epi_try FROM _epi_plans
            WHERE (SELECT _epi_require(coalesce(sum(_epi_tries), 0) <= 2e9, 'the sample is past the limit of 2 billion '
                || 'people to try. Ask for fewer controls, or match on more.') FROM _epi_plans)
        )
    )
),
-- Of those who were drawn and are at risk, the ones with the least of a second hash are kept.
_epi_lots AS (
    SELECT _epi_set, _epi_wanted,
        list_sort(list(_epi_hash(_epi_stream, 2 * _epi_slot + 1) * _epi_prime() + _epi_place), 'ASC') AS _epi_all
    FROM _epi_tried JOIN (SELECT _epi_place, _epi_in, _epi_z FROM _epi_numbered)
        ON _epi_place = (_epi_first + _epi_slot - _epi_offset)::INTEGER
    WHERE _epi_slot - _epi_offset BETWEEN 0 AND _epi_size - 1 AND _epi_in - lead < _epi_t AND _epi_place <> _epi_own
        AND abs(_epi_z - _epi_own_z) <= _epi_width
    GROUP BY _epi_set, _epi_wanted
),
-- Someone is seldom drawn twice, and looking through the whole list for that is slow.
_epi_chosen AS MATERIALIZED (
    SELECT _epi_set, CASE WHEN _epi_wanted IS NULL OR list_unique(_epi_head) = len(_epi_head) THEN _epi_head
        ELSE list_sort(list_distinct(_epi_all), 'ASC')[:_epi_wanted] END AS _epi_picks
    FROM (SELECT *, _epi_all[:coalesce(_epi_wanted, -1)] AS _epi_head FROM _epi_lots)
),
_epi_members AS (
    SELECT _epi_set, _epi_t, _epi_place AS _epi_own, coalesce(len(_epi_picks), 0) AS _epi_found,
        list_append(coalesce(_epi_picks, []), _epi_place) AS _epi_picks
    FROM _epi_sets LEFT JOIN _epi_chosen USING (_epi_set)
)
SELECT _epi_set, _epi_id, _epi_in, _epi_place = _epi_own AS _epi_is_index, _epi_t
FROM (SELECT _epi_set, _epi_t, _epi_own, unnest(_epi_picks) % _epi_prime() AS _epi_place FROM _epi_members)
JOIN _epi_numbered USING (_epi_place)
WHERE (
    SELECT _epi_warn(count(*) = 0, concat('There is no ', noun, ', so there are no sets.'))
        AND _epi_warn(bool_or(_epi_found < coalesce(_epi_wanted, 1)), concat(
            count(*) FILTER (_epi_found < coalesce(_epi_wanted, 1)), ' of ', _epi_count_of(count(*), 'set'),
            ' have too few controls, and ', count(*) FILTER (_epi_found = 0), ' have none.'))
    FROM _epi_members, _epi_sampling
);

-- True, or an error if a person has records that overlap, or with `one_each` several at all.
CREATE OR REPLACE MACRO _epi_refuse_doubles(stays, one_each) AS TABLE
WITH
_epi_named_stays AS NOT MATERIALIZED (FROM query_table(stays) WHERE _epi_fault IS NULL),
_epi_stay_counts AS MATERIALIZED (FROM _epi_count_ids('_epi_named_stays'))
SELECT _epi_require(count(*) = 0, concat(_epi_count_of(count(*), 'record'), CASE WHEN one_each THEN ' repeat an id'
    ELSE ' overlap an earlier one with the same id' END, ', for example id ', _epi_shown(min(_epi_id)),
    '. Give each person one record', CASE WHEN NOT one_each THEN ' at a time' END, '.'))
FROM (
    SELECT _epi_id, _epi_in, lag(_epi_out) OVER (PARTITION BY _epi_id ORDER BY _epi_in ASC, _epi_out ASC) AS _epi_before
    FROM _epi_named_stays WHERE NOT (SELECT _epi_ids_differ FROM _epi_stay_counts)
)
WHERE _epi_before > _epi_in OR (one_each AND _epi_before IS NOT NULL);
