"""Age groups that are numbered, as IARC's and SEER's are: the twin of sql/reference/age_groups.sql."""

from __future__ import annotations

import math
from collections.abc import Collection

from sqlepi.errors import SqlepiError
from sqlepi.files.options import Note

# Follow-up or cases from this age on cannot belong to a table of children.
ADULT = 30
_FIVE_YEARS = {number: 5.0 * (number - 1) for number in range(1, 19)} | dict.fromkeys((19, 99), math.inf)
# The age at which each group starts. That of unknown age starts at infinity.
STARTS = {"iarc": _FIVE_YEARS, "seer": _FIVE_YEARS | {0: 0.0, 1: 1.0}}


def _known(ages: Collection[float]) -> list[float]:
    return sorted(set(ages) - {99})


def look_numbered(ages: Collection[float]) -> bool:
    """Whether the ages are whole numbers that end at 21 or before, nearly all of them one apart."""
    own = _known(ages)
    is_whole = all(float(age).is_integer() for age in own)
    return is_whole and len(own) >= 8 and own[0] >= 0 and 12 <= own[-1] <= 21 and own[-1] - own[0] <= len(own) + 1


def settle_numbering(ages: Collection[float], numbering: str | None, note: Note, *, strong: bool = False) -> None:
    """Refuse such ages if the doubt is `strong`. They may yet be children's, so otherwise a full set draws a note."""
    own = _known(ages)
    if numbering is None and look_numbered(ages) and (strong or (own[0] <= 1 and own[-1] >= 16)):
        said = (
            f"The ages run from {own[0]:g} to {own[-1]:g}, as the numbers of age groups do. Say what they are: "
            "age_groups='iarc' (1 is 0-4 and 18 is 85+), 'seer' (0 is under 1, 1 is 1-4 and 18 is 85+) or 'years'."
        )
        if strong:
            raise SqlepiError(said)
        note(said)
