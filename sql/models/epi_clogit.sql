CREATE OR REPLACE MACRO epi_clogit(t, formula, "by" := [], level := 0.95) AS TABLE
WITH _epi_clogit_rows AS NOT MATERIALIZED (
    SELECT *, NULL::DOUBLE AS _epi_person_time, NULL::DOUBLE AS _epi_weights, NULL::VARCHAR AS _epi_cluster,
        {'level': level::DOUBLE} AS _epi_options
    FROM query_table(t)
)
FROM _epi_model_terms('_epi_clogit_rows', formula, "by");

COMMENT ON MACRO TABLE epi_clogit IS
'Conditional logistic regression from a formula such as case ~ x + strata(set): a row for each term. Needs sqlepi in Python.';
