-- Lengths of time, such as a lag: a number of years, or text or an interval such as '30 days'.

CREATE OR REPLACE MACRO _epi_span_years(given) AS
    coalesce(
        TRY_CAST(given::VARCHAR AS DOUBLE),
        TRY_CAST(regexp_extract(given::VARCHAR, '^(\d+\.?\d*) ?(day|week|month|year)s?$', 1) AS DOUBLE)
            * CASE regexp_extract(given::VARCHAR, '[dwmy]')
                WHEN 'd' THEN 1 WHEN 'w' THEN 7 WHEN 'm' THEN 30.4375e0 ELSE 365.25e0 END / 365.25e0
    );

CREATE OR REPLACE MACRO _epi_span(given, dates) AS
    CASE WHEN _epi_is_calendar(dates) THEN floor(_epi_span_years(given) * 365.25e0 + 0.500001e0) / 365.25e0
    ELSE _epi_span_years(given) END;

-- A bare number above likely is more often days than years, so it must state its unit.
CREATE OR REPLACE MACRO _epi_require_span(argument, given, likely) AS
    _epi_require(_epi_span_years(given) BETWEEN 0 AND 150, concat(
        argument, ' must be from 0 to 150 years, as a number or as text such as ''30 days'' or ''6 months'', not ',
        coalesce(given::VARCHAR, 'NULL'), '.'))
    AND _epi_require(coalesce(TRY_CAST(given::VARCHAR AS DOUBLE), 0) <= likely, format(
        '{0} would be {1:g} years. Write ''{1:g} days'', or ''{1:g} years'' if you mean that.',
        argument, TRY_CAST(given::VARCHAR AS DOUBLE)));

-- How long the moment of a date lasts.
CREATE OR REPLACE MACRO _epi_moment(dates) AS CASE WHEN _epi_is_calendar(dates) THEN 1 / 365.25e0 ELSE 0 END;

CREATE OR REPLACE MACRO _epi_history_time(value, dates) AS
    _epi_record_time(value, _epi_try_year(value), _epi_is_calendar(dates));

-- The end of time, in years. Unlike infinity, it can be subtracted from itself.
CREATE OR REPLACE MACRO _epi_forever() AS 1e6;
