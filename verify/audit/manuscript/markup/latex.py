"""The structure of a document in LaTeX, once its macros are expanded."""

import re
import string
from collections import Counter

from pylatexenc.latex2text import LatexNodes2Text, get_default_latex_context_db

from lmomforge.verify.audit.manuscript.document import Cell, Place, Table, Words
from lmomforge.verify.audit.manuscript.markup.flow import Flow, Grid, given_label
from lmomforge.verify.audit.manuscript.markup.items import is_alignment
from lmomforge.verify.audit.manuscript.markup.macros import Macros
from lmomforge.verify.audit.manuscript.markup.tex import (
    PARAGRAPH,
    LimitError,
    MarkupError,
    Stream,
    Token,
    Tokens,
    is_word,
    lexed,
    rows,
    spelled,
    split,
)

MAX_DEPTH = 12
_LEVELS = {"\\title": 0, "\\chapter": 1, "\\section": 1, "\\subsection": 2}
_LEVELS |= {"\\subsubsection": 3, "\\paragraph": 4}
_TABLES = {"tabular": 1, "longtable": 1, "supertabular": 1, "tabu": 1, "tblr": 1}
_TABLES |= {"tabular*": 2, "tabularx": 2, "tabulary": 2}
"""With the number of arguments that lay each out."""
_UNREAD = ("thebibliography", "tikzpicture", "picture", "pspicture", "algorithmic")
_WITHOUT_TEXT = {
    1: "label cite citep citet citealp citeauthor nocite index vspace hspace includegraphics author"
    " date thanks address email bibliography bibliographystyle documentclass pagestyle color"
    " textcolor cline cmidrule rowcolor cellcolor Sexpr SweaveOpts hypersetup geometry scalebox",
    2: "setlength addtolength resizebox rule newtheorem",
    3: "specialrule definecolor",
}
_DROPPED = {f"\\{name}": count for count, names in _WITHOUT_TEXT.items() for name in names.split()}
_RULES = ("\\hline", "\\toprule", "\\midrule", "\\bottomrule", "\\addlinespace", "\\noalign")
_ACCENTS = ("\\'", '\\"', "\\`", "\\^", "\\~", "\\c", "\\v", "\\H")
_STRUCTURE = {*_LEVELS, PARAGRAPH, "$", "\\(", "\\[", "\\begin", "\\end", "\\par", "\\item"}
_STRUCTURE |= {"\\ensuremath", "\\caption", "\\appendix"}
_STRUCTURE |= {"\\numberwithin", "\\counterwithin", "\\setcounter"}
_SYMBOLS = get_default_latex_context_db()
_TO_TEXT = LatexNodes2Text(_SYMBOLS)


class _Numbers:
    """The counters from which LaTeX makes an equation's number."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.within = ""
        self.letter: int | None = None
        self.in_appendix = False

    def section(self, name: str) -> None:
        self.counts[name] += 1
        if name == self.within:
            self.counts["equation"] = 0

    def next(self) -> str:
        if self.letter is None:
            self.counts["equation"] += 1
        number = str(self.counts["equation"])
        if self.letter is not None:
            number += string.ascii_lowercase[self.letter % 26]
            self.letter += 1
        part = self.counts[self.within]
        if self.within and self.in_appendix:
            return f"{string.ascii_uppercase[(part - 1) % 26]}.{number}"
        return f"{part}.{number}" if self.within else number


def read_latex(text: str, place: Place, flow: Flow) -> None:
    """Add the blocks of a file in LaTeX, Sweave's chunks of code aside."""
    macros = flow.macros
    tokens = macros.expanded(lexed(without_chunks(text), place))
    reader = _Reader(macros)
    if "\\theequation" in macros.known:
        number = spelled(macros.known["\\theequation"].body)
        reader.numbers.within = next((n for n in ("section", "chapter") if n in number), "")
    reader.read(tokens, flow)


def without_chunks(text: str) -> str:
    """The same lines, with those of code left blank."""
    found, in_chunk = [], False
    for line in text.split("\n"):
        in_chunk = in_chunk or (line.lstrip().startswith("<<") and ">>=" in line)
        found.append("" if in_chunk else line)
        in_chunk = in_chunk and line.strip().partition(" ")[0] != "@"
    return "\n".join(found)


class _Reader:
    def __init__(self, macros: Macros) -> None:
        self.macros, self.numbers, self.depth = macros, _Numbers(), 0
        self.caption: Cell = ()
        self.float_start, self.has_begun = 0, False

    def read(self, tokens: Tokens, flow: Flow) -> None:
        stream, text = Stream(tokens), Tokens()
        for token in stream:
            try:
                if token.text not in _STRUCTURE:
                    text += _shown(token, stream)
                    continue
                flow.spelled_words(text)
                self.structure(token, stream, flow)
            except MarkupError as error:
                self.macros.skip(token.place, error)
        flow.spelled_words(text)

    def part(self, tokens: Tokens) -> Cell:
        flow = Flow(self.macros)
        self.depth += 1
        if self.depth > MAX_DEPTH and tokens:
            raise LimitError(f"{tokens[0].place}: tables or titles lie over {MAX_DEPTH} deep.")
        self.read(tokens, flow)
        self.depth -= 1
        return flow.cell()

    def structure(self, token: Token, stream: Stream, flow: Flow) -> None:
        word, place = token
        if word == "$" and stream.ahead == "$":
            stream.take("$")
            flow.maths(_formula(stream, "$", is_display=True), place, is_display=True)
            stream.take("$")
        elif word in ("$", "\\(", "\\["):
            closing = {"$": "$", "\\(": "\\)", "\\[": "\\]"}[word]
            flow.maths(_formula(stream, closing, word == "\\["), place, word == "\\[")
        elif word == "\\ensuremath":
            flow.maths(stream.argument(), place, is_display=False)
        elif word == "\\begin":
            self.begin(stream.name(), place, stream, flow)
        elif word == "\\end":
            self.end(stream.name(), flow)
        elif word in _LEVELS:
            if not stream.take("*"):
                self.numbers.section(word[1:])
            stream.optional()
            flow.heading(self.part(stream.argument()), _LEVELS[word], place)
        elif word == "\\caption":
            stream.take("*")
            stream.optional()
            self.caption = self.part(stream.argument())
        elif word in ("\\numberwithin", "\\counterwithin", "\\setcounter", "\\appendix"):
            self.count(word, stream)
        else:
            flow.paragraph()

    def count(self, word: str, stream: Stream) -> None:
        numbers = self.numbers
        if word == "\\appendix":
            numbers.in_appendix = True
            numbers.counts["section"] = numbers.counts["chapter"] = 0
            return
        counter, value = stream.name(), stream.name()
        if word == "\\setcounter" and re.fullmatch(r"[0-9]{1,6}", value):
            numbers.counts[counter] = int(value)
        elif word != "\\setcounter" and counter == "equation":
            numbers.within = value

    def begin(self, name: str, place: Place, stream: Stream, flow: Flow) -> None:
        if name == "subequations":
            self.numbers.counts["equation"] += 1
            self.numbers.letter = 0
        elif name == "document" and not self.has_begun:
            self.has_begun = True
            # The preamble prints nothing, but for a title.
            flow.blocks[:] = [block for block in flow.blocks if not isinstance(block, Words)]
        elif is_alignment(name):
            self.display(name, place, stream, flow)
        elif name in _TABLES:
            self.table(name, place, stream, flow)
        elif name in _UNREAD:
            stream.environment(name)
        else:
            if "table" in name or "figure" in name:
                stream.optional()
                self.caption, self.float_start = (), len(flow.blocks)
            flow.paragraph()

    def end(self, name: str, flow: Flow) -> None:
        if name == "subequations":
            self.numbers.letter = None
            return
        if "table" in name:  # A caption may stand above its table or below it.
            for index in range(self.float_start, len(flow.blocks)):
                if isinstance(table := flow.blocks[index], Table) and not table.caption:
                    flow.blocks[index] = Table(table.place, self.caption, table.rows)
        flow.paragraph()

    def display(self, name: str, place: Place, stream: Stream, flow: Flow) -> None:
        if re.search(r"at\*?$|IEEE", name):
            stream.argument()
        body = stream.environment(name)
        is_numbered = not name.endswith("*") and name not in ("math", "displaymath")
        labels = []
        for row in rows(body) if re.search("align|gather|eqnarray", name) else [body]:
            label = given_label(row, ("\\tag",))
            is_counted = not any(token.text in ("\\nonumber", "\\notag") for token in row)
            if is_numbered and is_counted and not label:
                label = self.numbers.next()
            if label and row:
                labels.append((row[-1], label))
        flow.maths(body, place, name != "math", labels)

    def table(self, name: str, place: Place, stream: Stream, flow: Flow) -> None:
        for _ in range(_TABLES[name]):
            stream.optional()
            stream.argument()
        grid, outer, self.caption = Grid(), self.caption, ()
        for row in rows(stream.environment(name)):
            cells = [self.cell(cell) for cell in split(row, "&")]
            if any(cell for cell, _, _ in cells):
                grid.add_row(cells, has_blanks=True)
        flow.table(place, self.caption, grid)
        self.caption = outer

    def cell(self, tokens: Tokens) -> tuple[Cell, int, int]:
        stream, kept = Stream(tokens), Tokens()
        spans = {"\\multicolumn": 1, "\\multirow": 1}
        for token in stream:
            if token.text in spans:
                stream.optional()
                count = stream.name()
                spans[token.text] = int(count) if re.fullmatch(r"[0-9]{1,4}", count) else 1
                stream.optional()
                stream.argument()
                stream.optional()
                stream.push(stream.argument())
            else:
                kept.append(token)
        return self.part(kept), spans["\\multicolumn"], spans["\\multirow"]


def _formula(stream: Stream, closing: str, is_display: bool) -> Tokens:
    """Up to a delimiter. A formula that is not closed ends with its paragraph."""
    found: Tokens = []
    depth = 0
    for token in stream:
        if token.text == closing and (depth <= 0 or closing != "$"):
            return found
        if token.text == PARAGRAPH and not (is_display and closing != "$"):
            break
        if token.text == "\\[" or token.text in _LEVELS:
            stream.push([token])
            break
        depth += (token.text == "{") - (token.text == "}")
        found.append(token)
    cause = "Its braces do not match." if depth else f"It is not closed by {closing}."
    raise MarkupError(f"The formula cannot be read. {cause}")


def _shown(token: Token, stream: Stream) -> Tokens:
    """What a token of running text prints."""
    word = token.text
    if word in _DROPPED or word in _RULES:
        stream.take("*")
        if word == "\\cmidrule" and stream.take("("):
            stream.until(")")
        while word != "\\hline" and stream.optional() is not None:
            pass
        for _ in range(_DROPPED.get(word, word == "\\noalign")):
            stream.argument()
        return []
    if word in ("\\ref", "\\eqref", "\\cref", "\\autoref"):
        stream.argument()
        return [Token("(ref)", token.place)]
    if word in _ACCENTS:
        letter = re.sub(r"[^A-Za-z]", "", spelled(stream.argument()))[:2]
        return [Token(_TO_TEXT.latex_to_text(f"{word}{{{letter}}}") or " ", token.place)]
    if word[0] == "\\" and not is_word(word):
        return [Token(word[-1] if word[-1] in "%&_#${}" else " ", token.place)]
    if word[0] == "\\":
        shown = _symbol(word)
        return [Token(shown, token.place)] if shown else []
    return [] if word in "{}" else [Token(" ", token.place) if word == "~" else token]


def _symbol(command: str) -> str:
    """The character that a command prints, if it takes no argument."""
    known = _SYMBOLS.get_macro_spec(command[1:])
    shown = known.simplify_repl if known else ""
    return shown if isinstance(shown, str) and "%" not in shown else ""
