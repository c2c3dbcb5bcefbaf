-- Scalar intervals, for a query with its own GROUP BY. Arguments enter through a list, since a lambda cannot hold an aggregate.

-- The checked inputs as a list of one struct, or of none if a count is NULL.
CREATE OR REPLACE MACRO _epi_scalar_inputs(_epi_numbers, _epi_level, _epi_method, _epi_methods) AS
    list_transform(list_filter([{'n': _epi_numbers::DOUBLE[], 'alpha': (1 - _epi_level::DOUBLE) / 2, 'method': _epi_method::VARCHAR,
        'z': CASE WHEN _epi_require_level(_epi_level) AND _epi_require_choice('method', _epi_method, _epi_methods)
            THEN _epi_normal_critical(_epi_level) END}],
        lambda _epi_raw: list_count(_epi_raw['n']) = len(_epi_raw['n'])),
        lambda _epi_raw: CASE WHEN _epi_require(list_min(_epi_raw['n']) >= 0 AND isfinite(list_max(_epi_raw['n'])),
            concat('a value is negative or not finite among ', _epi_raw['n']::VARCHAR, '.')) THEN _epi_raw END);

CREATE OR REPLACE MACRO _epi_interval(_epi_estimate, _epi_limits, _epi_factor) AS
    list_transform([_epi_limits], lambda _epi_both: {
        'estimate': _epi_factor * _epi_estimate, 'conf_low': _epi_factor * _epi_both[1], 'conf_high': _epi_factor * _epi_both[2]})[1];

CREATE OR REPLACE MACRO _epi_poisson_ci(_epi_inputs, _epi_unit, _epi_is_rate) AS
    list_transform(_epi_inputs, lambda _epi_in: CASE
        WHEN _epi_require_per(_epi_unit) AND _epi_require_time(_epi_in['n'][1] * _epi_is_rate::INTEGER, _epi_in['n'][2], _epi_in['n'])
        THEN _epi_interval(_epi_in['n'][1], _epi_poisson_bounds(_epi_in['n'][1], _epi_in['alpha'], _epi_in['z'], _epi_in['method']),
            _epi_unit / nullif(_epi_in['n'][2], 0)) END)[1];

CREATE OR REPLACE MACRO _epi_effect_ci(_epi_measure, _epi_numbers, _epi_unit, _epi_level) AS
    list_transform(_epi_scalar_inputs(_epi_numbers, _epi_level, 'wald', ['wald']), lambda _epi_in: list_transform(
        [_epi_effect(_epi_measure, _epi_in['n'][1], _epi_in['n'][2], _epi_in['n'][3], _epi_in['n'][4])], lambda _epi_point: CASE
        WHEN _epi_require_per(_epi_unit) AND (_epi_measure NOT LIKE 'rate%' OR (
            _epi_require_time(_epi_in['n'][1], _epi_in['n'][2], _epi_in['n']) AND _epi_require_time(_epi_in['n'][3], _epi_in['n'][4], _epi_in['n'])))
        THEN _epi_interval(_epi_point, _epi_wald_bounds(_epi_measure LIKE '%ratio', _epi_point,
            _epi_arm_variance(_epi_measure, _epi_in['n'][1], _epi_in['n'][2]) + _epi_arm_variance(_epi_measure, _epi_in['n'][3], _epi_in['n'][4]),
            _epi_in['z']), _epi_unit) END)[1])[1];

CREATE OR REPLACE MACRO epi_sir_ci(observed, expected, level := 0.95, method := 'exact') AS
    _epi_poisson_ci(_epi_scalar_inputs([observed::DOUBLE, expected::DOUBLE], level, method, ['exact', 'log', 'byar', 'midp']), 1, false);

COMMENT ON MACRO epi_sir_ci IS 'An SIR from its totals, as a struct of estimate, conf_low and conf_high.';

CREATE OR REPLACE MACRO epi_rate_ci(events, person_time, per := 1, level := 0.95, method := 'exact') AS
    _epi_poisson_ci(_epi_scalar_inputs([events::DOUBLE, person_time::DOUBLE], level, method, ['exact', 'log', 'wald', 'byar', 'midp']), per, true);

COMMENT ON MACRO epi_rate_ci IS 'A rate from its totals, as a struct of estimate, conf_low and conf_high.';

CREATE OR REPLACE MACRO epi_proportion_ci(cases, noncases, level := 0.95, method := 'wilson') AS
    list_transform(_epi_scalar_inputs([cases::DOUBLE, noncases::DOUBLE], level, method, _epi_proportion_methods()), lambda _epi_in:
        _epi_interval(_epi_in['n'][1] / nullif(list_sum(_epi_in['n']), 0),
            _epi_proportion_bounds(_epi_in['n'][1], _epi_in['n'][2], _epi_in['alpha'], _epi_in['z'], _epi_in['method']), 1))[1];

COMMENT ON MACRO epi_proportion_ci IS 'A proportion from its totals, as a struct of estimate, conf_low and conf_high.';

CREATE OR REPLACE MACRO epi_rate_ratio_ci(events, person_time, reference_events, reference_person_time, level := 0.95) AS
    _epi_effect_ci('rate_ratio', [events::DOUBLE, person_time::DOUBLE, reference_events::DOUBLE, reference_person_time::DOUBLE], 1, level);

COMMENT ON MACRO epi_rate_ratio_ci IS 'A crude rate ratio with Wald limits, as a struct of estimate, conf_low and conf_high.';

CREATE OR REPLACE MACRO epi_rate_difference_ci(events, person_time, reference_events, reference_person_time, per := 1, level := 0.95) AS
    _epi_effect_ci('rate_difference', [events::DOUBLE, person_time::DOUBLE, reference_events::DOUBLE, reference_person_time::DOUBLE], per, level);

COMMENT ON MACRO epi_rate_difference_ci IS 'A crude rate difference with Wald limits, as a struct of estimate, conf_low and conf_high.';

CREATE OR REPLACE MACRO epi_risk_ratio_ci(cases, noncases, reference_cases, reference_noncases, level := 0.95) AS
    _epi_effect_ci('risk_ratio', [cases::DOUBLE, noncases::DOUBLE, reference_cases::DOUBLE, reference_noncases::DOUBLE], 1, level);

COMMENT ON MACRO epi_risk_ratio_ci IS 'A crude risk ratio with Wald limits, as a struct of estimate, conf_low and conf_high.';

CREATE OR REPLACE MACRO epi_risk_difference_ci(cases, noncases, reference_cases, reference_noncases, level := 0.95) AS
    _epi_effect_ci('risk_difference', [cases::DOUBLE, noncases::DOUBLE, reference_cases::DOUBLE, reference_noncases::DOUBLE], 1, level);

COMMENT ON MACRO epi_risk_difference_ci IS 'A crude risk difference with Wald limits, as a struct of estimate, conf_low and conf_high.';

CREATE OR REPLACE MACRO epi_odds_ratio_ci(cases, noncases, reference_cases, reference_noncases, level := 0.95) AS
    _epi_effect_ci('odds_ratio', [cases::DOUBLE, noncases::DOUBLE, reference_cases::DOUBLE, reference_noncases::DOUBLE], 1, level);

COMMENT ON MACRO epi_odds_ratio_ci IS 'A crude odds ratio with Wald limits, as a struct of estimate, conf_low and conf_high.';
