CREATE OR REPLACE MACRO epi_rate_difference(
    t, events, person_time, exposure, reference := NULL, adjust := [], per := 1, "by" := [], level := 0.95,
    method := NULL, correction := 0, suppress := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_counted(t, events, person_time, exposure)),
_epi_answer AS (
    FROM _epi_compare('_epi_rows', 'rate_difference', ['events', 'person_time'], reference, adjust, "by", per,
        level, _epi_comparison_method(method, adjust), correction)
)
FROM _epi_report('_epi_answer', suppress);
