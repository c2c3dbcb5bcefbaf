import pytest
from doors import run_r
from pyarrow import csv

ARGUMENTS = {"birth": "born", "entry": "start", "exit": "stop", "event": "died"}
ARGUMENTS |= {"age_breaks": [0, 1, *range(5, 86, 5)], "period_breaks": [1900, 1940, 1955.5, *range(1968, 2011, 3)]}


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    run_r("follow_up.R", folder, packages=["Epi", "survival"])
    return lambda name, part: csv.read_csv(folder / f"{name}_{part}.csv")


@pytest.mark.parametrize("name", ["diabetes", "thorotrast", "transplant"])
@pytest.mark.parametrize(("call", "part", "key"), [("person_time", "cells", "sex"), ("split", "pieces", "id")])
def test_agreement_with_pyears_and_split_lexis(door, from_r, name, call, part, key):
    def keyed(rows, column):
        return {(row[key], row["age"], row["period"]): row[column] for row in rows}

    ours = door(call, from_r(name, "cohort"), **ARGUMENTS, **({"by": ["sex"]} if part == "cells" else {}))
    theirs = from_r(name, part).to_pylist()
    assert len(ours) > 30
    assert keyed(ours, "events") == keyed(theirs, "events")
    assert keyed(ours, "person_time") == pytest.approx(keyed(theirs, "person_time"), rel=1e-9, abs=1e-8)


@pytest.mark.parametrize("name", ["diabetes", "thorotrast", "transplant"])
def test_agreement_with_pyears_on_three_scales(door, from_r, name):
    cells = door("person_time", from_r(name, "cohort"), **ARGUMENTS, origin="origin", since_breaks=[0, 0.5, 2, 5, 20])
    theirs = sorted(from_r(name, "three_scales").to_pylist(), key=lambda row: list(row.values()))
    assert cells == [pytest.approx(row, rel=1e-9, abs=1e-8) for row in theirs]
