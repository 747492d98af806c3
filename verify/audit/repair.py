"""The search for the smallest edit that makes a refuted formula true."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator
from fractions import Fraction

import flint
from flint import acb

from lmomforge.derive import printing
from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.tree import Node
from lmomforge.derive.syntax.unparse import unparse
from lmomforge.errors import Error
from lmomforge.verify import balls
from lmomforge.verify.audit import confirming, identities
from lmomforge.verify.audit.comparison import BITS, INTEGRAL_DIGITS, Outcome, Result
from lmomforge.verify.audit.edits import Edit, Editor, literal
from lmomforge.verify.audit.finding import Repair
from lmomforge.verify.audit.proof import closed_form
from lmomforge.verify.audit.scope import Scope
from lmomforge.verify.audit.statement import Statement
from lmomforge.verify.audit.truths import ClosedForms

_MOST_TRIALS = 30_000
_MOST_TRIALS_WITH_INTEGRALS = 250
_MOST_SURVEYS = 60
_SECANT_STEPS = 14
_CHECKED_DIGITS = 20


class _ExhaustedError(Exception):
    """The search is bounded by a count, so that its result does not depend on the machine."""


def smallest_edit(statement: Statement, failure: Outcome) -> Repair | None:
    """An edit that holds in every case, and by quadrature in the one that failed."""
    if statement.claim.relation != "=" or statement.claim.within or isinstance(failure.left, acb):
        return None
    with flint.ctx.workprec(BITS), contextlib.suppress(_ExhaustedError):
        search, surveys = _Search(statement, failure), 0
        for tree, description in search.candidates():
            if surveys < _MOST_SURVEYS and search.fits(tree):
                surveys += 1
                if _is_true(dataclasses.replace(statement, right=tree), failure):
                    return Repair(description, unparse(tree, True), tree=tree, is_edit=True)
    return None


def _is_true(repaired: Statement, failure: Outcome) -> bool:
    try:
        found = identities.survey(repaired, confirming=False)
        if found.obstacle:
            return False
        digits = (
            INTEGRAL_DIGITS
            if repaired.uses("integral") or repaired.claim.limit
            else _CHECKED_DIGITS
        )
        again, _ = confirming.retest(repaired, failure, digits)
    except Error:
        return False
    return again.result is Result.HOLDS or (
        bool(repaired.claim.limit) and again.agreeing_digits > 9
    )


def derived_form(statement: Statement, failure: Outcome) -> Repair | None:
    """Our formula for the left side, if it agrees with the quadrature that refuted the claim."""
    if statement.claim.limit or (expression := closed_form(statement, statement.left)) is None:
        return None
    with flint.ctx.workprec(BITS):
        if not acb(Scope(statement, failure.case, ClosedForms())(statement.left)).overlaps(
            acb(failure.left)
        ):
            return None
    text, tree = printing.text(expression, spell_out=True), None
    if text == unparse(statement.left):
        return None
    with contextlib.suppress(Error):
        tree = parse(text)
    return Repair("no small edit mends it; this is the derived form", text, tree=tree)


class _Search:
    def __init__(self, statement: Statement, failure: Outcome) -> None:
        self.statement = statement
        self.scope = Scope(statement, failure.case, ClosedForms())
        self.target = acb(self.scope(statement.left))
        slow = statement.uses("integral")
        self.trials = _MOST_TRIALS_WITH_INTEGRALS if slow else _MOST_TRIALS
        self.closeness = 1e-10 if slow or statement.claim.limit else 1e-25

    def editor(self, tree: Node) -> Editor:
        statement = self.statement
        variables = [name for name in self.scope.values if name not in statement.claim.limit]
        symbols = [
            *(Node("name", name) for name in (*variables, *statement.claim.at)),
            *statement.abbreviations,
        ]
        # The left side, under whatever name, would mend anything.
        left = {unparse(statement.left, True), unparse(statement.left)}
        return Editor(
            tree, [s for s in symbols if unparse(s, True) not in left], list(statement.integers)
        )

    def other_names(self) -> list[str]:
        """Constants and moments that the formula could have meant."""
        statement, orders = self.statement, range(7)
        names = [
            "pi",
            *(f"delta{i}" for i in range(1, 9) if "delta" in unparse(statement.right, True)),
        ]
        if statement.is_sampled:
            names += [f"{stem}{r}" for stem in "bl" for r in orders]
        if statement.family:
            names += ["loc", "scale", "mean", "sd"]
            names += [f"{stem}{r}" for stem in ("beta", "lambda", "tau", "mu") for r in orders]
        left = unparse(statement.left, True).replace("(", "").replace(")", "")
        return [name for name in names if name != left]

    def gap(self, tree: Node) -> acb | None:
        self.trials -= 1
        if self.trials < 0:
            raise _ExhaustedError
        try:
            gap = acb(self.scope(tree)) - self.target
        except (ArithmeticError, Error):
            return None
        return gap if gap.is_finite() else None

    def fits(self, tree: Node) -> bool:
        if (gap := self.gap(tree)) is None:
            return False
        size = 1 if self.target.contains(0) else abs(self.target)
        exact = gap.contains(0) or bool(self.statement.claim.limit)
        return exact and bool(abs(gap) < self.closeness * size)

    def candidates(self) -> Iterator[tuple[Node, str]]:
        editor = self.editor(self.statement.right)
        stages: list[Callable[[], Iterator[Edit]]] = [
            editor.signs,
            editor.nearby_numbers,
            editor.substitutions,
            lambda: self.solved_numbers(editor),
            editor.powers,
            editor.removals,
            lambda: editor.far_substitutions(self.other_names()),
            editor.exchanges,
            editor.insertions,
            lambda: self.solved_factors(editor),
        ]
        for edit in (edit for stage in stages for edit in stage()):
            yield editor.tree.replaced(edit.changes), edit.description
        for first in editor.signs():
            inner = self.editor(editor.tree.replaced(first.changes))
            for second in (*inner.signs(), *self.solved_numbers(inner)):
                yield (
                    inner.tree.replaced(second.changes),
                    f"{first.description}, and {second.description}",
                )

    def solved_numbers(self, editor: Editor) -> Iterator[Edit]:
        for number in editor.numbers:
            edit = functools.partial(editor.with_number, number)
            if value := self.root(editor, edit, Fraction(number.text)):
                yield edit(value)

    def solved_factors(self, editor: Editor) -> Iterator[Edit]:
        for term in reversed(editor.terms):

            def edit(value: Fraction, term: Node = term) -> Edit:
                return editor.with_factor(term, literal(value))

            if value := self.root(editor, edit, Fraction(1)):
                yield edit(value)

    def root(
        self, editor: Editor, edit: Callable[[Fraction], Edit], start: Fraction
    ) -> Fraction | None:
        """The simple fraction at which an edit closes the gap, by the secant method."""
        tried: list[tuple[Fraction, Fraction]] = []
        value = start
        for _ in range(_SECANT_STEPS):
            gap = self.gap(editor.tree.replaced(edit(value).changes))
            if gap is None or not abs(gap) < 1e300:
                return None
            tried.append((value, balls.to_fraction(gap.real) if abs(gap) > 1e-300 else Fraction(0)))
            if len(tried) == 1:
                value = start - Fraction(1, 4)
                continue
            (a, gap_a), (b, gap_b) = tried[-2:]
            if gap_a == gap_b or not abs(value := b - gap_b * (b - a) / (gap_b - gap_a)) < 10**12:
                return None
            simple = value.limit_denominator(1000)
            if abs(value - simple) < 1e-10:
                return simple if simple != start else None
            value = value.limit_denominator(10**30)
        return None
