"""The labels of age groups and periods, as bands of years."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from sqlepi.files.headings import TOTAL_WORDS

_NUMBER = r"(\d+(?:\.\d+)?)"
_TO = r"\s*(?:-+|to|_|\.\.)\s*"
_TOTAL = re.compile(
    r"(grand |sub-?)?totals?\b.*|all( (ages|years|periods|age groups))?|overall|.*(standardi[sz]|adjust)ed.*"
)
_UNKNOWN = re.compile(r"(age )?(unknown|unspecified|not (stated|known|specified|reported)|missing)( age)?|unk|ns")
_AND_OVER = r"(?:\+|plus|(?:and|or|&) (?:over|older|above|more|up)|-|-inf)"
_UNITS = re.compile(r"(?<![a-z])(years?( old| of age)?|yrs?\.?|y)(?![a-z])")


class Band(NamedTuple):
    """From `low` up to but not including `high`. A bare number has no `high`: it runs to the next band."""

    low: float
    high: float | None


class Label(NamedTuple):
    """`kind` says what its numbers mean where that depends on the labels beside it."""

    kind: str
    low: float = 0
    high: float = math.inf


def _plain(text: str) -> str:
    text = re.sub("[\u2010-\u2015\u2212]", "-", " ".join(text.lower().split()))
    return text.replace("\u2264", "<=").replace("\u2265", ">=").rstrip("*")


def _interval(text: str) -> Label | None:
    match = re.fullmatch(rf"[\[(]\s*(-inf|{_NUMBER})\s*[,;-]\s*(\+?inf|{_NUMBER})\s*([\])\[])", text)
    if not match:
        return None
    low, high = max(float(match[1]), 0), float(match[3])
    # [15,19] may count whole years, but R's cut also closes its first or last interval.
    return Label("range" if text[0] + match[5] == "[]" and high < math.inf else "exact", low, high)


def _other(text: str) -> Label | None:
    if _TOTAL.fullmatch(text) or (re.fullmatch(f"({TOTAL_WORDS})( .*)?", text) and not re.search(r"\d", text)):
        return Label("total")
    return Label("unknown") if _UNKNOWN.fullmatch(text) else None


def age_label(written: str) -> Label | None:
    text = _plain(written)
    if found := _other(text):
        return found
    if text == "y_open":
        return Label("rest")
    is_counted = bool(_UNITS.search(text))
    text = re.sub(r"^(aged?s?[ _.]*|x(?=\d))", "", _UNITS.sub("", text)).strip(" _")
    text = " ".join(text.split())
    if match := re.fullmatch(_NUMBER, text):
        label = Label("single" if is_counted else "bare", float(match[1]))
    elif match := re.fullmatch(_NUMBER + _TO + _NUMBER, text):
        label = Label("range", float(match[1]), float(match[2]))
    elif match := re.fullmatch(rf"{_NUMBER} ?(?:to|-) ?(?:<|under|less than) ?{_NUMBER}", text):
        label = Label("exact", float(match[1]), float(match[2]))
    elif match := re.fullmatch(rf"(?:<|lt|under|below|less than|younger than)[ _]?{_NUMBER}", text):
        label = Label("exact", 0, float(match[1]))
    elif match := re.fullmatch(rf"(?:<=|le) ?{_NUMBER}|{_NUMBER} (?:and|or) (?:under|younger|less)", text):
        label = Label("range", 0, float(match[1] or match[2]))
    elif match := re.fullmatch(rf"(?:>=|ge) ?{_NUMBER}|{_NUMBER}[ _]?{_AND_OVER}", text):
        label = Label("exact", float(match[1] or match[2]))
    elif match := re.fullmatch(rf"(?:>|gt|over|above|older than) ?{_NUMBER}", text):
        label = Label("over", float(match[1]))
    elif not (label := _interval(text)):  # type: ignore[assignment]
        return None
    return label if label.low <= min(label.high, 150) and (label.high < 1000 or label.high == math.inf) else None


def period_label(written: str) -> Label | None:
    text = _plain(written)
    if found := _other(text):
        return found
    text = re.sub(r"^(x|y|yr|years?|period)[ _.]*| ?\((provisional|partial)[^)]*\)$", "", text)
    if match := re.fullmatch(r"(\d{4})(?:\s*(?:-+|to|_)\s*(\d{4}|\d\d)|\.(\d{4}))", text):
        low, last = int(match[1]), match[2] or match[3]
        if match[3] and not 0 <= int(last) - low <= 50:
            label = Label("bare", float(text))
        elif len(last) == 2 and (int(last) - low) % 100 > 20:
            return None
        else:
            label = Label("range", low, int(last) if len(last) == 4 else low + (int(last) - low) % 100)
    elif match := re.fullmatch(r"(\d{4}(?:\.\d+)?)", text):
        label = Label("bare", float(match[1]))
    elif not (label := _interval(text)):  # type: ignore[assignment]
        return None
    is_short = label.kind == "bare" or label.high - label.low <= 200
    return label if is_short and 1500 <= label.low <= min(label.high, 2300) else None


def bands(labels: Iterable[Label], single_years: bool = False) -> dict[Label, Band]:
    """Each label's band, read in the light of the others. Totals and unknowns have none.

    0-4 beside 5-9 ends at 5, and so does 0-5 beside 5-10. A bare number beside closed bands is one year.
    """
    known = {label for label in labels if label.kind not in ("total", "unknown")}
    lows = {label.low for label in known if label.kind not in ("rest", "over")}
    ranges = [label for label in known if label.kind == "range" and label.low < label.high]
    touching = sum(label.high in lows for label in ranges) > sum(label.high + 1 in lows for label in ranges)
    single_years |= bool(ranges) or any(label.kind == "single" for label in known)
    found = {}
    for label in known:
        if label.kind in ("bare", "single"):
            found[label] = Band(label.low, label.low + 1 if single_years else None)
        elif label.kind in ("range", "exact"):
            counts_last_year = label.kind == "range" and (label.low == label.high or not touching)
            found[label] = Band(label.low, label.high + counts_last_year)
    ends = {band.high for band in found.values() if band.high is not None and band.high < math.inf}
    for label in known:
        if label.kind == "over":
            found[label] = Band(label.low + (label.low not in ends), math.inf)
        elif label.kind == "rest":
            found[label] = Band(max(ends, default=0), math.inf)
    return found
