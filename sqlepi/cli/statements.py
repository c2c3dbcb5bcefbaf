"""SQL that the user has typed."""

from __future__ import annotations

import re

import duckdb

# An opening quote or comment that is never closed runs to the end.
TOKEN = re.compile(
    r"""(?P<comment>--[^\n]*|/\*.*?\*/)
    |(?P<text>\b[eE]'(?:[^'\\]|\\.|'')*'|'(?:[^']|'')*'|"(?:[^"]|"")*"|(?P<tag>\$(?:[^\W\d]\w*)?\$).*?(?P=tag))
    |(?P<open>(?:['"]|/\*|\$(?:[^\W\d]\w*)?\$).*)
    |(?P<word>\w[\w.$]*)
    |(?P<sign>\S)""",
    re.DOTALL | re.VERBOSE,
)
_UNDOABLE = ("SELECT", "CREATE", "INSERT", "UPDATE", "DELETE", "DROP", "COPY", "MERGE_INTO", "MULTI")


def split_statements(sql: str) -> tuple[list[str], str]:
    """The statements that end in a semicolon, and the unfinished one after them.

    Examples
    --------
    >>> split_statements("SELECT ';'; -- one;\\nSELECT 2")
    (["SELECT ';'"], 'SELECT 2')
    """
    statements, start = list[str](), None
    for token in TOKEN.finditer(sql):
        if token[0] == ";":
            statements += [] if start is None else [sql[start : token.start()]]
            start = None
        elif start is None and token.lastgroup != "comment":
            start = token.start()
    return statements, "" if start is None else sql[start:]


def possible_files(sql: str) -> set[str]:
    """The texts and names with a dot or a star, any of which DuckDB might read as a file."""
    words = (token[0] for token in TOKEN.finditer(sql) if token.lastgroup in ("text", "word"))
    texts = (word[1:-1].replace(word[0] * 2, word[0]) if word[0] in "'\"" else word for word in words)
    return {text for text in texts if re.search(r"[^.]\.[\w*?\[]|\w/.*\*", text) and len(text) < 1000}


def is_select(con: duckdb.DuckDBPyConnection, sql: str) -> bool:
    return bool(con.extract_statements(sql)[-1].type == duckdb.StatementType.SELECT)


def fits_one_transaction(con: duckdb.DuckDBPyConnection, sql: str) -> bool:
    return all(statement.type.name in _UNDOABLE for statement in con.extract_statements(sql))


def is_command(text: str) -> bool:
    """Whether this is for the shell itself, and needs no semicolon."""
    return bool(re.match(r"(?i)\s*(\.|(help|quit|exit)\s*;?\s*$)", text))
