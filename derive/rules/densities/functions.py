"""The mass, the cdf and the quantile function of a density, where the rules give them."""

import functools
from dataclasses import replace

import sympy

from lmomforge.derive.declare import reading
from lmomforge.derive.declare.density import Piece
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.isolate import solve_for
from lmomforge.derive.declare.roots import roots
from lmomforge.derive.declare.variables import u, x
from lmomforge.derive.rules.densities import antiderivative, parts
from lmomforge.derive.rules.densities.constants import factored
from lmomforge.derive.rules.densities.integrals import below_and_above

Pair = tuple[sympy.Expr, sympy.Expr]


@functools.cache
def mass(family: Family) -> sympy.Expr | None:
    """The integral of the density as it is declared, wherever that is finite."""
    if parts.declared_parts(family):
        return parts.declared_mass(family)
    found = _by_the_chain_rule(family)
    return factored(sympy.Add(*(whole for _, whole in found))) if found else None


def _by_the_chain_rule(family: Family) -> list[Pair]:
    found = []
    for piece in parts.certain_pieces(family):
        if not (pair := antiderivative.from_low(family, piece)):
            return []
        found.append(pair)
    return found


@functools.cache
def closed_pieces(family: Family) -> list[Pair] | None:
    """The cdf and the survival function on each piece."""
    assert family.density
    pieces = family.density.pieces
    if pieces[0].cdf is not None:
        return [(piece.cdf, sympy.S.One - piece.cdf) for piece in pieces]
    is_known = parts.parts(family) and all(map(below_and_above, parts.parts(family)))
    # Parts that halve a piece would give its cdf two formulas.
    is_whole = all((p.low, p.high) == p.piece[:2] for p in parts.parts(family))
    if not (is_known and is_whole) and (found := _by_the_chain_rule(family)):
        return _from_integrals(found, mass(family))
    return [_from_parts(family, piece) for piece in pieces] if is_known else None


def _from_integrals(found: list[Pair], total: sympy.Expr) -> list[Pair]:
    """From each piece's integral up to x, and its mass. Each tail is summed from its own end."""
    pairs, masses = [], [whole for _, whole in found]
    for index, (integral, whole) in enumerate(found):
        constant, rest = integral.as_independent(x, as_Add=False)
        weight = 1 if len(found) == 1 else factored(whole / total)
        sides = (masses[:index], masses[index + 1 :])
        below, above = (factored(sympy.Add(*side) / total) for side in sides)
        cdf = below + factored(constant / whole * weight) * rest
        pairs.append((cdf, above + weight * (1 - factored(constant / whole) * rest)))
    return pairs


def _from_parts(family: Family, piece: Piece) -> Pair:
    assert family.density
    place = family.density.pieces.index
    constants: list[list[sympy.Expr]] = [[], []]
    terms: list[list[sympy.Expr]] = [[], []]
    for part in parts.parts(family):
        whole = part.form.moment(0)
        if part.piece != piece:
            constants[place(part.piece) > place(piece)].append(whole)
            continue
        sides = below_and_above(part)
        assert sides
        for index, side in enumerate(sides):
            before, after = (0, whole) if index == 0 else (whole, 0)
            if part.low != piece.low:
                side = sympy.Piecewise((before, x < part.low), (side, True))
            elif part.high != piece.high:
                side = sympy.Piecewise((side, x < part.high), (after, True))
            terms[index].append(side)
    cdf, sf = (
        sympy.Add(factored(sympy.Add(*c)), *t) for c, t in zip(constants, terms, strict=True)
    )
    if len(terms[0]) == 2:
        return sympy.piecewise_fold(cdf), sympy.piecewise_fold(sf)
    return cdf, sf


@functools.cache
def quantile_form(family: Family) -> Family | None:
    """The same distribution as a family that has a formula for Q, and no density."""
    if family.text or not family.density:
        return replace(family, density=None)
    if len(pieces := parts.certain_pieces(family)) != 1 or not (closed := closed_pieces(family)):
        return None
    cdf = closed[0][0]
    if cdf.has(sympy.Piecewise) or not (candidates := _candidates(family, cdf)):
        return None
    # Undoing a power can take the wrong branch, so each root is tried on some members.
    tried = antiderivative.members(family)
    right = (r for r in candidates if all(_inverts(r, cdf, pieces[0], m) for m in tried))
    if not tried or (root := next(right, None)) is None:
        return None
    variable, sides = reading.with_tails_kept(u, root, root)
    if reading.foreign_call(sides[0], variable) is not None:
        return None
    text = reading.as_text(sides[0])
    return replace(family, variable=variable, sides=sides, text=text, density=None)


def _candidates(family: Family, cdf: sympy.Expr) -> list[sympy.Expr]:
    """For cdf = u. A sum is left unsolved if the rules integrate its density as it is."""
    if (root := solve_for(x, cdf, u)) is not None:
        return [root]
    if parts.parts(family) and not cdf.is_Pow:
        return []
    found = roots(x, sympy.powsimp(cdf, combine="base", force=True), u)
    return [root for root in found if not root.has(sympy.LambertW)]


def _inverts(root: sympy.Expr, cdf: sympy.Expr, piece: Piece, member: antiderivative.Point) -> bool:
    for level in (sympy.Float(text, antiderivative.DIGITS) for text in ("0.07", "0.88")):
        value = antiderivative.number_at(root, member | {u: level})
        if value is sympy.nan or not piece.low.xreplace(member) < value < piece.high.xreplace(
            member
        ):
            return False
        miss = antiderivative.number_at(cdf, member | {x: value}) - level
        if miss is sympy.nan or abs(miss) > antiderivative.TOLERANCE:
            return False
    return True
