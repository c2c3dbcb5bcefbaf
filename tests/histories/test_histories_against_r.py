import pyarrow as pa
import pytest
from doors import run_r
from history_cases import TIMES
from pyarrow import csv

import sqlepi


@pytest.fixture(scope="session")
def from_r(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    run_r("histories.R", folder, packages=["Epi", "survival"])
    return lambda name: csv.read_csv(folder / f"{name}.csv")


@pytest.mark.parametrize(
    ("name", "call", "arguments"),
    [
        ("diabetes", "episodes", {"event": "died", "start": "start", "origin": "born"}),
        ("cirrhosis", "episodes", {"event": "died", "start": "start", "kind": "latest", "value": "bili"}),
        ("granuloma", "outcomes", {"onset": "start", "recurrent": True}),
    ],
)
def test_agreement_with_cut_lexis_and_tmerge(door, from_r, name, call, arguments):
    episodes = door(call, from_r(name), from_r(f"{name}_history"), **TIMES, **arguments)
    level = "exposure" if call == "episodes" else "prior_events"
    ours = sorted((e["id"], e["episode_entry"], e["episode_exit"], e[level], e["episode_event"]) for e in episodes)
    theirs = sorted(tuple(row.values()) for row in from_r(f"{name}_episodes").to_pylist())
    assert len(ours) > len(from_r(name))
    assert ours == [pytest.approx(row, abs=1e-9) for row in theirs]
    if name == "diabetes":
        by_age = "Surv(episode_time_in, episode_time_out, episode_event) ~ exposure"
        fit = sqlepi.cox(pa.Table.from_pylist(episodes), by_age)
        assert fit.tidy().coef.tolist() == pytest.approx(from_r("diabetes_cox")["coef"].to_pylist(), rel=1e-6)
