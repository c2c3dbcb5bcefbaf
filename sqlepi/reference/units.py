"""Whether what is taken for rates holds probabilities, or has another unit: the twin of sql/reference/units.sql."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from statistics import median

from sqlepi.errors import SqlepiError
from sqlepi.files.headings import means, unit_of
from sqlepi.files.options import Note
from sqlepi.reference.request import Request

# Per person-year, no death rate passes 2 before old age, where the Human Mortality Database has some of 6.
OLD_AGE, HIGHEST_RATE, HIGHEST_OLD_RATE = 70, 2, 12


def only(names: Collection[str], role: str) -> str | None:
    found = [name for name in names if means(name, role) and not means(name, "spread")]
    return found[0] if len(found) == 1 else None


def unit_by_counts(rows: Sequence[Sequence[float | None]]) -> float | None:
    """How many times its events over its population a rate is, from rows of the three."""
    whole = [(rate * people, events) for rate, events, people in rows if rate and events and people]
    return sum(expected for expected, _ in whole) / sum(events for _, events in whole) if whole else None


def refuse_probabilities(name: str, rates: Sequence[float], request: Request, note: Note) -> None:
    if request.kind is not None or not rates:
        return
    per = request.per or 1
    typical, is_share = median(rates) / per, max(rates) <= per
    if means(name, "death_probability") or (means(name, "survival") and is_share and typical > 0.5):
        raise SqlepiError(
            f"{name} in the rates looks like a probability. Say which it is: "
            "rate_kind='survival' or 'death' for the chance of either within the age band, or 'rate'."
        )
    if is_share and 0.9 < typical < 1:
        note("The rates are just under 1, as chances of surviving are. If so, add rate_kind='survival'.")


def _shows_another_unit(by_counts: float, per: float) -> bool:
    """The counts may be of another cause, or of several years. So it takes a round unit, or a vast difference."""
    unit = 10 ** round(math.log10(by_counts)) if 0 < by_counts < math.inf else per
    is_another = (unit >= 100 and unit > per) or (unit == 1 and per >= 100)
    return (is_another and abs(by_counts / unit - 1) < 0.1) or by_counts > 5000 * per


def settle_unit(name: str, by_counts: float | None, request: Request, note: Note) -> None:
    """Hold `per` to what the column's heading and the table's counts show."""
    if request.kind is not None:
        return
    per, heading = request.per or 1, unit_of(name)
    if heading and heading != per:
        proof, is_sure = f"its name says per {heading:,.0f}", True
    elif by_counts and _shows_another_unit(by_counts, per):
        proof = f"it is about {float(f'{by_counts:.1g}'):,.10g} times the table's events over its population"
        # A rate for all causes can well be 100 or 1,000 times that of the one cause whose counts stand beside it.
        is_sure = by_counts > 5000
    else:
        return
    said = f"{name} in the rates would be taken as per {per:,.10g}, but {proof}. Give its unit, as in per=100000."
    if is_sure and request.per is None and request.in_use:
        raise SqlepiError(said)
    note(said)
