"""A sheet as a paper would print it: each formula short, and what repeats defined below it."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import sympy

from lmomforge.core.quantities import Quantity
from lmomforge.derive.formulas import general, moments
from lmomforge.derive.formulas.integrands import sign_cases
from lmomforge.derive.formulas.naming import (
    Glossary,
    in_families,
    is_abbreviated,
    replaced,
    with_repeats_named,
)
from lmomforge.derive.formulas.patterns import size
from lmomforge.derive.formulas.printers import Numbered, text
from lmomforge.derive.formulas.sheet import Entry, Section, Sheet
from lmomforge.derive.formulas.tidy import arranged, tidy, without_leading_minus

_SLACK = 4
"""By how many names and numbers a formula may grow, so as to stand without another."""
_MOST_MULTIPLIED = 40
"""The size of the moments beyond which central ones are not multiplied out."""
_MOST_REPEATED = 18
"""The size beyond which a ratio does not repeat its numerator."""
_PLAIN = 10
"""The size up to which a conventional moment needs no abbreviation."""

Forms = dict[str, sympy.Expr]


def abridged(sheet: Sheet, glossary: Glossary, symbol: Callable[[Entry], sympy.Expr]) -> Sheet:
    """The same formulas in fewer words. `symbol` gives the name by which one refers to another."""
    kinds = ("beta",) if sheet.letters else ("lambda", "beta")
    short = _integrals(sheet, kinds, glossary) | _integrals(sheet, ("mu",), glossary)
    sections = {}
    for key, section in sheet.sections.items():
        entries = section.entries
        symbols = {entry.name: symbol(entry) for entry in entries}
        forms = {entry.name: entry.formula for entry in entries}
        ratios = {n: forms.pop(n) for n in list(forms) if key == "lmoments" and n.startswith("tau")}
        if key == "moments":
            forms = _with_central(forms, short, symbols)
        elif key in ("lmoments", "pwms"):
            forms = {n: _as_a_sum(sheet, n, short.get(n, form)) for n, form in forms.items()}
        forms = {name: _signs_inside(form) for name, form in forms.items()}
        forms = dict(zip(forms, with_repeats_named(list(forms.values()), glossary), strict=True))
        forms |= {name: _ratio(name, whole, forms, symbols) for name, whole in ratios.items()}
        entries = [replace(entry, formula=forms[entry.name]) for entry in entries]
        names = section.abbreviations | glossary.used_by(forms.values())
        sections[key] = Section(section.title, entries, section.note, names)
    return replace(sheet, sections=sections)


def _integrals(sheet: Sheet, kinds: tuple[str, ...], glossary: Glossary) -> Forms:
    """The sheet's quantities of these kinds, in the families of terms that they share."""
    keys = [key for key in ("lmoments", "pwms", "moments") if key in sheet.sections]
    names = (entry.name for key in keys for entry in sheet.sections[key].entries)
    quantities = [Quantity.named(name) for name in names if name.rstrip("0123456789") in kinds]
    sums = {}
    for test, case in sign_cases(sheet.family):
        own = {s: g for s in case.symbols for g in sheet.family.symbols if g.name == s.name}
        each = (
            moments.terms(case, q, sheet.trim if q.kind == "lambda" else (0, 0)) for q in quantities
        )
        sums[test] = [
            {replaced(t, own): replaced(c, own) for t, c in terms.items()} for terms in each
        ]
    named = in_families(sums, glossary)
    return {
        str(quantity): sympy.Piecewise(
            *((arranged(found[n]), test) for test, found in named.items())
        )
        for n, quantity in enumerate(quantities)
        if any(named[test][n] != sums[test][n] for test in sums)
    }


def _as_a_sum(sheet: Sheet, name: str, form: sympy.Expr) -> sympy.Expr:
    """A lambda or a beta of many terms as one sum over an index, if that has fewer characters."""
    if size(form) <= _MOST_REPEATED or sheet.letters:
        return form
    quantity = Quantity.named(name)
    try:
        if quantity.kind == "beta":
            found = general.pwm(sheet.family, quantity.order).formula
        else:
            found = general.lmoment(sheet.family, quantity.order, sheet.trim).formula
    except general.NoGeneralFormula:
        return form
    return found if found.has(sympy.Sum) and len(text(found)) < len(text(form)) else form


def _signs_inside(formula: sympy.Expr) -> sympy.Expr:
    """The minus of an alternating sum goes into its power of -1."""
    changes = {}
    for term in formula.atoms(sympy.Mul) if formula.has(sympy.Sum) else ():
        sums = [factor for factor in term.args if isinstance(factor, sympy.Sum)]
        if len(sums) == 1 and term.as_coeff_Mul()[0] < 0:
            for sign in sympy.Mul.make_args(sums[0].function):
                if sign.is_Pow and sign.base == -1 and len(sign.free_symbols) > 1:
                    summand = sums[0].function.xreplace({sign: sympy.Pow(-1, sign.exp - 1)})
                    changes[term] = -term / sums[0] * sympy.Sum(summand, *sums[0].limits)
    return replaced(formula, changes)


def _ratio(name: str, whole: sympy.Expr, lambdas: Forms, symbols: Forms) -> sympy.Expr:
    """A ratio is spelled out if it is in abbreviations alone, or if lambda2 adds little to it."""
    numerator = name.replace("tau", "lambda")
    above, below = lambdas[numerator], lambdas["lambda2"]
    spelled = min(whole, without_leading_minus(above / below), key=size)
    allowed = (
        max(_SLACK, size(below) - 2 * _SLACK)
        if size(spelled) <= _MOST_REPEATED
        else -size(below) / 2
    )
    if (
        is_abbreviated(spelled)
        or not spelled.free_symbols
        or size(spelled) <= size(above) + allowed
    ):
        return spelled
    return symbols[numerator] / symbols["lambda2"]


def _with_central(whole: Forms, short: Forms, symbols: Forms) -> Forms:
    """The mean, variance, sd, skew and kurtosis: spelled out if that is short, or by the mus."""
    if all(size(form) <= _PLAIN for name, form in whole.items() if name.startswith("mu")):
        short = {}
    forms = {name: short.get(name, form) for name, form in whole.items()}
    mus = {name: form for name, form in forms.items() if name.startswith("mu")}
    by_name = {n: form if form.is_number else Numbered(symbols[n].name) for n, form in mus.items()}
    for name in [name for name in forms if name not in mus]:
        quantity, spelled = Quantity.named(name), whole[name]
        if any(mu in short for mu in mus) and (found := _multiplied_out(quantity, mus)):
            spelled = min(spelled, found, key=size)
        if (
            name == "kurtosis"
            and size(spelled) <= _MOST_MULTIPLIED
            and spelled.is_rational_function()
        ):
            spelled = min(spelled, sympy.factor(spelled), key=size)
        known = (
            by_name if name in ("mean", "variance") else by_name | {"central2": symbols["variance"]}
        )
        referring = _from_mus(quantity, known, lambda central: central)
        forms[name] = spelled if size(spelled) <= 1.5 * size(referring) + 2 * _SLACK else referring
    return forms


def _multiplied_out(quantity: Quantity, mus: Forms) -> sympy.Expr | None:
    needed = [mus[f"mu{n}"] for n in range(1, quantity.power + 1)]
    if sum(map(size, needed)) > _MOST_MULTIPLIED or any(mu.has(sympy.Piecewise) for mu in needed):
        return None
    return _from_mus(quantity, mus, tidy)


def _from_mus(
    quantity: Quantity, mus: Mapping[str, sympy.Expr], collect: Callable[[sympy.Expr], sympy.Expr]
) -> sympy.Expr:
    def part(inner: Quantity) -> sympy.Expr:
        if (name := f"{inner.kind}{inner.order}") in mus:
            return mus[name]
        return collect(moments.from_integrals(inner, part, sympy.sqrt))

    found = moments.from_integrals(quantity, part, _root)
    for modulus in found.atoms(sympy.Abs):
        (signed,) = modulus.args
        for quotient in (modulus / signed, signed / modulus):
            if set(sympy.Mul.make_args(quotient)) <= set(found.args):
                found *= sympy.sign(signed) / quotient
    return without_leading_minus(found)


def _root(square: sympy.Expr) -> sympy.Expr:
    """The square root, with the even powers of parameters taken out."""
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(square))
    even = [(base, n) for base, n in powers if base.is_Symbol and base.is_real and n.is_even]
    inside = square / sympy.Mul(*(base**n for base, n in even))
    return sympy.Mul(*(abs(base) ** (n / 2) for base, n in even)) * sympy.sqrt(inside)
