"""The few numerical functions onto which stable forms are rewritten, each written once."""

import sympy

from lmomforge.derive.numeric.routine import Assign, Output, Routine
from lmomforge.derive.tails.symbols import Exp, expm1, exprel, log1mexp, log1p, log_exprel, softplus

# With the argument shifted to 10 or more, the eighth term of Stirling's series is below 1e-16.
_SHIFT = 10
_TERMS = 7

_NEGLIGIBLE = sympy.Float("1e-17")

_x, _y, _s = sympy.symbols("x y s", real=True)


def routines() -> tuple[Routine, ...]:
    """The primitives that numerical libraries lack."""
    size = abs(_s) * (2 + log1p(_SHIFT / _x) + 1 / (_x + _s)) + (1 + abs(_s)) * abs(log1p(_s / _x))
    return (
        Routine(
            "log_exprel",
            (_y,),
            "log((exp(y) - 1)/y), without overflow.",
            (Output((sympy.Max(_y, 0) + sympy.log(exprel(-abs(_y))),)),),
        ),
        _formula(
            "softplus",
            "log(1 + exp(y)), without overflow.",
            sympy.Max(_y, 0) + log1p(Exp(-abs(_y))),
        ),
        _formula(
            "log_softplus",
            "log(log(1 + exp(y))), without underflow.",
            sympy.Piecewise((_y, _y < -40), (sympy.log(softplus(_y)), True)),
        ),
        _formula(
            "log1prel",
            "log(1 + y)/y, which is 1 at y = 0.",
            sympy.Piecewise((1, abs(_y) < _NEGLIGIBLE), (log1p(_y) / _y, True)),
        ),
        Routine(
            "box_cox",
            (_y, _s),
            "(exp(s*y) - 1)/s, which is y at s = 0.",
            (
                Assign(_x, _s * _y),
                Output((sympy.Piecewise((expm1(_x) / _s, abs(_x) > _NEGLIGIBLE), (_y, True)),)),
            ),
        ),
        Routine(
            "log1mexp",
            (_y, _s),
            "log(1 - exp(y)) for y < 0. s is log(-y), which stands in for y where that underflows.",
            (Output((sympy.Piecewise((log1p(-Exp(_y)), _y < -1), (_s + log_exprel(_y), True)),)),),
        ),
        Routine(
            "loglog1mexp",
            (_y, _s),
            "log(-log1mexp(y, s)), without underflow.",
            (Output((sympy.Piecewise((_y, _y < -40), (sympy.log(-log1mexp(_y, _s)), True)),)),),
        ),
        _lgamma_step(),
        Routine(
            "lgamma_step_size",
            (_x, _s),
            "The size of the terms that lgamma_step adds, and of its response to rounding in s.",
            (Output((size,)),),
        ),
    )


def _formula(name: str, summary: str, value: sympy.Expr) -> Routine:
    return Routine(name, (_y,), summary, (Output((value,)),))


def stirling_series() -> list[sympy.Rational]:
    """The coefficients of 1/y, 1/y^3, ... in lgamma(y), enough for y of 10 or more."""
    return [sympy.bernoulli(2 * i) / (2 * i * (2 * i - 1)) for i in range(1, _TERMS + 1)]


def _lgamma_step() -> Routine:
    shifts, a, b, value, slope = sympy.symbols("shifts a b value slope", real=True)
    a2, b2 = sympy.symbols("a2 b2", real=True)
    stirling = stirling_series()
    horner = [
        Assign(
            value,
            stirling[-1] * b2 + stirling[-2],
            "Stirling's tail is t*g(t**2) at t = 1/y. Horner's rule gives g(b**2), and the slope of"
            " g between a**2 and b**2, so that two close values are never subtracted.",
        )
    ]
    for index, coefficient in enumerate(reversed(stirling[:-2])):
        horner.append(Assign(slope, (slope if index else stirling[-1]) * a2 + value))
        horner.append(Assign(value, value * b2 + coefficient))
    leading = (_y + _s - sympy.S.Half) * log1p(_s / _y) - _s + _s * log1p(_SHIFT / _x)
    tail = -_s * a * b * (value + a * (a + b) * slope)
    return Routine(
        "lgamma_step",
        (_x, _s),
        "lgamma(x + s) - lgamma(x) - s*log(x), for x > 0 and x + s > 0, accurate relative to s.",
        (
            Assign(
                shifts,
                sympy.Add(*(log1p(_s / (_x + i)) for i in range(_SHIFT))),
                "Shift the argument up, to where Stirling's series is accurate.",
            ),
            Assign(_y, _x + _SHIFT),
            Assign(a, 1 / _y),
            Assign(b, 1 / (_y + _s)),
            Assign(a2, a**2),
            Assign(b2, b**2),
            *horner,
            Output((leading + tail - shifts,)),
        ),
    )
