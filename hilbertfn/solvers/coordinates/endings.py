"""The verdicts of the route through coordinates, in the user's terms."""

from hilbertfn.core import Element
from hilbertfn.runs.outcome import Certificate, Status, Stop, infeasible

_USE_A_BALL = "If its data are noisy or rounded, ask for a Ball around them, as wide as the noise."
_WIDEN_THE_BALL = "Its radius is probably below the noise in its centre: enlarge it."


def verified(skips_stationarity: bool) -> Stop:
    message = "Every constraint holds, and complementarity and stationarity were verified."
    if skips_stationarity:
        message = (
            "Every constraint holds. An ill-conditioned equation decides x and need not have a "
            "multiplier, so stationarity was not checked."
        )
    return Stop(Status.CONVERGED, message)


def no_solution(certificate: Certificate, has_equation: bool) -> Stop:
    stop = infeasible(certificate)
    if has_equation and len(certificate.constraints) == 1:
        stop.message += f" {_USE_A_BALL}"
    return stop


def nearly_infeasible(certificate: Certificate) -> Stop:
    involved = ", ".join(map(str, certificate.constraints))
    return Stop(
        Status.STALLED,
        f"No solution has a norm below {certificate.radius:.1e}, and none was found beyond. "
        f"Constraints {involved} clash, or allow only large or sharply peaked solutions.",
    )


def ill_posed(position: int | None, is_ball: bool = False) -> Stop:
    return Stop(
        Status.STALLED,
        f"Constraint {position} is ill-posed: if it has a solution, that is huge, rough, or "
        f"decided by rounding errors. {_WIDEN_THE_BALL if is_ball else _USE_A_BALL}",
    )


def unbounded(direction: Element) -> Stop:
    return Stop(
        Status.UNBOUNDED,
        "The objective falls without end along result.direction, from the feasible point "
        "result.x: a constraint may be missing.",
        direction=direction,
    )


def not_attained_at_infinity() -> Stop:
    return Stop(
        Status.STALLED,
        "The infimum is not attained: the objective only approaches it as x grows without bound. "
        "result.value is near the infimum; bound x, or add a small multiple of its squared norm.",
    )


def concentrates(places: list[float]) -> Stop:
    where = " and ".join(f"t = {place:.6g}" for place in places)
    return Stop(
        Status.STALLED,
        f"The infimum is not attained by any function: x, or a derivative of it, gathers into ever "
        f"narrower peaks at {where}. result.gap estimates how far result.value is from the "
        "infimum. Bound x to get a solution.",
    )


def runs_away() -> Stop:
    return Stop(
        Status.STALLED,
        "The objective keeps falling as x grows, but too slowly to show that it is unbounded. A "
        "constraint may be missing.",
    )


def chatters(place: float) -> Stop:
    return Stop(
        Status.STALLED,
        f"The minimiser switches faster and faster towards t = {place:.4g}, probably infinitely "
        "often. The first switches are resolved, and result.gap estimates the value's error.",
    )


def unverified(reason: str, has_objective: bool) -> Stop:
    figure = "result.gap" if has_objective else "result.accuracy"
    return Stop(
        Status.STALLED,
        f"No answer could be verified, because {reason}. This is the best point found, and "
        f"{figure} estimates its error.",
    )
