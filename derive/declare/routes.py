"""The route that a family takes if it has no support: through Q, or through a density.

Q is used if it is smooth on each side of the median, and made of the functions whose tails we can
rewrite. Otherwise it is inverted, and is kept only for printing and for closed forms. One with
kinks that cannot be inverted is used after all, as a splice of its smooth stretches.
"""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy

from lmomforge.derive.declare import in_x, inverting, reading, splices, trials
from lmomforge.derive.declare.density import Density, ImplicitQuantile
from lmomforge.derive.declare.isolate import solve_for
from lmomforge.derive.declare.kinks import Stretch, smooth_stretches
from lmomforge.derive.declare.roots import roots
from lmomforge.derive.declare.support import support_of
from lmomforge.derive.declare.trials import Member
from lmomforge.derive.declare.variables import IN_U, MEDIANS, RANGES, u, x
from lmomforge.errors import Error

Route = tuple[sympy.Symbol, tuple[sympy.Expr, sympy.Expr], str, Density | None]
"""The variable, the two sides, Q as text, and the density if the numbers come from one."""

_LEVELS = (0.02, 0.3, 0.6, 0.97)


class Domain(NamedTuple):
    """What is known of the parameters."""

    symbols: list[sympy.Symbol]
    margins: Sequence[sympy.Expr]
    """Each is 0 or more."""
    members: Sequence[Member]
    positive: Sequence[sympy.Expr]
    """The margins that are never 0."""


def route_of(key: str, declared: Any, domain: Domain) -> Route:
    """The key is "quantile", "cdf" or "sf"."""
    if key == "quantile":
        return _from_quantile(declared, domain)
    return _from_cdf(key, declared, domain)


def _from_quantile(declared: Any, domain: Domain) -> Route:
    variable, written, text = reading.quantile(declared, domain.symbols)
    left, right = (_without_limits(side, variable, domain.members) for side in written)
    (low, high), median = RANGES[variable], MEDIANS[variable]
    halves = [Stretch(low, median, left), Stretch(median, high, right)]
    cut = [_cut(half, variable, domain) for half in halves]
    if all(
        _is_whole(part, half, variable)
        for half, parts in zip(halves, cut, strict=True)
        for part in parts
    ):
        own, sides = reading.with_tails_kept(variable, *map(_by_member, cut))
        if all(reading.foreign_call(side, own) is None for side in sides):
            return own, sides, text, None
    stretches = [*cut[0], *cut[1]]
    if left == right:
        stretches = smooth_stretches(Stretch(low, high, left), variable, domain.margins)
    try:
        density = inverting.density_of(stretches, variable, text, domain.members, domain.margins)
    except inverting.NoInverseError as where:
        if (call := _foreign_call(cut, variable)) is not None:
            raise Error(
                f"a Q with {call.func} must be one that can be inverted in closed form, and {where}"
                " this one cannot. Declare the cdf or the pdf instead, if it has a formula."
            ) from None
        return _as_splice(cut, variable, text, domain)
    # The tails of an inverse that needs Lambert's W are far harder to read than those of Q.
    is_hard = any(piece.pdf.has(sympy.LambertW) for piece in density.pieces)
    if is_hard and _foreign_call(cut, variable) is None:
        with contextlib.suppress(Error):
            return _as_splice(cut, variable, text, domain)
    in_u = {variable: IN_U[variable]}
    return u, (left.xreplace(in_u), right.xreplace(in_u)), text, density


def _foreign_call(cut: list[list[Stretch]], variable: sympy.Symbol) -> sympy.Expr | None:
    formulas = (part.formula for half in cut for part in half)
    kept = (reading.with_tails_kept(variable, formula, formula) for formula in formulas)
    calls = (reading.foreign_call(sides[0], own) for own, sides in kept)
    return next((call for call in calls if call is not None), None)


def _as_splice(
    cut: list[list[Stretch]], variable: sympy.Symbol, text: str, domain: Domain
) -> Route:
    splices.check_joined([*cut[0], *cut[1]], variable, domain.members)
    left, right = (splices.spliced(own, variable, i, domain.positive) for i, own in enumerate(cut))
    own, sides = reading.with_tails_kept(variable, left, right)
    return own, sides, text, None


def _cut(half: Stretch, variable: sympy.Symbol, domain: Domain) -> list[Stretch]:
    formula = reading.without_kink_at_median(half.formula, variable, half.low == MEDIANS[variable])
    kinks = formula.atoms(sympy.Abs, sympy.sign, sympy.Max, sympy.Min)
    if formula.has(sympy.Piecewise) or any(kink.has(variable) for kink in kinks):
        return smooth_stretches(half._replace(formula=formula), variable, domain.margins)
    return [half._replace(formula=formula)]


def _is_whole(part: Stretch, half: Stretch, variable: sympy.Symbol) -> bool:
    return bool(part[:2] == half[:2] and part.formula.has(variable))


def _by_member(parts: list[Stretch]) -> sympy.Expr:
    *others, last = parts
    return sympy.Piecewise(*((part.formula, part.when) for part in others), (last.formula, True))


def _without_limits(side: sympy.Expr, variable: sympy.Symbol, members: Sequence[Member]) -> Any:
    """Drop a case such as k = 0, which must be the limit that the general formula means there."""
    tests = [test for test in side.atoms(sympy.Eq, sympy.Ne) if not test.has(variable)]
    general = side.xreplace({test: sympy.S(test.func == sympy.Ne) for test in tests})
    for test in tests:
        symbol = min(test.free_symbols, key=str)
        if (place := solve_for(symbol, test.lhs - test.rhs, sympy.S.Zero)) is None:
            return side
        for member in members:
            there = {**member, symbol: trials.value(place, member), variable: trials.ctx.mpf(0.3)}
            near = {**there, symbol: there[symbol] + 1e-30}
            if abs(trials.value(side, there) - trials.value(general, near)) > 1e-12:
                raise Error(
                    f"the case {test.lhs} = {test.rhs} of Q is not the limit of the general one."
                )
    return general


def _from_cdf(key: str, text: str, domain: Domain) -> Route:
    function = reading.formula(text, [x, *domain.symbols])
    if not function.has(x):
        raise Error(f"the {key} must be a function of x.")
    cdf, level = (function, u) if key == "cdf" else (1 - function, 1 - u)
    root = solve_for(x, function, level)
    if root is not None and all(_inverts(root, cdf, member) for member in domain.members):
        variable, sides = reading.with_tails_kept(u, root, root)
        if reading.foreign_call(sides[0], variable) is None:
            return variable, sides, reading.as_text(sides[0]), None
    ends = support_of(cdf, domain.members)
    support = list(map(reading.as_text, ends))
    density = in_x.read_density(key, text, support, domain.symbols, domain.margins)
    for root in roots(x, function, level):
        if all(_inverts(root, cdf, member, ends) for member in domain.members):
            return u, (root, root), reading.as_text(root), density
    return u, (ImplicitQuantile(u, *domain.symbols),) * 2, "", density


def _inverts(
    root: sympy.Expr, cdf: sympy.Expr, member: Member, ends: Sequence[sympy.Expr] = RANGES[x]
) -> bool:
    """Whether a root increases within the ends, and the cdf undoes it."""
    last, high = (trials.value(end, member) for end in ends)
    for level in _LEVELS:
        place = trials.value(root, {**member, u: trials.ctx.mpf(level)})
        miss = trials.value(cdf, {**member, x: place}) - level if last < place < high else 1
        if not abs(miss) < 1e-9:
            return False
        last = place
    return True
