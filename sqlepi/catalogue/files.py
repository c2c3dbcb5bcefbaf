"""The operations that read files and run SQL, and the flags that most commands share."""

from sqlepi.catalogue import choices
from sqlepi.catalogue.entries import REQUIRED, Argument, Operation, choice, group
from sqlepi.catalogue.shared import LAZY, RATE_COLUMNS, RATE_MEANINGS, first_table


def _either(name: str, help: str, in_python: str, in_command: str, metavar: str) -> Argument:
    """An option that Python and the command write in different ways."""
    return Argument(
        name, "text", help, metavar=metavar, in_python=f"As in {in_python}.", in_command=f"As in {in_command}."
    )


READING = group(
    "reading files (needed only when a message asks)",
    choice("date_order", choices.DateOrder, "For dates such as 01/04/1934, which fit both orders."),
    _either(
        "latest_year",
        "The latest year that two digits can mean.",
        '2025, or {"born": 1950}',
        "2025, or born=1950,2025",
        "YEAR",
    ),
    choice("decimal_mark", choices.DecimalMark, "For numbers such as 1,234: a point or a comma.", metavar="MARK"),
    _either("missing_values", "Further texts that mean missing.", '["NA", 999]', "NA,999", "TEXTS").but(default=()),
    _either(
        "column_types", "Text, number or date, which may be Excel's.", '{"icd": "text"}', "icd=text,born=date", "TYPES"
    ),
    _either(
        "levels",
        "A category's order, from the reference.",
        '{"dose": ["low", "high"]}',
        "dose:low,high",
        "COLUMN:LEVELS",
    ).but(kind="repeated"),
    Argument("time_zone", "text", "Where times held in UTC were recorded, such as Europe/Copenhagen.", metavar="ZONE"),
    Argument("column_names", "text", "The names of the (first) file's columns, if it has no header.", metavar="NAMES"),
    Argument("skip_lines", "whole", "The number of lines above its header."),
    Argument("delimiter", "text", "Its delimiter: a character, tab or space.", metavar="MARK"),
    Argument("encoding", "text", "Its encoding, such as cp1250.", metavar="NAME"),
)
ENGINE = group(
    "DuckDB",
    Argument("memory_limit", "text", "Such as 4GB. The default is 80% of memory.", metavar="SIZE"),
    Argument("threads", "whole", "The default is one for each core."),
    Argument("temp_dir", "text", "The folder for what does not fit in memory, if not the system's.", metavar="FOLDER"),
)
_WHERE, _DB, _, _OUTPUT, _ = _IN_AND_OUT = group(
    "input and output",
    Argument(
        "where", "value", "Use only the first file's rows that meet this and any other --where.", metavar="CONDITION"
    ),
    Argument("db", "table", "A DuckDB database, whose tables can then be named."),
    choice("format", choices.Format, "The default is as `output` ends, or else a table."),
    Argument("output", "table", "Write here, whole or not at all."),
    Argument("show_sql", "switch", "Print the SQL for a DuckDB shell, and write no result.", False),
)
# Every command whose first argument is a table takes these.
TABLE_FLAGS = (*READING, *_IN_AND_OUT, *ENGINE)
_NAMED_FILES = Argument("table", "repeated", "Give a file a name.", metavar="NAME=FILE")

OPERATIONS = [
    Operation(
        "read",
        "Read a text, Parquet, Excel, Stata, SAS, SPSS, R or DuckDB file, or a folder or pattern of them.",
        (Argument("path", "text", "The file. A sheet, table or data frame in it is FILE:NAME.", REQUIRED), *READING),
        details="The options are needed only where an error asks for one. "
        "What is left out or assumed, such as a title or a code page, is told in a SqlepiWarning.",
        doors="python",
        returns=LAZY,
    ),
    Operation(
        "example",
        "Give one of the example tables. Most are simulated, with known effects.",
        (Argument("name", "text", "Its file's name without the ending, such as workers or trial.", REQUIRED),),
        doors="python",
        returns=LAZY,
    ),
    Operation(
        "convert",
        "Save any file that sqlepi reads as Parquet, or as a table of a DuckDB database.",
        (
            first_table("t", "The file to read."),
            _OUTPUT.but(help="FILE.parquet or FILE.duckdb[:TABLE].", heading="", metavar="TARGET", positional=True),
            Argument("replace", "switch", "Replace the database's table of that name.", False),
        ),
        doors="command",
        run="convert:convert",
    ),
    Operation(
        "read_rates",
        "Turn a published table of rates or populations into the long table that expected uses.",
        (
            first_table("rates", "Rates or counts, long or wide, with labels such as 1-4 years or 1990-1994."),
            *RATE_COLUMNS,
            RATE_MEANINGS[0].but(default=None),
            RATE_MEANINGS[1].but(help="Columns of numbers that are groups, not measures."),
            *RATE_MEANINGS[2:],
            Argument("values", "text", "What a wide table's cells are, such as population.", "rate", metavar="NAME"),
            Argument(
                "population", "table", "The populations, if the first table holds deaths. Shared bands are summed."
            ),
        ),
        details="The result has the groups, the lower bounds age and period, the rate and any other measures. "
        "Totals are left out, and a row with no rate marks where a band ends and none begins.",
        doors="python command",
        returns=LAZY,
        run="convert:rates",
        command_name="rates",
    ),
    Operation(
        "connect",
        "Open DuckDB with the macros loaded. They are not stored in its file.",
        (
            Argument("path", "text", "The database's file. Without one, it is in memory."),
            Argument("read_only", "switch", "Leave the database as it is.", False),
        ),
        doors="python",
        returns="An Ibis DuckDB backend",
    ),
    Operation(
        "register",
        "Add the macros to a connection.",
        (Argument("con", "text", "A DuckDB connection or an Ibis DuckDB backend.", REQUIRED),),
        details="They are temporary: nothing is stored, a read-only connection works, and each cursor needs its own.",
        doors="python",
        returns="That connection",
    ),
    Operation("version", "Give the version of the macros, as text.", (), doors="sql"),
    Operation(
        "help",
        "Explain a macro, with its arguments and an example on the example data.",
        (Argument("name", "text", "The macro. Without one, all are listed."),),
        "item text",
        doors="sql",
    ),
    Operation(
        "removal",
        "List the statements that remove the macros stored in this database, those of earlier versions included.",
        (),
        "statement",
        doors="sql",
    ),
    Operation(
        "band",
        "Read the label of an age group or a period, such as 1-4, 85+ or 1990-94.",
        (
            Argument("label", "value", "The label.", REQUIRED),
            Argument("labels", "value", "A list of all the labels, which shows whether 0-5 ends at 5 or at 6."),
        ),
        details="The result is a struct of low and high. The band runs up to high, which is NULL for a bare number. "
        "A total or an unknown age gives NULL, and anything else that cannot be read is an error.",
        doors="sql",
    ),
    Operation(
        "query",
        "Run SQL with the macros loaded.",
        (
            Argument(
                "sql", "text", "Statements. The last one's result is shown.", REQUIRED, metavar="SQL", positional=True
            ),
            _NAMED_FILES,
            *(each for each in TABLE_FLAGS if each != _WHERE),
        ),
        plots="forest funnel heat-map rates survival line excess",
        doors="command",
        run="library:query",
    ),
    Operation(
        "shell",
        "Open a SQL prompt with the macros loaded.",
        (
            _DB.but(help="A DuckDB database, made if absent.", heading="", metavar="DB", positional=True),
            Argument("read_only", "switch", "Leave the database as it is.", False),
            _NAMED_FILES,
            *READING,
            *ENGINE,
        ),
        doors="command",
        run="library:shell",
    ),
    Operation(
        "macros",
        "Print the SQL library, or take it out of a database.",
        (
            Argument("temp", "switch", "As temporary macros, which are stored nowhere. This is sqlepi.sql.", False),
            Argument("remove", "text", "Remove the macros that are stored in this database.", metavar="DB"),
        ),
        doors="command",
        run="library:print_macros",
    ),
    Operation(
        "demo",
        "Compute the SIR of a simulated cohort, and save the example data of the manual.",
        (
            Argument("people", "whole", "The cohort's size.", 200_000),
            Argument("save", "text", "Write all the example data here.", metavar="FOLDER"),
        ),
        doors="command",
        run="demo:demo",
    ),
]
