"""From the multipliers of an infeasible program to a certificate about the true constraints."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from hilbertfn.core import EPS, TINY, Element, ResolutionError
from hilbertfn.discretization.survey import Survey
from hilbertfn.operators.blocks import Part
from hilbertfn.runs.outcome import Certificate, Stop
from hilbertfn.solvers.coordinates import endings
from hilbertfn.solvers.coordinates.elastic import ElasticModel
from hilbertfn.solvers.coordinates.model import Model
from hilbertfn.solvers.terms.balls import BallTerm
from hilbertfn.solvers.terms.base import Support, Term
from hilbertfn.solvers.terms.equations import EquationTerm, has_gap

# Radii that a proof reaches, in sizes of the data. Refinement goes on to the first while that is
# cheap. The second is accepted. From the third on, a slow proof is reported as it stands.
_PROVED, _PLAUSIBLE, _SUSPICIOUS = 1e7, 1e5, 1e2
_PERFECT = 1e11  # such a radius leaves nothing to gain from an elastic program
_CHEAP, _EXPENSIVE = 200, 700  # numbers of unknowns
_GROWTH = 1.15  # of the radius in a round; halving a panel at a thin layer gains about 1.3
_MARGIN = 1e-12  # of a proof's bounds, for their rounding errors
_ROUNDING = 100 * EPS  # of a claim's bound, relative to its multiplier and the size of y
_NEEDLESS = 1e-9  # a claim this much smaller than the largest is tried without
_CANCELLATION = 1e4  # normals that cancel this well clash with each other, whatever their ranges
_URGENT = 1e-3  # the error that is reported for the panels which hold a proof back


class _Claim(NamedTuple):
    """<m, A x> = <normal, x> <= bound, for every x that meets the term."""

    term: Term
    m: Element
    normal: Element
    bound: float


def _claim(term: Term, support: Support, rounding: float = 0.0) -> _Claim:
    m = term.K.as_exact_iterate(support.multiplier)
    return _Claim(term, m, term.A.backward(m), float(support.bound + rounding))


class Proof:
    """Claims that add up to <left, x> <= -gap. No solution has a norm below `radius`."""

    def __init__(self, claims: list[_Claim], unit: float) -> None:
        self.claims, self.unit, self.H = claims, unit, claims[0].term.A.domain
        self.left = sum((claim.normal for claim in claims[1:]), claims[0].normal)
        lengths = [self.H.norm(claim.normal) for claim in claims]
        self.sizes = [max(n, abs(c.bound) / unit) for n, c in zip(lengths, claims, strict=True)]
        gap = -sum(claim.bound for claim in claims) - _MARGIN * unit * sum(self.sizes)
        left = max(self.H.norm(self.left), EPS * sum(self.sizes), TINY)
        self.radius, self.cancels = gap / left, sum(lengths) > _CANCELLATION * left

    def certificate(self) -> Certificate:
        found = []
        for k in sorted({claim.term.position for claim in self.claims}):  # type: ignore[type-var]
            own = [claim for claim in self.claims if claim.term.position == k]
            normal, bound = (
                sum((c.normal for c in own[1:]), own[0].normal),
                sum(c.bound for c in own),
            )
            if size := max(self.H.norm(normal), abs(bound) / self.unit):
                found.append(
                    (k, size, (1 / size) * normal, bound / size + _MARGIN / 10 * self.unit)
                )
        positions, sizes, normals, offsets = zip(*found, strict=True)
        shares = tuple(size / sum(sizes) for size in sizes)
        return Certificate(positions, shares, normals, offsets, self.radius)

    def pruned(self) -> "Proof":
        """The proof without the claims that it hardly needs."""
        least = _NEEDLESS * max(self.sizes)
        kept = [claim for claim, size in zip(self.claims, self.sizes, strict=True) if size > least]
        smaller = Proof(kept, self.unit) if 0 < len(kept) < len(self.claims) else self
        return smaller if smaller.radius >= self.radius / 10 > 0 else self

    def absorbed(self) -> "Proof":
        """Let a set take on what is left over, if its multiplier can be solved for."""
        proof = self
        for k, (term, m, _, _) in enumerate(self.claims):
            A = term.A
            factor = (A.whole if isinstance(A, Part) else A).identity_factor
            trials = [m - (1 / factor**2) * A.forward(proof.left)] if factor else []
            if twins := [
                c.m for j, c in enumerate(proof.claims) if j != k and c.term.A is A and not factor
            ]:
                trials.append(-1.0 * sum(twins[1:], twins[0]))
            for support in filter(None, map(term.support_along, trials)):
                claims = [*proof.claims[:k], _claim(term, support), *proof.claims[k + 1 :]]
                proof = max(proof, Proof(claims, self.unit), key=attrgetter("radius"))
        return proof


class Refutation:
    """The best proof of infeasibility that the rounds so far have given."""

    def __init__(self) -> None:
        self.proof: Proof | None = None
        self._is_sharp = False  # whether it rests on more than an operator's faintest directions
        self._misfit = np.inf  # the least by which an equation's data have missed its range

    def reach(self) -> float:
        """The proof's radius, in sizes of the data."""
        return max(self.proof.radius / self.proof.unit, 0.0) if self.proof else 0.0

    def study(self, model: Model, survey: Survey) -> bool:
        """Stop if the true constraints have no room either. Otherwise say if the proof grew."""
        terms = model.statement.constraints
        unit = _size_of_data(model)
        blocked = next((t for t in terms if isinstance(t, EquationTerm) and t.is_blocked()), None)
        if blocked is None:
            proof = _proof_of_clash(model, unit)
        else:
            unmatched = blocked.unmatched()
            proof = Proof([_claim(blocked, blocked.support_along(-1.0 * unmatched))], unit)
        before, reach, size = self.reach(), proof.radius / unit, len(model.u)
        if self.proof is None or reach > before:
            self.proof, self._is_sharp = proof, proof.cancels or _has_clear_ranks(model, proof)
        has_grown = reach > _GROWTH * before
        if self.reach() > (_PROVED if reach > 2 * before and size < _CHEAP else _PLAUSIBLE):
            raise self.verdict()
        if reach < 10 * before and size > _EXPENSIVE and self.reach() < _PLAUSIBLE / 3:
            self.stop_if_suspicious()

        if blocked is not None:
            survey.blame(blocked.coordinates, unmatched, 1.0)
            self._misfit, misfit = min(blocked.misfit, self._misfit), self._misfit
            return has_grown or blocked.misfit < misfit / 2
        survey.read_layers(model.setting.source, model.setting.spread(model.u))
        survey.blame(model.setting.source, proof.left, _URGENT)
        for term, _, _, _ in proof.claims if reach <= 0 or model.statement.span else ():
            for f in () if term.is_exact else term.data():  # data that the nodes may have missed
                basis = model.setting.discretization(term.K)
                survey.blame(basis, f - basis.element(basis.trial * basis.coordinates(f)), _URGENT)
        return has_grown

    def is_convincing(self) -> bool:
        return self.reach() > _PLAUSIBLE

    def stop_if_suspicious(self) -> None:
        if self.proof and self.reach() > _SUSPICIOUS and self._is_sharp:
            raise endings.nearly_infeasible(self.proof.certificate())

    def verdict(self) -> Stop:
        assert self.proof is not None
        certificate = self.proof.certificate()
        terms = (claim.term for claim in self.proof.claims)
        data = [term for term in terms if isinstance(term, BallTerm | EquationTerm)]
        if self._is_sharp:
            return endings.no_solution(certificate, any(isinstance(t, EquationTerm) for t in data))
        if not data:
            return endings.ill_posed(certificate.constraints[0])
        return endings.ill_posed(data[0].position, isinstance(data[0], BallTerm))


def far_verdict(model: Model) -> Stop | None:
    """The verdict "infeasible", if half-spaces miss each other but for rounding errors."""
    proof = _best_proof(model, _size_of_data(model))
    is_flat = all(c.term.is_exact or c.term is model.statement.span for c in proof.claims)
    if is_flat and proof.radius > _PROVED * proof.unit:
        return endings.no_solution(proof.certificate(), False)
    return None


def _size_of_data(model: Model) -> float:
    return float(model.scales.max()) * min(max(model.data_lengths(), default=1.0), 1.0)


def _proof_of_clash(model: Model, unit: float) -> Proof:
    """From the multipliers of a model without room, or else from those of an elastic one."""
    proof = _best_proof(model, unit)
    if proof.radius > _PERFECT * unit:
        return proof
    scales = model.scales * (unit / model.scales.max())
    elastic = ElasticModel(model.statement, model.setting.layout, scales)
    try:
        elastic.minimise_violation()
    except ResolutionError:
        return proof
    return max(proof, _best_proof(elastic, unit), key=attrgetter("radius"))


def _best_proof(model: Model, unit: float) -> Proof:
    x, span = model.setting.element(model.u), model.statement.span
    terms = model.statement.constraints
    terms = [term for term in terms if term.load() or term is span] or terms[:1]
    readings = [[term.support(term.A.forward(x)) for term in terms]]
    if any(others := [term.point_mass_support() for term in terms]):
        readings.append([other or first for other, first in zip(others, readings[0], strict=True)])
    # Where A x vanishes for every x, a large multiplier has only rounding errors to claim.
    roundings = [_ROUNDING * term.load() * unit / model.scales.max() for term in terms]
    proofs = (Proof(list(map(_claim, terms, supports, roundings)), unit) for supports in readings)
    return max((proof.absorbed().pruned() for proof in proofs), key=attrgetter("radius"))


def _has_clear_ranks(model: Model, proof: Proof) -> bool:
    """Whether the data lie outside a range, and not only along its faintest directions."""
    terms = (c.term for c in proof.claims if isinstance(c.term, BallTerm | EquationTerm))
    matrices = (term.matrix(model.setting)[0] for term in terms)
    return all(has_gap(np.linalg.svd(M, compute_uv=False)) for M in matrices)
