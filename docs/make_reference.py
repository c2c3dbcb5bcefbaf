"""Write reference.md from the code. `make reference` runs this."""

import inspect
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import public_interface as public

from sqlepi.library import macros


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _head(title: str, text: str, *columns: str) -> list[str]:
    return ["", f"## {title}", "", text, "", _row(*columns), _row(*["---"] * len(columns))]


def _code(items: list[str]) -> str:
    return f"`{', '.join(items)}`" if items else ""


def _macros() -> Iterator[str]:
    text = "A bare `:=` marks an argument with no value by default. A result begins with its `by` columns."
    yield from _head("Macros", text, "Macro", "Gives", "Result columns")
    comments = dict(re.findall(r"COMMENT ON MACRO (?:TABLE )?(\w+) IS\s*'((?:[^']|'')*)'", macros.script()))
    for name, arguments in public.macro_arguments().items():
        call = ", ".join(re.sub(r" := (NULL|\[\]|'_epi_\w+')$", " :=", each) for each in arguments)
        summary = " ".join(comments[name].replace("''", "'").split())
        yield _row(f"**`{name}`**`({call})`", summary, _code(public.macro_columns().get(name, [])))


def _functions() -> Iterator[str]:
    text = "A function with a macro's name gives that macro's columns. `help(sqlepi.NAME)` explains each argument."
    yield from _head("Python", text, "Function", "Gives", "Result columns")
    for name, function in (public.functions() | public.fit_methods()).items():
        arguments = [re.sub(r"=None$", "=", each) for each in public.function_arguments(function)]
        summary = " ".join(inspect.getdoc(function).split("\n\n")[0].split())
        yield _row(f"**`{name}`**`({', '.join(arguments)})`", summary, _code(public.python_columns().get(name, [])))


def _commands() -> Iterator[str]:
    commands = public.commands()
    flags = {
        name: [each for each in command._actions if each.option_strings and each.dest != "help"]
        for name, command in commands.items()
    }
    shared = set.intersection(*({each.option_strings[0] for each in flags[name]} for name in ("sir", "query")))
    shared -= {flag for flag in shared if flag.startswith("--plot")}
    text = f"Required flags are in bold. Commands that read a table also take `{' '.join(sorted(shared))}`."
    yield from _head("Commands", text, "Command", "Does", "Flags")
    meanings: dict[str, dict[str, None]] = defaultdict(dict)
    for name, command in commands.items():
        own = []
        for each in flags[name]:
            flag = each.option_strings[0]
            meanings[flag][(f"`{' '.join(each.choices)}`: " if each.choices else "") + each.help] = None
            if flag not in shared:
                own.append(f"**`{flag}`**" if each.required else f"`{flag}`")
        yield _row(f"`{name}`", command.description, " ".join(own))
    yield from _head(
        "Flags",
        "Where a flag has several meanings, `sqlepi COMMAND --help` gives the command's own.",
        "Flag",
        "Meaning",
    )
    for flag in sorted(meanings):
        yield _row(f"`{flag}`", "<br>".join(meanings[flag]).replace("%%", "%"))


def page() -> str:
    lines = ["# Reference", "", "Every macro, function and flag. `make reference` writes this page from the code."]
    return "\n".join([*lines, *_macros(), *_functions(), *_commands(), ""])


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page(), encoding="utf-8")
