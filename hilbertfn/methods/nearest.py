"""The default method."""

from collections.abc import Iterator

from hilbertfn._base import EPS, Element, count
from hilbertfn.methods import penalty
from hilbertfn.methods.cuts import Cuts
from hilbertfn.methods.outcome import Exhausted
from hilbertfn.methods.parameters import describe
from hilbertfn.methods.schemes import Method, Run
from hilbertfn.methods.state import Cut
from hilbertfn.methods.within import CutsWithin
from hilbertfn.problems.faceted import faceted_part


class Nearest(Method):
    r"""The default method: project $x_0$ on cuts, one for each violated constraint.

    At $x_n$, a constraint with the residual r gives the cut
    $\langle A^* r, z - x_n \rangle \le -g \|r\|^2$, which is an equality if it is affine.
    A `Box` or `L1Ball` on x itself is not cut but kept whole. If a nonlinear map makes
    the cuts slow, it tries the solutions of $z + \lambda \sum_i A_i^* r_i(A_i z) = x_0$ for
    growing $\lambda$, which have the same limit.

    Converges strongly to the solution nearest to $x_0$, or proves that there is none.
    Conditions: none.

    Args:
        memory: How many cuts to hold, beyond four per constraint, before merging old ones.
    """

    def __init__(self, memory: int = 200) -> None:
        self._memory = count(memory, "memory", at_least=2)

    def _start(self, run: Run) -> Iterator[Element]:
        constraints, x0 = run.start._system.constraints, run.start.x
        C, start_size = faceted_part(constraints, x0), run.space.norm(x0)
        cuts = Cuts(run.space, x0) if C is None else CutsWithin(run.space, x0, C)
        resting, may_detour = False, penalty.suits(run.start._system)
        while True:
            n = run.state.n
            if may_detour and n >= 8 and run.state.residual > 0.8**n * run.start.residual:
                may_detour = False
                yield from penalty.penalty_path(run)
                yield cuts.point
            before = cuts.point
            found = _reliable(run.state._cuts(), start_size + run.space.norm(before))
            run.note(found)
            moved = cuts.enforce(found) is not before
            if resting and not moved:
                raise Exhausted
            resting = not moved  # a stop test on the step length needs to see one null step
            if len(cuts) > self._memory + 4 * len(constraints):
                cuts.condense(keep=self._memory // 2 + len(constraints))
            yield cuts.point

    def __repr__(self) -> str:
        return describe(self)


def _reliable(cuts: list[Cut], size: float) -> list[Cut]:
    """Leave out the cuts whose normals may be rounding noise, unless they are the deepest.

    Such an equality is the worst, because it would pin the point in a chance direction.
    """
    deepest = max((cut.depth for cut in cuts), default=0.0)

    def doubt(cut: Cut) -> float:
        return (1e-6 + 1e3 * cut.blur) * deepest + cut.equality * 500 * EPS * size

    return [cut for cut in cuts if cut.depth >= min(doubt(cut), deepest)]
