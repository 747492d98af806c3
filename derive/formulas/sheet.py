"""Everything that is derived for one family, gathered as a record for printing."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import sympy

from lmomforge.core.arguments import Trim, is_whole
from lmomforge.core.existence import Growth, why_no_lmoments
from lmomforge.core.quantities import CONVENTIONAL, MAX_POWER, Quantity
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas import general, letters, properties
from lmomforge.derive.formulas.by_integrals import by_integrals
from lmomforge.derive.formulas.cdf import cdf_and_pdf
from lmomforge.derive.formulas.covariance import covariance_formulas
from lmomforge.derive.formulas.integrands import sign_cases
from lmomforge.derive.formulas.inverse import inverse, linear_map
from lmomforge.derive.formulas.letters import AnyOrder
from lmomforge.derive.formulas.moments import formula, validity
from lmomforge.derive.formulas.patterns import size
from lmomforge.derive.formulas.reduced import implies, reduced
from lmomforge.derive.formulas.steps import in_words, steps
from lmomforge.derive.formulas.tidy import with_gammas_cancelled, without_leading_minus
from lmomforge.derive.rules.named import NamedIntegral, Unreduced, is_closed
from lmomforge.derive.tails.conditions import AnyTrim, condition, undecided
from lmomforge.derive.tails.growth import tails
from lmomforge.errors import Error, NoMomentError, unknown

__all__ = ["SECTIONS", "Entry", "Section", "Sheet", "derive_sheet", "steps"]

SECTIONS = ("lmoments", "pwms", "moments", "functions", "inverse")
"""Those of a sheet in numbers, unless others are asked for."""
_FOR_EVERY_ORDER = ("lmoments", "pwms", "order_statistics")
_USUAL_ORDER = 4
"""The order of a section that has no form in letters."""


@dataclass(frozen=True)
class Entry:
    """One formula, with the condition under which it holds."""

    name: str
    formula: sympy.Expr
    condition: sympy.Basic = sympy.true
    source: general.General | None = None
    """What a formula in letters came from."""


@dataclass(frozen=True)
class Section:
    """Formulas of one kind."""

    title: str
    entries: list[Entry]
    note: str = ""
    abbreviations: dict[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    needs: sympy.Basic = sympy.true
    """What these forms need beyond the existence of the moments."""

    def holds(self, entry: Entry) -> sympy.Basic:
        """All that one of its formulas needs."""
        return reduced(entry.condition & self.needs)

    def whole(self) -> dict[str, sympy.Expr]:
        """Each formula standing alone. One in letters gets branches for its removable poles."""
        return {
            e.name: e.source.everywhere if e.source else e.formula.xreplace(self.abbreviations)
            for e in self.entries
        }


@dataclass(frozen=True)
class Sheet:
    """The derived formulas of a family, at loc 0 and scale 1."""

    family: Family
    order: AnyOrder
    trim: AnyTrim
    sections: dict[str, Section]

    @property
    def letters(self) -> list[str]:
        """Those that stand for the order and the trim."""
        asked = (self.order, *self.trim)
        return list(dict.fromkeys(x.name for x in asked if isinstance(x, sympy.Symbol)))

    @property
    def whole_letters(self) -> list[str]:
        """Those of the trim that must be whole numbers."""
        entries = self.sections["lmoments"].entries if "lmoments" in self.sections else []
        return _whole_letters(entries)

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


def derive_sheet(family: Family, order: Any, trim: Any, only: Iterable[str] = ()) -> Sheet:
    """Derive the sections named in `only`, or the usual ones. Order and trim may be letters."""
    order, trim = letters.read(family, order, trim)
    only = set(only) or set(SECTIONS if isinstance(order, int) else _FOR_EVERY_ORDER)
    for name in sorted(only - set(_BUILDERS)):
        raise unknown("section", name, _BUILDERS)
    if condition(family, trim) is sympy.false and {"lmoments", "inverse"} & only:
        numbers = letters.in_numbers(trim)
        reason = numbers and why_no_lmoments(family.name, _fixed_growths(family), numbers)
        raise NoMomentError(
            reason or f"No member of {family.name} has L-moments at trim {letters.shown(trim)}."
        )
    sections = {
        name: build(family, order, trim) for name, build in _BUILDERS.items() if name in only
    }
    return Sheet(family, order, trim, sections)


def _fixed_growths(family: Family) -> list[Growth]:
    """The growths that no parameter moves."""
    return [
        Growth(tail.side, str(tail.growth), float(tail.growth), float(tail.term.log_power))
        for tail in tails(family)
        if tail.effective.is_number and tail.term.log_power.is_number
    ]


def _undecided_note(family: Family, trim: AnyTrim, powers: Iterable[int]) -> str:
    where = sympy.Or(*(undecided(family, trim, power) for power in powers))
    if where is sympy.false:
        return ""
    members = "" if where is sympy.true else f" where {in_words(where)}"
    return f"Whether all of these exist is undecided{members}."


def _entries(family: Family, quantities: list[Quantity], trim: Trim = (0, 0)) -> list[Entry]:
    return [
        Entry(str(quantity), formula(family, quantity, trim), holds)
        for quantity in quantities
        if (holds := condition(family, trim, quantity.power)) is not sympy.false
    ]


def _in_letters(
    name: str, family: Family, r: AnyOrder, trim: AnyTrim, multiple: sympy.Expr = sympy.S.One
) -> Entry:
    """A multiple of lambda_r, by the rules if they serve, and otherwise by its definition."""
    found = general.General(family, sympy.S(r), (sympy.S(trim[0]), sympy.S(trim[1])), multiple)
    try:
        entry = Entry(name, found.formula, reduced(found.condition), found)
    except general.NoGeneralFormula:
        defined = multiple * by_integrals(family, r, trim)
        entry = Entry(name, defined, reduced(condition(family, trim)))
    if r == 1 and is_whole(trim):
        return replace(entry, formula=formula(family, Quantity("lambda", 1), trim))
    return entry


def _whole_letters(entries: Iterable[Entry]) -> list[str]:
    return sorted({str(side) for entry in entries if entry.source for side in entry.source.whole})


def _with_ratios(lambdas: list[Entry]) -> list[Entry]:
    entries = list(lambdas)
    for r, entry in enumerate(lambdas[2:], 3):
        ratio = with_gammas_cancelled(entry.formula / lambdas[1].formula)
        entries.append(Entry(f"tau{r}", without_leading_minus(ratio), entry.condition))
    return entries


def _general_lmoments(family: Family, order: AnyOrder, trim: AnyTrim) -> tuple[list[Entry], str]:
    if isinstance(order, int):
        lambdas = [_in_letters(f"lambda{r}", family, r, trim) for r in range(1, order + 1)]
        entries, note = _with_ratios(lambdas), ""
    else:
        orders = {"lambda1": 1, f"lambda_{order}": order}
        entries = [_in_letters(name, family, r, trim) for name, r in orders.items()]
        note = f"For every whole {order} >= 2. "
    whole = _whole_letters(entries)
    sides = [side.name for side in dict.fromkeys(trim) if isinstance(side, sympy.Symbol)]
    for kind, names in (("real", [n for n in sides if n not in whole]), ("whole", whole)):
        if names:
            note += f"{' and '.join(names)} may be any {kind} number from 0 up. "
    return entries, note + _undecided_note(family, trim, [1])


def _lmoments(family: Family, order: AnyOrder, any_: AnyTrim) -> Section:
    title = "L-moments" if any_ == (0, 0) else f"TL-moments, trim {letters.shown(any_)}"
    if not (isinstance(order, int) and (trim := letters.in_numbers(any_))):
        entries, note = _general_lmoments(family, order, any_)
        return Section(title, entries, note.strip())
    entries = _entries(family, [Quantity("lambda", r) for r in range(1, order + 1)], trim)
    if is_whole(trim):
        entries += _entries(family, [Quantity("tau", r) for r in range(3, order + 1)], trim)
    else:
        entries = _with_ratios(entries)
    exists = sympy.And.make_args(condition(family, trim))
    real = (part for _, case in sign_cases(family) for part in sympy.And.make_args(validity(case)))
    own = {symbol.name: symbol for symbol in family.symbols}
    narrower = {
        part.xreplace({symbol: own[symbol.name] for symbol in part.free_symbols})
        for part in real
        if not any(implies(e, part) for e in exists)
        and not all(entry.formula.has(Unreduced) for entry in entries)
    }
    note = (
        f"These forms also need {' and '.join(sorted(map(str, narrower)))}; `reference` does not."
    )
    notes = f"{note if narrower else ''} {_undecided_note(family, trim, [1])}"
    return Section(title, entries, notes.strip(), needs=sympy.And(*narrower))


def _pwms(family: Family, order: AnyOrder, _: AnyTrim) -> Section:
    if isinstance(order, int):
        entries = _entries(family, [Quantity("beta", r) for r in range(order)])
    else:
        entries = _existing(_in_letters(f"beta_{order}", family, 1, (order, 0), 1 / (order + 1)))
    doubt = _undecided_note(family, (0, 0), [1])
    note = doubt or "None exists: the tails are too heavy."
    if entries:
        r = "r" if isinstance(order, int) else order
        note = f"beta_{r} = E[X F(X)^{r}]. {doubt}".strip()
    return Section("Probability-weighted moments", entries, note)


def _existing(entry: Entry) -> list[Entry]:
    return [] if entry.condition is sympy.false else [entry]


def _order_statistics(family: Family, order: AnyOrder, trim: AnyTrim) -> Section:
    taken = {str(name) for name in (order, *trim, *family.symbols)}
    i, n = (
        sympy.Symbol(next(name for name in names if name not in taken), integer=True, positive=True)
        for names in ([usual, usual.upper(), *(f"{usual}{k}" for k in range(30))] for usual in "in")
    )
    entry = _in_letters(f"order_mean({i},{n})", family, 1, (i - 1, n - i))
    note = f"E[X({i}:{n})], the mean of the value of rank {i} from below among {n}."
    return Section("Order statistics", _existing(entry), note)


def _number(order: AnyOrder) -> int:
    return order if isinstance(order, int) else _USUAL_ORDER


def _moments(family: Family, any_: AnyOrder, _: AnyTrim) -> Section:
    order = _number(any_)
    quantities = [Quantity("mu", n) for n in range(1, min(order, MAX_POWER) + 1)]
    quantities += [Quantity.named(name) for name, power in CONVENTIONAL.items() if power <= order]
    entries = _entries(family, quantities)
    doubt = _undecided_note(family, (0, 0), {quantity.power for quantity in quantities})
    note = doubt or "None exists."
    if entries:
        note = f"mu_n = E[X^n]; the kurtosis is the excess. {doubt}".strip()
    return Section("Conventional moments", entries, note)


def _functions(family: Family, _order: AnyOrder, _: AnyTrim) -> Section:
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


def _inverse(family: Family, order: AnyOrder, trim: AnyTrim) -> Section:
    title = "Parameters from L-moments"
    if not is_whole(trim):
        return Section(
            title, [], "Closed forms are sought at whole trims. `solve` takes real ones."
        )
    if not (found := inverse(family, _number(order), trim)):
        return Section(title, [], "No closed form was found. `solve` finds them.")
    entries = [Entry(name, expression) for name, expression in found.parameters.items()]
    note = found.note
    if found.constants and linear_map(family, 1, trim):
        note += " a23, say, is the coefficient of the third parameter in lambda2."
    return Section(title, entries, note, found.constants)


def _properties(family: Family, _: AnyOrder, trim: AnyTrim) -> Section:
    found = properties.entries(family, _numbers(trim, "properties"))
    entries = [Entry(name, with_gammas_cancelled(form), reduced(on)) for name, form, on in found]
    note = "None has a closed form."
    if entries:
        note = "Those that have a closed form, for x inside the support and levels in (0, 1)."
    return Section("Other properties", entries, note)


def _covariance(family: Family, order: AnyOrder, trim: AnyTrim) -> Section:
    if not isinstance(order, int):
        raise Error(f"The section covariance needs an order that is a number, not {order}.")
    found = covariance_formulas(family, order, _numbers(trim, "covariance"))
    title = "Asymptotic covariance" + ("" if trim == (0, 0) else f", trim {letters.shown(trim)}")
    note = "The limit of n times the covariance of two sample L-moments of n values."
    return Section(title, [Entry(name, _joined(cov), holds) for name, cov, holds in found], note)


def _joined(closed: sympy.Expr) -> sympy.Expr:
    """Fractions in one parameter over one denominator, if that is shorter."""
    if len(closed.free_symbols) != 1 or not closed.is_rational_function():
        return closed
    return min(closed, sympy.factor(closed), key=size)


def _numbers(trim: AnyTrim, section: str) -> Trim:
    if not (numbers := letters.in_numbers(trim)):
        raise Error(f"The section {section} needs a trim in numbers, not {letters.shown(trim)}.")
    return numbers


_BUILDERS: dict[str, Callable[[Family, AnyOrder, AnyTrim], Section]] = {
    "lmoments": _lmoments,
    "pwms": _pwms,
    "order_statistics": _order_statistics,
    "moments": _moments,
    "functions": _functions,
    "inverse": _inverse,
    "properties": _properties,
    "covariance": _covariance,
}
