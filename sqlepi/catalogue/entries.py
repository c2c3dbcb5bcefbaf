"""What the catalogue holds of an argument, a measure and an operation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

from sqlepi.catalogue.measures import Measure

REQUIRED = ...
# How an argument is written in each interface follows from its kind.
Kind: TypeAlias = Literal[
    "table",
    "value",  # A column, or an expression on the columns.
    "count",  # A value that an estimator sums.
    "names",  # A list of columns.
    "breaks",
    "period_breaks",  # Breaks that may be dates.
    "number",
    "whole",
    "text",
    "switch",
    "repeated",  # A flag that may be given several times.
]


class Argument(NamedTuple):
    """`help` names other arguments in backticks, which the command's help turns into flags."""

    name: str
    kind: Kind
    help: str
    default: Any = None
    choices: tuple[str, ...] = ()
    of: str = ""  # The table whose columns it takes, if that is not the first.
    doors: str = "sql python command"
    heading: str = ""  # In --help.
    metavar: str = ""
    positional: bool = False  # On the command line.
    in_python: str = ""  # More help, for that interface alone.
    in_command: str = ""

    def but(self, **changes: Any) -> Argument:
        return self._replace(**changes)

    @property
    def required(self) -> Argument:
        return self.but(default=REQUIRED)

    @property
    def is_required(self) -> bool:
        return self.default is REQUIRED

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def explained(self, door: str) -> str:
        own = {"python": self.in_python, "command": self.in_command}.get(door, "")
        # The command's help lists the choices beside the flag.
        listed = f" One of {', '.join(map(repr, self.choices))}." if self.choices and door != "command" else ""
        is_plain = isinstance(self.default, str | int | float) and not isinstance(self.default, bool)
        # The help itself gives a default such as 1/12, which has no short form.
        is_short = len(str(self.default)) < 15
        return f"{self.help} {own}".strip() + listed + (f" Default: {self.default}." if is_plain and is_short else "")


def choice(name: str, literal: Any, help: str, default: object = None, **others: Any) -> Argument:
    """`literal` is one of the types in choices.py."""
    return Argument(name, "text", help, default, get_args(literal), **others)


def group(heading: str, *arguments: Argument, **changes: Any) -> tuple[Argument, ...]:
    return tuple(argument.but(heading=heading, **changes) for argument in arguments)


class Operation(NamedTuple):
    """The macro epi_NAME, the function sqlepi.NAME and the command, as far as `doors` has them."""

    name: str
    summary: str
    arguments: tuple[Argument, ...]
    columns: str = ""  # Of the result, after any `by` columns.
    details: str = ""
    measure: Measure | None = None
    plots: str = ""  # The kinds of --plot. The first is the default.
    references: tuple[str, ...] = ()
    doors: str = "sql python command"
    returns: str = "A pandas DataFrame"
    run: str = "estimators:estimate"  # The function in sqlepi.cli.commands.
    command_name: str = ""

    @property
    def command(self) -> str:
        return self.command_name or self.name.replace("_", "-")

    @property
    def macro(self) -> str:
        return f"epi_{self.name}"

    @property
    def gives_estimates(self) -> bool:
        """Estimates or tests, as against records, cells or files. Only these can have a report."""
        signs = {"estimate", "p_value", "excess", "lost", "deviance"}
        return self.name == "cohort_sir" or not signs.isdisjoint(self.columns.split())

    def takes(self, door: str, *kinds: Kind) -> dict[str, Argument]:
        """The arguments of one interface, by name: all, or those of some kinds."""
        return {
            each.name: each for each in self.arguments if door in each.doors and each.kind in (kinds or [each.kind])
        }

    def pick(self, given: Mapping[str, Any], *kinds: Kind) -> dict[str, Any]:
        """The macro's arguments of some kinds, from those that its function was `given`."""
        return {name: given[name] for name in self.takes("sql", *kinds)}
