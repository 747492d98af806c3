"""Moments rewritten for doubles: gammas go through logarithms, and differences through expm1."""

import itertools
from collections import defaultdict

import sympy
from sympy.core.function import Application

from lmomforge.core.arguments import Trim
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas.integrands import sign_cases
from lmomforge.derive.formulas.moments import formula, from_integrals, is_compact, is_joined, terms
from lmomforge.derive.formulas.printing import text
from lmomforge.derive.formulas.tidy import Terms, arranged, by_special_function, is_arithmetic
from lmomforge.derive.numeric.rounding import Program
from lmomforge.derive.numeric.routine import Routine
from lmomforge.derive.rules.named import OwenT, Unreduced
from lmomforge.derive.syntax.functions import Is, having
from lmomforge.derive.tails.symbols import expm1, gamma_sign, lgamma_step

Cases = list[tuple[sympy.Basic, Family]]

ORDER = 6
_UNIT_OF_ONE = "Yield 0, the logarithm of the unit, then"
_LONGEST_COMMENT, _LONGEST_HEADING = 280, 140
_MOST_NODES = 400
_IN_DOUBLES = (*having(Is.IN_MOMENTS), OwenT)


def lmoments_routine(family: Family, trim: Trim) -> Routine | None:
    """The logarithm of a unit, then each L-moment in that unit, for as long as they are closed."""
    quantities = [Quantity("lambda", r) for r in range(1, ORDER + 1)]
    cases = _signed_cases(family)
    quantities = list(itertools.takewhile(lambda q: _is_worth_code(cases, q, trim), quantities))
    if len(quantities) < 2:
        return None
    columns, units = [], []
    for _, case in cases:
        rows = [terms(case, quantity, trim) for quantity in quantities]
        products = [_split(special)[0] for row in rows for special in row]
        units.append(unit := products[0] if products and 1 not in products else sympy.S.One)
        columns.append([_in_unit(row, unit, case, near_limits=True) for row in rows])
    program = Program(family.symbols)
    if set(units) == {1}:
        program.output(sympy.S.Zero, "")
        summary = f"{_UNIT_OF_ONE} lambda1, lambda2, ... at trim {trim}."
    else:
        notes = [f"log_unit = log({text(unit)})" for unit in units]
        program.output(*_chosen(program, "log_unit", cases, list(map(_logarithm, units)), notes))
        summary = (
            "Yield the logarithm of a unit, then lambda1, lambda2, ... in that unit,"
            f" at trim {trim}."
        )
    for quantity, *forms in zip(quantities, *columns, strict=True):
        notes = [_textbook(quantity, formula(case, quantity, trim)) for _, case in cases]
        program.output(*_chosen(program, str(quantity), cases, forms, notes))
    return Routine(f"lmoments_{trim[0]}_{trim[1]}", family.symbols, summary, program.lines)


def moments_routine(family: Family) -> Routine | None:
    """The mean and the central moments to the fourth."""
    cases, mus = _signed_cases(family), [Quantity("mu", n) for n in range(1, 5)]
    if not all(_is_worth_code(cases, mu) for mu in mus):
        return None
    program = Program(family.symbols)
    program.output(sympy.S.Zero, "")
    raw = {}
    compact = set(terms(family, mus[-1])) <= {1} and is_compact(family)
    for mu in mus:
        quantity = Quantity("central", mu.order) if mu.order > 1 else Quantity("mean", 1)
        if compact:
            form = formula(family, quantity)
            program.output(form, _textbook(quantity, form))
            continue
        forms = [_in_unit(terms(case, mu), sympy.S.One, case) for _, case in cases]
        form, _ = _chosen(program, str(mu), cases, forms, [str(mu) for _ in cases])
        raw[mu] = program.assign(str(mu), form)
        program.output(from_integrals(quantity, raw.__getitem__, sympy.sqrt), str(quantity))
    summary = f"{_UNIT_OF_ONE} the mean and the central moments to the fourth."
    return Routine("moments", family.symbols, summary, program.lines)


def _signed_cases(family: Family) -> Cases:
    """At 0 itself both signs give NaN, which leaves that member to quadrature."""
    return sign_cases(family)[:2]


def _chosen(
    program: Program, name: str, cases: Cases, forms: list[sympy.Expr], notes: list[str]
) -> tuple[sympy.Expr, str]:
    """The value and the comment of a result that has a form and a note in each case."""
    if len(set(forms)) == 1:
        return forms[0], notes[0]
    headings = [
        f"Where {test}, {note}"
        if name != note and len(note) <= _LONGEST_HEADING
        else f"Where {test}"
        for (test, _), note in zip(cases, notes, strict=True)
    ]
    return program.by_sign(name, cases[0][0], forms, headings), name


def _is_worth_code(cases: Cases, quantity: Quantity, trim: Trim = (0, 0)) -> bool:
    """A density's formula may grow so long that quadrature is quicker, and loses fewer digits."""
    for _, case in cases:
        row = terms(case, quantity, trim)
        nodes = sum(1 for _ in sympy.preorder_traversal(sympy.Tuple(*row, *row.values())))
        if not _is_usable(row) or (is_joined(case) and nodes > _MOST_NODES):
            return False
    return True


def _is_usable(row: Terms) -> bool:
    """Whether doubles have every function in a closed form."""
    calls = (call for special in row for call in special.atoms(Application))
    constants = (call for c in row.values() for call in c.atoms(Unreduced, sympy.hyper))
    return all(isinstance(call, _IN_DOUBLES) for call in calls) and not any(constants)


def _textbook(quantity: Quantity, form: sympy.Expr) -> str:
    """The formula as a comment, unless the code is that very formula, or it is too long to read."""
    printed = f"{quantity} = {text(form)}"
    return str(quantity) if is_arithmetic(form) or len(printed) > _LONGEST_COMMENT else printed


def _in_unit(row: Terms, unit: sympy.Expr, family: Family, near_limits: bool = False) -> sympy.Expr:
    # Near a limit the products agree to many digits, with each other or with a constant that
    # a parameter divides. Their ones then cancel here, exactly.
    poles = (p for c in row.values() for p in sympy.Mul.make_args(sympy.denom(c)) if p.is_Symbol)
    cancels = unit != 1 or (near_limits and len(row) > 1 and any(not p.is_nonzero for p in poles))
    parts = []
    for special, coefficient in row.items():
        product, rest = _split(special)
        exponent = _gathered(_logarithm(product, unit == 1) - _logarithm(unit))
        ratio = 1 + expm1(exponent) if cancels and exponent != 0 else sympy.exp(exponent)
        parts.append(coefficient * rest * _sign(product, unit == 1) * ratio)
    return arranged(by_special_function(parts, is_joined(family)))


def _gathered(exponent: sympy.Expr) -> sympy.Expr:
    """Multiplied out, so that terms cancel, and with k log(3) - k log(2) as k log(3/2)."""
    constants = defaultdict(list)
    for term in sympy.Add.make_args(sympy.expand_mul(exponent)):
        constant, rest = term.as_independent(*term.free_symbols, as_Add=False)
        constants[rest].append(constant)
    return sympy.Add(
        *(
            rest * (sympy.logcombine(sympy.Add(*parts)) if len(parts) > 1 else parts[0])
            for rest, parts in constants.items()
        )
    )


def _split(special: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Part the gammas and exponentials, which may overflow, from the other factors."""
    large, rest = sympy.sift(
        sympy.Mul.make_args(special),
        lambda factor: (
            isinstance(factor.as_base_exp()[0], sympy.gamma)
            or not factor.as_base_exp()[1].is_number
        ),
        binary=True,
    )
    return sympy.Mul(*large), sympy.Mul(*rest)


def _paired(product: sympy.Expr) -> tuple[list[tuple[sympy.Expr, sympy.Expr]], Terms]:
    """Ratios gamma(x + s)/gamma(x) as (x, s), and the powers of the gammas that are left."""
    powers = {
        base.args[0]: power
        for base, power in product.as_powers_dict().items()
        if isinstance(base, sympy.gamma)
    }
    pairs = []
    for below in sorted(powers, key=sympy.default_sort_key):
        while powers[below] < 0 and (tops := [top for top in powers if powers[top] > 0]):
            top = min(tops, key=lambda top: (len((top - below).free_symbols), str(top)))
            pairs.append((below, top - below))
            powers[top] -= 1
            powers[below] += 1
    return pairs, {argument: power for argument, power in powers.items() if power}


def _logarithm(product: sympy.Expr, relative: bool = False) -> sympy.Expr:
    """If `relative`, gamma(1 + s) keeps its digits relative to s."""
    pairs, lone = _paired(product)
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(product))

    def log_gamma(y: sympy.Expr) -> sympy.Expr:
        return lgamma_step(1, y - 1) if relative and _is_near_one(y) else sympy.loggamma(y)

    return sympy.Add(
        *(lgamma_step(x, s) + s * _log(x) for x, s in pairs),
        *(power * log_gamma(argument) for argument, power in lone.items()),
        *(n * _log(root) for root, n in powers if not n.is_number),
    )


def _is_near_one(y: sympy.Expr) -> bool:
    return bool(y.as_coeff_Add()[0] == 1 and not (y - 1).is_nonzero)


def _log(product: sympy.Expr) -> sympy.Expr:
    """One spelling for each logarithm, so that log(-1/h) cancels against log(-h)."""
    total, rest = sympy.S.Zero, product
    for factor in sympy.Mul.make_args(product):
        root, power = factor.as_base_exp()
        if power.is_Integer and root.is_Symbol and (root.is_negative or power.is_even):
            total += power * sympy.log(abs(root))
            rest *= (-1) ** power / factor
    return total + sympy.expand_log(sympy.log(rest))


def _sign(product: sympy.Expr, relative: bool) -> sympy.Expr:
    """A gamma that goes through lgamma_step needs no sign: that is NaN below 0."""
    odd = (y for y, n in _paired(product)[1].items() if n % 2 and not y.is_positive)
    return sympy.Mul(*(gamma_sign(y) for y in odd if not (relative and _is_near_one(y))))
