"""Numbers as a paper prints them."""

from __future__ import annotations

import math
from collections.abc import Sequence

UNDEFINED = "NULL"
_MOST_DECIMALS = 6


def decimals(value: float) -> int:
    """Enough for three significant digits."""
    if value == 0 or not math.isfinite(value):
        return 2
    return max(0, 2 - math.floor(math.log10(abs(float(f"{value:.3g}")))))


def label(value: float) -> str:
    """Ten digits, but all those of a whole number: Stata, SAS and SPSS keep identifiers as doubles."""
    return f"{value:.0f}" if abs(value) <= 2**53 and value % 1 == 0 else f"{value:.10g}"


def fixed(value: float | None, places: int) -> str:
    """`value` with so many decimals, or in scientific notation where that is easier to read."""
    if value is None or math.isnan(value):
        return UNDEFINED
    if math.isfinite(value) and value != 0 and (abs(value) >= 1e12 or places > _MOST_DECIMALS):
        return f"{value:.2e}"
    return f"{value:,.{min(places, _MOST_DECIMALS)}f}"


def amount(value: float) -> str:
    """Two decimals, and more for what would round to nearly nothing."""
    return fixed(value, 2 if abs(value) >= 0.1 else max(2, decimals(value) - 1))


def interval(estimate: float | None, low: float | None, high: float | None) -> str:
    """An estimate and its limits, with the decimals that it takes to tell them from each other, from 0 and from 1.

    Examples
    --------
    >>> interval(5.146045, 4.320406, 6.083459)
    '5.15 (4.32 to 6.08)'
    >>> interval(1.2, 1.0004, 1.44)
    '1.2000 (1.0004 to 1.4400)'
    """
    known = [value for value in (estimate, low, high) if value is not None and math.isfinite(value)]
    limits = [value for value in (low, high) if value in known and value is not None]
    leading = next((abs(value) for value in known if value), 0)
    if len(limits) == 2 and limits[0] < 0 < limits[1]:
        # An estimate next to 0 has no more precision than its limits.
        leading = max(leading, min(-limits[0], limits[1]))
    # Limits of different orders of size are each rounded on their own.
    wide = len(limits) == 2 and 0 <= 100 * limits[0] < limits[1]

    def text(value: float | None) -> str:
        size = abs(value) if wide and value else leading
        places = 2 if 0.1 <= size < 10 or (wide and value == 0) else decimals(size)
        for limit in [value or 0] if wide else limits:
            places = _enough(places, limit, [*known, 0, 1])
        return fixed(value, places)

    if all(value is None or math.isnan(value) for value in (low, high)):
        return text(estimate)
    return f"{text(estimate)} ({text(low)} to {text(high)})"


def _enough(places: int, value: float, others: Sequence[float]) -> int:
    """At least `places` decimals, and as many as keep `value` apart from the `others`."""
    while places < _MOST_DECIMALS and any(
        abs(value - other) > 1e-9 and round(value, places) == round(other, places) for other in others
    ):
        places += 1
    return places


def p_value(value: float | None) -> str:
    """Two significant digits, and more where two would round up or down to 0.05.

    Examples
    --------
    >>> [p_value(p) for p in (1e-9, 0.0123, 0.04996, 0.5)]
    ['<0.001', '0.012', '0.04996', '0.50']
    """
    if value is None or math.isnan(value):
        return UNDEFINED
    if value < 0.001:
        return "<0.001"
    return fixed(value, _enough(2 if value >= 0.0995 else 3, value, [0.05]))


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"
