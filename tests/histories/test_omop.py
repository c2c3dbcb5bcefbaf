"""The queries of docs/omop.md, on Eunomia. The counts were made apart from sqlepi, by DARWIN's rules."""

import pytest
from examples import DOCS, EXAMPLE

_, SETUP, FIRST_EVER, REPEATED, PREVALENCE = (each[2] for each in EXAMPLE.findall((DOCS / "omop.md").read_text()))


@pytest.fixture
def study(con, public_data):
    def prepare(concept):
        for name in ("person", "observation_period", "condition_occurrence"):
            con.execute(f"CREATE VIEW {name} AS FROM '{public_data}/eunomia_{name}.parquet'")
        return con.execute(SETUP.replace("2015", "2000").replace("2019", "2009").replace("192671", concept))

    return prepare


def test_first_ever_outcomes(study):
    assert study("192671").execute(FIRST_EVER).fetchall() == [(2414, 8_455_080, 130)]


def test_repeated_outcomes_and_prevalence(study):
    con = study("81151")
    totals = FIRST_EVER[FIRST_EVER.index("SELECT") :]
    assert con.execute(REPEATED + totals).fetchall() == [(2625, 9_409_710, 236)]
    from_onset = REPEATED.replace("stop := ended,", "").replace("CREATE", "CREATE OR REPLACE")
    assert con.execute(from_onset + totals).fetchone()[1] == 9_415_621
    on_the_day, in_the_year = con.execute(PREVALENCE.replace("2017", "2005")).df().itertuples()
    assert (on_the_day.cases, in_the_year.cases, in_the_year.cases + in_the_year.noncases) == (2, 23, 2594)
