"""The tables and results that the oracles registry.R and designs.R write."""

import tempfile
from functools import cache
from pathlib import Path

import pandas as pd
from doors import run_r


@cache
def _results(script, *packages):
    with tempfile.TemporaryDirectory() as folder:
        run_r(script, folder, packages=["survival", "Epi", *packages])
        return {path.stem: pd.read_csv(path) for path in Path(folder).glob("*.csv")}


def registry_table(name):
    return _results("registry.R", "popEpi", "relsurv")[name].copy()


def design_table(name):
    return _results("designs.R", "etm", "cmprsk", "mgcv")[name].copy()
