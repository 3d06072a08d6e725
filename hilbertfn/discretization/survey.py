"""Where an answer on some panels falls short, and better panels for the next one."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from hilbertfn.core import Array, Element
from hilbertfn.discretization.flaws import Flaw, layer_side, misplaced, tails
from hilbertfn.discretization.junctions import Junction
from hilbertfn.discretization.panels import MAX_UNKNOWNS, Panels, merged
from hilbertfn.discretization.refinement import NARROW, Findings, improved
from hilbertfn.functions.function import Function
from hilbertfn.piecewise.mesh import Interval, Mesh
from hilbertfn.piecewise.panel import ORDER
from hilbertfn.piecewise.pieces import Pieces
from hilbertfn.spaces.coordinates import leaves
from hilbertfn.spaces.product import flattened

Layout = dict[Interval, Panels]

_SPILL = 1 / 300  # a flaw spoils its neighbours by up to this share, and they mend with it
_CROWDED = 4  # with more junctions in one panel their estimates are poor, so it is halved first
_FAINT_KINK = 1e-2  # of the tolerance
_FAINT_ERROR = 1e-13  # a kink that costs less is seldom worth another round
_FAINTEST_ERROR = 1e-17  # below this, the place of a kink is only rounding error
_LEAST_CONTACT_ERROR = 1e-9  # so that a point of contact gets an edge even if no flaw shows
_SHORTEST_ARC = 1e-9  # of the interval: a contact that is nearer to its edge lies on it
_OUTWEIGHED = 1e-5  # of the worst junction: a smaller kink may be one of its ripples
_LARGE_SHARE = 0.1  # of a residual's largest part: the smaller ones wait for the next round
_NEAR_EDGE = 1e-5  # of the interval: a kink that is further from its edge shows as a flaw anyway
_SAME_JUMP = 1e-3  # of the interval: two terms' estimates of one jump are this near to each other
_SHRINKING, _STEADY = 0.7, 0.1  # the largest ratio of gaps that accumulate, and its variation
_AT_BREAK = 1e-11  # of the interval: a jump this near to a breakpoint of the data lies on it
_ROUGH = 0.7  # a residual is rough if a panel's polynomials hold less of it than this
_RELAXED = 5  # the factor on the tolerance, while the next mesh would be too large
_PRECEDENCE = 1.01  # puts a blamed panel just before its own flaw, so that it is mended once


class Survey:
    """The flaws and junctions of one answer. Errors are relative to the answer's size.

    Args:
        layout: The panels.
        has_switches: Whether a term can give the answer kinks that the data do not have.

    Attributes:
        tail_error: The error that the answer's last coefficients and misplaced kinks suggest.
        kink_shift: How far the worst kink is from its edge, as a share of the interval.
    """

    def __init__(self, layout: Layout, has_switches: bool = True) -> None:
        self.layout, self._has_switches = layout, has_switches
        self.tail_error = self.kink_shift = 0.0
        self._faint = math.inf  # the error of a kink that is followed in any case
        self._own: dict[Interval, list[Flaw]] = defaultdict(list)
        self._blamed: dict[Interval, list[Flaw]] = defaultdict(list)
        self._junctions: dict[Interval, list[Junction]] = defaultdict(list)
        self._contacts: dict[Interval, list[float]] = defaultdict(list)
        self._touched: set[float] = set()  # the places of the kinks that come from contacts
        self._keeps_edges = False
        self._layers: dict[Interval, dict[int, int]] = defaultdict(dict)
        self._envelopes: dict[Interval, Array] = {}

    def note(self, mesh: Mesh, junction: Junction) -> None:
        panels = self.layout[mesh.interval]
        junction = junction._replace(place=float(np.clip(junction.place, *mesh.interval)))
        bracket = panels.bracket_at(junction.place)
        if bracket and bracket.is_last and not junction.radius:
            if junction.error is None:
                return
            # On so fine a scale, the barrier makes a jump look like a kink.
            junction = Junction(float(np.mean(bracket.ends)), math.ulp(junction.place), 0.0)
        if not junction.radius and (junction.error is None or junction.error > _FAINT_ERROR):
            self._note_shift(panels, junction.place)
        if junction.error is None:
            self._contacts[mesh.interval].append(junction.place)
            return
        fixed = panels.mesh.edges[panels.moves == 0]
        is_at_break = np.abs(fixed - junction.place).min() <= _AT_BREAK * mesh.length
        if junction.radius and is_at_break and not bracket:
            return  # the data jump here, so the mesh has the edge already
        self._junctions[mesh.interval].append(junction)
        if not junction.radius:
            self.tail_error = math.hypot(self.tail_error, junction.error)

    @property
    def jump_error(self) -> float:
        """The error from the jumps that are not yet in their last brackets."""
        errors = [
            jump.error
            for key, junctions in self._junctions.items()
            for jump in merged([junction for junction in junctions if junction.radius])
            if not any(bracket.holds(jump) for bracket in self.layout[key].brackets)
        ]
        return math.hypot(*errors)

    def _note_shift(self, panels: Panels, place: float) -> None:
        shifts = np.abs(panels.mesh.edges - place) / panels.mesh.length
        if panels.moves[k := shifts.argmin()] > 0 and shifts[k] < _NEAR_EDGE:
            self.kink_shift = max(self.kink_shift, float(shifts[k]))

    def accumulation(self) -> float | None:
        """The point to which the jumps converge, if the gaps between them shrink geometrically."""
        for key, junctions in self._junctions.items():
            places = np.sort([junction.place for junction in junctions if junction.radius])
            places = places[np.diff(places, prepend=-np.inf) > _SAME_JUMP * (key[1] - key[0])]
            for t in (places, places[::-1]):
                for first in range(len(t) - 3):
                    gaps = np.diff(t[first : first + 4])
                    earlier, ratio = gaps[1:] / gaps[:-1]
                    if ratio < _SHRINKING and abs(ratio / earlier - 1) < _STEADY:
                        return float(t[first + 3] + gaps[-1] * ratio / (1 - ratio))
        return None

    def read(self, source: Any, coordinates: Array) -> None:
        """Judge an answer by its last coefficients, once the junctions have been noted."""
        for leaf, place in leaves(source):
            if (mesh := getattr(leaf, "mesh", None)) is None:
                continue
            series, key = leaf.by_panel(coordinates[place]), mesh.interval
            errors = tails(series, leaf.degrees)
            self.tail_error = math.hypot(self.tail_error, 2 * np.linalg.norm(errors))
            rows = zip(series, leaf.degrees.tolist(), errors.tolist(), strict=True)
            self._own[key] += [
                Flaw(k, c[:count], error) for k, (c, count, error) in enumerate(rows)
            ]
            self._envelopes[key] = np.maximum(np.abs(series), self._envelopes.get(key, 0))
            for t in self._contacts.pop(key, ()):  # a flaw of its panel is taken for its kink
                shift = np.abs(mesh.edges - t).min() / mesh.length
                error = max(3 * errors[mesh.locate(np.asarray(t))], _LEAST_CONTACT_ERROR)
                self._junctions[key].append(Junction(t, 0.0, min(error, math.sqrt(shift))))
                if shift > _SHORTEST_ARC:
                    self._touched.add(t)
            known = {np.abs(mesh.edges - found.place).argmin() for found in self._junctions[key]}
            may_move = self.layout[key].may_move() & self._has_switches
            for edge, kink in misplaced(leaf, series).items():
                if edge not in known and may_move[edge]:
                    self._junctions[key].append(kink)
                    self.tail_error = math.hypot(self.tail_error, kink.error)

    def read_layers(self, source: Any, coordinates: Array) -> None:
        """Note the panels on which some point is heaped up against an end."""
        for leaf, place in leaves(source):
            if hasattr(leaf, "mesh"):
                rows = zip(leaf.by_panel(coordinates[place]), leaf.degrees.tolist(), strict=True)
                found = enumerate(layer_side(series[:count]) for series, count in rows)
                self._layers[leaf.mesh.interval] |= {k: side for k, side in found if side}

    def require_degrees(self, source: Any, f: Element, scale: float) -> None:
        """Keep the degrees that `scale * f` needs, also where the answer itself needs fewer."""
        for leaf, x in _parts_on_panels(source, f):
            sizes, key = scale * np.abs(leaf.spectrum(x)[0]), leaf.mesh.interval
            self._envelopes[key] = np.maximum(sizes, self._envelopes.get(key, 0))

    def blame(self, coordinates: Any, f: Element, error: float, among: Array | None = None) -> None:
        """Share an error among all panels, or the ones marked, by how large `f` is on them."""
        parts = [(leaf, *leaf.spectrum(x)) for leaf, x in _parts_on_panels(coordinates, f)]
        parts = parts if among is None else [(leaf, c, among * sizes) for leaf, c, sizes in parts]
        largest = max((sizes.max() for _, _, sizes in parts), default=0.0)
        for leaf, series, sizes in parts if largest else ():
            held = np.linalg.norm(series / largest, axis=1) * largest
            self._blamed[leaf.mesh.interval] += [
                Flaw(
                    k, series[k] / largest, error * sizes[k] / largest, held[k] < _ROUGH * sizes[k]
                )
                for k in np.flatnonzero(
                    sizes > np.where(held < _ROUGH * sizes, _SPILL, _LARGE_SHARE) * largest
                ).tolist()
            ]

    def has_brackets(self) -> bool:
        return any(panels.brackets for panels in self.layout.values())

    def has_narrow_panels(self) -> bool:
        return any(
            p.mesh.widths[~p.is_bracketed()].min(initial=np.inf) < NARROW * p.mesh.length
            for p in self.layout.values()
        )

    def sharpen_kinks(self) -> None:
        """Follow the faintest kinks too. A total variation feels their places in first order."""
        self._faint = _FAINTEST_ERROR

    def open_contacts(self) -> None:
        """Give each contact a new edge, because moving the old one has not helped.

        A short arc of contact looks like a single point, whose estimates go from end to end.
        """
        self._keeps_edges = True

    def distrust_kinks(self) -> None:
        """Refine as if no kink explained any flaw, because following the kinks has not helped."""
        self._has_switches = False

    def improved(self, tolerance: float) -> Layout | None:
        """Better panels within the size limit; None if there are none."""
        flaws = {key: self._flaws(key) for key in self.layout}
        worst = max((own[0].error for own in flaws.values() if own), default=0.0)
        tolerance, least = float(tolerance), _SPILL * worst
        while True:
            layout = {
                key: improved(panels, self._findings(key, flaws[key], tolerance, least), tolerance)
                for key, panels in self.layout.items()
            }
            if all(panels.degrees.sum() <= MAX_UNKNOWNS for panels in layout.values()):
                break
            if tolerance > worst:
                return None
            tolerance *= _RELAXED
        pairs = zip(layout.values(), self.layout.values(), strict=True)
        is_same = all(a.mesh is b.mesh and (a.degrees <= b.degrees).all() for a, b in pairs)
        return None if is_same else layout

    def _flaws(self, key: Interval) -> list[Flaw]:
        """The worst first. Where the answer's own coefficients show a flaw, they describe it."""
        own = {flaw.panel: flaw for flaw in sorted(self._own[key], key=lambda flaw: flaw.error)}
        flaws = list(own.values())
        for flaw in self._blamed[key]:
            seen = own.get(flaw.panel)
            if seen is not None and seen.error > _LARGE_SHARE * flaw.error:
                flaw = flaw._replace(
                    series=seen.series, error=max(flaw.error, _PRECEDENCE * seen.error)
                )
            flaws.append(flaw._replace(layer=self._layers[key].get(flaw.panel, 0)))
        return sorted(flaws, key=lambda flaw: -flaw.error)

    def _findings(
        self, key: Interval, flaws: list[Flaw], tolerance: float, least: float
    ) -> Findings:
        mesh = self.layout[key].mesh
        largest = max((junction.error for junction in self._junctions[key]), default=0.0)
        faint = _FAINT_ERROR if self.kink_shift else _FAINT_KINK * tolerance
        faint = max(min(faint, self._faint), _OUTWEIGHED * largest)
        junctions = [j for j in self._junctions[key] if j.radius or j.error > faint]
        panels = mesh.locate(np.array([junction.place for junction in junctions]))
        is_crowded = np.bincount(panels, minlength=len(mesh)) > _CROWDED
        is_crowded &= ~self.layout[key].is_bracketed()
        junctions = [j for j, k in zip(junctions, panels, strict=True) if not is_crowded[k]]
        flaws = [flaw for flaw in flaws if flaw.error > max(tolerance, least)]
        flaws += [Flaw(k, np.zeros(ORDER), tolerance) for k in np.flatnonzero(is_crowded).tolist()]
        return Findings(
            flaws,
            [junction for junction in junctions if not junction.radius],
            [junction for junction in junctions if junction.radius],
            self._envelopes.get(key, np.full((len(mesh), ORDER), np.inf)),
            self._has_switches,
            self._touched if self._keeps_edges else set(),
        )


def _parts_on_panels(coordinates: Any, f: Element) -> list[tuple[Any, Function]]:
    found = leaves(coordinates)
    parts = list(flattened(f)) if len(found) > 1 or found[0][0] is not coordinates else [f]
    return [(leaf, x) for (leaf, _), x in zip(found, parts, strict=True) if hasattr(leaf, "mesh")]


def pieces_by_interval(elements: Iterable[Element]) -> dict[Interval, list[Pieces]]:
    """The functions among some elements and their parts."""
    found = defaultdict(list)
    for f in flattened(list(elements)):
        if isinstance(f, Function):
            found[f.pieces.mesh.interval].append(f.pieces)
    return found
