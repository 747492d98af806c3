"""The rewrite rules serve quantile functions that they were not written for."""

import itertools
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
import sympy

from lmomforge.derive.declare.family import declare
from lmomforge.derive.emit import numpy_printer
from lmomforge.derive.numeric import stable_quantile
from lmomforge.distributions.branches import Members
from lmomforge.generated import _primitives

THROUGH_ZERO = [-0.3, 0, 1e-13, 0.2]


def members_of(family, points):
    routines = [stable_quantile.value_routine(family), stable_quantile.derivative_routine(family)]
    code = dict(vars(_primitives), variable=family.variable.name)
    code |= dict.fromkeys(("inverse", "log_pdf", "slopes"))
    for routine in filter(None, [*routines, stable_quantile.inverse_routine(family)]):
        names = ["at"] * (routine in routines) + [symbol.name for symbol in routine.arguments]
        body = numpy_printer.body(routine, "return ", "")
        exec(f"def {routine.name}({', '.join(names)}):\n{body}", code)  # noqa: S102
    terms = stable_quantile.terms_routine(family)
    names = ", ".join(symbol.name for symbol in terms.arguments)
    exec(f"def {terms.name}(at, {names}):\n{numpy_printer.body(terms, 'yield ', '')}", code)  # noqa: S102
    formulas = SimpleNamespace(code=SimpleNamespace(**code))
    return Members(formulas, list(np.array(points).T), len(points))


@pytest.mark.parametrize(
    ("quantile", "shapes"),
    [
        ("(1 - (-log(u))^k)/k", {"k": THROUGH_ZERO}),
        ("(1 - exp(-x)^k)/k", {"k": THROUGH_ZERO}),
        ("(1 - exp(-k*z))/k", {"k": THROUGH_ZERO}),
        ("(1 - ((1 - u^h)/h)^k)/k", {"k": THROUGH_ZERO, "h": THROUGH_ZERO}),
        ("2*(1 - (1-u)^b)/b - 3*(1 - (1-u)^(-d))/d", {"b": THROUGH_ZERO, "d": THROUGH_ZERO}),
        ("(u^a - 1)/a - ((1-u)^b - 1)/b", {"a": THROUGH_ZERO, "b": THROUGH_ZERO}),
        ("(exp(g*z) - 1)/g*exp(h*z^2/2)", {"g": THROUGH_ZERO, "h": [0.1]}),
        ("(-log(1-u))^(1/c)", {"c": [2]}),
        ("(1 - (1 - u)^(1/b))^(1/a)", {"a": [2], "b": [30]}),
        ("-log(-log(u))", {}),
        ("-log(1-u)", {}),
        ("u", {}),
    ],
)
def test_new_declarations(quantile, shapes):
    domains = {name: "real" if min(v) <= 0 else f"{name} > 0" for name, v in shapes.items()}
    family = declare({"name": "new", "quantile": quantile, "parameters": domains})
    assert stable_quantile.visibly_increasing(family)
    points = list(itertools.product(*shapes.values()))
    members, side, variable = members_of(family, points), family.sides[0], family.variable
    both = sympy.lambdify((variable, *family.symbols), (side, side.diff(variable)), "mpmath")
    for (row, point), base in itertools.product(enumerate(points), (-30.0, -2.0, 0.7, 30.0)):
        with mpmath.workdps(120):
            u = 1 / (1 + mpmath.exp(-base))
            at, density = {"u": (u, 1), "x": (base, u * (1 - u)), "z": (base, mpmath.npdf(base))}[
                variable.name
            ]
            value, slope = both(mpmath.mpf(at), *(mpmath.mpf(p or 1e-50) for p in point))
            log_density = float(mpmath.log(density / slope))
            spread = float(abs(value / slope) / (u * (1 - u) if variable.name == "u" else 1))
        rows = np.array([row])
        with np.errstate(all="ignore"):
            assert members.value(np.array([base]), rows) == pytest.approx(float(value), 1e-12, 0)
            assert members.branch_logpdf(np.array([base]), rows) == pytest.approx(
                log_density, 1e-12
            )
            found = next(members._branches(np.array([float(value)]), rows)).base
        assert found == pytest.approx(base, abs=1e-12 + 1e-14 * spread)


def test_ends_that_are_reached_slowly():
    family = declare(
        {"name": "new", "quantile": "(1 - (-log(u))^k)/k", "parameters": {"k": "real"}}
    )
    with np.errstate(all="ignore"):
        ends = members_of(family, [[-1e-3], [0], [1e-3]]).heights
    assert ends.tolist() == [[-1000, np.inf], [-np.inf, np.inf], [-np.inf, 1000]]
