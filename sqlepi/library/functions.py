"""The Python function that the macros in sql/models call."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import Any

import duckdb
import duckdb.func

# Databases hold macros that call the function by this name.
_NAME = "_epi_glm_needs_python"
_RESULT = """STRUCT(
    tidy STRUCT(term VARCHAR, estimate DOUBLE, conf_low DOUBLE, conf_high DOUBLE, coef DOUBLE, std_error DOUBLE,
        statistic DOUBLE, df DOUBLE, p_value DOUBLE, level DOUBLE, method VARCHAR, status VARCHAR,
        n BIGINT, n_dropped BIGINT, deviance DOUBLE, df_residual BIGINT)[],
    problem VARCHAR, numbers DOUBLE[][], note VARCHAR
)"""


def _fit_groups(*arguments: Any) -> Any:
    """The models are slow to load, and a layer above, so they are looked up only when a query fits one."""
    with duckdb.connect() as con:
        result_type = con.sql(f"SELECT NULL::{_RESULT}").to_arrow_table().schema[0].type
    return resolve_name("sqlepi.models.from_sql:fit_groups")(*arguments, result_type)


def register_functions(con: duckdb.DuckDBPyConnection) -> None:
    """Functions belong to the open database, so another connection may have added them already."""
    if not con.execute(f"SELECT 1 FROM duckdb_functions() WHERE function_name = '{_NAME}'").fetchall():
        con.create_function(_NAME, _fit_groups, None, con.sqltype(_RESULT), type=duckdb.func.PythonUDFType.ARROW)
    con.execute("SET VARIABLE epi_has_python = true")
