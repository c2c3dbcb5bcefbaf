"""Many outcomes against rates by cause: the twin of sql/follow_up/epi_expected_by_cause.sql."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir
import pandas as pd
import pyarrow as pa

from sqlepi.catalogue.choices import AgeGroups, Dates, ErrorOrDrop, RateKind, Uncovered
from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import typed
from sqlepi.engines.results import as_result
from sqlepi.errors import SqlepiError, require_choice, warn
from sqlepi.follow_up import codes
from sqlepi.follow_up.axes import Breaks
from sqlepi.follow_up.cause_sums import CauseSums
from sqlepi.follow_up.coverage import AMOUNTS, Coverage
from sqlepi.follow_up.look_up import LookUp
from sqlepi.follow_up.reference_rates import match_text
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.times import Moment
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, column, key_names
from sqlepi.reference.api import MatchValues


def _long_rates(
    table: ir.Table, rate: Column | None, rate_cause: Column | None, rate_columns: Names
) -> tuple[ir.Table, Column | None]:
    """The rates with a row for each `cause`, and their column of rates."""
    wide = key_names(table, rate_columns, "rate_columns")
    if bool(wide) == (rate_cause is not None) or (wide and rate is not None):
        raise SqlepiError(
            "give rate and rate_cause for rates with a row per cause, "
            "or rate_columns alone for rates with a column per cause."
        )
    if rate_cause is not None:
        named = column(table, rate_cause, "rate_cause")
        others = [name for name in table.columns if name.lower() != "cause" and name != named.get_name()]
        return table.select(*others, cause=match_text(named)), rate
    rows = fetch(table)
    others = rows.drop_columns([name for name in table.columns if name in wide or name.lower() in ("cause", "rate")])
    kind = pa.string() if any(table[name].type().is_string() for name in wide) else pa.float64()
    parts = [
        others.append_column("cause", pa.repeat(name, len(rows))).append_column("rate", rows[name].cast(kind))
        for name in wide
    ]
    return ibis.memtable(pa.concat_tables(parts)), "rate"


def _sorted_causes(causes: list[str]) -> list[str]:
    """Numbers in their order, and then words."""
    numbers = pd.to_numeric(pd.Series(causes, dtype=object), errors="coerce")
    return list(pd.DataFrame({"number": numbers, "cause": causes}).sort_values(["number", "cause"]).cause)


def _code_causes(
    events: ir.Table, rated: list[str], cause_map: TableLike, total: str | None, unmapped: str, most_specific: bool
) -> tuple[list[str], pd.DataFrame]:
    """The causes to report, and each `code` of the `events` with each `cause` that holds it."""
    counts = codes.count_codes(events, events._epi_code)
    if cause_map is None:
        causes, pairs = rated, pd.DataFrame({"code": rated, "cause": rated})
    else:
        table = codes.map_table(cause_map)
        causes = codes.causes_in(table, events._epi_code, disjoint=total is not None and not most_specific)
        pairs = codes.causes_of(counts, events._epi_code, table, most_specific).dropna()
        if pairs.code.duplicated().any():
            codes.note_shared(counts, pairs, summed=total is not None)
    if lacking := sorted(set(causes) - set(rated)):
        raise SqlepiError(
            f"cause_map has causes with no rates: {', '.join(lacking[:20])}. "
            f"The rates have {', '.join(sorted(rated)[:20])}. Name the causes alike in both."
        )
    if total in causes:
        raise SqlepiError(f"total cannot be '{total}', which is a cause already.")
    mapped = set(pairs.code)
    codes.refuse_unmapped(
        counts.filter(pa.array([code not in mapped for code in counts["_epi_code"].to_pylist()], pa.bool_())), unmapped
    )
    if counts.num_rows and mapped.isdisjoint(counts["_epi_code"].to_pylist()):
        warn("No event has a code of any cause. Check how the codes are written in both tables.")
    return _sorted_causes(causes), pairs


@documented
def expected_by_cause(
    cohort: TableLike,
    rates: TableLike,
    *,
    birth: Column | None = None,
    entry: Column,
    exit: Column,
    event: Column,
    cause: Column,
    cause_map: TableLike = None,
    rate: Column | None = None,
    rate_cause: Column | None = None,
    rate_columns: Names = None,
    per: float = 1,
    rate_age: Column | None = None,
    rate_period: Column | None = None,
    match: Names = None,
    match_values: MatchValues = None,
    by: Names = None,
    age_groups: AgeGroups | None = None,
    rate_kind: RateKind | None = None,
    max_age: float | None = None,
    uncovered: Uncovered = "error",
    unmapped: ErrorOrDrop = "error",
    invalid: ErrorOrDrop = "error",
    total: str | None = None,
    cells: bool = False,
    most_specific: bool = False,
    origin: Column | None = None,
    since_breaks: Breaks = None,
    dates: Dates = "decimal",
    first_date: Moment = None,
    last_date: Moment = None,
    youngest_age: float | None = None,
    oldest_age: float | None = None,
    check: bool = True,
) -> ir.Table:
    """
    >>> cohort, rates = {"years": [10], "icd": ["C34"]}, {"lung": [0.5], "nasal": [0.25]}
    >>> causes = {"cause_map": {"lung": "C33-C34", "nasal": "C30-C31"}, "rate_columns": ["lung", "nasal"]}
    >>> table = expected_by_cause(cohort, rates, entry=0, exit="years", event=True, cause="icd", **causes)
    >>> table.select("cause", "events", "expected").to_pyarrow().to_pydict()
    {'cause': ['lung', 'nasal'], 'events': [1, 0], 'expected': [5.0, 2.5]}
    """
    require_choice("unmapped", unmapped, ErrorOrDrop)
    if isinstance(total, bool):
        raise SqlepiError("total is the name of the row for all causes, such as 'all'.")
    study = Study(given := dict(locals()))
    result = ["age", "period", "since", "cause", "unmapped_events", *AMOUNTS]
    groups, matched = key_names(study.table, by, "by", result), key_names(study.table, match, "match", result)
    keys, rate_keys = list(dict.fromkeys(groups + matched)), [*matched, "cause"]
    given["rates"], given["rate"] = _long_rates(as_table(rates), rate, rate_cause, rate_columns)
    coverage = Coverage(study, given, rate_keys, study.table.select(*matched, cause=typed(ibis.null(), "string")))
    long, rate = coverage.rates[:2]
    with_rate = long.filter(long[rate].notnull() & long.cause.notnull())
    rated = fetch(with_rate.select("cause").distinct())["cause"].to_pylist()
    may_lack_rates = check and not coverage.check_records(rated)

    code = column(study.table, cause, "cause")
    events = study.followed({"_epi_code": code}).filter(ibis._._epi_event == 1)
    by_cause = CauseSums(
        study, coverage, code, *_code_causes(events, rated, cause_map, total, unmapped, most_specific), total
    )
    shown = [*([*keys, "age", "period"] if cells else groups), *study.since]
    may_look_up = check and not cells and set(keys) != set(matched) and by_cause.suits_look_up(keys)
    if may_look_up and may_lack_rates:
        by_cause.cells(matched, check=True)
    if may_look_up and (look_up := LookUp.of(study, coverage, may_scan=True)):
        sums = by_cause.looked_up(look_up, keys, shown)
    else:
        sums = by_cause.from_cells(keys, shown, check=may_lack_rates)
    return as_result(as_result(sums, [*shown, "_epi_rank"]).drop("_epi_rank"))
