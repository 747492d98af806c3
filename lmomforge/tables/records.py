"""From lines to rows of cells: the delimiter, quotes and comments."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

from lmomforge.errors import Error
from lmomforge.tables import rdb
from lmomforge.tables.numbers import absent, readings
from lmomforge.tables.text import quoted, tidy
from lmomforge.tables.types import Comment, Reading, Row

Line = tuple[int, str]
HEAD_ROWS = 200
_HEAD_CHARACTERS = 4_000_000
_MAX_QUOTED_LINES = 100
_SECTION = re.compile(r"\s*\[[A-Za-z][^][]*\][\s,;]*")
_CLOSED = re.compile(r'"(?:[^"]|"")*+"')


def _is_comment(text: str, reading: Reading) -> bool:
    start = text.lstrip(" ")
    if start.startswith("#"):
        # A first cell such as #N/A does not start a comment.
        return reading.comments and not absent(re.split("[,;\t|]", start, maxsplit=1)[0])
    return start.startswith("```")


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.split("[ \t]+", text.strip(" \t"))
    return text.split(delimiter) if delimiter else [text]


def _split_quoted(line: Line, rest: Iterator[Line], delimiter: str) -> list[str]:
    number, text = line
    taken = [text.replace("\t", " ").strip(" ") if delimiter == " " else text]

    def feed() -> Iterator[str]:
        yield taken[0] + "\n"
        for _, more in rest:
            taken.append(more)
            if len(taken) > _MAX_QUOTED_LINES:
                break
            yield more + "\n"
        raise csv.Error

    try:
        cells = next(csv.reader(feed(), delimiter=delimiter or "\0", skipinitialspace=True))
        if len(taken) > 1:
            # Two stray quotes would otherwise swallow the rows between them.
            whole = (part + "\n" for part in taken)
            next(csv.reader(whole, delimiter=delimiter or "\0", skipinitialspace=True, strict=True))
    except csv.Error:
        raise Error(
            f"Line {number}: a quote is not closed, or its text is too long: {quoted(text)}."
        ) from None
    return cells


def rows(lines: Iterable[Line], delimiter: str, reading: Reading) -> Iterator[Row]:
    """Split lines into cells. A quoted cell may run over several lines."""
    rest = iter(lines)
    simple = delimiter not in ("", " ")
    for number, text in rest:
        if ("#" in text or "`" in text) and _is_comment(text, reading):
            yield number, Comment(_split(text.lstrip("#` "), delimiter))
        elif '"' in text:
            yield number, _split_quoted((number, text), rest, delimiter)
        else:
            yield number, text.split(delimiter) if simple else _split(text, delimiter)


def _score(texts: list[str], delimiter: str, every: bool) -> int:
    """How many lines this delimiter cuts into cells of which some, or all, are numbers."""
    count = 0
    for text in texts:
        cells = _split(_CLOSED.sub(lambda m: "0" if readings(m[0][1:-1]) else "x", text), delimiter)
        if len(cells) > 1 and not cells[0].endswith((",", ";")):
            count += (all if every else any)(map(readings, cells[:200]))
    return count


def _detect(head: list[Line], reading: Reading, notes: list[str]) -> str:
    texts = [text for _, text in head]
    # In order of preference: a comma or a space may be part of a number, and the others cannot.
    trials = [("\t", False), (";", False), ("|", False), (" ", True), (",", False)]
    scores = [_score(texts, *trial) for trial in trials]
    alone = sum(bool(readings(text.strip('" '))) for text in texts)
    if max(scores) <= alone / 2 and alone:
        return ""
    if not max(scores):
        if _score(texts, " ", False) > len(texts) / 2:
            return " "
        return next((sign for sign in "\t;|," if texts and sign in texts[-1]), "")
    sign = next(t[0] for t, score in zip(trials, scores, strict=True) if score > max(scores) / 2)
    if sign not in ", " or not alone:
        return sign

    # Lines such as 1,5 or 1 234 may each be one number.
    first = next((i for i, text in enumerate(texts) if readings(text)), 0)
    body = [text for text in texts[first:] if not absent(text, reading.missing)]
    above = texts[first - 1] if first else ""
    if sum(bool(readings(text)) for text in body) <= 0.9 * len(body):
        return sign
    if reading.column and tidy(above.strip('"')).casefold() == tidy(reading.column).casefold():
        return ""
    some_whole = any(sign not in text.strip() for text in body)
    if sign in _CLOSED.sub("x", above).strip():
        return "" if some_whole and (sign == " " or reading.decimal == ",") else sign
    if reading.by or reading.weights or reading.column == "2":
        return sign
    if reading.decimal and sign == ",":
        return ""
    number, text = next((line for line in head[first:] if sign in line[1].strip()), head[first])
    word = "comma" if sign == "," else "space"
    if some_whole or len(above.split()) == 1:
        notes.append(
            f"Read {quoted(text)} on line {number} as one number. "
            f"For two columns, give --delimiter {word}."
        )
        return ""
    one = "--decimal comma" if sign == "," else "--delimiter none"
    raise Error(
        f"Line {number}: {quoted(text)} may be one number or two columns. "
        f"Give {one} for one number, or --delimiter {word} and --column for two."
    )


def _refuse_sections(head: list[Line]) -> None:
    """In a file of [sections], numbers above the table would pass for its first rows."""
    marks = [i for i, (_, text) in enumerate(head) if _SECTION.fullmatch(text)]
    ends = [i for i in marks if head[i][1].strip(" \t,;").upper() == "[END]"]
    lengths = {i: after - i - 1 for i, after in pairwise([*marks, len(head)]) if i not in ends}
    starts = [i for i, length in lengths.items() if length]
    if any(starts) and (ends or (len(starts) > 1 and starts[0] == 0)):
        number, text = head[max(starts, key=lengths.__getitem__)]
        raise Error(
            "The file is in [sections], and is not one table. Save the rows that you want under a"
            f" header, without any that it lists as rejected. The longest, {quoted(text.strip())},"
            f" starts on line {number}."
        )


def table(lines: Iterator[Line], reading: Reading, notes: list[str]) -> tuple[str, Iterator[Row]]:
    """The delimiter, as given or as the first lines show it, and the rows."""
    seen: list[Line] = []
    head: list[Line] = []
    delimiter, size = reading.delimiter, 0
    for number, text in lines:
        if number <= reading.skip:
            continue
        if not seen and (hint := re.fullmatch(r'"?sep=(.)"?[,;\s]*', text, re.IGNORECASE)):
            delimiter = hint[1] if delimiter is None else delimiter
            continue
        seen.append((number, text))
        size += len(text) + 10
        if text.strip() and not _is_comment(text, reading):
            head.append((number, text))
        if len(head) >= HEAD_ROWS or size > _HEAD_CHARACTERS:
            break
    if head and re.match(r'\s*(?:<(?:!doctype|html|\?xml)|[\[{]\s*(?:["{\[]|$))', head[0][1], re.I):
        raise Error("The file is a web page, XML or JSON, not a table. Save it as CSV.")
    _refuse_sections(head)
    top = [text.split("\t") for _, text in head[:2]]
    if delimiter in (None, "\t") and len(top) == 2 and rdb.starts_table(*top):
        return "\t", rdb.rows(chain(seen, lines), reading.comments, notes)
    if delimiter is None:
        delimiter = _detect(head, reading, notes)
    return delimiter, rows(chain(seen, lines), delimiter, reading)
