"""The blocks of a convex program in the vector u.

Blocks are scaled so that u, their own values and the objective are all of about size 1. A solver
leaves each block's multipliers in the block.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hilbertfn.core import EPS, Array, ResolutionError

_ZERO_ROW = 1e-14  # a row this much shorter than the typical one is only rounding error
QR_BLOCK = 16  # the number of columns that LAPACK updates at once
_AFAR = 10  # a point that is this much larger than the next one has cost it a digit
_RELAXED = 1e-5  # the factor on a multiplier that has run away


class NoRoom(Exception):
    """The program has no feasible point. The blocks' multipliers show why.

    Attributes:
        u: The solver's last point, if it had one.
    """

    u: Array | None = None


class Solution(NamedTuple):
    """What a solver found.

    Attributes:
        u: The minimiser.
        error: An estimate of its distance from the exact one.
        escape: A direction in which the objective was still falling, if u does not settle.
    """

    u: Array
    error: float
    escape: Array | None = None


class Rows:
    """The constraints lower <= normals @ u <= upper.

    Args:
        normals: A row for each constraint.
        lower: The lower bounds, which may be -inf.
        upper: The upper bounds, which may be inf.
        noise: How far the bounds may be off.
        shares: The importance of each row, such as a quadrature weight. They add up to about 1.

    Attributes:
        weights: The multipliers, positive at an upper bound and negative at a lower one.
    """

    def __init__(
        self,
        normals: Array,
        lower: Array,
        upper: Array,
        noise: Array | float = 0.0,
        shares: Array | None = None,
    ) -> None:
        lengths = np.linalg.norm(normals, axis=1)
        if not np.isfinite(lengths).all():
            raise ResolutionError("an operator's values overflow")
        typical = float(np.median(lengths)) if len(lengths) else 0.0
        is_real = lengths >= _ZERO_ROW * typical
        self.normals = normals if is_real.all() else normals * is_real[:, None]
        self.lower, self.upper, self.lengths = lower, upper, lengths
        self.rounding = 2 * EPS * (lengths + typical) + noise
        self.shares = np.ones(len(lengths)) / len(lengths) if shares is None else shares
        self.weights: Array = np.zeros(len(lengths))

    def sides(self, chosen: Array) -> tuple[Array, Array, Array]:
        """The finite bounds of some rows, as sign * normals[index] @ u <= bound."""
        tops = np.flatnonzero(chosen & np.isfinite(self.upper))
        bottoms = np.flatnonzero(chosen & np.isfinite(self.lower) & (self.lower < self.upper))
        signs = np.repeat([1.0, -1.0], [len(tops), len(bottoms)])
        return np.append(tops, bottoms), signs, np.append(self.upper[tops], -self.lower[bottoms])

    def are_met(self, u: Array) -> bool:
        levels = self.normals @ u
        return not ((levels > self.upper) | (levels < self.lower)).any()

    def support(self) -> float:
        """The largest value of weights @ normals @ u where the constraints hold."""
        used = self.weights != 0
        return float(self.weights[used] @ np.where(self.weights > 0, self.upper, self.lower)[used])


class Smooth(ABC):
    """A smooth convex function of u, with a model of its Hessian.

    As a constraint it reads level(u) <= 0, and has a `multiplier`.
    """

    is_quadratic = False
    multiplier = 0.0
    hessian: Array

    @abstractmethod
    def level(self, u: Array) -> float: ...

    @abstractmethod
    def gradient(self, u: Array) -> Array: ...

    @abstractmethod
    def rounding(self, u: Array) -> float:
        """The rounding error of the level."""

    @abstractmethod
    def root(self) -> Array:
        """An upper triangular R with RᵀR = hessian."""

    @cached_property
    def stiffness(self) -> float:
        """About the norm of the Hessian."""
        return float(np.abs(self.hessian).sum(axis=0).max()) or 1.0

    def relax(self) -> None:
        """Lower a multiplier that has run away, so that it can come down if there is room."""
        self.multiplier *= _RELAXED

    def boost(self, u: Array) -> float:
        """The factor by which Newton's step for the multiplier is expected to fall short."""
        return 1.0

    @abstractmethod
    def follow(self, u: Array, step: Array) -> None:
        """Take note that the solver moves from u to u + step."""


class Round(Smooth):
    """The constraint hypot(‖matrix @ u - center‖, beyond) <= radius + widening @ u.

    Attributes:
        pull: The multiplier of the vector matrix @ u - center.
    """

    is_quadratic = True

    def __init__(
        self,
        matrix: Array,
        center: Array,
        beyond: float,
        radius: float,
        widening: Array | None = None,
    ) -> None:
        self.matrix, self.center, self.beyond = matrix, center, beyond
        self.radius, self.widening = radius, widening
        self.pull: Array = np.zeros(len(center))
        self._point: Array = np.empty(0)

    def offset(self, u: Array) -> Array:
        if not np.array_equal(u, self._point):
            self._point, self._offset = u, self.matrix @ u - self.center
        return self._offset

    def follow(self, u: Array, step: Array) -> None:
        # Computed afresh, the offset would have a new rounding error, which the large multiplier
        # of a small ball would magnify. After a step from afar, the old error is the larger one.
        if np.linalg.norm(u) <= _AFAR * np.linalg.norm(u + step):
            self._offset, self._point = self.offset(u) + self.matrix @ step, u + step

    def distance(self, u: Array) -> float:
        return math.hypot(np.linalg.norm(self.offset(u)), self.beyond)

    def level(self, u: Array) -> float:
        distance = self.distance(u)
        return (distance - self.radius) * (distance + self.radius) / 2

    def gradient(self, u: Array) -> Array:
        return self.offset(u) @ self.matrix

    def rounding(self, u: Array) -> float:
        size = self.radius + float(np.linalg.norm(self.center))
        return 2 * EPS * size * max(self.distance(u), self.radius)

    def boost(self, u: Array) -> float:
        ratio = self.distance(u) / self.radius
        return max(2 * ratio**2 / (ratio + 1), 0.5)

    @cached_property
    def hessian(self) -> Array:  # type: ignore[override]
        return self.matrix.T @ self.matrix

    @cached_property
    def stiffness(self) -> float:
        M = self.matrix  # both of its Gram matrices have the same norm, so the smaller will do
        gram = M @ M.T if len(M) < M.shape[1] else self.hessian
        return float(np.abs(gram).sum(axis=0).max(initial=0)) or 1.0

    @cached_property
    def _triangle(self) -> Array:
        return triangle(self.matrix)

    def root(self) -> Array:
        return self._triangle


@dataclass(eq=False)
class Hinges:
    """The sum of prices * max(normals @ u - offsets, 0).

    Attributes:
        weights: The multipliers. In the objective they lie between 0 and the prices.
    """

    normals: Array
    offsets: Array
    prices: Array

    def __post_init__(self) -> None:
        self.weights: Array = np.zeros(len(self.prices))


@dataclass(eq=False)
class Nodal:
    """At each of n points, a smooth convex function of k values, which are `matrices` @ u.

    Attributes:
        matrices: An array of the shape (k, n, len(u)).
        derivatives: The map from values of the shape (k, n) to the n functions' values, their
            gradients (k, n) and their Hessians (k, k, n). They are not finite outside the domain.
        not_convex: The error to raise if the function of some points is not convex at `values`.
        shares: The importance of each point.
        limit: The size of the values beyond which the functions explode, as exp does.
        weights: The multipliers, if the functions are constrained to be at most 0.
        slopes: The gradients at the solution, times the multipliers.
    """

    matrices: Array
    derivatives: Callable[[Array], tuple[Array, Array, Array]]
    not_convex: Callable[[Array, Array], Exception]
    shares: Array
    limit: float = math.inf
    weights: Array = field(init=False)
    slopes: Array = field(init=False)


@dataclass(eq=False)
class Cost:
    """A sum of convex functions. It is the objective, or else constrained to be at most 0.

    Attributes:
        linear: The coefficients of u.
        constant: A number.
        squares: Pairs (M, c), each of which adds ‖M @ u - c‖² / 2.
        hinges: Piecewise linear summands.
        integrals: Summands that add up their functions at all points.
        functions: Any other smooth summands.
        multiplier: That of the constraint, or 1 for the objective.
    """

    linear: Array
    constant: float = 0.0
    squares: list[tuple[Array, Array]] = field(default_factory=list)
    hinges: list[Hinges] = field(default_factory=list)
    integrals: list[Nodal] = field(default_factory=list)
    functions: list[Smooth] = field(default_factory=list)
    multiplier: float = 1.0


@dataclass(eq=False)
class Program:
    """Minimise `objective` under the constraints, starting from `guess`.

    If `target` is set, the objective is instead ‖u - target‖² / 2, and this is a projection.

    Attributes:
        rows: Linear constraints.
        curved: Balls and other smooth constraints.
        levels: Smooth constraints at many points.
        budgets: Costs that must be at most 0.
        room: How far the solution may be from the guess.
        is_flat: Whether the minimisers are likely to form an unbounded set.
    """

    guess: Array
    objective: Cost
    target: Array | None = None
    rows: list[Rows] = field(default_factory=list)
    curved: list[Smooth] = field(default_factory=list)
    levels: list[Nodal] = field(default_factory=list)
    budgets: list[Cost] = field(default_factory=list)
    room: float = 1.0
    is_flat: bool = False


def triangle(matrix: Array) -> Array:
    """The R of a QR factorisation."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))
