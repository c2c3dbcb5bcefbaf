"""Write the reference and the bibliography from the catalogue. `make reference` runs this."""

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

DOCS = Path(__file__).resolve().parents[1]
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
`.help NAME` explain one operation's own, and so does its page in the site that `make docs` builds.

A bare `:=` marks an argument that has no value by default, and a flag in bold is required.
A result begins with its `by` columns."""
BIBLIOGRAPHY = """# Bibliography

These are the sources of sqlepi's methods, each with the operations that use it. A [report](report.md) cites those
that its analysis used. [Validation](validation.md) says how each method was checked. `make reference` writes this page.
"""


def title_of(operation: Operation) -> str:
    if operation.doors == "command":
        return f"sqlepi {operation.command}"
    return operation.name.replace("ConditionalFit", "CoxFit and ClogitFit")


def function_of(operation: Operation) -> object:
    owner, _, name = operation.name.replace("ConditionalFit", "CoxFit").rpartition(".")
    return getattr(getattr(sqlepi, owner) if owner else sqlepi, name)


def python_signature(operation: Operation) -> str:
    owner, _, name = operation.name.rpartition(".")
    whole = inspect.signature(function_of(operation))
    plain = [each.replace(annotation=each.empty) for each in whole.parameters.values() if each.name != "self"]
    return f"{'fit' if owner else 'sqlepi'}.{name}{inspect.Signature(plain)}"


def sql_signature(operation: Operation) -> str:
    listed = [re.sub(r" := (NULL|\[\]|'_epi_\w+')$", " :=", each) for each in macros.parameters(operation.macro)]
    return f"{operation.macro}({', '.join(listed)})"


def own_flags(operation: Operation) -> list[Argument]:
    return [each for each in flags_of(operation) if not each.positional and each not in files.TABLE_FLAGS]


def explained(argument: Argument) -> str:
    others = {"In Python": argument.in_python, "On the command line": argument.in_command}
    if argument.in_python == argument.in_command:
        others = {"In Python and on the command line": argument.in_python}
    said = [argument.explained("sql"), *(f"{door}: {text}" for door, text in others.items() if text)]
    return " ".join(said).replace("|", "\\|")


def _entry(operation: Operation) -> Iterator[str]:
    yield f"\n### {title_of(operation)}\n"
    yield f"{operation.summary} {operation.details}".strip() + "\n"
    if "sql" in operation.doors:
        yield f"- SQL: `{sql_signature(operation)}`"
    if "python" in operation.doors:
        yield f"- Python: `{python_signature(operation)}`"
    if "command" in operation.doors:
        flags = [f"**`{each.flag}`**" if each.is_required else f"`{each.flag}`" for each in own_flags(operation)]
        yield f"- Command: `sqlepi {operation.command}` {' '.join(flags)}"
    if operation.columns:
        yield f"- Result: `{', '.join(operation.columns.split())}`"


def _meanings(title: str, text: str, arguments: dict[str, dict[str, list[str]]]) -> Iterator[str]:
    yield from ["", f"## {title}", "", text, "", "| Argument | Meaning |", "| --- | --- |"]
    for name, meanings in arguments.items():
        usual, *others = sorted(meanings, key=lambda meaning: -len(meanings[meaning]))
        lines = [usual, *(f"*{', '.join(meanings[meaning])}:* {meaning}" for meaning in others)]
        yield f"| `{name}` | {'<br>'.join(lines)} |"


def shared_flags() -> Iterator[str]:
    text = "Every command that reads a table takes these. Those for reading files are also arguments of `sqlepi.read`."
    return _meanings("Shared flags", text, {each.flag: {explained(each): []} for each in files.TABLE_FLAGS})


def _reference() -> Iterator[str]:
    yield f"{INTRODUCTION} The methods' sources are in the [bibliography](bibliography.md)."
    for title, part in PARTS.items():
        yield from [f"\n## {title}", *(line for operation in part.OPERATIONS for line in _entry(operation))]
    meanings: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for operation in OPERATIONS.values():
        for argument in (each for each in operation.arguments if each not in files.TABLE_FLAGS):
            meanings[argument.name][explained(argument)].append(operation.name.replace("cohort_sir", "sqlepi sir"))
    text = "The usual meaning comes first. The flag `--plot-NAME` is the argument NAME of the plot."
    yield from _meanings("Arguments", text, dict(sorted(meanings.items())))
    yield from shared_flags()


def _bibliography() -> Iterator[str]:
    yield BIBLIOGRAPHY
    for source in sorted({source for operation in OPERATIONS.values() for source in operation.references}):
        users = [f"`{title_of(each)}`" for each in OPERATIONS.values() if source in each.references]
        yield f"- {source} For {', '.join(users)}."


def pages() -> dict[str, str]:
    return {"reference.md": "\n".join([*_reference(), ""]), "bibliography.md": "\n".join([*_bibliography(), ""])}


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).write_text(text, encoding="utf-8")
