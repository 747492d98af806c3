"""The author's macros. They are substituted as text, within a budget: TeX is never run."""

import contextlib
import re
from collections.abc import Callable
from typing import NamedTuple

from lmomforge.verify.audit.manuscript.document import Place
from lmomforge.verify.audit.manuscript.markup.items import is_alignment
from lmomforge.verify.audit.manuscript.markup.tex import (
    LimitError,
    MarkupError,
    Stream,
    Token,
    Tokens,
    is_word,
    lexed,
    spelled,
)

MAX_EXPANSION = 500_000
"""The tokens that all uses of macros in one document may give."""
MAX_FAULTS = 200
_COMMANDS = ("\\newcommand", "\\renewcommand", "\\providecommand", "\\DeclareRobustCommand")
_DEFS = ("\\def", "\\gdef", "\\edef", "\\xdef")
_INPUTS = ("\\input", "\\include", "\\subfile", "\\usepackage", "\\RequirePackage")
_TESTS = "if ifx ifnum ifdim ifodd ifcase ifcat ifmmode ifvmode ifhmode ifdefined ifcsname ifpdf"
# A style may rebuild these from TeX's insides. What they mean stays the same.
_KEPT = (
    "begin end section subsection subsubsection paragraph chapter title caption item label tag"
    " maketitle left right frac dfrac tfrac binom sqrt sum int prod [ ] ( ) \\ par text quad qquad"
    " , ; : ! { } nonumber notag boxed operatorname dots ldots cdots big Big bigg Bigg"
)
_KEPT_ENVIRONMENTS = ("document", "cases", "array", "matrix", "pmatrix", "tabular", "table")
_KEPT_COMMANDS = frozenset(f"\\{name}" for name in _KEPT.split())


class Macro(NamedTuple):
    """A replacement. A parameter may end at a delimiter, and the first may have a default."""

    body: Tokens
    delimiters: tuple[str, ...] = ()
    default: Tokens | None = None
    opening: str = ""
    is_final: bool = False
    """It stands for a command as TeX has it, whatever is later defined by that name."""


class Macros:
    """The definitions that a document has made so far."""

    def __init__(self, skipped: list[tuple[Place, str]]) -> None:
        self.known: dict[str, Macro] = {}
        self.flags = {"\\iftrue": True, "\\iffalse": False}
        self.skipped = skipped
        self.budget = MAX_EXPANSION
        self.maths = 0
        """The tokens of all formulas so far."""
        self.load: Callable[[Token, str], Tokens] = lambda _command, _name: []

    def skip(self, place: Place, cause: object) -> None:
        self.skipped.append((place, str(cause)))
        if len(self.skipped) > MAX_FAULTS:
            raise LimitError(f"{place}: more than {MAX_FAULTS} parts cannot be read. {cause}")

    def define(self, name: str, body: str, place: Place) -> None:
        """A macro as KaTeX and MathJax are given one: its body shows how many arguments it has."""
        count = max((n for n in range(1, 10) if f"#{n}" in body), default=0)
        self.known[name] = Macro(lexed(body, place), ("",) * count)

    def learn(self, package: Tokens) -> None:
        """Take a package's definitions. Most of what else it does, only TeX could follow."""
        skipped, budget = self.skipped, self.budget
        self.skipped = []
        with contextlib.suppress(LimitError):
            self.expanded(package)
        self.skipped, self.budget = skipped, max(self.budget, budget // 2)

    def expanded(self, tokens: Tokens) -> Tokens:
        """The tokens with definitions taken out, and macros and other files put in."""
        stream, found = Stream(tokens), Tokens()
        for token in stream:
            if token.text[0] != "\\":
                found.append(token)
                continue
            try:
                found += self._command(token, stream)
            except MarkupError as error:
                self.skip(token.place, f"{token.text}: {error}")
                found.append(token)
        return found

    def _command(self, token: Token, stream: Stream) -> Tokens:
        word = token.text
        if word in ("\\begin", "\\end"):
            name = stream.next_name()
            if name == "document" and word == "\\end":
                self._leave(token, stream)
                return []
            if macro := self.known.get(f"{word}{{{name}}}"):
                stream.argument()
                return self.use(token, macro, stream)
            return [token]
        if word in self.known:
            return self.use(token, self.known[word], stream)
        if word in _COMMANDS:
            self._new_command(word, stream)
        elif word in _DEFS:
            self._def(word, stream)
        elif word in ("\\newenvironment", "\\renewenvironment"):
            self._new_environment(stream)
        elif word in ("\\DeclareMathOperator", "\\DeclarePairedDelimiter"):
            self._declare(token, stream)
        elif word == "\\let":
            self._let(stream)
        elif word in _INPUTS:
            stream.optional()
            stream.push(self.load(token, _file_name(stream)))
        elif word in ("\\import", "\\subimport"):
            stream.push(self.load(token, stream.name() + stream.name()))
        elif word == "\\endinput":
            self._leave(token, stream)
        elif not self._conditional(word, stream):
            return [token]
        return []

    def _leave(self, token: Token, stream: Stream) -> None:
        while stream.left and stream.left[-1].place.file == token.place.file:
            stream.left.pop()

    def use(self, token: Token, macro: Macro, stream: Stream) -> Tokens:
        if macro.is_final:
            return [Token(macro.body[0].text, token.place)]
        if macro.opening and not stream.take(macro.opening):
            raise MarkupError("Its use does not match its definition.")
        arguments: list[Tokens] = []
        for delimiter in macro.delimiters:
            if macro.default is not None and not arguments:
                given = stream.optional()
                default = [Token(part.text, token.place) for part in macro.default]
                arguments.append(default if given is None else given)
            else:
                arguments.append(stream.until(delimiter) if delimiter else stream.argument())
        result, body = Tokens(), Stream(macro.body)
        for part in body:
            if part.text == "#" and body.ahead in [str(n + 1) for n in range(len(arguments))]:
                result += arguments[int(body.left.pop().text) - 1]
            elif part.text != "#" or not body.take("#"):
                result.append(Token(part.text, token.place))
            else:
                result.append(part)
            if len(result) > self.budget:
                break
        self.budget -= len(result) + len(macro.body) // 2 + 1
        if self.budget < 0:
            raise LimitError(
                f"{token.place}: {token.text[:40]} expands without end, or the macros give more"
                f" than the limit of {MAX_EXPANSION:,} tokens."
            )
        stream.push(result)
        return []

    def _store(self, name: str, macro: Macro) -> None:
        if name not in _KEPT_COMMANDS and name != "\\@" and not _is_internal(macro.body):
            self.known[name] = macro

    def _signature(self, stream: Stream) -> Macro:
        count = spelled(stream.optional() or []) or "0"
        if count not in list("0123456789"):
            raise MarkupError("The number of arguments must be a digit.")
        default = stream.optional()
        return Macro(stream.argument(), ("",) * int(count), default)

    def _new_command(self, word: str, stream: Stream) -> None:
        stream.take("*")
        name = stream.name()
        while stream.ahead == "@" or stream.ahead.isalpha():
            name += stream.left.pop().text
        macro = self._signature(stream)
        if word != "\\providecommand" or name not in self.known:
            self._store(name, macro)

    def _new_environment(self, stream: Stream) -> None:
        stream.take("*")
        name, opening = stream.name(), self._signature(stream)
        closing = Macro(stream.argument())
        is_internal = _is_internal([*opening.body, *closing.body])
        if not is_internal and not is_alignment(name) and name not in _KEPT_ENVIRONMENTS:
            self.known[f"\\begin{{{name}}}"], self.known[f"\\end{{{name}}}"] = opening, closing

    def _declare(self, token: Token, stream: Stream) -> None:
        stream.take("*")
        name, first = stream.name(), stream.name()
        if token.text == "\\DeclareMathOperator":
            self.define(name, f"\\operatorname{{{first}}}", token.place)
        else:
            self.define(name, f"\\left{first} #1 \\right{stream.name()}", token.place)

    def _def(self, word: str, stream: Stream) -> None:
        name = stream.name()
        stream.skip_spaces()
        opening, *parameters = "".join(token.text for token in stream.until("{")).split("#")
        body = stream.until("}")
        if word in ("\\edef", "\\xdef") and not any(token.text in _DEFS for token in body):
            body = self.expanded(body)
        delimiters = tuple(parameter[1:].strip() for parameter in parameters)
        if all(len(mark) < 2 or is_word(mark) for mark in (opening, *delimiters)):
            self._store(name, Macro(body, delimiters, opening=opening))

    def _let(self, stream: Stream) -> None:
        name = stream.name()
        stream.take("=")
        stream.skip_spaces()
        if not stream.left:
            raise MarkupError("It lacks its meaning.")
        meaning = stream.left.pop()
        if meaning.text in ("\\relax", "\\undefined"):
            self.known.pop(name, None)
        elif meaning.text in self.flags:
            self.flags[name] = self.flags[meaning.text]
        else:
            self._store(name, self.known.get(meaning.text, Macro([meaning], is_final=True)))

    def _conditional(self, word: str, stream: Stream) -> bool:
        """Follow a switch. Of a test that only TeX could decide, take the first branch."""
        if word == "\\newif":
            self.flags[stream.name()] = False
        elif word == "\\else":
            self._skip_branch(stream, "\\fi")
        elif word in self.flags:
            if not self.flags[word]:
                self._skip_branch(stream, "\\else", "\\fi")
        elif (flag := "\\if" + word[1:].removesuffix("true").removesuffix("false")) in self.flags:
            self.flags[flag] = word.endswith("true")
        else:
            return word in ("\\fi", "\\ifmmode")
        return True

    def _skip_branch(self, stream: Stream, *ends: str) -> None:
        depth, tests = 0, {*self.flags, *(f"\\{name}" for name in _TESTS.split())}
        for token in stream:
            if depth == 0 and token.text in ends:
                return
            depth += (token.text in tests) - (token.text == "\\fi")
        raise MarkupError("It has no \\fi, so the rest of the document is left out.")


def _is_internal(body: Tokens) -> bool:
    """Whether it uses a command with @ in its name, which only styles do."""
    return bool(re.search(r"\\[A-Za-z]*@", spelled(body)))


def _file_name(stream: Stream) -> str:
    stream.skip_spaces()
    if stream.ahead == "{":
        return stream.name()
    name = ""
    while len(stream.ahead) == 1 and stream.ahead not in " }":
        name += stream.left.pop().text
    return name
