"""Gao et al., "Distributional Little's law for queues with heterogeneous server interruptions"."""

from __future__ import annotations

from dataclasses import KW_ONLY
from typing import Annotated

from queuealg.distributions.distribution import Count
from queuealg.laws.interruptions import server_groups, total_servers
from queuealg.laws.waiting import Waiting
from queuealg.models.slotted import SourceQueue
from queuealg.numerics.isolation import isolated
from queuealg.slotted.kernel import Kernel
from queuealg.slotted.waiting import InterruptedWaiting


@isolated
class InterruptedQueue(SourceQueue):
    """A multiserver queue with server interruptions.

    Time is slotted, and a service takes one slot. The number of available servers is random, and independent from slot
    to slot and from group to group.

    Parameters
    ----------
    arrivals
        The arrivals in a slot: a count, independent from slot to slot, or a `MarkovModulated` source.
    servers
        The servers available in a slot, as a count; or a list of counts, one for each independent group.
    capacity
        The most customers that the system holds, those in service included; None for no limit.
    precision
        None for floats, a number of right digits, or "exact". A model with a free symbol is exact.
    method
        How the boundary constants are found: "roots", "factorization", or "auto" to have it chosen.

    Notes
    -----
    The content follows from v' = max(v - t, 0) + a, where t is the total of available servers, with pgf T. The delay
    follows from the content by the paper's distributional law.

    Examples
    --------
    >>> q = qa.InterruptedQueue(qa.Bernoulli(0.3), servers=qa.Bernoulli(0.5))
    >>> round(q.delay.mean(), 9)
    3.5
    """

    servers: Annotated[Count | tuple[Count, ...], server_groups]
    _: KW_ONLY
    capacity: int | None = None

    def _equation(self) -> Kernel:
        return self._kernel(total_servers(server_groups(self.servers)))

    def _waiting(self) -> Waiting:
        return InterruptedWaiting(self.solver)
