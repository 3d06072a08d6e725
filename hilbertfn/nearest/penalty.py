"""The nearest solution as the limit of resolvents, for maps that cuts describe poorly."""

from collections.abc import Iterator
from contextlib import suppress

from hilbertfn._base import Element, ResolutionError
from hilbertfn.operators.monotone import Secant
from hilbertfn.problems.conditions import MapCondition
from hilbertfn.runs.outcome import Exhausted
from hilbertfn.runs.parts import Run
from hilbertfn.runs.state import State, System
from hilbertfn.runs.watch import Watch
from hilbertfn.sets.base import ConvexSet

_DECADES = 13  # beyond that, rounding errors times the penalty swamp the point
_SETTLED = 1e-6  # a relative move this small leaves a ninth of it to go


def suits(system: System) -> bool:
    """Whether a condition is given by a nonlinear map, and every residual is monotone."""
    conditions = [Q for _, Q, _ in system.constraints]
    has_map = any(isinstance(Q, MapCondition) and not Q.is_affine for Q in conditions)
    return has_map and all(isinstance(Q, MapCondition | ConvexSet) for Q in conditions)


def penalty_path(run: Run) -> Iterator[Element]:
    """The z with z + penalty * gradient(z) = x0, for a penalty that grows tenfold each time.

    They tend to the nearest solution. Once they have settled, proximal steps remove the last
    of the residual. If they do not settle, the iterator just ends.
    """
    H, system, x0 = run.space, run.start.system, run.start.x
    gradient = system.gradient()

    def move(y: Element, guess: Element, stiffness: float) -> Element:
        def G(z: Element) -> Element:
            return (stiffness * unit) * gradient(State(system, 0, z, z))

        return Secant(H, G, y, stiffness).solve(guess)

    if (slope := H.norm(gradient(run.start))) == 0:
        return
    unit, d = (run.start.residual / slope) ** 2, H.zero()
    with suppress(ResolutionError):
        for stiffness in (10.0**k for k in range(_DECADES)):
            before, d = d, move(x0, d, stiffness)
            yield x0 - d
            settled = H.norm(d - before) <= _SETTLED * (H.norm(x0) + H.norm(d))
            if settled and Watch(run.start).is_solution(run.state, _SETTLED):
                for _ in range(3):
                    yield run.state.x - move(run.state.x, H.zero(), stiffness)
                raise Exhausted
