"""Reading the domains of a family's parameters: bounds on each, and constraints between them."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import sympy

from lmomforge.core.parameters import Parameter
from lmomforge.derive.syntax.functions import INFINITY, Is, having
from lmomforge.derive.syntax.symbolic import read
from lmomforge.errors import Error, about

_TYPESET = str.maketrans({"≤": "<=", "≥": ">=", "≠": "!="})
_WORDS = {"real": "", "positive": "{} > 0", "negative": "{} < 0"}


class Constraint(NamedTuple):
    """That `margin` is positive or, unless `strict`, zero."""

    text: str
    margin: sympy.Expr
    strict: bool


def symbol_of(parameter: Parameter) -> sympy.Symbol:
    """A parameter's symbol, carrying the sign that its domain gives it."""
    sign = "real"
    if parameter.lower >= 0:
        sign = "nonnegative" if parameter.admits(0) else "positive"
    elif parameter.upper <= 0:
        sign = "nonpositive" if parameter.admits(0) else "negative"
    return sympy.Symbol(parameter.name, **{sign: True})


def read_domains(domains: Mapping[str, str]) -> tuple[list[Parameter], list[Constraint]]:
    """Each domain is "real", or inequalities joined by "and"."""
    parameters = {name: Parameter(name) for name in domains}
    plain = {name: sympy.Symbol(name, real=True) for name in domains}
    constraints = []
    for name, domain in domains.items():
        with about(f"In the domain of {name}"):
            inequalities = list(_inequalities(name, domain, plain))
        for constraint in inequalities:
            line = constraint.margin.as_poly(plain[name])
            if line and line.degree() == 1 and all(c.is_Rational for c in line.coeffs()):
                parameters[name] = _bounded(parameters[name], line, constraint.strict)
            else:
                constraints.append(constraint)
        if not parameters[name].lower < parameters[name].upper:
            raise Error(f"The domain of {name} is empty: no range of values has {domain!r}.")
    signed = {plain[name]: symbol_of(parameter) for name, parameter in parameters.items()}
    constraints = [c._replace(margin=c.margin.xreplace(signed)) for c in constraints]
    return list(parameters.values()), constraints


def read_preferences(text: str, parameters: Iterable[Parameter]) -> list[Constraint]:
    """What marks the preferred members: inequalities in the shapes, joined by "and"."""
    names, found = {parameter.name: symbol_of(parameter) for parameter in parameters}, []
    for clause in _clauses(text):
        if not (chain := list(_chain(clause, names))):
            raise Error(f"write inequalities joined by 'and', as 'h >= -1', not {clause[:40]!r}.")
        if not all(constraint.margin.free_symbols for constraint in chain):
            raise Error(f"{clause[:40]!r} says nothing of the parameters.")
        for constraint in chain:
            calls = constraint.margin.atoms(sympy.Function)
            if any(not isinstance(call, having(Is.IN_FAMILY | Is.OF_PARAMETERS)) for call in calls):
                raise Error(f"{clause[:40]!r} has a special function, which is not allowed here.")
            if constraint.margin.has(sympy.I, sympy.nan, sympy.zoo):
                raise Error(f"{clause[:40]!r} is not real, or divides by zero.")
        found += chain
    return found


def _inequalities(name: str, domain: str, names: dict[str, sympy.Symbol]) -> Iterator[Constraint]:
    word = " ".join(domain.split()).removeprefix(f"{name} ")
    for clause in _clauses(_WORDS[word].format(name) if word in _WORDS else domain):
        # At a value that is left out the function means its limit, as at k = 0 in (1 - y^k)/k.
        if (word == "real") or re.fullmatch(rf"{name} ?!= ?[-0-9./]+", clause):
            continue
        if not re.search("[<>]", clause):
            raise Error(f"write 'real', '{name} > 0' or '0 <= {name} < 1', not {clause[:40]!r}.")
        for constraint in _chain(clause, names):
            if not constraint.margin.has(names[name]):
                raise Error(f"{clause[:40]!r} says nothing of {name}.")
            yield constraint


def _clauses(text: str) -> list[str]:
    return re.split(r" and | ?&&? ?", " ".join(text.translate(_TYPESET).split()))


def _chain(clause: str, names: dict[str, sympy.Symbol]) -> Iterator[Constraint]:
    """Each link of a chain such as 0 <= a < 1."""
    parts = [part.strip() for part in re.split(r"([<>]=?)", clause)]
    for left, sign, right in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
        low, high = (left, right) if sign[0] == "<" else (right, left)
        if high not in INFINITY and low not in (f"-{word}" for word in INFINITY):
            margin = read(high, names) - read(low, names)
            yield Constraint(f"{left} {sign} {right}", margin, len(sign) == 1)


def _bounded(parameter: Parameter, line: sympy.Poly, strict: bool) -> Parameter:
    root = -line.nth(0) / line.nth(1)
    if abs(root) > 1e100:
        raise Error(f"A bound of {parameter.name} is beyond the limit of 1e100.")
    bound, (below, above) = Fraction(root.p, root.q), parameter.closed
    if line.nth(1) > 0 and (bound, strict) > (parameter.lower, not below):
        return replace(parameter, lower=bound, closed=(not strict, above))
    if line.nth(1) < 0 and (-bound, strict) > (-parameter.upper, not above):
        return replace(parameter, upper=bound, closed=(below, not strict))
    return parameter


def margins_of(
    parameters: Iterable[Parameter], constraints: Iterable[Constraint], strict: bool = False
) -> list[sympy.Expr]:
    """What the domain keeps from being negative and, if `strict`, from being 0."""
    found = [constraint.margin for constraint in constraints if constraint.strict or not strict]
    for parameter in parameters:
        ends = (parameter.lower, parameter.upper)
        for end, sign, closed in zip(ends, (1, -1), parameter.closed, strict=True):
            if math.isfinite(end) and not (strict and closed):
                found.append(sign * (symbol_of(parameter) - sympy.Rational(end)))
    return found


def narrowed(parameter: Parameter, sign: int) -> Parameter:
    """The part of a domain on one side of 0."""
    lower, upper = (0, math.inf) if sign > 0 else (-math.inf, 0)
    return Parameter(parameter.name, max(lower, parameter.lower), min(upper, parameter.upper))
