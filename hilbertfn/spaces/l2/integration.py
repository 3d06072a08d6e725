"""The integrals of `kernels` as maps between L² spaces, with their adjoints and their matrices."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from hilbertfn.approximation.formula import values_at
from hilbertfn.core import Array, ResolutionError
from hilbertfn.functions.function import Function, stored
from hilbertfn.kernels.antiderivative import Antiderivative
from hilbertfn.kernels.convolution import ConvolutionIntegral, as_convolution
from hilbertfn.kernels.fitting import fitted
from hilbertfn.kernels.general import TRIAL_POINTS, KernelIntegral, oriented
from hilbertfn.kernels.integral import FewPanels, Integral, Kernel
from hilbertfn.piecewise.mesh import Mesh, refine
from hilbertfn.piecewise.panel import ORDER
from hilbertfn.spaces.l2.coordinates import PanelCoordinates
from hilbertfn.spaces.l2.elements import over_weight
from hilbertfn.spaces.l2.weights import is_even, quadrature, times_weight
from hilbertfn.spaces.pointwise import Map

if TYPE_CHECKING:
    from hilbertfn.spaces.l2.space import L2

_FEW_PANELS = 8  # most runs never leave such a mesh, and on it one dense product is fastest
_SAFE_ERRORS = 1e-150, 1e130  # between these, squares neither underflow nor overflow
_NEAR_ENDS = 1e-9, 1 - 1e-9  # as shares of the interval; a weight usually vanishes at an end
_MAX_QUOTIENT = 100  # a kernel that grows more when it is divided by the weight would lose digits


class Integration:
    """Applies an `integral` to functions. The result may have the relative error `tol`."""

    def __init__(self, integral: Integral, tol: float = 0.0) -> None:
        self.integral, self.tol = integral, tol

    def __call__(self, x: Function) -> Function:
        mesh, values, error = pieces = x.pieces
        # The choice rests on x alone, not on what is cached, so threads agree to the last bit.
        is_simple = not x.age and type(error) is float and len(values) <= _FEW_PANELS
        if is_simple and (few := _on_few_panels(self.integral, mesh)) is not None:
            values, size = values.ravel(), few.target.weights.size
            result = few.matrix.dot(values)
            typical = math.sqrt(values.dot(values) / values.size)
            error = few.gain * max(few.rounding_error * typical, error)
            left_out = result[size:]
            if _SAFE_ERRORS[0] < error < _SAFE_ERRORS[1] and left_out.dot(left_out) <= error**2:
                return stored(few.target, result[:size].reshape(-1, ORDER), error)
        return x.with_pieces(self.integral(pieces, self.tol))


@lru_cache(maxsize=32)
def _on_few_panels(integral: Integral, mesh: Mesh) -> FewPanels | None:
    return integral.on_few_panels(mesh)


class WeightedAdjoint(Integration):
    """The adjoint of an integral operator between weighted spaces.

    It multiplies by the codomain's weight, applies the transposed integral, and divides by the
    domain's weight, unless the integral includes that. Each weight is given by its square root,
    or None.
    """

    def __init__(
        self, transpose: Integral, domain_root: Function | None, codomain_root: Function | None
    ) -> None:
        super().__init__(transpose)
        self.domain_root, self.codomain_root = domain_root, codomain_root

    def __call__(self, y: Function) -> Function:
        weighted = y.pieces if self.codomain_root is None else times_weight(y, self.codomain_root)
        return over_weight(self.integral(weighted), self.domain_root)


def antiderivative_maps(H: L2) -> tuple[Map, Map, float | None]:
    """Integration from a to t, its adjoint, and its norm if that has a closed form."""
    norm = 2 * (H.interval[1] - H.interval[0]) / np.pi if H.weight_root is None else None
    return *_maps(Antiderivative(), Antiderivative(from_right=True), H, H), norm


def kernel_maps(H: L2, kernel: Kernel, causal: bool, codomain: L2 | None = None) -> tuple[Map, Map]:
    """Integration against a kernel, over s < t alone if `causal`, and its adjoint.

    The fastest form that fits is used: small matrices, a convolution, or samples of the kernel.
    """
    K, sampled = codomain or H, partial(oriented, kernel, causal, False)
    general: KernelIntegral | None
    try:
        general = KernelIntegral(sampled, H.interval, K.interval)
        if (pair := fitted(kernel, causal, general)) is not None:
            forward, backward = _maps(*pair, H, K)
            return forward, _adjoint_without_division(kernel, causal, H, K) or backward
    except ResolutionError as error:
        general, refusal = None, error
    if K.interval == H.interval and (shifted := as_convolution(sampled, H.interval)):
        return _maps(shifted, shifted.transpose, H, K)
    if general is None:
        raise refusal
    return _maps(general, general.transpose, H, K)


def _adjoint_without_division(kernel: Kernel, causal: bool, H: L2, K: L2) -> Map | None:
    """The adjoint through the kernel k(t, s) / w(s), if the weight w is a factor of k.

    That is usual in polar coordinates. Where w vanishes, dividing an image by it would magnify
    the image's rounding errors without bound.
    """
    if (root := H.weight_root) is None or is_even(root):
        return None

    def quotient(t: Array, s: Array) -> Array:
        with np.errstate(all="ignore"):
            return kernel(np.asarray(t), np.asarray(s)) / values_at(root.term, np.asarray(s)) ** 2

    (a, b), (c, d) = H.interval, K.interval
    t, s = c + (d - c) * TRIAL_POINTS[:, None], a + (b - a) * np.append(TRIAL_POINTS, _NEAR_ENDS)
    sampled = partial(oriented, quotient, causal, False)
    size = np.abs(oriented(kernel, causal, False, t, s)).max() / np.median(root(s)) ** 2
    if not np.abs(sampled(t, s)).max() <= _MAX_QUOTIENT * size:
        return None
    try:
        pair = fitted(quotient, causal, KernelIntegral(sampled, H.interval, K.interval))
    except ResolutionError:
        return None
    return pair and WeightedAdjoint(pair[1], None, K.weight_root)


def convolution_maps(H: L2, k: Callable[[Array], Array]) -> tuple[Map, Map]:
    """Integration against k(t - s), and its adjoint."""
    integral = ConvolutionIntegral(k, H.interval[1] - H.interval[0])
    return _maps(integral, integral.transpose, H, H)


def _maps(integral: Integral, transpose: Integral, H: L2, K: L2) -> tuple[Map, Map]:
    forward = Integration(integral, K.storage_tol)
    if H.weight_root is None and K.weight_root is None:
        return forward, Integration(transpose, H.storage_tol)
    return forward, WeightedAdjoint(transpose, H.weight_root, K.weight_root)


def matrix_of(integral: Integral, source: PanelCoordinates, target: PanelCoordinates) -> Array:
    """The matrix of an integral between orthonormal coordinates."""
    mesh = quadrature(target.mesh, target.root)[0]
    if target.root is not None:  # the weight raises the degree of the test functions
        mesh = mesh.bisect(np.arange(len(mesh)))
    target_mesh, source_mesh, form = integral.bilinear_form(mesh, source.mesh)
    rows = _on_basis(form.reshape(-1, len(source_mesh), ORDER), source_mesh, source)
    columns = rows.T.reshape(source.size, len(target_mesh), ORDER)
    if target.root is not None:
        columns = columns * (quadrature(target_mesh, target.root)[1] / target_mesh.weights)
    return _on_basis(columns, target_mesh, target).T


def matrix_at_points(integral: Integral, source: PanelCoordinates, points: Array) -> Array:
    """The matrix from orthonormal coordinates to the values of the image at some points."""
    mesh, rows = integral.rows(points, source.mesh)
    return _on_basis(rows, mesh, source)


def _on_basis(functionals: Array, mesh: Mesh, basis: PanelCoordinates) -> Array:
    """Apply some functionals to each basis function.

    A functional is given by the weights of the values on `mesh`, which refines the basis's own.
    """
    is_kept = basis.by_panel(np.ones(basis.size)) > 0
    count = int(is_kept.sum(axis=1).max())
    units = np.broadcast_to(np.eye(count, ORDER)[:, None], (count, len(basis.mesh), ORDER))
    shapes = refine(basis.expanded(units), basis.mesh, mesh)  # axes: degree, panel, node
    products = shapes.transpose(1, 0, 2) @ functionals.transpose(1, 2, 0)
    if mesh is not basis.mesh:
        products = np.add.reduceat(products, mesh.edges.searchsorted(basis.mesh.edges[:-1]))
    return products[is_kept[:, :count]].T
