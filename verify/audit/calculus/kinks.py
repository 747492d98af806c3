"""A formula's kinks and jumps, and the smooth formula that holds to one side of them."""

from collections.abc import Callable

import sympy
from sympy.core.relational import Relational


def turning_on(part: sympy.Basic) -> sympy.Expr | None:
    """The expression whose sign picks the branch of a part, if that has branches."""
    if isinstance(part, sympy.Abs | sympy.sign):
        return part.args[0]
    if isinstance(part, sympy.Max | sympy.Min | Relational):
        return part.args[0] - part.args[1]
    return None


def smoothed(expression: sympy.Expr, sign_of: Callable[[sympy.Expr], int]) -> sympy.Expr:
    """Take each branch that `sign_of` picks. Where it gives 0, the branches stay."""

    def branch(part: sympy.Basic) -> sympy.Basic:
        if not (sign := sign_of(turning_on(part))):
            return part
        if isinstance(part, sympy.Abs):
            return sign * part.args[0]
        if isinstance(part, sympy.sign):
            return sympy.Integer(sign)
        if isinstance(part, Relational):
            return part.func(sign, 0)
        winner = part.args[0 if (sign > 0) == isinstance(part, sympy.Max) else 1]
        return smoothed(part.func(winner, *part.args[2:]), sign_of) if part.args[2:] else winner

    return expression.replace(lambda part: turning_on(part) is not None, branch)
