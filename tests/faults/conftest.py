import json
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from sqlepi.cli.main import main
from sqlepi.library import macros
from sqlepi.library.session import take_warnings


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    """Each test runs in a copy of the folder of small, made-up files."""
    shutil.copytree(Path(__file__).parent / "inputs", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def column(self, name):
        return [row[name] for row in self.rows]

    def sum(self, name):
        return sum(self.column(name))

    @property
    def refusal(self):
        assert (self.status, self.out) == (1, "")
        return self.err


@pytest.fixture
def run(capsys):
    """Run a command line in this process. $P is one man, aged 50 to 52, from 2000 to 2002."""

    def command(line):
        line = line.replace("$P", "person.csv --birth born --entry date_in --exit date_out --event died")
        is_shown = "--output" not in line and not line.startswith("convert")
        return Ran(main([*shlex.split(line), *["--format", "json"] * is_shown]), *capsys.readouterr())

    return command


class Sql:
    def __init__(self, con):
        self.con = con

    def __call__(self, query):
        """The rows. The macros' warnings are then in `said`."""
        take_warnings(self.con)
        rows = self.con.execute(query).to_arrow_table().to_pylist()
        self.said = " ".join(take_warnings(self.con))
        return rows

    def value(self, query):
        return next(iter(self(query)[0].values()))


@pytest.fixture(scope="session")
def library():
    with macros.open_database() as con:
        yield con


@pytest.fixture
def sql(library):
    with library.cursor() as cursor:
        yield Sql(cursor)
