"""A formula's value in doubles, to choose among readings. No verdict rests on it."""

import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from lmomforge.derive.syntax.functions import CONSTANTS, FUNCTIONS, INFINITY, OPERATORS
from lmomforge.derive.syntax.tree import Node

Ask = Callable[[str, list[Any]], Any]
"""The value of a quantity of the distribution, by its name and arguments."""

_SLOW = ("hyper", "polylog")
_TERMS = 80
_MAX_SIZE = 600_000
_TESTS = {"Lt": operator.lt, "Le": operator.le, "Gt": operator.gt, "Ge": operator.ge}
_TESTS |= {"Eq": operator.eq, "Ne": operator.ne}
_STEPS = np.linspace(-3.1, 3.1, 125)
_LOGITS = np.pi * np.sinh(_STEPS)
_WEIGHTS = np.pi * np.cosh(_STEPS) * (_STEPS[1] - _STEPS[0])


def value(tree: Node, names: Mapping[str, Any], ask: Ask | None = None) -> Any:
    """A number or an array, which is nan wherever it cannot be told."""
    depth = max((np.ndim(each) for each in names.values()), default=0)
    with np.errstate(all="ignore"):
        try:
            return _Doubles(names, ask, depth, 1)(tree)
        except (ArithmeticError, ValueError, TypeError, KeyError):
            return np.float64("nan")


def holds(test: Node, names: Mapping[str, Any], ask: Ask | None = None) -> bool:
    """Whether a condition is met."""
    return bool(np.all(value(test, names, ask) == 1))


class _Doubles:
    def __init__(self, names: Mapping[str, Any], ask: Ask | None, depth: int, size: int) -> None:
        self.names, self.ask, self.depth, self.size = names, ask, depth, size

    def __call__(self, tree: Node) -> Any:
        if tree.kind == "number":
            return np.float64(tree.text)
        if tree.kind == "name":
            return self._name(tree.text)
        if tree.kind == "call" and tree.text in OPERATORS:
            return self._operator(tree)
        parts = [self(child) for child in tree.children]
        match tree.kind:
            case "sum":
                return sum(parts)
            case "product":
                return functools.reduce(operator.mul, parts)
            case "power":
                return np.power(*parts)
            case "negative":
                return -parts[0]
            case "reciprocal":
                return 1 / parts[0]
            case "defined":
                return parts[0]
            case "list":
                return parts
            case "piecewise":
                both = np.broadcast_arrays(*parts)
                return np.select([test == 1 for test in both[1::2]], both[::2], np.nan)
            case "test":
                return _test(tree.text, parts)
        return self._call(tree.text, parts)

    def _name(self, name: str) -> Any:
        if name in self.names:
            return np.asarray(self.names[name], dtype=float)[()]
        if name in INFINITY:
            return np.float64("inf")
        if name in CONSTANTS:
            return np.float64(CONSTANTS[name])
        return self._call(name, [])

    def _call(self, name: str, parts: list[Any]) -> Any:
        if name == "polygamma" and len(parts) == 1:
            return special.psi(parts[0])
        if name == "hyper" and len(parts[1]) == 1 and len(parts[0]) in (1, 2):
            work = special.hyp1f1 if len(parts[0]) == 1 else special.hyp2f1
            return work(*parts[0], *parts[1], parts[2])
        if name in FUNCTIONS and len(parts) in FUNCTIONS[name].arities:
            function = FUNCTIONS[name]
            module, _, own = function.numpy.rpartition(".")
            work = function.doubles or getattr(special if module == "special" else np, own)
            if name in _SLOW and np.size(parts[-1]) > 200:
                raise ValueError
            return work(*parts)
        if not self.ask:
            raise KeyError(name)
        return self.ask(name, parts)

    def _with(self, name: str, values: Any, count: int) -> "_Doubles":
        """The same with a variable that runs along a new first axis."""
        if self.size * count > _MAX_SIZE:
            raise ValueError
        return _Doubles({**self.names, name: values}, self.ask, self.depth + 1, self.size * count)

    def _along(self, values: Any) -> Any:
        return np.reshape(values, (-1,) + (1,) * self.depth)

    def _operator(self, tree: Node) -> Any:
        body, variable, *limits = tree.children
        if tree.text == "diff":
            at = self(variable)
            step = 1e-5 * (abs(at) + 1e-3)
            sides = [
                _Doubles({**self.names, variable.text: y}, self.ask, self.depth, self.size)(body)
                for y in (at + step, at - step)
            ]
            return (sides[0] - sides[1]) / (2 * step)
        low, high = map(self, limits)
        if tree.text == "integral":
            return self._integral(body, variable.text, low, high)
        is_series = bool(np.any(np.isinf(high)))
        count = _TERMS if is_series else max(1, int(np.max(high - low)) + 1)
        if count > 10 * _TERMS:
            raise ValueError
        index = low + self._along(np.arange(count))
        terms = self._with(variable.text, index, count)(body)
        if tree.text == "product":
            return np.prod(np.where(index <= high, terms, 1), axis=0)
        terms = np.where(index <= high, terms, 0)
        total = terms.sum(axis=0)
        if not is_series:
            return total
        is_settled = abs(terms[_TERMS // 2 :]).sum(axis=0) <= 2e-4 * abs(total)
        return np.where(is_settled & (abs(terms).max(axis=0) < 1e11 * abs(total)), total, np.nan)

    def _integral(self, body: Node, name: str, low: Any, high: Any) -> Any:
        logits, weights = self._along(_LOGITS), self._along(_WEIGHTS)
        points, slopes = spread(low, high, logits)
        terms = self._with(name, points, len(_STEPS))(body) * slopes * weights
        terms = np.where(np.isfinite(terms) | (abs(logits) < 4), terms, 0)
        total, coarse = terms.sum(axis=0), 2 * terms[::2].sum(axis=0)
        return np.where(abs(total - coarse) <= 1e-3 * abs(terms).sum(axis=0), total, np.nan)


def spread(low: Any, high: Any, logits: Any) -> tuple[Any, Any]:
    """Points that crowd towards both ends of an interval, and their slopes by the logit."""
    if np.all(np.isinf(low)) and np.all(np.isinf(high)):
        return np.sinh(logits), np.cosh(logits)
    if np.all(np.isinf(high)):
        return low + np.exp(logits), np.exp(logits)
    if np.all(np.isinf(low)):
        return high - np.exp(-logits), np.exp(-logits)
    share, rest = special.expit(logits), special.expit(-logits)
    points = np.where(logits < 0, low + (high - low) * share, high - (high - low) * rest)
    return points, (high - low) * share * rest


def _test(name: str, parts: list[Any]) -> Any:
    if name in _TESTS:
        return _TESTS[name](*parts)
    if name == "Not":
        return np.logical_not(parts[0])
    return functools.reduce(
        np.logical_and if name == "And" else np.logical_or, parts, name == "And"
    )
