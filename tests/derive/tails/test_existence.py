"""Existence is a fact about the member: at closed ends, where terms vanish, and on the edge."""

import math
from fractions import Fraction

import numpy as np
import pytest

import lmomforge as lf
from lmomforge.derive.declare.family import declare, family_named
from lmomforge.derive.formulas import printing
from lmomforge.derive.formulas.sheet import derive_sheet
from lmomforge.derive.tails import conditions
from lmomforge.derive.tails.conditions import condition, growths_at
from lmomforge.errors import NoMomentError, UndecidedError
from lmomforge.verify.checks import admission
from lmomforge.verify.oracle import convergence
from lmomforge.verify.reference.evaluator import Evaluator

UNIT = "0 < {} <= 1".format
DEPTH = "(9 - log(1 - u))"
LOG_OF_LOG = f"1/((1 - u)*{DEPTH}*log{DEPTH}^2)"

# Q, its domain, and members with the least equal trim at which each has L-moments.
MEMBERS = [
    ("tan(pi*a*(u - 1/2))", {"a": UNIT("a")}, {"1": 1, "99/100": 0}),
    (
        "(1 - p*u)^(-1/a)",
        {"p": UNIT("p"), "a": "a > 0"},
        {"1 2": 0, "1 1/2": 2, "9/10 1/2": 0, f"0.{'9' * 90} 1/2": 0},
    ),
    ("u + a^2/(1 - u)^2", {"a": "real"}, {"0": 0, "1e-60": 2}),
    ("1/((1 - u)*(2 - log(1 - u))^2)", {}, {"": 0}),
    ("u + (a - b)/(1 - u)^2", {"a": "a >= b", "b": "real"}, {"2 2": 0, "3 2": 2}),
    ("u + (1 - u)^(-a) - (1 - u)^(-b)", {"a": "a >= b", "b": "b > 0"}, {"3 3": 0, "3 2": 3}),
    ("a/(1 - u)^2 - b*u/(1 - u)^2", {"a": "a >= b", "b": "b > 0"}, {"2 2": 1, "3 2": 2}),
    ("(a + 1 - u)^(-2)", {"a": "a >= 0"}, {"0": 2, "1/3": 0}),
    ("u + (1 + a/(1 - u))^b", {"a": "a >= 0", "b": "b > 0"}, {"0 3": 0, "1/3 3": 3}),
    ("1/(1 - u + (a - 2)^2)", {"a": "real"}, {"2": 1, "3": 0}),
    ("(1 - p*q*u)^(-2)", {"p": UNIT("p"), "q": UNIT("q")}, {"1 1": 2, "1 1/2": 0}),
    ("1/(1 - 49*p*u)", {"p": "0 < p <= 1/49"}, {"1/49": 1, "1/50": 0}),
    ("(1 - p*u^c)^(-3/2)", {"p": UNIT("p"), "c": "c > 0"}, {"1 3": 1, "1/2 3": 0}),
    ("1/(b - a*u)", {"a": "a > 0", "b": "b >= a"}, {"1/3 1/3": 1, "1/3 1": 0}),
    ("cos(pi*a*u/2)^(-k)", {"a": UNIT("a"), "k": "k > 0"}, {"1 1/2": 0, "1 2": 2, "1/2 2": 0}),
    ("-(u + c)^(-3/2)", {"c": "c >= 0"}, {"0": 1, "1e-40": 0}),
    ("x + (1 - w)*exp(2*x)", {"w": "0 <= w <= 1"}, {"1": 0, "0": 2}),
    ("a/(1 - u) + 1/(1 - p*u)", {"a": "a >= 0", "p": UNIT("p")}, {"0 1": 1, "0 1/2": 0}),
    (
        f"(1 - u)^(-a)*{DEPTH}^(-k)",
        {"a": "a >= 1/2", "k": "0 <= k <= 4"},
        {"1 1": 1, "1 1001/1000": 0, "2 3": 1, "1.000000000000000000000000000000000000001 4": 1},
    ),
    ("z*exp(z^2/2)/(4 + z^2)^k", {"k": "0 <= k <= 2"}, {"1": 1, "11/10": 0}),
    ("exp(-b*sqrt(1 - log(1 - u)))/(1 - u)", {"b": "-1 <= b <= 1"}, {"1/9": 0, "0": 1, "-1": 1}),
    ("exp(gammaincinv(a, u)/b)", {"a": "a > 0", "b": "b > 0"}, {"1/2 1": 1, "1/2 1/2": 2}),
    ("u + exp(-((u - 4/5)*10^5)^2)*a/10^5", {"a": "0 <= a <= 1"}, {"1": 0}),
    ("(1 - p*tanh(x))^(-3/4)", {"p": UNIT("p")}, {"1": 1, "1/2": 0}),
    ("(1 - p*sin(pi*u/2))^(-5/4)", {"p": UNIT("p")}, {"1": 2, "1/2": 0}),
    ("z + w*exp(-((z - c)/w)^2)", {"c": "real", "w": "0 < w < 1"}, {"3 1/100": 0}),
]


def declared(quantile, **parameters):
    return declare({"name": "mine", "quantile": quantile, "parameters": parameters})


def verdicts(family, point, power, trim):
    """By the printed condition, the member's growths, and the checker."""
    return [
        Evaluator(point, 512, 64).holds(condition(family, trim, power)),
        all(growth.allows(trim, power) for growth in growths_at(family, point)),
        convergence.converges(family, point, power, trim),
    ]


@pytest.mark.parametrize(("quantile", "domain", "members"), MEMBERS, ids=[m[0] for m in MEMBERS])
def test_the_rule_and_the_checker_find_the_least_trim(quantile, domain, members):
    family = declared(quantile, **domain)
    for values, least in members.items():
        point = dict(zip(domain, map(Fraction, values.split()), strict=True))
        for trim in range(4):
            assert verdicts(family, point, 1, (trim, trim)) == [trim >= least] * 3, (values, trim)


@pytest.mark.parametrize(("k", "exists"), [("1/2", False), ("3/5", True)])
def test_the_logarithm_decides_for_higher_powers(k, exists):
    family = declared(f"(1 - u)^(-1/2)*{DEPTH}^(-k)", k="0 <= k <= 4")
    assert verdicts(family, {"k": Fraction(k)}, 2, (0, 0)) == [exists] * 3


@pytest.mark.parametrize(
    ("name", "values", "trim", "exists"),
    [
        ("tukey_hh", (4, 4), (3, 3), True),
        ("tukey_hh", (3, 3), (2, 2), False),
        ("tukey_gh", (1, 3), (2, 3), True),
        ("tukey_gh", (0, 3), (2, 3), False),
        ("tukey_gh", (1, 4), (3, 3), False),
        ("wakeby", (1, -2, -1, 2), (0, 0), True),
    ],
)
def test_shipped_families_on_the_edge(name, values, trim, exists):
    family = family_named(name)
    point = {p.name: Fraction(v) for p, v in zip(family.parameters, values, strict=True)}
    assert verdicts(family, point, 1, trim) == [exists] * 3


def test_values_on_the_edge():
    hh = lf.reference("tukey_hh", h_l=4, h_r=4, trim=3, order=2, digits=11)
    gh = lf.reference("tukey_gh", g=1, h=3, trim=(2, 3), quantities=["lambda1"], digits=12)
    assert (hh["lambda2"], gh["lambda1"]) == ("4.2329410428", "-2.10393306674")
    doubles = lf.distribution("tukey_hh", h_l=4, h_r=4).lmoments(2, trim=3)
    assert doubles.lambdas[1] == pytest.approx(4.2329410428, abs=1e-10)
    with pytest.raises(NoMomentError, match=r"least trim that works is \(3, 3\)"):
        lf.distribution("tukey_hh", h_l=4, h_r=4).lmoments()


@pytest.mark.parametrize(
    ("row", "text"),
    [(0, "a < 1"), (1, "(a > 1 or p < 1)"), (2, "a = 0"), (3, "always"), (19, "k > 1")],
)
def test_printed_conditions(row, text):
    quantile, domain, _ = MEMBERS[row]
    assert printing.condition_text(condition(declared(quantile, **domain))) == text


@pytest.mark.usefixtures("in_process")
def test_a_closed_end_that_is_the_cauchy(family_file):
    path = family_file("tan(pi*a*(u - 1/2))", a=UNIT("a"))
    with pytest.raises(NoMomentError):
        lf.reference(path, a=1, order=1)
    ours, cauchy = lf.distribution(path, a=1), lf.distribution("cauchy")
    with pytest.raises(NoMomentError):
        ours.moments()
    assert ours.support() == (-math.inf, math.inf)
    assert ours.lmoments(trim=1).lambdas == pytest.approx(cauchy.lmoments(trim=1).lambdas)
    exact = {"trim": 1, "order": 2, "digits": 20}
    assert lf.reference(path, a=1, **exact) == lf.reference("cauchy", **exact)
    end = 1 / math.tan(math.pi * 2**-41)
    assert lf.distribution(path, a=1 - 2**-40).support() == pytest.approx((-end, end), rel=1e-13)


@pytest.mark.usefixtures("in_process")
def test_a_bounded_family_that_ends_in_a_pareto(family_file):
    path = family_file("(1 - p*u)^(-1/a)", p=UNIT("p"), a="a > 0")
    assert lf.reference(path, p=1, a=2, order=1, digits=5) == {"lambda1": "2.0000"}
    members = lf.distribution(path, p=[1, 1, 0.9], a=[2, 0.5, 0.5])
    assert members.lmoments().lambdas[0] == pytest.approx([2, math.nan, 10], nan_ok=True)
    assert members.isf(1e-30) == pytest.approx([1e15, 1e60, 100], rel=1e-13)
    near = lf.distribution(path, p=1 - 2**-40, a=1)
    assert near.isf(2**-40) == pytest.approx(2**39 / (1 - 2**-41), rel=1e-13)


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize(
    ("quantile", "domain", "member", "support"),
    [
        ("u + a^2/(1 - u)^2", {"a": "real"}, {"a": 0}, (0, 1)),
        ("u - 1 + exp(a/(1 - u))", {"a": "a >= 0"}, {"a": 0}, (0, 1)),
        (*MEMBERS[5][:2], {"a": 2, "b": 2}, (0, 1)),
        ("1/((1 - u)*(2 - log(1 - u))^2)", {}, {}, (0.25, math.inf)),
    ],
)
def test_a_mean_of_one_half(family_file, quantile, domain, member, support):
    path = family_file(quantile, **domain)
    assert lf.reference(path, order=1, digits=8, **member) == {"lambda1": "0.50000000"}
    distribution = lf.distribution(path, **member)
    assert distribution.lmoments(2).lambdas[0] == pytest.approx(0.5, rel=1e-13)
    assert distribution.support() == pytest.approx(support)


@pytest.mark.usefixtures("in_process")
def test_what_cannot_be_told_is_undecided(family_file):
    path = family_file(LOG_OF_LOG)
    with pytest.raises(UndecidedError):
        lf.reference(path, order=1)
    with pytest.raises(UndecidedError):
        lf.distribution(path).lmoments()
    with pytest.raises(UndecidedError):
        convergence.converges(family_named(path), {}, 1, (0, 0))
    assert (
        "undecided" in derive_sheet(family_named(path), 1, (0, 0), ("pwms",)).sections["pwms"].note
    )


def test_a_member_whose_tail_cancels_is_undecided_alone():
    family = declared("(1 - p*erf(x))^(-3/2)", p=UNIT("p"))
    (p,) = family.symbols
    assert condition(family) == (p < 1)
    assert conditions.undecided(family).xreplace({p: 1})


def test_the_checker_does_not_judge_a_trend_that_is_still_turning():
    family = declared("exp(s*(-log(1 - u))^p)", s="s > 0", p="p > 0")
    for s, p in (("4", "0.999"), ("0.5", "1.001")):
        with pytest.raises(UndecidedError):
            convergence.converges(family, {"s": Fraction(s), "p": Fraction(p)}, 1, (0, 0))


@pytest.mark.usefixtures("in_process")
def test_admission_catches_a_rule_that_is_blind_at_a_closed_end(family_file, monkeypatch):
    monkeypatch.setattr(admission, "growths_at", lambda *_: [])
    with pytest.raises(lf.Error, match="cannot be told for mine with c=0"):
        lf.distribution(family_file("-(u + c)^(-3)", c="c >= 0"), c=1)


@pytest.mark.parametrize(
    ("name", "shapes", "x"),
    [
        ("gumbel", {}, -800),
        ("gev", {"k": 0}, -800),
        ("weibull", {"c": 3}, 1e200),
        ("tukey_hh", {"h_l": 0, "h_r": 0}, 1e200),
    ],
)
def test_a_logarithm_beyond_the_doubles_is_infinite(name, shapes, x):
    distribution = lf.distribution(name, **shapes)
    tail = distribution.logcdf(x) if x < 0 else distribution.logsf(x)
    assert (distribution.logpdf(x), tail) == (-np.inf, -np.inf)
