"""Facts that are read from the form of Q."""

import numpy as np
import pytest
import sympy

import lmomforge
from lmomforge import catalogue
from lmomforge.derive.declare.family import declare, family_named
from lmomforge.derive.formulas import facts


def family(quantile, **domains):
    parameters = {name: domain or f"{name} > 0" for name, domain in domains.items()}
    return declare({"name": "mine", "quantile": quantile, "parameters": parameters})


@pytest.mark.parametrize(
    ("quantile", "domains", "expected"),
    [
        ("(-log(1 - u)/r)^(1/c)", {"r": "", "c": ""}, ["stretch r {} -1/c"]),
        ("exp((log(s) + x)/b)", {"s": "", "b": ""}, ["stretch s {} 1/b"]),
        (
            "2*m + exp(mu/3 + z)",
            {"m": "real", "mu": "real"},
            ["shift m {} 2", "exponent mu {'m': 0} 1/3"],
        ),
        ("((1 - u)^(-a*b) - 1)/b", {"a": "", "b": "real"}, ["stretch a {'b': 0} 1"]),
        ("s*u + u^2", {"s": ""}, []),
        ("(1 + s)*u", {"s": ""}, []),
        ({"left": "z", "right": "r*z"}, {"r": ""}, []),
    ],
)
def test_laws(quantile, domains, expected):
    laws = facts.laws(family(quantile, **domains))
    assert [f"{kind} {','.join(names)} {at} {rate}" for kind, names, at, rate in laws] == expected


@pytest.mark.parametrize(
    ("quantile", "domains", "expected"),
    [
        ("(u^a - (1 - u)^a)/a", {"a": "real"}, "True"),
        ("(1 - d)*log(u) - d*log(1 - u)", {"d": "0 <= d <= 1"}, "Eq(2*d, 1)"),
        ("m + u^a - (1 - u)^b", {"m": "real", "a": "", "b": ""}, "Eq(a, b) & Eq(m, 0)"),
        ("(exp(g*z) - 1)/g*exp(h*z^2)", {"g": "real", "h": ""}, "Eq(g, 0)"),
        ("u^a/(1 - u)^b", {"a": "", "b": ""}, "False"),
    ],
)
def test_symmetry(quantile, domains, expected):
    assert str(facts.symmetric(family(quantile, **domains))) == expected


@pytest.mark.parametrize(
    ("quantile", "expected"), [("u + a*u^b", "Eq(a, 0)"), ("u + sinh(a*b*u)/sinh(a)", "False")]
)
def test_a_parameter_is_not_idle_at_zero_over_zero(quantile, expected):
    mine = family(quantile, a="real", b="")
    assert str(facts.free_of(mine, mine.symbols[1])) == expected


@pytest.mark.parametrize(
    ("name", "shapes", "expected"),
    [("kappa", [1], True), ("kappa", [0], False), ("tukey_hh", [1, 0], False), ("glo", [1], False)],
)
def test_kinks(name, shapes, expected):
    shipped = family_named(name)
    assert bool(facts.kinked(shipped).subs(zip(shipped.symbols, shapes, strict=True))) == expected


@pytest.mark.parametrize("name", ["burr12", "burr3", "glo", "kappa4", "wakeby"])
def test_the_growth_at_an_edge_is_the_limit(name):
    formulas = catalogue.formulas(name)
    member = {p.name: p.inside(1.5, -0.75) for p in formulas.parameters}
    assert formulas.code.edges
    for tail, pivot, direction, place in formulas.code.edges:
        edge, step = place(2.0, *member.values()), 0.01 * direction(*member.values())
        at, beyond = (
            formulas.code.growths(*(member | {pivot: value}).values())[tail]
            for value in (edge, edge + step)
        )
        assert at == pytest.approx(2) and beyond > 2


def test_monomials_need_one_power_for_each_parameter():
    table = {"name": "mine", "may_fold": True, "defaults": dict.fromkeys("abcd", 0)}
    table["parameters"] = dict.fromkeys("abcd", "real")
    taylor = declare(table | {"quantile": "a + b*z + c*z^2/2 + d*z^3/6"})
    assert facts.monomials(taylor) == (1, 1, sympy.Rational(1, 2), sympy.Rational(1, 6))
    assert not facts.monomials(declare(table | {"quantile": "a + b*z + c*(z^2 - 1) + d*z^3"}))


def test_a_generated_inverse_recovers_a_member():
    moments = lmomforge.distribution("gpd", k=0.25, loc=3, scale=2).lmoments(3, (0, 1))
    inverse = catalogue.formulas("gpd").code.from_lmoments[0, 1]
    found = [value for value, _ in inverse(*moments.lambdas[:2], moments.tau(3))]
    np.testing.assert_allclose(found, [0.25, 2, 3], rtol=1e-13)
