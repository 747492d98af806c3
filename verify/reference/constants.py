"""The power method's constants: the derived deltas, and the epsilons that they imply."""

import functools
import tomllib
from pathlib import Path

import sympy

from lmomforge.core.arguments import MAX_DIGITS, whole_number
from lmomforge.derive.formulas.constants import deltas
from lmomforge.derive.formulas.tidy import tidy
from lmomforge.derive.syntax.symbolic import read
from lmomforge.verify.reference.evaluator import Settled, Settler
from lmomforge.verify.reference.values import as_text

_ANGLE = sympy.asin(sympy.Rational(1, 3))
# The paper's other two angles, by cos(2y) = 1 - 2 sin(y)^2.
_SAME_ANGLES = {
    sympy.asin(1 / sympy.sqrt(3)): sympy.pi / 4 - _ANGLE / 2,
    sympy.atan(sympy.sqrt(2)): sympy.pi / 4 + _ANGLE / 2,
}


def _remainders() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("remainders.toml").read_text(encoding="utf-8"))


@functools.cache
def epsilons() -> dict[str, sympy.Expr]:
    """Each epsilon in terms of the symbol of its delta."""
    found = {}
    for name, entry in _remainders().items():
        unknown = sympy.Symbol(name)
        right = read(entry["right"], {name: unknown}).xreplace(_SAME_ANGLES)
        found[name] = (sympy.Symbol(entry["left"]) - right.subs(unknown, 0)) / right.diff(unknown)
    return found


@functools.cache
def formulas() -> dict[str, sympy.Expr]:
    """The closed form of each constant."""
    known = {sympy.Symbol(name): formula for name, formula in deltas().items()}
    return deltas() | {name: tidy(formula.xreplace(known)) for name, formula in epsilons().items()}


def notes() -> list[str]:
    """What a user of the epsilons should know."""
    entries = _remainders().values()
    equations = ", ".join(entry["equation"] for entry in entries)
    first = f"Headrick (2011) does not define the epsilons; these make equations {equations} true."
    return [first, *(entry["note"] for entry in entries if "note" in entry)]


def values(digits: int) -> dict[str, str]:
    """Each constant as a decimal string."""
    settler = Settler({}, whole_number("digits", digits, 1, MAX_DIGITS))
    return {name: as_text(_settled(settler, formula)) for name, formula in formulas().items()}


def _settled(settler: Settler, formula: sympy.Expr) -> Settled | None:
    return settler.settle(lambda at: at(formula))
