CREATE OR REPLACE MACRO epi_prevalence(
    cohort, id := NULL, origin := NULL, exit := NULL, event := NULL, date := NULL, first_date := NULL,
    durations := NULL, birth := NULL, age_breaks := NULL, "by" := [], counts := NULL, population := NULL, year := NULL,
    counted := NULL, age := NULL, match := [], per := 1, level := 0.95, invalid := 'error', suppress := NULL,
    age_groups := NULL
) AS TABLE
WITH
_epi_cohort_opened AS NOT MATERIALIZED (FROM query_table(cohort)),
_epi_cohort_given AS NOT MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_cohort_opened', cohort, _epi_texts_of(birth, origin, exit))
),
_epi_diagnosed AS NOT MATERIALIZED (
    SELECT * REPLACE (_epi_to_the_day(birth) AS _epi_birth, _epi_to_the_day(origin) AS _epi_entry,
        _epi_to_the_day(exit) AS _epi_exit), id AS _epi_id
    FROM _epi_patients('_epi_cohort_given', birth, origin, exit, event, NULL)
    WHERE _epi_require_id(id) AND _epi_require_column('id', id) AND _epi_require_birth(birth, age_breaks IS NOT NULL)
),
_epi_tally AS NOT MATERIALIZED (
    FROM _epi_tally_patients('_epi_diagnosed', _epi_names("by"), date, first_date, durations, age_breaks, invalid)
)
FROM _epi_prevalence_of('_epi_tally', '_epi_cohort_opened', counts, "by", date, first_date, durations, age_breaks,
    population, year, counted, age, age_groups, match, per, level, suppress);
