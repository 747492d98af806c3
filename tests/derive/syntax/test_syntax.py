import pytest
import sympy

from lmomforge import Error
from lmomforge.derive.syntax.symbolic import read

a, b = sympy.symbols("a b")
NAMES = {"a": a, "b": b}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-a^2", -(a**2)),
        ("a**-b", a**-b),
        ("2^3^2", 512),
        ("a/b/2", a / b / 2),
        ("1/2 a", a / 2),
        ("a - b - 1", a - b - 1),
        ("0.1 + 1e-30", sympy.Rational(1, 10) + sympy.Rational(1, 10**30)),
        ("Gamma[a] PolyGamma[1, b]", sympy.gamma(a) * sympy.polygamma(1, b)),
        ("a(b + 1)!", a * sympy.factorial(b + 1)),
        ("ArcSin[1] + Pi", 3 * sympy.pi / 2),
    ],
)
def test_reads(text, value):
    assert read(text, NAMES) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("a +", "ends too soon"),
        ("(a]", "expected '\\)'"),
        ("1 2", "Unexpected '2' at character 3"),
        ("aa + 1", "Did you mean 'a'"),
        ("gamma(a, b)", "takes 1 argument"),
        ("__import__('os')", "Unexpected '_'"),
        ("a.real", "Unexpected '.'"),
        ("9^9^9^9", "limit"),
        ("1e999999999", "limit"),
        ("gamma(10^9)", "limit"),
        ("(" * 500 + "a" + ")" * 500, "nested"),
        ("a+" * 20_000 + "a", "longer"),
    ],
    ids=lambda value: value[:20],
)
def test_refuses(text, cause):
    with pytest.raises(Error, match=cause):
        read(text, NAMES)
