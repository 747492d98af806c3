"""Asymptotic standard errors of a fit's parameters and return levels, by the delta method."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lmomforge.core.results import Array
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.fitting.coordinates import Neighbourhood
from lmomforge.fitting.likelihood.information import information_root
from lmomforge.fitting.model import Model
from lmomforge.fitting.standard_errors import covariances
from lmomforge.solving.matching import Matcher
from lmomforge.solving.problem import LOCATION, SPREAD

if TYPE_CHECKING:
    from lmomforge.fitting.fitted import Fit

_NUDGE = 1e-4
_WORST_CONDITION = 1e7


class StandardErrors(dict[str | float, Any]):
    """By the name of a parameter, and by return period. For many series each is an array."""

    reasons: Any = ""
    """For each of many series, why it has NaN, or ""."""

    @property
    def parameters(self) -> dict[str, Any]:
        """Those of the parameters. A fixed one has 0."""
        return {key: value for key, value in self.items() if isinstance(key, str)}

    @property
    def return_levels(self) -> dict[float, Any]:
        """Those of the return levels, in the data's unit."""
        return {key: value for key, value in self.items() if not isinstance(key, str)}


def standard_errors(fit: "Fit", periods: Array, rate: Any, minima: bool) -> StandardErrors:
    """Those of each series. A single one that has none raises the reason."""
    if fit.method == "cohen":
        raise Error(
            "Cohen's estimate rests on the least observation, and the information does not give"
            " its standard errors. Use the method ml, or intervals from the bootstrap."
        )
    keys: list[str | float] = [*fit.distribution.parameters]
    keys += ["zero_probability"] * fit._batch.treatment.zeros + periods.tolist()
    if not (shape := fit.distribution.shape):
        return StandardErrors(zip(keys, _of_one(fit, periods, rate, minima).tolist(), strict=True))
    table, reasons = np.full((len(keys), *shape), np.nan), np.full(shape, "", dtype=object)
    for row, at in enumerate(np.ndindex(shape)):
        try:
            table[:, *at] = _of_one(fit._only(row), periods, rate, minima)
        except Error as error:
            reasons[at] = str(error)
    found = StandardErrors(zip(keys, table, strict=True))
    found.reasons = reasons
    return found


def _of_one(fit: "Fit", periods: Array, rate: Any, minima: bool) -> Array:
    if fit.method == "moments6" or fit.moved:
        raise Error("Standard errors cover neither g5 and g6, nor a target that was moved.")
    observations, zero = fit._observations, fit.model.zero_probability
    values, weights = observations.fitted()
    matcher = fit._estimator.matcher_for(values, weights)
    around = Neighbourhood(fit.distribution, fit.fixed, matcher)

    def outputs(members: Distribution, zeros: Array) -> Array:
        levels = Model(members, fit.model.log, zeros).return_level(periods[:, None], rate, minima)
        rows = [*members.parameters.values(), *[zeros] * observations.treatment.zeros]
        return np.vstack([*rows, levels])

    with np.errstate(all="ignore"):
        root = information_root(around) if fit.method == "ml" else _root(fit, around, matcher)
        sizes = np.linalg.norm(root, axis=0)
        if not np.isfinite(root / sizes).all() or np.linalg.cond(root / sizes) > _WORST_CONDITION:
            raise Error(
                f"The parameters of {fit.distribution.family} cannot be told apart at this fit, so"
                " their asymptotic variances are infinite or beyond doubles. Fix one of them."
            )
        members, steps = _nudged(around)
        up, down = np.split(outputs(members, np.full(members.shape, zero)), 2, axis=1)
        parts = np.linalg.solve((root / sizes).T, ((up - down) / (2 * steps * sizes)).T)
        parts /= np.sqrt(values.size)
        if zero:
            error = np.sqrt(zero * (1 - zero) / observations.effective_size)
            twice = around.members(np.tile(around.centre, (2, 1)), around.loc, around.scale)
            change = np.diff(outputs(twice, zero + error * _NUDGE * np.array([-0.5, 0.5])))
            parts = np.vstack([parts, change.T / _NUDGE])
        return np.asarray(np.hypot.reduce(parts, axis=0, initial=0))


def _root(fit: "Fit", around: Neighbourhood, matcher: Matcher) -> Array:
    """A matrix R such that R'R inverts the covariance of the estimate from one observation."""
    points, steps = around.stencil()
    orders, shapes = matcher.needed(), around.shapes(points)
    highest = max(*orders, SPREAD)
    named = zip(around.family.parameters, shapes, strict=True)
    member = Distribution(around.family.source, **{p.name: values[0] for p, values in named})
    table = matcher.system.summary(around.family, shapes, len(points), highest, 0)[1:]
    if fit.method == "moments":
        matrix = covariances.of_moments(member, max(orders))
    else:
        matrix = covariances.of_lmoments(member, table[:, 0], fit.trim, fit._observations)
    up, down = np.split(table[:, 1:], 2, axis=1)
    shift, stretch = np.eye(highest)[[LOCATION - 1, SPREAD - 1]]
    placing = [shift] * around.frees_loc + [stretch + table[0, 0] * shift] * around.frees_scale
    slopes, rows = np.column_stack([(up - down) / (2 * steps), *placing]), np.subtract(orders, 1)
    try:
        return np.linalg.solve(np.linalg.cholesky(matrix[np.ix_(rows, rows)]), slopes[rows])
    except np.linalg.LinAlgError:
        return np.full((rows.size, rows.size), np.nan)


def _nudged(around: Neighbourhood) -> tuple[Distribution, Array]:
    """The members with each parameter raised in turn, and then lowered; and by how much."""
    size, shapes = around.size, around.centre.size
    spread = np.ptp(around.standard(around.centre[None]).ppf([[0.25], [0.75]]))
    placing = [_NUDGE * spread] * around.frees_loc + [_NUDGE] * around.frees_scale
    steps = np.append(around.stencil()[1], placing)
    moves = np.vstack([np.diag(steps), -np.diag(steps)])
    loc = around.loc + around.scale * (moves[:, shapes] if around.frees_loc else 0)
    scale = around.scale * np.exp(moves[:, size - 1] if around.frees_scale else 0)
    return around.members(around.centre + moves[:, :shapes], loc, scale), steps
