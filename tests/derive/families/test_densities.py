"""Families that are declared in x: how they are cut into pieces, and their use from Python."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

import lmomforge as lf
from lmomforge.derive.declare.density import substituted
from lmomforge.derive.declare.family import family_named
from lmomforge.derive.declare.limits import at_limits
from lmomforge.derive.declare.variables import x

HALF, LINE = ["0", "inf"], ["-inf", "inf"]
LAPLACES = "(exp(-abs(x - m)) + exp(-abs(x - n)))/4"
PARETO = {"pdf": "(1 + k*x)^(-1 - 1/k)", "support": [0, "Piecewise((-1/k, k < 0), (inf, True))"]}


def pieces(path, **shapes):
    """The ends of each piece of a member, and its density at the middle of a bounded one."""
    shapes = {name: Fraction(value) for name, value in shapes.items()}
    family = family_named(path)
    point = family.point(shapes)
    found = at_limits(family, shapes).density.pieces_at(point)
    return [tuple(sympy.S(part.xreplace(point)) for part in piece[:3]) for piece in found]


@pytest.mark.parametrize(
    ("keys", "shapes", "ends"),
    [
        ({"pdf": "max(0, 1 - abs(x))", "support": LINE}, {}, [(-1, 0), (0, 1)]),
        ({"pdf": "3/4*max(0, 1 - x^2)", "support": LINE}, {}, [(-1, 1)]),
        (
            {"pdf": "Piecewise((1/2, 0 < x <= 1), (1/2, (x > 2) & (x < 3)))", "support": LINE},
            {},
            [(0, 1), (2, 3)],
        ),
        (
            {"pdf": "exp(-abs(log(x) - 1))/(2*x)", "support": HALF},
            {},
            [(0, math.e), (math.e, math.inf)],
        ),
        ({"pdf": "x/sinh(x)", "support": LINE}, {}, [(-math.inf, 0), (0, math.inf)]),
        *(
            (
                {"pdf": LAPLACES, "support": LINE, "m": "real", "n": "real"},
                {"m": m, "n": n},
                [(-math.inf, 1), (1, 2), (2, math.inf)],
            )
            for m, n in ((1, 2), (2, 1))
        ),
        (
            {"pdf": "2/(1 + d - c)*min(x/c, 1, (1 - x)/(1 - d))", "support": [0, 1]}
            | {"c": "0 < c < 1", "d": "c <= d < 1"},
            {"c": 0.25, "d": 0.25},
            [(0, 0.25), (0.25, 1)],
        ),
        (PARETO | {"k": "real"}, {"k": -0.5}, [(0, 2)]),
        (PARETO | {"k": "real"}, {"k": 0.5}, [(0, math.inf)]),
    ],
)
def test_kinks_are_found(family_file, keys, shapes, ends):
    found = pieces(family_file(**keys), **shapes)
    assert [(float(low), float(high)) for low, high, _ in found] == ends


def test_each_piece_has_its_own_side_of_a_kink(family_file):
    path = family_file(pdf=LAPLACES, support=LINE, m="real", n="real")
    for (*_, pdf), place in zip(pieces(path, m=2, n=-1), (-3, 0.5, 4), strict=True):
        expected = (math.exp(-abs(place - 2)) + math.exp(-abs(place + 1))) / 4
        assert float(pdf.subs(x, place)) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("keys", "k", "limit"),
    [
        (PARETO | {"k": "real"}, 0, sympy.exp(-x)),
        ({"pdf": "(1 - k*x)^(1/k - 1)", "support": [0, "1/k"], "k": "k >= 0"}, 0, sympy.exp(-x)),
        ({"pdf": "k*exp(-k*x)/(1 - exp(-k))", "support": [0, 1], "k": "real"}, 0, 1),
        ({"pdf": "log(k)/(k - 1)*k^x", "support": [0, 1], "k": "k > 0"}, 1, 1),
    ],
)
def test_a_density_means_its_limit_where_it_divides_0_by_0(family_file, keys, k, limit):
    assert [pdf for *_, pdf in pieces(family_file(**keys), k=k)] == [limit]


@pytest.fixture(scope="module")
def akash():
    return lf.family(
        name="akash",
        pdf="theta^3/(theta^2 + 2)*(1 + x^2)*exp(-theta*x)",
        support=(0, math.inf),
        parameters={"theta": "theta > 0"},
    )


def test_a_family_from_python_works_as_a_name_does(akash):
    member = lf.distribution(akash, theta=2)
    assert member.sf(1) == pytest.approx((1 + 2 * 4 / 6) * math.exp(-2), rel=1e-13)
    assert lf.reference(akash, theta=2, order=1, digits=20) == {"lambda1": "0.8" + 19 * "3"}
    target = member.lmoments(3)
    (root, *_) = lf.solve(akash, lambda1=5 / 6, loc=0, scale=1)
    assert root.parameters["theta"] == pytest.approx(2, rel=1e-10)
    fit = lf.fit(member.rvs(20_000, rng=1), akash, loc=0, scale=1)
    assert fit.distribution.parameters["theta"] == pytest.approx(2, rel=0.03)
    draws = lf.joint([member, member], spearman=0.5).rvs(20_000, rng=2)
    assert lf.sample_lmoments(draws[:, 1]).tau(3) == pytest.approx(target.tau(3), abs=0.02)
    assert pickle.loads(pickle.dumps(member)).cdf(1) == member.cdf(1)


def test_its_text_is_its_file(akash, tmp_path):
    (tmp_path / "akash.toml").write_text(akash.text)
    assert family_named(tmp_path / "akash.toml") == family_named(akash)


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ({"pdf": np.exp, "support": (0, 1)}, "pdf must be given as text"),
        ({"name": "two words", "quantile": "u"}, "letters, digits and underscores"),
        ({"density": "1", "support": (0, 1)}, "Unknown key 'density'"),
        ({"pdf": "x", "support": (0, 1)}, "mass of 0.5"),
        ({"pdf": '1"\nquantile = "u', "support": (0, 1)}, "Unexpected"),
    ],
)
def test_bad_keys_from_python(in_process, keys, phrase):
    with pytest.raises(lf.Error, match=phrase):
        lf.family(**keys)


def test_an_end_that_is_a_long_power_of_the_parameters(family_file):
    path = family_file(pdf="h^(-k)", support=[0, "h^k"], h="h > 0", k="real")
    family = family_named(path)
    point = family.point({"h": Fraction(24), "k": Fraction(0.89)})
    (piece,) = family.density.pieces_at(point)
    assert float(substituted(piece.high, point)) == pytest.approx(24**0.89, rel=1e-15)


def test_a_member_keeps_its_own_location_in_another_process(family_file, in_process):
    path = family_file(pdf="exp(-abs(x - m))/2", support=LINE, m="real")
    member = lf.distribution(path, m=30)
    assert member.cdf(30) == pytest.approx(0.5, rel=1e-13)
    assert pickle.loads(pickle.dumps(member)).cdf(30) == pytest.approx(0.5, rel=1e-13)


@pytest.mark.usefixtures("in_process")
def test_a_limit_that_is_not_found_costs_only_that_member(family_file):
    """A generalized gamma, which tends to the lognormal as nu tends to 0."""
    shape = "(1/(s^2*nu^2))"
    pdf = f"{shape}^{shape}*abs(nu)/gamma({shape})*((x/m)^nu)^{shape}/x*exp(-(x/m)^nu*{shape})"
    path = family_file(pdf=pdf, support=HALF, m="m > 0", s="s > 0", nu="real")
    for nu in (-1, 1):  # an inverse gamma and a gamma, each of shape 4
        mean = lf.distribution(path, m=3, s=0.5, nu=nu).lmoments().lambdas[0]
        assert mean == pytest.approx(3 if nu > 0 else 4, rel=1e-12)
    with pytest.raises(lf.Error, match=r"nu=0 .* a limit that cannot be found"):
        lf.reference(path, m=3, s="1/2", nu=0)
