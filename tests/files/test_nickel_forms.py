"""The nickel cohort and its rates give the published SMR however they are saved."""

import datetime as dt
import gzip

import duckdb
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from doors import run_r

from sqlepi.cli.main import main

TIMES = ["--birth", "born", "--entry", "date_in", "--exit", "date_out", "--event", "icd IN (162, 163)"]
RATES = ["--rate", "lung", "--per", "1e6", "--rate-age", "age", "--rate-period", "year", "--max-age", "85"]
DATES = ["born", "first", "date_in", "date_out"]


@pytest.fixture(scope="module")
def nickel(public_data):
    frame = pd.read_csv(public_data / "nickel.txt", sep=" ", header=0, names=["id", "icd", "expos", *DATES])
    return frame.assign(**{name: pd.to_datetime(frame[name], dayfirst=True) for name in DATES})


@pytest.fixture(scope="module")
def ewrates(public_data):
    return pd.read_csv(public_data / "ewrates.txt", sep=" ")


@pytest.fixture
def check(capsys):
    def run(cohort, rates, *flags):
        command = ["sir", cohort, "--rates", rates, *flags, "--uncovered", "drop", "--format", "csv"]
        assert main(list(map(str, command))) == 0
        observed, expected = capsys.readouterr().out.splitlines()[1].split(",")[:2]
        assert (float(observed), float(expected)) == (137, pytest.approx(26.622386, abs=1e-6))

    return run


def text(encoding="utf-8", around="{}", pack=bytes, **options):
    def save(frame, path):
        path.write_bytes(pack(around.format(frame.to_csv(**{"index": False, **options})).encode(encoding)))

    return save


def untidy(frame, path):
    def cell(value):
        return f"{value:%d.%m.%Y}" if isinstance(value, dt.date) else f"{value:,}".translate({44: ".", 46: ","})

    rows = [[f" {name.upper()} " for name in frame], *([*map(cell, row)] for row in frame.itertuples(index=False))]
    lines = [";".join([*row, "NA" if place else "größe"]) for place, row in enumerate(rows)]
    lines.insert(50, ";;;")
    path.write_bytes("\r\n".join(["Données", "", *lines, "", "Source: Breslow & Day"]).encode("cp1252"))


def workbook(frame, path):
    """Excel has no dates before 1900, so it keeps them as typed."""
    book = openpyxl.Workbook()
    for row in [["Nickel refiners"], list(frame), *frame.itertuples(index=False)]:
        book.active.append([f"{v:%d/%m/%Y}" if isinstance(v, dt.date) and v.year <= 1900 else v for v in row])
    book.save(path)


def folder(frame, path):
    path.mkdir()
    for part in range(2):
        frame[part::2].to_parquet(path / f"{part}.parquet", index=False)


FORMS = {
    "marked, with row names": text("utf-8-sig", index=True, index_label=False),
    "utf-16 with tabs, month first": text("utf-16", sep="\t", date_format="%m/%d/%Y"),
    "big-endian, 01APR1934": text("utf-16-be", around="\ufeff{}", date_format="%d%b%Y"),
    "gzip with spaces, 19340401": text(pack=gzip.compress, sep=" ", date_format="%Y%m%d"),
    "untidy": untidy,
    "workbook": workbook,
    "folder": folder,
    "stata": pyreadstat.write_dta,
    "spss": pyreadstat.write_sav,
    "sas": pyreadstat.write_xport,
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(check, nickel, ewrates, tmp_path, form):
    FORMS[form](nickel, tmp_path / "cohort")
    FORMS[form](ewrates, tmp_path / "rates")
    # The untidy rates have 1.269 and no decimals at all.
    flags = ["--decimal-mark", ","] if form == "untidy" else []
    check(tmp_path / "cohort", tmp_path / "rates", *TIMES, *RATES, *flags)


def test_forms_that_need_a_flag(check, nickel, public_data, tmp_path):
    path, rates = tmp_path / "cohort.csv", public_data / "ewrates.txt"
    nickel.to_csv(path, index=False, header=False, date_format="%d/%m/%y")
    check(path, rates, *TIMES, *RATES, "--column-names", ",".join(nickel), "--latest-year", "born=1920,1999")
    serials = {name: (nickel[name] - pd.Timestamp("1899-12-30")).dt.days for name in DATES[2:]}
    nickel.assign(**serials).to_csv(path, index=False)
    check(path, rates, *TIMES, *RATES, "--column-types", "date_in=date,date_out=date")


def test_files_saved_by_r(check, read, public_data, tmp_path):
    run_r("files.R", tmp_path, public_data / "nickel.txt", packages=["base"])
    times = [{"born": "date.bth", "date_in": "date.in", "date_out": "date.out"}.get(word, word) for word in TIMES]
    check(tmp_path / "nickel.rds", public_data / "ewrates.txt", *times, *RATES)
    with_row_names = {"column0": list(range(1, 680))} | read(tmp_path / "nickel.rds")
    assert read(tmp_path / "write.table") == read(tmp_path / "write.csv2") == with_row_names


def test_published_rates_and_convert(check, nickel, ewrates, tmp_path, monkeypatch):
    """The last label, 80-84, does the work of --max-age."""
    monkeypatch.chdir(tmp_path)
    nickel.assign(sex=1).to_csv("nickel.csv", index=False)
    ages, periods = (ewrates[name].map(lambda low: f"{low}-{low + 4}") for name in ("age", "year"))
    ewrates.assign(Age=ages, year=periods).pivot(index="Age", columns="year", values="lung").to_csv("wide.csv")
    counts = {"Age group": ages + " years", "Period": periods, "Male deaths": 2 * ewrates.lung, "Female deaths": 0}
    pd.DataFrame(counts | {"Male person-years": 2e6, "Female person-years": 1}).to_csv("counts.csv", index=False)
    assert main(["convert", "nickel.csv", "nickel.parquet"]) == main(["convert", "nickel.csv", "r.duckdb"]) == 0
    check("nickel.parquet", "wide.csv", *TIMES, "--per", "1e6")
    check("r.duckdb:nickel", "counts.csv", *TIMES, "--match", "sex", "--match-values", "sex:1=Male,2=Female")
    assert main(["rates", "wide.csv", "--per", "1e6", "--output", "tidy.parquet"]) == 0
    assert duckdb.sql("SELECT count(rate), max(age), max(period) FROM 'tidy.parquet'").fetchall() == [(150, 85, 1981)]
