"""Products with a kernel that breaks on the diagonal, by running integrals.

On each of its panels such a kernel is made of a few *factors* a(t) and b(s). The first ones form
its jump, the sum of a(t) b(s) for s < t. Its smooth part may need some more, and a small matrix,
the *core*, couples them all. So a product needs only the factors' values on the mesh of x.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from hilbertfn.core import EPS, Array
from hilbertfn.piecewise.mesh import Mesh, refine, usual_edges
from hilbertfn.piecewise.panel import NODES, ORDER, TO_INTEGRALS, WEIGHTS, row_norms

# From the masses on a panel to their integrals up to each node, less the panel's total
_TO_WITHIN = TO_INTEGRALS / WEIGHTS[:, None] - 1
_ONES = np.ones(ORDER)
_MAX_CACHED_PANELS = 512  # the tables of such a mesh take a few MB


class _Tables(NamedTuple):
    """What a product needs to know about the mesh of x, once that also resolves the kernel."""

    owners: Array  # for each panel, the kernel's panel that holds it
    firsts: Array  # for each of the kernel's panels, the first panel in it
    a: Array  # the factors a(t); axes: factor, panel, node
    b: Array  # the factors b(s)


class JumpProduct:
    """The product with a `SeparableKernel`, from its mesh, matrix, factors and size.

    Attributes:
        rank: How many factors a, and how many b, form the jump.
        values: All factors a and then all b, on the kernel's mesh; axes: factor, panel, node.
        core: The map from the integrals of b x over the kernel's panels to the weights of the a.
    """

    def __init__(self, mesh: Mesh, matrix: Array, factors: Array, size: float) -> None:
        count, self.rank, terms = len(mesh), factors.shape[1] // 2, factors.shape[2]
        sides = np.stack([matrix.T, matrix]).reshape(2 * count, terms, -1)
        series, duals = _completed(np.concatenate(np.split(factors, 2, axis=1)), sides, size)
        blocks = matrix.reshape(count, terms, count, terms).swapaxes(1, 2)
        core = duals[count:, None] @ blocks @ duals[:count].mT
        self.mesh, self.core = mesh, core.transpose(2, 0, 3, 1).reshape(count * core.shape[-1], -1)
        series = np.concatenate(np.split(series, 2), axis=1).swapaxes(0, 1)
        self.values = series @ chebyshev.chebvander(2 * NODES - 1, terms - 1).T
        # A base mesh, the factors on it, and the last mesh to which they moved from there
        self._last = mesh, self.values, (mesh, self.values)

    def __call__(self, masses: Array, mesh: Mesh) -> Array:
        """The image of values times quadrature weights. Leading axes hold several functions."""
        is_cached = len(mesh.widths) <= _MAX_CACHED_PANELS
        owners, firsts, a, b = _cached_tables(self, mesh) if is_cached else self.tables(mesh)
        rank, products = self.rank, b * masses[..., None, :, :]
        totals = _each_row(products, _ONES)[..., 0]
        moments = np.add.reduceat(totals, firsts, axis=-1)
        weights = moments.reshape(*masses.shape[:-2], -1).dot(self.core).reshape(moments.shape)
        weights = weights.take(owners, axis=-1)
        # The jump's integrals run from the start of the kernel's panel to the end of each panel.
        running = np.add.accumulate(totals := totals[..., :rank, :], axis=-1)
        if len(firsts) > 1:
            running -= (running - totals).take(firsts[owners], axis=-1)
        weights[..., :rank, :] += running
        terms = weights.repeat(ORDER).reshape(products.shape)
        terms[..., :rank, :, :] += _each_row(products[..., :rank, :, :], _TO_WITHIN)
        terms *= a
        return np.add.reduce(terms, axis=-3)

    def tables(self, mesh: Mesh) -> _Tables:
        """The factors on a refinement of the kernel's mesh.

        A step moves few edges, so most values are in the last table. The others come from the
        usual edges of the mesh. Those are the data's as a rule, so both share one interpolation.
        """
        own, half, usual = self.mesh, len(self.values) // 2, usual_edges(mesh.interval)
        base = _with_usual_edges(
            own, (mesh.edges[mesh.edges.searchsorted(usual)] == usual).tobytes()
        )
        last_base, on_base, last = self._last
        if base is not last_base:
            last = base, (on_base := refine(self.values, own, base))
        values = refine(on_base, base, mesh, last)
        self._last = base, on_base, (mesh, values)
        firsts = mesh.edges.searchsorted(own.edges[:-1])
        return _Tables(own.locate(mesh.edges[:-1]), firsts, values[:half], values[half:])


_cached_tables = lru_cache(maxsize=8)(JumpProduct.tables)


@lru_cache(maxsize=8)
def _with_usual_edges(mesh: Mesh, chosen: bytes) -> Mesh:
    """The mesh, split at the usual edges that a mask chooses."""
    return mesh.split(usual_edges(mesh.interval)[np.frombuffer(chosen, dtype=bool)])


def _each_row(rows: Array, matrix: Array) -> Array:
    """`rows @ matrix`, as one product instead of one for each leading index."""
    return rows.reshape(-1, ORDER).dot(matrix).reshape(*rows.shape[:-1], -1)


def _completed(rows: Array, columns: Array, size: float) -> tuple[Array, Array]:
    """For each panel, its orthogonal `rows` and as few more as span its `columns` up to rounding.

    The second result gives the coordinates of a column in these rows.
    """
    lengths = row_norms(rows)[..., None]
    lengths = np.where(lengths > EPS * lengths.max(axis=1, keepdims=True), lengths, np.inf)
    units = rows / lengths
    remainder = np.eye(rows.shape[-1]) - units.mT @ units
    directions, sizes, _ = np.linalg.svd(remainder @ columns, full_matrices=False)
    noise = 2 * EPS * size * math.sqrt(columns.shape[-1])  # the columns' rounding errors add up
    more = directions.mT[:, : (sizes > noise).sum(axis=1).max()]
    return np.hstack([rows, more]), np.hstack([units / lengths, more @ remainder])
