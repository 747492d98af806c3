"""What the routines of a density are written in: the forms of a place, and a few functions."""

import sympy

from lmomforge.derive.numeric.routine import Output, Routine
from lmomforge.derive.tails.symbols import Exp, expm1, log1p

at_x, log_rise, log_rest, log_x = sympy.symbols("at.x at.log_rise at.log_rest at.log_x", real=True)
rise, rest = sympy.symbols("at.rise at.rest", nonnegative=True)
PLACE = (at_x, rise, rest, log_rise, log_rest, log_x)

HUGE = sympy.Float("1e300")
"""What is beyond it counts as infinite."""
_NOISE = sympy.Float("1e-16")

# Each language has its own. They are explained in the generated _special.py.
SPECIAL = {
    name: sympy.Function(name, real=True)
    for name in (
        "hyper_series",
        "lambert_w",
        "lambert_w_lower",
        "log_bessel_i",
        "log_bessel_k",
        "log_beta_i",
        "log_erfcx",
        "log_expint",
        "log_gamma_p",
        "log_gamma_q",
        "log_hyp1f1",
        "log_hyp2f1",
        "log_ndtr",
        "polylog",
        "scaled_ei",
    )
}

log_plus = sympy.Function("log_plus", nonnegative=True)
log_minus = sympy.Function("log_minus", nonpositive=True)
weighted = sympy.Function("weighted", nonnegative=True)
capped = sympy.Function("capped", real=True)
denoised = sympy.Function("denoised", nonnegative=True)
times = sympy.Function("times", real=True)


def routines() -> tuple[Routine, ...]:
    """The elementary functions above."""
    y, s = sympy.symbols("y s", real=True)
    near, far = sympy.log(-expm1(-abs(y))), log1p(-Exp(-abs(y)))
    formulas = (
        ("log_plus", (y,), "log(1 + exp(-|y|)).", log1p(Exp(-abs(y)))),
        (
            "log_minus",
            (y,),
            "log(1 - exp(-|y|)).",
            sympy.Piecewise((near, abs(y) < 1), (far, True)),
        ),
        (
            "weighted",
            (y, s),
            "exp(y)*s, which is 0 where the weight underflows, whatever s is.",
            sympy.Piecewise((0, y < -740), (Exp(y) * s, True)),
        ),
        (
            "capped",
            (y,),
            "y, or 1e300 if it is larger or NaN.",
            sympy.Piecewise((y, y < HUGE), (HUGE, True)),
        ),
        (
            "denoised",
            (y, s),
            "|y|, or the error of a number of size s if that is larger.",
            sympy.Piecewise((s * _NOISE, abs(y) < s * _NOISE), (abs(y), True)),
        ),
        (
            "times",
            (s, y),
            "s*y, which is 0 at s = 0, whatever y is.",
            sympy.Piecewise((0, sympy.Eq(s, 0)), (s * y, True)),
        ),
    )
    return tuple(Routine(n, given, says, (Output((v,)),)) for n, given, says, v in formulas)
