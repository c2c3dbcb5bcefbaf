CREATE OR REPLACE MACRO epi_joinpoint(
    t, rate, year, std_error := NULL, max_joins := NULL, joins := NULL, "by" := [], level := 0.95
) AS TABLE
WITH
_epi_series_rows AS NOT MATERIALIZED (
    SELECT *, _epi_model_number('rate', rate) AS _epi_model_rate, _epi_calendar_year(year) AS _epi_model_year,
        _epi_model_number('std_error', std_error) AS _epi_model_error,
        {
            'model': 'joinpoint', 'level': level::DOUBLE, 'max_joins': max_joins::DOUBLE, 'joins': joins::DOUBLE,
            'has_error': NOT _epi_is_omitted(std_error), 'is_grouped': len(_epi_names("by")) > 0
        } AS _epi_options
    FROM _epi_opened(t, _epi_texts_of(year))
),
_epi_series_records AS NOT MATERIALIZED (FROM _epi_model_rows('_epi_series_rows', '', "by")),
_epi_segments AS NOT MATERIALIZED (
    FROM _epi_fitted_rows('_epi_series_records', '_epi_series_rows', '', 1000000, 'rows. Take some series at a time')
)
FROM _epi_model_result('_epi_segments', "by", '_epi_numbers[1] AS first_year, _epi_numbers[2] AS last_year, estimate, '
    || 'conf_low, conf_high, level, method, statistic, df, p_value, _epi_numbers[3]::BIGINT AS joins, '
    || '_epi_numbers[4] AS average_estimate, _epi_numbers[5] AS average_conf_low, '
    || '_epi_numbers[6] AS average_conf_high');
