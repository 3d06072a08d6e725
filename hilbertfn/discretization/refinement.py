"""The next mesh: edges on the kinks, and narrower panels or higher degrees for the other flaws."""

import math
from typing import NamedTuple

import numpy as np

from hilbertfn.core import Array
from hilbertfn.discretization.flaws import Flaw, diagnosis
from hilbertfn.discretization.junctions import Junction
from hilbertfn.discretization.panels import DEGREE, IN_BRACKET, MAX_UNKNOWNS, MOVES, Panels
from hilbertfn.discretization.points import float_spacing
from hilbertfn.piecewise.mesh import Mesh, union
from hilbertfn.piecewise.panel import TO_COEFFICIENTS

# Per degree, on a panel that is as far from a singularity as it is wide: log(3 + √8).
_DECAY = math.log(5.8)
_NARROWEST = 2**14  # floats in a panel that may still be split
NARROW = 1 / 300  # of the interval: such a panel keeps only the degrees that it needs
_SPARE_DEGREES = 3
_RIPPLES = np.array([-0.1, 0, 0.1])  # of a panel: the reach of a junction's ripples
_UNDERSTATED = 30  # a junction may cause this much more than its estimated error
_WITHIN_REACH = 0.3  # of a panel: an edge moves to a kink that is this near
_NEAR_END = 0.05  # of a panel: a kink this near to an end looks like a singularity there
_SAME_KINK = 1e-3  # of a panel: two estimates this near to each other are of one kink
_FEW_BREAKS = 6  # so many of the data's breakpoints in a failing panel are all adopted
_PILED_UP, _PILE_WIDTH = 12, 1e-6  # so many breakpoints, this close together, mark a singularity
_DATA_TOLERANCE = 1e-10  # of a function's size: its smaller coefficients need no degree
_TIP_WIDTH = 1e-9  # of a panel: breakpoints that pile up this near to its end do so at the end
_NEEDED = 0.1  # of the tolerance: a smaller coefficient needs no degree
_BOLD, _CAUTIOUS = 3, 0.3  # new halvings towards an end, for each one made so far
_LEAST_WIDTH = 1e-280  # a narrower panel's weights would underflow
_BASE_DEGREE, _LEAST_DEGREE, _TIP_DEGREE = 5, 3, 10  # the last is enough for the next diagnosis


class Findings(NamedTuple):
    """What is wrong on one interval.

    Attributes:
        envelope: A bound on the coefficients of each panel.
        apart: The places of the kinks that get new edges, while the old ones stay.
    """

    flaws: list[Flaw]
    kinks: list[Junction]
    jumps: list[Junction]
    envelope: Array
    has_switches: bool
    apart: set[float]


def improved(panels: Panels, findings: Findings, tolerance: float) -> Panels:
    """Panels on which the answer's error should fall towards the tolerance."""
    plan = _Plan(panels, findings, tolerance)
    for flaw in findings.flaws:
        plan.mend(flaw)
    return plan.carried_out().with_brackets(findings.jumps)


class _Plan:
    """The changes to a mesh, as they are decided one flaw after another."""

    def __init__(self, panels: Panels, findings: Findings, tolerance: float) -> None:
        self.panels, self.mesh, self.tolerance = panels, panels.mesh, tolerance
        is_needed = findings.envelope > _NEEDED * tolerance
        needed = is_needed.cumsum(axis=1).argmax(axis=1) + _SPARE_DEGREES
        is_narrow = self.mesh.widths < NARROW * self.mesh.length
        self.degrees = np.where(is_narrow, np.minimum(needed, panels.degrees), panels.degrees)
        self.has_switches = findings.has_switches
        places = [kink.place for kink in findings.kinks]
        self.kinks = [t for t in places if t not in findings.apart]
        # The new edges, with their moves.
        self.edges = {t: MOVES for t in places if t in findings.apart}
        self.stretches: list[tuple[float, float, int]] = []  # new panels, with their degrees

        # The error on each panel that is already being dealt with.
        self.explained = np.where(panels.is_bracketed(), np.inf, 0.0)
        trusted_kinks = findings.kinks if self.has_switches else []
        for place, radius, error, *_ in findings.jumps + trusted_kinks:
            k = self.mesh.locate(np.asarray(place))
            # Next to an edge, its ripples reach the panel on the other side.
            self.explained[self.mesh.locate(place + self.mesh.widths[k] * _RIPPLES)] += error
            if radius == 0 and error > tolerance:
                self.degrees[k] = DEGREE

    def mend(self, flaw: Flaw) -> None:
        k, error = flaw.panel, flaw.error
        a, b = self.mesh.edges[k : k + 2].tolist()
        kind, value, _ = diagnosis(flaw.series)
        breaks = self.panels.breaks[(self.panels.breaks > a) & (self.panels.breaks < b)]
        is_explained = error < _UNDERSTATED * self.explained[k]
        if is_explained or b - a < _NARROWEST * math.ulp(abs(a) + abs(b)):
            return
        self.explained[k] = np.inf
        tip, place = _tip(a, b, breaks), a + (b - a) * value
        is_near_end = kind == "kink" and min(value, 1 - value) < _NEAR_END
        if tip in (a, b) and (flaw.is_rough or is_near_end):
            kind, value = "end", 0.5 if tip == a else -0.5
        elif is_near_end and not (self.has_switches or breaks.size):  # a thin layer looks the same
            kind, value = "end", 0.5 if value < 0.5 else -0.5
        if flaw.layer:
            kind, value = "end", 0.5 * flaw.layer

        if kind == "end":
            self._grade(a, b, value, error, len(breaks))
        elif tip is not None and a < tip < b:
            self.edges[tip] = 0
        elif flaw.is_rough and len(breaks) > _FEW_BREAKS:
            self._adopt_data_mesh(a, b, breaks)
        elif self.degrees[k] < DEGREE and not (flaw.is_rough and breaks.size):
            missing = math.log(max(error / self.tolerance, 1)) / _DECAY
            self.degrees[k] = min(DEGREE, self.panels.degrees[k] + _SPARE_DEGREES + 1 + missing)
        elif chosen := _telling(breaks, place if kind == "kink" else None, b - a):
            self.edges |= dict.fromkeys(chosen, 0)
        elif kind == "kink":
            self.kinks.append(place)
        else:
            self.edges[(a + b) / 2] = MOVES

    def _grade(self, a: float, b: float, rate: float, error: float, breaks: int) -> None:
        """Panels that halve towards a, or towards b if the rate is negative."""
        end, width = (a, b - a) if rate > 0 else (b, a - b)
        digits, gain = math.log(max(error / self.tolerance, 2)), abs(rate) * math.log(2)
        # A kink near an end looks like a singularity, so go slowly unless the data are singular.
        boldness = _BOLD if breaks > _FEW_BREAKS + 2 else _CAUTIOUS
        trusted = 2 + boldness * math.log2(self.mesh.length / (b - a))
        possible = math.log2((b - a) / max(_NARROWEST / 2 * math.ulp(end), _LEAST_WIDTH))
        levels = np.arange(int(max(min(digits / gain + 2, trusted, possible), 1)) + 1)
        edges = np.append(end + width * 0.5**levels, end)
        edges[0] = b if end == a else a
        wanted = _BASE_DEGREE + (digits - gain * levels) / _DECAY
        degrees = np.clip(wanted, _LEAST_DEGREE, DEGREE).astype(int)
        degrees[-1] = max(degrees[-1], _TIP_DEGREE)
        self.edges |= dict.fromkeys(edges[1:-1].tolist(), 0)
        self.stretches += zip(
            np.minimum(edges[1:], edges[:-1]),
            np.maximum(edges[1:], edges[:-1]),
            degrees,
            strict=True,
        )

    def _adopt_data_mesh(self, a: float, b: float, breaks: Array) -> None:
        """Take all of the data's panels at once, each with the degree that the data need there."""
        edges = np.concatenate([[a], breaks, [b]])
        mesh = Mesh(self.mesh.interval).split(edges)
        needed = np.ones(len(mesh), dtype=int)
        for f in self.panels.data:
            if ((f.mesh.edges > a) & (f.mesh.edges < b)).sum() > len(breaks) / _FEW_BREAKS:
                fine = f.on(union(f.mesh, mesh))
                is_large = np.abs(fine.values @ TO_COEFFICIENTS) > _DATA_TOLERANCE * f.peaks().max()
                counts = is_large.cumsum(axis=1).argmax(axis=1) + 1
                np.maximum.at(needed, mesh.locate(fine.mesh.edges[:-1]), counts)
        self.edges |= dict.fromkeys(breaks.tolist(), 0)
        affordable = np.clip(MAX_UNKNOWNS // len(self.panels.breaks), 2, DEGREE)
        degrees = np.minimum(needed[mesh.locate(edges[:-1])], affordable)
        self.stretches += zip(edges[:-1], edges[1:], degrees, strict=True)

    def carried_out(self) -> Panels:
        edges = self._edges_on_kinks()
        known, least = np.array(sorted(edges)), _NARROWEST / 4 * float_spacing(self.mesh)
        for t, moves in self.edges.items():  # a kink may have taken a new edge's place
            if moves == 0 or np.abs(known - t).min() > least:
                edges[t] = moves
        result = self.panels.remeshed(edges, self.degrees)
        middles = result.mesh.edges[:-1] + result.mesh.widths / 2
        for a, b, degree in self.stretches:
            result.degrees[middles.searchsorted(a) : middles.searchsorted(b)] = degree
        return result

    def _edges_on_kinks(self) -> dict[float, int]:
        """Move the nearest edge onto each kink. If no edge is close enough, add one."""
        edges, moves = self.mesh.edges.tolist(), self.panels.moves.tolist()
        lasting = np.flatnonzero(self.panels.moves != IN_BRACKET)
        nearest = {t: lasting[np.abs(self.mesh.edges[lasting] - t).argmin()] for t in self.kinks}
        added: dict[float, int] = {}
        taken = set()
        for t, k in sorted(nearest.items(), key=lambda pair: abs(pair[0] - edges[pair[1]])):
            width = self.mesh.widths[self.mesh.locate(np.asarray(t))]
            shift = abs(t - edges[k])
            if (
                min([shift, *(abs(t - s) for s in added)])
                < _NARROWEST * math.ulp(t) + _SAME_KINK**4 * width
            ):
                taken.add(k)
            elif k not in taken and moves[k] > 0 and shift < _WITHIN_REACH * width:
                edges[k], moves[k] = t, moves[k] - 1
                taken.add(k)
            elif k not in taken or shift > _SAME_KINK * width:
                added[t] = MOVES
        return dict(zip(edges, moves, strict=True)) | added


def _tip(a: float, b: float, breaks: Array) -> float | None:
    """The point of [a, b] at which the data's breakpoints pile up, if they do."""
    points = np.concatenate([[a], breaks, [b]])
    spans = np.pad(np.diff(points), 1, mode="edge")
    k = (spans[1:] + spans[:-1]).argmin()
    if len(breaks) <= _PILED_UP or spans[k] > _PILE_WIDTH * (b - a):
        return None
    return next(t for t in (a, b, points[k]) if abs(t - points[k]) < _TIP_WIDTH * (b - a))


def _telling(breaks: Array, kink: float | None, width: float) -> list[float]:
    """Those of the data's breakpoints in a panel that may explain its flaw."""
    if not breaks.size or (kink is not None and np.abs(breaks - kink).min() > width / 10):
        return []
    if len(breaks) <= _FEW_BREAKS:
        return breaks.tolist()
    return [float(breaks[len(breaks) // 2 if kink is None else np.abs(breaks - kink).argmin()])]
