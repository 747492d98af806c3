"""The working behind a family's L-moments, in words."""

import re
import string
from dataclasses import replace

import sympy

from lmomforge.core.arguments import is_whole
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas.integrands import is_odd, pieces, reduced_quantile, sign_cases
from lmomforge.derive.formulas.letters import AnyOrder
from lmomforge.derive.rules.densities import steps as density_steps
from lmomforge.derive.rules.weights import lmoment_weight
from lmomforge.derive.tails.conditions import AnyTrim
from lmomforge.derive.tails.growth import Tail, tails

_OWN = ".own"
"""What follows a parameter's name while the working is written."""
_WORDS = "aAI"
_LETTER = re.compile(rf"(\w+){re.escape(_OWN)}|(?<![A-Za-z0-9'])[A-Za-z](?![A-Za-z])")


def steps(family: Family, order: AnyOrder, trim: AnyTrim) -> list[str]:
    """The substitutions and rules behind the L-moments, in letters that no parameter has."""
    names = {p.name for p in family.parameters}
    if not (shared := {name for name in names if len(name) == 1 and name not in _WORDS}):
        return _working(family, order, trim)
    marked = [replace(p, name=p.name + _OWN) for p in family.parameters]
    lines = _working(family.with_parameters(marked), order, trim)
    used = {match[0] for line in lines for match in _LETTER.finditer(line)}
    free = [c for c in string.ascii_letters if c not in {*used, *names, *_WORDS, *"elo"}]
    others = {}
    for name in sorted(shared & used):
        others[name] = min(free, key=lambda c: c != name.swapcase(), default=f"{name}'")
        free = [c for c in free if c != others[name]]
    return [_LETTER.sub(lambda m: m[1] or others.get(m[0], m[0]), line) for line in lines]


def _working(family: Family, order: AnyOrder, trim: AnyTrim) -> list[str]:
    lines = ["lambda_r is the integral over u in (0, 1) of Q times a weight w_r:"]
    if family.density:
        lines = ["lambda_r is the integral of x times the pdf times a weight w_r, at u = cdf(x):"]
    if isinstance(order, int) and is_whole(trim):
        for r in range(1, order + 1):
            lines.append(f"  w_{r} = {sympy.factor(lmoment_weight(r, trim).as_expr())}")
    else:
        lines.append("  At trim (s, t), w_r is a multiple of the derivative of order r - 1 of")
        lines.append("  u^(r - 1 + s)*(1 - u)^(r - 1 + t), by Rodrigues' formula.")
    for test, case in (cases := sign_cases(family)):
        if len(cases) > 1:
            rest = "At 0:" if len(cases) > 2 else "Elsewhere:"
            lines.append(f"Where {test}:" if test is not sympy.true else rest)
        lines += _density_steps(case) if case.density else _quantile_steps(case)
    lines += [_tail_step(tail, trim) for tail in tails(family)]
    return [*lines, "Collect the terms, and divide by lambda2 for the ratios."]


def _density_steps(case: Family) -> list[str]:
    if not (other := reduced_quantile(case)):
        return density_steps.steps(case)
    start = f"The cdf can be inverted: Q = {other.text}. Integrate Q times the weight over u."
    return [start, *_quantile_steps(other)]


def _quantile_steps(case: Family) -> list[str]:
    lines = []
    for piece in pieces(case):
        coefficient, kernel, span, reduction = piece
        lines.append(f"The term ({coefficient})*({kernel}), over {span.value}:")
        if kernel == 1:
            lines.append("  A constant: integrate the weight itself.")
        elif is_odd(piece, case.variable):
            lines.append("  No rule integrates it, but it is odd: an even weight gives 0.")
        else:
            working = reduction.steps if reduction else ["No rule integrates it."]
            lines += [f"  {step}" for step in working]
    return lines


def _tail_step(tail: Tail, trim: AnyTrim) -> str:
    side, growth, (absent, log_power) = tail
    where = "" if absent is sympy.false else f"Where {in_words(sympy.Not(absent).to_nnf())}, "
    power = f"of {('1/u', '1/(1 - u)')[side]}"
    if growth is sympy.nan:
        return f"{where}Q grows as a power {power} that cannot be told."
    line = f"{where}Q grows as the power {growth} {power}, which must be below {1 + trim[side]}"
    if not tail.has_logarithm:
        return f"{line}."
    if log_power is sympy.nan:
        return f"{line}. If it is equal, existence is undecided."
    return f"{line}, or equal to it if the power of the logarithm, {log_power}, is below -1."


def in_words(test: sympy.Basic) -> str:
    """A condition, for use inside a sentence."""
    if isinstance(test, sympy.And | sympy.Or):
        return f"({f' {type(test).__name__.lower()} '.join(map(in_words, test.args))})"
    return f"{test.lhs} {test.rel_op.replace('==', '=')} {test.rhs}"
