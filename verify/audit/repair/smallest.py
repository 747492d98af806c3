"""The search for the smallest edit that makes a refuted formula true."""

import contextlib
import dataclasses
import functools
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction

import flint
from flint import acb

from lmomforge.derive.formulas import printing
from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.tree import Node
from lmomforge.derive.syntax.unparse import unparse
from lmomforge.errors import Error
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.audit.evaluate import confirming
from lmomforge.verify.audit.evaluate.comparison import (
    BITS,
    INTEGRAL_DIGITS,
    Outcome,
    Result,
)
from lmomforge.verify.audit.evaluate.scope import Scope
from lmomforge.verify.audit.evaluate.subsamples import KIND
from lmomforge.verify.audit.evaluate.truths import ROUGH_DIGITS, ClosedForms
from lmomforge.verify.audit.judge import decimals, identities
from lmomforge.verify.audit.judge.judgement import Redefinition, Repair, is_rounding
from lmomforge.verify.audit.judge.proof import closed_form
from lmomforge.verify.audit.read.statement import Statement
from lmomforge.verify.audit.repair import accidents
from lmomforge.verify.audit.repair.edits import Editor, literal
from lmomforge.verify.audit.repair.wording import Edit, describe, quoted
from lmomforge.verify.audit.search.cases import is_slow

_MOST_TRIALS = 30_000
_MOST_TRIALS_WITH_INTEGRALS = 250
_MOST_TRIALS_IN_ABBREVIATIONS = 2_000
_MOST_TRIALS_WITH_SERIES = 2_500
_TERMS_IN_A_TRIAL = 10
_MOST_SURVEYS = 60
_SECANT_STEPS = 14
_CHECKED_DIGITS = 20
_Steps = tuple[tuple[Node, Edit], ...]
"""Edits in turn, each with the formula that it is made in."""


class _ExhaustedError(Exception):
    """The search is bounded by a count, so that its result does not depend on the machine."""


def smallest_edit(statement: Statement, failure: Outcome) -> Repair | None:
    """An edit that holds in every case, and by quadrature in the one that failed."""
    if not statement.claim.is_equality or isinstance(failure.left, acb):
        return None
    if statement.claim.corrected:  # That is judged instead, and the derived form stands behind it.
        return None
    with flint.ctx.workprec(BITS), contextlib.suppress(_ExhaustedError):
        search = _Search(statement, failure)
        if repair := search.mended_decimal() or search.first(search.candidates()):
            return dataclasses.replace(repair, redefinition=search.redefinition(repair))
    return None


def _is_true(repaired: Statement, failure: Outcome) -> bool:
    try:
        found = identities.survey(repaired, confirming=False)
        if found.obstacle:
            return False
        if repaired.has_series:  # No enclosure of its tail is narrow enough to show more.
            return True
        digits = INTEGRAL_DIGITS if repaired.is_dear or repaired.claim.limit else _CHECKED_DIGITS
        again, _ = confirming.retest(repaired, failure, digits)
    except Error:
        return False
    return again.result is Result.HOLDS or (
        bool(repaired.claim.limit) and again.agreeing_digits > 9
    )


def derived_form(statement: Statement, failure: Outcome) -> Repair | None:
    """Our formula for the left side, if it agrees with the quadrature that refuted the claim."""
    if not statement.family and statement.left.kind == "defined":
        return None  # It would only spell the abbreviation out.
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


def _repair(tree: Node, description: str) -> Repair:
    return Repair(description, unparse(tree, True), tree=tree, is_edit=True)


def _exact_edit(number: Node, value: Fraction) -> Edit:
    return Edit({number: literal(value)})


def _simple(value: Fraction | None) -> Fraction | None:
    """The fraction with a small denominator that a computed value stands for."""
    if value is None:
        return None
    simple = value.limit_denominator(1000)
    return simple if abs(value - simple) < 1e-10 else None


def _redefined(tree: Node, name: str, old: Node) -> Node | None:
    found = (n.children[0] for n in tree.walk() if n.kind == "defined" and n.text == name)
    return next((new for new in found if new is not old), None)


class _Search:
    def __init__(self, statement: Statement, failure: Outcome) -> None:
        self.statement, self.failure, self.surveys = statement, failure, 0
        self.is_constant = accidents.is_constant(statement.right)
        is_rough = is_slow(statement) and not (statement.uses("integral") or statement.claim.limit)
        truths = ClosedForms(ROUGH_DIGITS) if is_rough else ClosedForms()
        self.scope = Scope(statement, failure.case, truths)
        self.target = acb(self.scope(statement.left))
        slow = statement.is_dear
        self.trials = _MOST_TRIALS_WITH_INTEGRALS if slow else _MOST_TRIALS
        self.closeness = 1e-10 if slow or is_rough or statement.claim.limit else 1e-25
        if statement.has_series and not statement.uses("integral"):
            self.trials, self.closeness = _MOST_TRIALS_WITH_SERIES, 1e-8

    def editor(self, tree: Node) -> Editor:
        statement = self.statement
        variables = [n for n in self.failure.case if n not in (*statement.claim.limit, KIND)]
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
            names += ["mean", "sd"]
            names += [f"{stem}{r}" for stem in ("beta", "lambda", "tau", "mu") for r in orders]
        left = unparse(statement.left, True).replace("(", "").replace(")", "")
        return [name for name in names if name != left]

    def gap(self, tree: Node) -> acb | None:
        self.trials -= 1
        if self.trials < 0:
            raise _ExhaustedError
        before = self.scope.notes.terms
        try:
            gap = acb(self.scope(tree)) - self.target
        except (ArithmeticError, Error):
            return None
        finally:
            self.trials -= (self.scope.notes.terms - before) // _TERMS_IN_A_TRIAL
        return gap if gap.is_finite() else None

    def fits(self, tree: Node) -> bool:
        if (gap := self.gap(tree)) is None:
            return False
        size = 1 if self.target.contains(0) else abs(self.target)
        exact = gap.contains(0) or bool(self.statement.claim.limit)
        return exact and bool(abs(gap) < self.closeness * size)

    def first(self, candidates: Iterator[_Steps]) -> Repair | None:
        """The first of these that is true, and not by accident."""
        statement = self.statement
        for steps in candidates:
            tree = steps[-1][0].replaced(steps[-1][1].changes)
            if self.surveys >= _MOST_SURVEYS or not self.fits(tree):
                continue
            self.surveys += 1
            is_true = _is_true(dataclasses.replace(statement, right=tree), self.failure)
            if is_true and not accidents.is_accident(statement, tree):
                return _repair(tree, ", and ".join(describe(*step) for step in steps))
        return None

    def redefinition(self, repair: Repair) -> Redefinition | None:
        """An edit inside an abbreviation that mends the formula, be it this repair or another."""
        right = self.statement.right
        self.trials = min(self.trials, _MOST_TRIALS_IN_ABBREVIATIONS)
        definitions = {n.text: n.children[0] for n in right.walk() if n.kind == "defined"}
        with contextlib.suppress(_ExhaustedError):
            for name, old in definitions.items():
                edits = self.single_edits(self.editor(old), right)
                found = repair if repair.is_rounding else self.first(((right, e),) for e in edits)
                if found and found.tree and (new := _redefined(found.tree, name, old)):
                    return Redefinition(name, unparse(old), unparse(new), found)
        return None

    def candidates(self) -> Iterator[_Steps]:
        editor = self.editor(right := self.statement.right)
        # Some edit of any constant gives a fraction, so that judgement one would show nothing.
        if self.is_constant and (value := self.simple_target()) is not None:
            if unparse(literal(value)) != unparse(self.statement.left, True):
                yield ((right, Edit({right: literal(value)})),)
            return
        for edit in self.single_edits(editor, right):
            yield ((right, edit),)
        for first in editor.signs():
            inner = self.editor(right.replaced(first.changes))
            for second in (*inner.signs(), *self.solved_numbers(inner, inner.tree)):
                yield (right, first), (inner.tree, second)

    def single_edits(self, editor: Editor, whole: Node) -> Iterator[Edit]:
        """The edits of a formula, or of a definition in it, roughly from the smallest up."""
        yield from editor.signs()
        yield from editor.nearby_numbers()
        yield from editor.substitutions()
        yield from self.solved_numbers(editor, whole)
        yield from editor.powers()
        yield from editor.removals()
        yield from editor.far_substitutions(self.other_names())
        yield from editor.exchanges()
        yield from editor.insertions()
        yield from self.solved_factors(editor, whole)

    def simple_target(self) -> Fraction | None:
        if not abs(self.target) < 10**12:
            return None
        value = balls.to_fraction(self.target.real).limit_denominator(10**4)
        return value if abs(self.target - balls.number(value)) < self.closeness else None

    def mended_decimal(self) -> Repair | None:
        """Other digits for a rounded constant, as in 0.5722 for Euler's."""
        statement = self.statement
        editor = self.editor(statement.right)
        for number in (n for n in editor.numbers if re.fullmatch(r"[0-9]*\.0*[1-9][0-9]*", n.text)):
            edit = functools.partial(_exact_edit, number)
            if not (value := self.root(statement.right, edit, Fraction(number.text))) or value < 0:
                continue
            places = len(number.text.partition(".")[2])
            text = f"{Decimal(f'{round(value * 10**places)}e-{places}'):f}"
            tree = statement.right.replaced({number: Node("number", text)})
            mended = dataclasses.replace(statement, right=tree)
            # Any decimal can be made to fit one value, so only a slip of a digit or two is offered.
            is_near = sum(map(str.__ne__, text, number.text)) <= 2 and len(text) == len(number.text)
            is_telling = is_near or is_rounding(number.text, value) or number is statement.right
            if is_telling and decimals.rounding_explains(mended, self.failure.case):
                repair = _repair(tree, f"{quoted(number)} should be {text}")
                return dataclasses.replace(repair, is_rounding=is_rounding(number.text, value))
        return None

    def solved_numbers(self, editor: Editor, whole: Node) -> Iterator[Edit]:
        for number in editor.numbers:
            edit = functools.partial(editor.with_number, number)
            if value := _simple(self.root(whole, edit, Fraction(number.text))):
                is_fitted = value.denominator > 1 and not editor.is_in_ratio(number)
                if value != Fraction(number.text) and not (self.is_constant and is_fitted):
                    yield edit(value)

    def solved_factors(self, editor: Editor, whole: Node) -> Iterator[Edit]:
        for term in reversed(editor.terms):

            def edit(value: Fraction, term: Node = term) -> Edit:
                return editor.with_factor(term, literal(value))

            if (value := _simple(self.root(whole, edit, Fraction(1)))) and value != 1:
                yield edit(value)

    def root(
        self, whole: Node, edit: Callable[[Fraction], Edit], start: Fraction
    ) -> Fraction | None:
        """The value at which an edit closes the gap, by the secant method."""
        tried: list[tuple[Fraction, Fraction]] = []
        value = start
        for _ in range(_SECANT_STEPS):
            gap = self.gap(whole.replaced(edit(value).changes))
            if gap is None or not abs(gap) < 1e300:
                return None
            tried.append((value, balls.to_fraction(gap.real) if abs(gap) > 1e-300 else Fraction(0)))
            if len(tried) == 1:
                value = start - Fraction(1, 4)
                continue
            (a, gap_a), (b, gap_b) = tried[-2:]
            if gap_a == gap_b or not abs(value := b - gap_b * (b - a) / (gap_b - gap_a)) < 10**12:
                return None
            if _simple(value) is not None or abs(value - b) < abs(value) / 10**18:
                return value
            value = value.limit_denominator(10**30)
        return None
