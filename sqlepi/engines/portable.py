"""The few operations that Ibis does not make alike on every engine. docs/architecture.md says when to use each."""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from inspect import Parameter, Signature
from typing import Any

import ibis
import ibis.expr.datatypes as dt
import ibis.expr.operations as ops
import ibis.expr.types as ir
import pyarrow as pa
from ibis.backends.sql.datatypes import PySparkType

from sqlepi.engines.support import COMPILED, STRICT, WITHOUT_NAN

# Times are summed as whole numbers of 2^-48 years, so that entries and exits cancel exactly.
TICKS = 2.0**48
_SPARK_PASSES = "spark.sql.analyzer.maxIterations"
_NUMBER = r"(?i)^\s*[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d\d?)?|inf|infinity|nan)\s*$"
_ISO = r"^\s*\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?Z?)?\s*$"
_REAL_ISO = (
    r"^\s*(?!0000)(\d{4}-((0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)"
    r"|(\d\d(0[48]|[2468][048]|[13579][26])|([02468][048]|[13579][26])00)-02-29)"
    r"([ T](([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?|24:00(:00)?)Z?)?\s*$"
)


def engine_of(expr: ir.Expr) -> str:
    """The name of the backend that holds `expr`: "duckdb" for local data, "unknown" for an unbound table."""
    for table in expr.op().find((ops.DatabaseTable, ops.SQLQueryResult, ops.UnboundTable)):
        return "unknown" if isinstance(table, ops.UnboundTable) else str(table.source.name)
    return "duckdb"


def allow_deep_queries(table: ir.Table) -> None:
    """With calendar dates, a third scale and a window, a query is nested past the limits of Python and of Spark."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 3000))
    if engine_of(table) == "pyspark":
        settings = ibis.get_backend(table)._session.conf
        # A service may forbid the setting. Its own error then names it, if a query is too deep.
        with suppress(Exception):
            settings.set(_SPARK_PASSES, max(int(settings.get(_SPARK_PASSES)), 1000))


@cache
def _builtin(name: str, result: str | dt.DataType, arity: int) -> Any:
    def stub() -> None: ...

    parameters = [Parameter(f"x{place}", Parameter.POSITIONAL_OR_KEYWORD) for place in range(arity)]
    stub.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    stub.__annotations__ = {"return": dt.dtype(result)}
    database, _, function = name.rpartition(".")
    return ibis.udf.scalar.builtin(stub, name=function, database=database or None)


def native(name: str, result: str | dt.DataType, *arguments: Any) -> ir.Value:
    """A call of one engine's own function, which returns the type `result`."""
    return _builtin(name, result, len(arguments))(*arguments)


def typed(value: Any, kind: str | dt.DataType = "float64") -> ir.Value:
    """A cast that Ibis cannot leave out. Engines take 1.0 for a decimal, and widen a sum of integers."""
    return ops.Cast(value, to=kind).to_expr()


def unpadded(text: ir.StringValue) -> ir.StringValue:
    """PostgreSQL's char(n) and Spark's fill a value with spaces."""
    if engine_of(text) == "pyspark" and getattr(text.type(), "length", None):
        return text.rstrip()
    return typed(text, "string") if engine_of(text) == "postgres" else text


def casts_fail(expr: ir.Expr) -> bool:
    """Whether the engine refuses to cast words to a number. SQLite and MariaDB give 0."""
    return engine_of(expr) in STRICT


def is_null(value: ir.Value) -> ir.BooleanValue:
    """NULL but not NaN, which Ibis's `isnull` also accepts on Spark."""
    return (value == value if value.type().is_floating() and value.op().relations else value).isnull()


def is_missing(value: ir.Value) -> ir.BooleanValue:
    """NULL or NaN."""
    may_be_nan = value.type().is_floating() and engine_of(value) not in WITHOUT_NAN
    return value.isnull() | value.isnan() if may_be_nan else value.isnull()


def is_finite(value: ir.Value) -> ir.BooleanValue:
    """False for NULL, NaN and infinity. Not every engine has `isnan`."""
    return (value.abs() <= 1.7976931348623157e308).fill_null(False)


def larger(first: ir.Value, second: ir.Value) -> ir.Value:
    """`greatest` of two values, where the first is the larger as a rule. DuckDB's own takes several times as long."""
    return (first >= second).ifelse(first, second) if engine_of(first) == "duckdb" else ibis.greatest(first, second)


def try_number(value: ir.Value) -> ir.FloatingValue:
    """A number, truth value or numeral as float64, and NULL for anything else. PostgreSQL has no `try_cast`."""
    kind = value.type()
    if kind.is_boolean():
        # If the value itself were cast, DuckDB 2.0 might try to read a CSV file's true as a number.
        return 1 - typed(typed(~value, "int32"))
    if kind.is_numeric():
        return value.cast("float64") if value.op().relations else typed(value)
    if not kind.is_string():
        return ibis.null("float64")
    if engine_of(value) in ("postgres", "pyspark") or not casts_fail(value):
        return value.re_search(_NUMBER).ifelse(value, ibis.null("string")).cast("float64")
    return value.try_cast("float64")


def epoch_days(date: ir.DateValue) -> ir.IntegerValue:
    """Days since 1970-01-01, and NULL for an infinite date."""
    epoch = ibis.date(1970, 1, 1)
    if engine_of(date) == "postgres":
        return native("isfinite", "boolean", date).ifelse(native("date_mi", "int32", date, epoch), ibis.null("int32"))
    if engine_of(date) == "pyspark":
        # Its `delta` goes through the session's time zone, and loses a day where the clocks were changed.
        # The quotes keep sqlglot from turning this function into that.
        return native("`unix_date`", "int32", date)
    return date.delta(epoch, unit="day")


def epoch_years(date: ir.DateValue) -> ir.FloatingValue:
    """The same in years of 365.25 days. DuckDB counts seconds far quicker than days."""
    # A constant, or local data, may yet be joined to a table of another engine.
    if engine_of(date) == "duckdb" and date.op().find(ops.DatabaseTable):
        return native("epoch", "float64", date) / 31557600
    return epoch_days(date).cast("float64") / 365.25


def date_at(days: ir.IntegerValue) -> ir.DateValue:
    """The inverse of `epoch_days`."""
    epoch, days = ibis.date(1970, 1, 1), days.cast("int32")
    add = {"duckdb": "date_add", "pyspark": "date_add", "postgres": "date_pli"}.get(engine_of(days))
    return typed(native(add, "date", epoch, days) if add else epoch + days.as_interval("D"), "date")


def epoch_microseconds(moment: ir.TimestampValue) -> ir.FloatingValue:
    """Microseconds since 1970 began, whatever the session's time zone. A timestamp with no zone counts as UTC."""
    engine, zone = engine_of(moment), moment.type().timezone
    if engine == "postgres":
        return native("pg_catalog.date_part", "float64", "epoch", moment) * 1e6
    if engine == "pyspark":
        # Ibis gives Spark's two kinds of timestamp one type.
        instant = native("unix_micros", "int64", native("timestamp", "timestamp", moment)).cast("float64")
        second = native("date_part", "decimal", "SECOND", moment)
        on_the_wall = _microseconds(moment.cast("date"), moment.hour(), moment.minute(), second)
        return (native("typeof", "string", moment) == "timestamp").ifelse(instant, on_the_wall)
    epoch = ibis.timestamp("1970-01-01 00:00:00", timezone="UTC" if zone else None)
    return moment.delta(epoch, unit="microsecond").cast("float64")


def _microseconds(date: ir.DateValue, hour: ir.Value, minute: ir.Value, second: ir.Value) -> ir.FloatingValue:
    return (((typed(epoch_days(date)) * 24 + typed(hour)) * 60 + typed(minute)) * 60 + typed(second)) * 1e6


def iso_microseconds(text: ir.StringValue) -> ir.FloatingValue:
    """As `epoch_microseconds`, for ISO text. Other text, and 31 February, give NULL."""
    engine, nothing = engine_of(text), ibis.null("float64")
    if engine in ("postgres", "pyspark") or not casts_fail(text):
        # Their casts read text in the session's time zone, or stop at a day that does not exist.
        bare = text.re_replace(r"^\s+|Z?\s*$", "")
        clock = (bare.substr(*place).nullif("").fill_null("0") for place in [(11, 2), (14, 2), (17, 20)])
        return text.re_search(_REAL_ISO).ifelse(_microseconds(bare.substr(0, 10).cast("date"), *clock), nothing)
    looks_iso = text.like("____-__-__%") if engine == "unknown" else text.re_search(_ISO)
    return looks_iso.ifelse(epoch_microseconds(text.try_cast("timestamp")), nothing)


def tick_sum(years: ir.FloatingValue) -> ir.NumericScalar:
    """The exact sum of `years` times TICKS, in a type that is wide enough to be summed again."""
    if engine_of(years) in ("duckdb", "postgres"):
        return (years * TICKS).cast("int64").sum()
    # Other engines' sums overflow at 64 bits and their decimals are slow, so two halves are summed apart.
    scaled = years * (TICKS / 2**30)
    high, low = scaled.floor(), ((scaled - scaled.floor()) * 2**30).cast("int64")
    return high.sum().cast("decimal(29, 0)") * 2**30 + low.sum()


def with_steps(t: ir.Table, name: str, first: ir.Value | int, last: ir.Value | int, most: int | None) -> ir.Table:
    """`t` with a row for each whole number from `first` to `last`, as column `name`. 0 <= first <= last <= `most`."""
    engine = engine_of(t)
    if engine == "unknown" and most is not None:
        numbers = ibis.memtable(pa.table({name: pa.array(range(most + 1), pa.int64())}))
        return t.join(numbers, [numbers[name] >= first, numbers[name] <= last]).select(*t.columns, name)
    if engine == "duckdb" and isinstance(first, int) and isinstance(last, int):
        # A fifth quicker than a list for each row.
        return t.cross_join(small_table(pa.table({name: range(first, last + 1)}), t)).select(*t.columns, name)
    if engine == "postgres":
        steps = native("pg_catalog.generate_series", "int64", typed(first, "int64"), typed(last, "int64"))
    elif engine == "pyspark":
        steps = native("sequence", "array<int64>", typed(first, "int64"), typed(last, "int64")).unnest()
    else:
        steps = ibis.range(first, last + 1).unnest()
    return t.select(*t.columns, steps.name(name))


def partitions(t: ir.Table, names: Sequence[str]) -> list[ir.Value]:
    """The columns as a window's `group_by`. BigQuery takes no float there, but writes one exactly as text."""
    as_text = engine_of(t) in (*COMPILED, "unknown")
    return [(t[name] + 0.0).cast("string") if as_text and t[name].type().is_floating() else t[name] for name in names]


def once(value: ir.Value) -> ir.Value:
    """`value`, to be selected as a column that is worked out before what follows.

    PostgreSQL and Spark copy a column's formula into each of its uses, so a chain of formulas grows exponentially.
    They do not look through a step that makes rows, and unlike a LIMIT it leaves them free to work in parallel.
    """
    return ibis.array([value]).unnest() if engine_of(value) in ("postgres", "pyspark") else value


def small_table(rows: pa.Table, beside: ir.Table) -> ir.Table:
    """Local `rows` of numbers, truth values and text, to be joined with the table `beside`.

    As a rule they are written into the query. A memtable would stay behind as a temporary table, keep PostgreSQL
    from working in parallel, and make Spark, which does not know its size, shuffle the cohort.
    """
    engine, schema = engine_of(beside), ibis.Schema.from_pyarrow(rows.schema)
    if engine == "pyspark":
        return _spark_table(rows, schema)
    # DuckDB 1.5 unnests a written list in time that grows with the square of its length.
    if engine not in ("duckdb", "postgres") or (engine == "duckdb" and len(rows) > 10_000):
        return ibis.memtable(rows)
    brackets = "[{}]" if engine == "duckdb" else "{{{}}}"
    lists = {name: brackets.format(",".join(map(_element, rows[name].to_pylist()))) for name in schema}
    columns = {name: ops.Unnest(ibis.literal(text).cast(dt.Array(schema[name]))) for name, text in lists.items()}
    return ops.DummyTable(columns).to_expr()


def _spark_table(rows: pa.Table, schema: ibis.Schema) -> ir.Table:
    """From JSON, with an array for each column: objects for rows would be three times as long."""
    arrays = []
    for name, kind in schema.items():
        # Spark would take ${...} for one of its variables.
        text = json.dumps(rows[name].to_pylist(), separators=(",", ":")).replace("$", r"\u0024")
        arrays.append(native("from_json", str(dt.Array(kind)), text, f"ARRAY<{PySparkType.to_string(kind)}>"))
    numbered = dt.Struct({str(place): kind for place, kind in enumerate(schema.types)})
    zipped = native("arrays_zip", dt.Array(numbered), *arrays)
    t = ops.DummyTable({"_epi_row": ops.Unnest(zipped)}).to_expr()
    return t.select(**{name: t._epi_row[str(place)] for place, name in enumerate(schema)})


def _element(value: object) -> str:
    if isinstance(value, str):
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
    return "NULL" if value is None else repr(value)
