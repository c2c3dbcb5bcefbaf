-- The area under each Kaplan-Meier curve, for those alive at the start, by _epi_group and _epi_key.
-- Its variance is the sum of a^2 d / (n (n - d)), where a is the area after those d deaths: Irwin (1949).
CREATE OR REPLACE MACRO _epi_restricted_means(changes, start, until) AS TABLE
WITH
_epi_span AS MATERIALIZED (
    SELECT *, start IS NULL AS _epi_is_whole
    FROM (SELECT coalesce(_epi_try_year(start), 0) AS _epi_from, _epi_try_year(until) AS _epi_until)
    WHERE _epi_require(_epi_from < _epi_until AND isfinite(_epi_until - _epi_from),
        'until is needed: a time after 0, or after since if that is given.')
),
_epi_each_curve AS NOT MATERIALIZED (
    SELECT * REPLACE ({'by': _epi_group, 'key': _epi_key} AS _epi_group), false AS is_asked FROM query_table(changes)
),
_epi_steps AS (
    SELECT _epi_group, time, n, _epi_from, _epi_until, least(greatest(time, _epi_from), _epi_until) AS x,
        CASE WHEN (_epi_is_whole OR time > _epi_from + _epi_tolerance()) AND time < _epi_until + _epi_tolerance()
            THEN d ELSE 0 END AS deaths
    FROM _epi_risk_table('_epi_each_curve'), _epi_span
),
_epi_strips AS (
    SELECT *, (x - lag(x, 1, _epi_from) OVER _epi_by_exit) * coalesce(product(1 - deaths / n)
        OVER (_epi_by_exit ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 1) AS strip
    FROM _epi_steps
    WINDOW _epi_by_exit AS (PARTITION BY _epi_group ORDER BY time ASC)
),
_epi_means AS MATERIALIZED (
    SELECT _epi_group AS _epi_curve, sum(deaths) AS d,
        max(time) > max(_epi_until) - _epi_tolerance() OR bool_or(deaths = n) AS is_reached,
        CASE WHEN is_reached THEN fsum(strip) END AS area,
        CASE WHEN is_reached THEN coalesce(fsum(a * a * deaths / nullif(n * (n - deaths), 0)), 0) END AS v
    FROM (SELECT *, sum(strip) OVER (PARTITION BY _epi_group ORDER BY time DESC) - strip AS a FROM _epi_strips)
    GROUP BY _epi_group
)
SELECT _epi_curve['by'] AS _epi_group, _epi_curve['key'] AS _epi_key, d, area, v FROM _epi_means
WHERE (
    SELECT _epi_warn(count(*) > 0, concat('Follow-up ends before until in ', _epi_count_of(count(*), 'group'),
        ', whose estimates are NULL. Choose an earlier time.'))
    FROM _epi_means WHERE NOT is_reached
) AND (
    SELECT _epi_warn(count(*) > 0, concat('Nobody is followed from the start in ', _epi_count_of(count(*), 'group'),
        ', so all are taken to live until the first entry. Give a later start with since.'))
    FROM (SELECT min(_epi_time) AS _epi_first FROM _epi_each_curve GROUP BY _epi_group), _epi_span
    WHERE _epi_first > _epi_from + _epi_tolerance()
);
