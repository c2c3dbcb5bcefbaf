"""A methods paragraph and its references, from the catalogue."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from sqlepi import __version__
from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.methods import CHOSEN, CITED_FOR, DONE, GIVEN, GIVEN_TO, INTERVALS
from sqlepi.models.glm_fit import GlmFit
from sqlepi.output.rounding import percent
from sqlepi.reporting.steps import Analysis, Step


def _in_words(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " and ".join(filter(None, [", ".join(map(_in_words, value[:-1])), _in_words(value[-1])]))
    # An Ibis column would print its table.
    name = value.get_name() if hasattr(type(value), "get_name") else value
    return f"{name:g}" if isinstance(name, float) else str(name)


def _argument_in_words(step: Step, name: str) -> str:
    value = step.given[name]
    if isinstance(value, str) and name in step.operation.takes("python", "names"):
        value = value.split(",")
    words = _in_words(value)
    # As a limit of the study window, 2020 is a moment and not a whole year.
    return f"the start of {words}" if name.endswith("_date") and re.fullmatch(r"\d{4}", words) else words


def _settings(step: Step) -> dict[str, Any]:
    """The choices that were made, by the caller or by default."""
    own = step.operation.takes("python").items()
    return {name: step.given.get(name) or each.default for name, each in own if each.choices}


def _sentences(step: Step) -> Iterator[str]:
    if isinstance(fit := next(iter(step.fits), None), GlmFit) and step.operation.name == "glm":
        yield f"Its family was {fit.data.family.name}, with the {fit.data.family.link} link."
    said = GIVEN | GIVEN_TO.get(step.operation.name, {})
    yield from (text.format(_argument_in_words(step, name)) for name, text in said.items() if step.has(name))
    yield from (CHOSEN[choice] for choice in _settings(step).items() if choice in CHOSEN)


def _intervals(analysis: Analysis) -> Iterator[str]:
    table = analysis.table
    if {"conf_low", "level", "method"} <= {*table.columns} and analysis.steps[-1].operation.name != "years_lost":
        used = table[["level", "method"]].dropna().drop_duplicates()
        for level, method in used.itertuples(index=False):
            plain, _, added = method.partition("+")
            opening = f"Where the method is {method}, the" if len(used) > 1 else "The"
            kind = "prediction" if method == "prediction" else "confidence"
            ending = f", after adding {added} to the counts of each table that has a zero" * bool(added)
            words = INTERVALS.get(plain, f"use the method {plain}")
            yield f"{opening} {percent(level)} {kind} intervals {words}{ending}."


def _sources(step: Step, methods: set[str]) -> list[str]:
    operation = OPERATIONS["sir"] if step.operation.name == "cohort_sir" else step.operation
    used = methods | {*filter(step.has, step.given)} | ({*_settings(step).values()} & {"efron"})
    used |= {*re.findall(r"(\w+)\s*\(", str(step.given.get("formula", "")))}
    return [source for source in operation.references if source not in CITED_FOR or used & {*CITED_FOR[source].split()}]


def methods_of(analysis: Analysis) -> tuple[str, list[str]]:
    """The paragraph, and the references that its numbers stand for."""
    methods = {str(method).partition("+")[0] for method in analysis.table.get("method", [])}
    sentences, cited = [], list[str]()
    for step in analysis.steps:
        sources = _sources(step, methods)
        cited += [source for source in sources if source not in cited]
        marks = ", ".join(map(str, sorted(cited.index(source) + 1 for source in sources)))
        if done := DONE.get(step.operation.name):
            sentences.append(f"{done[:-1]} [{marks}]." if marks else done)
        sentences += _sentences(step)
    sentences += [*_intervals(analysis), f"The analysis used sqlepi {__version__}."]
    return " ".join(dict.fromkeys(sentences)), cited
