"""A formula as a row of items: what no bracket, brace or environment holds, and each that does."""

import re
from typing import NamedTuple

from lmomforge.derive.syntax.spelling import COMPARISONS
from lmomforge.verify.audit.manuscript.document import Place
from lmomforge.verify.audit.manuscript.markup.tex import (
    MarkupError,
    Stream,
    Token,
    Tokens,
    lexed,
    rows,
    spelled,
)


def _commands(names: str) -> frozenset[str]:
    return frozenset(f"\\{name}" for name in names.split())


_UNSEEN = _commands(
    "nonumber notag displaystyle textstyle scriptstyle allowbreak nobreak relax"
    " protect xspace qedhere small footnotesize scriptsize normalsize large Large strut mathstrut"
    " centering hline noindent smallskip medskip bigskip / aligned endaligned"
)
_UNSEEN_WITH_ARGUMENT = _commands(
    "label tag phantom hphantom vphantom vspace color textcolor noalign cite citep citet footnote"
    " index"
)
_BREAKS = _commands("displaybreak allowdisplaybreaks pagebreak nopagebreak linebreak")
_SKIPS = _commands("hspace hskip kern mkern mskip mspace")
_POINTS = {"pt": 1, "mu": 0.55, "mm": 2.8, "ex": 4.3, "em": 10, "cm": 28, "in": 72}
_WRAPPERS = _commands("boxed fbox Aboxed ensuremath lefteqn shoveleft shoveright smash eqalign")
_ALIGNMENTS = re.compile(
    r"(equation|displaymath|math|d(math|group)|subequations|split|multlined?|gather(ed)?"
    r"|(x*|fl)align(ed)?(at)?|(IEEE|sub)?eqnarray)\*?"
)
_AS_ARRAY = (r"\begin{array}{l}", r"\end{array}")
_TEXTS = _commands("text mbox hbox textrm textnormal textit textbf textup emph intertext")
_UPRIGHT = _commands("mathrm mathit operatorname")
_WITH_LIMITS = _commands("sum prod int dsum dprod dint lim")
_MAX_OPERATOR = 40
_SCALINGS = {"\\resizebox": 2, "\\scalebox": 1}
_GAPS = _commands("quad qquad hfill")
_SPACES = _commands(", ; : > enspace thinspace") | {"\\ ", "~"}
_SIZES = re.compile(r"\\(left|right|middle|[bB]igg?[lrm]?)")
_OPENING = _commands("{ lbrace lbrack langle lfloor lceil begin") | {"(", "[", "{"}
_CLOSING = _commands("} rbrace rbrack rangle rfloor rceil end") | {")", "]", "}"}
_RELATIONS = COMPARISONS | {"\\sim": "sim", "\\propto": "propto", "\\in": "in"}
_RELATIONS |= dict.fromkeys(_commands("to rightarrow longrightarrow mapsto"), "to")
_RELATIONS |= dict.fromkeys(_commands("approx simeq cong doteq approxeq") | {"≈"}, "approx")
_RELATIONS |= dict.fromkeys(_commands("equiv coloneqq triangleq defeq") | {"≡"}, ":=")
_RELATIONS |= {"∈": "in", "→": "to"}
_JOINED = {":=": ":=", "=:": ":=", "<=": "<=", ">=": ">=", "==": "=", "\\not=": "!="}
_CONNECTIVES = {"\\forall": "for all", "\\wedge": "and", "\\land": "and", "\\vee": "or"}
_CONNECTIVES |= dict.fromkeys(_commands("Rightarrow Longrightarrow implies therefore"), "so")
_CONNECTIVES |= dict.fromkeys(_commands("Leftrightarrow Longleftrightarrow iff"), "that is")
_PROSE = re.compile(r"\b(if|for|where|when|with|and|or|otherwise|let|then|odd|even|as)\b", re.I)


class Item(NamedTuple):
    """One of: relation, comma, gap, space, tab, words or operand."""

    kind: str
    text: str
    tokens: Tokens

    @property
    def place(self) -> Place:
        return self.tokens[0].place


def is_alignment(name: str) -> bool:
    """Whether an environment only arranges formulas."""
    return bool(_ALIGNMENTS.fullmatch(name))


def cleaned(tokens: Tokens) -> Tokens:
    """Without what does not show in print, and without the boxes around formulas."""
    stream, found = Stream(tokens), Tokens()
    for token in stream:
        if token.text in _UNSEEN_WITH_ARGUMENT:
            stream.take("*")
            stream.optional()
            stream.argument()
        elif token.text in _SCALINGS:
            for _ in range(_SCALINGS[token.text]):
                stream.argument()
            stream.push([part for part in stream.argument() if part.text != "$"])
        elif token.text in _BREAKS:
            stream.optional()
        elif token.text in _SKIPS:
            found.append(_space(token, stream))
        elif token.text in ("\\eqno", "\\leqno"):
            break
        elif token.text in _WRAPPERS:
            stream.optional()
            inside = stream.argument()
            is_whole = any(part.text == "=" for part in inside) or token.text != "\\boxed"
            braces = lexed("{}", token.place)
            stream.push(inside if is_whole else [braces[0], *inside, braces[1]])
        elif token.text == "\\mathop" and f"\\{stream.next_name()[1:]}" in _WITH_LIMITS:
            found += [part for part in stream.argument() if part.text != " "]
        elif token.text in ("\\stackrel", "\\overset", "\\underset"):
            over, main = stream.argument(), stream.argument()
            main = cleaned(main) if len(main) < _MAX_OPERATOR else main
            left, right = lexed("{}", token.place)
            if main and main[0].text in _WITH_LIMITS:
                sign = Token("_" if token.text == "\\underset" else "^", token.place)
                main = [*main, sign, left, *over, right]
            elif spelled(main) not in _RELATIONS:
                main = [token, left, *over, right, left, *main, right]
            found += main
        elif token.text in ("\\begin", "\\end") and is_alignment(stream.next_name()):
            name = stream.name()
            if token.text == "\\begin" and spelled(found[-3:]).endswith(("\\{", "\\lbrace")):
                begin, end = (lexed(text, token.place) for text in _AS_ARRAY)
                stream.push([*begin, *stream.environment(name), *end])
                continue
            if token.text == "\\begin" and re.search(r"at\*?$|IEEE", name):
                stream.argument()
            elif token.text == "\\begin" and spelled(stream.left[:-4:-1]) in ("[t]", "[b]", "[c]"):
                stream.optional()
        elif token.text not in _UNSEEN:
            found.append(token)
    return found


def _space(command: Token, stream: Stream) -> Token:
    """A space of a given width, as a thin or a wide one."""
    stream.take("*")
    width = stream.name() if stream.ahead == "{" else ""
    while not width[-2:].isalpha() or len(width) < 3:
        if len(stream.ahead) != 1 or width.startswith("\\"):
            break
        width += stream.left.pop().text
    size = re.fullmatch(r" ?(-?[0-9]*\.?[0-9]+) ?([a-z]{2})", width)
    is_thin = size and float(size[1]) * _POINTS.get(size[2], 10) < 9
    return Token("\\," if is_thin else "\\quad", command.place)


def lines(tokens: Tokens) -> list[Tokens]:
    """The rows of a display. An array or a system that is all of it is a way to arrange them."""
    stream = Stream(tokens)
    while stream.take("\\left") or stream.take("\\{") or stream.take("."):
        pass
    if stream.take("\\begin") and (name := stream.name()) in ("array", "cases", "matrix"):
        if name == "array":
            stream.optional()
            stream.argument()
        inside = stream.environment(name)
        is_system = any(token.text == "=" for token in rows(inside)[0])
        is_all = re.fullmatch(r"(\\right|\\\}|[., ])*", spelled(reversed(stream.left)))
        if is_all and is_system:
            return rows(inside)
    return rows(tokens)


def depth_change(tokens: Tokens) -> int:
    """How many more brackets are opened than closed. An invisible one ends a lone brace."""
    texts = [token.text for token in tokens if token.text != " "]
    change = sum((text in _OPENING) - (text in _CLOSING) for text in texts)
    for index, text in enumerate(texts):
        if text == "\\begin" and texts[max(index - 2, 0) : index] == ["\\left", "."]:
            change += 1
        if text == "\\right" and texts[index + 1 : index + 2] == ["."]:
            change -= "\\end" in texts[max(index - 12, 0) : index]
    return change


def items(tokens: Tokens) -> list[Item]:
    """Cut a row."""
    stream, found = Stream(tokens), list[Item]()
    for token in stream:
        word = token.text
        is_script = bool(found) and found[-1].text in ("_", "^")
        if word.isspace():
            found.append(Item("blank", "", [token]))
        elif word in _TEXTS | _UPRIGHT and stream.ahead in ("{", " ") and not is_script:
            found += _text(token, stream)
        elif word in _OPENING or _SIZES.fullmatch(word):
            found.append(_group(token, stream))
        elif word + stream.ahead in _JOINED:
            pair = [token, stream.left.pop()]
            found.append(Item("relation", _JOINED[word + pair[1].text], pair))
        elif word in _RELATIONS:
            found.append(Item("relation", _RELATIONS[word], [token]))
        elif word in _CONNECTIVES:
            found.append(Item("words", _CONNECTIVES[word], [token]))
        elif word in _GAPS:
            found.append(Item("gap", "", [Token("\\quad", token.place)]))
        else:
            kind = {",": "comma", ";": "comma", "&": "tab"}.get(word, "operand")
            found.append(Item("space" if word in _SPACES else kind, word, [token]))
    return found


def _group(first: Token, stream: Stream) -> Item:
    """A bracket with all that it holds. Sizes count too, for `\\left.` and `\\left|`."""
    found, brackets, sized = Tokens(), 0, 0
    stream.push([first])
    for token in stream:
        found.append(token)
        if token.text in ("\\left", "\\right"):
            sized += 1 if token.text == "\\left" else -1
            stream.skip_spaces()
            if not stream.left:
                break
            found.append(stream.left.pop())
        elif token.text in ("\\begin", "\\end"):
            left, right = lexed("{}", token.place)
            found += [left, *stream.argument(), right]
            brackets += 1 if token.text == "\\begin" else -1
        elif _SIZES.fullmatch(token.text) or token.text == " ":
            continue
        else:
            brackets += (token.text in _OPENING) - (token.text in _CLOSING)
        if brackets + sized <= 0:
            break
    inside = spelled(found)
    words = re.fullmatch(r"\{\\(?:rm|it) ?([^{}]*)\}", inside)
    if words and _PROSE.search(words[1]):
        return Item("words", _prose(words[1]), found)
    if inside in ("{=}", "{}={}"):
        return Item("relation", "=", found)
    return Item("operand", inside, found)


def _prose(latex: str) -> str:
    return " ".join(re.sub(r"\\[A-Za-z]+|\\.|[{}~]", " ", latex).split())


def _text(command: Token, stream: Stream) -> list[Item]:
    """Words, unless they are a name. Mathematics between dollars in them goes back in the row."""
    inside = stream.argument()
    left, right = lexed("{}", command.place)
    dollars = [index for index, token in enumerate(inside) if token.text in ("$", "\\(", "\\)")]
    if len(dollars) % 2:
        raise MarkupError(f"A $ in {command.text} is not closed.")
    if dollars:
        start, end = dollars[:2]
        stream.push([*inside[start + 1 : end], command, left, *inside[end + 1 :], right])
        inside = inside[:start]
    whole, text = [command, left, *inside, right], _prose(spelled(inside))
    is_called = stream.ahead in ("(", "\\left") and not dollars and text[-1:].isalnum()
    is_name = (is_called or re.fullmatch(r"[\w-]+", text)) and not _PROSE.search(text)
    is_maths = command.text in _UPRIGHT and not _PROSE.search(text) and text not in (",", ".")
    if is_name or is_maths:
        return [Item("operand", spelled(whole), whole)]
    if not text:
        return [Item("space", "", whole)]
    if "=" in text or "<" in text or ">" in text:
        return items(_marked(inside, command))
    return [Item("words", text, whole)]


def _marked(inside: Tokens, command: Token) -> Tokens:
    """Text that holds a comparison, as `if x > 0`, with only its words left as text."""
    words = re.sub(r"(?<![\\A-Za-z])[A-Za-z]{2,}", r"\\text{ \g<0> }", spelled(inside))
    return lexed(words, command.place)
