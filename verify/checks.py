"""Checking a family's closed forms, conditions and generated code against quadrature."""

from dataclasses import dataclass, field
from fractions import Fraction

import sympy
from flint import arb

from lmomforge import catalogue
from lmomforge.arguments import Trim, whole_number
from lmomforge.derive import moments
from lmomforge.derive.declaration import Family
from lmomforge.derive.distribution_functions import cdf_and_pdf
from lmomforge.derive.emit.record import TRIMS
from lmomforge.derive.inverse import inverse
from lmomforge.derive.named_values import OutOfReachError
from lmomforge.distributions import Distribution
from lmomforge.errors import NoMomentError, UndecidedError
from lmomforge.parameters import describe
from lmomforge.precision import bits_for, context, decimal, to_real
from lmomforge.quantities import CONVENTIONAL, MAX_POWER, Quantity, lmoment_summary
from lmomforge.results import Moments
from lmomforge.tolerances import HIGHER_TOLERANCE, TOLERANCE
from lmomforge.verify import convergence, declared, points, quadrature
from lmomforge.verify.balls import ImpreciseError, NotRealError, from_mpmath, to_mpmath
from lmomforge.verify.points import Point
from lmomforge.verify.precise import EXTRA_BITS, Evaluator
from lmomforge.verify.quadrature import Integral, Request
from lmomforge.verify.reference import MAX_QUADRATURE_DIGITS, admitted

ORDER = 6
DEEPER_TRIM = (2, 3)
"""A trim beyond the generated ones."""
_UNTRIMMED = [
    *(Quantity("beta", r) for r in range(ORDER)),
    *(Quantity("mu", n) for n in range(1, MAX_POWER + 1)),
    *map(Quantity.named, CONVENTIONAL),
]
_TRIMMED = [
    Quantity(kind, r) for kind, low in (("lambda", 1), ("tau", 3)) for r in range(low, ORDER + 1)
]


@dataclass
class Report:
    """What the checks of one family found."""

    family: str
    digits: int
    points: int = 0
    closed_forms: int = 0
    conditions: int = 0
    generated: int = 0
    least_digits: float = 0.0
    """The worst agreement of a closed form with quadrature, up to the digits asked for."""
    worst_double: float = 0.0
    """The largest error of the generated code."""
    failures: list[str] = field(default_factory=list)


def verify(name: str, digits: int = 50, at: list[Point] | None = None) -> Report:
    """Run every check on a family, at the usual members or at those given."""
    family = admitted(name)
    report = Report(family.name, whole_number("digits", digits, 17, MAX_QUADRATURE_DIGITS))
    report.least_digits = digits
    plain = points.ordinary(family) if at is None else at
    for point in points.probes(family):
        _check_conditions(report, family, point)
    for point in [*plain, *(p for p in points.hard(family) if at is None and p not in plain)]:
        trims = (*TRIMS, DEEPER_TRIM) if point in plain else TRIMS
        try:
            _check_values(report, family, point, trims, functions=point in plain)
        except UndecidedError as error:
            report.failures.append(f"{describe(family.name, point)}: undecided. {error}")
    return report


def tolerance(quantity: Quantity) -> float:
    """The promised accuracy in doubles."""
    return TOLERANCE if quantity.is_trimmed and quantity.order <= 4 else HIGHER_TOLERANCE


def _check_conditions(report: Report, family: Family, point: Point) -> None:
    evaluator = Evaluator(point, 128, 64)
    kinds = [*((1, trim) for trim in (*TRIMS, DEEPER_TRIM)), *((n, (0, 0)) for n in range(2, 7))]
    growths = catalogue.formulas(family.name).growths([float(value) for value in point.values()])
    for power, trim in kinds:
        exists = convergence.converges(family, point, power, trim)
        claims = {
            "derived": evaluator.holds(moments.condition(family, trim, power)),
            "generated": all(growth.allows(trim, power) for growth in growths),
        }
        for source, claimed in claims.items():
            report.conditions += 1
            if claimed != exists:
                report.failures.append(
                    f"{describe(family.name, point)}: the {source} condition is wrong for power"
                    f" {power} at trim {trim}: it {'converges' if exists else 'diverges'}."
                )


def _check_values(
    report: Report, family: Family, point: Point, trims: tuple[Trim, ...], functions: bool
) -> None:
    candidates = [
        *((q, trim) for trim in trims for q in _TRIMMED),
        *((q, (0, 0)) for q in _UNTRIMMED),
    ]
    kinds = {(quantity.power, trim) for quantity, trim in candidates}
    exist = {kind for kind in kinds if convergence.converges(family, point, *kind)}
    requests = [
        (quantity, trim) for quantity, trim in candidates if (quantity.power, trim) in exist
    ]
    if not requests:
        return
    report.points += 1
    truths = quadrature.integrate(family, point, requests, report.digits + 2)
    comparer = _Comparer(report, describe(family.name, point))
    evaluators = comparer.evaluators(point)
    for (quantity, trim), truth in truths.items():
        label = f"{quantity} at trim {trim}" if quantity.is_trimmed else str(quantity)
        if evaluators[0].holds(moments.validity(moments.case_of(family, point), quantity.power)):
            comparer.closed_form(label, moments.formula(family, quantity, trim), evaluators, truth)
    _check_generated(comparer, family, point, truths)
    if functions:
        _check_inverse(comparer, family, point, truths)
        _check_functions(comparer, family, point)


class _Comparer:
    def __init__(self, report: Report, member: str) -> None:
        self.report, self.member = report, member
        self.bits = bits_for(report.digits + 10)
        self.ctx = context(self.bits)

    def evaluators(self, point: Point) -> list[Evaluator]:
        return [Evaluator(point, self.bits + extra, self.bits) for extra in EXTRA_BITS]

    def closed_form(
        self, label: str, formula: sympy.Expr, evaluators: list[Evaluator], truth: Integral
    ) -> None:
        allowed = truth.scale * self.ctx.mpf(10) ** -self.report.digits
        for evaluator in evaluators:
            try:
                ball = evaluator.limit(lambda at: arb(at(formula)))
            except (ImpreciseError, NotRealError, ZeroDivisionError):
                continue
            except OutOfReachError:
                return  # its value is the quadrature's own, so there is nothing to compare
            if to_mpmath(ball.rad(), 32) <= allowed / 1000:
                self.report.closed_forms += 1
                value = to_mpmath(ball, self.bits)
                error = abs(value - truth.value)
                if error:
                    digits = float(-self.ctx.log10(error / (truth.scale or error)))
                    self.report.least_digits = min(self.report.least_digits, digits)
                if error > allowed:
                    self.fail(
                        f"the closed form of {label}", decimal(value, self.report.digits), truth
                    )
                return
        self.fail(f"the closed form of {label}", "no real value", truth)

    def double(self, label: str, value: float, truth: Integral, allowed: float) -> None:
        if not 1e-300 < truth.scale < 1e300:
            return
        self.report.generated += 1
        error = float(abs(truth.value - value) / truth.scale)
        self.report.worst_double = max(self.report.worst_double, min(1.0, error))
        if not error <= allowed:
            self.fail(f"the generated code for {label}", repr(value), truth)

    def fail(self, what: str, value: str, truth: Integral) -> None:
        expected = decimal(self.ctx.mpf(truth.value), self.report.digits)
        self.report.failures.append(
            f"{self.member}: {what} gives {value}, but quadrature {expected}."
        )


def _check_generated(
    comparer: _Comparer, family: Family, point: Point, truths: dict[Request, Integral]
) -> None:
    member = Distribution(family.name, **point)
    try:
        for trim in sorted({trim for quantity, trim in truths if quantity.is_trimmed}):
            result = member.lmoments(ORDER, trim)
            for q in lmoment_summary(ORDER):
                value = result.tau(q.order) if q.kind == "tau" else result.lambdas[q.order - 1]
                comparer.double(f"{q} at trim {trim}", float(value), truths[q, trim], tolerance(q))
        wanted = [q for q in map(Quantity.named, Moments.NAMES) if (q, (0, 0)) in truths]
        conventional = member.moments() if wanted else None
        for q in wanted:
            comparer.double(str(q), getattr(conventional, str(q)), truths[q, (0, 0)], tolerance(q))
    except NoMomentError as error:
        comparer.report.failures.append(f"{comparer.member}: wrongly refused. {error}")


def _check_inverse(
    comparer: _Comparer, family: Family, point: Point, truths: dict[Request, Integral]
) -> None:
    for trim in {trim for quantity, trim in truths if quantity.is_trimmed} & {(0, 0), (1, 1)}:
        if not (found := inverse(family, ORDER, trim)):
            continue
        # The inverse magnifies the error of its input, so that is computed to more digits.
        requests = [(quantity, trim) for quantity in _TRIMMED]
        known = quadrature.integrate(family, point, requests, comparer.report.digits + 8)
        expected = point | {"loc": Fraction(0), "scale": Fraction(1)}
        inputs = expected | {str(q): from_mpmath(truth.value) for (q, _), truth in known.items()}
        evaluators = comparer.evaluators(inputs)
        for name, formula in found.parameters.items():
            value = to_real(comparer.ctx, expected[name])
            truth = Integral(value, max(abs(value), 1))
            whole = formula.xreplace(found.constants)
            comparer.closed_form(f"{name} from trim {trim}", whole, evaluators, truth)


def _check_functions(comparer: _Comparer, family: Family, point: Point) -> None:
    """The cdf must undo Q, and the pdf must be the density of the level over the slope of Q."""
    if not (functions := cdf_and_pdf(family)):
        return
    quantile = declared.Quantile(family, point, 3 * comparer.bits)
    step = quantile.ctx.ldexp(1, -comparer.bits)
    for side, distance in ((0, 1.5), (0, 0.25), (1, 0.5), (1, 2.0)):
        here = quantile.point(distance)
        outer, inner = (
            quantile.deviation(side, quantile.point(here.distance + d)) for d in (step, -step)
        )
        if abs(outer - inner) <= abs(outer) * step**2:
            continue  # Q is so near its bound that no precision would show its slope.
        density = here.density * 2 * step / (outer - inner) * (1 if side else -1)
        value = from_mpmath(quantile.median + quantile.deviation(side, here))
        evaluators = comparer.evaluators(point | {"x": value})
        truths = (1 - here.tail if side else here.tail, density)
        for name, formula, truth in zip(("cdf", "pdf"), functions, truths, strict=True):
            comparer.closed_form(f"the {name}", formula, evaluators, Integral(truth, abs(truth)))
