"""A mesh with a degree for each panel: the first one, and the brackets that enclose jumps."""

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np

from hilbertfn.core import Array
from hilbertfn.discretization.junctions import Junction
from hilbertfn.discretization.points import SPIKE_FLOATS, float_spacing
from hilbertfn.piecewise.mesh import Mesh, distances
from hilbertfn.piecewise.pieces import Pieces

DEGREE = 16  # the number of polynomials on a panel; narrow panels may have fewer
MOVES = 14  # how often an edge may follow a kink, so that none wanders for ever
IN_BRACKET = -1  # in place of the moves, for an edge that lasts only as long as its bracket
MAX_UNKNOWNS = 2100  # for each function; a round then takes several seconds
_FIRST_UNKNOWNS = 500  # between many samples, the first degrees are lowered to about this sum
_WIDEST = 0.3  # of the interval, for the first panels
_MANY_BREAKS, _CHOSEN_BREAKS = 40, 17  # of so many breakpoints, the first mesh takes only so few
_SAME_POINT = 1e-12  # of the interval

# A bracket has a core between two flanks. Estimates of a jump often converge quadratically, and
# then fall into the core, whose share of the bracket therefore shrinks with the bracket.
_BRACKET_DEGREE = 8
_CORE_SHARES = 1e-3, 0.03
# The last bracket has constant cells, on which no polynomial can overshoot. Its core is so narrow
# that a jump of 1 inside it is off by 2e-5 in L².
_LAST_RADIUS, _LAST_CORE = 2e-6, 5e-10  # of the interval
_LAST_EDGES = 5.5 ** np.arange(6)  # in cores; the outermost lies beyond the last radius
_TELLING = 0.01  # of the interval: an edge beside a wider panel may be a true breakpoint
_GRADED = 0.05  # of the interval: a mesh with a narrower panel may be graded to a singularity
_DETAILED = 56  # so many edges are all taken, since looking for fine detail would cost more
_SINGULAR = 1e-7  # of the interval: a function with a narrower panel is graded to a singularity
_AT_END = 2e-5  # of the interval: an edge this near to an end would hide a singularity there
_EXACTLY = 1e-9  # how nearly the ratio of two panels' widths is then a power of 2


class Bracket(NamedTuple):
    """Narrow panels of one degree around a jump."""

    edges: Array
    degree: int

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.edges[0]), float(self.edges[-1])

    @property
    def is_last(self) -> bool:
        """Whether it has constant cells, and so is not made narrower."""
        return self.degree == 1

    def holds(self, junction: Junction) -> bool:
        """Whether this is a last bracket, with the jump in its core."""
        middle = len(self.edges) // 2
        return self.is_last and self.edges[middle - 1] <= junction.place <= self.edges[middle]


class Panels(NamedTuple):
    """The discretisation of one interval.

    Attributes:
        mesh: The panels.
        degrees: The number of polynomials on each.
        moves: How often each edge may still move. Those of the data's breakpoints never do.
        breaks: The breakpoints of the problem's data, where the answer may break too.
        data: The problem's functions on this interval.
        brackets: Those around the jumps found so far.
    """

    mesh: Mesh
    degrees: Array
    moves: Array
    breaks: Array
    data: list[Pieces]
    brackets: tuple[Bracket, ...] = ()

    def may_move(self) -> Array:
        is_free = (self.moves > 0) | ~np.isin(self.mesh.edges, self.breaks)
        return is_free & (self.moves != IN_BRACKET)

    def is_bracketed(self) -> Array:
        """For each panel, whether it is part of a bracket."""
        return _is_within(self.mesh.edges[:-1] + self.mesh.widths / 2, self.brackets)

    def bracket_at(self, t: float) -> Bracket | None:
        return next((b for b in self.brackets if b.ends[0] <= t <= b.ends[1]), None)

    def remeshed(self, moves: dict[float, int], degrees: Array) -> "Panels":
        """Panels with these edges and their moves. `degrees` belongs to the present panels."""
        a, b = self.mesh.interval
        mesh = Mesh(sorted(t for t in moves if a <= t <= b))
        inherited = degrees[self.mesh.locate(mesh.edges[:-1] + mesh.widths / 2)]
        return self._replace(
            mesh=mesh, degrees=inherited, moves=np.array([moves[t] for t in mesh.edges.tolist()])
        )

    def with_brackets(self, jumps: list[Junction]) -> "Panels":
        """The same panels with brackets around these jumps, in place of the present ones."""
        if not jumps and not self.brackets:
            return self
        jumps = merged(jumps)
        kept = [b for b in self.brackets if any(map(b.holds, jumps))]
        jumps = [jump for jump in jumps if not any(b.holds(jump) for b in kept)]
        brackets = _disjoint([*kept, *(_bracket(jump, self.mesh) for jump in jumps)])
        edges, moves = self.mesh.edges, self.moves
        is_lasting = (moves == 0) | ((moves > 0) & ~_is_within(edges, brackets, margin=0.5))
        new = {t: IN_BRACKET for bracket in brackets for t in bracket.edges.tolist()}
        new |= zip(edges[is_lasting].tolist(), moves[is_lasting].tolist(), strict=True)
        result = self.remeshed(new, np.where(self.is_bracketed(), DEGREE, self.degrees))
        middles = result.mesh.edges[:-1] + result.mesh.widths / 2
        for bracket in brackets:
            result.degrees[_is_within(middles, [bracket])] = bracket.degree
            if bracket.is_last:  # its outermost cells are too wide for constants
                inner = (middles > bracket.edges[1]) & (middles < bracket.edges[-2])
                result.degrees[_is_within(middles, [bracket]) & ~inner] = 2
        return result._replace(brackets=tuple(brackets))


def _is_within(t: Array, brackets: Iterable[Bracket], margin: float = 0.0) -> Array:
    found = np.zeros(len(t), dtype=bool)
    for a, b in (bracket.ends for bracket in brackets):
        found |= (t > a - margin * (b - a)) & (t < b + margin * (b - a))
    return found


def merged(jumps: list[Junction]) -> list[Junction]:
    """One for each jump, where several terms have seen it. The surest estimate counts."""
    chosen: list[Junction] = []
    for jump in sorted(jumps, key=lambda jump: (jump.is_brief, not jump.ringing, jump.radius)):
        if not any(_explains(other, jump) for other in chosen):
            chosen.append(jump)
    return chosen


def _explains(jump: Junction, other: Junction) -> bool:
    """Whether another junction is the same jump, or one of its ripples."""
    reach = (not jump.is_brief) * (jump.ringing + other.is_brief * jump.radius)
    return abs(jump.place - other.place) <= other.radius + reach


def _bracket(jump: Junction, mesh: Mesh) -> Bracket:
    length = mesh.length
    core = max(_LAST_CORE * length, 4 * SPIKE_FLOATS * float_spacing(mesh))
    if jump.radius < _LAST_RADIUS / _LAST_CORE * core:
        radii, degree = core * _LAST_EDGES, 1
    else:
        share = np.clip(10 * jump.radius / length, *_CORE_SHARES)
        radii, degree = jump.radius * np.array([share, 1]), _BRACKET_DEGREE
    edges = jump.place + np.append(-radii[::-1], radii)
    return Bracket(edges.clip(*mesh.interval), degree)


def _disjoint(brackets: list[Bracket]) -> list[Bracket]:
    """The brackets in order. Those that overlap become one, with three equal panels."""
    found: list[Bracket] = []
    for bracket in sorted(brackets, key=lambda bracket: bracket.ends):
        if found and bracket.ends[0] < found[-1].ends[1]:
            last = found.pop()
            edges = np.linspace(last.ends[0], max(last.ends[1], bracket.ends[1]), 4)
            bracket = Bracket(edges, _BRACKET_DEGREE)
        found.append(bracket)
    return found


def first_panels(start: Mesh, data: list[Pieces], samples: Array) -> Panels:
    """A few panels, which end at the data's own breakpoints unless those are many.

    They end at the points of all `samples`, if the unknowns allow that.
    """
    meshes = [start, *(f.mesh for f in data)]
    breaks = np.unique(np.concatenate([mesh.edges for mesh in meshes]))
    edges = np.unique(np.concatenate([start.interval, *map(_telling_edges, meshes)]))
    if len(edges) > _MANY_BREAKS:
        edges = edges[np.linspace(0, len(edges) - 1, _CHOSEN_BREAKS).astype(int)]
    if len(detailed := reduce(np.union1d, map(_edges_of_detail, meshes), edges)) <= _DETAILED:
        edges = detailed
    edges = edges[distances(edges, np.array(start.interval)) > _AT_END * start.length]
    edges = np.union1d(edges, start.interval)
    samples = np.intersect1d(samples, breaks)  # the others belong to another interval
    if 2 * (len(samples) + len(edges)) < MAX_UNKNOWNS:
        edges = np.union1d(edges, samples)
    is_distinct = np.diff(edges, prepend=-np.inf) > _SAME_POINT * start.length
    mesh = Mesh(edges[is_distinct]).split(start.edges)
    while (is_wide := mesh.widths > _WIDEST * start.length).any():
        mesh = mesh.bisect(is_wide)
    degrees = np.full(len(mesh), DEGREE)
    if len(samples) * DEGREE > _FIRST_UNKNOWNS:
        degrees = np.clip(_FIRST_UNKNOWNS * mesh.widths / mesh.length, 2, DEGREE).astype(int)
    return Panels(mesh, degrees, np.where(np.isin(mesh.edges, edges), 0, MOVES), breaks, data)


def _telling_edges(mesh: Mesh) -> Array:
    """The inner edges of a function, without those that only grade it towards a singularity."""
    left, right = mesh.widths[:-1], mesh.widths[1:]
    is_wide = np.maximum(left, right) > _TELLING * mesh.length
    halvings = np.log2(right / left)
    is_graded = (np.abs(halvings - halvings.round()) < _EXACTLY) & (
        mesh.widths.min() < _GRADED * mesh.length
    )
    return mesh.edges[1:-1][is_wide & ~is_graded][:_MANY_BREAKS]


def _edges_of_detail(mesh: Mesh) -> Array:
    """All edges of a function that has fine detail, but no singularity."""
    narrowest = mesh.widths.min() / mesh.length
    return mesh.edges if _SINGULAR < narrowest < _TELLING else np.empty(0)
