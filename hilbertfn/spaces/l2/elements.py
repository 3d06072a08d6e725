"""Inner products, clipping and the upkeep of iterates, under a weight `root`² or none."""

import math
from collections.abc import Callable
from typing import TypeGuard

import numpy as np

from hilbertfn.approximation.expression import evaluate
from hilbertfn.approximation.formula import Formula
from hilbertfn.core import EPS, ROUNDING
from hilbertfn.functions.function import Function, stored
from hilbertfn.functions.operations import clipped
from hilbertfn.piecewise.coarsen import coarsen
from hilbertfn.piecewise.mesh import Interval, union
from hilbertfn.piecewise.pieces import Errors, Pieces
from hilbertfn.piecewise.singularities import tails
from hilbertfn.spaces.l2 import weights

Root = Function | None
Bound = Function | float

_SAFE_SQUARE = 1e280  # a squared norm up to this size, and down to its inverse, has lost nothing
_LARGE_ERROR = 1e-11  # a mean error above this comes from values far larger than 1
_ADJOINT_ERROR = 1e-11  # the relative error that dividing by a vanishing weight may cause
# Merging costs as much as carrying this many panels to the next compaction. Among many kinks, a
# few smooth joints are mostly those of the data, which the next step would add again.
_SPARE_JOINTS = 16
_COARSEN_AT_AGE = 4  # with a storage tolerance; each clipping adds kinks that soon stop mattering


def is_ready(x: object, interval: Interval, root: Root) -> TypeGuard[Function]:
    """Whether `x` is a function on the interval, with values that suit the weight."""
    return (
        isinstance(x, Function)
        and x.interval == interval
        and (x.formula is None or (root is None and x.known_pieces is not None))
    )


def realized(x: Function, root: Root) -> Function:
    """`x` with pieces that suit the weight. A formula outside the space is refused here."""
    if root is not None and x.formula is not None:
        return x.under_weight(weights.as_root(root))
    _ = x.known_pieces or x.pieces
    return x


def inner(x: Function, y: Function, root: Root) -> float:
    mesh, x_values, x_error = x.known_pieces or x.pieces
    other_mesh, y_values, y_error = y.known_pieces or y.pieces
    if root is not None or not type(x_error) is type(y_error) is float:
        return weights.checked_inner(x, y, root)
    if mesh is other_mesh:
        return float(np.vdot(mesh.weights * x_values, y_values))
    mesh = union(mesh, other_mesh)
    return float(np.vdot(mesh.weights * x.values_on(mesh), y.values_on(mesh)))


def norm(x: Function, root: Root) -> float:
    if root is not None:
        return weights.checked_norm(x, root)
    mesh, values, _ = x.known_pieces or x.pieces
    squared = np.vdot(mesh.weights * values, values)
    return math.sqrt(squared) if 1 / _SAFE_SQUARE < squared < _SAFE_SQUARE else x.pieces.norm()


def coarsened(x: Function, root: Root, tol: float, spare: int = 0) -> Function:
    """`x` on as few panels as the tolerance allows."""
    if len(x.pieces.mesh) == 1:
        return x
    return stored(*coarsen(x.pieces, tol, 0.0, None if weights.is_even(root) else 0.0, spare))


def as_exact_iterate(x: Function, root: Root) -> Function:
    """`x` without its formula and its error estimate.

    Estimates would otherwise compound from iterate to iterate, until real detail passed for error.
    """
    if x.formula is not None:
        x = realized(x, root)
    mesh, values, errors = x.known_pieces or x.pieces
    kept: Errors = 0.0
    if not isinstance(errors, np.ndarray):
        if errors == 0 and x.formula is None:
            return x
    elif mesh.widths.dot(errors) > _LARGE_ERROR * mesh.length or not weights.is_even(root):
        kept = EPS * x.pieces.peaks()  # its small values may matter, so each panel keeps its scale
    iterate = stored(mesh, values, kept, None, x.age)
    if x.known_bounds is not None:
        iterate.known_bounds = x.known_bounds
    return iterate


def compacted(x: Function, previous: Function, root: Root, tol: float) -> Function:
    """`x` on fewer panels, unless the run has kept to one mesh."""
    mesh, before = x.pieces.mesh, previous.known_pieces
    is_moving = before is None or mesh is not before.mesh
    if len(mesh) == 1 or not (is_moving or x.age):
        return x
    x = coarsened(x, root, tol, min(_SPARE_JOINTS, len(mesh) // 2 - 1))
    x.age = int(is_moving and x.pieces.mesh is mesh)  # so that clipping keeps the usual edges
    return x


def clip(x: Function, lower: Bound, upper: Bound, root: Root, tol: float) -> Function:
    if x.known_bounds == (lower, upper):
        return x
    if tol and x.age >= _COARSEN_AT_AGE:
        x = coarsened(x, root, tol)  # before clipping, so that the bounds hold exactly
    x = clipped(x, lower, upper, tol)
    if x.formula is not None:
        return realized(x, root)
    x.known_bounds = lower, upper
    return x


def weighted_adjoint(
    transpose: Callable[[Pieces], Pieces], root: Function, y: Function
) -> Function:
    """The adjoint of an integral operator: its transpose of w y, divided by the weight w."""
    return over_weight(transpose(weights.times_weight(y, root)), root)


def over_weight(top: Pieces, root: Root) -> Function:
    """The function divided by the weight root²."""
    if root is None:
        return stored(*top)
    if weights.is_even(root):  # the quotient is then as smooth as the weight
        fine = union(top.mesh, root.pieces.mesh)
        quotient = Pieces(fine, top.on(fine).values / root.values_on(fine) ** 2)
        if tails(quotient).max() <= ROUNDING * np.abs(quotient.values).max():
            error = max(np.max(top.errors), EPS * np.abs(top.values).max())
            return stored(fine, quotient.values, float(error / root.pieces.values.min() ** 2))
    # Under a weight that vanishes, the quotient may lie outside the plain L².
    formula = Formula(np.divide, (top, Formula(np.square, (root.term,), 0)), 0)
    return stored(*evaluate(formula, top.mesh, weights.as_root(root), _ADJOINT_ERROR).reported())
