"""A feature of Q that a grid would step over: right or refused, in every language."""

import itertools
import json
import re

import mpmath
import numpy as np
import pytest
from scipy import integrate, special

import lmomforge as lf
from lmomforge.correlation import implied
from lmomforge.derive.declare.family import family_named
from lmomforge.derive.emit.package import family_file
from lmomforge.derive.emit.portable.driver import DOMAIN, INACCURATE, OK
from lmomforge.derive.numeric.gauges import gauges_routine
from lmomforge.errors import UndecidedError
from lmomforge.fitting.ranking import USUAL

DOMAINS = {"c": "real", "w": "0 < w < 1", "a": "a > 0"}
Y = np.arange(-400, 401) / 10


def bump(variable, call="tanh"):
    return f"({call}(({variable} - c)/w + 1) - {call}(({variable} - c)/w - 1))/2"


def mean_of_bump(density):
    """The mean of w times the bump of tanh, in a variable with this density."""
    return lambda c, w: w * w * np.sum(density(c + w * Y) * (np.tanh(Y + 1) - np.tanh(Y - 1))) / 20


def normal(z):
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def area(size):
    return lambda _, w: 1 / 2 + size * w * w


def arcs(c, w):
    y = np.array([[1 - c], [-c]]) / w + [1, -1]
    return 1 / 2 + w * w * ([1, -1] @ (y * np.arctan(y) - np.log1p(y * y) / 2) @ [1, -1]) / 2


def peak(c, w):
    with mpmath.workdps(40):
        c, n = mpmath.mpf(c), 1 / mpmath.mpf(w) ** 2
        whole = mpmath.beta(n * c + 1, n * (1 - c) + 1) / (c**c * (1 - c) ** (1 - c)) ** n
    return 1 / 2 + w * float(whole) / 4


def chirp(w):
    """The integral of u + w sin(u^2/w)/4, by Fresnel's."""
    return 1 / 2 + w / 4 * np.sqrt(np.pi * w / 2) * special.fresnel(np.sqrt(2 / (np.pi * w)))[0]


IN_U, IN_TAILS = (0.3, 0.5003, 0.93), (-4, 0.002, 1)
# Q, the places of its feature, and its mean where w is far less than the distance to an end.
FAMILIES = {
    "tanhs": (f"u + w*{bump('u')}", IN_U, area(2)),
    "erfs": (f"u + w*{bump('u', 'erf')}", IN_U, area(2)),
    "atans": (f"u + w*{bump('u', 'atan')}", IN_U, arcs),
    "sech": ("u + w/cosh((u - c)/w)", IN_U, area(np.pi)),
    "rational": ("u + w/(1 + ((u - c)/w)^2)^4/2", IN_U, area(5 * np.pi / 32)),
    "root": ("u + w^8/sqrt((u - c)^2 + w^2)^7/2", IN_U, area(8 / 15)),
    "logistics": ("u + w/(1 + exp((c - u)/w)) - w/(1 + exp((c - u)/w + 1))", IN_U, area(1)),
    "gaussian": ("u + w*exp(-((u - c)/w)^2)", IN_U, area(np.sqrt(np.pi))),
    "gaussian_in_z": (
        "z + w*exp(-((z - c)/w)^2)",
        IN_TAILS,
        lambda c, w: w * w * np.exp(-c * c / (2 + w * w)) / np.sqrt(2 + w * w),
    ),
    "in_z": (f"z + w*{bump('z')}", IN_TAILS, mean_of_bump(normal)),
    "in_x": (f"x + w*{bump('x')}", IN_TAILS, mean_of_bump(lambda x: 1 / (2 + 2 * np.cosh(x)))),
}


@pytest.fixture(scope="module")
def declared(tmp_path_factory):
    """Families that are not checked first, and that have no route in high precision."""

    def family(name, quantile, **domains):
        path = tmp_path_factory.mktemp("families") / "family.toml"
        names = DOMAINS.keys() & re.findall(r"\w+", quantile)
        lines = [f"{key} = {json.dumps((DOMAINS | domains)[key])}" for key in sorted(names)]
        path.write_text("\n".join([f'name="{name}"\nquantile="{quantile}"\n[parameters]', *lines]))
        return family_named(path).source

    def refuse(*_):
        raise UndecidedError("Doubles were not enough.")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lmomforge.catalogue.cache._derived", lambda n: family_file(n)[f"{n}.py"])
        patch.setattr("lmomforge.exact.in_doubles", refuse)
        yield family


@pytest.fixture(scope="module")
def bumpy(declared):
    """A member is monotone at a = 2, and not at a = 2.5."""
    return declared("bumpy", f"u + a*w*{bump('u')}")


def members(name):
    return list(itertools.product(FAMILIES[name][1], (5e-4, 1e-5)))


def test_no_usual_family_pays_for_gauges():
    assert [name for name in USUAL if gauges_routine(family_named(name))] == []


@pytest.mark.parametrize("name", FAMILIES)
def test_the_mean_in_numpy(name, declared):
    quantile, _, mean = FAMILIES[name]
    c, w = np.transpose(members(name))
    d = lf.distribution(declared(name, quantile), c=c, w=w)
    right = list(map(mean, c, w))
    assert d.lmoments().lambdas[0] == pytest.approx(right, abs=5e-13)
    assert d.moments().mean == pytest.approx(right, abs=2e-11)


def test_a_constant_width_and_place(declared):
    quantile = f"u + w*{bump('u')}".replace("w", "(1/100000)").replace("c", "3/10")
    found = lf.distribution(declared("fixed", quantile)).lmoments().lambdas
    assert found[:2] == pytest.approx([1 / 2 + 2e-10, 1 / 6 - 0.4 * 2e-10], abs=1e-13)


def test_a_bump_whose_exponent_overflows_is_right_or_refused(declared):
    name = declared("gumbels", "u + w*exp(-exp((c - u)/w)) - w*exp(-exp((c - u)/w + 1))")
    found = lf.distribution(name, c=0.3, w=[5e-4, 1e-5]).lmoments()
    assert found.lambdas[0, 0] == pytest.approx(1 / 2 + 25e-8, abs=5e-13)
    assert found.reasons[1] or found.lambdas[0, 1] == pytest.approx(1 / 2 + 1e-10, abs=5e-13)


def test_a_peak_of_two_monotone_factors(declared):
    quantile = "u + w*(u/c)^(c/w^2)*((1 - u)/(1 - c))^((1 - c)/w^2)/4"
    d = lf.distribution(declared("peak", quantile, c="0 < c < 1"), c=0.3, w=1e-3)
    assert d.lmoments().lambdas[0] == pytest.approx(peak(0.3, 1e-3), abs=5e-13)


def test_a_bump_far_out_in_a_heavy_tail(declared):
    quantile = f"exp(9*x/10)*(1 + w*{bump('x')}/2)"
    found = lf.distribution(declared("heavy", quantile), c=69, w=1e-3).lmoments().lambdas[0]
    extra = mean_of_bump(lambda x: np.exp(-x / 10))(69, 1e-3) / 2
    assert found == pytest.approx(0.9 * np.pi / np.sin(0.9 * np.pi) + extra, abs=5e-12)


def test_a_fast_wave(declared, harness, tool, tmp_path):
    name, widths = declared("chirp", "u + w*sin(u^2/w)/4"), np.array([1e-2, 1e-3, 1e-6])
    found = lf.distribution(name, w=widths).lmoments()
    assert found.lambdas[0, :2] == pytest.approx(chirp(widths[:2]), abs=5e-13)
    assert found.reasons[2] == "Doubles were not enough."
    harness.generate("c", tmp_path, [name])
    ask = harness.built("c", tool("gcc"), tmp_path, [name])
    slow, _, fast = ask([harness.Request(name, (w,)) for w in widths])
    assert slow.values[0] == pytest.approx(chirp(widths[0]), abs=5e-13)
    assert fast.status == INACCURATE


def test_the_mean_in_c(declared, harness, tool, tmp_path):
    names = [declared(n, FAMILIES[n][0]) for n in ("gaussian", "rational", "in_z")]
    harness.generate("c", tmp_path, names)
    ask = harness.built("c", tool("gcc"), tmp_path, names)
    requests = [harness.Request(one, shapes) for one in names for shapes in members(one.name)]
    for request, answer in zip(requests, ask(requests), strict=True):
        right = FAMILIES[request.family.name][2](*request.shapes)
        assert answer.status == OK and answer.values[0] == pytest.approx(right, abs=5e-13), request


def test_each_language(bumpy, harness, build, target):
    shapes = [(1, 0.3, 0.02), (3, 0.3, 1e-9)]
    if target != "r":  # where panels take seconds
        shapes += [(1, 0.3, 5e-4), (1, 0.3, 1e-5), (3, 0.99999, 1e-9)]
    answers = build(bumpy)([harness.Request(bumpy, member) for member in shapes])
    for (a, _, w), answer in zip(shapes, answers, strict=True):
        assert answer.status == (OK if a == 1 else DOMAIN)
        if a == 1:
            right = [1 / 2 + 2 * w * w, 1 / 6 - 0.8 * w * w]
            assert answer.values[:2] == pytest.approx(right, abs=1e-13)


def test_a_member_with_a_narrow_dip_is_refused(bumpy):
    places = np.random.default_rng(0).uniform(size=(40, 1)) ** 3
    for a, refused in ((2, False), (2.5, True)):
        reasons = lf.distribution(bumpy, a=a, c=places, w=places * [1e-3, 1e-6, 1e-9]).reasons
        assert {"not monotone" in reason for reason in reasons.ravel()} == {refused}


def test_the_mode_is_in_the_narrow_peak(declared):
    name = declared("spike", "z - 0.9*w*tanh((z - c)/w)")
    places = np.array([-2, 1e-3, 1.2, 4])
    modes = lf.distribution(name, c=places, w=1e-6).mode()
    assert modes[:3] == pytest.approx(places[:3], abs=1e-9)
    assert modes[3] == pytest.approx(9e-7, abs=1e-9)  # So far out, the spike is the lower peak.


def test_a_search_does_not_pass_over_members_with_a_feature(declared):
    name = declared("sought", f"a*u + u^2 + w*{bump('u')}")
    # At a = 1, lambda2 is 1/3 and lambda3 is 1/30 without the bump, whose area is 2e-8.
    tau3 = (1 / 30 - 0.26 * 2e-8) / (1 / 3 - 0.4 * 2e-8)
    (found,) = lf.solve(name, tau3=tau3, c=0.3, w=1e-4)
    assert found.parameters["a"] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("w", [1e-2, 1e-4])
def test_correlations_are_right_or_refused(w, declared):
    """With a normal, Pearson's is r E[Z Q]/sd, and the L-correlation weighs Q by Phi(s Z)."""
    c, r = 0.7, 0.5
    margin = lf.distribution(declared("in_z", FAMILIES["in_z"][0]), c=c, w=w)

    def mean(function):
        def integrand(z):
            q = z + w * (np.tanh((z - c) / w + 1) - np.tanh((z - c) / w - 1)) / 2
            return function(z, q) * normal(z)

        return integrate.quad(integrand, -12, 12, points=c + w * Y[::40], limit=200)[0]

    sd = np.sqrt(mean(lambda _, q: q * q) - mean(lambda _, q: q) ** 2)
    found = implied.implied("pearson", margin, lf.distribution("normal"), r)
    assert found == pytest.approx(r * mean(lambda z, q: z * q) / sd, abs=1e-11)
    with pytest.raises(UndecidedError):
        implied.implied("lcorrelation", margin, margin, r)


def test_scipy_sees_the_feature(bumpy):
    frozen = lf.distribution(bumpy, a=1, c=0.3, w=1e-4).to_scipy()
    assert frozen.expect(lambda x: x) == pytest.approx(1 / 2 + 2e-8, abs=1e-10)
