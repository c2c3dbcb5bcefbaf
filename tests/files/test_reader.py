import datetime as dt

import duckdb
import pytest

import sqlepi

ROWS = [{"id": 1, "day": dt.date(1934, 4, 13), "note": "a b"}, {"id": None, "day": dt.date(1934, 4, 1), "note": "NA"}]


@pytest.fixture
def read(tmp_path):
    def reader(content, **options):
        path = tmp_path / "it's [a] file*.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return sqlepi.read(path, **options).to_pyarrow()

    return reader


@pytest.mark.parametrize(
    "content",
    [
        "id,day,note\n1,1934-04-13,a b\n,1934-04-01,NA\n",
        '\ufeffid;day;note\r\n1;13/04/1934;"a b"\r\nNA;1/4/1934;NA\r\n',
        "\nid\tday\tnote\n 1 \t04/13/1934\ta b\n\n.\t04/01/1934\tNA",
        '"id"  "day" "note"\r\n  1 "13/04/1934"   "a b"\r\n\r\nNA 01/04/1934 NA\r\n',
    ],
)
def test_text_files(read, content):
    assert read(content).to_pylist() == ROWS


def test_the_last_row_counts_in_choosing_a_type(read):
    table = read("dose,code\n" + "1,1\n" * 50_000 + "1.5,007\n")
    assert table.slice(50_000).to_pylist() == [{"dose": 1.5, "code": "007"}]


def test_date_order_comes_from_sibling_columns_or_from_the_user(read):
    assert read("a,b\n01/04/1934,13/04/1934\n")["a"].to_pylist() == [dt.date(1934, 4, 1)]
    assert read("a\n01/04/1934\n", date_order="mdy")["a"].to_pylist() == [dt.date(1934, 1, 4)]


def test_an_impossible_date_is_the_only_record_blamed(read):
    cohort = read("stop\n13/04/1934\n31/02/1934\n14/04/1934\n")
    assert sqlepi.check(cohort, entry=1930, exit="stop").stop.to_pyarrow().to_pylist() == ["31/02/1934"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"\x00\x01\x02", "not UTF-8"),
        ("a,A\n1,2\n", "name each column once"),
        ("a b\n1 2\n3\n", "line 3 .* has 1 values"),
        ("a,b\n1,2\n3,4,5\n", "line 3 .* has 3 values"),
        ("a\n01/04/1934\n", "day or the month first.*--date-order"),
        ("a,b\n13/04/1934,04/13/1934\n", "day or the month first"),
        (b"PAR1 cut short", "cannot read"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(sqlepi.SqlepiError, match=message):
        read(content)


def test_parquet_and_duckdb_tables(tmp_path):
    with duckdb.connect(tmp_path / "r.duckdb") as con:
        con.execute(
            f"CREATE TABLE a AS SELECT 1 AS x; CREATE TABLE b AS SELECT 2 AS x; COPY a TO '{tmp_path}/a.parquet'"
        )
    sources = ["a.parquet", "r.duckdb:a", "r.duckdb:B"]
    assert [sqlepi.read(tmp_path / source).x.sum().execute() for source in sources] == [1, 1, 2]
    with pytest.raises(sqlepi.SqlepiError, match="The database has: a, b"):
        sqlepi.read(tmp_path / "r.duckdb")
