"""Cutting a display into its statements, with the conditions and words that go with each."""

import re
from dataclasses import replace

from lmomforge.verify.audit.manuscript.document import Statement
from lmomforge.verify.audit.manuscript.markup.clauses import (
    CONDITIONAL,
    DOTS,
    EMPTY,
    EQUALS,
    NEAR,
    NUMBER,
    OPERATORS,
    PARITY,
    Clause,
    as_latex,
    clauses_of,
    shown,
    trimmed,
    unbracketed,
)
from lmomforge.verify.audit.manuscript.markup.habits import as_usually_typed
from lmomforge.verify.audit.manuscript.markup.items import Item, cleaned, depth_change, items, lines
from lmomforge.verify.audit.manuscript.markup.tex import Token, Tokens, spelled

_OTHERWISE = re.compile(r"\b(otherwise|else|elsewhere)\b")


def statements(tokens: Tokens, labels: list[tuple[Token, str]]) -> tuple[Statement, ...]:
    """The statements of a formula. Each label is given with the last token of its line."""
    found: list[Statement] = []
    order = {id(token): index for index, token in enumerate(tokens)}
    for row in _joined(lines(as_usually_typed(cleaned(tokens)))):
        start = min(order.get(id(token), len(tokens)) for token in row)
        label = next((name for end, name in labels if order[id(end)] >= start), "")
        _gather(clauses_of(items(row)), found, label)
    return tuple(found)


def is_continued(display: Tokens, following: Tokens) -> bool:
    """Whether a display is broken off, and the next goes on with it."""
    before, after = (_seen(cleaned(tokens)) for tokens in (display, following))
    if not before or not after:
        return False
    last = spelled(before[-1].tokens).removesuffix("\\right.").strip()
    is_open = last.endswith((*OPERATORS, "="))
    return is_open or after[0].kind == "relation" or after[0].text in ("+", "\\times", "\\cdot")


def _seen(row: Tokens) -> list[Item]:
    return shown(items(row))


def _joined(rows: list[Tokens]) -> list[Tokens]:
    """The rows, each with those that go on with it."""
    found: list[Tokens] = []
    last: list[Item] = []
    depth = 0
    for row in rows:
        cut = items(row)
        if not shown(cut):
            continue
        is_equation = any(item.kind == "relation" and item.text == "=" for item in cut)
        is_inside = depth > 0 and (depth_change(row) < 0 or not is_equation)
        if found and (is_inside or _goes_on(last, cut)):
            found[-1] += _at_the_break(found[-1], row)
            depth, last = depth + depth_change(row), last[-NEAR:] + cut
        else:
            found.append(list(row))
            depth, last = depth_change(row), cut
    return found


def _goes_on(whole: list[Item], cut: list[Item]) -> bool:
    """Whether a row is more of the one before."""
    before, row = shown(whole), shown(cut)
    if before[-1].kind == "relation" or before[-1].text in OPERATORS:
        return True
    clauses = clauses_of(whole)
    if row[0].kind == "relation":  # After a condition, it starts another case.
        last = clauses[-1]
        is_statement = "=" in last.relations and not CONDITIONAL.search(last.before)
        return sum(bool(clause.row) for clause in clauses) == 1 or is_statement
    clause = clauses_of(cut)[0]
    if clause.relations or clause.before:
        is_indented = any(item.kind == "tab" for item in cut[: cut.index(row[0])])
        return row[0].text in OPERATORS and (is_indented or row[0].text != "-")
    return before[-1].kind == "operand" and before[-1].text != "."


def _at_the_break(before: Tokens, row: Tokens) -> Tokens:
    """A row without the layout at its start, nor a sign that the last one ended with too."""
    padding = ("&", " ", "\\quad", "\\qquad", "\\,", "\\;", "\\ ", "~")
    while before and before[-1].text in padding:
        before.pop()
    row = _without_layout(row)
    if row and before and row[0].text == before[-1].text in ("+", "-", "=", "\\times", "\\cdot"):
        return row[1:]
    if before and before[-1].text == "," and _seen(row)[0].kind == "relation":
        before.pop()
    return [Token(" ", row[0].place), *row]


def _without_layout(row: Tokens) -> Tokens:
    cut = items(row)
    start = next(i for i, item in enumerate(cut) if item.kind not in EMPTY and item.text != "{}")
    return [token for item in cut[start:] for token in item.tokens]


def _statement(clause: Clause, label: str) -> Statement:
    row = trimmed(clause.row)
    parts: list[list[Item]] = [[]]
    for item in row:
        if item.kind == "relation":
            parts.append([])
        else:
            parts[-1].append(item)
    members, relations = [as_latex(trimmed(part)) for part in parts], clause.relations
    for index, member in enumerate(members):
        if cut := re.fullmatch(rf"([-+ ]*[0-9]*\.[0-9][^=,]*?)(?:\\[,; ]| )*{DOTS}", member):
            members[index] = cut[1]
            if index and relations[index - 1] == "=" and "\\overline" not in member:
                relations[index - 1] = "approx"
    remark = " ".join(f"{clause.before} {clause.after}".split()).strip(" ,.;:")
    printed = as_latex(row)
    if parity := PARITY.search(clause.after):
        printed += f" \\text{{ {parity[0]}}}"
    return Statement(row[0].place, printed, tuple(members), tuple(relations), (), remark, label)


def _is_condition(clause: Clause, main: Statement, follows_one: bool) -> bool:
    """Whether a clause says when a statement holds, and is no statement of its own."""
    relations = clause.relations
    if not relations:
        return bool(PARITY.search(clause.before + clause.after))
    if not set(main.relations) & {*EQUALS, "propto", "sim"}:
        return bool(CONDITIONAL.search(clause.before))
    if CONDITIONAL.search(clause.before) or relations[0] not in (*EQUALS, "sim", "propto"):
        return True
    if re.search(r"\b(where|with|so|then)\b", clause.before):
        return False
    text = as_latex(trimmed(clause.row))
    if re.search(rf"=.*,.*{DOTS}|= ?[0-9]+ ?, ?[0-9]+", text):
        return True
    value = re.fullmatch(r"(\\?[A-Za-z]+) ?= ?-?[0-9]+", text)
    if value and follows_one:
        return True
    # `Q(u) = -log u, k = 0` has a condition, but `a = 1, b = 2` is a list.
    return bool(value) and "(" in main.members[0] and len(main.members[-1]) > 3


def _gather(clauses: list[Clause], found: list[Statement], label: str) -> None:
    """Add the statements of one row to those of the rows before."""
    clauses = unbracketed(clauses)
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
            found[-1] = _with_cases([found[-1]], own.printed)
        elif (
            found
            and _is_condition(clause, found[-1], bool(found[-1].conditions))
            and (in_this_row or CONDITIONAL.search(clause.before) or own.relations[:1] != ("=",))
        ):
            found[-1] = replace(found[-1], conditions=(*found[-1].conditions, own))
        elif in_this_row and (number := NUMBER.fullmatch(own.printed)):
            found[first:] = [replace(each, label=number[1]) for each in found[first:]]
        elif in_this_row and not own.relations:
            words += f" {own.remark} {own.printed}"
        else:
            found.append(replace(_continued(own, found), conditions=tuple(leading)))
    if found and (words := " ".join(words.split()).strip(" ,.;:")):
        found[-1] = replace(found[-1], remark=f"{found[-1].remark} {words}".strip())
    if len(found) > max(first, 1) and _OTHERWISE.search(found[-1].remark):
        _join_cases(found)


def _continued(own: Statement, found: list[Statement]) -> Statement:
    """A row that starts with `=` after a condition has the left side of the row before."""
    if own.members[0] or not found or not found[-1].relations:
        return own
    left = found[-1].members[0]
    return replace(own, printed=f"{left} {own.printed}", members=(left, *own.members[1:]))


def _leads(clause: Clause, clauses: list[Clause]) -> bool:
    """Whether a condition stands before its statement, as in `if k = 0, x = ...`."""
    later = clauses[clauses.index(clause) + 1 :]
    has_statement = any("=" in other.relations and not other.before.strip(" ,:") for other in later)
    return bool(CONDITIONAL.search(clause.before)) and has_statement


def _join_cases(found: list[Statement]) -> None:
    """Make one formula of a row that holds `otherwise`, and of those with conditions above it."""
    last, start = found[-1], len(found) - 1
    while start and found[start - 1].conditions and found[start - 1].members[0] == last.members[0]:
        start -= 1
    if start < len(found) - 1 and last.relations:
        found[start:] = [_with_cases(found[start:-1], last.members[-1])]


def _with_cases(cases: list[Statement], otherwise: str) -> Statement:
    """`a if c, otherwise b` as one formula."""
    rows = []
    for case in cases:
        test = " \\text{ and } ".join(condition.printed for condition in case.conditions)
        rows.append(f"{case.members[-1]} & {test} \\\\ ")
    formula = f"\\begin{{cases}} {''.join(rows)}{otherwise} & \\text{{otherwise}} \\end{{cases}}"
    main = cases[0]
    printed = main.printed.removesuffix(main.members[-1]) + formula
    return replace(main, printed=printed, members=(*main.members[:-1], formula), conditions=())
