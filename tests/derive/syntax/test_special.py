"""The special functions against mpmath, and the syntax of Piecewise."""

import flint
import mpmath
import pytest
import sympy
from flint import arb, fmpq

from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.symbolic import read
from lmomforge.derive.syntax.tree import FormulaError, LimitError
from lmomforge.derive.syntax.unparse import unparse
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.audit.calculus.interpreter import Interpreter
from lmomforge.verify.reference.doubles import as_printed
from lmomforge.verify.reference.evaluator import Evaluator

mp = mpmath.mp.clone()
mp.dps = 60
A, Y = mp.mpf(7) / 3, mp.mpf(3) / 10
a, y = sympy.symbols("a y", positive=True)
VALUES = {
    "lowergamma(a, y)": lambda: mp.gammainc(A, 0, Y),
    "uppergamma(-a, y)": lambda: mp.gammainc(-A, Y),
    "uppergamma(0, y)": lambda: mp.e1(Y),
    "betainc_regularized(a, 2, 1 - y/9)": lambda: mp.betainc(A, 2, 0, 1 - Y / 9, True),
    "betainc_regularized(a, 1/2, y, 1)": lambda: mp.betainc(A, 0.5, Y, 1, True),
    "betainc_regularized(a, a, 0, 1)": lambda: mp.one,
    "BesselI[a, y]": lambda: mp.besseli(A, Y),
    "besselj(1/2, y)": lambda: mp.besselj(0.5, Y),
    "besselk(1, y)": lambda: mp.besselk(1, Y),
    "expint(a, y) + E1(y)": lambda: mp.expint(A, Y) + mp.e1(Y),
    "Ei(-y) + erfi(y)": lambda: mp.ei(-Y) + mp.erfi(Y),
    "hyper([], [a], y)": lambda: mp.hyp0f1(A, Y),
    "hyp2f1(1/3, 4/3, a, -1/y)": lambda: mp.hyp2f1(mp.one / 3, mp.mpf(4) / 3, A, -1 / Y),
    "hyper((1, 1, 1), (2, 2), 1)": lambda: mp.zeta(2),
    "hyper([a, 1/2], [a + 1/2 + y], 1)": lambda: mp.gammaprod([A + Y + 0.5, Y], [Y + 0.5, A + Y]),
    "polylog(a, -1/y)": lambda: mp.polylog(A, -1 / Y).real,
    "polylog(a, -1) + polylog(a, 1)": lambda: mp.zeta(A) - mp.altzeta(A),
    "rf(a, y) + rf(-3, 2) + rf(a, 3)": lambda: mp.rf(A, Y) + 6 + mp.rf(A, 3),
    "LambertW(-y, -1)": lambda: mp.lambertw(-Y, -1).real,
    "ProductLog[-1, -y]": lambda: mp.lambertw(-Y, -1).real,
    "owens_t(a, 1)": lambda: mp.ncdf(A) * mp.ncdf(-A) / 2,
    "assoc_laguerre(y, a, 2)": lambda: mp.laguerre(Y, A, 2),
    "sech(y) + csch(y)*coth(a)": lambda: mp.sech(Y) + mp.csch(Y) * mp.coth(A),
    "log1p(y)*expm1(a)*phi(y)": lambda: mp.log1p(Y) * mp.expm1(A) * mp.npdf(Y),
    "Heaviside(y - a) + max(y, pi, a)": lambda: +mp.pi,
    "gammaincinv(a, lowergamma(a, y)/gamma(a))": lambda: Y,
    "betaincinv(a, 1/2, betainc_regularized(a, 1/2, y))": lambda: Y,
    "Piecewise((1, y > 1), (a, 0 < y <= 1/2), (3, True))": lambda: A,
}


@pytest.mark.parametrize("text", VALUES)
def test_each_arithmetic_gives_the_value(text):
    expected, point = VALUES[text](), {"a": fmpq(7, 3), "y": fmpq(3, 10)}
    expression = read(text, {"a": a, "y": y})
    with flint.ctx.workprec(256):
        written = Interpreter().with_value("a", point["a"]).with_value("y", point["y"])
        for ball in (written(parse(text)), Evaluator(point, 256, 200)(expression)):
            assert arb(ball).rel_accuracy_bits() > 170
            assert abs(balls.to_mpmath(ball, 256) / expected - 1) < 1e-50
    assert as_printed(expression, {"a": 7 / 3, "y": 0.3}) == pytest.approx(float(expected), 1e-12)


@pytest.mark.parametrize("shape", [fmpq(1, 100), fmpq(1), fmpq(30001, 3)])
@pytest.mark.parametrize("level", [fmpq(1, 10**400), fmpq(1, 2), 1 - fmpq(1, 10**30)])
def test_the_inverses_reach_far_into_both_tails(shape, level):
    with flint.ctx.workprec(700):
        root = balls.call("gammaincinv", [shape, level])
        assert root.rel_accuracy_bits() > 200
        assert (balls.call("lowergamma", [shape, root]) / arb(shape).gamma()).overlaps(arb(level))
        root = balls.call("betaincinv", [shape, fmpq(1), level])
        assert root.rel_accuracy_bits() > 200
        assert root.overlaps(arb(level) ** (1 / shape))


@pytest.mark.parametrize(
    "text", ["gammaincinv(a, y)", "betaincinv(a, 3, y)", "owens_t(y, a*y)", "hyp1f1(1, a, y)"]
)
def test_a_derivative_is_the_slope(text):
    function, step = read(text, {"a": a, "y": y}), sympy.Rational(1, 10**15)
    at = [
        function.subs({a: sympy.S(5) / 2, y: sympy.S(1) / 3 + k * step}).evalf(50) for k in (-1, 1)
    ]
    slope = Evaluator({"a": fmpq(5, 2), "y": fmpq(1, 3)}, 128, 64).run(
        lambda value: value(function.diff(y))
    )
    assert float(slope) == pytest.approx(float((at[1] - at[0]) / (2 * step)), 1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "Piecewise((a, 1 < y < 2), (0, True))",
        "Piecewise((a, (y > 1) & (y < 2)), (0, otherwise),)",
        "Piecewise((a, y > 1 and 2 > y), (0, True))",
        "Piecewise((a, And(Gt(y, 1), Not(y >= 2))), (0, True))",
        "Piecewise[{{a, 1 < y && y < 2}}]",
        "Piecewise((a, ~((y <= 1) | (y ≥ 2))), (0, True))",
    ],
)
def test_the_spellings_of_a_condition(text):
    for spelled in (text, unparse(parse(text))):
        function = read(spelled, {"a": a, "y": y})
        assert [function.subs(y, value) for value in (1, 1.5, 2)] == [0, a, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Piecewise()", "no pieces"),
        ("Piecewise(a, y < 1)", r"Write Piecewise\(\(value, condition"),
        ("Piecewise((a), (1, True))", r"Write Piecewise\(\(value, condition"),
        ("Piecewise((y < 1, a))", r"Write Piecewise\(\(value, condition"),
        ("Piecewise((a, y))", "A condition is a comparison"),
        ("Piecewise((a, Eq(y)))", "Eq takes 2"),
        ("Piecewise((a, y < sqrt(-1)), (1, True))", "not real"),
        ("Piecewise((a, y < 1/0), (1, True))", "not real"),
        ("Piecewise((a, sin(1)^2 + cos(1)^2 < 1), (1, True))", "cannot be decided"),
        ("LambertW(y, 1)", "is 0 or -1"),
        ("hyper(1, 2, y)", r"Write hyper\(\[a, b\]"),
        ("hyp2f1(1, 2, y)", "takes 4"),
    ],
)
def test_a_malformed_formula_is_told_why(text, cause):
    with pytest.raises(FormulaError, match=cause):
        read(text, {"a": a, "y": y})


@pytest.mark.parametrize(
    "text", ["lowergamma(5000, y)", "besseli(2001/2, y)", "rf(1, 10^9)", "expint(-5000, y)"]
)
def test_what_sympy_would_write_out_is_limited(text):
    with pytest.raises(LimitError):
        read(text, {"y": y})


@pytest.mark.parametrize("name", ["rf", "Ei", "hyper", "and", "Piecewise", "phi", "hyp1f1", "Sech"])
def test_a_name_of_an_earlier_file_still_multiplies(name):
    assert read(f"2 {name}(1 + y)", {name: a, "y": y}) == 2 * a * (1 + y)


def test_an_index_comes_before_a_function_that_gives_way():
    assert Interpreter()(parse("sum(rf(rf + 1), rf, 1, 2)")) == 8


def test_an_exponential_is_limited_only_where_it_is_worked_out():
    bump = read("exp(-1e16*(y^2 - 0.6*y + 0.09))", {"y": y})
    assert bump.subs(y, read("0.3", {})) == 1
    for text in ("exp(1e16)", "exp(y + 1e16*log(3))", "3^(y + 1e16)"):
        with pytest.raises(LimitError):
            read(text, {"y": y})
