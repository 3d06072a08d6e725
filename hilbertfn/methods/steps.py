"""Explicit steps. A step takes the extrapolated point y to a point z nearer the solutions."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hilbertfn._base import EPS, Array, Element, finite_array, weighted_norm
from hilbertfn.methods.cuts import refute
from hilbertfn.methods.parameters import POSITIVE, Parameter, Schedule, describe, unproved
from hilbertfn.methods.sizes import AdaptiveSize, Normalized, Polyak
from hilbertfn.methods.state import State
from hilbertfn.operators.krylov import top_eigenvalue
from hilbertfn.spaces.base import checked_result

Move = Callable[[State], Element]


class Step:
    """A subclass defines one of two views of itself, prepared for one run from `start`."""

    def _target(self, start: State) -> Move:
        """The map from y to z."""
        move = self._move(start)
        return lambda y: y.x - move(y)

    def _move(self, start: State) -> Move:
        """The map from y to y - z, along which the projection schemes cut.

        Near a solution that difference is mostly rounding error, so give it directly if you can.
        """
        target = self._target(start)
        return lambda y: y.x - target(y)


class _UserStep(Step):
    def __init__(self, step: Callable[[State], Element]) -> None:
        self.step = step

    def _target(self, start: State) -> Move:
        def target(y: State) -> Element:
            x = y.x
            y.x = 1.0 * x  # the step may work in place
            try:
                return checked_result(self.step(y), y.problem.space, "the step")
            finally:
                y.x = x

        return target

    def __repr__(self) -> str:
        return getattr(self.step, "__name__", type(self.step).__name__)


def as_step(step: Any) -> Step:
    if isinstance(step, Step):
        return step
    if isinstance(step, AdaptiveSize | type) or not callable(step):
        raise TypeError(
            f"a scheme needs a step, such as Gradient(Polyak(1)), or a function of the state, "
            f"not {step!r}"
        )
    return _UserStep(step)


class _Descent(Step):
    """A step along the weighted gradient."""

    def __init__(self, size: Schedule | AdaptiveSize, weights: Any = None) -> None:
        adaptive = isinstance(size, AdaptiveSize)
        self._size: Any = size if adaptive else Parameter(size, "the step size", POSITIVE)
        self._weights = None if weights is None else positive_weights(weights, "weights")

    def _descent(self, start: State, weights: Array | None) -> Move:
        size, system = self._size, start._system
        shares = np.ones(len(system.constraints)) if weights is None else weights
        self._check_size(start, shares)
        if isinstance(size, Parameter) and size.constant is not None:
            return system.gradient(size.constant * shares)
        H, gradient = system.space, system.gradient(weights)
        if isinstance(size, Parameter):
            return lambda y: size(y.n) * gradient(y)
        fixed_length = isinstance(size, Normalized)

        def adaptive(y: State) -> Element:
            direction = gradient(y)
            length = H.norm(direction)
            residual = y.residual if weights is None else weighted_norm(y.residuals, weights)
            if length < 1e-6 * residual:
                refute(y)
            if fixed_length and residual * residual <= 16 * EPS * length * H.norm(y.x):
                return 0.0 * direction  # it is rounding noise, which must not be stretched
            return size(y.n, residual, length) * direction if length else direction

        return adaptive

    def _check_size(self, start: State, shares: Array) -> None:
        system = start._system
        known = np.array([Q._cocoercivity or np.inf for _, Q, _ in system.constraints])
        if isinstance(self._size, Polyak):
            alpha, least = self._size._alpha.constant, known[shares > 0].min(initial=1)
            if alpha is not None and 2 * least <= alpha < 2:
                condition = f"alpha < 2 g = {2 * least:g}, for residuals of cocoercivity g"
                unproved(f"Polyak's alpha is {alpha:g}", condition)
        elif size := getattr(self._size, "constant", None):
            L = _curvature(start, shares / known)
            if size * L >= 2:
                condition = f"it is below 2 / ||sum of A*A / g||, which is at most {2 / L:.3g}"
                unproved(f"the step size is {size:g}", condition)

    def __repr__(self) -> str:
        return describe(self, self._size)


class Gradient(_Descent):
    r"""$z = y - s \sum_i w_i A_i^* r_i(A_i y)$, over all constraints.

    Conditions: a constant size needs $s < 2 / L$ with $L = \|\sum_i w_i A_i^* A_i / g_i\|$.
    Source: mixed (3.2), pseudocontractive (3.3).

    Args:
        size: A number, a function of n, `Polyak` or `Normalized`.
        weights: One $w_i > 0$ per constraint; all 1 by default.
    """

    def _move(self, start: State) -> Move:
        if self._weights is not None:
            fitted(self._weights, len(start._system.constraints), "constraint")
        return self._descent(start, self._weights)


class CQ(_Descent):
    r"""$z = P_C(y - s \sum_j w_j A_j^* r_j(A_j y))$, over the pairs $(A_j, Q_j)$.

    Several plain sets are projected on in turn. A plain `FixedPoint` applies its map, and a
    `LevelSet` is relaxed at y.

    Conditions: as for `Gradient`, over the pairs. Source: relaxed (1.2), (1.7), (1.16).

    Args:
        size: A number, a function of n, `Polyak` or `Normalized`.
        weights: One $w_j > 0$ per pair; all 1 by default.
    """

    def _target(self, start: State) -> Move:
        descent, plain = self._split(start)

        def target(y: State) -> Element:
            z = y.x - descent(y)
            for C in plain:
                z = C._relaxed(y.x)._enforce(z)
            return z

        return target

    def _pair_weights(self, pairs: int) -> Array:
        return np.ones(pairs) if self._weights is None else fitted(self._weights, pairs, "pair")

    def _split(self, start: State) -> tuple[Move, list[Any]]:
        """The descent over the pairs, and the plain conditions."""
        constraints = start._system.constraints
        weights = np.array([0.0 if plain else 1.0 for _, _, plain in constraints])
        weights[weights > 0] = self._pair_weights(int(weights.sum()))
        return self._descent(start, weights), [C for _, C, plain in constraints if plain]


def positive_weights(weights: Any, name: str) -> Array:
    array = finite_array(weights, name).flatten()
    if (array <= 0).any():
        raise ValueError(f"{name} must be positive, but one is {array.min():g}")
    return array


def fitted(weights: Array, number: int, owner: str) -> Array:
    if len(weights) != number:
        raise ValueError(f"need one weight per {owner}: {number} here, but got {len(weights)}")
    return weights


def _curvature(start: State, shares: Array) -> float:
    """A lower bound for ||sum of share * A*A||, at the cost of three iterations."""
    system = start._system
    terms = [(float(s), A) for s, (A, _, _) in zip(shares, system.constraints, strict=True) if s]
    scalars = sum(s * A._scalar**2 for s, A in terms if A._scalar is not None)
    others = [(s, A) for s, A in terms if A._scalar is None]
    H = system.space
    if not others or H.norm(direction := system.gradient(shares)(start)) == 0:
        return float(scalars)

    def normal(x: Element) -> Element:
        return sum((s * A._backward(A._forward(x)) for s, A in others), scalars * x)

    return top_eigenvalue(H, normal, direction, max_steps=3)[0]
