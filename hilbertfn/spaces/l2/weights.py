"""Integrals under a weight, and the warning when a weight or a factor exposes small values.

The weight is kept as its square root, which is in L² whenever the weight is integrable.
"""

from functools import lru_cache, partial

import numpy as np

from hilbertfn.approximation.formula import Formula, compose, values_at
from hilbertfn.approximation.resolve import Root
from hilbertfn.approximation.vectorized import Vectorized
from hilbertfn.core import AccuracyWarning, Array, ResolutionError, warn, weighted_norm
from hilbertfn.functions import construct
from hilbertfn.functions.function import Function, lazy
from hilbertfn.piecewise import contract
from hilbertfn.piecewise.mesh import TOLERANCE, Interval, Mesh, union
from hilbertfn.piecewise.panel import WEIGHTS, rms
from hilbertfn.piecewise.pieces import Pieces, errors_on, evened
from hilbertfn.piecewise.singularities import tails

_UNDERFLOW = 1e-50  # of the root's peak: beside such small values, a zero panel is an underflow
_EVEN_RANGE = 30  # of the root, so that the weight's range costs three digits at most
_UNRESOLVED = 1e-13  # with a larger relative tail, a panel's polynomial is wrong on its parts
_NEAR_ZERO = 1e-3  # a part of a panel this far below its peak has lost three digits
_ERROR_GROWTH = 100  # an integral warns only if it is this much less accurate than its factors


def root_of(weight: object, ends: Interval) -> Function:
    """The square root of a user's weight, or an error if the weight is not admissible."""
    try:
        if callable(weight) and not isinstance(weight, Function):
            values = Vectorized(weight)
            root = construct.as_function(lambda t: np.sqrt(values(t)), ends)
        else:
            root = np.sqrt(construct.as_function(weight, ends))
        peaks = root.pieces.peaks()
    except ResolutionError as error:
        message = f"the weight must be positive and integrable; for its square root, {error}"
        raise ValueError(message) from error
    beside = np.maximum(np.append(peaks[1:], 0), np.append(0, peaks[:-1]))
    if not peaks.any() or ((peaks == 0) & (beside > _UNDERFLOW * peaks.max())).any():
        raise ValueError("the weight must be positive, but is zero on part of the interval")
    return root


@lru_cache(maxsize=32)
def as_root(root: Function) -> Root:
    """One object for each root, by which a function knows what it was resolved under."""
    return Root(root.pieces.mesh, partial(values_at, root.term))


@lru_cache(maxsize=32)
def is_even(root: Function | None) -> bool:
    """Whether the weight's range is so small that plain accuracy serves under it too."""
    return root is None or bool(root.pieces.values.max() <= _EVEN_RANGE * root.pieces.values.min())


@lru_cache(maxsize=8)
def quadrature(mesh: Mesh, root: Function | None) -> tuple[Mesh, Array]:
    """A mesh that also resolves the weight, and the quadrature weights on it."""
    if root is None:
        return mesh, mesh.weights
    mesh = union(mesh, root.pieces.mesh)
    values = _root_on(root, mesh).values
    return mesh, mesh.weights * values * values


@lru_cache(maxsize=8)
def _root_on(root: Function, mesh: Mesh) -> Pieces:
    """The root on a finer mesh. Near a singularity or a zero, only its formula is accurate."""
    own = root.pieces
    moved = Pieces(mesh, root.values_on(mesh), errors_on(own.errors, own.mesh, mesh))
    if root.formula is None or (is_even(root) and not _unresolved(root).any()):
        return moved
    parents = own.mesh.locate(mesh.edges[:-1])
    inside = _unresolved(root)[parents] | (moved.peaks() < _NEAR_ZERO * own.peaks()[parents])
    inside &= mesh.widths < own.mesh.widths[parents]
    if not inside.any():
        return moved
    values = moved.values.copy()
    exact = values_at(root.formula, mesh.nodes[inside])
    values[inside] = np.where(np.isfinite(exact), exact, values[inside])
    return Pieces(mesh, values, np.where(inside, 0.0, moved.errors))


@lru_cache(maxsize=32)
def _unresolved(root: Function) -> Array:
    return tails(root.pieces) > _UNRESOLVED * rms(root.pieces.values)


def are_equal(first: Function | None, second: Function | None, ends: Interval) -> bool:
    """Whether two roots agree within their errors. None stands for 1."""
    if first is second:
        return True
    mine, theirs = (construct.constant(1.0, ends) if r is None else r for r in (first, second))
    mesh = union(mine.pieces.mesh, theirs.pieces.mesh)
    a, b = mine.pieces.on(mesh), theirs.pieces.on(mesh)
    gap = Pieces(mesh, a.values - b.values)
    return gap.norm() <= _ERROR_GROWTH * max(a.error(), b.error())


def integral(x: Function, root: Function | None) -> float:
    mesh, measure = quadrature(x.pieces.mesh, root)
    return float(np.vdot(measure, x.values_on(mesh)))


def checked_norm(x: Function, root: Function) -> float:
    """The norm under a weight, which may throw away the large part of the function."""
    mesh, measure = quadrature(x.pieces.mesh, root)
    if not (is_even(root) or _is_exact(x)):
        _check(x, x, root, "the norm")
    return weighted_norm(x.values_on(mesh), measure)


def checked_inner(x: Function, y: Function, root: Function | None) -> float:
    """The inner product, which may throw away the large parts of both functions."""
    mesh, measure = quadrature(union(x.pieces.mesh, y.pieces.mesh), root)
    terms = measure * x.values_on(mesh) * y.values_on(mesh)
    is_exact = _is_exact(x) or _is_exact(y)
    if not is_exact and (better := _check(x, y, root, "the inner product")) is not None:
        return better
    return float(terms.sum())


def _is_exact(x: Function) -> bool:
    """Whether x is exact by definition, as an iterate is."""
    errors = x.pieces.errors
    return type(errors) is float and errors == 0


def _check(x: Function, y: Function, root: Function | None, name: str) -> float | None:
    """If the factors' errors matter, the integral from their formulas, or else a warning."""
    mesh = quadrature(union(x.pieces.mesh, y.pieces.mesh), root)[0]
    a, b = (Pieces(mesh, f.values_on(mesh), f.pieces.on(mesh).errors) for f in (x, y))
    with np.errstate(all="ignore"):
        sizes, errors = _sizes_and_errors(a, b, root)
        found = errors.sum() / sizes.sum()
    if not found > contract.PROMISED:
        return None
    if x is not y and (exact := _inner_from_formulas(x, y, root)) is not None:
        return exact
    known = contract.relative_error_of(a) + contract.relative_error_of(b)
    known += 0 if root is None else contract.relative_error_of(root.pieces)
    wide = any(contract.is_wide(f.pieces) for f in (x, y, root) if f is not None)
    if found > _ERROR_GROWTH * known and sizes.any() and wide:
        near = mesh.edges[errors.argmax()]
        warn(
            f"{name} may be off by {min(found, 1):.0e}, relatively: near t = {near:.6g} it rests "
            "on values that are lost in their function's rounding. Give each function as an "
            "expression in t, or make it in this space.",
            AccuracyWarning,
        )
    return None


def _sizes_and_errors(a: Pieces, b: Pieces, root: Function | None) -> tuple[Array, Array]:
    """On each panel of their common mesh: the weighted integral of |a b|, and its error."""
    moved = None if root is None else _root_on(root, a.mesh)
    w = 1.0 if moved is None else moved.values
    first, second = np.abs(a.values) * w, np.abs(b.values) * w
    sizes = (first * second) @ WEIGHTS * a.mesh.widths
    errors = a.uncertainty() * ((second * w) @ WEIGHTS) + b.uncertainty() * ((first * w) @ WEIGHTS)
    errors *= a.mesh.widths
    if moved is not None:
        errors += sizes * np.nan_to_num(np.minimum(moved.uncertainty() / rms(moved.values), 1))
    return sizes, errors


def _inner_from_formulas(x: Function, y: Function, root: Function | None) -> float | None:
    """The integral of the whole product as one expression, if all its factors have formulas."""
    formula = compose(np.multiply, x.formula, y.formula)
    if formula is None or (root is not None and root.formula is None):
        return None
    if root is not None:
        formula = Formula(np.multiply, (formula, Formula(np.square, (root.term,), 0)), 0)
    product = lazy(x.interval, formula).sound_pieces()
    return None if product is None else float(np.vdot(product.mesh.weights, product.values))


def times_weight(y: Function, root: Function) -> Pieces:
    """The weight times y. It need not be in L², so it is formed at the nodes.

    Only the panels that cannot hold the product are halved, or each use would double the mesh.
    """
    mesh = union(y.pieces.mesh, root.pieces.mesh)
    values, weight = y.values_on(mesh), root.values_on(mesh) ** 2
    peaks = np.abs(values * weight).max(axis=1)
    varying = Pieces(mesh, values * (weight - weight.mean(axis=1, keepdims=True)))
    mesh = mesh.bisect(tails(varying) > TOLERANCE * (peaks.max() if is_even(root) else peaks))
    moved, weight = y.pieces.on(mesh), root.values_on(mesh) ** 2
    return Pieces(mesh, moved.values * weight, evened(moved.uncertainty() * weight.max(axis=1)))
