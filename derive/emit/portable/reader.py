"""From the subset of Python to routines."""

import ast
import functools
import inspect
import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import replace
from types import ModuleType
from typing import Any

import sympy

from lmomforge.derive.numeric import routine
from lmomforge.derive.numeric.routine import (
    Assign,
    Branch,
    Break,
    Loop,
    Reserve,
    Return,
    Routine,
    Step,
)

_KINDS = {
    "float": sympy.Symbol,
    "list[float]": routine.Array,
    "Formula": routine.Formula,
    "Levels": routine.Levels,
}
_OPERATORS: dict[type[ast.AST], Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.And: sympy.And,
    ast.Or: sympy.Or,
    ast.Not: functools.partial(sympy.Not, evaluate=False),
    ast.Eq: sympy.Eq,
    ast.Lt: sympy.Lt,
    ast.LtE: sympy.Le,
    ast.Gt: sympy.Gt,
    ast.GtE: sympy.Ge,
}
_RENAMED = {"abs": "Abs", "max": "Max", "min": "Min", "lgamma": "loggamma"}


def routines(module: ModuleType) -> dict[str, Callable[[], Routine]]:
    """The public functions of a module, each read on demand, with its constants written in."""
    source = inspect.getsource(module)
    functions = (node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef))
    lines = source.splitlines()
    return {
        node.name: functools.partial(_Reader(vars(module), lines).function, node)
        for node in functions
        if not node.name.startswith("_")
    }


class _Reader:
    def __init__(self, constants: dict[str, Any], lines: list[str]) -> None:
        self._constants, self._lines = constants, lines
        self._names: dict[str, sympy.Expr] = {}

    def function(self, node: ast.FunctionDef) -> Routine:
        for argument in node.args.args:
            kind = ast.unparse(argument.annotation) if argument.annotation else ""
            self._names[argument.arg] = _KINDS[kind](argument.arg)
        arguments = tuple(self._names.values())
        summary = ast.get_docstring(node) or ""
        return Routine(node.name, arguments, summary, self._block(node.body[bool(summary) :]))

    def _block(self, nodes: list[ast.stmt]) -> tuple[Step, ...]:
        steps: list[Step] = []
        for node in nodes:
            first, *rest = self._steps(node)
            before = self._lines[node.lineno - 2].strip()
            steps += [replace(first, comment=before[2:]) if before[:1] == "#" else first, *rest]
        return tuple(steps)

    def _steps(self, node: ast.stmt) -> Iterator[Step]:
        match node:
            case ast.Assign([ast.Name(name)], ast.BinOp(ast.List(), ast.Mult(), length)):
                self._names[name] = routine.Array(name)
                yield Reserve(self._names[name], self._value(length))
            case ast.Assign([array], ast.Call(ast.Name("list"), [ast.Name(table)])):
                for index, constant in enumerate(self._constants[table]):
                    yield Assign(routine.element(self._value(array), index), _number(constant))
            case ast.Assign([target], value):
                if isinstance(target, ast.Name):
                    self._names.setdefault(target.id, sympy.Symbol(target.id))
                yield Assign(self._value(target), self._value(value))
            case ast.AugAssign(changed, op, value):
                yield Assign(self._value(changed), self._value(ast.BinOp(changed, op, value)))
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), [count]), body, []):
                self._names[name] = counter = sympy.Symbol(name, integer=True)
                yield Loop(counter, self._value(count), self._block(body))
            case ast.For(ast.Name(name), ast.Name(table), body, []):
                for constant in self._constants[table]:
                    self._names[name] = _number(constant)
                    yield from self._block(body)
            case ast.If(test, body, otherwise):
                yield Branch(self._value(test), self._block(body), self._block(otherwise))
            case ast.Return(ast.expr() as value):
                yield Return(self._value(value))
            case ast.Break():
                yield Break()
            case _:
                raise NotImplementedError(f"Not in the subset: {ast.unparse(node)}")

    def _value(self, node: ast.expr) -> sympy.Expr:
        match node:
            case ast.Constant(int() | float() as number):
                return _number(number)
            case ast.Name(name):
                return self._names[name] if name in self._names else _number(self._constants[name])
            case ast.Subscript(array, index):
                return routine.element(self._value(array), self._value(index))
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](self._value(operand))
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](self._value(left), self._value(right))
            case ast.Compare(left, [relation], [right]):
                return _OPERATORS[type(relation)](self._value(left), self._value(right))
            case ast.BoolOp(joint, tests):
                return _OPERATORS[type(joint)](*map(self._value, tests))
            case ast.IfExp(test, chosen, otherwise):
                cases = (self._value(chosen), self._value(test)), (self._value(otherwise), True)
                return sympy.Piecewise(*cases, evaluate=False)
            case ast.Call(ast.Name(name), arguments, []):
                return sympy.Function(_RENAMED.get(name, name))(*map(self._value, arguments))
        raise NotImplementedError(f"Not in the subset: {ast.unparse(node)}")


def _number(value: Any) -> sympy.Expr:
    if isinstance(value, sympy.Expr):
        return value
    if not math.isfinite(value):
        return routine.NAN if math.isnan(value) else routine.INFINITY
    return sympy.Integer(int(value)) if value == int(value) else sympy.Float(value)
