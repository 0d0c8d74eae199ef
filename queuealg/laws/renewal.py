"""The content of a class with renewal batch arrivals, from its waiting time."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import sympy

from queuealg.algebra.parameters import Parameter, shown, surely_negative, surely_not_positive
from queuealg.distributions.combinations import as_input
from queuealg.distributions.count import Count
from queuealg.distributions.durations.combinations import as_duration
from queuealg.distributions.durations.compound import is_single
from queuealg.distributions.durations.duration import Duration
from queuealg.distributions.durations.rational import as_rational
from queuealg.distributions.inputs import Input
from queuealg.distributions.unspecified import AnyCount
from queuealg.errors import AccuracyError, LimitError, ModelError, UnstableError
from queuealg.laws.batch_law import ContentFromWaiting, PoissonContent
from queuealg.laws.renewal_integral import ByIntegral
from queuealg.laws.renewal_residues import AtPolesOfStays, AtRootsOfArrivals
from queuealg.numerics.isolation import isolated

_MOST_ROOTS = 12
_MOST_CHECKED = 40


def checked_batch(batch: Any, name: str = "batch") -> Input:
    count = as_input(batch, name)
    if isinstance(count, AnyCount):
        return count
    # A symbol for the least size, as in Deterministic(n), is taken to be 1 or more.
    empty = sympy.sympify(count.with_precision("exact").pgf()).subs(sympy.Symbol("z"), 0)
    empty = count._exact_probabilities(1)[0] if empty.has(sympy.nan) else empty
    if empty != 0 and not any(power.base == 0 for power in sympy.sympify(empty).atoms(sympy.Pow)):
        raise ModelError(
            f"the batch {count!r} is empty with probability {shown(empty)}; give sizes from 1 up, as in "
            "Geometric(mean=3, start=1) or 1 + Poisson(2)."
        )
    return count


def checked_time(value: Any, name: str) -> Duration:
    """A duration that is not always 0."""
    duration = as_duration(value, name)
    if duration._mean == 0:
        raise ModelError(f"{name} is {value!r}, which is always 0; give a positive time.")
    return duration


def checked_rule(preemptive: Any) -> bool:
    if type(preemptive).__name__ != "bool":
        raise ModelError(f"preemptive is {preemptive!r}; give True or False.")
    return bool(preemptive)


def _route(*parts: Any) -> ContentFromWaiting:
    rational = as_rational(parts[0]._expression())
    if rational is not None and (rational.numerator.degree(), rational.denominator.degree()) == (0, 1):
        return PoissonContent(*parts)
    at_poles = AtPolesOfStays(*parts)
    if at_poles.poles is not None:
        return at_poles
    return (AtRootsOfArrivals if rational is not None and rational.degree <= _MOST_ROOTS else ByIntegral)(*parts)


def _check_load(load: Parameter) -> None:
    if load is sympy.oo or surely_not_positive(1 - load):
        raise UnstableError(
            f"the class's completion times fill {shown(load)} of the time between its arrivals; it must be under 1."
        )


@isolated
def content_from_waiting(
    interarrival: Any, waiting: Any, service: Any, *, batch: Any = 1, completion: Any = None, preemptive: bool = False
) -> Count:
    """The time-average number of a class's customers at a single server, by theorem 3.2 of Takahashi, "On a
    distributional version of Little's law". With exponential interarrival times it is corollary 3.3.

    Parameters
    ----------
    interarrival
        The time between the class's batches, which are a renewal process and are served in order.
    waiting
        The wait of a batch's first customer. The result has its precision.
    service, batch
        A customer's service time, and the size of a batch.
    completion
        From the start of a customer's service until the next of its class could start; by default the service time.
    preemptive
        Whether a customer leaves at the end of its completion time, rather than of an unbroken service.
    """
    gap, wait = checked_time(interarrival, "interarrival"), as_duration(waiting, "waiting")
    service, batch = checked_time(service, "service"), checked_batch(batch)
    completion = service if completion is None else checked_time(completion, "completion")
    if gap._diverges(1):
        raise ModelError(f"interarrival is {gap!r}, whose mean is infinite; give arrivals with a positive rate.")
    if not completion._diverges(1) and surely_negative(completion._mean - service._mean):
        raise ModelError("completion is shorter than service on average, though it includes the service.")
    _check_load(batch._mean * completion._mean / gap._mean)
    content = _route(gap, batch, wait, completion, completion if checked_rule(preemptive) else service)
    # Only with batches can a waiting time that belongs to no queue give negative probabilities.
    if not (content.free_symbols or is_single(batch) or isinstance(content, ByIntegral)):
        with suppress(AccuracyError, LimitError):
            content.pmf(range(int(min(2 * batch._largest(), _MOST_CHECKED))))
    return content.with_precision(wait._precision)
