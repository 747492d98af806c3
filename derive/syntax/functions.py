"""The functions and constants that a formula may use. A function is one entry of the table here.

The oracle does not take from it how a function grows or where it is analytic: it keeps its own
tables, so that a wrong entry cannot pass the checks.
"""

import enum
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sympy
from flint import acb, arb
from scipy import special

from lmomforge.derive.syntax import special as own
from lmomforge.derive.syntax.special import betaincinv, gammaincinv, owens_t


class Is(enum.Flag):
    """What may be true of a function."""

    IN_FAMILY = enum.auto()  # A family may apply it to anything.
    OF_PARAMETERS = enum.auto()  # A family may apply it to its parameters.
    IN_MOMENTS = enum.auto()  # A closed moment that has it is evaluated in doubles.
    NATIVE = enum.auto()  # Every language of `emit/languages` has it, by this name.
    INCREASING = enum.auto()
    BOUNDED = enum.auto()  # Smooth and bounded on the whole line. At 0, not 0 or else linear.
    CONFINED = enum.auto()  # The same, but real only on a finite interval.
    KINKED = enum.auto()  # It is made of pieces.
    BUMP = enum.auto()  # It may count near 0, and be below every tolerance elsewhere.
    REAL = enum.auto()  # Arb has it for real arguments only.
    COSTLY = enum.auto()  # SymPy works it out at an exact number, however long that takes.
    EXPANDS = enum.auto()  # SymPy may write it out, a term for each unit of its first argument.


class Function(NamedTuple):
    """All that reading, deriving, evaluating and printing need to know of one function."""

    build: Callable[..., Any]
    """SymPy's class, or a function that writes the call in others."""
    traits: Is = Is(0)
    arities: tuple[int, ...] = (1,)
    aliases: tuple[str, ...] = ()
    """In lower case. With an alias "arcf" or "inversef", it is also LaTeX's f^{-1}."""
    letter: str = ""
    """A letter that stands for it in LaTeX, before a bracket."""
    shown: str = ""
    """The letter by which a report sets it."""
    inverse: Callable[..., Any] | None = None
    turns: tuple[int, ...] = (0,)
    """The arguments at which the audit looks for a kink, or else a pole or a branch point."""
    ball: Callable[..., Any] | None = None
    """Its value in Arb, unless that is the method of the same name."""
    doubles: Callable[..., Any] | None = None
    """Its value in doubles, unless `numpy` names that."""
    numpy: str = ""
    """In generated code: a name, or a pattern with {}. The other languages are spelled likewise."""
    c: str = ""
    r: str = ""
    fortran: str = ""


def _polygamma(order: acb, y: acb) -> Any:
    # Below 0 Arb goes through complex powers, but a whole order leaves the value real.
    value = y.digamma() if order == 0 else y.polygamma(order)
    return value.real if order.real.is_integer() else value


def _zeta(s: acb, y: acb | None = None) -> Any:
    if y is not None and s.real.is_integer() and s.real > 1:
        return _polygamma(s - 1, y) * s.cos_pi() * s.rgamma()
    return s.zeta(y)


def _betainc(a: sympy.Expr, b: sympy.Expr, *ends: sympy.Expr) -> sympy.Expr:
    """SymPy gives both ends of the integral. With one, the other is 0."""
    upper = sympy.betainc_regularized(a, b, 0, ends[-1])
    if len(ends) == 1 or ends[0] == 0:
        return upper
    return (1 if ends[1] == 1 else upper) - sympy.betainc_regularized(a, b, 0, ends[0])


def _rising(a: sympy.Expr, n: sympy.Expr) -> sympy.Expr:
    """In gamma functions, unless they may be at their poles where the product is not."""
    if n.is_Integer and (a.is_Rational or abs(n) <= 20 or not a.is_positive):
        return sympy.rf(a, n)
    return sympy.gamma(a + n) / sympy.gamma(a)


def _betainc_in_doubles(a: Any, b: Any, *ends: Any) -> Any:
    below = special.betainc(a, b, ends[0]) if len(ends) == 2 else 0
    return special.betainc(a, b, ends[-1]) - below


def _laguerre(n: sympy.Expr, a: sympy.Expr, y: sympy.Expr) -> sympy.Expr:
    return _rising(a + 1, n) / sympy.gamma(n + 1) * sympy.hyper([-n], [a + 1], y)


def _of_many(pair: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *operands: functools.reduce(pair, operands)


def _expint(n: acb, y: acb) -> acb:
    return y.expint(n)


def _polylog(s: acb, y: acb) -> Any:
    # Arb goes through complex numbers, but below the branch point the value is real.
    value = s.zeta() if y == 1 and s.real > 1 else y.polylog(s)
    return value.real if s.imag == 0 and y.imag == 0 and y.real < 1 else value


def _upper_gamma(a: acb, y: acb) -> acb:
    return y.gamma_upper(a)


_MANY = tuple(range(2, 9))

# fmt: off
_COMMON = {
    "gamma": Function(sympy.gamma, Is.OF_PARAMETERS | Is.IN_MOMENTS | Is.COSTLY,
        shown="Gamma", turns=(0, -1),
        numpy="special.gamma", c="tgamma", r="gamma", fortran="gamma"),
    "factorial": Function(sympy.factorial, Is.COSTLY, turns=(-1, -2),
        ball=lambda n: (n + 1).gamma(), doubles=lambda n: special.gamma(n + 1)),
    "loggamma": Function(sympy.loggamma, Is.COSTLY, turns=(0, -1), ball=acb.lgamma,
        numpy="special.gammaln", c="lgamma", r="lgamma", fortran="log_gamma"),
    "exp": Function(sympy.exp, Is.IN_FAMILY | Is.IN_MOMENTS | Is.NATIVE | Is.INCREASING | Is.BUMP,
        inverse=sympy.log, numpy="np.exp"),
    "log": Function(sympy.log, Is.IN_FAMILY | Is.IN_MOMENTS | Is.NATIVE | Is.INCREASING,
        aliases=("ln",), inverse=sympy.exp, numpy="np.log"),
    "sqrt": Function(sympy.sqrt, Is.NATIVE, numpy="np.sqrt"),
    "abs": Function(sympy.Abs, Is.OF_PARAMETERS | Is.IN_MOMENTS | Is.KINKED,
        numpy="abs", c="fabs", r="abs", fortran="abs"),
    "harmonic": Function(sympy.harmonic, Is.COSTLY,
        aliases=("harmonicnumber",), letter="H", turns=(-1, -2),
        ball=lambda n: (n + 1).digamma() + arb.const_euler(),
        doubles=lambda n: special.psi(n + 1) + np.euler_gamma),
}
_CIRCULAR = {
    "sin": Function(sympy.sin, Is.IN_FAMILY | Is.IN_MOMENTS | Is.NATIVE | Is.BOUNDED,
        numpy="np.sin"),
    "cos": Function(sympy.cos, Is.IN_FAMILY | Is.IN_MOMENTS | Is.NATIVE | Is.BOUNDED,
        numpy="np.cos"),
    "tan": Function(sympy.tan, Is.IN_FAMILY | Is.NATIVE, inverse=sympy.atan, numpy="np.tan"),
    "asin": Function(sympy.asin,
        Is.IN_FAMILY | Is.IN_MOMENTS | Is.NATIVE | Is.INCREASING | Is.CONFINED,
        aliases=("arcsin",), inverse=sympy.sin, turns=(1, -1), numpy="np.arcsin"),
    "acos": Function(sympy.acos, Is.IN_FAMILY | Is.NATIVE | Is.CONFINED,
        aliases=("arccos",), turns=(1, -1), numpy="np.arccos"),
    "atan": Function(sympy.atan,
        Is.IN_FAMILY | Is.IN_MOMENTS | Is.NATIVE | Is.INCREASING | Is.BOUNDED,
        aliases=("arctan",), inverse=sympy.tan, numpy="np.arctan"),
}
_NORMAL = {
    "erf": Function(sympy.erf, Is.IN_FAMILY | Is.IN_MOMENTS | Is.INCREASING | Is.BOUNDED | Is.BUMP,
        inverse=sympy.erfinv, numpy="special.erf", c="erf", fortran="erf"),
    "erfc": Function(sympy.erfc, Is.IN_FAMILY | Is.BOUNDED | Is.BUMP,
        inverse=lambda y: sympy.erfinv(1 - y),
        numpy="special.erfc", c="erfc", r="(2 * stats::pnorm(-sqrt(2) * ({})))", fortran="erfc"),
    "erfinv": Function(sympy.erfinv, Is.REAL,
        aliases=("inverseerf",), turns=(1, -1), doubles=special.erfinv),
    "Phi": Function(lambda z: sympy.erfc(-z / sympy.sqrt(2)) / 2, Is.BUMP,
        ball=lambda z: (-z / arb(2).sqrt()).erfc() / 2, doubles=special.ndtr),
}
_OF_TWO = {
    "polygamma": Function(sympy.polygamma, Is.IN_MOMENTS | Is.COSTLY, arities=(1, 2),
        aliases=("psi", "digamma"), shown="psi", turns=(0, -1),
        ball=_polygamma, doubles=special.polygamma),
    "zeta": Function(sympy.zeta, Is.COSTLY, arities=(1, 2),
        aliases=("hurwitzzeta",), turns=(1, -1), ball=_zeta, doubles=special.zeta),
    "beta": Function(lambda a, b: sympy.gamma(a) * sympy.gamma(b) / sympy.gamma(a + b), Is.COSTLY,
        arities=(2,), letter="B", shown="B", turns=(0, -1),
        ball=lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(), doubles=special.beta),
    "binomial": Function(sympy.binomial, Is.COSTLY, arities=(2,),
        ball=lambda n, k: (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma(),
        doubles=special.binom),
}
_OTHERS = {
    "cot": Function(sympy.cot, Is.IN_FAMILY, doubles=lambda y: 1 / np.tan(y)),
    "sec": Function(sympy.sec, doubles=lambda y: 1 / np.cos(y)),
    "csc": Function(sympy.csc, doubles=lambda y: 1 / np.sin(y)),
    "sinh": Function(sympy.sinh, Is.IN_FAMILY | Is.NATIVE | Is.INCREASING | Is.BUMP,
        inverse=sympy.asinh, numpy="np.sinh"),
    "cosh": Function(sympy.cosh, Is.IN_FAMILY | Is.NATIVE | Is.BUMP, numpy="np.cosh"),
    "tanh": Function(sympy.tanh, Is.IN_FAMILY | Is.NATIVE | Is.INCREASING | Is.BOUNDED | Is.BUMP,
        inverse=sympy.atanh, numpy="np.tanh"),
    "asinh": Function(sympy.asinh, Is.IN_FAMILY | Is.NATIVE | Is.INCREASING,
        aliases=("arcsinh",), inverse=sympy.sinh, numpy="np.arcsinh"),
    "acosh": Function(sympy.acosh, Is.NATIVE,
        aliases=("arccosh",), turns=(1, -1), numpy="np.arccosh"),
    "atanh": Function(sympy.atanh, Is.NATIVE,
        aliases=("arctanh",), turns=(1, -1), numpy="np.arctanh"),
    "sign": Function(sympy.sign, Is.OF_PARAMETERS | Is.IN_MOMENTS | Is.KINKED,
        ball=acb.sgn, numpy="np.sign", r="sign"),
    "floor": Function(sympy.floor, Is.KINKED | Is.REAL, turns=(0, 1, -1, 2, 3), doubles=np.floor),
    "max": Function(sympy.Max, Is.KINKED | Is.REAL, arities=_MANY,
        ball=_of_many(arb.max), doubles=_of_many(np.maximum), numpy="np.maximum", r="max"),
    "min": Function(sympy.Min, Is.KINKED | Is.REAL, arities=_MANY,
        ball=_of_many(arb.min), doubles=_of_many(np.minimum), numpy="np.minimum", r="min"),
    "uppergamma": Function(sympy.uppergamma, Is.EXPANDS, arities=(2,), shown="Gamma",
        ball=_upper_gamma, doubles=own.rounded(_upper_gamma)),
    "LambertW": Function(sympy.LambertW, arities=(1, 2), aliases=("productlog",),
        ball=own.lambert_w, doubles=lambda y, branch=0: special.lambertw(y, int(branch)).real),
}
_GIVING_WAY = {
    "lowergamma": Function(sympy.lowergamma, Is.EXPANDS, arities=(2,), shown="gamma",
        ball=own.lower_gamma,
        doubles=lambda a, y: special.gammainc(a, y) * special.gamma(a)),
    "gammaincinv": Function(gammaincinv, Is.REAL, arities=(2,), turns=(0, 1),
        ball=gammaincinv.ball, doubles=special.gammaincinv),
    "betainc_regularized": Function(_betainc, arities=(3, 4), turns=(0, 1),
        ball=own.regularized_beta, doubles=_betainc_in_doubles),
    "betaincinv": Function(betaincinv, Is.REAL, arities=(3,), turns=(0, 1),
        ball=betaincinv.ball, doubles=special.betaincinv),
    "besseli": Function(sympy.besseli, Is.EXPANDS, arities=(2,),
        ball=lambda n, y: y.bessel_i(n), doubles=special.iv),
    "besselj": Function(sympy.besselj, Is.EXPANDS, arities=(2,),
        ball=lambda n, y: y.bessel_j(n), doubles=special.jv),
    "besselk": Function(sympy.besselk, Is.EXPANDS | Is.BUMP, arities=(2,),
        ball=lambda n, y: y.bessel_k(n), doubles=special.kv),
    "expint": Function(sympy.expint, Is.EXPANDS, arities=(2,), aliases=("expintegrale",),
        ball=_expint, doubles=own.rounded(_expint)),
    "E1": Function(sympy.E1, ball=lambda y: y.expint(1), doubles=special.exp1),
    "Ei": Function(sympy.Ei, aliases=("expintegralei",), ball=acb.ei, doubles=special.expi),
    "erfi": Function(sympy.erfi, doubles=special.erfi),
    "owens_t": Function(owens_t, Is.REAL, arities=(2,), aliases=("owent",),
        ball=owens_t.ball, doubles=special.owens_t),
    "hyper": Function(sympy.hyper, arities=(3,), aliases=("hypergeometricpfq",), turns=(1, -1),
        ball=own.hypergeometric, doubles=own.hypergeometric_in_doubles),
    "polylog": Function(sympy.polylog, Is.EXPANDS, arities=(2,), turns=(1, -1),
        ball=_polylog, doubles=own.rounded(_polylog)),
    "dirichlet_eta": Function(sympy.dirichlet_eta, Is.COSTLY,  # SymPy's word for -polylog(s, -1)
        doubles=own.rounded(acb.dirichlet_eta)),
    "rf": Function(_rising, Is.COSTLY, arities=(2,),
        aliases=("pochhammer", "risingfactorial"), ball=acb.rising, doubles=special.poch),
    "assoc_laguerre": Function(_laguerre, Is.EXPANDS | Is.COSTLY, arities=(3,),
        ball=lambda n, a, y: y.laguerre_l(n, a), doubles=special.eval_genlaguerre),
    "phi": Function(lambda z: sympy.exp(-(z**2) / 2) / sympy.sqrt(2 * sympy.pi), Is.BUMP,
        ball=lambda z: (-z * z / 2).exp() / (2 * arb.pi()).sqrt(),
        doubles=lambda z: np.exp(-z * z / 2) / np.sqrt(2 * np.pi)),
    "sech": Function(lambda y: 1 / sympy.cosh(y), Is.BUMP, doubles=lambda y: 1 / np.cosh(y)),
    "csch": Function(lambda y: 1 / sympy.sinh(y), Is.BUMP, doubles=lambda y: 1 / np.sinh(y)),
    "coth": Function(lambda y: 1 / sympy.tanh(y), Is.BUMP, doubles=lambda y: 1 / np.tanh(y)),
    "log1p": Function(lambda y: sympy.log(1 + y), turns=(-1,), doubles=np.log1p),
    "expm1": Function(lambda y: sympy.exp(y) - 1, Is.BUMP, doubles=np.expm1),
    "Heaviside": Function(lambda y: (1 + sympy.sign(y)) / 2, Is.KINKED,
        aliases=("heavisidetheta",),
        ball=lambda y: (1 + y.sgn()) / 2, doubles=lambda y: np.heaviside(y, 0.5)),
}
# fmt: on
FUNCTIONS = _COMMON | _CIRCULAR | _NORMAL | _OF_TWO | _OTHERS | _GIVING_WAY
KINDRED = (_COMMON, _CIRCULAR, _NORMAL, _OF_TWO)
"""Within each of these, a repair tries one function for another, in their order."""
LETTERS = {function.letter: name for name, function in FUNCTIONS.items() if function.letter}

OPERATORS = {"sum": 4, "product": 4, "integral": 4, "diff": 2}
"""Calls whose second argument is a variable, with their numbers of arguments."""
INFINITY = ("inf", "oo", "Infinity")

_CASED = ("Phi", "phi", "rf", "Ei", "E1")
_SPELLINGS = {name.lower(): name for name in (*FUNCTIONS, *OPERATORS) if name not in _CASED}
_SPELLINGS |= {alias: name for name, function in FUNCTIONS.items() for alias in function.aliases}
_SPELLINGS |= {"prod": "product", "integrate": "integral", "nintegrate": "integral"}

CONSTANTS = {
    "pi": sympy.pi,
    "Pi": sympy.pi,
    "E": sympy.E,
    "e": sympy.E,
    "EulerGamma": sympy.EulerGamma,
    "Catalan": sympy.Catalan,
}


def function_named(spelling: str) -> str | None:
    """Our name for a function as SymPy or Mathematica spells it, if it is one."""
    return spelling if spelling in FUNCTIONS else _SPELLINGS.get(spelling.lower())


def gives_way(function: str) -> bool:
    """Whether a user's name that is spelled like it is that name, even before a bracket.

    Files of earlier releases may have such names, so each new function must give way.
    """
    return function in _GIVING_WAY


def having(traits: Is) -> tuple[Any, ...]:
    """SymPy's classes of the functions that have any of these traits."""
    return tuple(function.build for function in FUNCTIONS.values() if function.traits & traits)


def spelled_in(language: str) -> dict[str, str]:
    """The spellings that the table gives for a language, by SymPy's names."""
    found = {f.build.__name__: getattr(f, language) for f in FUNCTIONS.values()}
    return {name: spelling for name, spelling in found.items() if spelling}
