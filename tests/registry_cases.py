"""The tables and results of tests/oracles/registry.R."""

import tempfile
from functools import cache
from pathlib import Path

import pandas as pd
from doors import run_r


@cache
def _results():
    with tempfile.TemporaryDirectory() as folder:
        run_r("registry.R", folder, packages=["survival", "Epi", "popEpi", "relsurv"])
        return {path.stem: pd.read_csv(path) for path in Path(folder).glob("*.csv")}


def from_r(name):
    return _results()[name].copy()
