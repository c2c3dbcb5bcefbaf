"""Data that look like a total, a footer, a title, a date or a marker, and are not."""

import pytest

import sqlepi
from sqlepi.cli.main import main


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("dose;n\n1.234;1\n2.500;2\n", [1.234, 2.5]),
        ("surgery,score,n,pyrs\nNone,1,4,9\nPartial,2,5,8\nTotal,3,7,6\n", ["None", "Partial", "Total"]),
        ('sex,n,pyrs,rate\nMale,1,"1,000",1\nFemale,2,500,4\nTotal,3,"1,500",2\n', ["Male", "Female"]),
        ("age,rate\n0-4,1\n5+,4\nTotal,2\n", ["0-4", "5+"]),
        ("site,n\nALL,1\nAll,2\n", ["ALL", "All"]),
        ("stage,n\n1,1\nmissing,2\nNA,3\n", ["1", "missing", None]),
        ("deaths,n\n1,1\nMissing,2\n", [1, None]),
        ('a\n1\n""\n\n2\n', [1, None, 2]),
        ("id,n\n1,2\nX7,\n", ["1", "X7"]),
        ("age,rate\n80,2\n85 and over,\n", ["80", "85 and over"]),
        ("age,sex,n\n5,M,3\n\nunknown,M,4\n", ["5", "unknown"]),
        ("site,0,5,10\nlung,2,3,1\n", ["lung"]),
        ("a,b\n\nx,NA\n\nz,1\n", ["x", "z"]),
        ("patient_id,n\n20100101,1\n20100102,2\n", [20100101, 20100102]),
        ("age_at_diagnosis,n\n50,1\n50.0,2\n", [50, 50]),
        ("height,n\n150.5,1\n150.50,2\n", [150.5, 150.5]),
        ('icd,n\n"162,163",1\n410,2\n', ["162,163", "410"]),
    ],
)
def test_the_first_column(read, content, first):
    assert next(iter(read(content).values())) == first


def test_doubts_are_told(read):
    read("dose;n\n1.234;1\n")
    assert "--decimal-mark ," in read.notes
    read("surgery,n\nNone,4\nPartial,5\nTotal,7\n")
    assert "Total, is kept" in read.notes
    with pytest.raises(sqlepi.SqlepiError, match="--decimal-mark"):
        read("population;n\n1.234;1\n")


def test_doubtful_dates_stop_only_a_command_that_uses_them(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("came,went,visited\n01/02/2000,01/03/2000,13/02/34\n")
    command = ["person-time", str(tmp_path / "a.csv"), "--entry", "came", "--format", "csv", "--exit"]
    assert main([*command, "went"]) == 0
    shown = capsys.readouterr()
    assert str(29 / 365.25)[:8] in shown.out
    assert "visited" in shown.err
    assert main([*command, "visited"]) != 0
    assert "--latest-year" in capsys.readouterr().err
