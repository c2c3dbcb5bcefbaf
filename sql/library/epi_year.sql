CREATE OR REPLACE MACRO _epi_is_number(_epi_value) AS
    regexp_matches(typeof(_epi_value), '^(U?[A-Z]*INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(\d+, ?\d+\))$');

CREATE OR REPLACE MACRO _epi_is_text(_epi_value) AS regexp_matches(typeof(_epi_value), '^(VARCHAR|ENUM)');

-- NULL for what cannot be read. 31557600 seconds are 365.25 days.
CREATE OR REPLACE MACRO _epi_try_year(_epi_value) AS
    CASE
        WHEN typeof(_epi_value) = 'DATE' THEN 1970 + epoch(_epi_value::DATE) / 31557600e0
        WHEN _epi_is_number(_epi_value) THEN _epi_value::DOUBLE
        -- A cast to TIMESTAMP would bring in the machine's time zone.
        WHEN typeof(_epi_value) = 'TIMESTAMP WITH TIME ZONE'
            THEN 1970 + epoch_us(_epi_value::TIMESTAMPTZ) / 31557600e6
        WHEN typeof(_epi_value) LIKE 'TIMESTAMP%' THEN 1970 + epoch(_epi_value::TIMESTAMP) / 31557600e0
        -- DuckDB's own cast would read 01/04/34 as the year 1.
        WHEN regexp_matches(_epi_value::VARCHAR, '^\s*\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?Z?)?\s*$')
            THEN 1970 + epoch(TRY_CAST(_epi_value::VARCHAR AS TIMESTAMP)) / 31557600e0
        ELSE TRY_CAST(_epi_value::VARCHAR AS DOUBLE)
    END;

CREATE OR REPLACE MACRO _epi_is_unreadable(_epi_value, _epi_as_year) AS
    _epi_as_year IS NULL AND trim(_epi_value::VARCHAR) NOT IN ('', 'infinity', '-infinity');

CREATE OR REPLACE MACRO epi_year(x) AS
    coalesce(
        _epi_try_year(x),
        CASE WHEN _epi_is_unreadable(x, NULL) THEN error(concat(
            'sqlepi: ', _epi_label(x), ' is not a date or a number. Text must be ISO (1934-04-01); ',
            'convert other forms first, as in strptime(x, ''%d/%m/%Y'').'
        )) END
    );

COMMENT ON MACRO epi_year IS
'A date or timestamp as a decimal year, 1970 + days since 1970-01-01 / 365.25. A number is unchanged.';
