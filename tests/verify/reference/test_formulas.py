import pytest
import sympy

import lmomforge as lf


def test_they_are_plain_sympy_in_plain_symbols():
    k = sympy.Symbol("k")
    gpd = lf.formulas("gpa")
    assert sympy.simplify(gpd["tau3"] - (1 - k) / (3 + k)) == 0
    assert {"lambda1", "lambda4", "tau4", "beta0", "beta3", "mean", "kurtosis", "cdf"} <= {*gpd}
    assert "lambda5" not in gpd and "k" not in gpd
    assert gpd.conditions.keys() == gpd.keys()
    assert gpd.conditions["lambda2"].subs(k, -0.9) and not gpd.conditions["sd"].subs(k, -0.9)


@pytest.mark.parametrize(
    ("family", "member", "trim"),
    [
        ("burr12", {"c": 3, "k": 2}, (1, 0)),
        ("gno", {"k": sympy.Rational(1, 3)}, 0),
        ("gamma", {"a": sympy.Rational(5, 2)}, 0),
        ("gpd", {"k": sympy.Rational(-6, 5)}, (0.5, 1.5)),
    ],
)
def test_sympy_alone_evaluates_them(family, member, trim):
    found = lf.formulas(family, 3, trim)
    kinds = {type(call) for formula in found.values() for call in formula.atoms(sympy.Function)}
    assert all(kind.__module__.startswith("sympy.") for kind in kinds)
    for name, value in lf.reference(family, order=3, trim=trim, digits=20, **member).items():
        assert float(found[name].subs(member).evalf(20)) == pytest.approx(float(value), rel=1e-14)


def test_letters_and_sections():
    general = lf.formulas("gev", order="r", trim=("s", "t"))
    value = general["lambda_r"].subs({"r": 3, "s": 1, "t": 2, "k": sympy.Rational(1, 4)}).doit()
    (wanted,) = lf.reference("gev", k="1/4", trim=(1, 2), quantities=["lambda3"]).values()
    assert abs(value.evalf(50) - sympy.Float(wanted, 50)) < 1e-45
    assert lf.formulas("exponential", only="properties")["median"] == sympy.log(2)
    assert lf.formulas("gumbel", only=["inverse"]).keys() == {"loc", "scale"}
    with pytest.raises(lf.Error, match="k is a parameter"):
        lf.formulas("gev", order="k")


def test_a_notebook_gets_mathematics_and_a_terminal_text(run):
    found = lf.formulas("dagum")
    assert "$$" in found._repr_markdown_() and r"\tau_{3}" in found._repr_markdown_()
    assert repr(found).strip() == run("derive", "dagum", "--order", 4).stdout.strip()


def test_a_condition_includes_what_the_form_needs_beyond_existence():
    """At h = 5/2 the trimmed moments exist, but this closed form is not real."""
    found = lf.formulas("tukey_gh", 2, 2, only="lmoments")
    member = {"g": 1, "h": sympy.Rational(5, 2)}
    assert float(lf.reference("tukey_gh", order=2, trim=2, digits=5, **member)["lambda2"]) > 0
    assert not found.conditions["lambda2"].subs(member)
    assert found.conditions["lambda2"].subs(member | {"h": sympy.Rational(1, 2)})


def test_conditions_are_reduced(run):
    data = run("derive", "cauchy", "--order", "r", "--trim", "s,t", "--json").data
    assert data["condition"] == data["conditions"]["lambda_r"] == "(s > 0) & (t > 0)"
    own = lf.family(name="own", quantile="(1 - log(1 - u))/(1 - u)^a", parameters={"a": "a > 0"})
    assert "-a" not in str(lf.formulas(own, "r", "s,t").conditions["lambda_r"])


def test_an_unknown_section_is_refused():
    with pytest.raises(lf.Error, match="Did you mean 'lmoments'"):
        lf.formulas("gpd", only="lmoment")
