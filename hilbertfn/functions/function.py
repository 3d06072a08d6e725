"""The `Function` type: an immutable element of L²[a, b]."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from hilbertfn.approximation.clipping import Clipped, without_flat_joints
from hilbertfn.approximation.formula import MAX_TERMS, Formula, Ufunc, compose
from hilbertfn.core import EPS, Array, ResolutionError, count, is_number, real, real_array
from hilbertfn.functions import analysis, chebfuns, extrema, operations, point_values, roots, ufuncs
from hilbertfn.functions.operations import is_scalar
from hilbertfn.functions.representation import Representation
from hilbertfn.piecewise.calculus import antiderivative
from hilbertfn.piecewise.coarsen import coarsen
from hilbertfn.piecewise.mesh import Interval, Mesh, describe, require_one_interval, union
from hilbertfn.piecewise.pieces import Errors, Pieces, errors_on

if TYPE_CHECKING:
    from chebpy.chebfun import Chebfun
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# At this age a sum drops unused breakpoints. That is slow, so a run's own compaction comes first.
_COARSEN_AT_AGE = 40
_SAFE_FACTOR = 1e100  # products of factors up to this size, and down to its inverse, stay finite
_LISTED_JOINTS = 4  # a repr names the breakpoints if there are no more than these

F = TypeVar("F", bound="Function")
Operation = Callable[["Function", object], "Function"]


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Operation:
    def method(self: Function, other: object) -> Function:
        return self._apply(ufunc, other, self) if reflected else self._apply(ufunc, self, other)

    return method


def _additive(ufunc: np.ufunc) -> Operation:
    """Addition or subtraction. This is the inner loop of every method, so it calls little."""

    def method(self: Function, other: object) -> Function:
        if not isinstance(other, Function):
            return self._shifted(ufunc, other)
        if self.interval is not other.interval:
            require_one_interval(self.interval, other.interval)
        formula = None
        if self.formula or other.formula:
            formula = compose(ufunc, self.formula, other.formula)
            if formula and not (_is_plain(self) and _is_plain(other)):
                return lazy(self.interval, formula)
        my_mesh, my_values, mine = self.known_pieces or self.pieces
        their_mesh, their_values, theirs = other.known_pieces or other.pieces
        age = self.age if self.age > other.age else other.age
        if my_mesh is their_mesh:
            mesh, values = my_mesh, ufunc(my_values, their_values)
        else:
            mesh = union(my_mesh, their_mesh)
            values = ufunc(self.values_on(mesh), other.values_on(mesh))
            age += mesh is not my_mesh and mesh is not their_mesh
        if type(mine) is type(theirs) is float:
            errors: Errors = mine if mine > theirs else theirs
        else:
            errors = np.maximum(errors_on(mine, my_mesh, mesh), errors_on(theirs, their_mesh, mesh))
        if age >= _COARSEN_AT_AGE:
            return stored(*coarsen(Pieces(mesh, values, errors)), formula)
        return stored(mesh, values, errors, formula, age)

    return method


class Function(Representation):
    """A real function on an interval, accurate relative to its own size.

    Make one with a space: `H.t`, `H(np.cos)` or `H(3.0)`. Arithmetic, NumPy ufuncs and
    composition `f(g)` give new functions. Comparisons such as `t > 0.3` give indicators, which
    `&`, `|`, `^` and `~` combine. In `if`, lists and dicts, `==` asks for the same object.

    Examples:
        >>> t = hf.L2(0, 1).t
        >>> round(np.minimum(np.exp(50 * t), 2).integral(), 12)
        1.992274112778
    """

    interval: Interval
    """The ends (a, b) of the domain."""

    def __new__(
        cls, mesh: Mesh, values: Array, error: float = 0.0, formula: Formula | None = None
    ) -> Function:
        """The call that pickles of release 0.1 make, with an error in L²."""
        return stored(mesh, values, float(error) / math.sqrt(mesh.length), formula)

    def __reduce__(self) -> tuple[object, ...]:
        if self.known_pieces is None:
            return lazy, (self.interval, self.formula)
        return stored, (*self.known_pieces, self.formula, self.age)

    def __setstate__(self, state: tuple[None, dict[str, Function]]) -> None:
        """Older pickles of an element of H¹ give its derivative as the state."""
        from hilbertfn.functions.derivatives import with_slope

        element = with_slope(self.with_pieces(self.pieces), state[1]["_slope"])
        self.__class__ = type(element)
        vars(self).update(vars(element), formula=self.formula)

    def with_pieces(self, pieces: Pieces) -> Function:
        return stored(*pieces, None, self.age)

    def with_formula(self, formula: Formula) -> Function:
        return lazy(self.interval, formula)

    def with_clipping(self, work: Clipped, age: int) -> Function:
        x = _new(_ClippedFunction)
        x.interval, x.formula, x.age, x.multiple_of = self.interval, None, age, None
        x.work = work
        return x

    @property
    def breakpoints(self) -> Array:
        """The ends of the polynomial pieces."""
        return self.pieces.mesh.edges.copy()

    @property
    def size(self) -> int:
        """The number of stored values."""
        return self.pieces.values.size

    @property
    def nbytes(self) -> int:
        """The memory that the values and their quadrature weights take."""
        return 2 * self.pieces.values.nbytes

    @property
    def error(self) -> float:
        """An estimate, not a bound, of the L² distance to the function that was meant."""
        return self.pieces.error()

    @overload
    def __call__(self, t: float) -> float: ...
    @overload
    def __call__(self, t: Function) -> Function: ...
    @overload
    def __call__(self, t: ArrayLike) -> Array: ...
    def __call__(self, t: Function | ArrayLike) -> Function | Array | float:
        """The value at a point, the values at an array of points, or the composition."""
        if isinstance(t, Function):
            return t._inside(self)
        points = np.atleast_1d(real_array(t, "the point t"))
        if points.size:
            low, high = points.min(), points.max()
            points = point_values.held_inside(points, low, high, self.interval, "t =")
        values = point_values.values(self, points)
        return values if np.ndim(t) else float(values[0])

    def _inside(self, outer: Function) -> Function:
        """The composition in which this is the inner function."""
        return point_values.composition(outer, self)

    _apply: Callable[..., Function] = staticmethod(operations.apply)

    __add__ = __radd__ = _additive(np.add)
    __sub__ = _additive(np.subtract)

    def _shifted(self, ufunc: np.ufunc, shift: object) -> Function:
        if not is_scalar(shift):
            return NotImplemented
        shift = real(shift, "a term")
        formula = self.formula and compose(ufunc, self.formula, shift)
        if formula and not _is_plain(self):
            return lazy(self.interval, formula)
        mesh, values, errors = self.known_pieces or self.pieces
        errors = (max if type(errors) is float else np.maximum)(errors, EPS * abs(shift))
        return stored(mesh, ufunc(values, shift), errors, formula, self.age)

    def __mul__(self, other: object) -> Function:
        if type(other) is not float or not math.isfinite(other):
            if not is_scalar(other):
                return self._apply(np.multiply, self, other)
            other = real(other, "a factor")
        formula = self.formula
        if formula:
            formula = formula if other == 1 else compose(np.multiply, other, formula)
            if formula and self.known_pieces is None:
                return lazy(self.interval, formula)
        elif other == 1:
            return self
        mesh, values, errors = self.known_pieces or self.pieces
        multiple = stored(mesh, values * other, abs(other) * errors, formula, self.age)
        # Refer to the first original, because a chain of multiples would keep every iterate alive.
        factor, original = self.multiple_of or (1.0, self)
        if 1 / _SAFE_FACTOR < abs(factor := factor * other) < _SAFE_FACTOR:
            multiple.multiple_of = factor, original
        return multiple

    __rmul__ = __mul__

    def __rsub__(self, other: object) -> Function:
        return (-self).__add__(other)

    def __neg__(self) -> Function:
        return self * -1.0

    def __pos__(self) -> Function:
        return self

    def __truediv__(self, other: object) -> Function:
        if type(other) is not int:
            if not is_scalar(other):
                return self._apply(np.divide, self, other)
            other = real(other, "a divisor")
        factor = 1 / abs(other)  # raises ZeroDivisionError for 0
        formula = self.formula and compose(np.divide, self.formula, float(other))
        if formula and self.known_pieces is None:
            return lazy(self.interval, formula)
        mesh, values, errors = self.known_pieces or self.pieces
        return stored(mesh, values / other, errors * factor, formula, self.age)

    def __pow__(self, exponent: object) -> Function:
        if type(exponent) in (int, float) and exponent == 2:
            return self._apply(np.square, self)
        return self._apply(np.power, self, exponent)

    def __abs__(self) -> Function:
        return self._apply(np.absolute, self)

    def __invert__(self) -> Function:
        return self._apply(np.invert, self)

    def __round__(self, digits: int | None = None) -> Function:
        scale = 10.0 ** (digits or 0)
        return self._apply(np.rint, self * scale) / scale

    __rtruediv__, __rpow__ = _operator(np.divide, True), _operator(np.power, True)
    __floordiv__, __rfloordiv__ = _operator(np.floor_divide), _operator(np.floor_divide, True)
    __mod__, __rmod__ = _operator(np.remainder), _operator(np.remainder, True)
    __lt__, __le__ = _operator(np.less), _operator(np.less_equal)
    __gt__, __ge__ = _operator(np.greater), _operator(np.greater_equal)
    __and__ = __rand__ = _operator(np.bitwise_and)
    __or__ = __ror__ = _operator(np.bitwise_or)
    __xor__ = __rxor__ = _operator(np.bitwise_xor)

    def __eq__(self, other: object) -> Any:
        return self._compared(np.equal, other)

    def __ne__(self, other: object) -> Any:
        return self._compared(np.not_equal, other)

    __hash__ = object.__hash__

    def _compared(self, ufunc: np.ufunc, other: object) -> Function:
        is_comparable = isinstance(other, Function) and other.interval == self.interval
        if not (is_comparable or is_number(other)):
            return NotImplemented
        indicator = self._equality(ufunc, cast("Function | float", other))
        indicator.truth = (self is other) == (ufunc is np.equal)
        return indicator

    def _equality(self, ufunc: np.ufunc, other: Function | float) -> Equality:
        """The indicator as a formula, so that searching a list of functions computes nothing."""
        terms = self.term, other.term if isinstance(other, Function) else float(other)
        return _fill(_new(Equality), self.interval, Formula(ufunc, terms, MAX_TERMS // 4))

    def __bool__(self) -> bool:
        raise TypeError(
            "a function has no truth value: use np.maximum for max, & and | for and and or, "
            "and np.where for cases. For bounds such as 0 <= x <= 1, use hf.Box(H, 0, 1)"
        )

    def __float__(self) -> NoReturn:
        raise TypeError(
            "a function is not a number. Use NumPy's functions on it (np.sin, not math.sin), "
            "x(0.5) for its value at a point, and x.plot() to draw it"
        )

    __iter__ = None  # or Python would iterate by indexing

    def __getitem__(self, index: object) -> NoReturn:
        raise TypeError("a function has no entries: x(0.5) is its value at 0.5")

    def to_numpy(self) -> NoReturn:
        """Refuse to become an array. Matplotlib calls this, so `plt.plot(x)` explains itself."""
        raise TypeError(
            "a function is not an array: x.plot() draws it, and x(points) gives its values"
        )

    def __matmul__(self, other: object) -> Function:
        if isinstance(other, Function):
            raise TypeError("for the inner product of two functions, use H.inner(x, y)")
        return NotImplemented

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(type(x) is np.ndarray and x.ndim for x in inputs) and not ufunc.signature:
            raise TypeError(
                f"{ufunc.__name__} cannot combine a function with an array: make the array a "
                "function with H.from_samples(points, values), or take values with x(points)"
            )
        if method != "__call__" or options or ufunc.nout != 1 or ufunc.signature:
            if ufuncs.has_foreign_type((*inputs, *options.get("out", ()))):
                return NotImplemented
            raise TypeError(ufuncs.refusal(ufunc, method, options))
        if (names := ufuncs.OPERATORS.get(ufunc)) is None:
            return self._apply(ufunc, *inputs)
        if inputs[0] is self:
            return getattr(self, names[0])(*inputs[1:])
        return getattr(self, names[1])(inputs[0])

    def __array_function__(
        self, f: Ufunc, types: Collection[type], inputs: tuple[Any, ...], options: dict[str, Any]
    ) -> Any:
        from hilbertfn.functions.numpy_functions import dispatch

        return dispatch(f, types, inputs, options)

    def clip(self, min: object = None, max: object = None, out: None = None) -> Function:
        """The function held between two numbers or functions; `np.clip` calls this."""
        if out is not None:
            raise TypeError("functions are immutable, so there is no `out`")
        lower, upper = -math.inf if min is None else min, math.inf if max is None else max
        return operations.clipped(self, lower, upper)

    def norm(self) -> float:
        """The norm in plain L². For a weight or for derivatives, use the space's `H.norm(x)`.

        Examples:
            >>> round(hf.L2(0, 3).t.norm(), 12)
            3.0
        """
        return self.plain_pieces().norm()

    def integral(self, a: float | None = None, b: float | None = None) -> float:
        """The integral from `a` to `b`, without any weight. They default to the interval's ends.

        Examples:
            >>> round(hf.L2(0, 4).t.integral(1, 3), 12)
            4.0
        """
        start, end = self.interval
        if a is not None or b is not None:
            start, end = self._limit(a, start, "a"), self._limit(b, end, "b")
        if start >= end:
            return -self._integral(end, start) if start > end else 0.0
        return self._integral(start, end)

    def _limit(self, given: float | None, default: float, name: str) -> float:
        limit = default if given is None else real(given, f"the limit {name}", infinite=True)
        ends = np.array(limit), limit, limit
        return float(point_values.held_inside(*ends, self.interval, f"the limit {name} ="))

    def _integral(self, a: float, b: float) -> float:
        if (a, b) != self.interval:
            return analysis.integral(self, a, b)
        mesh, values, _ = self.plain_pieces()
        return float(np.vdot(mesh.weights, values))

    def antiderivative(self) -> Function:
        """The integral from the interval's start to t."""
        return self.with_pieces(antiderivative(self.pieces))

    def derivative(self, k: int = 1) -> Function:
        """The k-th derivative. It is refused if it is too singular for L².

        Where a function jumps, this is the derivative of its pieces, with a warning.
        It is exact for an expression in t, and for an element of a Sobolev space up to its order.
        Otherwise each order loses about three digits.

        Examples:
            >>> round((hf.L2(0, 1).t ** 4).derivative(3)(0.5), 12)
            12.0
        """
        x = self
        for _ in range(count(k, "the order k of the derivative")):
            x = x._derivative()
        return x

    def _derivative(self) -> Function:
        return analysis.checked_derivative(self)

    def total_variation(self) -> float:
        """The sum of all rises and falls, including jumps. It is inf for an unbounded function.

        Examples:
            >>> t = hf.L2(0, 1).t
            >>> round((np.sin(np.pi * t) + (t < 0.5)).total_variation(), 12)
            3.0
        """
        if math.isinf(self.max()) or math.isinf(self.min()):
            return math.inf
        return float(np.abs(np.diff(self._turning_values())).sum())

    def _turning_values(self) -> Array:
        return analysis.turning_values(self)

    def roots(self) -> Array:
        """The isolated roots, in order. Jumps across zero and stretches of zeros are left out."""
        return roots.roots(self.pieces, self.formula)

    def max(self) -> float:
        """The essential supremum: inf at an unbounded singularity."""
        return extrema.maximum(self.pieces, self.formula)[0]

    def min(self) -> float:
        """The essential infimum."""
        return 0.0 - self._negated().max()

    def argmax(self) -> float:
        """A point at which the supremum is reached or approached."""
        return extrema.maximum(self.pieces, self.formula)[1]

    def argmin(self) -> float:
        """A point at which the infimum is reached or approached."""
        return self._negated().argmax()

    def _negated(self) -> Function:
        """-x, after resolving x itself, so that its pieces are kept for later calls."""
        mesh, values, errors = self.pieces
        return stored(
            mesh, -values, errors, self.formula and compose(np.multiply, -1.0, self.formula)
        )

    def chebyshev_coefficients(self, n: int | None = None) -> Array:
        """The first `n` coefficients in `hf.bases.chebyshev`; by default, all that matter.

        ChebPy computes them. For a function that is not smooth, `n` must be given, and they are
        those of its interpolant in 65,537 points.
        """
        return chebfuns.coefficients(self, self.interval, n)

    def to_chebfun(self) -> Chebfun:
        """The same pieces as a ChebPy `Chebfun`."""
        return chebfuns.to_chebfun(self.pieces)

    def plot(self, ax: Axes | None = None, **style: Any) -> Line2D:
        """Draw the graph, with gaps at jumps. `style` goes to matplotlib's `plot`."""
        from hilbertfn.plotting.elements import plot_element

        return plot_element(self, ax, **style)

    def __repr__(self) -> str:
        where = f"Function on {describe(self.interval)}"
        if (reason := self.refusal()) is not None:
            return f"<{where}: an expression outside L², since {reason}>"
        joints = self.pieces.mesh.edges[1:-1]
        pieces = f"{len(joints) + 1} pieces" if joints.size else "1 piece"
        if 0 < len(joints) <= _LISTED_JOINTS:
            pieces += " joined at " + ", ".join(f"{edge:.6g}" for edge in joints)
        try:
            norm = f"norm {self.norm():.6g}, error {self.error:.0e}"
        except ResolutionError:
            norm = "square-integrable only under a weight"
        return f"<{where}: {pieces}, {self.size} values, {norm}>"

    def _repr_html_(self) -> str | None:
        from hilbertfn.plotting.notebook import function_html

        return None if self.refusal() else function_html(self)


class Equality(Function):
    """The indicator that `==` or `!=` gives. Its `truth` compares the objects, as lists need."""

    truth: bool

    def __bool__(self) -> bool:
        return self.truth


class _ClippedFunction(Function):
    """A function between two numbers. It remembers its original, so their difference is cheap.

    Its own pieces are made only when they are needed, which in `x - x.clip(a, b)` is never.
    """

    work: Clipped

    @cached_property
    def known_pieces(self) -> Pieces:  # type: ignore[override]
        return self.work.result()

    def __rsub__(self, other: object) -> Function:
        if not isinstance(other, Function):
            return super().__rsub__(other)
        if other.known_pieces is not self.work.operands[0]:
            return other.__sub__(self)
        excess = self.work.excess()
        x = stored(*without_flat_joints(excess, self.work.is_iterate), None, self.age)
        x.remember_values(excess.mesh, excess.values)  # a step's length is measured on that mesh
        return x


_new, _new_tuple = object.__new__, tuple.__new__  # these skip a call in Python


def stored(
    mesh: Mesh, values: Array, errors: Errors = 0.0, formula: Formula | None = None, age: int = 0
) -> Function:
    """The function with these values. Pickles name this and `lazy`."""
    x = _new(Function)
    x.interval, x.formula, x.age = mesh.interval, formula, age
    x.known_pieces, x.multiple_of = _new_tuple(Pieces, (mesh, values, errors)), None
    return x


def lazy(interval: Interval, formula: Formula) -> Function:
    """The function with this formula, and no values yet."""
    return _fill(_new(Function), interval, formula)


def _fill(x: F, interval: Interval, formula: Formula) -> F:
    x.interval, x.formula, x.age = interval, formula, 0
    x.known_pieces = x.multiple_of = None
    return x


def apply(ufunc: Ufunc, *inputs: object) -> Function:
    """Any pointwise map of numbers and at least one function, on whatever interval."""
    return next(x for x in inputs if isinstance(x, Function))._apply(ufunc, *inputs)


def _is_plain(x: Function) -> bool:
    """Whether x has pieces with one error for all panels, so that sums of them lose nothing."""
    return x.known_pieces is not None and type(x.known_pieces.errors) is float
