"""Where moments and members exist, as derived and as generated, against the declaration."""

import sympy

from lmomforge.core.arguments import Trim
from lmomforge.core.existence import why_no_lmoments, why_no_moment
from lmomforge.core.quantities import MAX_POWER
from lmomforge.core.tolerances import TOLERANCE
from lmomforge.derive.tails.conditions import condition, growths_at
from lmomforge.errors import UndecidedError
from lmomforge.verify.checks.calls import Code
from lmomforge.verify.checks.comparer import Comparer
from lmomforge.verify.oracle import convergence
from lmomforge.verify.oracle.quadrature import Integral
from lmomforge.verify.reference.evaluator import Evaluator


def converges(comparer: Comparer, power: int, trim: Trim) -> bool | None:
    """Whether an integral converges, or None where the checker cannot tell."""
    try:
        return convergence.converges(comparer.family, comparer.point, power, trim)
    except UndecidedError as error:
        comparer.leave_open(f"power {power} at trim {trim}. {error}")
        return None


def check_existence(comparer: Comparer, code: Code, trims: tuple[Trim, ...]) -> None:
    """The derived condition and the generated growths must both say what converges."""
    family, point = comparer.family, comparer.point
    names = ["growths", "log_powers"] if code.has("log_powers") else ["growths"]
    if any(code.call(comparer, name) is None for name in names):
        return
    growths = code.formulas.growths([float(value) for value in point.values()])
    evaluator = Evaluator(point, 128, 64)
    kinds = [*((1, trim) for trim in trims), *((n, (0, 0)) for n in range(2, MAX_POWER + 1))]
    for power, trim in kinds:
        if (exists := converges(comparer, power, trim)) is None:
            continue
        claims = {
            "derived": evaluator.holds(condition(family, trim, power)),
            "generated": all(growth.allows(trim, power) for growth in growths),
        }
        for source, claimed in claims.items():
            comparer.report.conditions += 1
            if claimed != exists and (claimed or _is_told(comparer, power, trim)):
                comparer.fail(
                    f"the {source} condition is wrong for power {power} at trim {trim}: it"
                    f" {'converges' if exists else 'diverges'}."
                )


def _is_told(comparer: Comparer, power: int, trim: Trim) -> bool:
    """Whether the derivation has an answer. Where it says that it has none, that is no fault."""
    growths = growths_at(comparer.family, comparer.point)
    try:
        if power == 1:
            why_no_lmoments(comparer.member, growths, trim)
        else:
            why_no_moment(comparer.member, growths, power, f"mu{power}")
    except UndecidedError as error:
        comparer.leave_open(f"power {power} at trim {trim}. {error}")
        return False
    return True


def check_constraints(comparer: Comparer, code: Code) -> None:
    """Each generated margin must be the declared one."""
    family, ctx = comparer.family, comparer.ctx
    point = family.point(comparer.point)
    for name, declared in ("constraints", family.constraints), ("preferences", family.preferences):
        if (margins := code.call(comparer, name)) is None:
            continue
        for constraint, margin in zip(declared, margins, strict=True):
            parts = (constraint.margin, *sympy.Add.make_args(constraint.margin), *family.symbols)
            values = [ctx.mpf(str(part.xreplace(point).evalf(20))) for part in parts]
            truth = Integral(values[0], sum(map(abs, values)))
            what = f"the routine {name}, for {constraint.text},"
            comparer.double(what, float(margin), truth, TOLERANCE)
