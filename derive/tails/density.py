"""How heavy the tails of a density are, from its leading terms at the infinite ends.

If f is like |x|^(-1 - alpha) log|x|^k, then Q is like p^(-1/alpha) (-log p)^(k/alpha).
"""

import functools
from collections.abc import Iterator
from dataclasses import replace

import sympy

from lmomforge.derive.declare import limits
from lmomforge.derive.declare.density import Density, Piece
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.variables import x
from lmomforge.derive.tails import regions, special
from lmomforge.derive.tails.regions import POSITIVE, ZERO, Region, SplitError, UntoldError
from lmomforge.derive.tails.series import ONE, End, Monomial, Series

Powers = tuple[sympy.Expr, sympy.Expr]
"""A growth, and the power of the logarithm beside it."""
Heavy = dict[Powers, sympy.Basic]
"""The ways in which one tail is heavy, each with the members that have it."""

_UNTOLD: Heavy = {(sympy.nan, sympy.S.Zero): sympy.true}
_SINGULAR = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)
_ELEMENTARY = (sympy.exp, sympy.log, sympy.Abs, sympy.sinh, sympy.tanh, sympy.sin, sympy.atan)
_COUNTS = (1, 2, 4)
"""The lengths of series that are tried."""
_MOST_SPLITS = 60


def heavy_tails(family: Family) -> Iterator[tuple[int, Powers, sympy.Basic]]:
    """The side and the powers of each way to be heavy, and the members that have it."""
    for side in (0, 1):
        found: Heavy = {}
        for piece in pieces_with_limits(family):
            if piece[side] in (sympy.oo, -sympy.oo):
                region, pdf = regions.domain(family, piece.when), _kernel(piece.pdf)
                for powers, test in _Reader(side).read(pdf, region).items():
                    found[powers] = found.get(powers, sympy.false) | (test & piece.when)
        for powers in sorted(found, key=str):
            present = regions.simplified(found[powers], regions.domain(family))
            if present is not sympy.false:
                yield side, powers, present


def _kernel(pdf: sympy.Expr) -> sympy.Expr:
    """A density without the special functions that only normalize it."""
    factors = sympy.Mul.make_args(special.canonical(pdf))
    return sympy.Mul(*(part for part in factors if part.has(x) or regions.is_plain(part)))


@functools.cache
def pieces_with_limits(family: Family) -> list[Piece]:
    """The pieces, and beside each its limits for the members at which it divides by 0."""
    assert family.density
    return [each for piece in family.density.pieces for each in _with_limits(family, piece)]


def _with_limits(family: Family, piece: Piece) -> list[Piece]:
    assert family.density
    piece = piece._replace(when=regions.simplified(piece.when, regions.domain(family)))
    if piece.when is sympy.false:
        return []
    alone = replace(family.density, pieces=(piece,))
    region = regions.domain(family, piece.when)
    for divisor in limits.divisors(replace(family, density=alone)):
        for factor, _ in sympy.factor_list(divisor)[1]:
            if 0 in region.signs(factor) and (root := region.root(factor)) and region.at(*root):
                parts = [piece._replace(when=piece.when & sympy.Ne(*root))]
                parts += [p._replace(when=p.when & sympy.Eq(*root)) for p in _limit(alone, *root)]
                return [each for part in parts for each in _with_limits(family, part)]
    return [piece]


def _limit(density: Density, symbol: sympy.Symbol, value: sympy.Expr) -> list[Piece]:
    """The limit of one piece. Where that is not found, its density is NaN."""
    (piece,) = density.pieces
    calls = (call for call in piece.pdf.atoms(sympy.Function) if call.func not in _ELEMENTARY)
    arguments = (y for call in calls for y in call.args if y.has(symbol))
    if any(y.xreplace({symbol: value}).has(*_SINGULAR) for y in arguments):
        # SymPy may never come back from the limit of a special function.
        density = replace(density, pieces=(piece._replace(pdf=sympy.nan, cdf=None),))
    found = []
    for own in limits.density_at(density, symbol, value).pieces:
        pdf, cdf = (
            None if part is None or part.has(*_SINGULAR, sympy.Limit) else part
            for part in (own.pdf, own.cdf)
        )
        found.append(own._replace(pdf=sympy.nan if pdf is None else pdf, cdf=cdf))
    return found


class _Reader:
    """Reads one tail, and splits the members wherever they differ."""

    def __init__(self, side: int) -> None:
        self._way, self._splits = 1 if side else -1, 0

    def read(self, pdf: sympy.Expr, region: Region) -> Heavy:
        found = _UNTOLD
        if pdf.has(*_SINGULAR):
            return found
        for count in _COUNTS:
            end = End(region, sympy.oo, self._way, count)
            try:
                found = dict.fromkeys(_heaviest(end, end.of(pdf)), sympy.true)
            except SplitError as split:
                return self._split(pdf, region, split)
            except UntoldError:
                continue
            if not any(log_power is sympy.nan for _, log_power in found):
                break
        return found

    def _split(self, pdf: sympy.Expr, region: Region, split: SplitError) -> Heavy:
        self._splits += 1
        if self._splits > _MOST_SPLITS or len(split.parts) < 2:
            return _UNTOLD
        gap = split.gap
        parts = {s: self.read(pdf, region.where((gap, s))) for s in split.parts if s != ZERO}
        if ZERO in split.parts:
            if (root := region.root(gap)) is None:
                parts[ZERO] = self.read(pdf, region.where((gap, ZERO)))
            elif inside := region.at(*root):
                own = self.read(_at(pdf, dict([root])), inside)
                parts[ZERO] = _respelled(own, list(parts.values()), dict([root]))
        possible = frozenset().union(*parts)
        found: Heavy = {}
        for powers, test in dict.fromkeys(item for part in parts.values() for item in part.items()):
            signs = frozenset().union(*(s for s in parts if parts[s].get(powers) == test))
            where = sympy.true if signs == possible else regions.has_signs(gap, signs)
            found[powers] = found.get(powers, sympy.false) | (where & test)
        return found


def _at(pdf: sympy.Expr, root: dict[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """The density on a boundary. Its constant may be only a limit there, which is not needed."""
    factor, kernel = (part.xreplace(root) for part in pdf.as_independent(x, as_Add=False))
    is_limit = factor.has(*_SINGULAR) or any(p.base == 0 for p in factor.atoms(sympy.Pow))
    return special.canonical(kernel if is_limit else factor * kernel)


def _respelled(own: Heavy, others: list[Heavy], root: dict[sympy.Symbol, sympy.Expr]) -> Heavy:
    """The tails on a boundary, written as those on either side of it wherever they agree."""

    def agrees(there: sympy.Expr, here: sympy.Expr) -> bool:
        there = there.xreplace(root)
        return bool(there == here or sympy.cancel(there - here) == 0)

    found: Heavy = {}
    for powers, test in own.items():
        general = [item for other in others for item in other.items()]
        alike = [item for item in general if all(map(agrees, item[0], powers))]
        for name, wider in alike or [(powers, test)]:
            is_same = not wider.has(sympy.Pow) and wider.xreplace(root) == test
            found[name] = found.get(name, sympy.false) | (wider if is_same else test)
    return found


def _heaviest(end: End, series: Series) -> list[Powers]:
    """Terms that cannot cancel each other, as those of a mixture, are left in no order."""
    terms = {m: c for m, c in series.terms.items() if not _is_surely_light(end, m)}
    bounds = tuple(m for m in series.bounds if not _is_surely_light(end, m))
    leaders = end.leaders(Series(terms))
    for monomial in leaders or bounds:
        if _is_light(end, monomial) or (leaders and _vanishes(end.region, terms[monomial])):
            terms.pop(monomial, None)
            return _heaviest(end, Series(terms, tuple(m for m in bounds if m != monomial)))
    if len(leaders) > 1 and any(end.region.signs(terms[m]) != POSITIVE for m in leaders):
        leaders = [end.lead(Series(terms))[0]]
    for bound in bounds:
        is_below = any(end.is_below(bound, m) for m in leaders)
        if not (is_below or any(end.compare(bound, m) < 0 for m in leaders)):
            raise UntoldError
    return [_powers(end, monomial) for monomial in leaders]


def _vanishes(region: Region, factor: sympy.Expr) -> bool:
    """Whether a coefficient is 0. One that oscillates is not, unless each of its harmonics is."""
    for part in sympy.Mul.make_args(factor):
        if part.has(x) and 0 in region.signs(part):
            harmonics: dict[sympy.Expr, sympy.Expr] = {}
            for term in sympy.Add.make_args(sympy.expand(part.rewrite(sympy.exp))):
                size, wave = term.as_independent(x, as_Add=False)
                wave = sympy.powsimp(wave)
                if wave != 1 and wave.func != sympy.exp:
                    raise UntoldError
                harmonics[wave] = harmonics.get(wave, 0) + size
            if all(region.is_zero(p) for size in harmonics.values() for p in size.as_real_imag()):
                return True
        elif region.is_zero(part):
            return True
    return False


def _beyond_powers(end: End, monomial: Monomial) -> Monomial:
    """The part of a monomial that changes faster than every power."""
    logarithm = ((2, sympy.S.One),)
    return tuple(
        (scale, power)
        for scale, power in monomial
        if not isinstance(scale, int) and end.compare(scale.like, logarithm) > 0
    )


def _is_light(end: End, monomial: Monomial) -> bool:
    return end.order(_beyond_powers(end, monomial)) < 0


def _is_surely_light(end: End, monomial: Monomial) -> bool:
    """Whether it is below a power that is as high as one likes."""
    try:
        return _is_light(end, monomial)
    except (SplitError, UntoldError):
        return False


def _powers(end: End, monomial: Monomial) -> Powers:
    if end.order(fast := _beyond_powers(end, monomial)) > 0:
        raise UntoldError  # It is no density.
    alpha, k, is_exact = -sympy.S.One, sympy.S.Zero, True
    between = ONE
    for scale, power in (entry for entry in monomial if entry not in fast):
        if scale == 1:
            alpha -= power
        elif scale == 2:
            k += power
        elif isinstance(scale, int):
            is_exact = False
        elif end.compare(scale.like, ((2, sympy.S.One),)) == 0:
            alpha, is_exact = alpha - power, False
        elif end.compare(scale.like, ((3, sympy.S.One),)) > 0:
            between += ((scale, power),)
        else:
            is_exact = False
    if alpha.has(x) or not regions.is_plain(alpha):
        raise UntoldError
    if end.region.sign(alpha) <= 0:
        return sympy.oo, sympy.S.Zero
    if not is_exact or k.has(x) or not regions.is_plain(k):
        return sympy.factor(1 / alpha), sympy.nan
    if order := end.order(between):
        return sympy.factor(1 / alpha), order * sympy.oo
    return sympy.factor(1 / alpha), sympy.factor(k / alpha)
