-- The intervals and the standard of net survival.

-- One row: the intervals' width h, the numbers of the intervals that end at the times asked for, and the last time.
CREATE OR REPLACE MACRO _epi_net_intervals(width, asked) AS TABLE
SELECT _epi_width AS _epi_h, list_transform(_epi_steps, lambda _epi_one: round(_epi_one)) AS _epi_asked,
    coalesce(list_max(_epi_asked) * _epi_width, 'inf'::DOUBLE) AS _epi_horizon
FROM (
    SELECT *, list_transform(_epi_ends, lambda _epi_end: _epi_end / _epi_width) AS _epi_steps
    FROM (SELECT TRY_CAST(width AS DOUBLE) AS _epi_width, _epi_asked_times(asked) AS _epi_ends)
)
WHERE CASE WHEN _epi_require(_epi_width BETWEEN 1 / 366e0 AND 10,
    concat('step must be years, from a day to 10, such as 1/12, not ', _epi_width, '.'))
THEN _epi_require(_epi_ends IS NULL OR (list_min(_epi_steps) > 0.5 AND list_max(_epi_ends) <= 150
        AND list_max(list_transform(_epi_steps, lambda _epi_one: abs(_epi_one - round(_epi_one)))) < 1e-6),
    concat('times must be years since diagnosis, above 0 and up to 150, and multiples of step (',
        round(_epi_width, 6), '), not ', _epi_ends[:10]::VARCHAR, '. Change the times, or give another step.')) END;

-- A standard as text of the form 15=7,45=12: the first age of each band, and its weight. A MAP is written so too.
-- The International Cancer Survival Standards are those of Corazziari, Quinn and Capocaccia (2004).
CREATE OR REPLACE MACRO _epi_standard_text(standard) AS
    CASE coalesce(standard::VARCHAR, 'none')
        WHEN 'icss1' THEN '15=7,45=12,55=23,65=29,75=29'
        WHEN 'icss2' THEN '15=28,45=17,55=21,65=20,75=14'
        WHEN 'icss3' THEN '15=60,45=10,55=10,65=10,75=10'
        WHEN 'none' THEN '0=1'
        ELSE regexp_replace(standard::VARCHAR, '[{}\s]', '', 'g')
    END;

CREATE OR REPLACE MACRO _epi_standard_ages(standard) AS
    list_sort(regexp_extract_all(_epi_standard_text(standard), '(\d+(?:\.\d+)?)=', 1)::DOUBLE[], 'ASC');

-- A row for each band, numbered from 1, with weights that sum to 1.
CREATE OR REPLACE MACRO _epi_survival_standard(standard) AS TABLE
WITH _epi_standard_pairs AS MATERIALIZED (
    SELECT TRY_CAST(split_part(_epi_pair, '=', 1) AS DOUBLE) AS _epi_youngest,
        TRY_CAST(split_part(_epi_pair, '=', 2) AS DOUBLE) AS _epi_people,
        regexp_full_match(_epi_pair, '\d+(\.\d+)?=[\d.]+(e[-+]?\d\d?)?') AND _epi_people > 0 AS _epi_is_read,
        standard::VARCHAR AS _epi_written
    FROM (SELECT unnest(split(_epi_standard_text(standard), ',')) AS _epi_pair)
)
SELECT row_number() OVER (ORDER BY _epi_youngest ASC) AS _epi_band, _epi_youngest,
    _epi_people / sum(_epi_people) OVER () AS _epi_share
FROM _epi_standard_pairs
WHERE (
    SELECT _epi_require(count(*) FILTER (_epi_is_read) = count(*) AND count(DISTINCT _epi_youngest) = count(*)
        AND count(*) <= 100, concat(
        'standard must be ''icss1'', ''icss2'' or ''icss3'', or up to 100 bands, each as its first age and a weight ',
        'above 0, such as ''0=20,55=50,75=30'', not ''', any_value(_epi_written), '''.'))
    FROM _epi_standard_pairs
);
