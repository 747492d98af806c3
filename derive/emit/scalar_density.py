"""The routines of a family with a density, for the languages that work on one number at a time."""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from lmomforge.derive.declare.variables import x
from lmomforge.derive.emit.portable import arms, driver, survey
from lmomforge.derive.emit.scalar_steps import (
    AT,
    SHAPES,
    TRIM,
    Route,
    U,
    filling,
    needed,
    packed,
    refuse,
    unless,
    unpacked,
    values_of,
)
from lmomforge.derive.numeric.place import PLACE
from lmomforge.derive.numeric.record import Record
from lmomforge.derive.numeric.rounding import fold_constants
from lmomforge.derive.numeric.routine import (
    INFINITY,
    NAN,
    OUT,
    Array,
    Assign,
    Branch,
    Formula,
    Output,
    Reserve,
    Return,
    Routine,
    Step,
    element,
)
from lmomforge.errors import Error

_ARMS, _ENDS, _MARKS, _PEAKS, _TABLE = map(Array, ("arms", "ends", "marks", "more", "table"))
_X = sympy.Symbol("x")
_call = sympy.Function


def route(found: Record, prefix: str) -> Route:
    """Every number comes from quadrature of the density."""
    assert found.family.density
    normalize = found.family.density.normalize
    summary = "The logarithm of the density at a place of a piece, and its error over 2**-53."
    cases = {number: piece.log_pdf for number, piece in enumerate(found.pieces)}
    formula, layout = _formula(found, f"{prefix}density", summary, cases), _layout(found, prefix)
    given, has_mass_1 = (Formula(formula.name), SHAPES, _ARMS), int(not normalize)
    laid = [
        *packed(found),
        Reserve(_ARMS, sympy.Integer(arms.ARMS)),
        Assign(_ARMS, _call(layout[-1].name)(SHAPES)),
    ]
    surveyed = [
        *laid,
        Reserve(_TABLE, sympy.Integer(survey.TABLE)),
        Assign(_TABLE, _call("survey")(*given, INFINITY, INFINITY)),
    ]

    def function(name: str, at: sympy.Symbol, summary: str, value: sympy.Expr) -> Routine:
        steps = surveyed if value.has(_TABLE) else laid
        guard = unless([U > 0, U < 1] if at == U else [_X <= INFINITY], Return(NAN))
        body = (guard, *steps, Return(value))
        return Routine(prefix + name, (at, *found.arguments), summary, body)

    log_mass = _call("checked_mass")(_TABLE, 0) if normalize else 0
    height = _call("exp")(_call("log_density_at")(*given, _X) - log_mass)
    known = (*given, _TABLE, has_mass_1)
    functions = [
        function("value", U, "The quantile at u, or NaN.", _call("quantile_at")(*known, U)),
        function("height", _X, "The density at x, or NaN.", height),
        function("below", _X, "Pr(X < x), or NaN.", _call("tail_at")(*known, _X, 0)),
        function("above", _X, "Pr(X > x), or NaN.", _call("tail_at")(*known, _X, 1)),
    ]
    integral = Assign(OUT, _call("density_quadrature")(*given, has_mass_1, *TRIM))
    if found.family.source.is_shipped or not (found.lmoments and found.arguments):
        return Route([formula, *layout], [], [], [*laid, integral], functions, 2)
    # A user's domain is only sampled, and a closed form would not notice a member with no density.
    is_sound = abs(_call("checked_mass")(_TABLE, has_mass_1)) < INFINITY
    vetting = [*surveyed, unless([is_sound], *refuse(driver.INACCURATE))]
    return Route([formula, *layout], [], vetting, [integral], functions, 2)


def _formula(found: Record, name: str, summary: str, cases: dict[int, Routine]) -> Routine:
    """The routine of the piece whose number follows the place."""
    named = [*unpacked(SHAPES, found.arguments), *unpacked(AT, PLACE)]
    steps: list[Step] = [Reserve(OUT, sympy.Integer(2))]
    steps += [Assign(element(OUT, i), none) for i, none in enumerate((-INFINITY, sympy.S.Zero))]
    for number, routine in cases.items():
        _, *lines, _ = filling(routine)
        steps.append(Branch(sympy.Eq(element(AT, len(PLACE)), number), needed([*named, *lines])))
    return Routine(name, (AT, SHAPES), summary, (*steps, Return(OUT)))


def _bumps(found: Record) -> dict[int, Routine]:
    """A routine for each term that may have a peak, numbered as `survey.peaks` expects."""
    cases = {}
    for number, piece in enumerate(found.pieces):
        if piece.bumps:
            lines = piece.bumps.body[:-1]
            for i, term in enumerate(values_of(piece.bumps)):
                body = (*lines, Output((term, sympy.S.Zero)))
                cases[number + i * len(found.pieces)] = replace(piece.bumps, body=body)
    return cases


def _layout(found: Record, prefix: str) -> list[Routine]:
    """The routine that gives the arms, after any that it calls."""
    marks, count = _marks(found), len(found.pieces)
    if len(marks) >= arms.MOST_ARMS // 2:
        raise Error(f"{found.family.name} has more peaks than C, R and Fortran have room for.")
    steps: list[Step] = [Reserve(_ENDS, sympy.Integer(2 * count))]
    for number, piece in enumerate(found.pieces):
        steps += piece.ends.body[:-1]
        ends = enumerate(values_of(piece.ends), 2 * number)
        steps += [Assign(element(_ENDS, i), end) for i, end in ends]
    steps.append(Reserve(_MARKS, sympy.Integer(arms.MARKS)))
    listed = enumerate([sympy.Integer(len(marks)), *marks])
    steps += [Assign(element(_MARKS, i), mark) for i, mark in listed]
    steps.append(Assign(OUT, _call("arms_of")(_ENDS, count, _MARKS)))
    called = []
    if cases := _bumps(found):
        summary = "The logarithm of a term of the density that may have a peak."
        called.append(_formula(found, f"{prefix}bumps", summary, cases))
        terms = Formula(called[0].name), max(cases) // count + 1, count
        steps += [
            Reserve(_PEAKS, sympy.Integer(arms.MARKS)),
            Assign(_PEAKS, _call("peaks")(*terms, SHAPES, OUT, _MARKS)),
            Assign(OUT, _call("arms_of")(_ENDS, count, _PEAKS)),
        ]
    start = [Reserve(OUT, sympy.Integer(arms.ARMS)), *unpacked(SHAPES, found.arguments)]
    summary = "The support, cut at 0 and wherever a narrow peak could hide."
    body = needed([*start, *steps, Return(OUT)])
    return [*called, Routine(f"{prefix}arms", (SHAPES,), summary, body)]


def _marks(found: Record) -> list[sympy.Expr]:
    assert found.family.density
    renaming = dict(zip(found.family.symbols, found.arguments, strict=True))
    places = {place for piece in found.family.density.pieces for place in _centres(piece.pdf, 0)}
    plain = (p for p in places if all(f.func in _PLAIN for f in p.atoms(sympy.Function)))
    ordered = sorted({sympy.S.Zero, *plain}, key=sympy.default_sort_key)
    return [fold_constants(place.xreplace(renaming)) for place in ordered]


_PLAIN = (sympy.exp, sympy.log, sympy.gamma, sympy.Abs)


def _centres(node: sympy.Basic, sums: int) -> Iterator[sympy.Expr]:
    """The roots of lines and the vertices of parabolas, in x or log x, inside another sum.

    There a term can be large while those beside it hide it everywhere else. A lone peak needs no
    mark, since the logarithm of the density leads to it.
    """
    if not node.has(x):
        return
    if node.is_Add and sums:
        variable = sympy.Dummy()
        for inner, outer in ((x, sympy.Id), (sympy.log(x), sympy.exp)):
            curve = sympy.expand_log(node, force=True).xreplace({inner: variable})
            if curve.has(x) or not curve.is_polynomial(variable):
                continue
            slope = curve.diff(variable)
            line = slope if slope.has(variable) else curve
            if not (rate := line.diff(variable)).has(variable) and rate != 0:
                yield outer(-line.xreplace({variable: 0}) / rate)
    for part in node.args:
        yield from _centres(part, sums + node.is_Add)
