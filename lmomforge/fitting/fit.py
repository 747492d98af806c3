"""`fit`: reading what is asked."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

from lmomforge import catalogue
from lmomforge.core.arguments import MAX_NUMERIC_TRIM, TrimLike, as_trim
from lmomforge.core.names import with_model
from lmomforge.core.shares import SampleTrim, as_sample_trim, counted, has_share
from lmomforge.core.sources import FamilyLike
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error, unknown
from lmomforge.fitting import batch
from lmomforge.fitting.approximation import Approximation, as_distribution
from lmomforge.fitting.estimators import METHODS, Estimator
from lmomforge.fitting.fitted import Fit
from lmomforge.fitting.gridded import GriddedFit
from lmomforge.fitting.observations import Treatment, as_treatment
from lmomforge.samples.censoring import Censoring
from lmomforge.solving.request import as_flag, fixed_parameters

_NO_TRIM = (0, 0)
_KEYWORDS = ("log", "weights", "zeros", "censored", "pwm_type", "dim", "nearest")
"""Those that give way to a parameter of the same name."""


def fit(
    x: Any,
    family: FamilyLike,
    /,
    method: str = "lmoments",
    trim: TrimLike = _NO_TRIM,
    *,
    axis: int = 0,
    nan_policy: str = "propagate",
    log: Any = None,
    weights: Any = None,
    zeros: Any = None,
    censored: Any = None,
    pwm_type: Any = None,
    dim: Any = None,
    nearest: Any = None,
    **fixed: Any,
) -> Fit:
    """Fit a family by "lmoments", "moments", "ml" or "cohen". A parameter that is given is fixed.

    "moments6" fits the power method to six conventional moments. A `trim` may be a share of n, as
    "25%". `nearest` is as in `solve`. In place of data, `x` may be a distribution.

    `x` is one series; or many, as an array or table with observations along `axis`, a list or dict
    of series of any lengths, or a DataArray with observations along `dim`. One of many that has no
    fit is NaN, with a reason.

    `log=True` fits log10 of the data, and "lp3" is "pe3" with it. `weights` are as in
    `sample_lmoments`. `zeros="mass"` gives 0 a probability, and fits the family to the rest.
    Values at or beyond the thresholds `censored=(low, high)` are censored there, and the fit is to
    partial PWMs of `pwm_type` "B" or "A". Where a family has a parameter with the name of one of
    these keywords, the keyword fixes that parameter.

    >>> round(fit([3, 5, 6, 10, 19], "gpd").distribution.parameters["k"], 6)
    -0.259259
    """
    if isinstance(family, list | tuple):
        raise Error("fit takes one family at a time. The command `lmomforge fit` ranks several.")
    family, is_logged = without_log(family)
    keywords = dict(
        zip(_KEYWORDS, (log, weights, zeros, censored, pwm_type, dim, nearest), strict=True)
    )
    if given := [name for name, value in keywords.items() if value is not None]:
        for parameter in catalogue.formulas(with_model(family, fixed)[0]).parameters:
            if parameter.name in given:
                fixed[parameter.name], keywords[parameter.name] = keywords[parameter.name], None
    log, weights, zeros, censored, pwm_type, dim, nearest = keywords.values()
    treatment = as_treatment(is_logged or log, zeros, censored, pwm_type)
    nearest = as_flag("nearest", nearest)
    if original := as_distribution(x):
        if treatment != Treatment() or weights is not None or dim is not None:
            raise Error("log, weights, zeros, censored and dim are for data, not a distribution.")
        return approximation(original, family, fixed, method, trim, nearest)
    estimator = estimator_for(family, fixed, method, trim, treatment, nearest)
    if dim is not None:
        if axis:
            raise Error("Give dim or axis, not both.")
        return GriddedFit(estimator, treatment, x, weights, dim, nan_policy)
    return Fit(estimator, batch.read(x, weights, axis, nan_policy, treatment))


def without_log(family: FamilyLike) -> tuple[FamilyLike, bool]:
    """The family that a name means, and whether it is to be fitted to logarithms."""
    is_name = isinstance(family, str) and not hasattr(family, "source")
    return ("pe3", True) if is_name and str(family).strip().lower() == "lp3" else (family, False)


def estimator_for(
    family: FamilyLike,
    fixed: Mapping[str, Any],
    method: str,
    trim: TrimLike,
    treatment: Treatment,
    nearest: bool = False,
) -> Estimator:
    """Check a family, the parameters fixed in it, and the method."""
    family, fixed = with_model(family, fixed)
    formulas = catalogue.formulas(family)
    if method not in METHODS:
        raise unknown("method", str(method), METHODS)
    asked = _NO_TRIM if trim is _NO_TRIM else as_sample_trim(trim, MAX_NUMERIC_TRIM)
    held = tuple(fixed_parameters(formulas, fixed, list(_KEYWORDS)).items()) if fixed else ()
    return _estimator(formulas, method, asked, held, treatment.censoring, nearest)


@functools.lru_cache(maxsize=256)
def _estimator(
    family: catalogue.Formulas,
    method: str,
    trim: SampleTrim,
    fixed: tuple[tuple[str, float], ...],
    censoring: Censoring | None,
    nearest: bool,
) -> Estimator:
    """It is kept, since making one takes longer than most single fits."""
    shares = trim if has_share(trim) else None
    return Estimator(family, method, counted(trim, 0), dict(fixed), censoring, nearest, shares)


def approximation(
    original: Distribution,
    family: FamilyLike,
    fixed: Mapping[str, Any],
    method: str,
    trim: TrimLike,
    nearest: bool,
) -> Fit:
    """The fit to a distribution, whose trim need not be whole."""
    estimator = estimator_for(family, fixed, method, 0, Treatment(), nearest)
    real: Any = as_trim(trim, MAX_NUMERIC_TRIM)
    return Approximation(dataclasses.replace(estimator, trim=real), original)
