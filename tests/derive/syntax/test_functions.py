"""Each entry of the table of functions is held against SymPy's value of that function."""

import subprocess

import flint
import mpmath
import numpy as np
import pytest
import sympy
from scipy import special

from lmomforge.derive.emit import numpy_printer, targets
from lmomforge.derive.emit.scalar_printer import EVERYWHERE
from lmomforge.derive.syntax.functions import FUNCTIONS, Is, having, spelled_in
from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.latex import parse_latex
from lmomforge.derive.syntax.special import hypergeometric
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.reference import doubles

R = sympy.Rational
y = sympy.Symbol("y", real=True)
POINTS = (R(-7, 4), R(-1, 4), R(3, 8), R(9, 4))
LEVELLED = ("erfinv", "gammaincinv", "betaincinv", "betainc_regularized")
OF_NUMBERS = [name for name in FUNCTIONS if name != "hyper"]


def values(name):
    """Arguments at which a function is real, each with its value there."""
    function, found = FUNCTIONS[name], {}
    for arity in (2,) if name == "polygamma" else function.arities:  # The parser adds the order.
        for last in POINTS if arity == 1 else POINTS[2:]:
            arguments = (*(R(2), R(5, 4), R(1, 8))[: arity - 1], last)
            if name == "LambertW" and arity == 2:
                arguments = (-1 / (4 + last), R(-1))
            if name in LEVELLED and abs(last) > 1:
                continue
            if (value := function.build(*arguments).evalf(30)).is_real:
                found[arguments] = value
    assert found
    return found


@pytest.mark.parametrize("name", OF_NUMBERS)
def test_arb_doubles_and_numpy_agree_with_sympy(name):
    function = FUNCTIONS[name]
    for arguments, value in values(name).items():
        with flint.ctx.workprec(120):
            ball = balls.real(balls.call(name, list(map(balls.number, arguments))))
            assert abs(R(balls.to_fraction(ball)) - value) < 1e-25
        expected = pytest.approx(float(value), rel=1e-13)
        assert doubles.FUNCTIONS[name](*map(float, arguments)) == expected
        if function.numpy:
            call = sympy.Function(function.build.__name__)(*arguments)
            code = numpy_printer.expression(call).replace("\N{NO-BREAK SPACE}", " ")
            assert eval(code, {"np": np, "special": special}) == expected  # noqa: S307


PROGRAMS = {
    "c": (
        "gcc",
        "main.c",
        "#include <math.h>\n#include <stdio.h>\nint main(void) {{\n{}\n}}\n",
        'printf("%.17g\\n", {});',
    ),
    "r": ("Rscript", "main.R", "{}\n", 'cat(sprintf("%.17g\\n", {}))'),
    "fortran": (
        "gfortran",
        "main.f90",
        "integer, parameter :: dp = kind(1d0)\n{}\nend\n",
        "print *, {}",
    ),
}


@pytest.mark.parametrize("target", PROGRAMS)
def test_each_language_agrees_with_sympy(target, tool, tmp_path):
    program, file, whole, line = PROGRAMS[target]
    printer, natives = targets.language_named(target)(), EVERYWHERE | spelled_in(target)
    expected = {
        printer.call(function.build.__name__, [a.evalf() for a in arguments]): float(value)
        for name, function in FUNCTIONS.items()
        if function.build.__name__ in natives
        for arguments, value in values(name).items()
    }
    (tmp_path / file).write_text(whole.format("\n".join(map(line.format, expected))))
    command = [tool(program), file]
    if target != "r":
        subprocess.run([*command, "-o", "main", "-lm"], cwd=tmp_path, check=True)
        command = [tmp_path / "main"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True).split()
    found = dict(zip(expected, map(float, printed), strict=True))
    assert found == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("function", having(Is.IN_FAMILY | Is.OF_PARAMETERS))
def test_what_a_family_may_use_can_be_generated(function):
    assert "(y)" in numpy_printer.expression(function(y))
    for target in PROGRAMS:
        assert "(y)" in targets.language_named(target)().expression(function(y))


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if FUNCTIONS[name].inverse])
def test_an_inverse_undoes_its_function(name):
    function = FUNCTIONS[name]
    value = function.build(R(3, 8)).evalf(30)
    assert abs(function.inverse(value) - R(3, 8)) < 1e-25


@pytest.mark.parametrize("function", having(Is.BOUNDED | Is.CONFINED | Is.INCREASING))
def test_the_traits_that_tails_rest_on_are_true(function):
    grid = sorted(sign * R(3, 4) * R(2) ** n for n in range(-3, 7) for sign in (1, -1))
    reals = [value for point in grid if (value := function(point).evalf(20)).is_real]
    if function in having(Is.INCREASING):
        assert reals == sorted(reals) and reals[0] < reals[-1]
    if function in having(Is.BOUNDED | Is.CONFINED):
        assert max(map(abs, reals)) < 4
        assert (len(reals) == len(grid)) == (function in having(Is.BOUNDED))
        assert function(0) != 0 or function(y).diff(y).subs(y, 0) != 0


@pytest.mark.parametrize("name", OF_NUMBERS)
def test_every_spelling_is_read_as_its_own_function(name):
    function = FUNCTIONS[name]
    arguments = ", ".join(["0"] * max(function.arities))
    for spelling in (name, *function.aliases):
        assert parse(f"{spelling}({arguments})").text == name
    if function.letter:
        assert parse_latex(f"{function.letter}({arguments})", ["y"], {}).text == name


@pytest.mark.parametrize("name", ["sin", "cos", "tan", "sinh", "cosh", "tanh", "erf"])
def test_latex_reads_the_power_minus_one_as_the_inverse(name):
    inverse = FUNCTIONS[parse_latex(rf"\{name}^{{-1}}(y)", ["y"], {}).text]
    assert abs(inverse.build(FUNCTIONS[name].build(R(3, 8)).evalf(30)) - R(3, 8)) < 1e-25


@pytest.mark.parametrize("y", [-1, -3, -40])
def test_a_3f2_beyond_its_disc(y):
    with flint.ctx.workprec(150), mpmath.workdps(50):
        ball = hypergeometric([1, 1, flint.fmpq(5, 2)], [2, flint.fmpq(19, 4)], flint.fmpq(y))
        truth = mpmath.hyper([1, 1, 2.5], [2, 4.75], y).real
        assert ball.rad() < 1e-40 and ball.contains(flint.arb(str(truth)))
        assert not hypergeometric([3, 3, 3], [2, 2], flint.fmpq(y)).is_finite()
