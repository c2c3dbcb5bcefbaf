"""The fits behind the macros in sql/models."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd
import pyarrow as pa

from sqlepi.errors import SqlepiError
from sqlepi.library.names import require_name
from sqlepi.models.conditional.clogit import fit_clogit
from sqlepi.models.conditional.cox import CoxFit
from sqlepi.models.conditional.fine_gray import FineGrayFit
from sqlepi.models.conditional.rows import read_stratified
from sqlepi.models.expressions import resolve
from sqlepi.models.families import Family
from sqlepi.models.glm import fit_glm
from sqlepi.models.source import Source
from sqlepi.models.syntax import names_in
from sqlepi.models.trends.age_period_cohort import AgePeriodCohortFit
from sqlepi.models.trends.joinpoint import JoinpointFit
from sqlepi.privacy import hiding_records
from sqlepi.survival.aalen_johansen import state_curves


def _model(options: dict[str, Any]) -> str:
    """The first release's macros, which databases may still hold, do not name their model."""
    return str(options.get("model") or ("glm" if "family" in options else "cox" if "ties" in options else "clogit"))


def _with_numbers(tidy: pd.DataFrame, numbers: list[str], notes: Sequence[str] = ()) -> dict[str, Any]:
    rows = pa.Table.from_pandas(tidy).to_pylist()
    return {"tidy": rows, "numbers": [[row[name] for name in numbers] for row in rows], "note": " ".join(notes) or None}


def _states(rows: Any, options: dict[str, Any]) -> dict[str, Any]:
    changes = pa.table({name: rows.field(f"_epi_model_{name}") for name in ("from", "to", "leaves", "time", "n")})
    curves = state_curves(changes.to_pandas(), options["times"], options["level"], options["method"])
    return _with_numbers(curves.rename(columns={"state": "term"}), ["time", "mean_time"])


def _joinpoint(rows: Any, options: dict[str, Any]) -> dict[str, Any]:
    names = {"year": "year", "rate": "rate", **({"std_error": "error"} if options["has_error"] else {})}
    series = pa.table({name: rows.field(f"_epi_model_{own}") for name, own in names.items()})
    fit = JoinpointFit(series, [], options["max_joins"], options["joins"], is_grouped=options["is_grouped"])
    whole = fit.glance(level=options["level"]).add_prefix("whole_")
    numbers = ["first_year", "last_year", "whole_joins", "whole_estimate", "whole_conf_low", "whole_conf_high"]
    return _with_numbers(fit.tidy(level=options["level"]).join(whole, how="cross"), numbers, fit.problems())


def _age_period_cohort(rows: Any, options: dict[str, Any]) -> dict[str, Any]:
    cells = {name: rows.field(f"_epi_model_{name}") for name in ("events", "age", "period")}
    fit = AgePeriodCohortFit(pa.table({**cells, "person_time": rows.field("_epi_person_time")}), [], options)
    tidy = fit.tidy(level=options["level"]).join(fit.glance()[["deviance", "df_residual"]], how="cross")
    return _with_numbers(tidy, ["years"])


def _regression(rows: Any, options: dict[str, Any]) -> dict[str, Any]:
    formula = read_stratified(options["formula"])
    # The rows hold only the formula's columns, so a misspelt name is looked up among the table's.
    resolve(names_in(formula.response, *formula.variables, *formula.specials), options["columns"])
    columns: dict[str, Any] = {
        name: f"_epi_{name}"
        for name in ("person_time", "weights", "cluster", "origin", "background", "cause")
        if options.get(f"has_{name}")
    }
    table = pa.Table.from_struct_array(rows)
    if "_epi_n" in table.column_names:
        columns["n"] = "_epi_n"
    fit: Any
    if (model := _model(options)) == "glm":
        absorb = [require_name(name, options["columns"], "absorb") for name in options.get("absorb") or []]
        for place, name in enumerate(absorb, 1):
            table = table if name in table.column_names else table.append_column(name, table[f"_epi_absorb_{place}"])
        source, family = Source.open(table), Family.named(options["family"], options["link"])
        fit = fit_glm(
            source, formula.text, family, columns, options["robust"], "memory", options["max_iterations"], absorb
        )
    elif model == "cox":
        fit = CoxFit(table, formula.text, options["ties"], options["robust"], **columns)
    elif model == "fine_gray":
        fit = FineGrayFit(table, formula.text, options["of"], **columns)
    else:
        fit = fit_clogit(table, formula.text, **columns)
    tidy = fit.tidy(**{name: options[name] for name in ("level", "method") if name in options})
    tidy = tidy.assign(
        n=fit.n, n_dropped=fit.n_dropped, deviance=fit.solution.deviance, df_residual=round(fit.df_residual)
    )
    return {"tidy": pa.Table.from_pandas(tidy).to_pylist()}


_OWN_TABLES = {"joinpoint": _joinpoint, "age_period_cohort": _age_period_cohort, "state_probabilities": _states}


def fit_groups(groups: pa.Array, settings: pa.Array, result_type: pa.DataType) -> pa.Array:
    results = []
    for rows, options in zip(groups, settings, strict=True):
        try:
            with hiding_records(bool(options.as_py().get("hide"))):
                fit = _OWN_TABLES.get(_model(options.as_py()), _regression)
                results.append(fit(rows.values, options.as_py()))
        except SqlepiError as error:
            # The macro raises it, with the group's name and without a traceback.
            results.append({"problem": str(error)})
    return pa.array(results, result_type)
