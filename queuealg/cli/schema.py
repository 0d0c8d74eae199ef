"""What a model file may hold. Entries may be added here, but a released one never changes its meaning."""

from __future__ import annotations

import inspect
import re
from typing import Annotated, Any, Literal, get_args, get_origin

import queuealg as qa
from queuealg.cli.constructors import Kind
from queuealg.cli.formula import lst_formula, pgf_formula
from queuealg.cli.network_values import ClassChange, by_class, class_name, name_or_chances, network
from queuealg.cli.values import Reader, flag, list_of, number, number_or_infinity, one_or_list_of, pmf, precision, word
from queuealg.distributions.combinations import (
    FixedDuration,
    MixedDuration,
    Sum,
    SummedDuration,
)
from queuealg.distributions.distribution import Count, Duration
from queuealg.modeling.model import Model
from queuealg.modeling.parameters import Declared
from queuealg.models.slotted import Arrivals
from queuealg.network.station import DISCIPLINES
from queuealg.numerics.precision import Precision

COUNT = Kind("a count", plain=number)
ARRIVALS = Kind("a count or a source", plain=number)
DURATION = Kind("a duration", plain=number)

_BY_TYPE: dict[Any, Reader] = {Count: COUNT, Duration: DURATION, Arrivals: ARRIVALS, Precision: precision, bool: flag}


def _reader(annotation: Any) -> Reader:
    """For a parameter of a declared type. Any other is a number."""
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


_with_declared(COUNT, qa.Poisson, qa.Bernoulli, qa.Binomial, qa.Geometric, qa.NegativeBinomial)
COUNT.add(qa.Tabulated, probabilities=pmf)
COUNT.add(qa.Deterministic, value=number)
COUNT.add(qa.Mixture, weights=list_of(number), parts=list_of(COUNT))
COUNT.add(Sum, parts=list_of(COUNT))
COUNT.add(qa.from_pgf, expression=pgf_formula)

ARRIVALS.constructors.update(COUNT.constructors)
ARRIVALS.add(qa.MarkovModulated, transition=list_of(list_of(number)), counts=list_of(COUNT))

_with_declared(DURATION, qa.Exponential, qa.Erlang, qa.Gamma, qa.Uniform)
DURATION.add(qa.PhaseType, initial=list_of(number), generator=list_of(list_of(number)))
DURATION.add_as("Deterministic", FixedDuration, value=number)
DURATION.add_as("Mixture", MixedDuration, weights=list_of(number), parts=list_of(DURATION))
DURATION.add_as("Sum", SummedDuration, parts=list_of(DURATION))
DURATION.add(qa.from_lst, expression=lst_formula)

DURATION.mistaken = COUNT
COUNT.mistaken = ARRIVALS.mistaken = DURATION

STATION = Kind("a station")
STATION.add(
    qa.Station,
    service=by_class(DURATION),
    servers=number_or_infinity,
    capacity=number,
    discipline=word(*DISCIPLINES),
    speed=list_of(number),
)

CLASS_CHANGE = Kind("a class change")
CLASS_CHANGE.add(ClassChange, station=number, old=class_name, new=name_or_chances)

# Every model that the package exports has its entry from its declaration. A network's classes need an order besides.
_EXPORTED = (each for each in vars(qa).values() if isinstance(each, type) and issubclass(each, Model))
MODEL = _with_declared(Kind("a model"), *(each for each in _EXPORTED if each not in (Model, qa.MarkovNetwork)))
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
