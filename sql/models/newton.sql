-- Newton's method for Poisson regression, with each model's coefficients in a list.

CREATE OR REPLACE MACRO _epi_moved(start, step, share) AS
    list_transform(start, lambda _epi_from, _epi_j: _epi_from + share * step[_epi_j]);

-- cells has, for each _epi_model of p terms: d events in y person-years, and the places and entries of the terms that
-- are not 0. A model passes through these stages, and the result is its last row.
--   events  Do the cells with events determine every term? If so, nothing is aliased or infinite.
--   all     Which terms are aliased, with all cells?
--   probe   Fit 1 or 0 for whether a cell has events, so that large counts cannot drown the rest. The cells that
--           still sink at the end are separated, and the last step is the way out to infinity.
--   rest    Which terms do the other cells determine?
--   start   One weighted regression on the observed rates.
--   fit     Newton's steps, halved where the likelihood falls.
CREATE OR REPLACE MACRO _epi_poisson_fits(cells, most_steps) AS TABLE
WITH RECURSIVE
-- Slot j + p k of a model's sums is row j and column k of [H g], of whose H the lower half is filled. 0 is the loss.
_epi_products AS MATERIALIZED (
    SELECT _epi_model, d, y, places, entries,
        flatten([[_epi_j + p * _epi_k FOR _epi_k IN places[:_epi_n] || [p + 1]] FOR _epi_j, _epi_n IN places]) || [0]
            AS slots,
        flatten([[_epi_a * _epi_b FOR _epi_b IN entries[:_epi_n] || [1]] FOR _epi_a, _epi_n IN entries]) || [1]
            AS amounts
    FROM query_table(cells)
),
_epi_states(_epi_model, p, stage, steps, beta, step, way_out, loss, aliased, passed, swept) AS (
    SELECT _epi_model, p, 'events', 0, zeros, zeros, zeros, 'inf'::DOUBLE, []::BIGINT[], []::BIGINT[], []::DOUBLE[][]
    FROM (SELECT DISTINCT _epi_model, p, list_resize([]::DOUBLE[], p, 0e0) AS zeros FROM query_table(cells))
    UNION ALL (
    WITH
    _epi_going AS NOT MATERIALIZED (
        SELECT * EXCLUDE (swept), stage IN ('events', 'all', 'rest') AS seeks_rank
        FROM _epi_states WHERE stage NOT IN ('ok', 'not converged')
    ),
    _epi_predicted AS (
        SELECT _epi_model, p, stage, d, y, slots, amounts, CASE stage WHEN 'probe' THEN sign(d) ELSE d END AS o,
            least(list_dot_product(entries, list_select(beta, places)), 300) AS eta,
            d = 0 AND (stage = 'events' OR list_dot_product(entries,
                list_select(CASE stage WHEN 'rest' THEN step ELSE way_out END, places)) < -0.1) AS is_aside
        FROM _epi_products JOIN _epi_going USING (_epi_model)
    ),
    _epi_weighted AS (
        SELECT *, CASE WHEN is_aside THEN 0 WHEN stage = 'start' THEN d + 0.1e0 WHEN stage = 'probe' THEN exp(eta)
                WHEN stage = 'fit' THEN y * exp(eta) ELSE 1 END AS w,
            CASE WHEN stage = 'start' THEN w * ln((d + 0.1e0) / y) ELSE o - w END AS r
        FROM _epi_predicted
    ),
    _epi_slot_sums AS (
        SELECT _epi_model, slot, fsum(amount * CASE WHEN slot = 0 THEN cost WHEN slot > last THEN r ELSE w END) AS total
        FROM (
            SELECT _epi_model, unnest(slots) AS slot, unnest(amounts) AS amount, p * (p + 1) AS last, w, r,
                w - o * eta AS cost
            FROM _epi_weighted
            UNION ALL
            SELECT _epi_model, unnest(generate_series(0, p * (p + 2))), 0, 0, 0, 0, 0 FROM _epi_going
        )
        GROUP BY _epi_model, slot
    ),
    _epi_systems AS (
        SELECT *, sums[1] AS now_loss, [
            [sums[1 + least(_epi_j + p * _epi_k, _epi_k + p * _epi_j)] FOR _epi_k IN generate_series(1, p)]
                || [sums[1 + _epi_j + p * (p + 1)]] FOR _epi_j IN generate_series(1, p)] AS matrix
        FROM _epi_going JOIN (SELECT _epi_model, list(total ORDER BY slot ASC) AS sums FROM _epi_slot_sums GROUP BY ALL)
            USING (_epi_model)
    ),
    _epi_solved AS (
        SELECT *, _epi_sweep(matrix, floors) AS swept
        FROM (
            SELECT * EXCLUDE (sums), [CASE WHEN seeks_rank THEN 1e-11 * _epi_own[_epi_at]
                WHEN list_contains(passed, _epi_at) THEN 'inf'::DOUBLE ELSE 0 END FOR _epi_own, _epi_at IN matrix]
                    AS floors
            FROM _epi_systems
        )
    ),
    _epi_judged AS (
        SELECT *, [_epi_own[-1] FOR _epi_own IN swept] AS newton, _epi_swept_form(matrix, swept) AS gain,
            _epi_passed_over(swept) AS now_passed,
                NOT seeks_rank AND NOT now_loss <= loss + 1e-10 * abs(loss) AS is_worse
        FROM _epi_solved
    )
    SELECT _epi_model, p,
        CASE WHEN stage = 'events' THEN CASE WHEN len(now_passed) = 0 THEN 'start' ELSE 'all' END
            WHEN stage = 'all' THEN CASE WHEN len(now_passed) = len(passed) THEN 'start' ELSE 'probe' END
            WHEN stage = 'probe' AND gain < 1e-5 AND NOT is_worse THEN 'rest'
            WHEN stage = 'rest' THEN 'start'
            WHEN stage = 'start' THEN 'fit'
            WHEN stage = 'fit' AND gain < 1e-13 AND NOT is_worse AND now_passed = passed THEN 'ok'
            WHEN steps >= most_steps THEN 'not converged'
            ELSE stage END,
        steps + (stage IN ('probe', 'fit'))::INTEGER,
        CASE WHEN seeks_rank THEN _epi_moved(beta, beta, -1) WHEN is_worse THEN _epi_moved(beta, step, -0.5e0)
            ELSE _epi_moved(beta, newton, 1) END,
        CASE WHEN is_worse THEN _epi_moved(step, step, -0.5e0) ELSE newton END,
        CASE WHEN stage = 'rest' THEN step ELSE way_out END,
        CASE WHEN is_worse THEN loss WHEN stage IN ('probe', 'fit') THEN now_loss ELSE 'inf'::DOUBLE END,
        CASE WHEN stage = 'all' THEN now_passed ELSE aliased END,
        CASE WHEN seeks_rank THEN now_passed ELSE passed END,
        swept
    FROM _epi_judged
    )
)
FROM _epi_states WHERE stage IN ('ok', 'not converged');
