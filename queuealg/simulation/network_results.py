"""A Markov network's results, measured on one sample path."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from queuealg.algebra.advice import CONTINUOUS, Advising
from queuealg.display import html
from queuealg.errors import LimitError, ModelError
from queuealg.network.layout import Place
from queuealg.network.model import MarkovNetwork, MoveNetwork
from queuealg.numerics.arithmetic import Array
from queuealg.simulation.estimate import Estimate
from queuealg.simulation.estimated_count import EstimatedCount
from queuealg.simulation.estimated_duration import EstimatedDuration
from queuealg.simulation.moved_path import MovedPath
from queuealg.simulation.network_path import NetworkPath
from queuealg.simulation.network_tally import NetworkTally
from queuealg.simulation.routed_path import RoutedPath
from queuealg.simulation.run_length import ShortRunWarning, TimeScales, shortfall, sparseness
from queuealg.simulation.summary import left_out, run_table
from queuealg.simulation.timed_tally import TimeAverageCount

# The warm-up sets the horizon by its entry rate, which this many batches give to about a fifth.
_FEWEST_BATCHES = 25
_MOST_OVERRUN = 30
# The clock is a float, which leaves about four digits to a time that is this share of the run.
_SHORTEST = 1e-12


def _path(model: MarkovNetwork, rng: np.random.Generator) -> NetworkPath:
    if isinstance(model, MoveNetwork):
        return MovedPath(model.stations, model.moves, rng)
    return RoutedPath(model._layout, rng)


class StationSimulation:
    """One station's results, as estimates."""

    def __init__(self, run: NetworkSimulation, station: int, kind: int | None) -> None:
        self._run, self._station, self._kind = run, station, kind

    @property
    def content(self) -> TimeAverageCount:
        """The number present at an arbitrary time, with those in service and those blocked there."""
        return self._run._content(self._station, self._kind)

    def __repr__(self) -> str:
        return f"<station {self._station} of a {repr(self._run)[1:]}"

    def _repr_html_(self) -> str:
        return run_table(self, self._run, [(f"mean {self.content._name}", self.content.mean)])


class CycleSimulation:
    """From one emptying of the network to the next. Cycles are independent, so rare ones do not cluster."""

    def __init__(self, run: NetworkSimulation, kind: int | None) -> None:
        self._run, self._kind = run, kind

    def _check_seen(self) -> None:
        size, seen = self._run.size, self._run._tally.cycle_lengths.sizes
        if not seen.any():
            raise ModelError(
                f"the network never emptied among {size:,} customers, so the run saw no busy cycle; "
                "give a larger size, or use the exact model."
            )
        if warning := sparseness(size, "the end of a busy cycle", seen, unit="customers"):
            warnings.warn(warning, ShortRunWarning, stacklevel=3)

    @property
    def length(self) -> EstimatedDuration:
        """Beutler's C, which starts with an idle time."""
        self._check_seen()
        lengths = self._run._tally.cycle_lengths
        return lengths.estimated(self._run.confidence, 0.0, lengths.mean)._called("busy cycle")

    @property
    def customers(self) -> EstimatedCount:
        """Beutler's N: how many enter. Those who are turned away do not count."""
        self._run.model._require_entries(self._kind)
        self._check_seen()
        seen = self._run._tally.cycle_customers[self._kind].estimated(self._run.confidence, int(self._kind is None))
        return seen._called(self._run._for_class("customers in a busy cycle", self._kind))

    def __repr__(self) -> str:
        return f"<busy cycle of a {repr(self._run)[1:-1]}: length, customers>"


class CustomersSimulation(Advising):
    """All customers, or a class: its contents count those who are of it now, and the rest those who entered as it."""

    _instead = CONTINUOUS

    def __init__(self, run: NetworkSimulation, kind: int | None) -> None:
        self._run, self._kind = run, kind

    def __len__(self) -> int:
        return len(self._run.model)

    def __getitem__(self, index: int) -> StationSimulation:
        return StationSimulation(self._run, self._run.model[index]._station, self._kind)

    def __iter__(self) -> Iterator[StationSimulation]:
        return (self[i] for i in range(len(self)))

    @property
    def content(self) -> TimeAverageCount:
        """The number in the network at an arbitrary time."""
        return self._run._content(None, self._kind)

    @property
    def entry_rate(self) -> Estimate:
        """The number who enter in a unit of time. Those turned away do not."""
        return self._run._tally.entries[self._kind].estimated(self._run.confidence)

    @property
    def sojourn(self) -> EstimatedDuration:
        """From a customer's entry until it leaves."""
        run, lengths = self._run, self._run._tally.sojourns[self._kind]
        run.model._require_entries(self._kind)
        if not len(lengths):
            who = "no customer" if self._kind is None else f"nobody of class {run.model.classes[self._kind]!r}"
            raise ModelError(f"{who} left the network in a run of size {run.size:,}; give a larger size.")
        return lengths.estimated(run.confidence, run._memory, lengths.mean)._called(
            run._for_class("sojourn", self._kind)
        )

    @property
    def busy_cycle(self) -> CycleSimulation:
        return CycleSimulation(self._run, self._kind)

    def __repr__(self) -> str:
        return f"<class {html.clipped(repr(self._run.model.classes[self._kind or 0]))} of a {repr(self._run)[1:]}"

    def _repr_html_(self) -> str:
        measures = {
            "entry rate": lambda: self.entry_rate,
            "mean sojourn": lambda: self.sojourn.mean(),
            "mean content": self.content.mean,
            **{f"station {each._station}: mean content": each.content.mean for each in islice(self, html.MOST_ROWS)},
        }
        return run_table(self, self._run, measures.items(), left_out(len(self), "stations"))


class NetworkSimulation(CustomersSimulation):
    """A run of a `MarkovNetwork`; `run[i]` has the results of station i.

    Attributes
    ----------
    model, size, confidence
        As given to `simulate`.
    warm_up
        The time in which the first tenth of `size` entered, which was discarded.
    horizon
        The time that was measured, in which `size` customers enter at the warm-up's rate.
    warning
        Why the run is too short for its intervals, or None.
    """

    def __init__(self, model: MarkovNetwork, size: int, seed: Array, confidence: float) -> None:
        super().__init__(self, None)
        self.model, self.size, self.confidence = model, size, confidence
        path = _path(model, np.random.default_rng(seed))
        self._follow(path)
        self._check_clock()
        slowest = max(self._tally.levels.values(), key=lambda levels: levels.memory)
        self._memory = slowest.memory
        scales = TimeScales(size * self._memory / self.horizon, size * path.rarity(self._tally.visits))
        self.warning = shortfall(size, scales, slowest.piece_means, unit="customers")

    def _follow(self, path: NetworkPath) -> None:
        present: Counter[Place] = Counter()
        for record in path.records(entered=self.size // 10, batches=_FEWEST_BATCHES):
            present.update({place: len(times) for place, times in record.rises.items()})
            present.subtract({place: len(times) for place, times in record.falls.items()})
        self.warm_up, self.horizon = path.now, path.now * self.size / path.entered
        self._tally = NetworkTally(len(self), len(self.model.classes), self.warm_up, self.horizon, present)
        most = _MOST_OVERRUN * (self.size + path.entered)
        for record in path.records(until=self.warm_up + self.horizon, entered=most):
            self._tally.add(record, path.now)
        if path.entered >= most:
            raise LimitError(
                f"customers enter over {_MOST_OVERRUN} times as fast as they did in the warm-up, and the contents are "
                f"{tuple(path.contents)}; if the network is stable, give a larger size."
            )

    def _check_clock(self) -> None:
        if any(len(each) and each.mean < _SHORTEST * self.horizon for each in self._tally.sojourns.values()):
            raise LimitError(
                f"a mean sojourn is under {_SHORTEST:g} of the time run, {self.horizon:.3g}, so the clock cannot "
                "measure it; give a smaller size, or use the exact model."
            )

    def _content(self, station: int | None, kind: int | None) -> TimeAverageCount:
        name = self._for_class("content" if station is None else f"content of station {station}", kind)
        return self._tally.levels[station, kind].estimated(self.confidence, self._memory)._called(name)

    def _for_class(self, name: str, kind: int | None) -> str:
        return name if kind is None else f"{name}, class {html.clipped(str(self.model.classes[kind]), 40)}"

    def of_class(self, name: Any) -> CustomersSimulation:
        """The results for one class."""
        kind = self.model.of_class(name)._kind
        return CustomersSimulation(self, kind if len(self.model.classes) > 1 else None)

    def __repr__(self) -> str:
        return f"<simulation of {html.clipped(repr(self.model))} over {self.size:,} customers>"
