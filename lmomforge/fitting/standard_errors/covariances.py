"""The asymptotic covariance of the statistics that a fit matches, for one observation.

They are the location, the logarithm of the spread, and the ratios, of a member at loc 0, scale 1.
"""

import numpy as np
from numpy.polynomial import Legendre
from scipy import linalg, special

from lmomforge.catalogue.levels import level_of_logit
from lmomforge.core.arguments import WholeTrim
from lmomforge.core.existence import why_no_moment
from lmomforge.core.results import Array
from lmomforge.distributions import population
from lmomforge.distributions.distribution import Distribution
from lmomforge.distributions.weights import mean_level, polynomials
from lmomforge.errors import Error, NoMomentError, UndecidedError
from lmomforge.fitting.observations import Observations

_FARTHEST_LOGIT, _CELLS = 600, 4000
_BEYOND = 1e-3


def of_moments(member: Distribution, order: int) -> Array:
    """Each statistic's influence is a polynomial in the standardised variable."""
    power = 2 * order
    what = f"moment of order {power}, which the variance of this estimate needs"
    if why := why_no_moment(*member._tails(0), power, what):
        raise NoMomentError(why)
    settled = population.moments(member._formulas, member._shapes, 1, power)
    if settled.failures:
        raise settled.failures[0]
    sd = np.sqrt(settled.values[1, 0])
    moments = np.append([1, 0], settled.values[1:power, 0] / sd ** np.arange(2, power + 1))
    influences = np.zeros((order, order + 1))
    influences[0, 1] = sd * np.exp(settled.log_unit[0])
    for r in range(2, order + 1):
        influences[r - 1, r] = 0.5 if r == 2 else 1
        if r > 2:
            influences[r - 1, 1:3] -= r * moments[r - 1], r * moments[r] / 2
    influences[:, 0] = -influences @ moments[: order + 1]
    products = linalg.hankel(moments[: order + 1], moments[order:])
    return np.asarray(influences @ products @ influences.T)


def of_lmoments(
    member: Distribution, table: Array, trim: WholeTrim, observations: Observations
) -> Array:
    """`table` has the statistics, by order."""
    order, is_censored = len(table), any(observations.censored_counts)
    if not is_censored:
        matrix = member.lmoment_covariance(order, trim)
    if is_censored or observations.weights is not None:
        matrix = _by_levels(member, order, trim, observations)
    slopes = np.eye(order)
    slopes[2:, 1] = -table[2:]
    slopes[1:] *= np.exp(-table[1])
    return np.asarray(slopes @ matrix @ slopes.T)


def _by_levels(
    member: Distribution, order: int, trim: WholeTrim, observations: Observations
) -> Array:
    """The covariance of weighted or partial L-moments, which are sums of quantiles. The square of
    an observation's influence counts by the weight that the data have at its level."""
    name = member._tails(0)[0]
    if not member.monotone:
        raise Error(f"The covariance is not given for {name}, which is not monotone.")
    values, weights = observations.fitted()
    weights = np.ones(values.size) if weights is None else weights[np.argsort(values)]
    weights, counts = weights / weights.mean(), observations.censored_counts
    shares, squares = (np.append(0, np.cumsum(w)) / weights.size for w in (weights, weights**2))
    seen = shares[counts[0]], shares[-1 - counts[1]] if counts[1] else 1.0
    u, v, step, terms = _terms(member, order, trim, seen, observations.treatment.pwm_type)
    # Before the first node, between each two, and after the last.
    influences = np.cumsum(np.pad(terms * u, [(0, 0), (1, 0)]), axis=1)
    influences -= np.cumsum(np.pad(terms * v, [(0, 0), (0, 1)])[:, ::-1], axis=1)[:, ::-1]
    # Rounding loses the cells of the far upper tail, which lie within the last observation's share.
    masses = np.diff(np.interp(u, shares, squares), prepend=0, append=squares[-1])
    masses[1:] = np.where(v < 1e-9, -np.diff(v, append=0) * weights[-1], masses[1:])
    roots = influences * np.sqrt(abs(masses))
    matrix = np.asarray(roots @ roots.T)
    last = roots[:, [2, -3]][:, np.equal(counts, 0)] ** 2 / step
    if not (np.isfinite(matrix).all() and np.all(_BEYOND * np.diag(matrix) >= last.T)):
        raise UndecidedError(
            f"The sample L-moments of {name} have no asymptotic covariance, or nearly none: a tail"
            " that is not censored or trimmed is too heavy."
        )
    return matrix


def _terms(
    member: Distribution, order: int, trim: WholeTrim, seen: tuple[float, float], pwm_type: str
) -> tuple[Array, Array, float, Array]:
    """The midpoint rule over the levels `seen`, with a node at each end for what is censored there.

    Returns u and 1 - u, the rule's step, and each order's weights times the slope of Q.
    """
    reach = np.arcsinh(np.clip(special.logit(seen), -_FARTHEST_LOGIT, _FARTHEST_LOGIT))
    edges, step = np.linspace(reach[0], reach[1], _CELLS + 1, retstep=True)
    nodes = np.concatenate([edges[:1], edges[1:] - step / 2, edges[-1:]])
    at = level_of_logit(member._members.variable, np.sinh(nodes))
    u, v = np.exp(at.log_u), np.exp(at.log_v)
    start, width = (seen[0], seen[1] - seen[0]) if pwm_type == "A" else (0, 1)
    log_slopes = -member._members.logpdf_at(at, np.zeros(nodes.size, dtype=np.intp))
    logs = (trim[0] + 1) * at.log_u + (trim[1] + 1) * at.log_v - special.betaln(*np.add(trim, 1))
    first = np.exp(logs + log_slopes) * np.cosh(nodes) * step / width
    terms = np.array(list(polynomials(first, (u - start) / width - mean_level(trim), order, trim)))
    terms[:, [0, -1]] = 0
    for node, (low, high) in ((0, (0, seen[0])), (-1, (seen[1], 1))):
        if pwm_type == "B" and low < high:
            integrals = (Legendre.basis(r, (0, 1)).integ() for r in range(order))
            terms[:, node] = [(p(high) - p(low)) * np.exp(log_slopes[node]) for p in integrals]
    return u, v, float(step), terms
