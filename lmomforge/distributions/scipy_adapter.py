"""A distribution in the form that SciPy's tools take. Importing this loads `scipy.stats`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, stats

from lmomforge.catalogue import levels
from lmomforge.core.results import Array
from lmomforge.distributions import population
from lmomforge.errors import NoMomentError

_DEPTHS = np.geomspace(np.log(2), 700, 25)
"""Values of -log(p), for p the probability of a tail, from the median to where p underflows."""
_TOLERANCE = 1e-10
_MOST_BEYOND = 1e-5
"""The share of an integral that may be extrapolated, beyond where doubles give out."""
_ROW = np.zeros(1, dtype=np.intp)


class Adapter(stats.rv_continuous):  # type: ignore[misc]
    """One member of a family at loc 0 and scale 1, which SciPy then shifts and scales."""

    def __init__(self, member: Any, **options: Any) -> None:
        self._member = member
        low, high = member.support()
        super().__init__(**options | {"a": low, "b": high, "name": member.family})

    def _updated_ctor_param(self) -> Any:
        # SciPy freezes a distribution by building another from these.
        return super()._updated_ctor_param() | {"member": self._member}

    def _pdf(self, x: Any) -> Any:
        return self._member.pdf(x)

    def _logpdf(self, x: Any) -> Any:
        return self._member.logpdf(x)

    def _cdf(self, x: Any) -> Any:
        return self._member.cdf(x)

    def _logcdf(self, x: Any) -> Any:
        return self._member.logcdf(x)

    def _sf(self, x: Any) -> Any:
        return self._member.sf(x)

    def _logsf(self, x: Any) -> Any:
        return self._member.logsf(x)

    def _ppf(self, q: Any) -> Any:
        return self._member.ppf(q)

    def _isf(self, q: Any) -> Any:
        return self._member.isf(q)

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return np.asarray(self._member.rvs(size, random_state))

    def _stats(self) -> tuple[float, ...]:
        mean, sd, skew, kurtosis = map(self._moment, ("mean", "sd", "skew", "kurtosis"))
        return mean, sd * sd, skew, kurtosis

    def _moment(self, name: str) -> float:
        try:
            return float(getattr(self._member.moments(), name))
        except NoMomentError:
            return np.nan

    def _munp(self, n: Any) -> float:
        """SciPy's own quadrature gives a number even for a moment that does not exist."""
        member, order = self._member, int(n)
        if not all(growth.allows((0, 0), order).all() for growth in member._growths):
            return np.nan
        if not np.isnan(value := self.expect(lambda x: x**order)):
            return value
        # The tail falls too slowly for its probabilities to stay within doubles.
        settled = population.moments(member._formulas, member._shapes, 1, order)
        mean, *central = settled.values[:, 0]
        terms = (math.comb(order, i) * c * mean ** (order - i) for i, c in enumerate(central, 2))
        with np.errstate(over="ignore"):
            return float((mean**order + sum(terms)) * np.exp(order * settled.log_unit[0]))

    def _entropy(self) -> float:
        if not self._member.monotone:
            return float(super()._entropy())
        members = self._member._members

        def surprise(p: float, upper: bool) -> float:
            at = levels.level_of(members.variable, np.array([p]), upper)
            return -float(members.logpdf_at(at, _ROW)[0])

        return sum(self._over_tail(surprise, upper, 0, 0.5) for upper in (False, True))

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        args: Any = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **options: Any,
    ) -> float:
        """As in SciPy, but NaN unless the integral is seen to converge in both tails."""
        member = self._member
        if func is None and lb is None and ub is None:
            return loc + scale * self._moment("mean")

        def integrand(p: float, upper: bool) -> Any:
            x = np.float64(loc + scale * (member.isf(p) if upper else member.ppf(p)))
            return x if func is None else func(x)

        ends = np.array([-np.inf if lb is None else lb, np.inf if ub is None else ub])
        standard = (np.sort(ends) - loc) / scale
        below, above = np.minimum([member.cdf(standard), member.sf(standard[::-1])], 0.5)
        total = self._over_tail(integrand, False, *below) + self._over_tail(integrand, True, *above)
        if options and not np.isnan(total):  # They are for SciPy's quadrature, which is over x.
            return float(super().expect(func, args, loc, scale, lb, ub, conditional, **options))
        if conditional:
            return float(total / (np.ptp(below) + np.ptp(above)))
        return total if ends[0] <= ends[1] else -total

    def _over_tail(
        self, function: Callable[[float, bool], Any], upper: bool, least: float, most: float
    ) -> float:
        """The integral over a range of the probability p of one tail, taken in -log(p)."""
        if least >= most:
            return 0.0

        def term(depth: float) -> float:
            try:
                return float(function(math.exp(-depth), upper) * math.exp(-depth))
            except OverflowError:
                return np.inf

        with np.errstate(all="ignore"):
            self._member._members.prepare()
            first, last = -np.log([most, least])
            depths = np.array([first, *_DEPTHS[(first < _DEPTHS) & (last > _DEPTHS)]])
            terms = np.array(list(map(term, depths)))
            depths, terms = depths[np.isfinite(terms)], terms[np.isfinite(terms)]
            size, rest = abs(terms).max(initial=0), 0.0
            if last == np.inf:
                if not abs(rest := _remainder(depths, terms)) <= _MOST_BEYOND * size:
                    return np.nan
                last = depths[-1]
            cuts = [cut for cut in (*depths, *self._features(upper)) if first < cut < last]
            noise = (_TOLERANCE * size + abs(rest)) / 100
            options = {"epsabs": noise, "epsrel": _TOLERANCE, "limit": 200 + 4 * len(cuts)}
            found = integrate.quad(term, first, last, points=cuts or None, **options)[0]
        return float(found + rest)

    def _features(self, upper: bool) -> Any:
        """Values of -log(p) that crowd around the narrow features of one half."""
        code = self._member._formulas.code
        if not (code.gauges or code.density):
            return []
        bases = self._member._members.landmarks()[0][::4]
        return -levels.level_at(code.variable, -abs(bases[(bases > 0) == upper])).log_u


def _remainder(depths: Array, terms: Array) -> float:
    """The integral beyond the last term, if it goes on falling as it does there. Otherwise NaN."""
    if terms.size and terms[-1] == 0:
        return 0.0
    if terms.size < 2 or abs(terms[-1]) >= abs(terms[-2]):
        return np.nan
    return float(terms[-1] * (depths[-1] - depths[-2]) / np.log(abs(terms[-2] / terms[-1])))
