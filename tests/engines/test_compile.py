"""The queries for engines that the tests cannot run. DuckDB stands in for each, and every query is compiled for it."""

import datetime as dt
from contextlib import suppress

import ibis
import ibis.expr.operations as ops
import pytest
import sqlglot
from analyses import ANALYSES, BANDS, assert_as_on_duckdb, cohort, result
from google.protobuf.message import DecodeError
from zetasql.api import Analyzer, CatalogBuilder, TableBuilder
from zetasql.types import AnalyzerOptions, LanguageOptions, ProductMode, TypeKind, ZetaSQLBuiltinFunctionOptions

import sqlepi
from sqlepi.engines.connection import Backend
from sqlepi.engines.support import COMPILED

# The analyser is slow to start, so one worker runs all of these.
pytestmark = [
    pytest.mark.remote,
    pytest.mark.xdist_group("compile"),
    pytest.mark.filterwarnings("ignore:sqlepi is untested"),
]
_KINDS = {
    "int": "INT64",
    "float": "DOUBLE",
    "bool": "BOOL",
    "string": "STRING",
    "date": "DATE",
    "timestamp": "DATETIME",
}


def analyse_as_bigquery(table, sql):
    """Google's own analyser, which checks names, types and functions."""
    language = LanguageOptions.maximum_features()
    language.product_mode = ProductMode.PRODUCT_EXTERNAL
    catalogue = CatalogBuilder("study").with_builtin_functions(ZetaSQLBuiltinFunctionOptions(language_options=language))
    for each in table.op().find(ops.PhysicalTable):
        built = TableBuilder(each.name)
        for name, kind in each.schema.items():
            own = next(own for start, own in _KINDS.items() if str(kind).lstrip("!u").startswith(start))
            built.add_column(name, TypeKind[f"TYPE_{'TIMESTAMP' if getattr(kind, 'timezone', None) else own}"])
        catalogue.add_table(built.build())
    analyser = Analyzer(AnalyzerOptions(language_options=language), catalogue.build())
    # The answer to a query that it accepts may be too deep to decode.
    with suppress(DecodeError):
        analyser.analyze_statement(sql.replace("`memory`.`main`.", ""))


def compiled(table, engine):
    sql = ibis.to_sql(table, dialect=engine, pretty=False)
    if engine == "bigquery":
        analyse_as_bigquery(table, sql)
    else:
        assert sqlglot.parse_one(sql, read=engine).selects
    return sql


class StandIn(Backend):
    queries = 0

    def to_pyarrow(self, expr, /, **options):
        for engine in COMPILED:
            compiled(expr, engine)
        self.queries += 1
        return super().to_pyarrow(expr, **options)


@pytest.mark.parametrize("name", ANALYSES)
def test_every_query_compiles(name):
    """sqlepi builds one expression for all of them."""
    backend = StandIn().connect()
    table, backend.name = backend.create_table("cohort", cohort()), COMPILED[0]
    assert_as_on_duckdb(name, result(name, table))
    assert backend.queries > 0


@pytest.mark.parametrize("engine", COMPILED)
def test_a_table_with_no_engine_compiles_with_any_kind_of_time(engine):
    table = ibis.table({"born": "string", "start": "timestamp", "stop": "timestamp('UTC')"}, name="registry")
    cells = sqlepi.person_time(table, birth="born", entry="start", exit="stop", **BANDS, check=False)
    assert "registry" in compiled(cells, engine)
    assert "registry" in compiled(sqlepi.check(table, birth=dt.date(1950, 1, 1), entry="born", exit="stop"), engine)


def test_the_analyser_refuses_what_bigquery_would():
    table = ibis.table({"x": "float64"}, name="registry")
    with pytest.raises(Exception, match="Partitioning by expressions of type FLOAT64"):
        compiled(table.select(total=table.x.sum().over(group_by="x")), "bigquery")
