"""The generated closed forms of moments, called directly, so that no fallback answers for them."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

from lmomforge.core.quantities import Quantity
from lmomforge.core.tolerances import ROUNDOFF
from lmomforge.derive.formulas import moments
from lmomforge.derive.numeric.record import TRIMS
from lmomforge.verify.checks.calls import Code
from lmomforge.verify.checks.comparer import Comparer, Report, Truths, label_of, tolerance
from lmomforge.verify.oracle.quadrature import Integral, Request

_LEEWAY = 8
"""An estimate counts one rounding for each term, and SciPy's functions make several."""
_FIRST_ORDER = 1e-4
"""An estimate is of the first order, and says nothing once it is a larger share than this."""
_TOO_CAUTIOUS = 1e6
"""An estimate that is this many times the error is not explained by cancellation."""


class _Result(NamedTuple):
    """One yielded moment, with its estimated errors as shares of the truth's scale."""

    value: Any
    estimate: float
    unit_estimate: float


class ClosedForms:
    """Checks the routines member by member, and remembers which of their results ever served."""

    def __init__(self, code: Code) -> None:
        self._code = code
        self._served: dict[tuple[str, Request], list[bool]] = defaultdict(list)

    def check(self, comparer: Comparer, truths: Truths, ordinary: bool) -> None:
        """Compare every result of every routine, wherever that moment exists."""
        # Where only a trim gives moments, a form may hold gammas of negative numbers.
        has_mean = (Quantity("mean", 1), (0, 0)) in truths
        for name, requests in _yields().items():
            if not (results := self._code.call(comparer, name)):
                continue
            unit, *rest = results
            for request, rounded in zip(requests, rest, strict=False):
                if request not in truths:
                    continue
                truth = truths[request]
                power = 1 if request[0].is_trimmed else request[0].power
                result = _in_full(comparer.ctx, unit, rounded, power, truth)
                if result:
                    _compare(comparer, name, request, result, truth)
                if ordinary and (result or has_mean):
                    self._note(comparer, name, request, result, truth)

    def account(self, report: Report) -> None:
        """Fail each result that the runtime could use at none of the ordinary members."""
        for (name, request), served in self._served.items():
            if not any(served):
                report.failures.append(
                    f"{report.family}: the routine {name} gives {label_of(request)} to the"
                    " promised accuracy at no ordinary member, so a slower route answers for it."
                )

    def _note(
        self,
        comparer: Comparer,
        name: str,
        request: Request,
        result: _Result | None,
        truth: Integral,
    ) -> None:
        """A closed form may cancel, and a user's may overflow. A slower route is then right."""
        family, point, quantity = comparer.family, comparer.point, request[0]
        valid = moments.validity(moments.case_of(family, point), quantity.power)
        if not comparer.evaluators(point)[0].holds(valid):
            return
        serves = bool(result and result.estimate <= tolerance(quantity))
        if family.source.is_shipped and not result:
            comparer.fail(f"the routine {name} has no finite value for {label_of(request)}.")
        elif result and (not family.source.is_shipped or _may_cancel(request)):
            error = abs(result.value - truth.value)
            serves = serves or result.estimate * truth.scale < _TOO_CAUTIOUS * error
        elif not result and self._code.overflows(comparer, name):
            return
        self._served[name, request].append(serves)


def _may_cancel(request: Request) -> bool:
    """A trimmed L-moment of high order is a long alternating sum, in a shipped family too."""
    quantity, trim = request
    return quantity.order >= 4 and trim != (0, 0)


def _yields() -> dict[str, list[Request]]:
    """What each routine may yield after its unit."""
    lambdas = [Quantity("lambda", r) for r in range(1, 7)]
    found: dict[str, list[Request]] = {
        f"lmoments_{s}_{t}": [(q, (s, t)) for q in lambdas] for s, t in TRIMS
    }
    conventional = [Quantity("mean", 1), *(Quantity("central", n) for n in (2, 3, 4))]
    return found | {"moments": [(q, (0, 0)) for q in conventional]}


def _in_full(ctx: Any, unit: Any, rounded: Any, power: int, truth: Integral) -> _Result | None:
    """A result times its unit, or None if some part is beyond the range of doubles."""
    (log_unit, unit_size), (value, size) = map(float, unit), map(float, rounded)
    if not all(map(math.isfinite, (log_unit, unit_size, value, size))):
        return None
    factor = ctx.exp(ctx.mpf(log_unit) * power)
    if truth.scale / factor < 1e-280:
        return None
    estimate = float(ROUNDOFF * size * factor / truth.scale)
    return _Result(value * factor, estimate, ROUNDOFF * unit_size * power)


def _compare(
    comparer: Comparer, name: str, request: Request, result: _Result, truth: Integral
) -> None:
    """A result must be within its own estimate, and within the promise if it claims to be."""
    estimate = result.estimate + result.unit_estimate
    if estimate > _FIRST_ORDER:
        return
    allowed = _LEEWAY * (estimate + ROUNDOFF)
    if estimate <= tolerance(request[0]):
        allowed = min(allowed, tolerance(request[0]))
    comparer.double(f"the routine {name}, for {label_of(request)},", result.value, truth, allowed)
