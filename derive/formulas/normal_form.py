"""One spelling for each kind of integrand, so that the rules need know no other."""

import sympy
from sympy.simplify.fu import TR8

from lmomforge.derive.declare.log_gamma import LogGammaQuantile
from lmomforge.derive.declare.variables import mirrored, u, x, z
from lmomforge.derive.tails.rewriting import sign_of


def normal_form(node: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """Spread powers and logarithms over products, and cancel exp against log."""
    if not node.has(variable) or not node.args:
        return node
    node = node.func(*(normal_form(part, variable) for part in node.args))
    if isinstance(node, sympy.sinh | sympy.cosh):
        rising, falling = (_exp(sign * node.args[0], variable) for sign in (1, -1))
        return (rising + (falling if isinstance(node, sympy.cosh) else -falling)) / 2
    if isinstance(node, sympy.exp):
        return _exp(node.exp, variable)
    if isinstance(node, sympy.log):
        factors = [
            (base, n * power)
            for factor, power in _positive_factors(node.args[0], variable)
            for base, n in _below_one(factor, variable)
        ]
        return sympy.Add(*(n * (1 if b is sympy.E else sympy.log(b)) for b, n in factors))
    if node.is_Pow and node.exp.has(variable):
        return _exp(node.exp * normal_form(sympy.log(node.base), variable), variable)
    if node.is_Pow and not (node.exp.is_Integer and node.exp > 0):
        factors = _positive_factors(node.base, variable)
        return sympy.Mul(*(b ** sympy.expand_mul(n * node.exp) for b, n in factors))
    return node


def mirror_sum(left: sympy.Expr, right: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """`left` at the level 1 - u plus `right` at u, spelled so that a symmetry shows."""
    both = sympy.expand_mul(sympy.piecewise_fold(mirrored(left, variable) + right))
    return sympy.expand_mul(normal_form(both, variable))


def _below_one(node: sympy.Expr, variable: sympy.Symbol) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """Write y^-q - 1 as y^-q (1 - y^q), in bases and powers."""
    root, power = (node + 1).as_base_exp()
    if variable == u and root in (u, 1 - u) and power.is_negative:
        return [(root, power), (1 - root**-power, sympy.S.One)]
    return [(node, sympy.S.One)]


def _exp(exponent: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    powers, rest = [], []
    for term in sympy.Add.make_args(
        sympy.expand_multinomial(sympy.expand_mul(exponent)).expand(deep=False)
    ):
        coefficient, kernel = term.as_independent(variable, as_Add=False)
        if isinstance(kernel, sympy.log):
            powers.append(kernel.args[0] ** coefficient)
        else:
            rest.append(term)
    constant, varying = sympy.Add(*rest).as_independent(variable, as_Add=True)
    return sympy.Mul(*powers, sympy.exp(constant), sympy.exp(varying))


def _positive_factors(
    node: sympy.Expr, variable: sympy.Symbol
) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """A product as powers of bases that are all positive, as far as that can be seen."""
    if node.is_Add:
        rational = variable == u and node.is_rational_function(u) and not node.is_polynomial(u)
        node = sympy.factor(node) if rational else sympy.factor_terms(node)
    found, rest = [], sympy.S.One
    for part in sympy.Mul.make_args(node):
        root, power = part.as_base_exp()
        # Whatever has a power that is not whole is positive, or the function would not be real.
        sign = sign_of(root, variable) if power.is_Integer else 1
        if sign:
            found.append((sign * root, power))
        rest *= sign**power if sign else part
    return [*found, (rest, sympy.S.One)]


def respellings(
    kernel: sympy.Expr, variable: sympy.Symbol
) -> list[tuple[sympy.Expr, sympy.Symbol]]:
    """Other ways to write a kernel that no rule knows, each with its variable."""
    if not (normal := kernel.xreplace({LogGammaQuantile(0, u): z})).has(variable):
        return [(normal, z)]
    if variable == x:
        return [(normal_form(kernel.xreplace({x: sympy.log(u) - sympy.log(1 - u)}), u), u)]
    if variable == u and kernel.has(sympy.sin, sympy.cos):
        # Each pass halves the powers.
        while (waves := sympy.expand_mul(sympy.expand_multinomial(TR8(kernel)))) != kernel:
            kernel = waves
        return [(kernel, u)]
    if variable == u and kernel.is_rational_function(u):
        return [(sympy.apart(kernel, u), u)]
    if (rational := _with_roots_above(kernel, variable)) != kernel:
        return [(normal_form(rational, variable), variable)]
    return []


def _with_roots_above(kernel: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """1/(c + d sqrt(y)) by its conjugate, where that leaves one term below, which cannot vanish."""
    for power in kernel.atoms(sympy.Pow):
        constant, root = power.base.as_independent(variable, as_Add=True)
        has_root = any(f.is_Pow and f.exp == sympy.S.Half for f in sympy.Mul.make_args(root))
        if constant != 0 and has_root and power.exp.is_Integer and power.exp < 0:
            below = sympy.expand(constant**2 - root**2)
            if not below.is_Add and below.as_independent(variable, as_Add=False)[0].is_nonzero:
                kernel = kernel.xreplace({power: ((constant - root) / below) ** -power.exp})
    return kernel
