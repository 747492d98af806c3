"""Infinite series: their enclosures, and the verdicts that rest on them."""

import random

import flint
import pytest
from flint import arb, fmpq

from lmomforge.derive.syntax.infix import parse
from lmomforge.verify.audit.calculus import majorants
from lmomforge.verify.audit.calculus.formulas import OpaqueError
from lmomforge.verify.audit.calculus.interpreter import Interpreter
from lmomforge.verify.audit.calculus.terms import Analysis
from lmomforge.verify.audit.calculus.trends import DivergentError

SINGLE = [
    *("(-1)^n", "A^n", "(-A)^n", "(n + B)^B", "1/(A*n + B)^3", "gamma(A*n + B)", "1/n!"),
    *("binomial(B, n)", "binomial(17, n)", "1/gamma(B - n)", "1/gamma(B - A*n)", "beta(A*n, A)"),
    *("rf(B, n)/n!", "(n + B)^(n + B)/n!/E^n", "log(n + A)", "harmonic(n)", "(1 - A^(-n))"),
    *("exp(B/n)", "exp(-A*sqrt(n))", "exp(-(n + B)^2/99)", "(n^2 + B*n + A)", "sin(n)"),
    *("(B + n^A)^(-2)", "uppergamma(B, A*n)", "(polygamma(0, n) + B)", "(1/n + B/n^2 + 2^(-n))"),
]
COUPLED = [
    *("binomial(A*(i + 1) - 1, j)", "binomial(-A*i - 1, j)", "gamma(A*i + j + 1)", "(i + 1)^j"),
    *("1/gamma(i + A*j + A)", "1/(i + j + A)^A", "(i - j + B)^2", "beta(i + j + 1, A)"),
    *("(-A)^(i - j)", "exp(i/3 + B*j)", "(j + 1)^(-i - A)", "(-A*(i + 1))^j", "binomial(i, j)"),
]


def product(rng, choices, count):
    text = "*".join(rng.choices(choices, k=count))
    a, b = rng.choice(["1/3", "9/10", "2", "17/10"]), rng.choice(["-73/10", "-1/2", "26/10", "11"])
    return text.replace("A", f"({a})").replace("B", f"({b})")


def value(tree, **indices):
    scope = Interpreter()
    for name, index in indices.items():
        scope = scope.with_value(name, fmpq(index))
    return arb(scope(tree))


def test_a_tail_holds_the_terms_after_it_and_the_next_tail():
    rng, checked = random.Random(1), 0
    with flint.ctx.workprec(200):
        for _ in range(400):
            tree = parse(text := product(rng, SINGLE, 3) + rng.choice(["", "/n^2", "/n^13"]))
            try:
                near, far = (Analysis(Interpreter(), "n", n, {}, None).of(tree) for n in (12, 72))
                terms = [value(tree, n=n) for n in range(12, 73)]
                share = arb(6).log()
                drift = near.a * (72 * share - 60) + 60 * near.b + near.p * share + near.c * 5 / 72
                size = abs(near.first) * drift.exp()
                assert not abs(terms[-1]) > size, text
                assert near.is_bound or abs(terms[-1]).overlaps(size), text
                assert near.tail().overlaps(sum(terms[:-1]) + far.tail()), text
                checked += 1
            except ArithmeticError:
                continue
    assert checked > 100


def test_a_majorant_is_above_its_inner_sum():
    rng, checked = random.Random(2), 0
    with flint.ctx.workprec(200):
        for _ in range(60):
            term = product(rng, COUPLED, 2) + rng.choice(["/j!", "/j!^2", "/9^j", "/(j + 1)^2"])
            high, scope = rng.choice(["i", "inf"]), Interpreter()
            scope.encloses, scope.digits = True, 6
            try:
                tree = parse(f"sum({term}, j, 0, {high})")
                above, size = majorants.bound(scope, tree, {"i": 6}, scope)
            except OpaqueError:
                continue
            sizes = parse(f"sum(abs({term}), j, 0, {high.replace('inf', '40')})")
            assert not any(value(sizes, i=i) > abs(value(above, i=i)) * size for i in (6, 25)), term
            checked += 1
    assert checked > 25


@pytest.mark.parametrize(
    ("term", "total"),
    [
        ("1/j^(11/10)", "zeta(11/10)"),
        ("(-1)^(j + 1)/sqrt(j)", "dirichlet_eta(1/2)"),
        ("harmonic(j)/j^2", "2*zeta(3)"),
        ("300^j/j!", "exp(300) - 1"),
        ("binomial(j, 100)/2^j", "2"),
        ("2^(-j) + exp(-(j - 500)^2)", "1 + sum(exp(-i^2), i, -inf, inf)"),
        ("sum(binomial(j, i)/4^i, i, 0, j)/3^j", "5/7"),
        ("sum(1/(i + j)!, i, 0, inf)", "E"),
    ],
)
def test_a_series_is_settled_both_ways(verdict, term, total):
    series = f"sum({term}, j, 1, inf)"
    assert verdict(left=total, formula=series).holds
    assert verdict(left=f"101/100*({total})", formula=series).verdict == "refuted"


@pytest.mark.parametrize(
    "term", ["(-1)^j", "1/(j + 1)", "(-1)^j*j!/100^j", "binomial(-1/2, j)*2^j"]
)
def test_divergence_is_shown(term):
    with flint.ctx.workprec(200), pytest.raises(DivergentError):
        Interpreter()(parse(f"sum({term}, j, 0, inf)"))


@pytest.mark.parametrize("total", ["2.1097428", "2"])
def test_what_falls_too_slowly_is_undecided(verdict, total):
    assert verdict(left=total, formula="sum(1/(j*log(j)^2), j, 2, inf)").verdict == "undecided"


def test_a_divergent_series_says_where_it_holds(verdict):
    found = verdict("gpd", quantity="mean", formula="sum((-k)^j, j, 0, inf)")
    assert found.verdict == "refuted"
    assert "diverges where mean exists" in found.reason
    assert "k from" in found.reason
    assert verdict("gpd", quantity="mean", formula="sum((-k)^j, j, 0, inf)", when="k < 1").holds


def test_a_zero_of_a_binomial_far_out_does_not_end_its_series_early(verdict):
    series = "sum((-1)^j*binomial(50, j)/(j + 1), j, 0, inf)"
    assert verdict(left="1/51", formula=series).holds


def test_a_moment_as_a_paper_prints_it(verdict):
    series = "sum((-1)^j*gamma(b)/(j!*gamma(b - j))/(a*j + a + r), j, 0, inf)"
    entry = {"left": "mu(r)", "for_": {"r": "1..2"}}
    assert verdict("kumaraswamy", formula=f"a*b*{series}", **entry).holds
    assert verdict("kumaraswamy", formula=f"a*{series}", **entry).verdict == "refuted"
