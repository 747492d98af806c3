"""The printers of C99, R and Fortran 2008."""

from typing import ClassVar

import sympy

from lmomforge.derive.emit.printer import GLUE, WIDTH, wrapped
from lmomforge.derive.emit.scalar_printer import (
    EVERYWHERE,
    ScalarPrinter,
    fills_array,
    variables,
    walk,
)
from lmomforge.derive.routine import OUT, Array, Assign, Formula, Levels, Loop, Reserve, Routine


def _same(*names: str) -> dict[str, str]:
    return {name: name for name in names}


class C(ScalarPrinter):
    """Every constant is a double, so no division is of integers."""

    name = "C"
    indent = "    "
    natives: ClassVar = (
        EVERYWHERE
        | _same("expm1", "log1p", "erf", "erfc", "pow", "round")
        | {"Abs": "fabs", "gamma": "tgamma", "loggamma": "lgamma"}
    )
    constants: ClassVar = _same("NAN", "INFINITY")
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

    def signatures(self, family: str, arguments: tuple[str, ...], q_name: str) -> list[str]:
        """The public functions of a family."""
        shapes, trim = [f"double {a}" for a in arguments], ["int trim_low", "int trim_high"]
        functions = {
            f"int lmf_{family}_lmoments": [*shapes, "double out[6]"],
            f"int lmf_{family}_tlmoments": [*shapes, *trim, "double out[6]"],
            f"double lmf_{family}_{q_name}": ["double u", *shapes],
        }
        return [f"{name}({', '.join(listed)})" for name, listed in functions.items()]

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


class R(ScalarPrinter):
    """A comparison with NaN is NA, at which `if` would stop, so each test goes through isTRUE."""

    name = "R"
    indent = "  "
    natives: ClassVar = (
        EVERYWHERE
        | _same("expm1", "log1p", "gamma", "round", "sign")
        | {"Abs": "abs", "Max": "max", "Min": "min", "loggamma": "lgamma", "signum": "sign"}
        | {"erfc": "(2 * stats::pnorm(-sqrt(2) * ({})))"}
        | {"log_ndtr": "stats::pnorm({}, log.p = TRUE)"}
    )
    constants: ClassVar = {"NAN": "NaN", "INFINITY": "Inf", "ROOM": ".lmf_room"}
    syntax: ClassVar = {
        "comment": "#",
        "continued": "",
        "number": "{}",
        "real": "{}",
        "whole": "round({})",
        "element": "{}[{}]",
        "first index": "1",
        "power": "^",
        "and": "&&",
        "or": "||",
        "not": "!isTRUE({})",
        "choice": f"(if{GLUE}(isTRUE({{test}})) {{yes}} else{GLUE}{{no}})",
        "fill": f"{{array}}{GLUE}<-{GLUE}{{name}}({{given}})",
        "reserve": "{name} <- numeric({length})",
        "reserve out": "out <- numeric({length})",
        "loop": f"for ({{counter}} in seq_len({{count}}){GLUE}-{GLUE}1) {{{{",
        "end loop": "}}",
        "break": "break",
        "if": "if (isTRUE({test})) {{",
        "else if": "}} else if (isTRUE({test})) {{",
        "else": "}} else {{",
        "end if": "}}",
    }

    def number(self, node: sympy.Expr) -> str:
        return super().number(node).removesuffix(".0")

    def choice(self, test: sympy.Basic, chosen: str, otherwise: str) -> str:
        # Before its `else`, the end of a line ends an `if`, even one that stands in brackets.
        enclosed = f"({chosen})" if len(chosen.split()) > 1 else chosen
        return super().choice(test, enclosed, otherwise)

    def private(self, name: str) -> str:
        return f".lmf.{name[4:]}" if name.startswith("lmf_") else f".lmf_{name}"

    def assignment(self, target: str, value: str, depth: int) -> str:
        return self._bracketed(f"{target} <- ", value, depth)

    def leaving(self, value: str | None, depth: int) -> list[str]:
        if depth > 1:
            return [self.line(f"return({value or OUT})", depth)]
        return [self._bracketed("", value or str(OUT), depth)]

    def _bracketed(self, start: str, value: str, depth: int) -> str:
        """Outside brackets, the end of a line would end the statement."""
        margin = self.indent * depth
        if len(margin + start + value) <= WIDTH:
            return margin + start + value
        return "\n".join([f"{margin}{start}(", *wrapped(value, margin + self.indent), f"{margin})"])

    def enclosed(self, routine: Routine, body: list[str], unused: list[str]) -> list[str]:
        listed = ", ".join(symbol.name for symbol in routine.arguments)
        head = f"{self.private(routine.name)}{GLUE}<-{GLUE}function({listed}){GLUE}{{"
        return [self.line(head), *body, "}"]


class Fortran(ScalarPrinter):
    """Every constant carries its kind. `merge` may compute both values, which does no harm."""

    name = "Fortran"
    indent = "  "
    natives: ClassVar = (
        EVERYWHERE
        | _same("erf", "erfc", "gamma")
        | {"Abs": "abs", "loggamma": "log_gamma", "round": "anint"}
    )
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
