"""Where a pointwise condition turns from active to inactive, from the values at its nodes.

At each node a slack and a multiplier are complementary: one of them is zero. If both fall to zero
at a junction, the answer has a kink there, and extrapolation finds it. Otherwise one of them
jumps. The discrete answer then has nearly the right integral, which places the jump.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hilbertfn.core import Array
from hilbertfn.piecewise.mesh import Mesh, distances

_NOISE = 1e-12  # smaller slacks and multipliers are zero
_TIE = _NOISE / 100  # a node whose slack exceeds its multiplier by less is pinned
_LEAST_JUMP = 1e-7  # a smaller one costs less than the bracket that would locate it
_STEEP = 5  # a step has this many times the slope nearby,
_SMALL_STEP = 1e-3  # and at least this share of the largest rise
_MAX_ORDER = 8  # of the extrapolation to a kink
_BEYOND = 1.5  # in gaps between nodes: how far past the next node a kink may be extrapolated
_PLATEAU = 6  # nodes behind a jump, from which its height is extrapolated
_OVERSHOOT = 0.02  # of a plateau: a node that lies further above it shows ringing
_BRIEF = 1e-3  # of the interval: a shorter stretch on or off a bound may be only a ripple
_AT_NODE = 0.9  # a root this far towards the next node is that node's, and says nothing more
_MARGIN = 1.5  # in cells: how far a jump may be from its estimate
_SHIFT_MARGIN = 30  # the same, in distances from the edge that was last put on the jump
_SMOOTHED, _AWAY = 5, 4  # the slope nearby is a median of so many, taken so many nodes away
_WOBBLE, _SLACK = 3, 30  # a correction may be 3 times the last one, plus 1/30 of the last limit


class Junction(NamedTuple):
    """A kink at `place`, or a jump within `radius` of it.

    `error` is what it costs the answer. It is None for a point at which a constraint touches,
    where the answer has a kink only for some operators. Within the distance `ringing` the answer
    overshoots, and other junctions there are only its ripples. A jump `is_brief` if the answer soon
    jumps back, as a ripple does.
    """

    place: float
    radius: float
    error: Any
    ringing: float = 0.0
    is_brief: bool = False


class _Side(NamedTuple):
    """The nodes on one side of a junction, nearest first.

    Attributes:
        distances: From the border between the two sides.
        values: The quantity that is positive on this side.
        cells: The nodes' quadrature weights.
        gap: The distance from the first node to that of the other side.
    """

    distances: Array
    values: Array
    cells: Array
    gap: float

    def root(self) -> float | None:
        """The distance at which the values fall to zero, or None if they jump."""
        s, v = self.distances[:_MAX_ORDER].tolist(), self.values[:_MAX_ORDER].tolist()
        if not (v[0] < v[1] < v[2] and s[0] < s[1] < s[2]):
            return None
        reach = self.gap + _BEYOND * max(self.gap, s[1] - s[0])
        roots = [s[k] - v[k] * (s[k + 1] - s[k]) / (v[k + 1] - v[k]) for k in (0, 1)]
        if not all(s[0] - reach < root < s[0] + reach for root in roots):
            return None
        return _extrapolated(s, v, roots[0])

    def missing_length(self, window: float) -> tuple[float, float, float]:
        """By how much the first nodes fall short of the plateau behind them.

        Also gives the plateau's height, and the distance up to which the nodes ring around it.
        """
        count = max(int(self.distances.searchsorted(window)), 1)
        count = count if count + 2 <= len(self.values) else 1
        # A line is fitted with the quadrature's weights, under which ripples cancel.
        s, v, w = (a[count : count + _PLATEAU] for a in (self.distances, self.values, self.cells))
        middle, height = w @ s / w.sum(), max(w @ v / w.sum(), _NOISE)
        slope = (w * (s - middle)) @ v / (w @ (s - middle) ** 2 or 1.0)
        line = height + slope * (self.distances[:count] - middle)
        plateau = np.clip(line, height / 2, 2 * height)
        shares = self.values[:count] / plateau
        next_share = v[0] / (height + abs(slope * (s[0] - middle)))
        is_ringing = max(shares.max(), next_share) > 1 + _OVERSHOOT
        length = float(self.cells[:count] @ (1 - shares))
        return length, float(plateau[0]), float(s[-1]) if is_ringing else 0.0


def _extrapolated(s: list[float], v: list[float], root: float) -> float:
    """Improve the secant's root by one node after another, while the corrections shrink."""
    slope, last = (v[1] - v[0]) / (s[1] - s[0]), abs(s[1] - root)
    differences, table = [v[0]], v
    for order in range(1, len(s)):
        if s[order] <= s[order - 1]:
            break
        table = [
            (b - a) / (s[k + order] - s[k]) if s[k + order] > s[k] else 0.0
            for k, (a, b) in enumerate(zip(table, table[1:], strict=False))
        ]
        differences.append(table[0])
        trial = root
        for _ in range(3):
            value = derivative = 0.0
            for node, difference in zip(s[order::-1], differences[::-1], strict=True):
                value, derivative = (
                    value * (trial - node) + difference,
                    derivative * (trial - node) + value,
                )
            trial -= value / max(derivative, slope / 4)
        if abs(trial - root) > last:
            break
        root, last = trial, last if order < 3 else _WOBBLE * abs(trial - root) + last / _SLACK
    return root


class Profile(NamedTuple):
    """Nodes on a mesh, in order, and the ends of the brackets around the jumps found so far.

    Unless the answer `may_jump` where the data do not, one side that falls to zero is enough to
    show a kink, and there are no other junctions.
    """

    mesh: Mesh
    t: Array
    cells: Array
    brackets: list[tuple[float, float]]
    may_jump: bool

    def junctions(self, slack: Array, weight: Array, is_usable: Array) -> Iterator[Junction]:
        """Those of a slack and a multiplier's density, both scaled to a typical size of 1."""
        is_free = self._without_ripples(slack > weight + _TIE)
        noise = _NOISE + 10 * np.minimum(slack, weight)[is_usable].max(initial=0)
        starts = (
            np.flatnonzero((is_free[1:] != is_free[:-1]) | (is_usable[1:] != is_usable[:-1])) + 1
        )
        limits = [0, *starts.tolist(), len(slack)]
        for first, k, last in zip(limits, limits[1:], limits[2:], strict=False):
            if is_usable[k - 1] and is_usable[k]:
                runs = np.arange(k - 1, first - 1, -1), np.arange(k, last)
                free, pinned = runs if is_free[k - 1] else runs[::-1]
                if (junction := self.between(free, pinned, slack, weight, noise)) is not None:
                    yield junction

    def _without_ripples(self, is_free: Array) -> Array:
        """The states of the nodes, with brief runs between a pinned and a free stretch set free."""
        starts = np.append(0, np.flatnonzero(np.diff(is_free)) + 1)
        lasting = np.flatnonzero(np.add.reduceat(self.cells, starts) >= _BRIEF * self.mesh.length)
        is_free = is_free.copy()
        for before, after in pairwise(lasting):
            if is_free[starts[before]] != is_free[starts[after]]:
                is_free[starts[before + 1] : starts[after]] = True
        return is_free

    def between(
        self, free: Array, pinned: Array, slack: Array, weight: Array | None, noise: float = _NOISE
    ) -> Junction | None:
        """The junction of two runs of nodes, each given from the junction outwards."""
        sign = 1.0 if free[0] > pinned[0] else -1.0
        border = self._border(max(free[0], pinned[0]))
        gap = abs(self.t[free[0]] - self.t[pinned[0]])
        sides = [
            (
                direction,
                _Side(direction * (self.t[run] - border), values[run], self.cells[run], gap),
            )
            for direction, run, values in ((sign, free, slack), (-sign, pinned, weight))
            if values is not None and len(run) >= 3 and values[run[:_MAX_ORDER]].max() > noise
        ]
        roots = [side.root() for _, side in sides]
        if not sides:
            return None
        for (direction, side), root in zip(sides, roots, strict=True):
            if root is not None and not (self.may_jump and None in roots):
                return self._kink(border + direction * root, side)
        if not self.may_jump:
            return None  # the data jump here, or have detail that the mesh does not yet resolve

        k = roots.index(None)
        direction, side = sides[k]
        window = max((direction * (end - border) for end in self._bracket_of(border)), default=0.0)
        returns = side.distances[side.values < noise]  # the nodes at which ripples touch the bound
        window = max([window, *(returns[returns < _BRIEF * self.mesh.length] + side.gap)])
        length, height, ringing = side.missing_length(window)
        if height < _LEAST_JUMP:
            return None
        # A barrier leaves a little of the jump on the other side too.
        others, values = (pinned, slack) if direction == sign else (free, weight)
        assert values is not None
        near = others[np.abs(self.t[others] - border) < np.ptp(self._bracket_of(border) or [0])]
        place = border + direction * (length - self.cells[near] @ values[near] / height)
        root = roots[1 - k] if len(sides) == 2 and not ringing else None
        if root is not None and abs(root - sides[1 - k][1].distances[0]) < _AT_NODE * gap:
            place = border - direction * root
        shorter = min(self.cells[free].sum(), self.cells[pinned].sum())
        is_brief = bool(shorter < max(ringing, _BRIEF * self.mesh.length))
        return self._jump(place, border, height)._replace(ringing=ringing, is_brief=is_brief)

    def steps(self, y: Array) -> Iterator[tuple[slice, Junction]]:
        """The jumps of y, each with its nodes: places that are far steeper than those around."""
        from scipy.ndimage import label, median_filter

        rises = np.abs(np.diff(y))
        gaps = np.maximum(np.diff(self.t), (self.cells[1:] + self.cells[:-1]) / 2)
        slopes = rises / gaps
        typical = np.pad(median_filter(slopes, _SMOOTHED, mode="nearest"), _AWAY, mode="edge")
        is_steep = slopes > _STEEP * np.maximum(typical[: -2 * _AWAY], typical[2 * _AWAY :])
        groups, count = label(is_steep & (rises > max(_LEAST_JUMP, _SMALL_STEP * rises.max())))
        for group in range(1, count + 1):
            first, last = np.flatnonzero(groups == group)[[0, -1]] + [0, 1]
            if height := y[last] - y[first]:
                border, inner = self._border(last), slice(first + 1, last)
                place = border - self.cells[inner] @ (y[inner] - y[first]) / height
                yield slice(first, last + 1), self._jump(place, place, abs(height))

    def _border(self, k: int) -> float:
        """Where the cell of node k begins."""
        panel = self.mesh.locate(self.t[k])
        return float(
            self.mesh.edges[panel]
            + self.cells[self.t.searchsorted(self.mesh.edges[panel]) : k].sum()
        )

    def _bracket_of(self, t: float) -> tuple[float, ...]:
        return next(((a, b) for a, b in self.brackets if a <= t <= b), ())

    def _kink(self, place: float, side: _Side) -> Junction:
        place = float(np.clip(place, *self.mesh.interval))
        slope = (side.values[1] - side.values[0]) / (side.distances[1] - side.distances[0])
        shift = float(distances(np.array([place]), self.mesh.edges)[0])
        return Junction(place, 0.0, slope * shift * np.sqrt(shift / self.mesh.length))

    def _jump(self, place: float, border: float, height: float) -> Junction:
        place = float(np.clip(place, *self.mesh.interval))
        cell = self.cells[np.abs(self.t - place).argmin()]
        shift = float(distances(np.array([place]), self.mesh.edges)[0])
        radius = _MARGIN * min(max(cell, abs(place - border)), _SHIFT_MARGIN * shift)
        error = height * np.sqrt(min(cell, shift) / self.mesh.length)
        return Junction(place, radius + np.spacing(abs(place)), error)
