"""What the printers of all languages share: the arithmetic, and where a line may break."""

import itertools
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence

import sympy
from sympy.logic.boolalg import Boolean

WIDTH = 100
# A line may break only at the plain spaces that precede +, - and /, or that follow a comma.
GLUE = "\N{NO-BREAK SPACE}"
TIMES = f"{GLUE}*{GLUE}"


class Printer(ABC):
    """Expressions as source."""

    name: str

    @abstractmethod
    def number(self, node: sympy.Expr) -> str:
        """An integer, a float or an infinity."""

    @abstractmethod
    def logic(self, node: sympy.Basic) -> str:
        """A comparison, or a combination of them."""

    @abstractmethod
    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> str:
        """A power."""

    @abstractmethod
    def choice(self, test: sympy.Basic, chosen: str, otherwise: str) -> str:
        """One of two values."""

    @abstractmethod
    def call(self, name: str, arguments: Sequence[sympy.Expr]) -> str:
        """A function, by SymPy's name for it or ours."""

    def symbol(self, node: sympy.Symbol) -> str:
        """A variable."""
        return str(node.name)

    def applied(self, spelling: str, arguments: Sequence[sympy.Expr]) -> str:
        """A call of a function that is spelled by a name, or by a pattern."""
        return (spelling if "{" in spelling else spelling + "({})").format(self.listed(arguments))

    def listed(self, arguments: Sequence[sympy.Expr]) -> str:
        """The arguments of a call."""
        return ", ".join(map(self.expression, arguments))

    def unknown(self, name: str) -> NotImplementedError:
        """The error for what cannot be printed."""
        return NotImplementedError(f"The {self.name} printer does not know {name}.")

    def expression(self, node: sympy.Expr) -> str:
        """Print an expression. Anything unknown is an error, never a guess."""
        if node.is_Symbol:
            return self.symbol(node)
        if isinstance(node, Boolean):
            return self.logic(node)
        if node.is_Integer or node.is_Float or (node.is_Atom and node.is_infinite):
            return self.number(node)
        if node.is_Add:
            return self._sum(node)
        if node.is_Mul or node.is_Rational or (node.is_Pow and node.exp.is_negative):
            return self._product(node)
        if node.is_Pow:
            return self.power(node.base, node.exp)
        if isinstance(node, sympy.Piecewise):
            *cases, (printed, _) = ((self.expression(value), test) for value, test in node.args)
            for value, test in reversed(cases):
                printed = self.choice(test, value, printed)
            return printed
        name = node.func.__name__
        if name in ("Max", "Min") and len(node.args) > 2:
            return self.call(name, (node.args[0], node.func(*node.args[1:], evaluate=False)))
        if name == "cot":
            return f"({self.number(sympy.S.One)} /{GLUE}{self.call('tan', node.args)})"
        return self.call(name, node.args)

    def operand(self, node: sympy.Expr) -> str:
        """The base or the exponent of a power."""
        call = node.is_Function or isinstance(node, sympy.Max | sympy.Min)
        call = call and not isinstance(node, sympy.Piecewise | sympy.polygamma)
        simple = call or node.is_Symbol or (node.is_Integer and node >= 0)
        return self.expression(node) if simple else f"({self.expression(node)})"

    def _sum(self, node: sympy.Expr) -> str:
        terms = node.as_ordered_terms()
        lead = next((i for i, term in enumerate(terms) if term.as_coeff_Mul()[0] > 0), 0)
        printed = self.expression(terms.pop(lead))
        for term in terms:
            negative = term.as_coeff_Mul()[0] < 0
            printed += f" {'-' if negative else '+'}{GLUE}"
            printed += self._factor(-term if negative else term)
        return printed

    def _factor(self, node: sympy.Expr) -> str:
        return f"({self.expression(node)})" if node.is_Add else self.expression(node)

    def _product(self, node: sympy.Expr) -> str:
        number, rest = node.as_coeff_Mul()
        top, bottom = abs(number).as_numer_denom()
        above, below = [top], [bottom]
        for factor in rest.as_ordered_factors():
            inverted = factor.is_Pow and factor.exp.is_negative
            (below if inverted else above).append(factor.base**-factor.exp if inverted else factor)
        above, below = ([factor for factor in side if factor != 1] for side in (above, below))
        printed = TIMES.join(map(self._factor, above or [sympy.S.One]))
        if below:
            divisor = TIMES.join(map(self._factor, below))
            compound = len(below) > 1 or isinstance(below[0], sympy.Mul | sympy.polygamma)
            printed += f" /{GLUE}({divisor})" if compound else f" /{GLUE}{divisor}"
        return f"-{printed}" if number < 0 else printed


def wrapped(code: str, indent: str, width: int = WIDTH) -> list[str]:
    """Code on as many lines as it needs."""
    return textwrap.wrap(
        _glued(code, width - len(indent)),
        width,
        initial_indent=indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _glued(code: str, room: int) -> str:
    """Forbid breaks inside brackets, as far as the pieces then still fit on a line."""
    depths = list(itertools.accumulate((c in "([") - (c in ")]") for c in code))
    for limit, division in itertools.product(range(max(depths) + 1), (GLUE, " ")):
        pairs = zip(code.replace(" /", f"{division}/"), depths, strict=True)
        glued = "".join(GLUE if c == " " and depth > limit else c for c, depth in pairs)
        if max(map(len, glued.split(" "))) <= room:
            return glued
    return code.replace(GLUE, " ")
