"""Each command gives what its macro gives."""

import json

import pandas as pd
import pytest

from sqlepi.catalogue.estimators import OPERATIONS
from sqlepi.cli.main import main

TABLE = {"age": [0, 5, 0, 5], "x": [1, 1, 0, 0], "old": [0, 1, 0, 1], "d": [8, 22, 5, 16], "n": [98, 76, 115, 69]}
VALUES = (
    dict.fromkeys(["events", "cases", "observed", "pairs", "rate_events"], "d")
    | dict.fromkeys(["person_time", "noncases", "expected", "rate_person_time"], "n")
    | {"exposure": "x", "case_exposed": "x", "control_exposed": "old", "age": "age", "rate_age": "age", "match": "x"}
    | {"adjust": "age", "standard": "segi", "max_age": 10, "reference": "1", "per": 1000, "level": 0.9, "suppress": 2}
)


@pytest.mark.parametrize("estimator", [each for each in OPERATIONS if "command" in each.doors], ids=lambda e: e.name)
def test_command(estimator, sql, tmp_path, capsys):
    name, command, file = estimator.name, estimator.command, str(tmp_path / "table.csv")
    pd.DataFrame(TABLE).to_csv(file, index=False)
    given = {key: VALUES[key] for key in estimator.takes("command") if key in VALUES}
    rates = ["--rates", file] * ("rates" in estimator.takes("command"))
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in given.items()]
    assert main([command, file, *rates, *flags, "--format", "json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert [pytest.approx(row)] == sql(name, *[TABLE] * (2 if rates else 1), **given)


def test_sir_with_excess_and_suppression(tmp_path, capsys):
    (tmp_path / "cohort.csv").write_text("g,years,died\n1,10,1\n1,10,1\n2,10,1\n")
    (tmp_path / "rates.csv").write_text("age,rate\n0,50\n")
    flags = "--entry 0 --exit years --event died --rate rate --per 1000 --by g --excess --suppress 2 --format json"
    assert main(["sir", str(tmp_path / "cohort.csv"), "--rates", str(tmp_path / "rates.csv"), *flags.split()]) == 0
    assert [row["excess"] for row in json.loads(capsys.readouterr().out)] == [pytest.approx(50), None]
