"""Each function that a density may call, as a value or as a logarithm, with its size."""

import itertools
from collections.abc import Callable
from typing import Protocol

import sympy

from lmomforge.derive.numeric.anchors import VARIABLES, Expm1, Log1p, Truncated
from lmomforge.derive.numeric.place import SPECIAL, log_minus, times, weighted
from lmomforge.derive.numeric.rounding import modulus
from lmomforge.derive.numeric.routine import NAN
from lmomforge.derive.numeric.tape import ONE, ZERO, Signed, Tape, where
from lmomforge.derive.tails.regions import POSITIVE, Region
from lmomforge.derive.tails.special import BetaI, GammaP, GammaQ, Normal
from lmomforge.derive.tails.symbols import (
    Exp,
    expm1,
    gamma_sign,
    lgamma_step,
    lgamma_step_size,
    log1p,
)

_Rising = sympy.Function("Rising", positive=True)
"""gamma(y + s)/gamma(y), for positive y and s."""
_FAR = 40
"""exp(-_FAR) is lost beside 1."""
_LIBRARY = 8
"""The error of a special function, in roundings."""
_SLOPES_AT_0 = dict.fromkeys((sympy.sin, sympy.asin, sympy.atan, sympy.asinh, Expm1, Log1p), ONE)
_SLOPES_AT_0[sympy.erf] = 2 / sympy.sqrt(sympy.pi)
_EXACT = (sympy.Max, sympy.Min, sympy.sign, sympy.floor)


class Writer(Protocol):
    """That which writes the arguments."""

    tape: Tape
    region: Region

    @property
    def value(self) -> Callable[[sympy.Expr], sympy.Expr]:
        """A number."""

    @property
    def signed(self) -> Callable[[sympy.Expr], Signed]:
        """Its sign and its logarithm."""


def paired(product: sympy.Expr, region: Region) -> list[sympy.Expr]:
    """The factors, with the gamma functions that may be large and close taken as ratios."""
    sides: dict[int, list[sympy.Expr]] = {1: [], -1: []}
    factors = []
    for factor in product.args:
        base, power = factor.as_base_exp()
        is_gamma = base.func == sympy.gamma and not base.has(*VARIABLES)
        if is_gamma and power in (1, -1) and region.signs(base.args[0]) == POSITIVE:
            sides[int(power)].append(base.args[0])
        else:
            factors.append(factor)
    for power in (1, -1):
        for whole in list(sides[power]):
            others = sides[-power]
            pairs = itertools.combinations(others, 2)
            if pair := next((p for p in pairs if sympy.expand(sum(p) - whole) == 0), None):
                larger, smaller = sympy.Max(*pair), sympy.Min(*pair)
                factors += [_Rising(larger, smaller) ** power, sympy.gamma(smaller) ** -power]
                sides[power].remove(whole)
                sides[-power] = [other for other in others if other not in pair]
                continue
            for other in others:
                step = sympy.expand(whole - other)
                if region.signs(step) == POSITIVE and step.free_symbols < whole.free_symbols:
                    factors.append(_Rising(other, step) ** power)
                    sides[power].remove(whole)
                    others.remove(other)
                    break
    return factors + [sympy.gamma(y) ** power for power in sides for y in sides[power]]


def value(writer: Writer, call: sympy.Expr) -> sympy.Expr | None:
    """The value of a call, unless that comes from its logarithm."""
    tape, kind = writer.tape, call.func
    if kind in _LOGARITHMS or kind in (sympy.exp, sympy.Abs, sympy.hyper, sympy.Ei):
        return None
    if kind == sympy.log:
        return writer.signed(call.args[0]).log
    if kind == sympy.Piecewise:
        *cases, (last, _) = call.args
        found = writer.value(last)
        for formula, condition in reversed(cases):
            found = tape.choice(test(writer, condition), writer.value(formula), found)
        return found
    arguments = [tape.settled(writer.value(part)) for part in call.args]
    y, size = arguments[-1], tape.size(arguments[-1])
    if kind == Truncated:
        return _with_error(tape, arguments[0], 2**53 * y)
    if kind in _EXACT:
        return tape.call(kind(*arguments, evaluate=False), lambda _: ZERO)
    if kind == Expm1:
        return tape.call(expm1(y), lambda _: weighted(y, size))
    if kind == sympy.LambertW:
        return _lambert(writer, call)
    if kind == Log1p:  # Another way serves where the argument is not small.
        return tape.call(where(modulus(y) < 0.75, log1p(y), NAN), lambda _: size / modulus(1 + y))
    if kind == sympy.asinh:
        sign, log = writer.signed(call.args[0])
        near = tape.call(kind(y), lambda _: size / (1 + modulus(y)))
        return tape.choice(modulus(y) > 1e20, tape.scaled(sign, log + sympy.log(2)), near)
    if kind in (sympy.atan, sympy.erf):  # They are flat where y is large.
        return tape.call(kind(y), lambda _: where(modulus(y) < 1e20, size / (1 + y**2), ZERO))
    if kind == sympy.asin:
        return tape.call(kind(y), lambda _: size / sympy.sqrt(modulus(1 - y**2) + 1e-16))
    if kind in (sympy.sin, sympy.cos):
        return tape.call(kind(y), lambda _: size)
    if kind == sympy.zeta and len(arguments) == 1:
        arguments.append(ONE)
    own = SPECIAL["polylog"] if kind == sympy.polylog else kind
    return tape.call(own(*arguments), lambda v: _LIBRARY * modulus(v) * (1 + size))


def test(writer: Writer, condition: sympy.Basic) -> sympy.Basic:
    """A condition on the parameters."""
    if condition.is_Relational:
        return condition.func(*(writer.tape.settled(writer.value(side)) for side in condition.args))
    return (
        condition.func(*(test(writer, part) for part in condition.args))
        if condition.args
        else condition
    )


def _with_error(tape: Tape, number: sympy.Expr, error: sympy.Expr) -> sympy.Expr:
    return number + tape.call(times(0, error), lambda _: error)


def signed(writer: Writer, call: sympy.Expr) -> Signed:
    """The sign and the logarithm of a call."""
    tape, kind = writer.tape, call.func
    if kind == sympy.exp:
        return Signed(ONE, writer.value(call.args[0]))
    if kind == sympy.Abs:
        return Signed(ONE, writer.signed(call.args[0]).log)
    if kind == sympy.Piecewise:
        *cases, (last, _) = call.args
        found = writer.signed(last)
        for formula, condition in reversed(cases):
            found = tape.either(test(writer, condition), writer.signed(formula), found)
        return found
    if kind == Truncated:
        (sign, log), (_, bound) = map(writer.signed, call.args)
        error = tape.name(weighted(tape.settled(bound - log), sympy.Float(2**53)))
        return Signed(sign, _with_error(tape, log, error))
    if kind == sympy.hyper:
        return _hypergeometric(writer, call)
    if kind == sympy.Ei:
        return _exponential_integral(writer, call.args[0])
    if kind in _LOGARITHMS:
        return _LOGARITHMS[kind](writer, *call.args)
    if kind == Expm1:
        y = tape.settled(writer.value(call.args[0]))
        tail = tape.call(log_minus(y), lambda own: weighted(-modulus(y) - own, tape.size(y)))
        is_rising = sympy.Gt(tape.name(writer.signed(call.args[0]).sign), 0)
        found = Signed(ONE, tape.choice(is_rising, y, ZERO) + tail)
    else:
        found = tape.log(value(writer, call))
    if kind not in _SLOPES_AT_0:
        return found
    sign, log = writer.signed(call.args[0])
    is_small = sympy.Lt(tape.settled(log), -_FAR)
    log = tape.choice(is_small, log + sympy.log(_SLOPES_AT_0[kind]), found.log)
    return Signed(tape.name(where(is_small, sign, found.sign)) if kind == sympy.sin else sign, log)


def _both(writer: Writer, y: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
    """|y|, its logarithm, and its relative size."""
    tape = writer.tape
    sign, log = writer.signed(y)
    plain, log = tape.settled(writer.value(y)), tape.settled(log)
    return plain if sign == 1 else tape.name(modulus(plain)), log, tape.size(log) + _LIBRARY


def _probability(tape: Tape, call: sympy.Expr, error: sympy.Expr) -> Signed:
    """Near 1, the logarithm of a probability keeps the digits of its complement."""
    return Signed(ONE, tape.call(call, lambda v: times(sympy.Min(1, 2 * modulus(v)), error)))


def _normal(writer: Writer, argument: sympy.Expr) -> Signed:
    tape = writer.tape
    if writer.signed(argument).sign == -1:  # The exponential may cancel with another.
        rest = _scaled(writer, "log_erfcx", [], -argument / sympy.sqrt(2))
        return Signed(ONE, rest - writer.value(argument**2 / 2) - sympy.log(2))
    y = tape.settled(writer.value(argument))
    return _probability(tape, SPECIAL["log_ndtr"](y), (1 + modulus(y)) * (tape.size(y) + 1))


def _incomplete_gamma(name: str) -> Callable[..., Signed]:
    def written(writer: Writer, shape: sympy.Expr, argument: sympy.Expr) -> Signed:
        a, (y, log, size) = writer.tape.settled(writer.value(shape)), _both(writer, argument)
        slope = 1 + sympy.sqrt(modulus(a)) + modulus(y - a)
        return _probability(writer.tape, SPECIAL[name](a, y, log), slope * size)

    return written


def _incomplete_beta(writer: Writer, *parts: sympy.Expr) -> Signed:
    a, b = (writer.tape.settled(writer.value(shape)) for shape in parts[:2])
    (_, log_y, size_y), (_, log_v, size_v) = (_both(writer, y) for y in (parts[2], 1 - parts[2]))
    slope = 1 + sympy.sqrt(modulus(sympy.Min(a, b))) + modulus(a * Exp(log_v) - b * Exp(log_y))
    size = slope * where(sympy.Lt(log_y, log_v, evaluate=False), size_y, size_v)
    return _probability(writer.tape, SPECIAL["log_beta_i"](a, b, log_y, log_v), size)


def _scaled(writer: Writer, name: str, orders: list[sympy.Expr], y: sympy.Expr) -> sympy.Expr:
    """The logarithm of a function over its exponential. What is left changes as a power does."""
    tape, (plain, log, size) = writer.tape, _both(writer, y)
    orders = [tape.settled(writer.value(order)) for order in orders]
    power = sympy.Add(1, *map(modulus, orders))
    # At y = 0 the size of the logarithm is infinite, and counts only if the function feels it.
    size = tape.name(where(log > -sympy.Float("1e300"), size, _LIBRARY))
    return tape.call(SPECIAL[name](*orders, plain, log), lambda _: power * size)


def _bessel_i(writer: Writer, order: sympy.Expr, y: sympy.Expr) -> Signed:
    sign = writer.signed(y).sign
    size = writer.value(y * sign) if sign.is_number else _absolute(writer, y)
    return Signed(sign if order.is_odd else ONE, _scaled(writer, "log_bessel_i", [order], y) + size)


def _absolute(writer: Writer, y: sympy.Expr) -> sympy.Expr:
    plain = writer.tape.settled(writer.value(y))
    return writer.tape.choice(plain < 0, -plain, plain)


def _decaying(name: str) -> Callable[..., Signed]:
    return lambda writer, n, y: Signed(ONE, _scaled(writer, name, [n], y) - writer.value(y))


def _gamma(writer: Writer, argument: sympy.Expr) -> Signed:
    tape = writer.tape
    y = tape.settled(writer.value(argument))
    slope = modulus(sympy.log(modulus(y), evaluate=False)) + 1 / modulus(y)
    log = tape.call(sympy.loggamma(y, evaluate=False), lambda _: 1 + slope * tape.size(y))
    return Signed(ONE if argument.is_positive else tape.name(gamma_sign(y)), log)


def _rising(writer: Writer, start: sympy.Expr, length: sympy.Expr) -> Signed:
    tape = writer.tape
    y, s = (tape.settled(writer.value(part)) for part in (start, length))
    step = tape.call(lgamma_step(y, s), lambda _: lgamma_step_size(y, s))
    return Signed(ONE, step + tape.scaled(s, writer.signed(start).log))


def _exponential_integral(writer: Writer, argument: sympy.Expr) -> Signed:
    tape, (y, log, size) = writer.tape, _both(writer, argument)
    ahead = tape.log(
        tape.call(SPECIAL["scaled_ei"](y, log), lambda v: (modulus(v) + 1 / (1 + y)) * size)
    )
    is_ahead = sympy.Gt(tape.name(writer.signed(argument).sign), 0)
    log = tape.choice(is_ahead, ahead.log, _scaled(writer, "log_expint", [ONE], argument))
    return Signed(tape.name(where(is_ahead, ahead.sign, -ONE)), log + writer.value(argument))


def _lambert(writer: Writer, call: sympy.Expr) -> sympy.Expr:
    tape, (_, log, size) = writer.tape, _both(writer, call.args[0])
    own = SPECIAL["lambert_w"](tape.settled(writer.value(call.args[0])), log)
    own = SPECIAL["lambert_w_lower"](log) if len(call.args) == 2 else own
    return tape.call(own, lambda w: modulus(w) * size / (modulus(1 + w) + 1e-8))


def _hypergeometric(writer: Writer, call: sympy.Expr) -> Signed:
    tape, (above, below, y) = writer.tape, call.args
    sign, shape = writer.signed(y).sign, (len(above), len(below))
    if shape == (0, 1) and sign == 1:
        (b,) = below
        return writer.signed(
            sympy.gamma(b) * y ** ((1 - b) / 2) * sympy.besseli(b - 1, 2 * sympy.sqrt(y))
        )
    if shape == (1, 1):
        (a,), (b,) = above, below
        ahead = _scaled(writer, "log_hyp1f1", [a, b], y) + writer.value(y)
        if sign == 1:
            return Signed(ONE, ahead)
        behind = _scaled(writer, "log_hyp1f1", [b - a, b], y)  # by Kummer's transformation
        return Signed(ONE, tape.choice(sympy.Gt(tape.name(sign), 0), ahead, behind))
    orders = [tape.settled(writer.value(order)) for order in (*above, *below)]
    plain, power = tape.settled(writer.value(y)), sympy.Add(1, *map(modulus, orders))
    if shape == (2, 1):
        _, log, size = _both(writer, 1 - y)
        # Digits are lost where 1 - y or its inverse is near 1e-12, between two methods.
        size += weighted(-modulus(modulus(log) - 27.6), sympy.Float(1e8))
        return Signed(
            ONE, tape.call(SPECIAL["log_hyp2f1"](*orders, plain, log), lambda _: power * size)
        )
    series = SPECIAL["hyper_series"](len(above), *orders, plain)
    return tape.log(tape.call(series, lambda v: modulus(v) * power * (_LIBRARY + tape.size(plain))))


_LOGARITHMS: dict[object, Callable[..., Signed]] = {
    Normal: _normal,
    GammaP: _incomplete_gamma("log_gamma_p"),
    GammaQ: _incomplete_gamma("log_gamma_q"),
    BetaI: _incomplete_beta,
    sympy.besseli: _bessel_i,
    sympy.besselk: _decaying("log_bessel_k"),
    sympy.expint: _decaying("log_expint"),
    sympy.gamma: _gamma,
    _Rising: _rising,
}
