"""Natural cubic splines whose coefficients are their values at the knots."""

from __future__ import annotations

import numpy as np

from sqlepi.models.expressions import Array


class NaturalSpline:
    def __init__(self, knots: Array) -> None:
        from scipy.interpolate import CubicSpline  # Slow to load, and most models have no spline.

        self.knots, self._pieces = knots, CubicSpline(knots, np.eye(len(knots)), bc_type="natural")

    def __call__(self, x: Array) -> Array:
        """A column for each knot. Beyond the outer ones the spline goes straight on."""
        nearest = np.clip(x, self.knots[0], self.knots[-1])
        return np.asarray(self._pieces(nearest) + self._pieces(nearest, 1) * (x - nearest)[:, None])

    def roughness(self) -> Array:
        """The integral of the squared second derivative, as a quadratic form. That derivative is straight in pieces."""
        bends, widths = self._pieces(self.knots, 2), np.diff(self.knots)[:, None]
        starts, ends = bends[:-1], bends[1:]
        mixed = starts.T @ (widths * ends)
        return np.asarray((starts.T @ (widths * starts) + ends.T @ (widths * ends)) / 3 + (mixed + mixed.T) / 6)
