"""An expression as a function on complex balls, which knows where it is analytic.

That is what Arb's integrator needs: a bound on a whole region, which no peak can slip through.
"""

import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any

import sympy
from flint import acb, arb, fmpq

from lmomforge.derive.syntax.special import betaincinv, gammaincinv, owens_t
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.oracle import steep

Function = Callable[[acb, bool], acb]
"""Given True, the value is not finite unless the function is analytic on the whole ball."""

NAN = steep.NAN
_METHODS = (
    *(sympy.exp, sympy.sin, sympy.cos, sympy.tan, sympy.cot, sympy.sec, sympy.csc, sympy.sinh),
    *(sympy.cosh, sympy.tanh, sympy.coth, sympy.erf, sympy.erfi, sympy.gamma),
)
_MEROMORPHIC = (sympy.beta, sympy.binomial, sympy.factorial, sympy.harmonic, sympy.rf)
_OF_CONSTANTS = (sympy.erfinv, sympy.dirichlet_eta, betaincinv, gammaincinv)
_OFF_THE_CUT: dict[type, Callable[[acb], bool]] = {
    **dict.fromkeys((sympy.asin, sympy.acos, sympy.atanh), lambda y: abs(y.real) < 1),
    **dict.fromkeys((sympy.atan, sympy.asinh), lambda y: abs(y.imag) < 1 or y.real != 0),
    **dict.fromkeys((sympy.loggamma, sympy.polygamma, sympy.zeta), lambda y: y.real > 0),
    **dict.fromkeys(
        (sympy.uppergamma, sympy.lowergamma, sympy.expint), lambda y: y.real > 0 or y.imag != 0
    ),
    **dict.fromkeys((sympy.besseli, sympy.besselj), lambda y: y.real > 0 or y.imag != 0),
    **dict.fromkeys((sympy.polylog, sympy.hyper), lambda y: y.real < 1 or y.imag != 0),
    sympy.betainc_regularized: lambda y: 0 < y.real < 1,
    sympy.acosh: lambda y: y.real > 1,
    sympy.LambertW: lambda y: y.real * arb.const_e() > -1,
}
"""Where a function's last argument is clear of its branch cut."""
_SLOPES: dict[type, Callable[..., acb]] = {
    sympy.uppergamma: lambda a, y: -y.pow(a - 1, analytic=True) * (-y).exp(),
    sympy.lowergamma: lambda a, y: y.pow(a - 1, analytic=True) * (-y).exp(),
}
"""On a wide ball these bound a function far better than Arb's series for it does."""
_WIDE = 2.0**-20
_KINKED = {
    sympy.Abs: "real_abs",
    sympy.sign: "real_sgn",
    sympy.floor: "real_floor",
    sympy.Max: "real_max",
    sympy.Min: "real_min",
}


class NoBoundError(ArithmeticError):
    """Nothing can be proved about the size of this expression."""


def compile_function(
    expression: sympy.Expr, variable: sympy.Symbol, values: Mapping[str, Any]
) -> Function:
    """The function at Arb's current precision. `values` has the other symbols, by name."""
    if expression == variable:
        return lambda point, _: point
    if not expression.has(variable):
        value = acb(constant(expression, values))
        return lambda _, __: value
    if isinstance(expression, sympy.Piecewise):
        return _piecewise(expression, variable, values)
    if tail := _normal_tail(expression):
        factor, argument = acb(constant(tail[0], {})), compile_function(tail[1], variable, values)
        return lambda point, analytic: factor * steep.erfc(argument(point, analytic))
    parts = [compile_function(part, variable, values) for part in operands(expression)]
    if isinstance(expression, sympy.hyper) and not any(
        p.has(variable) for p in expression.args[:2]
    ):
        # As balls, the parameters would hide their whole differences.
        exact = [constant(part, values) for part in operands(expression)[:-1]]
        of_y = operation(expression)
        return lambda point, analytic: of_y(analytic, *exact, parts[-1](point, analytic))
    apply = operation(expression)
    return lambda point, analytic: apply(analytic, *[part(point, analytic) for part in parts])


def _normal_tail(node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The c and y of a sum that is c erfc(y), as 1 + erf(-y) and SymPy's 2 - erfc(-y) are."""
    number, rest = node.as_coeff_Add()
    factor, call = rest.as_coeff_Mul()
    if isinstance(call, sympy.erfc) and number == -2 * factor:
        return -factor, -call.args[0]
    if isinstance(call, sympy.erf) and abs(number) == abs(factor):
        return number, -call.args[0] * (factor / number)
    return None


def constant(expression: sympy.Expr, values: Mapping[str, Any]) -> Any:
    """The value of an expression, which is an exact rational for as long as it can be."""
    if expression.is_Rational:
        return fmpq(expression.p, expression.q)
    if expression.is_Symbol:
        return values[expression.name]
    if expression in balls.CONSTANTS:
        return balls.CONSTANTS[expression]()
    if not expression.args or not all(isinstance(p, sympy.Expr) for p in operands(expression)):
        raise NoBoundError
    numbers = [constant(part, values) for part in operands(expression)]
    if expression.is_Add or expression.is_Mul:
        return functools.reduce(operator.add if expression.is_Add else operator.mul, numbers)
    if expression.is_Pow:
        return balls.real(balls.power(*numbers))
    if isinstance(expression, sympy.Abs):
        return abs(numbers[0])
    if isinstance(expression, sympy.hyper):
        return balls.real(_hypergeometric(len(expression.ap), numbers))
    is_exact = all(isinstance(number, fmpq) for number in numbers)
    if isinstance(expression, _OF_CONSTANTS) or (is_exact and type(expression) in _KINKED):
        name = type(expression).__name__
        return balls.real(
            balls.call(name.lower() if type(expression) in _KINKED else name, numbers)
        )
    return balls.real(operation(expression)(False, *map(acb, numbers)))


def operands(node: sympy.Expr) -> tuple[sympy.Expr, ...]:
    """Its arguments, with the lists of a hypergeometric function laid end to end."""
    if isinstance(node, sympy.hyper):
        return (*node.ap, *node.bq, node.argument)
    return node.args[:1] if isinstance(node, sympy.LambertW) else tuple(node.args)


def with_last(call: sympy.Expr, argument: sympy.Expr) -> sympy.Expr:
    """The same call, with another last operand."""
    if isinstance(call, sympy.LambertW):
        return call.func(argument, *call.args[1:])
    return call.func(*call.args[:-1], argument)


def radius(ball: acb) -> arb:
    """It is infinite if the ball is not finite."""
    return ball.rad() if ball.is_finite() else arb.pos_inf()


def operation(expression: sympy.Expr) -> Callable[..., acb]:
    """The outermost function, which takes whether it must be analytic, and then the operands."""
    kind = type(expression)
    if expression.is_Add:
        return lambda _, *terms: functools.reduce(operator.add, terms)
    if expression.is_Mul:
        return lambda _, *factors: functools.reduce(operator.mul, factors)
    if expression.is_Pow and expression.exp.is_Integer:
        return lambda _, base, __: _whole_power(base, int(expression.exp))
    if expression.is_Pow:
        return _power
    if kind is sympy.log:
        return lambda analytic, y: y.log(analytic=analytic)
    if kind in _METHODS:
        method = getattr(acb, kind.__name__)
        return lambda _, y: method(y)
    if kind in _KINKED:
        return functools.partial(_kinked, getattr(acb, _KINKED[kind]))
    if kind is sympy.LambertW and len(expression.args) > 1:
        return _lower_branch
    if kind is sympy.hyper:
        return functools.partial(_of_lists, len(expression.ap), len(expression.bq))
    if kind is sympy.besselk:
        return lambda _, order, y: steep.bessel_k(order, y)
    if kind is sympy.erfc:
        return lambda _, y: steep.erfc(y)
    if kind is sympy.expint and expression.args[0] == 1:
        return lambda analytic, _, y: _special(sympy.uppergamma, analytic, acb(0), y)
    if kind is sympy.Ei:
        return _ei
    if kind is owens_t:
        return lambda analytic, *both: NAN if analytic else _special(kind, False, *both)
    if kind in _MEROMORPHIC or kind in _OFF_THE_CUT:
        return functools.partial(_special, kind)
    raise NoBoundError


def _lower_branch(_: bool, y: acb) -> acb:
    """Lambert's W below -1, continued across the real line."""
    if not -1 < y.real * arb.const_e() < 0:
        return NAN
    if y.imag == 0:
        return y.lambertw(-1)
    upper = acb(y.real, abs(y.imag).union(0).nonnegative_part()).lambertw(-1)
    return upper.union(upper.conjugate())


def _ei(_: bool, y: acb) -> acb:
    """Arb's own has a cut below 0."""
    if y.real < 0:
        return -_special(sympy.uppergamma, True, acb(0), -y)
    return y.ei() if y.real > 0 else NAN


def _of_lists(above: int, below: int, analytic: bool, *numbers: Any) -> acb:
    is_clear = above <= below or (above == below + 1 and _OFF_THE_CUT[sympy.hyper](numbers[-1]))
    if analytic and not is_clear:
        return NAN
    try:
        return acb(_hypergeometric(above, list(numbers)))
    except ArithmeticError:
        return NAN


def _hypergeometric(above: int, numbers: list[Any]) -> Any:
    return balls.call("hyper", [numbers[:above], numbers[above:-1], numbers[-1]])


def _whole_power(base: acb, n: int) -> acb:
    # The reciprocal first: a power of a wide ball soon holds 0.
    return base**n if n >= 0 else (1 / base) ** -n


def _power(analytic: bool, base: acb, exponent: acb) -> acb:
    if not analytic and base.contains(0) and exponent.imag == 0 and exponent.real > 0:
        size = arb(0, (abs(base).upper() ** exponent.real).upper())
        return acb(size, size)
    return base.pow(exponent, analytic=analytic)


def _kinked(method: Callable[..., acb], analytic: bool, first: acb, *others: acb) -> acb:
    """Each piece of a real function, continued off the real line."""
    if not all(y.imag.contains(0) for y in (first, *others)):
        return NAN
    if not others:
        return method(first, analytic=analytic)
    return functools.reduce(lambda a, b: method(a, b, analytic=analytic), others, first)


def _special(kind: type, analytic: bool, *arguments: acb) -> acb:
    is_entire = kind in (sympy.besseli, sympy.besselj) and arguments[0].real.is_integer()
    if (
        analytic
        and not is_entire
        and kind in _OFF_THE_CUT
        and not _OFF_THE_CUT[kind](arguments[-1])
    ):
        return NAN
    *others, y = arguments
    if kind is sympy.besseli and y.rad() > _WIDE:
        return steep.bessel_i_bound(others[0], y)
    try:
        if analytic and kind in _SLOPES and y.rad() > _WIDE:
            at_middle = acb(balls.call(kind.__name__, [*others, y.mid()]))
            return at_middle + (y - y.mid()) * _SLOPES[kind](*arguments)
        return acb(balls.call(kind.__name__, list(arguments)))
    except ArithmeticError:
        return NAN


def _piecewise(
    expression: sympy.Piecewise, variable: sympy.Symbol, values: Mapping[str, Any]
) -> Function:
    pieces = [
        (compile_function(piece, variable, values), _margin(test, variable, values))
        for piece, test in expression.args
    ]

    def function(point: acb, analytic: bool) -> acb:
        possible = []
        for piece, margin in pieces:
            gap = margin(point, analytic).real
            if not gap < 0:
                possible.append(piece(point, analytic))
            if gap > 0:
                return functools.reduce(acb.union, possible)
            if analytic and possible:
                break
        return NAN

    return function


def margin_of(test: sympy.Basic) -> sympy.Expr:
    """Something that is positive where a test holds, and negative where it fails."""
    if test is sympy.true:
        return sympy.S.One
    if isinstance(test, sympy.And | sympy.Or):
        pick = sympy.Min if isinstance(test, sympy.And) else sympy.Max
        return pick(*map(margin_of, test.args), evaluate=False)
    if isinstance(test, sympy.Eq | sympy.Ne):
        gap = sympy.Abs(test.lhs - test.rhs, evaluate=False)
        return gap if isinstance(test, sympy.Ne) else -gap
    if not test.is_Relational:
        raise NoBoundError
    return test.gts - test.lts


def _margin(test: sympy.Basic, variable: sympy.Symbol, values: Mapping[str, Any]) -> Function:
    return compile_function(margin_of(test), variable, values)
