"""Other libraries' names, in each place that takes a family."""

import re

import numpy as np
import pytest

import lmomforge as lf
from lmomforge.core.names import every_translation, shipped_names
from lmomforge.derive.declare.family import family_named, family_names

X = [21, 25, 28, 31, 35, 40, 48, 60, 75]


def test_a_translation_gives_each_of_our_parameters():
    assert list(shipped_names()) == family_names()
    for entry in every_translation():
        shapes = [p.name for p in family_named(entry.family).parameters]
        assert sorted(entry.ours) == sorted([*shapes, "loc", "scale"]), entry


@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("kap", "kappa4"),
        ("gum", "gumbel"),
        ("GEV", "gev"),
        ("Gpa", "gpd"),
        ("ln3", "lognormal"),
        ("genextreme", "gev"),
        ("genpareto", "gpd"),
        ("Reverse-Gumbel", "reverse_gumbel"),
    ],
)
def test_a_name_is_taken_where_no_parameter_is_given(name, family):
    found = lf.fit(X, name).distribution
    assert (found.family, found.parameters) == (family, lf.fit(X, family).distribution.parameters)


@pytest.mark.parametrize(
    ("name", "family", "model"),
    [
        ("gam", "gamma", {"loc": 0}),
        ("fisk", "dagum", {"p": 1}),
    ],
)
def test_a_name_brings_its_model(name, family, model):
    found = lf.fit(X, name)
    assert found.fixed == model
    assert found.distribution.parameters == lf.fit(X, family, **model).distribution.parameters


@pytest.mark.parametrize("name", ["gld", "kappa"])
def test_a_released_name_keeps_its_meaning(name):
    assert family_named(name.upper()).name == name


def test_parameters_that_are_the_same_are_taken():
    assert lf.reference("KAP", k="0.1", h="0.2") == lf.reference("kappa4", k="0.1", h="0.2")
    assert lf.distribution("weibull_min", c=2, scale=3).ppf(1 - np.exp(-1)) == pytest.approx(3)
    (found,) = lf.solve("kur", lambda1=0.5, lambda2=1 / 6)
    assert found.parameters == pytest.approx({"a": 1, "b": 1, "loc": 0, "scale": 1})


@pytest.mark.parametrize(
    ("name", "given", "said"),
    [
        ("loglogistic", {}, "dagum with p=1"),
        ("gev", {"c": 0.1}, "k = c"),
        ("gev", {"xi": 0.1}, "k = -xi"),
        ("genpareto", {"c": 0.1}, "gpd with k = -c"),
        ("genpareto", {"k": 0.1}, "gpd with k = -c"),
        ("gld", {"kappa": 0.1}, "gld_rs with a = kappa"),
        ("kappa", {"h": 0.1}, "kappa4"),
        ("wei", {"zeta": 1}, "loc = -zeta"),
        ("gam", {"alpha": 2}, "gamma with a = alpha, loc=0, scale = beta"),
        ("gam", {"loc": 1}, "loc=0"),
        ("chi2", {"scale": 2}, "scale = 2*scale"),
        ("pareto", {}, "k = -1/b"),
    ],
)
def test_others_are_refused_with_the_translation(name, given, said):
    for call in (lf.distribution, lf.reference, lf.solve, lambda f, **k: lf.fit(X, f, **k)):
        with pytest.raises(lf.Error, match=re.escape(said)):
            call(name, **given)


def test_a_default_scale_is_not_taken_for_another():
    with pytest.raises(lf.Error, match=re.escape("scale = sqrt(2)*scale")):
        lf.distribution("halfnorm")


def test_a_smaller_family_is_not_derived_as_ours():
    with pytest.raises(lf.Error, match="dagum with p=1"):
        lf.region("fisk")


def test_in_commands(run, tmp_path):
    (tmp_path / "x.csv").write_text("\n".join(map(str, X)))
    fits = run("fit", tmp_path / "x.csv", "GUM", "gumbel", "lmrq", "--json").data["series"][0]
    found = {fit["family"]: fit["parameters"] for fit in fits["fits"]}
    assert len(fits["fits"]) + len(fits["failures"]) == 2
    assert found["gumbel"] == pytest.approx(lf.fit(X, "gumbel").distribution.parameters)
    assert run("reference", "gpa", "k=1", "--json").data["family"] == "gpd"
    assert run("solve", "genextreme", "tau3=0.1", "--json").data["family"] == "gev"
    assert run("derive", "Gum", "--order", 2).stdout == run("derive", "gumbel", "--order", 2).stdout
    assert "k = -xi" in run("fit", tmp_path / "x.csv", "gev", "xi=0.1", status=2).stderr


def test_in_claims(run, tmp_path):
    path = tmp_path / "claims.toml"
    claim = '[source]\nid = "s"\n[[claim]]\nlabel = "1"\nquantity = "tau3"\n'
    path.write_text(claim + 'family = "GPA"\nformula = "(1 - k)/(3 + k)"')
    assert "refuted" not in run("audit", path, "--json").data["claims"][0]["verdict"]
    path.write_text(claim + 'family = "genpareto"\nformula = "(1 + k)/(3 - k)"')
    assert "k = -c" in run("audit", path, status=2).stderr


def test_in_specs_and_answers(run, tmp_path):
    spec = tmp_path / "spec.toml"
    spec.write_text('sizes = [9]\nreplications = 5\n[margin.a]\nfamily = "genpareto"\nc = 0.1')
    assert "k = -c" in run("simulate", spec, "--out", tmp_path / "out", status=2).stderr
    answers = tmp_path / "answers.csv"
    header = "family,parameters,trim_low,trim_high,quantity,value\n"
    answers.write_text(header + "gpa,k=1,0,0,lambda1,0.5")
    assert (lf.check(answers).rows, lf.check(answers).failed) == (1, 0)
    answers.write_text(header + "genpareto,k=1,0,0,lambda1,0.5")
    with pytest.raises(lf.Error, match="k = -c"):
        lf.check(answers)
