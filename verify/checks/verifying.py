"""Checking a family: which members are tried, and its closed forms against quadrature there."""

from fractions import Fraction

from lmomforge.core.arguments import Trim, whole_number
from lmomforge.core.quantities import CONVENTIONAL, MAX_POWER, Quantity
from lmomforge.core.sources import FamilyLike
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas import moments
from lmomforge.derive.formulas.inverse import inverse
from lmomforge.derive.numeric.record import TRIMS
from lmomforge.errors import Error, UndecidedError
from lmomforge.verify.arithmetic.balls import from_mpmath
from lmomforge.verify.arithmetic.contexts import to_real
from lmomforge.verify.checks import functions, inversion, pieces, placement, points
from lmomforge.verify.checks.calls import Code
from lmomforge.verify.checks.comparer import Comparer, Report, Truths, label_of
from lmomforge.verify.checks.conditions import check_constraints, check_existence, converges
from lmomforge.verify.checks.correlation import check_correlation
from lmomforge.verify.checks.covariance import check_covariance
from lmomforge.verify.checks.facts import check_inverses, check_laws
from lmomforge.verify.checks.gauges import check_gauges
from lmomforge.verify.checks.general import check_general
from lmomforge.verify.checks.moments import ClosedForms
from lmomforge.verify.checks.placement import MOVED, STANDARD
from lmomforge.verify.checks.points import Point
from lmomforge.verify.checks.properties import check_properties
from lmomforge.verify.oracle import quadrature
from lmomforge.verify.oracle.quadrature import Integral
from lmomforge.verify.reference.values import MAX_QUADRATURE_DIGITS, admitted

ORDER = 6
DEEPER_TRIM = (2, 3)
"""A trim beyond the generated ones."""
_UNTRIMMED = [
    *(Quantity("beta", r) for r in range(ORDER)),
    *(Quantity("mu", n) for n in range(1, MAX_POWER + 1)),
    *(Quantity("central", n) for n in range(2, MAX_POWER + 1)),
    *map(Quantity.named, CONVENTIONAL),
]
_TRIMMED = [
    Quantity(kind, r) for kind, low in (("lambda", 1), ("tau", 3)) for r in range(low, ORDER + 1)
]
_GENERATED_KINDS = [*((1, trim) for trim in TRIMS), *((n, (0, 0)) for n in (2, 3, 4))]
"""Each as a power and a trim."""
_INVERTED_TRIMS = ((0, 0), (1, 1))


def verify(name: FamilyLike, digits: int = 50, at: list[Point] | None = None) -> Report:
    """Run every check on a family, at the usual members or at those given."""
    family = admitted(name)
    report = Report(family.name, whole_number("digits", digits, 17, MAX_QUADRATURE_DIGITS))
    report.least_digits = digits
    checker = _Checker(report, family)
    # Where a logarithm decides, it does so on the edge itself.
    edges = points.on_edges(family) if checker.code.has("log_powers") else []
    for point in [*points.probes(family), *edges]:
        comparer = Comparer(report, family, point)
        check_existence(comparer, checker.code, (*TRIMS, DEEPER_TRIM))
        check_constraints(comparer, checker.code)
    plain = checker.ordinary if at is None else at
    lightest = max(plain, key=checker.kinds_at, default=None)
    for point in plain:
        checker.check_member(point, fully=True, moved=point == lightest)
    if at is None:
        for point in points.distinct([*points.hard(family), *points.closed_ends(family)]):
            if point not in checker.ordinary:
                checker.check_member(point, fully=False, moved=False)
        check_properties(report, family, checker.ordinary)
    check_general(report, family, plain, special=at is None)
    if at != []:
        checker.account()
    check_correlation(report)
    report.undecided = list(dict.fromkeys(report.undecided))
    return report


class _Checker:
    """The checks of one family's values."""

    def __init__(self, report: Report, family: Family) -> None:
        self.report, self.family, self.code = report, family, Code(family)
        self._closed_forms = ClosedForms(self.code)
        self.ordinary = points.ordinary(family)
        # Each moment in the code must exist at some ordinary member, if it does anywhere.
        if max(map(self.kinds_at, self.ordinary)) < len(_GENERATED_KINDS):
            lightest = max([*self.ordinary, *points.scattered(family, 24)], key=self.kinds_at)
            self.ordinary = points.distinct([*self.ordinary, lightest])

    def kinds_at(self, point: Point) -> int:
        """How many of the generated kinds of moment a member has."""
        comparer = Comparer(self.report, self.family, point)
        return sum(bool(converges(comparer, *kind)) for kind in _GENERATED_KINDS)

    def account(self) -> None:
        """Fail whatever has escaped the checks."""
        if self.family.density:
            pieces.check_every_piece(self.report, self.family, self.code)
        self.code.account(self.report)
        self._closed_forms.account(self.report)

    def check_member(self, point: Point, fully: bool, moved: bool) -> None:
        """Check one member: `fully`, or only what may go wrong at an extreme one.

        If it is `moved`, its moments are asked for at a loc and a scale.
        """
        comparer = Comparer(self.report, self.family, point)
        try:
            self._check(comparer, fully, moved)
        except Error as error:
            # A user's domain has only been sampled, and a refusal at its far end is no fault.
            if not self.family.source.is_shipped and not fully:
                comparer.leave_open(str(error))
            else:
                outcome = "undecided" if isinstance(error, UndecidedError) else "wrongly refused"
                comparer.fail(f"{outcome}. {error}")

    def _check(self, comparer: Comparer, fully: bool, moved: bool) -> None:
        ordinary = comparer.point in self.ordinary
        if self.family.density:
            inversion.check(self.family, comparer.point)
            pieces.check_pieces(comparer, self.code, ordinary)
            spots = functions.spots_of_density(comparer, comparer.bits) if fully else []
        else:
            spots = functions.spots_of(comparer)
            if len({spot.value for spot in spots}) == 1:
                return  # at a closed end Q may be constant, and then has no ratios
            functions.check_routines(comparer, self.code, spots, ordinary)
            check_gauges(comparer, self.code, ordinary)
        functions.check_declared_cdf(comparer, spots)
        if fully:
            functions.check_formulas(comparer, spots)
        truths = _truths(comparer, fully)
        self._closed_forms.check(comparer, truths, ordinary)
        if truths:
            self.report.points += 1
            _check_closed_forms(comparer, truths)
        if fully:
            _check_inverse(comparer, truths)
            check_inverses(comparer, self.code, truths, ordinary)
            check_laws(comparer, self.code)
        if moved and truths:
            check_covariance(comparer)
        if self.code.is_broken:
            return  # the runtime could only repeat that fault, or raise
        placement.check_runtime(comparer, truths, MOVED if moved else STANDARD)
        if fully:
            placement.check_runtime_functions(comparer, spots, MOVED)
        if moved and truths:
            placement.check_reference(comparer, truths, MOVED)


def _truths(comparer: Comparer, fully: bool) -> Truths:
    """Every quantity that the member has, by quadrature."""
    trims: tuple[Trim, ...] = (*TRIMS, DEEPER_TRIM) if fully else TRIMS
    candidates = [
        *((q, trim) for trim in trims for q in _TRIMMED),
        *((q, (0, 0)) for q in _UNTRIMMED),
    ]
    kinds = sorted({(quantity.power, trim) for quantity, trim in candidates})
    exist = {kind for kind in kinds if converges(comparer, *kind)}
    requests = [(q, trim) for q, trim in candidates if (q.power, trim) in exist]
    if not requests:
        return {}
    # An inverse magnifies the error of its input, so that is computed to more digits.
    inverted = (t for t in _INVERTED_TRIMS if fully and (1, t) in exist)
    spare = 8 if any(inverse(comparer.family, ORDER, trim) for trim in inverted) else 2
    digits = comparer.report.digits + spare
    return quadrature.integrate(comparer.family, comparer.point, requests, digits)


def _check_closed_forms(comparer: Comparer, truths: Truths) -> None:
    family, evaluators = comparer.family, comparer.evaluators(comparer.point)
    case = moments.case_of(family, comparer.point)
    for (quantity, trim), truth in truths.items():
        # No central moment is printed, but as a part of the variance, skew or kurtosis.
        if quantity.kind == "central":
            continue
        if evaluators[0].holds(moments.validity(case, quantity.power)):
            what = f"the closed form of {label_of((quantity, trim))}"
            comparer.closed_form(what, moments.formula(family, quantity, trim), evaluators, truth)


def _check_inverse(comparer: Comparer, truths: Truths) -> None:
    """The formulas for the parameters must lead from the L-moments back to the member."""
    expected = comparer.point | {"loc": Fraction(0), "scale": Fraction(1)}
    for trim in _INVERTED_TRIMS:
        if (_TRIMMED[0], trim) not in truths or not (
            found := inverse(comparer.family, ORDER, trim)
        ):
            continue
        inputs = expected | {str(q): from_mpmath(truths[q, trim].value) for q in _TRIMMED}
        evaluators = comparer.evaluators(inputs)
        for name, formula in found.parameters.items():
            value = to_real(comparer.ctx, expected[name])
            truth = Integral(value, max(abs(value), 1))
            what = f"the closed form of {name} from trim {trim}"
            comparer.closed_form(what, formula.xreplace(found.constants), evaluators, truth)
