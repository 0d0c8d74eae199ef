"""The number of a Poisson process's events in a random time."""

from __future__ import annotations

from contextlib import suppress
from functools import reduce
from operator import add
from typing import Any

from queuealg.arguments.parameters import Parameter, in_time
from queuealg.arguments.symbols import z
from queuealg.distributions.combinations import Deterministic, MixedDuration, Mixture, Sum, as_duration
from queuealg.distributions.counts.events import EventsLaw
from queuealg.distributions.counts.inputs import Geometric, NegativeBinomial, Poisson, from_pgf
from queuealg.distributions.derived import Result
from queuealg.distributions.distribution import Count, Duration
from queuealg.distributions.durations.combinations import MixtureLaw
from queuealg.distributions.durations.inputs import Erlang, Exponential, Gamma
from queuealg.distributions.durations.measured import Empirical
from queuealg.errors import NoClosedFormError
from queuealg.numerics.isolation import isolated


class EventsDuring(Count):
    _maker = "events_during"

    def __init__(self, duration: Duration, rate: Parameter) -> None:
        self._define(duration=duration, rate=rate)
        self._obeys(EventsLaw(self, duration.law, rate))

    def _with(self, **changes: Any) -> Any:
        return events_during(**self._arguments | changes)


@isolated
def events_during(duration: Any, rate: Any) -> Count:
    """The number of events of a Poisson process during a duration, with the pgf S(rate (1 - z)).

    Parameters
    ----------
    duration
        Any duration, or a number.
    rate
        The events in a unit of time.

    Returns
    -------
    Count
        Of a named family, where it has one.

    Examples
    --------
    >>> qa.events_during(qa.Exponential(mean=2), rate=0.25)
    Geometric(mean=0.5, start=0)
    """
    time, pace = as_duration(duration, "duration"), in_time(rate, "rate", zero=True)
    if isinstance(time, Empirical) and isinstance(time.law, MixtureLaw):
        time = MixedDuration(*zip(*((p, part.mean) for p, part in time.law.weighted), strict=True))
    if isinstance(time, Mixture | Sum) and not (time.law.atoms() and time.law.is_numerical()):
        parts = [events_during(each, pace) for each in time.parts]
        return Mixture(time.weights, parts) if isinstance(time, Mixture) else reduce(add, parts)
    if pace == 0 or isinstance(time, Deterministic):
        return Poisson(pace and pace * time.law.mean)
    if isinstance(time, Exponential):
        return Geometric(mean=pace * time.law.mean)
    if isinstance(time, Erlang | Gamma):
        mean = pace * time.law.mean
        return NegativeBinomial(mean=mean, variance=mean + pace**2 * time.law.exact_variance())
    if not (time.law.is_numerical() or time.law.is_rough()):
        # A result may have no formula, or one that does not show its singularities.
        with suppress(NoClosedFormError):
            pgf = time.with_precision("exact").lst(pace * (1 - z))
            if not isinstance(time, Result) or pgf.is_rational_function(z):
                return from_pgf(pgf)
    return EventsDuring(time, pace)
