"""One simulated study, analysed in each way that runs in the caller's engine."""

from functools import cache

import duckdb
import pandas as pd
from ibis import _

import sqlepi
from sqlepi.engines.fetching import fetch
from sqlepi.inputs.tables import as_table
from sqlepi.studies import simulation

TIMES = {"birth": "born", "entry": "date_in", "exit": "date_out", "event": "died"}
PATIENTS = {"origin": "date_in", "exit": "date_out", "event": "died"}
BANDS = {"age_breaks": [0, 1, 50, 65, 80], "period_breaks": [1980, 2000, 2020]}
SINCE = {"origin": "date_in", "since_breaks": [0, 10]}
GRID = {"per": 1e5, "rate_age": "age", "rate_period": "year", "match": "sex"}
REFERENCE = {"rate": "rate", **GRID}
CAUSES = {"cause": "icd", "cause_map": {"rate": "C33-C34"}, "rate_columns": ["rate"], "unmapped": "drop", **GRID}


@cache
def cohort(copies=1):
    """Some of the `visits` and `years` are missing, and some people have no years."""
    return duckdb.sql(f"""
        SELECT id + 1000 * copy AS id, sex, exposed, born, date_in, date_out, died,
            ['north', 'south'][1 + id % 2] AS area, ['C34.1', 'C33', 'I21'][1 + id % 3] AS icd,
            CASE WHEN id % 50 > 0 THEN (region % 4 * (id % 31 > 0)::INTEGER) END AS visits,
            CASE WHEN id % 47 = 0 THEN 'NaN' WHEN id % 31 = 0 THEN 0
                ELSE (date_out - date_in + 1) / 365.25e0 END AS years,
            1 + (date_out - date_in) // 3000 AS decade, 1e6 + region / 7 AS reading
        FROM ({simulation.cohort_query(400)}), range({copies}) AS copies(copy) ORDER BY id""").to_arrow_table()


@cache
def rates():
    return duckdb.sql(f"FROM ({simulation.RATES_QUERY}) WHERE age % 20 = 0 AND year % 20 = 0").to_arrow_table()


def cells(t):
    return sqlepi.expected(t, rates(), **TIMES, **REFERENCE, by="exposed")


def totals(t):
    return sqlepi.expected(t, rates(), **TIMES, **REFERENCE, by="exposed", cells=False)


def pieces(t):
    rows = sqlepi.split(t, **TIMES, **BANDS, check=False)
    sums = rows.aggregate(by=["age", "period"], time=_.person_time.sum(), n=_.events.sum(), last=_.piece_exit.max())
    return sums.order_by("age", "period")


def _by_history(call, **rules):
    """Everyone has two spells of work, which end at entry and at exit."""

    def analysis(t):
        ends = [t.select("id", "sex", hired=sqlepi.year(t[end]) - 9, left=t[end]) for end in ("date_in", "date_out")]
        rows = call(t, ends[0].union(ends[1]), id="id", entry="date_in", exit="date_out", **rules)
        time = rows.episode_time_out - rows.episode_time_in
        return rows.aggregate(by="sex", rows=rows.count(), time=time.sum(), longest=time.max()).order_by("sex")

    return analysis


def population_time(t):
    counts = t.aggregate(by=["sex", "decade"], n=t.count()).mutate(year=2000 + _.decade)
    return sqlepi.population_time(counts, population="n", year="year", counted="january", by="sex", uncovered="drop")


def _summary(fit):
    return fit.tidy().join(fit.glance().drop(columns="iterations"), how="cross", rsuffix="_fit")


def _glm(formula, **options):
    return lambda t: _summary(sqlepi.glm(t, formula, strategy="collapse", **options))


ANALYSES = {
    "person_time": lambda t: sqlepi.person_time(t, **TIMES, **BANDS, by="area", invalid="drop"),
    "split": pieces,
    "calendar": lambda t: sqlepi.person_time(t, **TIMES, **BANDS, **SINCE, dates="calendar", oldest_age=90),
    "people": lambda t: sqlepi.people(t, id="id", **TIMES, **SINCE, by="sex"),
    "flow": lambda t: sqlepi.flow(t, id="id", **TIMES, first_date="1990-01-01"),
    "by_person": lambda t: sqlepi.expected_by_person(t, rates(), id="id", **TIMES, **REFERENCE).limit(20),
    "by_cause": lambda t: sqlepi.expected_by_cause(t, rates(), **TIMES, **CAUSES, total="all"),
    "by_cause_and_id": lambda t: sqlepi.expected_by_cause(t, rates(), **TIMES, **CAUSES, by="id").limit(20),
    "current": _by_history(sqlepi.episodes, kind="current", start="hired", stop="left", lag=1, overlap="queue"),
    "dose": _by_history(sqlepi.episodes, kind="dose", start="hired", stop="left", intensity="sex", breaks=[0, 5]),
    "latest": _by_history(sqlepi.episodes, kind="latest", start="left", value="sex", lag="30 days", dates="calendar"),
    "outcomes": _by_history(sqlepi.outcomes, onset="hired", recurrent=True, recovery=1),
    "population_time": population_time,
    "check": lambda t: (
        sqlepi.check(t, birth="date_in", entry="born", exit="years")
        .select("problem")
        .value_counts()
        .order_by("problem")
    ),
    "sir": lambda t: sqlepi.sir(cells(t), observed="events", expected="expected", by="exposed"),
    "risk_ratio": lambda t: sqlepi.risk_ratio(t, cases="died", noncases=~_.died, exposure=_.sex == 2, adjust="area"),
    "kaplan_meier": lambda t: sqlepi.kaplan_meier(t, entry=0, exit="decade", event="died", by="area"),
    "net_survival": lambda t: sqlepi.net_survival(
        t, rates(), **PATIENTS, **REFERENCE, birth="born", times=[5], by="area"
    ),
    "prevalence": lambda t: sqlepi.prevalence(t, **PATIENTS, id="id", date="2010-12-31", durations=[5], by="area"),
    "risk_sets": lambda t: sqlepi.risk_sets(
        t, id="id", entry="date_in", exit="date_out", event="died", match="area", controls=2, check=False
    ).select("set_id", "id"),
    "restricted_mean": lambda t: sqlepi.restricted_mean(t, exit="decade", event="died", until=3, by="area"),
    "poisson": _glm("visits ~ exposed + area", person_time="years"),
    "binomial": _glm("cbind(visits, 3 - visits) ~ factor(sex)", family="binomial"),
    "gaussian": _glm("reading ~ exposed", family="gaussian", weights="sex"),
    "cox": lambda t: sqlepi.cox(t, "Surv(decade, died) ~ exposed + strata(sex)").tidy(),
}


def result(name, table):
    found = ANALYSES[name](table)
    return found if isinstance(found, pd.DataFrame) else fetch(found).to_pandas()


@cache
def on_duckdb(name):
    return result(name, as_table(cohort()))


def assert_as_on_duckdb(name, found):
    assert len(found) > 0
    pd.testing.assert_frame_equal(found, on_duckdb(name), rtol=1e-7, atol=1e-9)
