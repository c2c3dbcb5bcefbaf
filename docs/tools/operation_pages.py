"""The site's reference: an index, and a page for each operation in the catalogue."""

import inspect
import re
import textwrap
from collections.abc import Iterator

from reference import (
    DOCS,
    PARTS,
    explained,
    function_of,
    own_flags,
    python_signature,
    shared_flags,
    sql_signature,
    title_of,
)

from sqlepi.catalogue import OPERATIONS, files
from sqlepi.catalogue.entries import Argument, Operation
from sqlepi.catalogue.examples import sql_arguments
from sqlepi.cli.parser import example_of, flags_of
from sqlepi.library import macros

INTRODUCTION = """# Reference

Each operation has a page, with its arguments, result, examples and sources. In a signature, a bare `:=` marks an
argument that has no value by default.
`help(sqlepi.NAME)`, `sqlepi COMMAND --help` and `FROM epi_help('NAME')` say the same without leaving your work."""
_INTERFACES = {"sql": "SQL", "python": "Python", "command": "command"}
_NOT_GUIDES = {"architecture", "benchmarks", "bibliography", "reference", "upgrading", "validation"}


def _guides() -> dict[str, str]:
    pages = (page for page in sorted(DOCS.glob("*.md")) if page.stem not in _NOT_GUIDES)
    return {page.name: page.read_text(encoding="utf-8") for page in pages}


def _code(language: str, text: str) -> str:
    return f"```{language}\n{text}\n```\n"


def _wrapped(call: str) -> str:
    # Lines break between arguments, and never inside one.
    lines = textwrap.wrap(re.sub("(?<!,) ", "\0", call), 90, subsequent_indent="    ", break_on_hyphens=False)
    return "\n".join(lines).replace("\0", " ")


def _usage(operation: Operation) -> Iterator[str]:
    if "sql" in operation.doors:
        yield _code("text", _wrapped(sql_signature(operation)))
    if "python" in operation.doors:
        yield _code("text", _wrapped(python_signature(operation)))
    if "command" in operation.doors:
        positional = [each.metavar or "FILE" for each in flags_of(operation) if each.positional]
        required = [f"{each.flag} ..." for each in own_flags(operation) if each.is_required]
        yield _code("text", " ".join(["sqlepi", operation.command, *positional, *required, "[FLAGS]"]))


def _argument_row(argument: Argument, operation: Operation) -> str:
    doors = [door for door in operation.doors.split() if door in argument.doors]
    only = f" *Only in: {', '.join(_INTERFACES[door] for door in doors)}.*" * (doors != operation.doors.split())
    return f"| `{argument.name}` | {'**Required.** ' * argument.is_required}{explained(argument)}{only} |"


def _arguments(operation: Operation) -> Iterator[str]:
    if not operation.arguments:
        return
    yield from ["## Arguments\n", "| Argument | Meaning |", "| --- | --- |"]
    yield from (_argument_row(each, operation) for each in operation.arguments)
    if "command" not in operation.doors:
        return
    yield "\nOn the command line, each argument is a flag of the same name, with hyphens for underscores."
    if set(files.TABLE_FLAGS) <= set(flags_of(operation)):
        yield "The command also takes the [flags for reading and writing tables](../reference.md#shared-flags)."
    if others := [each for each in own_flags(operation) if each not in operation.arguments]:
        yield from ["\n| Further flag | Meaning |", "| --- | --- |"]
        yield from (f"| `{each.flag}` | {explained(each)} |" for each in others)


def _result(operation: Operation) -> Iterator[str]:
    said = []
    if operation.columns:
        first = (
            "The `by` columns, and then" if "by" in operation.takes("python") | operation.takes("sql") else "Columns"
        )
        said.append(f"{first} `{'`, `'.join(operation.columns.split())}`.")
    if "python" in operation.doors:
        first, _, rest = operation.returns.partition(" ")
        said.append(f"Python returns {f'{first.lower()} {rest}' if rest else f'a fitted `{first}`'}.")
    yield from ["\n## Result\n", " ".join(said)] if said else []


def _examples(operation: Operation) -> Iterator[str]:
    shown = []
    if "sql" in operation.doors:
        verb = "FROM" if macros.gives_table(operation.macro) else "SELECT"
        shown.append(_code("sql", _wrapped(f"{verb} {operation.macro}({', '.join(sql_arguments(operation))});")))
    if "command" in operation.doors:
        shown.append(_code("sh", example_of(operation)))
    if any("demo/" in each for each in shown):
        shown.insert(0, "The files in `demo/` are the [example data](../example-data.md).\n")
    if "python" in operation.doors:
        _, found, example = inspect.cleandoc(function_of(operation).__doc__).partition("Examples\n--------\n")
        shown += [_code("pycon", f">>> from sqlepi import {operation.name}\n{example}")] if found else []
    yield from ["\n## Examples\n", *shown] if shown else []


def _see_also(operation: Operation, guides: dict[str, str]) -> Iterator[str]:
    name = operation.name.rpartition(".")[2]
    call = re.compile(rf"\bepi_{name}\b|\.{name}\(|sqlepi {operation.command}(?![\w-])|`(sqlepi\.)?{name}[`(]")
    most_uses = sorted(guides, key=lambda page: -len(call.findall(guides[page])))[:4]
    if links := [f"- [](../{page})" for page in most_uses if call.search(guides[page])]:
        yield from ["\n## In the manual\n", *links]


def _page(operation: Operation, guides: dict[str, str]) -> Iterator[str]:
    yield f"# {title_of(operation)}\n\n{operation.summary} {operation.details}\n"
    for part in (_usage, _arguments, _result, _examples):
        yield from part(operation)
    yield from _see_also(operation, guides)
    if operation.references:
        yield from ["\n## Sources\n", *(f"- {source}" for source in operation.references)]


def _index() -> Iterator[str]:
    yield INTRODUCTION
    for title, part in PARTS.items():
        yield from [f"\n## {title}\n", "| Operation | What it does |", "| --- | --- |"]
        yield from (f"| [](operations/{each.name}.md) | {each.summary} |" for each in part.OPERATIONS)
    yield from shared_flags()
    yield from ["\n```{toctree}", ":hidden:", *(f"operations/{name}" for name in OPERATIONS), "```"]


def pages() -> dict[str, str]:
    guides = _guides()
    own = {f"operations/{name}.md": _page(each, guides) for name, each in OPERATIONS.items()}
    return {name: "\n".join([*lines, ""]) for name, lines in {"reference.md": _index(), **own}.items()}
