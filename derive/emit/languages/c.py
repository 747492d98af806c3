"""The printer of C99."""

from typing import ClassVar

from lmomforge.derive.emit.printer import GLUE
from lmomforge.derive.emit.scalar_printer import (
    EVERYWHERE,
    ScalarPrinter,
    fills_array,
    variables,
    walk,
)
from lmomforge.derive.numeric.routine import Array, Assign, Formula, Levels, Routine
from lmomforge.derive.syntax.functions import spelled_in


class C(ScalarPrinter):
    """Every constant is a double, so no division is of integers."""

    name = "C"
    indent = "    "
    files = ("lmomforge.h", "lmomforge.c")
    natives: ClassVar = (
        EVERYWHERE | spelled_in("c") | {name: name for name in ("expm1", "log1p", "pow", "round")}
    )
    constants: ClassVar = {"NAN": "NAN", "INFINITY": "INFINITY"}
    syntax: ClassVar = {
        "comment": "//",
        "continued": "",
        "number": "{}",
        "real": "(double){}",
        "whole": "(int)round({})",
        "element": "{}[{}]",
        "first index": "0",
        "and": "&&",
        "or": "||",
        "not": "!({})",
        "choice": f"({{test}} ?{GLUE}{{yes}} :{GLUE}{{no}})",
        "fill": "{name}({given}{comma}{array});",
        "reserve": "double {name}[{length}] = {{0}};",
        "reserve out": "",
        "loop": "for (int {counter} = 0; {counter} < {count}; {counter}++) {{",
        "end loop": "}}",
        "break": "break;",
        "if": "if ({test}) {{",
        "else if": "}} else if ({test}) {{",
        "else": "}} else {{",
        "end if": "}}",
    }
    _TYPES: ClassVar = {Array: "const double *", Formula: "formula_fn *", Levels: "levels_fn *"}

    def signatures(self, family: str, arguments: tuple[str, ...]) -> list[str]:
        """The public functions for a family's L-moments."""
        shapes, trim = [f"double {a}" for a in arguments], ["int trim_low", "int trim_high"]
        functions = {
            f"int lmf_{family}_lmoments": [*shapes, "double out[6]"],
            f"int lmf_{family}_tlmoments": [*shapes, *trim, "double out[6]"],
        }
        return [f"{name}({', '.join(listed)})" for name, listed in functions.items()]

    def signature(self, name: str, arguments: tuple[str, ...]) -> str:
        """A public function of doubles."""
        return f"double {name}({', '.join(f'double {a}' for a in arguments)})"

    def routine(self, routine: Routine) -> str:
        # A variable is declared where it is first assigned, unless that is inside a block.
        firsts = {str(s.name): s for s in reversed(list(walk(routine.body))) if type(s) is Assign}
        outer = {name for name, first in firsts.items() if any(first is s for s in routine.body)}
        self._inner = [self.variable(name) for name in variables(routine) if name not in outer]
        self._undeclared = {self.variable(name) for name in variables(routine) if name in outer}
        return super().routine(routine)

    def assignment(self, target: str, value: str, depth: int) -> str:
        kind = f"double{GLUE}" if target in self._undeclared else ""
        self._undeclared.discard(target)
        return super().assignment(kind + target, f"{value};", depth)

    def leaving(self, value: str | None, depth: int) -> list[str]:
        if value is None:
            return [self.line("return;", depth)] if depth > 1 else []
        return [self.line(f"return{GLUE}{value};", depth)]

    def enclosed(self, routine: Routine, body: list[str], unused: list[str]) -> list[str]:
        fills = fills_array(routine)
        typed = [f"{self._TYPES.get(type(a), 'double ')}{a.name}" for a in routine.arguments]
        if fills:
            typed.append("double *out")
        listed = ", ".join(a.replace(" ", GLUE) for a in typed)
        declared = [self.line(f"double {', '.join(self._inner)};", 1)] if self._inner else []
        return [
            self.line(f"static {'void' if fills else 'double'} {routine.name}({listed})"),
            "{",
            *declared,
            *(self.line(f"(void){name};", 1) for name in unused),
            *body,
            "}",
        ]
