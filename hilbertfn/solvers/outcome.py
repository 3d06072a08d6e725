"""How a route of the default solver passes a problem on to the next route."""

from hilbertfn.runs.outcome import Stop


class GiveUp(Exception):
    """The route can get no further, but another route may. The answers that it gave still stand.

    Attributes:
        reason: A clause in lower case, without a full stop, such as "the mesh has reached its
            size limit". If every route gives up, the run's message quotes their reasons.
        verdict: How the run should end instead if every route gives up, or None.
    """

    def __init__(self, reason: str, verdict: Stop | None = None) -> None:
        super().__init__(reason)
        self.reason, self.verdict = reason, verdict
