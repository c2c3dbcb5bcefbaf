"""The one list of engines, by their names in Ibis, and what is said of those that the tests do not run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from sqlepi.errors import SqlepiEngineError, SqlepiError, warn, without_values

RUN = ("duckdb", "postgres", "pyspark")
# The tests write every query for these, and have it read. No server has run one.
COMPILED = ("bigquery", "snowflake", "trino")
IN_PROCESS = ("duckdb", "sqlite", "polars", "datafusion")
# These refuse to cast words to a number, where SQLite and MariaDB give 0.
STRICT = (*RUN, *COMPILED, "mssql", "unknown")
WITHOUT_NAN = ("sqlite", "mysql", "mssql")


def warn_if_untested(engine: str) -> None:
    if engine not in (*RUN, "unknown"):
        warn(f"sqlepi is untested on {engine}. Compare the results for a sample with those on DuckDB.")


@contextmanager
def explaining_gaps(engine: str) -> Iterator[None]:
    """An engine's own complaint about a query of ours means little to the caller."""
    try:
        yield
    except Exception as error:
        if engine in RUN or isinstance(error, SqlepiError | SqlepiEngineError):
            raise
        said = (without_values(error) or str(error)).strip().partition("\n")[0][:200].rstrip(".")
        raise SqlepiEngineError(
            f"{engine} could not run this step: {said}. sqlepi is tested on {', '.join(RUN)}. "
            "Save the columns that you need as Parquet, or fetch them with to_pyarrow(), and pass those."
        ) from None
