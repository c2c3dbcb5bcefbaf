"""Write what the SQL library says of itself, from the catalogue. `make reference` runs this."""

import gzip
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import sqlepi
from sqlepi.catalogue import MACROS
from sqlepi.catalogue.entries import Operation
from sqlepi.catalogue.examples import sql_arguments
from sqlepi.library import macros
from sqlepi.library.bundle import DEFINITION, definitions
from sqlepi.library.quoting import literal

ROOT = Path(__file__).resolve().parents[2]
WRITTEN = "-- `make reference` writes this.\n"
HEADING = f"""sqlepi {sqlepi.__version__}: cohort epidemiology in DuckDB 1.5 or 2.0. MIT licence.

Load this file with .read sqlepi.sql, and then try: FROM epi_help();

{(ROOT / "LICENSE").read_text()}"""


def _help(operation: Operation) -> Iterator[tuple[str, str]]:
    yield "summary", operation.summary
    yield "details", operation.details
    for name, _, default in (each.partition(" := ") for each in macros.parameters(operation.macro)):
        argument = operation.takes("sql")[name]
        yield name if argument.is_required else f"{name} := {default}", argument.but(default=None).explained("sql")
    yield "result", ", ".join(operation.columns.split())
    yield "FROM" if macros.gives_table(operation.macro) else "SELECT", ", ".join(sql_arguments(operation)) or " "
    yield "sources", " ".join(operation.references)


def _retired() -> Iterator[str]:
    """The helpers of earlier releases. Left in a database, they would call today's with the wrong arguments."""
    for file in sorted(ROOT.glob("tests/engines/macros-*.sql.gz")):
        for text in gzip.decompress(file.read_bytes()).decode().split(f"{DEFINITION} ")[1:]:
            if (name := text.partition("(")[0]) not in definitions():
                yield f"DROP MACRO {'TABLE ' * (') AS TABLE' in text)}IF EXISTS {name};\n"


def files() -> dict[str, str]:
    lines = [f"{each.name}|{item}|{text}" for each in MACROS.values() for item, text in _help(each) if text]
    descriptions = [
        f"COMMENT ON MACRO {'TABLE ' * macros.gives_table(name)}{name} IS {literal(each.summary)};\n"
        for name, each in MACROS.items()
    ]
    help_lines = literal("\n".join(lines).replace("`", ""))
    texts = {
        "heading.sql": "".join(f"-- {line}".rstrip() + "\n" for line in HEADING.splitlines()),
        "descriptions.sql": WRITTEN + "".join(descriptions),
        "retired.sql": WRITTEN + "".join(sorted(set(_retired()))),
        "library/catalogue.sql": f"{WRITTEN}CREATE OR REPLACE MACRO epi_version() AS '{sqlepi.__version__}';\n\n"
        f"CREATE OR REPLACE MACRO _epi_help_lines() AS {help_lines};\n",
    }
    return {n: unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode() for n, text in texts.items()}


if __name__ == "__main__":
    for name, text in files().items():
        (ROOT / "sql" / name).write_text(text)
