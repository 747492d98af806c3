"""What a request for moments gives back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmomforge.core.arguments import Trim, show_trim, whole_number
from lmomforge.core.cumulants import CUMULANTS
from lmomforge.errors import Error, NoMomentError

Array = NDArray[np.float64]
Reasons = NDArray[np.object_]
"""For each entry, why it is NaN, or "" if it is not."""


def plain(array: NDArray[Any]) -> Any:
    """An array, or a Python scalar if it has no dimensions."""
    return array if array.ndim else array.item()


class LMoments:
    """L-moments or TL-moments, of a distribution or of a sample."""

    lambdas: Array
    """lambda_1 ... lambda_order along axis 0."""
    trim: Trim

    def __init__(
        self, lambdas: Array, trim: Trim, reasons: Reasons, relative: Array | None = None
    ) -> None:
        self.lambdas, self.trim, self._reasons = lambdas, trim, reasons
        # The same in a unit of their own, so that the ratios survive overflow and underflow.
        self._relative = lambdas if relative is None else relative

    @property
    def order(self) -> int:
        """The number of L-moments."""
        return len(self.lambdas)

    @property
    def reasons(self) -> Any:
        """For each entry of an array request, why it or its ratios are NaN, or ""."""
        flat = self._relative[1] == 0 if self.order > 2 else False
        return plain(np.where(flat, "There are no ratios, because lambda2 is 0.", self._reasons))

    def tau(self, r: int) -> Any:
        """The ratio lambda_r / lambda_2, for r from 3 to the order."""
        if whole_number("The order of a ratio", r, 3) > self.order:
            raise Error(f"tau{r} needs order={r}, and these L-moments stop at order {self.order}.")
        spread = np.asarray(self._relative[1])
        if spread.ndim == 0 and spread == 0:
            raise Error(f"There is no tau{r}, because lambda2 is 0.")
        return plain(np.asarray(self._relative[r - 1] / np.where(spread == 0, np.nan, spread)))

    @property
    def lcv(self) -> Any:
        """The L-CV, lambda2 / lambda1. In an array, NaN where lambda1 is 0."""
        if self.order < 2:
            raise Error("lcv needs order=2, and these L-moments stop at order 1.")
        mean, spread = np.asarray(self.lambdas[0]), self.lambdas[1]
        if mean.ndim == 0 and mean == 0:
            raise Error("There is no lcv, because lambda1 is 0.")
        with np.errstate(over="ignore", invalid="ignore"):
            return plain(np.asarray(spread / np.where(mean == 0, np.nan, mean)))

    def __repr__(self) -> str:
        return f"LMoments(lambdas={self.lambdas!r}, trim=({show_trim(self.trim)}))"


class Moments:
    """The mean, standard deviation, skew and excess kurtosis, and on request gamma5 and gamma6.

    Of a single distribution, reading one that does not exist raises `NoMomentError`. In an array
    it is NaN, and `reasons` says why.
    """

    NAMES = CUMULANTS[:4]

    def __init__(self, values: Array, reasons: Reasons) -> None:
        self._values, self._reasons = values, reasons

    def _get(self, index: int) -> Any:
        if index >= len(self._values):
            raise Error(f"{CUMULANTS[index]} needs order={index + 1}.")
        if self._values.ndim == 1 and self._reasons[index]:
            raise NoMomentError(self._reasons[index])
        return plain(np.asarray(self._values[index]))

    @property
    def mean(self) -> Any:
        """The mean."""
        return self._get(0)

    @property
    def sd(self) -> Any:
        """The standard deviation."""
        return self._get(1)

    @property
    def skew(self) -> Any:
        """The third standardised moment."""
        return self._get(2)

    @property
    def kurtosis(self) -> Any:
        """The fourth standardised moment, less 3."""
        return self._get(3)

    @property
    def gamma5(self) -> Any:
        """The fifth standardised cumulant."""
        return self._get(4)

    @property
    def gamma6(self) -> Any:
        """The sixth standardised cumulant."""
        return self._get(5)

    @property
    def reasons(self) -> Any:
        """For each entry, why its lowest missing moment is missing, or ""."""
        first = np.argmax(self._reasons != "", axis=0, keepdims=True)
        return plain(np.take_along_axis(self._reasons, first, axis=0)[0, ...])

    def __repr__(self) -> str:
        pairs = zip(CUMULANTS, self._values, strict=False)
        return f"Moments({', '.join(f'{name}={value}' for name, value in pairs)})"
