"""The members of an equation in LaTeX, and whether one does no more than name a quantity."""

import itertools
import re
from collections.abc import Collection
from typing import NamedTuple

from lmomforge.derive.syntax.functions import LETTERS, function_named, gives_way
from lmomforge.derive.syntax.pieces import SIGNS, outside, stripped
from lmomforge.derive.syntax.spelling import CLOSING, FONTS, OPENING, latex_tokens
from lmomforge.derive.syntax.tokens import Token
from lmomforge.derive.syntax.tree import FormulaError

ACCENTS = {"hat", "widehat", "tilde", "widetilde", "mathbb"}
_BARS = {"bar", "overline"}
_OPERATION = re.compile(r"[dtc]?(frac|binom)|sqrt|sum|prod|int|lim|infty|pi|e|log|ln|psi")
_NAME = re.compile(r"a([_^](a|1|\{\}|\*)|')*(\(\)|\[\]|\{\})*")
_PUNCTUATION = {",", ";", ":", "|", "_", "^", "'", "<=", *OPENING, *CLOSING}


class Subject(NamedTuple):
    """What a claim says that its equation is about."""

    name: str = ""
    """A quantity such as `lambda2`, or a function such as `cdf`."""
    trim: tuple[str, str] | None = None
    words: Collection[str] = ()
    """The numbers and signs with which the claim writes it, and its values."""


def members(text: str) -> tuple[list[list[Token]], list[Token]]:
    """The tokens between the equals signs, and those of a condition that trails them.

    Raises an error where that would join two things.
    """
    found = stripped(latex_tokens(text))
    while found and found[-1].kind == "prose" and found[-1].text in ("and", "or", "where"):
        found = stripped(found[:-1])
    cut = _start_of_condition(found)
    return _members(stripped(found[:cut])), found[cut:]


def _start_of_condition(found: list[Token]) -> int:
    """At `if` or `for`, or at a comma or wide space that an inequality or a list follows."""
    seen = list(outside(found))
    start = len(found)
    for index, token in seen:
        if token.kind == "prose" and token.text in ("if", "for", "when"):
            return index
        if token.text in (",", ";") or token.kind == "gap":
            is_comma = start < len(found) and found[start].kind == "mark"
            start = start if is_comma else index
        elif token.text == "=" and not any(t.text == "..." for t in found[index:]):
            start = len(found)
        elif start < len(found) and (token.text in SIGNS or token.text in ("odd", "even")):
            return start
    return len(found)


def _members(found: list[Token]) -> list[list[Token]]:
    parts: list[list[Token]] = [[]]
    depth, space, has_two_lines, cases = 0, "", False, list[int]()
    for token in found:
        if token.kind in ("gap", "line", "tab") and not cases:
            space = space if space == "line" or token.kind == "tab" else token.kind
            continue
        if space and depth == 0 and parts[-1] and _are_operands(parts[-1][-1], token):
            if space == "gap":
                raise FormulaError(
                    "What follows the wide space may be a factor or a remark. Put \\cdot before"
                    " a factor; a condition goes in `for`."
                )
            has_two_lines = True
        space = ""
        depth += (token.text in OPENING) - (token.text in CLOSING)
        if token.text == "cases":
            cases.append(depth)
        elif cases and depth == cases[-1]:
            cases.pop()
        if token.kind == "environment":
            raise FormulaError(f"{token.text[:40]} cannot be read. Claim each of its parts apart.")
        if token.text == "approx":
            raise FormulaError("For an approximation, write '=' and give its error in `within`.")
        if token.text == "," and depth == 0 and len(parts) > 1:
            raise FormulaError("Leave out what follows the comma. A condition goes in `for`.")
        if token.text == "=" and depth == 0:
            if has_two_lines:
                raise FormulaError("It seems to have several equations. Claim each line apart.")
            parts.append([])
        else:
            parts[-1].append(token)
    return parts[1:] if len(parts) > 1 and not parts[0] else parts


def _are_operands(before: Token, after: Token) -> bool:
    ends = before.kind in ("name", "number") or before.text in (*CLOSING, "!")
    starts = after.kind in ("name", "number") or after.text in OPENING
    return ends and starts and after.text != "d"


def only_names(member: list[Token], names: Collection[str], subject: Subject) -> bool:
    """Whether a member is a symbol for the subject, such as L_2, E[X] or F(x), and no formula.

    Raises an error if it is plainly the symbol of something else.
    """
    unseen = FONTS | ACCENTS | (set() if subject.name == "cdf" else _BARS)
    seen = [token for token in member if token.text not in unseen]
    for _ in range(3):  # Braces do not show in print.
        if seen and seen[0].text == "{":
            end = len(_items(seen)[0])
            seen = seen[1 : end - 1] + seen[end:]
    items = _items(seen)
    if re.fullmatch(r"E[(\[]\(X-(mu|E[(\[]X[)\]])\)\^[2-6][)\]]", _spelled(seen)):
        return subject.name in ("variance", f"central{_spelled(items[-1])[-2]}")
    if not _NAME.fullmatch("".join(map(_outline, items))):
        return False
    head, scripts, arguments = items[0][0].text, {"_": "", "^": ""}, []
    for before, item in itertools.pairwise(items):
        if before[0].text in scripts:
            scripts[before[0].text] += _spelled(item)
        elif len(item) > 1:
            arguments += item
    below, above = scripts.values()
    if _OPERATION.fullmatch(head) or head in _BARS:
        return False
    if arguments and not below and (_is_function(head) or head in LETTERS):
        return False
    if not arguments and any(name in names for name in (head + below, f"{head}_{below}")):
        return False
    return (
        _is_its_order(head, below, subject)
        and _is_its_mark(head, above, subject)
        and _are_its_arguments(arguments, subject)
    )


def _is_function(word: str) -> bool:
    """One that gives way may be an author's name for the subject, as phi(x) is for a density."""
    function = function_named(word)
    return function is not None and not gives_way(function)


def _items(found: list[Token]) -> list[list[Token]]:
    """Each token that no bracket holds, and each bracket with all that it holds."""
    items: list[list[Token]] = []
    depth = 0
    for token in found:
        if depth == 0:
            items.append([])
        items[-1].append(token)
        depth += (token.text in OPENING) - (token.text in CLOSING)
    return items


def _outline(item: list[Token]) -> str:
    if len(item) > 1:
        return item[0].text + item[-1].text
    return {"name": "a", "number": "1"}.get(item[0].kind, item[0].text)


def _spelled(item: list[Token]) -> str:
    return "".join(token.text for token in item if token.text not in ("{", "}"))


def _is_its_order(head: str, below: str, subject: Subject) -> bool:
    stem = subject.name.rstrip("0123456789")
    order = subject.name.removeprefix(stem)
    other_order = order and below.isdigit() and below != order
    if other_order or {head, stem} == {"lambda", "tau"}:
        raise FormulaError(f"Its left side is {head}{below}, but the claim is {subject.name}.")
    if not order and head == stem and below.isdigit():
        return below in subject.words
    return all(sign in subject.words for sign in re.findall(r"[-+*/]", below))


def _is_its_mark(head: str, above: str, subject: Subject) -> bool:
    """Whether a superscript is a label or the trim, and no exponent."""
    if above == "-1":
        return subject.name == "quantile" and head not in ("Q", "q", "x")
    if above == "2" and subject.name in ("variance", "central2"):
        return head in ("sigma", "s", "S")
    if not (above.startswith("(") or "," in above):
        is_label = above in ("", "*", "'") or (above.isalpha() and above.isupper())
        return is_label or (above.isalpha() and above in (subject.trim or ()))
    sides = above.strip("()").split(",")
    if subject.trim and all(side.isdigit() for side in (*sides, *subject.trim)):
        allowed = [list(subject.trim), *([side] for side in subject.trim if side != "0")]
        if sides not in allowed and {*sides, *subject.trim} != {"0"}:
            raise FormulaError(
                f"Its left side has the trim {above}, but the claim's is {', '.join(subject.trim)}."
            )
    return True


def _are_its_arguments(arguments: list[Token], subject: Subject) -> bool:
    for token, following in itertools.pairwise(arguments):
        if token.kind == "number" and following.kind == "name":
            return False
        if token.kind == "name":
            if _OPERATION.fullmatch(token.text) or (
                _is_function(token.text) and following.text in (*OPENING, "X", "x")
            ):
                return False
        elif token.text not in (*_PUNCTUATION, *subject.words):
            return False
    return True
