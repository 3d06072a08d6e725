"""Kernels as matrices, so that a product takes a few array operations and no new samples.

On panels that resolve it, a smooth kernel is a polynomial in t and s, so it acts on x through the
Chebyshev moments of x on each panel. A kernel that breaks on the diagonal is one polynomial on
each side of it. The difference of the two, the *jump*, is a short sum of products a(t) b(s), so
it acts through a few running integrals of b(s) x(s).
"""

from __future__ import annotations

import math
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from hilbertfn.core import EPS, ROUNDING, Array
from hilbertfn.kernels.integral import TOL_SHARE, BoundedIntegral, FewPanels, Points, as_one_matrix
from hilbertfn.kernels.jump import JumpProduct
from hilbertfn.piecewise.calculus import accumulated_errors
from hilbertfn.piecewise.mesh import Mesh, gather, refine, union
from hilbertfn.piecewise.panel import NODES, ORDER, TO_TAIL
from hilbertfn.piecewise.pieces import Pieces

CHEBYSHEV_AT_NODES = chebyshev.chebvander(2 * NODES - 1, ORDER - 1)

# What a panel leaves out of a function is smaller than the last coefficients that it keeps.
_TO_DISCRETISATION_ERRORS = TO_TAIL / 8
_MAX_HALVINGS = 6  # each divides the last coefficients of a product of polynomials by 2**20
_MAX_PANELS_IN_ONE_MATRIX = 16  # beyond this, `apply` is faster than one dense product


class SeparableKernel(BoundedIntegral):
    """The integral against a kernel that is given by Chebyshev coefficients.

    Args:
        target: Panels that resolve the kernel in t.
        source: Panels that resolve it in s. They must be the same if there are `jumps`.
        blocks: The coefficients, with the axes panel and degree for t, and then for s. A
            diagonal block holds the polynomial of the side s > t.
        jumps: For each diagonal block, what the side s < t adds; None if the kernel is smooth.
        size: The kernel's largest magnitude.
        rounding_error: That of its samples, relative to `size`.

    Attributes:
        mesh: The source's panels.
        terms: How many Chebyshev polynomials matter on a panel.
        matrix: The map from the moments of x to the coefficients of its image, for row vectors.
        factors: On each panel, the coefficients of all factors a and then of all b, or None.
        from_right: True if the kernel vanishes for s < t, False if for s > t, and else None.
    """

    _target: Mesh | None = None  # older pickles have neither of these
    rounding_error = EPS

    def __init__(
        self,
        target: Mesh,
        source: Mesh,
        blocks: Array,
        jumps: Array | None,
        size: float,
        rounding_error: float,
    ) -> None:
        self._target, self.mesh = target, source
        self.gain, self.rounding_error = size, rounding_error
        peaks = np.abs(blocks).max(axis=(0, 2))  # for each pair of degrees
        if jumps is not None:
            peaks = np.maximum(peaks, np.abs(jumps).max(axis=0))
        matters = np.maximum(peaks.max(axis=0), peaks.max(axis=1)) > 2 * EPS * peaks.max()
        self.terms = terms = int(np.flatnonzero(matters).max(initial=1)) + 1
        self.matrix = blocks[:, :terms, :, :terms].reshape(len(target) * terms, -1).T.copy()
        self.factors = None if jumps is None else _factors(jumps[:, :terms, :terms], peaks.max())
        is_used = blocks.any(axis=(1, 3))
        below, above = np.tril(is_used, -1).any(), np.triu(is_used).any()
        self.from_right = None if below and above else bool(above)

    @property
    def target(self) -> Mesh:
        return self._target or self.mesh

    @property
    def smooth(self) -> bool:  # type: ignore[override]
        return self.factors is None

    def __call__(self, x: Pieces, tol: float = 0.0) -> Pieces:
        size = x.norm() * math.sqrt(x.mesh.length) * self.gain  # a bound on the image's values
        has_one_error = type(x.errors) is float
        integrated_error = (
            x.errors * x.mesh.length if has_one_error else x.uncertainty() @ x.mesh.widths
        )
        error = max(self.rounding_error * size, float(integrated_error) * self.gain)
        allowed = max(error, TOL_SHARE * tol * size)
        for _ in range(_MAX_HALVINGS):
            mesh, values, errors = self.apply(x.mesh, x.values)
            if not errors.size or np.abs(errors).max() <= allowed:
                break
            x = x.on(mesh.bisect(np.abs(errors).max(axis=1) > allowed))
        if has_one_error or self.smooth or self.from_right is None:
            return Pieces(mesh, values, error)
        # Under a causal kernel, the errors of x reach only the points after them.
        return Pieces(mesh, values, 4 * self.gain * accumulated_errors(x.on(mesh), self.from_right))

    def apply(self, mesh: Mesh, values: Array) -> tuple[Mesh, Array, Array]:
        """The image's mesh, its values, and a few numbers per panel that measure their error.

        Leading axes of `values` hold several functions.
        """
        fine = union(mesh, self.mesh)
        masses = (values if fine is mesh else refine(values, mesh, fine)) * fine.weights
        if self.factors is None:
            masses = masses if fine is self.mesh else gather(masses, fine, self.mesh)
            image = self._without_jump(masses @ CHEBYSHEV_AT_NODES[:, : self.terms])
            return self.target, image, image[..., :0]
        image = self._jump_product(masses, fine)
        # The products with a(t) and b(s) raise the degree, so a panel may no longer be enough.
        return fine, image, image.dot(_TO_DISCRETISATION_ERRORS)

    def _without_jump(self, moments: Array) -> Array:
        """The values of the image under `matrix` alone, on the kernel's own panels."""
        batch = moments.shape[:-2]
        series = (moments.reshape(*batch, -1) @ self.matrix).reshape(*batch, -1, self.terms)
        return series @ CHEBYSHEV_AT_NODES.T[: self.terms]

    @cached_property
    def _jump_product(self) -> JumpProduct:
        assert self.factors is not None
        return JumpProduct(self.mesh, self.matrix, self.factors, self.gain)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_jump_product"}

    def on_few_panels(self, source: Mesh) -> FewPanels | None:
        if max(len(self.mesh), len(self.target)) > _MAX_PANELS_IN_ONE_MATRIX:
            return None
        return as_one_matrix(self.apply, source, self.gain, self.rounding_error)

    def of_point_masses(self, points: Array, masses: Array, target: Mesh) -> Pieces:
        owners, basis = self._basis_at(Points(points, np.zeros_like(points)), self.mesh)
        moments = np.zeros((len(self.mesh), self.terms))
        np.add.at(moments, owners, masses[:, None] * basis)
        image = self._without_jump(moments)
        error = self.rounding_error * self.gain * float(np.abs(masses).sum())
        if self.factors is None:
            return Pieces(self.target, image, error)
        mesh, terms = self.mesh.split(points), masses[:, None] * self._factors_at(owners, basis)[1]
        holders, _, a, _ = self._jump_product.tables(mesh)
        totals = np.vstack([np.zeros(terms.shape[1]), terms.cumsum(axis=0)])
        earlier = totals[points.searchsorted(mesh.edges[:-1], side="right")]
        earlier -= totals[points.searchsorted(self.mesh.edges[holders])]
        jump = (a[: terms.shape[1]] * earlier.T[..., None]).sum(axis=0)
        return Pieces(mesh, refine(image, self.mesh, mesh) + jump, error)

    def resolving(self, target: Mesh, source: Mesh) -> tuple[Mesh, Mesh]:
        if target.interval == self.target.interval:
            target = union(target, self.target)
        return target, union(source, self.mesh)

    def table(self, t: Points, s: Points) -> Array:
        row_owners, row_basis = self._basis_at(t, self.target)
        column_owners, column_basis = self._basis_at(s, self.mesh)
        blocks = self.matrix.reshape(-1, len(self.target), self.terms)
        series: Array = np.empty((len(row_owners), len(blocks)))  # of s ↦ k(t, s), for each t
        for k in np.unique(row_owners):
            series[row_owners == k] = row_basis[row_owners == k] @ blocks[:, k].T
        series = series.reshape(len(series), len(self.mesh), self.terms)
        values = np.empty((len(row_owners), len(column_owners)))
        starts = column_owners.searchsorted(np.arange(len(self.mesh) + 1))
        for k, (start, stop) in enumerate(pairwise(starts)):
            basis = column_basis[start:stop].T
            values[:, start:stop] = series[:, k] @ basis
            if self.factors is not None:
                rows, (a, b) = row_owners == k, np.split(self.factors[k], 2)
                jump = (row_basis[rows] @ a.T) @ (b @ basis)
                values[rows, start:stop] += jump * (s.start[start:stop] < t.start[rows, None])
        return values

    def near_diagonal(self, t: Points, s: Points, below: bool) -> Array:
        assert self.factors is not None
        own = np.arange(len(self.mesh))
        blocks = self.matrix.reshape(len(own), self.terms, len(own), self.terms)[own, :, own]
        if below:
            a, b = np.split(self.factors, 2, axis=1)
            blocks = blocks + b.transpose(0, 2, 1) @ a
        owners, basis = self._basis_at(t, self.mesh)
        return (self._basis_at(s, self.mesh)[1] @ (blocks[owners] @ basis[..., None]))[..., 0]

    def _basis_at(self, points: Points, mesh: Mesh) -> tuple[Array, Array]:
        """The panel of `mesh` that holds each point, and its Chebyshev polynomials there."""
        owners = mesh.locate(points.start)
        u = ((points.start - mesh.edges[owners]) + points.offset) / mesh.widths[owners]
        return owners, chebyshev.chebvander(2 * u - 1, self.terms - 1)

    def _factors_at(self, owners: Array, basis: Array) -> list[Array]:
        """The factors a and b at some points, from what `_basis_at` gives."""
        assert self.factors is not None
        return np.split((self.factors[owners] @ basis[..., None])[..., 0], 2, axis=-1)


def _factors(jumps: Array, size: float) -> Array:
    """Write each jump as a sum of as few products a(t) b(s) as rounding allows."""
    left, weights, right = np.linalg.svd(jumps)
    rank = max(int((weights > ROUNDING * size).sum(axis=1).max()), 1)
    scaled_left = (left * weights[:, None, :]).transpose(0, 2, 1)
    return np.concatenate([scaled_left[:, :rank], right[:, :rank]], axis=1)
