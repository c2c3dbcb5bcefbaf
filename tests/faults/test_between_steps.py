"""What a table means is not lost between one step and the next."""

import datetime as dt
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from doors import REFUSAL
from ibis import _

import sqlepi

ONE = {"id": [1], "a": [2000], "b": [2010], "died": [1]}
EPISODES = """WITH one AS (SELECT 1 AS id, 2000 AS a, 2010 AS b, 1 AS died), jobs AS (SELECT 1 AS id, 2004 AS hired),
    cut AS (FROM epi_episodes('one', 'jobs', id, a, b, died, start := hired)) """
OWN = {"entry": "episode_entry", "exit": "episode_exit"}


@pytest.fixture(scope="module")
def episodes():
    jobs = {"id": [1], "hired": [2004]}
    return sqlepi.episodes(ONE, jobs, id="id", entry="a", exit="b", event="died", start="hired").execute()


def test_the_cohorts_own_event_or_times_on_episodes(episodes, sql, run):
    slips = [
        (lambda: sqlepi.person_time(episodes, **OWN, event="died"), "episode_event"),
        (lambda: sqlepi.person_time(episodes, entry="a", exit="b"), "episode_entry and episode_exit"),
        (lambda: sqlepi.rate(episodes, events="died", person_time=_.episode_exit - _.episode_entry), "episode_event"),
        (lambda: sqlepi.kaplan_meier(episodes, **OWN, event="died"), "episode_event"),
        (lambda: sqlepi.glm(episodes, "died ~ 1"), "episode_event"),
    ]
    for call, advice in slips:
        with pytest.warns(sqlepi.SqlepiWarning, match=advice):
            call()
    for call, advice in [
        ("epi_person_time('cut', entry := episode_entry, exit := episode_exit, event := died)", "episode_event"),
        ("epi_split('cut', entry := a, exit := b)", "episode_entry and episode_exit"),
        ("epi_kaplan_meier('cut', episode_exit, died, episode_entry)", "episode_event"),
    ]:
        sql(f"{EPISODES} FROM {call}")
        assert advice in sql.said
    episodes.to_csv("cut.csv", index=False)
    assert "episode_event" in run("person-time cut.csv --entry episode_entry --exit episode_exit --event died").err
    assert "episode_event" in run("rate cut.csv --events died --person-time 1").err


@pytest.mark.filterwarnings("error::sqlepi.SqlepiWarning")
def test_events_made_of_the_episodes_own_pass_quietly(episodes, sql):
    marked = episodes.assign(lung=episodes.episode_event, age_in=episodes.episode_entry - 1950)
    cells = sqlepi.person_time(marked, entry="age_in", exit=_.episode_exit - 1950, event="lung")
    assert cells.events.to_list() == [1]
    call = "epi_person_time('cut', entry := episode_entry, exit := episode_exit, event := died AND NOT episode_event)"
    sql(f"{EPISODES} FROM {call}")
    assert sql.said == ""


def test_the_total_of_the_causes_is_not_added_to_its_parts(sql):
    cohort, rates = {"y": [10, 10, 10], "icd": ["C34", "C34", "C30"]}, {"lung": [0.05], "nasal": [0.025]}
    causes = {"cause_map": {"lung": "C34", "nasal": "C30"}, "rate_columns": ["lung", "nasal"], "total": "either"}
    table = sqlepi.expected_by_cause(cohort, rates, entry=0, exit="y", event=True, cause="icd", **causes)
    with pytest.warns(sqlepi.SqlepiWarning, match="Add cause to by"):
        sqlepi.sir(table, observed="events", expected="expected")
    sql.con.register("causes", table.to_pyarrow())
    with pytest.raises(duckdb.Error, match="cause is either are a total"):
        sql("FROM epi_sir('causes', events, expected)")
    assert len(sql("FROM epi_sir('causes', events, expected, by := ['cause'])")) == 3
    assert sql.said == ""


# Four people die 0, 365, 730 and 1461 days after diagnosis. Two of the spans hold a leap day.
DIAGNOSED = [dt.date(2001, 3, 1), dt.date(2003, 6, 1), dt.date(2000, 1, 1), dt.date(2002, 7, 1)]
DAYS = [0, 365, 730, 1461]
PATIENTS = {"origin": DIAGNOSED, "exit": [day + dt.timedelta(n) for day, n in zip(DIAGNOSED, DAYS, strict=True)]}
PATIENTS |= {"event": [1] * 4, "arm": [0, 1, 0, 1]}
SINCE = {"exit": "exit", "event": "event", "origin": "origin"}


@pytest.mark.engines("postgres")
def test_curves_count_from_the_origin(door):
    curve = door("kaplan_meier", PATIENTS, **SINCE)
    assert [row["time"] for row in curve] == pytest.approx([days / 365.25 for days in DAYS], abs=1e-12)
    assert [row["estimate"] for row in curve] == pytest.approx([0.75, 0.5, 0.25, 0])
    assert door("median_survival", PATIENTS, **SINCE)[0]["estimate"] == pytest.approx(547.5 / 365.25)
    assert door("nelson_aalen", PATIENTS, **SINCE)[-1]["estimate"] == pytest.approx(1 / 4 + 1 / 3 + 1 / 2 + 1)
    assert door("cumulative_incidence", PATIENTS, **SINCE, cause="event")[1]["estimate"] == pytest.approx(0.5)
    # Arm 0 is 2/4, 1/3 and 1/2 of those at risk at the first three deaths.
    assert door("log_rank", PATIENTS, **SINCE, exposure="arm")[0]["expected"] == pytest.approx(4 / 3)
    with pytest.raises(REFUSAL, match=r"3 rows cannot be used.*exit is before origin"):
        door("kaplan_meier", PATIENTS, exit="origin", event="event", origin="exit")


def test_late_entry_on_the_scale_of_the_origin(door):
    rows = {"born": [1950, 1960, 1940], "a": [2000, 2000, 2000], "b": [2005, 2020, 2010], "d": [1, 1, 1]}
    curve = door("kaplan_meier", rows, entry="a", exit="b", event="d", origin="born")
    assert [(row["time"], row["at_risk"]) for row in curve] == [(55, 2), (60, 1), (70, 1)]


def test_dates_with_no_origin_run_on_calendar_time_with_a_warning(run):
    with pytest.warns(sqlepi.SqlepiWarning, match="origin"):
        assert sqlepi.median_survival(PATIENTS, exit="exit", event="event").estimate[0] > 2000
    pd.DataFrame(PATIENTS).to_csv("patients.csv")
    assert "origin" in run("median-survival patients.csv --exit exit --event event").err
    since = run("median-survival patients.csv --exit exit --event event --origin origin")
    assert (since.column("estimate"), since.err) == (pytest.approx([547.5 / 365.25]), "")


def test_cox_on_dates(run):
    """Six people whose Efron estimate is 1.676857, on paper (Therneau and Grambsch 2000, appendix E)."""
    start = [dt.date(2000 + k, 1 + k, 3) for k in range(6)]
    stop = [day + dt.timedelta(n) for day, n in zip(start, [1, 1, 6, 6, 8, 9], strict=True)]
    six = pd.DataFrame({"start": start, "stop": stop, "died": [1, 0, 1, 1, 0, 1], "x": [1, 1, 1, 0, 0, 0]})
    for formula in ("Surv(stop, died) ~ x", "Surv(start, stop, died) ~ x"):
        assert sqlepi.cox(six, formula, origin="start").tidy().coef[0] == pytest.approx(1.676857, abs=1e-6)
    six.to_csv("six.csv")
    command = "cox six.csv --formula 'Surv(stop, died) ~ x'"
    assert run(f"{command} --origin start").column("coef") == pytest.approx([1.676857], abs=1e-6)
    in_sql = run("""query "FROM epi_cox('six.csv', 'Surv(stop, died) ~ x', origin := start)" """)
    assert in_sql.column("coef") == pytest.approx([1.676857], abs=1e-6)
    assert "needs origin" in run(command).refusal


def test_the_excess_has_a_unit_of_its_own(run):
    Path("quarter.csv").write_text("rate\n0.25\n")
    result = run("sir $P --rates quarter.csv --rate rate --excess --excess-per 1000")
    assert (result.column("estimate"), result.column("excess"), result.err) == ([2], [250], "")
    assert "--excess-per" in run("sir $P --rates quarter.csv --rate rate --excess --per 1000").err


def test_pieces_repeat_the_cohorts_event(run):
    cohort = {"id": [1, 2], "a": [1998, 2001], "b": [2007, 2003], "died": [1, 1]}
    pieces = sqlepi.split(cohort, entry="a", exit="b", event="died", period_breaks=[2000, 2005])
    with pytest.warns(sqlepi.SqlepiWarning, match="several pieces of one record"):
        sqlepi.rate(pieces, events="died", person_time="person_time")
    pieces.to_parquet("pieces.parquet")
    assert "several pieces" in run("rate pieces.parquet --events died --person-time person_time").err
    right = run("rate pieces.parquet --events events --person-time person_time")
    assert (right.column("events"), right.err) == ([2], "")


@pytest.mark.parametrize(
    ("outcome", "said"),
    [("episode_time_in, episode_time_out, died == 1", "episode_event"), ("a, b, episode_event", "episode_entry")],
)
def test_a_cox_model_of_episodes_with_the_cohorts_own_columns(outcome, said):
    cohort = {"id": [1, 2, 3, 4], "a": [0] * 4, "b": [5, 6, 7, 8], "died": [1] * 4, "x": [0, 1, 1, 0]}
    episodes = sqlepi.episodes(
        cohort, {"id": [1], "day": [2]}, id="id", entry="a", exit="b", event="died", start="day", kind="ever"
    )
    with pytest.warns(sqlepi.SqlepiWarning, match=said):
        sqlepi.cox(episodes, f"Surv({outcome}) ~ x")


def test_an_age_is_no_origin_for_dates():
    with pytest.raises(sqlepi.SqlepiError, match="over 150 years after origin"):
        sqlepi.kaplan_meier(PATIENTS, exit="exit", event="event", origin="arm")
    with pytest.raises(sqlepi.SqlepiError, match="over 150 years after origin"):
        sqlepi.cox(PATIENTS, "Surv(exit, event) ~ arm", origin="arm")
