"""Random cohorts and histories, against a reference that looks at one day at a time."""

import math
from collections import Counter

import pytest
from history_cases import TIMES, as_table, days_of, exposure_by_day, outcomes_by_day, random_study

ON_ENGINES, ON_POSTGRES = pytest.mark.engines, pytest.mark.engines("postgres")
EXPOSURES = [
    pytest.param(False, {"kind": "ever", "lag": 2}),
    pytest.param(False, {"kind": "current"}),
    pytest.param(True, {"kind": "current", "lag": 1, "grace": 2, "overlap": "queue"}, marks=ON_ENGINES),
    pytest.param(False, {"kind": "latest", "grace": 5, "lag": 1}, marks=ON_POSTGRES),
    pytest.param(True, {"kind": "latest", "grace": 3}),
    pytest.param(False, {"kind": "duration", "breaks": [0, 3, 4.5, 11], "grace": 1}),
    pytest.param(True, {"kind": "duration", "breaks": [2, 7], "overlap": "add", "lag": 3}),
    pytest.param(False, {"kind": "dose", "breaks": [0, 2, 3, 8]}, marks=ON_POSTGRES),
    pytest.param(True, {"kind": "dose", "breaks": [0, 2, 3, 8], "overlap": "queue"}),
    pytest.param(False, {"kind": "dose", "breaks": [0, 10, 25], "per_day": True}),
]


def _arguments(calendar, rules):
    spans = {name: f"{rules[name]} days" for name in ("lag", "grace", "washout", "recovery") if name in rules}
    return TIMES | rules | spans | {"dates": "calendar" if calendar else "decimal"}


@pytest.mark.parametrize(("calendar", "rules"), EXPOSURES, ids=str)
def test_exposure(door, calendar, rules):
    cohort, history = random_study(str(rules))
    kind, arguments = rules["kind"], _arguments(calendar, rules)
    arguments |= {"value": "amount", "ties": "highest"} if kind == "latest" else {"stop": "stop"}
    if kind == "dose":
        arguments["intensity" if arguments.pop("per_day", False) else "dose"] = "amount"
    # Thresholds are in days for the reference, and in years for sqlepi.
    unit = 365.25 if kind == "duration" or "per_day" in rules else 1
    bands = {b / unit: b for b in rules.get("breaks", ())}
    arguments |= {"breaks": list(bands)} if bands else {}
    episodes = door("episodes", as_table(cohort), as_table(history), **arguments, start="start", event="died")

    found, wanted, records = Counter(), Counter(), {record["record"]: record for record in cohort}
    for episode in episodes:
        (first, end), record = days_of(episode, calendar), records[episode["record"]]
        assert end > first
        assert episode["episode_event"] == (record["died"] and end == record["exit"] + calendar)
        origin = min(other["entry"] for other in cohort if other["id"] == record["id"])
        since = [episode["episode_time_in"] * 365.25, episode["episode_time_out"] * 365.25]
        assert since == pytest.approx([first - origin, end - origin], abs=1e-5)
        level = bands.get(episode["exposure"], episode["exposure"])
        for day in range(math.floor(first), math.ceil(end)):
            found[record["record"], day, level] += min(end, day + 1) - max(first, day)
    for record in cohort:
        days = exposure_by_day([row for row in history if row["id"] == record["id"]], calendar, **rules)
        for day in range(record["entry"], record["exit"] + calendar):
            wanted.update({(record["record"], day, level): float(part) for level, part in days[day].items()})
    assert len({level for *_, level in wanted}) > 1
    assert found == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize(
    ("calendar", "rules"),
    [
        (False, {}),
        pytest.param(True, {"washout": 3}, marks=ON_ENGINES),
        (False, {"recurrent": True, "recovery": 3, "washout": 2}),
        (True, {"recurrent": True, "recovery": 2}),
    ],
    ids=str,
)
def test_outcomes(door, calendar, rules):
    cohort, history = random_study(str(rules), people=80)
    arguments = _arguments(calendar, rules) | {"onset": "start", "cause": "amount", "ties": "lowest"}
    found = []
    for episode in door("outcomes", as_table(cohort), as_table(history), **arguments):
        first, end = map(int, days_of(episode, calendar))
        assert end > first
        assert episode["episode_event"] == (episode["episode_cause"] is not None)
        for day in range(first, end):
            cause = episode["episode_cause"] if day == end - 1 else None
            found.append(((episode["record"], day), (episode["prior_events"], cause)))
    assert sorted(found) == sorted(outcomes_by_day(cohort, history, calendar, **rules).items())
