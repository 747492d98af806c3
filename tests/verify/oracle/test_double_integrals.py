import math
from fractions import Fraction

import pytest

import lmomforge as lf
from lmomforge.correlation.implied import implied
from lmomforge.derive.declare.family import family_named
from lmomforge.errors import Error, NoMomentError, UndecidedError
from lmomforge.verify.oracle.double_integrals import correlation

MARGINS = [
    ("burr12", {"c": "1.097740", "k": "4.481719"}),
    ("burr3", {"c": "-5.542062", "k": "0.027237"}),
    ("dagum", {"p": "0.985", "a": "4.084"}),
    ("dagum", {"p": "0.392499", "a": "118.294929"}),
    ("kappa", {"kappa": "0.2"}),
    ("kappa_lr", {"kappa_l": "-0.044817709", "kappa_r": "0.1704343967"}),
    ("power_normal", {"c2": "0.418610", "c3": "0.252299", "c4": "0.147593"}),
    ("power_logistic", {"c2": "0.8", "c3": "0.1", "c4": "0.04"}),
]


def declared(name, shapes):
    family = family_named(name)
    values = family.member(shapes)
    return family, {p.name: values[p.name] for p in family.parameters}


def runtime(name, shapes):
    return lf.distribution(name, **{key: float(Fraction(text)) for key, text in shapes.items()})


@pytest.mark.parametrize("kind", ["lcorrelation", "pearson"])
@pytest.mark.parametrize("i", range(len(MARGINS)))
def test_the_reduced_forms_are_the_double_integrals(kind, i):
    for step, r in enumerate([0.95, -0.9, 0.0, 0.3, -0.55]):
        pair = MARGINS[i], MARGINS[(i + step) % len(MARGINS)]
        value, error = correlation(kind, *(declared(*margin) for margin in pair), r)
        assert error < 1e-11
        assert abs(implied(kind, *(runtime(*margin) for margin in pair), r) - value) < 1e-9


@pytest.mark.parametrize("r", [-0.99, 0.2, 0.8])
def test_spearman(r):
    value, _ = correlation("spearman", declared(*MARGINS[0]), declared(*MARGINS[2]), r)
    assert abs(implied("spearman", runtime(*MARGINS[0]), runtime(*MARGINS[2]), r) - value) < 1e-9


@pytest.mark.parametrize("r", [-0.995, -0.4, 0.7])
def test_the_error_estimate_covers_known_values(r):
    first, second = (declared("lognormal", {"sigma": sigma}) for sigma in ("1/2", "2"))
    known = {
        "pearson": math.expm1(r) / math.sqrt(math.expm1(1 / 4) * math.expm1(4)),
        "lcorrelation": math.erf(r / 4) / math.erf(1 / 4),
        "spearman": 6 / math.pi * math.asin(r / 2),
    }
    for kind, true in known.items():
        value, error = correlation(kind, first, second, r)
        assert abs(value - true) <= error < 1e-12


@pytest.mark.parametrize(
    ("kind", "a", "r", "error", "words"),
    [
        ("pearson", "2", 0.5, NoMomentError, "no variance"),
        ("lcorrelation", "1", 0.5, NoMomentError, "no mean"),
        ("pearson", "2.01", 0.5, UndecidedError, "too heavy"),
        ("pearson", "5", 1 - 1e-9, UndecidedError, "too narrow"),
        ("pearson", "5", 1, Error, "strictly between"),
        ("kendall", "5", 0.5, Error, "Unknown correlation"),
    ],
)
def test_refusals(kind, a, r, error, words):
    margin = declared("dagum", {"p": "1", "a": a})
    with pytest.raises(error, match=words):
        correlation(kind, margin, margin, r)
