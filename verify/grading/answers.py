"""Another implementation's answers: read from a table, or asked of a Python function."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import Any

from lmomforge.core.arguments import as_exact, as_trim
from lmomforge.core.names import with_model
from lmomforge.core.quantities import Quantity, lmoment_summary
from lmomforge.core.sources import is_path
from lmomforge.derive.declare.family import Family
from lmomforge.errors import Error
from lmomforge.tables import Reading, records, source, xlsx
from lmomforge.tables.numbers import Stored, absent, marks_shown, readings
from lmomforge.tables.text import quoted, terminal_text, tidy
from lmomforge.tables.types import Comment, Row
from lmomforge.verify.grading.cases import Asked, Case, Fitted, is_fit, trim_in_doubles
from lmomforge.verify.grading.truth import Oracle
from lmomforge.verify.reference.values import admitted

COLUMNS = ("family", "parameters", "trim_low", "trim_high", "quantity", "value")
MAX_ROWS = 1_000_000
Number = Fraction | float
Function = Callable[[str, dict[str, float], tuple[float, float], int], Any]

_INFINITE = re.compile(r"([+-]?)(?:inf|infinity|∞|1\.#inf0*)", re.IGNORECASE)
# C's and Fortran's NaN, a Fortran field that overflowed, and the errors of spreadsheets.
_NO_NUMBER = re.compile(
    r"[+-]?(?:[qs]?nanq?(?:\(\w*\))?|1\.#(?:ind|qnan|snan)0*)|\*+|err:\d+|#[\w/]+[!?]|na_real_",
    re.IGNORECASE,
)
# Fortran writes D or Q for E, and drops the letter from an exponent of three digits.
_EXPONENT = re.compile(r"(?<=[\d.,])(?:[dq](?=[+-]?\d+$)|(?=[+-]\d{3}$))", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"([A-Za-z]\w*)\s*=\s*([^\s;=]*[^\s;=,])[\s;,]*")


@dataclass(frozen=True)
class Answer:
    """One value. NaN stands for a refusal."""

    case: Case
    quantity: Asked
    value: Number
    line: int | None = None
    remark: str = ""
    """What the implementation said in place of a number."""
    crashed: bool = False


def ask(function: Function, cases: Iterable[Case], order: int, oracle: Oracle) -> list[Answer]:
    """Call function(family, parameters, trim, order) for lambda1, lambda2, tau3, and so on."""
    answers, quantities = [], lmoment_summary(order)
    offered: dict[Family, int] = {}
    for case in cases:
        try:
            result = function(case.family.name, case.doubles, trim_in_doubles(case.trim), order)
        except NotImplementedError:
            continue
        except Exception as error:  # Whatever another's code raises is a result to report.
            remark = terminal_text(f"{type(error).__name__}: {error}"[:200])
            crashed = not isinstance(error, ValueError | ArithmeticError)
            answers += [Answer(case, q, math.nan, None, remark, crashed) for q in quantities]
        else:
            values = _numbers(case, result)
            offered[case.family] = max(offered.get(case.family, 0), len(values))
            answers += [Answer(case, *pair) for pair in zip(quantities, values, strict=False)]
    # An exception counts only against the orders that the function gives elsewhere.
    kept = {family: quantities[:count] for family, count in offered.items() if count}
    return [
        answer
        for answer in answers
        if answer.quantity in (own := kept.get(answer.case.family, quantities))
        and oracle.is_fair(answer.case, own)
    ]


def _numbers(case: Case, result: Any) -> list[Number]:
    def number(value: Any) -> Number:
        if isinstance(value, Fraction) or value is None:
            return math.nan if value is None else value
        if isinstance(value, float) or not math.isfinite(float(value)):
            return float(value)
        return as_exact("A value", str(value))  # which keeps the digits of a wider type

    try:
        if isinstance(result, str | Mapping):
            raise TypeError
        return [] if result is None else [number(value) for value in result]
    except (TypeError, ValueError):
        raise Error(
            "The function must return the numbers lambda1, lambda2, tau3, ... in order, or None."
            f" For {case.family.name} {case.text} it returned {repr(result)[:80]}."
        ) from None


def read(path: str) -> list[Answer]:
    """Read a table with the columns of the vectors and `value`, or standard input for "-"."""
    try:
        with source.opened(path) as (start, stream):
            if start.startswith(b"PK\x03\x04"):
                with xlsx.workbook(stream, Reading(column="value")) as rows:
                    table = _table(rows, "xlsx")
            else:
                lines = source.Lines(source.text_of(start, stream))
                head = list(islice(lines, records.HEAD_ROWS))
                delimiter = _delimiter(text for _, text in head)
                table = _table(records.rows(chain(head, lines), delimiter, Reading()), delimiter)
        return _answers(table, Path(path).parent)
    except Error as error:
        where = "Standard input" if path == "-" else path
        raise Error(terminal_text(f"{where}: {error}")) from error


def _name(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", tidy(cell).casefold()).strip("_")


def _delimiter(texts: Iterable[str]) -> str:
    """The one that cuts a line into the most of our column names."""

    def score(sign: str) -> int:
        return max((len({*map(_name, text.split(sign))} & {*COLUMNS}) for text in head), default=0)

    head = list(texts)
    return max("\t;,| ", key=score)


def _table(rows: Iterator[Row], delimiter: str) -> list[Row]:
    """The cells of each row of data, in the order of COLUMNS."""
    names = _header(rows)
    places, table = [names.index(column) for column in COLUMNS], []
    for line, cells in rows:
        if isinstance(cells, Comment) or not any(map(tidy, cells)):
            continue
        if {*COLUMNS} <= {*map(_name, cells)}:  # files joined end to end
            names = list(map(_name, cells))
            places = [names.index(column) for column in COLUMNS]
            continue
        if delimiter == " ":
            cells = _with_parameters_joined(cells, names)
        if len(cells) == len(names) + 1 and cells[0].isdigit() and places[0] == 0:
            cells = cells[1:]  # R's write.table leaves the row names out of the header.
        short = len(cells) <= max(places) and delimiter != "xlsx"
        if short or any(map(tidy, cells[len(names) :])):
            raise Error(f"Line {line} has {len(cells)} cells where the header has {len(names)}.")
        table.append((line, [cells[place] if place < len(cells) else "" for place in places]))
        if len(table) > MAX_ROWS:
            raise Error(f"The table has more than the limit of {MAX_ROWS:,} rows.")
    if not table:
        raise Error("There are no rows below the header.")
    return table


def _header(rows: Iterator[Row]) -> list[str]:
    for line, cells in islice(rows, records.HEAD_ROWS):
        names = list(map(_name, cells))
        missing = [column for column in COLUMNS if column not in names]
        if twice := [column for column in COLUMNS if names.count(column) > 1]:
            raise Error(f"Line {line}: there are two columns named {twice[0]}.")
        if not missing:
            return names
        if len(missing) <= 3 and not isinstance(cells, Comment):
            advice = " Put your answers in a column of that name." if missing == ["value"] else ""
            raise Error(f"Line {line}: the header has no column {' or '.join(missing)}.{advice}")
    raise Error(f"There is no header with the columns {','.join(COLUMNS)}.")


def _with_parameters_joined(cells: list[str], names: list[str]) -> list[str]:
    """Without quotes, spaces cut the parameters into any number of cells, or none."""
    start = names.index("parameters")
    if len(cells) == len(names) + 1 and cells[0].isdigit():
        return cells
    end = len(cells) - (len(names) - start - 1)
    return [*cells[:start], " ".join(cells[start:end]), *cells[end:]] if end >= start else cells


def _answers(table: list[Row], folder: Path) -> list[Answer]:
    mark = "." if marks_shown(cells[-1] for _, cells in table) == {"."} else ","
    families: dict[Path | str, Family] = {}
    cases: dict[tuple[str, ...], Case] = {}
    answers = []
    for line, cells in table:
        name, parameters, low, high, quantity = map(tidy, cells[:-1])
        try:
            if (key := (name, parameters, low, high)) not in cases:
                trim = as_trim((_side("trim_low", low), _side("trim_high", high)))
                named, given = folder / name if is_path(name) else name, _given(parameters)
                source, given = with_model(named, given, is_member="lambda2" not in given)
                if source not in families:
                    families[source] = admitted(source)
                cases[key] = Case(families[source], _parameters(families[source], given), trim)
            wanted = _asked(cases[key], quantity)
            answers.append(Answer(cases[key], wanted, _number("value", cells[-1], mark), line))
        except Error as error:
            raise Error(f"Line {line}: {error}") from error
    return _with_roots_meant(answers)


def _asked(case: Case, name: str) -> Asked:
    if is_fit(case.family, case.doubles):
        names = [*(parameter.name for parameter in case.family.parameters), "loc", "scale"]
        if name not in names:
            raise Error(f"With L-moments given, the quantity is one of {', '.join(names)}.")
        return Fitted(name)
    wanted = Quantity.named(name.casefold())
    if any(case.trim) and not wanted.is_trimmed:
        raise Error(f"{wanted} has no trimmed form, so its trim must be 0.")
    return wanted


def _with_roots_meant(answers: list[Answer]) -> list[Answer]:
    """A fit is graded against the root that is nearest to all of its answers."""
    near: dict[Case, dict[str, float]] = {}
    for answer in answers:
        if isinstance(answer.quantity, Fitted) and -1e308 < answer.value < 1e308:
            near.setdefault(answer.case, {})[answer.quantity.name] = float(answer.value)
    meant = {case: replace(case, near=tuple(root.items())) for case, root in near.items()}
    return [replace(answer, case=meant.get(answer.case, answer.case)) for answer in answers]


def _given(text: str) -> dict[str, Number]:
    given: dict[str, Number] = {}
    if not absent(text):
        if len(text) > 10_000 or _ASSIGNMENT.sub("", text):
            raise Error(f"Write the parameters as in 'c=2 k=0.75', not {quoted(text)}.")
        for name, value in _ASSIGNMENT.findall(text):
            if name in given:
                raise Error(f"{name} is given twice.")
            given[name] = _number(name, value, ",")
    return given


def _parameters(family: Family, given: dict[str, Number]) -> tuple[tuple[str, Fraction], ...]:
    if is_fit(family, given):
        member = {name: as_exact(name, value) for name, value in given.items()}
    else:
        member = family.member(given)
    for name, exact in member.items():
        if exact and not 1e-308 < abs(exact) < 1e308:
            raise Error(f"{name} is beyond the range of doubles.")
    kept = {*given, *(p.name for p in family.parameters)}
    return tuple((name, exact) for name, exact in member.items() if name in kept)


def _side(name: str, text: str) -> Fraction:
    value = _number(name, text, ",")
    if isinstance(value, float):
        raise Error(f"{name} must be a number, not {quoted(text)}.")
    return value


def _number(name: str, cell: str, mark: str) -> Number:
    """A number, exactly as written. A lone comma is decimal unless `mark` is the point."""
    if isinstance(cell, Stored):
        return Fraction(float(cell)) if math.isfinite(float(cell)) else float(cell)
    text = tidy(cell).removeprefix("'").replace("\N{MINUS SIGN}", "-")
    if infinite := _INFINITE.fullmatch(text):
        return -math.inf if infinite[1] == "-" else math.inf
    if absent(text) or _NO_NUMBER.fullmatch(text):
        return math.nan
    text = _EXPONENT.sub("e", text)
    with suppress(Error):
        return as_exact(name, text.replace(mark, "."))
    if found := readings(text):
        return found.get(mark, next(iter(found.values())))
    raise Error(f"{name} is {quoted(tidy(cell))}, which is not a number. Write NA for no answer.")
