CREATE OR REPLACE MACRO epi_glm(
    t, formula, family := 'poisson', link := NULL, person_time := NULL, weights := NULL, "by" := [], robust := false,
    cluster := NULL, level := 0.95, method := 'wald', max_iterations := 200, absorb := [], background := NULL
) AS TABLE
WITH _epi_glm_rows AS NOT MATERIALIZED (
    SELECT *, _epi_model_number('person_time', person_time) AS _epi_person_time,
        _epi_model_number('weights', weights) AS _epi_weights, cluster::VARCHAR AS _epi_cluster,
        _epi_model_number('background', background) AS _epi_background,
        struct_pack(
            model := 'glm', family := family::VARCHAR, link := link::VARCHAR, robust := robust::BOOLEAN,
            level := level::DOUBLE, method := method::VARCHAR, max_iterations := max_iterations::INTEGER,
            has_person_time := NOT _epi_is_omitted(person_time), has_weights := NOT _epi_is_omitted(weights),
            has_cluster := NOT _epi_is_omitted(cluster), has_background := NOT _epi_is_omitted(background)
        ) AS _epi_options
    FROM _epi_opened(t, _epi_texts_of(person_time))
),
-- The empty branch lets a misspelt name bind, so that the fit gets to speak.
_epi_glm_groups AS NOT MATERIALIZED (
    FROM query(concat(
        'SELECT *', _epi_for_each(_epi_names(absorb), ', ? AS _epi_absorb_#'), ' FROM (FROM _epi_glm_rows',
        _epi_for_each(_epi_names(absorb), ' UNION ALL BY NAME SELECT NULL AS ? WHERE false'), ')'
    ))
),
_epi_glm_records AS NOT MATERIALIZED (FROM _epi_model_rows('_epi_glm_groups', formula, "by"))
FROM _epi_fitted_terms('_epi_glm_records', '_epi_glm_rows', formula, 1000000,
    'rows. Aggregate first (SELECT covariates, sum(events), sum(person_time) ... GROUP BY ALL)', _epi_names(absorb));
