"""The commands and their flags, from the catalogue."""

from __future__ import annotations

import argparse
import re
import sys
import textwrap
from collections.abc import Sequence
from typing import Any

from sqlepi import __version__
from sqlepi.catalogue import COMMANDS, OPERATIONS
from sqlepi.catalogue.entries import Argument, Operation
from sqlepi.catalogue.examples import FLAGS
from sqlepi.catalogue.files import TABLE_FLAGS
from sqlepi.catalogue.models import SHOWN
from sqlepi.catalogue.output import REPORT_FLAGS

_MOST_THREADS = 1024
_METAVARS = {"table": "FILE", "value": "VALUE", "count": "VALUE", "names": "COLUMNS", "whole": "N"}
_NOTATION = """A FILE is text, Parquet, Excel, Stata, SAS, SPSS or R, FILE:TABLE, or a table of --db.
A VALUE that is exactly a column's name is that column; anything else is a SQL expression.
Lists are comma-separated. Breaks may also be FROM:TO:STEP, both ends included, such as 0:85:5 or 2000:2005:1/12."""


def _size(text: str) -> str:
    if not re.fullmatch(r"(?i)(?=.*[1-9])\d+(\.\d+)? ?[KMGT]i?B?", text):
        raise argparse.ArgumentTypeError(f"write a size such as 500MB or 4GB, not {text}")
    return text if text[-1] in "bB" else f"{text}B"


def _thread_count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= _MOST_THREADS:
        raise argparse.ArgumentTypeError(f"write a whole number from 1 to {_MOST_THREADS}, not {text}")
    return int(text)


def _count_or_all(text: str) -> int | str:
    if text != "all" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"write a whole number, or all, not {text}")
    return text if text == "all" else int(text)


def _fraction(text: str) -> float:
    top, _, bottom = text.partition("/")
    try:
        return float(top) / float(bottom or 1)
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(f"write a number such as 0.25 or 1/12, not {text}") from None


_BY_KIND: dict[str, dict[str, Any]] = {
    "number": {"type": float},
    "whole": {"type": int},
    "switch": {"action": "store_true"},
    "repeated": {"action": "append"},
}
_BY_NAME: dict[str, dict[str, Any]] = {
    "memory_limit": {"type": _size},
    "step": {"type": _fraction},
    "controls": {"type": _count_or_all},
    "threads": {"type": _thread_count},
    "where": {"action": "append"},
    "table": {"action": "extend", "nargs": "+"},
    "plot_ratio": {"action": argparse.BooleanOptionalAction},
}


def plot_options(kind: str) -> dict[str, Argument]:
    return OPERATIONS[f"plot_{kind.replace('-', '_')}"].takes("command")


def _plot_flags(operation: Operation) -> list[Argument]:
    kinds = tuple(operation.plots.split())
    default = "what suits the columns" if operation.name == "query" else kinds[0]
    options = {name: each for kind in reversed(kinds) for name, each in plot_options(kind).items()}
    return [
        Argument("plot", "table", "Also draw the result, as .png, .pdf, .svg or .tiff."),
        Argument("plot_kind", "text", f"The default is {default}.", choices=kinds),
        *(
            each.but(
                name=f"plot_{name}",
                help=each.help.replace("`x`", "`plot_x`"),
                default=None,
                choices=(),
                metavar=each.metavar or {"text": "TEXT", "number": "NUMBER"}.get(each.kind, ""),
            )
            for name, each in options.items()
        ),
    ]


def flags_of(operation: Operation) -> list[Argument]:
    """The command's own, those for reading and writing if it has a table, and those for its pictures and report."""
    own = list(operation.takes("command").values())
    pictures = [each.but(heading="picture") for each in _plot_flags(operation)] if operation.plots else []
    report = [
        each for each in REPORT_FLAGS if operation.gives_estimates and each.name not in operation.takes("command")
    ]
    return [*own, *(TABLE_FLAGS if own[0].kind == "table" and own[0].is_required else ()), *pictures, *report]


def _as_flags(text: str) -> str:
    return re.sub(r"`(\w+)`", lambda name: "--" + name[1].replace("_", "-"), text)


def _add_flag(group: Any, argument: Argument) -> None:
    """A flag that is left out is None, so that the default is the macro's or the function's own."""
    options: dict[str, Any] = {"help": _as_flags(argument.explained("command")).replace("%", "%%")}
    options |= {"default": None} | _BY_KIND.get(argument.kind, {}) | _BY_NAME.get(argument.name, {})
    if argument.kind == "switch" and argument.default is True:
        options["action"] = argparse.BooleanOptionalAction
    elif argument.kind != "switch":
        by_kind = "BREAKS" if argument.kind.endswith("breaks") else _METAVARS.get(argument.kind)
        options |= {"metavar": argument.metavar or by_kind, "choices": argument.choices or None}
    if not argument.positional:
        group.add_argument(argument.flag, required=argument.is_required, **options)
    elif argument.is_required:
        group.add_argument("file" if argument.kind == "table" else argument.name, **options)
    else:
        group.add_argument(argument.name, **options | {"nargs": "?", "default": argparse.SUPPRESS})


def example_of(operation: Operation) -> str:
    # Lines break before a flag, and never between one and its value.
    lines = textwrap.wrap(
        re.sub(" (?!--)", "\0", f"sqlepi {operation.command} {FLAGS[operation.name]}"),
        76,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return " \\\n  ".join(lines).replace("\0", " ")


def _add_flags(command: argparse.ArgumentParser, operation: Operation) -> None:
    flags, groups = flags_of(operation), dict[str, Any]({"": command})
    command.description = textwrap.fill(f"{operation.summary} {_as_flags(operation.details)}", 79)
    example = "example, after sqlepi demo --save demo:\n" + textwrap.indent(example_of(operation), "  ")
    command.epilog = f"{_NOTATION}\n\n" * any(each.name == "where" for each in flags) + example
    for argument in flags:
        if argument.heading not in groups:
            group = command.add_argument_group(argument.heading)
            groups[argument.heading] = group.add_mutually_exclusive_group() if argument.heading == SHOWN else group
        _add_flag(groups[argument.heading], argument)


def build_parser(only: str | None = None) -> argparse.ArgumentParser:
    """With `only`, the other commands are listed without their flags, which is several times quicker."""
    parser = argparse.ArgumentParser(prog="sqlepi", description="Cohort epidemiology in DuckDB.")
    parser.add_argument("--version", action="version", version=f"sqlepi {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, operation in COMMANDS.items():
        command = commands.add_parser(
            name, help=operation.summary, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
        )
        if only in (None, name):
            _add_flags(command, operation)
    return parser


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """A flag that the command does not have is None too, so that commands can share their steps."""
    words: list[str] = []
    for word in sys.argv[1:] if argv is None else argv:
        # argparse would take a list such as -14,0,29 for a flag.
        is_value = re.match(r"-\d[\d.]*[,:]", word) and words and re.fullmatch(r"--[\w-]+", words[-1])
        words.append(f"{words.pop()}={word}" if is_value else word)
    given = build_parser(next((word for word in words if word in COMMANDS), "")).parse_args(words)
    names = [each.name for operation in OPERATIONS.values() for each in operation.arguments]
    return argparse.Namespace(
        **dict.fromkeys([*names, "where", "plot", "plot_kind", "report", "report_title"]) | vars(given)
    )
