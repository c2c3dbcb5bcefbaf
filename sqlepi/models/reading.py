"""Which kind of variable a part of a formula is."""

from __future__ import annotations

from collections.abc import Mapping

import pyarrow as pa

from sqlepi.errors import SqlepiError
from sqlepi.models.curves import Curve, Polynomial, Smooth, Spline
from sqlepi.models.expressions import constants, evaluate
from sqlepi.models.syntax import Call, Name, Node, text_of
from sqlepi.models.variables import Batches, Cut, Factor, Variable


def variable(node: Node, batches: Batches, sample: pa.Table, orders: Mapping[str, list[str]]) -> Variable:
    """`orders` holds the declared levels of ENUM columns."""

    def declared(inner: Node) -> list[str] | None:
        return orders.get(inner.name) if isinstance(inner, Name) else None

    match node:
        case Call("ns" | "bs" | "Ns", _):
            return Spline(node, batches)
        case Call("poly", _):
            return Polynomial(node, batches)
        case Call("s", _):
            return Smooth(node, batches)
        case Call("strata", (inner,)):
            own = variable(inner, batches, sample, orders)
            stratum = own if isinstance(own, Factor) else Factor(node, inner)
            # As R names the levels.
            is_named = isinstance(own, Factor) and not evaluate(own.inner, sample).logical
            stratum.name = text_of(node) + ("" if is_named else f"{text_of(inner)}=")
            return stratum
        case Call("cut", _):
            return Cut(node, batches)
        case Call("factor" | "as.factor" | "relevel", _):
            given = node.bind("x", *["levels"] * (node.head == "factor"), "ref")
            factor = variable(given["x"], batches, sample, orders)
            if isinstance(factor, Curve):
                raise SqlepiError(f"{text_of(node)} makes a factor of a spline.")
            if not isinstance(factor, Factor):
                factor = Factor(node, given["x"])
            factor.name = text_of(node)
            if "levels" in given:
                factor.order = constants(given["levels"])
            if "ref" in given:
                factor.reference, *others = constants(given["ref"])
                if others:
                    raise SqlepiError(f"in {text_of(node)}, ref must be one level.")
            return factor
    values = evaluate(node, sample)
    return Factor(node, node, declared(node)) if values.logical or values.labels is not None else Variable(node, node)
