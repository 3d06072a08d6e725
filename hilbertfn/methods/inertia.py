"""Extrapolation from earlier iterates."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

from hilbertfn._base import Element, count, positive
from hilbertfn.methods.parameters import Parameter, Range, Schedule, describe, unproved
from hilbertfn.methods.state import State
from hilbertfn.spaces.base import Space


class Inertia(ABC):
    _depth: int

    @abstractmethod
    def _factors(self, n: int, H: Space, points: Sequence[Element]) -> list[float]:
        """The factor of each difference of neighbours in `points`, newest first."""

    def _check_plain(self) -> None:  # noqa: B027
        """Warn if the factors are too large for a scheme that does not project."""

    def _prepare(self, start: State, past: Sequence[Element]) -> Callable[[State], State]:
        """The map from each iterate, in turn, to its extrapolated point."""
        system = start._system
        earlier = [State(system, 0, x, x) for x in past[::-1][: self._depth]]
        recent = deque(earlier, maxlen=self._depth + 1)

        def extrapolate(x: State) -> State:
            recent.appendleft(x)  # until it is full, the missing differences are zero
            factors = self._factors(x.n, system.space, [state.x for state in recent])
            if len(recent) == 1 or not any(factors):
                return x

            def combine(points: list[Element]) -> Element:
                y = points[0]
                for factor, (newer, older) in zip(factors, pairwise(points), strict=False):
                    y = y + factor * (newer - older) if factor else y
                return y

            return x._extrapolated(list(recent), combine)

        return extrapolate


class _Scheduled(Inertia):
    def __init__(self, factors: Iterable[Schedule]) -> None:
        self.factors = [Parameter(factor, f"inertia[{k}]") for k, factor in enumerate(factors)]
        self._depth = len(self.factors)

    def _factors(self, n: int, H: Space, points: Sequence[Element]) -> list[float]:
        return [factor(n) for factor in self.factors]

    def _check_plain(self) -> None:
        total = sum(abs(factor.constant or 0) for factor in self.factors)
        if total >= 1:
            fact = f"the sizes of the inertial factors add up to {total:g}"
            unproved(fact, "that sum is below 1, or the scheme is Hybrid or Shrinking")

    def __repr__(self) -> str:
        return repr(tuple(self.factors))


class BoundedInertia(Inertia):
    r"""One factor, $\min(\beta, \varepsilon_n / \max(d, d^2))$ with $d = \|x_n - x_{n-1}\|$.

    Conditions: $\beta < 1$, and $\varepsilon_n = o(\alpha_n)$ for the anchor's weight
    $\alpha_n$. Source: relaxed (3.7), with the largest factor that it allows.
    """

    _depth = 1

    def __init__(self, beta: Schedule, epsilon: Schedule) -> None:
        self._beta = Parameter(beta, "beta", Range(0, proved_below=1, condition="0 <= beta < 1"))
        self._epsilon = Parameter(
            epsilon, "epsilon", Range(0, proved_below=1, condition="epsilon < 1")
        )
        if self._epsilon.constant:
            unproved("epsilon is constant", "epsilon(n) vanishes faster than the anchor's weight")

    def _factors(self, n: int, H: Space, points: Sequence[Element]) -> list[float]:
        d = H.norm(points[0] - points[-1])
        return [min(self._beta(n), self._epsilon(n) / max(d, d * d)) if d else 0.0]

    def __repr__(self) -> str:
        return describe(self, self._beta, self._epsilon)


class SummableInertia(Inertia):
    r"""`depth` equal factors $(n + 1)^{-1-\delta} / (1 + \sum_j \|x_{n+1-j} - x_{n-j}\|^2)$.

    They make the inertial terms summable. Source: proximal, Remark 3.4.
    """

    def __init__(self, depth: int = 1, delta: float = 1.0) -> None:
        self._depth, self._delta = count(depth, "depth", at_least=1), positive(delta, "delta")

    def _factors(self, n: int, H: Space, points: Sequence[Element]) -> list[float]:
        motion = sum(H.norm(newer - older) ** 2 for newer, older in pairwise(points))
        return [(n + 1) ** (-1 - self._delta) / (1 + motion)] * self._depth

    def __repr__(self) -> str:
        return describe(self, self._depth, self._delta)


def as_inertia(inertia: Any) -> Inertia:
    if isinstance(inertia, Inertia):
        return inertia
    return _Scheduled(factors_of(inertia))


def factors_of(inertia: Any) -> tuple[Any, ...]:
    """A tuple of factors, from several, one or none."""
    if inertia is None:
        return ()
    return tuple(inertia) if isinstance(inertia, Iterable) else (inertia,)
