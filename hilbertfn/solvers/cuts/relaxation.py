"""A set that contains every solution, and the projection of x0 on it.

A constraint joins the relaxation once an iterate violates it, either as it is or by cuts. With
cuts alone the projection is exact. With sets it is found by dual ascent, which pays, since cuts
close in on a curved set slowly and give only half the digits.
"""

import math
from collections.abc import Mapping

from hilbertfn.core import Element, ResolutionError
from hilbertfn.runs.state import Cut, State
from hilbertfn.sets.base import ConvexSet
from hilbertfn.solvers.cuts.ascent import DualAscent
from hilbertfn.solvers.cuts.dual import Term
from hilbertfn.solvers.cuts.planes import Planes, Region, Support
from hilbertfn.solvers.cuts.whole import Whole
from hilbertfn.solvers.regularization.scales import gain

_SETS_PER_ROUND = 8  # of thousands of violated sets, few are active at the answer
_CUTS_PER_ROUND = 50  # likewise for cuts; a round may also double their number, so rounds are few
_ROUGH = 1e-2  # while the relaxation still grows, its defect need only be this share of a cut
_CUTS_PER_CONSTRAINT = 4  # that are held beyond the memory


class Relaxation:
    """The constraints that iterates have violated so far, or cuts in their place.

    Args:
        start: The state at x0.
        whole: The set that is kept whole, if any. It belongs to the relaxation from the start.
        memory: How many cuts to hold before merging old ones.
        unit: A typical length.

    Attributes:
        x: The projection of x0, or the latest approximation of it.
        multipliers: Those that belong to `x` and may not be zero, by their constraints' positions.
        work: How often the operators have been applied.
    """

    def __init__(self, start: State, whole: Whole | None, memory: int, unit: float) -> None:
        self._system = system = start.system
        self._x0, self._whole, self._memory, self._unit = start.x, whole, memory, unit
        self.planes = Planes(system, start.x)
        self._terms: dict[int, Term] = {}
        self._slab_sides: set[tuple[int, bool]] = set()  # that have their cut
        self._ascent: DualAscent | None = None
        # If every set is flat, cuts are a Krylov method with full memory, and beat the ascent.
        # If a curved condition has no projection, its cuts would restart the ascent in each round.
        curved = [Q for _, _, Q in system.others if not Q.is_affine]
        self._takes_sets = all(isinstance(Q, ConvexSet) for Q in curved)
        self._takes_sets &= bool(curved) or whole is not None
        if not self._takes_sets and whole is not None and not whole.is_faceted:
            self._whole = None
        self.x, self.work = start.x, 0
        self.multipliers: Mapping[int, Element] = {}

    @property
    def is_solved(self) -> bool:
        """Whether `x` is as accurate as it can be made."""
        return self._ascent is None or self._ascent.is_solved

    @property
    def is_outside(self) -> bool:
        """Whether `x` is no farther from x0 than the solutions are, so a small residual counts."""
        return self._ascent is None or self._ascent.is_solved or self._ascent.is_outside()

    @property
    def error(self) -> float:
        """An estimate of the distance from `x` to the true projection, once it is solved."""
        return 0.0 if self._ascent is None else self._ascent.error

    def holds_exactly(self, position: int) -> bool:
        """Whether a constraint is held as it is, or is flat, so that cuts describe it exactly."""
        Q = self._system.constraints[position].condition
        return self._holds_as_set(position) or position in self._system.slabs or Q.is_affine

    def _holds_as_set(self, position: int) -> bool:
        in_whole = self._whole is not None and position in self._whole.positions
        return in_whole or position in self._terms

    def tighten(self, state: State, supports: list[Support]) -> None:
        """Take in the constraints that `state` violates, and move `x` towards the projection."""
        self.work += 1
        if (self._takes_sets or self._whole) and all(cut.depth < math.inf for cut, _ in supports):
            try:
                self._tighten_with_sets(state, supports)
                return
            except ResolutionError:  # as it must if there is no solution, which cuts can prove
                supports = self._replace_sets_by_cuts(state) + supports
        self._add_cuts(state, _deepest(supports, max(_CUTS_PER_ROUND, len(self.planes))))
        self.x, self.multipliers = self.planes.point, self.planes.multipliers()

    def _add_cuts(self, state: State, supports: list[Support]) -> None:
        count = len(self._system.constraints)
        is_full = len(self.planes) > self._memory + _CUTS_PER_CONSTRAINT * count
        if is_full and self.planes.weights.any():
            self.planes.condense(keep=self._memory // 2 + count)
            self._slab_sides.clear()
        self.planes.cut_off(state.x, supports)

    def _tighten_with_sets(self, state: State, supports: list[Support]) -> None:
        sets, cuts = self._newcomers(supports)
        goal = 0.0
        if sets or cuts:
            # More cuts will follow for a condition that is not a slab, and so will the other sets.
            pending = [cut for cut, _ in cuts if cut.constraint not in self._system.slabs]
            pending += sets[_SETS_PER_ROUND:]
            goal = _ROUGH * max((cut.depth for cut in pending), default=0.0)
            if len(sets) > _SETS_PER_ROUND:
                self._drop_inactive_sets()
            self._restart(state, sets[:_SETS_PER_ROUND], cuts)
        elif self.multipliers and self.is_solved:
            return
        if self._ascent is not None:
            self.work += self._ascent.advance(goal)
        self._read_point()

    def _newcomers(self, supports: list[Support]) -> tuple[list[Cut], list[Support]]:
        """The cuts of the sets that should join as they are, deepest first, and the new cuts."""
        sets, cuts = [], []
        for cut, source in supports:
            k = cut.constraint
            if (slab := self._system.slabs.get(k)) is not None:
                side = k, cut.equality or slab.space.inner(source, slab.normal) > 0
                if side not in self._slab_sides:
                    self._slab_sides.add(side)
                    cuts.append((cut, source))
            elif self._holds_as_set(k):
                continue
            elif self._takes_sets and isinstance(self._system.constraints[k].condition, ConvexSet):
                sets.append(cut)
            else:
                cuts.append((cut, source))
        return sorted(sets, key=lambda cut: -cut.depth), cuts

    def _drop_inactive_sets(self) -> None:
        """That leaves the projection as it is. They join again if they are violated."""
        terms = self._terms.items()
        self._terms = {k: term for k, term in terms if term.Q.space.norm(self.multipliers[k])}

    def _restart(self, state: State, sets: list[Cut], cuts: list[Support]) -> None:
        """Add sets and cuts, and begin a new ascent from the multipliers of the last one."""
        H, self._ascent = self._system.space, None
        for cut in sets:
            A, Q, _ = self._system.constraints[cut.constraint]
            assert isinstance(Q, ConvexSet)
            self._terms[cut.constraint] = Term(A, Q, gain(A, cut.normal))
        terms = list(self._terms.values())
        guess = [self.multipliers.get(k, term.Q.space.zero()) for k, term in self._terms.items()]
        if cuts or len(self.planes):
            push = self.planes.push() if len(self.planes) else H.zero()
            self._add_cuts(state, cuts)
            terms.append(self.planes.as_term())
            guess.append(terms[-1].A.forward(push))
        if self._terms or self._whole is not None:
            self._ascent = DualAscent(H, self._x0, self._whole, terms, guess, self._unit)

    def _read_point(self) -> None:
        """Set `x` and `multipliers`."""
        ascent, whole, pushed, found = self._ascent, self._whole, self._x0, {}
        if ascent is None:
            self.x = self.planes.point if whole is None else whole.nearest_to(pushed)
        else:
            dual, point = ascent.dual, ascent.point
            pushed, self.x = point.pushed, point.x
            found = dict(zip(self._terms, dual.multipliers(point), strict=False))
            if isinstance(region := dual.terms[-1].Q, Region):
                self.planes.weights = region.with_weights(point.probes[-1])[1] / dual.s
        found |= self.planes.multipliers()
        if whole is not None:
            found |= whole.multipliers(pushed, self.x)
        self.multipliers = found

    def _replace_sets_by_cuts(self, state: State) -> list[Support]:
        """Give up the ascent. The cuts along its multipliers say most about a clash."""
        H, supports = self._system.space, []
        if self._ascent is not None:
            self._read_point()
        contacts = self._ascent.point.contacts if self._ascent is not None else []
        nearest = dict(zip(self._terms, contacts, strict=False))
        for k, m in self.multipliers.items():
            A, Q, _ = self._system.constraints[k]
            if not (self._holds_as_set(k) and 0 < (length := Q.space.norm(m)) < math.inf):
                continue
            # From so far out, a projection is mostly rounding error. Take it again from nearby.
            reach = self._unit * (self._terms[k].gain if k in self._terms else gain(A, self.x))
            probe = (nearest[k] if k in nearest else A.forward(self.x)) + (reach / length) * m
            normal = Q.space.as_exact_iterate(Q.residual_at(probe))
            if length := H.norm(pulled := A.backward(normal)):
                source = (1 / length) * normal
                depth = Q.space.inner(source, state.image(k) - (probe - normal))
                supports.append((Cut(k, (1 / length) * pulled, depth, False), source))
        self._takes_sets, self._whole, self._terms, self._ascent = False, None, {}, None
        return supports


def _deepest(supports: list[Support], count: int) -> list[Support]:
    """So many of the deepest cuts, in their given order."""
    ranking = sorted(range(len(supports)), key=lambda k: -supports[k][0].depth)
    return [supports[k] for k in sorted(ranking[:count])]
