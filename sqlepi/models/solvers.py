"""The choice of a solver."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sqlepi.models.absorbing_solver import AbsorbingSolver
from sqlepi.models.data import Data
from sqlepi.models.excess_solver import ExcessSolver
from sqlepi.models.expressions import Array
from sqlepi.models.smoothing import smoothed
from sqlepi.models.solver import Blocks, Solution, Solver


def solve(data: Data, blocks: Blocks, width: int, max_iterations: int, penalties: Sequence[Array] = ()) -> Solution:
    """The fit of the `blocks`, which are those of `data` or have some of its columns."""
    problem = blocks, width, data.family, data.totals, max_iterations
    # A trial step may overflow; its loss is then not finite, and it is halved.
    with np.errstate(all="ignore"):
        if data.absorbed is None:
            solver = (ExcessSolver if data.outcome.has_background else Solver)(*problem)
        else:
            solver = AbsorbingSolver(data.absorbed.events, *problem)
        return smoothed(solver, list(penalties)) if penalties else solver.solve()
