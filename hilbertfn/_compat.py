"""The names of release 0.1, which its pickles and users' subclasses still mention."""

import sys
from operator import attrgetter
from types import ModuleType
from typing import Any

from hilbertfn._portable import Portable
from hilbertfn.functions import block, elements
from hilbertfn.functions.function import stored
from hilbertfn.methods.inertia import SummableInertia
from hilbertfn.methods.sizes import Polyak
from hilbertfn.nearest import method
from hilbertfn.operators.base import Operator
from hilbertfn.papers.relaxed import AnchoredCQ
from hilbertfn.runs import outcome, parameters, parts, result, state
from hilbertfn.sets.base import Condition
from hilbertfn.spaces import basis
from hilbertfn.spaces.l2 import L2


class _FunctionBlock(block.FunctionBlock):
    def __setstate__(self, old: dict[str, Any]) -> None:
        self.root, self.own = old["space"]._root, old["own"]
        self.__class__ = block.FunctionBlock  # type: ignore[assignment]


def _through_pieces(operation: Any, x: Any) -> Any:
    return stored(*operation(x.pieces))


def _weighted_adjoint(H: L2, transpose: Any, y: Any) -> Any:
    root = H.weight_root
    return (
        _through_pieces(transpose, y)
        if root is None
        else elements.weighted_adjoint(transpose, root, y)
    )


_MOVED: dict[str, dict[str, Any]] = {
    "methods.inertia": {"_Scheduled": parts.ScheduledInertia},
    "methods.nearest": {"Nearest": method.Nearest},
    "methods.outcome": {"Certificate": outcome.Certificate, "Status": outcome.Status},
    "methods.parameters": {"Parameter": parameters.Parameter, "Range": parameters.Range},
    "methods.result": {"Result": result.Result},
    "methods.state": {"Cut": state.Cut, "State": state.State, "System": state.System},
    "methods.steps": {"_UserStep": parts.UserStep},
    "papers.relaxed": {"_AnchoredCQ": AnchoredCQ},
    "sets.basis": {"Basis": basis.Basis},
    "spaces.l2": {"_FunctionBlock": _FunctionBlock, "_through_pieces": _through_pieces},
}
_ATTRIBUTES: dict[type[Portable], dict[str, str]] = {
    Operator: {"_scalar": "identity_factor"},
    Condition: {
        "_affine": "is_affine",
        "_cancels": "cancels",
        "_cocoercivity": "cocoercivity",
        "_faceted": "is_faceted",
    },
    parts.Scheme: {"_step": "step", "_inertia": "inertia"},
    parts.ScheduledInertia: {"_depth": "depth", "factors": "schedules"},
    Polyak: {"_alpha": "alpha"},
    SummableInertia: {"_depth": "depth"},
}
_HOOKS: dict[type, dict[str, str]] = {
    Operator: {"_forward": "forward", "_backward": "backward"},
    Condition: {"_project": "nearest_to", "_residual": "residual_at"},
}


def _keep_hooks(base: Any, hooks: dict[str, str]) -> None:
    """Give each hook both its names, in every subclass that there is or will be."""

    def name_both(cls: Any) -> None:
        for pair in hooks.items():
            for given, other in (pair, pair[::-1]):
                if given in vars(cls) and other not in vars(cls):
                    setattr(cls, other, vars(cls)[given])
        for subclass in cls.__subclasses__():
            name_both(subclass)

    def adopt(cls: type, **options: Any) -> None:
        super(base, cls).__init_subclass__(**options)
        name_both(cls)

    name_both(base)
    base.__init_subclass__ = classmethod(adopt)


for _name, _contents in _MOVED.items():
    _name = f"hilbertfn.{_name}"
    vars(sys.modules.setdefault(_name, ModuleType(_name))).update(_contents)
for _kind, _names in _ATTRIBUTES.items():
    _kind._renamed = _names
for _base, _hooks in _HOOKS.items():
    _keep_hooks(_base, _hooks)
parts.Scheme._step = property(attrgetter("step"))  # type: ignore[attr-defined]
L2._weighted_adjoint = _weighted_adjoint  # type: ignore[attr-defined]
