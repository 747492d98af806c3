"""Members of a family, one or an array of them, and their distribution functions."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from lmomforge.catalogue import levels
from lmomforge.core.arguments import (
    MAX_NUMERIC_TRIM,
    TrimLike,
    as_order,
    as_reals,
    as_trim,
    whole_number,
)
from lmomforge.core.newton import Rows
from lmomforge.core.results import Array, LMoments, Moments, plain
from lmomforge.core.sources import FamilyLike
from lmomforge.distributions import folding, polynomials
from lmomforge.distributions.entries import Entries
from lmomforge.distributions.members import AnyMembers, members_of
from lmomforge.errors import Error

_BLOCK = 2**14
"""Long arguments are taken in blocks that stay in the cache."""
_ONLY = np.zeros(1, dtype=np.intp)
"""The row of a single member."""
Compute = Callable[[Array, Rows], Array]


def distribution(family: FamilyLike, /, **parameters: Any) -> "Distribution":
    """The distribution of loc + scale*Q. Parameters may be arrays, which are broadcast together.

    >>> round(distribution("dagum", p=1, a=10).lmoments().tau(4), 12)
    0.175
    """
    return Distribution(family, **parameters)


class Distribution(Entries):
    """One member of a family, or an array of members.

    A request about a single member raises if it has no answer. In an array, such an entry is NaN,
    the result's `reasons` says why, and the other entries are computed.
    """

    @property
    def parameters(self) -> dict[str, Any]:
        """The shape parameters, then `loc` and `scale`."""
        return {name: plain(array) for name, array in self._given.items()}

    @property
    def reasons(self) -> Any:
        """For each entry, why its parameters are not valid, or ""."""
        return plain(self._reasons(self._invalid).reshape(self.shape))

    @property
    def monotone(self) -> Any:
        """Whether the transformation never decreases, and so is a quantile function.

        If it is not, `lmoments` gives the integrals that the papers use, which then differ from the
        L-moments of the variable drawn.
        """
        return plain(self._folding[0].reshape(self.shape))

    @property
    def fold_probability(self) -> Any:
        """The probability of the part on which the transformation decreases."""
        return plain(self._folding[1].reshape(self.shape))

    @property
    def preferred(self) -> Any:
        """Whether it is among the members that its family prefers, as kappa4 does Hosking's.

        Of several roots, these come first. In most families every member is preferred.
        """
        met = np.full(self._loc.size, self._formulas.prefers(self._shapes))
        met[list(self._invalid)] = False
        return plain(met.reshape(self.shape))

    def lmoments(self, order: int = 4, trim: TrimLike = (0, 0)) -> LMoments:
        """The L-moments, or with a trim the TL-moments of Elamir and Seheult (2003)."""
        return self._lmoments(as_order(order), as_trim(trim, MAX_NUMERIC_TRIM))

    def lmoment_covariance(self, order: int = 4, trim: TrimLike = (0, 0)) -> Array:
        """The asymptotic covariance of sample L-moments: [r - 1, s - 1] is lim n Cov(l_r, l_s).

        The axes of an array of members come after those two, and a member with no answer is NaN.
        A transformation that is not monotone is refused.

        >>> distribution("exponential").lmoment_covariance(2).round(6)
        array([[1.      , 0.5     ],
               [0.5     , 0.333333]])
        """
        return self._covariance(as_order(order), as_trim(trim, MAX_NUMERIC_TRIM), self._folding[0])

    def moments(self, order: int = 4) -> Moments:
        """The mean, standard deviation, skew and excess kurtosis, as far as they exist.

        An `order` of 5 or 6 adds the standardised cumulants gamma5 and gamma6.
        """
        return self._moments(whole_number("order", order, 4, 6))

    def pdf(self, x: Any) -> Any:
        """The density. At an end of the support it is the limit from inside."""
        return self._at_values(self._logpdf, x, log=False, most=np.inf)

    def logpdf(self, x: Any) -> Any:
        """The logarithm of the density."""
        return self._at_values(self._logpdf, x, log=True, most=np.inf)

    def cdf(self, x: Any) -> Any:
        """The probability of x or less."""
        return self._tail(x, upper=False, log=False)

    def sf(self, x: Any) -> Any:
        """The probability of more than x."""
        return self._tail(x, upper=True, log=False)

    def logcdf(self, x: Any) -> Any:
        """The logarithm of `cdf`, also where that underflows."""
        return self._tail(x, upper=False, log=True)

    def logsf(self, x: Any) -> Any:
        """The logarithm of `sf`, also where that underflows."""
        return self._tail(x, upper=True, log=True)

    def ppf(self, q: Any) -> Any:
        """The quantile with probability q below it."""
        return self._quantile(q, upper=False)

    def isf(self, q: Any) -> Any:
        """The quantile with probability q above it."""
        return self._quantile(q, upper=True)

    def rvs(self, size: Any = None, rng: Any = None, *, random_state: Any = None) -> Any:
        """Random draws. `rng`, or SciPy's `random_state`, is a seed or a NumPy generator."""
        if rng is not None and random_state is not None:
            raise Error("Give rng or random_state, not both.")
        generator = _as_generator(random_state if rng is None else rng)
        variable, shape = self._formulas.code.variable, _as_size(size, self.shape)
        if variable == "z":
            return self._from_normal(generator.standard_normal(shape))

        def compute(u: Array, rows: Rows) -> Array:
            return self._members.transform(levels.level_of(variable, np.maximum(u, 2.0**-54)), rows)

        return self._at_levels(compute, generator.random(shape), upper=False)

    def support(self) -> tuple[Any, Any]:
        """The least and the greatest value, which may be infinite."""
        return self.ppf(0), self.ppf(1)

    def median(self) -> Any:
        """The quantile at 1/2."""
        return self.ppf(0.5)

    def mode(self) -> Any:
        """Where the density is highest.

        The density is infinite wherever a transformation turns. Such a spike is the mode only if
        there is no other peak. Of equal peaks, one is returned.
        """
        mode = self._apply(lambda _, rows: self._placed(self._members.modes(rows), rows), 0.0)
        if not self.shape and np.isnan(mode):
            raise Error(f"{self._tails(0)[0]} has no single mode, because its density is flat.")
        return mode

    def to_scipy(self) -> Any:
        """The same distribution as a frozen `scipy.stats.rv_continuous`."""
        from lmomforge.distributions.scipy_adapter import Adapter

        if self.shape:
            raise Error(
                f"to_scipy needs a single distribution, not an array of shape {self.shape}."
            )
        standard = Distribution(self._source, **self.parameters | {"loc": 0, "scale": 1})
        return Adapter(standard)(loc=self._loc[0], scale=self._scale[0])

    def _from_normal(self, z: Any) -> Any:
        """loc + scale*Q at the level Phi(z)."""

        def compute(z: Array, rows: Rows) -> Array:
            at = levels.level_of_normal(self._formulas.code.variable, z)
            return self._placed(self._members.transform(at, rows), rows)

        return self._apply(compute, z)

    def _logpdf(self, x: Array, rows: Rows) -> Array:
        standard = self._members.logpdf(self._standard(x, rows), rows)
        return np.asarray(standard - np.log(self._placement(rows)[1]))

    def _tail(self, x: Any, upper: bool, log: bool) -> Any:
        def compute(x: Array, rows: Rows) -> Array:
            return self._members.log_tails(self._standard(x, rows), rows)[upper]

        return self._at_values(compute, x, log, most=0)

    def _quantile(self, q: Any, upper: bool) -> Any:
        p = _as_argument("q", q)
        if not (p.min(initial=0) >= 0 and p.max(initial=1) <= 1):
            outside = (p < 0) | (p > 1)
            if not self.shape and not p.shape and outside:
                raise Error(f"A probability must be between 0 and 1, not {float(p)}.")
            p = np.where(outside, np.nan, p)
        return self._at_levels(lambda p, rows: self._members.quantile(p, rows, upper), p, upper)

    @np.errstate(all="ignore")
    def _at_values(self, compute: Compute, given: Any, log: bool, most: float) -> Any:
        """A logarithm that is no more than `most` or, unless `log`, its exponential."""
        x = _as_argument("x", given)
        finish = np.asarray if log else np.exp
        if self._is_worth_a_table(x) and (marks := self._members.marks()) is not None:
            function = polynomials.Function(
                functools.partial(self._apply, compute),
                domain=self._placed(np.ravel(self._members.support(_ONLY)), _ONLY),
                bounds=np.array([-np.inf, most]),
                # The logarithm of a probability near 1 has digits of its own.
                is_relative=log and most == 0,
                marks=self._placed(marks, _ONLY),
            )
            return polynomials.evaluate(function, x, finish)
        return self._apply(lambda x, rows: finish(compute(x, rows)), x)

    @np.errstate(all="ignore")
    def _at_levels(self, compute: Compute, p: Array, upper: bool) -> Any:
        """loc + scale times a function of the probability below or, if `upper`, above."""
        if self._is_worth_a_table(p) and not self._formulas.code.is_quick:
            bases, are_enough = (
                (np.empty(0), True) if self._source.is_shipped else self._members.landmarks()
            )
            if are_enough:
                at = levels.level_at(self._members.variable, bases)
                function = polynomials.Function(
                    functools.partial(self._apply, compute),
                    domain=np.array([0.0, 1.0]),
                    bounds=np.ravel(self._members.support(_ONLY)),
                    is_relative=True,
                    marks=np.exp(at.log_v if upper else at.log_u),
                )
                return polynomials.evaluate(function, p, lambda q: self._placed(q, _ONLY))
        return self._apply(lambda p, rows: self._placed(compute(p, rows), rows), p)

    def _is_worth_a_table(self, argument: Array) -> bool:
        is_one = self._loc.size == self._valid.size == 1 and len(self.shape) <= argument.ndim
        return is_one and argument.size >= polynomials.MANY

    def _apply(self, compute: Compute, argument: Any) -> Any:
        """Broadcast an argument against the members, and compute wherever both are valid."""
        argument = np.asarray(argument, dtype=float)
        try:
            shape = np.broadcast_shapes(argument.shape, self.shape)
        except ValueError:
            raise Error(
                f"An argument of shape {argument.shape} does not broadcast with parameters of"
                f" shape {self.shape}."
            ) from None
        values = np.broadcast_to(argument, shape).reshape(-1)
        rows = np.broadcast_to(self._member_rows, shape).reshape(-1)
        result, are_members = np.empty(values.size), not self._invalid
        with np.errstate(all="ignore"):
            for start in range(0, values.size, _BLOCK):
                block = slice(start, start + _BLOCK)
                if are_members and not np.isnan(values[block]).any():
                    result[block] = compute(values[block], rows[block])
                    continue
                result[block] = np.nan
                if (kept := ~np.isnan(values[block]) & (rows[block] >= 0)).any():
                    result[block][kept] = compute(values[block][kept], rows[block][kept])
        if not self.shape and (lost := np.isnan(result)).any() and (lost > np.isnan(values)).any():
            self._members.explain(self._formulas.describe(self._shapes, 0))
        return plain(result.reshape(shape))

    @functools.cached_property
    def _members(self) -> AnyMembers:
        shapes = [shape[self._valid] for shape in self._shapes]
        return members_of(self._formulas, shapes, self._valid.size)

    @functools.cached_property
    def _member_rows(self) -> Rows:
        """The row of each entry among the valid members, or -1."""
        rows = np.full(self._loc.size, -1)
        rows[self._valid] = np.arange(self._valid.size)
        return rows.reshape(self.shape)

    def _placement(self, rows: Rows) -> tuple[Array, Array]:
        entries = self._valid if self._valid.size == 1 else self._valid[rows]
        return self._loc[entries], self._scale[entries]

    def _placed(self, standard: Array, rows: Rows) -> Array:
        loc, scale = self._placement(rows)
        return loc + scale * standard

    def _standard(self, x: Array, rows: Rows) -> Array:
        """(x - loc)/scale, which rounding never moves across an end of the support."""
        (loc, scale), (low, high) = self._placement(rows), self._members.support(rows)
        first, last = loc + scale * low, loc + scale * high
        inside = np.where(x == first, low, np.clip((x - loc) / scale, low, high))
        return np.where(
            x < first, -np.inf, np.where(x > last, np.inf, np.where(x == last, high, inside))
        )

    def __repr__(self) -> str:
        values = "".join(f", {name}={value!r}" for name, value in self.parameters.items())
        call = f"distribution({self.family!r}{values})"
        if self.shape or self.monotone:
            return call
        return f"{call}  # not monotone: folds back with probability {self.fold_probability:.3g}"

    @functools.cached_property
    def _folding(self) -> tuple[np.typing.NDArray[np.bool_], Array]:
        monotone, probability = np.ones(self._loc.size, dtype=bool), np.zeros(self._loc.size)
        if self._formulas.code.slopes:
            for row in self._rows_without(self._invalid):
                parts = folding.decreasing_parts(self._formulas, [s[row] for s in self._shapes])
                monotone[row] = not parts
                probability[row] = folding.probability(self._formulas.code.variable, parts)
        monotone[list(self._invalid)], probability[list(self._invalid)] = False, np.nan
        return monotone, probability


def _as_argument(name: str, value: Any) -> Array:
    """An argument is not kept, so an array of doubles needs no copy."""
    return value if type(value) is np.ndarray and value.dtype == float else as_reals(name, value)


def _as_generator(seed: Any) -> Any:
    if isinstance(seed, np.random.RandomState):
        return seed
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise Error(f"rng must be a seed of 0 or more or a generator, not {seed!r}.") from None


def _as_size(size: Any, members: tuple[int, ...]) -> tuple[int, ...]:
    try:
        shape = members if size is None else np.broadcast_shapes(size)
    except (TypeError, ValueError):
        raise Error(f"size must be a count or a tuple of counts, not {size!r}.") from None
    pairs = zip(reversed(members), reversed(shape), strict=False)
    if len(members) > len(shape) or any(have not in (1, want) for have, want in pairs):
        raise Error(f"size {shape} must end in the shape of the parameters, {members}.")
    return shape
