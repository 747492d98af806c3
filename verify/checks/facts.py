"""The generated inverses and laws: the facts whose fault would be a wrong parameter."""

import math
from fractions import Fraction

import numpy as np

from lmomforge.core.arguments import Trim
from lmomforge.core.quantities import Quantity
from lmomforge.core.tolerances import TOLERANCE
from lmomforge.derive.declare.limits import at_limits
from lmomforge.derive.numeric.record import TRIMS
from lmomforge.derive.numeric.routine import Output
from lmomforge.verify.checks.calls import Code
from lmomforge.verify.checks.comparer import Comparer, Truths
from lmomforge.verify.oracle import declared
from lmomforge.verify.oracle.quadrature import Integral


def check_inverses(comparer: Comparer, code: Code, truths: Truths, ordinary: bool) -> None:
    """From the L-moments of a member, each routine must lead back to it, within its estimate."""
    family, point = comparer.family, comparer.point
    shapes = dict(zip(map(str, code.arguments), point.values(), strict=True))
    must_be_finite = ordinary and at_limits(family, point) == family
    for trim in TRIMS:
        if not (routine := code.expected.get(f"from_lmoments_{trim[0]}_{trim[1]}")):
            continue
        names = [step.comment for step in routine.body if isinstance(step, Output)]
        place = {"loc": 3 if "loc" in names else 0, "scale": 2 if "scale" in names else 1}
        given = [_moved(truths, str(symbol), trim, **place) for symbol in routine.arguments]
        results = code.call(comparer, routine.name, *given)
        for name, (value, size) in zip(names, results or (), strict=False):
            if math.isfinite(value + size) or (must_be_finite and np.isfinite(given).all()):
                truth = Integral(comparer.ctx.convert((shapes | place)[name]), 1 + size)
                comparer.double(f"the routine {routine.name}, for {name},", value, truth, TOLERANCE)


def _moved(truths: Truths, name: str, trim: Trim, loc: int, scale: int) -> np.float64:
    """An L-moment or a ratio of loc + scale*Q, or NaN if there is none."""
    quantity = Quantity.named(name)
    value = truths[quantity, trim].value if (quantity, trim) in truths else math.nan
    if quantity.kind == "lambda":
        value = scale * value + (loc if quantity.order == 1 else 0)
    return np.float64(value)


def check_laws(comparer: Comparer, code: Code) -> None:
    """A step in the parameters of a law must do to the declared Q what the law says."""
    family, formulas, step = comparer.family, code.formulas, Fraction(9, 8)
    for kind, names, fixed, rate in formulas.code.laws:
        start = comparer.point | {name: Fraction(value) for name, value in fixed.items()}
        end = start | {n: start[n] * step if kind == "stretch" else start[n] + 1 for n in names}
        gain = float(formulas.given(rate, start))
        if not math.isfinite(gain) or family.complaint(start) or family.complaint(end):
            continue  # at 0/0, or outside the domain
        before, after = (declared.Quantile(family, point, comparer.bits) for point in (start, end))
        for side in (0, 1):
            old, new = (q.value(side, q.point(1)) for q in (before, after))
            power = gain * math.log(step) if kind == "stretch" else gain
            value = old + gain if kind == "shift" else old * comparer.ctx.exp(power)
            truth = Integral(new, abs(old) + abs(new))
            comparer.double(f"the {kind} by {' and '.join(names)}", value, truth, TOLERANCE)
