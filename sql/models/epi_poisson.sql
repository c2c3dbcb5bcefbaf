CREATE OR REPLACE MACRO epi_poisson(
    t, events, person_time, factors := [], covariates := [], "by" := [], level := 0.95
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (
    SELECT *, NOT (_epi_is_absent(_epi_d) OR _epi_is_absent(_epi_y) OR _epi_y = 0) AS _epi_is_whole,
        CASE WHEN _epi_d < 0 OR isinf(_epi_d) THEN 'the count is negative or infinite: ' || _epi_label(events)
            WHEN _epi_y < 0 OR isinf(_epi_y) THEN 'the time is negative or infinite: ' || _epi_label(person_time)
            WHEN _epi_y = 0 AND _epi_d > 0 THEN 'there are events and no person-time: ' || _epi_label(events)
        END AS _epi_fault
    FROM (
        SELECT *, _epi_model_number('events', events) AS _epi_d, _epi_model_number('person_time', person_time) AS _epi_y
        FROM _epi_opened(t, _epi_texts_of(person_time))
    )
),
_epi_cells AS MATERIALIZED (
    FROM _epi_poisson_cells('_epi_rows', _epi_names("by"), _epi_unique(_epi_names(factors)),
        _epi_unique(_epi_names(covariates)), _epi_term_columns())
),
_epi_fits AS MATERIALIZED (FROM _epi_poisson_fits('_epi_cells', 100)),
_epi_wholes AS (
    SELECT _epi_model, _epi_group, n, n_dropped, any_value(numbers) AS numbers, greatest(0, 2 * (any_value(saturated)
        + fsum(CASE WHEN d = 0 AND list_dot_product(entries, list_select(way_out, places)) < -0.1 THEN 0
            ELSE y * exp(eta) - d * eta END))) AS deviance
    FROM (
        SELECT *, list_dot_product(entries, list_select(beta, places)) AS eta
        FROM _epi_cells JOIN (SELECT _epi_model, beta, way_out FROM _epi_fits) USING (_epi_model)
    )
    GROUP BY _epi_model, _epi_group, n, n_dropped
),
-- A term is c times the coefficients of the scaled covariates, over unit. Only the intercept has several of them.
_epi_terms AS (
    SELECT *, coalesce(numbers[nullif(greatest(j - p + len(numbers), 0), 0)]['range'], 1) AS unit, [CASE
        WHEN list_contains(aliased, _epi_k) THEN 0e0 WHEN _epi_k = j THEN 1
        WHEN j = 1 AND _epi_k > p - len(numbers)
            THEN -numbers[_epi_k - p - 1]['mean'] / numbers[_epi_k - p - 1]['range'] ELSE 0
    END FOR _epi_k IN generate_series(1, p)] AS c
    FROM (
        SELECT _epi_model, j, any_value(term) AS term
        FROM (SELECT _epi_model, unnest(places) AS j, unnest(names) AS term FROM _epi_cells) GROUP BY ALL
    )
    JOIN _epi_fits USING (_epi_model) JOIN _epi_wholes USING (_epi_model)
),
-- Of the product of c and the swept matrix, a column that was passed over should give back c. Otherwise the cells
-- that are left do not determine the term.
_epi_judged_terms AS (
    SELECT *, CASE WHEN list_contains(aliased, j) THEN 'aliased'
        WHEN list_bool_or([abs(through[_epi_k] - c[_epi_k]) > 1e-6 FOR _epi_k IN passed
            IF NOT list_contains(aliased, _epi_k)]) THEN 'infinite' ELSE stage END AS status,
        list_dot_product(c, way_out) AS drift
    FROM (
        SELECT *, [coalesce(list_sum([c[_epi_i] * swept[_epi_i][_epi_k] FOR _epi_i IN used]), 0)
            FOR _epi_k IN generate_series(1, p)] AS through
        FROM (SELECT *, [_epi_k FOR _epi_c, _epi_k IN c IF _epi_c <> 0] AS used FROM _epi_terms)
    )
),
_epi_coefficients AS (
    SELECT * EXCLUDE (unit), CASE status WHEN 'aliased' THEN NULL
            WHEN 'infinite' THEN CASE WHEN abs(drift) > 1e-3 THEN drift * 'inf'::DOUBLE END
            ELSE list_dot_product(c, beta) / unit END AS coef,
        CASE WHEN status = stage THEN sqrt(abs(list_dot_product(c, through))) / unit END AS se
    FROM _epi_judged_terms
)
SELECT * EXCLUDE (_epi_whole, j)
FROM (
    SELECT unnest(_epi_group), j, term, exp(coef) AS estimate, exp(coef - z * se) AS conf_low,
        exp(coef + z * se) AS conf_high, coef, se AS std_error, coef / se AS statistic, NULL::DOUBLE AS df,
        _epi_chi_square_tail(pow(coef / se, 2), 1) AS p_value, level::DOUBLE AS level, 'wald' AS method, status,
        n::BIGINT AS n, n_dropped::BIGINT AS n_dropped, deviance, (n - p + len(aliased))::BIGINT AS df_residual
    FROM _epi_confidence(level, '', [''], 1), (SELECT true FROM _epi_plain_names()), _epi_coefficients
    ORDER BY ALL ASC NULLS LAST
);
