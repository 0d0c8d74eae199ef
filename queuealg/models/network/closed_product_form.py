"""Closed and mixed networks of Baskett, Chandy, Muntz and Palacios: each result, from the convolution."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import sympy

from queuealg.arguments.parameters import Parameter, is_symbolic
from queuealg.arguments.symbols import s, z
from queuealg.distributions.combinations import Deterministic, as_duration
from queuealg.distributions.counts.law import require_depth
from queuealg.distributions.durations.compound import is_single
from queuealg.distributions.durations.inputs import Exponential
from queuealg.errors import ModelError, NoClosedFormError
from queuealg.forms.names import Names
from queuealg.modeling.means import Value
from queuealg.modeling.solved import POINT
from queuealg.models.network.closed_laws import AnyService, Content, Stay, StayAndService
from queuealg.models.queue.family import value
from queuealg.network.convolution import open_counts
from queuealg.network.convolution.centers import Center
from queuealg.network.convolution.formulas import Exactly, InFractions, InSymbols, OneCircuit
from queuealg.network.convolution.solution import Scaled, Solution
from queuealg.network.layout import Layout, is_function
from queuealg.network.overtaking import order_matters
from queuealg.network.shortcut import Shortcut
from queuealg.network.station import speed_of
from queuealg.numerics.arithmetic import Arithmetic, Array, with_digits
from queuealg.numerics.convolution import tail_sums
from queuealg.numerics.memory import Remembering
from queuealg.numerics.sequences import Sequence

How = Arithmetic | Names


def _thinned(law: Array, kept: Any, dropped: Any) -> Array:
    total = law[-1:]
    for each in law[-2::-1]:
        total = np.append(total * dropped, 0) + np.append(each, total * kept)
    return total


class ClosedProductForm(Shortcut, Remembering):
    """A station is given by its number i, a class by its `kind`, and a circuit by its number r."""

    def __init__(self, owner: Any, layout: Layout) -> None:
        self._owner, self._layout = owner, layout
        self._populations = [each.population for each in layout.circuits]
        self._circuits = {kind: r for r, each in enumerate(layout.circuits) for _, kind in each.visits}
        # An open class's visits in a unit of time, and a closed one's in a cycle.
        self._visits = layout.flows(layout.streams) if layout.streams else {}
        for each in layout.circuits:
            self._visits |= each.visits
        services: dict[int, dict[int, Any]] = {}
        for i, kind in sorted(self._visits):
            services.setdefault(i, {})[kind] = layout.service((i, kind))
        self._centers = {}
        for i, own in services.items():
            works = {kind: self._visits[i, kind] * each.mean for kind, each in own.items()}
            most = self._most(list(own))
            self._centers[i] = Center(layout.stations[i], own, works, most if isinstance(most, int) else math.inf)

    @classmethod
    def of(cls, owner: Any, layout: Layout) -> ClosedProductForm | None:
        if not layout.circuits or any(is_function(each.rate) or not is_single(each.batch) for each in layout.streams):
            return None
        found = cls(owner, layout)
        return (
            found if all(found._is_fair(i) and each.has_product_form() for i, each in found._centers.items()) else None
        )

    def _is_fair(self, i: int) -> bool:
        """Where the latest is served first, customers who go nowhere else can keep the others waiting for ever."""
        center, layout = self._centers[i], self._layout
        is_home = any(each.population != 0 and {j for j, _ in each.visits} == {i} for each in layout.circuits)
        if is_home and center.station.discipline.startswith("lcfs") and center.station.servers < center.most:
            return False
        return center.starts_at_once or not layout.favours_a_class(i)

    def _most(self, kinds: list[int]) -> Any:
        circuits = set(map(self._circuits.get, kinds))
        return math.inf if None in circuits else sum(self._populations[r] for r in circuits if r is not None)

    def _kinds(self, i: int, kind: int | None) -> list[int]:
        """Those of these classes that come to a station."""
        there = self._centers[i].works if i in self._centers else ()
        return [each for each in there if kind in (None, each) and self._most([each]) != 0]

    def _solution(self, how: How) -> Solution:
        given = self._centers, self._circuits, self._populations
        if isinstance(how, Arithmetic):
            key = how.dtype, how.digits, how.depth
            return self.remembered(key, lambda: (Solution if how.is_mp else Scaled)(*given, how))
        if not self._owner.free_symbols:
            return self.remembered("exact", lambda: InFractions(*given, Exactly(how)))
        return self._in_names(how, InSymbols, lambda: InSymbols(*given, Exactly(how)))

    def _in_names(self, names: Names, key: type, build: Any) -> Any:
        """The parts of one formula share their work."""
        kept = self.remembered("formulas", dict[type, Any])
        if kept.get(key, (None,))[0] is not names:
            kept[key] = names, build()
        return kept[key][1]

    def _means(self, how: How) -> Solution | OneCircuit:
        if isinstance(how, Arithmetic) or not self._owner.free_symbols or self._populations[1:]:
            return self._solution(how)
        if not all(each.is_delay or each.steps == 1 for each in self._centers.values()):
            return self._solution(how)
        given = self._centers, self._circuits, self._populations[0]
        return self._in_names(how, OneCircuit, lambda: OneCircuit(*given, how))

    def _flow(self, i: int, kind: int, how: How) -> Any:
        r = self._circuits.get(kind)
        return value(self._visits[i, kind], how) * (1 if r is None else self._means(how).throughput(r))

    def _share(self, i: int, kind: int) -> Parameter:
        """A closed class's share of its circuit's customers at a station."""
        works, r = self._centers[i].works, self._circuits[kind]
        others = [each for other, each in works.items() if other != kind and self._circuits.get(other) == r]
        return works[kind] / sum(others, works[kind]) if others else 1

    def _mean(self, i: int, kind: int | None, how: How) -> Any:
        """The mean content. An open arrival finds k closed customers, and shares the station as one more would."""
        total = value(0, how)
        for each in self._kinds(i, kind):
            center, r = self._centers[i], self._circuits.get(each)
            if r is not None:
                total += self._means(how).mean(i, r) * value(self._share(i, each), how)
            elif center.is_delay:
                total += value(center.works[each], how)
            elif center.steps == 1:
                closed = sum(self._mean(i, other, how) for other in center.works if other in self._circuits)
                total += value(center.works[each] / (center.rate(1) - self._open_work(i)), how) * (1 + closed)
            else:
                solution = self._solution(how)
                law = solution.law(i)
                stretch = solution.how.range(1, len(law) + 1) / solution.rates_up_to(i, len(law))
                total += value(center.works[each], how) * (law @ stretch)
        return total

    def _open_work(self, i: int) -> Parameter:
        return self._centers[i].open_work(self._circuits)

    def _found(self, i: int, kind: int, how: How) -> Any:
        """The law of the content that an arrival finds: that of the network without it. In names, only its head."""
        solution, r = self._solution(how), self._circuits.get(kind)
        if self._open_work(i) == 0:
            return Sequence(solution.law(i, None, r)[: self._centers[i].most], solution.how)
        if isinstance(how, Names):
            raise NoClosedFormError("where open classes come, this has no closed form; use floats or precision=50.")
        return solution.remembered(("found", i, r), lambda: open_counts.at_station(solution, i, None, r))

    def _at_arrival(self, i: int, kind: int, how: How, measure: Any) -> Any:
        """The mean of measure(n) / speed(n), for the content n just after an arrival, times the class's work."""
        found, center = self._found(i, kind, how), self._centers[i]
        terms = [measure(n) / speed_of(center.station, n) for n in range(1, len(found) + 1)]
        mean = found.head @ found.arithmetic.array(terms)
        mean = require_depth(mean, found, 1) if found.cut else mean
        return self._flow(i, kind, how) * value(center.services[kind].mean, how) * mean

    def _serving(self, i: int, kind: int, how: How) -> Any:
        """The mean number of servers at work on a class."""
        center = self._centers[i]
        if center.changes_speed:
            return self._at_arrival(i, kind, how, lambda n: 1)
        r, work = self._circuits.get(kind), center.works[kind] / speed_of(center.station, 1)
        if r is None:
            return value(work, how)
        rate = self._means(how).throughput(r)
        return rate * (how(f"D_{i}", work) if isinstance(how, Names) and is_symbolic(work) else value(work, how))

    def _waiting(self, i: int, kind: int, how: How) -> Any:
        """The mean number who wait; from the law that arrivals find, if the difference would lose digits."""
        center, servers = self._centers[i], self._centers[i].station.servers
        if center.starts_at_once:
            return value(0, how)
        present = self._mean(i, kind, how)
        waiting = present - self._serving(i, kind, how)
        if isinstance(how, Names) or waiting > present / 1000:
            return waiting
        return self._at_arrival(i, kind, how, lambda n: Fraction(max(n - servers, 0), servers))

    def _visitors(self, i: int, kind: int | None) -> list[int]:
        if not (kinds := self._kinds(i, kind)):
            raise ModelError(f"none of these customers come to station {i}, so they have no waiting or sojourn there.")
        return kinds

    def _shares_of_visits(self, i: int, kinds: list[int], how: How) -> list[Any]:
        flows = [self._flow(i, each, how) for each in kinds]
        return [each / sum(flows) for each in flows]

    def _mean_time(self, name: str, i: int, kinds: list[int], how: How) -> Any:
        center = self._centers[i]
        if name == "waiting" and isinstance(how, Names) and center.station.speed is None and not center.starts_at_once:
            return self._mean_time("sojourn", i, kinds, how) - value(center.services[kinds[0]].mean, how)
        present = self._waiting if name == "waiting" else self._mean
        return sum(present(i, each, how) for each in kinds) / sum(self._flow(i, each, how) for each in kinds)

    def _streams(self, kind: int | None) -> list[Any]:
        return [each for each in self._layout.streams if kind in (None, each.place[1])]

    def _entry_rate(self, kind: int | None) -> Parameter:
        return sum(each.rate for each in self._streams(kind))

    def mean_time(self, name: str, station: int | None, kind: int | None) -> Value | None:
        if station is not None:
            return partial(self._mean_time, name, station, self._visitors(station, kind))
        if name != "sojourn" or not self._streams(kind):
            return None
        flows, rate = self._layout.flows(self._streams(kind)), self._entry_rate(kind)
        return lambda how: sum(
            value(flow / rate, how) * self._mean_time(name, i, [each], how) for (i, each), flow in flows.items()
        )

    def followed_mean(self, station: int, kind: int | None) -> Value | None:
        """By the arrival theorem. With n present, one who is served in order stays for n / min(n, servers) services."""
        kinds, center = self._visitors(station, kind), self._centers[station]
        if not (center.is_delay or center.keeps_order):
            return None

        def mean(how: How) -> Any:
            stays = (
                self._at_arrival(station, each, how, lambda n: Fraction(n, min(n, center.station.servers)))
                for each in kinds
            )
            return sum(stays) / sum(self._flow(station, each, how) for each in kinds)

        return mean

    def _stages(self, i: int, kinds: list[int], waits: bool, how: How) -> tuple[Sequence, Any]:
        """The law of the number of services that end while an arrival waits, or stays at a single server."""
        center, laws = self._centers[i], [self._found(i, each, how) for each in kinds]
        length, servers = max(center.station.servers + 1, *map(len, laws)), center.station.servers
        head = laws[0].arithmetic.zeros(length)
        for share, law in zip(self._shares_of_visits(i, kinds, how), laws, strict=True):
            head[: len(law)] += law.head * share
        head = np.append(head[:servers].sum(), head[servers:]) if waits else np.append(0 * head[0], head)
        rate = value(center.rate(servers) / center.services[kinds[0]].mean, how)
        return Sequence(head, laws[0].arithmetic, cut=laws[0].cut), rate

    def _stage_forms(self, i: int, kinds: list[int], waits: bool, names: Names) -> dict[Any, Any]:
        if self._centers[i].most == math.inf:
            return {}
        stages, rate = self._stages(i, kinds, waits, names)
        later = (each * (rate * POINT) ** k / math.factorial(k) for k, each in enumerate(tail_sums(stages.head)[1:]))
        transform = sympy.Add(*(each * (rate / (rate + s)) ** k for k, each in enumerate(stages.head)))
        return {"transform": transform, "sf": sympy.Add(*later) * sympy.exp(-rate * POINT)}

    def time(self, name: str, station: int | None, kind: int | None) -> Any:
        if station is None:
            return None
        kinds = self._visitors(station, kind)
        center, owner = self._centers[station], self._owner
        own, services = center.station, [center.services[each] for each in kinds]
        if name == "waiting" and center.starts_at_once:
            return as_duration(0, name)
        if center.is_delay:
            if all(each.owner == services[0].owner for each in services):
                return services[0].owner
            return AnyService(owner, services, partial(self._shares_of_visits, station, kinds))
        if center.starts_at_once or not center.keeps_order:
            return None
        waits, mean = name == "waiting" or own.servers > 1, services[0].mean
        stay = Stay(
            (center.rate(own.servers) - self._open_work(station)) / mean,
            partial(self._mean_time, "waiting" if waits else name, station, kinds),
            owner,
            name,
            partial(self._stages, station, kinds, waits),
            partial(self._stage_forms, station, kinds, waits),
            center.most - own.servers * waits,
        )
        if name == "waiting" or not waits:
            return stay
        return StayAndService(owner, stay, Exponential(mean=mean / speed_of(own, 1)).law)

    def _closed_law(self, i: int | None, kind: int | None, how: How) -> Array:
        solution = self._solution(how)
        if kind is None:
            return solution.law(i or 0)
        r = self._circuits[kind]
        if order_matters(self._layout, self._layout.circuits[r]):
            raise NoClosedFormError(
                "these classes go round a circle and cannot pass each other, so a class's content depends on their "
                "order at the start; use mean(), which does not, or the content of all classes."
            )
        if i is None:
            weights = solution.marked([kind], self._populations[r])
            return weights / weights.sum()
        law, share = solution.law(i, r), self._share(i, kind)
        return law if share == 1 else _thinned(law, solution.how.number(share), solution.how.number(1 - share))

    def _table(self, i: int | None, kind: int | None, most: Any, how: Arithmetic) -> Sequence:
        if most < math.inf:
            return Sequence(self._closed_law(i, kind, how)[: most + 1], how)
        if i is not None:
            return open_counts.at_station(self._solution(how), i, kind)
        kinds = sorted({each for _, each in self._layout.open_places if kind in (None, each)})
        return open_counts.in_network(self._solution(how), kinds).shifted(sum(self._populations) * (kind is None))

    def _count_forms(self, i: int | None, kind: int | None, most: Any, names: Names) -> dict[Any, Any]:
        if most == math.inf:
            return {}
        means, forms = self._means(names), dict[Any, Any]()
        is_whole = i is not None and (kind is None or self._share(i, kind) == 1)
        if is_whole and isinstance(means, OneCircuit) and i in means.demands:
            least, more = means.at_least(i, POINT), means.at_least(i, POINT + 1)
            second = means.expected(i, lambda k: 2 * k - 1)
            forms = {"pmf": (least - more) / means.constant(), "sf": more / means.constant()}
            forms |= {2: second, "var": second - means.mean(i, 0) ** 2}
            if not means.is_short:
                return forms
        law = self._closed_law(i, kind, names)[: most + 1]
        return forms | {"transform": sympy.Add(*(each * z**n for n, each in enumerate(law)))}

    def content(self, station: int | None, kind: int | None) -> Any:
        stations = list(self._centers) if station is None else [station]
        kinds = list({each for i in stations for each in self._kinds(i, kind)})
        most, circuits = self._most(kinds), set(map(self._circuits.get, kinds))
        is_all = station is None and all(each in kinds for each, r in self._circuits.items() if r in circuits)
        if not kinds or (is_all and most != math.inf):
            return Deterministic(most)
        return Content(
            lambda how: sum(self._mean(i, kind, how) for i in stations),
            self._owner,
            "content",
            partial(self._table, station, kind, most),
            partial(self._count_forms, station, kind, most),
            most,
        )

    def probability(self, contents: tuple[int, ...]) -> Value:
        def found(how: How) -> Any:
            if any(n > (self._centers[i].most if i in self._centers else 0) for i, n in enumerate(contents)):
                return value(0, how)
            solution = self._solution(how)
            # The factors of these chances may be past the range of floats.
            wide = with_digits(20) if isinstance(solution, Scaled) else solution.how
            chances = {
                i: solution.how.array(open_counts.chances(each, self._open_work(i), contents[i], solution.total, wide))
                for i, each in self._centers.items()
            }
            return solution.probability(chances)

        return found

    def _throughput(self, kind: int | None, how: How) -> Any:
        """With class changes, a class's cycles are its visits to the first station that it uses."""
        total = value(self._entry_rate(kind), how)
        for r, circuit in enumerate(self._layout.circuits):
            own = [i for i, each in circuit.visits if kind in (None, each)]
            if len(own) == len(circuit.visits):
                total += self._means(how).throughput(r)
            elif own and kind is not None:
                total += self._flow(min(own), kind, how)
        return total

    def quantity(self, name: str, station: int | None, kind: int | None) -> Value | None:
        if name == "normalizing_constant":
            return lambda how: self._means(how).constant()
        if name in ("loss", "entry_rate"):
            return partial(value, 0 if name == "loss" else self._entry_rate(kind))
        if station is None:
            return partial(self._throughput, kind) if name == "throughput" else None
        kinds, servers = self._kinds(station, kind), self._layout.stations[station].servers
        if name == "throughput":
            return lambda how: sum((self._flow(station, each, how) for each in kinds), value(0, how))
        if name != "utilization":
            return None
        if servers == math.inf or not kinds:
            return partial(value, 0)
        return lambda how: sum(self._serving(station, each, how) for each in kinds) / servers

    def loads(self) -> list[Parameter]:
        queues = ((i, each) for i, each in self._centers.items() if not each.is_delay and self._open_work(i) != 0)
        return [self._open_work(i) / each.rate(each.steps) for i, each in queues]
