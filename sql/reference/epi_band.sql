-- The labels of age groups and periods: the twin of sqlepi/files/labels.py.

-- In lower case, with plain signs, and with no spaces, units or word for age or period.
CREATE OR REPLACE MACRO _epi_label_text(value) AS
    regexp_replace(regexp_replace(
        replace(replace(regexp_replace(lower(value::VARCHAR), '[\x{2010}-\x{2015}\x{2212}]', '-', 'g'),
            chr(8804), '<='), chr(8805), '>='),
        '\((provisional|partial)[^)]*\)|years?( old| of age)?|yrs?\.?|\s|\*+$', '', 'g'),
        '^(aged?s?|period|[xy])?[_.]*|_*y?$', '', 'g');

CREATE OR REPLACE MACRO _epi_label_of(kind, low, high) AS
    CASE WHEN low <= high AND CASE WHEN low < 1500 THEN low <= 150 AND high NOT BETWEEN 1000 AND 1e300
        ELSE low <= 2300 AND (kind IN ('bare', 'single') OR high - low <= 200) END
    THEN {'kind': kind, 'low': low::DOUBLE, 'high': high::DOUBLE} END;

-- A struct of kind, low and high, or NULL. A range may count its last year, and an exact band does not.
CREATE OR REPLACE MACRO _epi_read_label(value) AS
    list_transform([_epi_label_text(value)], lambda _epi_text:
        list_transform([{
            'n': regexp_extract_all(_epi_text, '\d+(?:\.\d+)?')::DOUBLE[] || ['inf'::DOUBLE],
            'form': regexp_replace(_epi_text, '\d+(\.\d+)?', '0', 'g')
        }], lambda _epi_is: list_transform([CASE
            WHEN regexp_full_match(_epi_text, '\d{4}(-+|to|_)\d\d')
                THEN ('range', _epi_is['n'][1], _epi_is['n'][1] + (_epi_is['n'][2] - _epi_is['n'][1] + 3000) % 100)
            WHEN regexp_full_match(_epi_text, '\d{4}\.\d{4}')
                AND TRY_CAST(_epi_text[6:] AS DOUBLE) - floor(_epi_is['n'][1]) BETWEEN 0 AND 50
                THEN ('range', floor(_epi_is['n'][1]), TRY_CAST(_epi_text[6:] AS DOUBLE))
            WHEN _epi_is['form'] = '0' THEN (
                CASE WHEN contains(lower(value::VARCHAR), 'y') THEN 'single' ELSE 'bare' END,
                _epi_is['n'][1], _epi_is['n'][2])
            WHEN regexp_full_match(_epi_is['form'], '0(-+|to|_|\.\.)0|\[0[,;-]0\]')
                THEN ('range', _epi_is['n'][1], _epi_is['n'][2])
            WHEN regexp_full_match(_epi_is['form'], '0(to|-)(<|under|lessthan)0|[\[(]0[,;-](0|\+?inf)[\])\[]'
                || '|(>=|ge)0|0_?(\+|plus|(and|or|&)(over|older|above|more|up)|-|-inf)')
                THEN ('exact', _epi_is['n'][1], _epi_is['n'][2])
            WHEN regexp_full_match(_epi_is['form'], '(<|lt|under|below|lessthan|youngerthan)_?0|\(-inf[,;]0[\])\[]')
                THEN ('exact', 0, _epi_is['n'][1])
            WHEN regexp_full_match(_epi_is['form'], '(<=|le)0|0(and|or)(under|younger|less)')
                THEN ('range', 0, _epi_is['n'][1])
            WHEN regexp_full_match(_epi_is['form'], '(>|gt|over|above|olderthan)0')
                THEN ('over', _epi_is['n'][1], _epi_is['n'][2])
            WHEN _epi_text = 'open' THEN ('rest', 0, _epi_is['n'][1])
        END], lambda _epi_found:
            -- 2020-01 is a month.
            CASE WHEN NOT regexp_full_match(_epi_text, '\d{4}(-+|to|_)\d\d') OR _epi_found[3] - _epi_found[2] <= 20
            THEN _epi_label_of(_epi_found[1], _epi_found[2], _epi_found[3]) END)[1])[1])[1];

CREATE OR REPLACE MACRO _epi_is_no_band(text) AS
    _epi_names_a_total('age', text) OR regexp_full_match(lower(trim(text)),
        '(grand |sub-?)?totals?\b.*|all (years|periods|age groups)|.*(standardi[sz]|adjust)ed.*|unk|ns'
        || '|(age )?(unknown|unspecified|not (stated|known|specified|reported)|missing)( age)?');

-- Each of the labels that were read, with its band. 0-4 beside 5-9 ends at 5, and so does 0-5 beside 5-10.
-- A bare number beside closed bands is one year.
CREATE OR REPLACE MACRO _epi_closed_bands(known) AS
    list_transform([{
        'lows': [_epi_one['low'] FOR _epi_one IN known IF _epi_one['kind'] NOT IN ('over', 'rest')],
        'highs': [_epi_one['high'] FOR _epi_one IN known
            IF _epi_one['kind'] = 'range' AND _epi_one['low'] < _epi_one['high']],
        'has_singles': list_contains([_epi_one['kind'] FOR _epi_one IN known], 'single')
    }], lambda _epi_all: list_transform(known, lambda _epi_one: {'low': _epi_one['low'], 'high': CASE
        WHEN _epi_one['kind'] IN ('bare', 'single')
            THEN CASE WHEN _epi_all['has_singles'] OR len(_epi_all['highs']) > 0 THEN _epi_one['low'] + 1 END
        WHEN _epi_one['kind'] = 'range' THEN _epi_one['high'] + (_epi_one['low'] = _epi_one['high']
            OR len(list_intersect(_epi_all['highs'], _epi_all['lows']))
                <= len(list_intersect([_epi_end + 1 FOR _epi_end IN _epi_all['highs']], _epi_all['lows'])))::INTEGER
        ELSE _epi_one['high']
    END}))[1];

-- The band of the first label. One that is over some age, or the rest, starts where the others end.
CREATE OR REPLACE MACRO _epi_first_band(known) AS
    list_transform([_epi_closed_bands(known)], lambda _epi_bands: {'low': CASE known[1]['kind']
        WHEN 'over'
            THEN known[1]['low'] +
                (NOT list_contains([_epi_one['high'] FOR _epi_one IN _epi_bands], known[1]['low']))::INTEGER
        WHEN 'rest'
            THEN coalesce(list_max([_epi_one['high'] FOR _epi_one IN _epi_bands IF isfinite(_epi_one['high'])]), 0)
        ELSE known[1]['low']
    END, 'high': _epi_bands[1]['high']})[1];

CREATE OR REPLACE MACRO epi_band(label, labels := NULL) AS
    list_transform([[_epi_read_label(_epi_each) FOR _epi_each IN [label::VARCHAR] || coalesce(labels::VARCHAR[], [])]],
        lambda _epi_known: CASE WHEN _epi_known[1] IS NOT NULL THEN _epi_first_band(_epi_known)
            WHEN NOT _epi_require(label IS NULL OR _epi_is_no_band(label::VARCHAR), concat(_epi_shown(label),
                ' is not the label of an age group or a period, such as 1-4, 85+ or 1990-1994.')) THEN NULL END)[1];
