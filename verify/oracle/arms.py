"""A member's density on arms, each of which runs from inside a piece to one of its ends.

On an arm x = anchor + step exp(way y), with y from 0 to infinity. The way is -1 toward a finite
end, which is then the anchor. A power of x, or of the distance to an end, is an exponential in y.
"""

import functools
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import flint
import sympy
from flint import acb, arb, fmpq

from lmomforge.derive.declare.density import Piece, substituted
from lmomforge.derive.declare.derivatives import gathered
from lmomforge.derive.declare.variables import x
from lmomforge.errors import UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle import analytic, asymptotes, offsets, peaks

GAP = sympy.Symbol("gap.", positive=True)
"""exp(way y). No parameter can have its name."""
WHOLE_LINE = ((sympy.S.One, -sympy.S.One, 1), (-sympy.S.One, sympy.S.One, 1))
"""The anchor, the step and the way of the two arms of a piece with no end."""
_EXTRA_BITS, _MOST_EXTRA_BITS = 32, 2**14
_GLIMPSE_BITS = 112
_LOOKS_AHEAD = 2**20
_FARTHEST_PROVED = 2**18


class Arm:
    """Half of a piece. Its density is that of y."""

    def __init__(
        self, pdf: sympy.Expr, chart: tuple[sympy.Expr, sympy.Expr, int], values: Mapping[str, Any]
    ) -> None:
        self.pdf, self.values = pdf, values
        self._anchor, self._step, self.way = chart
        self.formula = pdf.xreplace({x: self._anchor + self._step * GAP})
        if not _is_rational(self._anchor):  # so that a - x^2 is exactly 0 at x = sqrt(a)
            self.formula = self.formula.replace(_is_short_polynomial, sympy.expand)
        self.searched = [self.formula * GAP]
        """The formulas that may have narrow features."""
        numbers = [*values.values(), *self.formula.atoms(sympy.Rational)]
        self.height = sum(balls.number(n).height_bits() for n in numbers)
        """The bits that it takes to write the numbers in the formula."""
        self._extra_bits = _EXTRA_BITS
        """What the last point lost to cancellation, as the next is likely to."""
        self.compiled = functools.lru_cache(maxsize=None)(self._compile)
        self._constants = functools.lru_cache(maxsize=None)(self._constant_parts)
        self._chart = functools.lru_cache(maxsize=None)(self._anchor_and_step)
        self._sampled = functools.lru_cache(maxsize=None)(self._sample)
        self.rises = (self.step > 0) == (self.way > 0)
        """Whether x grows with y."""

    def _anchor_and_step(self, bits: int) -> list[Any]:
        with flint.ctx.workprec(2 * bits + self.height):
            return [analytic.constant(part, self.values) for part in (self._anchor, self._step)]

    @property
    def anchor(self) -> Any:
        """A rational if it is one, or else a ball."""
        return self._chart(flint.ctx.prec)[0]

    @property
    def step(self) -> Any:
        """x - anchor at y = 0."""
        return self._chart(flint.ctx.prec)[1]

    def offset(self, y: Any) -> Any:
        """x - anchor, on a real or a complex ball."""
        return self.step * (self.way * y).exp()

    def _compile(self, formula: sympy.Expr, _bits: int) -> analytic.Function:
        return analytic.compile_function(formula, GAP, self.values)

    def _constant_parts(self, _bits: int) -> dict[sympy.Basic, offsets.Form]:
        return offsets.constants(self.formula, GAP, self.values)

    def _offsets(self, y: acb, small: arb, gap: offsets.Form) -> offsets.Offsets:
        return offsets.Offsets(y, small, self._constants(flint.ctx.prec) | {GAP: gap}, self.values)

    def attempt(self, y: arb, bits: int) -> tuple[arb, arb]:
        """The density and the offset, at the current precision, which may not give the bits."""
        gap, precision = (self.way * y).exp(), flint.ctx.prec
        try:
            value = self.compiled(self.formula, precision)(acb(gap), False)
            if not value.rel_accuracy_bits() >= bits:
                small = arb(2) ** -((precision + bits) // 4)
                other = self._offsets(acb(0), small, offsets.Form(fmpq(0), acb(gap)))
                value = min(value, other.value(self.formula), key=analytic.radius)
        except balls.ImpreciseError:
            value = analytic.NAN
        offset = self.step * gap
        return (value.real * abs(offset) if value.imag.contains(0) else arb.nan()), offset

    def at(self, y: arb, bits: int, is_proved: bool = False) -> tuple[arb, arb]:
        """The density and the offset at an exact y, with the precision raised until they are known.

        A formula that is 0/0 there is taken right beside, unless it is to be proved.
        """
        extra = self._extra_bits
        while True:
            with flint.ctx.workprec(64 * ((bits + extra + bit_length(y)) // 64 + 1)):
                value, offset = self.attempt(y, bits)
                if not (value.is_finite() or is_proved):
                    value, _ = self.attempt((y + arb(2) ** -(bits + extra // 4)).mid(), bits)
            if (surplus := value.rel_accuracy_bits() - bits) >= 0:
                self._extra_bits = max(_EXTRA_BITS, extra - max(0, surplus - 64))
                return value, offset
            is_lost = not value.is_finite() and extra > 4 * (bits + self.height + y)
            if extra > _MOST_EXTRA_BITS or is_lost or is_nothing(value, y):
                return value, offset
            extra = 2 * extra + bits // 2

    def bound(self, y: acb) -> arb:
        """At least the size of the density on a ball. It is infinite unless that is analytic."""
        plain = self.compiled(self.formula, flint.ctx.prec)((self.way * y).exp(), True)
        arithmetic = self._offsets(y, arb(0.25), offsets.Form(fmpq(0), acb(1), fmpq(self.way)))
        sizes = (
            abs(plain) * self.farthest(y),
            abs(arithmetic.value(self.formula, GAP) * self.step),
        )
        return min((size.upper() for size in sizes if size.is_finite()), default=arb.pos_inf())

    def farthest(self, y: acb) -> arb:
        """At least the size of the offset on a ball."""
        return abs(self.offset((self.way * y.real).upper() * self.way)).upper()

    @functools.cached_property
    def peaks(self) -> list[peaks.Peak]:
        """The places that no rule may step over."""

        def compiled(part: sympy.Expr) -> Callable[[arb], acb]:
            return functools.partial(self._glimpse, part)

        with flint.ctx.workprec(128 + 2 * min(self.height, 2_000)):
            found = peaks.find(self.searched, GAP, compiled)
            return [
                p
                for p in found
                if abs(self.at(arb(p.place), 32)[0]).log() > -(10**7) * (1 + p.place)
            ]

    def _glimpse(self, part: sympy.Expr, y: arb) -> acb:
        """A part of the formula, at a low precision if that tells its size."""
        for bits in (_GLIMPSE_BITS, flint.ctx.prec):
            with flint.ctx.workprec(bits):
                value = self.compiled(part, bits)(acb((self.way * y).exp()), False)
            if value.rel_accuracy_bits() > 40:
                break
        return value

    def _sample(self, y: fmpq, insists: bool) -> tuple[arb, arb]:
        with flint.ctx.workprec(128 + 64 * (bit_length(arb(y)) // 64)):
            return (self.at if insists else self.attempt)(arb(y), 32)

    def rest(self, start: fmpq, power: fmpq) -> arb:
        """A generous estimate of the integral of |offset|^power times the density, past a start."""
        if start < 1 or any(peak.place >= start for peak in self.peaks):
            return arb.pos_inf()
        sizes, y = [], start
        while y <= max(2 * start, _LOOKS_AHEAD):
            value, offset = self._sampled(y, y == start)
            size = abs(value) * abs(offset).upper() ** power * y
            if y == start or (value != 0 and size.is_finite()):
                sizes.append(size.upper())
            elif is_nothing(value, arb(y)):
                sizes.append(arb(0))
                break
            y *= 2
        falls = len(sizes) == 1 or sizes[-1] <= 0.9 * sizes[-2]
        return 16 * sum(sizes) if falls and sizes[0].is_finite() else arb.pos_inf()

    def proved_rest(self, start: fmpq, power: fmpq) -> arb:
        """A bound on the same."""
        if start > _FARTHEST_PROVED or not self._is_bounded:
            raise analytic.NoBoundError
        return self._beyond(start, power)

    @functools.cached_property
    def _is_bounded(self) -> bool:
        """Whether there is a bound on any rest, which is better known before the work begins."""
        return any(self._beyond(fmpq(4**n), fmpq(0)).is_finite() for n in range(1, 8))

    def _beyond(self, start: fmpq, power: fmpq) -> arb:
        gap = self.offset(arb(start))
        if self.way < 0:
            end = sympy.sign(1 if gap > 0 else -1) * GAP + self._anchor
            near = self.pdf.xreplace({x: end})
            return asymptotes.near(near, GAP, self.values, fmpq(0), abs(gap).upper().fmpq())
        if not (cut := self.anchor + gap) * self.step > 0:
            return arb.pos_inf()
        size = ((x - self._anchor) * self._step) ** sympy.Rational(int(power.p), int(power.q))
        cut = abs(cut).lower().fmpq() * self.step
        return asymptotes.beyond(size * self.pdf, x, self.values, cut)


def _is_rational(end: sympy.Expr) -> bool:
    powers = end.atoms(sympy.Pow)
    return not end.has(sympy.NumberSymbol, sympy.Function) and all(p.exp.is_Integer for p in powers)


def _is_short_polynomial(node: sympy.Basic) -> bool:
    if not (node.is_Add and node.has(GAP) and node.is_polynomial(GAP)):
        return False
    return all(power.exp.is_Rational and abs(power.exp) <= 4 for power in node.atoms(sympy.Pow))


def bit_length(number: arb) -> int:
    """That of the whole part of a ball's middle."""
    mantissa, exponent = number.mid().man_exp()
    return max(0, int(mantissa.bit_length() + exponent))


def is_nothing(value: arb, y: arb) -> bool:
    """Whether a density is so small that no power of x can make it count."""
    size = abs(value).upper()
    return bool(size == 0 or size.log() < -(2**64) * (1 + y))


def arms_of(pieces: list[Piece], shapes: Mapping[str, Fraction]) -> list[Arm]:
    """Those of a member's pieces, in the order of x."""
    values = {name: balls.number(value) for name, value in shapes.items()}
    found = []
    for piece in pieces:
        low, high = (_plain(end, shapes) for end in (piece.low, piece.high))
        one = sympy.S.One
        if low == -sympy.oo and high == sympy.oo:
            charts = list(WHOLE_LINE)
        elif low == -sympy.oo:
            charts = [(high, -one, 1), (high, -one, -1)]
        elif high == sympy.oo:
            charts = [(low, one, -1), (low, one, 1)]
        else:
            charts = [(low, (high - low) / 2, -1), (high, (low - high) / 2, -1)]
        pdf = piece.pdf if piece.cdf is None else gathered(piece.pdf)
        found += [Arm(pdf, chart, values) for chart in charts]
    if not found:
        raise UndecidedError("This member's support is empty.")
    return found


def _plain(end: sympy.Expr, shapes: Mapping[str, Fraction]) -> sympy.Expr:
    """An end with each Min and Max settled. It keeps its symbols, which cancel those of the pdf."""
    point = {symbol: sympy.Rational(shapes[symbol.name]) for symbol in end.free_symbols}

    def chosen(call: sympy.Expr) -> sympy.Expr:
        pick = min if isinstance(call, sympy.Min) else max
        return pick(call.args, key=lambda part: substituted(part, point))

    return end.replace(lambda node: isinstance(node, sympy.Min | sympy.Max), chosen)
