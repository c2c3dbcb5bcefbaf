"""R's expression syntax as a tree. The text is only ever parsed here, never run."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NoReturn, TypeAlias

from sqlepi.errors import SqlepiError

MOST_CHARACTERS = 5000
_MOST_DEPTH = 200
_PLAIN_NAME = r"(?:[^\W\d]|\.(?!\d))[\w.]*"
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_TOKEN = re.compile(rf"""{NUMBER}|{_PLAIN_NAME}|`[^`]+`|"[^"]*"|'[^']*'|%in%|[<>=!]=|\S""")
_BINDING = {"~": 1, "|": 2, "&": 3, "+": 6, "-": 6, "*": 7, "/": 7, "%in%": 8, ":": 9, "^": 11}
_BINDING |= dict.fromkeys(["<", "<=", ">", ">=", "==", "!="], 5)
_PREFIX = {"!": 4, "-": 10, "+": 10}


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """A function, an operator or a bracket. `keywords` has a name, or "", for each argument."""

    head: str
    arguments: tuple[Node, ...]
    keywords: tuple[str, ...] = ()

    def bind(self, *parameters: str) -> dict[str, Node]:
        """The arguments by parameter. The first parameter is required."""
        pairs = list(zip(self.keywords, self.arguments, strict=True))
        named = {key: value for key, value in pairs if key}
        free = [parameter for parameter in parameters if parameter not in named]
        bound = named | dict(zip(free, (value for key, value in pairs if not key), strict=False))
        if len(bound) != len(pairs) or not set(bound) <= set(parameters) or parameters[0] not in bound:
            raise SqlepiError(f"cannot read {text_of(self)}: {self.head} takes {', '.join(parameters)}.")
        return bound


Node: TypeAlias = Name | Call | float | str

# Anywhere else, T and F are columns.
_SWITCHES = {"right", "include.lowest", "intercept", "raw"}
_SHORT_TRUTHS: dict[Node, Node] = {Name("T"): Name("TRUE"), Name("F"): Name("FALSE")}


class _Parser:
    def __init__(self, text: str, functions: frozenset[str]) -> None:
        self.text, self.functions = text, functions
        self.tokens = [*_TOKEN.findall(text), "", ""]

    def refuse(self, token: str) -> NoReturn:
        raise SqlepiError(f"cannot read {self.text!r}: " + (f"unexpected {token}." if token else "it ends too soon."))

    def expect(self, token: str) -> None:
        if (found := self.tokens.pop(0)) != token:
            self.refuse(found)

    def expression(self, floor: int, depth: int) -> Node:
        left = self.operand(depth + 1)
        while _BINDING.get(self.tokens[0], 0) > floor:
            operator = self.tokens.pop(0)
            depth += 1
            left = Call(operator, (left, self.expression(_BINDING[operator] - (operator == "^"), depth)))
        return left

    def operand(self, depth: int) -> Node:
        if depth > _MOST_DEPTH:
            raise SqlepiError(f"the formula is past the limit of {_MOST_DEPTH} chained operators or brackets.")
        token = self.tokens.pop(0)
        if token in _PREFIX:
            return Call(token, (self.expression(_PREFIX[token], depth),))
        if token == "(":
            inner = self.expression(0, depth)
            self.expect(")")
            return Call("(", (inner,))
        if re.fullmatch(NUMBER, token):
            return float(token)
        if len(token) > 1 and token[0] in "`'\"":
            return Name(token[1:-1]) if token[0] == "`" else token[1:-1]
        if not re.fullmatch(_PLAIN_NAME, token):
            self.refuse(token)
        return self.call(token, depth + 1) if self.tokens[0] == "(" else Name(token)

    def call(self, function: str, depth: int) -> Call:
        if function not in self.functions:
            allowed = ", ".join(sorted(self.functions, key=str.lower)) or "none"
            raise SqlepiError(f"{function}() is not allowed: a formula is never run as code. Allowed: {allowed}.")
        arguments: list[Node] = []
        keywords = []
        while not arguments or self.tokens[0] == ",":
            self.tokens.pop(0)
            keywords.append(self.tokens[0] if self.tokens[1] == "=" else "")
            if keywords[-1]:
                del self.tokens[:2]
            arguments.append(self.expression(0, depth))
            if keywords[-1] in _SWITCHES:
                arguments[-1] = _SHORT_TRUTHS.get(arguments[-1], arguments[-1])
        self.expect(")")
        return Call(function, tuple(arguments), tuple(keywords))


def parse(text: str, functions: frozenset[str]) -> Node:
    if len(text) > MOST_CHARACTERS:
        raise SqlepiError(f"the formula is past the limit of {MOST_CHARACTERS} characters.")
    parser = _Parser(text, functions)
    tree = parser.expression(0, 0)
    parser.expect("")
    return tree


def number_text(value: float) -> str:
    """As R prints it: the shorter of the fixed and the scientific form."""
    fixed = f"{value + 0.0:.15g}"
    return min(fixed, re.sub(r"\.?0*e", "e", f"{value:.14e}"), key=len)


def text_of(node: Node) -> str:
    """As R spells it in a term's name."""
    match node:
        case Name(name):
            return name if re.fullmatch(_PLAIN_NAME, name) else f"`{name}`"
        case Call("(", (inner,)):
            return f"({text_of(inner)})"
        case Call(head, (only,), ()):
            return head + text_of(only)
        case Call(head, arguments, ()):
            return (head if head in "/^:" else f" {head} ").join(map(text_of, arguments))
        case Call(head, arguments, keywords):
            parts = [f"{key} = " * bool(key) + text_of(value) for key, value in zip(keywords, arguments, strict=True)]
            return f"{head}({', '.join(parts)})"
        case str():
            return f'"{node}"'
    return number_text(node)


def names_in(*nodes: Node) -> list[str]:
    found = [[n.name] if isinstance(n, Name) else names_in(*n.arguments) if isinstance(n, Call) else [] for n in nodes]
    return list(dict.fromkeys(name for names in found for name in names))
