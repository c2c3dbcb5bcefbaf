"""Person-time the slow way, in exact fractions, and random cohorts whose times fall on the breaks."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise


def _band(breaks, time, *, closed_above):
    if breaks is None:
        return None
    place = (bisect_left if closed_above else bisect_right)(breaks, time)
    return float(breaks[place - 1]) if place else -math.inf


def _is_inside(low, high, time, *, closed_above):
    return low < time <= high if closed_above else low <= time < high


def exact_study_cells(people, ages, periods, sinces, window):
    first, last, youngest, oldest = window
    cells = defaultdict(lambda: [0, 0])
    for group, birth, entry, exit, event, origin in people:
        cuts = {birth + age for age in [*(ages or []), youngest, oldest]} | {*(periods or []), first, last}
        cuts |= {origin + since for since in sinces or []}
        for start, end in pairwise([entry, *sorted(cut for cut in cuts if entry < cut < exit), exit]):
            side = {"closed_above": end > start}
            if _is_inside(first, last, end, **side) and _is_inside(youngest, oldest, end - birth, **side):
                scales = [(ages, end - birth), (periods, end), (sinces, end - origin)]
                cell = cells[group, *(_band(breaks, time, **side) for breaks, time in scales)]
                cell[0] += end - start
                cell[1] += event and end == exit
    return cells


def exact_cells(people, ages, periods):
    cells = exact_study_cells([(*person, 0) for person in people], ages, periods, None, (-math.inf, math.inf) * 2)
    return {key[:3]: cell for key, cell in cells.items()}


def random_breaks(rng, origin):
    kind = rng.choice(["even", "even", "whole", "months", "thirds", "any", "crowded", "one", "none"])
    if kind == "none":
        return None
    step = rng.choice([Fraction(1), Fraction(5), Fraction(1, 12), Fraction(1, 10), Fraction(7, 1461)])
    values = {
        "even": [3 + step * k for k in range(rng.randint(2, 40))],
        "whole": [0, 1, *rng.sample(range(2, 40), 6)],
        "months": [Fraction(k, 12) for k in rng.sample(range(480), 25)],
        "thirds": [Fraction(k, 3) for k in rng.sample(range(120), 12)],
        "any": [Fraction(rng.randrange(40 * 9973), 9973) for _ in range(15)],
        "crowded": [0, 40, *(10 + Fraction(k, 100_000) for k in rng.sample(range(50), 9))],
        "one": [rng.randrange(30)],
    }[kind]
    return sorted({origin + Fraction(value) for value in values})


def random_people(rng, ages, periods, count):
    def time_after(start, birth):
        on_breaks = [birth + age for age in ages or []] + (periods or [])
        later = [time for time in on_breaks if start <= time < birth + 100]
        return rng.choice([start, rng.choice(later or [start]), *(start + Fraction(rng.randrange(9000), 365),) * 2])

    people = []
    for _ in range(count):
        on_corner = rng.choice(periods or [1990]) - rng.choice(ages or [20])
        birth = rng.choice(
            [on_corner, 1975 + Fraction(rng.randrange(365), 365), 1960 + Fraction(rng.randrange(160), 4)]
        )
        entry = time_after(birth, birth)
        people.append((rng.choice(["a", "b", None]), birth, entry, time_after(entry, birth), rng.random() < 0.5))
    return people
