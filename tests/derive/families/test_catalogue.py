"""The catalogue against published values, and against the libraries whose spelling we give."""

import itertools
import re
import subprocess

import mpmath
import numpy as np
import pytest
from scipy import stats

import lmomforge as lf
from lmomforge.catalogue import family_names, formulas
from lmomforge.derive.declare.family import family_named
from lmomforge.fitting.ranking import USUAL
from lmomforge.verify.checks import points

LEVELS = [0.01, 0.3, 0.6, 0.99]


def spellings(library):
    found = {name: formulas(name).code.elsewhere.get(library, "") for name in family_names()}
    return {name: text for name, text in found.items() if text}


def members(name):
    for point in points.ordinary(family_named(name)):
        yield {key: float(value) for key, value in point.items()} | {"loc": 1.5, "scale": 2.5}


@pytest.mark.parametrize(("name", "spelling"), spellings("scipy").items())
def test_scipys_spelling(name, spelling):
    for member in members(name):
        scale = "" if "scale=" in spelling else ", scale=scale"
        call = f"{spelling[:-1]}, loc=loc{scale})".replace("(, ", "(")
        peer = eval(call, vars(stats) | member)  # noqa: S307
        assert lf.distribution(name, **member).ppf(LEVELS) == pytest.approx(peer.ppf(LEVELS), 1e-9)


# For an R that lacks one of these packages: the function, as its manual defines it.
STAND_INS = """
qburr <- function(p, shape1, shape2, scale = 1) scale*((1 - p)^(-1/shape1) - 1)^(1/shape2)
qinvburr <- function(p, shape1, shape2, scale = 1) scale*(p^(-1/shape1) - 1)^(-1/shape2)
qdagum <- function(p, scale = 1, shape1.a, shape2.p) qinvburr(p, shape2.p, shape1.a, scale)
bent <- function(p, power) if (power == 0) log(p) else (p^power - 1)/power
qgl <- function(p, lambda1, lambda2, lambda3, lambda4)
  lambda1 + (bent(p, lambda3) - bent(1 - p, lambda4))/lambda2
`::` <- function(package, name) {
  package <- deparse(substitute(package))
  name <- deparse(substitute(name))
  if (requireNamespace(package, quietly = TRUE)) getExportedValue(package, name) else get(name)
}
"""


SOLVED_FOR = ("eta_mu", "kappa_mu", "rice", "slash")
"""lmomco finds these quantiles by a rough search. test_translations.py compares the densities."""


def test_rs_spelling(tool):
    lines, expected, tolerances = [STAND_INS], [], []
    for name, spelling in spellings("r").items():
        for member in itertools.islice(members(name), 1 if name in SOLVED_FOR else None):
            if name == "wakeby" and (member["b"] + member["d"] <= 0 or member["c"] < 0):
                member = member | {"a": 3, "b": 2, "c": 0.5, "d": 0.2}  # lmom takes no other kind
            values = ", ".join(f"{key}={value!r}" for key, value in member.items())
            call = re.sub(r"(::\w+\()", r"\1level, ", spelling, count=1)
            call = f"sapply(c({', '.join(map(str, LEVELS))}), function(level) {call})"
            lines.append(f"cat(format(with(list({values}), {call}), digits=15), '\\n')")
            expected.append(lf.distribution(name, **member).ppf(LEVELS))
            tolerances.append(1e-4 if name in SOLVED_FOR else 1e-9)
    done = subprocess.run(
        [tool("Rscript"), "-"], input="\n".join(lines), capture_output=True, text=True, check=True
    )
    assert len(expected) > 30
    rows = zip(np.loadtxt(done.stdout.splitlines()), expected, tolerances, lines[1:], strict=True)
    for found, wanted, tolerance, line in rows:
        assert found == pytest.approx(wanted, rel=tolerance), line


@pytest.mark.parametrize(
    ("name", "shapes", "printed"),
    [
        ("gev", {"k": "0"}, {"lambda1": "0.5772156649015329", "tau3": "0.16992500144231236"}),
        ("gev", {"k": "1e-12"}, {"tau3": "0.16992500144166972"}),
        (
            "kappa4",
            {"k": "1e-8", "h": "1e-8"},
            {"lambda2": "0.693147171656726199135", "tau4": "0.150374990204668974408"},
        ),
    ],
)
def test_through_removable_singularities(name, shapes, printed, rounds_to):
    exact, m = lf.reference(name, digits=30, **shapes), lf.distribution(name, **shapes).lmoments()
    doubles = {"lambda1": m.lambdas[0], "lambda2": m.lambdas[1], "tau3": m.tau(3), "tau4": m.tau(4)}
    for quantity, text in printed.items():
        assert rounds_to(exact[quantity], text)
        assert doubles[quantity] == pytest.approx(float(text), abs=1e-12)


@pytest.mark.parametrize(
    ("name", "shapes", "limit"),
    [
        ("glo", {"k": 0}, "logistic"),
        ("gno", {"k": 0}, "normal"),
        ("pe3", {"skew": 0}, "normal"),
        ("gld", {"a": 0, "b": 0}, "logistic"),
        ("tukey_gh", {"g": 0, "h": 0}, "normal"),
        ("kappa4", {"k": 0, "h": 0}, "gumbel"),
        ("kappa4", {"k": 0, "h": -1}, "logistic"),
        ("wakeby", {"a": 1, "b": 0, "c": 0, "d": 1}, "exponential"),
    ],
)
def test_a_limit_is_the_other_family_with_its_exact_zeros(name, shapes, limit):
    assert lf.reference(name, digits=60, **shapes) == lf.reference(limit, digits=60)
    ours, other = lf.distribution(name, **shapes), lf.distribution(limit)
    assert ours.lmoments(6, 1).lambdas == pytest.approx(other.lmoments(6, 1).lambdas, abs=1e-13)
    assert ours.ppf(LEVELS) == pytest.approx(other.ppf(LEVELS), rel=1e-13)
    assert ours.logpdf([0.1, 2]) == pytest.approx(other.logpdf([0.1, 2]), rel=1e-12)


@pytest.mark.parametrize("skew", [0.01, 0.12, 0.13, 0.7, 2, 9])
@pytest.mark.parametrize("x", [0.2, 3, 30, 45, 2000])
def test_pe3_far_into_its_tails(skew, x):
    with mpmath.workdps(60):
        a = 4 / mpmath.mpf(skew) ** 2
        y = a + x * mpmath.sqrt(a)
        log_pdf = (a - 1) * mpmath.log(y) - y - mpmath.loggamma(a) + mpmath.log(a) / 2
        beyond = mpmath.quad(
            lambda t: mpmath.exp((a - 1) * mpmath.log1p(t / y) - t), [0, 1, 10, 100, 1e3, 1e4, 1e5]
        )
        log_sf = float(log_pdf + mpmath.log(beyond) - mpmath.log(a) / 2)
    right, left = (lf.distribution("pe3", skew=sign * skew) for sign in (1, -1))
    assert (right.logsf(x), left.logcdf(-x)) == pytest.approx((log_sf, log_sf), rel=1e-12)
    assert right.logpdf(x) == pytest.approx(float(log_pdf), rel=1e-11)


@pytest.mark.parametrize(("skew", "x"), [(0.01, -30), (0.01, -60), (0.05, -35), (0.3, -6.6)])
def test_pe3_towards_its_bound(skew, x):
    with mpmath.workdps(60):
        a = 4 / mpmath.mpf(skew) ** 2
        y = a + x * mpmath.sqrt(a)
        series = mpmath.hyp1f1(1, a + 1, y)
        expected = float(a * mpmath.log(y) - y - mpmath.loggamma(a + 1) + mpmath.log(series))
    assert lf.distribution("pe3", skew=skew).logcdf(x) == pytest.approx(expected, rel=1e-12)


def test_a_trimmed_moment_beyond_the_reach_of_its_closed_form(run):
    assert "also need h < 1" in run("derive", "tukey_gh", "--trim", 1, "--order", 2).stdout
    exact = lf.reference("tukey_gh", g="1/2", h="3/2", trim=1, order=2, digits=20)
    doubles = lf.distribution("tukey_gh", g=0.5, h=1.5).lmoments(2, 1).lambdas
    assert doubles == pytest.approx([float(value) for value in exact.values()], rel=1e-12)


def test_constraints_and_closed_ends():
    with pytest.raises(lf.Error, match=re.escape("needs a + c >= 0")):
        lf.distribution("wakeby", a=-2, b=1, c=1, d=0.1)
    with pytest.raises(lf.Error, match="needs h >= 0"):
        lf.reference("tukey_gh", g=1, h="-0.1")
    with pytest.raises(lf.NoMomentError, match=r"least trim that works is \(2, 0\)"):
        lf.distribution("kappa4", k=1, h=-2).lmoments()


@pytest.mark.parametrize("trim", [0, (1, 1), (0, 2)])
@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("gev", {"k": 0}),
        ("gev", {"k": -0.4}),
        ("glo", {"k": 0.3}),
        ("gno", {"k": -1.2}),
        ("weibull", {"c": 0.7}),
        ("pe3", {"skew": -1.3}),
        ("kappa4", {"k": 0.2, "h": -0.4}),
        ("kappa4", {"k": -0.1, "h": 0}),
        ("gld", {"a": 0.3, "b": -0.2}),
        ("tukey_gh", {"g": 0.4, "h": 0}),
        ("tukey_hh", {"h_l": 0.05, "h_r": 0.3}),
        ("wakeby", {"a": 6, "b": 4, "c": 1, "d": 0.2}),
    ],
)
def test_solving_reaches_full_precision(name, shapes, trim):
    exact = lf.reference(name, order=2 + min(len(shapes), 3), trim=trim, digits=20, loc=3, **shapes)
    found = lf.solve(name, trim=trim, **exact)[0].parameters
    assert found == pytest.approx(shapes | {"loc": 3, "scale": 1}, rel=1e-11, abs=1e-11)


def test_wakeby_in_hoskings_own_parameters():
    truth = {"a": 900, "b": 5, "c": 120, "d": 0.25, "loc": 40, "scale": 1}
    moments = lf.reference("wakeby", order=5, **truth)
    assert lf.solve("wakeby", scale=1, **moments)[0].parameters == pytest.approx(truth, rel=1e-10)


def test_pe3s_skew_is_a_parameter_beside_lmoments():
    (found,) = lf.solve("pe3", skew=2, lambda1=1, lambda2=1)
    assert found.parameters == pytest.approx({"skew": 2, "loc": 1, "scale": 2})


def test_gev_on_the_flood_peaks(run, data):
    words = (data("usgs_08167000_peaks.rdb"), "gev", "--column", "peak_va", "--json")
    found = run("fit", *words).data["series"][0]["fits"][0]["parameters"]
    assert found == pytest.approx({"k": -0.446694, "loc": 9483.14, "scale": 13324.16}, rel=1e-5)


def test_the_slash_at_its_removable_singularity():
    assert lf.distribution("slash").pdf(0) == pytest.approx(stats.norm.pdf(0) / 2, rel=1e-12)


def can_vanish(name):
    return any(parameter.admits(0) for parameter in family_named(name).parameters)


@pytest.mark.parametrize(
    "name",
    [n for n in family_names() if (n in USUAL or can_vanish(n)) and not family_named(n).may_fold],
)
def test_functions_where_parameters_vanish(name):
    family = family_named(name)
    levels = np.array([1e-30, 1e-3, 0.3, 0.5])
    for member in points.ordinary(family):
        for kept in itertools.product((0, 1), repeat=len(member)):
            shapes = {
                key: keep * value for keep, (key, value) in zip(kept, member.items(), strict=True)
            }
            try:
                d = lf.distribution(name, **shapes)
            except lf.Error:
                continue
            low, high = d.support()
            if name == "wakeby" and shapes["a"] == shapes["c"] == 0:
                assert low == high == 0
                continue
            assert low <= d.ppf(1e-300) < d.isf(1e-300) <= high, shapes
            for quantile, tail, end in ((d.ppf, d.cdf, low), (d.isf, d.sf, high)):
                p = levels[int(np.isfinite(end)) :]  # Near a bound, doubles cannot tell x from it.
                p = p[~np.isclose(quantile(p), end, rtol=1e-10, atol=0)]
                x, slope = quantile(p), (quantile(p * 1.000001) - quantile(p)) / (p * 1e-6)
                assert tail(x) == pytest.approx(p, rel=1e-5), shapes
                assert d.pdf(x) * abs(slope) == pytest.approx(1, rel=1e-3), shapes


def test_a_term_that_is_switched_off_cannot_overflow():
    d = lf.distribution("wakeby", a=0, b=-5, c=1, d=0)
    assert (d.logpdf(900), d.logsf(900), d.isf(1e-300)) == pytest.approx((-900, -900, 690.775528))
