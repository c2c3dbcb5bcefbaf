CREATE OR REPLACE MACRO epi_net_survival(
    cohort, rates, birth := NULL, origin := NULL, exit := NULL, event := NULL, entry := NULL, times := NULL,
    method := 'pohar_perme', step := 1 / 12e0, standard := NULL, "by" := [], level := 0.95,
    rate := NULL, per := 1, rate_age := NULL, rate_period := NULL, match := [], max_age := NULL, uncovered := 'error',
    invalid := 'error', first_date := NULL, last_date := NULL, youngest_age := NULL, oldest_age := NULL,
    age_groups := NULL, rate_kind := NULL
) AS TABLE
WITH
_epi_cohort_opened AS NOT MATERIALIZED (FROM query_table(cohort)),
_epi_cohort_held AS MATERIALIZED (FROM _epi_cohort_opened),
_epi_cohort_read AS NOT MATERIALIZED (FROM query('FROM ' || _epi_cohort_to_read(true))),
_epi_cohort_given AS NOT MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_cohort_read', cohort, _epi_texts_of(birth, entry, exit, origin))
    WHERE _epi_require(NOT _epi_is_omitted(birth), 'birth is needed, to find the expected mortality.')
),
_epi_diagnosed AS NOT MATERIALIZED (FROM _epi_patients('_epi_cohort_given', birth, origin, exit, event, entry)),
_epi_window_row AS MATERIALIZED (FROM _epi_study_window(first_date, last_date, youngest_age, oldest_age, false)),
_epi_reference AS MATERIALIZED (
    FROM _epi_rate_rows(rates, rate, rate_age, rate_period, _epi_names(match), false, age_groups, rate_kind, per)
),
_epi_pools AS NOT MATERIALIZED (
    FROM _epi_net_pools('_epi_diagnosed', '_epi_window_row', '_epi_reference', max_age, _epi_names(match),
        _epi_names("by"), per, uncovered, invalid, step, times, standard, method = 'pohar_perme')
)
FROM _epi_net_survival_of('_epi_pools', "by", uncovered, step, times, standard, level, method);
