"""Infinite series: summed with an enclosed tail, extrapolated, or shown to diverge."""

import contextlib
import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from flint import arb, fmpq

from lmomforge.derive.syntax.tree import LimitError, Node
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.balls import ImpreciseError
from lmomforge.verify.audit.calculus import extrapolation, factors, majorants
from lmomforge.verify.audit.calculus.factors import Factor, filled, names_in
from lmomforge.verify.audit.calculus.formulas import OpaqueError
from lmomforge.verify.audit.calculus.names import substituted
from lmomforge.verify.audit.calculus.terms import Analysis, is_pole, real_value

if TYPE_CHECKING:
    from lmomforge.verify.audit.calculus.interpreter import Interpreter

ORDER = "the order of a double series"
_LEAST_EXTRAPOLATED = 32
_COUNTS = (6, 12, 20, 32, 48, 64, 96, 128, 192, 256, 512, 1024, 2048, 4096)
_MOST_OUTER = {False: 64, True: 256}
_MOST_TERMS = {False: 12_000, True: 40_000}
"""Of one series with all that are inside it, without and with an enclosure."""
_FAR = 2**40
_SPARE_DIGITS = 5
_ENCLOSED_DIGITS = 9


class UnsettledError(ImpreciseError):
    """A series could be neither summed nor shown to diverge."""


class _SpentError(UnsettledError):
    """It has had its share of terms."""


SLOW = "a series in it falls too slowly or too late to be summed"
GROWING = "a series in it seems to diverge, but that could not be shown"


@dataclass
class Work:
    """What a series shares with those inside it."""

    terms_left: int
    indices: set[str] = field(default_factory=set)
    known: dict[tuple[Node, int], Any] = field(default_factory=dict)
    """The factors that depend on no outer index."""


def summed(scope: "Interpreter", tree: Node) -> arb:
    """A sum with an infinite limit."""
    body, index, low, high = tree.children
    if factors.is_infinite(low):
        return sum((summed(scope, half) for half in _halves(tree)), arb(0))
    if scope.end(high) != float("inf"):
        raise LimitError("A series must run up to inf.")
    if (swapped := _swapped(tree)) and scope.by_convention(ORDER):
        body, index, low, high = swapped.children
    if not balls.is_whole(start := scope(low)):
        raise ImpreciseError
    return _Summation(scope, body, index.text, int(start)).value()


@functools.lru_cache(maxsize=256)
def _halves(tree: Node) -> list[Node]:
    """A sum from -inf, as sums up to inf."""
    body, index, _, high = tree.children
    mirrored, end = substituted(body, {index.text: filled("-x", index)}), Node("name", "inf")
    if not factors.is_infinite(high):
        return [Node("call", "sum", (mirrored, index, filled("-x", high), end))]
    sides = ((body, Node("number", "0")), (mirrored, Node("number", "1")))
    return [Node("call", "sum", (term, index, first, end)) for term, first in sides]


@functools.lru_cache(maxsize=256)
def _swapped(tree: Node) -> Node | None:
    """A double series over a rectangle, in the other order."""
    body, *outer = tree.children
    parts = factors.factors_of(body)
    inner = [part for part in parts if factors.is_series(part.tree) and not part.divides]
    if len(inner) != 1:
        return None
    term, *own = inner[0].tree.children
    others = [part for part in parts if part is not inner[0]]
    weight = factors.product_of(others)
    if any(outer[0].text in names_in(tree) for tree in own) or own[0].text in names_in(weight):
        return None
    if any(map(factors.is_infinite, (own[1], outer[1]))):
        return None
    return Node("call", "sum", (Node("call", "sum", (filled("x*y", weight, term), *outer)), *own))


@functools.lru_cache(maxsize=1024)
def _weights(body: Node) -> list[Factor]:
    """The factors of a term that an inner sum has, or stands beside, and that are free of it."""
    found: list[Factor] = []
    for part in factors.factors_of(body):
        if factors.is_sum(part.tree) and not part.divides:
            index = part.tree.children[1].text
            found += [f for f in _weights(part.tree.children[0]) if index not in names_in(f.tree)]
        else:
            found.append(part)
    return found


@functools.lru_cache(maxsize=1024)
def _constants(body: Node, index: str) -> list[Node]:
    """The largest parts of a term that are free of its index."""
    if index not in names_in(body):
        return [body]
    if body.kind == "call" and body.text in ("sum", "product", "integral", "diff"):
        return []
    return [part for child in body.children for part in _constants(child, index)]


class _Summation:
    def __init__(self, scope: "Interpreter", body: Node, index: str, start: int) -> None:
        self.is_inner, self.encloses = scope.work is not None, scope.encloses
        self.work = scope.work or Work(_MOST_TERMS[self.encloses])
        self.scope = scope.with_value("", None)
        self.scope.work = self.work
        self.work.indices.add(index)
        self.body, self.index, self.start = body, index, start
        self.is_nested = any(factors.is_sum(n) and index in names_in(n) for n in body.walk())
        self.terms: list[arb] = []
        self._lines: dict[Node, tuple[Any, Any]] = {}
        self._seeds: dict[Node, Any] = {}
        digits = scope.digits + (_SPARE_DIGITS if self.is_inner else -4)
        digits = min(digits, _ENCLOSED_DIGITS) if self.encloses else digits
        self.tolerance = arb(10) ** -(digits - 2 * (self.is_nested and not self.is_inner))

    def value(self) -> arb:
        """The first that is narrow enough, or else the narrowest."""
        # If the tail is known at all, nothing is extrapolated before its law has set in.
        has_law = self.encloses or self.tail(_FAR) is not None
        if self.encloses:
            self.tail(_FAR, with_majorants=False)
        best, is_enclosed = None, False
        with contextlib.suppress(_SpentError) if not self.is_inner else contextlib.nullcontext():
            for count in _COUNTS:
                if self.is_nested and count > _MOST_OUTER[self.encloses]:
                    break
                tail = self.tail(self.start + count)
                if tail is None and has_law:
                    continue
                found, is_proved = self.up_to(count, tail)
                if found is not None and (best is None or found.rad() < best.rad()):
                    best, is_enclosed = found, is_proved
                if best is not None and self.is_enough(best, tail):
                    break
        if best is None or not best.is_finite():
            grows = len(self.terms) > _LEAST_EXTRAPOLATED and extrapolation.fall(self.terms) < 0
            raise UnsettledError(GROWING if grows else SLOW)
        self.scope.notes.is_extrapolated |= not is_enclosed
        return best

    def is_enough(self, found: arb, tail: arb | None) -> bool:
        """Further terms will not mend what has been lost in these."""
        lost = sum(self.terms, arb(0)).rad()
        is_narrow = found.rad() <= (self.tolerance * abs(found.mid())).max(100 * lost)
        return bool(is_narrow) or (tail is not None and tail.is_zero())

    def up_to(self, count: int, tail: arb | None) -> tuple[arb | None, bool]:
        """The sum from so many terms, and whether its error is proved."""
        while len(self.terms) < count:
            self.terms.append(self.term(self.start + len(self.terms)))
        self.scope.notes.has_tail |= tail is None or not tail.is_zero()
        if tail is None:
            if count < _LEAST_EXTRAPOLATED or not extrapolation.seems_to_converge(self.terms):
                return None, False
            return extrapolation.limit(self.terms, self.tolerance), False
        enclosed = sum(self.terms, tail)
        if self.encloses or count < _LEAST_EXTRAPOLATED or self.is_enough(enclosed, tail):
            return enclosed, True
        found = extrapolation.limit(self.terms, self.tolerance)
        is_better = found.rad() < enclosed.rad() and found.overlaps(enclosed)
        return (found, False) if is_better else (enclosed, True)

    def tail(self, start: int, with_majorants: bool = True) -> arb | None:
        """An enclosure of the sum from an index on."""
        bound_sum = self.bound_sum if self.encloses and with_majorants else None
        if start <= 0:
            return None
        try:
            tail = (
                Analysis(self.scope, self.index, start, self._lines, bound_sum).of(self.body).tail()
            )
        except OpaqueError:
            return None
        return tail if tail.is_finite() else None

    def bound_sum(self, tree: Node, start: int) -> tuple[Node, arb]:
        scope = self.scope.with_value("", None)
        scope.work, scope.digits = None, 6
        return majorants.bound(scope, tree, {self.index: start}, scope)

    def term(self, n: int) -> arb:
        self.work.terms_left -= 1
        self.scope.notes.terms += 1
        if self.work.terms_left < 0:
            raise _SpentError(SLOW)
        here = self.scope.with_value(self.index, fmpq(n))
        here.known.update(self._seeds)
        if self.is_nested and any(self.factor(here, part, n) == 0 for part in _weights(self.body)):
            return arb(0)
        value = arb(1)
        for part in factors.factors_of(self.body):
            value *= self.factor(here, part, n)
        if not self._seeds:
            constants = _constants(self.body, self.index)
            self._seeds = {part: here.known[part] for part in constants if part in here.known}
        if not value.is_finite():
            raise ImpreciseError
        return value

    def factor(self, here: "Interpreter", part: Factor, n: int) -> Any:
        tree, divides = part
        if (value := self.work.known.get((tree, n))) is None:
            if divides and is_pole(here, tree):
                return fmpq(0)
            value = real_value(here, tree)
            if self.is_inner and names_in(tree) & self.work.indices <= {self.index}:
                self.work.known[tree, n] = value
        return 1 / value if divides else value
