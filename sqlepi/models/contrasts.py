"""Linear combinations of coefficients, written as text: male + 5 * male:mid."""

from __future__ import annotations

import re

import numpy as np

from sqlepi.errors import SqlepiError
from sqlepi.models.expressions import Array
from sqlepi.models.syntax import NUMBER, Call, Name, Node, parse


def _linear(node: Node, width: int, text: str) -> Array:
    """The weights, followed by the constant."""
    match node:
        case float():
            return np.append(np.zeros(width), node)
        case Name(place):
            return (np.arange(width + 1) == int(place)).astype(float)
        case Call("(" | "+" | "-" as head, (inner,)):
            return _linear(inner, width, text) * (-1 if head == "-" else 1)
        case Call(head, (first, second)):
            left, right = _linear(first, width, text), _linear(second, width, text)
            if head in "+-":
                return left + right if head == "+" else left - right
            if head == "*" and not (left[:-1].any() and right[:-1].any()):
                return left * right[-1] if left[:-1].any() else right * left[-1]
            if head == "/" and right[-1] and not right[:-1].any():
                return left / right[-1]
    raise SqlepiError(f"{text} is not a sum of terms times numbers.")


def weights_of(text: str, terms: list[str]) -> Array:
    """Terms are matched by their printed names, longest first, since those may hold any character."""
    order = sorted(range(len(terms)), key=lambda place: -len(terms[place]))
    names = [" *".join(map(re.escape, terms[place].split(" "))) for place in order]
    token = re.compile(rf"\s*(?:(?:{'|'.join(f'({name})' for name in names)})(?![\w.:])|({NUMBER}|[-+*/()]))\s*")
    tokens, at = [], 0
    while at < len(text):
        if not (found := token.match(text, at)) or not found.lastindex:
            raise SqlepiError(f"the contrast has no term at {text[at:]!r}. The terms are: {', '.join(terms)}.")
        tokens.append(found[0] if found.lastindex > len(terms) else f"`{order[found.lastindex - 1]}`")
        at = found.end()
    weights = _linear(parse(" ".join(tokens), frozenset()), len(terms), text)
    if weights[-1] or not weights.any():
        raise SqlepiError(f"{text} is not a sum of terms times numbers.")
    return weights[:-1]
