"""Printed numbers that involve the correlation of two margins.

The search is in doubles, by the reduced forms of the runtime. A refutation must survive the double
integral.
"""

import functools
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import arb
from scipy import optimize

from lmomforge.correlation import implied
from lmomforge.derive.declare.family import Family
from lmomforge.distributions.distribution import distribution
from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.audit.calculus.formulas import OpaqueError, has_formula
from lmomforge.verify.audit.calculus.inversion import OutsideError
from lmomforge.verify.audit.evaluate.scope import Scope
from lmomforge.verify.audit.evaluate.truths import ClosedForms, Truths, UnvouchedError, Vouched
from lmomforge.verify.audit.judge.judgement import Judgement
from lmomforge.verify.audit.judge.printed import Inputs, Number, Solver
from lmomforge.verify.audit.read.kinds import PairClaim
from lmomforge.verify.audit.read.statement import Parsed, read_margin
from lmomforge.verify.oracle import double_integrals, narrow
from lmomforge.verify.oracle.double_integrals import KINDS, Margin

_SOLVED = 1e-11
_LEAST_ERROR = 1e-12


class _PairScope(Scope):
    implied: Callable[[str, float], Any]

    def call(self, function: str, arguments: list[Any]) -> Any:
        if function not in KINDS:
            return super().call(function, arguments)
        if has_formula(*arguments):
            raise OpaqueError
        r = float(balls.to_fraction(balls.real(arguments[0])))
        if not -1 <= r <= 1:
            raise OutsideError("An intermediate correlation must be between -1 and 1.")
        return self.implied(function, r)


class Correlated(Number):
    """A number whose inputs include those of its margins, as "margin.0.c" and so on."""

    def __init__(self, statement: Parsed[PairClaim], digits: int) -> None:
        super().__init__(statement, digits)
        self.margins = [Solver(read_margin(margin), 20) for margin in statement.claim.margins]
        self.problem += repr(statement.claim.margins)
        for i, margin in enumerate(self.margins):
            self.inputs |= {f"margin.{i}.{name}": v for name, v in margin.inputs.items()}
            self.slack |= {f"margin.{i}.{name}": v for name, v in margin.slack.items()}
        self.lean = 0
        """0 for the reduced forms, or the sign of the error allowed to the double integral."""

    def member(self, i: int, inputs: Inputs) -> Margin:
        """One margin's family and shapes."""
        margin = self.margins[i]
        own = {name: inputs[f"margin.{i}.{name}"] for name in margin.inputs}
        scope = margin.scope(own, margin.solution(own), ClosedForms())
        family, shapes = scope.member
        return family, {name: balls.to_fraction(value) for name, value in shapes.items()}

    def scope(self, inputs: Inputs, unknowns: dict[str, Fraction], truths: Truths) -> Scope:
        scope = _PairScope(self.statement, inputs | unknowns, truths)
        scope.implied = functools.partial(self.implied, [self.member(i, inputs) for i in (0, 1)])
        return scope

    def implied(self, pair: list[Margin], kind: str, r: float) -> Any:
        """The correlation, by the route that `lean` names."""
        if self.lean:
            value, error = double_integrals.correlation(kind, pair[0], pair[1], r)
            # The lean moves a root, and the radius keeps two correlations' errors from cancelling.
            return arb(value + self.lean * (error + _LEAST_ERROR), error)
        first, second = (_distribution(f, tuple(shapes.items())) for f, shapes in pair)
        return balls.number(Fraction(implied.implied(kind, first, second, r)))

    def newton(self, inputs: Inputs, start: dict[str, Fraction]) -> dict[str, Fraction]:
        def unknowns(values: Any) -> dict[str, Fraction]:
            return dict(zip(start, map(Fraction, values), strict=True))

        def system(values: Any) -> list[float]:
            scope = self.scope(inputs, unknowns(values), ClosedForms())
            return [float(arb(residual)) for residual in self.residuals(scope, inputs)]

        guess = [float(value) for value in start.values()]
        try:
            found = optimize.root(system, guess, tol=1e-12, options={"factor": 0.1, "eps": 1e-12})
            if max(abs(found.fun)) < _SOLVED:
                return unknowns(found.x)
        except ArithmeticError:
            pass
        raise UndecidedError("No root of `given` was found near the values in `solve`.")

    def confirm(self, centre: Fraction, gap: Fraction) -> str:
        """Repeat the margins' conditions by quadrature, and all else by the double integral."""
        root = self.solution(self.inputs)
        for margin in self.margins:
            scope = margin.scope(margin.inputs, margin.solution(margin.inputs), Vouched(30))
            if not all(abs(arb(r)) < 1e-12 for r in margin.residuals(scope, margin.inputs)):
                raise UndecidedError("Quadrature did not confirm the parameters of a margin.")
        for family, shapes in (self.member(i, self.inputs) for i in (0, 1)):
            if any(len(narrow.cuts(family, tuple(shapes.items()), side)) > 1 for side in (0, 1)):
                raise UnvouchedError(
                    f"It seems to fail, but this {family.name} has a feature so narrow that both of"
                    " our integrals could miss it."
                )
        for self.lean in (-1, 1):
            unknowns = self.newton(self.inputs, root) if root else {}
            scope = self.scope(self.inputs, unknowns, ClosedForms())
            gap = abs(scope(self.statement.left) - balls.number(centre))
            room = min(self.unit, abs(self.printed - centre) - self.unit / 2) / 100
            if not (scope.notes.is_vouched and gap < balls.number(room)):
                raise UndecidedError(
                    "It fails against our reduced form, but the double integral did not confirm"
                    " that to the digits printed."
                )
        return "the double integral"

    def judge_missing(self) -> Judgement:
        raise UndecidedError("A margin lacks a moment that this correlation needs.")


@functools.lru_cache(maxsize=256)
def _distribution(family: Family, shapes: tuple[tuple[str, Fraction], ...]) -> Any:
    return distribution(family.source, **{key: float(value) for key, value in shapes})
