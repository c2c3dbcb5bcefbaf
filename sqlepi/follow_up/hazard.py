"""The cumulative hazard of reference rates along each line: the twin of sql/follow_up/lines.sql and hazard.sql."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sqlepi.follow_up.axes import Axis
from sqlepi.follow_up.classes import calendar_class
from sqlepi.follow_up.clock import Clock
from sqlepi.follow_up.times import TOLERANCE


@dataclass(frozen=True)
class Lines:
    """Classes of births, each with its number and a birth that stands for it, on the clock."""

    ages: Axis
    periods: Axis
    classes: Axis
    clock: Clock
    numbers: np.ndarray
    births: np.ndarray

    @classmethod
    def of_all_births(cls, ages: Axis, periods: Axis, classes: Axis, clock: Clock) -> Lines:
        births = np.append(classes.first - 1, classes.cuts)
        return cls(ages, periods, classes, clock, np.arange(len(births)), births)

    @classmethod
    def of_days(cls, ages: Axis, periods: Axis, classes: Axis, clock: Clock, first: float, last: float) -> Lines:
        """For calendar dates, whose classes never end. Both parts of the number only grow, so their sum will do."""
        days = np.arange(np.floor((first - 1970) * 365.25), (last - 1970) * 365.25)
        born = clock.readings(1970 + days / 365.25)
        numbers = np.searchsorted(classes.cuts, born + TOLERANCE, side="right") + calendar_class(born, ages)
        distinct, firsts = np.unique(numbers.astype(np.int64), return_index=True)
        return cls(ages, periods, classes, clock, distinct, born[firsts])

    @property
    def places(self) -> int:
        return self.ages.size + self.periods.size + 1

    def _cells(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """By class and place: the bands of age and period, whether it opens a period, and the age or time then."""
        ages, periods, clock, born = self.ages, self.periods, self.clock, self.births[:, None]
        starts = self.classes.edges[np.searchsorted(self.classes.cuts, born + TOLERANCE, side="right")]
        # Where a birthday falls on the start of a period, the period comes first.
        periods_begun = np.searchsorted(periods.cuts, starts + ages.cuts + TOLERANCE, side="right")
        is_birthday = np.zeros((len(born), self.places), bool)
        np.put_along_axis(is_birthday, np.arange(1, ages.size + 1) + periods_begun, True, axis=1)
        age = is_birthday.cumsum(axis=1)
        period = np.arange(self.places) - age
        birthday = np.append(0, ages.cuts)[age]
        if clock.calendar:
            birthday = clock.times(born + birthday) - clock.times(born)
        opening = np.append(0, clock.times(periods.cuts) - periods.first)[period]
        return age, period, ~is_birthday, np.where(is_birthday, birthday, opening)

    def table(self, chosen: np.ndarray | None = None, **rates: np.ndarray) -> pa.Table:
        """The _epi_key of each class, group and place, and for each of the `rates` its value, NAME_alpha and NAME_beta.

        Rates are by group and by band of age and period. The running sums are exact where a rate stays at 0.
        Some lines may be `chosen`, by their first key over `places`. They also say when each cell is reached and left.
        """
        groups = len(next(iter(rates.values())))
        if chosen is None:
            classes, group = np.divmod(np.arange(len(self.numbers) * groups), groups)
        else:
            classes, group = np.searchsorted(self.numbers - self.numbers[0], chosen // groups), chosen % groups
        age, period, opens_period, reached = (each[classes] for each in self._cells())
        lines = (self.numbers[classes] - self.numbers[0]) * groups + group
        columns = {"_epi_key": lines[:, None] * self.places + np.arange(self.places)}
        for name, by_cell in rates.items():
            along = by_cell[group[:, None], age, period]
            rise = np.diff(along, prepend=along[:, :1])
            columns[name] = along
            columns[f"{name}_alpha"] = np.cumsum(-rise * reached, axis=1)
            columns[f"{name}_beta"] = np.cumsum(rise * opens_period, axis=1)
        if chosen is not None:
            columns |= {"_epi_reached": reached, "_epi_opens_period": opens_period * 1.0}
            columns |= {"_epi_left": np.roll(reached, -1, 1), "_epi_ends_period": np.roll(opens_period, -1, 1) * 1.0}
        return pa.table({name: values.ravel() for name, values in columns.items()})
