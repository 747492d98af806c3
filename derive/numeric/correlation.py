"""The papers' double integrals over the bivariate normal, with the inner integral done.

Given Z1 = z, Z2 is normal with mean r z and variance 1 - r^2. The Gaussian rule gives the mean of
E = 2 Phi(Z2) - 1 under that law, which leaves one integral for the L-correlation, and none for
Spearman's.
"""

import sympy

from lmomforge.derive.declare.variables import z
from lmomforge.derive.numeric.rounding import fold_constants
from lmomforge.derive.numeric.routine import Output, Routine
from lmomforge.derive.rules.gaussian import mean_of_signs
from lmomforge.derive.rules.weights import lmoment_weight

r = sympy.Symbol("r", real=True)


def lcorrelation_weight() -> sympy.Expr:
    """w(r, z), such that the L-correlation of Q(Z1) toward Z2 is E[Q(Z1) w(r, Z1)]/lambda2."""
    return mean_of_signs(1, r * z, 1 - r**2)


def spearman() -> sympy.Expr:
    """The correlation of Phi(Z1) and Phi(Z2).

    For r > 0 both are a common part of variance r plus parts of their own, and averaging over those
    leaves E at a normal variable of variance r/(2 - r).
    """
    variance = (lmoment_weight(2, (0, 0)) ** 2).integrate().eval(1)
    return sympy.simplify(mean_of_signs(2, sympy.S.Zero, r / (2 - r)) / variance)


def routines() -> tuple[Routine, ...]:
    """The same for generated code."""
    forms = (
        (
            "lcorrelation_weight",
            (r, z),
            "2*Phi(Z2) - 1, averaged at Z1 = z.",
            lcorrelation_weight(),
        ),
        ("spearman", (r,), "Spearman's correlation of normal variables.", spearman()),
    )
    return tuple(
        Routine(name, arguments, summary, (Output((fold_constants(form),)),))
        for name, arguments, summary, form in forms
    )
