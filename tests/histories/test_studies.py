"""Outcomes and episodes in a chain, and on into person-time, expected events and models."""

import numpy as np
import pyarrow as pa
import pytest
from history_cases import TIMES, as_table, date

import sqlepi

EPISODE = {"entry": "episode_entry", "exit": "episode_exit", "event": "episode_event"}
COX = "Surv(episode_time_in, episode_time_out, episode_event) ~ exposure"


def test_episodes_remove_immortal_time(door):
    """Simulated: the drug does nothing, but only those who live long enough get it."""
    rng, ids = np.random.default_rng(6), np.arange(10_000)
    death, offer = rng.exponential(10, len(ids)).round(3) + 0.001, rng.exponential(6, len(ids)).round(3)
    exit = np.minimum(death, 12)
    cohort = {"id": ids, "entry": 0 * exit, "exit": exit, "died": death <= 12, "user": offer < exit}
    drug = {"id": ids[offer < exit], "start": offer[offer < exit]}
    assert sqlepi.cox(cohort, "Surv(exit, died) ~ user").tidy().conf_high[0] < 0.3

    episodes = pa.Table.from_pylist(door("episodes", cohort, drug, **TIMES, event="died", start="start"))
    years = pa.table(episodes).to_pandas().eval("years = episode_exit - episode_entry")
    by_rates = sqlepi.rate_ratio(years, events="episode_event", person_time="years", exposure="exposure")
    for ratio in (by_rates, sqlepi.cox(episodes, COX).tidy()):
        assert 0.9 < ratio.conf_low[0] < 1 < ratio.conf_high[0] < 1.1


PEOPLE = {"id": [1, 2, 3], "born": [1950] * 3, "entry": [2000] * 3, "exit": [2010] * 3, "exposure": list("abc")}
STROKES = {"id": [1, 1, 3], "start": [2008, 2009, 1999], "icd": ["I61", "I63", "I63"]}
DRUGS = {"id": [1, 2, 3], "start": [2002, 2009, 2001], "stop": [2005, 2012, 2002]}
JOBS = {"id": [1], "start": [2004]}


def _chain_in_sql(con):
    for name, rows in {"people": PEOPLE, "strokes": STROKES, "drugs": DRUGS, "jobs": JOBS}.items():
        con.register(name, pa.table(rows))
    con.execute("""CREATE VIEW study AS WITH
        first AS (FROM epi_outcomes('people', 'strokes', id, entry, exit, origin := born, onset := start, cause := icd,
            washout := 2)),
        dosed AS (FROM epi_episodes('first', 'drugs', id, kind := 'current', start := start, stop := stop,
            unmatched := 'drop'))
        FROM epi_episodes('dosed', 'jobs', id, start := start, name := 'the "job"')""")
    cells = """SELECT exposure, sum(person_time), sum(events), sum(expected)
        FROM epi_expected('study', 'people', birth := born, entry := episode_entry, exit := episode_exit,
            event := episode_event, rate := 0.1 * id, match := ['id'], by := ['exposure']) GROUP BY ALL"""
    return con.sql("FROM study").to_arrow_table(), con.execute(cells).fetchall()


def _chain_in_python(_):
    t = sqlepi.outcomes(PEOPLE, STROKES, **TIMES, origin="born", onset="start", cause="icd", washout=2, check=False)
    with pytest.warns(sqlepi.SqlepiWarning, match="1 row of the history: nobody in the cohort"):
        t = sqlepi.episodes(t, DRUGS, id="id", kind="current", start="start", stop="stop", unmatched="drop")
    t = sqlepi.episodes(t, JOBS, id="id", start="start", name='the "job"', check=False)
    rates = {"id": [1, 2], "rate": [0.1, 0.2]}
    cells = sqlepi.expected(t, rates, birth="born", **EPISODE, rate="rate", match="id", by="exposure", check=False)
    totals = cells.to_pandas().groupby("exposure")[["person_time", "events", "expected"]].sum()
    return t.to_pyarrow(), list(totals.itertuples())


@pytest.mark.parametrize("chain", [_chain_in_sql, _chain_in_python])
def test_a_chain_keeps_the_event_its_cause_and_the_origin(con, chain):
    study, cells = chain(con)
    assert study.column_names[:8] == [*list(PEOPLE)[:4], "source_exposure", "prior_events", "exposure", 'the "job"']
    assert sorted((row["id"], *list(row.values())[8:], *list(row.values())[6:8]) for row in study.to_pylist()) == [
        (1, 2000, 2002, False, None, 50, 52, "never", False),
        (1, 2002, 2004, False, None, 52, 54, "current", False),
        (1, 2004, 2005, False, None, 54, 55, "current", True),
        (1, 2005, 2008, True, "I61", 55, 58, "former", True),
        (2, 2000, 2009, False, None, 50, 59, "never", False),
        (2, 2009, 2010, False, None, 59, 60, "current", False),
    ]
    wanted = [("current", 4, 0, 0.5), ("former", 3, 1, 0.3), ("never", 11, 0, 2.0)]
    assert sorted(cells) == [pytest.approx(row) for row in wanted]


def test_calendar_episodes_chain_and_share_no_day(door):
    """Exposed from the day of the event, which is the tenth of follow-up."""
    cohort, history = as_table([{"id": 1, "entry": 0, "exit": 20}]), as_table([{"id": 1, "start": 9}])
    first = pa.Table.from_pylist(door("outcomes", cohort, history, **TIMES, onset="start", dates="calendar"))
    first = first.drop_columns("episode_cause")
    episodes = door("episodes", first, history, id="id", start="start", dates="calendar")
    found = sorted((e["episode_entry"], e["episode_exit"], e["episode_time_out"] * 365.25) for e in episodes)
    assert found == [(date(0), date(8), pytest.approx(9)), (date(9), date(9), pytest.approx(10))]
    episodes = pa.Table.from_pylist(episodes).drop_columns("episode_cause")
    cells = door("person_time", episodes, **EPISODE, dates="calendar", by=["exposure"])
    assert [(round(cell["person_time"] * 365.25, 6), cell["events"]) for cell in cells] == [(9, 0), (1, 1)]
