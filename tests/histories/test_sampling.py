"""Risk sets and matched cohorts."""

from collections import Counter
from functools import cache

import duckdb
import numpy as np
import pandas as pd
import pytest
from doors import REFUSAL, MacroDoor, said
from scipy.stats import chisquare

import sqlepi

TIMES = {"id": "id", "entry": "entry", "exit": "exit"}
pytestmark = pytest.mark.filterwarnings("ignore::sqlepi.SqlepiWarning")


def simulated(size, seed=1):
    """Whole times, so that entries, exits and exposures often tie."""
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 12, size)
    columns = {"id": rng.permutation(size), "entry": entry, "exit": entry + rng.integers(1, 15, size)}
    columns |= {"ill": rng.random(size) < 0.15, "sex": rng.choice(["f", "m"], size), "born": rng.integers(0, 9, size)}
    return pd.DataFrame(columns | {"start": np.where(rng.random(size) < 0.3, rng.integers(0, 20, size), np.nan)})


def members(sample, flag="is_case"):
    """The controls of each index person."""
    sets = pd.DataFrame(sample).groupby("set_id")
    return {each.id[each[flag]].item(): sorted(each.id[~each[flag]]) for _, each in sets}


def eligible(people, index, is_at_risk, width):
    near = (people.sex == index.sex) & ((people.born - index.born).abs() <= width)
    return sorted(people.id[is_at_risk & near & (people.id != index.id)])


def test_all_controls_give_breslows_cox_fit(door, public_data):
    """Epi's diet, with age in days: coxph(ties = "breslow") gives these."""
    diet = sqlepi.read(public_data / "diet.dta").to_pandas()
    days = {
        name: (diet[date] - diet.dob).map(lambda gap: gap.days) for name, date in (("entry", "doe"), ("exit", "dox"))
    }
    cohort = diet[["id", "chd", "energy"]].assign(**days)
    sets = pd.DataFrame(door("risk_sets", cohort, **TIMES, event="chd", controls=None))
    assert (sets.set_id.max(), len(sets)) == (46, 8241)
    fit = sqlepi.clogit(sets, "is_case ~ energy + strata(set_id)").tidy()
    cox = sqlepi.cox(cohort, "Surv(entry, exit, chd) ~ energy", "breslow").tidy()
    assert fit.coef[0] == pytest.approx(cox.coef[0], rel=1e-8)
    scale = 100 if cohort.energy.mean() > 1000 else 1
    assert [fit.coef[0] * scale, fit.std_error[0] * scale] == pytest.approx([-0.109251, 0.036729], abs=1e-6)


@pytest.mark.engines("postgres")
@pytest.mark.parametrize("caliper", [None, 2])
def test_risk_sets_hold_those_at_risk(door, caliper):
    people = simulated(900)
    rules = TIMES | {"event": "ill", "match": "sex"} | ({"caliper_on": "born", "caliper": caliper} if caliper else {})
    wanted = {
        case.id: eligible(people, case, (people.entry < case.exit) & (people.exit >= case.exit), caliper or 99)
        for case in people[people.ill].itertuples()
    }
    assert members(door("risk_sets", people, **rules, controls=None)) == wanted
    for case, drawn in members(door("risk_sets", people, **rules, controls=3)).items():
        assert set(drawn) <= set(wanted[case])
        assert len(set(drawn)) == len(drawn) == min(3, len(wanted[case]))


@pytest.mark.engines("postgres")
def test_comparators_are_not_yet_exposed(door):
    people = simulated(300)
    sample, notes = said(
        door, "matched_cohort", people, **TIMES, start="start", event="ill", match="sex", controls=None
    )
    exposed = people[(people.start >= people.entry) & (people.start < people.exit)]
    assert members(sample, "is_exposed") == {
        each.id: eligible(
            people, each, (people.entry <= each.start) & (people.exit > each.start) & ~(people.start <= each.start), 99
        )
        for each in exposed.itertuples()
    }
    end = sample.exit.where(sample.is_exposed | ~(sample.start < sample.exit), sample.start)
    assert (sample.index_time + sample.follow_up_time).tolist() == end.tolist()
    assert sample.follow_up_event.tolist() == (sample.ill & (end == sample.exit)).tolist()
    assert f"Left out {(people.start < people.entry).sum()} records exposed before entry" in notes


@cache
def reference_sample():
    return MacroDoor()("risk_sets", named(simulated(400)), **TIMES, event="ill", match="sex", controls=2, seed=7)


def named(people):
    return people.assign(id=[f"{'aBä'[n % 3]}{n}" for n in people.id]).drop(columns="start")


@pytest.mark.engines
def test_a_seed_gives_one_sample_everywhere(door):
    shuffled = named(simulated(400)).sample(frac=1, random_state=2)
    sample = door("risk_sets", shuffled, **TIMES, event="ill", match="sex", controls=2, seed=7)
    assert members(sample) == members(reference_sample())


def test_a_seed_gives_one_sample_in_every_version_and_with_any_threads(con):
    """The sum has no outside source. It holds later releases and each DuckDB to the samples that users have drawn."""
    con.execute("CREATE TABLE t AS SELECT range AS id, 1 + range * 7919 % 1000 AS gone FROM range(150000)")
    query = "SELECT sum(id * set_id % 1009) FROM epi_risk_sets('t', id, NULL, gone, id % 499 = 0, seed := {})"
    sums = [
        con.execute(f"SET threads = {n}; {query.format(seed)}").fetchone()[0] for n, seed in ((1, 0), (4, 0), (4, 1))
    ]
    assert sums[0] == sums[1] == 925023 != sums[2]


@pytest.mark.parametrize(("at_risk", "others"), [(12, 0), (60, 0), (60, 3000)], ids=["few", "many", "sparse"])
def test_controls_are_drawn_evenly(con, at_risk, others):
    """Each group has one case and the same people at risk, among `others` who have not entered yet."""
    groups = 4000 if not others else 300
    con.execute(f"""CREATE TABLE t AS SELECT g, n, g * 10000 + n AS id, 2 * (n > {at_risk})::INTEGER AS entry,
        CASE WHEN n = 0 THEN 1 ELSE 3 + n * 37 % 101 END AS exit
        FROM range({groups}) AS a(g), range({1 + at_risk + others}) AS b(n)""")
    drawn = con.execute("""SELECT list(n ORDER BY n) FROM epi_risk_sets('t', id, entry, exit, n = 0, match := 'g',
        controls := 2) WHERE NOT is_case GROUP BY set_id""").fetchall()
    counts = Counter(n for (pair,) in drawn for n in pair)
    assert counts.total() == 2 * groups
    assert chisquare([counts[n] for n in range(1, at_risk + 1)]).pvalue > 0.001
    if at_risk == 12:
        pairs = Counter(tuple(pair) for (pair,) in drawn)
        assert len(pairs) == 66
        assert chisquare(list(pairs.values())).pvalue > 0.001


def test_a_matched_cohort_finds_a_known_hazard_ratio(con):
    """Exposure doubles the hazard. Both come sooner to the frail, who are matched on."""
    rng, size = np.random.default_rng(3), 40_000
    frail = rng.integers(0, 2, size)
    start, needed = rng.exponential(40 / (1 + 4 * frail)), rng.exponential(20 / (1 + 4 * frail))
    death = np.where(needed < start, needed, start + (needed - start) / 2)
    people = {"id": range(size), "frail": frail, "start": start, "exit": death.clip(max=10), "died": death < 10}
    con.register("people", pd.DataFrame(people))
    sample = con.execute("""FROM epi_matched_cohort('people', id, exit := exit, start := start, event := died,
        match := 'frail', controls := 3)""").df()
    formula = "Surv(follow_up_time, follow_up_event) ~ is_exposed + strata(set_id)"
    fit = sqlepi.cox(sample, formula, cluster="id").tidy()
    assert fit.conf_low[0] < 2 < fit.conf_high[0] < 2.2


def test_dates_origin_and_a_caliper_in_days(door):
    people = duckdb.sql("""SELECT id, born::DATE AS born, exit::DATE AS exit, id = 1 AS ill FROM (VALUES
        (1, '1950-01-01', '2000-01-01'), (2, '1950-01-31', '2000-01-31'), (3, '1950-01-31', '2000-01-30'),
        (4, '1950-02-01', '2010-01-01')) AS t(id, born, exit)""").to_arrow_table()
    rules = {"id": "id", "exit": "exit", "event": "ill", "caliper_on": "born", "caliper": "30 days"}
    by_age, notes = said(door, "risk_sets", people, **rules, origin="born")
    assert by_age.id.tolist() == [1, 2]
    assert by_age.index_time[0] == pytest.approx(18262 / 365.25)
    assert "1 of 1 set have too few controls, and 0 have none" in notes
    assert members(door("risk_sets", people, **rules)) == {1: [2, 3]}


@pytest.mark.parametrize(
    ("change", "rules", "message"),
    [
        ({"id": [1, 1, 2]}, {}, "1 record overlap an earlier one with the same id, for example id 1"),
        ({"exit": [2, None, 3]}, {}, "1 row cannot be used. For example, a time is missing.*exit"),
        ({"exit": [2, -1, 3]}, {}, "exit is before entry"),
        ({"exit": [0, 2, 3]}, {}, "an event comes at entry"),
        ({"ill": [2, 0, 0]}, {}, "event is not 0/1"),
        ({"sex": ["f", None, "m"]}, {"match": "sex"}, "a value to match on is missing"),
        ({}, {"controls": 0}, "controls must be a whole number"),
        ({}, {"caliper": 1}, "caliper and caliper_on are needed together"),
        ({"set_id": [1, 2, 3]}, {"seed": -1}, "seed must be a whole number"),
    ],
)
def test_bad_input_is_refused(door, change, rules, message):
    people = {"id": [1, 2, 3], "entry": [0, 0, 0], "exit": [1, 2, 3], "ill": [1, 0, 0]} | change
    with pytest.raises(REFUSAL, match=message):
        door("risk_sets", people, **TIMES, event="ill", **rules)


def test_episodes_are_not_misread(door):
    own = {"id": "id", "entry": "episode_entry", "exit": "episode_exit"}
    episodes = {"id": [1, 1], "episode_entry": [0, 1], "episode_exit": [1, 2], "episode_event": [0, 1], "died": [1, 1]}
    episodes |= {"episode_time_in": [0, 1], "episode_time_out": [1, 2]}
    assert "use episode_event" in said(door, "risk_sets", episodes, **own, event="died")[1]
    episodes |= {"episode_entry": ["2020-01-01", "2020-02-01"], "episode_exit": ["2020-01-31", "2020-03-01"]}
    for name in ("risk_sets", "kaplan_meier"):
        with pytest.raises(REFUSAL, match="in whole days, and include their first"):
            door(name, episodes, **{k: own[k] for k in own if k != "id" or name == "risk_sets"}, event="episode_event")
