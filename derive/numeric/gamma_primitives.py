"""The quantile, density and logit of the log-gamma variable in doubles, for every shape and tail.

Near q = 0 the incomplete gamma function's argument cannot hold the digits that matter, so a series
in q takes over. Beyond a probability of 1e-300, a continued fraction does.
"""

import sympy

from lmomforge.derive.numeric.primitives import stirling_series
from lmomforge.derive.numeric.rounding import fold_constants
from lmomforge.derive.numeric.routine import NAN, Assign, Branch, Output, Routine
from lmomforge.derive.tails import symbols
from lmomforge.derive.tails.symbols import Exp, expm1

normal_quantile = sympy.Function("ndtri_exp", real=True)
"""The standard normal quantile at exp(y)."""
gamma_lower_quantile = sympy.Function("gammaincinv", positive=True)
gamma_upper_quantile = sympy.Function("gammainccinv", positive=True)
gamma_below = sympy.Function("gammainc", positive=True)
gamma_above = sympy.Function("gammaincc", positive=True)
loggamma_logit = sympy.Function("loggamma_logit", real=True)
exprel2 = sympy.Function("exprel2", positive=True)
_logpdf = sympy.Function("loggamma_logpdf", real=True)
_series = sympy.Function("loggamma_series", real=True)
_far_step = sympy.Function("loggamma_far_step", real=True)

_SMALL_SHAPE = sympy.Rational(1, 16)
_SERIES_REACH = sympy.Rational(1, 2)
_ORDER = 19
_LEAST_LOG = -690
_FRACTION_TERMS = 7
_FAR_STEPS = 5
_SERIES_STEPS = 3
_LEAST_TAIL = sympy.Float("1e-30")
"""Beyond this the incomplete gamma functions lose digits to the rounding of their argument."""

q, t, y, z, log_u, log_v = sympy.symbols("q t y z log_u log_v", real=True)
_a, _total = sympy.symbols("a total", real=True)


def routines() -> tuple[Routine, ...]:
    """Each calls only those before it."""
    parts = (_exprel2_routine(), _density(), _series_routine(), _far_routine())
    return (*parts, _quantile(), _logit())


def _where(test: sympy.Basic, chosen: sympy.Expr, otherwise: sympy.Expr) -> sympy.Expr:
    return sympy.Piecewise((chosen, test), (otherwise, True), evaluate=False)


def _horner(coefficients: list[sympy.Expr], variable: sympy.Expr) -> sympy.Expr:
    total = sympy.S.Zero
    for coefficient in reversed(coefficients):
        total = total * variable + coefficient
    return total


def _horner_lines(name: sympy.Symbol, coefficients: list[sympy.Expr]) -> list[Assign]:
    """A polynomial in y, two coefficients to a line."""
    pairs = [[c.evalf(30) for c in coefficients[i : i + 2]] for i in range(0, len(coefficients), 2)]
    first, *rest = reversed(pairs)
    return [Assign(name, _horner(part, y)) for part in (first, *([*pair, name] for pair in rest))]


def _exprel2_routine() -> Routine:
    series = _horner_lines(_total, [1 / sympy.factorial(n + 2) for n in range(14)])
    value = _where(abs(y) < sympy.S.Half, _total, (expm1(y) - y) / y**2)
    return Routine("exprel2", (y,), "(exp(y) - 1 - y)/y**2.", (*series, Output((value,))))


def _density() -> Routine:
    root = sympy.log(2 * sympy.pi) / 2
    plain = sympy.loggamma(_a) - (_a - sympy.S.Half) * sympy.log(_a) + _a
    stirling = root + q**2 * _horner(stirling_series(), q**4)
    constant = _where(_a < 10, plain, fold_constants(stirling))
    return Routine(
        "loggamma_logpdf",
        (q, t),
        "The log density of log(Y*q**2)/q, for Y a gamma variable of shape 1/q**2.",
        (Assign(_a, 1 / q**2), Output((-(t**2) * exprel2(q * t) - constant,))),
    )


def series_in_q(order: int) -> list[sympy.Poly]:
    """Polynomials p_k(z) such that the quantile T at the level Phi(z) is the sum of p_k q^k.

    The density gives T'' = T' (T' W - z), with W = (exp(q T) - 1)/q. At each order that leaves
    p'' - z p' - p equal to a known polynomial, and just one polynomial solves this.
    """
    zero, line = (sympy.Poly(value, z, domain=sympy.QQ) for value in (0, z))
    terms, slopes, growth, squares = [line], [zero + 1], [zero + 1, line], [zero + 1]
    for k in range(1, order + 1):
        # growth[n] is the coefficient of q^n in exp(q T). Both lists lack p_k's part as yet.
        growth.append(sum((terms[i] * growth[k - i] * (i + 1) for i in range(k)), zero))
        growth[-1] = growth[-1].quo_ground(k + 1)
        squares.append(sum((slopes[i] * slopes[k - i] for i in range(1, k)), zero))
        known = sum((squares[i] * growth[k + 1 - i] for i in range(k + 1)), zero)
        found = [0] * (k + 4)
        for n in range(k + 1, -1, -1):
            found[n] = ((n + 2) * (n + 1) * found[n + 2] - known.nth(n)) / (n + 1)
        terms.append(sympy.Poly(found[::-1], z, domain=sympy.QQ))
        slopes.append(terms[-1].diff())
        growth[-1] += terms[-1]
        squares[-1] += 2 * slopes[-1]
    return terms


def _series_routine() -> Routine:
    terms, lines, part = series_in_q(_ORDER), list[Assign](), sympy.Symbol("part", real=True)
    # q^k z^(k + 1 - 2j) is q^(2j - 1) y^(k + 1 - 2j), with y = q z.
    for j in range(_ORDER // 2, 0, -1):
        row = [terms[n + 2 * j - 1].nth(n) for n in range(_ORDER + 2 - 2 * j)]
        size = _SMALL_SHAPE ** (2 * j - 1)
        while row and abs(row[-1]) * size * _SERIES_REACH ** (len(row) - 1) < 1e-18:
            row.pop()
        if row:
            earlier = _total * q**2 if lines else 0
            lines += [*_horner_lines(part, row), Assign(_total, part + earlier)]
    lines += _horner_lines(part, [p.nth(k + 1) for k, p in enumerate(terms)])
    return Routine(
        "loggamma_series",
        (q, z),
        "Its quantile at the level Phi(z), for small q and q*z.",
        (Assign(y, q * z), *lines, Output((z * part + q * _total,))),
    )


def _far_routine() -> Routine:
    g, lower, upper, miss, log_p = sympy.symbols("g lower upper miss log_p", real=True)
    # The even parts of the continued fractions of the two incomplete gamma functions.
    below = above = sympy.S.Zero
    for n in range(_FRACTION_TERMS, 0, -1):
        below = n * g / (_a - g + n + below)
        above = n * (_a - n) / (g - _a + 2 * n + 1 + above)
    step = _where(y < 0, -miss / lower, sympy.log(1 + miss / upper))
    return Routine(
        "loggamma_far_step",
        (q, y, log_p),
        "Newton's step on y = q*T towards a tail of exp(log_p), which is far out.",
        (
            Assign(_a, 1 / q**2),
            Assign(g, _a * Exp(y)),
            Assign(lower, _a - g + below, "The density of y over each tail."),
            Assign(upper, g - _a + 1 + above),
            Assign(
                miss,
                _logpdf(q, y / q) - sympy.log(abs(q) * _where(y < 0, lower, upper)) - log_p,
            ),
            Output((y + step,)),
        ),
    )


def _quantile() -> Routine:
    low, high, tiny, far, near = sympy.symbols("low high tiny far near", real=True)
    least, depth, root, wanted, series = sympy.symbols("least depth root wanted series", real=True)
    # Over arrays both are evaluated, and each is quick at 0.
    found = _where(
        low < high,
        gamma_lower_quantile(_a, _where(low < high, wanted, sympy.S.Zero)),
        gamma_upper_quantile(_a, _where(low < high, sympy.S.Zero, wanted)),
    )
    start = _where(
        low < high,
        -sympy.Max(root, depth + 1 - Exp(-root)),
        sympy.log(1 + depth + sympy.log(1 + depth + root)),
    )
    chosen = _where(tiny < -40, tiny - sympy.log(_a), _where(least < _LEAST_LOG, far, near))
    small = sympy.Max(abs(q) / _SMALL_SHAPE, abs(q * z) / _SERIES_REACH) < 1
    small |= abs(q) <= 0  # where q*z may be 0 times infinity
    # At the levels 0 and 1 the start is right already, and a step would make it NaN.
    is_far = (least < _LEAST_LOG) & (1 / least < 0)
    return Routine(
        "loggamma_quantile",
        (q, log_u, log_v),
        "Its quantile at the level u = 1 - v.",
        (
            Assign(z, normal_quantile(sympy.Min(log_u, log_v)) * _where(log_u < log_v, 1, -1)),
            Assign(_a, 1 / sympy.Max(q**2, sympy.Float("1e-12"))),
            Assign(low, _where(q > 0, log_u, log_v), "The tails of the gamma variable Y."),
            Assign(high, _where(q > 0, log_v, log_u)),
            Assign(tiny, (low + sympy.loggamma(_a + 1)) / _a, "This is log(Y) where Y is tiny."),
            Assign(least, sympy.Min(low, high)),
            Assign(wanted, _where(small, sympy.S.Zero, Exp(least))),
            Assign(near, sympy.log(found / _a)),
            Assign(_a, 1 / q**2),
            Assign(depth, -least / _a),
            Assign(root, sympy.sqrt(2 * depth, evaluate=False)),
            Assign(far, start),
            Branch(is_far, (Assign(far, _far_step(q, far, least)),) * _FAR_STEPS),
            Assign(series, z),
            Branch(small, (Assign(series, _series(q, z)),)),
            Output((_where(small, series, chosen / q),)),
        ),
    )


def _logit() -> Routine:
    g, below, above, rate = sympy.symbols("g below above rate", real=True)
    root = sympy.sqrt(2 * exprel2(q * t), evaluate=False)
    small, zero = abs(q) < _SMALL_SHAPE, sympy.S.Zero
    below_z, above_z = (
        sympy.erfc(sign * z * fold_constants(1 / sympy.sqrt(2)), evaluate=False) / 2
        for sign in (-1, 1)
    )
    by_series = (
        Assign(z, root),
        Assign(rate, (1 + q * t * z**2 / 2) / z, "This is dz/dt, but for a part in q**2/36."),
        Assign(z, t * z + q / 3),
        *[Assign(z, z - rate * (_series(q, z) - t))] * _SERIES_STEPS,
        Assign(z, _where(abs(q * z) < _SERIES_REACH, z, NAN)),
        Assign(below, _where(small, below_z, below)),
        Assign(above, _where(small, above_z, above)),
    )
    is_good = (sympy.Min(below, above) > _LEAST_TAIL) & (small | (g > sympy.Float("1e-300")))
    return Routine(
        "loggamma_logit",
        (q, t),
        "log(u/v) where the quantile is t, or NaN far in a tail.",
        (
            Assign(_a, 1 / q**2),
            Assign(g, _where(small, zero, _a * Exp(q * t))),
            Assign(y, gamma_below(_a, g)),
            Assign(z, gamma_above(_a, g)),
            Assign(below, _where(q > 0, y, z)),
            Assign(above, _where(q > 0, z, y)),
            Branch(small, by_series),
            Output((_where(is_good, sympy.log(below / above), NAN),)),
        ),
    )


def with_normals(node: sympy.Expr) -> sympy.Expr:
    """Where the shape is the number 0 itself, the log-gamma variable is the normal."""

    def normal(call: sympy.Expr) -> sympy.Expr:
        if call.func == symbols.loggamma_logpdf:
            return -(call.args[1] ** 2 + sympy.log(2 * sympy.pi)) / 2
        _, below, above = call.args
        nearer = normal_quantile(sympy.Min(below, above, evaluate=False))
        return nearer * _where(sympy.Lt(below, above, evaluate=False), 1, -1)

    kinds = (symbols.loggamma_quantile, symbols.loggamma_logpdf)
    return node.replace(lambda part: part.func in kinds and part.args[0] == 0, normal)
