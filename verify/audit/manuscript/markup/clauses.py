"""Cutting one row of a formula at its commas, wide spaces and words."""

import re
from dataclasses import dataclass, field, replace

from lmomforge.verify.audit.manuscript.markup.items import Item, items
from lmomforge.verify.audit.manuscript.markup.tex import Token, spelled

EMPTY = ("blank", "space", "gap", "tab")
NEAR = 60
"""The items that are looked at on each side of a separator."""
EQUALS = ("=", ":=", "approx")
OPERATORS = ("+", "-", "/", "*", "\\times", "\\cdot", "\\pm", "\\div")
DOTS = r"(?:\\[lc]?dots[a-z]?|\.\.\.|…)"
CONDITIONAL = re.compile(r"\b(if|for|when|whenever|provided|unless|as|on|given)\b", re.IGNORECASE)
_SYMBOL = r"\\?[A-Za-z]+(?:[_^](?:\w|\{[^{}]*\})|'){0,2}"
_SYMBOLS = re.compile(rf"{_SYMBOL}(?:(?:[, ]|\\[,; ])++{_SYMBOL})*")
NUMBER = re.compile(r"\(((?:[A-Z]\.?)?[0-9]+(?:\.[0-9]+)?[a-z]?)\)")
PARITY = re.compile(r"\b(odd|even|integer)\b")


@dataclass
class Clause:
    """What stands between two separators, with the words that lead to it and that follow it."""

    row: list[Item] = field(default_factory=list)
    before: str = ""
    after: str = ""

    @property
    def relations(self) -> list[str]:
        return [item.text for item in self.row if item.kind == "relation"]


def shown(row: list[Item]) -> list[Item]:
    return [item for item in row if item.kind not in EMPTY and item.text != "{}"]


def as_latex(row: list[Item]) -> str:
    return spelled(token for item in row for token in item.tokens)


def trimmed(row: list[Item]) -> list[Item]:
    row = list(row)
    while row and (row[-1].kind in (*EMPTY, "comma") or row[-1].text in (".", ":", "\\!", "{}")):
        if [item.text for item in row[-3:]] == ["."] * 3:
            return [*row[:-3], Item("operand", "\\dots", [Token("\\dots", row[-1].place)])]
        row.pop()
    while row and (row[0].kind in EMPTY or (row[0].text == "{}" and "_" not in as_latex(row[:3]))):
        row.pop(0)
    return row


def clauses_of(row: list[Item]) -> list[Clause]:
    """Cut at words, commas and wide spaces, where what follows can stand alone."""
    found, is_related = [Clause()], False
    for index, item in enumerate(row):
        clause = found[-1]
        is_related = item.kind == "relation" or (is_related and bool(clause.row))
        if item.kind == "words":
            if clause.row and (PARITY.search(item.text) or item.text.strip(".") == ""):
                clause.after += f" {item.text}"
                found.append(Clause())
            elif clause.row:
                found.append(Clause(before=item.text))
            else:
                clause.before += f" {item.text}"
        elif clause.row and _separates(clause.row, row[index : index + NEAR], is_related):
            found.append(Clause())
        elif item.kind != "tab" and (clause.row or item.kind not in (*EMPTY, "comma")):
            clause.row.append(item)
    return found


def _separates(before: list[Item], row: list[Item], is_related: bool) -> bool:
    """Whether the first item of a row ends the clause before it."""
    kind = row[0].kind
    if kind not in ("comma", "gap", "tab", "space"):
        return False
    seen, rest = shown(before[-NEAR:]), shown(row[1:])
    if not seen or not rest:
        return False
    if not is_related and (kind != "comma" or _SYMBOLS.fullmatch(as_latex(before[-NEAR:]))):
        return kind == "gap" and seen[-1].kind == "operand" and _starts_a_condition(rest)
    if kind == "comma":
        return not _is_a_list(seen, rest) if is_related else _starts_a_condition(rest)
    if seen[-1].kind != "operand" or seen[-1].text in OPERATORS:
        return False
    if rest[0].kind != "operand" or rest[0].text in ("+", *OPERATORS[2:]):
        return False
    if kind == "space":
        is_wide = any(part.kind == "space" for part in row[1:3])
        is_bound = len(rest) > 1 and rest[1].kind == "relation" and rest[1].text not in EQUALS
        return _starts_a_condition(rest) and (is_wide or is_bound)
    if _bracketed(rest[0]) or (len(rest) == 1 and NUMBER.fullmatch(rest[0].text)):
        return True
    for part in rest:
        if part.kind in ("comma", "words"):
            return PARITY.search(part.text) is not None or _starts_a_condition(rest)
        if part.kind == "relation":
            return rest[0].text != "-" or part.text not in EQUALS
    return False


def _starts_a_condition(rest: list[Item]) -> bool:
    """Whether a few names or a number are next, and then a comparison."""
    for index, part in enumerate(rest[:9]):
        if part.kind == "relation":
            return part.text not in EQUALS or index == 1
        if part.kind == "words" or part.text in OPERATORS[2:]:
            break
    return False


def _is_a_list(seen: list[Item], rest: list[Item]) -> bool:
    """Whether a comma is in `r = 1, 2, ...`, in `0 < a, b < 1` or in a number."""
    following = []
    for part in rest:
        if part.kind in ("comma", "words"):
            break
        following.append(part)
    signs = [index for index, part in enumerate(seen) if part.kind == "relation"]
    if not following or not signs:
        return False
    last, text = signs[-1], "".join(part.text for part in following)
    values = "".join(part.text for part in seen[last + 1 :])
    if (
        seen[last].text in ("<", "<=") and len(signs) == 1 and seen[0].text.isdigit()
    ):  # 0 < a, b < 1
        return bool(_SYMBOLS.fullmatch(values) and re.fullmatch(rf"{_SYMBOL}(<.*)?", text))
    if any(part.kind == "relation" for part in following):
        return False
    is_simple = re.fullmatch(rf"-?[0-9.]+|{DOTS}\.?", text) or re.search(DOTS, values)
    return seen[last].text == "=" and bool(is_simple) and not _bracketed(following[0])


def _bracketed(item: Item) -> list[Item]:
    """What a bracket holds, if that is a comparison, as in `(x > 0)`."""
    texts = [token.text for token in item.tokens]
    skip = 2 if texts[0] == "\\left" else 1
    if len(texts) <= 2 * skip or texts[skip - 1] != "(" or texts[-1] != ")":
        return []
    inside = items(item.tokens[skip:-skip])
    return inside if any(part.kind == "relation" for part in inside) else []


def unbracketed(clauses: list[Clause]) -> list[Clause]:
    """With a comparison in brackets, at the end of a clause, as a clause of its own."""
    found: list[Clause] = []
    for clause in clauses:
        row = trimmed(clause.row)
        is_apart = len(row) == 1 or (len(row) > 1 and row[-2].kind in EMPTY)
        if is_apart and (inside := _bracketed(row[-1])):
            inner = clauses_of(inside)
            if found or len(row) > 1:
                inner[0].before = f"{clause.before} for {inner[0].before}"
            found += [replace(clause, row=row[:-1]), *inner] if len(row) > 1 else inner
        else:
            found.append(replace(clause, row=row))
    return found
