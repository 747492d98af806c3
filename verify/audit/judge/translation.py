"""The sides of a claim in SymPy, with our derivations in place of the moments that they name."""

import functools
from collections.abc import Mapping

import sympy

from lmomforge.core.arguments import MAX_TRIM
from lmomforge.core.parameters import LOC, SCALE
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.domains import symbol_of
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.variables import x
from lmomforge.derive.formulas import properties
from lmomforge.derive.formulas.cdf import cdf_and_pdf
from lmomforge.derive.formulas.general import General
from lmomforge.derive.formulas.general_terms import Way
from lmomforge.derive.formulas.moments import formula, placed
from lmomforge.derive.syntax.functions import CONSTANTS
from lmomforge.derive.syntax.symbolic import MAX_EXACT_ARGUMENT, to_sympy
from lmomforge.derive.syntax.tree import FormulaError, Node
from lmomforge.verify.audit.read.kinds import FUNCTION_ARGUMENTS
from lmomforge.verify.audit.read.statement import POWER_CONSTANT, Statement
from lmomforge.verify.reference import constants

_LETTERS = sympy.symbols("r s t", cls=sympy.Dummy)


@functools.lru_cache(maxsize=256)
def _general(
    family: Family, r: sympy.Expr, trim: tuple[sympy.Expr, sympy.Expr], way: Way
) -> General:
    return General(family, r, trim, way=way)


class Translation:
    """For a claim with no indices."""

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
        trim = self._trim() if quantity.is_trimmed else (sympy.S.Zero, sympy.S.Zero)
        if quantity.row:
            return self._property(quantity)
        if not all(side.is_Integer and 0 <= side <= MAX_TRIM for side in trim):
            return self._at_any_trim(quantity)
        whole = (int(trim[0]), int(trim[1]))
        loc, scale = self.name("loc"), self.name("scale")
        if (loc, scale) == (0, 1):
            return self._at_member(formula(family, quantity, whole))
        return placed(
            quantity,
            lambda part: self._at_member(formula(family, part, whole)),
            loc,
            scale,
            sympy.sqrt,
        )

    def _property(self, quantity: Quantity) -> sympy.Expr:
        assert self.family is not None
        is_standard = (self.name("loc"), self.name("scale"), *self._trim()) == (0, 1, 0, 0)
        closed = properties.formula(self.family, quantity) if is_standard else None
        # Beyond its condition, a property may have a value that the form does not give.
        if not closed or self._at_member(closed[1]) is not sympy.true:
            raise FormulaError(f"{quantity} has no closed form here.")
        return self._at_member(closed[0])

    def _trim(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.name("trim.low"), self.name("trim.high")

    def _at_any_trim(self, quantity: Quantity) -> sympy.Expr:
        if quantity.kind not in ("lambda", "tau"):
            raise FormulaError(f"{quantity} has no closed form at this trim.")
        value = self._lmoment(sympy.S(quantity.order), self._trim())
        return value / self._lmoment(sympy.S(2), self._trim()) if quantity.kind == "tau" else value

    def _lmoment(self, r: sympy.Expr, trim: tuple[sympy.Expr, sympy.Expr]) -> sympy.Expr:
        """By the general formula. Unless r is the number 1, it must be 2 or more."""
        assert self.family is not None
        given = (r, *trim)
        if any(value.is_number and abs(value) > MAX_EXACT_ARGUMENT for value in given):
            raise FormulaError("The order or the trim is too large for a closed form.")
        pairs = list(zip(_LETTERS, given, strict=True))
        order, low, high = (value if value.is_number else letter for letter, value in pairs)
        derived = _general(self.family, order, (low, high), self._way())
        value = self._at_member(derived.formula, dict(pairs))
        if value.has(sympy.nan, sympy.zoo):
            value = self._at_member(derived.everywhere, dict(pairs))
        if value.has(sympy.nan, sympy.zoo):
            raise FormulaError("The general formula is only a limit here.")
        return self.name("scale") * value + (self.name("loc") if r == 1 else 0)

    def _way(self) -> Way:
        return Way.SHORTEST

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
