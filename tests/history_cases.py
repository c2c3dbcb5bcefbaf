"""Small histories for tests, and what they mean when every day is looked at in turn."""

import datetime
import math
import random
from collections import Counter, defaultdict
from fractions import Fraction

import pyarrow as pa

DAY_0 = datetime.date(2000, 1, 1)
TIMES = {"id": "id", "entry": "entry", "exit": "exit"}


def date(day):
    return DAY_0 + datetime.timedelta(days=day)


def as_table(rows):
    """Rows with their day numbers as dates."""
    dated = {"entry", "exit", "start", "stop"}
    return pa.Table.from_pylist([{k: date(v) if k in dated else v for k, v in row.items()} for row in rows])


def days_of(episode, calendar):
    """The days that an episode covers. Day d runs from date(d) to date(d + 1), and may be covered in part."""
    if calendar:
        return (episode["episode_entry"] - DAY_0).days, (episode["episode_exit"] - DAY_0).days + 1
    zero = (DAY_0 - datetime.date(1970, 1, 1)).days
    return tuple(round((episode[end] - 1970) * 365.25 - zero, 6) for end in ("episode_entry", "episode_exit"))


def random_study(seed, people=40):
    """Few distinct days, so that every kind of tie occurs. Records adjoin or leave gaps, and rows are in no order."""
    rng, cohort, history = random.Random(seed), [], []
    for person in range(people):
        entry = rng.randint(5, 15)
        for _ in range(rng.randint(1, 3)):
            exit = entry + rng.randint(1, 12)
            cohort.append(
                {"id": person, "record": len(cohort), "entry": entry, "exit": exit, "died": rng.random() < 0.4}
            )
            entry = exit + rng.choice([1, 1, 4])
        for _ in range(rng.randint(0, 7)):
            start = rng.randint(0, 35)
            stop = start + rng.choice([0, 1, 2, 4, 9])
            history.append({"id": person, "start": start, "stop": stop, "amount": rng.randint(0, 6)})
    rng.shuffle(cohort)
    rng.shuffle(history)
    return cohort, history


def _spells(rows, calendar, lag, grace, overlap):
    """Each row's first day, the day after its last, and its amount."""
    free = -math.inf
    for start, stop, amount in sorted((row["start"], row["stop"] + calendar, row["amount"]) for row in rows):
        first = max(start, free) if overlap == "queue" else start
        free = first + stop - start
        yield first + lag, free + lag + grace, amount


def exposure_by_day(rows, calendar, kind, lag=0, grace=0, overlap=None, breaks=(), per_day=False):
    """For each day, the exposures in it, each with the part of the day that it holds."""
    spells, total, days = list(_spells(rows, calendar, lag, grace, overlap)), Fraction(0), {}
    for day in range(80):
        begun = [spell for spell in spells if spell[0] <= day]
        running = [spell for spell in begun if day < spell[1]]
        if kind == "ever":
            days[day] = {bool(begun): 1}
        elif kind == "current":
            days[day] = {"current" if running else "former" if begun else "never": 1}
        elif kind == "latest":
            taken, _, value = max(begun, key=lambda spell: (spell[0], spell[2]), default=(0, 0, None))
            days[day] = {None if grace and day >= taken + calendar + grace else value: 1}
        else:
            if kind == "duration":
                gain = len(running) if overlap == "add" else min(len(running), 1)
            else:
                total += sum(amount for first, end, amount in begun if first == end == day and not per_day)
                gain = sum(Fraction(amount, 1 if per_day else end - first) for first, end, amount in running)
            band = max((b for b in breaks if b <= total and total + gain > 0), default=-math.inf)
            days[day], since = Counter(), 0
            for higher in [] if calendar else [b for b in breaks if total < b < total + gain]:
                days[day][band], since, band = (higher - total) / gain - since, (higher - total) / gain, higher
            days[day][band] = 1 - since
            total += gain
    return days


def outcomes_by_day(cohort, history, calendar, washout=None, recurrent=False, recovery=0):
    """For each record and day at risk, the number of earlier events and the cause of any that ends the day."""
    at_risk, events = {}, defaultdict(dict)
    for row in sorted(history, key=lambda row: -row["amount"]):
        events[row["id"]][row["start"] - (not calendar)] = row["amount"]
    for person in {record["id"] for record in cohort}:
        own = [record for record in cohort if record["id"] == person]
        followed = {day: r["record"] for r in own for day in range(r["entry"], r["exit"] + calendar)}
        first = min(followed)
        if washout is not None and any(first - washout - (not calendar) <= day < first for day in events[person]):
            continue
        earlier = 0
        for day in range(first, max(followed) + 1):
            if any(day - back in events[person] for back in range(1, recovery + 1)):
                continue
            if day in followed and (recurrent or not earlier):
                at_risk[followed[day], day] = earlier, events[person].get(day)
            earlier += day in events[person]
    return at_risk
