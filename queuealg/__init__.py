"""Exact queueing analysis: generating functions in closed form, moments, distributions and tails."""

from queuealg import laws
from queuealg.algebra.symbols import s, z
from queuealg.distributions.combinations import Mixture
from queuealg.distributions.durations.families import Erlang, Exponential, Gamma, Uniform
from queuealg.distributions.durations.phase_type import PhaseType
from queuealg.distributions.durations.transform import from_lst
from queuealg.distributions.durations.unspecified import AnyDuration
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
    SkippedRowsWarning,
    UnstableError,
)
from queuealg.export import document, latex, table
from queuealg.forms.closed_form import ClosedForm, closed_form
from queuealg.forms.functions import lambdify
from queuealg.network.model import MarkovNetwork
from queuealg.network.moves import Move
from queuealg.network.station import Station
from queuealg.planning.fit_report import FitWarning
from queuealg.planning.fitting import fit
from queuealg.planning.replay import replay
from queuealg.planning.sizing import largest, smallest
from queuealg.planning.sweep import sweep
from queuealg.planning.traces import read_trace
from queuealg.priority.customer_class import CustomerClass
from queuealg.priority.model import PriorityQueue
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
    "AnyDuration",
    "Bernoulli",
    "Binomial",
    "ClosedForm",
    "ConstantServiceQueue",
    "CustomerClass",
    "Deterministic",
    "Erlang",
    "Exponential",
    "FitWarning",
    "Gamma",
    "Geometric",
    "InterruptedQueue",
    "LimitError",
    "MarkovModulated",
    "MarkovNetwork",
    "Mixture",
    "ModelError",
    "ModulatedQueue",
    "Move",
    "NegativeBinomial",
    "NoClosedFormError",
    "PhaseType",
    "Poisson",
    "PriorityQueue",
    "QueueAlgError",
    "Regime",
    "ShortRunWarning",
    "SkippedRowsWarning",
    "Station",
    "Tabulated",
    "Uniform",
    "UnstableError",
    "closed_form",
    "document",
    "fit",
    "from_lst",
    "from_pgf",
    "lambdify",
    "largest",
    "latex",
    "laws",
    "read_trace",
    "replay",
    "s",
    "simulate",
    "smallest",
    "sweep",
    "table",
    "z",
]
