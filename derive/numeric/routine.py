"""Numeric code as a plain record, independent of any target language.

Derived formulas are straight lines of `Assign` and `Output`. The other steps serve the languages
that work on one number at a time. There every value is a double, except the counter of a loop.
"""

from dataclasses import dataclass

import sympy

element = sympy.Function("element")
"""An entry of an array, counted from 0."""


class Array(sympy.Symbol):  # type: ignore[misc]
    """The name of an array. A routine that has one called `out` returns it."""


class Formula(sympy.Symbol):  # type: ignore[misc]
    """The name of a routine that takes a level and the shapes, and returns an array."""


class Levels(sympy.Symbol):  # type: ignore[misc]
    """The name of a routine that takes one number, and returns a level."""


class Constant(sympy.Symbol):  # type: ignore[misc]
    """The name of a positive irrational number. A routine first assigns those that it uses."""


DIGITS = 30
"""A constant is evaluated to more digits than a double holds, and rounded when printed."""
_RATIOS = [sympy.Rational(p, q) for p in range(3, 10) for q in range(2, p)]
_EXACT = {
    "PI": sympy.pi,
    "SQRT_PI": sympy.sqrt(sympy.pi),
    "EULER_GAMMA": sympy.EulerGamma,
    **{f"SQRT_{n}": sympy.sqrt(n) for n in (2, 3, 5, 6, 7, 10)},
    **{f"LOG_{n}": sympy.log(n) for n in range(2, 21)},
    **{f"LOG_{r.p}_OVER_{r.q}": sympy.log(r) for r in _RATIOS if r.q > 1},
}
CONSTANTS = {exact: Constant(name, positive=True) for name, exact in _EXACT.items()}


@dataclass(frozen=True)
class Assign:
    """Give a name, or an `element`, a value. An array takes the result of a call."""

    name: sympy.Symbol
    value: sympy.Expr
    comment: str = ""


@dataclass(frozen=True)
class Output:
    """Hand over one result, or a group of them. A routine may do so several times."""

    values: tuple[sympy.Expr, ...]
    comment: str = ""


@dataclass(frozen=True)
class Reserve:
    """Make an array. It starts as zeros, unless it is `out`."""

    name: Array
    length: sympy.Expr
    comment: str = ""


@dataclass(frozen=True)
class Loop:
    """Repeat with the counter at 0, 1, ... count - 1."""

    counter: sympy.Symbol
    count: sympy.Expr
    body: tuple["Step", ...]
    comment: str = ""


@dataclass(frozen=True)
class Break:
    """Leave the innermost loop."""

    comment: str = ""


@dataclass(frozen=True)
class Branch:
    """Choose by a test. A comparison with NaN is false. Over arrays, all go where any would."""

    test: sympy.Basic
    body: tuple["Step", ...]
    otherwise: tuple["Step", ...] = ()
    comment: str = ""


@dataclass(frozen=True)
class Return:
    """End the routine with a number, or with `out`."""

    value: sympy.Expr
    comment: str = ""


Step = Assign | Output | Reserve | Loop | Break | Branch | Return
OUT = Array("out")
NAN, INFINITY, ROOM = sympy.symbols("NAN INFINITY ROOM")
"""ROOM is the length of an array that holds the result of any `Formula`."""


@dataclass(frozen=True)
class Routine:
    """A function of real arguments."""

    name: str
    arguments: tuple[sympy.Symbol, ...]
    summary: str
    body: tuple[Step, ...]
