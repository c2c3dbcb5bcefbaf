"""Reports from Python."""

from __future__ import annotations

import copy
import datetime
import hashlib
import inspect
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import ibis
import pandas as pd

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import SqlepiError, SqlepiWarning, warn
from sqlepi.inputs.tables import as_table
from sqlepi.library.sources import is_read_from
from sqlepi.output.paper import terms_of
from sqlepi.output.whole_file import whole_file
from sqlepi.privacy import HIDDEN, hiding_records
from sqlepi.reporting.page import Page, require_ending, require_threshold
from sqlepi.reporting.provenance import NO_CHECKSUM, checksum, checksums
from sqlepi.reporting.steps import Analysis, Step

Result = TypeVar("Result")
_PLAIN = (str, int, float, range, datetime.date, type(None), ibis.Deferred)


def _setting_text(value: Any) -> str:
    """Only plain settings are written out. Other objects may print rows."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_setting_text(key)}: {_setting_text(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple) or type(value).__module__ == "numpy":
        listed = value.tolist() if hasattr(value, "tolist") else value
        return f"[{', '.join(map(_setting_text, listed))}]" if isinstance(listed, list | tuple) else repr(listed)
    if isinstance(value, ibis.Expr):
        return f"<{value.get_name()}>"
    return repr(value) if isinstance(value, _PLAIN) else f"<{type(value).__name__}>"


def _as_it_is_now(value: Any) -> Any:
    """The page is made later, and a script may change a table in place before that."""
    if isinstance(value, pd.DataFrame):
        return value.copy()
    return copy.deepcopy(value) if type(value) is dict else value


class Report:
    """What `report` returns."""

    def __init__(self, title: str | None, suppress: int | None, script: Path) -> None:
        require_threshold(suppress)
        self._title, self._suppress = title, suppress
        self._steps: list[Step] = []
        self._given_out: list[Any] = []
        self._calls: list[str] = []
        self._notes: list[str] = []
        self._sources: list[str] = []
        self._inputs = [(f"the script, {script.name}", checksum(script))] if script.is_file() else []

    @contextmanager
    def _listening(self) -> Iterator[None]:
        """Keep sqlepi's warnings, with no record's values in them, and pass them on."""
        try:
            with warnings.catch_warnings(record=True) as caught, hiding_records(True):
                warnings.simplefilter("always", SqlepiWarning)
                yield
        except SqlepiError as error:
            if HIDDEN in str(error):
                error.add_note("A report hides the values of records. Call the function itself to see them.")
            raise
        for each in caught:
            if each.category is not SqlepiWarning:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
            elif str(each.message) not in self._notes:
                self._notes.append(str(each.message))
                warn(str(each.message))

    def _made_by(self, value: Any) -> str | None:
        """The step that gave a value. A data frame that was changed since is the script's own."""
        for number, (step, given_out) in enumerate(zip(self._steps, self._given_out, strict=True), 1):
            if given_out is value and (not isinstance(value, pd.DataFrame) or value.equals(step.result)):
                return f"step{number}"
        return None

    def _table_text(self, value: Any) -> str:
        """How a call names a table, whose checksum is noted."""
        if made := self._made_by(value):
            return made
        if isinstance(value, str | os.PathLike):
            self._sources.append(source := os.fspath(value))
            self._inputs += checksums(source)
            return repr(source)
        name = f"table{1 + sum(name.startswith('table') for name, _ in self._inputs)}"
        digest = NO_CHECKSUM
        if isinstance(value, pd.DataFrame | dict):
            digest = hashlib.sha256(pd.DataFrame(value).to_csv(index=False, lineterminator="\n").encode()).hexdigest()
        self._inputs.append((f"{name}, from the script", digest))
        return name

    def _call_text(self, name: str, arguments: dict[str, Any], tables: set[str]) -> str:
        texts = []
        for key, value in arguments.items():
            if key in ("fits", "combinations", "terms"):
                texts += [self._made_by(each) or _setting_text(each) for each in value]
            elif key in tables and value is not None and not (key == "cause_map" and isinstance(value, dict)):
                texts.append(f"{key}={self._table_text(value)}")
            else:
                texts.append(f"{key}={self._made_by(value) or _setting_text(value)}")
        return f"step{len(self._steps) + 1} = {name}({', '.join(texts)})"

    def run(self, function: Callable[..., Result], /, *arguments: Any, **options: Any) -> Result:
        """Call a function of sqlepi, or a method of a fit that this report ran, and return its result.

        The call, its inputs' checksums and its warnings go into the report.
        """
        operation = OPERATIONS.get(getattr(function, "__qualname__", ""))
        if operation is None or operation.name.startswith(("plot_", "report", "paper_table")):
            raise SqlepiError(
                "run takes a step of the analysis and then its arguments, as in run(sqlepi.sir, cells, ...)."
            )
        owner: str | None = "sqlepi"
        if "." in operation.name and not (owner := self._made_by(getattr(function, "__self__", None))):
            raise SqlepiError("the report must know the model. Fit it with run too, as in run(sqlepi.glm, ...).")
        given = dict(inspect.signature(function).bind(*arguments, **options).arguments)
        tables = {*operation.takes("python", "table"), "path"}
        with self._listening():
            result = function(*arguments, **options)
        first = (
            given.get(operation.arguments[0].name)
            if operation.arguments and operation.arguments[0].positional
            else None
        )
        self._calls.append(self._call_text(f"{owner}.{function.__name__}", given, tables))
        was_read = any(step.result is first and step.operation.name in ("read", "example") for step in self._steps)
        follows_on = bool(self._made_by(first)) and not was_read
        self._steps.append(Step(operation, given, _as_it_is_now(first), _as_it_is_now(result), follows_on))
        self._given_out.append(result)
        return result

    def save(self, path: str | os.PathLike[str], *, plot: str | None = None, **options: Any) -> None:
        """Write the page for the last step's result, whole or not at all.

        `plot` is a kind of figure, as for --plot-kind, if not the usual one. `options`, such as `label`, go to it.
        """
        require_ending(path)
        if not self._steps:
            raise SqlepiError("there is nothing to report yet. Run the analysis with run, as in run(sqlepi.sir, ...).")
        if any(is_read_from(Path(path), source) for source in self._sources):
            raise SqlepiError(f"{path} is also an input. Choose another name.")
        if changed := [each for each in self._sources if not set(checksums(each)) <= set(self._inputs)]:
            raise SqlepiError(f"{changed[0]} has changed since it was read. Run the analysis again, in a new report.")
        # Counting the flow would repeat what the steps have warned of.
        with warnings.catch_warnings(action="ignore", category=SqlepiWarning), hiding_records(True):
            for step in self._steps:
                step.rows = None if step.rows is None else as_table(step.rows)
            table = terms_of(self._steps[-1].result)
            table = table if isinstance(table, pd.DataFrame) else pd.DataFrame()
            analysis = Analysis(self._steps, table, self._calls, self._inputs, self._notes)
            page = Page(analysis, self._title, self._suppress, plot, options)
        with whole_file(Path(path)) as scratch:
            scratch.write_text(page.html(), encoding="utf-8")


@documented
def report(title: str | None = None, *, suppress: int | None = None) -> Report:
    return Report(title, suppress, Path(sys._getframe(1).f_code.co_filename))
