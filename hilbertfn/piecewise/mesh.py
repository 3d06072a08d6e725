"""Immutable, shared partitions of an interval."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from threading import Lock
from weakref import ref

import numpy as np

from hilbertfn.core import Array, ResolutionError
from hilbertfn.piecewise.panel import (
    NODES,
    ORDER,
    WEIGHTS,
    affine,
    barycentric_of_parts,
    interpolate_with,
)

MAX_PANELS = 2**14  # so that a function which cannot be resolved is refused within a second
SIZE_LIMIT = f"the size limit of {MAX_PANELS * ORDER:,} stored values"
TOLERANCE = 1e-15  # for one panel's L² error, relative to the whole function's norm

CHUNK = 2**12  # points per interpolation, to keep the temporaries in the cache
_BATCH = CHUNK // ORDER  # the same in panels
_USUAL_HALVINGS = 5
_WEIGHTS_ROW = WEIGHTS[None, :]
_meshes: dict[bytes, ref[Mesh]] = {}  # by their edges; a WeakValueDictionary is far slower
_interning = Lock()

Interval = tuple[float, float]


class Mesh:
    """Panels between `edges`. Equal meshes are one object, so `is` compares them.

    `weights` holds the quadrature weights, with a row for each panel. A mesh with more than
    MAX_PANELS is refused, unless `limit` is False because it is about to be coarsened.
    """

    __slots__ = ("__weakref__", "edges", "interval", "weights", "widths")
    edges: Array
    widths: Array
    weights: Array
    interval: Interval

    def __new__(cls, edges: Array | Sequence[float], limit: bool = True) -> Mesh:
        if limit and len(edges) > MAX_PANELS + 1:
            raise ResolutionError(f"the function needs more than {SIZE_LIMIT}")
        key = np.add(edges, 0.0, dtype=float).tobytes()  # adding 0.0 turns -0.0 into 0.0
        with _interning:
            if (known := _meshes.get(key)) is None or (mesh := known()) is None:
                mesh = object.__new__(cls)
                mesh.edges = own = np.frombuffer(key)
                mesh.widths = own[1:] - own[:-1]
                mesh.weights = mesh.widths[:, None].dot(_WEIGHTS_ROW)  # this beats broadcasting
                mesh.interval = own.item(0), own.item(-1)
                _meshes[key] = ref(mesh, partial(_meshes.pop, key))
        return mesh

    def __reduce__(self) -> tuple[type[Mesh], tuple[Array]]:
        return Mesh, (self.edges,)

    def __len__(self) -> int:
        return len(self.widths)

    @property
    def length(self) -> float:
        return self.interval[1] - self.interval[0]

    @property
    def nodes(self) -> Array:
        return self.edges[:-1, None] + self.widths[:, None] * NODES

    def split(self, points: Array) -> Mesh:
        """This mesh with the points as further edges."""
        edges = np.concatenate([self.edges, points])
        edges.sort(kind="stable")  # the fastest for sorted runs
        is_distinct = np.empty(len(edges), dtype=bool)
        is_distinct[0] = True
        np.greater(edges[1:], edges[:-1], out=is_distinct[1:])
        edges = edges[is_distinct]
        return self if len(edges) == len(self.edges) else Mesh(edges)

    def bisect(self, panels: Array) -> Mesh:
        """This mesh with some panels halved, which are given by indices or by a mask."""
        return self.split((self.edges[:-1] + self.widths / 2)[panels])

    def locate(self, t: Array) -> Array:
        """The panel of each point; an inner edge belongs to the panel on its right."""
        return self.edges[1:-1].searchsorted(t, side="right")

    def parts_of(
        self, coarse: Mesh, parents: Array, panels: Array | slice = slice(None)
    ) -> tuple[Array, Array]:
        """The widths and starts of `panels`, in the unit coordinates of their `parents`."""
        widths, starts = coarse.widths[parents], self.edges[:-1][panels] - coarse.edges[parents]
        return self.widths[panels] / widths, starts / widths

    def nodes_within(self, coarse: Mesh, parents: Array) -> Array:
        """The nodes, in the unit coordinates of their panels' `parents` in `coarse`."""
        return affine(*self.parts_of(coarse, parents))


def describe(interval: Interval) -> str:
    """The interval as messages show it, with all of its digits."""
    a, b = (repr(end).removesuffix(".0") for end in interval)
    return f"[{a}, {b}]"


@lru_cache(maxsize=16)
def usual_edges(interval: Interval) -> Array:
    """The edges that a few bisections give. Most kernels and smooth data have no others."""
    mesh = Mesh(interval)
    for _ in range(_USUAL_HALVINGS):
        mesh = mesh.bisect(np.arange(len(mesh)))
    return mesh.edges


@lru_cache(maxsize=32)
def union(first: Mesh, second: Mesh) -> Mesh:
    """The mesh with the edges of both."""
    require_one_interval(first.interval, second.interval)
    if len(first.edges) < len(second.edges):
        first, second = second, first
    many, few = first.edges, second.edges
    has_all = len(few) == 2 or many[many.searchsorted(few)].tobytes() == few.tobytes()
    return first if has_all else first.split(few)


def require_one_interval(first: Interval, second: Interval) -> None:
    if first != second:
        raise ValueError(
            f"cannot combine a function on {describe(first)} "
            f"with one on {describe(second)}: the intervals differ"
        )


def refine(
    values: Array, coarse: Mesh, fine: Mesh, earlier: tuple[Mesh, Array] | None = None
) -> Array:
    """The same polynomials on a finer mesh. Leading axes of `values` hold several functions.

    `earlier` is another mesh with the result on it. The panels that it shares are copied.
    """
    known, known_values = earlier or (coarse, values)
    places, whole, batches = _plan(coarse, fine, known)
    refined = known_values.take(places, axis=-2)
    if whole.size:
        refined[..., whole, :] = values.take(coarse.locate(fine.edges[whole]), axis=-2)
    for batch in batches:
        own = values.take(batch.parents, axis=-2)
        refined[..., batch.panels, :] = interpolate_with(own, *_interpolation(batch))
    return refined


def gather(masses: Array, fine: Mesh, coarse: Mesh) -> Array:
    """Masses at the nodes of `coarse` that integrate its polynomials as those on `fine` do.

    This is the transpose of `refine`, and it shares that function's tables.
    """
    masses = masses.copy()
    for batch in _plan(coarse, fine, coarse)[2]:
        terms, sums = _interpolation(batch)
        masses[..., batch.panels, :] = np.vecmat(masses.take(batch.panels, axis=-2) / sums, terms)
    return np.add.reduceat(masses, fine.edges.searchsorted(coarse.edges[:-1]), axis=-2)


@dataclass(eq=False, slots=True)
class _Batch:
    """Some `panels` of a fine mesh, each a proper part of one of the `parents` in a coarse one."""

    coarse: Mesh
    fine: Mesh
    panels: Array
    parents: Array


# These two are kept because a step of a method moves several functions between the same meshes.
@lru_cache(maxsize=8)
def _plan(coarse: Mesh, fine: Mesh, known: Mesh) -> tuple[Array, Array, list[_Batch]]:
    """Each panel's place in `known`; and of those it lacks, the ones in `coarse`, and the rest."""
    starts = fine.edges[:-1]
    places = known.locate(starts)
    is_new = fine.widths != known.widths[places]
    if known is coarse:
        new = is_new.nonzero()[0]
        parents, whole = places[new], new[:0]
    else:
        new = (is_new | (starts != known.edges[places])).nonzero()[0]
        parents = coarse.locate(starts[new])
        is_whole = fine.widths[new] == coarse.widths[parents]
        if (whole := new[is_whole]).size:
            new, parents = new[~is_whole], parents[~is_whole]
    batches = [
        _Batch(coarse, fine, new[k : k + _BATCH], parents[k : k + _BATCH])
        for k in range(0, len(new), _BATCH)
    ]
    return places, whole, batches


@lru_cache(maxsize=8)
def _interpolation(batch: _Batch) -> tuple[Array, Array]:
    return barycentric_of_parts(*batch.fine.parts_of(batch.coarse, batch.parents, batch.panels))


def distances(t: Array, points: Array) -> Array:
    """From each t to the nearest of some sorted points."""
    k = points.searchsorted(t).clip(1, len(points) - 1)
    return np.minimum(np.abs(t - points[k - 1]), np.abs(points[k] - t))
