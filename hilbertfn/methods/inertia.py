"""Extrapolation from earlier iterates."""

from collections.abc import Sequence
from itertools import pairwise

from hilbertfn.kit import (
    Element,
    Inertia,
    Parameter,
    Range,
    Schedule,
    count,
    describe,
    positive,
    unproved,
)
from hilbertfn.spaces.base import Space


class BoundedInertia(Inertia):
    r"""One factor, $\min(\beta, \varepsilon_n / \max(d, d^2))$ with $d = \|x_n - x_{n-1}\|$.

    Conditions: $\beta < 1$, and $\varepsilon_n = o(\alpha_n)$ for the anchor's weight
    $\alpha_n$. Source: Taddele et al. (3.7), with the largest factor that it allows.

    Examples:
        >>> H = hf.Euclidean(1)
        >>> problem = hf.Problem(H, [hf.Ball(H, 0, 1)])
        >>> method = hf.Plain(hf.Gradient(0.5), hf.BoundedInertia(0.5, lambda n: 1 / (n + 1) ** 2))
        >>> hf.solve(problem, [5], method, tol=0, max_iter=2).x.round(9)
        array([1.9375])
    """

    def __init__(self, beta: Schedule, epsilon: Schedule) -> None:
        self._beta = Parameter(beta, "beta", Range(0, proved_below=1, condition="0 <= beta < 1"))
        self._epsilon = Parameter(
            epsilon, "epsilon", Range(0, proved_below=1, condition="epsilon < 1")
        )
        if self._epsilon.constant:
            unproved("epsilon is constant", "epsilon(n) vanishes faster than the anchor's weight")

    def factors(self, n: int, H: Space, points: Sequence[Element]) -> list[float]:
        d = H.norm(points[0] - points[-1])
        return [min(self._beta(n), self._epsilon(n) / max(d, d * d)) if d else 0.0]

    def __repr__(self) -> str:
        return describe(self, self._beta, self._epsilon)


class CappedInertia(Inertia):
    r"""One factor, $\min(\theta, \varepsilon_n / \|x_n - x_{n-1}\|)$.

    Conditions: $\varepsilon_n = o(\alpha_n)$ for the scheme's weight $\alpha_n$; without such
    a weight, $\sum \varepsilon_n < \infty$.
    Source: Tan and Cho, doi 10.1080/00036811.2021.1892080.

    Examples:
        >>> hf.Plain(hf.Tseng(0.5), hf.CappedInertia(0.5, lambda n: 100 / (n + 2) ** 2))
        Plain(Tseng(0.5), CappedInertia(0.5, <function of n>))
    """

    def __init__(self, theta: Schedule, epsilon: Schedule) -> None:
        self._theta = Parameter(theta, "theta", Range(0))
        self._epsilon = Parameter(epsilon, "epsilon", Range(0))
        if self._epsilon.constant:
            unproved("epsilon is constant", "epsilon(n) vanishes faster than the scheme's weight")

    def factors(self, n: int, H: Space, points: Sequence[Element]) -> list[float]:
        d = H.norm(points[0] - points[-1])
        return [min(self._theta(n), self._epsilon(n) / d) if d else 0.0]

    def __repr__(self) -> str:
        return describe(self, self._theta, self._epsilon)


class SummableInertia(Inertia):
    r"""`depth` equal factors $(n + 1)^{-1-\delta} / (1 + \sum_j \|x_{n+1-j} - x_{n-j}\|^2)$.

    They make the inertial terms summable. Source: Huyen, Remark 3.4.

    Examples:
        >>> H = hf.Euclidean(1)
        >>> problem = hf.Problem(H, [hf.Ball(H, 0, 1)])
        >>> method = hf.Plain(hf.Gradient(0.5), hf.SummableInertia(1, delta=1))
        >>> hf.solve(problem, [5], method, tol=0, max_iter=2).x.round(9)
        array([1.95])
    """

    def __init__(self, depth: int = 1, delta: float = 1.0) -> None:
        self.depth, self._delta = count(depth, "depth", at_least=1), positive(delta, "delta")

    def factors(self, n: int, H: Space, points: Sequence[Element]) -> list[float]:
        motion = sum(H.norm(newer - older) ** 2 for newer, older in pairwise(points))
        return [(n + 1) ** (-1 - self._delta) / (1 + motion)] * self.depth

    def __repr__(self) -> str:
        return describe(self, self.depth, self._delta)
