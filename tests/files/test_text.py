"""Encodings, delimiters and what surrounds the table."""

import bz2
import codecs
import datetime as dt
import gzip
import lzma
import random

import pytest

import sqlepi
from sqlepi.files import known_lines, survey

CLEAN = "id,day,town\n1,1934-04-13,Malmö\n,1934-04-01,a b\n"
TABLE = {"id": [1, None], "day": [dt.date(1934, 4, 13), dt.date(1934, 4, 1)], "town": ["Malmö", "a b"]}
SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "marked big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    **{packer.__name__: packer.compress(CLEAN.encode("cp1252")) for packer in (gzip, bz2, lzma)},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed endings": CLEAN.replace("\n", "\r\n", 1),
    "mixed endings later": CLEAN.replace("\n", "\r\n", 2),
    "no last ending": CLEAN.rstrip(),
    "no-break space": CLEAN.replace("a b", "a\u00a0b"),
    "decomposed": CLEAN.replace("ö", "o\u0308"),
    "semicolons": '\ufeffid;day;town\r\n1;13/04/1934;"Malmö"\r\nNA;1/4/1934;a b\r\n',
    "tabs": "\nid\tday\ttown\n 1 \t04/13/1934\tMalmö\n\n.\t04/01/1934\ta b",
    "spaces": '"id"  "day" "town"\r\n  1 "13/04/1934"   Malmö\r\n\r\nNA 01/04/1934 "a b"\r\n',
    "bars": CLEAN.replace(",", "|"),
    "padding": 'id , day , town \n 1 , "1934-04-13" , Malmö\u00a0\n , 1934-04-01 , "a b" \n',
    "hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": 'Cohort of 1934, 6" pipes\n\n' + CLEAN,
    "title with a quote": '"Nickel" cohort\n' + CLEAN,
    "padded title": "Cohort,,\nExported:,2024-01-31,\n,,\n" + CLEAN,
    "comments": "# a, b, c\n# d\n" + CLEAN.replace("\n,", "\n# note\n,"),
    "groups above": "Person,,Place\n" + CLEAN,
    "units": CLEAN.replace("town\n", "town\n-,(date),-\n"),
    "blank rows": CLEAN.replace("\n,", "\n,,\n   \n\n,") + ",,\n\n",
    "footer": CLEAN + "\nSource: a registry, 2024\nAll rights reserved\n",
    "padded footer": CLEAN + "Made up for a test,,\n",
    "row count": CLEAN + "(2 rows)\n\x1a",
    "total": CLEAN + "Total,,2\n",
    "header again": CLEAN.replace("\n,", "\nid,day,town\n,"),
    "trailing delimiter": "id,day,town\n1,1934-04-13,Malmö,\n,1934-04-01,a b,\n",
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_save_it(read, form):
    assert read(SAME[form]) == TABLE


@pytest.mark.parametrize(
    ("form", "note"),
    [("cp1252", "Windows-1252"), ("title", "1 line above"), ("footer", "2 lines under"), ("total", "Total 2")],
)
def test_what_is_assumed_or_left_out_is_told(read, form, note):
    read(SAME[form])
    assert note in read.notes
    read(CLEAN)
    assert read.notes == ""


@pytest.mark.parametrize(
    ("content", "table"),
    [
        ("a,b\n1,x,2\n2,y,3\n", {"column0": [1, 2], "a": ["x", "y"], "b": [2, 3]}),
        ('"a" "b"\n"1" 1,5 "x"\n"2" 2,5 "y"\n', {"column0": [1, 2], "a": [1.5, 2.5], "b": ["x", "y"]}),
        ('"","a"\n"1",5\n', {"column0": [1], "a": [5]}),
        ("1,x\n2,y\n", {"column0": [1, 2], "column1": ["x", "y"]}),
        ("\ufeffAnn,1950\nBo,1960\n", {"column0": ["Ann", "Bo"], "column1": [1950, 1960]}),
        ("age,1990,1995\n0,1,2\n", {"age": [0], "1990": [1], "1995": [2]}),
        ("town,1990,1995\nLund,1,2\n", {"town": ["Lund"], "1990": [1], "1995": [2]}),
        (",M,,F,\nage,d,n,d,n\n0,1,2,3,4\n", {"age": [0], "M d": [1], "M n": [2], "F d": [3], "F n": [4]}),
        ("Rates, by age\nage,x\n0,1\n# c, d\n5,2\n", {"age": [0, 5], "x": [1, 2]}),
        ("a,b\n", {"a": [], "b": []}),
        ("a\n1\n\n2\n", {"a": [1, 2]}),
        ("note\na b\nc, d\n", {"note": ["a b", "c, d"]}),
        ("day\n1 Apr 1934\n2 Apr 1934\n", {"day": [dt.date(1934, 4, 1), dt.date(1934, 4, 2)]}),
        ("#id,x\n#1,2\n", {"#id": ["#1"], "x": [2]}),
        ("name,n\nAnn,1\nBo,\n", {"name": ["Ann", "Bo"], "n": [1, None]}),
        ("name,n\nAnn,1\n\nBo,\n", {"name": ["Ann", "Bo"], "n": [1, None]}),
        ("id,n\n1,1\n\nx9,2\n", {"id": ["1", "x9"], "n": [1, 2]}),
        ("g,n\nTotal,1\nMale,2\nTotal,3\n", {"g": ["Total", "Male", "Total"], "n": [1, 2, 3]}),
        ('a,b\n1,"x\ny, ""z"" ,w"\n2,5\'10"\n', {"a": [1, 2], "b": ['x\ny, "z" ,w', "5'10\""]}),
        ('"a\nb",c\r\n"x\ny",1\r\n', {"a b": ["x\ny"], "c": [1]}),
        ("a,b,\nx,y,\nz,w,v\n1,2,3\n", {"a": ["x", "z", "1"], "b": ["y", "w", "2"], "column2": [None, "v", "3"]}),
        ("a,b\nx,y\n1,2\n", {"a": ["x", "1"], "b": ["y", "2"]}),
    ],
)  # fmt: skip
def test_headers_and_records_that_look_like_something_else(read, content, table):
    assert read(content) == table


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("1 x\n2 y\n", {"column_names": ["a", "b"]}),
        ("n,n\n1,x\n2,y\n", {"column_names": ["a", "b"]}),
        ("Title\n1,x\n2,y\n", {"column_names": ["a", "b"]}),
        ("7,8\n9,10\na,b\n1,x\n2,y\n", {"skip_lines": 2}),
        ("a:b\n1:x\n2:y\n", {"delimiter": ":"}),
        ("a,b\n1,x\n2,y\n".encode("cp037"), {"encoding": "cp037"}),
    ],
)
def test_options(read, content, options):
    assert read(content, **options) == {"a": [1, 2], "b": ["x", "y"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\ufeff \n\n", "is empty"),
        (bytes(range(256)), "binary"),
        (bytes(4096), "binary"),
        ('[{"a": 1}]', "JSON"),
        ("a,a\n1,2\n", "name each column once"),
        ("a b\n1 2\n3\n", "line 3 .* has 1 values"),
        ("a,b\n1,2\n3,4,5\n", "line 3 .* has 3 values"),
        ("a,b\n1,2,3,4\n5,6,7,8\n", "line 2 .* has 4 values"),
        ("a,b,c\nx,y\n1,2,3\n4,5,6\n", "line 2 .* has 2 values"),
        ("a,b,c\n1,2,3\n4,5", "line 3 .*\n.*cut short"),
        ("a,b,c\nAnn,2,3\nB", "line 3 .*\n.*cut short"),
        ("a,b,c,d\n1,Ann,Lund,3\n2,Bo,Ys", "line 3 .*\n.*cut short"),
        ("a,b,c\n1,2,3\nremark\n4,5,6\n", "line 3 .* has 1 values"),
        ("a,b,c\n1,2,3\n4,5,6\n7,8,9\n\nTable 2\nx,y\n1,2\n", "line 6 .* has 1 values"),
        ('a,b\n1,"x\n2,y\n', "line 2 .* quote that is not closed"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        ("a,b\n1,é\n".encode() + b"2,\xe9\n", "not UTF-8 .line 3.*--encoding"),
        ("a,b\n1,Москва\n".encode("cp1251"), "--encoding"),
        (b"PAR1 cut short", "cannot read"),
        ("a,b\n1," + "x" * 2_000_000 + "\n", "limit of 2,000,000 bytes"),
        (",".join(f"c{n}" for n in range(10_001)), "limit of 10,000"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_refusals(read, content, message):
    with pytest.raises(sqlepi.SqlepiError, match=message):
        read(content)


def test_working_copies_are_deleted(read, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    read(SAME["gzip"])
    with pytest.raises(sqlepi.SqlepiError):
        read(gzip.compress(b"a,b\n1,2\n3\n"))
    assert list(tmp_path.iterdir()) == [read.path]


FIELDS = [
    ["1", "22", "", "NA"], ["1.5", "-2"], ["1934-04-01", "2000-02-29"], ["01/04/1934", "02/02/1950"],
    ["Male", "Female"], ['"a, b"', '"c\nd"', "é"], ["TRUE", "false"], ["19340401"],
    ['"1,234.5"', "7"], [f"w{n}" for n in range(300)],
]  # fmt: skip
ODD = ["007", "1.5", "x", "MALE", "13/04/1934", "31/02/1934", " 3 ", '"4"', "", ".", "1934-04-01 10:30", "999"]


@pytest.mark.parametrize("seed", range(16))
def test_passing_over_known_lines_changes_nothing(read, monkeypatch, seed):
    """With tiny stretches, a small file goes the way of a large one."""
    chance = random.Random(seed)
    pools = chance.sample(FIELDS, chance.randint(2, 5))
    rows = [[chance.choice(pool) for pool in pools] for _ in range(900)]
    for _ in range(3):
        rows[chance.randrange(400, 900)][chance.randrange(len(pools))] = chance.choice(ODD)
    rows.insert(chance.randrange(400, 900), chance.choice([[], [""] * len(pools), rows[0]]))
    newline = chance.choice(["\n", "\r\n"])
    text = newline.join(",".join(row) for row in [[f"c{n}" for n in range(len(pools))], *rows])
    text += chance.choice(["", newline, f"{newline}{newline}Source: none{newline}"])
    options = {"date_order": "dmy", "missing_values": ["999"]}
    whole = read(text, **options)
    for module, name in [(survey, "_SMALL_FILE"), (survey, "_STRETCH"), (known_lines, "_SMALLEST_BLOCK")]:
        monkeypatch.setattr(module, name, 200)
    assert read(text, **options) == whole


def test_a_missing_value_in_the_middle_of_a_large_file(read):
    rows = "1234567,1234567\n" * 40_000
    assert read.relation(f"a,b\n{rows}999,1\n{rows}", missing_values=["999"]).count("a").fetchall() == [(80_000,)]


def test_a_large_clean_file_is_scanned_in_place_and_every_row_counts(read):
    rows = "1,1,01/04/1934,1934-04-01\n" * 30_000
    table = read.relation(f"dose,code,day,end\n{rows}1.5,1,04/13/1934,1934-04-01\n{rows}1,007,01/04/1934,1934-04-01\n")
    assert table.distinct().order("1, 2").fetchall() == [
        (1, "007", dt.date(1934, 1, 4), dt.date(1934, 4, 1)),
        (1, "1", dt.date(1934, 1, 4), dt.date(1934, 4, 1)),
        (1.5, "1", dt.date(1934, 4, 13), dt.date(1934, 4, 1)),
    ]
    read.path.write_text("dose,code,day,end\n")
    assert table.fetchall() == []
