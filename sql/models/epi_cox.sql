CREATE OR REPLACE MACRO epi_cox(
    t, formula, ties := 'efron', weights := NULL, "by" := [], robust := false, cluster := NULL, level := 0.95
) AS TABLE
WITH _epi_cox_rows AS NOT MATERIALIZED (
    SELECT *, NULL::DOUBLE AS _epi_person_time, weights::DOUBLE AS _epi_weights, cluster::VARCHAR AS _epi_cluster,
        {
            'ties': ties::VARCHAR, 'robust': robust::BOOLEAN, 'level': level::DOUBLE,
            'has_weights': NOT _epi_is_omitted(weights), 'has_cluster': NOT _epi_is_omitted(cluster)
        } AS _epi_options
    FROM query_table(t)
)
FROM _epi_model_terms('_epi_cox_rows', formula, "by");

COMMENT ON MACRO TABLE epi_cox IS
'A Cox model from an R formula such as Surv(entry, exit, died) ~ x: a row for each term. Needs sqlepi in Python.';
