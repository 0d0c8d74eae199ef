"""Each model and its conventions in words, as LaTeX paragraphs."""

from __future__ import annotations

from typing import Any

from queuealg.network.model import MarkovNetwork, MoveNetwork
from queuealg.priority.model import PriorityQueue
from queuealg.slotted.alternating import AlternatingQueue
from queuealg.slotted.interrupted import InterruptedQueue
from queuealg.slotted.modulated import ModulatedQueue

_CONSTANT = (
    "A multiserver queue with constant service times",
    "Time is slotted. Each server takes the same whole number of slots over every customer, and starts a service "
    "only at the start of a slot.",
)
_KINDS: dict[type, tuple[str, str]] = {
    InterruptedQueue: (
        "A multiserver queue with server interruptions",
        "Time is slotted, and a service takes one slot. The number of available servers is random, and independent "
        "from slot to slot and from group to group.",
    ),
    ModulatedQueue: (
        "A Markov-modulated multiserver queue",
        "Time is slotted, and a service takes one slot. A Markov chain takes one step in each slot, and its state sets "
        "the laws of both the arrivals and the available servers of that slot.",
    ),
    AlternatingQueue: (
        "A multiserver queue with two alternating regimes",
        "Time is slotted, and a service takes one slot. Two regimes take turns, for independent periods. Each has its "
        "own laws for the arrivals and the available servers of a slot.",
    ),
    PriorityQueue: (
        "A priority queue with batch arrivals",
        "One server serves several classes, of which class~0 has the highest priority. Each class arrives in Poisson "
        "batches, and is served first come, first served. Batch sizes and service times are independent.",
    ),
    MoveNetwork: (
        "A Markov network given by its moves",
        "The contents of the stations form a Markov chain in continuous time. A function lists the moves that are "
        "possible in each state, with their rates.",
    ),
    MarkovNetwork: (
        "A Markov network",
        "Customers arrive from outside in Poisson streams, have phase-type services, and are routed at random; what a "
        "row of the routing matrix lacks of 1 leaves. A capacity includes those in service. An outside arrival to a "
        "full station is lost, and a transfer to one blocks after service.",
    ),
}


def _kind(model: Any) -> tuple[str, str]:
    return next((words for kind, words in _KINDS.items() if isinstance(model, kind)), _CONSTANT)


def title(model: Any) -> str:
    return _kind(model)[0]


def _slotted(model: Any) -> list[str]:
    source = getattr(model, "arrivals", None)
    if isinstance(model, ModulatedQueue | AlternatingQueue):
        arrivals = ""
    elif hasattr(source, "transition"):
        arrivals = "The state of a Markov chain sets the law of the number of arrivals in a slot. "
    else:
        arrivals = "The numbers of arrivals in different slots are independent, and have the same law. "
    capacity = getattr(model, "capacity", None)
    room = (
        "The buffer is unlimited."
        if capacity is None
        else f"The system holds at most {capacity}, those in service included. Arrivals that do not fit are lost, and "
        "the delay is that of those admitted."
    )
    return [
        f"{arrivals}Service is first come, first served. {room}",
        r"The \emph{content} is counted at the start of a slot, and includes those in service. The \emph{delay} runs "
        r"from the end of the arrival slot to the end of the last service slot. The \emph{waiting} time is the delay "
        "less the service time.",
    ]


def _priority(model: PriorityQueue) -> list[str]:
    return [
        "A higher class interrupts a service, which later resumes where it stopped."
        if model.preemptive
        else "A service is never interrupted.",
        r"The \emph{content} includes the customer in service. The \emph{waiting} time of an arbitrary customer runs "
        r"until its service first starts, and \emph{batch waiting} is that of a batch's first customer. The "
        r"\emph{completion} time runs from the start of a service until the customer has left and no higher class is "
        r"present. The \emph{sojourn} time runs from arrival to departure.",
    ]


_NETWORK = [
    "",
    r"The \emph{content} is the number of customers at an arbitrary time, in the network or at one station. The "
    r"\emph{sojourn} time runs from a customer's entry until it leaves. A busy \emph{cycle} runs from one emptying of "
    "the network to the next.",
]


def paragraphs(model: Any) -> list[str]:
    """The rules, and then what the results' names mean."""
    if isinstance(model, PriorityQueue):
        rules, names = _priority(model)
    else:
        rules, names = _NETWORK if isinstance(model, MarkovNetwork) else _slotted(model)
    return [f"{_kind(model)[1]} {rules}".strip(), f"{names} All results are for the steady state."]
