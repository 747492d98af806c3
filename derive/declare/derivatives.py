"""The derivative of a declared cdf, in a form that can be evaluated in its tails."""

import functools

import sympy

_LONGEST, _HIGHEST_POWER = 120, 4
"""Beyond these, a derivative could take long to factor."""


@functools.lru_cache(maxsize=64)
def gathered(derivative: sympy.Expr) -> sympy.Expr:
    """The derivative of a quotient is shorter, and cancels less, once its terms are gathered."""
    masks: dict[sympy.Expr, sympy.Dummy] = {}

    def masked(node: sympy.Expr) -> sympy.Expr:
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return node.func(*map(masked, node.args))
        if node.is_Symbol or node.is_Rational:
            return node
        base, exponent = node.as_base_exp()
        whole, rest = exponent.as_coeff_Mul()
        if not (whole.is_Integer and abs(whole) <= _HIGHEST_POWER):
            return masks.setdefault(node, sympy.Dummy())
        way = sympy.sign(whole)
        return masks.setdefault(base ** (way * rest), sympy.Dummy()) ** abs(whole)

    def shortest(part: sympy.Expr) -> sympy.Expr:
        if not part.is_Add:
            return part
        plain = masked(part)
        highest = max((abs(power.exp) for power in plain.atoms(sympy.Pow)), default=0)
        if sympy.count_ops(plain) > _LONGEST or highest > _HIGHEST_POWER:
            return part
        other = sympy.factor(plain).xreplace({mask: node for node, mask in masks.items()})
        return min(part, other, key=sympy.count_ops)

    return sympy.Mul(*map(shortest, sympy.Mul.make_args(derivative)))
