"""Integrals against k(t - s), for a k that may jump anywhere, and be singular at 0.

The image is projected on panels, which are cut until they resolve it. Each projection is exact to
rounding, and its cost grows in proportion to the number of panels.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from hilbertfn.core import EPS, Array, ResolutionError, weighted_norm
from hilbertfn.core.clock import tick
from hilbertfn.kernels import forecast, grading
from hilbertfn.kernels.clusters import Clusters, Pairs, far_and_near
from hilbertfn.kernels.general import TRIAL_POINTS, rounding_error_of
from hilbertfn.kernels.integral import TOL_SHARE, Integral, Kernel
from hilbertfn.kernels.near_pairs import near_blocks
from hilbertfn.kernels.profile import PANEL_RULE, Profile, Side
from hilbertfn.piecewise.coarsen import coarsen
from hilbertfn.piecewise.contract import PROMISED
from hilbertfn.piecewise.mesh import MAX_PANELS, SIZE_LIMIT, Interval, Mesh
from hilbertfn.piecewise.panel import NODES, ORDER, TO_COEFFICIENTS, WEIGHTS, rms
from hilbertfn.piecewise.pieces import Pieces

_TOLERANCE = 4e-15  # for one panel's tail in L², relative to the size of the whole image
_ROUNDING = 16 * EPS  # what rounding leaves in a panel's tail, relative to its values
_PAIRS_AT_A_TIME = 128  # keeps their blocks in the processor's cache
_CHEAP_PANELS = 64  # projecting on so many costs less than the rounds of cuts that it saves
_GENERATIONS = 12  # each echo is smoother than the last, and after so many none can be seen
_MAX_ECHOES = 64  # leaves a discretisation room for further panels
_SAME_POINT = 1e-14  # two breaks this close, relative to the interval's ends, differ by rounding
# At |u|^(-1/2), where k stops being square-integrable, a halving keeps this share of its integral.
_SQUARE_INTEGRABLE_RATIO = 2**-0.5 * (1 - 1e-9)
_NEAR = 2.0 ** -np.arange(6.5, 20)  # relative distances from the diagonal
_TOO_LARGE = f"the convolution needs more than {SIZE_LIMIT}"
_INVARIANCE = 1000  # a kernel of t - s may vary along a diagonal by this many rounding errors

# Maps some target panels, and the source panel near each, to the integrals of the latter's
# image against the former's Lagrange polynomials.
NearField = Callable[[Array, Array, Array], Array]


class ConvolutionIntegral(Integral):
    """The map from x to the integral of k(sign * (t - s)) x(s) ds, on an interval of this length.

    Where k has an attribute `breakpoints`, no feature between them is overlooked.
    """

    def __init__(self, k: Callable[[Array], Array], length: float, sign: int = 1) -> None:
        self.k, self.length, self.sign = k, length, sign

    def __getstate__(self) -> dict[str, Any]:
        return {"k": self.k, "length": self.length, "sign": self.sign}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "sides" in state:  # older pickles stored the analysis of k, and none where k = 0
            sides = state["sides"]
            k, length = (sides[0].k, sides[0].edges[-1]) if sides else (np.zeros_like, math.inf)
            state = {"k": k, "length": min(length, 1e100), "sign": state["turn"]}
        vars(self).update(state)

    @cached_property
    def profile(self) -> Profile:
        breakpoints = np.asarray(getattr(self.k, "breakpoints", ()), dtype=float)
        signs = self.sign, -self.sign
        return Profile(*(Side(self.k, sign, self.length, sign * breakpoints) for sign in signs))

    @property
    def transpose(self) -> ConvolutionIntegral:
        """The integral against k(s - t)."""
        transpose = ConvolutionIntegral(self.k, self.length, -self.sign)
        transpose.profile = self.profile.mirrored()
        return transpose

    def has_square_integrable_rows(self) -> bool:
        sides = self.profile.positive, self.profile.negative
        return all(s.halving_ratio < _SQUARE_INTEGRABLE_RATIO for s in sides if s.is_singular)

    def __call__(self, x: Pieces, tol: float = 0.0) -> Pieces:
        mesh, values, _ = x
        left, right = mesh.edges[:-1], mesh.edges[1:]

        def near_field(low: Array, high: Array, panels: Array) -> Array:
            blocks = near_blocks(self.profile, (low, high), (left[panels], right[panels]))
            return (blocks @ values[panels, :, None])[..., 0]

        size = self.profile.mass * x.norm()  # a bound on the image's norm
        error = max(self.profile.mass * x.error(), EPS * size) / math.sqrt(mesh.length)
        start = self._with_echoes(mesh, mesh.edges)
        sources = Clusters(left, right)
        return self._image(sources, mesh.weights * values, near_field, start, size, error, tol)

    def at_points(self, x: Pieces, t: Array) -> Array:
        # Near a singularity, the image's pieces are accurate in L² but not at each point.
        left, right = x.mesh.edges[:-1], x.mesh.edges[1:]
        targets, sources = Clusters(t, t), Clusters(left, right)
        far, near = far_and_near(self.profile, targets, sources)
        masses = sources.gathered(x.mesh.weights * x.values)
        values = self._far_field(targets, sources, masses, far)[:, 0]
        for i, j in _batches(near):
            weights = self.profile.weights(t[i] - right[j], t[i] - left[j], PANEL_RULE)
            np.add.at(values, i, (weights[:, ::-1] * x.values[j]).sum(axis=1))
        return values

    def of_point_masses(self, points: Array, masses: Array, target: Mesh) -> Pieces:
        def near_field(low: Array, high: Array, which: Array) -> Array:
            at = points[which]
            return self.profile.weights(low - at, high - at, PANEL_RULE) * masses[which, None]

        # On panels that are narrower than the cells of k, whole groups of points act at once.
        count = math.ceil(min(target.length / self.profile.narrowest_cell, MAX_PANELS))
        if count > len(points):
            count = min(2 ** math.ceil(math.log2(count)), _CHEAP_PANELS)
        if count > 1 and not self.profile.breaks.size:
            target = target.split(np.linspace(*target.interval, count + 1))
        height = self.profile.mass * float(np.abs(masses).sum()) / target.length
        start, size = self._with_echoes(target, points), height * math.sqrt(target.length)
        sources = Clusters(points, points)
        return self._image(
            sources, np.outer(masses, WEIGHTS), near_field, start, size, EPS * height
        )

    def echoes_of_ends(self, interval: Interval) -> Mesh:
        """The points at which repeated images under this integral and its transpose may break."""
        mesh, transpose = Mesh(interval), self.transpose
        for _ in range(_GENERATIONS):
            finer = transpose._with_echoes(self._with_echoes(mesh, mesh.edges), mesh.edges)
            if finer is mesh or len(finer) > _MAX_ECHOES:
                break
            mesh = finer
        return mesh

    def _with_echoes(self, mesh: Mesh, breaks: Array) -> Mesh:
        """Add the points at which the image may break: those of x, shifted by those of k."""
        if len(breaks) * len(self.profile.breaks) > 4 * MAX_PANELS:
            return mesh  # so many are weak ones, or else the image is too large anyway
        (a, b), echoes = mesh.interval, np.unique(breaks[:, None] + self.profile.breaks)
        gap = _SAME_POINT * max(abs(a), abs(b))
        is_new = mesh.edges.searchsorted(echoes - gap) == mesh.edges.searchsorted(echoes + gap)
        is_new &= (a < echoes) & (echoes < b) & (np.diff(echoes, prepend=-np.inf) > gap)
        return mesh.split(echoes[is_new]) if len(mesh) + is_new.sum() <= MAX_PANELS else mesh

    def _image(
        self,
        sources: Clusters,
        masses: Array,
        near_field: NearField,
        start: Mesh,
        size: float,
        error: float,
        tol: float = 0.0,
    ) -> Pieces:
        """Project the image on the panels of `start`, and cut those that do not resolve it.

        Args:
            sources: The source's panels.
            masses: The source, as masses at their nodes.
            near_field: Its action on targets that are too near for those masses.
            start: The first panels.
            size: The size of the image in L², before any cancellation.
            error: The error that the image's values inherit from the source.
            tol: A relative error that is acceptable.
        """
        masses = sources.gathered(masses)
        edges, values = start.edges, np.empty((len(start), ORDER))

        def resolve(is_new: Array) -> None:
            nonlocal edges, values, size
            while is_new.any():
                left, right = edges[:-1][is_new], edges[1:][is_new]
                targets = Clusters(left, right)
                values[is_new] = fresh = self._projected(targets, sources, masses, near_field)
                size = max(size, weighted_norm(fresh, np.outer(right - left, WEIGHTS)))
                allowed = max(_TOLERANCE, TOL_SHARE * tol) * size / np.sqrt(right - left)
                allowed += error + _ROUNDING * rms(fresh)
                cuts = grading.cuts(left, right, fresh @ TO_COEFFICIENTS, allowed)
                finer = np.union1d(edges, cuts)
                if len(finer) > 2 * MAX_PANELS:  # merging might still halve their number
                    raise ResolutionError(_TOO_LARGE)
                parents = edges.searchsorted(finer[:-1], side="right") - 1
                is_new = (finer[:-1] != edges[parents]) | (finer[1:] != edges[parents + 1])
                edges, values = finer, values[parents]

        # A large image takes seconds, so a sample of it comes first, and shows if it can fit.
        is_new = np.ones(len(start), dtype=bool)
        if len(start) >= forecast.LARGE:
            sample = forecast.Sample(start)
            resolve(sample.covers(edges))
            if sample.least_panels(edges, values, size, tol) > MAX_PANELS:
                raise ResolutionError(_TOO_LARGE)
            is_new = ~sample.covers(edges)
        resolve(is_new)
        if not np.isfinite(values).all():
            raise ResolutionError("the convolution overflows, or its kernel gives NaN")
        # Beside a singularity away from 0, floats may be too far apart to resolve the image.
        mesh, tails = Mesh(edges, limit=False), grading.tails(values @ TO_COEFFICIENTS)
        is_resolved = weighted_norm(tails, mesh.widths) <= max(PROMISED, tol) * size
        errors = float(error) if is_resolved else np.maximum(error, tails)
        return coarsen(Pieces(mesh, values, errors), tol)

    def _projected(
        self, targets: Clusters, sources: Clusters, masses: Array, near_field: NearField
    ) -> Array:
        """The values of the image's projection on each target panel."""
        far, near = far_and_near(self.profile, targets, sources)
        values = self._far_field(targets, sources, masses, far)
        for i, j in _batches(near):
            integrals = near_field(targets.left[i], targets.right[i], j)
            np.add.at(values, i, integrals / np.outer(targets.widths[i], WEIGHTS))
        return values

    def _far_field(self, targets: Clusters, sources: Clusters, masses: Array, far: Pairs) -> Array:
        """At the nodes of each target panel, the image of the clusters that are far from it."""
        values = np.zeros((len(targets.left), ORDER))
        for i, j in _batches(far):
            gaps = targets.left[i] - sources.left[j]
            kernel = self._at_nodes(gaps, targets.widths[i], sources.widths[j])
            np.add.at(values, i, (kernel @ masses[j, :, None])[..., 0])
        return targets.spread(values)

    def _at_nodes(self, gaps: Array, target_widths: Array, source_widths: Array) -> Array:
        """The kernel at all nodes of some pairs of panels, whose left edges differ by `gaps`."""
        t = gaps[:, None] + target_widths[:, None] * NODES
        return self.profile(t[:, :, None] - (source_widths[:, None] * NODES)[:, None, :])

    def rows(self, t: Array, source: Mesh) -> tuple[Mesh, Array]:
        return source, self.weights_at(t, source.edges)

    def weights_at(self, t: Array, edges: Array) -> Array:
        """For each point and each panel between the edges, the weights of the values there."""
        tick()
        low, high, widths = t[:, None] - edges[1:], t[:, None] - edges[:-1], np.diff(edges)
        is_zero, is_smooth = self.profile.classify(low, high, widths)
        rows = np.zeros((len(t), len(widths), ORDER))
        for i, j in _batches((is_smooth & ~is_zero).nonzero(), _PAIRS_AT_A_TIME * ORDER):
            kernel = self.profile(high[i, j, None] - widths[j, None] * NODES)
            rows[i, j] = kernel * np.outer(widths[j], WEIGHTS)
        for i, j in _batches((~is_smooth & ~is_zero).nonzero()):
            rows[i, j] = self.profile.weights(low[i, j], high[i, j], PANEL_RULE)[:, ::-1]
        return rows

    def bilinear_form(self, target: Mesh, source: Mesh) -> tuple[Mesh, Mesh, Array]:
        (a, b), (c, d) = ((mesh.edges[:-1], mesh.edges[1:]) for mesh in (target, source))
        is_zero, is_smooth = self.profile.classify(
            a[:, None] - d, b[:, None] - c, np.maximum.outer(target.widths, source.widths)
        )
        form = np.zeros((len(target), ORDER, len(source), ORDER))
        for i, j in _batches((is_smooth & ~is_zero).nonzero()):
            kernel = self._at_nodes(a[i] - c[j], target.widths[i], source.widths[j])
            form[i, :, j] = target.weights[i, :, None] * kernel * source.weights[j, None, :]
        for i, j in _batches((~is_smooth & ~is_zero).nonzero()):
            form[i, :, j] = near_blocks(self.profile, (a[i], b[i]), (c[j], d[j]))
        return target, source, form


def as_convolution(kernel: Kernel, interval: Interval) -> ConvolutionIntegral | None:
    """The integral against a bounded kernel(t, s) that depends on t - s alone; otherwise None."""
    a, b = interval
    k = partial(along_edges, kernel, a)
    t, s = a + (b - a) * TRIAL_POINTS[:, None], b - (b - a) * TRIAL_POINTS
    # Points ever closer to the diagonal show a kernel that is too narrow for the others.
    s = np.hstack([np.broadcast_to(s, (len(t), len(s))), t - (t - a) * _NEAR, t + (b - t) * _NEAR])
    values = kernel(t, s)
    allowed = _INVARIANCE * rounding_error_of(kernel, interval, interval) * np.abs(values).max()
    if not np.abs(values - k(t - s)).max() <= allowed:
        return None
    integral = ConvolutionIntegral(k, b - a)
    try:
        sides = integral.profile.positive, integral.profile.negative
    except ResolutionError:
        return None
    is_bounded = all(side.halving_ratio <= 0.5 + _TOLERANCE for side in sides if side.is_singular)
    return integral if is_bounded else None


def along_edges(kernel: Kernel, a: float, u: Array) -> Array:
    """The kernel where t - s = u, and the smaller of t and s is a."""
    return kernel(a + np.maximum(u, 0), a + np.maximum(-u, 0))


def _batches(pairs: Sequence[Array], size: int = _PAIRS_AT_A_TIME) -> Iterator[tuple[Array, Array]]:
    i, j = pairs
    for start in range(0, len(i), size):
        tick()
        yield i[start : start + size], j[start : start + size]
