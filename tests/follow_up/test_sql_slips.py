"""Slips that only SQL allows."""

import duckdb
import pytest
from doors import allow_bare_names

from sqlepi.library import macros

TIMES = "entry := 1990, exit := 2000"
CAUSES = f"{TIMES}, event := true, unmapped := 'drop'"


@pytest.fixture(scope="module")
def db():
    with macros.open_database() as con:
        con.execute("CREATE TABLE c AS SELECT 1 AS id, 'f' AS sex, 'lung' AS icd")
        con.execute("CREATE TABLE r AS SELECT 0.5 AS lung, 0.25 AS nasal, 'f' AS sex")
        con.execute("CREATE TABLE m AS SELECT 'lung' AS cause, 'lung' AS codes")
        yield con


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (f"person_time('c', {TIMES}, first_date := 1995-12-31)", "first_date looks like a date without quotes"),
        (f"flow('c', {TIMES}, last_date := 31/12/1995)", "last_date looks like"),
        ("person_time('c', entry := 1990, exit := 2020-01-01)", "exit looks like"),
        (f"split('c', {TIMES}, period_breaks := [1995-01-01, 1997-01-01])", "period_breaks looks like"),
        (f"person_time('c', {TIMES}, period_breaks := 1995)", "period_breaks must be a list"),
        (f"person_time('c', {TIMES}, birth := 1950, age_breaks := '0:85:5')", "age_breaks must be a list"),
        (f"people('c', id := 'id', {TIMES})", "id := 'id' is the same text in every row"),
        ("map_codes('c', 'icd', 'm')", "cause := 'icd' is the same text"),
        (
            f"expected_by_cause('c', 'r', {CAUSES}, cause := 'icd', rate_columns := ['lung'])",
            "cause := 'icd' is the same",
        ),
        (f"expected_by_cause('c', 'r', {CAUSES}, cause := icd, rate_columns := 'lung', total := false)", "is the name"),
    ],
)
def test_a_slip_is_named(db, call, message):
    with pytest.raises(duckdb.Error, match=f"sqlepi: .*{message}"):
        db.execute(f"FROM epi_{call}").fetchall()


def test_names_may_lack_their_quotes(db):
    db = db.cursor().execute(allow_bare_names("SESSION"))
    arguments = f"{CAUSES}, cause := icd, rate_columns := [lung, nasal], match := [sex], by := [id]"
    rows = db.execute(f"SELECT id, cause, events, expected FROM epi_expected_by_cause(c, r, {arguments})")
    assert rows.fetchall() == [(1, "lung", 1, 5), (1, "nasal", 0, 2.5)]


def test_breaks_and_names_may_be_computed(db):
    db.execute("SET VARIABLE groups = ['sex']")
    arguments = "period_breaks := (SELECT list(1994 + id) FROM c), by := getvariable('groups')"
    rows = db.sql(f"SELECT sex, person_time FROM epi_person_time('c', entry := 1991 - id, exit := 2000, {arguments})")
    assert rows.fetchall() == [("f", 5), ("f", 5)]
