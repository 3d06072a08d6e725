"""The operator type and its algebra."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from hilbertfn._base import AccuracyWarning, Element, count, is_number, real, warn
from hilbertfn.operators.krylov import top_eigenvalue
from hilbertfn.spaces.base import Space, UserMap, require_same, require_space
from hilbertfn.spaces.pointwise import IntervalSpace


class Operator(ABC):
    """A bounded linear map from `domain` to `codomain`.

    `A(x)` applies it. `A @ B`, `A + B`, `A - B`, `2 * A`, `A / 3` and `A ** 2` give new operators.
    """

    __array_ufunc__ = None  # makes NumPy scalars defer to __rmul__

    def __init__(self, domain: Space, codomain: Space, norm: float | None = None) -> None:
        self.domain = require_space(domain, "the domain")
        self.codomain = require_space(codomain, "the codomain")
        self._norm = norm
        self._scalar: float | None = None  # c, if this operator is known to be c times I

    @abstractmethod
    def _forward(self, x: Element) -> Element: ...

    @abstractmethod
    def _backward(self, y: Element) -> Element: ...

    def __call__(self, x: Any) -> Element:
        return self._forward(self.domain(x))

    @property
    def adjoint(self) -> Operator:
        r"""The operator $A^*$ with $\langle Ax, y \rangle = \langle x, A^*y \rangle$."""
        return _Adjoint(self)

    def norm(self) -> float:
        r"""The operator norm: a closed form if there is one, else by Lanczos on $A^*A$."""
        if self._norm is None:
            self._norm = self._compute_norm()
        return self._norm

    def _is_pointwise(self) -> bool:
        """Whether this operator is known to multiply by a function."""
        return self._scalar is not None

    def _compute_norm(self) -> float:
        H = self.domain
        if self._is_pointwise() and isinstance(H, IntervalSpace):
            # Its norm is no eigenvalue, so Lanczos would crawl.
            return H._largest_magnitude(self._forward(H(1.0)))
        start = self.domain.random(np.random.default_rng(0))
        top, drift = top_eigenvalue(self.domain, (self.adjoint @ self)._forward, start, 500)
        if drift > 1e-12 * top:
            warn(
                f"the operator norm may be too small by about {drift / top:.0e}, relatively: "
                "its largest singular values are not isolated",
                AccuracyWarning,
            )
        return math.sqrt(max(top, 0.0))

    def __matmul__(self, other: Any) -> Any:
        return _Composition(self, other) if isinstance(other, Operator) else self(other)

    def __add__(self, other: Operator) -> Operator:
        return _Sum(self, other) if isinstance(other, Operator) else NotImplemented

    def __radd__(self, other: Any) -> Operator:
        return self if is_number(other) and other == 0 else NotImplemented  # for sum()

    def __sub__(self, other: Operator) -> Operator:
        return self + -other if isinstance(other, Operator) else NotImplemented

    def __mul__(self, factor: float) -> Operator:
        return _Scaled(real(factor, "an operator's factor (compose with @)"), self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Operator:
        return self * (1 / real(divisor, "an operator's divisor"))

    def __pow__(self, exponent: int) -> Operator:
        n = count(exponent, "an operator's exponent")
        require_same(self.domain, self.codomain, "A ** n needs A to map a space into itself")
        if n <= 1:
            return self if n else Identity(self.domain)
        half = self ** (n // 2)  # halving keeps the nesting shallow
        return half @ half @ self if n % 2 else half @ half

    def __neg__(self) -> Operator:
        return self * -1.0

    def __repr__(self) -> str:
        return f"<{self._name()}: {self.domain!r} -> {self.codomain!r}>"

    def _name(self) -> str:
        return type(self).__name__


class Identity(Operator):
    """The identity on the space `H`."""

    def __init__(self, H: Space) -> None:
        super().__init__(H, H, norm=1.0)
        self._scalar = 1.0

    def _forward(self, x: Element) -> Element:
        return x

    def _backward(self, y: Element) -> Element:
        return y


class MapPair(Operator):
    """An operator given by a map and its adjoint."""

    def __init__(
        self,
        domain: Space,
        codomain: Space,
        forward: Callable[[Element], Element],
        backward: Callable[[Element], Element],
        norm: float | None = None,
    ) -> None:
        super().__init__(domain, codomain, norm)
        self._maps = forward, backward

    def _forward(self, x: Element) -> Element:
        return self._maps[0](x)

    def _backward(self, y: Element) -> Element:
        return self._maps[1](y)


class CustomOperator(MapPair):
    """Your own linear operator. `check_operator` tests that its two maps belong together.

    Args:
        domain: The space it acts on.
        codomain: The space it maps into.
        apply: The map x ↦ Ax.
        adjoint: The map y ↦ A*y, in the inner products of the two spaces.
        norm: Its norm, if you know it.
    """

    def __init__(
        self,
        domain: Space,
        codomain: Space,
        apply: Callable[[Any], Any],
        adjoint: Callable[[Any], Any],
        norm: float | None = None,
    ) -> None:
        maps = UserMap(apply, codomain, "apply"), UserMap(adjoint, domain, "adjoint")
        known = None if norm is None else real(norm, "norm", at_least=0)
        super().__init__(domain, codomain, *maps, known)


class _Adjoint(MapPair):
    def __init__(self, original: Operator) -> None:
        super().__init__(original.codomain, original.domain, original._backward, original._forward)
        self.original, self._scalar = original, original._scalar

    @property
    def adjoint(self) -> Operator:
        return self.original

    def _is_pointwise(self) -> bool:
        return self.original._is_pointwise()

    def _compute_norm(self) -> float:
        return self.original.norm()

    def _name(self) -> str:
        return f"({self.original._name()}).adjoint"


class _Scaled(Operator):
    def __init__(self, factor: float, original: Operator) -> None:
        super().__init__(original.domain, original.codomain)
        self.factor, self.original = factor, original
        self._scalar = None if original._scalar is None else factor * original._scalar

    def _forward(self, x: Element) -> Element:
        return self.factor * self.original._forward(x)

    def _backward(self, y: Element) -> Element:
        return self.factor * self.original._backward(y)

    def _is_pointwise(self) -> bool:
        return self.original._is_pointwise()

    def _compute_norm(self) -> float:
        return abs(self.factor) * self.original.norm()

    def _name(self) -> str:
        return f"{self.factor:g} * {self.original._name()}"


class _Composition(Operator):
    def __init__(self, outer: Operator, inner: Operator) -> None:
        context = "A @ B needs the codomain of B to be the domain of A"
        require_same(inner.codomain, outer.domain, context)
        super().__init__(inner.domain, outer.codomain)
        self.outer, self.inner = outer, inner
        if outer._scalar is not None and inner._scalar is not None:
            self._scalar = outer._scalar * inner._scalar

    def _forward(self, x: Element) -> Element:
        return self.outer._forward(self.inner._forward(x))

    def _backward(self, y: Element) -> Element:
        return self.inner._backward(self.outer._backward(y))

    def _is_pointwise(self) -> bool:
        return self.outer._is_pointwise() and self.inner._is_pointwise()

    def _compute_norm(self) -> float:
        if self.outer._scalar is None and self.inner._scalar is None:
            return super()._compute_norm()
        return self.outer.norm() * self.inner.norm()

    def _name(self) -> str:
        return f"{self.outer._name()} @ {self.inner._name()}"


class _Sum(Operator):
    def __init__(self, first: Operator, second: Operator) -> None:
        require_same(first.domain, second.domain, "A + B needs equal domains")
        require_same(first.codomain, second.codomain, "A + B needs equal codomains")
        super().__init__(first.domain, first.codomain)
        # Flat, so that a sum of thousands does not overflow the stack.
        self.terms: list[Operator] = [*getattr(first, "terms", [first]), second]
        if first._scalar is not None and second._scalar is not None:
            self._scalar = first._scalar + second._scalar
            self._norm = abs(self._scalar)

    def _forward(self, x: Element) -> Element:
        return sum((term._forward(x) for term in self.terms[1:]), self.terms[0]._forward(x))

    def _backward(self, y: Element) -> Element:
        return sum((term._backward(y) for term in self.terms[1:]), self.terms[0]._backward(y))

    def _is_pointwise(self) -> bool:
        return all(term._is_pointwise() for term in self.terms)

    def _name(self) -> str:
        return f"({' + '.join(term._name() for term in self.terms)})"


def require_operator(A: Any, name: str) -> Operator:
    if not isinstance(A, Operator):
        raise TypeError(
            f"{name} must be an operator, not a {type(A).__name__}; "
            "wrap a matrix in Matrix, or a pair of callables in CustomOperator"
        )
    return A
