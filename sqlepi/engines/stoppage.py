"""A lost server or a cancelled query, in plain words."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlepi.errors import SqlepiEngineError

_SPARK_STOPS = re.compile(
    r"[^\n]*(cancelled|SparkContext[^\n]*(shut ?down|stopped)|stopped SparkContext|No space left)[^\n]*"
)


def _stoppage(error: Exception, backend: Any) -> str | None:
    """What the engine said, if it was not the query that was at fault."""
    families = {f"{kind.__module__.partition('.')[0]}.{kind.__name__}" for kind in type(error).__mro__}
    if families & {"psycopg.OperationalError", "py4j.Py4JNetworkError", "builtins.ConnectionError"}:
        return str(error).partition("\n")[0]
    if backend.name == "pyspark":
        if "py4j.Py4JError" in families and "py4j.Py4JJavaError" not in families:
            return "Spark does not answer"
        return found[0].rpartition("Exception: ")[2].strip() if (found := _SPARK_STOPS.search(str(error))) else None
    return None


@contextmanager
def explaining_stoppage(backend: Any) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if said := _stoppage(error, backend):
            raise SqlepiEngineError(
                f"the query was stopped, or the connection to {backend.name} was lost: {said.rstrip('.')}. "
                "Nothing was stored there. Connect again if need be, and repeat the call."
            ) from error
        raise
