"""A formula's arithmetic, computed on Arrow columns. NaN stands for a missing value."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sqlepi.errors import SqlepiError
from sqlepi.library.names import require_name
from sqlepi.models.syntax import Call, Name, Node, names_in, text_of
from sqlepi.privacy import shown

Array: TypeAlias = np.ndarray[Any, Any]

MATHS = {name: getattr(np, name) for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "sin", "cos", "abs")}
MATHS |= {"floor": np.floor, "pmin": np.minimum, "pmax": np.maximum}
CONSTANTS = {"pi": math.pi, "TRUE": 1.0, "FALSE": 0.0, "Inf": math.inf}
_MOST_IN_SEQUENCE = 10_000
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_LOGIC = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal}
_LOGIC_OF_NUMBERS: dict[str, Any] = {**_LOGIC, "!=": np.not_equal, "&": np.logical_and, "|": np.logical_or}


@dataclass(frozen=True)
class Values:
    """Numbers, truth values as 0 and 1, or text as places in `labels`."""

    data: Array
    labels: list[str] | None = None
    logical: bool = False


def resolve(names: Sequence[str], columns: Sequence[str], argument: str = "the formula") -> dict[str, str]:
    """The column that each name means, which may be in another case. Constants such as pi are left out."""
    wanted = [name for name in names if name in columns or name not in CONSTANTS]
    return {name: require_name(name, columns, argument) for name in wanted}


def _column(name: str, rows: pa.Table) -> Values:
    if name not in rows.column_names:
        return Values(np.full(rows.num_rows, CONSTANTS[name]), logical=name in ("TRUE", "FALSE"))
    values, types = rows[name], pa.types
    if types.is_dictionary(values.type):
        values = values.combine_chunks()
    elif types.is_string(values.type) or types.is_large_string(values.type) or types.is_string_view(values.type):
        values = values.cast(pa.string()).combine_chunks().dictionary_encode()
    elif types.is_temporal(values.type) or types.is_nested(values.type) or types.is_binary(values.type):
        raise SqlepiError(
            f"{name.removeprefix('_epi_')} is of type {values.type}. "
            "Add a column of numbers or text to the table first. epi_year, or sqlepi.year, makes years of dates."
        )
    else:
        return Values(pc.cast(values, pa.float64(), safe=False).to_numpy(), logical=types.is_boolean(values.type))
    codes = values.indices.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return Values(codes, values.dictionary.cast(pa.string()).to_pylist())


def _truth(result: Array, *operands: Array) -> Values:
    return Values(np.where(reduce(np.logical_or, map(np.isnan, operands)), np.nan, result), logical=True)


def _membership(node: Call, rows: pa.Table) -> Values:
    left, right = node.arguments[:: -1 if isinstance(node.arguments[0], str) else 1]
    values, wanted = evaluate(left, rows), constants(right)
    if any(isinstance(value, str) != (values.labels is not None) for value in wanted):
        raise SqlepiError(f"{text_of(node)} compares text with a number.")
    if values.labels is not None:
        wanted = [place for place, label in enumerate(values.labels) if label in wanted]
    found = np.isin(values.data, wanted)
    if node.head == "%in%":
        # As in R, a missing value is in no set: cause %in% c(1, 2) keeps the living, who have no cause.
        return Values(found.astype(float), logical=True)
    return _truth(found != (node.head == "!="), values.data)


def _is_missing(node: Call, rows: pa.Table) -> Values:
    inner = node.bind("x")["x"]
    if isinstance(inner, Name) and inner.name in rows.column_names:
        return Values(rows[inner.name].is_null(nan_is_null=True).to_numpy().astype(float), logical=True)
    return Values(np.isnan(evaluate(inner, rows).data).astype(float), logical=True)


def _either(node: Call, rows: pa.Table) -> Values:
    given = node.bind("test", "yes", "no")
    if len(given) < 3:
        raise SqlepiError(f"cannot read {text_of(node)}: ifelse takes test, yes, no.")
    test = numbers(given["test"], rows)
    yes, no = (
        Values(np.zeros(rows.num_rows), [each]) if isinstance(each, str) else evaluate(each, rows)
        for each in (given["yes"], given["no"])
    )
    if (yes.labels is None) != (no.labels is None):
        raise SqlepiError(f"{text_of(node)} mixes text with numbers.")
    chosen = np.where(np.isnan(test), np.nan, np.where(test != 0, yes.data, no.data + len(yes.labels or ())))
    if yes.labels is None or no.labels is None:
        return Values(chosen, logical=yes.logical and no.logical)
    labels, places = np.unique(yes.labels + no.labels, return_inverse=True)
    return Values(np.append(places, np.nan)[np.nan_to_num(chosen, nan=-1).astype(int)], labels.tolist())


def evaluate(node: Node, rows: pa.Table) -> Values:
    match node:
        case float():
            return Values(np.full(rows.num_rows, node))
        case Name(name):
            return _column(name, rows)
        case Call("(" | "I" | "+", (inner,)):
            return evaluate(inner, rows)
        case Call("-", (inner,)):
            return Values(-numbers(inner, rows))
        case Call("!", (inner,)):
            operand = numbers(inner, rows)
            return _truth(operand == 0, operand)
        case Call("is.na", _):
            return _is_missing(node, rows)
        case Call("ifelse", _):
            return _either(node, rows)
        case Call("%in%", _) | Call("==" | "!=", (_, str()) | (str(), _)):
            return _membership(node, rows)
        case Call(head, (left, right)) if head in _LOGIC_OF_NUMBERS:
            a, b = numbers(left, rows), numbers(right, rows)
            truth = _truth(_LOGIC_OF_NUMBERS[head](a, b), a, b)
            # One side can settle the matter when the other is missing.
            if head in "&|":
                truth.data[(a == 0) | (b == 0) if head == "&" else (abs(a) > 0) | (abs(b) > 0)] = head == "|"
            return truth
        case Call(head, arguments, keywords) if (function := (MATHS | _ARITHMETIC).get(head)) is not None:
            if len(arguments) != function.nin or any(keywords):
                raise SqlepiError(f"cannot read {text_of(node)}: {head} takes {function.nin} unnamed argument(s).")
            operands = [numbers(argument, rows) for argument in arguments]
            with np.errstate(all="ignore"):
                result = function(*operands)
            undefined = np.isnan(result) & ~reduce(np.logical_or, map(np.isnan, operands))
            refuse_rows(undefined, rows, [node], f"{text_of(node)} is undefined")
            return Values(result)
    raise SqlepiError(f"{text_of(node)} cannot be used inside another expression, or in this place.")


def numbers(node: Node, rows: pa.Table) -> Array:
    values = evaluate(node, rows)
    if values.labels is not None:
        name = text_of(node).strip("`").removeprefix("_epi_") if isinstance(node, Name) else text_of(node)
        raise SqlepiError(f"{name} is text, where a number is needed. Convert it, or compare it with ==.")
    return values.data


def _sequence(node: Call) -> list[float]:
    given = (
        node.bind("from", "to", "by") if node.head == "seq" else dict(zip(("from", "to"), node.arguments, strict=True))
    )
    ends = [value for name in ("from", "to", "by") if name in given for value in constants(given[name])]
    if "to" in given and len(ends) == len(given) and all(isinstance(value, float) for value in ends):
        start, stop, step = [*ends, math.copysign(1, ends[1] - ends[0])][:3]
        if step and 0 <= (steps := (stop - start) / step) < _MOST_IN_SEQUENCE:
            return [start + step * k for k in range(int(steps + 1e-10) + 1)]
    raise SqlepiError(f"{text_of(node)} must run from one number to another in under {_MOST_IN_SEQUENCE} steps.")


def constants(node: Node) -> list[Any]:
    """The numbers or texts of an argument such as 3, "low", c(90, 200) or seq(40, 80, 5)."""
    if isinstance(node, str):
        return [node]
    if isinstance(node, Call) and node.head == "c":
        return [value for argument in node.arguments for value in constants(argument)]
    if isinstance(node, Call) and node.head in ("seq", ":"):
        return _sequence(node)
    if not set(names_in(node)) <= set(CONSTANTS):
        raise SqlepiError(f"{text_of(node)} must be a constant. Put text in quotes.")
    return [float(numbers(node, pa.table({"_epi_one": [1]}))[0])]


def refuse_rows(bad: Array, rows: pa.Table, nodes: Sequence[Node], problem: str) -> None:
    """Stop if any row is `bad`. The rows may be one batch of many, so the count is a lower bound."""
    if bad.any():
        (row,) = rows.slice(int(bad.argmax()), 1).to_pylist()
        names = [name for name in names_in(*nodes) if name in row]
        example = ", ".join(f"{name.removeprefix('_epi_')} = {shown(row[name])}" for name in names)
        count = int(counts(rows)[bad].sum())
        raise SqlepiError(
            f"{problem} in {count} or more rows, for example {example or 'the first'}. "
            "Correct those rows or filter them out."
        )


def counts(rows: pa.Table) -> Array:
    """How many of the caller's rows each row stands for."""
    return numbers(Name("_epi_n"), rows) if "_epi_n" in rows.column_names else np.ones(rows.num_rows)
