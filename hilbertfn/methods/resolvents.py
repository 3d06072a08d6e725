"""Implicit steps."""

from collections.abc import Callable, Sequence
from typing import Any

from hilbertfn._base import Element, count, require_callable
from hilbertfn.methods.monotone import resolvent_move
from hilbertfn.methods.state import State
from hilbertfn.methods.steps import Move, Step
from hilbertfn.sets.base import ConvexSet


class Resolvent(Step):
    r"""The z with $z + \sum_i A_i^* r_i(A_i z) = y$.

    It has no size to choose. The equation is solved in closed form where there is one, by
    conjugate gradients if it is affine, and otherwise by a safeguarded secant iteration.
    A run whose inner solve fails ends as "stalled", and says so.

    Conditions: cocoercive residuals. Source: proximal (2), cyclic (1.1).
    """

    def _move(self, start: State) -> Move:
        everything = range(len(start._system.constraints))
        return lambda y: _solve(y, everything)

    def __repr__(self) -> str:
        return "Resolvent()"


class CyclicResolvent(Step):
    r"""The z with $z + A_i^* r_i(A_i z) = y$, for the one constraint $i = c(n)$.

    Conditions: every constraint comes up again within a bounded number of steps.
    Source: cyclic (3.4).

    Args:
        control: The function c, from n to a constraint's position; n mod N by default.
    """

    def __init__(self, control: Callable[[int], int] | None = None) -> None:
        if control is not None:
            require_callable(control, "control")
        self._control = control

    def _move(self, start: State) -> Move:
        number = len(start._system.constraints)
        return lambda y: _solve(y, [self._choose(y.n, number)])

    def _choose(self, n: int, number: int) -> int:
        if self._control is None:
            return n % number
        k = count(self._control(n), f"control({n})")
        if k >= number:
            raise ValueError(f"control({n}) is {k}, but the constraints are 0 to {number - 1}")
        return k

    def __repr__(self) -> str:
        return "CyclicResolvent()"


def _solve(y: State, positions: Sequence[int]) -> Element:
    system = y._system
    H = system.space
    if len(positions) == 1:
        k = positions[0]
        Q: Any
        A, Q, _ = system.constraints[k]
        if k in system.pull_backs:
            a = system.pull_backs[k]
            return (Q._excess(H.inner(a, y.x)) / (1 + H.inner(a, a))) * a
        if isinstance(Q, ConvexSet) and A._scalar is not None:
            return (A._scalar / (1 + A._scalar**2)) * Q._residual(y._image(k))

    terms = [
        (system.constraints[k].operator, system.constraints[k].condition._relaxed(y._image(k)))
        for k in positions
    ]

    def G(z: Element) -> Element:
        first, *rest = (A._backward(Q._residual(A._forward(z))) for A, Q in terms)
        return sum(rest, first)

    return resolvent_move(H, G, y.x, affine=all(Q._affine for _, Q in terms))
