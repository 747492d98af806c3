"""Parameters from L-moments as a routine for doubles, with an estimate of its rounding error."""

import sympy

from lmomforge.core.arguments import Trim
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas.inverse import Inverse, inverse, linear_map, moment_symbol
from lmomforge.derive.numeric.rounding import Program, fold_constants
from lmomforge.derive.numeric.routine import Routine
from lmomforge.derive.numeric.stable_moments import _IN_DOUBLES, ORDER


def from_lmoments_routine(family: Family, trim: Trim) -> Routine | None:
    """The inverse in doubles, if they have its functions. Its arguments are those that it needs."""
    if len(family.symbols) > ORDER:
        return None
    if (matrix := linear_map(family, len(family.symbols), trim)) is not None:
        # In numbers, a matrix of any size has a short inverse.
        matrix = matrix.evalf(50)
        if matrix.atoms(sympy.Function) or abs(matrix.det()) < 1e-30:
            return None
        lambdas = sympy.Matrix([moment_symbol("lambda", r + 1) for r in range(matrix.rows)])
        formulas = dict(zip(map(str, family.symbols), matrix.inv() * lambdas, strict=True))
        found = Inverse(formulas, note="With loc = 0, scale = 1.")
    elif closed := inverse(family, ORDER, trim):
        found = closed
    else:
        return None
    calls = sympy.Tuple(*map(fold_constants, found.parameters.values())).atoms(sympy.Function)
    if not all(isinstance(call, _IN_DOUBLES) for call in calls):
        return None
    program, known = Program(()), dict[str, sympy.Expr]()
    for name, value in found.parameters.items():
        earlier = {s: known[s.name] for s in value.free_symbols if s.name in known}
        known[name] = program.assign(name, value.xreplace(earlier))
        program.output(known[name], name)
    given = {s for value in found.parameters.values() for s in value.free_symbols}
    arguments = tuple(sorted((s for s in given if s.name not in known), key=str))
    summary = f"From L-moments at trim {trim}, yield {', '.join(known)}. {found.note}".strip()
    return Routine(f"from_lmoments_{trim[0]}_{trim[1]}", arguments, summary, tuple(program.lines))
