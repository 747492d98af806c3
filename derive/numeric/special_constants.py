"""Special functions of the parameters in a Q, which are computed as they are in a density."""

from dataclasses import replace

import sympy

from lmomforge.derive.declare.density import Piece
from lmomforge.derive.declare.family import Family
from lmomforge.derive.numeric.logarithms import Writer
from lmomforge.derive.numeric.routine import Assign, Output, Routine, Step
from lmomforge.derive.syntax.functions import Is, having
from lmomforge.derive.tails import regions
from lmomforge.derive.tails.special import canonical

_PLAIN = having(Is.IN_FAMILY | Is.OF_PARAMETERS)


def kinds(family: Family) -> tuple[type, ...]:
    """The functions that Q applies to parameters alone, and that no printer has by that name."""
    calls = () if family.density else sympy.Tuple(*family.sides).atoms(sympy.Function)
    constant = {type(call) for call in calls if not call.has(family.variable)}
    return tuple(constant - {*_PLAIN, sympy.Piecewise})


def written_out(routine: Routine, family: Family) -> Routine:
    """The same routine, with the lines that compute each such call before the one that needs it."""
    body: list[Step] = []
    for line in routine.body:
        assert isinstance(line, Assign | Output)
        values = sympy.Tuple(*line.values) if isinstance(line, Output) else sympy.Tuple(line.value)
        while calls := values.atoms(*kinds(family)):
            call = max(sympy.ordered(calls), key=sympy.count_ops)
            lines, name = _lines(call, family, f"constant{len(body)}")
            body, values = body + lines, values.xreplace({call: name})
        if isinstance(line, Output):
            body.append(replace(line, values=tuple(values)))
        else:
            body.append(replace(line, value=values[0]))
    return replace(routine, body=tuple(body))


def _lines(call: sympy.Expr, family: Family, stem: str) -> tuple[list[Step], sympy.Symbol]:
    writer = Writer(Piece(-sympy.oo, sympy.oo, call), regions.domain(family, sympy.true), [], [])
    *steps, output = writer.tape.lines([writer.tape.settled(writer.value(canonical(call)))])
    assigns = [step for step in steps if isinstance(step, Assign)]
    assert isinstance(output, Output)
    names = {step.name: sympy.Symbol(f"{stem}_{step.name}") for step in assigns}
    lines: list[Step] = [Assign(names[step.name], step.value.xreplace(names)) for step in assigns]
    name = sympy.Symbol(stem, real=True)
    return [*lines, Assign(name, output.values[0].xreplace(names))], name
