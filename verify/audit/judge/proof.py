"""Closed forms for the sides of a claim, and symbolic proof that they are equal."""

import functools
from collections.abc import Mapping

import sympy

from lmomforge.core.parameters import LOC, SCALE
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.domains import symbol_of
from lmomforge.derive.declare.variables import x
from lmomforge.derive.formulas.cdf import cdf_and_pdf
from lmomforge.derive.formulas.moments import formula, placed
from lmomforge.derive.syntax.functions import CONSTANTS
from lmomforge.derive.syntax.symbolic import to_sympy
from lmomforge.derive.syntax.tree import FormulaError, Node
from lmomforge.errors import Error
from lmomforge.verify.audit.read.kinds import FUNCTION_ARGUMENTS
from lmomforge.verify.audit.read.statement import POWER_CONSTANT, Statement
from lmomforge.verify.reference import constants


def closed_form(statement: Statement, tree: Node) -> sympy.Expr | None:
    """A side in SymPy, with our derivations in place of the moments that it names."""
    if statement.integers or statement.is_sampled:
        return None
    try:
        return _Translation(statement).expression(tree)
    except (Error, TypeError):
        return None


class _Translation:
    def __init__(self, statement: Statement) -> None:
        self.statement, self.family = statement, statement.family
        self.name = functools.cache(self._name)
        self.symbols = {
            name: sympy.Symbol(name, real=True) for name in ("x", *statement.claim.limit)
        }
        self.symbols |= {p.name: symbol_of(p) for p in statement.reals}

    def expression(self, tree: Node) -> sympy.Expr:
        if tree.kind == "call" and tree.text in FUNCTION_ARGUMENTS:
            return self._function(tree.text, self.expression(tree.children[0]))
        names = {node.text for node in tree.walk() if node.kind == "name"}
        return to_sympy(tree, {name: self.name(name) for name in names})

    def _name(self, name: str) -> sympy.Expr:
        if name in self.statement.fixed:
            return self.expression(self.statement.fixed[name])
        if name in self.symbols:
            return self.symbols[name]
        if name in CONSTANTS:
            return CONSTANTS[name]
        if name in (LOC.name, SCALE.name):
            return sympy.Integer(name == SCALE.name)
        if POWER_CONSTANT.fullmatch(name):
            return constants.formulas()[name]
        if name == "delta":
            return 1 / (sympy.sqrt(sympy.pi) * self._moment(Quantity("lambda", 2)))
        return self._moment(Quantity.named(name))

    def _at_member(
        self, expression: sympy.Expr, more: Mapping[sympy.Symbol, sympy.Expr] | None = None
    ) -> sympy.Expr:
        assert self.family is not None
        point = {symbol: self.name(symbol.name) for symbol in self.family.symbols}
        return expression.xreplace({**point, **(more or {})})

    def _moment(self, quantity: Quantity) -> sympy.Expr:
        if not (family := self.family):
            raise FormulaError(f"{quantity} needs a family.")
        sides = ("trim.low", "trim.high")
        trim = tuple(int(self.name(side)) if quantity.is_trimmed else 0 for side in sides)
        loc, scale = self.name("loc"), self.name("scale")
        if (loc, scale) == (0, 1):
            return self._at_member(formula(family, quantity, trim))
        return placed(
            quantity,
            lambda part: self._at_member(formula(family, part, trim)),
            loc,
            scale,
            sympy.sqrt,
        )

    def _function(self, name: str, argument: sympy.Expr) -> sympy.Expr:
        assert self.family is not None
        loc, scale = self.name("loc"), self.name("scale")
        density = self.family.density
        if name == "pdf" and density and len(density.pieces) == 1 and not density.normalize:
            return self._at_member(density.pieces[0].pdf, {x: (argument - loc) / scale}) / scale
        if name == "quantile":
            if not self.family.text:
                raise FormulaError("The quantile function has no closed form.")
            base = {
                "u": argument,
                "x": sympy.log(argument / (1 - argument)),
                "z": sympy.sqrt(2) * sympy.erfinv(2 * argument - 1),
            }[self.family.variable.name]
            return loc + scale * self._at_member(self.family.quantile, {self.family.variable: base})
        if not (functions := cdf_and_pdf(self.family)):
            raise FormulaError(f"The {name} has no closed form.")
        cdf, pdf = (self._at_member(f, {x: (argument - loc) / scale}) for f in functions)
        return {"cdf": cdf, "sf": 1 - cdf, "pdf": pdf / scale}[name]


def is_proved(statement: Statement) -> bool:
    """Whether the difference of the sides reduces to 0 by identities that hold everywhere."""
    if not statement.claim.is_equality or statement.claim.limit:
        return False
    left, right = closed_form(statement, statement.left), closed_form(statement, statement.right)
    if left is None or right is None:
        return False
    difference = _canonical(left - right)
    if difference.has(sympy.nan, sympy.zoo):
        return False
    # As independent unknowns, the special functions leave an identity of rational functions.
    calls = sorted(difference.atoms(sympy.Function), key=sympy.default_sort_key)
    rational = difference.xreplace({call: sympy.Dummy() for call in calls})
    if _is_plainly_not_zero(rational):
        return False
    return bool(sympy.expand(sympy.numer(sympy.together(rational))) == 0)


def _is_plainly_not_zero(expression: sympy.Expr) -> bool:
    """One value spares the expansion of what is no identity, which is where that runs long."""
    symbols = sorted(expression.free_symbols, key=sympy.default_sort_key)
    point = {
        symbol: sympy.Float(-1 if symbol.is_nonpositive else 1, 60)
        / (place + sympy.Rational(17, 7))
        for place, symbol in enumerate(symbols)
    }
    terms = [term.xreplace(point).evalf(60) for term in sympy.Add.make_args(expression)]
    sizes = [abs(term) for term in (sympy.Add(*terms), *terms)]
    if not all(size.is_Number and size.is_finite for size in sizes):
        return False
    return bool(sizes[0] > 1e-20 * max(1, *sizes))


def _canonical(expression: sympy.Expr) -> sympy.Expr:
    """Write related functions as one, and shift whole numbers out of the arguments of gammas."""
    expression = expression.replace(sympy.factorial, lambda n: sympy.gamma(n + 1))
    expression = expression.replace(sympy.erfc, lambda y: 1 - sympy.erf(y))
    expression = expression.replace(
        sympy.harmonic, lambda n: sympy.polygamma(0, n + 1) + sympy.EulerGamma
    )
    expression = expression.xreplace(
        {z: z.rewrite(sympy.polygamma) for z in expression.atoms(sympy.zeta) if z.free_symbols}
    )
    expression = expression.replace(
        lambda part: part.is_Function and all(isinstance(a, sympy.Expr) for a in part.args),
        lambda call: call.func(*map(sympy.expand_mul, call.args)),
    )
    gammas = expression.atoms(sympy.gamma)
    return sympy.expand_power_exp(expression.xreplace({g: sympy.expand_func(g) for g in gammas}))
