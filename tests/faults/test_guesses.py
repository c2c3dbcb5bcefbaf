"""What a file does not say is asked for, and not guessed."""

import datetime as dt
import math
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from doors import REFUSAL

import sqlepi

MAN = {"born": [1950], "a": [2000], "b": [2002], "d": [1]}
TIMES = {"birth": "born", "entry": "a", "exit": "b", "event": "d"}
RATES = {"rate": "rate", "rate_age": "age"}
NUMBERED = {"age": list(range(1, 19)), "rate": [n * n / 1e5 for n in range(1, 19)]}


def expected(door, rates, cohort=MAN, **options):
    return sum(row["expected"] for row in door("expected", cohort, rates, **TIMES, **RATES | options))


def test_numbered_age_groups(door):
    with pytest.raises(REFUSAL, match=r"1 to 18.*age_groups"):
        expected(door, NUMBERED)
    # Ages 50 to 52 are in the eleventh group.
    assert expected(door, NUMBERED, age_groups="iarc") == pytest.approx(0.00242)
    assert expected(door, NUMBERED, age_groups="years") == pytest.approx(0.00648)
    infant = MAN | {"born": [2000]}
    assert expected(door, {"age": [0, 1, 19], "rate": [0.1, 0.01, 9]}, infant, age_groups="seer") == pytest.approx(0.11)
    with pytest.raises(REFUSAL, match="age_groups must be one of"):
        expected(door, NUMBERED, age_groups="who")


def test_children_keep_their_single_years(sql):
    with pytest.warns(sqlepi.SqlepiWarning, match="age_groups"):
        cells = sqlepi.expected(MAN | {"born": [1995]}, NUMBERED, **TIMES, **RATES)
    assert cells.expected.sum().execute() == pytest.approx(61e-5)
    call = "epi_expected('person.csv', 'age_index.csv', 1995, date_in, date_out, died, cases / py, rate_age := age)"
    assert sql.value(f"SELECT sum(expected) FROM {call}") == pytest.approx(61e-5)
    assert "age_groups" in sql.said


def test_numbered_age_groups_on_the_command_line(run):
    assert "--age-groups iarc" in run("expected $P --rates age_index.csv").refusal
    assert run("expected $P --rates age_index.csv --age-groups iarc").sum("expected") == pytest.approx(0.00242)
    assert "--age-groups" in run("rates age_index.csv").err
    assert run("rates age_index.csv --age-groups iarc").column("age") == list(range(0, 90, 5))
    line = "population-time age_index_pop.csv --population pop --year year --age age_group --counted mid-year"
    line += " --cases age_index_cases.csv --case-age age --case-year year"
    assert "--age-groups" in run(line).refusal
    assert [row["age"] for row in run(f"{line} --age-groups iarc").rows if row["events"]] == [0, 40, 70]
    cumulative = "cumulative-rate age_index.csv --events cases --person-time py --age age --max-age 75"
    assert "--age-groups" in run(cumulative).refusal
    assert run(f"{cumulative} --age-groups iarc").column("estimate") == pytest.approx([5 * 1240 / 1e5])
    Path("cells.csv").write_text("age,d,y\n5,1,1000\n50,1,1000\n")
    indirect = "indirect-rate cells.csv --rates age_index.csv --events d --person-time y --age age"
    assert "--age-groups" in run(f"{indirect} --uncovered nearest").refusal
    assert run(f"{indirect} --age-groups iarc").column("expected") == pytest.approx([1.25])


def test_numbered_age_groups_of_a_population():
    counts = {"population": "pop", "year": "year", "age": "age_group", "counted": "mid-year"}
    cases = {"cases": "age_index_cases.csv", "case_age": "age", "case_year": "year"}
    with pytest.raises(sqlepi.SqlepiError, match="age_groups"):
        sqlepi.population_time("age_index_pop.csv", **counts, **cases)
    cells = sqlepi.population_time("age_index_pop.csv", **counts, **cases, age_groups="iarc").execute()
    assert cells.age[cells.events > 0].tolist() == [0, 40, 70]


def test_probabilities_of_survival_and_death(door):
    table = {"age": [50, 51], "prob": [0.995, 0.994], "qx": [5, 6]}
    for column in ("prob", "qx"):
        with pytest.raises(REFUSAL, match=f"{column} in the rates looks like a probability"):
            expected(door, table, rate=column)
    right = -math.log(0.995 * 0.994)
    assert expected(door, table, rate="prob", rate_kind="survival") == pytest.approx(right)
    assert expected(door, table, rate="qx", rate_kind="death", per=1000) == pytest.approx(right)
    assert expected(door, table, rate="prob", rate_kind="rate") == pytest.approx(1.989)
    with pytest.raises(REFUSAL, match="between 0 and 1"):
        expected(door, table, rate="qx", rate_kind="death")


@pytest.mark.filterwarnings("ignore::sqlepi.SqlepiWarning")
def test_an_abridged_life_tables_probability_covers_its_band(door):
    table = {"age": [45, 50, 55], "rate": [0.01, 0.05, 1]}
    assert expected(door, table, rate_kind="death") == pytest.approx(-math.log(0.95) * 2 / 5)


def test_probabilities_on_the_command_line(run):
    line = "sir $P --rates survival_prob.csv --match sex"
    assert "--rate-kind" in run(line).refusal
    assert run(f"{line} --rate-kind survival").column("expected") == pytest.approx([0.011031], abs=5e-7)


def test_the_unit_of_a_rate(run):
    assert run("expected $P --rates seer_rare.txt").sum("expected") == pytest.approx(0.000012)
    named = "expected $P --rates seer_rare.txt --rate 'Crude Rate'"
    assert "about 100,000 times" in run(named).refusal
    assert run(f"{named} --per 1e5").sum("expected") == pytest.approx(0.000012)
    Path("rare.csv").write_text("age,Crude Rate\n0,0.1\n50,0.6\n")
    assert "per person-year" in run("expected $P --rates rare.csv").err
    with pytest.raises(sqlepi.SqlepiError, match="its name says per 100,000"):
        sqlepi.expected(MAN, {"rate_per_100000": [0.6]}, **TIMES, rate="rate_per_100000")
    with pytest.warns(sqlepi.SqlepiWarning, match="seem too high"):
        sqlepi.expected(MAN, {"rate": [600]}, **TIMES, rate="rate")


@pytest.mark.filterwarnings("ignore::sqlepi.SqlepiWarning")
def test_deaths_and_populations_in_different_bands(run):
    rates = sqlepi.read_rates("deaths_open_age.csv", population="people_closed_age.csv").execute().dropna()
    assert rates[["age", "period", "rate"]].values.tolist() == [[0, 2020, 0.005], [85, 2020, 0.15]]
    rows = run("rates deaths_open_age.csv --population people_closed_age.csv --per 1000").rows
    assert [row["rate"] for row in rows if row["rate"]] == [5, 150]
    deaths = {"sex": ["M", "F"], "period": ["2000-2001"] * 2, "deaths": [30, 10]}
    people = {"Year": [2000, 2001, 2002], "Males": [100, 200, 900], "Females": [50, 50, 900]}
    both = sqlepi.read_rates(deaths, population=people).execute().dropna()
    assert both[["sex", "period", "rate"]].values.tolist() == [["F", 2000, 0.1], ["M", 2000, 0.1]]
    with pytest.raises(sqlepi.SqlepiError, match="divided by sex"):
        sqlepi.read_rates(deaths, population={"Year": [2000, 2001], "population": [1, 1]})


def test_a_join_of_different_bands_is_told():
    deaths = sqlepi.read_rates("deaths_open_age.csv", values="deaths")
    people = sqlepi.read_rates("people_closed_age.csv", values="population")
    with pytest.warns(sqlepi.SqlepiWarning, match="band from age 90"):
        sqlepi.read_rates(deaths.join(people, ["age", "period"]))


@pytest.mark.parametrize("dates", ["01/03/10,15/09/13", "03/01/2010,09/01/2013"])
def test_a_macro_refuses_dates_that_duckdb_would_guess_at(sql, dates):
    Path("c.csv").write_text(f"id,a,b,years\n1,{dates},2\n")
    for call in [
        "epi_person_time('c.csv', entry := a, exit := b)",
        "epi_person_time('c*.csv', entry := 0, exit := (b - a) / 365.25)",
        "epi_kaplan_meier('c.csv', b, true, origin := a)",
        "epi_rate('c.csv', 1, b - a)",
        "epi_outcomes('person.csv', 'c.csv', id, date_in, date_out, onset := a)",
    ]:
        with pytest.raises(duckdb.Error, match="dates in a, b fit more than one order"):
            sql(f"FROM {call}")
    assert sql.value("SELECT person_time FROM epi_person_time('c.csv', entry := 0, exit := years)") == 2


@pytest.mark.parametrize("dates", ["01/03/2010,13/03/2010", "02/14/2010,02/26/2010", "01/03/95,13/03/95"])
def test_dates_that_the_file_settles_keep_working(sql, dates):
    Path("c.csv").write_text(f"a,b\n{dates}\n")
    assert sql.value(
        "SELECT person_time * 365.25 FROM epi_person_time('c.csv', entry := a, exit := b)"
    ) == pytest.approx(12)


def test_a_query_reads_the_file_as_it_is(run):
    Path("women.csv").write_text("sex,y,died\nF,1,yes\nF,2,no\n")
    tabulated = "FROM epi_person_time('women.csv', entry := 0, exit := y, event := died, by := ['sex'])"
    for query in (tabulated, "SELECT DISTINCT women.sex FROM 'women.csv'", "FROM 'women.csv' w LIMIT 1"):
        assert run(f'query "{query}"').column("sex") == ["F"]
    for name, years in {"k[1].parquet": 5, "k1.parquet": 7}.items():
        pq.write_table(pa.table({"y": [years]}), name)
    for query in ("SELECT person_time AS y FROM epi_person_time('k[1].parquet', NULL, 0, y)", "FROM 'k[1].parquet'"):
        assert run(f'query "{query}"').column("y") == [5]
    Path("us.csv").write_text("a\n03/01/2010\n")
    assert "--date-order" in run("""query "FROM 'us.csv'" """).refusal


def test_a_files_own_column_wins_over_its_folders(run):
    (folder := Path("extract/year=2020/wave=3")).mkdir(parents=True)
    pq.write_table(pa.table({"year": [1999]}), folder / "part.parquet")
    assert sqlepi.read("extract").to_pyarrow().to_pylist() == [{"year": 1999, "wave": 3}]
    assert run(f"""query "FROM '{folder}/part.parquet'" """).column("year") == [1999]


def test_r_times_with_no_zone():
    with pytest.warns(sqlepi.SqlepiWarning, match="names no time zone"):
        sqlepi.read("local_time.rds")
    assert sqlepi.read("local_time.rds", time_zone="Europe/Copenhagen").dx.to_list()[0] == dt.datetime(2020, 1, 1)
    pd.DataFrame({"dx": pd.to_datetime(["2019-12-31 23:00Z"])}).to_parquet("zoned.parquet")
    assert sqlepi.read("zoned.parquet", time_zone="Europe/Copenhagen").dx.to_list() == [dt.datetime(2020, 1, 1)]


def test_codes_that_mean_missing():
    assert sqlepi.read("user_missing.rds").cigs.mean().execute() == 15
    pq.write_table(pa.table({"cigs": [10, 20, 999]}), "typed.parquet")
    assert sqlepi.read("typed.parquet", missing_values=[999]).cigs.mean().execute() == 15


def test_a_column_that_duckdb_left_as_text_settles_nothing(sql):
    """The last column shows that months come first, but DuckDB has by then taken the others as day first."""
    Path("c.csv").write_text("a,b,c\n03/01/2010,05/01/2010,03/13/2010\n")
    with pytest.raises(duckdb.Error, match="dates in a, b fit more than one order"):
        sql("FROM epi_person_time('c.csv', entry := a, exit := b)")


@pytest.mark.parametrize("numbers", [range(4, 19), range(1, 15), [*range(1, 19), 99], [*range(1, 9), *range(10, 19)]])
def test_some_of_the_numbered_groups(door, numbers):
    with pytest.raises(REFUSAL, match="age_groups"):
        expected(door, {"age": list(numbers), "rate": [0.001] * len(numbers)})


@pytest.mark.parametrize("name", ["5qx", "qx_male", "death_prob", "p_survive"])
def test_other_names_of_probabilities(door, name):
    with pytest.raises(REFUSAL, match="looks like a probability"):
        expected(door, {"age": [50, 51], name: [0.7, 0.6]}, rate=name)


@pytest.mark.parametrize("name", ["Rate/100,000", "rate_100k", "Rate (%)"])
def test_other_ways_to_write_a_unit(name):
    with pytest.raises(sqlepi.SqlepiError, match="its name says per"):
        sqlepi.expected(MAN, {name: [0.6]}, **TIMES, rate=name)


@pytest.mark.filterwarnings("error::sqlepi.SqlepiWarning")
def test_a_rate_beside_the_counts_of_another_cause(run, sql):
    Path("lung.csv").write_text("age,deaths,population,lung,rate_per_100000\n50,500,100000,5,5\n51,600,100000,6,6\n")
    result = run("expected $P --rates lung.csv --rate lung/population --rate-age age")
    assert (result.sum("expected"), result.err) == (pytest.approx(11e-5), "")
    sql("FROM epi_expected('person.csv', 'lung.csv', born, date_in, date_out, died, rate_per_100000 / 1e5, 1, age)")
    assert sql.said == ""


@pytest.mark.filterwarnings("ignore::sqlepi.SqlepiWarning")
def test_a_population_in_thousands():
    deaths, people = {"age": ["0-64", "65+"], "deaths": [5, 30]}, {"Population (thousands)": [10, 2]}
    for rates in (
        sqlepi.read_rates(deaths | people),
        sqlepi.read_rates(deaths, population={"age": deaths["age"]} | people),
    ):
        assert rates.rate.to_list() == pytest.approx([0.0005, 0.015])


def test_a_rate_for_all_causes_beside_the_counts_of_a_rare_one():
    rates = {"deaths": [10], "population": [100000], "all_cause": [0.01]}
    with pytest.warns(sqlepi.SqlepiWarning, match="about 100 times"):
        cells = sqlepi.expected(MAN, rates, **TIMES, rate="all_cause")
    assert cells.expected.sum().execute() == pytest.approx(0.02)
