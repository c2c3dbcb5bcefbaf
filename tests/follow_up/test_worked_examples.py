"""Published analyses: Breslow & Day 1987, and Klein & Moeschberger 1997."""

import pyarrow as pa
import pytest
from doors import ORACLES
from pyarrow import csv

import sqlepi

TIMES = {"birth": "date.bth", "entry": "date.in", "exit": "date.out", "event": "lung_cancer"}
RATES = {"rate": "lung", "per": 1e6, "rate_age": "age", "rate_period": "year", "max_age": 85}


@pytest.fixture(scope="module")
def nickel(public_data):
    cohort = sqlepi.read(public_data / "nickel.txt")
    return cohort.mutate(lung_cancer=cohort.icd.isin([162, 163])).to_pyarrow()


def test_nickel_pieces(door, nickel):
    breaks = {"age_breaks": list(range(10, 86, 5)), "period_breaks": list(range(1931, 1982, 5))}
    pieces = door("split", nickel, **TIMES, **breaks)
    assert len(pieces) == 6949
    assert sum(piece["person_time"] for piece in pieces) == pytest.approx(15347.8987, abs=5e-5)


@pytest.mark.engines
def test_nickel_smr(door, nickel, public_data):
    rates = sqlepi.read(public_data / "ewrates.txt").to_pyarrow()
    cells = pa.Table.from_pylist(door("expected", nickel, rates, **TIMES, **RATES, uncovered="drop"))
    assert sum(cells["person_time"].to_pylist()) == pytest.approx(15198.9726, abs=5e-5)
    for method, limits in {"exact": [4.320444, 6.083467], "log": [4.352618, 6.084104]}.items():
        (smr,) = door("sir", cells, observed="events", expected="expected", method=method)
        assert list(smr.values())[:5] == pytest.approx([137, 26.622386, 5.146045, *limits], abs=5e-7)
    nearest = door("expected", nickel, rates, **TIMES, **RATES, uncovered="nearest")
    assert sum(cell["expected"] for cell in nearest) == pytest.approx(27.535823, abs=5e-7)


@pytest.mark.engines
def test_inpatients_in_ten_year_bands(door, public_data):
    psych = sqlepi.read(public_data / "psych.txt").to_pyarrow()
    cells = door("person_time", psych, entry=0, exit="time", event="death", period_breaks=[0, 10, 20, 30], by=["sex"])
    assert [cell["person_time"] for cell in cells] == [110, 110, 95, 25, 124, 105, 82, 36]
    assert [cell["events"] for cell in cells] == [0, 0, 3, 1, 3, 2, 3, 2]


def test_hormone_therapy(door):
    years = [975, 1079, 2161, 2793, 3096]
    starts = [age for age, count in zip(range(40, 61, 5), years, strict=True) for _ in range(count)]
    cohort = {"a": starts, "b": [age + 1 for age in starts], "case": [k < 15 for k in range(len(starts))]}
    rates = {"age": list(range(40, 61, 5)), "rate": [113, 162, 151, 183, 179]}
    cells = door(
        "expected", cohort, rates, birth=0, entry="a", exit="b", event="case", rate="rate", per=1e5, rate_age="age"
    )
    for method, limits in {"exact": [0.500743, 1.475630], "log": [0.539369, 1.484036]}.items():
        (sir,) = door("sir", pa.Table.from_pylist(cells), observed="events", expected="expected", method=method)
        assert list(sir.values())[:5] == pytest.approx([15, 16.76587, 0.894675, *limits], abs=5e-7)


def test_nickel_lung_and_nasal_cancer_by_time_since_first_employment(door, nickel, public_data):
    rates = sqlepi.read(public_data / "ewrates.txt").to_pyarrow()
    cohort = nickel.append_column("died", pa.array([code > 0 for code in nickel["icd"].to_pylist()]))
    arguments = TIMES | {"event": "died", "origin": "date.1st", "since_breaks": [0, 20, 30, 40, 50], "cause": "icd"}
    arguments |= {"cause_map": {"cause": ["lung", "nasal"], "codes": ["162-163", "160"]}, "unmapped": "drop"}
    arguments |= {"rate_columns": ["lung", "nasal"], "per": 1e6, "rate_age": "age", "rate_period": "year"}
    rows = door("expected_by_cause", cohort, rates, **arguments, uncovered="nearest")
    from_epi = csv.read_csv(ORACLES / "nickel.csv").to_pylist()
    assert [{name: row[name] for name in from_epi[0]} for row in rows] == [pytest.approx(row) for row in from_epi]
