"""What a table of curves holds: its measure, its labels, and whether it has every step."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sqlepi.catalogue.measures import known_measure
from sqlepi.errors import SqlepiError
from sqlepi.inputs.tables import TableLike
from sqlepi.output.labels import known_covariates
from sqlepi.plots import frames

_ROUND_OFF = 1e-10
_SURVIVAL, _INCIDENCE, _HAZARD = "Survival probability", "Cumulative incidence", "Cumulative hazard"
_STATE, _UNKNOWN = "Probability of being in the state", "Estimate"
_NET, _CRUDE = "Net survival", "Crude probability of death"
_FAILURE = "1 \N{MINUS SIGN} survival probability"
_LIMITS = ["estimate", "conf_low", "conf_high"]


@dataclass(frozen=True)
class Curves:
    """`keys` tell the curves apart. `first` is their value before the first row, or NaN if that is unknown."""

    frame: pd.DataFrame
    keys: list[str]
    measure: str
    first: float
    has_steps: bool  # Otherwise the rows are at set times,
    by_interval: bool  # which may be the ends of intervals from time 0.
    notes: list[str] = field(default_factory=list)

    @property
    def part(self) -> str | None:
        """The column of the causes or states, whose curves are of the same people and add up."""
        name = {_INCIDENCE: "cause", _CRUDE: "cause", _STATE: "state"}.get(self.measure)
        return name if name in self.keys else None

    @property
    def time_label(self) -> str:
        return "Years since diagnosis" if "expected" in self.frame.columns else "Time"

    @property
    def ends_at_one(self) -> bool:
        return self.measure in (_SURVIVAL, _STATE)

    def _changed(self, formula: Callable[[Any], Any], measure: str, *, rising: bool) -> Curves:
        with np.errstate(divide="ignore", invalid="ignore"):
            values = formula(self.frame[_LIMITS]).replace([np.inf, -np.inf], np.nan)
        values.columns = _LIMITS if rising else ["estimate", "conf_high", "conf_low"]
        return replace(self, frame=self.frame.assign(**values), measure=measure)

    def in_form(self, form: str) -> Curves:
        is_survival = self.measure in (_SURVIVAL, _NET)
        name = f"\N{MINUS SIGN}log {self.measure.lower()}" if is_survival else self.measure.lower()
        if form == "plain" or (form == "stacked" and self.part):
            return self
        if form == "failure" and is_survival:
            failure = self._changed(lambda s: 1 - s, f"1 \N{MINUS SIGN} {self.measure.lower()}", rising=False)
            return replace(failure, first=0.0)
        if form == "log-log" and (is_survival or self.measure == _HAZARD):
            logs = self._changed(lambda s: np.log(-np.log(s) if is_survival else s), f"log({name})", rising=False)
            notes = [*self.notes, "Curves run parallel if the hazards are proportional."]
            return replace(logs, first=np.nan, notes=notes)
        needed = "the curves of several causes or states" if form == "stacked" else "curves of survival"
        raise SqlepiError(f"form {form!r} needs {needed}, but the table holds: {self.measure.lower()}.")


def _by_formula(curves: dict[str, pd.DataFrame]) -> list[str]:
    """The measures that the events and the numbers at risk give."""
    formulas: dict[str, Callable[[Any], Any]] = {
        _SURVIVAL: lambda shares: (1 - shares).cumprod(),
        _HAZARD: lambda shares: shares.cumsum(),
        _FAILURE: lambda shares: 1 - (1 - shares).cumprod(),
    }
    return [
        name
        for name, formula in formulas.items()
        if all(np.allclose(c.estimate, formula(c.events / c.at_risk), atol=_ROUND_OFF) for c in curves.values())
    ]


def _measure(frame: pd.DataFrame, curves: dict[str, pd.DataFrame]) -> str:
    """What the table knows, unless the numbers show that it has been changed, as into 1 - survival."""
    if "mean_time" in frame.columns:
        return _STATE
    changes = pd.concat([c.estimate.diff() for c in curves.values()])
    rises, falls = not (changes < -_ROUND_OFF).any(), not (changes > _ROUND_OFF).any()
    is_counted, is_risk = {"events", "at_risk"} <= set(frame.columns), frame.estimate.max() <= 1 + _ROUND_OFF
    fitting, known = _by_formula(curves) if is_counted else [], known_measure(frame)
    plausible = {_SURVIVAL: falls and is_risk, _INCIDENCE: rises and is_risk, _HAZARD: rises}
    if known and (known.name in fitting if fitting else plausible.get(known.name)):
        return known.name
    if is_risk and falls and not is_counted:
        return _SURVIVAL
    # With one cause, the incidence is 1 - survival.
    if "cause" in frame.columns and is_risk and rises and (not fitting or _FAILURE in fitting):
        return _INCIDENCE
    return fitting[0] if fitting else _UNKNOWN


def _interval_measure(frame: pd.DataFrame) -> str | None:
    """The measure of a table that has a row for the end of each interval, and not for each exit."""
    if "effective_at_risk" in frame.columns:
        return _SURVIVAL
    return None if "expected" not in frame.columns else _CRUDE if "cause" in frame.columns else _NET


def _is_at_set_times(curves: dict[str, pd.DataFrame]) -> bool:
    """Whether a table lacks the times at which its curves step, as one made with `times` does."""
    frame = pd.concat(curves.values())
    if "mean_time" in frame.columns:
        gaps = (c.mean_time.diff() - c.estimate.shift() * c.time.diff() for c in curves.values())
        return frame.estimate.isna().any() or any((gap.abs() > 1e-6).any() for gap in gaps)
    if not {"at_risk", "events", "censored"} <= set(frame.columns):
        return False
    leaving = frame.events + frame.censored
    if frame.estimate.isna().any() or (leaving > frame.at_risk).any():
        return True
    if "cause" in frame.columns:
        # Each step is the chance of being free of all causes, which is 1 at first, times the hazard.
        first = frame[frame.time == frame.time[frame.events > 0].min()]
        is_stepwise = np.allclose(first.estimate, first.events / first.at_risk)
    else:
        is_stepwise = any(
            _by_formula({n: c.assign(estimate=c.estimate / unit) for n, c in curves.items()}) for unit in (1, 100)
        )
    return not is_stepwise and bool((leaving == 0).any() or (leaving > 0.05 * frame.at_risk).mean() > 0.5)


def _by_covariates(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Predicted curves, with the covariates that differ in place of `row`, and a note of the others."""
    texts = {name: list(map(frames.value_text, values)) for name, values in known_covariates(frame).items()}
    varying = {name: values for name, values in texts.items() if len(set(values)) > 1} or texts
    labels = list(zip(*varying.values(), strict=True))
    if not frame.row.isin(range(len(labels))).all():
        return frame, []
    held = ", ".join(f"{name} = {values[0]}" for name, values in texts.items() if name not in varying)
    # Rows with the same covariates have the same curve.
    frame = frame[frame.row.isin(list(map(labels.index, labels)))]
    names = [f"source_{name}" if name in frame.columns else name for name in varying]
    covariates = pd.DataFrame([labels[row] for row in frame.row], frame.index, names)
    labelled = pd.concat([covariates, frame.drop(columns="row")], axis=1)
    labelled.attrs = frame.attrs
    return labelled, [f"At {held}."] * bool(held)


def read_curves(t: TableLike) -> Curves:
    frame, notes = frames.as_frame(t, "a survival plot", "time", "estimate"), list[str]()
    frame = frame.assign(**{name: frames.numbers(frame, name) if name in frame else np.nan for name in _LIMITS})
    if "row" in frame.columns:
        frame, notes = _by_covariates(frame)
    by_interval = _interval_measure(frame)
    ends = ("since", "time") if by_interval else ("time",)
    keys = list(itertools.takewhile(lambda name: name not in ends, frame.columns))
    lines = {name: rows.sort_values("time") for name, rows in frames.groups(frame, keys, most=frames.MANY).items()}
    measure = by_interval or _measure(frame, lines)
    has_steps = not (by_interval or _is_at_set_times(lines))
    if not (has_steps or by_interval) and (known := known_measure(frame)):
        measure = known.name
    first = {_SURVIVAL: 1.0, _NET: 1.0, _UNKNOWN: np.nan, _STATE: np.nan}.get(measure, 0.0)
    return Curves(frame, keys, measure, first, has_steps, bool(by_interval), notes)
