"""The runtime's one door to the symbolic and high-precision code, loaded only when called."""

from collections.abc import Iterable, Mapping
from typing import Any

from lmomforge.core.arguments import MAX_NUMERIC_TRIM, Trim, TrimLike, as_order, as_trim
from lmomforge.core.lock import PRECISION
from lmomforge.core.quantities import Quantity, lmoment_summary
from lmomforge.core.sources import FamilyLike, Source
from lmomforge.errors import UndecidedError


def reference(
    family: FamilyLike,
    /,
    *,
    order: int = 6,
    trim: TrimLike = (0, 0),
    digits: int = 50,
    quantities: Iterable[str] | None = None,
    **parameters: object,
) -> dict[str, str]:
    """Moments and other properties to any precision, as correctly rounded decimal strings.

    Give parameters as text ("0.1", "1/3"), integers or fractions; a float stands for the exact
    double. The result holds lambda1, lambda2, tau3, ... up to `order`, or else the `quantities`
    named, such as "tau3", "sd", "gini", "mu(1/2)" or "quantile(0.99)", under the names as typed.
    `lmomforge reference --help` lists them. The trim applies to lambdas, taus, lcv and cov.
    An exact zero is "0", and a value with no certain digit is "undecided".
    A value from a closed form has proved bounds; one that needs quadrature rests on convergence
    only. The command `lmomforge reference` says which.

    >>> reference("dagum", p=1, a=10, order=4, digits=12)["tau4"]
    '0.175000000000'
    """
    return reference_values(family, parameters, order, trim, digits, quantities)


def reference_values(
    family: FamilyLike,
    parameters: Mapping[str, object],
    order: int,
    trim: TrimLike,
    digits: int,
    quantities: Iterable[str] | None,
) -> dict[str, str]:
    """`reference`, for parameters whose names come from a user."""
    asked = wanted(order, quantities)
    with PRECISION:
        from lmomforge.verify.reference import values as engine

        return engine.reference(family, parameters, asked, as_trim(trim, MAX_NUMERIC_TRIM), digits)


def wanted(order: int, quantities: Iterable[str] | None) -> list[Quantity]:
    """The quantities named, or else the L-moments up to an order."""
    if quantities is None:
        return lmoment_summary(as_order(order))
    return list(map(Quantity.named, [quantities] if isinstance(quantities, str) else quantities))


def in_doubles(
    family: Source, shapes: Mapping[str, float], quantities: list[Quantity], trim: Trim
) -> tuple[float, list[float]]:
    """The logarithm of a unit, and each quantity in that unit (to its power), rounded once."""
    with PRECISION:
        from lmomforge.verify.reference import values as engine

        values = engine.Member(family, shapes, trim, 20).values(quantities)
        return _in_a_unit(family, shapes, values)


def covariance_in_doubles(
    family: Source, shapes: Mapping[str, float], order: int, trim: Trim
) -> tuple[float, list[list[float]]]:
    """The logarithm of a unit, and the asymptotic covariances in its square, rounded once."""
    with PRECISION:
        from lmomforge.verify.reference import values as engine

        return engine.Member(family, shapes, trim, 20).covariance_in_doubles(order)


def _in_a_unit(
    family: Source, shapes: Mapping[str, float], values: Mapping[Quantity, Any]
) -> tuple[float, list[float]]:
    if None in values.values():
        raise UndecidedError(f"No digit of a moment of {family} is certain at {dict(shapes)}.")
    ctx = next(iter(values.values())).context
    sizes = [ctx.root(abs(value), quantity.power) for quantity, value in values.items()]
    # The unit is the spread if there is one, so that every ratio to it fits a double if it can.
    unit = next(filter(None, sizes[1:] + sizes[:1]), 1)
    if sizes[0] > unit * 1e300:
        raise UndecidedError(
            f"The mean of {family} at {dict(shapes)} is over 1e300 times its spread, which is too"
            " much for doubles. `reference` gives both."
        )
    log_unit = float(ctx.log(unit))
    if abs(log_unit) < 1e6:  # Beyond this the unit overflows or vanishes, and only ratios are left.
        unit = ctx.exp(log_unit)
    return log_unit, [float(v / unit**q.power) for q, v in values.items()]
