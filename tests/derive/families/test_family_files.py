"""A family file works wherever a name does, and a bad one gets a clear error."""

import ast
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from scipy import integrate, stats

import lmomforge as lf
from lmomforge import catalogue
from lmomforge.catalogue import cache
from lmomforge.core.sources import source_of

KUMARASWAMY = Path(__file__).parents[3] / "examples" / "kumaraswamy.toml"
SPEC = """
draws = 5000
lcorrelation = 0.6
margin.share = { family = "k.toml", a = 2, b = 3 }
margin.flow = { family = "gev", k = -0.1 }
"""


def test_the_commands_take_a_file(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    derived = run("derive", KUMARASWAMY, "--order", 3, "--json").data
    mean = sympy.sympify(derived["formulas"]["lambda1"]).subs({"a": 2, "b": 3})
    assert derived["closed_form"] and mean == sympy.Rational(16, 35)
    values = run("reference", KUMARASWAMY, "a=2", "b=3", "--digits", 12, "--json").data["values"]
    assert values["lambda1"] == "0.457142857143"
    assert run("verify", KUMARASWAMY, "--digits", 20, "--json").data["passed"]
    run("generate", KUMARASWAMY)
    code = Path("lmomforge_numpy/kumaraswamy.py").read_text()
    assert "def lmoments_0_0(a: Real, b: Real)" in code
    ratios = [f"{name}={values[name]}" for name in ("tau3", "tau4")]
    (root,) = run("solve", KUMARASWAMY, *ratios, "--json").data["roots"]
    assert root["parameters"] == pytest.approx({"a": 2, "b": 3, "loc": 0, "scale": 1})
    draws = lf.distribution(KUMARASWAMY, a=2, b=3).rvs(4000, rng=1)
    np.savetxt(tmp_path / "x.csv", draws)
    fitted = run("fit", tmp_path / "x.csv", KUMARASWAMY, "loc=0", "scale=1", "--json").data
    (best,) = fitted["series"][0]["fits"]
    assert best["family"] == "kumaraswamy"
    assert best["parameters"] == pytest.approx({"a": 2, "b": 3, "loc": 0, "scale": 1}, rel=0.1)


def test_claims_and_specs_find_a_file_beside_them(run, tmp_path):
    (tmp_path / "k.toml").write_text(KUMARASWAMY.read_text())
    claim = '[[claim]]\nlabel = "{}"\nfamily = "k.toml"\nquantity = "lambda1"\nformula = "{}"\n'
    formulas = ("b*beta(1 + 1/a, b)", "b*beta(1 + 1/a, a)")
    text = '[source]\nid = "mine"\n' + "".join(claim.format(*pair) for pair in enumerate(formulas))
    (tmp_path / "claims.toml").write_text(text)
    right, wrong = run("audit", tmp_path / "claims.toml", "--json").data["claims"]
    assert right["verdict"] in ("proved", "agrees") and wrong["verdict"] == "refuted"
    assert "beta(1 + 1/a, b)" in wrong["repair"]["formula"]
    (tmp_path / "spec.toml").write_text(SPEC)
    run("simulate", tmp_path / "spec.toml", "--out", tmp_path / "draws.npy")
    draws = np.load(tmp_path / "draws.npy")
    assert draws[:, 0].mean() == pytest.approx(16 / 35, abs=0.01)
    assert lf.lcorrelation(draws)[0, 1] == pytest.approx(0.6, abs=0.03)


def test_without_a_rule_all_is_done_by_quadrature(run, family_file):
    path = family_file("(a*z/2 + sqrt((a*z/2)^2 + 1))^2", a="a > 0")
    printed = run("derive", path, "--order", 3, "--steps").stdout
    assert "No rule integrates it" in printed and "No closed form for lambda2" in printed
    assert not run("derive", path, "--json").data["closed_form"]
    with mpmath.workdps(50):  # At a = 2 the odd part of Q, which alone gives lambda2.
        exact = mpmath.quad(
            lambda z: 4 * z * mpmath.hypot(z, 1) * (2 * mpmath.ncdf(z) - 1) * mpmath.npdf(z),
            [0, 1, 4, 20],
        )
        assert lf.reference(path, a=2, order=2, digits=40)["lambda2"] == mpmath.nstr(exact, 40)
    with pytest.raises(lf.Error, match="limited to 1000 digits"):
        lf.reference(path, a=1, digits=2000)
    peer = stats.fatiguelife(0.7)
    spread = integrate.quad(lambda y: peer.cdf(y) * peer.sf(y), 0, np.inf)[0]
    d = lf.distribution(path, a=0.7)
    assert d.lmoments().lambdas[1] == pytest.approx(spread, rel=1e-9)
    assert d.support() == (0, np.inf) and d.pdf(2) == pytest.approx(peer.pdf(2), rel=1e-12)
    assert lf.solve(path, tau3=d.lmoments().tau(3))[0].parameters["a"] == pytest.approx(0.7, 1e-12)
    for method in ("lmoments", "moments", "ml"):
        found = lf.fit(d.rvs(3000, rng=2), path, method, loc=0).distribution
        assert found.parameters["a"] == pytest.approx(0.7, rel=0.06)


def test_a_claim_is_judged_without_a_closed_form(run, family_file, tmp_path):
    path = family_file("1/(1 + exp(-a*z))", a="a > 0")
    claim = (
        f'[[claim]]\nlabel = "{{}}"\nfamily = "{path.name}"\nquantity = "mean"\nformula = "{{}}"\n'
    )
    text = claim.format(1, "1/2") + claim.format(2, "1/3")
    (tmp_path / "claims.toml").write_text(f'[source]\nid = "mine"\n{text}')
    found = run("audit", tmp_path / "claims.toml", "--json").data["claims"]
    assert [claim["verdict"] for claim in found] == ["agrees", "refuted"]


@pytest.mark.usefixtures("in_process")
def test_parameters_that_repeat_loc_and_scale(family_file):
    path = family_file(
        cdf="exp(-(1 + xi*(x - mu)/sigma)^(-1/xi))", xi="real", mu="real", sigma="sigma > 0"
    )
    x = lf.distribution("gev", k=-0.2, loc=3e6, scale=5e5).rvs(200, rng=1)
    gev = lf.fit(x, "gev").distribution.parameters
    own = {"xi": -gev["k"], "mu": gev["loc"], "sigma": gev["scale"], "loc": 0, "scale": 1}
    assert lf.fit(x, path, loc=0, scale=1).distribution.parameters == pytest.approx(own, 1e-10)
    held = {"xi": -gev["k"], "mu": 0, "sigma": 1, "loc": gev["loc"], "scale": gev["scale"]}
    assert lf.fit(x, path).distribution.parameters == pytest.approx(held, 1e-10)
    path = family_file("exp(mu + s*z)", mu="real", s="s > 0")
    found = lf.fit(x, path, "ml", loc=0, scale=1).distribution.parameters
    assert (found["mu"], found["s"]) == pytest.approx((np.log(x).mean(), np.log(x).std()), 1e-6)


@pytest.mark.usefixtures("in_process")
def test_a_rate_whose_effect_on_the_scale_depends_on_a_shape(family_file):
    path = family_file(cdf="1 - exp(-rate*x^c)", rate="rate > 0", c="c > 0")
    x = lf.distribution("weibull", c=1.5, scale=40).rvs((200, 2), rng=1)
    free, at_zero = (lf.fit(x, "weibull", **k).distribution.parameters for k in ({}, {"loc": 0}))
    assert lf.fit(x, path).distribution.parameters["c"] == pytest.approx(free["c"], 1e-10)
    found = lf.fit(x, path, loc=0, scale=1).distribution.parameters
    assert found["rate"] == pytest.approx(at_zero["scale"] ** -at_zero["c"], 1e-10)


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize(
    ("quantile", "keys", "message"),
    [
        ("u^alfa", {"alpha": "alpha > 0"}, "Unknown symbol 'alfa'. Did you mean 'alpha'"),
        ("u^a*b", {"a": "a > 0"}, r"'b'.*declare it under \[parameters\]"),
        ("u", {"a": "a > 0"}, "does not depend on it"),
        ("u^a", {"a": "2 < a < 1"}, "domain of a is empty"),
        ("u^a + b", {"a": "a > 0 and a < -b^2", "b": "real"}, "domain is empty"),
        ("u^a", {"a": "big"}, "write 'real', 'a > 0'"),
        ("u^a", {"a": 2}, "must be text in quotes"),
        ("u*scale", {"scale": "scale > 0"}, "has loc and scale already"),
        ("sqrt(u - 1/2)", {}, "not real"),
        ("log(z)", {}, "not real"),
        ("log(u + a)", {"a": "real"}, "not real at a=-"),
        ("u + sqrt(-1)", {}, "not real"),
        ("u*(1 - u)", {}, "not monotone increasing: it decreases near u = 0.5"),
        ("-log(u)", {}, "put 1 - u for u"),
        ("z + a*z^3", {"a": "real"}, "not monotone increasing at a=-.*Narrow the domain"),
        ({"left": "u", "right": "u + 1"}, {}, "jumps at its median"),
        ("u + z", {}, "exactly one of u"),
        ("3", {}, "exactly one of u"),
        ("abs(u - 1/3)", {}, "not monotone increasing: it decreases near u = 0.0"),
        ("floor(u)", {}, "floor of u has steps"),
        ("__import__('os')", {}, "Unexpected"),
        ("9^9^9^9*u", {}, "past the limit"),
        (None, {}, "exactly one of quantile, cdf"),
        ("u", {"name": "my family"}, "letters, digits and underscores"),
        ("u", {"parameters": {"a=1):#": "real"}}, "is not a name"),
    ],
)
def test_a_bad_family(run, family_file, quantile, keys, message):
    assert re.search(message, run("derive", family_file(quantile, **keys), status=2).stderr)


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize(
    "quantile",
    ["tanh(-1/log(u))", "exp(exp(z))", "1 - exp(-u/(1 - u))", "(1 + tan(pi*u/2))^a - 1"],
)
def test_tails_that_overflow_on_the_way(family_file, quantile):
    shapes = {"a": 0.3} if "^a" in quantile else {}
    d = lf.distribution(family_file(quantile, **dict.fromkeys(shapes, "a > 0")), **shapes)
    assert d.cdf(d.ppf([0.01, 0.5, 0.8])) == pytest.approx([0.01, 0.5, 0.8], rel=1e-12)
    if quantile == "exp(exp(z))":
        with pytest.raises(lf.NoMomentError):
            d.lmoments(trim=9)
    else:
        assert d.lmoments().lambdas[0] == pytest.approx(integrate.quad(d.ppf, 0, 1)[0], rel=1e-7)


@pytest.mark.usefixtures("in_process")
def test_code_that_fails_at_the_median_is_refused(family_file):
    root = "2*sqrt(u*(1 - u))"
    with pytest.raises(lf.UndecidedError, match="loses its digits"):
        lf.distribution(family_file(f"sign(u - 1/2)*sqrt(cos(acos({root})/3)/({root}) - 1)"))


def test_a_file_that_is_missing_or_not_toml(run, tmp_path):
    assert "Cannot read" in run("solve", tmp_path / "no.toml", "tau3=0", status=2).stderr
    (tmp_path / "bad.toml").write_text('name = "a"\nquantile = u^2\n')
    assert "line 2" in run("derive", tmp_path / "bad.toml", status=2).stderr


@pytest.mark.usefixtures("in_process")
def test_a_member_that_the_sampling_missed_is_refused(family_file):
    path = family_file("u - a*u^2/1000", a="a > 0")
    assert np.isnan(lf.distribution(path, a=[1, 900]).median()).tolist() == [False, True]
    for request in (lf.distribution, lf.reference):
        with pytest.raises(lf.Error, match="a=900 is not monotone"):
            request(path, a=900)


@pytest.mark.usefixtures("in_process")
def test_no_text_becomes_code(run, family_file, tmp_path):
    title = 'x" "\n""" + print(1) + "\\' + 'y" ' * 40 + "\N{GRINNING FACE}\x00"
    names = {"lambda": "lambda > 0", "np": "np > 0", "at": "real", "A": "A > 0", "a": "a > 0"}
    path = family_file("at + u^lambda*np\n + A*u^a", name="import", title=title, parameters=names)
    run("generate", path, "--out", tmp_path / "code")
    tree = ast.parse((tmp_path / "code" / "import.py").read_text())
    assert "print" not in {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    assert title == catalogue.formulas(path).code.title
    d = lf.distribution(path, **{"lambda": 1, "np": 2, "at": 5, "A": 3, "a": 2})
    assert d.lmoments().lambdas[0] == pytest.approx(7)


def test_a_distribution_outlives_its_file(family_file):
    path = family_file("u^a", a="a > 0")
    d = lf.distribution(path, a=2)
    path.write_text(path.read_text().replace("u^a", "2*u^a"))
    assert lf.distribution(path, a=2).median() == pytest.approx(0.5)
    path.unlink()
    assert pickle.loads(pickle.dumps(d)).median() == pytest.approx(0.25)
    assert json.dumps(d.family) == '"mine"'


def test_the_cache(family_file, tmp_path, monkeypatch):
    monkeypatch.setenv("LMOMFORGE_CACHE", str(tmp_path / "cache"))
    name, calls = source_of(family_file("u^3")), []
    monkeypatch.setattr(cache, "_derived", lambda _: calls.append(1) or "code\n")

    def derivations():
        assert cache.code_of(name) == "code\n"
        return len(calls)

    assert (derivations(), derivations()) == (1, 1)
    path = cache.path_of(name)
    path.write_text(path.read_text().replace("code", "edit"))
    assert (derivations(), derivations()) == (2, 2)
    path.parent.chmod(0o777)
    assert (derivations(), derivations()) == (3, 4)
    monkeypatch.setenv("LMOMFORGE_CACHE", str(path / "not a folder"))
    assert derivations() == 5


def test_a_cached_family_needs_no_sympy():
    lf.distribution(KUMARASWAMY, a=1, b=1)
    cache.code_of(source_of(KUMARASWAMY))
    code = (
        f"import sys, lmomforge as lf; lf.distribution({str(KUMARASWAMY)!r}, a=2, b=3).lmoments();"
        " sys.exit('sympy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_time_limit(run, family_file, monkeypatch):
    lf.distribution(KUMARASWAMY, a=1, b=1)
    monkeypatch.setenv("LMOMFORGE_TIME_LIMIT", "0.05")
    for words in ([family_file("u^7")], [KUMARASWAMY, "--order", 60]):
        assert "time limit of 0.05 s" in run("derive", *words, status=2).stderr


def test_two_files_of_one_name_are_two_families(family_file, in_process):
    flat, steep = (lf.distribution(family_file(quantile)) for quantile in ("u", "4*u^3"))
    assert flat.family == steep.family == "mine"
    assert lf.distribution(steep.family).median() == pytest.approx(0.5)
    assert lf.distribution(flat.family).ppf(0.25) == pytest.approx(0.25)
    rows = (
        lf.study(d, sizes=20, replications=200, statistics="lambda1").rows for d in (flat, steep)
    )
    assert [found[0]["estimate"] for found in rows] == pytest.approx([0.5, 1], abs=0.1)


def test_a_file_that_shares_a_shipped_name_means_the_file(tmp_path):
    path = tmp_path / "kumaraswamy.toml"
    path.write_text('name = "kumaraswamy"\nquantile = "u^c"\n[parameters]\nc = "c > 0"')
    assert lf.distribution(path, c=3).lmoments().lambdas[0] == pytest.approx(1 / 4)
    assert lf.distribution("kumaraswamy", a=1, b=1).lmoments().lambdas[0] == pytest.approx(1 / 2)
