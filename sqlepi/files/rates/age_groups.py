"""Age groups that are numbered, as IARC's and SEER's are: the twin of sql/core/ages.sql."""

from __future__ import annotations

import math
from collections.abc import Collection

from sqlepi.errors import SqlepiError
from sqlepi.files.options import Note

NUMBERINGS = ("years", "iarc", "seer")
# Follow-up or cases from this age on cannot belong to a table of children.
ADULT = 30
_FIVE_YEARS = {number: 5.0 * (number - 1) for number in range(1, 19)} | dict.fromkeys((19, 99), math.inf)
# The age at which each group starts. That of unknown age starts at infinity.
STARTS = {"iarc": _FIVE_YEARS, "seer": _FIVE_YEARS | {0: 0.0, 1: 1.0}}


def look_numbered(ages: Collection[float]) -> bool:
    """Whether the ages run from 0 or 1 to about 18."""
    own = sorted(set(ages))
    return bool(own) and own[0] in (0, 1) and 16 <= own[-1] <= 21 and len(own) == own[-1] - own[0] + 1


def settle_numbering(ages: Collection[float], numbering: str | None, note: Note, *, strong: bool = False) -> None:
    """Refuse such ages if the doubt is `strong`. They may yet be children's, so otherwise they draw a note."""
    if numbering is None and look_numbered(ages):
        said = (
            f"The ages run from {min(ages):g} to {max(ages):g}, as the numbers of age groups do. Say what they are: "
            "age_groups='iarc' (1 is 0-4 and 18 is 85+), 'seer' (0 is under 1, 1 is 1-4 and 18 is 85+) or 'years'."
        )
        if strong:
            raise SqlepiError(said)
        note(said)
