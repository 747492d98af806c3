"""The entries of an array of members: which are valid, which have a moment, and its values."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from lmomforge import catalogue
from lmomforge.core.arguments import Trim, as_reals
from lmomforge.core.cumulants import CUMULANTS, standard_cumulants
from lmomforge.core.existence import (
    Growth,
    doubled,
    why_no_covariance,
    why_no_lmoments,
    why_no_moment,
)
from lmomforge.core.names import with_model
from lmomforge.core.newton import Rows
from lmomforge.core.parameters import LOC, SCALE, complete
from lmomforge.core.reasons import Reason
from lmomforge.core.results import Array, LMoments, Moments, Reasons
from lmomforge.core.sources import FamilyLike, Name
from lmomforge.distributions import covariance, population
from lmomforge.errors import Error, NoMomentError, UndecidedError


class Entries:
    """Parameters as columns. Where an entry has no answer, a single member raises the reason."""

    family: str
    shape: tuple[int, ...]
    """The shape of the array of members; () for a single one."""

    def __init__(self, family: FamilyLike, /, **parameters: Any) -> None:
        family, parameters = with_model(family, parameters, is_member=True)
        self._formulas = formulas = catalogue.formulas(family)
        self._source = formulas.source
        self.family = name = Name(formulas.name)
        name.source = formulas.source
        given = complete(self.family, formulas.parameters, parameters)
        self._given = {name: as_reals(name, value) for name, value in given.items()}
        shapes = {array.shape for array in self._given.values()}
        try:
            self.shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        except ValueError:
            sizes = ", ".join(f"{name} {a.shape}" for name, a in self._given.items() if a.shape)
            raise Error(f"The parameters' shapes do not broadcast together: {sizes}.") from None
        columns = [
            (array if array.shape == self.shape else np.broadcast_to(array, self.shape)).ravel()
            for array in self._given.values()
        ]
        *self._shapes, self._loc, self._scale = columns
        self._invalid: dict[int, Reason] = {
            **SCALE.complaints(self.family, self._scale),
            **LOC.complaints(self.family, self._loc),
            **formulas.complaints(self._shapes),
        }
        if self._invalid and not self.shape:
            raise Error(self._invalid[0])

    @functools.cached_property
    def _valid(self) -> Rows:
        return self._rows_without(self._invalid)

    def _lmoments(self, order: int, trim: Trim) -> LMoments:
        absent = self._absent(trim, 1, functools.partial(why_no_lmoments, trim=trim))
        if absent and not self.shape:
            raise NoMomentError(absent[0])
        rows = self._rows_without(absent)
        kept = rows if absent else slice(None)
        shapes = [shape[kept] for shape in self._shapes]
        settled = population.lmoments(self._formulas, shapes, rows.size, order, trim)
        absent |= self._failures(settled, rows)
        relative, lambdas = np.full((2, order, self._loc.size), np.nan)
        relative[:, kept] = settled.values[:order]
        lambdas[:, kept] = _rescaled(settled.values[:order], settled.log_unit, self._scale[kept])
        lambdas[0, kept] += self._loc[kept]
        shape = (order, *self.shape)
        reasons = self._reasons(absent).reshape(self.shape)
        return LMoments(lambdas.reshape(shape), trim, reasons, relative.reshape(shape))

    def _covariance(self, order: int, trim: Trim, is_monotone: Any) -> Array:
        absent = self._absent(doubled(trim), 2, functools.partial(why_no_covariance, trim=trim))
        if absent and not self.shape:  # Asked again, since it raises if that is undecided.
            raise NoMomentError(why_no_covariance(*self._tails(0), trim))
        if not self.shape and not is_monotone[0]:
            raise Error(
                f"The covariance is not given for {self._tails(0)[0]}: that transformation is not"
                " monotone, so it is not the quantile function of the variable that it makes."
            )
        absent |= dict.fromkeys(np.flatnonzero(~is_monotone).tolist(), "")
        matrices = np.full((order, order, self._loc.size), np.nan)
        for row in self._rows_without(absent):
            shapes, scale = [shape[row : row + 1] for shape in self._shapes], self._scale[row]
            try:
                log_unit, matrix = covariance.covariance(self._formulas, shapes, order, trim)
            except Error:
                if not self.shape:
                    raise
                continue
            unit = np.array(log_unit)
            matrices[..., row] = _rescaled(_rescaled(matrix, unit, scale), unit, scale)
        return matrices.reshape(order, order, *self.shape)

    def _moments(self, highest: int) -> Moments:
        absent = [
            self._absent((0, 0), n, functools.partial(why_no_moment, power=n, name=name))
            for n, name in enumerate(CUMULANTS[:highest], 1)
        ]
        if absent[0] and not self.shape:
            raise NoMomentError(absent[0][0])
        reasons = np.array([self._reasons(reasons) for reasons in absent])
        orders = np.sum(reasons == "", axis=0)
        values = np.full(reasons.shape, np.nan)
        for order in set(orders.tolist()) - {0}:
            rows = np.flatnonzero(orders == order)
            shapes = [shape[rows] for shape in self._shapes]
            settled = population.moments(self._formulas, shapes, rows.size, order)
            for row, reason in self._failures(settled, rows).items():
                reasons[:order, row] = reason
            values[:order, rows] = _standardised(settled, self._scale[rows])[:order]
            values[0, rows] += self._loc[rows]
            if order > 2:
                flat = rows[settled.values[1] == 0]
                reasons[2:, flat] = "There is no skew or kurtosis, because the variance is 0."
        return Moments(values.reshape(highest, *self.shape), reasons.reshape(highest, *self.shape))

    @functools.cached_property
    def _growths(self) -> list[Growth]:
        with np.errstate(all="ignore"):
            growths = self._formulas.growths(self._shapes)
        zeros = np.zeros(self._loc.shape)
        return [g._replace(value=g.value + zeros, log_power=g.log_power + zeros) for g in growths]

    def _absent(
        self, trim: Trim, power: int, why: Callable[[str, list[Growth]], str]
    ) -> dict[int, Reason]:
        """The reason for each entry that is not known to have a moment."""
        rows = (np.flatnonzero(~growth.allows(trim, power)).tolist() for growth in self._growths)
        reasons = dict(self._invalid)
        for row in set().union(*rows) - self._invalid.keys():
            try:
                reasons[row] = why(*self._tails(row))
            except UndecidedError as error:
                if power == 1 and not self.shape:
                    raise
                reasons[row] = str(error)
        return reasons

    def _tails(self, row: int) -> tuple[str, list[Growth]]:
        growths = [
            Growth(side, formula, float(value[row]), float(log_power[row]))
            for side, formula, value, log_power in self._growths
        ]
        return self._formulas.describe(self._shapes, row), growths

    def _rows_without(self, absent: dict[int, Reason]) -> np.typing.NDArray[np.intp]:
        rows = np.arange(self._loc.size)
        return np.delete(rows, list(absent)) if absent else rows

    def _reasons(self, absent: dict[int, Reason]) -> Reasons:
        reasons = np.empty(self._loc.size, dtype=object)
        reasons.fill("")
        if absent:
            reasons[list(absent)] = list(map(str, absent.values()))
        return reasons

    def _failures(self, settled: population.Settled, rows: Any) -> dict[int, str]:
        if settled.failures and not self.shape:
            raise settled.failures[0]
        return {int(rows[index]): str(error) for index, error in settled.failures.items()}


def _rescaled(values: Array, log_unit: Array, scale: Array) -> Array:
    """values * exp(log_unit) * scale, which overflows or underflows only if the result does."""
    with np.errstate(all="ignore"):
        half = np.exp(log_unit / 2)
        return np.where(values == 0, 0, half * scale * values * half)


def _standardised(settled: population.Settled, scale: Array) -> Array:
    """From the mean and central moments to the mean, sd and standardised cumulants."""
    mean, *central = settled.values
    variance = central.pop(0) if central else np.nan * scale
    with np.errstate(all="ignore"):
        sd = np.sqrt(variance)
        for lowest in range(len(central)):  # A power of the sd could overflow.
            central[lowest:] = [m / (sd if lowest else variance) for m in central[lowest:]]
        shape = standard_cumulants([moment / sd for moment in central])
    placed = _rescaled(np.array([mean, sd]), settled.log_unit, scale)
    return np.array([*placed, *shape])
