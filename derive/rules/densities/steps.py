"""The working behind the L-moments of a density, in words."""

import sympy

from lmomforge.derive.declare.family import Family
from lmomforge.derive.rules.densities import integrals, kernels
from lmomforge.derive.rules.densities.parts import Kernels, parts
from lmomforge.derive.rules.densities.products import y

_T = sympy.Symbol("T", positive=True)


def steps(family: Family) -> list[str]:
    """The substitution on each part, and the rule for powers of the cdf."""
    if not parts(family):
        return ["No rule integrates this density."]
    lines = []
    for _, low, high, form in parts(family):
        lines.append(f"For x from {low} to {high}:")
        if isinstance(form, Kernels):
            lines += [f"  {line}" for line in _of_kernels(form)]
        else:
            lines.append("  The moments of a term are standard integrals, with Bessel's or erf.")
    if not integrals.in_order(family):
        lines.append("No rule integrates a power of this cdf, so only the mean is closed.")
    return lines


def _of_kernels(form: Kernels) -> list[str]:
    is_beta = form.shift.is_beta
    terms = (
        c * _T ** (k.a - 1) * ((1 - _T) ** (k.b - 1) if is_beta else sympy.exp(-k.b * _T))
        for k, c in form.terms
    )
    found = (
        f"Put T = {form.variable[0].xreplace({y: form.y_of_x})}. The density of T is"
        f" {sympy.Add(*terms)}, and its moments are {'beta' if is_beta else 'gamma'} integrals."
    )
    if kernels.primitive(form.terms):
        return [found, "The cdf is a sum of such terms too. Multiply out each power of it."]
    return [
        found,
        "Against the cdf, x times the density gives the chance that T is below its size-biased"
        " fellow: an incomplete beta function, or 3F2 at 1.",
        "Where their shapes are whole numbers apart, integrate by parts. That closes the square"
        " of the cdf too. Higher powers stay integrals.",
    ]
