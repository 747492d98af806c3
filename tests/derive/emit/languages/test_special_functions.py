"""The special functions that the C, R and Fortran code brings along, against mpmath and Arb."""

import functools
import itertools
import math

import mpmath as mp
import pytest
import sympy
from flint import arb, ctx
from scipy import special

from lmomforge.derive.emit import package, targets
from lmomforge.derive.numeric.routine import NAN, OUT, Assign, Branch, Reserve, Return, Routine

A, B, C, Y, LOG_Y = ARGUMENTS = sympy.symbols("a b c y log_y")
WHICH = sympy.Symbol("u")
LOGS = (-2000, -30, -21, -5, -0.5, 0.3, 1.5, 3.3, 4.2, 7)
UNIT = (-900, -40, -3, -0.7, -0.1, -1e-4, -1e-30)


def positive(*shapes):
    """Rows of shapes, y and log y. The y that has underflowed is given by its logarithm."""
    return [(*row, mp.exp(t) if t < -700 else mp.mpf(math.exp(t))) for row in shapes for t in LOGS]


def grid(shapes, points):
    return [(*row, mp.mpf(y)) for row, y in itertools.product(shapes, points)]


def beta_tail(a, b, log_y):
    if log_y > -1e-3:
        return mp.log1p(-mp.betainc(b, a, 0, -mp.expm1(log_y), regularized=True))
    return mp.log(mp.betainc(a, b, 0, mp.exp(log_y), regularized=True))


def beta_quantile(a, b, p):
    return special.betaincinv(float(a), float(b), float(p))


def ball(function, *arguments):
    """For the functions on which mpmath is slow."""
    with ctx.workprec(600):
        value = function(*map(arb, arguments))
        assert value.rel_accuracy_bits() > 100
        return mp.mpf(value.mid())


def singles(*values):
    return [(value,) for value in values]


call = sympy.Function
# The call, its true value, and the rows of arguments.
CASES = [
    (
        call("log_gamma_p")(A, Y, LOG_Y),
        lambda a, y: mp.log(mp.gammainc(a, 0, y, regularized=True)),
        positive(*singles(1e-3, 0.5, 3, 30, 1100)),
    ),
    (
        call("log_gamma_q")(A, Y, LOG_Y),
        lambda a, y: mp.log(
            mp.gammainc(a, y, regularized=True) if y > 1 else 1 - mp.gammainc(a, 0, y) / mp.gamma(a)
        ),
        positive(*singles(1e-3, 0.5, 3, 30, 1100)),
    ),
    (
        call("log_beta_i")(A, B, Y, call("log")(-call("expm1")(Y))),
        beta_tail,
        grid([(0.05, 0.5), (2, 5), (0.55, 40), (60, 45)], UNIT),
    ),
    (
        call("betaincinv")(A, B, Y),
        beta_quantile,
        grid([(0.2, 0.5), (2, 5), (60, 45)], (1e-30, 0.2, 0.5, 0.9, 1 - 1e-9)),
    ),
    (
        call("log_bessel_i")(A, Y, LOG_Y),
        lambda n, y: mp.log(ball(arb.bessel_i, y, n)) - y,
        positive(*singles(0, -0.5, -2, 1.3, 12, 70)),
    ),
    (
        call("log_bessel_k")(A, Y, LOG_Y),
        lambda n, y: mp.log(ball(arb.bessel_k, y, n)) + y,
        positive(*singles(0, 1e-4, -0.7, 1, 12.5, 70.5)),
    ),
    (call("log_erfcx")(Y, LOG_Y), lambda y: mp.log(mp.erfc(y)) + y**2, positive(())),
    (call("erfinv")(Y), mp.erfinv, grid([()], (1e-20, -9e-7, 2e-6, 0.3, -0.7, 1 - 1e-12))),
    (
        call("log_expint")(A, Y, LOG_Y),
        lambda n, y: mp.log(ball(arb.expint, y, n)) + y,
        positive(*singles(-6.5, 0, 0.3, 1, 1 + 1e-9, 2, 25.5)),
    ),
    (
        call("scaled_ei")(Y, LOG_Y),
        lambda y: mp.ei(y) * mp.exp(-y),
        grid([()], (-700, -2, -1e-9, 1e-9, 2, 44, 46, 900)),
    ),
    (
        call("log_hyp1f1")(A, B, Y, LOG_Y),
        lambda a, b, y: mp.log(mp.hyp1f1(a, b, y)) - y,
        positive((0.5, 1.5), (7, 0.5), (1e-3, 12), (40, 45)),
    ),
    (
        call("log_hyp2f1")(A, B, C, -call("expm1")(Y), Y),
        lambda a, b, c, log_v: mp.log(mp.hyp2f1(a, b, c, -mp.expm1(log_v))),
        grid([(0.5, 0.5, 1), (2.5, 3, 3.2), (1, 0.3, 6), (-0.5, 1.5, 2)], (-60, -3, -0.5, 1, 60)),
    ),
    (
        call("hyper_series")(1, A, B, C, Y),
        lambda a, b, c, y: mp.hyper([a], [b, c], y),
        grid([(0.5, 1.5, 2), (-3, 1, 4)], (-1, 0.2, 300)),
    ),
    (
        call("polylog")(A, Y),
        mp.polylog,
        grid(singles(-1.5, 0.5, 2, 3.5), (-1, -0.4, 1e-9, 0.69, 0.71, 0.999))
        + grid(singles(1, 2, 5), (-1.5, -1e9)),
    ),
    (call("zeta")(Y), mp.zeta, grid([()], (0.5, 1.01, 2.5, 30))),
    (
        call("lambert_w")(Y, LOG_Y),
        mp.lambertw,
        grid([()], (-0.367, -0.3, -0.2, -1e-30, 1e-9, 2.9, 3.1, 1e300)),
    ),
    (
        call("lambert_w_lower")(Y),
        lambda t: mp.lambertw(-mp.exp(t), -1),
        grid([()], (-1 - 1e-12, -1.01, -3, -2000, -1e30)),
    ),
]


@functools.cache
def truths():
    found = {}
    with mp.workdps(60):
        for which, (_, function, rows) in enumerate(CASES):
            for *shapes, y in rows:
                given = (*[*shapes, 0, 0, 0][:3], float(y), float(mp.log(abs(y))))
                found[which, given] = float(mp.re(function(*map(mp.mpf, shapes), y)))
    return found


@pytest.fixture
def ask(harness, target, tool, tmp_path):
    """The functions stand in for the quantile of a family, whose level chooses among them."""
    printer = targets.language_named(target)()
    choices = [Branch(sympy.Eq(WHICH, i), (Return(case[0]),)) for i, case in enumerate(CASES)]
    refusal = Reserve(OUT, sympy.Integer(7)), Assign(OUT, call("refusal")(1)), Return(OUT)
    routines = [
        Routine("lmf_f_answer", (*ARGUMENTS, *sympy.symbols("s t")), "", refusal),
        Routine("lmf_f_value", (WHICH, *ARGUMENTS), "", (*choices, Return(NAN))),
    ]
    printed = list(map(printer.routine, routines))
    functions = [targets.Function("lmf_f_quantile", "u", "lmf_f_value")]
    names = tuple(map(str, ARGUMENTS))
    code = targets.FamilyCode("f", ["f"], names, functions, printed, list(printer.called), 2)
    package.write(targets.files(target, [code]), tmp_path, whole=False)
    program = tool(harness.PROGRAMS[target])
    return harness.compiled(target, program, tmp_path, {"f": (len(names), functions)})


def test_each_is_accurate_from_underflow_to_far_out(harness, ask):
    answers = ask([harness.Request("f", given, u=which) for which, given in truths()])
    wrong = []
    for ((which, given), truth), answer in zip(truths().items(), answers, strict=True):
        name = CASES[which][0].func.__name__
        floor = 1 if name.startswith("log_") else 0
        if not abs(answer.quantile - truth) <= 5e-14 * max(abs(truth), floor):
            wrong.append((name, given, answer.quantile, truth))
    assert not wrong, "\n".join(map(str, wrong))


def test_a_series_that_cancels_is_nan(harness, ask):
    (which,) = (i for i, case in enumerate(CASES) if case[0].func.__name__ == "hyper_series")
    (answer,) = ask([harness.Request("f", (0.5, 1.5, 2, -900, 0), u=which)])
    assert math.isnan(answer.quantile)
