"""Cutting a display into its statements, with the conditions and words that go with each."""

import re
from dataclasses import dataclass, field, replace

from lmomforge.verify.audit.manuscript.document import Statement
from lmomforge.verify.audit.manuscript.markup.items import Item, cleaned, depth_change, items, lines
from lmomforge.verify.audit.manuscript.markup.tex import Token, Tokens, spelled

_EMPTY = ("blank", "space", "gap", "tab")
_EQUALS = ("=", ":=", "approx")
_OPERATORS = ("+", "-", "/", "*", "\\times", "\\cdot", "\\pm", "\\div")
_DOTS = r"(?:\\[lc]?dots[a-z]?|\.\.\.|…)"
_CONDITIONAL = re.compile(r"\b(if|for|when|whenever|provided|unless|as|on|given)\b", re.IGNORECASE)
_PARITY = re.compile(r"\b(odd|even|integer)\b")
_OTHERWISE = re.compile(r"\b(otherwise|else|elsewhere)\b")


@dataclass
class _Clause:
    """What stands between two separators, with the words that lead to it and that follow it."""

    row: list[Item] = field(default_factory=list)
    before: str = ""
    after: str = ""
    label: str = ""

    @property
    def relations(self) -> list[str]:
        return [item.text for item in self.row if item.kind == "relation"]


def statements(tokens: Tokens, labels: list[tuple[Token, str]]) -> tuple[Statement, ...]:
    """The statements of a formula. Each label is given with the last token of its line."""
    found: list[Statement] = []
    order = {id(token): index for index, token in enumerate(tokens)}
    for row in _joined(lines(cleaned(tokens))):
        start = min(order.get(id(token), len(tokens)) for token in row)
        label = next((name for end, name in labels if order[id(end)] >= start), "")
        _gather(_clauses(items(row)), found, label)
    return tuple(found)


def _seen(row: Tokens) -> list[Item]:
    return [item for item in items(row) if item.kind not in _EMPTY and item.text != "{}"]


def _joined(rows: list[Tokens]) -> list[Tokens]:
    """The rows, each with those that go on with it."""
    found: list[Tokens] = []
    last: list[Item] = []
    depth = 0
    for row in rows:
        seen = _seen(row)
        if not seen:
            continue
        if found and (depth > 0 or _goes_on(last, seen)):
            found[-1] += _at_the_break(found[-1], row)
            depth, last = depth + depth_change(row), last + seen
        else:
            found.append(list(row))
            depth, last = depth_change(row), seen
    return found


def _goes_on(before: list[Item], row: list[Item]) -> bool:
    if row[0].kind == "relation" or before[-1].kind == "relation" or before[-1].text in _OPERATORS:
        return True
    clause = _clauses(row)[0]
    if clause.relations or clause.before:
        only_this = not any(item.kind == "relation" for item in before)
        return row[0].text in _OPERATORS and (only_this or row[0].text != "-")
    return before[-1].kind == "operand" and before[-1].text != "."


def _at_the_break(before: Tokens, row: Tokens) -> Tokens:
    """A row without the layout at its start, nor a sign that the last one ended with too."""
    padding = ("&", " ", "\\quad", "\\qquad", "\\,", "\\;", "\\ ", "~")
    while before and before[-1].text in padding:
        before.pop()
    row = _without_layout(row)
    if row and before and row[0].text == before[-1].text in ("+", "=", "\\times", "\\cdot"):
        return row[1:]
    if before and before[-1].text == "," and _seen(row)[0].kind == "relation":
        before.pop()
    return [Token(" ", row[0].place), *row]


def _without_layout(row: Tokens) -> Tokens:
    cut = items(row)
    start = next(i for i, item in enumerate(cut) if item.kind not in _EMPTY and item.text != "{}")
    return [token for item in cut[start:] for token in item.tokens]


def _clauses(row: list[Item]) -> list[_Clause]:
    """Cut at words, commas and wide spaces, where what follows can stand alone."""
    found = [_Clause()]
    for index, item in enumerate(row):
        clause = found[-1]
        if item.kind == "words":
            if clause.row and (_PARITY.search(item.text) or item.text.strip(".") == ""):
                clause.after += f" {item.text}"
                found.append(_Clause())
            elif clause.row:
                found.append(_Clause(before=item.text))
            else:
                clause.before += f" {item.text}"
        elif clause.row and _separates(clause.row, row, index):
            found.append(_Clause())
        elif item.kind != "tab" and (clause.row or item.kind not in (*_EMPTY, "comma")):
            clause.row.append(item)
    return found


def _separates(before: list[Item], row: list[Item], index: int) -> bool:
    item = row[index]
    if item.kind not in ("comma", "gap", "tab", "space"):
        return False
    seen = [part for part in before if part.kind not in _EMPTY]
    rest = [part for part in row[index + 1 : index + 400] if part.kind not in _EMPTY]
    if not rest or not any(part.kind == "relation" for part in seen):
        return False
    if item.kind == "comma":
        return not _is_a_list(seen, rest)
    if seen[-1].kind != "operand" or seen[-1].text in _OPERATORS or rest[0].text in _OPERATORS[2:]:
        return False
    if rest[0].kind != "operand" or rest[0].text == "+":
        return False
    if item.kind == "space":
        spaces = [part for part in row[index : index + 3] if part.kind == "space"]
        return len(spaces) > 1 and _starts_a_condition(rest)
    if rest[0].text.startswith(("(", "\\left(")) and _bracketed(rest[0]):
        return True
    for part in rest:
        if part.kind in ("comma", "words"):
            return _PARITY.search(part.text) is not None or _starts_a_condition(rest)
        if part.kind == "relation":
            return rest[0].text != "-" or part.text not in _EQUALS
    return False


def _starts_a_condition(rest: list[Item]) -> bool:
    """Whether a few names or a number are next, and then a comparison."""
    for index, part in enumerate(rest[:9]):
        if part.kind == "relation":
            return part.text not in _EQUALS or index == 1
        if part.kind == "words" or part.text in _OPERATORS[2:]:
            break
    return False


def _is_a_list(seen: list[Item], rest: list[Item]) -> bool:
    """Whether a comma is one of `r = 1, 2, ...`, or parts the thousands of a number."""
    following = []
    for part in rest:
        if part.kind in ("comma", "words"):
            break
        following.append(part)
    if not following or any(part.kind == "relation" for part in following):
        return False
    last = max(index for index, part in enumerate(seen) if part.kind == "relation")
    values = "".join(part.text for part in seen[last + 1 :])
    text = "".join(part.text for part in following)
    is_simple = re.fullmatch(rf"-?[0-9.]+|{_DOTS}\.?", text) or re.search(_DOTS, values)
    return seen[last].text == "=" and bool(is_simple) and not _bracketed(following[0])


def _bracketed(item: Item) -> list[Item]:
    """What a bracket holds, if that is a comparison, as in `(x > 0)`."""
    texts = [token.text for token in item.tokens]
    skip = 2 if texts[0] == "\\left" else 1
    if len(texts) <= 2 * skip or texts[skip - 1] != "(" or texts[-1] != ")":
        return []
    inside = items(item.tokens[skip:-skip])
    return inside if any(part.kind == "relation" for part in inside) else []


def _trimmed(row: list[Item]) -> list[Item]:
    row = list(row)
    while row and (row[-1].kind in (*_EMPTY, "comma") or row[-1].text in (".", ":", "\\!", "{}")):
        if [item.text for item in row[-3:]] == ["."] * 3:
            return [*row[:-3], Item("operand", "\\dots", [Token("\\dots", row[-1].place)])]
        row.pop()
    while row and row[0].kind in _EMPTY:
        row.pop(0)
    return row


def _latex(row: list[Item]) -> str:
    return spelled(token for item in row for token in item.tokens)


def _statement(clause: _Clause, label: str) -> Statement:
    row = _trimmed(clause.row)
    parts: list[list[Item]] = [[]]
    for item in row:
        if item.kind == "relation":
            parts.append([])
        else:
            parts[-1].append(item)
    members, relations = [_latex(_trimmed(part)) for part in parts], clause.relations
    for index, member in enumerate(members):
        if cut := re.fullmatch(rf"([-+ ]*[0-9]*\.[0-9][^=,]*?)(?:\\[,; ]| )*{_DOTS}", member):
            members[index] = cut[1]
            if index and relations[index - 1] == "=" and "\\overline" not in member:
                relations[index - 1] = "approx"
    remark = " ".join(f"{clause.before} {clause.after}".split()).strip(" ,.;:")
    printed = _latex(row)
    if parity := _PARITY.search(clause.after):
        printed += f" \\text{{ {parity[0]}}}"
    return Statement(row[0].place, printed, tuple(members), tuple(relations), (), remark, label)


def _is_condition(clause: _Clause, main: Statement, follows_one: bool) -> bool:
    """Whether a clause says when a statement holds, and is no statement of its own."""
    relations = clause.relations
    if not relations:
        return bool(_PARITY.search(clause.before + clause.after))
    if not set(main.relations) & {*_EQUALS, "propto", "sim"}:
        return bool(_CONDITIONAL.search(clause.before))
    if _CONDITIONAL.search(clause.before) or relations[0] not in (*_EQUALS, "sim", "propto"):
        return True
    if re.search(r"\b(where|with|so|then)\b", clause.before):
        return False
    text = _latex(_trimmed(clause.row))
    if re.search(rf"=.*,.*{_DOTS}|= ?[0-9]+ ?, ?[0-9]+", text):
        return True
    value = re.fullmatch(r"(\\?[A-Za-z]+) ?= ?-?[0-9]+", text)
    if value and follows_one:
        return True
    # `Q(u) = -log u, k = 0` has a condition, but `a = 1, b = 2` is a list.
    return bool(value) and "(" in main.members[0] and len(main.members[-1]) > 3


def _unbracketed(clauses: list[_Clause]) -> list[_Clause]:
    """With a comparison in brackets, at the end of a clause, as a clause of its own."""
    found = []
    for clause in clauses:
        row = _trimmed(clause.row)
        is_apart = len(row) == 1 or (len(row) > 1 and row[-2].kind in _EMPTY)
        if is_apart and (inside := _bracketed(row[-1])):
            inner = _clauses(inside)
            if found or len(row) > 1:
                inner[0].before = f"{clause.before} for {inner[0].before}"
            found += [replace(clause, row=row[:-1]), *inner] if len(row) > 1 else inner
        else:
            found.append(replace(clause, row=row))
    return found


def _gather(clauses: list[_Clause], found: list[Statement], label: str) -> None:
    """Add the statements of one row to those of the rows before."""
    clauses = _unbracketed(clauses)
    first, words, leading = len(found), "", list[Statement]()
    for clause in clauses:
        if not clause.row:
            words += f" {clause.before}"
            continue
        own = _statement(clause, label)
        in_this_row = len(found) > first
        if not in_this_row and clause is not clauses[-1] and _leads(clause, clauses):
            leading.append(own)
        elif found and in_this_row and _OTHERWISE.search(clause.before) and not own.relations:
            found[-1] = _with_cases(found[-1], own.printed)
        elif (
            found
            and _is_condition(clause, found[-1], bool(found[-1].conditions))
            and (in_this_row or _CONDITIONAL.search(clause.before) or own.relations[:1] != ("=",))
        ):
            found[-1] = replace(found[-1], conditions=(*found[-1].conditions, own))
        elif in_this_row and not own.relations:
            words += f" {own.remark} {own.printed}"
        else:
            found.append(replace(_continued(own, found), conditions=tuple(leading)))
    if found and (words := " ".join(words.split()).strip(" ,.;:")):
        found[-1] = replace(found[-1], remark=f"{found[-1].remark} {words}".strip())


def _continued(own: Statement, found: list[Statement]) -> Statement:
    """A row that starts with `=` after a condition has the left side of the row before."""
    if own.members[0] or not found or not found[-1].relations:
        return own
    left = found[-1].members[0]
    return replace(own, printed=f"{left} {own.printed}", members=(left, *own.members[1:]))


def _leads(clause: _Clause, clauses: list[_Clause]) -> bool:
    """Whether a condition stands before its statement, as in `if k = 0, x = ...`."""
    later = clauses[clauses.index(clause) + 1 :]
    has_statement = any("=" in other.relations and not other.before.strip(" ,:") for other in later)
    return bool(_CONDITIONAL.search(clause.before)) and has_statement


def _with_cases(main: Statement, otherwise: str) -> Statement:
    """`a if c, otherwise b` as one formula."""
    test = " \\text{ and } ".join(condition.printed for condition in main.conditions)
    rows = f"{main.members[-1]} & {test} \\\\ {otherwise} & \\text{{otherwise}}"
    cases = f"\\begin{{cases}} {rows} \\end{{cases}}"
    printed = main.printed.removesuffix(main.members[-1]) + cases
    return replace(main, printed=printed, members=(*main.members[:-1], cases), conditions=())
