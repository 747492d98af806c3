"""The families that are polynomials in a base variable: the power method."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from lmomforge.catalogue import Formulas
from lmomforge.catalogue.levels import level_at, log_density
from lmomforge.core.arguments import Trim
from lmomforge.core.cumulants import standard_cumulants
from lmomforge.core.results import Array
from lmomforge.distributions import population, weights

_INSIDE = 1e-9
"""A share of each term that is added to a slope, so that rounding cannot make it negative."""


@functools.cache
def linear_map(family: Formulas, trim: Trim) -> Array:
    """The matrix from the coefficients to as many L-moments."""
    size = len(family.parameters)
    # Each power is taken together with the first, because an even one alone has no spread.
    members = np.eye(size) + np.eye(size)[:, [1]] * (np.arange(size) != 1)
    settled = population.lmoments(family, list(members), size, size, trim)
    matrix = settled.values * np.exp(settled.log_unit) @ np.linalg.inv(members)
    if trim[0] == trim[1]:
        matrix[np.add.outer(np.arange(size), np.arange(size)) % 2 == 1] = 0
    return np.asarray(matrix)


def from_ratios(family: Formulas, trim: Trim, ratios: Array, fixed: dict[int, float]) -> Array:
    """The coefficients with these tau3, tau4, ..., and the lambda1 = 0 and lambda2 of the base.

    Coefficient i answers for lambda_i, so fixing it drops that equation.
    """
    matrix = linear_map(family, trim)
    size, count = len(matrix), ratios.shape[1]
    system = np.broadcast_to(matrix, (count, size, size)).copy()
    system[:, 2:] -= ratios.T[:, :, None] * matrix[1]
    goal = np.zeros((count, size, 1))
    goal[:, 1] = matrix[1, 1]
    for index, value in fixed.items():
        system[:, index], goal[:, index] = np.eye(size)[index], value
    if weights.bump_of(trim):  # Each order is then far smaller than the last.
        sizes = np.fmax(abs(system).max(axis=2, keepdims=True), 1e-300)
        system, goal = system / sizes, goal / sizes
    singular = ~(np.linalg.cond(np.nan_to_num(system)) < 1e13)
    system[singular] = np.nan
    coefficients = np.linalg.solve(system, goal)[:, :, 0].T + 0.0
    for index, value in fixed.items():
        coefficients[index] = value
    return np.asarray(coefficients)


@functools.cache
def _base_moments(family: Formulas) -> Array:
    """E[w^n] for the variable w of the polynomial, by a rule that is exact to rounding here."""
    base = np.arange(-1000, 1001) / 4
    weights = np.exp(log_density(family.code.variable, level_at(family.code.variable, base))) / 4
    moments = weights @ base[:, None] ** np.arange(6 * len(family.parameters) - 5)
    moments[1::2] = 0
    return np.asarray(moments / moments[0])


def cumulants(family: Formulas, coefficients: Sequence[Array], order: int) -> Array:
    """The mean, the sd, and the standardised cumulants from the skew up to `order`, at most 6."""
    base = _base_moments(family)
    centred = (np.transpose(coefficients) * family.code.monomials).T
    mean = base[: len(centred)] @ centred
    centred[0] -= mean
    power, central = centred, []
    for _ in range(2, 7 if order > 4 else 5):
        product = np.zeros((len(power) + len(centred) - 1, *power.shape[1:]))
        for degree, coefficient in enumerate(centred):
            product[degree : degree + len(power)] += coefficient * power
        power = product
        central.append(base[: len(power)] @ power)
    sd = np.sqrt(central[0])
    shape = standard_cumulants([moment / sd**n for n, moment in enumerate(central[1:], 3)])
    return np.array([mean, sd, *shape][: max(order, 2)])


class SphereChart:
    """The polynomials of mean 0 and variance 1: a sphere, in stereographic coordinates.

    Its pole is the base variable. Changing that variable's sign gives the same distribution, so
    the half around the pole is enough.
    """

    reach = 1.1

    def __init__(self, family: Formulas, degrees: Sequence[int]) -> None:
        self._monomials, self._degrees = np.array(family.code.monomials), np.array(degrees)
        self._means = (base := _base_moments(family))[self._degrees]
        covariance = base[np.add.outer(degrees, degrees)] - np.outer(self._means, self._means)
        self._basis = np.linalg.inv(np.linalg.cholesky(covariance)).T
        self.dimension = len(degrees) - 1

    def _point(self, y: Array) -> Array:
        square = np.sum(y * y, axis=0)
        return np.asarray(np.concatenate([[1 - square], 2 * y]) / (1 + square))

    def shapes(self, y: Array) -> list[Array]:
        coefficients = np.zeros((self._monomials.size, y.shape[1]))
        coefficients[self._degrees] = self._basis @ self._point(y)
        coefficients[0] = 0.0 - self._means @ coefficients[self._degrees]
        return list(coefficients / self._monomials[:, None])

    def canonical(self, y: Array) -> Array:
        point = self._point(y)
        point[self._degrees % 2 == 1] *= np.where(point[0] < 0, -1, 1)
        return np.asarray(point[1:] / (1 + point[0]))


class MonotoneChart:
    """The standardised polynomials that never decrease: their slope is a sum of two squares."""

    reach = 3.0

    def __init__(self, family: Formulas, degrees: Sequence[int], trim: Trim | None) -> None:
        """The `degrees` are all up to the highest, or all the odd ones."""
        self._family, self._trim, self._terms = family, trim, (max(degrees) + 1) // 2
        self._is_odd = all(degree % 2 for degree in degrees)
        # Turning the pair of squares leaves their sum as it is, so the second lacks the top term.
        self.dimension = 2 * self._terms - 1
        self._sizes = _base_moments(family)[: 4 * self._terms : 4, None] ** -0.25

    def shapes(self, y: Array) -> list[Array]:
        monomials, terms = np.array(self._family.code.monomials)[:, None], self._terms
        slope = np.zeros((len(monomials) - 1, y.shape[1]))
        for root in (y[:terms] * self._sizes, y[terms:] * self._sizes[:-1]):
            for power, term in enumerate(root):
                slope[power : power + len(root)] += term * root
                slope[2 * power] += _INSIDE * term**2
        if self._is_odd:
            slope[1::2] = 0
        powers = np.vstack([0 * slope[:1], slope / np.arange(1, len(monomials))[:, None]])
        coefficients = powers / monomials
        if self._trim is None:
            centre, spread = cumulants(self._family, list(coefficients), 2)
            constant = monomials[0]
        else:
            matrix = linear_map(self._family, self._trim)
            centre, spread = matrix[:2] @ coefficients
            spread, constant = spread / matrix[1, 1], matrix[0, 0]
        coefficients[0] = 0.0 - centre / constant
        return list(coefficients / spread)

    def canonical(self, y: Array) -> Array:
        return y


def outline(x: Array, y: Array, count: int, corners: Any = ()) -> tuple[Array, Array, Array]:
    """Columns across a convex loop of points, with its lower and its upper edge at each."""
    loop = np.roll(np.arange(x.size), -np.argmin(x))
    turn = int(np.argmax(x[loop]))
    arcs = loop[: turn + 1], np.append(loop[turn:], loop[0])[::-1]
    columns = x.min() + np.ptp(x) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    columns = np.union1d(columns, corners)
    lower, upper = np.sort([np.interp(columns, x[arc], y[arc]) for arc in arcs], axis=0)
    return columns, lower, upper
