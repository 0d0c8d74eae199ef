"""The module paths that pickles and programs of release 2d2adc9 name, each with what now stands for its contents."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from queuealg.arguments.parameters import whole
from queuealg.distributions import combinations
from queuealg.distributions.chains import transition_matrix
from queuealg.distributions.counts.inputs import from_pgf
from queuealg.distributions.durations.inputs import from_lst
from queuealg.models import slotted
from queuealg.models.constant_service import ConstantServiceQueue
from queuealg.models.network import model as network
from queuealg.slotted import waiting
from queuealg.slotted.kernel import Kernel


class SlottedQueue(slotted.SlottedQueue):
    """The base of a model whose own constructor states its kernel."""

    def _set_up(self, kernel: Kernel, capacity: Any, precision: Any, method: str, **arguments: Any) -> None:
        capacity = None if capacity is None else whole(capacity, "capacity", least=1)
        settings = {
            name: self._checks[name](value, name) for name, value in (("precision", precision), ("method", method))
        }
        self._define(**arguments, capacity=capacity, **settings)
        self.__dict__.update(_kernel=kernel)
        self._validate()

    def _equation(self) -> Kernel:
        return self.__dict__["_kernel"]


_CONTENTS: dict[str, Any] = {
    "_rebuilt": lambda kind, arguments: kind(**arguments),
    "_restored": lambda made, precision: made[0](*made[1]).with_precision(precision),
    "_Substituted": network._Substituted,
    "as_input": combinations.as_count,
    "transition_matrix": transition_matrix,
    "DurationMixture": combinations.MixedDuration,
    "DurationSum": combinations.SummedDuration,
    "FixedTime": combinations.FixedDuration,
    "FromLst": from_lst,
    "FromPgf": from_pgf,
    "GeneralQueue": ConstantServiceQueue,
    "ModulatedWaiting": lambda model: waiting.ModulatedWaiting(model.solver, model.content.law),
    "MoveNetwork": network.MoveNetwork,
    "SlottedQueue": SlottedQueue,
}
_GONE = [
    "distributions.base",
    "distributions.families",
    "distributions.tabulated",
    "distributions.transform",
    "distributions.unspecified",
    "distributions.durations.unspecified",
    "network.model",
    "priority",
    "priority.customer_class",
    "priority.model",
    "slotted.alternating",
    "slotted.constant_service",
    "slotted.general",
    "slotted.interrupted",
    "slotted.model",
    "slotted.modulated",
]


class _Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, *places: Any) -> ModuleSpec | None:
        is_gone = name.startswith("queuealg.") and name.removeprefix("queuealg.") in _GONE
        return ModuleSpec(name, self, is_package=True) if is_gone else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(_CONTENTS)


def install(package: dict[str, Any]) -> None:
    """The modules that remain get their old names back, and the others come into being when they are imported."""
    _CONTENTS.update({name: package[name] for name in package["__all__"]})
    sys.meta_path.insert(0, _Finder())
    for path, names in {
        "algebra.immutable": "_rebuilt",
        "distributions.combinations": "as_input",
        "distributions.durations.combinations": "DurationMixture DurationSum",
        "distributions.durations.families": "Erlang Exponential FixedTime Gamma Uniform",
        "distributions.durations.phase_type": "PhaseType",
        "distributions.durations.transform": "FromLst",
    }.items():
        vars(import_module(f"queuealg.{path}")).update({name: _CONTENTS[name] for name in names.split()})
