"""Conditions as a reader would write them."""

import itertools

import sympy


def reduced(holds: sympy.Basic) -> sympy.Basic:
    """With no number or minus on both sides, and no part that follows from another."""
    plain = holds.xreplace({part: _plain(part) for part in holds.atoms(sympy.Rel)})
    parts = list(sympy.And.make_args(plain))
    for known, wanted in itertools.permutations(sorted(parts, key=str), 2):
        is_strict = all(isinstance(part, sympy.Lt | sympy.Gt) for part in (known, wanted))
        if is_strict and known in parts and wanted in parts and implies(known, wanted):
            parts.remove(wanted)
    return sympy.And(*parts)


def _plain(part: sympy.Rel) -> sympy.Basic:
    (shift, _), (other, _) = (side.as_coeff_Add() for side in part.args)
    if shift == other:
        return part.func(part.lhs - shift, part.rhs - shift)
    return part.reversedsign if all(side.as_coeff_Mul()[0] < 0 for side in part.args) else part


def implies(known: sympy.Basic, wanted: sympy.Basic) -> bool:
    """Whether one inequality plainly leaves no more room than another."""
    if not (known.is_Relational and wanted.is_Relational):
        return wanted is sympy.true
    if any(isinstance(part, sympy.Eq | sympy.Ne) for part in (known, wanted)):
        return bool(known == wanted)
    return bool((wanted.gts - wanted.lts - (known.gts - known.lts)).is_nonnegative)
