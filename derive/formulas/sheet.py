"""Everything that is derived for one family, gathered as a record for printing."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import sympy

from lmomforge.core.arguments import Trim
from lmomforge.core.existence import Growth, why_no_lmoments
from lmomforge.core.quantities import CONVENTIONAL, MAX_POWER, Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas.cdf import cdf_and_pdf
from lmomforge.derive.formulas.integrands import is_odd, pieces, reduced_quantile, sign_cases
from lmomforge.derive.formulas.inverse import inverse, linear_map
from lmomforge.derive.formulas.moments import formula, validity
from lmomforge.derive.rules.densities import steps as density_steps
from lmomforge.derive.rules.named import NamedIntegral, is_closed
from lmomforge.derive.rules.weights import lmoment_weight
from lmomforge.derive.tails.conditions import condition, undecided
from lmomforge.derive.tails.growth import Tail, tails
from lmomforge.errors import NoMomentError

SECTIONS = ("lmoments", "pwms", "moments", "functions", "inverse")


@dataclass(frozen=True)
class Entry:
    """One formula, with the condition under which it holds."""

    name: str
    formula: sympy.Expr
    condition: sympy.Basic = sympy.true


@dataclass(frozen=True)
class Section:
    """Formulas of one kind."""

    title: str
    entries: list[Entry]
    note: str = ""
    abbreviations: dict[sympy.Symbol, sympy.Expr] = field(default_factory=dict)


@dataclass(frozen=True)
class Sheet:
    """The derived formulas of a family, at loc 0 and scale 1."""

    family: Family
    order: int
    trim: Trim
    sections: dict[str, Section]

    @property
    def formulas(self) -> list[sympy.Expr]:
        """Every expression on the sheet."""
        return [
            expression
            for section in self.sections.values()
            for expression in (
                *(e.formula for e in section.entries),
                *section.abbreviations.values(),
            )
        ]

    @property
    def integrals(self) -> list[NamedIntegral]:
        """One generic instance of each named integral that the sheet uses."""
        kinds = {type(named) for f in self.formulas for named in f.atoms(NamedIntegral)}
        return [kind(*sympy.symbols(kind.variables, seq=True)) for kind in sorted(kinds, key=str)]

    @property
    def not_closed(self) -> list[str]:
        """The formulas that end in an integral with no closed form."""
        entries = (entry for section in self.sections.values() for entry in section.entries)
        return [entry.name for entry in entries if not is_closed(entry.formula)]


def derive_sheet(family: Family, order: int, trim: Trim, only: tuple[str, ...] = SECTIONS) -> Sheet:
    """Derive the sections named in `only`."""
    if condition(family, trim) is sympy.false and {"lmoments", "inverse"} & set(only):
        reason = why_no_lmoments(family.name, _fixed_growths(family), trim)
        raise NoMomentError(reason or f"No member of {family.name} has L-moments at trim {trim}.")
    builders = {
        "lmoments": _lmoments,
        "pwms": _pwms,
        "moments": _moments,
        "functions": _functions,
        "inverse": _inverse,
    }
    sections = {name: builders[name](family, order, trim) for name in SECTIONS if name in only}
    return Sheet(family, order, trim, sections)


def steps(family: Family, order: int, trim: Trim) -> list[str]:
    """The substitutions and rules behind the L-moments, in order."""
    lines = ["lambda_r is the integral over u in (0, 1) of Q times a weight w_r:"]
    if family.density:
        lines = ["lambda_r is the integral of x times the pdf times a weight w_r, at u = cdf(x):"]
    for r in range(1, order + 1):
        lines.append(f"  w_{r} = {sympy.factor(lmoment_weight(r, trim).as_expr())}")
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


def _tail_step(tail: Tail, trim: Trim) -> str:
    side, growth, (absent, log_power) = tail
    where = "" if absent is sympy.false else f"Where {_in_words(sympy.Not(absent).to_nnf())}, "
    power = f"of {('1/u', '1/(1 - u)')[side]}"
    if growth is sympy.nan:
        return f"{where}Q grows as a power {power} that cannot be told."
    line = f"{where}Q grows as the power {growth} {power}, which must be below {1 + trim[side]}"
    if not tail.has_logarithm:
        return f"{line}."
    if log_power is sympy.nan:
        return f"{line}. If it is equal, existence is undecided."
    return f"{line}, or equal to it if the power of the logarithm, {log_power}, is below -1."


def _in_words(test: sympy.Basic) -> str:
    if isinstance(test, sympy.And | sympy.Or):
        return f"({f' {type(test).__name__.lower()} '.join(map(_in_words, test.args))})"
    return f"{test.lhs} {test.rel_op.replace('==', '=')} {test.rhs}"


def _fixed_growths(family: Family) -> list[Growth]:
    """The growths that no parameter moves."""
    return [
        Growth(tail.side, str(tail.growth), float(tail.growth), float(tail.term.log_power))
        for tail in tails(family)
        if tail.effective.is_number and tail.term.log_power.is_number
    ]


def _undecided_note(family: Family, trim: Trim, powers: Iterable[int]) -> str:
    where = sympy.Or(*(undecided(family, trim, power) for power in powers))
    if where is sympy.false:
        return ""
    members = "" if where is sympy.true else f" where {_in_words(where)}"
    return f"Whether all of these exist is undecided{members}."


def _entries(family: Family, quantities: list[Quantity], trim: Trim = (0, 0)) -> list[Entry]:
    return [
        Entry(str(quantity), formula(family, quantity, trim), holds)
        for quantity in quantities
        if (holds := condition(family, trim, quantity.power)) is not sympy.false
    ]


def _lmoments(family: Family, order: int, trim: Trim) -> Section:
    quantities = [Quantity("lambda", r) for r in range(1, order + 1)]
    quantities += [Quantity("tau", r) for r in range(3, order + 1)]
    title = "L-moments" if trim == (0, 0) else f"TL-moments, trim {trim}"
    exists = sympy.And.make_args(condition(family, trim))
    real = (part for _, case in sign_cases(family) for part in sympy.And.make_args(validity(case)))
    narrower = sorted({str(part) for part in real if not any(_implies(e, part) for e in exists)})
    note = f"These forms also need {' and '.join(narrower)}; `reference` does not."
    notes = f"{note if narrower else ''} {_undecided_note(family, trim, [1])}"
    return Section(title, _entries(family, quantities, trim), notes.strip())


def _implies(known: sympy.Basic, wanted: sympy.Basic) -> bool:
    if not (known.is_Relational and wanted.is_Relational):
        return wanted is sympy.true
    return bool((wanted.gts - wanted.lts - (known.gts - known.lts)).is_nonnegative)


def _pwms(family: Family, order: int, _: Trim) -> Section:
    entries = _entries(family, [Quantity("beta", r) for r in range(order)])
    doubt = _undecided_note(family, (0, 0), [1])
    note = doubt or "None exists: the tails are too heavy."
    if entries:
        note = f"beta_r = E[X F(X)^r]. {doubt}".strip()
    return Section("Probability-weighted moments", entries, note)


def _moments(family: Family, order: int, _: Trim) -> Section:
    quantities = [Quantity("mu", n) for n in range(1, min(order, MAX_POWER) + 1)]
    quantities += [Quantity.named(name) for name, power in CONVENTIONAL.items() if power <= order]
    entries = _entries(family, quantities)
    doubt = _undecided_note(family, (0, 0), {quantity.power for quantity in quantities})
    note = doubt or "None exists."
    if entries:
        note = f"mu_n = E[X^n]; the kurtosis is the excess. {doubt}".strip()
    return Section("Conventional moments", entries, note)


def _functions(family: Family, _order: int, _: Trim) -> Section:
    title = "Distribution functions"
    if family.density and not cdf_and_pdf(family):
        return Section(title, [], "No closed form was found for the cdf.")
    if not (found := cdf_and_pdf(family)):
        note = f"No closed form: at x = Q, the cdf is that of {family.variable}, and the pdf its"
        return Section(title, [], f"{note} density over the slope of Q.")
    entries = [Entry("cdf", found[0]), Entry("pdf", found[1])]
    if family.density:
        return Section(title, entries, "For x inside the support.")
    return Section(title, entries, "For x inside the range of Q, when Q is increasing.")


def _inverse(family: Family, order: int, trim: Trim) -> Section:
    title = "Parameters from L-moments"
    if not (found := inverse(family, order, trim)):
        return Section(title, [], "No closed form was found. `solve` finds them.")
    entries = [Entry(name, expression) for name, expression in found.parameters.items()]
    note = found.note
    if found.constants and linear_map(family, 1, trim):
        note += " a23, say, is the coefficient of the third parameter in lambda2."
    return Section(title, entries, note, found.constants)
