CREATE OR REPLACE MACRO epi_clogit(t, formula, "by" := [], level := 0.95) AS TABLE
WITH _epi_clogit_rows AS NOT MATERIALIZED (
    SELECT *, NULL::DOUBLE AS _epi_person_time, NULL::DOUBLE AS _epi_weights, NULL::VARCHAR AS _epi_cluster,
        {'model': 'clogit', 'level': level::DOUBLE} AS _epi_options
    FROM query_table(t)
),
_epi_clogit_records AS NOT MATERIALIZED (FROM _epi_pooled_model_rows('_epi_clogit_rows', formula, "by"))
FROM _epi_fitted_terms('_epi_clogit_records', '_epi_clogit_rows', formula, 10000000,
    'different records. Keep fewer controls in each set');
