"""The norm, singular values and eigenvalues of an operator.

A small matrix goes to LAPACK. An operator with expensive products is first tried as a matrix on
panels that adapt to its vectors. Everything else takes Lanczos steps.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hilbertfn.core import AccuracyWarning, Array, Element, ResolutionError, warn
from hilbertfn.operators.numerics.krylov import top_eigenvalue
from hilbertfn.operators.numerics.lanczos import Spectrum, largest, rounding_error
from hilbertfn.operators.numerics.refinement import Refinement, Series, series_of
from hilbertfn.spaces.base import Space
from hilbertfn.spaces.coordinates import Coordinates, NoCoordinates, dense
from hilbertfn.spaces.euclidean import Euclidean

if TYPE_CHECKING:
    from hilbertfn.operators.base import Operator

MAX_VALUES = 300  # the work of Lanczos steps grows as k³, and for this k takes about a minute
_MAX_STORED = 1e8  # numbers in the k vectors of a large matrix; the steps store several times more
_NORM_STEPS = 500
_NORM_TOLERANCE = 1e-12  # a norm that was still rising by more than this draws a warning
_MISMATCH = 1e-9  # so does one whose adjoint is off by this much
_ROUNDING_ONLY = 10  # an image within this factor of its rounding error has no correct digit
_SYMMETRY = 1e-10  # Ax and A*x may differ by this much, relatively, in a self-adjoint operator
_VECTOR_TOLERANCE = 1e-12  # on each panel, for a vector times its value, relative to the norm
_ROUGH_TOLERANCE = 1e-8  # the same, if only the value is wanted, whose error is the square
_USABLE = 1e-6  # with such an error in the vectors, the values still have 12 digits
_CHECK = 100  # the true products may differ from the matrix's by this multiple of the tolerance


def norm(A: Operator) -> float:
    if (found := _on_panels(A, 1, False, _ROUGH_TOLERANCE)) is not None:
        return float(found.values[0])
    H, K, start = A.domain, A.codomain, _start_vector(A, np.random.default_rng(0))
    start = (1 / H.norm(start)) * start
    image = A.forward(start)
    scale = K.norm(image)  # without it, A*A could overflow or underflow
    if scale == 0:
        return 0.0
    if not math.isfinite(scale):
        raise ValueError("the operator gives NaN or inf")

    mismatches: list[float] = []  # between <A*A x, x> and ‖Ax‖², for each unit x

    def normal(x: Element) -> Element:
        y = K.as_exact_iterate((1 / scale) * A.forward(x))
        z = (1 / scale) * A.backward(y)
        mismatches.append(abs(H.inner(z, x) - K.norm(y) ** 2))
        return z

    rounding = rounding_error(A, start, image) / scale
    if rounding >= 1 / _ROUNDING_ONLY:  # the terms of A cancel, and steps would follow the errors
        return scale
    top, rise = top_eigenvalue(H, normal, start, _NORM_STEPS, rounding)
    if (mismatch := max(mismatches, default=0.0) / top) > max(_MISMATCH, _CHECK * rounding):
        warn(
            f"the operator norm may be wrong by {mismatch:.0e} or more, relatively: the products "
            "with the operator and with its adjoint disagree, as under a weight of a wide range",
            AccuracyWarning,
        )
    elif rise > max(_NORM_TOLERANCE, rounding) * top:
        warn(
            f"the operator norm may be too small by about {rise / top:.0e}, relatively: "
            "its largest singular values are not isolated",
            AccuracyWarning,
        )
    return scale * math.sqrt(max(top, 1.0))


def svd(A: Operator, k: int) -> Spectrum:
    from scipy.linalg import svd as lapack_svd

    _require_dimension(k, A.domain, A.codomain)
    if (found := dense(A)) is None:
        return _iteratively(A, k, False)
    source, target, M = found
    U, values, Vt = lapack_svd(M, full_matrices=False)
    return Spectrum([*map(target.element, U.T[:k])], values[:k], [*map(source.element, Vt[:k])])


def eigs(A: Operator, k: int) -> tuple[Array, list[Element]]:
    from scipy.linalg import eigh

    H = A.domain
    _require_dimension(k, H)
    if A.codomain != H or not _is_self_adjoint(A):
        raise ValueError("eigs needs a self-adjoint operator, which this is not: use svd")
    if (found := dense(A)) is None:
        return _iteratively(A, k, True)[1:]
    basis, _, M = found
    values, vectors = eigh(M)
    order = np.argsort(-np.abs(values), kind="stable")[:k]
    return values[order], [*map(basis.element, vectors.T[order])]


def _is_self_adjoint(A: Operator) -> bool:
    H, x = A.domain, _start_vector(A, np.random.default_rng(0))
    image = A.forward(x)
    gap = H.norm(image - A.backward(x))
    return gap <= _SYMMETRY * H.norm(image) or gap <= rounding_error(A, x, image)


def _require_dimension(k: int, *spaces: Space) -> None:
    if k > (most := min(H.n if isinstance(H, Euclidean) else k for H in spaces)):
        raise ValueError(f"k is {k}, but the space has only {most} dimensions")


def _iteratively(A: Operator, k: int, is_self_adjoint: bool) -> Spectrum:
    length = max(H.n if isinstance(H, Euclidean) else 1 for H in (A.domain, A.codomain))
    if k > (most := max(min(MAX_VALUES, int(_MAX_STORED / length)), 1)):
        raise ValueError(
            f"k is {k:,}, but the limit for this operator is {most}. All values can be had only "
            "for a small matrix, such as an operator on Grid(2000)"
        )
    found = _on_panels(A, k, is_self_adjoint, _VECTOR_TOLERANCE)
    return found or largest(A, k, is_self_adjoint, partial(_start_vector, A))


def _start_vector(A: Operator, rng: np.random.Generator) -> Element:
    """A random element, plus the directions that the parts of A single out.

    The space's random element alone might be orthogonal to a user's narrow or wavy functional.
    """
    H = A.domain
    x = H.random_start_vector(rng)
    size = H.norm(x)
    for part in A._parts():
        direction = part._special_direction(rng) if part.domain == H else None
        if direction is not None and (length := H.norm(direction)):
            # With equal lengths, two parts that single out one direction could cancel.
            x = x + (rng.uniform(1, 2) * size / length) * direction
    return x


class _ArrayProducts(NamedTuple):
    domain: Euclidean
    codomain: Euclidean
    forward: Callable[[Array], Array]
    backward: Callable[[Array], Array]


def _on_panels(A: Operator, k: int, is_self_adjoint: bool, tolerance: float) -> Spectrum | None:
    """The spectrum of the operator's matrix, if products are slow and its vectors are resolved."""
    if not any(part._has_slow_products() for part in A._parts()):
        return None
    found, error = None, math.inf
    with suppress(NoCoordinates, ResolutionError):
        meshes = Refinement(A)
        for discretization in meshes:
            source, target = discretization(A.domain), discretization(A.codomain)
            if min(source.trial.sum(), target.trial.sum()) < k:
                meshes.halve_all()
                continue
            M = discretization.matrix(A) * target.trial[:, None] * source.trial
            rows, columns = map(Euclidean, M.shape)
            products = _ArrayProducts(columns, rows, M.dot, M.T.dot)
            left, values, right = largest(products, k, is_self_adjoint, columns.random)
            found = Spectrum([*map(target.element, left)], values, [*map(source.element, right)])
            scales, error = np.abs(values) / (abs(values[0]) or 1.0), 0.0
            for series in _roughest(target, left, scales) + _roughest(source, right, scales):
                meshes.resolve(series, tolerance)
                error = max(error, series.tails.max())
    # The meshes may have met their limit, or the spacing of floats at a singularity.
    if not found or error > _USABLE or not _is_confirmed(A, found, _CHECK * max(error, tolerance)):
        return None
    if error > _ROUGH_TOLERANCE > tolerance:
        message = f"the vectors are singular, so they may be off by {error:.0e}; the values are not"
        warn(message, AccuracyWarning)
    return found


def _roughest(basis: Coordinates, vectors: list[Array], scales: Array) -> list[Series]:
    """On each panel, the coefficients of the scaled vector that is least resolved there."""
    found = []
    all_series = (series_of(basis, scale * u) for scale, u in zip(scales, vectors, strict=True))
    for candidates in zip(*all_series, strict=True):
        worst = np.argmax([series.tails for series in candidates], axis=0)
        stacked = np.array([series.coefficients for series in candidates])
        found.append(Series(candidates[0].mesh, stacked[worst, np.arange(len(worst))]))
    return found


def _is_confirmed(A: Operator, found: Spectrum, tolerance: float) -> bool:
    """Whether the true operator and its adjoint act on a random mix of the vectors as they must."""
    left, values, right = found
    H, K, mix = A.domain, A.codomain, np.random.default_rng(0).standard_normal(len(values))
    u, v = K.block(left).combine, H.block(right).combine
    forward = K.norm(A.forward(v(mix)) - u(values * mix))
    backward = H.norm(A.backward(u(mix)) - v(values * mix))
    return bool(max(forward, backward) <= tolerance * abs(values[0]) * np.linalg.norm(mix))
