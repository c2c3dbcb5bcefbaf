"""The fits behind epi_glm, epi_cox and epi_clogit."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from sqlepi.errors import SqlepiError
from sqlepi.library.names import require_name
from sqlepi.models.conditional.clogit import fit_clogit
from sqlepi.models.conditional.cox import CoxFit
from sqlepi.models.conditional.rows import read_stratified
from sqlepi.models.expressions import resolve
from sqlepi.models.families import Family
from sqlepi.models.glm import fit_glm
from sqlepi.models.source import Source
from sqlepi.models.syntax import names_in
from sqlepi.privacy import hiding_records


def _model(options: dict[str, Any]) -> str:
    """The first release's macros, which databases may still hold, do not name their model."""
    return str(options.get("model") or ("glm" if "family" in options else "cox" if "ties" in options else "clogit"))


def _fit_group(rows: Any, options: dict[str, Any]) -> dict[str, Any]:
    formula = read_stratified(options["formula"])
    # The rows hold only the formula's columns, so a misspelt name is looked up among the table's.
    resolve(names_in(formula.response, *formula.variables, *formula.specials), options["columns"])
    columns: dict[str, Any] = {
        n: f"_epi_{n}" for n in ("person_time", "weights", "cluster", "origin") if options.get(f"has_{n}")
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
    else:
        fit = fit_clogit(table, formula.text, **columns)
    tidy = fit.tidy(**{name: options[name] for name in ("level", "method") if name in options})
    tidy = tidy.assign(n=fit.n, n_dropped=fit.n_dropped, deviance=fit.solution.deviance, df_residual=fit.n - fit.rank)
    return {"tidy": pa.Table.from_pandas(tidy).to_pylist()}


def fit_groups(groups: pa.Array, settings: pa.Array, result_type: pa.DataType) -> pa.Array:
    results = []
    for rows, options in zip(groups, settings, strict=True):
        try:
            with hiding_records(bool(options.as_py().get("hide"))):
                results.append(_fit_group(rows.values, options.as_py()))
        except SqlepiError as error:
            # The macro raises it, with the group's name and without a traceback.
            results.append({"problem": str(error)})
    return pa.array(results, result_type)
