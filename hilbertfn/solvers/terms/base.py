"""What the solver asks of a term, and what it tells it.

A term is a convex function of y = A x: the indicator of a set, or a summand of the objective. In
each round it adds blocks to a program in coordinates. Afterwards it turns the blocks' multipliers
into an element m of y's space, and measures how well the true y and m fit together.

Multipliers and costs are divided by the setting's `cost_unit`, so their products have no unit.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import numpy as np

from hilbertfn.core import Array, Element
from hilbertfn.discretization.averages import Averages
from hilbertfn.discretization.collocation import Collocation, Purpose, collocate, smoothing_panels
from hilbertfn.discretization.junctions import Junction
from hilbertfn.discretization.survey import Layout
from hilbertfn.operators.base import Identity, Operator
from hilbertfn.operators.blocks import Part
from hilbertfn.piecewise.mesh import Interval, Mesh
from hilbertfn.solvers.programs.program import Cost, Program
from hilbertfn.spaces.base import Space
from hilbertfn.spaces.coordinates import (
    Coordinates,
    Discretization,
    SpanCoordinates,
    by_columns,
    leaves,
)
from hilbertfn.spaces.euclidean import Euclidean
from hilbertfn.spaces.l2.coordinates import SPARE, PanelCoordinates
from hilbertfn.spaces.pointwise import PointwiseSpace
from hilbertfn.spaces.product import factors_of, nested


def is_unbounded(K: Space) -> bool:
    """Whether a space, or one of its factors, has functions on an infinite interval."""
    return any(np.isinf(getattr(H, "interval", 0)).any() for H in factors_of(K))


def ones(K: Space) -> Element:
    """The element whose values are all 1."""
    return nested(K, (H.zero() + 1.0 for H in factors_of(K)))


class Link(NamedTuple):
    """How a term's y comes about: it is `A` x, and also `outer` of its owner's own image.

    The owner is a constraint, or a term that has parts. An `outer` of None is the identity.
    """

    A: Operator
    outer: Operator | None = None

    def then(self, B: Operator | None) -> Link:
        if B is None:
            return self
        A = B if self.A.identity_factor == 1 else B @ self.A
        return Link(A, B if self.outer is None else B @ self.outer)

    def part(self, k: int) -> Link:
        """The link to the k-th factor of a product space."""
        return Link(Part(self.A, k), Part(self.outer or Identity(self.A.codomain), k))

    def inward(self, image: Element) -> Element:
        return image if self.outer is None else self.outer.forward(image)

    def outward(self, multiplier: Element) -> Element:
        return multiplier if self.outer is None else self.outer.backward(multiplier)


class Image(NamedTuple):
    """A x has the coordinates reach * matrix @ u. The matrix's longest column has the length 1."""

    coordinates: Any
    matrix: Array
    reach: float


@dataclass(eq=False)
class Setting:
    """One round's coordinates. The vector u holds those of x, and then the terms' own unknowns.

    Attributes:
        source: The coordinates of the problem's space.
        discretization: Those of the other spaces, and the operators' matrices.
        layout: The panels of each interval.
        scales: For each of the unknown's coordinates, the size that u = 1 stands for.
        guess: A u near the solution.
        cost_unit: A typical value of the objective.
        lumps: By interval, the panels on which a multiplier has a point mass although the
            operator does not smooth. That happens where a bound meets a monotone function.
        may_jump: Whether x may jump where the data do not. A nearest point cannot.
        is_relaxed: Whether the terms look only at the images' parts of low degree.
    """

    source: Coordinates
    discretization: Discretization
    layout: Layout
    scales: Array
    guess: Array
    cost_unit: float = 1.0
    may_jump: bool = False
    is_relaxed: bool = False
    lumps: dict[Interval, Array] = field(default_factory=dict)
    _images: dict[object, Image] = field(default_factory=dict)

    def padded(self, rows: Array) -> Array:
        """Rows on the coordinates of x, with zeros for the terms' own unknowns."""
        missing = len(self.guess) - len(self.scales)
        return np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, missing)]) if missing else rows

    def spread(self, u: Array) -> Array:
        """The entries of u at their places among all of the source's coordinates."""
        coordinates = np.zeros(self.source.size)
        coordinates[self.source.trial] = u[: len(self.scales)]
        return coordinates

    def element(self, u: Array) -> Element:
        return self.source.element(self.spread(self.scales * u[: len(self.scales)]))

    def vector(self, x: Element) -> Array:
        """The u of the projection of x."""
        return self.padded(self.source.coordinates(x)[self.source.trial] / self.scales)

    def row(self, a: Element) -> Array:
        """The row that gives <a, x> from u."""
        return self.padded(self.source.coordinates(a)[self.source.trial] * self.scales)

    def image(self, A: Operator, is_pointwise: bool = True) -> Image:
        """A term that needs no values at points may get its image in the source's own span."""
        stays = isinstance(self.source, SpanCoordinates) and not is_pointwise
        key = id(A) if A.identity_factor is None else (A.identity_factor, stays)
        if key not in self._images:
            coordinates, M = self._matrix(A, stays)
            unit = float(self.scales.max(initial=0)) or 1.0
            M *= self.scales / unit  # in place, since M is new and may have millions of entries
            gain = float(np.linalg.norm(M, axis=0).max(initial=0)) or 1.0
            M /= gain
            self._images[key] = Image(coordinates, self.padded(M), gain * unit)
        return self._images[key]

    def points(self, A: Operator, purpose: Purpose) -> Collocation:
        """Where a pointwise term on A x is enforced."""
        (coordinates, M, reach), K = self.image(A), cast(PointwiseSpace, A.codomain)
        if not (self.is_relaxed and isinstance(coordinates, PanelCoordinates)):
            return collocate(K, coordinates, [M], reach, purpose)[0]
        has_ends = smoothing_panels(coordinates, M) & (purpose == "bound")
        return Averages(K, coordinates, M, reach, _low_degrees(A, coordinates), has_ends)

    def is_low(self, A: Operator, coordinates: Any) -> Array:
        """Which coordinates of A x the relaxed terms look at."""
        return np.concatenate(
            [
                leaf.below(_low_degrees(A, leaf))
                if isinstance(leaf, PanelCoordinates)
                else leaf.trial
                for leaf, _ in leaves(coordinates)
            ]
        )

    def _matrix(self, A: Operator, stays: bool) -> tuple[Any, Array]:
        if stays and A.identity_factor is not None:
            return self.source, A.identity_factor * np.eye(self.source.size)
        target = self.discretization(A.codomain)
        if isinstance(self.source, SpanCoordinates):
            return target, by_columns(A.forward, self.source, target)
        if A.identity_factor is not None:
            M, used = np.zeros((target.size, len(self.scales))), np.flatnonzero(self.source.trial)
            M[used, np.arange(len(used))] = A.identity_factor
            return target, M
        return target, self.discretization.matrix(A)[:, self.source.trial]


def _low_degrees(A: Operator, coordinates: PanelCoordinates) -> Array:
    """On each panel, so many polynomials that A* maps them among those of x, or nearly."""
    degrees = coordinates.degrees
    return degrees if A.identity_factor else np.maximum(degrees - SPARE, (degrees + 1) // 2)


class Support(NamedTuple):
    """A multiplier m, and a number with <m, y> <= bound + the term's cost at y, for every y.

    For a smooth cost, `excess` is how far that is from an equality at the present y, or NaN if
    that is yet to be computed.
    """

    multiplier: Element
    bound: float
    excess: float = 0.0


class Generators(NamedTuple):
    """Some valid multipliers of a term, whose combinations with weights >= 0 are valid too.

    Attributes:
        rows: Their forces on u.
        gaps: By how much each fails to be complementary.
        support: The map from the weights to the combination.
    """

    rows: Array
    gaps: Array
    support: Callable[[Array], Support]


class Term(ABC):
    """A convex function of y = A x. It lasts for a whole run.

    Attributes:
        position: That of its constraint; None in the objective.
        own_unknowns: How many numbers it adds to u.
        own: The row that picks its own unknown from u, if it has one.
        reach: The size of y for a u of size 1.
        is_exact: Whether one product with the adjoint describes each of its constraints exactly,
            so that it needs no coordinates of y.
        is_pointwise: Whether it looks at the values of y at points.
    """

    position: int | None = None
    own_unknowns = 0
    own: Array
    reach = 1.0
    is_exact = False
    is_pointwise = False

    def __init__(self, link: Link) -> None:
        self.link, self.A, self.K = link, link.A, link.A.codomain

    def parts(self) -> list[Term]:
        """The terms that make up this one."""
        return [self]

    def data(self) -> list[Element]:
        """Its elements of y's space, such as a centre."""
        return []

    def functions(self) -> list[Element]:
        """Everything in it whose breakpoints the answer may share."""
        return self.data()

    def data_size(self) -> float:
        """The size that its data suggest for y; 0 if they suggest none."""
        return max(map(self.K.norm, self.data()), default=0.0)

    def span_size(self) -> float:
        """The number of `spanning` elements; inf if finitely many do not suffice."""
        return self.K.n if isinstance(self.K, Euclidean) else math.inf

    def spanning(self) -> Iterable[Element]:
        """Elements that, together with x, span every A* m that this term can give."""
        return (self.A.backward(self.K.as_element(unit)) for unit in np.eye(int(self.span_size())))

    def matrix(self, setting: Setting) -> tuple[Array, float]:
        """A matrix and a factor whose product maps u to y, to compare the unknowns' sizes."""
        return setting.image(self.A)[1:]

    @abstractmethod
    def discretize(self, setting: Setting) -> None:
        """Prepare for a round. What it has learnt in the last one may serve as a guess."""

    @abstractmethod
    def add_to(self, program: Program, cost: Cost) -> None:
        """Add its blocks. A summand goes into `cost`."""

    def tighten(self, u: Array, tolerance: float) -> bool:
        """Take note of the solution u, and prepare any constraints that it shows to be missing.

        Says if there are any. A relative violation below the tolerance is not worth one.
        """
        return False

    @abstractmethod
    def load(self) -> float:
        """The total size of its blocks' multipliers; 0 if it is inactive."""

    @abstractmethod
    def support(self, y: Element) -> Support:
        """Its multiplier, for the true image y of the solution."""

    def fallback_support(self, y: Element) -> Support | None:
        """A multiplier that stays nearer to the blocks' own, to try if stationarity fails."""
        return None

    def point_mass_support(self) -> Support | None:
        """Another reading of the blocks' multipliers, in which all masses are point masses."""
        return None

    def generators(self, u: Array) -> Generators | None:
        """Those from which its multiplier at u may be fitted afresh, if it has any."""
        return None

    def support_along(self, m: Element) -> Support | None:
        """The support of its set for the part of m along which that is bounded, if it knows it."""
        return None

    def can_absorb(self) -> bool:
        """Whether A does not smooth, and `support_along` takes any multiplier."""
        return False

    def absorption_error(self, change: Element) -> float:
        """The error of a nearest point that absorbing this change of the multiplier may hide."""
        return 0.0

    def gap(self, y: Element, support: Support) -> float:
        """By how much y and the multiplier fail to be complementary. It adds to the duality gap."""
        return support.bound - self.K.inner(support.multiplier, y)

    def violation(self, y: Element, size: float) -> tuple[float, Element]:
        """How far y is from the set, on its own scale for a u of this size; and the residual."""
        return 0.0, None

    def junctions(self, u: Array) -> Iterator[tuple[Mesh, Junction]]:
        """The kinks and jumps that the solution has where this term switches."""
        return iter(())

    def active_panels(self) -> Array | None:
        """For each panel, whether its multiplier acts there; None for all of them."""
        return None

    def relax(self) -> None:  # noqa: B027
        """The program had no feasible point, so its multipliers are no guess for the next one."""

    def pins_x(self) -> bool:
        """Whether it decides x alone, with a multiplier that is huge or does not exist."""
        return False

    def hides_errors(self) -> bool:
        """Whether an error of x may escape the conditions of optimality, because A smooths it."""
        return False

    def hidden_error(self, u: Array) -> float:
        """An error of u that shows neither in these conditions nor in u's coefficients."""
        return 0.0

    def look_closer(self, y: Element, support: Support | None) -> bool:
        """A last, more expensive test of what it has assumed. Says if it found something new."""
        return False


class SetTerm(Term):
    """The constraint that y lies in a set, whose `residual_at` measures the violation."""

    def __init__(self, link: Link, residual_at: Callable[[Element], Element]) -> None:
        super().__init__(link)
        self.residual_at = residual_at
        self.known: tuple[Element, Element] = None, None  # a y, and its residual

    def violation(self, y: Element, size: float) -> tuple[float, Element]:
        residual = self.known[1] if self.known[0] is y else self.residual_at(y)
        return self.K.norm(residual) / (self.K.norm(y) + self.reach * size), residual


class CenteredTerm(Term):
    """A term that depends on y only through its offset from a centre."""

    center: Element

    def data(self) -> list[Element]:
        return [self.center]

    def span_size(self) -> float:
        return super().span_size() if self.A.identity_factor is None else 1

    def spanning(self) -> Iterable[Element]:
        return super().spanning() if self.A.identity_factor is None else [self.center]

    def matrix(self, setting: Setting) -> tuple[Array, float]:
        return setting.image(self.A, is_pointwise=False)[1:]


class CostTerm(Term):
    """A weight times a functional of y, in the objective or in a budget.

    Attributes:
        activity: The size of its gradient at the last solution, as a share of the typical one.
    """

    activity = 1.0

    def __init__(self, link: Link, weight: float, atom: Any) -> None:
        super().__init__(link)
        self.weight, self.atom = weight, atom
        self._valued: tuple[Element, float] = None, 0.0  # the last y, and its value

    def data(self) -> list[Element]:
        return [self.atom.center]

    @abstractmethod
    def typical(self, setting: Setting) -> float:
        """The size of the functional's changes, for changes of u of size 1."""

    def note_activity(self, u: Array) -> None:
        """Set `activity`, if its gradient can be far smaller than the typical one."""

    def value(self, y: Element) -> float:
        """The weighted functional, in the user's units."""
        if self._valued[0] is not y:
            self._valued = y, self.weight * self.atom.value(y)
        return self._valued[1]

    def add_to(self, program: Program, cost: Cost) -> None:
        self.cost = cost
        self.add_cost(program)

    @abstractmethod
    def add_cost(self, program: Program) -> None:
        """Add its blocks to `self.cost` and to the program."""

    def discretize(self, setting: Setting) -> None:
        self.setting, self.price = setting, self.weight / setting.cost_unit

    def strength(self) -> float:
        """The factor of the functional in the Lagrangian."""
        return self.cost.multiplier * self.price

    def gap(self, y: Element, support: Support) -> float:
        return self.strength() * self.value(y) / self.weight + super().gap(y, support)


class SmoothCostTerm(CostTerm):
    """Its multiplier is its true gradient, so the two are complementary by construction."""

    def tangent(self, y: Element, m: Element) -> Support:
        """The support for the gradient m at y."""
        return Support(m, self.K.inner(m, y) - self.strength() * self.value(y) / self.weight)

    def gap(self, y: Element, support: Support) -> float:
        return support.excess
