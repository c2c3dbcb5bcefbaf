import duckdb
import pytest

from sqlepi.files.options import ReadOptions
from sqlepi.files.reader import open_table


class Reader:
    """Reads bytes, text or a path, and keeps the notes of the last reading."""

    def __init__(self, con, folder):
        self.con, self.path, self.notes = con, folder / "it's [a] file*.txt", ""

    def relation(self, content, **options):
        source, notes = content, []
        if isinstance(content, str | bytes):
            source = self.path
            source.write_bytes(content.encode() if isinstance(content, str) else content)
        table = open_table(self.con, str(source), ReadOptions(**options), notes.append)
        self.notes = "\n".join(notes)
        return self.con.sql(f"FROM {table}")

    def __call__(self, content, **options):
        return self.relation(content, **options).to_arrow_table().to_pydict()


@pytest.fixture(scope="session")
def plain_connection():
    with duckdb.connect() as con:
        yield con


@pytest.fixture
def read(plain_connection, tmp_path):
    return Reader(plain_connection, tmp_path)
