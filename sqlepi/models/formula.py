"""A formula expanded into its response, terms and offsets, by R's rules."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from sqlepi.errors import SqlepiError
from sqlepi.models.expressions import MATHS
from sqlepi.models.syntax import Call, Name, Node, parse, text_of

FUNCTIONS = frozenset([*MATHS, "I", "c", "seq", "cbind", "factor", "as.factor", "relevel", "cut", "ns", "bs", "offset"])
FUNCTIONS |= {"is.na", "ifelse", "poly", "Ns", "s"}
_MOST_TERMS = 500

Term = frozenset[Node]


@dataclass(frozen=True)
class Formula:
    text: str
    response: Node
    terms: list[tuple[Node, ...]]
    intercept: bool
    specials: list[Call]
    doubts: list[str]

    @property
    def variables(self) -> list[Node]:
        return list(dict.fromkeys(variable for term in self.terms for variable in term))


def _distinct(terms: Iterable[Term]) -> list[Term]:
    distinct = list(dict.fromkeys(terms))
    if len(distinct) > _MOST_TERMS:
        raise SqlepiError(f"the formula is past the limit of {_MOST_TERMS} terms. Use fewer interactions.")
    return distinct


def _crossed(left: list[Term], right: list[Term]) -> list[Term]:
    return _distinct(a | b for a in left for b in right)


class _Expansion:
    def __init__(self) -> None:
        self.intercept = True
        self.seen: list[Node] = []
        self.doubts: list[str] = []

    def terms(self, node: Node, adding: bool = True) -> list[Term]:
        match node:
            case 0.0 | 1.0:
                self.intercept = bool(node) == adding
                return []
            case Call("(" | "+", (inner,)):
                return self.terms(inner, adding)
            case Call("-", (*kept, removed)):
                before = self.terms(kept[0], adding) if kept else []
                gone = self.terms(removed, not adding)
                return [term for term in before if term not in gone]
            case Call("^", (base, float(power))) if power >= 1 and power.is_integer():
                result = single = self.terms(base, adding)
                if len(single) == 1 and power > 1:
                    written = text_of(node)
                    self.doubts.append(
                        f"In a formula, {written} is just {text_of(base)}. For a power write I({written})."
                    )
                for _ in range(min(int(power), len(single)) - 1):
                    result = _crossed(single, result)
                return result
            case Call("+" | ":" | "*" | "/" as operator, (first, second)):
                left, right = self.terms(first, adding), self.terms(second, adding)
                if operator == "+":
                    return _distinct(left + right)
                if not left or not right:
                    raise SqlepiError(f"{text_of(node)} is not a term. Put arithmetic inside I().")
                if operator == "/":
                    return _distinct(left + _crossed([frozenset().union(*left)], right))
                return _distinct((left + right) * (operator == "*") + _crossed(left, right))
            case Name("."):
                raise SqlepiError("a formula cannot use . for all other columns. Name them.")
            case Name() | Call("(", _) | Call(_, _, (_, *_)):
                self.seen.append(node)
                return [frozenset([node])]
        raise SqlepiError(f"{text_of(node)} is not a term. Put arithmetic and comparisons inside I().")


def read_formula(text: str, functions: frozenset[str] = FUNCTIONS, specials: Iterable[str] = ("offset",)) -> Formula:
    """Calls of the functions in `specials` are set aside: they are terms with no coefficient."""
    tree = parse(text, functions) if isinstance(text, str) else None
    if not isinstance(tree, Call) or tree.head != "~":
        raise SqlepiError(f"a formula is text such as 'deaths ~ factor(age) + smoker', not {text!r}.")
    response, right = tree.arguments
    expansion = _Expansion()
    terms = [tuple(sorted(term, key=expansion.seen.index)) for term in sorted(expansion.terms(right), key=len)]
    aside = [node for node in dict.fromkeys(expansion.seen) if isinstance(node, Call) and node.head in specials]
    smooths = [node for node in expansion.seen if isinstance(node, Call) and node.head == "s"]
    for special in [*aside, *smooths]:
        own = [term for term in terms if special in term]
        if own != [(special,)] and not (own and special.head == "strata" and len(special.arguments) == 1):
            raise SqlepiError(f"{text_of(special)} can only be added to a formula, not crossed or subtracted.")
    if (response,) in terms:
        raise SqlepiError(f"{text_of(response)} is on both sides of the formula.")
    kept = [term for term in terms if not set(term) <= set(aside)]
    return Formula(text, response, kept, expansion.intercept, aside, expansion.doubts)
