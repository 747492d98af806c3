"""Rewriting a function of a level so that it keeps its digits in both tails, whatever the family.

Every power becomes an exponential. Then exp(y) - 1 is y exprel(y), and log(1 + w) is w log1prel(w),
so that a parameter which divides either of them cancels, and the form holds where it is 0.
"""

import itertools
from collections import defaultdict

import sympy

from lmomforge.derive.declare.log_gamma import LogGammaLogDensity, LogGammaQuantile
from lmomforge.derive.declare.variables import u
from lmomforge.derive.tails.symbols import (
    VARYING,
    Exp,
    base,
    complement,
    expm1,
    exprel,
    log1mexp,
    log1p,
    log1prel,
    log_exprel,
    log_softplus,
    log_u,
    log_v,
    loggamma_logpdf,
    loggamma_quantile,
    loglog1mexp,
    loglog_u,
    loglog_v,
    sinc,
    softplus,
    value,
)

_LOGLOGS = {log_u: loglog_u, log_v: loglog_v}
_TANGENT = sympy.tan(sympy.pi * (u - sympy.S.Half))
_AS_QUOTIENTS = {
    sympy.tan: lambda y: sympy.sin(y) / sympy.cos(y),
    sympy.cot: lambda y: sympy.cos(y) / sympy.sin(y),
}


def stable(
    node: sympy.Expr, variable: sympy.Symbol, side: int = 0, inner: bool = False
) -> sympy.Expr:
    """Rewrite from the leaves up, for one side of the median.

    A node is `inner` below a sum or a logarithm, where its distance from 1 may be what matters.
    """
    if node == value or not node.has(variable, value):
        return node
    if node == variable:
        return Exp(log_u) if variable == u else base
    if node.is_Add and variable == u and (v := _in_v(node)) is not None:
        return v
    if node.is_Add and (angle := _hyperbolic(node, variable)) is not None:
        return stable(angle, variable, side, inner)
    if node in (_TANGENT, -_TANGENT):
        # The cosine is the sine of pi times the smaller of u and v.
        nearer = log_v if side else log_u
        sine = sympy.sin(sympy.pi * sympy.tanh(base / 2) / 2)
        return node / _TANGENT * sine / (sympy.pi * sinc(Exp(nearer))) * Exp(-nearer)
    if node.func in (sympy.sin, sympy.cos, *_AS_QUOTIENTS) and (wave := _wave(node, side)):
        return wave
    if isinstance(node, LogGammaQuantile):
        shape, level = node.args
        tails = (sympy.expand(level), sympy.expand(1 - level))
        return loggamma_quantile(shape, *(log(stable(p, variable, side, True)) for p in tails))
    if node.func == complement:
        return Exp(log_v)
    if node.func == expm1:
        return _difference(
            [Exp(stable(node.args[0], variable, side, True)), sympy.S.NegativeOne], inner
        )
    if node.func == log1p:
        return _log1p(stable(node.args[0], variable, side, True))
    deeper = inner or node.is_Add or isinstance(node, sympy.log) or _is_power_below_one(node)
    parts = [stable(part, variable, side, deeper) for part in node.args]
    # In an inverse, 1 + w is left for log1p, since the digits of a small w are a tail's.
    if node.is_Add and not (node.has(value) and 1 in parts):
        return _difference(parts, inner)
    if node.is_Pow and not node.exp.is_Integer:
        return Exp(parts[1] * log(parts[0]))
    return _applied(node, parts)


def _is_power_below_one(node: sympy.Expr) -> bool:
    """Whether this is (1 - w)^a, which is exactly 1 where w vanishes only if log1p is used."""
    if not node.is_Pow or node.exp.is_Integer:
        return False
    constant, rest = node.base.as_coeff_Add()
    return bool(constant == 1 and not rest.is_Add and rest.could_extract_minus_sign())


def _applied(node: sympy.Expr, parts: list[sympy.Expr]) -> sympy.Expr:
    y = parts[-1]
    match type(node):
        case sympy.Mul:
            # So that 1 - q cancels against 1/(q - 1).
            size, rest = sympy.Mul(*parts).as_independent(*VARYING, as_Add=False)
            return (sympy.factor(size) if size.has(sympy.Add) else size) * rest
        case sympy.exp:
            return Exp(y)
        case sympy.log:
            return log(y)
        case sympy.sinh:
            return y * Exp(abs(y) + log_exprel(-2 * abs(y)))
        case sympy.cosh:
            return Exp(abs(y) + softplus(-2 * abs(y))) / 2
    return (loggamma_logpdf if isinstance(node, LogGammaLogDensity) else node.func)(*parts)


def _in_v(node: sympy.Expr) -> sympy.Expr | None:
    """A polynomial that vanishes at u = 1, with that factor taken out."""
    if (polynomial := node.as_poly(u)) is None or polynomial.degree() > 20:
        return None
    quotient, remainder = polynomial.div(sympy.Poly(1 - u, u))
    return None if remainder.as_expr() != 0 else stable(quotient.as_expr(), u) * Exp(log_v)


def _hyperbolic(node: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr | None:
    """y + sqrt(y^2 + c) is sqrt(c) exp(asinh(y/sqrt(c))), which does not cancel for y < 0."""
    if len(node.args) != 2:
        return None
    for term in node.args:
        y = node - term
        if term.as_coeff_Mul()[0] > 0 and (root := term.as_coeff_Mul()[1]).is_Pow:
            c = sympy.expand(term**2 - y**2) if root.exp == sympy.S.Half else variable
            if not c.has(variable, value) and c.is_positive and y.has(variable, value):
                return sympy.sqrt(c) * sympy.exp(sympy.asinh(y / sympy.sqrt(c)))
    return None


def _wave(node: sympy.Expr, side: int) -> sympy.Expr | None:
    """A trigonometric function of a line in u, from the nearer end, where it may vanish."""
    line = node.args[0].as_poly(u)
    if line is None or line.degree() != 1:
        return None
    tail, level = sympy.Dummy(positive=True), Exp(log_v if side else log_u)
    angle = sympy.expand(line.as_expr(1 - tail if side else tail))
    waves = _AS_QUOTIENTS.get(node.func, node.func)(angle)
    small = {
        call: call.args[0] * sinc(call.args[0] / sympy.pi)
        for call in waves.atoms(sympy.sin)
        if (turns := call.args[0] / (sympy.pi * tail)).is_number and abs(turns) <= 1
    }
    for call in waves.atoms(sympy.cos):  # In this form it is known to be positive.
        if (turns := call.args[0] / (sympy.pi * tail)).is_number and abs(turns) <= 0.5:
            small[call] = sinc(2 * turns * tail) / sinc(turns * tail)
    return waves.xreplace(small).xreplace({tail: level})


def _difference(terms: list[sympy.Expr], inner: bool) -> sympy.Expr:
    """c exp(a + y) - c exp(a) is c exp(a) y exprel(y)."""
    pairs = [split(term) for term in terms]
    for i, j in itertools.permutations(range(len(terms)), 2):
        (first, low), (second, high) = pairs[i], pairs[j]
        powers = terms[j].has(Exp) and (low == 0 or not (terms[i] + terms[j]).has(exprel))
        if powers and high not in (0, low) and first == -second and not first.has(*VARYING):
            power = collected(high - low)
            rate, y = sympy.factor_terms(power).as_independent(*VARYING, as_Add=False)
            if inner and (power.is_negative or power.is_positive):
                size = power if power.is_positive else -power
                sign, top = (1, high) if power.is_positive else (-1, low)
                joined = sign * second * Exp(top + log1mexp(-size, log(size)))
            elif low:
                joined = second * rate * y * Exp(sympy.Max(low, high)) * exprel(-abs(power))
            else:
                joined = sympy.Mul(second, rate, y, exprel(power))
            others = [term for index, term in enumerate(terms) if index not in (i, j)]
            return joined + _difference(others, inner)
    return sympy.Add(*terms)


def log(node: sympy.Expr) -> sympy.Expr:
    """The logarithm of something that is positive, though its factors may not be."""
    logs, rest = [], sympy.S.One
    for part in sympy.Mul.make_args(node):
        root, power = part.as_base_exp()
        if root in _LOGLOGS or root.func == log1mexp:
            logs.append(power * (_LOGLOGS.get(root) or loglog1mexp(*root.args)))
            rest *= (-1) ** power
        elif root.func == Exp:
            logs.append(power * root.args[0])
        elif root.func == exprel:
            # Taking out the growth lets it cancel exactly against other terms.
            (y,) = root.args
            logs.append(power * (y + log_exprel(-y) if y.is_positive else log_exprel(y)))
        elif root.func == softplus:
            logs.append(power * log_softplus(*root.args))
        elif root.is_positive and not root.is_Add:
            logs.append(power * sympy.log(root))
        elif part != node and root.is_Add and (root.is_positive or root.is_negative):
            sign = 1 if root.is_positive else -1
            logs.append(power * log(sign * root))
            rest *= sign**power
        else:
            rest *= part
    return sympy.Add(*logs, _log_of_sum(rest) if rest.is_Add else sympy.log(rest))


def _log_of_sum(node: sympy.Expr) -> sympy.Expr:
    constant, w = node.as_independent(*VARYING, as_Add=True)
    if w == 0:
        return sympy.log(node)
    if not constant.is_positive:
        factor, exponent = split(node)
        return sympy.log(factor) + exponent
    return sympy.log(constant) + _log1p(w / constant)


def _log1p(w: sympy.Expr) -> sympy.Expr:
    return softplus(log(w)) if w.is_positive else w * log1prel(w)


def split(node: sympy.Expr, zeros: bool = False) -> tuple[sympy.Expr, sympy.Expr]:
    """(factor, exponent), with all that can overflow or underflow in the exponent.

    With `zeros`, a term that a parameter switches off cannot set the exponent of a sum.
    """
    if node.is_Add:
        pairs = [split(term, zeros) for term in node.args]
        if len({exponent for _, exponent in pairs}) == 1:
            return sympy.Add(*(factor for factor, _ in pairs)), pairs[0][1]
        if zeros:
            pairs = [(factor, _unless_zero(factor, exponent)) for factor, exponent in pairs]
        top = sympy.Max(*(exponent for _, exponent in pairs), evaluate=False)
        return sympy.Add(*(factor * Exp(exponent - top) for factor, exponent in pairs)), top
    factor, exponent = sympy.S.One, sympy.S.Zero
    for part in sympy.Mul.make_args(node):
        root, power = part.as_base_exp()
        if root in _LOGLOGS or root.func == log1mexp:
            factor, exponent = factor * (-1) ** power, exponent + power * log(-root)
        elif root.func in (Exp, exprel, softplus):
            exponent += power * log(root)
        elif root.is_Add:
            inner = split(root, zeros)
            factor, exponent = factor * inner[0] ** power, exponent + power * inner[1]
        else:
            factor *= part
    return factor, collected(exponent)


def _unless_zero(factor: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    coefficient = factor.as_independent(*VARYING, as_Add=False)[0]
    if coefficient.is_nonzero:
        return exponent
    return sympy.Piecewise((exponent, abs(coefficient) > 0), (sympy.Float("-1e300"), True))


def collected(exponent: sympy.Expr) -> sympy.Expr:
    """One coefficient for each varying term, so that large terms cancel before they are rounded."""
    coefficients: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    pending = [(sympy.S.One, exponent)]
    while pending:
        outer, node = pending.pop()
        for term in sympy.Add.make_args(node):
            coefficient, kernel = term.as_independent(*VARYING, as_Add=False)
            if kernel.is_Add:
                pending.append((outer * coefficient, kernel))
            else:
                coefficients[kernel] += outer * coefficient
    return sympy.Add(*(sympy.factor(c) * kernel for kernel, c in coefficients.items()))


def sign_of(node: sympy.Expr, variable: sympy.Symbol) -> int:
    """1 or -1 if the rewritten form shows that a function keeps that sign, and otherwise 0."""
    forms = [stable(node, variable, side) for side in (0, 1)]
    return all(f.is_positive for f in forms) - all(f.is_negative for f in forms)
