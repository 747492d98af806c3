"""Closed forms for the sides of a claim, and symbolic proof that they are equal."""

from collections.abc import Iterable

import sympy

from lmomforge.derive.syntax.tree import Node
from lmomforge.errors import Error
from lmomforge.verify.audit.judge import every_order
from lmomforge.verify.audit.judge.gamma_form import is_zero
from lmomforge.verify.audit.judge.translation import Translation
from lmomforge.verify.audit.read.statement import Statement


def closed_form(statement: Statement, tree: Node) -> sympy.Expr | None:
    """A side in SymPy, with our derivations in place of the moments that it names."""
    if statement.integers or statement.is_sampled:
        return None
    try:
        found = Translation(statement).expression(tree)
    except (Error, TypeError):
        return None
    return None if found.has(sympy.Sum) else found


def is_proved(statement: Statement) -> bool:
    """Whether the difference of the sides reduces to 0 by identities that hold everywhere."""
    if not statement.claim.is_equality or statement.claim.limit:
        return False
    return _reduces(statement) or (
        every_order.is_general(statement) and every_order.is_proved(statement)
    )


def _reduces(statement: Statement) -> bool:
    left, right = closed_form(statement, statement.left), closed_form(statement, statement.right)
    if left is None or right is None:
        return False
    difference = _canonical(left - right)
    if difference.has(sympy.nan, sympy.zoo):
        return False
    # As independent unknowns, the special functions leave an identity of rational functions.
    calls = sorted(difference.atoms(sympy.Function), key=sympy.default_sort_key)
    return is_zero(difference.xreplace({call: sympy.Dummy() for call in calls}))


def reason(statements: Iterable[Statement]) -> str:
    """What has been shown, if each of these is proved."""
    reaches = {every_order.reach(s) if every_order.is_general(s) else "" for s in statements}
    return f"It reduces to the derived form{reaches.pop() if len(reaches) == 1 else ''}."


def _canonical(expression: sympy.Expr) -> sympy.Expr:
    """Write related functions as one, and shift whole numbers out of the arguments of gammas."""
    expression = expression.replace(sympy.factorial, lambda n: sympy.gamma(n + 1))
    expression = expression.replace(sympy.erfc, lambda y: 1 - sympy.erf(y))
    expression = expression.replace(
        sympy.harmonic, lambda n: sympy.polygamma(0, n + 1) + sympy.EulerGamma
    )
    expression = expression.xreplace(
        {z: z.rewrite(sympy.polygamma) for z in expression.atoms(sympy.zeta) if z.free_symbols}
    )
    expression = expression.replace(
        lambda part: part.is_Function and all(isinstance(a, sympy.Expr) for a in part.args),
        lambda call: call.func(*map(sympy.expand_mul, call.args)),
    )
    gammas = expression.atoms(sympy.gamma)
    return sympy.expand_power_exp(expression.xreplace({g: sympy.expand_func(g) for g in gammas}))
