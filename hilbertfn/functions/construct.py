"""Make functions from numbers, callables, Chebfuns and samples."""

import math
from typing import Any

import numpy as np

from hilbertfn._base import EPS, Array, count, finite_array, is_number, real
from hilbertfn.functions.chebfuns import is_chebfun
from hilbertfn.functions.coarsen import coarsen
from hilbertfn.functions.formula import VARIABLE, Formula
from hilbertfn.functions.function import Function
from hilbertfn.functions.mesh import Mesh, Pieces, describe
from hilbertfn.functions.panel import ORDER
from hilbertfn.functions.resolve import resolve
from hilbertfn.functions.sampling import Vectorized

Interval = tuple[float, float]


def variable(interval: Interval) -> Function:
    mesh = Mesh(interval)
    return Function(mesh, mesh.nodes, EPS * Pieces(mesh, mesh.nodes).norm(), VARIABLE)


def constant(value: float, interval: Interval) -> Function:
    mesh = Mesh(interval)
    formula = Formula(np.add, (Formula(np.multiply, (0.0, VARIABLE), 3), value), 5)
    error = EPS * abs(value) * math.sqrt(mesh.length)
    return Function(mesh, np.full((1, ORDER), value), error, formula)


def as_function(f: Any, interval: Interval, breakpoints: Any = ()) -> Function:
    """`f` as a function on the interval."""
    if isinstance(f, Function):
        require_interval(f.interval, interval)
        return f
    if is_number(f):
        return constant(real(f, "a constant function's value"), interval)
    if not callable(f):
        raise TypeError(
            f"a function on {describe(interval)} is made from a number, a callable or a Chebfun, "
            f"not from a {type(f).__name__}; for sampled values, use from_samples"
        )
    breaks = finite_array(breakpoints, "breakpoints").ravel()
    if ((breaks < interval[0]) | (breaks > interval[1])).any():
        raise ValueError(f"breakpoints must lie in the interval {describe(interval)}")
    if is_chebfun(f):
        require_interval((float(f.support[0]), float(f.support[-1])), interval)
        breaks = np.append(breaks, f.breakpoints)
    # A callable may change later, so only a ufunc is remembered as a formula.
    formula = Formula(f, (VARIABLE,), 2) if isinstance(f, np.ufunc) else None
    values = Vectorized(f)
    return Function(*resolve(lambda t: (values(t), 0.0), Mesh(interval).split(breaks)), formula)


def require_interval(given: Interval, wanted: Interval) -> None:
    if given != wanted:
        raise ValueError(
            f"expected a function on the interval {describe(wanted)}, "
            f"but got one on {describe(given)}"
        )


def from_samples(points: Any, values: Any, degree: int, interval: Interval) -> Function:
    """The interpolating spline through the samples."""
    from scipy.interpolate import make_interp_spline

    t, y = (finite_array(a, name).squeeze() for a, name in ((points, "t"), (values, "values")))
    if t.ndim != 1 or t.shape != y.shape:
        raise ValueError(
            f"need one value for each of two or more points, but got shapes {t.shape} and {y.shape}"
        )
    degree = count(degree, "degree", at_least=1)
    if degree >= ORDER - 4:
        raise ValueError(f"degree must be below {ORDER - 4}, but is {degree}")
    order = t.argsort()
    t, y = t[order], y[order]
    _require_cover(t, interval)
    spline = make_interp_spline(t, y, k=min(degree, len(t) - 1))
    mesh = Mesh(interval).split(np.clip(spline.t, *interval))
    pieces = coarsen(Pieces(mesh, spline(mesh.nodes)))
    return Function(pieces.mesh, pieces.values, EPS * pieces.norm())


def _require_cover(t: Array, interval: Interval) -> None:
    gaps = np.diff(t)
    if not gaps.all():
        raise ValueError(f"the point t = {t[gaps.argmin()]:g} is given twice")
    # A gap's worth of slack admits midpoints and Gauss nodes.
    if abs(t[0] - interval[0]) > 1.01 * gaps[0] or abs(t[-1] - interval[1]) > 1.01 * gaps[-1]:
        raise ValueError(
            f"the samples span [{t[0]:g}, {t[-1]:g}], but the interval is {describe(interval)}"
        )
