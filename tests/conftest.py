import os
from pathlib import Path

import pytest
from doors import MacroDoor, PythonDoor, missing

from sqlepi import macros


@pytest.fixture(scope="session")
def public_data():
    folder = Path(os.environ.get("SQLEPI_PUBLIC_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "nickel.txt").exists():
        missing("the public data files; set SQLEPI_PUBLIC_DATA to their folder")
    return folder.resolve()


@pytest.fixture
def con():
    with macros.open_database() as connection:
        yield connection


@pytest.fixture(scope="session", params=[MacroDoor, PythonDoor], ids=["sql", "python"])
def door(request):
    return request.param()
