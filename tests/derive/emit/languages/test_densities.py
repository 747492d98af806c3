"""Compile and run the C, R and Fortran code of densities, in one build for each language."""

import functools
import json
import math
from fractions import Fraction

import mpmath as mp
import pytest
from scipy import stats

from lmomforge.derive.declare.family import family_named
from lmomforge.derive.emit import targets
from lmomforge.derive.emit.portable.driver import DOMAIN, INACCURATE, NO_MOMENTS, OK
from lmomforge.errors import Error

LINE, HALF = ["-inf", "inf"], ["0", "inf"]
BELL = "exp(-x^2/2) + exp(-((x - m)/w)^2/2)/w"
FILES = {
    "two_bells": {
        "pdf": f"({BELL})/sqrt(8*pi)",
        "support": LINE,
        "parameters": {"m": "real", "w": "w > 0"},
    },
    # No root of a line shows its peak, and no check of the mass would.
    "spiked": {
        "pdf": "exp(-x) + 3*c*x^(c - 1)*exp(-(x/5)^c)/5^c",
        "support": HALF,
        "normalize": True,
        "parameters": {"c": "c > 1"},
    },
    "gapped": {
        "pdf": "Piecewise((1/(4*sqrt(x)), x < 1), (0, x < g), (exp(g - x)/2, x >= g))",
        "support": HALF,
        "parameters": {"g": "g > 1"},
    },
    # Admission would refuse these two: each is a density only for some members.
    "heavy": {"pdf": "a*exp(-x)", "support": HALF, "parameters": {"a": "a > 0"}},
    "dented": {
        "pdf": "(1 - a*x)*exp(-x)",
        "support": ["0", "1"],
        "normalize": True,
        "parameters": {"a": "real"},
    },
}


def declared(folder, name, keys):
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items() if key != "parameters"]
    lines += ["[parameters]", *(f'{p} = "{rule}"' for p, rule in keys["parameters"].items())]
    (folder / f"{name}.toml").write_text("\n".join([f'name = "{name}"', *lines]))
    return family_named(folder / f"{name}.toml").source


@pytest.fixture(scope="module")
def users(tmp_path_factory):
    folder = tmp_path_factory.mktemp("densities")
    return {name: declared(folder, name, keys) for name, keys in FILES.items()}


@pytest.fixture(scope="module")
def ask(build, users):
    return build("gamma", "beta", "student_t", "slash", *users.values())


@functools.cache
def references(harness, name, trim, **shapes):
    found = harness.references(name, [{k: Fraction(v) for k, v in shapes.items()}], [trim])
    assert found
    return found


def test_l_moments_at_singular_ends_heavy_tails_and_large_trims(harness, ask, check):
    truths = references(harness, "gamma", (0, 0), a=0.01) | references(
        harness, "gamma", (9, 2), a=2
    )
    truths |= references(harness, "student_t", (0, 0), nu=1.1)
    truths |= references(harness, "student_t", (2, 2), nu=0.5)
    check(ask, truths | references(harness, "beta", (1, 0), a=0.05, b=0.5))


def test_more_nodes_average_out_the_rounding_of_large_shapes(harness, ask):
    (answer,) = ask([harness.Request("beta", (1000, 1000), u=math.nan)])
    with mp.workdps(30):
        spread = float(2 * mp.beta(2000, 2000) / (2000 * mp.beta(1000, 1000) ** 2))
    assert answer.values[:2] == pytest.approx([0.5, spread], rel=1e-12, abs=0)
    assert answer.values[2] == pytest.approx(0, abs=1e-12)


def test_l_moments_of_mixtures_and_across_a_gap(harness, ask):
    """lambda2 is half the mean difference: within each part, and between parts that are apart."""
    cases = {
        ("two_bells", (300, 0.25)): [150, 75 + 1.25 / (4 * math.sqrt(math.pi))],
        ("gapped", (40,)): [1 / 6 + 41 / 2, (1 / 3 + 1) / 8 + (41 - 1 / 3) / 4],
        ("spiked", (500,)): [(1 + 15 * math.gamma(1 + 1 / 500)) / 4],
    }
    answers = ask([harness.Request(*case, u=math.nan) for case in cases])
    for answer, (case, truth) in zip(answers, cases.items(), strict=True):
        assert answer.values[: len(truth)] == pytest.approx(truth, rel=1e-12), case


def test_the_functions_are_accurate_in_both_tails(harness, ask):
    laws = [
        ("gamma", (0.01,), stats.gamma, (1e-250, 600)),
        ("gamma", (40,), stats.gamma, (1e-3, 45)),
        ("beta", (2, 0.5), stats.beta, (1e-100, 1 - 2.0**-50)),
        ("student_t", (1.1,), stats.t, (-1e100, 1e9)),
    ]
    requests, truths = [], []
    for name, shapes, law, places in laws:
        for u, x in zip((0.05, 1 - 2.0**-20), places, strict=True):
            requests.append(harness.Request(name, shapes, (-1, 0), u, x))
            truths.append(
                [f(y, *shapes) for f, y in ((law.ppf, u), (law.pdf, x), (law.cdf, x), (law.sf, x))]
            )
    for request, answer, truth in zip(requests, ask(requests), truths, strict=True):
        assert [answer.quantile, *answer.at_x] == pytest.approx(truth, rel=1e-12, abs=0), request


def test_a_quantile_in_the_farthest_tail(harness, ask):
    (answer,) = ask([harness.Request("two_bells", (300, 0.25), (-1, 0), 1e-300)])
    assert mp.ncdf(answer.quantile) / 2 / 1e-300 == pytest.approx(1, rel=1e-12)


def test_in_a_gap_at_an_end_and_outside(harness, ask):
    cases = {
        ("gapped", (40,), 7): [0, 0.5, 0.5],
        ("gapped", (40,), -1): [0, 0, 1],
        ("gapped", (40,), 0): [math.inf, 0, 1],
        ("gamma", (1,), 0): [1, 0, 1],
        ("gamma", (2,), 0): [0, 0, 1],
        ("slash", (), 0): [1 / math.sqrt(8 * math.pi), 0.5, 0.5],
        ("gamma", (1,), math.inf): [0, 1, 0],
        ("gamma", (-1,), 1): [math.nan] * 3,
        ("dented", (0,), 0.5): [
            v / -math.expm1(-1)
            for v in (math.exp(-0.5), -math.expm1(-0.5), math.exp(-0.5) - math.exp(-1))
        ],
    }
    answers = ask([harness.Request(name, shapes, (-1, 0), 0, x) for name, shapes, x in cases])
    for answer, (case, truth) in zip(answers, cases.items(), strict=True):
        assert answer.at_x == pytest.approx(truth, rel=1e-13, abs=0, nan_ok=True), case


def test_what_has_no_answer_says_why(harness, ask):
    cases = {
        ("heavy", (1,), (0, 0)): OK,
        ("heavy", (1 + 1e-10,), (0, 0)): INACCURATE,
        ("dented", (2,), (0, 0)): INACCURATE,
        ("student_t", (1,), (0, 1)): NO_MOMENTS,
        ("student_t", (0,), (0, 0)): DOMAIN,
        ("gamma", (1e12,), (0, 0)): INACCURATE,
    }
    answers = ask([harness.Request(*case) for case in cases])
    assert dict(zip(cases, (answer.status for answer in answers), strict=True)) == cases
    assert [math.isnan(answer.quantile) for answer in answers[:3]] == [False, True, True]


def test_a_function_that_the_languages_lack_is_named(tmp_path, target):
    keys = {"pdf": "exp(-x^2)*erfi(x)", "support": ["0", "1"], "normalize": True, "parameters": {}}
    with pytest.raises(Error, match=r"code for dawson\. .* erfi"):
        targets.family_code(target, declared(tmp_path, "dawson", keys))
