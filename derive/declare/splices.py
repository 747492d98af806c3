"""A side of Q that is spliced from smooth formulas, at kinks away from the median.

Such a side is a Piecewise that takes the first formula whose kink lies above the variable. Q is
continuous, and each member has the stretch that reaches the end of the variable's range.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import sympy
from sympy.core.relational import Relational

from lmomforge.derive.declare import trials
from lmomforge.derive.declare.kinks import Stretch
from lmomforge.derive.declare.trials import Member
from lmomforge.derive.declare.variables import MEDIANS, RANGES, u
from lmomforge.errors import Error

_STEP, _JUMP = 1e-110, 1e-13
"""Q may change by the second of these over the first. A root at a kink changes it quickly."""


class Splice(NamedTuple):
    """Formulas from left to right, and the kinks between them. A member may lack inner ones."""

    formulas: list[sympy.Expr]
    kinks: list[sympy.Expr]


def is_spliced(sides: Sequence[sympy.Expr]) -> bool:
    """Whether some member has a kink away from the median."""
    return any(test.has(*MEDIANS) for test in sympy.Tuple(*sides).atoms(Relational))


def splice_of(side: sympy.Expr) -> Splice:
    """The parts of a side that has no test of the parameters. A smooth one is its one formula."""
    if not is_spliced([side]):
        return Splice([side], [])
    # SymPy joins the tests of neighbours that have become the same formula.
    tests = (sympy.Or.make_args(test) for _, test in side.args[:-1])
    kinks = [sympy.Max(*map(_place, own)) for own in tests]
    if side.has(u):  # Beyond a kink at 1, a formula need not be real.
        kinks = list(itertools.takewhile(lambda kink: not (kink - 1).is_nonnegative, kinks))
    return Splice([formula for formula, _ in side.args[: len(kinks) + 1]], kinks)


def outermost(side: sympy.Expr, index: int) -> sympy.Expr:
    """The formula of the lower (0) or the upper (1) tail."""
    return splice_of(side).formulas[-index]


def _place(test: Relational) -> sympy.Expr:
    gap = test.lts - test.gts
    (variable,) = gap.free_symbols & MEDIANS.keys()
    return -gap.xreplace({variable: sympy.S.Zero})


def spliced(
    parts: list[Stretch], variable: sympy.Symbol, side: int, positive: Sequence[sympy.Expr]
) -> sympy.Expr:
    """One side, from its stretches. The domain keeps each of `positive` above 0."""
    if tests := sympy.Tuple(*(part.when for part in parts)).atoms(Relational):
        test = next(sympy.ordered(tests))
        ways = (_given(parts, holds) for holds in (test, ~test))
        first, second = (spliced(own, variable, side, positive) for own in ways)
        return sympy.Piecewise((first, test), (second, True))
    if len(parts) == 1:
        return parts[0].formula
    kinks = [_inside(part.high, variable) for part in parts[:-1]]
    pairs = ((part.formula, variable < kink) for part, kink in zip(parts, kinks, strict=False))
    whole = sympy.Piecewise(*pairs, (parts[-1].formula, True))
    tail = 1 - sympy.Max(*kinks) if side else kinks[0]
    if variable != u or _is_positive(tail, positive):
        return whole
    without = spliced(parts[:-1] if side else parts[1:], variable, side, positive)
    return sympy.Piecewise((whole, tail > 0), (without, True))


def _given(parts: list[Stretch], holds: Relational) -> list[Stretch]:
    outcomes = {holds: sympy.true, ~holds: sympy.false}
    known = (part._replace(when=part.when.xreplace(outcomes)) for part in parts)
    return [part for part in known if part.when is not sympy.false]


def _inside(place: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """A kink without the bounds of its side, beyond which the side is never read."""
    if not isinstance(place, sympy.Min | sympy.Max):
        return place
    bounds = (MEDIANS[variable], *RANGES[variable])
    own = [part for part in place.args if part not in bounds or isinstance(place, sympy.Max)]
    return place.func(*own) if own else place


def _is_positive(value: sympy.Expr, positive: Sequence[sympy.Expr]) -> bool:
    # The tail beyond several kinks is the least of theirs.
    if bound := next(iter(value.atoms(sympy.Min, sympy.Max)), None):
        return all(_is_positive(value.xreplace({bound: own}), positive) for own in bound.args)
    excesses = (sympy.expand(value - margin) for margin in positive)
    return bool(value.is_positive) or any(excess.is_nonnegative for excess in excesses)


def check_joined(parts: list[Stretch], variable: sympy.Symbol, members: Sequence[Member]) -> None:
    """Refuse stretches that do not meet."""
    for member in members:
        own = [part for part in parts if trials.value(part.when, member) is True]
        ends = [[trials.value(end, member) for end in part[:2]] for part in own]
        if any(trials.ctx.isnan(end) for pair in ends for end in pair):
            raise Error(f"the place of a kink of Q is not real{trials.describe(member)}.")
        rows = [(part, high) for part, (low, high) in zip(own, ends, strict=True) if low < high]
        for (left, place), (right, _) in itertools.pairwise(rows):
            below, above = (
                trials.value(part.formula, {**member, variable: place + step})
                for part, step in ((left, -_STEP), (right, _STEP))
            )
            if not abs(above - below) < _JUMP * (1 + abs(above)):
                raise Error(
                    f"Q jumps at {variable} = {float(place):.3g}{trials.describe(member)}. Unless"
                    " each stretch can be inverted in closed form, they must meet."
                )
