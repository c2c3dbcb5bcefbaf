"""A function's docstring, from its entry."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.entries import Operation

Function = TypeVar("Function", bound=Callable[..., Any])
_WIDTH = 100
_IN_PYTHON = {
    "table": "An Ibis, Arrow, pandas or Polars table, a DuckDB relation or a path.",
    "names": "Names, or as in Ibis _.name or a selector.",
}


def _section(title: str, lines: list[str]) -> list[str]:
    return ["\n".join([title, "-" * len(title), *lines])] if lines else []


def _indented(text: str) -> str:
    return textwrap.fill(text.strip(), _WIDTH, initial_indent="    ", subsequent_indent="    ")


def _docstring(operation: Operation, parameters: list[str]) -> list[str]:
    arguments = operation.takes("python")
    texts = {name: f"{each.explained('python')} {_IN_PYTHON.get(each.kind, '')}" for name, each in arguments.items()}
    described = [f"{name}\n{_indented(texts[name])}" for name in parameters]
    has_columns = operation.columns and not operation.returns.endswith("Fit")
    columns = [_indented(f"Its own columns come last: {', '.join(operation.columns.split())}.")]
    return [
        operation.summary,
        *[textwrap.fill(operation.details, _WIDTH)] * bool(operation.details),
        *_section("Parameters", described),
        *_section("Returns", [operation.returns, *columns * bool(has_columns)]),
        *_section("References", list(operation.references)),
    ]


def documented(function: Function) -> Function:
    """Put the catalogue's entry of the function's name before its own docstring, which holds the examples."""
    parameters = [name for name in inspect.signature(function).parameters if name != "self"]
    own = _section("Examples", inspect.cleandoc(function.__doc__ or "").splitlines())
    function.__doc__ = "\n\n".join([*_docstring(OPERATIONS[function.__qualname__], parameters), *own])
    return function
