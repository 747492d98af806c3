"""Showing that an expression in whole numbers from 0 up, and in real variables, is 0 for them all.

Gamma functions, powers and signs are shifted to a few of each, which then stand as unknowns in an
identity of rational functions. That holds wherever no gamma is at a pole. A real variable in the
argument keeps it clear for almost all values, and the rest follow by continuity. Any other
argument must be shown to be positive, or no whole number.
"""

import itertools
from collections.abc import Iterable, Mapping

import sympy
from sympy import Expr

Ranges = Mapping[sympy.Symbol, Expr]
"""The last value of each index of a sum. Each starts at 0."""

_MOST_SHIFT = 60
_MOST_SIGNS = 5


class DoubtError(Exception):
    """A step may fail for the least values of the whole numbers in an expression."""

    def __init__(self, expression: sympy.Basic) -> None:
        super().__init__(expression)
        self.expression = expression


def is_positive(value: Expr, ranges: Ranges) -> bool:
    """Whether that can be seen, for every value of the indices."""
    for index, last in reversed(list(ranges.items())):
        if value.has(index):
            ends = (value.xreplace({index: end}) for end in (sympy.S.Zero, last))
            return (
                not value.diff(index).has(index)
                and value.is_polynomial(index) is True
                and all(is_positive(end, ranges) for end in ends)
            )
    return bool(sympy.expand(value).is_positive)


def is_zero(rational: Expr) -> bool:
    """Whether an expression with no functions in it cancels."""
    if rational.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) or _is_plainly_not_zero(rational):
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


def vanishes(expression: Expr, ranges: Ranges) -> bool:
    """Whether it is shown to be 0. Raises DoubtError if small cases must be set apart."""
    form = _Form(ranges)
    rational = form.of(expression)
    if len(form.signs) > _MOST_SIGNS:
        return False
    choices = itertools.product((sympy.S.One, -sympy.S.One), repeat=len(form.signs))
    signs = form.signs.values()
    return all(is_zero(rational.xreplace(dict(zip(signs, c, strict=True)))) for c in choices)


def _reals(expression: Expr) -> set[sympy.Symbol]:
    return {symbol for symbol in expression.free_symbols if not symbol.is_integer}


def _moving(value: Expr) -> set[sympy.Symbol]:
    """The real variables that move a value, whatever the whole numbers in it are."""
    if not value.is_rational_function():
        return set()
    slopes = {symbol: sympy.factor(value.diff(symbol)) for symbol in _reals(value)}
    return {symbol for symbol, slope in slopes.items() if _is_never_all_zero(slope)}


def _is_never_all_zero(product: Expr) -> bool:
    """Whether no choice of the whole numbers makes it 0 for all values of the real variables."""
    above = sympy.numer(product)
    if not (reals := _reals(above)):
        return bool(above.is_nonzero)
    return any(c.is_nonzero for c in sympy.Poly(above, *reals).coeffs())


class _Form:
    def __init__(self, ranges: Ranges) -> None:
        self.ranges = ranges
        self.signs: dict[Expr, sympy.Dummy] = {}
        self._unknowns: dict[object, sympy.Dummy] = {}

    def of(self, node: Expr) -> Expr:
        if not node.args or not isinstance(node, Expr):
            return node
        if node.is_Add or node.is_Mul:
            return node.func(*map(self.of, node.args))
        if node.is_Pow or isinstance(node, sympy.exp):
            return self._power(*node.as_base_exp())
        match node:
            case sympy.gamma():
                return self._gamma(node.args[0])
            case sympy.factorial():
                return self._gamma(node.args[0] + 1)
            case sympy.rf():
                return self._rising(*node.args)
            case sympy.binomial():
                top, count = node.args
                return self._rising(top - count + 1, count) / self._gamma(count + 1)
            case sympy.harmonic() if len(node.args) == 1:
                return self._polygamma(sympy.S.Zero, node.args[0] + 1) + sympy.EulerGamma
            case sympy.polygamma() if node.args[0].is_Integer and node.args[0] >= 0:
                return self._polygamma(*node.args)
        return self._unknown((node.func, *map(_expanded, node.args)))

    def _unknown(self, key: object) -> Expr:
        return self._unknowns.setdefault(key, sympy.Dummy())

    def _off_poles(self, y: Expr) -> Expr:
        y = sympy.expand(y)
        if not (y.is_integer is False or is_positive(y, self.ranges) or _moving(y)):
            raise DoubtError(y)
        return y

    def _gamma(self, y: Expr) -> Expr:
        y = self._off_poles(y)
        whole, rest = _parted(y)
        number, varying = rest.as_coeff_Add()
        if varying:
            is_reflected = varying.could_extract_minus_sign()
        elif 2 * (number % 1) == 1:
            is_reflected = whole.could_extract_minus_sign()
        else:
            is_reflected = 2 * (number % 1) > 1
        if not is_reflected:
            return self._shifted_gamma(y)
        sine = self._sign(whole + number // 1) * self.of(sympy.sin(sympy.pi * (rest - number // 1)))
        return sympy.pi / (sine * self._shifted_gamma(1 - y))

    def _shifted_gamma(self, y: Expr) -> Expr:
        start, steps = _start_of(y)
        if start == 0:
            return sympy.gamma(y)
        lowest = sympy.gamma(start) if 2 * start == 1 else self._unknown((sympy.gamma, start))
        return lowest * self.of(sympy.rf(start, steps))

    def _polygamma(self, order: Expr, y: Expr) -> Expr:
        start, steps = _start_of(self._off_poles(y))
        places = range(steps) if steps > 0 else range(steps, 0)
        if start == 0:
            return sympy.polygamma(order, y)
        passed = sympy.Add(*(self.of(start + i) ** -(order + 1) for i in places))
        rise = sympy.sign(steps) * (-1) ** order * sympy.factorial(order) * passed
        return self._unknown((sympy.polygamma, order, start)) + rise

    def _rising(self, start: Expr, count: Expr) -> Expr:
        start, count = sympy.expand(start), sympy.expand(count)
        if start.is_Integer and start <= 0 and count.is_integer:
            if is_positive(count + start, self.ranges):
                return sympy.S.Zero
            raise DoubtError(count)
        # Where two poles meet, the value is the limit with the count held.
        is_limit = count.is_integer or _moving(start) - count.free_symbols
        if not (is_limit or is_positive(start, self.ranges)):
            raise DoubtError(start)
        return self._gamma(start + count) / self._gamma(start)

    def _power(self, base: Expr, exponent: Expr) -> Expr:
        if exponent.is_Integer:
            return self.of(base) ** exponent
        if exponent.is_Rational and base.is_number and not base.has(sympy.Function):
            return base**exponent
        base = sympy.expand(base)
        is_negative = is_positive(-base, self.ranges)
        if not (is_negative or is_positive(base, self.ranges) or _reals(base)):
            raise DoubtError(base)
        powers = []
        for term in sympy.Add.make_args(sympy.expand(exponent)):
            number, rest = term.as_coeff_Mul()
            if term.is_Integer:
                powers.append(self.of(base) ** term)
            elif term.is_integer and is_negative:
                powers.append(self._sign(term) * self.of((-base) ** term))
            elif term.is_Rational:
                root = self._unknown((sympy.Pow, base, term % 1))
                powers.append(root * self.of(base) ** (term // 1))
            else:
                powers.append(self._unknown((sympy.Pow, base, rest / number.q)) ** number.p)
        return sympy.Mul(*powers)

    def _sign(self, whole: Expr) -> Expr:
        """(-1)^whole."""
        signs = []
        for term in sympy.Add.make_args(whole):
            number, rest = term.as_coeff_Mul()
            if not number.is_Integer:
                number, rest = sympy.S.One, term
            if number % 2:
                signs.append(-1 if rest == 1 else self.signs.setdefault(rest, sympy.Dummy()))
        return sympy.Mul(*signs)


def _expanded(part: sympy.Basic) -> sympy.Basic:
    return sympy.expand_mul(part) if isinstance(part, Expr) else part


def _parted(y: Expr) -> tuple[Expr, Expr]:
    """The terms that are whole and vary, and the others."""
    terms: Iterable[Expr] = sympy.Add.make_args(y)
    whole = sympy.Add(*(term for term in terms if term.is_integer and not term.is_number))
    return whole, y - whole


def _start_of(y: Expr) -> tuple[Expr, int]:
    """y less the whole part of its constant, and that part."""
    steps = int(y.as_coeff_Add()[0] // 1)
    return (y - steps, steps) if abs(steps) <= _MOST_SHIFT else (y, 0)
