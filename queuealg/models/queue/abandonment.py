"""M/M/c+G, with or without a capacity. With exponential patience it is Erlang A.

Below c the content is that of Erlang's loss system. With all servers busy and an offered wait x, the line is Poisson
with the mean rate H(x), where H(x) is the mean of the lesser of x and a patience.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import sympy

from queuealg.algebra.nodes.erlang import ErlangB, PalmA
from queuealg.algebra.nodes.named_numbers import named_number, solved_once, stands_for
from queuealg.arguments.parameters import as_fraction
from queuealg.continuous.densities import Density, PiecewiseDensity
from queuealg.continuous.offered_wait import OfferedWait, cut_series, offered_wait, patience_values
from queuealg.distributions.durations.families import FixedTimeLaw
from queuealg.errors import LimitError, NoClosedFormError
from queuealg.forms.names import Names
from queuealg.modeling.solved import POINT, SolvedCount
from queuealg.models.queue.birth_death.family import birth_death_table
from queuealg.models.queue.birth_death.forms import Formulas
from queuealg.models.queue.family import Family, Flows, System, is_exponential, waiting_part
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, to_mp
from queuealg.numerics.integration.pieces import Pieces
from queuealg.numerics.poisson import erlang_b
from queuealg.numerics.precision import TooShallow, attempt
from queuealg.numerics.sequences import Sequence

# In probabilities times nodes, for floats and for digits.
_MOST_WORK = {False: 2e9, True: 1e7}
_IN_A_ROW = 16
t = POINT


@stands_for(
    "J_0 is the integral over x > 0 of exp(lambda H(x) - c mu x), and J_1 that of H(x) times the same, where H(x) is "
    "the mean of the lesser of x and a patience."
)
def _integral(model: Any, digits: int | None, power: int) -> Number:
    family = solved_once(model).solver.family(Abandonment)

    def compute(arithmetic: Arithmetic) -> Number:
        found, ctx = family.offered(arithmetic), arithmetic.ctx
        total = (found.shape.terms * (found.means / arithmetic.number(family.system.rate)) ** power).sum()
        return to_mp(total, ctx) * ctx.exp(to_mp(found.height, ctx))

    return attempt(compute, digits)


class Shares(NamedTuple):
    """Of all arrivals: those who find a free server, the density of the others' offered wait, the loss, and that
    density's peak."""

    free: Number
    busy: Pieces
    lost: Number
    peak: Number


class Abandonment(Family):
    route = "Baccelli and Hebuterne's integrals"
    allows = {"servers", "capacity", "patience"}  # noqa: RUF012

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._patience: Any = self.owner.patience  # type: ignore[attr-defined]
        self._mu = 1 / system.service.law.mean
        self._pace = system.servers * self._mu
        self._places = system.capacity and system.capacity - system.servers

    @classmethod
    def fits(cls, system: System) -> bool:
        return system.patience is not None

    def offered(self, arithmetic: Arithmetic) -> OfferedWait:
        given = self._patience.law, self.system.rate, self._pace, self._mu, self._places, arithmetic
        return self.remembered(arithmetic, lambda: offered_wait(*given))

    def _scaled(self, arithmetic: Arithmetic) -> Shares:
        def scale() -> Shares:
            system, found = self.system, self.offered(arithmetic)
            edge = erlang_b(system.servers - 1, arithmetic.number(system.offered), arithmetic)
            free, peak = arithmetic.exp(-found.height), arithmetic.number(system.rate) * edge
            lost = peak * (found.shape.terms * found.refused).sum()
            total = free + peak * found.shape.terms.sum() + lost
            return Shares(free / total, found.shape * (peak / total), lost / total, peak / total)

        return self.remembered(("scaled", arithmetic), scale)

    def _admitted(self, arithmetic: Arithmetic, served_only: bool) -> tuple[Number, Pieces]:
        """The share of all arrivals who find room, or who are served; and the part of the density that is theirs."""
        shares = self._scaled(arithmetic)
        busy = shares.busy * self.offered(arithmetic).staying if served_only else shares.busy
        return shares.free + busy.terms.sum(), busy

    def _density(self, served_only: bool, arithmetic: Arithmetic) -> Density:
        share, busy = self._admitted(arithmetic, served_only)
        return self._scaled(arithmetic).free / share, busy * (1 / share)

    def _line(self, arithmetic: Arithmetic) -> Array:
        """The probabilities of c, c + 1, ... customers."""
        found, terms = self.offered(arithmetic), self._scaled(arithmetic).busy.terms
        kept = (terms > 0) & (found.means > 0)
        means, line = found.means[kept], [terms[found.means <= 0].sum()]
        if not kept.any():
            return arithmetic.array(line)
        longest = float(means.max()) + 20 * math.sqrt(means.max()) + 2 * arithmetic.depth
        count = int(min(longest, self._places or longest)) + 1
        if count * len(means) > _MOST_WORK[arithmetic.is_mp]:
            raise LimitError(f"the line's table would have {count:,} terms, which is past the limit; use the waits.")
        logarithms, first = arithmetic.log(means), arithmetic.log(terms[kept]) - found.log_series[kept]
        table = arithmetic.zeros(count)
        for j in range(count):
            # Floats start afresh from the logarithms now and then, as a term may have underflowed.
            if j == 0 or (j % _IN_A_ROW == 0 and not arithmetic.is_mp):
                weights = arithmetic.exp(first + j * logarithms - arithmetic.number(arithmetic.ctx.loggamma(j + 1)))
            table[j], weights = weights.sum(), weights * (means / (j + 1))
        table[0] += line[0]
        return table

    def _table(self, arithmetic: Arithmetic) -> Sequence:
        def build() -> Sequence:
            system, c = self.system, self.system.servers
            if is_exponential(self._patience):
                # The content is then a birth-death process, which is negligible past this.
                wait = self._patience.law.mean
                last = c + int(2 * as_fraction(system.rate * wait)) + 20 * arithmetic.depth
                return birth_death_table(
                    system.offered, c, min(last, system.largest), None, arithmetic, 1 / (self._mu * wait)
                )
            low = (
                birth_death_table(self.system.offered, c, c - 1, None, arithmetic).first(c)
                * self._scaled(arithmetic).free
            )
            return Sequence(np.append(low, self._line(arithmetic)), arithmetic, cut=True).trimmed()

        return self.remembered(("table", arithmetic), build)

    def _singularity(self, served_only: bool, arithmetic: Arithmetic) -> tuple[Number, Number, Number]:
        """Far out, H is the mean patience."""
        law, ctx = self._patience.law, arithmetic.ctx
        tail = law.tail(arithmetic.digits if arithmetic.is_mp else None) if served_only else None
        if law.diverges(1) or (tail and not 0 < tail.decay_rate < math.inf):
            raise NoClosedFormError("with this patience the wait's tail has no known law; use sf().")
        size = self._scaled(arithmetic).peak / self._admitted(arithmetic, served_only)[0]
        if not size > 1e-290 and not arithmetic.is_mp:
            raise LimitError("waits are too rare for floats to hold their tail's coefficient; use precision=20.")
        means = arithmetic.array([self.system.rate * law.mean])
        exponent = (cut_series(means, self._places, arithmetic)[0] if self._places else means)[0]
        coefficient = to_mp(size, ctx) * ctx.exp(to_mp(exponent - self.offered(arithmetic).height, ctx))
        if tail is None:
            return to_mp(self._pace, ctx), 0, coefficient
        rate = to_mp(tail.decay_rate, ctx)
        return to_mp(self._pace, ctx) + rate, tail.power, coefficient * to_mp(tail.coefficient, ctx) / rate

    def _forms(self, names: Names) -> dict[str, Formulas]:
        """By result; with the share who give up as "abandonment"."""
        system, law, rate, pace = self.system, self._patience.law, sympy.sympify(self.system.rate), self._pace
        if system.capacity is not None:
            return {}
        rho, a = names("rho", system.load), names("a", system.offered)
        longer: list[tuple[Any, Any]] = []
        if is_exponential(self._patience):
            x, y, fading = names("x", pace * law.mean), names("y", rate * law.mean), sympy.exp(-t / law.mean)
            whole = PalmA(x, y)
            longer = [(sympy.exp(y * (1 - fading) - pace * t) * PalmA(x, y * fading) / pace, True)]
        elif isinstance(law, FixedTimeLaw) and system.load != 1:
            end = names("h", sympy.exp((rate - pace) * law.mean))
            whole = (1 - rho * end) / (1 - rho)
            weighted = (1 - end * (1 + rate * law.mean * (1 - rho))) / (pace * (1 - rho)) ** 2
            early = (sympy.exp((rate - pace) * t) - rho * end) / (pace * (1 - rho))
            longer = [(early, t < law.mean), (sympy.exp(rate * law.mean - pace * t) / pace, True)]
        else:
            whole = pace * named_number("J_0", self.owner, _integral, 0)
            weighted = named_number("J_1", self.owner, _integral, 1)
        scale = names("Z", 1 / ErlangB(system.servers - 1, a) + rho * whole)
        gone = names("P_ab", (1 - (1 - rho) * whole) / scale)
        line = rate * gone * law.mean if is_exponential(self._patience) else rate**2 * weighted / scale
        return {
            "abandonment": {1: gone},
            "content": {1: a * (1 - gone) + line},
            "queue_length": {1: line},
            "offered_waiting": {"sf": sympy.Piecewise(*((rate * x / scale, when) for x, when in longer))}
            if longer
            else {},
        }

    def content(self) -> SolvedCount:
        return self._count("content", self._table, lambda names: self._forms(names).get("content", {}))

    def queue_length(self) -> SolvedCount:
        def table(arithmetic: Arithmetic) -> Sequence:
            return waiting_part(self._table(arithmetic), self.system.servers)

        return self._count("queue_length", table, lambda names: self._forms(names).get("queue_length", {}))

    def _wait(self, name: str, served_only: bool) -> PiecewiseDensity:
        return PiecewiseDensity(
            self.owner,
            name,
            lambda how: self._density(served_only, how),
            lambda names: self._forms(names).get(name, {}),
            lambda how: self._singularity(served_only, how),
            self._patience.law.bounds()[1] if served_only else math.inf,
        )

    def offered_waiting(self) -> PiecewiseDensity:
        return self._wait("offered_waiting", served_only=False)

    def waiting(self) -> PiecewiseDensity:
        return self._wait("waiting", served_only=True)

    def flows(self, how: Arithmetic | Names) -> Flows:
        rate = self.system.rate
        if isinstance(how, Names):
            if not (forms := self._forms(how)):
                raise NoClosedFormError("with patience and a capacity there is no closed form; use floats or digits.")
            return Flows(rate, rate * (1 - forms["abandonment"][1]), 0, rate * forms["abandonment"][1])
        (_, busy, lost, _), rate = self._scaled(how), how.number(rate)
        gone = (busy.terms * patience_values(self._patience.law, "cdf", busy.nodes, how)).sum()
        least = min(gone, lost) if self._places else gone
        if least * how.eps < how.floor * busy.terms.sum() and how.deeper() is not None:
            raise TooShallow("the share is too small to tabulate.")
        return Flows(rate, rate * self._admitted(how, served_only=True)[0], rate * lost, rate * gone)
