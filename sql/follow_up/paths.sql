-- Which way to expected events a call takes.

-- With no groups but those of the rates, the cells are few, and quicker to sum than each record is to look up.
CREATE OR REPLACE MACRO _epi_adds_no_groups(groups, matched) AS
    list_has_all(_epi_lower(_epi_names(matched)), _epi_lower(_epi_names(groups)));

-- The name of the CTE to read. A look-up reads its cohort several times, and DuckDB 1.5 shares the rows of a stream out
-- among those readings, with no error. So there the cohort is held.
CREATE OR REPLACE MACRO _epi_cohort_to_read(is_looked_up) AS
    CASE WHEN is_looked_up AND starts_with(version(), 'v1.') THEN '_epi_cohort_held' ELSE '_epi_cohort_opened' END;
