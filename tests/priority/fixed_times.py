"""Priority queues with fixed service times, solved in the time domain. No library code, and no transform.

The work that a batch finds ahead of it follows from level crossing. The ballot theorem then gives the time
to clear that work while higher classes keep arriving. Times are Fractions, so a kink is hit exactly.
"""

import math
from collections import Counter
from fractions import Fraction
from functools import cache

import mpmath
from mpmath.calculus.quadrature import GaussLegendre

mp = mpmath.MPContext()
mp.dps = 36
_TERMS = 28
# Every density is entire between multiples of the unit, where twelve nodes give all but the last digits.
_NODES = [((x + 1) / 2, weight / 2) for x, weight in GaussLegendre(mp).calc_nodes(3, mp.prec)]


def exact(number):
    return Fraction(str(number))


def _real(fraction):
    return mp.mpf(fraction.numerator) / fraction.denominator


def erlang_sf(rate, service, t):
    """Erlang's formula for the wait in M/D/1. Its terms alternate, and cancel more as t grows."""
    rate, service, t = map(exact, (rate, service, t))
    with mp.workdps(60 + int(2 * rate * t)):
        means = [_real(rate * (k * service - t)) for k in range(math.floor(t / service) + 1)]
        terms = (mp.exp(-mean) * mean**k / mp.factorial(k) for k, mean in enumerate(means))
        return 1 - _real(1 - rate * service) * mp.fsum(terms)


def borel_pmf(rate, service, own, n):
    """The probability that exactly n customers of one higher class are served during a completion time."""
    rate, service, own = (_real(exact(each)) for each in (rate, service, own))
    t = own + n * service
    return own / t * mp.exp(-rate * t) * (rate * t) ** n / mp.factorial(n)


class Law:
    """A duration with atoms at multiples of `unit` and a smooth density between them, both given in that unit."""

    def __init__(self, unit, atom, density):
        self._unit, self._atom, self._density = unit, cache(atom), density
        self._whole_cell = cache(lambda cell: self._integral(cell, mp.one))

    def _integral(self, cell, length):
        return length * mp.fdot((weight, self._density(cell, length * x)) for x, weight in _NODES)

    def _place(self, t):
        cell, rest = divmod(exact(t) / self._unit, 1)
        return cell, _real(rest)

    def pmf(self, t):
        cell, rest = self._place(t)
        return mp.zero if rest else self._atom(cell)

    def pdf(self, t):
        return self._density(*self._place(t)) / _real(self._unit)

    def cdf(self, t):
        cell, rest = self._place(t)
        continuous = mp.fsum(map(self._whole_cell, range(cell))) + (self._integral(cell, rest) if rest else 0)
        return continuous + mp.fsum(map(self._atom, range(cell + 1)))

    def sf(self, t):
        return 1 - self.cdf(t)


class FixedClass:
    """Class p among `classes`, each a batch rate, a service time and the probabilities of the batch sizes."""

    def __init__(self, classes, p, preemptive):
        # Under preemption a class never sees those below it.
        classes = classes[: p + 1] if preemptive else classes
        times = [exact(service) for _, service, _ in classes]
        scale = math.lcm(*(each.denominator for each in times))
        self._unit = Fraction(math.gcd(*(int(each * scale) for each in times)), scale)
        self._higher, self._own, self._lower = Counter(), Counter(), Counter()
        for i, (rate, _, batch) in enumerate(classes):
            length = int(times[i] / self._unit)
            for n, chance in enumerate(batch[1:], 1):
                per_unit = _real(exact(rate) * exact(chance) * self._unit)
                if i > p:
                    self._lower[length] += n * per_unit
                else:
                    (self._higher if i < p else self._own)[n * length] += per_unit
        self._idle = 1 - mp.fdot((self._higher + self._own + self._lower).items())
        self._cells = []
        self._found_density, self._brought = cache(self._found_density), cache(self._brought)

        service, batch = int(times[p] / self._unit), [exact(each) for each in classes[p][2]]
        mean = sum(n * chance for n, chance in enumerate(batch))
        ahead = {(n - 1) * service: _real(sum(batch[n:]) / mean) for n in range(1, len(batch))}
        self.completion = Law(self._unit, lambda cell: self._passage_atom(service, cell), lambda *_: mp.zero)
        self.batch_waiting = self._clearing({0: 1})
        self.waiting = self._clearing(ahead)
        if preemptive:
            self.sojourn = self._clearing({work + service: chance for work, chance in ahead.items()})
        else:
            self.sojourn = self._clearing(ahead, then=service)

    def _found_series(self, cell):
        """Taylor coefficients, from the start of a cell, of the cdf F of the work that a batch finds ahead.

        Work runs down through x at the rate F'(x). It jumps over x when a batch of this class or a higher one
        arrives, and when a lower service longer than x begins, which every lower customer does once.
        """
        jumps = self._higher + self._own
        while (k := len(self._cells)) <= cell:
            series = [mp.fsum(self._cells[-1]) if k else self._idle]
            for n in range(_TERMS):
                slope = mp.fdot((r, series[n] - (self._cells[k - j][n] if j <= k else 0)) for j, r in jumps.items())
                if n == 0:
                    slope += mp.fsum(rate for length, rate in self._lower.items() if length > k)
                series.append(slope / (n + 1))
            self._cells.append(series)
        return self._cells[cell]

    def _found_density(self, cell, rest):
        """F'(cell + rest)."""
        return mp.fdot(self._found_series(cell)[1:], _slopes_of_powers(rest))

    def _brought(self, cell, rest):
        """Entry w is the probability that the higher classes bring the work w in a time cell + rest."""
        t = cell + rest
        means = [(jump, jump * rate * t) for jump, rate in self._higher.items()]
        chances = [mp.exp(-t * mp.fsum(self._higher.values()))]
        for w in range(1, cell + 1 if means else 0):
            chances.append(mp.fdot((mean, chances[w - jump]) for jump, mean in means if jump <= w) / w)
        return chances

    def _passage_atom(self, work, cell):
        """The ballot theorem: work x is first cleared at t with x / t times the probability that t - x arrives."""
        if work == 0 or cell < work:
            return mp.mpf(cell == work)
        chances = self._brought(cell, mp.zero)
        return chances[cell - work] * work / cell if cell - work < len(chances) else mp.zero

    def _clearing(self, extra, then=0):
        """The time to clear the work found and an `extra` amount with the given law, and `then` a fixed time more."""

        def atom(cell):
            return self._idle * mp.fdot((p, self._passage_atom(work, cell - then)) for work, p in extra.items())

        @cache
        def weighted(cell, rest):
            found = ((p, self._found_density(cell - work, rest)) for work, p in extra.items() if work <= cell)
            return (cell + rest) * mp.fdot(found)

        def density(cell, rest):
            if (cell := cell - then) < 0:
                return mp.zero
            terms = ((chance, weighted(cell - w, rest)) for w, chance in enumerate(self._brought(cell, rest)))
            return mp.fdot(terms) / (cell + rest)

        return Law(self._unit, atom, density)


@cache
def _slopes_of_powers(x):
    return [n * x ** (n - 1) for n in range(1, _TERMS + 1)]
