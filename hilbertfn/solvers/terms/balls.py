"""Terms that concern the distance of y from a centre: balls, ellipsoids, norms and squares."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from hilbertfn.core import EPS, Array, Element
from hilbertfn.discretization.collocation import smoothing_panels
from hilbertfn.sets.balls import Ball, Ellipsoid
from hilbertfn.solvers.programs.program import Cost, Program, Round
from hilbertfn.solvers.terms.base import (
    CenteredTerm,
    CostTerm,
    Link,
    SetTerm,
    Setting,
    SmoothCostTerm,
    Support,
    Term,
)
from hilbertfn.spaces.coordinates import leaves
from hilbertfn.spaces.l2.coordinates import PanelCoordinates

_ROUNDING = 20 * EPS  # of an image, relative to its size and to that of the operator
_STIFF = 100  # a ball's multiplier from which the residual overstates the error of x tenfold


class _Centered(CenteredTerm):
    """The offset y - center, in coordinates."""

    def locate(self, setting: Setting) -> tuple[Array, Array]:
        """The M and c for which the offset's coordinates are reach * (M u - c)."""
        self.coordinates, M, self.reach = setting.image(self.A, is_pointwise=False)
        self._seen = self.coordinates.coordinates(self.center)
        c = self._seen / self.reach
        # A small ball's huge multiplier would turn a row of rounding errors into a force.
        is_real = np.hypot(np.linalg.norm(M, axis=1), c / (np.linalg.norm(c) + 1)) > _ROUNDING
        return (M, c) if is_real.all() else (M * is_real[:, None], c * is_real)

    def unseen(self) -> Element:
        """The part of the centre that the coordinates miss."""
        return self.center - self.coordinates.element(self._seen)

    def pull(self, y: Element, block: Round) -> Element:
        """The block's multiplier, completed by the part of the offset that it does not see.

        The true offset times the multiplier would do in exact arithmetic. But for a small ball
        that factor is huge, and it would magnify the offset's rounding error.
        """
        offset, factor = (1 / self.reach) * (y - self.center), block.multiplier
        unseen = offset - self.coordinates.element(self.coordinates.coordinates(offset))
        if self.K.norm(unseen) < _ROUNDING * (1 + self.K.norm(y) / self.reach):
            factor = 0.0
        seen = self.coordinates.element(block.pull)
        return self.K.as_exact_iterate((1 / self.reach) * (seen + factor * unseen))


class BallTerm(_Centered, SetTerm):
    """‖y - center‖ <= radius."""

    block: Round | None = None

    def __init__(self, link: Link, ball: Ball) -> None:
        super().__init__(link, ball.residual_at)
        self.center, self.radius = ball.center, ball.radius

    def data_size(self) -> float:
        return max(self.K.norm(self.center), self.radius)

    def discretize(self, setting: Setting) -> None:
        (M, c), self._is_relaxed = self.locate(setting), setting.is_relaxed
        if setting.is_relaxed:
            is_low = setting.is_low(self.A, self.coordinates)
            M, c, beyond = M * is_low[:, None], c * is_low, 0.0
        else:
            beyond = self.K.norm(self.unseen()) / self.reach
        self._use(Round(M, c, beyond, self.radius / self.reach))

    def _use(self, block: Round) -> None:
        block.multiplier = self.block.multiplier if self.block else 0.0
        self.block = block

    def add_to(self, program: Program, cost: Cost) -> None:
        assert self.block is not None
        program.curved.append(self.block)

    def relax(self) -> None:
        assert self.block is not None
        self.block.relax()

    def load(self) -> float:
        assert self.block is not None
        return math.hypot(
            np.linalg.norm(self.block.pull), self.block.multiplier * self.block.beyond
        )

    def support(self, y: Element) -> Support:
        assert self.block is not None
        if self._is_relaxed:
            return self.support_along(self.coordinates.element(self.block.pull / self.reach))
        return self.support_along(self.pull(y, self.block))

    def support_along(self, m: Element) -> Any:
        return Support(m, self.K.inner(m, self.center) + self.radius * self.K.norm(m))

    def can_absorb(self) -> bool:
        """A ball with a large multiplier turns a small error of x into a large residual."""
        assert self.block is not None
        leaves_of_y = leaves(self.coordinates)
        return self.block.multiplier > _STIFF and not any(
            smoothing_panels(leaf, self.block.matrix[rows]).all()
            for leaf, rows in leaves_of_y
            if isinstance(leaf, PanelCoordinates)
        )

    def hidden_error(self, u: Array) -> float:
        """From a pull that is not quite normal to the ball, and from the offset's rounding errors.

        The latter count fully where M is as small as 1 / √λ, for the multiplier λ.
        """
        assert self.block is not None
        block = self.block
        root = math.sqrt(block.multiplier)
        askew = np.linalg.norm(block.pull - block.multiplier * block.offset(u))
        return float(askew / max(root, 1) + EPS * np.linalg.norm(u) * root / 2)

    def absorption_error(self, change: Element) -> float:
        """The error e has ‖e‖² + λ ‖M e‖² <= <change, M e>, for the multiplier λ."""
        assert self.block is not None
        M, multiplier = self.block.matrix, self.block.multiplier
        least = np.linalg.svd(M, compute_uv=False)[-1] if len(M) >= M.shape[1] else 0.0
        return self.reach * self.K.norm(change) / max(math.sqrt(multiplier), multiplier * least)


class EllipsoidTerm(BallTerm):
    """<D (y - center), y - center> <= radius², which is a ball for the root of D."""

    def __init__(self, link: Link, ellipsoid: Ellipsoid) -> None:
        SetTerm.__init__(self, link, ellipsoid.as_level_set().residual_at)
        self.center, self.D, self.radius = ellipsoid.form

    def data(self) -> list[Element]:
        return [self.center, self.D.forward(self.center)]

    def data_size(self) -> float:
        return self.K.norm(self.center)

    def span_size(self) -> float:
        return Term.span_size(self) if self.D.identity_factor is None else super().span_size()

    def spanning(self) -> Iterable[Element]:
        return Term.spanning(self) if self.D.identity_factor is None else super().spanning()

    def discretize(self, setting: Setting) -> None:
        if self.D.identity_factor is None:
            self.coordinates, M, self.reach = setting.image(self.A)
            self._seen = self.coordinates.coordinates(self.center)
            values, vectors = np.linalg.eigh(setting.discretization.matrix(self.D))
            top = float(values.max()) or 1.0
            roots = np.sqrt(np.maximum(values / top, 0))[:, None] * vectors.T
            M, c = roots @ M, roots @ self._seen / self.reach
        else:
            (M, c), top = self.locate(setting), max(self.D.identity_factor, EPS**4)
        self._unit = self.reach * math.sqrt(top)
        unseen = (1 / self._unit) * self.unseen()
        beyond = math.sqrt(max(self.K.inner(self.D.forward(unseen), unseen), 0))
        self._use(Round(M, c, beyond, self.radius / self._unit))

    def support(self, y: Element) -> Support:
        assert self.block is not None
        offset = (1 / self._unit) * (y - self.center)
        normal, factor = self.D.forward(offset), self.block.multiplier / self._unit
        reach = self.radius * math.sqrt(max(self.K.inner(normal, offset), 0))
        return Support(factor * normal, factor * (self.K.inner(normal, self.center) + reach))

    def support_along(self, m: Element) -> None:
        return None

    def can_absorb(self) -> bool:
        return False


class NormTerm(_Centered, CostTerm):
    """‖y - center‖, as the radius of a ball, which is its own unknown."""

    own_unknowns = 1

    def __init__(self, link: Link, weight: float, atom: Any) -> None:
        super().__init__(link, weight, atom)
        self.center = atom.center

    def typical(self, setting: Setting) -> float:
        return self.matrix(setting)[1]

    def add_cost(self, program: Program) -> None:
        M, c = self.locate(self.setting)
        self.block = Round(M, c, self.K.norm(self.unseen()) / self.reach, 0.0, self.own)
        program.curved.append(self.block)
        self.cost.linear += self.price * self.reach * self.own

    def load(self) -> float:
        return self.strength() * self.reach

    def support(self, y: Element) -> Support:
        m = self.pull(y, self.block)
        m = (self.strength() / max(self.K.norm(m), self.strength())) * m
        return Support(m, self.K.inner(m, self.center))


class SquaresTerm(_Centered, SmoothCostTerm):
    """‖y - center‖² / 2."""

    def __init__(self, link: Link, weight: float, atom: Any) -> None:
        super().__init__(link, weight, atom)
        self.center = atom.center

    def typical(self, setting: Setting) -> float:
        reach = self.matrix(setting)[1]
        return reach * max(reach, self.data_size())

    def note_activity(self, u: Array) -> None:
        M, c = self.locate(self.setting)
        self.activity = min(math.hypot(*(M @ u - c)) / max(math.hypot(*c), 1.0), 1.0)

    def add_cost(self, program: Program) -> None:
        M, c = self.locate(self.setting)
        root = math.sqrt(self.price) * self.reach
        self.cost.squares.append((root * M, root * c))
        self.cost.constant += self.price * self.K.norm(self.unseen()) ** 2 / 2

    def load(self) -> float:
        return self.strength() * self.reach * max(self.reach, self.data_size())

    def support(self, y: Element) -> Support:
        return self.tangent(y, self.strength() * (y - self.center))

    def can_absorb(self) -> bool:
        if not (self.strength() and isinstance(self.coordinates, PanelCoordinates)):
            return False
        return not smoothing_panels(self.coordinates, self.matrix(self.setting)[0]).any()

    def support_along(self, m: Element) -> Support:
        conjugate = self.K.inner(m, self.center) + self.K.norm(m) ** 2 / (2 * self.strength())
        return Support(m, conjugate, math.nan)

    def gap(self, y: Element, support: Support) -> float:
        if not math.isnan(support.excess):
            return support.excess
        slope = self.strength() * (y - self.center)
        return self.K.norm(support.multiplier - slope) ** 2 / (2 * self.strength())


class DistanceTerm(SquaresTerm):
    """‖x - center‖² / 2 as the whole objective, which makes the program a projection."""

    is_exact = True

    def can_absorb(self) -> bool:
        return False  # its residual is the error of x, which must show

    def add_cost(self, program: Program) -> None:
        program.target = self.setting.vector(self.center)
        self.reach = float(self.setting.scales.max(initial=0)) or 1.0

    def load(self) -> float:
        return self.data_size() / self.reach + EPS

    def support(self, y: Element) -> Support:
        # The cost's unit is reach², which may overflow. No proof needs this support's bound.
        return Support((1 / self.reach) * ((1 / self.reach) * (y - self.center)), math.nan)
