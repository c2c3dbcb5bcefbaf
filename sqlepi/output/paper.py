"""The command's table, for results and fits in Python."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import Any

import pandas as pd
import pyarrow as pa

from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import known_measure
from sqlepi.engines.fetching import fetch
from sqlepi.errors import SqlepiError, count_of
from sqlepi.inputs.frames import plain_frame, with_index_as_columns
from sqlepi.inputs.tables import as_table
from sqlepi.output import rounding
from sqlepi.output.columns import Column, interval_texts, paper_columns, printable
from sqlepi.output.table import MOST_ROWS, as_html, as_text


class PaperTable(str):
    """Text that shows itself without quotes at a prompt, and as `html` in a notebook."""

    html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


def _is_fit(result: Any) -> bool:
    return hasattr(type(result), "term_columns")


def terms_of(result: Any) -> Any:
    """The main table of a fit of any kind, and a table as it stands."""
    return result.tidy() if type(result).__module__.startswith("sqlepi.models") else result


def _as_in_duckdb(value: Any) -> Any:
    """pandas holds a date as its midnight."""
    return value.date() if isinstance(value, datetime.datetime) and value.time() == datetime.time() else value


def columns_of(result: Any) -> tuple[list[Column], list[str]]:
    """A result's columns as they are printed, and the lines under them."""
    result = terms_of(result)
    if isinstance(result, pd.DataFrame):
        rows = pa.Table.from_pandas(
            plain_frame(with_index_as_columns(result.head(MOST_ROWS + 1))), preserve_index=False
        )
    else:
        rows = fetch(as_table(result).limit(MOST_ROWS + 1))
    if rows.num_rows > MOST_ROWS or not rows.num_columns:
        raise SqlepiError(f"a printed table needs some columns, and has room for {MOST_ROWS:,} rows.")
    values = zip(*(map(_as_in_duckdb, column.to_pylist()) for column in rows.columns), strict=True)
    return paper_columns(rows.column_names, list(values), known_measure(result))


def _described(fit: Any) -> str:
    return printable(" ".join([f"{fit.formula}, on {count_of(fit.n, 'row')}.", *fit.problems()]))


def _side_by_side(fits: Sequence[Any], names: Sequence[str], level: float) -> tuple[list[Column], list[str]]:
    terms = list(dict.fromkeys(term for fit in fits for term in fit.terms))
    columns, footer = [Column(["term", *map(printable, terms)], False, True)], []
    for fit, name in zip(fits, map(printable, names), strict=True):
        table = fit.tidy(level=level)
        texts = dict(zip(table.term, interval_texts(table.estimate, table.conf_low, table.conf_high), strict=True))
        heading = f"{name} ({rounding.percent(level)} CI)"
        columns.append(Column([heading, *(texts.get(term, "") for term in terms)], False, False))
        footer.append(f"{name}: {fit.measure.label.lower()}, {fit.method} limits. {_described(fit)}")
    return columns, footer + ["The intercept is the baseline."] * ("(Intercept)" in terms)


@documented
def paper_table(
    *results: Any, names: Sequence[str] | None = None, level: float = 0.95, width: int | None = None
) -> PaperTable:
    """
    >>> import sqlepi
    >>> paper_table(sqlepi.rate({"d": [14], "y": [843.7]}, events="d", person_time="y", per=1000))
    events  person_time  estimate (95% CI)
    ------  -----------  ------------------
        14       843.70  16.6 (9.1 to 27.8)
    Estimate: rate per 1,000 person-years.
    Method: exact.
    """
    if len(results) == 1 and isinstance(listed := results[0], list | tuple | dict) and listed:
        fits = tuple(listed.values() if isinstance(listed, dict) else listed)
        if all(map(_is_fit, fits)):
            results, names = fits, names or (list(map(str, listed)) if isinstance(listed, dict) else None)
    is_one, are_fits = len(results) == 1 and names is None, all(map(_is_fit, results))
    if not results or not (are_fits or (is_one and level == 0.95 and not isinstance(results[0], pd.Series))):
        raise SqlepiError("paper_table takes one table, or one or more fits. Only fits take names and level.")
    if names is not None and (isinstance(names, str) or len(names) != len(results)):
        raise SqlepiError(f"names must be a list with a heading for each of the {count_of(len(results), 'fit')}.")
    if not is_one:
        columns, footer = _side_by_side(results, names or [f"Model {n + 1}" for n in range(len(results))], level)
    elif are_fits:
        columns, footer = columns_of(results[0].tidy(level=level))
        footer.append(_described(results[0]))
    else:
        columns, footer = columns_of(results[0])
    table = PaperTable(as_text(columns, footer, width).rstrip("\n"))
    table.html = as_html(columns, footer)
    return table
