"""Generated routines name their constants, compute nothing twice, and hold no ceremony."""

import ast
import math
import re
from collections import Counter

import pytest
import sympy

from lmomforge.derive.declare.family import family_names
from lmomforge.derive.emit import package
from lmomforge.derive.numeric.routine import CONSTANTS

ROUTINES = re.compile(r"lmoments_\d_\d|moments|quantile|quantile_terms|derivative|inverse|ends_\d+")
CEREMONY = re.compile(r"(?<![\w.])(?<!\*\* )1 \*|[*/] 1(?![\d.])|[+-] 0(?![\d.])|\bexp\(0\)")
KNOWN = [
    float(exact) ** power * times
    for exact in CONSTANTS
    for power in (1, -1)
    for times in (1, 2, 0.5)
]


def faults(function):
    nodes = list(ast.walk(function))
    calls = Counter(ast.unparse(node) for node in nodes if isinstance(node, ast.Call))
    for call, count in calls.items():
        if count > 1 and not call.startswith(("abs(", "Rounded(")):
            yield f"repeated: {call}"
        if re.match(r"np\.log\(-?\d+ / \w+( \*\* \d)?\)", call):
            yield f"second spelling: {call}"
    # The coefficients of a polynomial are numbers, under a comment that gives the formula.
    is_polynomial = all(call.startswith(("abs(", "Rounded(")) for call in calls)
    read = {node.id for node in nodes if isinstance(node, ast.Name) and type(node.ctx) is ast.Load}
    for node in nodes:
        match node:
            case ast.Assign([ast.Name(name)], value):
                if name not in read or isinstance(value, ast.Name | ast.Constant):
                    yield f"needless: {name}"
            case ast.Call(ast.Attribute(attr="where"), [_, first, second]):
                if ast.dump(first) == ast.dump(second):
                    yield f"equal arms: {ast.unparse(node)}"
            case ast.BinOp(ast.Constant(float(x))) | ast.BinOp(right=ast.Constant(float(x))):
                if not is_polynomial and any(
                    math.isclose(x, known, rel_tol=1e-14) for known in KNOWN
                ):
                    yield f"unnamed: {x}"
    for statement in function.body[1:]:
        yield from (f"ceremony: {found}" for found in CEREMONY.findall(ast.unparse(statement)))


@pytest.mark.parametrize("name", family_names())
def test_a_shipped_module_is_plain(name):
    module = ast.parse((package.DEFAULT_FOLDER / f"{name}.py").read_text())
    functions = [f for f in module.body if ROUTINES.fullmatch(getattr(f, "name", ""))]
    names = {function.name for function in functions}
    assert "ends_1" in names or names >= {"quantile", "quantile_terms", "derivative"}
    assert [(f.name, fault) for f in functions for fault in faults(f)] == []


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        ("return np.log(h) + k * np.log(h)", "repeated"),
        ("return np.log(-1 / h)", "second spelling"),
        ("size = abs(h)", "needless"),
        ("return np.where(h > 0, k, k)", "equal arms"),
        ("return np.exp(0.6931471805599453 * k)", "unnamed"),
        ("return 1 * k", "ceremony"),
    ],
)
def test_each_kind_of_fault_is_seen(line, kind):
    (function,) = ast.parse(f"def f():\n 'Summary.'\n {line}").body
    assert [fault.partition(":")[0] for fault in faults(function)] == [kind]


def test_a_named_constant_is_the_nearest_double():
    lines = package.numpy_printer.constants({constant.name for constant in CONSTANTS.values()})
    printed = [float(line.partition(" = ")[2]) for line in lines]
    assert printed == [float(str(sympy.N(exact, 50))) for exact in CONSTANTS]
    assert min(printed) > 0  # Sizes take this for granted.
