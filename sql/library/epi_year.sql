CREATE OR REPLACE MACRO _epi_is_number(value) AS
    regexp_matches(typeof(value), '^(U?[A-Z]*INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(\d+, ?\d+\))$');

CREATE OR REPLACE MACRO _epi_is_text(value) AS regexp_matches(typeof(value), '^(VARCHAR|ENUM)');

-- NULL for what cannot be read. 31557600 seconds are 365.25 days.
CREATE OR REPLACE MACRO _epi_try_year(value) AS
    CASE
        WHEN typeof(value) = 'DATE' THEN 1970 + epoch(value::DATE) / 31557600e0
        WHEN _epi_is_number(value) THEN value::DOUBLE
        -- A cast to TIMESTAMP would bring in the machine's time zone.
        WHEN typeof(value) = 'TIMESTAMP WITH TIME ZONE'
            THEN 1970 + epoch_us(value::TIMESTAMPTZ) / 31557600e6
        WHEN typeof(value) LIKE 'TIMESTAMP%' THEN 1970 + epoch(value::TIMESTAMP) / 31557600e0
        -- DuckDB's own cast would read 01/04/34 as the year 1.
        WHEN regexp_matches(value::VARCHAR, '^\s*\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?Z?)?\s*$')
            THEN 1970 + epoch(TRY_CAST(value::VARCHAR AS TIMESTAMP)) / 31557600e0
        ELSE TRY_CAST(value::VARCHAR AS DOUBLE)
    END;

CREATE OR REPLACE MACRO _epi_is_unreadable(value, as_year) AS
    as_year IS NULL AND trim(value::VARCHAR) NOT IN ('', 'infinity', '-infinity');

CREATE OR REPLACE MACRO epi_year(x) AS
    coalesce(
        _epi_try_year(x),
        CASE WHEN _epi_is_unreadable(x, NULL) THEN error(concat(
            'sqlepi: ', _epi_label(x), ' is not a date or a number. Text must be ISO (1934-04-01); ',
            'convert other forms first, as in strptime(x, ''%d/%m/%Y'').'
        )) END
    );

-- Times that differ by less than this many years, about 0.03 seconds, are the same: the rest is round-off.
CREATE OR REPLACE MACRO _epi_tolerance() AS 1e-9;
