"""The printed text names what repeats, means what the JSON means, and is as short as the papers."""

import re
import tomllib
from pathlib import Path

import pytest
import sympy

from lmomforge.derive.declare.family import declare, family_named
from lmomforge.derive.formulas import printing
from lmomforge.derive.formulas.sheet import derive_sheet

CLAIMS = Path(__file__).parents[3] / "verify" / "claims"
NAME = r"[A-Za-z]\w*"


def mine(quantile, names):
    parameters = {name: f"{name} > 0" for name in names.split()}
    return declare({"name": "mine", "quantile": quantile, "parameters": parameters})


def printed(sheet):
    """The left and right side of each formula, and of each abbreviation."""
    formulas, definitions = {}, {}
    for paragraph in printing.render(sheet, "text", []).split("\n\n")[1:]:
        for part, found in zip(paragraph.split("\nwhere\n"), (formulas, definitions), strict=False):
            found |= dict(re.findall(r"^  (\S.*?) = (.*?)(?:    \[if .*)?$", part, re.M))
    return formulas, definitions


def spelled_out(text, formulas, definitions):
    """Put each definition in the place of its name, as a reader would."""
    for left, right in (formulas | definitions).items():
        if left in formulas and not re.fullmatch(r"lambda\d+|mu\d+|variance", left):
            continue
        name, _, argument = left.removesuffix(")").partition("(")
        letter, *indices = name.split("_")

        def instance(match, right=right, letters=(*indices, argument)):
            values = dict(zip(letters, match.groups(), strict=False))
            body = re.sub(NAME, lambda m: f"({values[m[0]]})" if m[0] in values else m[0], right)
            return f"({spelled_out(body, formulas, definitions)})"

        call = rf"\(({NAME})\)" if argument else ""
        numbers = "".join(r"_(\d+)" for _ in indices)
        text = re.sub(rf"\b{letter}{numbers}\b{call}", instance, text)
    return text


@pytest.mark.parametrize(
    ("family", "trim", "point"),
    [
        ("burr12", "0,1", "c=5 k=1.3"),
        ("dagum", "1/2,1", "p=1.3 a=5.5"),
        ("kappa", 0, "kappa=0.13"),
        ("kappa_lr", 0, "kappa_l=0.13 kappa_r=-0.21 x=0.2"),
        ("kappa4", 0, "k=-0.13 h=0.3"),
        ("kappa4", 0, "k=0.13 h=-0.3"),
        ("kappa4", 0, "k=0.13 h=0"),
        ("gev", 0, "k=-0.13"),
        ("gld", 0, "a=0.3 b=0.7"),
        ("tukey_hh", 0, "h_l=0.1 h_r=0.2"),
        ("glo", "s,t", "k=0.13 s=0.5 t=2"),
        (("(u^(-1/g) - 1)^(-1/j) + A*(1 - (1 - u)^y)^(1/3)", "g j A y"), 0, "g=2 j=7 A=0.3 y=1.7"),
    ],
)
def test_the_abbreviations_put_back_give_the_whole_formulas(family, trim, point):
    family = family_named(family) if isinstance(family, str) else mine(*family)
    values = {"x": "0.2"} | dict(pair.split("=") for pair in point.split())
    values = {name: sympy.Float(value, 40) for name, value in values.items()}
    others = {"mine": [], "kappa4": ["moments"]}.get(family.name, ["moments", "functions"])
    sheet = derive_sheet(family, 4, trim, ("lmoments", "pwms", *others))
    formulas, definitions = printed(sheet)
    assert definitions
    assert not {left.split("_")[0] for left in definitions} & set(values)
    data = printing.as_json(sheet, "text", [])
    whole = data["formulas"] | data["pwms"] | data.get("moments", {}) | data.get("functions", {})
    assert len(formulas) >= len(whole) - 1  # One mu may be left out for its length.
    symbols = {name: sympy.Symbol(name) for name in values}
    numbers = {symbols[name]: value for name, value in values.items()}
    for name, text in formulas.items():
        short, long = (
            sympy.sympify(formula, symbols).xreplace(numbers).evalf(30)
            for formula in (spelled_out(text, formulas, definitions), whole[name])
        )
        assert abs(short - long) <= 1e-25 * abs(long), name


def test_hoskings_kappa():
    formulas, definitions = printed(derive_sheet(family_named("kappa4"), 4, 0, ["lmoments"]))
    assert formulas["lambda2"] == "(g_1 - g_2)/k"
    assert formulas["tau3"] == "(-g_1 + 3*g_2 - 2*g_3)/(g_1 - g_2)"
    assert formulas["tau4"] == "(g_1 - 6*g_2 + 10*g_3 - 5*g_4)/(g_1 - g_2)"
    assert list(definitions) == ["g_j"]


def test_many_terms_become_a_sum():
    sheet = derive_sheet(family_named("gev"), 2, "0,12", ["lmoments"])
    short = printed(sheet)[0]["lambda2"]
    assert short.count("Sum(") == 1
    long = printing.as_json(sheet, "text", [])["formulas"]["lambda2"]
    values = (sympy.sympify(text).doit().subs("k", 3) for text in (short, long))
    assert len(set(values)) == 1


def length(text):
    """The measure: how many names and numbers are written. An abbreviation is one name."""
    return len(re.findall(r"\w+", text))


@pytest.mark.parametrize(
    ("paper", "family", "labels"),
    [
        ("pant-headrick-2013-dagum", "dagum", "14|15|16|17|A.6|A.7|A.8|A.9"),
        ("pant-headrick-2013-burr", "burr3", "13|14|15, .*"),
        ("pant-headrick-2013-burr", "burr12", "19|20|21, .*"),
        ("headrick-pant-2012", "kappa", "3.8|3.9|3.10|3.11"),
        ("headrick-pant-2012", "kappa_lr", "3.13|3.14|3.15|3.16|A.2, .*|A.3|A.4|A.5|A.6"),
        ("headrick-2011", "power_normal", "2.8|2.9|2.10|2.11"),
        ("headrick-2011", "power_logistic", "2.25|2.26|2.27|2.28"),
        ("bilkova", "lognormal", "Table 1, lognormal, (lambda|tau).*"),
        ("bilkova", "gpd", "Table 1, generalized Pareto, (lambda|tau).*"),
    ],
)
def test_no_formula_is_longer_than_the_papers(paper, family, labels):
    source = tomllib.loads((CLAIMS / f"{paper}.toml").read_text("utf-8"))
    claims = [claim for claim in source["claim"] if re.fullmatch(labels, claim["label"])]
    sheet = derive_sheet(family_named(family), 4, 0, ("lmoments", "moments"))
    formulas, definitions = printed(sheet)
    assert len(claims) >= 3
    for claim in claims:
        assert length(formulas[claim["quantity"]]) <= length(claim["formula"]), claim["label"]
    # Nor are they longer together, each side with the abbreviations that it needs, once.
    theirs = {claim["formula"] for claim in claims}
    names = [(c.get("left"), c["formula"]) for c in source["claim"] if "formula" in c]
    names = [pair for pair in names if re.fullmatch(r"delta\d", pair[0] or "")]
    for claim in claims:
        for name, text in [*names, *(source.get("where", {}) | claim.get("where", {})).items()]:
            if re.search(rf"\b{name}\b", " ".join(theirs)):
                theirs.add(text)
    ours = {formulas[claim["quantity"]] for claim in claims}
    for left, right in (formulas | definitions).items():
        if re.search(rf"\b{left.partition('_')[0]}(\b|_)", " ".join(ours)):
            ours.add(right)
    assert sum(map(length, ours)) <= sum(map(length, theirs))


def test_properties_read_as_in_a_handbook():
    formulas, definitions = printed(derive_sheet(family_named("burr12"), 2, 0, ["properties"]))
    assert formulas["gini"] == "1 - A" and definitions["A"].startswith("gamma(")
    assert formulas["entropy"].startswith("(1 - 1/c)*(polygamma(0, k) + EulerGamma)")
    assert printed(derive_sheet(family_named("gamma"), 4, 0, ["moments"]))[0]["kurtosis"] == "6/a"
