"""The forms that a value can be written in. Python's re and RE2 read these patterns alike.

A value has the first form that it fits. A later pattern may take in an earlier one's values only if they tell nothing
more about a column, because lines that fit the forms already seen are not looked at again.
"""

from __future__ import annotations

import re
from functools import cache

PADDING = " \t\u00a0\0"
MONTHS = ["january", "february", "march", "april", "may", "june", "july"]
MONTHS += ["august", "september", "october", "november", "december"]
_MISSING = (
    r"NA|\.|\.\.\.?|:|\.[a-z]|\\N|#N/A|#(?:NULL|DIV/0|VALUE|REF|NUM)!|<NA>"
    r"|(?i:n/a|nan|null|missing|suppressed|unreliable|not applicable|not available)"
)

_SIGN = "(?:[+-]|\u2212)?"
_WHOLE = r"(?:0|[1-9]\d{0,14})"
_HEAD = rf"{_SIGN}[1-9]\d{{0,2}}"
_POWER = r"(?:[eE][+-]?\d+)?"
GROUP_SPACES = " '\u00a0\u202f\u2009\u2019"
_SPACED = rf"{_HEAD}(?:(?:{'|'.join(GROUP_SPACES)})\d{{3}}){{1,4}}"
NUMBERS = {
    "whole": rf"[+-]?{_WHOLE}",
    "long": r"[+-]?[1-9]\d{15,17}",
    "point_or_thousands": rf"{_HEAD}\.\d{{3}}",
    "comma_or_thousands": rf"{_HEAD},\d{{3}}",
    "power": rf"[+-]?(?:{_WHOLE}[eE][+-]?\d+|(?i:inf|infinity))",
    "point": rf"[+-]?(?:{_WHOLE}\.\d*|\.\d+){_POWER}",
    "comma": rf"{_SIGN}{_WHOLE}?,\d+{_POWER}",
    "grouped_whole": f"{_SPACED}|\u2212{_WHOLE}",
    "grouped_point": rf"(?:{_SPACED}|{_HEAD}(?:,\d{{3}}){{1,4}}|{_SIGN}{_WHOLE})\.\d+",
    "grouped_comma": rf"(?:{_SPACED}|{_HEAD}(?:\.\d{{3}}){{1,4}}),\d+",
    "millions_with_commas": rf"{_HEAD}(?:,\d{{3}}){{2,4}}",
    "millions_with_points": rf"{_HEAD}(?:\.\d{{3}}){{2,4}}",
    "code": r"[+-]?\d+(?:\.\d+)?",
}

_FOURTH = "(?:0[48]|[2468][048]|[13579][26])"
_YEARS = (r"\d{4}", rf"(?:\d\d{_FOURTH}|{_FOURTH}00)")
_RECENT_YEARS = (r"(?:18|19|20)\d\d", rf"(?:(?:18|19|20){_FOURTH}|2000)")
_SHORT_YEARS = (r"\d\d", f"(?:00|{_FOURTH})")
TIME = r"(?:[ T:](?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?)"
_ISO_TIME = r"[ T](?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d+)?)?"


def _calendar(template: str, years: tuple[str, str] = _YEARS, zero: str = "0?", named: bool = False) -> str:
    """The dates that exist, written as `template`. `years` has a pattern for all years and one for leap years."""

    def months(*numbers: int) -> str:
        if named:
            names = [MONTHS[number - 1] for number in numbers]
            return "(?i:" + "|".join(f"{name[:3]}(?:{name[3:]})?" for name in names) + ")"
        return "(?:" + "|".join(f"{zero}{number}" if number < 10 else str(number) for number in numbers) + ")"

    parts = [
        (rf"(?:{zero}[1-9]|1\d|2[0-8])", months(*range(1, 13)), years[0]),
        ("(?:29|30)", months(1, *range(3, 13)), years[0]),
        ("31", months(1, 3, 5, 7, 8, 10, 12), years[0]),
        ("29", months(2), years[1]),
    ]
    return "|".join(template.format(d=day, m=month, y=year) for day, month, year in parts)


def _year_last(years: tuple[str, str], suffix: str) -> dict[str, str]:
    low = "(?:0?[1-9]|1[0-2])"
    twins = "|".join(f"{'0?' * (n < 10)}{n}[/.-]{'0?' * (n < 10)}{n}" for n in range(1, 13))
    return {
        f"same{suffix}": f"(?:{twins})[/.-]{years[0]}",
        f"either{suffix}": f"{low}[/.-]{low}[/.-]{years[0]}",
        f"dmy{suffix}": _calendar("{d}[/.-]{m}[/.-]{y}", years),
        f"mdy{suffix}": _calendar("{m}[/.-]{d}[/.-]{y}", years),
        f"named{suffix}": _calendar(r"{d}\.?[ /-]?{m}\.?[ /-]?{y}", years, named=True),
    }


DATES = {
    "iso": _calendar("{y}-{m}-{d}", zero="0"),
    "compact": _calendar("{y}{m}{d}", _RECENT_YEARS, zero="0"),
    "ymd": _calendar("{y}[/.-]{m}[/.-]{d}"),
    **_year_last(_YEARS, ""),
    **_year_last(_SHORT_YEARS, "_short"),
    "spoken": _calendar(r"{m}\.? {d},? {y}", named=True),
}
_PATTERNS = {
    "empty": "",
    "missing": _MISSING,
    "boolean": "(?i:true|false)",
    "compact": DATES["compact"],
    **NUMBERS,
    **DATES,
    "timestamp": f"(?:{DATES['iso']}){_ISO_TIME}",
    "zoned": rf"(?:{DATES['iso']})[ T](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?(?:Z|[+-][01]\d(?::?[0-5]\d)?)",
}
BLANKS = {"empty", "missing"}


def pattern_of(form: str) -> str:
    date, timed, _ = form.partition("_timed")
    return f"(?:{_PATTERNS[date]}){TIME}" if timed else _PATTERNS[form]


def is_date(form: str) -> bool:
    return form.removesuffix("_timed") in DATES or form in ("timestamp", "zoned")


@cache
def _classifier(common_only: bool) -> re.Pattern[str]:
    # The patterns of the rarer dates are slow to compile, and many files need none of them.
    forms = [form for form in _PATTERNS if not (common_only and is_date(form) and form not in ("iso", "compact"))]
    return re.compile("|".join(f"(?P<{form}>{_PATTERNS[form]})" for form in forms), re.ASCII)


def form_of(value: str) -> str:
    """The form of a value that has no padding: "text" if it has none of the others."""
    if match := _classifier(True).fullmatch(value):
        return str(match.lastgroup)
    if not 6 <= len(value) <= 40 or not re.search(r"\d\d", value):
        return "text"
    if match := _classifier(False).fullmatch(value):
        return str(match.lastgroup)
    date = re.sub(f"{TIME}$", "", value)
    return f"{form}_timed" if date != value and (form := form_of(date)) in DATES else "text"


def is_figure(value: str) -> bool:
    """Whether a value is a number or a date."""
    return form_of(value) not in ("text", "boolean", *BLANKS)
