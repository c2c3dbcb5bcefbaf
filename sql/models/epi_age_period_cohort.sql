CREATE OR REPLACE MACRO epi_age_period_cohort(
    t, events, person_time, age, period, age_knots := NULL, period_knots := NULL, cohort_knots := NULL,
    drift_in := 'cohort', drift_weights := 'person_time', reference := NULL, per := 1, "by" := [], level := 0.95
) AS TABLE
WITH
_epi_lexis_cells AS NOT MATERIALIZED (FROM query_table(t)),
_epi_lexis_rows AS NOT MATERIALIZED (
    SELECT *, _epi_model_number('events', events) AS _epi_model_events,
        _epi_model_number('person_time', person_time) AS _epi_person_time,
        _epi_model_number('age', age) AS _epi_model_age, _epi_model_number('period', period) AS _epi_model_period,
        {
            'model': 'age_period_cohort', 'level': level::DOUBLE, 'per': per::DOUBLE, 'reference': reference::DOUBLE,
            'age_knots': age_knots::DOUBLE[], 'period_knots': period_knots::DOUBLE[],
            'cohort_knots': cohort_knots::DOUBLE[], 'drift_in': drift_in::VARCHAR,
            'drift_weights': drift_weights::VARCHAR
        } AS _epi_options
    FROM _epi_lexis_cells WHERE (FROM _epi_refuse_summed_totals('_epi_lexis_cells', events, person_time, "by"))
),
_epi_lexis_records AS NOT MATERIALIZED (FROM _epi_model_rows('_epi_lexis_rows', '', "by")),
_epi_effects AS NOT MATERIALIZED (
    FROM _epi_fitted_rows('_epi_lexis_records', '_epi_lexis_rows', '', 1000000, 'rows. Sum them by age and period')
)
FROM _epi_model_result('_epi_effects', "by",
    'term, _epi_numbers[1] AS years, estimate, conf_low, conf_high, level, method, deviance, df_residual');
