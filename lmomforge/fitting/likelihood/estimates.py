"""Fitting by maximum likelihood, and by Cohen's method for the three-parameter lognormal."""

import contextlib
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from lmomforge import catalogue
from lmomforge.core.results import Array
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.fitting.likelihood.polynomial import Polynomials
from lmomforge.fitting.likelihood.surface import Outcome, Sample, Surface

_NEIGHBOURS = 3
_NEAR = 0.1


def maximum_likelihood(
    x: Array, starts: Sequence[Distribution], fixed: Mapping[str, float]
) -> list[Distribution]:
    """The distinct local maxima reached from the starts or from middling shapes, best first.

    With a free threshold the likelihood is often unbounded at the least observation. As is usual,
    that spike is an error only if no local maximum is found.
    """
    if not starts or any(start.shape or start._source != starts[0]._source for start in starts):
        raise Error("Maximum likelihood needs starts that are single members of one family.")
    family, sample = starts[0]._source, Sample(_checked(x, 2))
    starts = [Distribution(family, **start.parameters | dict(fixed)) for start in starts]
    fixed = {name: starts[0].parameters[name] for name in fixed}
    with np.errstate(all="ignore"):
        outcomes = [_search(sample, start, fixed, afresh=False) for start in starts]
        # A start near a limit of the family can lie in the basin of a lesser maximum.
        shapes = [p for p in catalogue.formulas(family).parameters if p.name not in fixed]
        limited = any(p.lower > -np.inf or p.upper < np.inf for p in shapes)
        if limited or all(outcome.failure for outcome in outcomes):
            outcomes.append(_search(sample, starts[0], fixed, afresh=True))
    outcomes.sort(key=lambda outcome: -outcome.height)
    maxima = [outcome for outcome in outcomes if not outcome.failure]
    for outcome in outcomes:
        if not maxima or (not outcome.unbounded and outcome.height > maxima[0].height + 1e-9):
            raise Error(f"{family} has no maximum-likelihood fit here: {outcome.failure}.")
    found: list[Distribution] = []
    for outcome in maxima:
        member = Distribution(family, **outcome.parameters)
        if not any(_same(member, other, sample) for other in found):
            found.append(member)
    return found


def cohen(x: Array) -> Distribution:
    """The lognormal whose quantile at 1/(n + 1) is the least observation.

    Given that threshold, the other two parameters maximise the likelihood (Bílková, equations 57
    to 59).
    """
    from scipy import optimize

    x = _checked(x, 3)
    least, width = x.min(), np.ptp(x)
    above, score = (x - least) / width, special.ndtri(1 / (x.size + 1))

    def miss(log_gap: float) -> float:
        logs = np.log1p(above * np.exp(-log_gap))
        return float(logs.mean() / logs.std() + score)

    # The least observation stands out less and less as the threshold falls.
    nearest, farthest = -600.0, 16.0
    if miss(farthest) >= 0:
        raise Error(
            "Cohen's method has no answer here: the least observation is as far below the mean as"
            " that of a normal sample, so no threshold fits. Fix loc, or try another family."
        )
    gap = np.exp(optimize.brentq(miss, nearest, farthest, xtol=1e-14)) if miss(nearest) > 0 else 0
    if least - gap * width == least:
        raise Error(
            "Cohen's method has no answer here: so many observations are at or near the least that"
            " the threshold falls on it. Fix loc, or try another family."
        )
    logs = np.log1p(above / gap)
    scale = gap * width * np.exp(logs.mean())
    return Distribution("lognormal", sigma=logs.std(), loc=least - gap * width, scale=scale)


def _checked(x: Array, distinct: int) -> Array:
    x = np.asarray(x, dtype=float)
    if x.ndim != 1 or not np.isfinite(x).all():
        raise Error("The sample must be one series of finite numbers.")
    if (count := np.unique(x).size) < distinct:
        raise Error(
            f"The fit needs {distinct} or more distinct values, and the sample has {count}."
        )
    return x


def _search(
    sample: Sample, start: Distribution, fixed: Mapping[str, float], afresh: bool
) -> Outcome:
    family = catalogue.formulas(start._source)
    if family.code.monomials:
        return Polynomials(sample, start, fixed).search(afresh)
    outcome = Surface(sample, start, fixed, outermost=False).search(afresh)
    if outcome.failure:
        second = Surface(sample, start, fixed, outermost=True).search(afresh)
        outcome = max(second, outcome, key=lambda o: (not o.failure, o.unbounded, o.height))
    if outcome.failure and outcome.parameters and not outcome.unbounded:
        outcome = _at_a_closed_end(sample, start, fixed, outcome)
    kinked = outcome.parameters and family.given(family.code.is_kinked, outcome.parameters)
    if "loc" in fixed or outcome.unbounded or not kinked:
        return outcome

    # A kink in the density at loc puts one in the likelihood at every observation. Walk along them.
    reached = Distribution(start._source, **outcome.parameters)
    centre = int(np.searchsorted(sample.values, outcome.parameters["loc"]))
    last, stride = sample.values.size - 1, 0
    pinned: dict[int, Outcome] = {}
    while True:
        around = [*range(centre - _NEIGHBOURS, centre + _NEIGHBOURS + 1), centre + 2 * stride]
        for index in sorted({min(max(index, 0), last) for index in around} - pinned.keys()):
            at = {**fixed, "loc": float(sample.values[index])}
            pinned[index] = Surface(sample, reached, at, outermost=False).search()
        best = max(pinned, key=lambda index: (not pinned[index].failure, pinned[index].height))
        if best == centre or pinned[best].failure:
            return max(outcome, pinned[best], key=lambda o: (not o.failure, o.height))
        centre, stride = best, best - centre
        reached = Distribution(start._source, **pinned[best].parameters)


def _at_a_closed_end(
    sample: Sample, start: Distribution, fixed: Mapping[str, float], stray: Outcome
) -> Outcome:
    """A climb never arrives at the end of a shape's range, though a member there may be best."""
    for p in catalogue.formulas(start._source).parameters:
        for end, is_closed in zip((float(p.lower), float(p.upper)), p.closed, strict=True):
            if not is_closed or p.name in fixed or abs(stray.parameters[p.name] - end) > _NEAR:
                continue
            with contextlib.suppress(Error):
                member = Distribution(start._source, **stray.parameters | {p.name: end})
                pinned = _search(sample, member, {**fixed, p.name: end}, afresh=False)
                if not pinned.failure and pinned.height > stray.height - 1e-9:
                    return pinned
    return stray


def _same(one: Distribution, other: Distribution, sample: Sample) -> bool:
    return bool(np.max(abs(one.cdf(sample.values) - other.cdf(sample.values))) < 1e-5)
