"""Products with a kernel that breaks on the diagonal, by running integrals.

On each of its panels such a kernel is made of a few *factors* a(t) and b(s). The first ones form
its jump, the sum of a(t) b(s) for s < t. The others span its smooth part, and a small matrix, the
*core*, couples them. So a product needs only the factors' values on the mesh of x.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hilbertfn.core import Array
from hilbertfn.piecewise.mesh import Mesh, refine, union, usual_edges
from hilbertfn.piecewise.panel import ORDER, TO_INTEGRALS, WEIGHTS

# From the masses on a panel to their integrals up to each node, less the panel's total
_TO_WITHIN = TO_INTEGRALS / WEIGHTS[:, None] - 1
_MAX_CACHED_PANELS = 512  # the tables of such a mesh take a few MB


class _Tables(NamedTuple):
    """What a product needs to know about the mesh of x, once that also resolves the kernel."""

    owners: Array  # for each panel, the kernel's panel that holds it
    firsts: Array  # for each of the kernel's panels, the first panel in it
    a: Array  # the factors a(t); axes: factor, panel, node
    b: Array  # the factors b(s)


class JumpProduct:
    """The product with a kernel that is given by its factors.

    Args:
        mesh: The kernel's panels.
        factors: The values of all factors a and then of all b; axes: factor, panel, node.
        rank: How many of each form the jump.
        core: The map from the integrals of x against the other b to the weights of the other a.
    """

    def __init__(self, mesh: Mesh, factors: Array, rank: int, core: Array) -> None:
        self.mesh, self.factors, self.rank, self.core = mesh, factors, rank, core
        # A base mesh, the factors on it, and the last mesh to which they moved from there
        self._last = mesh, factors, (mesh, factors)

    def __call__(self, masses: Array, mesh: Mesh) -> Array:
        """The image of values times quadrature weights. Leading axes hold several functions."""
        is_cached = len(mesh.widths) <= _MAX_CACHED_PANELS
        owners, firsts, a, b = _cached_tables(self, mesh) if is_cached else self.tables(mesh)
        rank, totals = self.rank, np.matvec(b.swapaxes(0, 1), masses)
        # The jump's integrals run from the start of the kernel's panel to the end of each panel.
        weights = np.add.accumulate(totals, axis=-2)
        if len(firsts) > 1:
            weights -= (weights - totals).take(firsts[owners], axis=-2)
        moments = np.add.reduceat(totals[..., rank:], firsts, axis=-2)
        smooth = moments.reshape(*moments.shape[:-2], -1).dot(self.core).reshape(moments.shape)
        weights[..., rank:] = smooth.take(owners, axis=-2)
        products = b[:rank] * masses[..., None, :, :]
        within = products.reshape(-1, ORDER).dot(_TO_WITHIN).reshape(products.shape)
        within *= a[:rank]
        return np.vecmat(weights, a.swapaxes(0, 1)) + np.add.reduce(within, axis=-3)

    def tables(self, mesh: Mesh) -> _Tables:
        """The factors on a refinement of the kernel's mesh.

        A step moves few edges, so most values are in the last table. The others come from the
        usual edges of the mesh. Those are the data's as a rule, so both share one interpolation.
        """
        own, half, usual = self.mesh, len(self.factors) // 2, usual_edges(mesh.interval)
        base = union(own, Mesh(usual[mesh.edges[mesh.edges.searchsorted(usual)] == usual]))
        last_base, on_base, last = self._last
        if base is not last_base:
            last = base, (on_base := refine(self.factors, own, base))
        values = refine(on_base, base, mesh, last)
        self._last = base, on_base, (mesh, values)
        firsts = mesh.edges.searchsorted(own.edges[:-1])
        return _Tables(own.locate(mesh.edges[:-1]), firsts, values[:half], values[half:])


_cached_tables = lru_cache(maxsize=8)(JumpProduct.tables)
