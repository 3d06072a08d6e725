"""The `Functional` type and its algebra."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple, NoReturn

from hilbertfn.core import Element, is_number, real
from hilbertfn.core.arguments import explaining_arguments
from hilbertfn.core.portable import Portable
from hilbertfn.core.subclassing import is_built_in
from hilbertfn.functions.function import Function
from hilbertfn.operators.base import Operator
from hilbertfn.spaces.base import Space, checked_result, require_same, require_space


class NotConvex(TypeError, ValueError):
    """An objective or a constraint is not convex."""


class Functional(Portable):
    r"""A convex function from the space `H` to the numbers.

    `f(x)` is its value. `f + g`, `2 * f`, `f + 1` and `f @ A`, which is $x \mapsto f(Ax)$, give
    new functionals. For your own, subclass this and define `value`, with `gradient`, `prox` or
    both. These must not change their argument.

    Attributes:
        space: `H`.
        lipschitz: A Lipschitz constant of the gradient, or None if none is known.

    Examples:
        >>> class Quartic(hf.Functional):
        ...     def value(self, x):
        ...         return self.space.norm(x) ** 4 / 4
        ...
        ...     def gradient(self, x):
        ...         return self.space.norm(x) ** 2 * x
        >>> H = hf.Euclidean(2)
        >>> f = 4 * Quartic(H) + hf.Linear(H, [1, 0])
        >>> f([0, 2]), f.gradient([0, 2])
        (16.0, array([ 1., 32.]))
    """

    __array_ufunc__ = None  # makes NumPy scalars defer to __rmul__

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        if is_built_in(cls) and "__init__" in vars(cls):
            cls.__init__ = explaining_arguments(cls.__init__)  # type: ignore[method-assign]

    def __init__(self, H: Space) -> None:
        self.space = require_space(H)

    def __call__(self, x: Any) -> float:
        if hasattr(type(x), "under_functional"):  # an expression in unknowns
            return x.under_functional(self)
        return float(self.value(self.space(x)))

    def value(self, x: Element) -> float:
        """The value at an element, which is inf outside the functional's domain."""
        if not self._defines("__call__"):
            raise NotImplementedError(f"{type(self).__name__} needs a method value(x)")
        return self(x)

    def gradient(self, x: Element) -> Element:
        """The gradient at `x`, in the inner product of the space."""
        raise NotImplementedError(f"{type(self).__name__} defines no method gradient(x)")

    def prox(self, x: Element, size: float) -> Element:
        r"""The proximal map: the z that minimises $\text{size} \cdot f(z) + \|z - x\|^2 / 2$."""
        raise NotImplementedError(f"{type(self).__name__} defines no method prox(x, size)")

    @property
    def is_smooth(self) -> bool:
        """Whether `gradient` works throughout the domain."""
        return self._defines("gradient")

    @property
    def has_prox(self) -> bool:
        """Whether `prox` works."""
        return self._defines("prox")

    lipschitz: float | None = None

    def _defines(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Functional, method)

    def expanded(self) -> tuple[list[Summand], float]:
        """This functional as summands and a constant."""
        return [Summand(1.0, self, None)], 0.0

    def __add__(self, other: Any) -> Functional:
        mine, constant = self.expanded()
        if is_number(other):
            return combine(self.space, mine, constant + real(other, "an added constant"))
        if hasattr(other, "residual_at"):
            raise TypeError(
                "a set is not added to a functional: write Problem(H, [C], objective=f)"
            )
        if not isinstance(other, Functional):
            return NotImplemented
        require_same(self.space, other.space, "f + g needs functionals on one space")
        theirs, shift = other.expanded()
        return combine(self.space, mine + theirs, constant + shift)

    __radd__ = __add__

    def __mul__(self, factor: Any) -> Functional:
        if isinstance(factor, Functional):
            raise NotConvex("a product of two functionals is not convex in general")
        factor, (terms, constant) = real(factor, "a functional's factor"), self.expanded()
        if factor < 0:
            terms = [term._replace(atom=term.atom.negated()) for term in terms]
        scaled = [term._replace(weight=abs(factor) * term.weight) for term in terms]
        return combine(self.space, [term for term in scaled if term.weight], factor * constant)

    __rmul__ = __mul__

    def negated(self) -> Functional:
        """The negative of this atom, which is convex only if the atom is linear."""
        raise NotConvex(
            f"a negative multiple of {self.functional_name()} is concave, so it is no objective "
            "to minimise: the factor must not be negative"
        )

    def __truediv__(self, divisor: float) -> Functional:
        return self * (1 / real(divisor, "a functional's divisor"))

    def __neg__(self) -> Functional:
        return self * -1.0

    def __sub__(self, other: Any) -> Functional:
        return self + -other

    def __rsub__(self, other: Any) -> Functional:
        return -self + other

    def __matmul__(self, A: Any) -> Functional:
        if not isinstance(A, Operator):
            raise TypeError(
                f"f @ A needs an operator, not a {type(A).__name__}: wrap a matrix in Matrix, "
                "or write f(x) for a value"
            )
        require_same(A.codomain, self.space, "f @ A needs A to map into the space of f")
        terms, constant = self.expanded()
        composed = (term._replace(operator=_after(term.operator, A)) for term in terms)
        return combine(A.domain, composed, constant)

    def __pow__(self, exponent: Any) -> NoReturn:
        raise TypeError(
            "a functional has no powers: 2 * SquaredDistance(H, y) is the square of Norm(H, y), "
            "and expressions in an Unknown allow others"
        )

    def functional_name(self) -> str:
        """What messages call it."""
        return type(self).__name__

    def __repr__(self) -> str:
        return f"<{self.functional_name()} on {self.space!r}>"


class Summand(NamedTuple):
    """The functional x ↦ weight * atom(operator(x)), where None stands for the identity."""

    weight: float
    atom: Functional
    operator: Operator | None

    def image(self, x: Element) -> Element:
        """The atom's argument."""
        return x if self.operator is None else self.operator.forward(x)

    def pulled_back(self, y: Element) -> Element:
        """The weight times the operator's adjoint of `y`."""
        return self.weight * (y if self.operator is None else self.operator.backward(y))

    def checked(self, result: Any, method: str) -> Element:
        """What a method of the atom gave, which may be a user's."""
        return checked_result(result, self.atom.space, f"{type(self.atom).__name__}.{method}")

    def __str__(self) -> str:
        weight = "" if self.weight == 1 else f"{self.weight:g} * "
        operator = "" if self.operator is None else f" @ {self.operator.operator_name()}"
        return weight + self.atom.functional_name() + operator


def summands(f: Functional) -> tuple[list[Summand], float]:
    """The summands of `f`, whose weights are positive, and its constant.

    An atom that concerns the values of a Sobolev function comes on L², after an `Embedding`.
    """
    return f.expanded()


def combine(H: Space, terms: Iterable[Summand], constant: float = 0.0) -> Functional:
    """The functional on `H` that has these summands."""
    from hilbertfn.functionals.combination import Combination

    return Combination(H, terms, constant)


def _after(outer: Operator | None, inner: Operator) -> Operator | None:
    if inner.identity_factor == 1:
        return outer
    return inner if outer is None else outer @ inner


def as_argument(H: Space, x: Any) -> Element:
    """`x` as an element, with 0 for the zero element. An element is neither copied nor checked."""
    return H(x) if type(x) is not Function and is_number(x) else H.as_element(x)
