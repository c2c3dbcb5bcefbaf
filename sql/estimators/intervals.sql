-- Intervals from totals, for a query with its own GROUP BY.
-- The arguments enter through a list, since a lambda cannot hold an aggregate.

-- The checked inputs as a list of one struct, or of none if a count is NULL.
CREATE OR REPLACE MACRO _epi_scalar_inputs(numbers, level, method, methods) AS
    list_transform(
        list_filter([{
            'n': numbers::DOUBLE[], 'alpha': (1 - level::DOUBLE) / 2, 'method': method::VARCHAR,
            'z': CASE WHEN _epi_require_level(level) AND _epi_require_choice('method', method, methods)
                THEN _epi_normal_critical(level) END
        }], lambda _epi_raw: list_count(_epi_raw['n']) = len(_epi_raw['n'])),
        lambda _epi_raw: CASE WHEN _epi_require(list_min(_epi_raw['n']) >= 0 AND isfinite(list_max(_epi_raw['n'])),
            concat('a value is negative or not finite among ', _epi_raw['n']::VARCHAR, '.')) THEN _epi_raw END);

CREATE OR REPLACE MACRO _epi_interval(estimate, bounds, factor) AS
    list_transform([bounds], lambda _epi_both:
        {'estimate': factor * estimate, 'conf_low': factor * _epi_both[1], 'conf_high': factor * _epi_both[2]})[1];

CREATE OR REPLACE MACRO _epi_poisson_interval(d, y, alpha, z, method, per, is_rate) AS
    CASE WHEN _epi_require_per(per) AND _epi_require_time(d * is_rate::INTEGER, y, [d, y])
        THEN _epi_interval(d, _epi_poisson_bounds(d, alpha, z, method), per / nullif(y, 0)) END;

CREATE OR REPLACE MACRO _epi_poisson_ci(inputs, per, is_rate) AS
    list_transform(inputs, lambda _epi_in: _epi_poisson_interval(
        _epi_in['n'][1], _epi_in['n'][2], _epi_in['alpha'], _epi_in['z'], _epi_in['method'], per, is_rate))[1];

-- a to d are as in effects.sql.
CREATE OR REPLACE MACRO _epi_effect_interval(measure, a, b, c, d, z, per) AS
    list_transform([_epi_effect(measure, a, b, c, d)], lambda _epi_point: CASE
        WHEN _epi_require_per(per) AND (measure NOT LIKE 'rate%'
            OR (_epi_require_time(a, c, [a, c, b, d]) AND _epi_require_time(b, d, [a, c, b, d])))
        THEN _epi_interval(_epi_point,
            _epi_wald_bounds(measure LIKE '%ratio', _epi_point, _epi_wald_variance(measure, a, b, c, d), z), per)
    END)[1];

CREATE OR REPLACE MACRO _epi_effect_ci(measure, a, c, b, d, per, level) AS
    list_transform(_epi_scalar_inputs([a::DOUBLE, c::DOUBLE, b::DOUBLE, d::DOUBLE], level, 'wald', ['wald']),
        lambda _epi_in: _epi_effect_interval(
            measure, _epi_in['n'][1], _epi_in['n'][3], _epi_in['n'][2], _epi_in['n'][4], _epi_in['z'], per))[1];

CREATE OR REPLACE MACRO epi_sir_ci(observed, expected, level := 0.95, method := 'exact') AS
    _epi_poisson_ci(_epi_scalar_inputs([observed::DOUBLE, expected::DOUBLE], level, method,
        ['exact', 'log', 'byar', 'midp']), 1, false);

CREATE OR REPLACE MACRO epi_rate_ci(events, person_time, per := 1, level := 0.95, method := 'exact') AS
    _epi_poisson_ci(_epi_scalar_inputs([events::DOUBLE, person_time::DOUBLE], level, method,
        ['exact', 'log', 'wald', 'byar', 'midp']), per, true);

CREATE OR REPLACE MACRO epi_proportion_ci(cases, noncases, level := 0.95, method := 'wilson') AS
    list_transform(_epi_scalar_inputs([cases::DOUBLE, noncases::DOUBLE], level, method, _epi_proportion_methods()),
        lambda _epi_in:
        _epi_interval(_epi_in['n'][1] / nullif(list_sum(_epi_in['n']), 0),
            _epi_proportion_bounds(_epi_in['n'][1], _epi_in['n'][2], _epi_in['alpha'], _epi_in['z'], _epi_in['method']),
            1))[1];

CREATE OR REPLACE MACRO epi_rate_ratio_ci(
    events, person_time, reference_events, reference_person_time, level := 0.95
) AS
    _epi_effect_ci('rate_ratio', events, person_time, reference_events, reference_person_time, 1, level);

CREATE OR REPLACE MACRO epi_rate_difference_ci(
    events, person_time, reference_events, reference_person_time, per := 1, level := 0.95
) AS
    _epi_effect_ci('rate_difference', events, person_time, reference_events, reference_person_time, per, level);

CREATE OR REPLACE MACRO epi_risk_ratio_ci(cases, noncases, reference_cases, reference_noncases, level := 0.95) AS
    _epi_effect_ci('risk_ratio', cases, noncases, reference_cases, reference_noncases, 1, level);

CREATE OR REPLACE MACRO epi_risk_difference_ci(cases, noncases, reference_cases, reference_noncases, level := 0.95) AS
    _epi_effect_ci('risk_difference', cases, noncases, reference_cases, reference_noncases, 1, level);

CREATE OR REPLACE MACRO epi_odds_ratio_ci(cases, noncases, reference_cases, reference_noncases, level := 0.95) AS
    _epi_effect_ci('odds_ratio', cases, noncases, reference_cases, reference_noncases, 1, level);
