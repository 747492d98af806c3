"""Every integral that a rule quotes is right wherever its record says so, and is really used."""

import dataclasses
import inspect
import random
import sys

import mpmath
import pytest
import sympy
from sympy import exp, log, pi, sqrt

from lmomforge.derive import rules
from lmomforge.derive.declare.family import declare, family_named
from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.variables import u, x, z
from lmomforge.derive.formulas.covariance import combination
from lmomforge.derive.formulas.incomplete import over_tail
from lmomforge.derive.formulas.primitives import exponential_mean
from lmomforge.derive.rules import standard
from lmomforge.derive.rules.base import Span
from lmomforge.derive.rules.densities.integrals import against, moment
from lmomforge.derive.rules.weights import lmoment_weight

RECORDS = {name: r for name, r in vars(standard).items() if isinstance(r, standard.Record)}
a, t, y = sympy.symbols("a t y", positive=True)
NOTATION = {
    "t": t,
    "phi": sympy.Lambda(y, exp(-(y**2) / 2) / sqrt(2 * pi)),
    "E": sympy.Lambda(y, sympy.erf(y / sqrt(2))),
    "G": sympy.Lambda((a, y), sympy.lowergamma(a, y) / sympy.gamma(a)),
    "B": sympy.Lambda((t, a, y), sympy.betainc(a, y, 0, t) / sympy.beta(a, y)),
}
COSTLY = ("beta_below_beta", "bessel_i")
# A density whose moments need the record.
DENSITY_USES = {
    "beta_below_beta": "x^(a - 1)/(1 + x^2)^(a + 1)",
    "bessel_k": "x^a*exp(-x - 1/x)",
    "half_bessel_k": "sqrt(x)*exp(-x - a/x)",
    "bessel_i": "exp(-x^2)*besseli(a, x)",
    "gaussian_erf": "exp(-x^2)*erf(a*x)",
}
# A property whose closed form needs the record.
PROPERTY_USES = {
    "incomplete_beta": lambda: over_tail(u**a * (1 - u) ** y, u, t, False),
    "incomplete_gaussian": lambda: over_tail(z, z, t, False),
    "kummer": lambda: exponential_mean.__wrapped__(family_named("beta")),
    "ordered_powers": lambda: covariance_of("gpd"),
    "crossed_powers": lambda: covariance_of("logistic"),
    "ordered_betas": lambda: covariance_of("glo"),
    "ordered_gammas": lambda: covariance_of("gev"),
    "ordered_exponential_integrals": lambda: covariance_of("gumbel"),
}
# A kernel whose rule needs the record.
USES = {
    "power": ((1 + a * u) ** y, u, Span.WHOLE),
    "power_times_log": (log(1 + a * u), u, Span.WHOLE),
    "beta": (u**a * (1 - u) ** y, u, Span.WHOLE),
    "rational_beta": (u**a, u, Span.WHOLE),
    "complete_gamma": ((-log(u)) ** a, u, Span.WHOLE),
    "doubled_gamma": (exp(a * LogGammaQuantile(a, u)), u, Span.WHOLE),
    "incomplete_gamma": ((1 - log(u)) ** a, u, Span.WHOLE),
    "exponential_integral": (log(1 - log(u)), u, Span.WHOLE),
    "root_in_exponent": (exp(a * sqrt(-log(u))), u, Span.WHOLE),
    "gamma_below_gamma": (exp(y * LogGammaQuantile(a, u)), u, Span.WHOLE),
    "alternating_series": (exp(a * x), x, Span.RIGHT),
    "cotangent": (sympy.cot(pi * u), u, Span.WHOLE),
    "log_sine": (log(sympy.sin(pi * u / 2)), u, Span.WHOLE),
    "completed_square": (z, z, Span.WHOLE),
    "wedge": (z, z, Span.RIGHT),
    "one_sign": (exp(a * z), z, Span.WHOLE),
    "owen": (exp(a * z), z, Span.WHOLE),
    "sheppard": (z, z, Span.WHOLE),
    "plackett": (z, z, Span.WHOLE),
}


def covariance_of(name):
    return combination.__wrapped__(family_named(name), 1, 1, (0, 0))


def points(name, count):
    """Seeded points from all around 0, of which the record's condition picks its own."""
    record, draw = RECORDS[name], random.Random(name).choice
    names = inspect.signature(record.value).parameters
    condition = sympy.And(*sympy.sympify(f"[{record.condition}]"))
    reals = [sympy.Rational(i, 4) for i in range(-7, 13)]
    found = []
    while len(found) < count:
        point = {sympy.Symbol(n): draw(range(8) if n in "mn" else reals) for n in names}
        if condition.subs(point) and point not in found:
            found.append(point)
    return found


def quadrature(record, point):
    integrand = sympy.sympify(record.integrand, NOTATION).subs(point)
    low, high = (float(end.subs(point)) for end in sympy.sympify(record.ends))
    function = sympy.lambdify(t, integrand, "mpmath")
    # At 50 digits the nodes come near enough to an end where the power is -3/4.
    with mpmath.workdps(50):
        return mpmath.quad(function, [low, 0, high] if low < 0 else [low, high], maxdegree=5)


@pytest.mark.parametrize("name", RECORDS)
def test_a_record_agrees_with_quadrature(name):
    for point in points(name, 2 if name in COSTLY else 6):
        value = complex(RECORDS[name](*point.values()).evalf(20))
        truth = complex(quadrature(RECORDS[name], point))
        assert value == pytest.approx(truth, rel=1e-11, abs=1e-14), point


def integrals(kernel, variable, span):
    """What the rule gives now, with nothing remembered before or after."""
    try:
        forget()
        return [rules.reduce(kernel, variable, span).integral(j) for j in range(6)]
    finally:
        forget()


def of_density(pdf):
    table = {"name": "f", "pdf": pdf, "support": [0, "inf"], "parameters": {"a": "a > 0"}}
    family = declare(table | {"normalize": True})
    try:
        forget()
        return moment(family, 1), against(family, lmoment_weight(2, (0, 0)))
    finally:
        forget()


def forget():
    """What the rules remember. The named integrals stay, since other caches hold their classes."""
    for name, module in list(sys.modules.items()):
        if name.startswith(rules.__name__) and name != f"{rules.__name__}.named":
            for function in vars(module).values():
                if hasattr(function, "cache_clear") and function.__module__ == name:
                    function.cache_clear()


@pytest.mark.parametrize("name", RECORDS)
def test_a_wrong_record_gives_a_wrong_formula(name, monkeypatch):
    def derived():
        if name in PROPERTY_USES:
            return PROPERTY_USES[name]()
        return integrals(*USES[name]) if name in USES else of_density(DENSITY_USES[name])

    right, record = derived(), RECORDS[name]
    wrong = dataclasses.replace(record, value=lambda *parameters: 2 * record(*parameters) + 1)
    monkeypatch.setattr(standard, name, wrong)
    assert derived() != right
