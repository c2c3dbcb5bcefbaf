"""Many outcomes against rates by cause: the twin of sql/follow_up/epi_expected_by_cause.sql."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir
import pandas as pd
import pyarrow as pa

from sqlepi.catalogue.choices import AgeGroups, Dates, ErrorOrDrop, RateKind, Uncovered
from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import small_table, typed
from sqlepi.engines.results import as_result
from sqlepi.errors import SqlepiError, require_choice, warn
from sqlepi.follow_up import codes
from sqlepi.follow_up.axes import Axis, Breaks
from sqlepi.follow_up.coverage import AMOUNTS, Coverage
from sqlepi.follow_up.reference_rates import match_text
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.tabulate import tabulate
from sqlepi.follow_up.times import Moment
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, column, key_names
from sqlepi.reference.api import MatchValues

_BANDS = ["_epi_age", "_epi_period"]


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


def _events_by_cause(
    study: Study, events: ir.Table, keys: list[str], axes: tuple[Axis, Axis], pairs: pd.DataFrame
) -> ir.Table:
    """`keys`, band numbers, `cause` (NULL for a code that has none) and _epi_count."""
    t = study.clock.with_reading(study.with_end_readings(events), "_epi_birth", events._epi_birth)
    t = axes[0].with_band(t, "_epi_age", t._epi_last - t._epi_birth)
    t = axes[1].with_band(t, "_epi_period", t._epi_last)
    t = t.group_by([*keys, *_BANDS, "_epi_code"]).aggregate(_epi_count=t.count())
    texts = [pa.array(list(pairs[name]), pa.string()) for name in ("code", "cause")]
    lookup = small_table(pa.table(texts, ["_epi_text", "cause"]), t)
    return t.left_join(lookup, match_text(t._epi_code) == lookup._epi_text).select(
        *keys, *_BANDS, "cause", "_epi_count"
    )


def _cause_cells(time: ir.Table, events: ir.Table, keys: list[str], causes: list[str]) -> ir.Table:
    """Each cell's time, tabulated once, with the events of each cause."""
    # A union spares a join on keys that may be NULL.
    cell, none = [*keys, *_BANDS], typed(0, "int64")
    nothing = {"age": typed(ibis.null()), "period": typed(ibis.null()), "person_time": typed(0)}
    shared = time.select(*cell, "age", "period", person_time=typed(time.person_time), _epi_others=none).union(
        events.filter(events.cause.isnull()).select(*cell, **nothing, _epi_others=typed(events._epi_count, "int64"))
    )
    listed = small_table(pa.table({"cause": causes, "_epi_rank": range(len(causes))}), time)
    own = events.filter(events.cause.notnull())
    own = own.select(
        *cell, **nothing, _epi_others=none, cause=own.cause, _epi_rank=none, events=typed(own._epi_count, "int64")
    )
    t = shared.cross_join(listed).mutate(events=none).union(own)
    return t.group_by([*cell, "cause"]).aggregate(
        **{name: t[name].max() for name in ("age", "period", "_epi_rank")},
        **{name: t[name].sum() for name in ("person_time", "events", "_epi_others")},
    )


def _with_total(t: ir.Table, keys: list[str], total: str, rank: int) -> ir.Table:
    """A cell has a rate for the total only if it has one for each cause."""
    shared = [*keys, "age", "period", "person_time", "_epi_others"]
    whole = t.group_by(shared).aggregate(
        events=t.events.sum(), _epi_used_rate=t._epi_used_rate.sum(), _epi_is_gap=t._epi_is_gap.any()
    )
    whole = whole.mutate(cause=typed(total, "string"), _epi_rank=typed(rank, "int64"))
    return t.select(*whole.columns).union(whole)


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

    events = study.followed({**study.columns(keys), "_epi_code": column(study.table, cause, "cause")})
    events = events.filter(events._epi_event == 1)
    causes, pairs = _code_causes(events, rated, cause_map, total, unmapped, most_specific)
    time, cell_keys = tabulate(study, keys, *coverage.axes), [*keys, *study.since]
    t = _cause_cells(time, _events_by_cause(study, events, cell_keys, coverage.axes, pairs), cell_keys, causes)
    t = coverage.with_rates(t, check=may_lack_rates)
    if total is not None:
        t = _with_total(t, cell_keys, total, len(causes))
    shown = [*([*keys, "age", "period"] if cells else groups), *study.since]
    sums = t.group_by([*shown, "_epi_rank", "cause"]).aggregate(
        **coverage.sums(t), unmapped_events=typed(t._epi_others.sum(), "int64")
    )
    return as_result(as_result(sums, [*shown, "_epi_rank"]).drop("_epi_rank"))
