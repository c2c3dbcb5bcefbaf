-- An age band may be given as its lower bound, as a label such as 1-4 or 85+, or as the number of its group.

-- The lower bound of a label, and the last whole year that it may hold. NULL for any other text.
CREATE OR REPLACE MACRO _epi_label_ends(value) AS
    list_transform([_epi_read_label(value)], lambda _epi_read:
        CASE WHEN _epi_read['kind'] IN ('bare', 'single') THEN [_epi_read['low'], _epi_read['low']]
            WHEN _epi_read['kind'] IN ('range', 'exact')
                THEN [_epi_read['low'], _epi_read['high'] - (_epi_read['kind'] = 'exact')::INTEGER] END)[1];

CREATE OR REPLACE MACRO _epi_is_label(value) AS _epi_is_text(value) AND TRY_CAST(value::VARCHAR AS DOUBLE) IS NULL;

-- The age at which a numbered group starts.
-- The group of unknown age starts at infinity, and a number that is no group is NULL.
CREATE OR REPLACE MACRO _epi_group_start(number, numbering) AS
    CASE WHEN coalesce(numbering::VARCHAR, 'years') = 'years' THEN number
        WHEN number % 1 <> 0 THEN NULL
        WHEN number IN (19, 99) THEN 'inf'::DOUBLE
        WHEN numbering::VARCHAR = 'seer' AND number IN (0, 1) THEN number
        WHEN number BETWEEN 1 AND 18 THEN 5 * (number - 1) END;

-- Whether distinct ages are whole numbers that end at 21 or before, nearly all of them one apart.
CREATE OR REPLACE MACRO _epi_look_numbered(ages) AS
    coalesce(len(ages) >= 8 AND list_min(ages) >= 0 AND list_max(ages) BETWEEN 12 AND 21
        AND list_max(ages) - list_min(ages) <= len(ages) + 1
        AND len(list_filter(ages, lambda _epi_one: _epi_one % 1 <> 0)) = 0, false);

CREATE OR REPLACE MACRO _epi_numbering_advice(ages) AS concat(
    'The ages run from ', TRY_CAST(list_min(ages) AS INTEGER), ' to ', TRY_CAST(list_max(ages) AS INTEGER),
    ', as the numbers of age groups do. Say what they are: ',
    'age_groups := ''iarc'' (1 is 0-4 and 18 is 85+), ''seer'' (0 is under 1, 1 is 1-4 and 18 is 85+) or ''years''.');

-- 99 is a usual code for unknown age.
CREATE OR REPLACE MACRO _epi_known_ages(ages) AS list_filter(ages, lambda _epi_any: _epi_any <> 99);

-- True, or an error if the doubt is strong. Such ages may yet be children's, so otherwise a full set draws a warning.
CREATE OR REPLACE MACRO _epi_settle_numbering(ages, numbering, strong) AS
    CASE WHEN numbering IS NOT NULL OR NOT _epi_look_numbered(_epi_known_ages(ages)) THEN true
        WHEN strong THEN _epi_require(false, _epi_numbering_advice(_epi_known_ages(ages)))
        ELSE _epi_warn(list_min(ages) <= 1 AND list_max(_epi_known_ages(ages)) >= 16,
            _epi_numbering_advice(_epi_known_ages(ages))) END;

CREATE OR REPLACE MACRO _epi_require_numbering(numbering) AS
    _epi_require_choice('age_groups', coalesce(numbering::VARCHAR, 'years'), ['years', 'iarc', 'seer']);
