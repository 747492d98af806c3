"""Anti-unification: one formula in an index, of which several given formulas are instances."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import sympy

INDICES = (sympy.Dummy("j"), sympy.Dummy("i"))
ARGUMENT = sympy.Dummy("y")
"""What stands for the parameter, where instances differ in theirs."""
_MOST_CANDIDATES = 8

Fill = Callable[[Iterator[sympy.Expr]], sympy.Expr]


class Shape(NamedTuple):
    """An expression with a hole for each rational number, written or not: x is 0 + 1*x^1."""

    key: str
    holes: tuple[sympy.Rational, ...]
    fill: Fill


class Place(NamedTuple):
    """Which instance of a pattern a formula is."""

    indices: tuple[int, ...]
    arguments: tuple[sympy.Symbol, ...] = ()


class Pattern(NamedTuple):
    """A formula in INDICES and ARGUMENT, and its instances."""

    formula: sympy.Expr
    places: dict[sympy.Expr, Place]


def size(expression: sympy.Basic) -> int:
    """How many names and numbers are written."""
    if isinstance(expression, sympy.Rational):
        return 1 if expression.is_Integer else 2
    if isinstance(expression, sympy.Mul):
        number, factors = expression.as_coeff_mul()
        return int(abs(number.p) != 1) + int(number.q != 1) + sum(map(size, factors))
    if isinstance(expression, sympy.Pow) and expression.exp == -1:
        return size(expression.base)
    if isinstance(expression, sympy.Pow) and abs(expression.exp) is sympy.S.Half:
        return size(expression.base) + 1
    is_named = expression.is_Atom or expression.is_Function
    return int(is_named) + sum(map(size, expression.args))


def shape(expression: sympy.Expr) -> Shape:
    """The shape of a sum. Formulas that differ only in their numbers have one key."""
    constant, terms = expression.as_coeff_add()
    return _joined("+", constant, list(map(_product, terms)), sympy.Add)


def _product(term: sympy.Expr) -> Shape:
    number, factors = term.as_coeff_mul()
    return _joined("*", number, list(map(_power, factors)), sympy.Mul)


def _joined(sign: str, number: sympy.Rational, parts: list[Shape], join: type) -> Shape:
    parts.sort(key=lambda part: (part.key, part.holes))
    return Shape(
        f"{sign}({','.join(part.key for part in parts)})",
        (number, *(hole for part in parts for hole in part.holes)),
        lambda values: join(next(values), *(part.fill(values) for part in parts)),
    )


def _power(factor: sympy.Expr) -> Shape:
    base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
    if base.is_Rational or base.is_Add or base.is_Mul:
        below = shape(base)
    elif base.is_Function and all(isinstance(part, sympy.Expr) for part in base.args):
        below = _call(base.func, list(map(shape, base.args)))
    else:
        below = Shape(str(base), (), lambda _: base)
    return _call(sympy.Pow, [below, shape(exponent)])


def _call(function: type, parts: list[Shape]) -> Shape:
    return Shape(
        f"{function.__name__}({','.join(part.key for part in parts)})",
        tuple(hole for part in parts for hole in part.holes),
        lambda values: function(*(part.fill(values) for part in parts)),
    )


def patterns(formulas: Sequence[sympy.Expr]) -> list[Pattern]:
    """The patterns among these formulas. Each instance is checked by substitution."""
    alone = {formula.free_symbols.pop() for formula in formulas if len(formula.free_symbols) == 1}
    groups = defaultdict(list)
    for formula in formulas:
        own = tuple(formula.free_symbols) if len(alone) > 1 else ()
        arguments = own if len(own) == 1 else ()
        found = shape(formula.xreplace(dict.fromkeys(arguments, ARGUMENT)))
        groups[found.key].append((formula, arguments, found))
    free, result = list(formulas), []
    for group in sorted(groups.values(), key=len, reverse=True):
        group = [member for member in group if member[0] in free]
        if len(group) > 1 and (pattern := _unified(group, free)):
            free = [formula for formula in free if formula not in pattern.places]
            result.append(pattern)
    return result


def _unified(
    group: Sequence[tuple[sympy.Expr, tuple[sympy.Symbol, ...], Shape]],
    others: Sequence[sympy.Expr],
) -> Pattern | None:
    """The pattern of formulas of one shape, with its instances among the others."""
    arguments, shapes = [own for _, own, _ in group], [found for _, _, found in group]
    columns = list(zip(*(found.holes for found in shapes), strict=True))
    if not (explained := _explained(columns)):
        return None
    laws, indices = explained
    general = shapes[0].fill(iter(laws))
    if len(set(arguments)) == 1:
        general = general.xreplace(dict(zip([ARGUMENT], arguments[0], strict=False)))
        arguments = [() for _ in group]
    rows = [tuple(index[n] for index in indices) for n in range(len(group))]
    places = list(itertools.starmap(Place, zip(rows, arguments, strict=True)))
    if len(indices) == 1:  # At 0 or 1 an instance may lose its shape, as 1^k does.
        places += [Place((j,), own) for j in (1, 0) for own in dict.fromkeys(arguments)]
    found: dict[sympy.Expr, Place] = {}
    for place in places:
        if (formula := instance(general, place)) in others:
            found.setdefault(formula, place)
    return Pattern(general, found) if len(found) > 1 else None


def instance(general: sympy.Expr, place: Place) -> sympy.Expr:
    """One instance of a pattern's formula."""
    values = dict(zip(INDICES, map(sympy.Integer, place.indices), strict=False))
    return general.xreplace(values | dict(zip([ARGUMENT], place.arguments, strict=False)))


def _explained(
    columns: list[tuple[sympy.Rational, ...]],
) -> tuple[list[sympy.Expr], list[list[int]]] | None:
    """Each hole as a formula in as few indices as will do, and the values of those."""
    varying = [column for column in dict.fromkeys(columns) if len(set(column)) > 1]
    counts = {tuple(index) for column in varying for index in _counts(column)}
    candidates = sorted(counts, key=lambda index: (max(index), index))[:_MOST_CANDIDATES]
    for number in range(1, len(INDICES) + 1):
        best = None
        for indices in itertools.combinations(candidates, number):
            laws = {column: _law(column, indices) for column in varying}
            if None not in laws.values():
                cost = sum(map(max, indices)), sum(map(size, laws.values()))
                if best is None or cost < best[0]:
                    best = cost, laws, indices
        if best:
            _, laws, indices = best
            return [laws.get(column, column[0]) for column in columns], list(map(list, indices))
    return None


def gcd(numbers: Sequence[sympy.Rational]) -> sympy.Rational:
    """The largest number of which all these are whole multiples."""
    return sympy.Rational(math.gcd(*(n.p for n in numbers)), math.lcm(*(n.q for n in numbers)))


def _counts(column: Sequence[sympy.Rational]) -> Iterator[list[int]]:
    """Whole numbers from which a hole's values may have come: by a factor, a square or a step."""
    unit = gcd(column)
    if min(column) * max(column) >= 0:
        multiples = [abs(value / unit) for value in column]
        yield list(map(int, multiples))
        if all(sympy.integer_nthroot(value, 2)[1] for value in multiples):
            yield [int(sympy.sqrt(value)) for value in multiples]
    start = min(column, key=abs)
    step = gcd([value - start for value in column])
    if len(set(column)) > 2 and start in (min(column), max(column)) and step != unit:
        yield [int(abs((value - start) / step)) + 1 for value in column]


def _law(column: Sequence[sympy.Rational], indices: Sequence[Sequence[int]]) -> sympy.Expr | None:
    """The hole as a + b*j or b*j^2 in one index. A line through two points shows no pattern."""
    for symbol, index in zip(INDICES, indices, strict=False):
        low, high = index.index(min(index)), index.index(max(index))
        slope = (column[high] - column[low]) / (index[high] - index[low])
        laws = [column[high] * (symbol / index[high]) ** power for power in (1, 2)]
        if len(set(index)) > 2 or abs(slope) == 1:
            laws.append(column[low] + slope * (symbol - index[low]))
        for law in laws:
            pairs = set(zip(index, column, strict=True))
            if all(law.xreplace({symbol: sympy.Integer(j)}) == value for j, value in pairs):
                return law
    return None
