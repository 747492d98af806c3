"""All that the generated code of one family holds."""

import functools
import re
from dataclasses import dataclass, replace
from typing import Any

import sympy

from lmomforge.core.arguments import WholeTrim
from lmomforge.derive.declare.domains import Constraint
from lmomforge.derive.declare.family import Family
from lmomforge.derive.formulas import facts
from lmomforge.derive.numeric import (
    gamma_functions,
    gamma_primitives,
    place,
    primitives,
    special_constants,
    stable_moments,
    stable_quantile,
)
from lmomforge.derive.numeric.density import PieceRoutines, piece_routines
from lmomforge.derive.numeric.gauges import gauges_routine
from lmomforge.derive.numeric.rounding import fold_constants
from lmomforge.derive.numeric.routine import NAN, Output, Routine
from lmomforge.derive.numeric.stable_inverse import from_lmoments_routine
from lmomforge.derive.tails.conditions import condition
from lmomforge.derive.tails.growth import tails
from lmomforge.derive.tails.symbols import Exp, base

TRIMS = ((0, 0), (0, 1), (1, 0), (1, 1))

_SAFE = re.compile(r"([a-z]|kappa|sigma|alpha|theta|skew)([0-9]|_[a-z])?")
"""Names that mean nothing in any target language, nor to our own routines."""


@dataclass(frozen=True)
class Record:
    """A family's routines. One that could never have an answer is left out."""

    family: Family
    arguments: tuple[sympy.Symbol, ...]
    """The parameters as the code calls them."""
    tails: tuple[tuple[int, str], ...]
    """The side and the formula of each growth, in the order in which `growths` yields them."""
    growths: Routine
    log_powers: Routine | None
    """None if the growths alone tell which moments exist."""
    constraints: Routine | None
    preferences: Routine | None
    lmoments: dict[WholeTrim, Routine]
    from_lmoments: dict[WholeTrim, Routine]
    moments: Routine | None
    monomials: tuple[sympy.Expr, ...]
    laws: list[facts.Law]
    edges: list[facts.Edge]
    idle: dict[str, sympy.Basic]
    tests: dict[str, sympy.Basic]
    pieces: tuple[PieceRoutines, ...] = ()
    """A family has either these, or those below."""
    quantile: Routine | None = None
    slopes: Routine | None = None
    value: Routine | None = None
    derivative: Routine | None = None
    inverse: Routine | None = None
    log_pdf: Routine | None = None
    gauges: Routine | None = None
    increasing: bool = True
    """Whether the form of Q shows that every member is monotone."""

    @property
    def named_routines(self) -> list[Routine]:
        """Those that are not for one trim."""
        return [value for value in vars(self).values() if isinstance(value, Routine)]

    @property
    def may_fall(self) -> bool:
        """Whether each member must be seen to be monotone: a user's domain is only sampled."""
        proved = self.increasing or self.slopes or not self.arguments
        return not (proved or self.family.source.is_shipped)

    @property
    def is_quick(self) -> bool:
        """Whether Q is arithmetic and at most one exponential, on the logarithms of a level."""
        if not self.value:
            return False
        step, *others = self.value.body
        if others or not isinstance(step, Output) or step.values[0].has(base):
            return False
        return [call.func for call in step.values[0].atoms(sympy.Function)] in ([], [Exp])

    @property
    def is_untold(self) -> bool:
        """Whether there are members for which a tail cannot be told."""
        return any(
            tail.growth.has(sympy.nan) or tail.term.log_power.has(sympy.nan)
            for tail in tails(self.family)
        )


@functools.cache
def primitive_routines() -> tuple[Routine, ...]:
    """The primitives that the families' routines may call."""
    return (*primitives.routines(), *gamma_primitives.routines(), *place.routines())


def record(declared: Family) -> Record:
    """Derive the routines of a family."""
    family = _with_safe_names(declared)
    trims = (trim for trim in TRIMS if condition(family, trim) is not sympy.false)
    lmoments = {t: found for t in trims if (found := stable_moments.lmoments_routine(family, t))}
    renaming, monomials = _renaming(declared, family), facts.monomials(declared)
    # A power method standardises its coefficients in its own way.
    laws = [] if monomials else facts.laws(declared)

    def proved(tests: dict[str, sympy.Basic]) -> dict[str, sympy.Basic]:
        real = {name: t for name, t in tests.items() if t is not sympy.false and not t.has(sympy.I)}
        return {name: test.xreplace(renaming) for name, test in real.items()}

    idle = proved({p.name: facts.free_of(declared, p) for p in declared.symbols})
    shared = Record(
        family=declared,
        arguments=family.symbols,
        tails=tuple((tail.side, str(tail.growth)) for tail in tails(declared)),
        growths=_listing(
            family,
            "growths",
            "Return g for each of TAILS. Q**n has moments at trim t on that side if n*g < 1 + t.",
            [tail.effective.xreplace(renaming) for tail in tails(declared)],
        ),
        log_powers=_log_powers(declared, family),
        constraints=_margins(family, "constraints", family.constraints),
        preferences=_margins(family, "preferences", family.preferences),
        lmoments=lmoments,
        from_lmoments={t: found for t in lmoments if (found := from_lmoments_routine(family, t))},
        moments=None
        if condition(family, power=4) is sympy.false
        else stable_moments.moments_routine(family),
        monomials=monomials,
        laws=[law._replace(rate=law.rate.xreplace(renaming)) for law in laws],
        edges=[
            facts.Edge(tail, name, direction.xreplace(renaming), place.xreplace(renaming))
            for tail, name, direction, place in facts.edges(declared)
        ],
        idle=idle,
        tests=proved(
            {
                "is_constant": facts.free_of(declared, declared.variable) if idle else sympy.false,
                "is_symmetric": facts.symmetric(declared),
                "is_kinked": facts.kinked(declared),
            }
        ),
    )
    if family.density:
        return replace(shared, pieces=piece_routines(family))
    slopes = stable_quantile.slope_routine(family)
    whole = replace(
        shared,
        quantile=stable_quantile.terms_routine(family),
        slopes=slopes,
        value=stable_quantile.value_routine(family),
        derivative=stable_quantile.derivative_routine(family),
        # A closed inverse can cancel in a tail, and only ours are tested there.
        inverse=None
        if slopes or not family.source.is_shipped
        else stable_quantile.inverse_routine(family),
        gauges=gauges_routine(family),
        increasing=stable_quantile.visibly_increasing(family),
    )
    direct: dict[str, Any] = gamma_functions.routines(family)
    return _with_special_constants(replace(whole, **direct), family)


def _with_special_constants(found: Record, family: Family) -> Record:
    """A fact is one expression, so it is left out if it needs a special function."""
    if not (kinds := special_constants.kinds(family)):
        return found
    routines: dict[str, Any] = {
        name: special_constants.written_out(value, family)
        for name, value in vars(found).items()
        if isinstance(value, Routine) and name != "moments"
    }
    return replace(
        found,
        **routines,
        laws=[law for law in found.laws if not law.rate.has(*kinds)],
        edges=[e for e in found.edges if not sympy.Tuple(e.direction, e.place).has(*kinds)],
        idle={name: test for name, test in found.idle.items() if not test.has(*kinds)},
        tests={name: test for name, test in found.tests.items() if not test.has(*kinds)},
    )


def _listing(family: Family, name: str, summary: str, values: list[sympy.Expr]) -> Routine:
    printable = (fold_constants(value.xreplace({sympy.nan: NAN})) for value in values)
    return Routine(name, family.symbols, summary, (Output(tuple(printable)),))


def _margins(family: Family, name: str, conditions: tuple[Constraint, ...]) -> Routine | None:
    summary = f"Return the margin by which each of {name.upper()} is met."
    return _listing(family, name, summary, [c.margin for c in conditions]) if conditions else None


def _log_powers(declared: Family, family: Family) -> Routine | None:
    if not any(tail.has_logarithm or tail.growth is sympy.nan for tail in tails(declared)):
        return None
    return _listing(
        family,
        "log_powers",
        "Return k for each of TAILS. Where n*g is 1 + t, Q**n has moments if n*k < -1.",
        [tail.term.log_power.xreplace(_renaming(declared, family)) for tail in tails(declared)],
    )


def _with_safe_names(family: Family) -> Family:
    """A user's name, such as `lambda` or `np`, reaches the code only behind a prefix."""
    return family.with_parameters(
        [
            p if _SAFE.fullmatch(p.name) else replace(p, name=f"p{number}_{p.name.lower()}_")
            for number, p in enumerate(family.parameters, 1)
        ]
    )


def _renaming(declared: Family, family: Family) -> dict[sympy.Symbol, sympy.Symbol]:
    return dict(zip(declared.symbols, family.symbols, strict=True))
