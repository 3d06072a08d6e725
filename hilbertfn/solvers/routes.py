"""The table that says which routes a problem gets, and in which order.

A *route* is an iterable of `Answer` records. It ends by raising a `Stop`, which ends the run, or
`GiveUp`, which passes the problem on. A *trial* is the route through cuts on a short budget.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

from hilbertfn.problems.conditions import MapCondition
from hilbertfn.problems.inclusions import Inclusion
from hilbertfn.runs.parts import Run
from hilbertfn.runs.state import Answer
from hilbertfn.solvers.coordinates.route import CoordinatesRoute
from hilbertfn.solvers.cuts.route import CutsRoute
from hilbertfn.solvers.regularization.route import RegularizationRoute
from hilbertfn.spaces.l2.space import L2
from hilbertfn.spaces.product import factors_of

# Numbers of unknowns. A dense factorisation takes milliseconds up to the first, and seconds at the
# second.
_SMALL, _LARGE = 300, 2500
_GRACE_FOR_MAPS = 8  # cuts that are going to be quick with nonlinear maps show it by then
_PATIENCE_WITH_EQUATIONS = 5  # for these, cuts are a Krylov method, which may well speed up late
_UNKNOWNS_PER_USE = 10  # a factorisation costs about one use of the operators for so many unknowns

COORDINATES, CUTS, TRIAL, REGULARIZATION = "coordinates", "cuts", "trial", "regularization"


class Traits:
    """What the table asks about a problem. Each is worked out only if the table gets that far."""

    def __init__(self, run: Run, memory: int) -> None:
        self._run, self._memory, self._system = run, memory, run.start.system
        self.has_objective = run.start.problem.objective is not None
        others = self._system.others
        self.has_plain_inclusion = any(
            isinstance(Q, Inclusion) and A.identity_factor == 1 for _, A, Q in others
        )
        self.has_nonlinear_map = any(
            isinstance(Q, Inclusion | MapCondition) and not Q.is_affine for _, _, Q in others
        )

    @cached_property
    def coordinates(self) -> CoordinatesRoute:
        return CoordinatesRoute(self._run)

    @cached_property
    def cuts(self) -> CutsRoute:
        return CutsRoute(self._run, self._memory)

    @property
    def collects_kinks(self) -> bool:
        """Whether the cuts project functions on a set, such as a box, at each of their steps."""
        has_functions = any(isinstance(H, L2) for H in factors_of(self._run.space))
        return has_functions and self.cuts.has_whole_set and len(self._system.constraints) > 1

    def route(self, name: str) -> Iterable[Answer]:
        """The route that the table calls by this name."""
        if name == REGULARIZATION:
            return RegularizationRoute(self._run)
        if name == TRIAL:
            return CutsRoute(self._run, self._memory, self._grace())
        if name == COORDINATES and not self.has_objective and self.coordinates.size > _LARGE:
            return ()
        return self.coordinates if name == COORDINATES else self.cuts

    def _grace(self) -> float:
        if self.has_nonlinear_map:
            return _GRACE_FOR_MAPS
        if self.coordinates.has_opaque_operator:
            return self.coordinates.size  # its matrix alone costs so many uses
        uses = self.coordinates.size / _UNKNOWNS_PER_USE
        return _PATIENCE_WITH_EQUATIONS * uses if self.coordinates.has_equation else uses


class Rule(NamedTuple):
    """A row of the table."""

    applies: Callable[[Traits], bool]
    routes: tuple[str, ...]


# The first rule that applies decides.
TABLE = (
    # Only the coordinates know an objective.
    Rule(lambda p: p.has_objective, (COORDINATES,)),
    # The cuts of an inclusion are shallow, but they can prove that it clashes with the rest.
    Rule(lambda p: p.has_plain_inclusion, (REGULARIZATION, CUTS)),
    # Nonlinear maps have no coordinates. Their cuts are either quick or very slow.
    Rule(lambda p: p.has_nonlinear_map, (TRIAL, REGULARIZATION, CUTS)),
    # A few exact projections will do, and they need no discretisation.
    Rule(lambda p: p.cuts.is_finite and not p.collects_kinks, (CUTS, COORDINATES)),
    # If such projections do not end soon, the sets clash, which the coordinates prove sooner.
    Rule(lambda p: p.cuts.is_finite, (TRIAL, COORDINATES, CUTS)),
    # There are no coordinates, or too many for dense matrices.
    Rule(lambda p: p.coordinates.size > _LARGE, (CUTS,)),
    # Such an operator may move breakpoints in ways that the mesh is slow to follow.
    Rule(lambda p: p.coordinates.has_opaque_operator, (TRIAL, COORDINATES, CUTS)),
    # Coordinates are cheap, or they give all the digits where a level set's cuts give half.
    Rule(
        lambda p: p.coordinates.size <= _SMALL or p.coordinates.has_level_set, (COORDINATES, CUTS)
    ),
    # Cuts cost less than dense matrices do, unless the problem is ill-conditioned.
    Rule(lambda p: True, (TRIAL, COORDINATES, CUTS)),
)


def routes_for(traits: Traits) -> tuple[str, ...]:
    """The names of the routes to try."""
    return next(rule.routes for rule in TABLE if rule.applies(traits))
