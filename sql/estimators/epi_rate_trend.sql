CREATE OR REPLACE MACRO epi_rate_trend(t, events, person_time, exposure, adjust := [], "by" := []) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_counted(t, events, person_time, exposure)),
_epi_answer AS (FROM _epi_trend('_epi_rows', false, adjust, "by"))
FROM _epi_report('_epi_answer', NULL);
