"""The default method."""

from collections.abc import Iterator

from hilbertfn._base import EPS, Element, count
from hilbertfn.nearest import penalty
from hilbertfn.nearest.dual import DualAscent
from hilbertfn.nearest.faceted import faceted_part
from hilbertfn.nearest.within import CutsWithin
from hilbertfn.runs.cuts import Cuts
from hilbertfn.runs.outcome import Exhausted
from hilbertfn.runs.parts import Method, Run
from hilbertfn.runs.state import Cut, greatest_depth
from hilbertfn.runs.watch import Watch


class Nearest(Method):
    r"""The default method: project $x_0$ on cuts, one for each violated constraint.

    At $x_n$, a constraint with the residual r gives the cut
    $\langle A^* r, z - x_n \rangle \le -g \|r\|^2$, which is an equality if it is affine.
    A `Box` or `L1Ball` on x itself is not cut but kept whole. For curved sets, an ascent on the
    dual problem adds cuts and gives the point's last digits. If a nonlinear map makes
    the cuts slow, it tries the solutions of $z + \lambda \sum_i A_i^* r_i(A_i z) = x_0$ for
    growing $\lambda$, which have the same limit.

    Converges strongly to the solution nearest to $x_0$, or proves that there is none.
    Conditions: none.

    Args:
        memory: How many cuts to hold, beyond four per constraint, before merging old ones.
    """

    finds_nearest = True

    def __init__(self, memory: int = 200) -> None:
        self._memory = count(memory, "memory", at_least=2)

    def start(self, run: Run) -> Iterator[Element]:
        H, system, x0 = run.space, run.start.system, run.start.x
        start_size, number = H.norm(x0), len(system.constraints)
        C = faceted_part(system.constraints, x0)
        cuts = Cuts(H, x0) if C is None else CutsWithin(H, x0, C)
        ascent = DualAscent(run.start, C)
        resting, may_detour = False, penalty.suits(system)
        while True:
            n = run.state.n
            if may_detour and n >= 8 and run.state.residual > 0.8**n * run.start.residual:
                may_detour = False
                yield from penalty.penalty_path(run)
                yield cuts.point
            before, found = cuts.point, run.state.cuts()
            size = start_size + H.norm(before)
            ascent.keep_pace(n, closing=greatest_depth(found) <= 1e-9 * size)
            if (solution := ascent.solution()) is not None:
                yield solution
                if Watch(run.start).is_solution(run.state):
                    yield solution  # a stop test on the step length needs to see one null step
                    raise Exhausted
                yield before
            found = _reliable(found + ascent.cuts(run.state), size)
            run.note(found)
            try:
                moved = cuts.enforce(found) is not before
                if resting and not moved:
                    raise Exhausted
            except Exhausted:
                ascent.advance(2000)
                if (solution := ascent.solution()) is not None:
                    yield solution
                raise
            resting = not moved  # one null step, likewise
            if len(cuts) > self._memory + 4 * number:
                cuts.condense(keep=self._memory // 2 + number)
            yield cuts.point


def _reliable(cuts: list[Cut], size: float) -> list[Cut]:
    """Leave out the cuts whose normals may be rounding noise, unless they are the deepest.

    Such an equality is the worst, because it would pin the point in a chance direction.
    """
    deepest = greatest_depth(cuts)

    def doubt(cut: Cut) -> float:
        return (1e-6 + 1e3 * cut.blur) * deepest + cut.equality * 500 * EPS * size

    return [cut for cut in cuts if cut.depth >= min(doubt(cut), deepest)]
