"""L²[a, b], with function objects as elements."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np
from numpy.polynomial import Legendre

from hilbertfn._base import EPS, Array, interval, real, weighted_norm
from hilbertfn.functions import calculus, construct, separable, splines, weights
from hilbertfn.functions.coarsen import coarsen
from hilbertfn.functions.function import Function, clipped, stored
from hilbertfn.functions.kernel import KernelIntegral
from hilbertfn.functions.mesh import Mesh, describe, refine, union
from hilbertfn.functions.panel import ORDER
from hilbertfn.functions.resolve import Root
from hilbertfn.spaces.base import Block
from hilbertfn.spaces.euclidean import ArrayBlock
from hilbertfn.spaces.pointwise import IntervalSpace, Kernel, Map


class L2(IntervalSpace):
    r"""Functions on [a, b] with $\langle x, y \rangle = \int_a^b x(t)\, y(t)\, w(t)\, dt$.

    Args:
        a: The interval's start.
        b: Its end.
        weight: A positive, integrable function w; 1 by default.
        tol: Keep functions only this accurate, relatively, and so smaller. It is for long runs
            whose kinks pile up. By default they have full accuracy.

    >>> H = hf.L2(0, 1)
    >>> round(H.inner(H.t, np.sqrt), 14)
    0.4
    """

    def __init__(
        self, a: float = 0, b: float = 1, weight: Any = None, tol: float | None = None
    ) -> None:
        self.interval = interval(a, b)
        # The root of an integrable weight is in L², even where the weight itself is not.
        self._root = None if weight is None else weights.root_of(weight, self.interval)
        self._tol = 0.0 if tol is None else real(tol, "tol", at_least=0)
        if self._tol > 1e-2:
            raise ValueError(f"tol is a relative error, and at most 0.01, but is {self._tol:g}")

    @property
    def t(self) -> Function:
        """The function t ↦ t."""
        return construct.variable(self.interval)

    def __call__(self, f: Any, breakpoints: Any = ()) -> Function:
        """Make a function from a number, a callable (for arrays or single points) or a Chebfun.

        `breakpoints` marks features that sampling would miss: spikes narrower than 1e-4 of
        the interval.
        """
        root = self._under()
        x = construct.as_function(f, self.interval, breakpoints, root)._realize(root)
        if not np.isfinite(x._values).all():
            raise ValueError(f"an element of {self!r} must be finite, but this one overflowed")
        return self._lean(x) if self._tol and x is not f else x

    def from_samples(self, t: Any, values: Any, degree: int = 3) -> Function:
        """The spline of the given degree through `values` at the points `t`, in any order.

        Samples may reach beyond the interval. Smooth ones may be millions, and noisy ones 16,384.
        """
        return self._lean(stored(*splines.from_samples(t, values, degree, self.interval)))

    def inner(self, x: Any, y: Any) -> float:
        x, y = self._element(x), self._element(y)
        mesh = x._mesh if x._mesh is y._mesh else union(x._mesh, y._mesh)
        if self._root is not None or not type(x._noise) is type(y._noise) is float:
            return weights.checked_inner(x, y, self._root)
        return float(np.vdot(mesh.weights * x._on(mesh), y._on(mesh)))

    def norm(self, x: Any) -> float:
        x = self._element(x)
        if self._root is not None:
            return weights.checked_norm(x, self._root)
        return weighted_norm(x._values, x._mesh.weights)

    def zero(self) -> Function:
        return _zero(self.interval)

    def block(self, elements: Iterable[Function] = ()) -> Block:
        return _FunctionBlock(self, [self._element(x) for x in elements])

    def random(self, rng: np.random.Generator) -> Function:
        mesh = Mesh(self.interval).bisect(np.array([0]))
        values = Legendre(rng.standard_normal(12), self.interval)(mesh.nodes)
        return stored(mesh, values, EPS * float(np.abs(values).max()))

    def _under(self) -> Root | None:
        return None if self._root is None else weights.as_root(self._root)

    def _element(self, x: Any) -> Function:
        if type(x) is not Function or x._interval != self.interval:
            return self(x)
        if x._formula is None or (self._root is None and x._mesh is not None):
            return x
        return x._realize(self._under())

    def _lean(self, x: Function) -> Function:
        """`x` on as few panels as the tolerance allows."""
        if len(x._mesh) == 1:
            return x
        level = None if self._root is None or weights.is_even(self._root) else 0.0
        return stored(*coarsen(x._pieces, self._tol, level=level))

    def _settle(self, x: Function) -> Function:
        # Error estimates would otherwise compound from iterate to iterate, until they
        # passed real detail off as noise.
        if x._formula is not None:
            x = self._element(x)
        elif type(x._noise) is float and x._noise == 0:
            return x
        if type(x._noise) is not float and (
            x._mesh.widths.dot(x._noise) > 1e-11 * x._mesh.length
            or not (self._root is None or weights.is_even(self._root))
        ):  # its small values may matter, so each panel keeps its own scale
            return stored(x._mesh, x._values, EPS * x._pieces.peaks(), None, x._age)
        return stored(x._mesh, x._values, 0.0, None, x._age)

    def _compact(self, x: Function, previous: Function) -> Function:
        x = self._element(x)
        return x if x._mesh is previous._mesh and not x._age else self._lean(x)

    def _clip(self, x: Function, lower: Any, upper: Any) -> Function:
        x = self._element(x)
        if self._tol and x._age >= 4:
            x = self._lean(x)  # before clipping, so that the bounds hold exactly
        return self._element(clipped(x, lower, upper, self._tol))

    def _multiply(self, m: Function, x: Function) -> Function:
        return self._element(m * x)

    def _supremum(self, x: Function) -> float:
        return x.max()

    def _integral(self, x: Function) -> float:
        return self.inner(x, 1.0)

    def _antiderivative(self) -> tuple[Map, Map, float | None]:
        backward = partial(calculus.antiderivative, from_right=True)
        norm = 2 * (self.interval[1] - self.interval[0]) / np.pi if self._root is None else None
        return Function.antiderivative, partial(self._weighted_adjoint, backward), norm

    def _integral_operator(self, kernel: Kernel, causal: bool) -> tuple[Map, Map]:
        general = [
            KernelIntegral(partial(_oriented, kernel, causal, transposed), self.interval)
            for transposed in (False, True)
        ]
        start = union(general[0].mesh, general[1].mesh)
        pair: Any = separable.build(kernel, causal, start)
        forward, backward = [partial(K, tol=self._tol) for K in pair] if pair else general
        return partial(_through_pieces, forward), partial(self._weighted_adjoint, backward)

    def _weighted_adjoint(self, unweighted: Any, y: Function) -> Function:
        if (root := self._root) is None:
            return y._derived(unweighted(y._pieces))
        return weights.divided(unweighted(weights.times_weight(y, root)), root)

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        if not isinstance(other, L2) or self.interval != other.interval:
            return False
        return weights.are_equal(self._root, other._root, self.interval)

    def __hash__(self) -> int:
        return hash(self.interval)

    def __repr__(self) -> str:
        weight = (
            ""
            if self._root is None
            else f", weight of integral {self._root._pieces.norm() ** 2:.6g}"
        )
        tol = f", tol={self._tol:g}" if self._tol else ""
        return f"L2({describe(self.interval)[1:-1]}{weight}{tol})"


@lru_cache(maxsize=16)
def _zero(ends: tuple[float, float]) -> Function:
    return construct.constant(0.0, ends)


def _through_pieces(operation: Any, x: Function) -> Function:
    return x._derived(operation(x._pieces))


def _oriented(kernel: Kernel, causal: bool, transposed: bool, t: Array, s: Array) -> Array:
    if transposed:
        t, s = s, t
    return np.where(s < t, kernel(t, s), 0.0) if causal else kernel(t, s)


class _FunctionBlock:
    """Functions as the rows of a matrix on their common mesh.

    A copy on the mesh of the last argument is kept too, so a run on a fixed mesh never
    interpolates, and a run on changing meshes does not make the block grow. That copy is only a
    cache: no result depends on it, so threads can share the block.
    """

    def __init__(self, space: L2, functions: list[Function]) -> None:
        self.space = space
        mesh = reduce(union, (x._mesh for x in functions), Mesh(space.interval))
        mesh = weights.quadrature(mesh, space._root)[0]
        rows = np.reshape([x._pieces.on(mesh).values for x in functions], (-1, len(mesh), ORDER))
        self.own = mesh, self._matrix(rows, mesh)

    own: tuple[Mesh, ArrayBlock]
    _last: tuple[Mesh, ArrayBlock] | None = None

    def _matrix(self, rows: Array, mesh: Mesh) -> ArrayBlock:
        measure = weights.quadrature(mesh, self.space._root)[1].ravel()
        return ArrayBlock(rows.reshape(len(rows), measure.size), measure)

    def _holding(self, x: Function) -> tuple[Mesh, ArrayBlock]:
        """The rows on a mesh that also holds `x`."""
        own_mesh, own = self.own
        last, mesh = self._last, union(own_mesh, x._mesh)
        if mesh is own_mesh:
            return self.own
        if last is None or last[0] is not mesh:
            rows = refine(own.rows.reshape(-1, len(own_mesh), ORDER), own_mesh, mesh)
            last = self._last = mesh, self._matrix(rows, mesh)
        return last

    def inners(self, x: Function) -> Array:
        if x._formula is not None:
            x = self.space._element(x)
        mesh, matrix = self._last or self.own
        if x._mesh is mesh:
            return matrix.inners(x._values.ravel())
        mesh, matrix = self._holding(x)
        return matrix.inners(x._on(mesh).ravel())

    def combine(self, coefficients: Array) -> Function:
        mesh, matrix = self.own
        return stored(mesh, coefficients.dot(matrix.rows).reshape(-1, ORDER))

    def append(self, x: Function) -> None:
        x = self.space._element(x)
        mesh, matrix = self._holding(x)
        matrix.append(x._on(mesh).ravel())
        self.own, self._last = (mesh, matrix), None
