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


def _blocks(columns: list[Column], width: int | None) -> list[list[list[str]]]:
    """The columns in runs that fit the width. Each run repeats the labels, if they are narrow."""
    padded = list(map(_padded, columns))

    def span(run: list[list[str]]) -> int:
        return sum(len(texts[1]) + len(_GAP) for texts in run) - len(_GAP)

    labels = padded[: sum(column.is_label for column in columns)]
    repeated = labels if width and span(labels) <= width / 2 else []
    blocks = [padded[:1]]
    for texts in padded[1:]:
        if width and span([*blocks[-1], texts]) > width:
            blocks.append(list(repeated))
        blocks[-1].append(texts)
    return blocks


def as_text(columns: list[Column], footer: Sequence[str], width: int | None) -> str:
    """A table that is wider than `width` goes on in further blocks below."""
    blocks = ["\n".join(_GAP.join(line).rstrip() for line in zip(*run, strict=True)) for run in _blocks(columns, width)]
    return "\n".join(["\n\n".join(blocks), *footer]) + "\n"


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
