"""What a model file may hold. Entries may be added here, but a released one never changes its meaning."""

from __future__ import annotations

import inspect
import re
from typing import Annotated, Any, Literal, get_args, get_origin

import queuealg
from queuealg.cli.constructors import Kind
from queuealg.cli.formula import lst_formula, pgf_formula
from queuealg.cli.network_values import ClassChange, by_class, class_name, name_or_chances, network
from queuealg.cli.values import Reader, flag, list_of, number, number_or_infinity, one_or_list_of, pmf, precision, word
from queuealg.distributions.combinations import (
    Deterministic,
    FixedDuration,
    MixedDuration,
    Mixture,
    Sum,
    SummedDuration,
)
from queuealg.distributions.counts.inputs import (
    Bernoulli,
    Binomial,
    Geometric,
    NegativeBinomial,
    Poisson,
    Tabulated,
    from_pgf,
)
from queuealg.distributions.distribution import Count, Duration
from queuealg.distributions.durations.inputs import Erlang, Exponential, Gamma, PhaseType, Uniform, from_lst
from queuealg.distributions.sources import MarkovModulated
from queuealg.modeling.model import Model
from queuealg.modeling.parameters import Declared
from queuealg.models.network.model import MarkovNetwork
from queuealg.models.slotted import Arrivals
from queuealg.network.station import DISCIPLINES, Station
from queuealg.numerics.precision import Precision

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
DURATION.add_as("Deterministic", FixedDuration, value=number)
DURATION.add_as("Mixture", MixedDuration, weights=list_of(number), parts=list_of(DURATION))
DURATION.add_as("Sum", SummedDuration, parts=list_of(DURATION))
DURATION.add(from_lst, expression=lst_formula)

DURATION.mistaken = COUNT
COUNT.mistaken = ARRIVALS.mistaken = DURATION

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

_BY_TYPE: dict[Any, Reader] = {Count: COUNT, Duration: DURATION, Arrivals: ARRIVALS, Precision: precision, bool: flag}


def _reader(annotation: Any) -> Reader:
    """For a parameter of a declared type."""
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _reader(inner[0])
    if annotation in _BY_TYPE:
        return _BY_TYPE[annotation]
    if origin is Literal:
        return word(*inner)
    if origin is tuple:
        return list_of(_reader(inner[0]))
    if inner and get_origin(inner[-1]) is tuple:
        return one_or_list_of(_reader(inner[0]))
    if isinstance(annotation, type) and issubclass(annotation, Declared):
        return _with_declared(Kind("a " + re.sub("(?<=.)(?=[A-Z])", " ", annotation.__name__).lower()), annotation)
    return number


def _with_declared(kind: Kind, *classes: Any) -> Kind:
    for each in classes:
        kind.add(each, **{name: _reader(p.annotation) for name, p in inspect.signature(each).parameters.items()})
    return kind


# Every model that the package exports has its entry from its declaration. A network's classes need an order besides.
_EXPORTED = (each for each in vars(queuealg).values() if isinstance(each, type) and issubclass(each, Model))
MODEL = _with_declared(Kind("a model"), *(each for each in _EXPORTED if each not in (Model, MarkovNetwork)))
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
