"""Exact queueing analysis: generating functions in closed form, moments, distributions and tails."""

from queuealg import laws
from queuealg.algebra.symbols import s, z
from queuealg.distributions.combinations import Mixture
from queuealg.distributions.families import (
    Bernoulli,
    Binomial,
    Deterministic,
    Geometric,
    NegativeBinomial,
    Poisson,
)
from queuealg.distributions.sources import MarkovModulated
from queuealg.distributions.tabulated import Tabulated
from queuealg.distributions.transform import from_pgf
from queuealg.distributions.unspecified import AnyCount
from queuealg.errors import (
    AccuracyError,
    LimitError,
    ModelError,
    NoClosedFormError,
    QueueAlgError,
    UnstableError,
)
from queuealg.simulation import ShortRunWarning, simulate
from queuealg.slotted.alternating import AlternatingQueue, Regime
from queuealg.slotted.constant_service import ConstantServiceQueue
from queuealg.slotted.interrupted import InterruptedQueue
from queuealg.slotted.modulated import ModulatedQueue

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "AlternatingQueue",
    "AnyCount",
    "Bernoulli",
    "Binomial",
    "ConstantServiceQueue",
    "Deterministic",
    "Geometric",
    "InterruptedQueue",
    "LimitError",
    "MarkovModulated",
    "Mixture",
    "ModelError",
    "ModulatedQueue",
    "NegativeBinomial",
    "NoClosedFormError",
    "Poisson",
    "QueueAlgError",
    "Regime",
    "ShortRunWarning",
    "Tabulated",
    "UnstableError",
    "from_pgf",
    "laws",
    "s",
    "simulate",
    "z",
]
