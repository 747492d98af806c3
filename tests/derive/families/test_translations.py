"""Each translation of another library's name, against that library's own numbers."""

import re
import subprocess

import numpy as np
import pytest
from scipy import stats

import lmomforge as lf
from lmomforge.core.names import every_translation

LEVELS = [0.05, 0.3, 0.6, 0.95]
VALUES = {
    **{"xi": 1.5, "zeta": 1.5, "loc": 1.5, "min": 1.5, "mode": 2, "max": 4, "scale": 2.5},
    **{"alpha": 2.5, "beta": 1.75, "gamma": 0.5, "delta": 0.3, "mu": 1.25, "sigma": 0.75},
    **{"k": 0.2, "kappa": 0.4, "h": 0.7, "eta": 0.6, "nu": 3.5, "skew": -0.8, "lam": 0.3},
    **{"a": 2, "b": 3.25, "c": 2.75, "d": 1.5, "q": 2.25, "s": 1.25, "df": 5, "dfn": 4, "dfd": 7},
}
OTHERWISE = {"lmrq": {"alpha": 0.5}, "triang": {"c": 0.3}, "wei": {"delta": 1.3}}


def entries(owner):
    return [entry for entry in every_translation() if entry.owner == owner]


def theirs(entry):
    values = VALUES | OTHERWISE.get(entry.name, {})
    return {name: values[name] for name in entry.theirs}


def ours(entry, values):
    names = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt} | values
    own = {name: eval(text.replace("^", "**"), names) for name, text in entry.ours.items()}  # noqa: S307
    return lf.distribution(entry.family, **own)


@pytest.mark.parametrize("entry", entries("SciPy's"), ids=lambda entry: entry.name)
def test_scipys_names(entry):
    peer = getattr(stats, entry.name)(**theirs(entry))
    assert ours(entry, theirs(entry)).cdf(peer.ppf(LEVELS)) == pytest.approx(LEVELS, rel=1e-9)


@pytest.mark.parametrize("entry", entries("The literature's"), ids=lambda entry: entry.name)
def test_the_literatures_names(entry):
    values = theirs(entry) | ({"xi": 0.2} if "xi" in entry.theirs else {})
    y = (ours(entry, values).ppf(LEVELS) - values["loc"]) / values["scale"]
    cdfs = {
        "frechet": lambda: np.exp(-(y**-2.5)),
        "gev": lambda: np.exp(-((1 + 0.2 * y) ** -5)),
        "gpd": lambda: 1 - (1 + 0.2 * y) ** -5,
        "kappa": lambda: (1 - 0.7 * (1 - 0.2 * y) ** 5) ** (1 / 0.7),
        "loglogistic": lambda: 1 / (1 + y**-1.75),
    }
    assert cdfs[entry.name.replace("_", "")]() == pytest.approx(LEVELS, rel=1e-9)


def in_r(tool, lines):
    program = [tool("Rscript", "lmom", "lmomco"), "-"]
    text = "\n".join(f"cat(format({line}, digits=15), '\\n')" for line in lines)
    done = subprocess.run(program, input=text, capture_output=True, text=True, check=True)
    return np.genfromtxt(done.stdout.splitlines())


def vector(values):
    return f"c({', '.join(map(str, values))})"


def test_lmoms_codes(tool):
    every = entries("lmom's")
    calls = (f"lmom::qua{e.name}({vector(LEVELS)}, {vector(theirs(e).values())})" for e in every)
    for entry, quantiles in zip(every, in_r(tool, calls), strict=True):
        assert ours(entry, theirs(entry)).ppf(LEVELS) == pytest.approx(quantiles, rel=1e-9), entry


def lmomcos():
    """Its own entries, those of lmom that it shares, and a gld with a negative alpha."""
    found = {e.name: (e, theirs(e)) for e in (*entries("lmom's"), *entries("lmomco's"))}
    turned = {"xi": 1.5, "alpha": -2.5, "kappa": -0.1, "h": -0.2}
    return [*found.values(), (found["gld"][0], turned)]


def parameters(entry, values):
    numbers = [*values.values(), 0] if entry.name == "texp" else values.values()
    return f"lmomco::vec2par({vector(numbers)}, '{entry.name}')"


def test_every_code_of_lmomco_is_translated(tool):
    program = [tool("Rscript", "lmomco"), "-e", "cat(lmomco::dist.list())"]
    codes = subprocess.run(program, capture_output=True, text=True, check=True).stdout
    assert set(re.findall(r"\w+", codes)) == {entry.name for entry, _ in lmomcos()}


def test_lmomcos_quantiles(tool):
    calls, expected = [], []
    for entry, values in lmomcos():
        member, para = ours(entry, values), parameters(entry, values)
        x = member.ppf(LEVELS)
        if entry.name == "sla":  # Its pdfsla is wrong: it is not divided by the scale.
            calls.append(f"lmomco::par2cdf({vector(x)}, {para})")
            expected.append(LEVELS)
        elif entry.name in ("emu", "kmu", "rice"):  # It solves for their quantiles, roughly.
            calls.append(f"lmomco::par2pdf({vector(x)}, {para})")
            expected.append(member.pdf(x))
        else:
            calls.append(f"lmomco::par2qua({vector(LEVELS)}, {para})")
            expected.append(x)
    for call, found, wanted in zip(calls, in_r(tool, calls), expected, strict=True):
        assert found == pytest.approx(wanted, rel=1e-9), call


ROUGH = {"aep4": 1e-4, "cau": 1e-3} | dict.fromkeys(("emu", "gam", "pe3", "sla", "st3"), 1e-6)
"""Where lmomco rounds, approximates or integrates: its error, over lambda2."""


def test_lmomcos_lmoments(tool):
    calls = (
        f"local({{m <- lmomco::lmom{entry.name}({parameters(entry, values)});"
        " if (is.null(m$lambdas)) m <- lmomco::lmorph(m); m$lambdas[1:4]})"
        for entry, values in lmomcos()
    )
    for (entry, values), lambdas in zip(lmomcos(), in_r(tool, calls), strict=True):
        found = ours(entry, values).lmoments(4, int(entry.name in ("cau", "sla"))).lambdas
        if entry.name == "sla":  # lmomsla puts lambda2 in the place of lambda1.
            assert found[1] == pytest.approx(lambdas[0], rel=ROUGH["sla"])
            continue
        count = {"revgum": 2, "tri": 3}.get(entry.name, 4)
        error = ROUGH.get(entry.name, 1e-9) * found[1]
        assert found[:count] == pytest.approx(lambdas[:count], rel=0, abs=error), entry
