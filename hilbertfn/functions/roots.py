"""The isolated roots of a function: located on its pieces, and confirmed on its formula."""

import numpy as np

from hilbertfn.approximation.formula import Formula, sample, values_at
from hilbertfn.core import AccuracyWarning, Array, warn
from hilbertfn.piecewise import brackets
from hilbertfn.piecewise.crossings import COEFFICIENT_ERROR, may_vanish, unit_roots
from hilbertfn.piecewise.pieces import Pieces
from hilbertfn.piecewise.singularities import tips

_TIP_ERROR = 100  # an unresolved polynomial is off by up to this many times its tail
_SHRUNK = 0.2  # across a root the change of value shrinks with the bracket, at least by this much
_VAGUE = 1e-2  # a multiple root warns if it is known only to this relative accuracy
_NEARLY_REAL = 1e-2  # rounding moves a multiple root this far into the complex plane
_BESIDE_ROOT = 1e-6  # of a panel: points this far to each side enclose a polynomial's simple root
_STRETCH = 0.05  # of the interval: a longer run of zeros is no root, however multiple
_BESIDE_JUMP = 1e-9  # of a panel: how far to each side of a point a jump is looked for
_LARGE_SIDE = 1e-3  # of the peak: at a jump, both sides are larger than this
_BESIDE_FLOATS = 16  # a jump's place is known only to a few floats


def roots(pieces: Pieces, formula: Formula | None) -> Array:
    """The roots in order, each once. Jumps across zero and stretches of zeros are left out."""
    finder = _RootFinder(pieces, formula)
    t = brackets.with_dips(finder.values, _separating_points(pieces))
    t = t[~np.isnan(finder.values(t))]
    signs = finder.signs(t)
    return np.unique(np.concatenate([finder.simple(t, signs), finder.multiple(t, signs)]))


class _RootFinder:
    """Finds the roots between sorted points t, at which the `signs` are known."""

    def __init__(self, pieces: Pieces, formula: Formula | None) -> None:
        self.pieces, self.has_formula = pieces, formula is not None
        self.term = pieces if formula is None else formula

    def values(self, t: Array) -> Array:
        return values_at(self.term, t)

    def signs(self, t: Array) -> Array:
        """The sign, which is 0 where rounding in t or in the value could account for it."""
        values, errors = sample(self.term, t, _largest_errors)
        with np.errstate(invalid="ignore"):
            neighbours = (np.nextafter(t, end) for end in self.pieces.mesh.interval)
            errors = errors + 2 * np.fmin(*(np.abs(self.values(s) - values) for s in neighbours))
            return np.where(np.isfinite(values) & (np.abs(values) <= errors), 0, np.sign(values))

    def _sign_change(self, left: Array, right: Array) -> tuple[Array, Array]:
        return brackets.first_change(lambda s: np.sign(self.values(s)), left, right)

    def simple(self, t: Array, signs: Array) -> Array:
        """The roots between points of opposite sign."""
        f, k = self.values, np.flatnonzero(signs[:-1] * signs[1:] < 0)
        left, right = self._sign_change(t[k], t[k + 1])
        nearer = np.where(np.abs(f(left)) < np.abs(f(right)), left, right)
        # At a jump or a pole, the values do not shrink with the bracket.
        shrunk = np.abs(f(right) - f(left)) < _SHRUNK * np.abs(f(t[k + 1]) - f(t[k]))
        return nearer[shrunk | (self.signs(left) == 0) & (self.signs(right) == 0)]

    def multiple(self, t: Array, signs: Array) -> Array:
        """One root for each short run of points at which the function is 0 within its error."""
        runs = np.flatnonzero(np.diff(signs == 0, prepend=False, append=False)).reshape(-1, 2)
        first, stop = runs[_is_isolated(self.pieces, t[runs[:, 0]], t[runs[:, 1] - 1])].T
        before, after = np.maximum(first - 1, 0), np.minimum(stop, len(t) - 1)
        # The root lies midway between the points at which the function exceeds its error.
        start = brackets.first_change(lambda s: self.signs(s) == 0, t[before], t[first])[1]
        end = brackets.first_change(lambda s: self.signs(s) == 0, t[stop - 1], t[after])[0]
        middle = start + (end - start) / 2
        crossing = (signs[before] * signs[after] < 0) & self.has_formula
        middle[crossing] = self._sign_change(t[before][crossing], t[after][crossing])[1]
        middle = np.where(first == 0, t[0], np.where(stop == len(t), t[-1], middle))
        if self.has_formula:
            return middle[~_is_jump(self.pieces, middle)]
        if (vague := end - start > _VAGUE * np.maximum(np.abs(middle), 1)).any():
            warn(
                f"the root near t = {middle[vague][0]:.6g} is lost in the function's rounding "
                f"errors over a stretch of {(end - start)[vague][0]:.1e}: give it as an "
                "expression in t",
                AccuracyWarning,
            )
        return middle


def _largest_errors(pieces: Pieces) -> Array:
    """On each panel, a bound on the error that is safe enough to decide a sign."""
    return 4 * pieces.uncertainty() + (4 + _TIP_ERROR * tips(pieces)) * pieces.roughness()


def _separating_points(pieces: Pieces) -> Array:
    """Points that separate the roots: nodes, edges, and those around the polynomials' roots."""
    mesh, found = pieces.mesh, []
    for k in may_vanish(pieces.values, 0.0)[0]:
        values = pieces.values[k]
        u = np.sort(unit_roots(values, COEFFICIENT_ERROR * np.abs(values).max(), _NEARLY_REAL))
        u = np.concatenate([u - _BESIDE_ROOT, u + _BESIDE_ROOT, (u[1:] + u[:-1]) / 2]).clip(0, 1)
        found.append(mesh.edges[k] + mesh.widths[k] * u)
    points = np.concatenate([mesh.edges, mesh.nodes.ravel(), *found])
    return np.unique(points.clip(*mesh.interval))


def _is_isolated(pieces: Pieces, start: Array, end: Array) -> Array:
    """Which runs of zeros are one root, widened by rounding error."""
    on_zero_panel = (pieces.peaks() == 0)[pieces.mesh.locate((start + end) / 2)]
    return ~on_zero_panel & (end - start < _STRETCH * pieces.mesh.length)


def _is_jump(pieces: Pieces, t: Array) -> Array:
    """Whether the function is far from zero on both sides, as sign(t) is at 0."""
    mesh = pieces.mesh
    step = _BESIDE_JUMP * mesh.widths[mesh.locate(t)] + _BESIDE_FLOATS * np.spacing(np.abs(t))
    sides = np.array([t - step, t + step]).clip(*mesh.interval)
    variation = np.ptp(pieces.values, axis=1)[mesh.locate(sides)]
    large = np.abs(pieces.at(sides)) > np.maximum(2 * variation, _LARGE_SIDE * pieces.peaks().max())
    return large.all(axis=0)
