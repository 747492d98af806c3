"""The tokens of a formula in LaTeX, with one spelling for each sign."""

import itertools
import re
from collections.abc import Sequence
from fractions import Fraction

from lmomforge.derive.syntax.tokens import Token, tokens

COMPARISONS = {"=": "=", "<": "<", ">": ">", "\\lt": "<", "\\gt": ">"}
COMPARISONS |= dict.fromkeys(("\\le", "\\leq", "\\leqslant", "\\leqq", "≤"), "<=")
COMPARISONS |= dict.fromkeys(("\\ge", "\\geq", "\\geqslant", "\\geqq", "≥"), ">=")
COMPARISONS |= dict.fromkeys(("\\ne", "\\neq", "≠"), "!=")
FONTS = {"mathcal", "mathscr", "mathrm", "mathit", "mathbf", "boldsymbol", "text", "rm", "cal"}
FONTS |= {"bm", "bf", "it", "mathsf", "mathfrak", "mathop", "operatorname", "mathnormal", "symbf"}
OPENING, CLOSING = ("(", "[", "{"), (")", "]", "}")
DOTS = "..."

_DISPLAYS = "equation|align|aligned|gather|gathered|split|multline|eqnarray|displaymath|math|dmath"
_BRACED = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_ORDER = r"_\s*(?:[0-4]|\{\s*[0-4]\s*\})"
_PFQ = rf"{_ORDER}\}}?(?:\\!|\s)*(?:F|\\(?:mathrm|text|operatorname)\{{F\}})\s*{_ORDER}"
_TOKEN = re.compile(
    r"\\(?:left|right|middle|[bB]igg?[lrm]?)(?![A-Za-z])(?:\s*\.)?"
    r"|\\(?:displaystyle|textstyle|scriptstyle|limits|nolimits|nonumber|notag)(?![A-Za-z])"
    r"|\\displaybreak(?:\[[0-4]\])?|(?P<gap>\\q?quad(?![A-Za-z])|\\hspace\*?\{[^{}]*\})"
    r"|(?P<line>\\\\(?:\[[-0-9.]+[a-z]{2}\])?|\\cr(?![A-Za-z]))"
    rf"|(?P<environment>\\begin\{{array\}}\s*{_BRACED}|\\(?:begin|end)\{{[^{{}}]*\}})"
    rf"|\\(?:label|tag|[hv]?phantom)\*?{_BRACED}|\\[,;:!> \[\]()]|[$~\s]|(?P<tab>&)"
    r"|%[^\n]*|(?<=[0-9])\{,\}(?=[0-9]{3}(?![0-9]))"
    rf"|(?P<pfq>(?:\{{\s*\}}\s*|\{{(?={_ORDER}\}})|(?<![A-Za-z])){_PFQ})"
    r"|(?P<indicator>\\(?:math(?:bb|bbm|bf|ds)|bm|boldsymbol)\s*(?:\{[1I]\}|[1I]))"
    r"|(?P<word>\\(?:operatorname\*?|mathrm|mathit)\s*\{\s*[A-Za-z]+\s*\}|\{\\rm\s+[A-Za-z]+\s*\})"
    rf"|(?P<prose>\\(?:text(?:rm|it|normal|up)?|[mh]box)\s*{_BRACED}"
    r"|\\mathrm\s*\{(?:\\[ ,;]|[ ~,.]|if|for|and|or|otherwise|odd|even)+\})"
    r"|(?P<dots>\\[lc]?dots[bcm]?(?![A-Za-z])|\.\.\.|…)"
    r"|(?P<command>\\[A-Za-z]+|\\[{}|])"
    r"|(?P<repeating>[0-9]{0,50}\.[0-9]{0,50}\s*\\(?:overline|bar|dot)\s*(?:\{[0-9]{1,50}\}|[0-9]))"
    r"|(?P<number>[0-9]+\.[0-9]+|\.[0-9]+|[0-9]+)"
    r"|(?P<name>[A-Za-z])"
    r"|(?P<mark>:=|<=|>=|.)"
)
_IN_PROSE = re.compile(r"\$[^$]*\$|\\[A-Za-z]+|(?P<word>[A-Za-z]{2,})|[0-9]+(?:\.[0-9]+)?|\\.|.")
_KEYWORDS = ("if", "for", "when", "and", "or", "otherwise", "else", "elsewhere", "odd", "even")
_MARKS = {r"\cdot": "*", r"\times": "*", r"\ast": "*", r"\div": "/", r"\{": "(", r"\}": ")"}
_MARKS |= {r"\lbrace": "(", r"\rbrace": ")", r"\lvert": "|", r"\rvert": "|", r"\vert": "|"}
_MARKS |= {r"\lbrack": "[", r"\rbrack": "]", r"\prime": "'", r"\equiv": "=", ":=": "="}
_MARKS |= {r"\over": "over", r"\choose": "choose", r"\approx": "approx", r"\simeq": "approx"}
_MARKS |= {rf"\{side}{name}": side + name for side in "lr" for name in ("floor", "ceil")}
_MARKS |= COMPARISONS | {r"\in": "in", "∈": "in", r"\coloneqq": "=", r"\mid": "|", r"\star": "*"}
_MARKS |= {"\N{PRIME}": "'", r"\colon": ":", r"\slash": "/"}
_JOINTS = {r"\wedge": "and", r"\land": "and", r"\vee": "or", r"\lor": "or", r"\forall": "for"}
_ARRANGED = re.compile(rf"\\(begin|end)\{{({_DISPLAYS}|[a-z]*cases|array|p?matrix)\*?\}}.*", re.S)


def latex_tokens(text: str) -> list[Token]:
    """The tokens, where `cases` is a mark before a group, and a subscript comes before a power."""
    found = [plain for token in tokens(_TOKEN, text) for plain in _plain(token)]
    return _in_order(_unwrapped(_arranged(found, text)))


def _plain(token: Token) -> list[Token]:
    kind, text, position = token
    if text in _MARKS:
        return [Token("mark", _MARKS[text], position)]
    if text in _JOINTS:
        return [Token("prose", _JOINTS[text], position)]
    if kind == "prose":
        return _prose(text.partition("{")[2][:-1], position)
    if kind == "repeating":
        return _repeating(text, position)
    if kind == "word":
        word = re.findall("[A-Za-z]+", text)[-1]
        return [Token("prose" if word in _KEYWORDS else "name", word, position)]
    if kind == "pfq":
        return [Token("name", "F".join(re.findall("[0-4]", text)), position)]
    if kind in ("indicator", "command") or text == "∞":
        word = {"indicator": "indicator", "command": text[1:]}.get(kind, "infty")
        return [Token("name", re.sub("^var(?=[A-Z])", "", word), position)]
    return [Token("mark", DOTS, position) if kind == "dots" else token]


def _prose(text: str, position: int) -> list[Token]:
    """A lone word is a name, unless conditions are made of it."""
    if re.fullmatch("[A-Za-z]+", word := text.strip()) and word.lower() not in _KEYWORDS:
        return [Token("name", word, position)]
    found = []
    for part in _IN_PROSE.finditer(text):
        if part["word"]:
            found.append(Token("prose", part[0].lower(), position))
        else:
            inside = [plain for token in tokens(_TOKEN, part[0]) for plain in _plain(token)]
            found += [token._replace(position=position) for token in inside]
    return found


def _repeating(text: str, position: int) -> list[Token]:
    whole, decimals, period = re.split(r"\.|\s*\\[a-z]+\s*\{?", text.rstrip("}"))
    start = int(f"0{whole}{decimals}") + Fraction(int(period), 10 ** len(period) - 1)
    above, below = (start / 10 ** len(decimals)).as_integer_ratio()
    parts = ("frac", "{", str(above), "}", "{", str(below), "}")
    kinds = ("name", *("mark", "number", "mark") * 2)
    return [Token(kind, part, position) for kind, part in zip(kinds, parts, strict=True)]


def end_of_item(found: Sequence[Token], start: int) -> int:
    """The place after one token, or after a bracket with all that it holds."""
    depth = 0
    for index in range(start, len(found)):
        depth += (found[index].text in OPENING) - (found[index].text in CLOSING)
        if depth <= 0:
            return index + 1
    return len(found)


def _arranged(found: list[Token], text: str) -> list[Token]:
    """Environments as groups: of cases, or of a binomial coefficient. Others only lay out."""
    kept: list[Token] = []
    opened: list[tuple[str, int, bool]] = []
    for index, token in enumerate(found):
        match = _ARRANGED.fullmatch(token.text) if token.kind == "environment" else None
        if not match:
            kept.append(token)
        elif match[1] == "begin":
            is_grouped = [t.text for t in kept[-2:]] == ["(", "{"]
            bracket = kept[-1 - is_grouped] if kept else token
            is_brace = _is_brace(bracket, "(", text)
            if is_brace and "cases" not in match[2]:
                del kept[-1 - is_grouped]
            is_cases = "cases" in match[2] or is_brace
            opened.append(("cases" if is_cases else match[2], len(kept), is_brace))
        elif opened:
            name, start, has_brace = opened.pop()
            after = found[index + 1] if index + 1 < len(found) else token
            if not has_brace and name == "array" and _is_brace(after, ")", text):
                name = "cases"  # The brace stands on the right.
                del found[index + 1]
            kept[start:] = _group(name, kept[start:], token)
    return kept


def _is_brace(token: Token, mark: str, text: str) -> bool:
    return token.text == mark and text[token.position] == "\\"


def _group(name: str, inside: list[Token], end: Token) -> list[Token]:
    left, right = (end._replace(kind="mark", text=brace) for brace in "{}")
    if name == "cases":
        return [end._replace(kind="mark", text="cases"), left, *inside, right]
    if name not in ("array", "matrix", "pmatrix"):
        return inside
    while inside and inside[-1].kind == "line":
        inside.pop()
    if [token.kind for token in inside if token.kind in ("line", "tab")] != ["line"]:
        return [end._replace(text=f"\\begin{{{name}}}")]
    over = end._replace(kind="mark", text="choose")
    return [left, *(over if token.kind == "line" else token for token in inside), right]


def _unwrapped(found: list[Token]) -> list[Token]:
    """Without boxes, braces that hold a note, empty braces, and the font of a lone symbol."""
    found, index = list(found), 0
    while index < len(found):
        word, following = found[index].text, [token.text for token in found[index + 1 : index + 4]]
        if word == "^" and following[:2] == ["{", "}"]:
            del found[index : index + 3]
        elif word == "{" and following[:1] == ["}"]:
            del found[index : index + 2]
        elif word == "_" and following[:2] == ["{", "{"] and _is_doubled(found, index + 1):
            del found[end_of_item(found, index + 1) - 1], found[index + 1]
        elif word in FONTS and following[::2] == ["{", "}"] and found[index + 2].kind != "number":
            found[index : index + 4] = [found[index + 2]]
        elif word in FONTS and following and found[index + 1].kind == "name":
            del found[index]
        elif word in ("boxed", "underbrace", "overbrace") and following[:1] == ["{"]:
            end = end_of_item(found, index + 1)
            if word != "boxed" and end < len(found) and found[end].text in ("_", "^"):
                del found[end : end_of_item(found, end + 1)]
            if any(token.text == "=" for token in found[index:end]) and word == "boxed":
                del found[end - 1], found[index + 1]
            del found[index]
        elif word == "{" and following[1:2] == ["}"] and re.fullmatch(r"\dF\d", following[0]):
            found[index : index + 3] = [found[index + 1]]
        elif word == "not" and following[:1] == ["="]:
            found[index : index + 2] = [found[index + 1]._replace(text="!=")]
        else:
            index += 1
    return found


def _is_doubled(found: list[Token], start: int) -> bool:
    return end_of_item(found, start) == end_of_item(found, start + 1) + 1


def _in_order(found: list[Token]) -> list[Token]:
    """The subscript first, then the primes, then the power."""
    index = 0
    while index + 1 < len(found):
        word, end = found[index].text, index + 1
        if word == "^":
            end = end_of_item(found, index + 1)
            inside = (
                found[index + 2 : end - 1] if found[index + 1].text == "{" else [found[end - 1]]
            )
            primes = list(itertools.takewhile(lambda token: token.text == "'", inside))
            if primes:
                rest = inside[len(primes) :]
                power = [*found[index : index + 2], *rest, found[end - 1]] if rest else []
                found[index:end] = primes + power
                continue
        if word == "'":
            while end < len(found) and found[end].text == "'":
                end += 1
        if word in ("^", "'") and end + 1 < len(found) and found[end].text == "_":
            last = end_of_item(found, end + 1)
            if found[end + 1].kind != "number" or len(found[end + 1].text) == 1:
                while index and found[index - 1].text == "'":
                    index -= 1
                found[index:last] = found[end:last] + found[index:end]
        index += 1
    return found
