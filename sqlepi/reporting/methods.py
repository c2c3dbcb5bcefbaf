"""A methods paragraph and its references, from the catalogue."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from sqlepi import __version__
from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.methods import CHOSEN, CITED_FOR, DONE, GIVEN, INTERVALS
from sqlepi.models.glm_fit import GlmFit
from sqlepi.output.rounding import percent
from sqlepi.reporting.steps import Analysis, Step


def _in_words(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " and ".join(filter(None, [", ".join(map(_in_words, value[:-1])), _in_words(value[-1])]))
    # An Ibis column would print its table.
    name = value.get_name() if hasattr(type(value), "get_name") else value
    return f"{name:g}" if isinstance(name, float) else str(name)


def _settings(step: Step) -> dict[str, Any]:
    """The choices that were made, by the caller or by default."""
    own = step.operation.takes("python").items()
    return {name: step.given.get(name) or each.default for name, each in own if each.choices}


def _sentences(step: Step) -> Iterator[str]:
    if isinstance(fit := next(iter(step.fits), None), GlmFit) and step.operation.name == "glm":
        yield f"Its family was {fit.data.family.name}, with the {fit.data.family.link} link."
    yield from (text.format(_in_words(step.given[name])) for name, text in GIVEN.items() if step.has(name))
    yield from (CHOSEN[choice] for choice in _settings(step).items() if choice in CHOSEN)


def _intervals(analysis: Analysis) -> Iterator[str]:
    table = analysis.table
    if {"conf_low", "level", "method"} <= {*table.columns} and analysis.steps[-1].operation.name != "years_lost":
        for level, method in table[["level", "method"]].dropna().drop_duplicates().itertuples(index=False):
            kind = "prediction" if method == "prediction" else "confidence"
            yield f"The {percent(level)} {kind} intervals {INTERVALS.get(method, f'use the method {method}')}."


def _sources(step: Step, methods: set[str]) -> list[str]:
    operation = OPERATIONS["sir"] if step.operation.name == "cohort_sir" else step.operation
    used = methods | {*filter(step.has, step.given)} | ({*_settings(step).values()} & {"efron"})
    used |= {*re.findall(r"(\w+)\s*\(", str(step.given.get("formula", "")))}
    return [source for source in operation.references if source not in CITED_FOR or used & {*CITED_FOR[source].split()}]


def methods_of(analysis: Analysis) -> tuple[str, list[str]]:
    """The paragraph, and the references that its numbers stand for."""
    methods = {*analysis.table.get("method", [])}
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
