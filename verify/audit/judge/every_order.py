"""Proof of a claim about a family for every value of its indices, from the general formulas.

Each index is its least value plus a whole number from 0 up. Where a step is in doubt, as at r = 1,
the least value is proved apart. So is each side of a test of a parameter.
Sums are compared term by term.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping

import sympy
from sympy import Expr
from sympy.core.relational import Relational

from lmomforge.derive.declare.domains import symbol_of
from lmomforge.derive.formulas.general_terms import INDEX, Term, Way, of_constant
from lmomforge.derive.syntax.symbolic import to_sympy
from lmomforge.derive.syntax.tree import FormulaError, Node
from lmomforge.errors import Error
from lmomforge.verify.audit.judge.gamma_form import DoubtError, is_positive, vanishes
from lmomforge.verify.audit.judge.translation import Translation
from lmomforge.verify.audit.read.binding import binds, free_names
from lmomforge.verify.audit.read.statement import Statement, is_quantity

_MOMENTS = ("lambda", "tau", "beta", "order_mean")
_SIDES = ("trim.low", "trim.high")
_MOST_SPLITS = 5
_MOST_TERMS = 40
_MOST_SUMS = 5
_j = sympy.Dummy("j", integer=True, nonnegative=True)

Values = Mapping[str, Expr]


def is_general(statement: Statement) -> bool:
    """Whether it is about a family, with an order or a trim that is no whole number as written."""
    if not statement.family or statement.is_sampled:
        return False
    is_plain = all(statement.fixed[side].text.isdigit() for side in _SIDES)
    calls = (node for node in statement.nodes if node.text in _MOMENTS and is_quantity(node))
    return any(calls) or not is_plain


def reach(statement: Statement) -> str:
    """For which indices a proof holds, to end a sentence."""
    if not statement.integers:
        return ""
    parts = []
    for name, values in statement.integers.items():
        kind = ("even", "odd")[values.start % 2] if values.step == 2 else "whole"
        parts.append(f"{kind} {name} >= {values.start}")
    trees = [
        node.children[0] for node in statement.nodes if node.text in _MOMENTS and node.children
    ]
    is_order = any(name in statement.integers for tree in trees for name in free_names(tree))
    where = " that meets its condition" if statement.when else ""
    start = ", and so holds for every order:" if is_order else ", and so holds"
    return f"{start} at every {' and '.join(parts)}{where}, where both sides have a value"


def is_proved(statement: Statement) -> bool:
    """Whether it is shown for all values of its indices, from the least that it states."""
    values = {
        name: numbers.start + numbers.step * sympy.Dummy(name, integer=True, nonnegative=True)
        for name, numbers in statement.integers.items()
    }
    values |= {parameter.name: symbol_of(parameter) for parameter in statement.reals}
    left = statement.left
    if left.text == "order_mean" and is_quantity(left):
        # The size counts from the rank, since below it the left side has no value.
        rank, size = (part.text if part.kind == "name" else "" for part in left.children)
        if rank != size and {rank, size} <= statement.integers.keys():
            values[size] = values[rank] + sympy.Dummy(size, integer=True, nonnegative=True)
    return _holds(statement, values, _MOST_SPLITS)


def _holds(statement: Statement, values: Values, splits: int) -> bool:
    doubts: list[sympy.Basic] = []
    for way in Way if statement.uses("sum") else [Way.SHORTEST]:
        try:
            reading = _Reading(statement, values, way)
            if statement.when:
                doubts.append(test := reading.expression(statement.when))
                if test is sympy.false:
                    return True
            if reading.is_identity():
                return True
        except DoubtError as doubt:
            doubts.append(doubt.expression)
        except (Error, TypeError):
            continue
    cases = _cases(values, doubts) if splits else []
    return bool(cases) and all(
        _holds(statement, {name: v.xreplace(case) for name, v in values.items()}, splits - 1)
        for case in cases
    )


def _cases(values: Values, doubts: list[sympy.Basic]) -> list[dict[Expr, Expr]]:
    """Substitutions that together cover every value of a variable, and may settle a doubt."""
    doubted = sympy.Tuple(*doubts)
    variables = [
        s for v in values.values() for s in sympy.ordered(v.free_symbols) if doubted.has(s)
    ]
    for test in sympy.ordered(doubted.atoms(Relational)):
        symbol, edge = test.canonical.args
        if symbol in variables and not symbol.is_integer and edge.is_Rational:
            step = sympy.Dummy(symbol.name, positive=True)
            ways = {edge: sympy.Eq, edge + step: sympy.Gt, edge - step: sympy.Lt}
            return [{symbol: v} for v, way in ways.items() if way(symbol, edge) is not sympy.false]
    count = next((symbol for symbol in variables if symbol.is_integer), None)
    return [] if count is None else [{count: sympy.S.Zero}, {count: count + 1}]


class _Reading(Translation):
    """A claim with expressions for its indices."""

    def __init__(self, statement: Statement, values: Values, way: Way) -> None:
        super().__init__(statement)
        self.symbols |= values
        self._outer_way = way
        self._bound: dict[str, Expr] = {}
        self._ranges: dict[sympy.Symbol, Expr] = {}
        self._known: list[tuple[Term, int]] = []
        """Sums whose values are known, with those."""

    def is_identity(self) -> bool:
        difference = self.expression(self.statement.left) - self.expression(self.statement.right)
        if difference.has(sympy.nan, sympy.zoo):
            return False
        if tests := [test for part in difference.atoms(sympy.Piecewise) for _, test in part.args]:
            raise DoubtError(sympy.Tuple(*tests))
        difference = difference.replace(sympy.Sum, _short_written_out)
        sums = {total: sympy.Dummy() for total in sympy.ordered(difference.atoms(sympy.Sum))}
        linear = difference.xreplace(sums)
        groups = defaultdict(list)
        for total, stand_in in sums.items():
            factor = linear.diff(stand_in)
            if factor.has(*sums.values()) or len(total.limits) > 1 or total.function.has(sympy.Sum):
                return False
            index, _, last = total.limits[0]
            groups[_last(last)].append(factor * total.function.xreplace({index: _j}))
        if len(sums) > _MOST_SUMS or (sums and not linear.is_polynomial(*sums.values())):
            return False
        rest = linear.xreplace(dict.fromkeys(sums.values(), sympy.S.Zero))
        for last, summands in groups.items():
            if (value := next(self._values(summands, last), None)) is None:
                return False
            rest += value
        return vanishes(rest, {})

    def _values(self, summands: list[Expr], last: Expr) -> Iterator[Expr]:
        """Of several sums together, if their terms cancel or leave those of a known sum."""
        ranges = {_j: last}
        known = [
            (term.factor * term.summand.xreplace({INDEX: _j}), value)
            for term, value in self._known
            if sympy.expand(term.last - last) == 0
        ]
        for places in itertools.product((_j, last - _j), repeat=len(summands)):
            pairs = zip(summands, places, strict=True)
            total = sympy.Add(*(summand.xreplace({_j: place}) for summand, place in pairs))
            if vanishes(total, ranges):
                yield sympy.S.Zero
            for summand, value in known:
                ratio = (total / summand).xreplace({_j: sympy.S.Zero})
                if not ratio.has(sympy.nan, sympy.zoo) and vanishes(
                    total - ratio * summand, ranges
                ):
                    yield ratio * value

    def expression(self, tree: Node) -> Expr:
        if tree.kind == "name":
            return self._bound[tree.text] if tree.text in self._bound else self.name(tree.text)
        if binds(tree):
            return self._operator(tree)
        operands = [self.expression(child) for child in tree.children]
        if is_quantity(tree):
            return self._quantity(tree.text, operands)
        if tree.kind == "call" and tree.text == "rf":
            return sympy.rf(*operands)
        names = {f"#{place}": operand for place, operand in enumerate(operands)}
        return to_sympy(Node(tree.kind, tree.text, tuple(Node("name", n) for n in names)), names)

    def _name(self, name: str) -> Expr:
        """No index of a sum reaches into what a name stands for."""
        inside = self._bound, self._ranges
        self._bound, self._ranges = {}, {}
        value = super()._name(name)
        self._bound, self._ranges = inside
        return value

    def _operator(self, tree: Node) -> Expr:
        body, variable, *limits = tree.children
        if tree.text == "integral":
            raise FormulaError("An integral is not reduced.")
        first, stop = map(self.expression, limits)
        last = sympy.expand(stop - first)
        if not (first.is_integer and last.is_integer):
            raise FormulaError("The ends of a sum are not seen to be whole.")
        if last == -1:
            return sympy.S.Zero if tree.text == "sum" else sympy.S.One
        if not is_positive(last + 1, self._ranges):
            raise DoubtError(last)
        outside = self._bound, self._ranges
        try:
            if last.is_Integer and last < _MOST_TERMS:
                parts = []
                for step in range(last + 1):
                    self._bound = outside[0] | {variable.text: first + step}
                    parts.append(self.expression(body))
                return sympy.Add(*parts) if tree.text == "sum" else sympy.Mul(*parts)
            index = sympy.Dummy(variable.text, integer=True, nonnegative=True)
            self._bound = outside[0] | {variable.text: first + index}
            self._ranges = outside[1] | {index: last}
            term = self.expression(body)
        finally:
            self._bound, self._ranges = outside
        if tree.text == "sum":
            return sympy.Sum(term, (index, 0, last))
        return _product(term, index, last + 1)

    def _quantity(self, name: str, operands: list[Expr]) -> Expr:
        if name not in _MOMENTS:
            raise FormulaError(f"{name} has no general formula.")
        one, zero, order = sympy.S.One, sympy.S.Zero, operands[0]
        if name == "beta":
            return self._lmoment(one, (order, zero)) / (order + 1)
        if name == "order_mean":
            return self._lmoment(one, (order - 1, operands[1] - order))
        if not (order.is_integer and (order == 1 or is_positive(order - 1, self._ranges))):
            raise DoubtError(order)
        value = self._lmoment(order, self._trim())
        return value / self._lmoment(sympy.S(2), self._trim()) if name == "tau" else value

    def _lmoment(self, r: Expr, trim: tuple[Expr, Expr]) -> Expr:
        if not self._ranges and all(side.is_nonnegative for side in trim):
            self._known += [(term, int(r == 1)) for term in of_constant(r, trim)]
        return super()._lmoment(r, trim)

    def _way(self) -> Way:
        return Way.SHORTEST if self._bound else self._outer_way


def _last(last: Expr) -> Expr:
    """The last index of a sum from 0, which must have a term."""
    last = sympy.expand(last)
    if not last.is_integer:
        raise FormulaError("The ends of a sum are not seen to be whole.")
    if not last.is_nonnegative:
        raise DoubtError(last)
    return last


def _short_written_out(summand: Expr, *limits: sympy.Tuple) -> Expr:
    index, _, last = limits[0]
    if len(limits) > 1 or not (last.is_Integer and 0 <= last < _MOST_TERMS):
        return sympy.Sum(summand, *limits)
    return sympy.Add(*(summand.xreplace({index: sympy.S(i)}) for i in range(last + 1)))


def _product(term: Expr, index: sympy.Symbol, count: Expr) -> Expr:
    """A product of factors that are linear in the index, as rising factorials."""
    factors = []
    for factor in sympy.Mul.make_args(sympy.factor(term)):
        base, power = factor.as_base_exp() if factor.has(index) else (factor, sympy.S.One)
        line = base.as_poly(index)
        if line is None or line.degree() > 1 or not power.is_Integer:
            raise FormulaError("The product is not one of linear factors.")
        if not base.has(index):
            factors.append(base**count)
        elif line.nth(1).is_nonzero:
            rising = sympy.rf(line.nth(0) / line.nth(1), count)
            factors.append((line.nth(1) ** count * rising) ** power)
        else:
            raise FormulaError("The slope of a factor may be 0.")
    return sympy.Mul(*factors)
