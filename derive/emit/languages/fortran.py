"""The printer of Fortran 2008."""

from typing import ClassVar

import sympy

from lmomforge.derive.emit.printer import GLUE
from lmomforge.derive.emit.scalar_printer import (
    EVERYWHERE,
    ScalarPrinter,
    fills_array,
    variables,
    walk,
)
from lmomforge.derive.numeric.routine import OUT, Array, Formula, Levels, Loop, Reserve, Routine
from lmomforge.derive.syntax.functions import spelled_in


class Fortran(ScalarPrinter):
    """Every constant carries its kind. `merge` may compute both values, which does no harm."""

    name = "Fortran"
    indent = "  "
    files = ("lmomforge.f90",)
    natives: ClassVar = EVERYWHERE | spelled_in("fortran") | {"round": "anint"}
    constants: ClassVar = {"NAN": "nan", "INFINITY": "infinity"}
    syntax: ClassVar = {
        "comment": "!",
        "continued": " &",
        "number": "{}_dp",
        "real": f"real({{}},{GLUE}dp)",
        "whole": "nint({})",
        "element": "{}({})",
        "first index": "0",
        "power": "**",
        "and": ".and.",
        "or": ".or.",
        "not": f".not.{GLUE}({{}})",
        "choice": "merge({yes}, {no}, {test})",
        "fill": "call {name}({given}{comma}{array})",
        "reserve": "{name} = 0.0_dp",
        "reserve out": "",
        "loop": "do {counter} = 0, {last}",
        "end loop": "end do",
        "break": "exit",
        "if": "if ({test}) then",
        "else if": "else if ({test}) then",
        "else": "else",
        "end if": "end if",
    }

    def comparison(self, left: str, right: str, relation: str) -> str:
        if relation == "==":  # of which compilers warn
            return f"{self.callee('equal')}({left}, {right})"
        return super().comparison(left, right, relation)

    def callee(self, name: str) -> str:
        return name if name == "equal" else super().callee(name)

    def leaving(self, value: str | None, depth: int) -> list[str]:
        stored = [] if value is None else [self.assignment("answer", value, depth)]
        return [*stored, self.line("return", depth)] if depth > 1 else stored

    def enclosed(self, routine: Routine, body: list[str], unused: list[str]) -> list[str]:
        fills, steps = fills_array(routine), list(walk(routine.body))

        def given(kind: type[sympy.Symbol]) -> list[str]:
            return [symbol.name for symbol in routine.arguments if type(symbol) is kind]

        arrays = (step for step in steps if isinstance(step, Reserve) and step.name != OUT)
        counters = (self.variable(s.counter.name) for s in steps if isinstance(s, Loop))
        declared = {
            "procedure(formula_fn)": given(Formula),
            "procedure(levels_fn)": given(Levels),
            "real(dp), intent(in)": given(sympy.Symbol) + [f"{a}(0:)" for a in given(Array)],
            "real(dp), intent(out)": ["out(0:)"] if fills else [],
            "real(dp)": ([] if fills else ["answer"])
            + [f"{step.name}(0:{step.length - 1})" for step in arrays]
            + list(map(self.variable, variables(routine))),
            "integer": list(dict.fromkeys(counters)),
        }
        kind = "subroutine" if fills else "function"
        names = [symbol.name for symbol in routine.arguments]
        listed = (
            f"({', '.join([*names, 'out'])})" if fills else f"({', '.join(names)}) result(answer)"
        )
        return [
            self.line(f"pure {kind} {routine.name}{listed}"),
            *(self.line(f"{k} :: {', '.join(names)}", 1) for k, names in declared.items() if names),
            *(self.line(f"if (kind({name}) < 0) return  ! unused", 1) for name in unused),
            *body,
            f"end {kind} {routine.name}",
        ]
