CREATE OR REPLACE MACRO epi_cox(
    t, formula, ties := 'efron', weights := NULL, "by" := [], robust := false, cluster := NULL, level := 0.95,
    origin := NULL
) AS TABLE
WITH _epi_cox_rows AS NOT MATERIALIZED (
    SELECT *, NULL::DOUBLE AS _epi_person_time, _epi_model_number('weights', weights) AS _epi_weights,
        cluster::VARCHAR AS _epi_cluster, origin AS _epi_origin,
        {
            'model': 'cox', 'ties': ties::VARCHAR, 'robust': robust::BOOLEAN, 'level': level::DOUBLE,
            'has_weights': NOT _epi_is_omitted(weights), 'has_cluster': NOT _epi_is_omitted(cluster),
            'has_origin': NOT _epi_is_omitted(origin)
        } AS _epi_options
    FROM _epi_opened(t, concat_ws(' ', formula, alias(origin)))
),
_epi_cox_records AS NOT MATERIALIZED (FROM _epi_pooled_model_rows('_epi_cox_rows', formula, "by"))
FROM _epi_fitted_terms('_epi_cox_records', '_epi_cox_rows', formula, 10000000,
    'different records. Round the times and covariates');
