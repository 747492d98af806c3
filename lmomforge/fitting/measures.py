"""What a report says of a fit: its goodness in the data's unit, and its Gini coefficient."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import xlog1py, xlogy

from lmomforge.core.results import Array
from lmomforge.errors import Error
from lmomforge.fitting.goodness import Goodness, class_limits, goodness
from lmomforge.fitting.model import Model
from lmomforge.fitting.partial import partial_system
from lmomforge.samples import sample_lmoments
from lmomforge.solving.problem import FINE

if TYPE_CHECKING:
    from lmomforge.fitting.fitted import Fit

_CLASSES = ("percents", "limits", "observed", "expected")
MEASURES = [field.name for field in fields(Goodness) if field.name not in _CLASSES]


def judged(fit: "Fit", percents: Sequence[float] | None, limits: Any) -> Goodness:
    """For many series each measure is an array, and the classes, which differ, are None."""
    if not (shape := fit.distribution.shape):
        return _of_one(fit, percents, limits)
    table = np.full((len(MEASURES), math.prod(shape)), np.nan)
    rows, errors = fit.distribution._valid.tolist(), []
    for row in rows:
        try:
            found = _of_one(fit._only(row), percents, limits)
            table[:, row] = [getattr(found, name) for name in MEASURES]
        except Error as error:
            errors.append(error)
    if errors and len(errors) == len(rows):
        raise errors[0]
    named: dict[str, Any] = dict(zip(MEASURES, table.reshape(len(MEASURES), *shape), strict=True))
    named |= dict.fromkeys(_CLASSES)
    return Goodness(**named)


def _of_one(fit: "Fit", percents: Sequence[float] | None, limits: Any) -> Goodness:
    """The family is judged on the values that it was fitted to.

    The likelihood is that of all the data in their own unit, so that a fit of logarithms can be
    compared with one that is not.
    """
    seen = fit._observations
    (x, weights), treatment, zero = seen.fitted(), seen.treatment, seen.zero_probability
    censoring = treatment.censoring
    if limits is not None and treatment.log:
        limits = np.unique(treatment.scaled(class_limits(limits))).tolist()
    found = goodness(
        x, fit.distribution, fit.free, percents, limits, weights=weights, censoring=censoring
    )
    rest = found.observed.sum()
    log_likelihood = found.log_likelihood + xlogy(rest * zero / (1 - zero), zero)
    log_likelihood += xlog1py(rest, -zero)
    if treatment.log:
        is_exact = ~np.logical_or(*censoring.sides(x)) if censoring else True
        slopes = is_exact * (x * math.log(10) + math.log(math.log(10)))
        log_likelihood -= rest * np.average(slopes, weights=weights)
    return replace(
        found,
        limits=_rounded(10**found.limits) if treatment.log else found.limits,
        log_likelihood=float(log_likelihood),
        aic=2 * (fit.free + (zero > 0) - float(log_likelihood)),
        ratio_distance=_ratio_distance(fit),
    )


def _rounded(limits: Array) -> Array:
    """Without the last digits, so that a limit of 100 comes back from its logarithm as 100."""
    return np.array([float(f"{limit:.13g}") for limit in limits])


def _ratio_distance(fit: "Fit") -> float | None:
    (x, weights), member = fit._observations.fitted(), fit.distribution
    censoring = fit._observations.treatment.censoring
    try:
        if censoring and any(shares := censoring.shares(x, weights)):
            system = partial_system(*shares, censoring.pwm_type)
            ratios = system.summary(member._formulas, member._shapes, 1, 4, FINE)[3:, 0].tolist()
            x = censoring.applied(x)
        else:
            ratios = list(map(member.lmoments(4, fit.trim).tau, (3, 4)))
        sample = sample_lmoments(x, 4, fit.trim, weights=weights)
        distance = math.dist(ratios, (sample.tau(3), sample.tau(4)))
    except Error:
        return None
    return distance if math.isfinite(distance) else None


def gini(model: Model) -> float | None:
    """lambda2/lambda1 of a single fit that has a positive mean. None for a fit of logarithms."""
    member, zero = model.distribution, model.zero_probability
    if model.log or not member.monotone:
        return None
    try:
        mean, spread = member.lmoments(2).lambdas
        if zero and (below := member.cdf(0)):  # That part is at 0, as if it were censored.
            system = partial_system(below, 0, "B")
            mean, log_spread = system.summary(member._formulas, member._shapes, 1, 2, FINE)[1:, 0]
            loc, scale = member.parameters["loc"], member.parameters["scale"]
            mean, spread = loc + scale * mean, scale * np.exp(log_spread)
    except Error:
        return None
    return float(zero + (1 - zero) * spread / mean) if 0 < spread < mean else None
