"""The members of an equation in LaTeX, and whether one does no more than name a quantity."""

import itertools
import re
from collections.abc import Collection
from typing import NamedTuple

from lmomforge.derive.syntax.functions import LETTERS, function_named, gives_way
from lmomforge.derive.syntax.tokens import Token, tokens
from lmomforge.derive.syntax.tree import FormulaError

_DISPLAYS = "equation|align|aligned|gather|gathered|split|multline|eqnarray|displaymath|math|dmath"
_TOKEN = re.compile(
    r"\\(?:left|right|[bB]igg?[lrm]?)(?![A-Za-z])(?:\s*\.)?"
    r"|\\(?:displaystyle|textstyle|limits|nolimits|nonumber|notag)(?![A-Za-z])"
    r"|(?P<gap>\\q?quad(?![A-Za-z])|\\hspace\*?\{[^{}]*\})"
    r"|(?P<line>\\\\(?:\[[-0-9.]+[a-z]{2}\])?)"
    rf"|\\(?:begin|end)\{{(?:{_DISPLAYS})\*?\}}"
    r"|(?P<environment>\\(?:begin|end)\{[^{}]*\})"
    r"|\\(?:label|tag|phantom)\*?\{[^{}]*\}|\\[,;:! \[\]()]|[$&~\s]"
    r"|%[^\n]*"
    r"|(?P<word>\\(?:operatorname|mathrm|text|textrm|mathit)\s*\{\s*[A-Za-z]+\s*\})"
    r"|(?P<command>\\[A-Za-z]+|\\[{}])"
    r"|(?P<number>[0-9]+\.[0-9]+|\.[0-9]+|[0-9]+)"
    r"|(?P<name>[A-Za-z])"
    r"|(?P<mark>:=|.)"
)
_MARKS = {r"\cdot": "*", r"\times": "*", r"\ast": "*", r"\div": "/", r"\{": "(", r"\}": ")"}
_MARKS |= {r"\lbrace": "(", r"\rbrace": ")", r"\lvert": "|", r"\rvert": "|", r"\vert": "|"}
_MARKS |= {r"\lbrack": "[", r"\rbrack": "]", r"\prime": "'", r"\equiv": "=", ":=": "="}
_MARKS |= {r"\over": "over", r"\choose": "choose", r"\approx": "approx", r"\simeq": "approx"}
_MARKS |= {rf"\{side}{name}": side + name for side in "lr" for name in ("floor", "ceil")}
FONTS = {"mathcal", "mathscr", "mathrm", "mathit", "mathbf", "boldsymbol", "text", "rm", "cal"}
ACCENTS = {"hat", "widehat", "tilde", "widetilde", "mathbb"}
_BARS = {"bar", "overline"}
_OPENING, _CLOSING = ("(", "[", "{"), (")", "]", "}")
_OPERATION = re.compile(r"[dtc]?(frac|binom)|sqrt|sum|prod|int|lim|infty|pi|e|log|ln|psi")
_NAME = re.compile(r"a([_^](a|1|\{\}|\*)|')*(\(\)|\[\]|\{\})*")
_PUNCTUATION = {",", ";", ":", "|", "_", "^", "'", *_OPENING, *_CLOSING}


class Subject(NamedTuple):
    """What a claim says that its equation is about."""

    name: str = ""
    """A quantity such as `lambda2`, or a function such as `cdf`."""
    trim: tuple[str, str] | None = None
    words: Collection[str] = ()
    """The numbers and signs with which the claim writes it, and its values."""


def members(text: str) -> list[list[Token]]:
    """The tokens between the equals signs. Raises an error where that would join two things."""
    found = [_plain(token) for token in tokens(_TOKEN, text)]
    while found and (found[-1].text in (".", ",", ";") or found[-1].kind in ("gap", "line")):
        found.pop()
    parts: list[list[Token]] = [[]]
    depth, space, has_two_lines = 0, "", False
    for token in found:
        if token.kind in ("gap", "line"):
            space = "line" if space == "line" else token.kind
            continue
        if space and depth == 0 and parts[-1] and _are_operands(parts[-1][-1], token):
            if space == "gap":
                raise FormulaError(
                    "What follows the wide space may be a factor or a remark. Put \\cdot before"
                    " a factor; a condition goes in `for`."
                )
            has_two_lines = True
        space = ""
        depth += (token.text in _OPENING) - (token.text in _CLOSING)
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
    ends = before.kind in ("name", "number") or before.text in (*_CLOSING, "!")
    starts = after.kind in ("name", "number") or after.text in _OPENING
    return ends and starts and after.text != "d"


def _plain(token: Token) -> Token:
    if token.text in _MARKS:
        return token._replace(kind="mark", text=_MARKS[token.text])
    if token.kind == "word":
        return token._replace(kind="name", text=token.text.partition("{")[2][:-1].strip())
    return token._replace(kind="name", text=token.text[1:]) if token.kind == "command" else token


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
        depth += (token.text in _OPENING) - (token.text in _CLOSING)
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
                _is_function(token.text) and following.text in (*_OPENING, "X", "x")
            ):
                return False
        elif token.text not in (*_PUNCTUATION, *subject.words):
            return False
    return True
