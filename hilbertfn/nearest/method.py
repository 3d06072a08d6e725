"""The default method, and its choice between coordinates and cuts."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from hilbertfn._base import Element, ResolutionError, count
from hilbertfn.functions.mesh import Mesh
from hilbertfn.nearest.curved import Level, Oval
from hilbertfn.nearest.cutting import Cutting
from hilbertfn.nearest.flat import Faces
from hilbertfn.nearest.galerkin import Galerkin
from hilbertfn.nearest.model import pieces_of, span_size, term_of
from hilbertfn.nearest.panels import DEGREE
from hilbertfn.nearest.terms import Piece
from hilbertfn.runs.outcome import Exhausted
from hilbertfn.runs.parts import Method, Run
from hilbertfn.spaces.frames import Frames, NoFrame

_SMALL, _LARGE = 300, 2500  # numbers of coordinates


class Nearest(Method):
    r"""The default method: find the solution nearest to $x_0$, or prove that there is none.

    With built-in sets it solves the problem exactly in orthonormal coordinates. For functions,
    it then moves the panels' edges to the answer's kinks, refines where the answer is rough, and
    repeats. Each answer is an iterate, and is tested on the true constraints.

    Otherwise it projects $x_0$ on cuts: at $x_n$, a constraint with the residual r gives
    $\langle A^* r, z - x_n \rangle \le -g \|r\|^2$. That converges strongly.

    Conditions: each map has the property that its constraint states. `result.accuracy` estimates
    the distance from the nearest solution, where there are coordinates or the sets are flat.

    Args:
        memory: How many cuts to hold, beyond four per constraint, before merging old ones.
    """

    finds_nearest = True

    def __init__(self, memory: int = 200) -> None:
        self._memory = count(memory, "memory", at_least=2)

    def start(self, run: Run) -> Iterator[Element]:
        run.accuracy = 0.0  # if x0 is a solution
        return self._iterates(run)

    def _iterates(self, run: Run) -> Iterator[Element]:
        pieces, cutting = pieces_of(run.start.problem), Cutting(run, self._memory)
        unknowns, spanned = _unknowns(run, pieces)
        if unknowns <= _LARGE:
            # Cuts cost less than dense matrices do, so they go first where they may finish.
            curved = any(term_of(piece) in (Level, Oval) for piece in pieces)
            head_start = 0 if unknowns <= _SMALL or curved else int(unknowns) // 10
            with suppress(Exhausted):
                yield from islice(cutting, max(head_start, 12 * cutting.is_exact))
            with suppress(ResolutionError, np.linalg.LinAlgError):
                yield from Galerkin(run, pieces, spanned)
            if run.state.n:  # cuts start from x0, which must not pass for an answer
                run.accuracy, run.pending = None, run.space.norm(run.start.x) + run.start.residual
                yield run.start.x
                run.pending = 0.0
        yield from cutting


def _unknowns(run: Run, pieces: list[Piece]) -> tuple[float, bool]:
    """How many coordinates the problem needs at first, and whether they are those of a span."""
    if None in map(term_of, pieces):
        return math.inf, False
    spanning, frames = span_size(pieces), Frames(lambda ends: (Mesh(ends), np.array([DEGREE])))
    try:
        frame = frames(run.space)
        rows = sum(frames(piece.Q.space).size for piece in pieces if term_of(piece) is not Faces)
    except NoFrame:
        return spanning, True
    if rows * frame.size > 2 * _LARGE**2:
        return spanning, True
    # A small span beats a mesh, which is never exact.
    if spanning < (frame.size if frame.trial.all() else _SMALL):
        return spanning, True
    return frame.size, False
