CREATE OR REPLACE MACRO epi_odds_trend(t, cases, noncases, exposure, adjust := [], "by" := []) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_counted(t, cases, noncases, exposure)),
_epi_answer AS (FROM _epi_trend('_epi_rows', true, adjust, "by"))
FROM _epi_report('_epi_answer', NULL);
