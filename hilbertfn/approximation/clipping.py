"""Caps, absolute values and signs of stored functions.

Splitting the mesh where the function crosses a bound makes these exact, with no new samples.
"""

import math
from typing import NamedTuple

import numpy as np

from hilbertfn.approximation.resolve import Resolved
from hilbertfn.core import EPS, Array, ResolutionError, weighted_norm
from hilbertfn.piecewise import contract
from hilbertfn.piecewise.coarsen import coarsen
from hilbertfn.piecewise.crossings import crossings
from hilbertfn.piecewise.mesh import Mesh, union, usual_edges
from hilbertfn.piecewise.panel import ORDER
from hilbertfn.piecewise.pieces import Pieces, evened

Bound = Pieces | float

_TOUCHING = 10 * EPS  # of the values there: a smaller crossing may be rounding, and gets no edge
_CLEAR_SIGN = 1e3  # a panel has a sign if its values exceed their error by this factor


class Clipped(NamedTuple):
    """A function with an edge wherever it crosses a bound, from which both its parts follow.

    Attributes:
        operands: The function as it was given, and those of the bounds that are functions.
        split: The function with the new edges.
        values: The values between the bounds, on the same mesh.
        has_level: Whether a bound is a finite number other than 0.
        is_iterate: Whether the function comes from an iteration.
    """

    operands: list[Pieces]
    split: Pieces
    values: Array
    has_level: bool
    is_iterate: bool

    def result(self) -> Pieces:
        """The function between the bounds, without the edges that it no longer needs."""
        mesh = self.split.mesh
        rounding = EPS * weighted_norm(self.values, mesh.weights) / math.sqrt(mesh.length)
        errors, harmless = [x.errors for x in self.operands], contract.ALLOWED_GROWTH * rounding
        if all(isinstance(error, float) and error <= harmless for error in errors):
            result = Pieces(mesh, self.values, max(rounding, *map(float, errors)))
        else:
            result = Pieces(mesh, self.values)
            result = _with_errors(result, self.split, self.operands, self.has_level)
        return coarsen(result) if len(errors) > 1 else without_flat_joints(result, self.is_iterate)

    def excess(self) -> Pieces:
        """What bounds that are numbers cut off: soft thresholding, or a box's residual."""
        mesh, values, errors = self.split
        return Pieces(mesh, values - self.values, errors)


def clip(x: Pieces, lower: Bound, upper: Bound, tol: float, is_iterate: bool) -> Clipped:
    """`x` between the bounds. Crossings smaller than `tol`, relatively, get no panel edge."""
    if lower == math.inf or upper == -math.inf:
        raise ResolutionError("the result of clipping is infinite")
    operands, bounds, has_level = [x], [], False
    for bound in (lower, upper):
        if isinstance(bound, Pieces):
            operands.append(bound)
            x = x.on(union(x.mesh, bound.mesh))
        elif math.isinf(bound):
            continue
        else:
            has_level |= bound != 0
        bounds.append(bound)
    x = _split_at(x, bounds, tol)
    values = x.values.clip(_values(lower, x.mesh), _values(upper, x.mesh))
    return Clipped(operands, x, values, has_level, is_iterate)


def absolute(x: Pieces) -> Pieces:
    mesh, values, errors = _split_at(x, [0.0])
    return Pieces(mesh, np.abs(values), errors)


def sign(x: Pieces) -> Pieces | None:
    """The sign of `x`, if it is clear on every panel between the roots."""
    x = _split_at(x, [0.0])
    signs, peaks = np.sign(x.values), x.peaks()
    is_vague = (peaks > 0) & (peaks <= _CLEAR_SIGN * np.maximum(x.errors, EPS * peaks.max()))
    if np.count_nonzero(is_vague) or np.count_nonzero(signs != signs[:, :1]):
        return None
    return without_flat_joints(Pieces(x.mesh, signs, EPS), is_iterate=False)


def _split_at(x: Pieces, bounds: list[Bound], tol: float = 0.0) -> Pieces:
    """`x` with an edge wherever it crosses one of the bounds."""
    if not bounds:
        return x
    mesh, values, _ = x
    gaps, sizes = np.empty((len(bounds), *values.shape)), np.empty((len(bounds), len(values)))
    for k, bound in enumerate(bounds):
        np.subtract(values, _values(bound, mesh), gaps[k])
        sizes[k] = x.peaks() if isinstance(bound, Pieces) else abs(bound)
    points = crossings(mesh, gaps.reshape(-1, ORDER), max(_TOUCHING, tol) * sizes.ravel())
    return x.on(mesh.split(points)) if points.size else x


def _with_errors(result: Pieces, x: Pieces, stored: list[Pieces], has_level: bool) -> Pieces:
    """The result with the errors of whichever operand it follows on each panel, or a warning."""
    own = np.zeros(len(result.mesh))
    for operand in (x, *(bound.on(result.mesh) for bound in stored[1:])):
        own = np.maximum(own, operand.uncertainty() * (result.values == operand.values).any(axis=1))
    excused = contract.inherited_error(stored)
    fault = contract.complaint(result, own, "the capped function", None, excused, may_cancel=True)
    # The part of an ordinary function beyond 0, or beyond another, is a difference, so it may
    # cancel. Only a wide range, or a bound that is a number other than 0, deserves the warning.
    if fault and not (contract.is_wide(x) or has_level):
        fault = None
    errors = np.maximum(own, EPS * result.peaks())
    return Resolved(result._replace(errors=evened(errors)), fault).reported()


def _values(bound: Bound, mesh: Mesh) -> Array | float:
    return bound.on(mesh).values if isinstance(bound, Pieces) else bound


def without_flat_joints(pieces: Pieces, is_iterate: bool) -> Pieces:
    """One panel for each stretch on which the function is one constant.

    An iterate keeps the usual edges of kernels and data, since its next step would add them again.
    """
    mesh, values, errors = pieces
    middle = values[:, ORDER // 2]
    is_needless = middle[1:] == middle[:-1]
    if is_iterate:
        joints, usual = mesh.edges[1:-1], usual_edges(mesh.interval)
        is_needless &= usual.take(usual.searchsorted(joints)) != joints
    if not np.count_nonzero(is_needless):
        return pieces
    is_flat = (values == middle[:, None]).all(axis=1)
    kept = np.empty(len(mesh.edges), dtype=bool)
    kept[0] = kept[-1] = True
    np.logical_not(is_needless & is_flat[1:] & is_flat[:-1], out=kept[1:-1])
    errors = errors[kept[:-1]] if isinstance(errors, np.ndarray) else errors
    return Pieces(Mesh(mesh.edges[kept]), values.compress(kept[:-1], axis=0), errors)
