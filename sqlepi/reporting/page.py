"""A report as one HTML page. Every text is escaped, and the page itself forbids scripts and the network."""

from __future__ import annotations

import base64
import datetime
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd

from sqlepi.catalogue.measures import known_measure
from sqlepi.errors import SqlepiError
from sqlepi.output import rounding
from sqlepi.output.columns import Column, printable
from sqlepi.output.paper import columns_of
from sqlepi.output.table import as_html, runs
from sqlepi.reporting import suppression
from sqlepi.reporting.figure import figure_of
from sqlepi.reporting.flow import Line, flow_of, notes_on_sets
from sqlepi.reporting.methods import methods_of
from sqlepi.reporting.person_level import refuse_person_level
from sqlepi.reporting.provenance import versions
from sqlepi.reporting.steps import Analysis

_PAPER_WIDTH = 96  # The characters of a table that fit across a printed page.
_BLANK = "\N{EM DASH}"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #111; background: #fff; max-width: 54em; margin: 2em auto;
  padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.6em; margin-bottom: 0 }
h2 { font-size: 1.15em; margin-top: 1.8em; break-after: avoid }
table { border-collapse: collapse; margin: 0.8em 0; font-size: 0.9em; font-variant-numeric: tabular-nums }
th, td { padding: 0.2em 0.7em; vertical-align: top }
thead { border-block: 1px solid #111 }
tbody { border-bottom: 1px solid #111 }
tr, img { break-inside: avoid }
img { display: block; max-width: 100%; margin-top: 1.5em }
pre { white-space: pre-wrap; background: #f4f4f4; padding: 0.7em; font-size: 0.85em }
.aside { color: #555; font-size: 0.85em; margin: 0.2em 0 }
@page { margin: 18mm }
@media print { body { font-size: 10pt; max-width: none; margin: 0; padding: 0 } img { max-height: 240mm } }
"""


def require_ending(path: str | os.PathLike[str]) -> None:
    if not os.fspath(path).lower().endswith((".html", ".htm")):
        raise SqlepiError(f"a report is an HTML page, so end {path} in .html.")


def require_threshold(suppress: object) -> None:
    if suppress is not None and (type(suppress) is not int or suppress < 1):
        raise SqlepiError(f"suppress must be a whole number of 1 or more, not {suppress!r}.")


def _tag(name: str, text: str, attributes: str = "") -> str:
    return f"<{name}{attributes}>{escape(text)}</{name}>"


def _aside(text: str) -> str:
    return _tag("p", text, ' class="aside"')


def _list(name: str, texts: Sequence[str]) -> str:
    return f"<{name}>{''.join(_tag('li', text) for text in texts)}</{name}>"


def _table(table: pd.DataFrame) -> Iterator[str]:
    columns, footer = columns_of(table)
    shown = [
        each
        if each.is_label
        else each._replace(texts=[text.replace(rounding.UNDEFINED, _BLANK) for text in each.texts])
        for each in columns
    ]
    yield from (as_html(run, []) for run in runs(shown, _PAPER_WIDTH))
    yield from map(_aside, footer + [f"{_BLANK} Undefined or suppressed."] * (shown != columns))


def _amount(value: float) -> str:
    if value == suppression.HIDDEN:
        return "*"
    return "" if math.isnan(value) else f"{value:,.0f}"


def _flow(lines: Sequence[Line]) -> Iterator[str]:
    headings = {"records": "records", "time": "follow-up", "events": "events"}
    amounts = {heading: [_amount(getattr(line, name)) for line in lines] for name, heading in headings.items()}
    labels = ["\N{EM SPACE}".join(["\N{ZERO WIDTH SPACE}"] * (not line.is_total) + [line.label]) for line in lines]
    columns = [Column([heading, *texts], True, False) for heading, texts in amounts.items() if any(texts)]
    yield as_html([Column(["step", *labels], False, True), *columns], [])
    if any(amounts["follow-up"]):
        yield _aside(
            "Follow-up is in person-years, or in the unit of the times if those are plain numbers. "
            "A rule may take a part of a record's time, and the record then stays."
        )
    if any(line.records == 1 and not line.is_total for line in lines):
        yield _aside("The follow-up and events of a single record are not shown, nor a total that would give them.")


class Page:
    """All that can be refused is worked out at once. Notes may still be added to the analysis until `html`."""

    def __init__(
        self, analysis: Analysis, title: str | None, suppress: int | None, plot: str | None, options: Mapping[str, Any]
    ) -> None:
        refuse_person_level(analysis)
        self._analysis, self._least = analysis, suppress
        self._table, self._lines = analysis.table, flow_of(analysis)
        measure = known_measure(analysis.table)
        self._title = title or (measure.label if measure else "Results")
        if suppress:
            self._table, has_blanks = suppression.suppressed_table(analysis, suppress)
            self._lines = suppression.suppressed_flow(self._lines, self._table, has_blanks, suppress)
        self._figure = figure_of(analysis, self._table, plot, options, suppresses=bool(suppress))

    def _disclosure(self) -> str:
        if not self._least:
            return "Small counts are not suppressed."
        return (
            f"Counts above 0 and below {self._least} are suppressed in the table, the figure, the flow and the notes, "
            f"as are the totals that would give them away. * and {_BLANK} mark the gaps. "
            "Other differences between rows, and those from other reports, have not been checked."
        )

    def _body(self) -> Iterator[str]:
        analysis, least = self._analysis, self._least
        yield _tag("h1", self._title)
        yield _aside(f"Made on {datetime.date.today()}. {self._disclosure()}")
        yield _tag("h2", "Result")
        yield from _table(self._table)
        if isinstance(self._figure, bytes):
            source = f"data:image/svg+xml;base64,{base64.b64encode(self._figure).decode()}"
            yield f'<img alt="The estimates of the table above, as a figure" src="{source}">'
        elif self._figure:
            yield _aside(self._figure)
        if self._lines:
            yield _tag("h2", "From records read to follow-up used")
            yield from _flow(self._lines)
        notes = list(dict.fromkeys(analysis.notes + notes_on_sets(analysis)))
        notes = suppression.suppressed_notes(notes, self._lines, least) if least else notes
        yield _tag("h2", "Notes and warnings")
        yield _list("ul", notes) if notes else _tag("p", "None.")
        paragraph, references = methods_of(analysis)
        yield from (_tag("h2", "Methods"), _tag("p", paragraph), _list("ol", references))
        yield from (_tag("h2", "To repeat it"), _tag("pre", "\n".join(analysis.calls)), _tag("p", f"{versions()}."))
        inputs = zip(("input", "SHA-256"), *dict.fromkeys(analysis.inputs), strict=True)
        yield as_html([Column(list(map(printable, texts)), False, False) for texts in inputs], [])

    def html(self) -> str:
        head = [
            '<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            _tag("title", self._title),
            f"<style>{_STYLE}</style>",
        ]
        parts = [
            '<!DOCTYPE html>\n<html lang="en">\n<head>',
            *head,
            "</head>\n<body>",
            *self._body(),
            "</body>\n</html>\n",
        ]
        return "\n".join(parts)
