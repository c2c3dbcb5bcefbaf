"""The self-controlled case series."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from doors import REFUSAL

import sqlepi
from sqlepi.cli.main import main

DAYS = {"id": "id", "entry": "first", "exit": "last", "onset": "ill", "start": "given"}


def test_the_oxford_study_of_mmr_vaccine(public_data, capsys):
    """The values are those of gnm(eliminate = case)."""
    file = str(public_data / "sccs_oxford.csv")
    cases = sqlepi.read(file)
    days = {"id": "case", "entry": "sta", "exit": "end", "onset": "am", "start": "mmr"}
    terms = sqlepi.case_series(cases, cases, **days, windows=[15, 36], age_breaks=[548]).tidy()
    assert terms.term.tolist() == ["risk_window15 to 35", "factor(age)548"]
    assert [*terms.coef, terms.std_error[0]] == pytest.approx([2.487975, -1.490576, 0.708488], abs=1e-6)
    flags = [f"--{name}={value}" for name, value in days.items()]
    assert main(["case-series", file, "--history", file, *flags, "--windows", "15,36", "--age-breaks", "548"]) == 0
    assert "12.0 (3.0 to 48.3)" in capsys.readouterr().out


@pytest.mark.engines("postgres")
@pytest.mark.parametrize("as_dates", [False, True])
def test_cells_agree_with_a_count_of_days(door, as_dates):
    rng = np.random.default_rng(5)
    people = pd.DataFrame({"id": range(25), "born": rng.integers(-40, 0, 25), "first": rng.integers(0, 20, 25)})
    people["last"] = people["first"] + rng.integers(0, 80, 25)
    cases = people.sample(40, replace=True, random_state=1).reset_index(drop=True)
    cases["ill"] = rng.integers(cases["first"], cases["last"] + 1)
    doses = pd.DataFrame({"id": rng.integers(0, 30, 60), "given": rng.integers(-10, 100, 60)})
    days, events = Counter(), Counter()
    for person in cases.drop_duplicates("id").itertuples():
        for day in range(person.first, person.last + 1):
            since = [day - given for given in doses.given[doses.id == person.id] if day - given >= -3]
            after = min(since, default=99)
            window = "-3 to -1" if after < 0 else "0 to 0" if after < 1 else "1 to 13" if after < 14 else "(baseline)"
            cell = person.id, window, 50 if day - person.born >= 50 else -np.inf
            days[cell] += 1
            events[cell] += ((cases.id == person.id) & (cases.ill == day)).sum()
    for table in [cases, doses] * as_dates:
        for name in table.columns[1:]:
            table[name] = (pd.Timestamp("2020-02-01") + pd.to_timedelta(table[name], "D")).dt.date
    bands = {"windows": [-3, 0, 1, 14], "birth": "born", "age_breaks": [50]}
    cells = door("case_series", cases, doses, **DAYS, **bands, result="cells")
    found = {(row["id"], row["risk_window"], row["age"]): (row["days"], row["events"]) for row in cells}
    assert found == {cell: (days[cell], events[cell]) for cell in days}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ill": [5, 200]}, "1 row cannot be used. For example, the event is outside observation"),
        ({"ill": [5, 6.5]}, "not a date or a whole number of days"),
        ({"id": [1, 1], "last": [90, 99]}, "differs between the events of one person, for example id 1"),
        ({"first": [3, 3], "last": [9, 9], "ill": [5, 6], "id": [1, 1]}, "no case has time outside the risk windows"),
        ({"id": [7, 8]}, "no case has time in a risk window"),
    ],
)
def test_bad_input_is_refused(door, change, message):
    cases = {"id": [1, 2], "first": [1, 1], "last": [99, 99], "ill": [5, 50]} | change
    with pytest.raises(REFUSAL, match=message):
        door("case_series", cases, {"id": [1], "given": [3]}, **DAYS, windows=[0, 10], result="cells")


def test_windows_keep_their_order_and_a_repeated_event_draws_a_warning(tmp_path, capsys):
    days = [35, 45, 52, 60, 75, 5, 5]
    cases = pd.DataFrame({"id": 1, "first": 1, "last": 99, "ill": days, "given": 50})
    with pytest.warns(sqlepi.SqlepiWarning, match="repeated on one day in 1 row"):
        fit = sqlepi.case_series(cases, cases, **DAYS, windows=[-20, -10, 0, 8, 20, 30])
    cases.to_csv(file := str(tmp_path / "cases.csv"), index=False)
    flags = [f"--{name}={value}" for name, value in DAYS.items()]
    assert main(["case-series", file, "--history", file, *flags, "--windows", "-20,-10,0,8,20,30"]) == 0
    printed, notes = capsys.readouterr()
    assert "repeated on one day in 1 row" in notes
    for terms in (" ".join(fit.terms), printed):
        assert re.findall(r"risk_window(-?\d+)", terms) == ["-20", "-10", "0", "8", "20"]
