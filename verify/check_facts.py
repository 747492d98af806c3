"""The generated inverses and laws: the facts whose fault would be a wrong parameter."""

import math
from fractions import Fraction

import numpy as np

from lmomforge.derive.cases import at_limits
from lmomforge.derive.emit.record import TRIMS
from lmomforge.derive.routine import Output
from lmomforge.quantities import Quantity
from lmomforge.tolerances import TOLERANCE
from lmomforge.verify import declared
from lmomforge.verify.check_code import Code
from lmomforge.verify.check_report import Comparer, Truths
from lmomforge.verify.quadrature import Integral


def check_inverses(comparer: Comparer, code: Code, truths: Truths, ordinary: bool) -> None:
    """From the L-moments of a member, each routine must lead back to it, within its estimate."""
    family, point = comparer.family, comparer.point
    shapes = zip(code.arguments, point.values(), strict=True)
    expected = {"loc": 0, "scale": 1} | {symbol.name: value for symbol, value in shapes}
    must_be_finite = ordinary and at_limits(family, point) == family
    for trim in TRIMS:
        if not (routine := code.expected.get(f"from_lmoments_{trim[0]}_{trim[1]}")):
            continue
        given = [truths.get((Quantity.named(symbol.name), trim)) for symbol in routine.arguments]
        inputs = (np.float64(truth.value if truth else math.nan) for truth in given)
        results = code.call(comparer, routine.name, *inputs)
        outputs = (step for step in routine.body if isinstance(step, Output))
        for output, (value, size) in zip(outputs, results or (), strict=False):
            if (must_be_finite and all(given)) or math.isfinite(value + size):
                truth = Integral(comparer.ctx.convert(expected[output.comment]), 1 + size)
                what = f"the routine {routine.name}, for {output.comment},"
                comparer.double(what, value, truth, TOLERANCE)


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
