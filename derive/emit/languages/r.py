"""The printer of R."""

from typing import ClassVar

import sympy

from lmomforge.derive.emit.printer import GLUE, WIDTH, wrapped
from lmomforge.derive.emit.scalar_printer import EVERYWHERE, ScalarPrinter
from lmomforge.derive.numeric.routine import OUT, Routine
from lmomforge.derive.syntax.functions import spelled_in


class R(ScalarPrinter):
    """A comparison with NaN is NA, at which `if` would stop, so each test goes through isTRUE."""

    name = "R"
    indent = "  "
    files = ("lmomforge.R",)
    natives: ClassVar = (
        EVERYWHERE
        | spelled_in("r")
        | {name: name for name in ("expm1", "log1p", "round")}
        | {"signum": "sign", "log_ndtr": "stats::pnorm({}, log.p = TRUE)"}
        | {
            "log_lower_gamma": "stats::pgamma({}, log.p = TRUE)",
            "log_upper_gamma": "stats::pgamma({}, lower.tail = FALSE, log.p = TRUE)",
            "moderate_bessel_i": "log(besselI({}, expon.scaled = TRUE))",
            "moderate_bessel_k": "log(besselK({}, expon.scaled = TRUE))",
        }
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
