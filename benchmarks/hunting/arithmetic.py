"""The hunt's own values of formulas, by mpmath and from the definitions."""

import ast
import functools
import itertools
import math
import operator
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import mpmath

from hunting.claims import Claim, Point
from hunting.families import LEVEL
from hunting.formulas import BINDERS, called, parse

mp = mpmath.MPContext()
mp.dps = 160
_QUADRATURE_DIGITS = 25
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_CONSTANTS = {"pi": mp.pi, "E": mp.e, "EulerGamma": mp.euler, "inf": mp.inf, "loc": 0, "scale": 1}
_FUNCTIONS = {"Phi": mp.ncdf, "abs": abs, "max": max, "min": min, "polygamma": mp.psi}
_FROM_U = {
    "u": lambda u: u,
    "x": lambda u: mp.log(u / (1 - u)),
    "z": lambda u: mp.sqrt(2) * mp.erfinv(2 * u - 1),
}


def number(value: Fraction) -> Any:
    return mp.mpf(value.numerator) / value.denominator


class Values:
    """Formulas at one point of a claim. One that has no value raises ArithmeticError."""

    def __init__(self, claim: Claim, point: Point) -> None:
        self.claim, self.family = claim, claim.family
        self.point = {name: number(value) for name, value in point.items()}
        self._integrals: dict[str, Any] = {}
        self._pwm = functools.cache(self._placed_pwm)
        if claim.limit:
            self.point[claim.limit[0]] = self(claim.limit[2])

    def __call__(self, text: str) -> Any:
        try:
            value = self._value(parse(text), {})
        except ValueError as error:  # as mpmath reports a pole of the gamma function
            raise ArithmeticError(error) from None
        if isinstance(value, mp.mpc) or not mp.isfinite(value):
            raise ArithmeticError(f"{text} is not a real number.")
        return value

    def _value(self, tree: ast.expr, bound: dict[str, Any]) -> Any:
        if isinstance(tree, ast.Constant):
            return mp.mpf(tree.value)
        if isinstance(tree, ast.Name):
            return bound[tree.id] if tree.id in bound else self._name(tree.id)
        if isinstance(tree, ast.UnaryOp):
            return -self._value(tree.operand, bound)
        if isinstance(tree, ast.BinOp):
            left, right = self._value(tree.left, bound), self._value(tree.right, bound)
            return _OPERATORS[type(tree.op)](left, right)
        if called(tree) in (*BINDERS, "diff"):
            return self._operator(tree, bound)
        return self._call(called(tree), *(self._value(part, bound) for part in tree.args))

    def _name(self, name: str) -> Any:
        if name in self.point:
            return self.point[name]
        if text := self.claim.at.get(name) or self.claim.where.get(name):
            return self._value(parse(text), {})
        if name in _CONSTANTS:
            return mp.mpf(_CONSTANTS[name])
        if name == "mean":
            return self._pwm(0)
        stem, order = re.fullmatch(r"([a-z]+)([0-9]+)", name).groups()
        return self._call(stem, int(order))

    def _operator(self, tree: ast.Call, bound: dict[str, Any]) -> Any:
        body, index, *limits = tree.args

        def at(value: Any) -> Any:
            return self._value(body, bound | {index.id: mp.mpf(value)})

        if called(tree) == "diff":
            return mp.diff(at, self._value(index, bound))
        low, high = (self._value(limit, bound) for limit in limits)
        if called(tree) != "integral":
            terms = map(at, range(int(low), int(high) + 1))
            return mp.fsum(terms) if called(tree) == "sum" else mp.fprod(terms)
        if (key := ast.dump(tree)) not in self._integrals:
            cuts = sorted(cut for cut in map(self, self.claim.cuts) if low < cut < high)
            self._integrals[key] = _integral(at, [low, *cuts, high])
        return self._integrals[key]

    def _call(self, name: str, *arguments: Any) -> Any:
        r = int(arguments[0]) if name in ("lambda", "lambda_", "l", "tau", "b", "X") else 0
        if name in ("lambda", "lambda_", "l"):
            return self._lmoment(r)
        if name == "tau":
            return self._lmoment(r) / self._lmoment(2)
        if name == "beta" and len(arguments) == 1:
            return self._pwm(int(arguments[0]))
        if name == "b":
            return self._order_mean(r + 1, r + 1) / (r + 1)
        if name == "X":
            return self.point[f"X{r}"]
        if name == "order_mean":
            return self._order_mean(*map(int, arguments))
        if name in ("quantile", "cdf", "pdf"):
            return getattr(self, f"_{name}")(*arguments)
        return (_FUNCTIONS.get(name) or getattr(mp, name))(*arguments)

    def _placed_pwm(self, r: int) -> Any:
        return self._name("loc") / (r + 1) + self._name("scale") * self(self.family.pwm(r))

    def _order_mean(self, rank: int, size: int) -> Any:
        if not self.family:
            sample = [self.point[f"X{i + 1}"] for i in range(int(self.point["n"]))]
            picked = [part[rank - 1] for part in itertools.combinations(sample, size)]
            return mp.fsum(picked) / len(picked)
        above = size - rank
        terms = (
            (-1) ** j * math.comb(above, j) * self._pwm(rank - 1 + j) for j in range(above + 1)
        )
        return size * math.comb(size - 1, above) * mp.fsum(terms)

    def _lmoment(self, r: int) -> Any:
        s, t = (int(self(str(side))) for side in self.claim.trim)
        means = [self._order_mean(r + s - j, r + s + t) for j in range(r)]
        return mp.fsum((-1) ** j * math.comb(r - 1, j) * means[j] for j in range(r)) / r

    def _standard(self, value: Any, is_upper: bool) -> Any:
        piece = self.family.pieces[-1 if is_upper else 0]
        return self._value(parse(piece), {self.family.variable: value})

    def _quantile(self, u: Any) -> Any:
        standard = self._standard(_FROM_U[self.family.variable](u), u > 0.5)
        return self._name("loc") + self._name("scale") * standard

    def _cdf(self, x: Any) -> Any:
        """At loc 0 and scale 1."""
        variable = self.family.variable
        low, high = map(mp.mpf, (0, 1) if variable == "u" else (-40, 40))
        median = (low + high) / 2
        for _ in range(160):
            middle = (low + high) / 2
            is_below = self._standard(middle, middle > median) < x
            low, high = (middle, high) if is_below else (low, middle)
        return self._value(parse(LEVEL[variable]), {"y": middle})

    def _pdf(self, x: Any) -> Any:
        return 1 / mp.diff(self._quantile, self._cdf(x))


def _integral(integrand: Callable[[Any], Any], points: list[Any]) -> Any:
    def finely(y: Any) -> Any:
        """A node may round onto a singular end, where its weight is nothing."""
        with mp.workdps(2 * _QUADRATURE_DIGITS):
            try:
                value = integrand(y)
            except ZeroDivisionError:
                return 0
        return value if mp.isfinite(value) else 0

    with mp.workdps(_QUADRATURE_DIGITS):
        return mp.quad(finely, points)
