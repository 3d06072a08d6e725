"""The `Function` type: an immutable element of L²[a, b]."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from hilbertfn._base import EPS, Array, is_number, real, real_array
from hilbertfn.functions import calculus, chebfuns, pointwise, roots
from hilbertfn.functions.formula import Formula, compose, sample
from hilbertfn.functions.mesh import Mesh, Pieces, describe, refine, union
from hilbertfn.functions.resolve import resolve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Callable[[Function, Any], Function]:
    def method(self: Function, other: Any) -> Function:
        return _pointwise(ufunc, other, self) if reflected else _pointwise(ufunc, self, other)

    return method


def _additive(ufunc: np.ufunc) -> Callable[[Function, Any], Function]:
    def method(self: Function, other: Any) -> Function:
        mesh = self._mesh
        if type(other) is not Function:
            if not is_number(other):
                return NotImplemented
            shift = real(other, "a term")
            error = max(self._error, EPS * abs(shift) * math.sqrt(mesh.length))
            formula = compose(ufunc, self._formula, shift)
            return Function(mesh, ufunc(self._values, shift), error, formula)
        if mesh is other._mesh:
            values = ufunc(self._values, other._values)
        else:
            mesh = union(mesh, other._mesh)
            values = ufunc(self._on(mesh), other._on(mesh))
        error = self._error if self._error > other._error else other._error
        formula = self._formula and compose(ufunc, self._formula, other._formula)
        return Function(mesh, values, error, formula)

    return method


class Function:
    """A real function on an interval, resolved to working accuracy in L².

    Make one with a space: `H.t`, `H(np.cos)` or `H(3.0)`. Arithmetic, NumPy ufuncs and
    comparisons such as `t > 0.3` (an indicator) give new functions.
    """

    __slots__ = ("_error", "_formula", "_mesh", "_refined", "_source", "_values")

    def __init__(
        self, mesh: Mesh, values: Array, error: float = 0.0, formula: Formula | None = None
    ) -> None:
        self._mesh = mesh
        self._values = values
        self._error = error
        self._formula = formula
        self._refined: tuple[Mesh, Array] | None = None
        self._source: tuple[float, Function] | None = None  # what this is a multiple of

    def __reduce__(self) -> tuple[Any, ...]:
        return Function, (self._mesh, self._values, self._error, self._formula)

    @property
    def _pieces(self) -> Pieces:
        return Pieces(self._mesh, self._values, self._error)

    def _on(self, mesh: Mesh) -> Array:
        """The values on a finer mesh. The last are kept, so a problem's data move only once."""
        if mesh is self._mesh:
            return self._values
        if self._source is not None:
            return self._source[1]._on(mesh) * self._source[0]
        refined = self._refined
        if refined is None or refined[0] is not mesh:
            refined = self._refined = mesh, refine(self._values, self._mesh, mesh)
        return refined[1]

    @property
    def interval(self) -> tuple[float, float]:
        """The ends (a, b) of the domain."""
        return self._mesh.interval

    @property
    def breakpoints(self) -> Array:
        """The ends of the polynomial pieces."""
        return self._mesh.edges.copy()

    @property
    def size(self) -> int:
        """The number of stored values."""
        return self._values.size

    @property
    def nbytes(self) -> int:
        """The memory that the values and their quadrature weights take."""
        return 2 * self._values.nbytes

    @property
    def error(self) -> float:
        """An estimate, not a bound, of the L² distance to the function that was meant."""
        return float(max(self._error, EPS * self._pieces.norm()))

    def __call__(self, t: Any) -> Any:
        """The value at a point, or the array of values at an array of points."""
        points = real_array(t, "the point t")
        a, b = self.interval
        slack = 4 * math.ulp(max(abs(a), abs(b)))
        outside = ~((a - slack <= points) & (points <= b + slack))
        if outside.any():
            raise ValueError(
                f"t = {points[outside][0]} lies outside the interval {describe(self.interval)}"
            )
        points = np.clip(np.atleast_1d(points), a, b)
        values = self._pieces.at(points)
        if self._formula is not None:
            exact, noise = sample(self._formula, points)
            with np.errstate(invalid="ignore"):
                sound = np.isfinite(exact) & (noise <= 100 * EPS * np.abs(values) + 1e-300)
            values = np.where(sound, exact, values)
        return values if np.ndim(t) else float(values[0])

    # The three linear operations are the inner loop of every method, so they come first
    # and take the shortest way.

    __add__ = __radd__ = _additive(np.add)
    __sub__ = _additive(np.subtract)

    def __mul__(self, other: Any) -> Function:
        if type(other) is not float or not math.isfinite(other):
            if not is_number(other):
                return _pointwise(np.multiply, self, other)
            other = real(other, "a factor")
        formula = self._formula and compose(np.multiply, other, self._formula)
        multiple = Function(self._mesh, self._values * other, abs(other) * self._error, formula)
        factor, source = self._source or (1.0, self)  # a chain would keep every iterate alive
        if 1e-100 < abs(factor := factor * other) < 1e100:
            multiple._source = factor, source
        return multiple

    __rmul__ = __mul__

    def __rsub__(self, other: Any) -> Function:
        return (-self).__add__(other)

    def __neg__(self) -> Function:
        return self * -1.0

    def __pos__(self) -> Function:
        return self

    def __abs__(self) -> Function:
        return _pointwise(np.absolute, self)

    def __truediv__(self, other: Any) -> Function:
        if not is_number(other):
            return _pointwise(np.divide, self, other)
        divisor = real(other, "a divisor")
        error = self._error / abs(divisor)  # raises ZeroDivisionError for 0
        formula = compose(np.divide, self._formula, divisor)
        return Function(self._mesh, self._values / divisor, error, formula)

    __rtruediv__ = _operator(np.divide, reflected=True)
    __pow__ = _operator(np.power)
    __rpow__ = _operator(np.power, reflected=True)
    __floordiv__ = _operator(np.floor_divide)
    __mod__ = _operator(np.remainder)
    __lt__ = _operator(np.less)
    __le__ = _operator(np.less_equal)
    __gt__ = _operator(np.greater)
    __ge__ = _operator(np.greater_equal)

    def __bool__(self) -> bool:
        raise TypeError(
            "a function has no truth value: use np.maximum for max, "
            "and write cases as H(lambda t: ... if ... else ...)"
        )

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.nout != 1 or ufunc.signature:
            return NotImplemented
        if ufunc not in _LINEAR:
            return _pointwise(ufunc, *inputs)
        name = _LINEAR[ufunc]
        if inputs[0] is self:
            return getattr(self, f"__{name}__")(*inputs[1:])
        return getattr(self, f"__r{name}__")(inputs[0])

    def __array_function__(self, f: Any, types: Any, inputs: Any, options: Any) -> Any:
        if f not in _ACT_POINTWISE:
            return f.__wrapped__(*inputs, **options)

        def values(t: Array) -> tuple[Array, float]:
            return f(*(x(t) if isinstance(x, Function) else x for x in inputs), **options), 0.0

        mesh = reduce(union, (x._mesh for x in inputs if isinstance(x, Function)))
        return Function(*resolve(values, mesh, name=f"the result of {f.__name__}"))

    def clip(self, min: Any = None, max: Any = None, out: None = None) -> Function:
        """The function held between two numbers or functions; `np.clip` calls this."""
        if out is not None:
            raise TypeError("functions are immutable, so there is no `out`")
        result: Any = self
        for select, bound, no_bound in ((np.maximum, min, -math.inf), (np.minimum, max, math.inf)):
            if bound is not None and not (is_number(bound) and bound == no_bound):
                result = select(result, bound)
        return result

    def integral(self) -> float:
        """The integral over the whole interval, without any weight."""
        return float(np.vdot(self._mesh.weights, self._values))

    def antiderivative(self) -> Function:
        """The integral from the interval's start to t."""
        return Function(*calculus.antiderivative(self._pieces))

    def derivative(self) -> Function:
        """The derivative. It loses about three digits, and is refused if it is not in L²."""
        return Function(*calculus.derivative(self._pieces))

    def roots(self) -> Array:
        """The isolated roots, in order. Jumps across zero and stretches of zeros are left out."""
        edges = self._mesh.edges
        zeros = edges[:0] if self._formula is None else edges[sample(self._formula, edges)[0] == 0]
        return roots.roots(self._pieces, zeros)

    def max(self) -> float:
        """The essential supremum: inf at an unbounded singularity."""
        return roots.maximum(self._pieces)[1]

    def min(self) -> float:
        """The essential infimum."""
        return 0.0 - (-self).max()

    def argmax(self) -> float:
        """A point at which the supremum is reached or approached."""
        return roots.maximum(self._pieces)[0]

    def argmin(self) -> float:
        """A point at which the infimum is reached or approached."""
        return (-self).argmax()

    def to_chebfun(self) -> Any:
        """The same pieces as a ChebPy `Chebfun`."""
        return chebfuns.to_chebfun(self._pieces)

    def plot(self, ax: Axes | None = None, **style: Any) -> Line2D:
        """Draw the graph, with gaps at jumps. `style` goes to matplotlib's `plot`."""
        from hilbertfn.plotting.elements import plot_element

        return plot_element(self, ax, **style)

    def __repr__(self) -> str:
        panels, inner = len(self._mesh), self._mesh.edges[1:-1]
        pieces = "1 piece" if panels == 1 else f"{panels} pieces"
        if 0 < len(inner) <= 4:
            pieces += " joined at " + ", ".join(f"{edge:.6g}" for edge in inner)
        return (
            f"<Function on {describe(self.interval)}: {pieces}, {self.size} values, "
            f"norm {self._pieces.norm():.6g}, error {self.error:.0e}>"
        )

    def _repr_html_(self) -> str:
        from hilbertfn.plotting.notebook import function_html

        return function_html(self)


_ACT_POINTWISE = np.where, np.sinc, np.polyval, np.interp  # though they are not ufuncs
_LINEAR: dict[np.ufunc, str] = {
    np.add: "add",
    np.subtract: "sub",
    np.multiply: "mul",
    np.divide: "truediv",
    np.negative: "neg",
    np.positive: "pos",
}


def _pointwise(ufunc: np.ufunc, *inputs: Any) -> Any:
    operands: list[Pieces | float] = []
    formulas: list[Formula | float | None] = []
    for operand in inputs:
        if isinstance(operand, Function):
            operands.append(operand._pieces)
            formulas.append(operand._formula)
        elif is_number(operand):
            operands.append(number := real(operand, "an operand", infinite=True))
            formulas.append(number)
        else:
            return NotImplemented
    return Function(*pointwise.apply(ufunc, operands, formulas), compose(ufunc, *formulas))
