"""GI/M/c, with or without a capacity, from the chain of the numbers that arrivals find.

With no capacity, those numbers are geometric from c - 1 on, with the ratio sigma.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.batches import Batch, Estimate
from queuealg.algebra.immutable import conditions
from queuealg.algebra.nodes.finite_sums import FiniteProduct, FiniteSum
from queuealg.algebra.nodes.named_numbers import batched_by, defined_by, named_number, stands_for
from queuealg.arguments.parameters import is_symbolic
from queuealg.arguments.symbols import s
from queuealg.continuous.phase_types import phase_count
from queuealg.continuous.skip_free import Events, crossings
from queuealg.continuous.stages import ErlangMixture, Stages, atom_and_exponential
from queuealg.distributions.counts.law import require_depth
from queuealg.distributions.durations.inputs import Exponential
from queuealg.errors import AccuracyError, NoClosedFormError
from queuealg.forms.names import Names
from queuealg.forms.radicals import lone_root
from queuealg.modeling.solved import SolvedCount
from queuealg.models.queue.birth_death.family import admitted_stages
from queuealg.models.queue.birth_death.forms import Formulas, exponential_wait, geometric_line
from queuealg.models.queue.family import Family, Flows, System, waiting_part
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.memory import cached_property
from queuealg.numerics.precision import computed
from queuealg.numerics.sequences import Sequence, check_length

i, j = sympy.Dummy("i"), sympy.Dummy("j")


def _sigma_equals(model: Any, sigma: sympy.Expr) -> sympy.Expr:
    family = model.solver.family(RenewalArrivals)
    return family.gap_transform(family.pace * (1 - sigma))


def _radical(model: Any) -> sympy.Expr | None:
    if phase_count(model.solver.family(RenewalArrivals).gap.law) != 2:
        return None
    return lone_root(_sigma_equals(model, i) - i, i, conditions(model))


def _sigmas(batch: Batch) -> Estimate:
    """The rule is convex, so secants from 0 rise to its root."""
    rule = batch.owner.solver.remembered("sigma's rule", lambda: _sigma_equals(batch.owner, i))
    start = np.zeros(batch.size, complex)
    return batch.remembered("sigma", lambda: batch.fixed_point(rule, i, start, lambda x: abs(x) < 1 - 1e-6))


@stands_for("The root is the one between 0 and 1.")
@defined_by(lambda model, sigma: _radical(model) or _sigma_equals(model, sigma))
@batched_by(_sigmas)
def _sigma(model: Any, digits: int | None) -> Number:
    return computed(model.solver.family(RenewalArrivals).ratio, digits)


def _takacs(model: Any, share: sympy.Expr) -> sympy.Expr:
    """Term j is 0/0 if c (1 - sigma) = j, where SymPy would take it for 0; so the value comes from the chain."""
    system, sigma, (i, j) = (
        model.solver.system,
        named_number("sigma", model, _sigma),
        sympy.symbols("i j", integer=True),
    )
    c, stay = system.servers, model.solver.family(RenewalArrivals).gap_transform(j / system.service.law.mean)
    odds = sympy.Product(1 / stay.xreplace({j: i}) - 1, (i, 1, j))
    term = sympy.binomial(c, j) * (c - j / (1 - stay)) / (c * (1 - sigma) - j) * odds
    return 1 / (1 + (1 - sigma) * sympy.Sum(term, (j, 1, c)))


def _shares_waiting(batch: Batch) -> Estimate:
    """By Takacs's formula, whose error shows where it is near 0/0."""
    solver, (sigma, error) = batch.owner.solver, _sigmas(batch)
    c, rule = solver.system.servers, solver.remembered("sigma's rule", lambda: _sigma_equals(batch.owner, i))
    if is_symbolic(c) or c * batch.size > 10**7:
        raise NoClosedFormError("the share who wait takes a solve for each point.")
    j = np.arange(1.0, int(c) + 1)[:, None]
    idle = 1 - j / len(j)

    def share(root: Array, seed: int | None) -> Array:
        stay = batch.at(rule, {i: idle + 0j}, seed)
        weights = ((1 / stay - 1) * j[::-1] / j).cumprod(axis=0)
        terms = weights * (idle - stay) / ((1 - stay) * (idle - root))
        return 1 / (1 + (1 - root) * terms.sum(axis=0))

    values = share(sigma, None)
    return Estimate(values, abs(share(sigma + error, 1) - values) + abs(share(sigma - error, 2) - values))


@defined_by(_takacs)
@batched_by(_shares_waiting)
def _share_waiting(model: Any, digits: int | None) -> Number:
    return model.solver.family(RenewalArrivals).result("waiting").probability("sf", 0, digits)


class RenewalArrivals(Family):
    route = "Markov chain at arrivals"
    allows = {"interarrival", "servers", "capacity"}  # noqa: RUF012

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.pace = system.servers / system.service.law.mean
        self.gap = system.interarrival or Exponential(rate=system.rate)

    @classmethod
    def fits(cls, system: System) -> bool:
        return system.interarrival is not None and system.servers != math.inf

    def gap_transform(self, at: sympy.Expr) -> sympy.Expr:
        return self.gap.law.expression().subs(s, at)

    @cached_property
    def _events(self) -> Events:
        """The departures that busy servers would make between two arrivals."""
        return Events(self.gap, self.pace)

    def ratio(self, arithmetic: Arithmetic) -> Number:
        """With X as the events' number, sigma solves P(X = 0) = sum of P(X > k) sigma^k over k > 0. That sum is convex,
        so Newton's method falls to the root."""
        root, length = arithmetic.number(1), 64.0
        for _ in range(500):
            pmf, sf = self._events.first(length, arithmetic)
            counts = arithmetic.range(1, len(sf))
            slopes = sf[1:] * root ** (counts - 1)
            following = (pmf[0] + root * (counts - 1) @ slopes) / (counts @ slopes)
            if not following < root * (1 - arithmetic.eps):
                needed = 2.4 * (arithmetic.digits + 2) / float(1 - root) if root < 1 else 2 * length
                if needed <= length or sf[-1] < arithmetic.floor:
                    break
                following, length = root, needed
            root = following
        if not (root > arithmetic.floor**3 and 1 - root > arithmetic.eps * 1e13):
            raise AccuracyError("the root sigma is too near 0 or 1 for floats; use precision=30.")
        return root

    def _solved(self, arithmetic: Arithmetic) -> tuple[Sequence, Sequence]:
        """What arrivals find, and the content. A state is left as often downwards as the one below it is upwards."""
        c, room = self.system.servers, self.system.capacity
        check_length(room or c, arithmetic)
        busy = np.minimum(arithmetic.range(1, (room or c) + 1), c) / c
        ratio = self.ratio(arithmetic) if room is None else None
        endings, empty = crossings(self._events, busy[::-1], arithmetic, ratio)
        seen: Array = endings[:0:-1] if room is None else endings[::-1]
        times = np.append(empty[-1], seen[: len(busy)] / busy)
        if ratio is None:
            return Sequence(seen / seen.sum(), arithmetic, cut=True), Sequence(
                times / times.sum(), arithmetic, cut=True
            )
        seen_law, content = (
            Sequence(each / (each.sum() + each[-1] * ratio / (1 - ratio)), arithmetic, -arithmetic.log(ratio))
            for each in (seen, times)
        )
        return seen_law, content

    def _seen(self, arithmetic: Arithmetic) -> Sequence:
        return self.remembered(arithmetic, lambda: self._solved(arithmetic))[0]

    def _table(self, arithmetic: Arithmetic) -> Sequence:
        return self.remembered(arithmetic, lambda: self._solved(arithmetic))[1]

    def _stages(self, arithmetic: Arithmetic) -> Stages:
        seen, pace = self._seen(arithmetic), arithmetic.number(self.pace)
        if seen.decay is None:
            return admitted_stages(seen, self.system), pace
        waits, rate = seen.head[-1] / arithmetic.expm1(seen.decay), -pace * arithmetic.expm1(-seen.decay)
        return atom_and_exponential(seen.head.sum(), waits, rate, arithmetic)

    def _forms(self, name: str, names: Names) -> Formulas:
        system, c = self.system, self.system.servers
        if system.capacity is not None:
            return {}
        radical = None if self.owner.free_symbols or c != 1 else _radical(self.owner)
        sigma, rho = radical or named_number("sigma", self.owner, _sigma), names("rho", system.load)
        waits = sigma if c == 1 else named_number("P_w", self.owner, _share_waiting)
        if name == "waiting":
            spread = sympy.oo if self.gap.law.diverges(2) else 1 + self.gap.law.exact_variance() * system.rate**2
            return exponential_wait(waits, self.pace * (1 - sigma)) | {"heavy": spread / (2 * self.pace)}
        if name == "queue_length" or c == 1:
            return geometric_line({"content": rho, "content_at_arrival": sigma}.get(name, rho * waits), sigma)
        return {1: c * rho + rho * waits / (1 - sigma)} if name == "content" else {}

    def content(self) -> SolvedCount:
        return self._count("content", self._table, lambda names: self._forms("content", names))

    def content_at_arrival(self) -> SolvedCount:
        return self._count("content_at_arrival", self._seen, lambda names: self._forms("content_at_arrival", names))

    def queue_length(self) -> SolvedCount:
        def table(arithmetic: Arithmetic) -> Sequence:
            return waiting_part(self._table(arithmetic), self.system.servers)

        return self._count("queue_length", table, lambda names: self._forms("queue_length", names))

    def waiting(self) -> ErlangMixture | None:
        system = self.system
        if not system.has_line:
            return None
        most = 1 if system.capacity is None else system.capacity - system.servers
        return ErlangMixture(self.owner, "waiting", self._stages, lambda names: self._forms("waiting", names), most)

    def flows(self, how: Arithmetic | Names) -> Flows:
        system, c = self.system, self.system.servers
        if isinstance(how, Arithmetic):
            seen, rate = self._seen(how), how.number(system.rate)
            return Flows(rate, rate * seen.head[:-1].sum(), rate * require_depth(seen.head[-1], seen, 1))
        if system.has_line:
            raise NoClosedFormError(
                "the loss of this queue has no closed form; give any symbols values, and use floats."
            )
        # Palm's formula.
        odds = FiniteProduct(1 / self.gap_transform(i / system.service.law.mean) - 1, i, 1, j)
        loss = 1 / FiniteSum(sympy.binomial(c, j) * odds, j, 0, c)
        return Flows(system.rate, system.rate * (1 - loss), system.rate * loss)
