"""The shell's line editor: history, completion and statements over several lines."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document
from prompt_toolkit.filters import is_searching
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import PygmentsLexer
from pygments.lexers.sql import SqlLexer

from sqlepi.catalogue import MACROS
from sqlepi.cli.shell.known import Known, usage
from sqlepi.cli.statements import TOKEN, is_command, split_statements
from sqlepi.library.quoting import quote_name


def _history() -> History:
    """Statements may name people, so only their author may read the file. An empty SQLEPI_HISTORY keeps none."""
    try:
        path = Path(os.environ.get("SQLEPI_HISTORY", "~/.sqlepi_history")).expanduser()
        os.close(os.open(path, os.O_CREAT | os.O_APPEND | os.O_WRONLY, 0o600))
    except (OSError, RuntimeError):
        return InMemoryHistory()
    return FileHistory(path)


def _open_call(text: str) -> str | None:
    """The innermost macro whose bracket is open at the end of `text`."""
    calls, previous = [], ""
    for token in TOKEN.finditer(text):
        if token[0] == "(":
            calls.append(previous.lower())
        elif token[0] == ")":
            calls = calls[:-1]
        previous = token[0]
    return next((macro for macro in reversed(calls) if macro in MACROS), None)


class SqlCompleter(Completer):
    def __init__(self, known: Known, commands: Iterable[str]) -> None:
        self._known, self._commands = known, list(commands)

    def _words(self, document: Document, typed: str) -> Iterator[tuple[str, str, str]]:
        """Each candidate's name, the text to insert, and what it is."""
        known, before = self._known, document.text_before_cursor

        def quoted(name: str) -> str:
            plain = re.fullmatch(r"[^\W\d]\w*", name) and name.upper() not in known.keywords
            return name if plain else quote_name(name)

        if before.lstrip().startswith(".help"):
            yield from ((name, name, "macro") for name in sorted(MACROS))
            return
        macro = _open_call(before)
        parameters = list(MACROS[macro].takes("sql")) if macro else []
        if macro and before.removesuffix(typed).rstrip()[-1] in "(,":
            unused = [name for name in parameters[1:] if not re.search(rf"\b{name}\s*:=", document.text)]
            yield from ((name, f"{name} := ", "argument") for name in unused)
        yield from ((name, quoted(name), "table") for name in known.tables)
        named = [table for table in known.tables if table.lower() in document.text.lower()]
        for table in named or known.tables:
            yield from ((name, quoted(name), "column") for name in known.tables[table])
        if typed:
            yield from ((name, f"{name}(", "macro") for name in sorted(MACROS))
            keywords = [word for word in known.keywords if word.lower() not in parameters]
            yield from ((word, word.lower() if typed.islower() else word, "") for word in keywords)

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        before = document.text_before_cursor
        last = [None, *TOKEN.finditer(before)][-1]
        in_text = last is not None and last.lastgroup == "open" and last[0].startswith("'")
        if re.fullmatch(r"\s*\.\w*", before):
            typed = before.strip()
            yield from (Completion(name, -len(typed)) for name in self._commands if name.startswith(typed))
        elif in_text or re.match(r"\s*\.(read|load|save|plot)\s", before):
            start = Document(re.split("'" if in_text else r"\s", before)[-1])
            yield from PathCompleter(expanduser=True).get_completions(start, complete_event)
        else:
            typed = re.split(r"\W", before)[-1]
            fitting = {text: kind for name, text, kind in self._words(document, typed) if _fits(name, typed)}
            yield from (Completion(text, -len(typed), display_meta=kind) for text, kind in fitting.items())


def _fits(name: str, typed: str) -> bool:
    return name.lower().startswith(typed.lower())


def make_prompt(known: Known, commands: Iterable[str]) -> PromptSession[str]:
    keys = KeyBindings()

    @keys.add("enter", filter=~is_searching)
    def _(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        if buffer.complete_state and buffer.complete_state.current_completion:
            buffer.complete_state = None
        elif is_command(buffer.text) or not split_statements(buffer.text)[1]:
            buffer.validate_and_handle()
        else:
            buffer.insert_text("\n")

    def hint() -> str:
        macro = _open_call(session.default_buffer.document.text_before_cursor)
        width = session.app.output.get_size().columns - 1
        return usage(macro, width) if macro else "End a statement with ;   Tab completes   .help   Ctrl-D leaves"

    session: PromptSession[str] = PromptSession(
        "sqlepi> ",
        multiline=True,
        prompt_continuation="   ...> ",
        history=_history(),
        completer=SqlCompleter(known, commands),
        complete_while_typing=False,
        lexer=PygmentsLexer(SqlLexer),
        key_bindings=keys,
        bottom_toolbar=hint,
    )
    return session
