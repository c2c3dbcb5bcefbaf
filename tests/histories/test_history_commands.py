import json
import shlex
from pathlib import Path

import pytest

from sqlepi.cli.main import main

FILES = {
    "people.csv": "id,date in,out\n1,2000-01-01,2000-12-31\n2,2000-01-01,2000-12-31\n",
    "stays.csv": "id,patient,on,icd\n7,1,2000-03-01,J45\n8,1,2000-06-30,I21\n9,2,1999-12-01,I21\n",
    "drugs.csv": "id,filled,days\n1,2000-02-01,10\n2,2000-02-01,10\n",
    "counts.csv": "year,n\n2000,100\n2001,120\n",
}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def test_outcomes_then_episodes(run):
    status, _, err = run(
        "outcomes people.csv --id id --entry 'date in' --exit out --history stays.csv --history-id patient --onset on"
        " --cause icd --include \"icd LIKE 'I%'\" --washout '1 year' --dates calendar --output first.parquet"
    )
    assert (status, err) == (0, "Left out 1 row (prevalent at entry).\n")
    line = (
        "episodes first.parquet --id id --history drugs.csv --kind current --start filled --dates calendar"
        " --stop 'filled + days::INTEGER - 1' --grace '1 week' --format json"
    )
    status, out, err = run(line)
    assert (status, out) == (1, "")
    assert "add --unmatched drop" in err
    _, out, err = run(f"{line} --unmatched drop")
    assert err == "Left out 1 row (history: nobody in the cohort).\n"
    assert sorted((e["episode_exit"], e["exposure"], e["episode_cause"]) for e in json.loads(out)) == [
        ("2000-01-31", "never", None),
        ("2000-02-17", "current", None),
        ("2000-06-30", "former", "I21"),
    ]


def test_the_id_of_the_history_may_be_an_expression_and_leaves_its_columns_alone(run):
    _, out, _ = run(
        "outcomes people.csv --id id --entry 'date in' --exit out --history stays.csv --history-id '3 - patient'"
        " --onset on --include 'id = 8' --cause icd --format json"
    )
    assert {e["id"]: e["episode_cause"] for e in json.loads(out)} == {1: None, 2: "I21"}


def test_population_time(run):
    _, out, err = run(
        "population-time counts.csv --population n --year year --counted january --cases stays.csv --case-year on"
        " --uncovered drop --format json"
    )
    assert json.loads(out) == [{"age": None, "period": 2000, "person_time": 110, "events": 2}]
    assert err == "Left out 1 event with no population.\n"
