"""A paper's table, laid out as text or as HTML."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import Any

from wcwidth import wcswidth

from sqlepi.catalogue.measures import Measure
from sqlepi.output.columns import Column, paper_columns

MOST_ROWS = 100_000
_GAP = "  "


def _width(text: str) -> int:
    return len(text) if text.isascii() else max(wcswidth(text), 0)


def _padded(column: Column) -> list[str]:
    widths = list(map(_width, column.texts))
    room = max(widths)
    texts = [
        " " * (room - width) + text if column.is_number else text + " " * (room - width)
        for text, width in zip(column.texts, widths, strict=True)
    ]
    return [texts[0], "-" * room, *texts[1:]]


def runs(columns: list[Column], width: int | None) -> list[list[Column]]:
    """The columns in runs that fit the width. Each run repeats the labels, if they are narrow."""
    widths = {id(column): max(map(_width, column.texts)) for column in columns} if width else {}

    def span(run: list[Column]) -> int:
        return sum(widths[id(column)] + len(_GAP) for column in run) - len(_GAP)

    labels = columns[: sum(column.is_label for column in columns)]
    repeated = labels if width and span(labels) <= width / 2 else []
    made = [columns[:1]]
    for column in columns[1:]:
        if width and span([*made[-1], column]) > width:
            made.append(list(repeated))
        made[-1].append(column)
    return made


def as_text(columns: list[Column], footer: Sequence[str], width: int | None) -> str:
    """A table that is wider than `width` goes on in further blocks below."""
    blocks = [zip(*map(_padded, run), strict=True) for run in runs(columns, width)]
    texts = ["\n".join(_GAP.join(line).rstrip() for line in lines) for lines in blocks]
    return "\n".join(["\n\n".join(texts), *footer]) + "\n"


def as_html(columns: list[Column], footer: Sequence[str]) -> str:
    def row(place: int, tag: str) -> str:
        sides = [("right" if each.is_number else "left", escape(each.texts[place].strip())) for each in columns]
        return "<tr>" + "".join(f'<{tag} style="text-align: {side}">{text}</{tag}>' for side, text in sides) + "</tr>"

    body = "\n".join(row(place, "td") for place in range(1, len(columns[0].texts)))
    notes = "".join(f"\n<p>{escape(line)}</p>" for line in footer)
    return f"<table>\n<thead>{row(0, 'th')}</thead>\n<tbody>\n{body}\n</tbody>\n</table>{notes}"


def table_text(
    names: Sequence[str], rows: Sequence[Sequence[Any]], width: int | None = None, measure: Measure | None = None
) -> str:
    return as_text(*paper_columns(names, rows, measure), width)
