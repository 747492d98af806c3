"""The direct density and cdf of a power of a gamma variable, against the search and SciPy."""

import dataclasses

import numpy as np
import pytest
from scipy import special, stats

from lmomforge import catalogue
from lmomforge.derive.declare.family import declare
from lmomforge.derive.emit import numpy_printer
from lmomforge.derive.numeric import gamma_functions
from lmomforge.distributions.branches import Members
from lmomforge.generated import _primitives


def routines_of(quantile):
    domains = {name: f"{name} > 0" for name in "ac" if f"{name}," in quantile or "/c" in quantile}
    return gamma_functions.routines(
        declare({"name": "new", "quantile": quantile, "parameters": domains})
    )


@pytest.mark.parametrize("a", [0.05, 2.5, 1000])
@pytest.mark.parametrize(
    ("quantile", "peer"),
    [
        ("gammaincinv(a, u)", stats.gamma),
        ("1/gammaincinv(a, 1 - u)", stats.invgamma),
        ("3*gammaincinv(a, u)^(1/c)", lambda a: stats.gengamma(a, 1.5, scale=3)),
        ("gammaincinv(a, u) - a", lambda a: stats.gamma(a, loc=-a)),
    ],
)
def test_other_declarations(quantile, peer, a):
    code, frozen = dict(vars(_primitives)), peer(a)
    x = frozen.ppf([0.7, 0.9, 1 - 1e-9] if "- a" in quantile else [1e-6, 0.3, 0.9, 1 - 1e-9])
    code |= {"value": x, "a": np.float64(a), "c": 1.5}
    truths = {"log_pdf": frozen.logpdf(x), "inverse": frozen.logcdf(x) - frozen.logsf(x)}
    for name, truth in truths.items():
        body = numpy_printer.body(routines_of(quantile)[name], "return ", "")
        exec(f"def routine():\n{body}", code)  # noqa: S102
        with np.errstate(all="ignore"):
            np.testing.assert_allclose(code["routine"](), truth, rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize(
    "quantile", ["10^gammaincinv(a, u)", "gammaincinv(a, u) + u", "gammaincinv(a, u^2)"]
)
def test_other_forms_get_none(quantile):
    assert not routines_of(quantile)


@pytest.mark.parametrize("skew", [0, 1e-9, -0.01, 0.1249, -0.1251, 0.8])
def test_pe3_is_as_its_search_finds_it(skew):
    formulas, shapes = catalogue.formulas("pe3"), [np.array([float(skew)])]
    code = dataclasses.replace(formulas.code, inverse=None, log_pdf=None)
    direct = Members(formulas, shapes, 1)
    searched = Members(dataclasses.replace(formulas, code=code), shapes, 1)
    bases = np.array([-12, -3, 0, 0.4, 9, 33, 66, 72, 600]) * (-1 if skew < 0 else 1)
    rows = np.zeros(bases.size, dtype=np.intp)
    with np.errstate(all="ignore"):
        x = searched.value(bases.astype(float), rows)
        np.testing.assert_allclose(direct.logpdf(x, rows), searched.logpdf(x, rows), 2e-15, 1e-12)
        tails = special.log_expit([bases, -bases])
        np.testing.assert_allclose(np.exp(direct.log_tails(x, rows)), np.exp(tails), rtol=1e-12)
        assert np.isfinite(formulas.code.inverse(x[:6], *shapes)).all()
