"""The choice of a solver."""

from __future__ import annotations

import numpy as np

from sqlepi.models.absorbing_solver import AbsorbingSolver
from sqlepi.models.data import Data
from sqlepi.models.excess_solver import ExcessSolver
from sqlepi.models.solver import Blocks, Solution, Solver


def solve(data: Data, blocks: Blocks, width: int, max_iterations: int) -> Solution:
    """The fit of the `blocks`, which are those of `data` or have some of its columns."""
    problem = blocks, width, data.family, data.totals, max_iterations
    # A trial step may overflow; its loss is then not finite, and it is halved.
    with np.errstate(all="ignore"):
        if data.absorbed is not None:
            return AbsorbingSolver(data.absorbed.events, *problem).solve()
        return (ExcessSolver if data.outcome.has_background else Solver)(*problem).solve()
