"""The covariance of the influences of L-moments, from one member's values on panels.

The influence of l_r is psi_r = x w_r - (the integral of x dw_r from the median). It is carried
times the root of the probability, so that nothing overflows in a tail that is only just light
enough. Arrays have an axis for the nodes, perhaps one for the orders, and one for the panels.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lmomforge.catalogue import panels
from lmomforge.catalogue.panels import NODES, PARTIAL, WEIGHTS, Flags
from lmomforge.core.arguments import Trim
from lmomforge.core.results import Array
from lmomforge.core.tolerances import ROUNDOFF
from lmomforge.distributions import weights

_STEEP = 3
"""An integrand whose logarithm rises by more along a panel has that exponential divided out."""
_STEP = 1e-40
"""The imaginary step that gives a polynomial's derivative."""


class Samples(NamedTuple):
    """Values at the nodes, in the order of x. x less a centre is factor * exp(exponent)."""

    log_u: Array
    log_v: Array
    log_mass: Array
    """The probability that a panel would have, at the density of this node."""
    factor: Array
    exponent: Array
    noise: Array
    """The rounding error of the factor."""
    blur: Array
    """The relative error of the lesser of u and 1 - u, which narrower panels would lessen."""
    is_end: Array
    """1 where something lies beyond a node that no panel covers."""


class Gram(NamedTuple):
    """A matrix in units of exp(2 log_unit). Errors are shares of each variance, panel by panel."""

    log_unit: float
    matrix: Array
    truncation: Array
    rounding: Array
    beyond: Array


def log_beta(log_u: Array, log_v: Array, trim: Trim) -> Array:
    """The logarithm of the weight of lambda1."""
    if bump := weights.bump_of(trim):
        return bump.log_density(log_u - log_v - bump.centre) - log_u - log_v
    return float(trim[0]) * log_u + float(trim[1]) * log_v + math.log(weights.beta_constant(trim))


def gram(samples: Samples, order: int, trim: Trim) -> Gram:
    """The covariances of the first influences."""
    is_lower = samples.log_u[0] + samples.log_u[-1] < samples.log_v[0] + samples.log_v[-1]
    stacked = np.array(samples)
    at = Samples(*np.where(is_lower, stacked[:, ::-1], stacked))  # now each panel runs outward
    log_tail = np.where(is_lower, at.log_u, at.log_v)
    near, far = np.where(
        is_lower, np.array(trim, float)[:, None], np.array(trim[::-1], float)[:, None]
    )
    values, derivatives = _polynomials(at, order, trim)

    log_weight = log_beta(at.log_u, at.log_v, trim)
    logs = at.exponent + log_weight
    log_unit = float(np.max(logs + at.log_mass / 2 + np.log(abs(at.factor))))
    sizes = np.exp(logs - log_unit + at.log_mass / 2)[:, None] * values

    # x dw, in units of 1/sqrt(the tail at the start of its panel). A trim puts 1/tail into it.
    log_flow = logs - log_unit + at.log_mass + log_tail[0] / 2 - np.where(near > 0, log_tail, 0)
    rate = np.fmin(log_flow[-1] - log_flow[0], (log_tail[0] - log_tail[-1]) / 2)
    rate = np.where((rate > _STEEP) & np.isfinite(log_flow[0]), rate, 0)
    tail, other = np.exp(log_tail), np.exp(np.where(is_lower, at.log_v, at.log_u))
    share = np.where(near > 0, tail, 1)
    slopes = values * (far * share / other - near)[:, None]
    slopes += derivatives * np.where(is_lower, -share, share)[:, None]
    slopes *= np.exp(log_flow - rate * NODES)[:, None]
    flows = slopes * at.factor[:, None]
    running = _running(flows, rate, log_tail[0], is_lower)
    gain = np.exp(rate * NODES + (at.log_mass - log_tail[0]) / 2)[:, None]

    root = np.exp(at.log_mass / 2)[:, None]
    psi = sizes * at.factor[:, None] - running * gain
    psi -= _mean(psi * root).sum(axis=1, keepdims=True) * root
    rows = (psi * np.sqrt(WEIGHTS)[:, None, None]).transpose(1, 0, 2).reshape(order, -1)
    matrix = rows @ rows.T
    variances = np.diag(matrix)[:, None]

    def effect(error: Array) -> Array:
        """That of an error in the factor: at its node, and through the integral on all beyond."""
        local = _mean(abs(psi * sizes) * error[:, None]) / variances
        passed_on = _mean(abs(slopes) * error[:, None]) / ((1 + rate) * np.sqrt(variances))
        return np.asarray(local + passed_on)

    squares = psi * psi
    leverage = abs(near - far * tail / other) + order * tail
    exponents = abs(at.exponent) + abs(log_weight) + abs(at.log_mass) / 2 + abs(log_unit)
    relative = ROUNDOFF * (np.fmin(exponents, 1e15) + order + leverage * np.fmin(-log_tail, 8))
    unresolved = _roughness(flows)[0] / (8 + rate) + (rate > 0) * _roughness(running)[0]
    truncation = 2 * unresolved * np.maximum(gain.max(axis=0), 1) / np.sqrt(variances)
    truncation += _roughness(squares)[1] / variances + effect(at.blur * leverage * abs(at.factor))
    rounding = effect(at.noise) + _mean(squares * relative[:, None]) / variances
    rounding += effect(np.minimum(relative, 1e-3) * abs(at.factor)) / 4
    beyond = (squares * at.is_end[:, None]).sum(axis=(0, 2)) / variances[:, 0]
    return Gram(log_unit, np.triu(matrix) + np.triu(matrix, 1).T, truncation, rounding, beyond)


def _polynomials(at: Samples, order: int, trim: Trim) -> tuple[Array, Array]:
    """Each weight over that of lambda1, and its derivative in u."""
    if bump := weights.bump_of(trim):
        centred = bump.centred(at.log_u - at.log_v - bump.centre)
    else:
        centred = np.exp(at.log_u) - weights.mean_level(trim)
    stepped: Any = centred + _STEP * 1j
    found = np.stack(list(weights.polynomials(np.ones_like(stepped), stepped, order, trim)), axis=1)
    return found.real, found.imag / _STEP


def _running(flows: Array, rate: Array, log_tail: Array, is_lower: Flags) -> Array:
    """The integral from the median to each node, in the units of its panel and less its tilt."""
    found = (PARTIAL @ flows.reshape(panels.ORDER, -1)).reshape(flows.shape)
    response = np.ones((panels.ORDER, 1, rate.size))
    if (steep := np.flatnonzero(rate)).size:
        # z' = flow - rate z, by collocation.
        inverses = np.linalg.inv(np.eye(panels.ORDER) + rate[steep, None, None] * PARTIAL)
        found[..., steep] = (inverses @ found[..., steep].transpose(2, 0, 1)).transpose(1, 2, 0)
        response[:, 0, steep] = inverses.sum(axis=2).T
    starts, ends = np.zeros(flows.shape[1:]).T, found[-1].T
    for half in (np.flatnonzero(is_lower)[::-1], np.flatnonzero(~is_lower)):
        steps = np.exp(rate[half[:-1]] + np.diff(log_tail[half]) / 2)
        for inner, outer, step in zip(half[:-1], half[1:], steps, strict=True):
            starts[outer] = (starts[inner] * response[-1, 0, inner] + ends[inner]) * step
    return np.asarray(found + response * starts.T)


def _mean(values: Array) -> Array:
    return np.asarray(WEIGHTS @ values.reshape(panels.ORDER, -1)).reshape(values.shape[1:])


def _roughness(values: Array) -> list[Array]:
    found = panels.roughness(values.reshape(panels.ORDER, -1))
    return [part.reshape(values.shape[1:]) for part in found]
