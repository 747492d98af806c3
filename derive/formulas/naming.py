"""Names for what repeats in formulas: indexed families of terms, and common subexpressions."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

import sympy

from lmomforge.derive.formulas.patterns import (
    ARGUMENT,
    INDICES,
    Pattern,
    Place,
    gcd,
    patterns,
    shape,
    size,
)
from lmomforge.derive.formulas.printers import Numbered
from lmomforge.derive.formulas.tidy import Terms, product
from lmomforge.derive.rules.named import NamedIntegral

_FAMILY_LETTERS = "ghfqvw"
_PLAIN_LETTERS = "ACDGKLPRUVY"
_LEAST_NAMED = 4
"""The size of the smallest formula that gets a name."""
_LEAST_GAIN = 6
_EASY = 16
"""The size up to which a formula is read without names."""


class Glossary:
    """The abbreviations of one sheet. None shares a first word with a name in `taken`."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = {re.split(r"[_\d]", name)[0] for name in taken}
        self._letters: dict[object, str] = {}
        self.indices = [sympy.Symbol(self._new(letters)) for letters in ("jlm", "ilm")]
        self._argument = sympy.Symbol(self._new("ywv"))
        self.definitions: dict[sympy.Expr, sympy.Expr] = {}

    def _new(self, letters: str) -> str:
        repeated = (letter * n for n in itertools.count(1) for letter in letters)
        name = next(name for name in repeated if name not in self._taken)
        self._taken.add(name)
        return name

    def name(self, formula: sympy.Expr, arguments: Sequence[sympy.Symbol] = ()) -> sympy.Expr:
        """A name for one formula, as a function of any bound variables in it."""
        if formula not in self._letters:
            self._letters[formula] = self._new(_PLAIN_LETTERS)
        letter = self._letters[formula]
        left = sympy.Function(letter)(*arguments) if arguments else sympy.Symbol(letter)
        self.definitions[left] = formula
        return left

    def family(self, general: sympy.Expr, example: Place) -> str:
        """The letter of a family, given its formula in the patterns' indices."""
        if general not in self._letters:
            self._letters[general] = letter = self._new(_FAMILY_LETTERS)
            indices = self.indices[: len(example.indices)]
            left = _member(letter, indices, [self._argument for _ in example.arguments])
            letters = dict(zip(INDICES, self.indices, strict=True)) | {ARGUMENT: self._argument}
            self.definitions[left] = replaced(general, letters)
        return self._letters[general]

    def used_by(self, formulas: Iterable[sympy.Basic]) -> dict[sympy.Expr, sympy.Expr]:
        """The definitions that these formulas need, directly or not, with the families first."""
        lefts = {_letter(left): left for left in self.definitions}
        found, queue = {}, list(formulas)
        for formula in queue:
            for letter in sorted({_letter(part) for part in _names(formula)} & set(lefts)):
                if (left := lefts[letter]) not in found:
                    found[left] = self.definitions[left]
                    queue.append(found[left])
        return dict(sorted(found.items(), key=lambda pair: _letter(pair[0]).swapcase()))


def _names(formula: sympy.Basic) -> set[sympy.Expr]:
    return set(formula.atoms(sympy.Symbol, sympy.core.function.AppliedUndef))


def _letter(name: sympy.Expr) -> str:
    return str(name.name).partition("_")[0]


def _member(letter: str, indices: Sequence[object], arguments: Sequence[sympy.Expr]) -> sympy.Expr:
    name = "_".join(map(str, [letter, *reversed(indices)]))
    return sympy.Function(name)(*arguments) if arguments else Numbered(name)


def replaced(expression: sympy.Basic, names: Mapping[sympy.Basic, sympy.Basic]) -> sympy.Basic:
    """Like `xreplace`, but no number is spread over a bracket."""
    if expression in names:
        return names[expression]
    parts = tuple(replaced(part, names) for part in expression.args)
    if parts == expression.args:
        return expression
    return product(*parts) if expression.is_Mul else expression.func(*parts)


def in_families(
    cases: Mapping[sympy.Basic, Sequence[Terms]], glossary: Glossary
) -> dict[sympy.Basic, list[Terms]]:
    """The sums of each case of a family, with their indexed families of terms named.

    The cases share their letters, so that g_j may be defined by cases and the sums once.
    """
    found = {test: _families(sums, len(cases) > 1) for test, sums in cases.items()}
    result = {test: list(map(dict, sums)) for test, sums in cases.items()}
    alike = defaultdict(list)
    for test, families in found.items():
        for n, (pattern, coefficients) in enumerate(families):
            example = next(iter(pattern.places.values()))
            alike[n, len(example.indices), len(example.arguments)].append(
                (test, pattern, coefficients)
            )
    for group in alike.values():
        general = sympy.Piecewise(*((pattern.formula, test) for test, pattern, _ in group))
        letter = glossary.family(general, next(iter(group[0][1].places.values())))
        for test, pattern, coefficients in group:
            for block, place in pattern.places.items():
                for terms, coefficient in zip(result[test], coefficients[block], strict=True):
                    for term in sympy.Add.make_args(block):
                        terms.pop(term.as_coeff_Mul()[1], None)
                    if coefficient != 0:
                        terms[_member(letter, *place)] = coefficient
    return result


Coefficients = dict[sympy.Expr, list[sympy.Expr]]
"""For each term, its coefficient in each of several sums."""


def _families(sums: Sequence[Terms], always: bool) -> list[tuple[Pattern, Coefficients]]:
    specials = dict.fromkeys(term for terms in sums for term in terms if term != 1)
    single = {term: [terms.get(term, sympy.S.Zero) for terms in sums] for term in specials}
    found, constants = [], [terms.get(sympy.S.One, sympy.S.Zero) for terms in sums]
    for blocks in (_blocks(single), single):
        for pattern in patterns(list(blocks)):
            if always or _is_worth_a_name(pattern, blocks):
                found.append(_normalised(pattern, blocks, constants))
                for block in pattern.places:
                    for term in sympy.Add.make_args(block):
                        del single[term.as_coeff_Mul()[1]]
    return found


def _is_worth_a_name(pattern: Pattern, blocks: Coefficients) -> bool:
    uses = [n for block in pattern.places for n, c in enumerate(blocks[block]) if c != 0]
    if len(uses) == len(set(uses)) == len(pattern.places):  # Each is a sum's own, and alone in it.
        return False
    varying = pattern.formula.as_independent(*INDICES, ARGUMENT, as_Add=False)[1]
    if isinstance(varying, NamedIntegral):  # It has a name, which a second may make shorter.
        return not varying.has(INDICES[1]) and size(varying) > _LEAST_NAMED
    return size(varying) >= _LEAST_NAMED


def _blocks(single: Coefficients) -> Coefficients:
    """The differences of two like terms that only ever appear as that difference."""
    groups = defaultdict(list)
    for term, column in single.items():
        pairs = [coefficient.as_coeff_Mul() for coefficient in column]
        lead = next(number for number, _ in pairs if number)
        direction = tuple((number / lead, rest) for number, rest in pairs)
        found = shape(term)
        groups[found.key, abs(lead), direction].append((found.holes, lead, term))
    blocks = {}
    for group in groups.values():
        if len(group) == 2 and group[0][1] == -group[1][1]:
            (_, _, low), (_, _, high) = sorted(group, key=lambda member: member[0])
            blocks[high - low] = single[high]
    return blocks if len(blocks) > 1 else {}


def _normalised(
    pattern: Pattern, blocks: Coefficients, constants: Sequence[sympy.Expr]
) -> tuple[Pattern, Coefficients]:
    """Move into the family what only its terms share, and j or 1/j for smaller numbers."""
    columns = {block: blocks[block] for block in pattern.places}
    rests = (c.as_coeff_Mul()[1] for column in columns.values() for c in column if c != 0)
    shared = set.intersection(*(set(sympy.Mul.make_args(rest)) for rest in rests))
    elsewhere = {f.as_base_exp()[0] for c in constants for f in sympy.Mul.make_args(c)}
    common = sympy.Mul(*(factor for factor in shared if factor.as_base_exp()[0] not in elsewhere))
    steps = {block: sympy.Integer(place.indices[0]) for block, place in pattern.places.items()}

    def height(power: int) -> sympy.Rational:
        total = sympy.S.Zero
        for row in zip(constants, *columns.values(), strict=True):
            pairs = zip(row, [1, *steps.values()], strict=True)
            numbers = [abs(c.as_coeff_Mul()[0]) / sympy.S(j) ** power for c, j in pairs if c != 0]
            total += sum(numbers) / gcd(numbers) if numbers else 0
        return total

    is_counted = all(p.indices > (0,) and len(p.indices) == 1 for p in pattern.places.values())
    power = min((0, 1, -1), key=height) if is_counted else 0
    scaled = {
        block: [product(c, 1 / common, steps[block] ** -power) for c in column]
        for block, column in columns.items()
    }
    general = sympy.powsimp(pattern.formula * common * INDICES[0] ** power, combine="exp")
    return Pattern(general, pattern.places), scaled


def is_abbreviated(formula: sympy.Expr) -> bool:
    """Whether a formula is in indexed names alone."""
    return bool(formula.has(Numbered) and formula.free_symbols == formula.atoms(Numbered))


def with_repeats_named(formulas: Sequence[sympy.Expr], glossary: Glossary) -> list[sympy.Expr]:
    """Name the subexpressions that repeat in long formulas, the most profitable first."""
    formulas = list(formulas)
    names: list[sympy.Expr] = []
    while any(size(formula) > _EASY for formula in formulas):
        bodies = [glossary.definitions[name] for name in names]
        counts = Counter(part for formula in formulas + bodies for part in _parts(formula))
        gains = {
            part: (count - 1) * (size(part) - 1) - 2
            for part, count in counts.items()
            if count > 1 and size(part) >= _LEAST_NAMED and part not in formulas
            if not (is_abbreviated(part) or isinstance(part, sympy.gamma))
        }
        best = max(gains, key=gains.__getitem__, default=None)
        if best is None or gains[best] < _LEAST_GAIN or len(names) == len(_PLAIN_LETTERS):
            break
        sign = -1 if best.as_coeff_Mul()[0] < 0 else 1
        name = glossary.name(sign * best)
        change = {best: sign * name}
        formulas = [replaced(formula, change) for formula in formulas]
        glossary.definitions |= {n: replaced(glossary.definitions[n], change) for n in names}
        names.append(name)
    return formulas


def _parts(
    expression: sympy.Basic, bound: frozenset[sympy.Basic] = frozenset()
) -> list[sympy.Expr]:
    """The subexpressions that could stand alone."""
    if expression.is_Atom or expression.is_Relational:
        return []
    inside = bound | set(getattr(expression, "bound_symbols", ()))
    parts = [part for argument in expression.args for part in _parts(argument, inside)]
    is_divisor = expression.is_Pow and expression.exp.is_negative and expression.exp.is_Integer
    if isinstance(expression, sympy.Expr) and not is_divisor and not expression.has(*bound):
        parts.append(expression)
    return parts
