"""L²[a, b], with function objects as elements."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.polynomial import Legendre

from hilbertfn._base import EPS, Array, ResolutionError, interval, weighted_norm
from hilbertfn.functions import calculus, construct
from hilbertfn.functions.coarsen import coarsen
from hilbertfn.functions.function import Function
from hilbertfn.functions.kernel import KernelIntegral
from hilbertfn.functions.mesh import Mesh, Pieces, describe, refine, union
from hilbertfn.functions.panel import ORDER
from hilbertfn.functions.sampling import Vectorized
from hilbertfn.spaces.base import Block
from hilbertfn.spaces.euclidean import ArrayBlock
from hilbertfn.spaces.pointwise import IntervalSpace, Kernel, Map


class L2(IntervalSpace):
    r"""Functions on [a, b] with $\langle x, y \rangle = \int_a^b x(t)\, y(t)\, w(t)\, dt$.

    Args:
        a: The interval's start.
        b: Its end.
        weight: A positive, integrable function w; 1 by default.
    """

    def __init__(self, a: float = 0, b: float = 1, weight: Any = None) -> None:
        self.interval = interval(a, b)
        # The root of an integrable weight is in L², even where the weight itself is not.
        self._root = None if weight is None else _weight_root(weight, self.interval)

    @property
    def t(self) -> Function:
        """The function t ↦ t."""
        return construct.variable(self.interval)

    def __call__(self, f: Any, breakpoints: Any = ()) -> Function:
        """Make a function from a number, a callable (for arrays or single points) or a Chebfun.

        `breakpoints` marks features that sampling would miss: spikes narrower than about
        1e-4 of the interval.
        """
        x = construct.as_function(f, self.interval, breakpoints)
        if not np.isfinite(x._values).all():
            raise ValueError(f"an element of {self!r} must be finite, but this one overflowed")
        return x

    def from_samples(self, t: Any, values: Any, degree: int = 3) -> Function:
        """The spline of the given degree through `values` at the points `t`."""
        return construct.from_samples(t, values, degree, self.interval)

    def inner(self, x: Any, y: Any) -> float:
        x, y = self._element(x), self._element(y)
        mesh, weights = self._quadrature(x._mesh if x._mesh is y._mesh else union(x._mesh, y._mesh))
        return float(np.vdot(weights * x._on(mesh), y._on(mesh)))

    def norm(self, x: Any) -> float:
        x = self._element(x)
        mesh, weights = self._quadrature(x._mesh)
        return weighted_norm(x._on(mesh), weights)

    def zero(self) -> Function:
        return construct.constant(0.0, self.interval)

    def block(self, elements: Iterable[Function] = ()) -> Block:
        return _FunctionBlock(self, list(elements))

    def random(self, rng: np.random.Generator) -> Function:
        mesh = Mesh(self.interval).bisect(np.array([0]))
        values = Legendre(rng.standard_normal(12), self.interval)(mesh.nodes)
        return Function(mesh, values, EPS * Pieces(mesh, values).norm())

    def _quadrature(self, mesh: Mesh) -> tuple[Mesh, Array]:
        """A mesh that also resolves the weight, and the quadrature weights on it."""
        if self._root is None:
            return mesh, mesh.weights
        mesh = union(mesh, self._root._mesh)
        return mesh, mesh.weights * self._root._on(mesh) ** 2

    def _element(self, x: Any) -> Function:
        return x if type(x) is Function and x._mesh.interval == self.interval else self(x)

    def _settle(self, x: Function) -> Function:
        # Error estimates would otherwise compound from iterate to iterate, until they
        # passed real detail off as noise.
        return Function(x._mesh, x._values) if x._error or x._formula else x

    def _compact(self, x: Function, previous: Function) -> Function:
        return x if x._mesh is previous._mesh else Function(*coarsen(x._pieces))

    def _clip(self, x: Function, lower: Any, upper: Any) -> Function:
        return x.clip(lower, upper)

    def _supremum(self, x: Function) -> float:
        return x.max()

    def _integral(self, x: Function) -> float:
        return self.inner(x, 1.0)

    def _antiderivative(self) -> tuple[Map, Map, float | None]:
        backward = partial(calculus.antiderivative, from_right=True)
        norm = 2 * (self.interval[1] - self.interval[0]) / np.pi if self._root is None else None
        return Function.antiderivative, partial(self._weighted_adjoint, backward), norm

    def _integral_operator(self, kernel: Kernel, causal: bool) -> tuple[Map, Map]:
        forward, backward = (
            KernelIntegral(partial(_oriented, kernel, causal, transposed), self.interval)
            for transposed in (False, True)
        )
        return partial(_through_pieces, forward), partial(self._weighted_adjoint, backward)

    def _weighted_adjoint(self, unweighted: Any, y: Function) -> Function:
        if (root := self._root) is None:
            return _through_pieces(unweighted, y)
        # The weight times y need not be in L², so it is formed at the nodes, of panels
        # halved to hold its higher degree.
        mesh = union(y._mesh, root._mesh)
        mesh = mesh.bisect(np.arange(len(mesh)))
        weighted = Pieces(mesh, y._on(mesh) * root._pieces.on(mesh).values ** 2)
        return Function(*unweighted(weighted)) / root / root

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        if not isinstance(other, L2) or self.interval != other.interval:
            return False
        mine, theirs = (self(1) if root is None else root for root in (self._root, other._root))
        return (mine - theirs)._pieces.norm() <= 100 * max(mine.error, theirs.error)

    def __hash__(self) -> int:
        return hash(self.interval)

    def __repr__(self) -> str:
        weight = "" if self._root is None else f", weight of integral {self._integral(self(1)):.6g}"
        return f"L2({describe(self.interval)[1:-1]}{weight})"


def _through_pieces(operation: Any, x: Function) -> Function:
    return Function(*operation(x._pieces))


def _oriented(kernel: Kernel, causal: bool, transposed: bool, t: Array, s: Array) -> Array:
    if transposed:
        t, s = s, t
    return np.where(s < t, kernel(t, s), 0.0) if causal else kernel(t, s)


def _weight_root(weight: Any, ends: tuple[float, float]) -> Function:
    try:
        if callable(weight) and not isinstance(weight, Function):
            values = Vectorized(weight)
            root = construct.as_function(lambda t: np.sqrt(values(t)), ends)
        else:
            root = construct.as_function(weight, ends) ** 0.5
    except ResolutionError as error:
        message = f"the weight must be positive and integrable; for its square root, {error}"
        raise ValueError(message) from error
    if not root._values.any(axis=1).all():
        raise ValueError("the weight must be positive, but is zero on part of the interval")
    return root


class _FunctionBlock:
    """Functions as the rows of a matrix on their common mesh.

    A copy on the mesh of the last argument is kept too, so a run on a fixed mesh never
    interpolates, and a run on changing meshes does not make the block grow.
    """

    def __init__(self, space: L2, functions: list[Function]) -> None:
        self.space = space
        mesh = reduce(union, (x._mesh for x in functions), Mesh(space.interval))
        mesh = space._quadrature(mesh)[0]
        rows = np.reshape([x._pieces.on(mesh).values for x in functions], (-1, len(mesh), ORDER))
        self.own = self.mesh, self.matrix = mesh, self._matrix(rows, mesh)

    def _matrix(self, rows: Array, mesh: Mesh) -> ArrayBlock:
        weights = self.space._quadrature(mesh)[1].ravel()
        return ArrayBlock(rows.reshape(len(rows), weights.size), weights)

    def _align(self, x: Function) -> Array:
        """Move to a mesh that holds `x`, and give its values there."""
        own_mesh, own = self.own
        mesh = union(own_mesh, x._mesh)
        if mesh is own_mesh:
            self.mesh, self.matrix = self.own
        elif mesh is not self.mesh:
            rows = refine(own.rows.reshape(-1, len(own_mesh), ORDER), own_mesh, mesh)
            self.mesh, self.matrix = mesh, self._matrix(rows, mesh)
        return x._on(mesh)

    def inners(self, x: Function) -> Array:
        values = x._values if x._mesh is self.mesh else self._align(x)
        return self.matrix.inners(values.ravel())

    def combine(self, coefficients: Array) -> Function:
        return Function(self.mesh, coefficients.dot(self.matrix.rows).reshape(-1, ORDER))

    def append(self, x: Function) -> None:
        values = self._align(x)
        self.matrix.append(values.ravel())
        self.own = self.mesh, self.matrix
