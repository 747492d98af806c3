"""The source of the C, R and Fortran code, run as Python, against the runtime that it mirrors.

A change to the nodes, the error terms or the judging of one side alone fails here.
"""

import itertools

import numpy as np
import pytest

from lmomforge import catalogue
from lmomforge.catalogue.levels import Level
from lmomforge.core.tolerances import MODERATE, ROUNDOFF, STEPS
from lmomforge.derive.declare.family import family_named
from lmomforge.derive.emit.package import family_file
from lmomforge.derive.emit.portable import driver
from lmomforge.derive.emit.portable import integration as portable
from lmomforge.distributions import integration, population

BUMP = "u + a*w*(tanh((u - c)/w + 1) - tanh((u - c)/w - 1))/2"


@pytest.fixture(autouse=True)
def ieee(monkeypatch):
    """Arithmetic in which nothing raises, and values for what only the printers know."""
    known = {name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p")}
    known |= {"softplus": lambda y: np.logaddexp(0, y), "_ROOM": 16}
    for module, (name, value) in itertools.product((driver, portable), known.items()):
        monkeypatch.setattr(module, name, value, raising=False)
    with np.errstate(all="ignore"):
        yield


@pytest.fixture(scope="module")
def bumpy(tmp_path_factory):
    """It is not checked first, since a member is monotone at a = 2, and not at a = 2.5."""
    path = tmp_path_factory.mktemp("families") / "bumpy.toml"
    domains = 'a = "a > 0"\nc = "0 < c < 1"\nw = "0 < w < 1"'
    path.write_text(f'name = "bumpy"\nquantile = "{BUMP}"\n[parameters]\n{domains}')
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lmomforge.catalogue.cache._derived", lambda n: family_file(n)["bumpy.py"])
        return catalogue.formulas(family_named(path).source)


def scalar(routine):
    """A routine of the NumPy code, as the portable code calls it."""

    def formula(at, shapes):
        level = Level(*(lambda value=value: np.float64(value) for value in at[:3]))
        return np.ravel(list(routine(level, *map(np.float64, shapes))))

    return formula


def arguments(family, shapes):
    """Those of the portable quadrature, but for the trim."""
    levels = driver.normal_level if family.code.variable == "z" else driver.logistic_level
    terms = scalar(family.code.quantile_terms)
    gauges, gauged = terms, 0
    if family.code.gauges:
        gauges = scalar(family.code.gauges)
        gauged = len(gauges(levels(0), shapes))
    return terms, len(terms(levels(0), shapes)) // 2, gauges, gauged, levels, shapes


def portable_estimate(family, shapes, trim, step, monkeypatch):
    """What the portable quadrature asks to have judged, when it has come to this step."""
    estimates, rounds = [], round(np.log2(STEPS[0] / step)) + 2

    def judged(estimate):
        estimates.append(list(estimate))
        return driver.refusal(driver.OK if len(estimates) == rounds else driver.INACCURATE)

    monkeypatch.setattr(portable, "judged", judged)
    portable.quadrature(*arguments(family, shapes), *trim)
    return estimates[rounds - 1]


def columns(shapes):
    return [np.array([float(shape)]) for shape in shapes]


def assert_alike(estimate, runtime, spread):
    """The values agree to rounding, and the error estimates to within `spread` of their size."""
    unit = np.exp(estimate[0] - runtime.log_unit[0])
    values, errors = runtime.values[:, 0], runtime.errors[:, 0]
    assert unit * np.array(estimate[2::2]) == pytest.approx(values, abs=1e-13 * max(abs(values)))
    assert unit * ROUNDOFF * np.array(estimate[3::2]) == pytest.approx(errors, rel=spread, abs=0)


@pytest.mark.parametrize(
    ("name", "shapes", "trim", "step", "spread"),
    [
        # Rounding is all the error. The runtime has more: its weights hold the step's logarithm.
        ("burr12", (2, 3), (0, 0), STEPS[0], 0.5),
        ("tukey_gh", (0.3, 0.1), (1, 2), STEPS[1], 0.5),
        ("gev", (-0.2,), (3, 0), STEPS[-1], 0.5),
        # The rounding of a large exponent is most of it.
        ("burr12", (2, 1e200), (0, 0), STEPS[0], 0.1),
        # The step is too long.
        ("lognormal", (25,), (0, 0), STEPS[0], 1e-6),
        # The tail goes on beyond the last node.
        ("gpd", (-0.9995,), (0, 0), STEPS[0], 1e-6),
    ],
)
def test_quadrature_has_the_same_values_and_errors(name, shapes, trim, step, spread, monkeypatch):
    family = catalogue.formulas(name)
    runtime = integration.lmoments(family, 6, trim, step, columns(shapes), 1)
    assert_alike(portable_estimate(family, shapes, trim, step, monkeypatch), runtime, spread)


def test_a_feature_that_a_step_misses_is_doubted_alike(bumpy, monkeypatch):
    shapes = (1, 0.3, 1e-3)
    runtime = integration.lmoments(bumpy, 6, (0, 0), STEPS[1], columns(shapes), 1)
    assert_alike(portable_estimate(bumpy, shapes, (0, 0), STEPS[1], monkeypatch), runtime, 0.5)


def test_panels_give_the_same_values(bumpy):
    shapes = (1, 0.3, 1e-5)
    estimate = portable.panels(*arguments(bumpy, shapes), 1, 0, 0)
    estimate[2] += 1 / 2  # the median
    answer = driver.judged(estimate)
    settled = population.lmoments(bumpy, columns(shapes), 1, 6, (1, 0))
    lambdas = settled.values[:, 0] * np.exp(settled.log_unit[0])
    assert (answer[6], settled.routes[0]) == (driver.OK, 1)
    assert answer[:6] == pytest.approx([*lambdas[:2], *lambdas[2:] / lambdas[1]], abs=1e-13)


def closed_form_serves(family, shapes):
    estimate = np.ravel(list(family.code.lmoments[0, 0](*map(np.float64, shapes))))
    status = driver.judged(estimate)[6]
    return all(map(driver.moderate, shapes)) and status != driver.INACCURATE


@pytest.mark.parametrize("name", ["gpd", "gev", "weibull", "burr12", "dagum"])
def test_closed_forms_settle_the_same_members(name):
    family, generator = catalogue.formulas(name), np.random.default_rng(0)
    size = (len(family.parameters), 150)
    far = MODERATE ** generator.uniform(-1.2, 1.2, size)
    shapes = np.hstack([10 ** generator.uniform(-2, 3, size), far])
    # A slack of 1 keeps the tolerances, and spares the slowest routes.
    settled = population.lmoments(family, list(shapes), shapes.shape[1], 6, (0, 0), slack=1)
    # Where a unit is beyond the doubles, the runtime still gives ratios, and the others do not.
    fits = abs(settled.log_unit) < 700
    serves = [closed_form_serves(family, member) for member in shapes.T[fits]]
    assert serves == list(settled.routes[fits] == 0)
    assert len(set(serves)) == 2


@pytest.mark.parametrize("a", [2, 2.5])
@pytest.mark.parametrize("w", [0.1, 1e-3, 1e-9])
def test_the_same_members_are_seen_to_decrease(bumpy, a, w):
    shapes, slope = (a, 0.3, w), scalar(bumpy.code.derivative)
    *_, gauges, gauged, levels, _ = arguments(bumpy, shapes)
    falls = driver.falls(slope, levels, shapes) or driver.dips(
        slope, gauges, gauged, levels, shapes
    )
    assert bool(falls) == bool(bumpy.complaints(columns(shapes))) == (a > 2)
