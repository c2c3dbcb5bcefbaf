CREATE OR REPLACE MACRO epi_risk_difference(
    t, cases, noncases, exposure, reference := NULL, adjust := [], "by" := [], level := 0.95, method := NULL,
    correction := 0, suppress := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_counted(t, cases, noncases, exposure)),
_epi_answer AS (
    FROM _epi_compare('_epi_rows', 'risk_difference', ['cases', 'noncases'], reference, adjust, "by", 1,
        level, _epi_comparison_method(method, adjust), correction)
)
FROM _epi_report('_epi_answer', suppress);
