"""The names for writing steps, inertia, schemes and methods. The built-in ones use no others."""

from hilbertfn._base import (
    EPS,
    Array,
    Element,
    count,
    positive,
    real,
    require_callable,
)
from hilbertfn.operators.krylov import top_eigenvalue
from hilbertfn.operators.monotone import resolvent_move
from hilbertfn.runs.cuts import Cuts, project_on_two, refute
from hilbertfn.runs.parameters import (
    POSITIVE,
    Parameter,
    Range,
    Schedule,
    describe,
    fitted,
    positive_weights,
    unproved,
    vanishing_weight,
)
from hilbertfn.runs.parts import Inertia, Method, Move, Run, Scheme, Size, Step, factors_of
from hilbertfn.runs.state import Cut
from hilbertfn.spaces.base import UserMap, named

__all__ = [
    "EPS",
    "POSITIVE",
    "Array",
    "Cut",
    "Cuts",
    "Element",
    "Inertia",
    "Method",
    "Move",
    "Parameter",
    "Range",
    "Run",
    "Schedule",
    "Scheme",
    "Size",
    "Step",
    "UserMap",
    "count",
    "describe",
    "factors_of",
    "fitted",
    "named",
    "positive",
    "positive_weights",
    "project_on_two",
    "real",
    "refute",
    "require_callable",
    "resolvent_move",
    "top_eigenvalue",
    "unproved",
    "vanishing_weight",
]
