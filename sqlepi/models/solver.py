"""Iteratively reweighted least squares over blocks of rows.

Two kinds of maximum are not ordinary. One at infinity (separation) is proved by a direction that moves only rows
with no events, or only events, towards their limit; those rows are then set aside and the rest is fitted. One on
the edge of valid rates or risks is approached from inside, by pulling the responses ever less off that edge.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sqlepi.errors import SqlepiError
from sqlepi.models.data import Block, Totals
from sqlepi.models.expressions import Array
from sqlepi.models.families import Family
from sqlepi.models.matrices import Matrix, dense, inverse_root, newton_step, only_columns, products
from sqlepi.models.rank import span

Blocks = Callable[[], Iterable[Block]]
_PULLS = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)
_SETTLED = 1e-20  # The weighted mean square of the next step in the linear predictor.
_HALVINGS = 50
_NOTHING: Matrix = 0  # The start of a sum, which is to be as dense or sparse as its terms.


class NoValidStartError(SqlepiError):
    """No coefficients give every row a valid mean."""


@dataclass(frozen=True)
class Groups:
    """The absorbed groups' intercepts, and the mean design of each, weighted by the rows' fitted events."""

    intercepts: Array
    centres: Array


@dataclass(frozen=True)
class Solution:
    """`beta` is the finite part of the estimate. It goes to infinity along each of `escapes` in turn."""

    beta: Array
    root: Array  # The inverse information is root @ root.T.
    kept: Array
    aliasing: Array
    undetermined: Array
    escapes: list[Array]
    deviance: float
    pearson: float
    mean_deviance: float
    iterations: int
    converged: bool
    boundary: bool
    groups: Groups | None = None
    freedoms: Array | None = None  # Under a penalty, each coefficient's effective degrees of freedom.

    @property
    def rank(self) -> int:
        return int(self.kept.sum()) + (0 if self.groups is None else len(self.groups.intercepts))

    @property
    def freedom(self) -> float:
        """The rank, less what a penalty takes."""
        return self.rank if self.freedoms is None else self.rank - float((self.kept - self.freedoms).sum())


def escaping(x: Matrix, escapes: list[Array], least: float = 0.01) -> Array:
    """For each row, -1 or 1 if its linear predictor is infinite, and otherwise 0."""
    side = np.zeros(x.shape[0])
    for direction in escapes:
        moved = x @ direction
        side = np.where((side == 0) & (abs(moved) > least), np.sign(moved), side)
    return side


class Solver:
    def __init__(self, blocks: Blocks, width: int, family: Family, totals: Totals, max_iterations: int) -> None:
        self.everything, self.width, self.family, self.totals = blocks, width, family, totals
        self.escapes: list[Array] = []
        self.full = self.span = span(lambda: (block.x for block in blocks()), width)
        self.average = totals.response / totals.weight
        self.typical = self.average if family.variance(np.array(self.average)) > 0 else 0.5
        self.scale = totals.weight * float(family.variance(np.array(self.typical)))
        self.iterations, self.max_iterations = 0, max_iterations
        self._last_information: Matrix = None
        self.penalty: Array | None = None  # Half of this quadratic form is added to the loss.

    def blocks(self) -> Iterator[Block]:
        for block in self.everything():
            yield block.only(escaping(block.x, self.escapes) == 0) if self.escapes else block

    def reduced(self) -> Iterator[Block]:
        return (replace(block, x=self.span.reduce(block.x)) for block in self.blocks())

    def start(self) -> Array:
        """One weighted regression, towards a constant if the link is bounded and else half way to the data."""
        family, target, information = self.family, _NOTHING, _NOTHING
        for block in self.reduced():
            guess = np.full(len(block.y), self.typical) if family.bounded else (block.y + self.typical) / 2
            eta = family.predictor(guess)
            score, curvature = family.slopes(guess if family.bounded else block.y, eta)
            target = target + (block.weight * (curvature * (eta - block.offset) + score)) @ block.x
            information = information + products(block.x, block.weight * curvature, block.x)
        beta = newton_step(information, target)
        return self.make_valid(beta) if family.bounded else beta

    def make_valid(self, beta: Array) -> Array:
        """Maximise the room left by the worst rows, adding rows until none is out of range."""
        low, high = self.family.limits
        unit = self.typical if self.family.link == "identity" else 1
        sides: list[Array] = []
        rooms: list[float] = []
        for _ in range(100):
            before = len(rooms)
            for block in self.reduced():
                for sign, room in ((-1, block.offset - low), (1, high - block.offset)):
                    left = room - sign * (block.x @ beta)
                    worst = [row for row in np.argsort(left)[:50] if left[row] <= 1e-9 * unit]
                    sides += [np.append(sign * dense(block.x[[row]]), 1) for row in worst]
                    rooms += [room[row] / unit for row in worst]
            if len(rooms) == before:
                return beta
            from scipy.optimize import linprog  # Slow to load, and seldom needed.

            bounds = [(None, None)] * len(beta) + [(None, 0.25)]
            best = linprog([0] * len(beta) + [-1], sides, rooms, bounds=bounds)
            if not best.success or best.x[-1] < 1e-7:
                break
            beta = best.x[:-1] * unit
        raise NoValidStartError(
            f"no coefficients give every row a valid mean under the {self.family.link} link. Add an intercept."
        )

    def evaluate(self, beta: Array, pull: float) -> tuple[float, Array, Matrix]:
        """The loss, which is infinite where a mean is invalid, the score and the observed information."""
        family, loss, gradient, information = self.family, 0.0, _NOTHING, _NOTHING
        low, high = family.limits
        for block in self.reduced():
            eta = block.x @ beta + block.offset
            if pull and not ((low < eta) & (eta < high)).all():
                return np.inf, gradient, information
            y = block.y + pull * (self.typical * (family.link == "identity") - block.y) if pull else block.y
            score, curvature = family.slopes(y, eta, observed=True)
            loss += (block.weight * family.loss(y, eta)).sum()
            gradient = gradient + (block.weight * score) @ block.x
            information = information + products(block.x, block.weight * curvature, block.x)
        return loss, gradient, information

    def reduced_form(self, form: Array) -> Array:
        """A quadratic form of the coefficients, as one of those that are fitted."""
        return np.asarray(self.span.basis.T @ (self.span.basis.T @ form).T)

    def penalised(self, beta: Array, pull: float) -> tuple[float, Array, Matrix]:
        loss, gradient, information = self.evaluate(beta, pull)
        if self.penalty is None:
            return loss, gradient, information
        penalty = self.reduced_form(self.penalty)
        return loss + float(beta @ penalty @ beta) / 2, gradient - penalty @ beta, dense(information) + penalty

    def climb(self, beta: Array, pull: float) -> tuple[Array, str]:
        """Newton's method with step-halving. It ends as converged, stopped or separated."""
        loss, gradient, information = self.penalised(beta, pull)
        previous = np.inf
        while np.isfinite(loss):
            step = newton_step(information, gradient)
            if self.family.kind == "gaussian":
                self.iterations += 1
                return beta + step, "converged"
            gain = float(gradient @ step / self.scale)
            if gain < _SETTLED:
                self._last_information = None if self.family.bounded or self.penalty is not None else information
                return beta, "converged"
            # Round-off in a heavy penalty hides the last gains, both from the step and from the loss.
            is_near = self.penalty is not None and gain < 1e-8
            if is_near and gain < 1e-13:
                return beta + step, "converged"
            # Towards a finite maximum the gain falls ever faster; towards infinity, by a constant factor.
            if previous / 20 < gain < 1e-6 and self.family.link != "identity" and self.separate(step):
                return beta, "separated"
            if self.iterations >= self.max_iterations:
                break
            previous, self.iterations = gain, self.iterations + 1
            for _ in range(_HALVINGS):
                trial = self.penalised(beta + step, pull)
                if is_near or trial[0] <= loss + 1e-12 * (abs(loss) + self.scale):
                    break
                step /= 2
            else:
                break
            beta, (loss, gradient, information) = beta + step, trial
        return beta, "stopped"

    def leaving(self, block: Block, moved: Array) -> Array:
        """1 or -1 for the rows that a step has `moved` up or down towards a perfect fit, and otherwise 0."""
        ones = (moved > 0.1) & (block.y == 1) & (self.family.link == "logit")
        return np.asarray(ones * 1.0 - ((moved < -0.1) & (block.y == 0)))

    def separate(self, step: Array) -> bool:
        """Set rows aside if the step, cleared of its effect on all other rows, still takes them to their limit."""
        direction = self.span.basis @ step

        def leaving(block: Block) -> Array:
            return self.leaving(block, block.x @ direction)

        if not any(leaving(block).any() for block in self.blocks()):
            return False
        rest = span(
            lambda: (only_columns(block.only(leaving(block) == 0).x, self.full.kept) for block in self.blocks()),
            self.width,
        )
        free = np.flatnonzero(~rest.kept)
        proof = rest.null @ (direction[free] / rest.null[free, np.arange(len(free))])
        for block in self.blocks():
            sides = leaving(block)
            if (sides * (block.x @ proof) <= 0.02)[sides != 0].any():
                return False
        self.escapes.append(proof)
        self.span = rest
        return True

    def maximise(self, near: Array | None = None) -> tuple[Array, str]:
        """From the solver's own start, unless a point `near` the maximum is known."""
        while True:
            beta, near = self.start() if near is None else near, None
            for pull in _PULLS if self.family.bounded else (0.0,):
                beta, ending = self.climb(beta, pull)
                if ending == "separated":
                    break
            else:
                return beta, ending

    def information(self, beta: Array) -> Matrix:
        """The expected information. Under the canonical links it is the observed one, which the last step had."""
        if self._last_information is not None:
            return self._last_information
        if not self.family.bounded:
            return self.evaluate(beta, 0)[2]
        parts = ((b.x, b.weight * self.family.slopes(b.y, b.x @ beta + b.offset)[1]) for b in self.reduced())
        return sum(products(x, weight, x) for x, weight in parts)

    def groups(self, beta: Array) -> Groups | None:
        return None

    def solve(self, near: Array | None = None) -> Solution:
        beta, ending = self.maximise(near)
        family, groups = self.family, self.groups(beta)
        deviance = mean_deviance = self.totals.within
        pearson, room = 0.0, np.inf
        low, high = family.limits
        for block in self.everything():
            x, side = self.span.reduce(block.x), escaping(block.x, self.escapes)
            offset = block.offset if groups is None else block.offset + groups.intercepts[block.group]
            eta = np.where(side == 0, x @ beta + offset, np.copysign(np.inf, side))
            mean = family.mean(eta) + block.background
            variance = family.variance(mean)
            deviance += float(block.weight @ family.deviance(block.y, mean))
            mean_deviance += float(block.weight @ family.deviance(block.y, np.array(self.average)))
            pearson += ((block.weight * (block.y - mean) ** 2 + block.squares) / variance)[variance > 0].sum()
            if family.bounded:
                room = np.minimum((eta - low) / self.typical, high - eta)[side == 0].min(initial=room)
        null, information = self.span.null, self.information(beta)
        root = inverse_root(
            information if self.penalty is None else dense(information) + self.reduced_form(self.penalty)
        )
        root = root if self.span.plain else self.span.basis @ root
        return Solution(
            beta=self.span.basis @ beta,
            root=root,
            kept=self.full.kept,
            aliasing=self.full.null,
            undetermined=null[:, self.full.kept[~self.span.kept]],
            escapes=self.escapes,
            deviance=max(float(deviance), 0.0),
            pearson=float(pearson),
            mean_deviance=max(float(mean_deviance), 0.0),
            iterations=self.iterations,
            converged=ending == "converged",
            boundary=bool(room < 1e-6),
            groups=groups,
            freedoms=None if self.penalty is None else self.full.kept - (root * (self.penalty @ root)).sum(axis=1),
        )
