"""What C, R and Fortran share: routines with loops, branches and arrays, one number at a time."""

import functools
import re
import textwrap
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar

import sympy

from lmomforge.derive.emit.portable import (
    arms,
    bessel,
    density_moments,
    driver,
    elementary,
    incomplete,
    integration,
    probabilities,
    reader,
    series,
    special,
    survey,
)
from lmomforge.derive.emit.printer import GLUE, WIDTH, Printer, wrapped
from lmomforge.derive.emit.scalar_steps import returning
from lmomforge.derive.numeric import routine as steps
from lmomforge.derive.numeric.record import primitive_routines
from lmomforge.derive.numeric.routine import OUT, Array, Formula, Levels, Routine, Step
from lmomforge.derive.syntax.functions import Is, having

EVERYWHERE = {f.__name__: f.__name__ for f in having(Is.NATIVE)} | {"Exp": "exp", "atan2": "atan2"}
"""The functions that each language has, by the same name."""
_HELPERS = {"Max": "larger", "Min": "smaller", "sign": "signum", "floor": "rounded_down"}


@functools.cache
def library() -> dict[str, Callable[[], Routine]]:
    """The routines that a family's may call. Few are needed, so each is built on demand."""
    functions = (elementary, special, incomplete, bessel, series)
    modules = (*functions, driver, integration, arms, survey, probabilities, density_moments)
    found = {name: read for module in modules for name, read in reader.routines(module).items()}
    found |= {r.name: functools.partial(returning, r) for r in primitive_routines()}
    return {name: functools.cache(build) for name, build in found.items()}


def walk(body: Sequence[Step]) -> Iterator[Step]:
    """Every step, however deep."""
    for step in body:
        yield step
        yield from walk((*getattr(step, "body", ()), *getattr(step, "otherwise", ())))


def variables(routine: Routine) -> list[str]:
    """The names of the numbers that a routine assigns."""
    targets = (step.name for step in walk(routine.body) if isinstance(step, steps.Assign))
    names = (t.name for t in targets if t.is_Symbol and not isinstance(t, Array))
    return list(dict.fromkeys(names))


def fills_array(routine: Routine) -> bool:
    """Whether the result is `out` and not a number."""
    return any(isinstance(step, steps.Reserve) and step.name == OUT for step in routine.body)


class ScalarPrinter(Printer):
    """Prints routines, and notes which of the library's they call.

    The class variables are patterns for `str.format`. An empty one prints no line.
    """

    files: ClassVar[tuple[str, ...]]
    """What is written, each from the template of its name."""
    natives: ClassVar[dict[str, str]]
    """The language's own functions: a name, or a pattern."""
    constants: ClassVar[dict[str, str]]
    syntax: ClassVar[dict[str, str]]
    indent: ClassVar[str]

    def __init__(self) -> None:
        self.called: dict[str, None] = {}
        self._arguments: set[str] = set()
        self._read: set[str] = set()

    @abstractmethod
    def enclosed(self, routine: Routine, body: list[str], unused: list[str]) -> list[str]:
        """The whole function, with its declarations. It never reads the `unused` arguments."""

    def routine(self, routine: Routine) -> str:
        """A function, under its summary."""
        self._arguments, self._read = {symbol.name for symbol in routine.arguments}, set()
        body = self.block(routine.body, 1)
        unused = [symbol.name for symbol in routine.arguments if symbol.name not in self._read]
        lines = [self.comment(routine.summary), *self.enclosed(routine, body, unused)]
        return "\n".join(lines).replace(GLUE, " ")

    def comment(self, text: str, depth: int = 0) -> str:
        """Text that stays text: nothing in it can end a comment, splice lines or direct a tool."""
        text = re.sub(r"[^ -\[\]-~]", lambda c: f"<U+{ord(c[0]):04X}>", " ".join(text.split()))
        text = re.sub(r"\?(?=\?)|/(?=\*)|\*(?=/)", r"\g<0> ", text)
        start = f"{self.indent * depth}{self.syntax['comment']} "
        return textwrap.fill(
            text, WIDTH, initial_indent=start, subsequent_indent=start, break_on_hyphens=False
        )

    def line(self, code: str, depth: int = 0) -> str:
        """A statement, continued over as many lines as it needs."""
        margin, mark = self.indent * depth, self.syntax["continued"]
        if len(margin + code) <= WIDTH:
            return margin + code
        first, *rest = wrapped(code, margin + "    ", WIDTH - len(mark))
        return f"{mark}\n".join([margin + first.lstrip(), *rest]).replace(GLUE, " ")

    def block(self, body: Sequence[Step], depth: int) -> list[str]:
        """Steps at one depth."""
        lines = []
        for step in body:
            lines += [self.comment(step.comment, depth), *self.step(step, depth)]
        return [line for line in lines if line.strip()]

    def step(self, step: Step, depth: int) -> list[str]:
        """The lines of one step."""

        def say(kind: str, **parts: object) -> str:
            pattern = self.syntax[kind].replace(" ", GLUE).replace(f";{GLUE}", "; ")
            return self.line(pattern.format(**parts), depth)

        match step:
            case steps.Assign(Array() as array, call):
                name, given = self.callee(call.func.__name__), self.listed(call.args)
                return [
                    say("fill", array=array, name=name, given=given, comma=", " if given else "")
                ]
            case steps.Assign(name, value):
                return [self.assignment(self.expression(name), self.expression(value), depth)]
            case steps.Reserve(name, length):
                size = self.constants.get(str(length), length)
                return [say("reserve out" if name == OUT else "reserve", name=name, length=size)]
            case steps.Loop(counter, count, body):
                whole = count.is_Integer
                limit = str(count) if whole else self.syntax["whole"].format(self._rounded(count))
                last = count - 1 if whole else f"{limit} - 1"
                head = say("loop", counter=self.variable(counter.name), count=limit, last=last)
                return [head, *self.block(body, depth + 1), say("end loop")]
            case steps.Branch():
                lines, kind, rest = list[str](), "if", tuple[Step, ...]((step,))
                while len(rest) == 1 and isinstance(branch := rest[0], steps.Branch):
                    lines += [say(kind, test=self.logic(branch.test))]
                    lines += self.block(branch.body, depth + 1)
                    kind, rest = "else if", branch.otherwise
                lines += [say("else"), *self.block(rest, depth + 1)] if rest else []
                return [*lines, say("end if")]
            case steps.Break():
                return [say("break")]
            case steps.Return(value):
                return self.leaving(None if value == OUT else self.expression(value), depth)
        raise self.unknown(type(step).__name__)

    def assignment(self, target: str, value: str, depth: int) -> str:
        """Store a number."""
        return self.line(f"{target}{GLUE}={GLUE}{value}", depth)

    @abstractmethod
    def leaving(self, value: str | None, depth: int) -> list[str]:
        """Return a number, or else `out`. At depth 1 this is the last step."""

    def variable(self, name: str) -> str:
        """A name that is legal, and hides no function that we call."""
        name = "attempt" if name == "_" else name.replace(".", "_").removeprefix("_")
        taken = name in library() or name in self.natives or name in self.natives.values()
        return f"{name}_" if taken and name not in self._arguments else name

    def expression(self, node: sympy.Expr) -> str:
        return self.constants["NAN"] if node is sympy.nan else super().expression(node)

    def symbol(self, node: sympy.Symbol) -> str:
        if node.name in self.constants:
            return self.constants[node.name]
        if isinstance(node, Formula | Levels):
            return self.callee(node.name)
        self._read.add(node.name)
        name = self.variable(node.name)
        return self.syntax["real"].format(name) if node.is_integer else name

    def number(self, node: sympy.Expr) -> str:
        value = float(node)
        if abs(value) == float("inf"):
            return ("-" if value < 0 else "") + self.constants["INFINITY"]
        return self.syntax["number"].format(repr(value))

    def logic(self, node: sympy.Basic) -> str:
        if isinstance(node, sympy.Ne):
            return self.syntax["not"].format(self.logic(sympy.Eq(*node.args, evaluate=False)))
        if isinstance(node, sympy.Not):
            return self.syntax["not"].format(self.logic(node.args[0]))
        if node.is_Relational:
            if all(side.is_Atom and side.is_integer for side in node.args):
                return f"{node.lhs}{GLUE}{node.rel_op}{GLUE}{node.rhs}"
            left, right = map(self.expression, node.args)
            return self.comparison(left, right, node.rel_op)
        if not isinstance(node, sympy.And | sympy.Or):
            raise self.unknown(node.func.__name__)
        tests = (
            f"({self.logic(test)})" if isinstance(test, sympy.And | sympy.Or) else self.logic(test)
            for test in node.args
        )
        return f" {self.syntax[node.func.__name__.lower()]}{GLUE}".join(tests)

    def comparison(self, left: str, right: str, relation: str) -> str:
        """Compare two doubles."""
        return f"{left}{GLUE}{relation}{GLUE}{right}"

    def choice(self, test: sympy.Basic, chosen: str, otherwise: str) -> str:
        return self.syntax["choice"].format(test=self.logic(test), yes=chosen, no=otherwise)

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> str:
        if exponent == sympy.S.Half:
            return self.call("sqrt", [base])
        if "pow" in self.natives:
            return self.call("pow", [base, exponent])
        # A negative base needs its exponent to be of an integer type.
        whole = exponent.is_Integer and exponent < 2**31
        raised = str(exponent) if whole else self.operand(exponent)
        return f"{self.operand(base)}{self.syntax['power']}{raised}"

    def call(self, name: str, arguments: Sequence[sympy.Expr]) -> str:
        if name == "element":
            index = self._whole(arguments[1]) + int(self.syntax["first index"])
            return (
                self.syntax["element"].format(self.symbol(arguments[0]), index).replace(" ", GLUE)
            )
        if name == "polygamma" and arguments[0] == 0:
            name, arguments = "digamma", arguments[1:]
        if name == "zeta":
            name, arguments = "hurwitz_zeta", (*arguments, sympy.S.One)[:2]
        if name == "hyper_series":
            name, arguments = "hyper_sum", self._padded(*arguments)
        return self.applied(self.callee(name), arguments)

    def callee(self, name: str) -> str:
        """What a function is called here: an argument, the language's own, or one of ours."""
        if name in self._arguments:
            self._read.add(name)
            return name
        if name in self.natives:
            return self.natives[name]
        name = _HELPERS.get(name, name)
        if name in library():
            self.called[name] = None
        elif not name.startswith("lmf_"):
            raise self.unknown(name)
        return self.private(name)

    def private(self, name: str) -> str:
        """The name under which one of our routines is defined."""
        return name

    def _padded(self, count: sympy.Expr, *rest: sympy.Expr) -> list[sympy.Expr]:
        """The arguments of a hypergeometric series, with a fixed number of parameters."""
        above, below, most = rest[: int(count)], rest[int(count) : -1], series.MOST_HYPER
        if max(len(above), len(below)) > most:
            raise self.unknown(f"hyper with more than {most} parameters above or below")
        lists = (entry for given in (above, below) for entry in (*given, *[0] * most)[:most])
        return list(map(sympy.sympify, (len(above), len(below), *lists, rest[-1])))

    def _whole(self, index: sympy.Expr) -> sympy.Expr:
        """An index, in which each rounded double becomes one of the language's integers."""
        calls = (call for call in index.atoms(sympy.Function) if call.func.__name__ == "round")
        whole = self.syntax["whole"]
        return index.xreplace({c: sympy.Symbol(whole.format(self._rounded(c))) for c in calls})

    def _rounded(self, count: sympy.Expr) -> str:
        return self.expression(count.args[0] if count.func.__name__ == "round" else count)
