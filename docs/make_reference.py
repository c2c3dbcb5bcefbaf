"""Write reference.md from the catalogue. `make reference` runs this."""

import inspect
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import sqlepi
from sqlepi.catalogue import OPERATIONS, estimators, files, follow_up, histories, models, output, registry, survival
from sqlepi.catalogue.entries import Argument, Operation
from sqlepi.cli.parser import flags_of
from sqlepi.library import macros

PARTS = {
    "Follow-up": follow_up,
    "Histories and populations": histories,
    "Estimators": estimators,
    "Survival": survival,
    "Models": models,
    "Cancer registries": registry,
    "Files and SQL": files,
    "Plots and tables": output,
}
INTRODUCTION = """# Reference

`make reference` writes this page from the catalogue. Each operation is given in the interfaces that have it, and the
[arguments](#arguments) are explained at the end. `help(sqlepi.NAME)`, `sqlepi COMMAND --help` and the shell's
`.help NAME` explain one operation's own.

A bare `:=` or `=` marks an argument that has no value by default, and a flag in bold is required.
A result begins with its `by` columns."""


def _signature(operation: Operation) -> str:
    owner, _, name = operation.name.replace("ConditionalFit", "CoxFit").rpartition(".")
    parameters = inspect.signature(getattr(getattr(sqlepi, owner) if owner else sqlepi, name)).parameters.values()
    listed = [
        each.name if each.default is each.empty else f"{each.name}={'' if each.default is None else repr(each.default)}"
        for each in parameters
        if each.name != "self"
    ]
    return f"{'fit' if owner else 'sqlepi'}.{name}({', '.join(listed)})"


def _entry(operation: Operation) -> Iterator[str]:
    title = operation.name if operation.doors != "command" else f"sqlepi {operation.command}"
    yield f"\n### {title.replace('ConditionalFit', 'CoxFit and ClogitFit')}\n"
    yield f"{operation.summary} {operation.details}".strip() + "\n"
    if "sql" in operation.doors:
        listed = [re.sub(r" := (NULL|\[\]|'_epi_\w+')$", " :=", each) for each in macros.parameters(operation.macro)]
        yield f"- SQL: `{operation.macro}({', '.join(listed)})`"
    if "python" in operation.doors:
        yield f"- Python: `{_signature(operation)}`"
    if "command" in operation.doors:
        own = [each for each in flags_of(operation) if not each.positional and each not in files.TABLE_FLAGS]
        flags = [f"**`{each.flag}`**" if each.is_required else f"`{each.flag}`" for each in own]
        yield f"- Command: `sqlepi {operation.command}` {' '.join(flags)}"
    if operation.columns:
        yield f"- Result: `{', '.join(operation.columns.split())}`"
    if operation.references:
        yield f"- Sources: {' '.join(operation.references)}"


def _meanings(title: str, text: str, arguments: dict[str, dict[str, list[str]]]) -> Iterator[str]:
    yield from ["", f"## {title}", "", text, "", "| Argument | Meaning |", "| --- | --- |"]
    for name, meanings in arguments.items():
        usual, *others = sorted(meanings, key=lambda meaning: -len(meanings[meaning]))
        lines = [usual, *(f"*{', '.join(meanings[meaning])}:* {meaning}" for meaning in others)]
        yield f"| `{name}` | {'<br>'.join(lines)} |"


def _explained(argument: Argument) -> str:
    others = {"In Python": argument.in_python, "On the command line": argument.in_command}
    said = [argument.explained("sql"), *(f"{door}: {text}" for door, text in others.items() if text)]
    return " ".join(said).replace("|", "\\|")


def page() -> str:
    lines = [INTRODUCTION]
    for title, part in PARTS.items():
        lines += [f"\n## {title}", *(line for operation in part.OPERATIONS for line in _entry(operation))]
    meanings: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for operation in OPERATIONS.values():
        for argument in (each for each in operation.arguments if each not in files.TABLE_FLAGS):
            meanings[argument.name][_explained(argument)].append(operation.name.replace("cohort_sir", "sqlepi sir"))
    text = "The usual meaning comes first. The flag `--plot-NAME` is the argument NAME of the plot."
    lines += _meanings("Arguments", text, dict(sorted(meanings.items())))
    text = "Every command that reads a table takes these. Those for reading files are also arguments of `sqlepi.read`."
    lines += _meanings("Shared flags", text, {each.flag: {_explained(each): []} for each in files.TABLE_FLAGS})
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page(), encoding="utf-8")
