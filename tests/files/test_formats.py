"""Parquet, databases, workbooks, the statistical packages, and several files at once."""

import datetime as dt
import gzip
import zipfile

import duckdb
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from doors import ORACLES, run_r

import sqlepi
from sqlepi.files import packages

BORN = [dt.date(1889, 1, 7), dt.date(1934, 4, 1), None]


def test_parquet_and_duckdb_tables(read, tmp_path):
    with duckdb.connect(tmp_path / "r.duckdb") as con:
        con.execute("CREATE TABLE a AS SELECT 1 AS x; CREATE TABLE b AS SELECT 2 AS x")
        con.execute(f"COPY a TO '{tmp_path}/a.parquet'")
    assert [read(tmp_path / source)["x"] for source in ("a.parquet", "r.duckdb:a", "r.duckdb:B")] == [[1], [1], [2]]
    with pytest.raises(sqlepi.SqlepiError, match="The database has: a, b"):
        read(tmp_path / "r.duckdb")


def test_a_typed_file_can_be_retyped(read, tmp_path):
    duckdb.sql("SELECT 19340401e0 AS a, '13/04/1934' AS b, '07' AS c, 7 AS d").to_parquet(f"{tmp_path}/a.parquet")
    table = read(tmp_path / "a.parquet", column_types={"a": "date", "b": "date", "c": "number", "d": "text"})
    assert table == {"a": [dt.date(1934, 4, 1)], "b": [dt.date(1934, 4, 13)], "c": [7], "d": ["7"]}


def test_a_folder_of_parquet(read, tmp_path):
    for part, value in [("site=01", "1"), ("site=02", "1.5e0")]:
        (tmp_path / part).mkdir()
        duckdb.sql(f"SELECT {value} AS dose").to_parquet(f"{tmp_path}/{part}/data.parquet")
    (tmp_path / "_SUCCESS").touch()
    assert read(tmp_path) == read(tmp_path / "**/*.parquet") == {"dose": [1, 1.5], "site": ["01", "02"]}
    duckdb.sql("SELECT 1 AS other").to_parquet(f"{tmp_path}/site=02/more.parquet")
    with pytest.raises(sqlepi.SqlepiError, match="do not share the columns dose, other"):
        read(tmp_path)


def test_text_files_are_typed_together(read, tmp_path):
    (tmp_path / "a.csv").write_text("code,day\n12,01/04/1934\n")
    (tmp_path / "b.csv").write_bytes("DAY;Code\n04/13/1934;007\n".encode("utf-16"))
    assert read(tmp_path / "*.csv") == {"code": ["12", "007"], "day": [dt.date(1934, 1, 4), dt.date(1934, 4, 13)]}
    (tmp_path / "c.csv").write_text("code,date\n1,2\n")
    with pytest.raises(sqlepi.SqlepiError, match=r"c\.csv .* do not share the columns date, day"):
        read(tmp_path)
    with pytest.raises(sqlepi.SqlepiError, match="there is no file"):
        read(tmp_path / "*.dta")


def test_a_zipped_file(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/a.csv", "x,y\n1,2\n")
    assert read(tmp_path / "a.zip") == {"x": [1], "y": [2]}


def save_workbook(path, epoch=None, **sheets):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("epoch", [None, dt.datetime(1904, 1, 1)])
def test_a_workbook(read, tmp_path, epoch):
    rows = [["code", "born", "dose", "dead"], ["007", "13/01/1889", 1.234, True], [12, BORN[1], 2, False]]
    rows = [[], [None, "A title"], [], *([None, *row] for row in rows), [], [None, "Source: none"]]
    path = save_workbook(tmp_path / "a.xlsx", epoch, notes=[["Read me"]], cohort=rows)
    born = [dt.date(1889, 1, 13), BORN[1]]
    assert read(path) == {"code": ["007", "12"], "born": born, "dose": [1.234, 2], "dead": [True, False]}


def test_sheets_and_limits(read, tmp_path):
    path = save_workbook(tmp_path / "a.xlsx", one=[["a", "b"], [1, 2]], two=[["a", "b"], [3, 4]], none=[])
    assert read(tmp_path / "a.xlsx:Two") == {"a": [3], "b": [4]}
    far = openpyxl.Workbook()
    far.active["A1"] = far.active["XFD1048576"] = 1
    far.save(tmp_path / "far.xlsx")
    for source, message in [
        (path, "name one sheet.*one, two, none"),
        (tmp_path / "a.xlsx:none", "is empty"),
        (path.read_bytes()[:-100], "cut short"),
        (tmp_path / "far.xlsx", "past the limit for a workbook"),
    ]:
        with pytest.raises(sqlepi.SqlepiError, match=message):
            read(source)


@pytest.mark.parametrize("kind", ["dta", "sav", "por", "xport"])
def test_statistical_packages(read, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(packages, "_BATCH_CELLS", 8)
    frame = pd.DataFrame({"BORN": BORN, "CODE": ["007", "", "12"], "SEX": [1, 2, None], "AGE": [40, 999, 50.5]})
    table = {"BORN": BORN, "CODE": ["007", None, "12"], "SEX": [1, 2, None], "AGE": [40, 999, 50.5]}
    options = {}
    if kind in ("dta", "sav"):
        options = {"variable_value_labels": {"SEX": {1: "Male", 2: "Female"}, "AGE": {999: "unknown"}}}
        table |= {"SEX": ["Male", "Female", None], "SEX_code": table["SEX"], "AGE_label": [None, "unknown", None]}
    getattr(pyreadstat, f"write_{kind}")(frame, tmp_path / "a", **options)
    assert read(tmp_path / "a") == table
    with pytest.raises(sqlepi.SqlepiError, match="cut short"):
        read((tmp_path / "a").read_bytes()[: -150 if kind == "por" else -30])


def test_a_sas_data_set_and_its_catalog(read, tmp_path):
    """The two files were made by tests/oracles/sas.c."""
    for name in ("people.sas7bdat", "formats.sas7bcat"):
        (tmp_path / name).write_bytes(gzip.decompress((ORACLES / f"{name}.gz").read_bytes()))
    table = {"born": BORN[:2], "sex": ["Male", "Female"], "code": ["007", None], "sex_code": [1, 2]}
    assert read(tmp_path / "people.sas7bdat") == table
    with pytest.raises(sqlepi.SqlepiError, match="cut short"):
        read((tmp_path / "people.sas7bdat").read_bytes()[:-100])


def test_stata_date_formats(read, tmp_path):
    """Stata counts each unit from the start of 1960."""
    formats = {"day": "%tdDD/NN/CCYY", "clock": "%tc", "week": "%tw", "month": "%tm", "quarter": "%tq"}
    frame = pd.DataFrame({"day": [-1], "clock": [90_000], "week": [-51], "month": [-1], "quarter": [5]})
    pyreadstat.write_dta(frame, tmp_path / "a.dta", variable_format=formats)
    assert [str(values[0]) for values in read(tmp_path / "a.dta").values()] == [
        "1959-12-31", "1960-01-01 00:01:30", "1959-01-08", "1959-12-01", "1961-04-01",
    ]  # fmt: skip


def test_r_data(read, tmp_path):
    run_r("files.R", tmp_path, packages=["base"])
    people = {
        "id": [1, None], "dose": [None, 1.5], "name": ["Malmö", None], "dead": [True, None], "sex": [None, "Male"],
        "grade": ["low", "high"], "born": [BORN[0], None], "seen": [None, dt.datetime(2020, 7, 1, 0, 30)],
        "row": [1, 2], "job": ["driver", "clerk"], "year": [1934.25, None], "job_code": [1, 2],
    }  # fmt: skip
    for source in ("people.rds", "both.RData:people", "one.rda"):
        assert read(tmp_path / source) == people
    for source, message in [
        (tmp_path / "both.RData", "The file has: people, other"),
        (tmp_path / "vector.rds", "no data frame"),
        ((tmp_path / "one.rda").read_bytes()[:300], "cut short"),
    ]:
        with pytest.raises(sqlepi.SqlepiError, match=message):
            read(source)


# The rows are counted in the files' own descriptions, or with wc.
PUBLIC = {
    "nickel.txt": (679, 7), "ewrates.txt": (150, 5), "evans.txt": (609, 12), "mi.txt": (117, 6), "ugdp.txt": (409, 4),
    "psych.txt": (26, 4), "diet.dta": (337, 14), "puerto_rico_daily.csv.gz": (50406, 5),
    "puerto_rico_monthly.csv": (552, 5), "hmd_canada_mx_5x1.txt": (2184, 5), "wonder_us_cancer.txt": (684, 10),
    "wonder_suppressed.txt": (102, 10), "standard_populations.csv": (152, 3),
}  # fmt: skip


@pytest.mark.parametrize("name", PUBLIC)
def test_the_public_files_open_as_they_are(read, public_data, name):
    assert read.relation(public_data / name).shape == PUBLIC[name]


def test_a_stata_file_agrees_with_pandas(read, public_data):
    ours, theirs = read(public_data / "diet.dta"), pd.read_stata(public_data / "diet.dta")
    assert ours["job"] == list(theirs.job)
    assert ours["dob"] == list(theirs.dob.dt.date)
    assert ours["energy"] == list(theirs.energy)


def test_the_first_level_stays_the_reference(read, tmp_path):
    run_r("files.R", tmp_path, packages=["base"])
    assert str(read.relation(tmp_path / "people.rds").select("grade").types[0]) == "ENUM('low', 'high')"
    frame = pd.DataFrame({"smokes": [2, 1], "d": [6, 2], "y": [10, 10]})
    pyreadstat.write_dta(frame, tmp_path / "a.dta", variable_value_labels={"smokes": {2: "current", 1: "never"}})
    for table in (tmp_path / "a.dta", sqlepi.read(tmp_path / "a.dta")):
        ratios = sqlepi.rate_ratio(table, events="d", person_time="y", exposure="smokes")
        assert ratios.estimate.max() == pytest.approx(3)
