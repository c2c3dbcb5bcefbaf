"""Calendar follow-up one day at a time, and random cohorts whose dates are awkward."""

import math
from bisect import bisect_right
from collections import defaultdict
from datetime import date, timedelta

DAY = timedelta(1)


def whole_months(start, day):
    """Completed months. An anniversary on a day that the month lacks falls on the first of the next."""
    return (day.year - start.year) * 12 + day.month - start.month - (day.day < start.day)


def _band(starts, value, name):
    if starts is None:
        return None
    place = bisect_right(starts, value)
    return round(name(starts[place - 1]), 9) if place else -math.inf


def daily_cells(people, ages, periods, sinces, window):
    """Days and events by (group, age, period, since). Ages and sinces are in months, and periods are dates."""
    first, last, youngest, oldest = window
    cells = defaultdict(lambda: [0, 0])
    for group, birth, entry, exit, event, origin in people:
        day = max(entry, first)
        while day <= min(exit, last):
            if youngest <= (age := whole_months(birth, day)) < oldest:
                cell = cells[
                    group,
                    _band(ages, age, lambda months: months / 12),
                    _band(periods, day, lambda start: start.year + (start.month - 1) / 12 + (start.day - 1) / 372),
                    _band(sinces, whole_months(origin, day), lambda months: months / 12),
                ]
                cell[0] += 1
                cell[1] += event and day == exit
            day += DAY
    return cells


def awkward_date(rng, year):
    """Often the first or last days of a month, and most of all of February."""
    start = date(year, rng.choice([1, 3, 3, 3, rng.randint(1, 12)]), 1)
    return start + DAY * rng.choice([-2, -1, -1, 0, 0, 1, rng.randrange(28)])


def random_people(rng, century, count):
    people = []
    for _ in range(count):
        birth = awkward_date(rng, century - rng.choice([4, 4, 5, 8]))
        times = sorted(awkward_date(rng, century + rng.randint(-3, 5)) for _ in range(2))
        entry, exit = rng.choice([times, times, times, [birth, times[0]], [times[0]] * 2])
        origin = rng.choice([birth, entry, exit, awkward_date(rng, century + rng.randint(-4, 4))])
        people.append((rng.choice(["a", None]), birth, entry, exit, rng.random() < 0.5, origin))
    return people
