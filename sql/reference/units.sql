-- A column's name as lower-case words. An expression, which DuckDB puts in brackets or writes as a call, has none.
CREATE OR REPLACE MACRO _epi_name_words(name) AS
    CASE WHEN regexp_matches(name, '^(\(|\w\w+\()') THEN ''
        ELSE trim(regexp_replace(lower(name), '[^a-z0-9]+', ' ', 'g')) END;

-- A life table gives the chance of dying within each band, or of surviving it, where a rate is needed.

-- Rows whose _epi_rate, a probability times per, has become a rate.
-- A probability covers its band of age; the last band is as wide as the one before.
CREATE OR REPLACE MACRO _epi_from_probabilities(source, kind, per) AS TABLE
WITH
_epi_chances AS (
    SELECT *, CASE WHEN kind = 'survival' THEN _epi_rate / per ELSE 1 - _epi_rate / per END AS _epi_survives
    FROM query_table(source)
),
_epi_band_widths AS (
    SELECT _epi_age_start, coalesce(lead(_epi_age_start) OVER _epi_upwards - _epi_age_start,
        _epi_age_start - lag(_epi_age_start) OVER _epi_upwards, 1) AS _epi_width
    FROM (SELECT DISTINCT _epi_age_start FROM _epi_chances)
    WINDOW _epi_upwards AS (ORDER BY _epi_age_start ASC)
)
SELECT * EXCLUDE (_epi_survives, _epi_width)
    REPLACE (0 - per * ln(CASE WHEN _epi_survives > 0 THEN _epi_survives END) / _epi_width AS _epi_rate)
FROM _epi_chances JOIN _epi_band_widths USING (_epi_age_start)
WHERE (
    SELECT _epi_require(coalesce(min(_epi_survives) >= 0 AND max(_epi_survives) <= 1, true),
        'a probability must lie between 0 and 1. For one per 1,000 or per cent, give per as well.')
    FROM _epi_chances
) AND (
    SELECT _epi_warn(max(_epi_width) > 1,
        'Each probability is taken to cover its whole band of age, as in an abridged life table.')
    FROM _epi_band_widths
);

CREATE OR REPLACE MACRO _epi_as_rates(source, kind, per) AS TABLE
WITH
_epi_as_given AS NOT MATERIALIZED (FROM query_table(source)),
_epi_converted AS NOT MATERIALIZED (FROM _epi_from_probabilities('_epi_as_given', kind, per))
FROM query(CASE WHEN kind IS NULL OR kind = 'rate' THEN 'FROM _epi_as_given'
    WHEN _epi_require_choice('rate_kind', kind, ['rate', 'death', 'survival']) THEN 'FROM _epi_converted' END);

-- True, or an error if a column that was given as rates is plainly something else.
CREATE OR REPLACE MACRO _epi_settle_rates(name, typical, highest, kind, per) AS
    CASE WHEN kind IS NOT NULL THEN true
        WHEN regexp_full_match(_epi_name_words(name),
            'n? ?q|(\d+|n|.* )? ?q ?x( .*)?|.*\bprob(ability)? ?(of )?(death|dying).*|death prob(ability)?')
            OR (typical > 0.5 * per AND highest <= per
            AND regexp_full_match(_epi_name_words(name),
                '(n|\d+)? ?p ?x|n?p|px .*|prob(ability)?( ?surv\w*)?|(.* )?surv(ival|iving|ive)?( .*)?'))
        THEN _epi_require(false, concat(name, ' in the rates looks like a probability. Say which it is: ',
            'rate_kind := ''survival'' or ''death'' for the chance of either within the age band, or ''rate''.'))
        ELSE _epi_warn(per = 1 AND (typical > 2 OR highest > 12
                OR regexp_matches(_epi_name_words(name), 'per ?(10|million|thousand|cent)|rate 10+( ?000|k)')),
                'The rates are taken to be per person-year, but seem too high. '
                || 'If they are per 100,000, add per := 1e5.')
            AND _epi_warn(typical > 0.9 * per AND typical < per AND highest <= per,
                'The rates are just under 1, as chances of surviving are. If so, add rate_kind := ''survival''.')
    END;
