"""Each library's lambda1, lambda2, tau3 and tau4, asked for in its own conventions."""

import functools
import math
import os
import subprocess
import warnings
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from scipy import stats

import lmomforge as lf
from lmomforge.core.arguments import Trim
from lmomforge.verify.grading.cases import Case

ORDER = 4
OURS = "lmomforge"


class Reply(NamedTuple):
    """The values, which are NaN for a refusal, and whether the library warned."""

    values: Sequence[float]
    warned: bool


# Our family, as a distribution of scipy.stats and its shapes.
_IN_SCIPY: dict[str, Callable[..., tuple[Any, dict[str, float]]]] = {
    "beta": lambda a, b: (stats.beta, {"a": a, "b": b}),
    "burr12": lambda c, k: (stats.burr12, {"c": c, "d": k}),
    "burr3": lambda c, k: (stats.burr, {"c": -c, "d": k}),
    "cauchy": lambda: (stats.cauchy, {}),
    "dagum": lambda p, a: (stats.burr, {"c": a, "d": p}),
    "exponential": lambda: (stats.expon, {}),
    "fisher_f": lambda m, n: (stats.f, {"dfn": m, "dfd": n}),
    "gamma": lambda a: (stats.gamma, {"a": a}),
    "generalized_gamma": lambda a, c: (stats.gengamma, {"a": a, "c": c}),
    "gev": lambda k: (stats.genextreme, {"c": k}),
    "gpd": lambda k: (stats.genpareto, {"c": -k}),
    "gumbel": lambda: (stats.gumbel_r, {}),
    "inverse_gaussian": lambda lam: (stats.invgauss, {"mu": 1 / lam, "scale": lam}),
    "kappa4": lambda k, h: (stats.kappa4, {"h": h, "k": k}),
    "laplace": lambda: (stats.laplace, {}),
    "logistic": lambda: (stats.logistic, {}),
    "lognormal": lambda sigma: (stats.lognorm, {"s": sigma}),
    "normal": lambda: (stats.norm, {}),
    "pe3": lambda skew: (stats.pearson3, {"skew": skew}),
    "rayleigh": lambda: (stats.rayleigh, {}),
    "reverse_gumbel": lambda: (stats.gumbel_l, {}),
    "rice": lambda nu: (stats.rice, {"b": nu}),
    "skew_normal": lambda alpha: (stats.skewnorm, {"a": alpha}),
    "student_t": lambda nu: (stats.t, {"df": nu}),
    "triangular": lambda c: (stats.triang, {"c": c}),
    "truncated_exponential": lambda b: (stats.truncexpon, {"b": b}),
    "uniform": lambda: (stats.uniform, {}),
    "weibull": lambda c: (stats.weibull_min, {"c": c}),
}
_IN_LMOMENTS3: dict[str, Callable[..., tuple[str, tuple[float, ...]]]] = {
    "exponential": lambda: ("exp", ()),
    "gev": lambda k: ("gev", (k,)),
    "glo": lambda k: ("glo", (k,)),
    "gno": lambda k: ("gno", (k,)),
    "gpd": lambda k: ("gpa", (-k,)),
    "gumbel": lambda: ("gum", ()),
    "kappa4": lambda k, h: ("kap", (k, h)),
    "logistic": lambda: ("glo", (0.0,)),
    "normal": lambda: ("nor", ()),
    "pe3": lambda skew: ("pe3", (skew,)),
    "wakeby": lambda a, b, c, d: ("wak", (b, c, d, 0.0, a)),  # Its scale is our a.
    "weibull": lambda c: ("wei", (c,)),
}
_TOO_SLOW = ("kappa4", "rice", "triangular")
"""SciPy's own integration takes seconds or more for each case of these."""
_SOLVED_FOR = ("eta_mu", "kappa_mu", "rice")
"""lmomco searches for each of their quantiles, so its trimmed L-moments are left out."""
_modern = functools.cache(stats.make_distribution)


def _summary(lambdas: Any) -> list[float]:
    return [*lambdas[:2], *(value / lambdas[1] for value in lambdas[2:])]


def _ours(family: str, shapes: dict[str, float], trim: Trim) -> Any:
    result = lf.distribution(family, **shapes).lmoments(ORDER, trim)
    return [*result.lambdas[:2], *map(result.tau, range(3, ORDER + 1))]


def _scipy(family: str, shapes: dict[str, float], trim: Trim) -> Any:
    """SciPy has no population L-moments, but has the means of order statistics that define them."""
    if family not in _IN_SCIPY or family in _TOO_SLOW:
        return None
    old, own = _IN_SCIPY[family](**shapes)
    scale = own.pop("scale", 1)
    variable, lambdas = _modern(old)(**own), []
    for r in range(1, ORDER + 1):
        ranks = [r + trim[0] - j for j in range(r)]
        means = scale * stats.order_statistic(variable, r=ranks, n=r + sum(trim)).mean()
        lambdas.append(sum((-1) ** j * math.comb(r - 1, j) * means[j] for j in range(r)) / r)
    return _summary(lambdas)


def _our_moments(family: str, shapes: dict[str, float], _: Trim) -> Any:
    moments = lf.distribution(family, **shapes).moments()
    return [getattr(moments, name) for name in moments.NAMES]


def _scipy_moments(family: str, shapes: dict[str, float], _: Trim) -> Any:
    if family not in _IN_SCIPY or family in _TOO_SLOW:
        return None
    old, own = _IN_SCIPY[family](**shapes)
    mean, variance, skew, kurtosis = old(**own).stats("mvsk")
    return [mean, math.sqrt(variance), skew, kurtosis]


def _lmo(family: str, shapes: dict[str, float], trim: Trim) -> Any:
    from lmo import distributions  # Importing Lmo also gives SciPy's distributions `l_moment`.

    if family == "gld":
        member = distributions.genlambda(shapes["a"], shapes["b"], 0)
    elif family == "wakeby":
        a, b, c, d = shapes.values()
        if min(a, c) < 0:
            return None  # Its form is a mixture, with a weight from 0 to 1.
        member = distributions.wakeby(b, d, a / (a + c), scale=a + c)
    elif family in _IN_SCIPY:
        old, own = _IN_SCIPY[family](**shapes)
        member = old(**own)
    else:
        return None
    return _summary(member.l_moment(list(range(1, ORDER + 1)), trim=trim))


def _lmoments3(family: str, shapes: dict[str, float], trim: Trim) -> Any:
    from lmoments3 import distr

    if family not in _IN_LMOMENTS3 or any(trim) or (family == "wakeby" and shapes["a"] <= 0):
        return None
    name, own = _IN_LMOMENTS3[family](**shapes)
    result = getattr(distr, name).lmom_ratios(*own, nmom=ORDER)
    if isinstance(result, Exception):  # It returns some of its errors.
        raise result
    return result


def _as_peers_write(case: Case) -> dict[str, float]:
    """The Wakeby's two terms can change places, and the peers take the order with b + d >= 0."""
    own = case.doubles
    if case.family.name == "wakeby" and own["b"] + own["d"] < 0:
        return {"a": own["c"], "b": -own["d"], "c": own["a"], "d": -own["b"]}
    return own


def _in_python(function: Callable[..., Any], case: Case) -> Reply | None:
    shapes = case.doubles if function in (_ours, _our_moments) else _as_peers_write(case)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            values = function(case.family.name, shapes, case.trim)
        except (ValueError, ArithmeticError):
            values = [math.nan] * ORDER
    return None if values is None else Reply(list(map(float, values)), bool(caught))


def _rscript(*words: str, text: str = "") -> list[str]:
    program = [
        os.environ.get("LMOMFORGE_RSCRIPT", "Rscript"),
        str(Path(__file__).with_suffix(".R")),
    ]
    done = subprocess.run([*program, *words], input=text, stdout=subprocess.PIPE, text=True)
    done.check_returncode()
    return done.stdout.splitlines()


def _in_r(package: str, cases: Sequence[Case]) -> list[Reply | None]:
    rows = ([*map(str, c.trim), *map(float.hex, _as_peers_write(c).values())] for c in cases)
    lines = map(" ".join, rows)
    output = _rscript(package, cases[0].family.name, text="\n".join(lines) + "\n")
    table = [list(map(float, line.split())) for line in output]
    return [Reply(values, bool(warned)) for warned, *values in table] or [None] * len(cases)


_PYTHON = {OURS: _ours, "SciPy": _scipy, "Lmo": _lmo, "lmoments3": _lmoments3}
LIBRARIES = (*_PYTHON, "lmom", "lmomco")


def replies(library: str, cases: Sequence[Case]) -> list[Reply | None]:
    """The replies to cases of one family, with None for those that the library does not offer."""
    if library in _PYTHON:
        return [_in_python(_PYTHON[library], case) for case in cases]
    offered = [case for case in cases if not (case.family.name in _SOLVED_FOR and any(case.trim))]
    found = dict(zip(offered, _in_r(library, offered), strict=True))
    return [found.get(case) for case in cases]


def moment_replies(library: str, cases: Sequence[Case]) -> list[Reply | None]:
    """The same for the mean, sd, skew and kurtosis, which we ask only of SciPy."""
    function = {OURS: _our_moments, "SciPy": _scipy_moments}.get(library)
    return [function and _in_python(function, case) for case in cases]


def version_of(library: str) -> str:
    """The version that is installed."""
    if library == OURS:
        return lf.__version__
    return version(library) if library in _PYTHON else _rscript(library)[0]
