"""The generated correlations of normal variables, against their defining integrals."""

import importlib
import math
from typing import Any

import numpy as np
from scipy import special

from lmomforge.core.tolerances import TOLERANCE
from lmomforge.verify.checks.calls import routines_of
from lmomforge.verify.checks.comparer import Report

_STEP = 0.125
_NODES = np.arange(-9, 9 + _STEP, _STEP)
_WEIGHTS = _STEP * np.exp(-(_NODES**2) / 2) / math.sqrt(2 * math.pi)
"""The trapezoidal rule for a normal mean, which is exact in doubles for these smooth integrands."""
_CORRELATIONS = (-1.0, -0.6, 0.0, 0.25, 0.9, 1.0)


def check_correlation(report: Report) -> None:
    """Call each routine that all families share for their correlations."""
    module = importlib.import_module("lmomforge.generated._correlation")
    cases: dict[str, dict[tuple[float, ...], float]] = {
        "lcorrelation_weight": {
            (r, z): float(_mean_sign(r, z)) for r in _CORRELATIONS for z in (-2.5, 0.75)
        },
        "spearman": {(r,): _spearman(r) for r in _CORRELATIONS},
    }
    present = routines_of(module)
    for name in sorted(present ^ cases.keys()):
        fault = "was never checked" if name in present else "is missing from the generated code"
        report.failures.append(f"_correlation: the routine {name} {fault}.")
    for name in sorted(present & cases.keys()):
        for arguments, truth in cases[name].items():
            report.generated += 1
            value = float(getattr(module, name)(*map(np.float64, arguments)))
            if not abs(value - truth) <= TOLERANCE:
                report.failures.append(
                    f"_correlation: the routine {name}, at {', '.join(map(str, arguments))}, gives"
                    f" {value!r}, but should give {truth!r}."
                )


def _mean_sign(r: float, z: Any) -> Any:
    """The mean of 2 Phi(Z2) - 1, given Z1 = z."""
    second = np.add.outer(r * z, math.sqrt(1 - r**2) * _NODES)
    return (2 * special.ndtr(second) - 1) @ _WEIGHTS


def _spearman(r: float) -> float:
    """The correlation of 2 Phi(Z1) - 1 and 2 Phi(Z2) - 1, each of which has variance 1/3."""
    return float(3 * ((2 * special.ndtr(_NODES) - 1) * _mean_sign(r, _NODES)) @ _WEIGHTS)
