"""Statements whose left side is in the words around them, or is spelled as no table has it."""

import re
from collections.abc import Iterator
from dataclasses import replace

from lmomforge.verify.audit.manuscript import notations, words
from lmomforge.verify.audit.manuscript.document import Cell, Maths, Statement, Table, Words
from lmomforge.verify.audit.manuscript.symbols import squeezed, symbols_in, whole_symbol

_FUNCTIONS = {"pdf": "f", "cdf": "F", "sf": "S", "hazard": "h", "quantile": "Q", "mgf": "M"}
_VARIABLES = {"quantile": "puqF", "mgf": "ts"}
_BY_NAME = re.compile(
    r"\\(?:text|textrm|mathrm|mathsf|mathcal|operatorname)\{[A-Z][A-Za-z ]*\}"
    r"(?=\(\\?[a-z]+(?:\||\\mid|\\vert|;))"
)
_E = r"(?:E|\\math[a-z]+\{E\}|\\operatorname\{E\})"
_POWER = r"(\^(?:\w|\{\w\}))"
_WHOLE_RANGE = r"\\int(?:\\limits)?_\{?(?:0|-\\infty)\}?\^\{?\+?\\infty\}? ?"
_DENSITY = r"f\(x(?:[;,][^()]*)?\)"
_DX = r"(?:d|\\mathrm\{d\})x"
_SPELLINGS = {
    r"(C)\.([VSK])\.?|(S)\.(D)\.?": r"\1\2\3\4",
    rf"{_E}([XYT]){_POWER}?": r"E(\1\2)",
    rf"\\langle ?[xX]{_POWER}?\\rangle": r"E(X\1)",
    r"\\mathbb\{V\}(?:ar|\\(?:mathrm|text)\{ar\})(.*)": r"Var\1",
    r"\\(?:acute|grave)\{\\mu\}(_.*)": r"\\mu'\1",
    r"1-([FG])(\([xyt](?:[;,][^()]*)?\))": r"\\bar{\1}\2",
    rf"{_WHOLE_RANGE}x{_POWER}?{_DENSITY}{_DX}": r"E(X\1)",
    rf"-{_WHOLE_RANGE}{_DENSITY}\\(?:log|ln) ?{_DENSITY}{_DX}": "h[X]",
    r"\\(?:text|mathrm|mbox)\{L-(?:CV|Cv)\}": r"\\tau_2",
    r"\\(?:text|mathrm|mbox)\{L-[Ss]kew(?:ness)?\}": r"\\tau_3",
    r"\\(?:text|mathrm|mbox)\{L-[Kk]urt(?:osis)?\}": r"\\tau_4",
}
"""Left sides that are no single symbol, each with the one that the tables have for it."""
_INVERSION = re.compile(r"uniform|inver(s|t)|quantile|\bU ?(\\left)?[(\[] ?0 ?, ?1", re.IGNORECASE)


def completed(statement: Statement, lead: str, heading: str, paragraph: str) -> Statement:
    """A statement with a left side that the tables know, if the words before it give one."""
    if not statement.relations:
        left, relation = _left_side(statement, lead, heading)
        members = (left, *statement.members)
        return replace(statement, members=members, relations=(relation,)) if left else statement
    first, *others = statement.members
    if statement.relations[0] != "=":
        return statement
    if re.fullmatch("[xXtTyY]", first) and others[1:] and _is_quantile(others[0]):
        return replace(statement, members=tuple(others), relations=statement.relations[1:])
    if re.fullmatch("[xXtTyY]", first) and _INVERSION.search(f"{heading} {paragraph[-400:]}"):
        levels = {s.name for s in symbols_in(others[-1]) if s.name in tuple("uUXYZVW")}
        if levels in ({"u"}, {"U"}):
            return replace(statement, members=(rf"\mathrm{{Variate}}({min(levels)})", *others))
    if constant := re.fullmatch(r"([A-Zck])\^\{-1\}", squeezed(first)):
        return replace(statement, members=(constant[1], *(rf"\frac{{1}}{{{m}}}" for m in others)))
    left = _respelled(first, lead, heading)
    return statement if left == first else replace(statement, members=(left, *others))


def _left_side(statement: Statement, lead: str, heading: str) -> tuple[str, str]:
    """For a lone expression, with the relation between them."""
    is_interval = re.fullmatch(r"[(\[].*,.*[)\]]\.?", squeezed(statement.printed))
    if is_interval and words.speaks_of_the_support(lead):
        return "x", "in"
    if found := re.search(r"where +\$([^$]+)\$ +is[ :]*$", lead):
        return found[1], "="
    cue = words.announces(lead if lead.strip() else f"{heading}:")
    if cue not in _FUNCTIONS:
        return notations.SPELLED_OUT.get(cue, ""), "="
    used = {symbol.name for symbol in symbols_in(statement.printed)}
    letter = next((letter for letter in _VARIABLES.get(cue, "xytz") if letter in used), "")
    is_name = (symbol := whole_symbol(statement.printed)) and symbol.base in "fFgGhSQMpP"
    return f"{_FUNCTIONS[cue]}({letter})" if letter and not is_name else "", "="


def _is_quantile(member: str) -> bool:
    named = (symbol := whole_symbol(member)) and notations.named(symbol, ())
    return bool(named and named.role == "quantile")


def _respelled(first: str, lead: str, heading: str) -> str:
    plain = squeezed(first)
    for pattern, usual in _SPELLINGS.items():
        if found := re.fullmatch(pattern, plain):
            return found.expand(usual)
    if (name := _BY_NAME.match(plain)) and words.cues(f"{heading}. {lead}")[-1:] == ["pdf"]:
        return f"f{plain[name.end() :]}"
    rank = re.search(r"\$([YZ]) ?= ?(X_\{?\(\w\)\}?)", squeezed(lead)) if "_" in plain else None
    if rank and (own := re.match(rf"([fF])_(?:{rank[1]}|\{{{rank[1]}\}})", plain)):
        return f"{own[1]}_{{{rank[2]}}}{plain[own.end() :]}"
    return first


def is_count(statement: Statement) -> bool:
    """Whether it gives the probability of each whole value of a variable."""
    left = squeezed(statement.members[0]) if statement.members else ""
    if re.match(r"(\\?Pr?|\\math\w+\{Pr?\})(\(|\[|\\\{)[XY]=[a-z]", left):
        return bool(statement.relations)
    symbol = whole_symbol(left)
    if not (symbol and symbol.base in "fgpP" and symbol.arguments):
        return False
    variable = re.escape(symbol.arguments[0])
    listed = rf"{variable}(=[01],[12]|\\in(\\\{{[01],[12]|\\math\w+\{{?[NZ]))"
    if any(re.match(listed, squeezed(condition.printed)) for condition in statement.conditions):
        return True
    whole = rf"(?<![A-Za-z]){variable}!|binom\{{[^{{}}]*\}}\{{{variable}\}}|\\choose {variable}\}}"
    return bool(re.search(whole, squeezed(statement.printed)))


def as_sentences(table: Table) -> list[Words | Maths]:
    """A table that has a property's name and its formula in each row. Any other gives none."""
    rows = [row for row in table.rows if len(row) == 2 and all(row)]
    named = [(label, row[1]) for row in rows if (label := _label(row[0]))]
    formulas = (s for _, cell in named for m in cell if isinstance(m, Maths) for s in m.statements)
    if 2 * len(named) < len(table.rows) or not any(
        next(symbols_in(s.printed), 0) for s in formulas
    ):
        return []
    return [part for label, cell in named for part in _sentence(label, cell)]


def _label(cell: Cell) -> str:
    text = " ".join(part.text for part in cell if isinstance(part, Words)).strip(" :").capitalize()
    return text if re.fullmatch("Support|Parameters?", text) or words.announces(f"{text}:") else ""


def _sentence(label: str, cell: Cell) -> Iterator[Words | Maths]:
    first, *rest = cell
    yield Words(first.place, f". {label}:")
    if isinstance(first, Maths):
        yield replace(first, is_display=bool(words.announces(f"{label}:")))
    else:
        yield replace(first, starts_paragraph=False)
    yield from rest
