"""The mesh of the default method: panels, a degree for each, and how to improve them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hilbertfn._base import Array
from hilbertfn.functions.mesh import Mesh
from hilbertfn.nearest.flaws import Flaw, diagnosis

DEGREE = 16  # polynomials on a panel; narrow panels get fewer
_MOVES = 14  # how often an edge may follow a kink
_DECAY = math.log(5.8)  # of the coefficients, on a panel as far from a singularity as it is wide


class Panels(NamedTuple):
    mesh: Mesh
    degrees: Array
    moves: Array  # how many each edge has left
    breaks: Array  # the edges of the problem's data, where x may break too

    def may_move(self) -> Array:
        return (self.moves > 0) | ~np.isin(self.mesh.edges, self.breaks)


def first_panels(interval: tuple[float, float], data: Iterable[Mesh]) -> Panels:
    """A few panels, which end at the data's own breaks unless those are many."""
    a, b = interval
    meshes, chosen = [Mesh(interval), *data], [np.array([a, b])]
    for mesh in meshes:
        wide = np.maximum(mesh.widths[1:], mesh.widths[:-1]) > (b - a) / 100
        halved = np.abs(np.log2(mesh.widths[1:] / mesh.widths[:-1]) % 1 - 0.5) > 0.5 - 1e-9
        edges = mesh.edges[1:-1]
        chosen.append(edges[wide & (~halved | (mesh.widths.min() > (b - a) / 20))][:40])
    edges = np.unique(np.concatenate(chosen))
    if len(edges) > 40:
        edges = edges[np.linspace(0, len(edges) - 1, 17).astype(int)]
    mesh = Mesh(edges[np.diff(edges, prepend=-np.inf) > 1e-12 * (b - a)]).split(np.array([b]))
    while (wide := mesh.widths > 0.3 * (b - a)).any():
        mesh = mesh.bisect(wide)
    moves = np.where(np.isin(mesh.edges, edges), 0, _MOVES)
    breaks = np.unique(np.concatenate([mesh.edges for mesh in meshes]))
    return Panels(mesh, np.full(len(mesh), DEGREE), moves, breaks)


def improved(
    panels: Panels, kinks: Array, flaws: list[Flaw], envelope: Array, tolerance: float
) -> Panels:
    """Edges on the kinks, smaller panels or more degrees for the flaws, and fewer where they can.

    `kinks` has a row of places and a row of errors.
    `envelope` has the size of x's coefficients on each panel.
    """
    mesh = panels.mesh
    needed = (envelope > tolerance / 10).cumsum(axis=1).argmax(axis=1) + 3
    narrow = mesh.widths < mesh.length / 300
    degrees = np.where(narrow, np.minimum(needed, panels.degrees), panels.degrees)
    new: dict[float, int] = {}  # edges, and their moves
    graded: list[tuple[float, float, int]] = []
    wanted, explained = kinks[0].tolist(), np.zeros(len(mesh))
    np.add.at(explained, mesh.locate(kinks[0]), kinks[1])
    degrees[explained > 0] = DEGREE
    for flaw in flaws:
        k, (a, b) = flaw.panel, mesh.edges[flaw.panel : flaw.panel + 2]
        if flaw.error < 10 * explained[k] or b - a < 2**14 * math.ulp(max(abs(a), abs(b))):
            continue
        explained[k] = np.inf
        inner = panels.breaks[(panels.breaks > a) & (panels.breaks < b)]
        kind, value, _ = diagnosis(flaw.series)
        if degrees[k] < DEGREE and kind != "end":
            degrees[k] = min(
                DEGREE, panels.degrees[k] + 4 + math.log(max(flaw.error / tolerance, 1)) / _DECAY
            )
        elif kind == "end":
            graded += _towards_end(a, b, value, flaw.error / tolerance, len(inner), mesh.length)
        elif inner.size and (kind == "kink" or len(inner) <= 2):
            place = a + (b - a) * value
            spans = np.diff(np.concatenate([[a], inner, [b]]))
            tip = (spans[1:] + spans[:-1]).argmin()
            if len(inner) > 12 and spans[tip] < 1e-6 * (b - a):
                new[inner[tip]] = 0
            elif np.abs(inner - place).min() < 0.1 * (b - a):
                new |= dict.fromkeys(
                    inner if len(inner) <= 6 else inner[np.abs(inner - place).argsort()[:1]], 0
                )
            else:
                wanted.append(place)
        elif kind == "kink":
            wanted.append(a + (b - a) * value)
        else:
            new[(a + b) / 2] = _MOVES
    edges = _followed(panels, wanted) | new
    edges = (
        dict.fromkeys([t for a, b, _ in graded for t in (a, b) if t not in mesh.edges], 0) | edges
    )
    fine = Mesh(sorted(edges))
    middles = fine.edges[:-1] + fine.widths / 2
    degrees = degrees[mesh.locate(middles)]
    for a, b, degree in graded:
        degrees[(middles > a) & (middles < b)] = degree
    return Panels(fine, degrees, np.array([edges[t] for t in fine.edges]), panels.breaks)


def _followed(panels: Panels, kinks: list[float]) -> dict[float, int]:
    """The edges and their moves, once each kink has drawn a near one to it, or got its own."""
    mesh, moves = panels.mesh, panels.moves.tolist()
    edges, taken, added = mesh.edges.tolist(), set(), {}
    nearest = [int(np.abs(mesh.edges - t).argmin()) for t in kinks]
    for t, k in sorted(zip(kinks, nearest, strict=True), key=lambda p: abs(p[0] - edges[p[1]])):
        width = mesh.widths[mesh.locate(t)]
        if min(abs(t - s) for s in [edges[k], *added]) < 2**14 * math.ulp(t) + 1e-12 * width:
            taken.add(k)
        elif k not in taken and moves[k] and abs(t - edges[k]) < 0.3 * width:
            edges[k], moves[k] = t, moves[k] - 1
            taken.add(k)
        elif k not in taken or abs(t - edges[k]) > 1e-3 * width:
            added[t] = _MOVES
    return dict(zip(edges, moves, strict=True)) | added


def _towards_end(
    a: float, b: float, rate: float, excess: float, breaks: int, length: float
) -> list[tuple[float, float, int]]:
    """Panels that halve towards a, or towards b if `rate` is negative, with their degrees.

    The error falls by 2**rate with each.
    """
    end, width = (a, b - a) if rate > 0 else (b, a - b)
    digits, rate = math.log(max(excess, 2)), abs(rate) * math.log(2)
    most = 2 + math.log2(length / (b - a)) * (3 if breaks > 8 else 0.3)
    floats = math.log2((b - a) / max(2**13 * math.ulp(end), 1e-280))
    levels = np.arange(int(max(min(digits / rate + 2, most, floats), 1)) + 1)
    edges = np.append(end + width * 0.5**levels, end)
    edges[0] = b if end == a else a
    degrees = np.clip(5 + (digits - rate * levels) / _DECAY, 3, DEGREE).astype(int)
    degrees[-1] = max(degrees[-1], 10)
    return [(min(s, t), max(s, t), p) for s, t, p in zip(edges[1:], edges, degrees, strict=False)]
