"""What a model file may hold. Entries may be added here, but a released one never changes its meaning."""

from __future__ import annotations

from queuealg.cli.constructors import Kind
from queuealg.cli.formula import lst_formula, pgf_formula
from queuealg.cli.network_values import ClassChange, by_class, class_name, name_or_chances, network
from queuealg.cli.values import flag, list_of, number, number_or_infinity, one_or_list_of, pmf, precision, word
from queuealg.distributions.combinations import Mixture, Sum
from queuealg.distributions.durations.combinations import DurationMixture, DurationSum
from queuealg.distributions.durations.families import Erlang, Exponential, FixedTime, Gamma, Uniform
from queuealg.distributions.durations.phase_type import PhaseType
from queuealg.distributions.durations.transform import from_lst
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
from queuealg.network.station import DISCIPLINES, Station
from queuealg.priority.customer_class import CustomerClass
from queuealg.priority.model import PriorityQueue
from queuealg.slotted.alternating import AlternatingQueue, Regime
from queuealg.slotted.constant_service import ConstantServiceQueue
from queuealg.slotted.interrupted import InterruptedQueue
from queuealg.slotted.model import METHODS
from queuealg.slotted.modulated import ModulatedQueue

COUNT = Kind("a count", plain=number)
COUNT.add(Poisson, mean=number)
COUNT.add(Bernoulli, p=number)
COUNT.add(Binomial, n=number, p=number)
COUNT.add(Geometric, mean=number, start=number)
COUNT.add(NegativeBinomial, mean=number, variance=number)
COUNT.add(Tabulated, probabilities=pmf)
COUNT.add(Deterministic, value=number)
COUNT.add(Mixture, weights=list_of(number), parts=list_of(COUNT))
COUNT.add(Sum, parts=list_of(COUNT))
COUNT.add(from_pgf, expression=pgf_formula)

ARRIVALS = Kind("a count or a source", plain=number)
ARRIVALS.constructors.update(COUNT.constructors)
ARRIVALS.add(MarkovModulated, transition=list_of(list_of(number)), counts=list_of(COUNT))

DURATION = Kind("a duration", plain=number)
DURATION.add(Exponential, mean=number, rate=number)
DURATION.add(Erlang, k=number, mean=number)
DURATION.add(Gamma, shape=number, mean=number)
DURATION.add(Uniform, low=number, high=number)
DURATION.add(PhaseType, initial=list_of(number), generator=list_of(list_of(number)))
DURATION.add_as("Deterministic", FixedTime, value=number)
DURATION.add_as("Mixture", DurationMixture, weights=list_of(number), parts=list_of(DURATION))
DURATION.add_as("Sum", DurationSum, parts=list_of(DURATION))
DURATION.add(from_lst, expression=lst_formula)

DURATION.mistaken = COUNT
COUNT.mistaken = ARRIVALS.mistaken = DURATION

CUSTOMER_CLASS = Kind("a customer class")
CUSTOMER_CLASS.add(CustomerClass, rate=number, service=DURATION, batch=COUNT)

REGIME = Kind("a regime")
REGIME.add(Regime, arrivals=COUNT, servers=COUNT, period=COUNT)

STATION = Kind("a station")
STATION.add(
    Station,
    service=by_class(DURATION),
    servers=number_or_infinity,
    capacity=number,
    discipline=word(*DISCIPLINES),
    speed=list_of(number),
)

CLASS_CHANGE = Kind("a class change")
CLASS_CHANGE.add(ClassChange, station=number, old=class_name, new=name_or_chances)

_SLOTTED = {"capacity": number, "precision": precision, "method": word(*METHODS)}

MODEL = Kind("a model")
MODEL.add(ConstantServiceQueue, arrivals=ARRIVALS, servers=number, service_time=number, **_SLOTTED)
MODEL.add(InterruptedQueue, arrivals=ARRIVALS, servers=one_or_list_of(COUNT), **_SLOTTED)
MODEL.add(
    ModulatedQueue, transition=list_of(list_of(number)), arrivals=list_of(COUNT), servers=list_of(COUNT), **_SLOTTED
)
MODEL.add(AlternatingQueue, first=REGIME, second=REGIME, **_SLOTTED)
MODEL.add(PriorityQueue, classes=list_of(CUSTOMER_CLASS), preemptive=flag, precision=precision)
MODEL.add_as(
    "MarkovNetwork",
    network,
    stations=list_of(STATION),
    arrivals=by_class(list_of(number)),
    routing=by_class(list_of(list_of(number))),
    classes=list_of(class_name),
    batch=by_class(COUNT),
    class_changes=list_of(CLASS_CHANGE),
    max_states=number,
    precision=precision,
)
