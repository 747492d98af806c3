"""reStructuredText, with Sphinx's mathematics.

Docutils gives no line for a role within a paragraph, and drops what Sphinx's directives hold.
"""

import csv
import itertools
import re

from lmomforge.verify.audit.manuscript.document import Cell, Place
from lmomforge.verify.audit.manuscript.markup.flow import Flow, Grid

_ADORNMENT = re.compile(r"([=\-~^\"'`#*+_:.])\1{2,}")
_DIRECTIVE = re.compile(r"\s*\.\. +([\w:-]+?) ?::(.*)")
_OPTION = re.compile(r"\s*:([\w-]+):(?: +(.*))?")
_BORDER = re.compile(r"\s*=+( +=+)+|\s*\+([-=]+\+)+")
_INLINE = re.compile(r":math:`([^`]*)`|`([^`]*)`:math:|(?<![\w\\$])\$([^$\n`]+)\$(?![\w$])")
_UNREAD = "code code-block sourcecode literalinclude plot image toctree raw doctest ipython include"


def read_rst(text: str, place: Place, flow: Flow) -> None:
    """Add the blocks of a file, less its code and comments."""
    _Reader(text, place, flow).read()


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _inline(text: str, place: Place, flow: Flow) -> None:
    start = 0
    for match in _INLINE.finditer(text):
        flow.words(_plain(text[start : match.start()]), place)
        place = place.after(text[start : match.start()])
        flow.typed_maths(match[1] or match[2] or match[3] or "", place, is_display=False)
        place, start = place.after(match[0]), match.end()
    flow.words(_plain(text[start:]), place)


def _plain(text: str) -> str:
    return re.sub(r":[\w:]{1,30}:(?=`)|<https?:[^>]{0,300}>|`_*|\*\*?(?=\S)|(?<=\S)\*\*?", "", text)


class _Reader:
    def __init__(self, text: str, place: Place, flow: Flow) -> None:
        self.lines = [line.rstrip() for line in text.expandtabs().split("\n")]
        self.file, self.flow = place.file, flow
        self.styles: list[str] = []
        self.caption: Cell = ()

    def place(self, index: int) -> Place:
        return Place(self.file, index + 1)

    def line(self, index: int) -> str:
        return self.lines[index] if index < len(self.lines) else ""

    def part(self, text: str, index: int) -> Cell:
        flow = Flow(self.flow.macros)
        _inline(text, self.place(index), flow)
        return flow.cell()

    def read(self) -> None:
        index = 0
        while index < len(self.lines):
            line = self.lines[index]
            if not line or _ADORNMENT.fullmatch(line):
                index += 1
            elif directive := _DIRECTIVE.fullmatch(line):
                index = self.directive(directive[1], directive[2], index)
            elif line.lstrip().startswith(".. ") or line.strip() == "..":
                index = self.end_of_block(index)
            elif _BORDER.fullmatch(line):
                index = self.table(index)
            elif _ADORNMENT.fullmatch(self.line(index + 1)):
                index = self.title(index)
            else:
                index = self.paragraph(index)

    def end_of_block(self, start: int, indent: int | None = None) -> int:
        """Where the lines end that are indented further than the first."""
        indent = _indent(self.lines[start]) if indent is None else indent
        for index in range(start + 1, len(self.lines)):
            if self.lines[index] and _indent(self.lines[index]) <= indent:
                return index
        return len(self.lines)

    def title(self, index: int) -> int:
        style = self.lines[index + 1][0]
        if index and self.lines[index - 1] == self.lines[index + 1]:
            style += " above too"
        if style not in self.styles:
            self.styles.append(style)
        title = self.part(self.lines[index], index)
        self.flow.heading(title, self.styles.index(style), self.place(index))
        return index + 2

    def paragraph(self, start: int) -> int:
        end = start + 1
        while self.line(end) and not _DIRECTIVE.fullmatch(self.line(end)):
            end += 1
        text = "\n".join(self.lines[start:end])
        if not text.lstrip().startswith(">>>"):
            self.flow.paragraph()
            _inline(text, self.place(start), self.flow)
        if text.endswith("::"):
            return self.end_of_block(end - 1, _indent(self.lines[end - 1]))
        return end

    def directive(self, name: str, argument: str, start: int) -> int:
        if name not in ("math", "list-table", "csv-table", *_UNREAD.split()):
            if name == "table":
                self.caption = self.part(argument, start)
            else:
                self.flow.paragraph()
                _inline(argument, self.place(start), self.flow)
            return start + 1
        end, first, options = self.end_of_block(start), start + 1, {}
        while first < end and (option := _OPTION.fullmatch(self.lines[first])):
            options[option[1]] = option[2] or ""
            first += 1
        if name == "include":
            self.flow.macros.skip(
                self.place(start), "An included file is read only if it is named."
            )
        elif name == "math":
            body = [argument, *("%" for _ in range(start + 1, first)), *self.lines[first:end]]
            self.maths("\n".join(body), start, options)
        elif name == "list-table":
            self.list_table(self.part(argument, start), range(first, end), start)
        elif name == "csv-table":
            self.csv_table(self.part(argument, start), range(first, end), start, options)
        return end

    def maths(self, body: str, start: int, options: dict[str, str]) -> None:
        """A blank line parts two equations, unless an environment holds it."""
        place, label = self.place(start), options.get("label", options.get("name", ""))
        is_whole = "nowrap" in options or "no-wrap" in options or "\\begin" in body
        for part in [body] if is_whole else re.split(r"(?<=\n)(?=\n)", body):
            self.flow.typed_maths(part, place, is_display=True, label=label)
            place = place.after(part)

    def list_table(self, caption: Cell, lines: range, start: int) -> None:
        rows: list[list[tuple[str, int]]] = []
        for index in lines:
            marks = re.match(r"\s*(\* +)?-(?: +|$)", self.lines[index])
            if marks and marks[1]:
                rows.append([])
            if marks and rows:
                rows[-1].append((self.lines[index][marks.end() :], index))
            elif rows:
                rows[-1][-1] = (f"{rows[-1][-1][0]}\n{self.lines[index]}", rows[-1][-1][1])
        self.add_table(caption, rows, start)

    def csv_table(self, caption: Cell, lines: range, start: int, options: dict[str, str]) -> None:
        rows, header = [], (options.get("header", ""), start)
        for line, index in [header, *((self.lines[index], index) for index in lines)]:
            cells = next(csv.reader([line.strip()[:10_000]], skipinitialspace=True), [])
            rows.append([(cell, index) for cell in cells])
        self.add_table(caption, rows, start)

    def table(self, start: int) -> int:
        """A simple table, with columns as its first border has them, or a grid."""
        border = self.lines[start]
        is_grid = "+" in border
        edges = [m.start() for m in re.finditer(r"\+" if is_grid else "=+", border)]
        columns = list(itertools.pairwise(edges if is_grid else [*edges, None]))
        rows: list[list[tuple[str, int]]] = []
        end, is_new = start + 1, True
        while end < len(self.lines) and (self.line(end) or not (is_grid or is_new)):
            line = self.lines[end]
            cells = [(line[left:right].strip("| "), end) for left, right in columns]
            if re.fullmatch(r"[-=+| ]+", line) and re.search("[-=]{2}", line):
                is_new = True
            elif is_new or (not is_grid and cells[0][0]):
                rows.append(cells)
                is_new = False
            else:
                pairs = zip(rows[-1], cells, strict=True)
                rows[-1] = [(f"{old}\n{new}", index) for (old, index), (new, _) in pairs]
            end += 1
        self.add_table(self.caption, rows, start)
        self.caption = ()
        return end

    def add_table(self, caption: Cell, rows: list[list[tuple[str, int]]], start: int) -> None:
        grid = Grid()
        for row in filter(None, rows):
            grid.add_row([(self.part(text, index), 1, 1) for text, index in row])
        self.flow.table(self.place(start), caption, grid)
