"""The order of a category's levels, and so the reference level, survives every source, step and output."""

import ibis
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from ibis import _

import sqlepi

LEVELS = ["low", "medium", "high"]
TIMES = {"entry": 0, "exit": "years", "event": "died"}
COUNTS = {"events": "events", "person_time": "person_time"}


def category(values, levels=LEVELS):
    return pd.Categorical(values, levels, ordered=True)


def two_doses():
    """Rates of 1/20 and 2/20."""
    return pd.DataFrame({"dose": category(["high", "high", "low", "low"]), "years": 10, "died": [1, 1, 1, 0]})


def in_duckdb(frame, backend):
    backend.con.register("frame", frame)
    backend.con.execute("CREATE OR REPLACE TABLE cohort AS FROM frame")
    return backend.table("cohort")


def saved(frame, name, write):
    write(frame, name)
    return name


def as_stata(frame, name):
    labels = {"dose": dict(enumerate(LEVELS))}
    pyreadstat.write_dta(frame.assign(dose=frame.dose.cat.codes.astype(int)), name, variable_value_labels=labels)


def as_polars(frame):
    return pl.DataFrame(frame.astype({"dose": str}).to_dict("list")).cast({"dose": pl.Enum(LEVELS)})


SOURCES = {
    "pandas": lambda frame: frame,
    "arrow": pa.Table.from_pandas,
    "polars": as_polars,
    "csv": lambda frame: sqlepi.read(saved(frame, "c.csv", pd.DataFrame.to_csv), levels={"dose": LEVELS}),
    "parquet": lambda frame: saved(frame, "c.parquet", pd.DataFrame.to_parquet),
    "stata": lambda frame: saved(frame, "c.dta", as_stata),
    "duckdb": lambda frame: in_duckdb(frame, sqlepi.connect()),
    "ibis's own duckdb": lambda frame: in_duckdb(frame, ibis.duckdb.connect()),
}
WAYS = {
    "lazy": lambda cells: cells,
    "filtered": lambda cells: cells.filter(_.person_time > 0).mutate(one=1),
    "execute": lambda cells: cells.execute(),
    "to_pyarrow": lambda cells: cells.to_pyarrow(),
    "to_polars": lambda cells: cells.to_polars(),
    "to_parquet": lambda cells: saved(cells, "cells.parquet", type(cells).to_parquet),
    "by way of pandas": lambda cells: pd.read_parquet(saved(cells, "cells.parquet", type(cells).to_parquet)),
}


@pytest.mark.parametrize(("seed", "source"), list(enumerate(SOURCES)))
def test_every_source_and_way_gives_the_same_estimates(seed, source):
    random = np.random.default_rng(seed)
    size = int(random.integers(60, 200))
    frame = pd.DataFrame(
        {
            "dose": category(random.choice(LEVELS, size)),
            "years": random.integers(1, 40, size) / 4,
            "died": random.binomial(1, 0.5, size),
        }
    )
    sums = frame.groupby("dose", observed=True)[["died", "years"]].sum()
    rates = (sums.died / sums.years).to_numpy()
    cells = sqlepi.person_time(SOURCES[source](frame), **TIMES, birth=0, age_breaks=[0, 5], by="dose")
    for name, way in WAYS.items():
        passed = way(cells)
        terms = sqlepi.glm(passed, "events ~ dose", person_time="person_time").tidy()[1:]
        assert terms.term.tolist() == ["dosemedium", "dosehigh"], name
        assert terms.estimate.tolist() == pytest.approx(rates[1:] / rates[0]), name
        # Each source meets every way in the model, and two of them in the slower macro.
        if list(WAYS).index(name) % 4 == seed % 4:
            ratios = sqlepi.rate_ratio(passed, **COUNTS, exposure=_.dose)
            assert (ratios.exposure.tolist(), set(ratios.reference)) == (LEVELS[1:], {"low"}), name
            assert ratios.estimate.tolist() == pytest.approx(rates[1:] / rates[0]), name


def test_tables_made_from_the_cells_keep_the_order():
    cells = sqlepi.person_time(two_doses(), **TIMES, by=_.dose)
    assert cells.dose.to_list() == ["low", "high"]
    backend = sqlepi.connect()
    cells.to_parquet("cells.parquet")
    derived = [
        cells.select("dose", "events", "person_time").execute(),
        cells.union(cells),
        cells.cache(),
        backend.create_table("stored", cells.execute()),
        backend.read_parquet("cells.parquet"),
        backend.con.sql("FROM stored").to_arrow_table(),
    ]
    for table in derived:
        assert sqlepi.rate_ratio(table, **COUNTS, exposure="dose").estimate.tolist() == pytest.approx([2])


def test_text_that_is_only_compressed_has_no_order():
    coded = pa.array(["b", "a"]).dictionary_encode()
    for table in (
        pa.table({"x": coded, "d": [2, 1]}),
        pl.DataFrame({"x": ["b", "a"], "d": [2, 1]}).cast({"x": pl.Categorical}),
    ):
        assert sqlepi.rate_ratio(table, events="d", person_time=1, exposure="x").reference.tolist() == ["a"]


def test_the_command_keeps_the_order_in_parquet_and_says_where_it_cannot(run):
    as_stata(two_doses(), "c.dta")
    tabulate = "person-time c.dta --entry 0 --exit years --event died --by dose --output"
    assert run(f"{tabulate} cells.parquet").err == ""
    compare = "--events events --person-time person_time --exposure dose"
    assert run(f"rate-ratio cells.parquet {compare}").column("estimate") == pytest.approx([2])
    in_sql = "FROM epi_rate_ratio('cells.parquet', events, person_time, dose)"
    assert run(f'query "{in_sql}"').column("estimate") == pytest.approx([2])
    assert pq.read_table("cells.parquet")["dose"].chunk(0).dictionary.to_pylist() == LEVELS
    assert "--levels" in run(f"{tabulate} cells.csv").err
    assert run(f"rate-ratio cells.csv {compare} --levels dose:low,high").column("estimate") == pytest.approx([2])
    assert "not among its levels in 1 row" in run(f"rate-ratio cells.csv {compare} --levels dose:low,hi").refusal


@pytest.mark.parametrize(("ties", "level"), [("highest", "high"), ("lowest", "medium")])
def test_ties_go_by_the_order_of_the_levels(ties, level):
    history = pd.DataFrame({"id": 1, "day": [2001, 2001], "dose": category(["medium", "high"])})
    rules = {"id": "id", "entry": 2002, "exit": 2003, "start": "day", "value": "dose", "kind": "latest", "ties": ties}
    exposure = sqlepi.episodes({"id": [1]}, history, **rules).execute().exposure
    assert (exposure.tolist(), list(exposure.cat.categories)) == ([level], LEVELS)


def test_episodes_in_sql_keep_the_order(sql):
    sql.con.execute("""CREATE TEMP VIEW doses AS
        SELECT 1 AS id, unnest([2001, 2002]) AS day, unnest(['high', 'low'])::ENUM('low', 'high') AS dose""")
    episodes = "epi_episodes('one', 'doses', id, 2001, 2004, kind := 'latest', start := day, value := dose)"
    query = f"""WITH one AS (SELECT 1 AS id), cut AS (FROM {episodes})
        SELECT reference FROM epi_rate_ratio('cut', 1, episode_exit - episode_entry, exposure)"""
    assert sql.value(query) == "low"


def test_curves_and_their_colours_follow_the_levels():
    curves = sqlepi.kaplan_meier(two_doses(), exit="years", event="died", by="dose")
    assert [text.get_text() for text in sqlepi.plot_survival(curves).legends[0].texts] == ["low", "high"]


def test_an_enum_in_postgres(postgres):
    postgres.owner.raw_sql("""CREATE TYPE strength AS ENUM ('low', 'high');
        CREATE TABLE strengths AS SELECT * FROM (VALUES ('high'::strength, 2), ('low', 1)) AS v(dose, d)""")
    ratio = sqlepi.rate_ratio(postgres.backend.table("strengths"), events="d", person_time=20, exposure="dose")
    assert ratio.estimate.tolist() == pytest.approx([2])


def test_other_outputs_keep_the_order_or_say_that_they_do_not():
    cells = sqlepi.person_time(two_doses(), **TIMES, by="dose")
    streamed = cells.to_pyarrow_batches().read_all()
    assert sqlepi.rate_ratio(streamed, **COUNTS, exposure="dose").estimate.tolist() == pytest.approx([2])
    with pytest.warns(sqlepi.SqlepiWarning, match="order of the levels of dose"):
        cells.to_csv("cells.csv")
    two_doses().assign(part=[1, 1, 2, 2]).to_parquet("parts", partition_cols=["part"])
    assert sqlepi.rate_ratio("parts", events="died", person_time="years", exposure="dose").reference[0] == "low"
