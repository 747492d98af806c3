"""A document's own symbols, such as mu_2', F(x; c) or w_{j,k}, as they stand in its LaTeX."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|rho|sigma|tau|"
    "upsilon|phi|chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Upsilon|Phi|Psi|Omega|ell"
)
PARAMETER_WORDS = "shape[1-4]?|scale|rate|loc(?:ation)?"
"""As help pages name parameters."""
_WORDS = (
    "[Vv]ar(?:iance)?|[Mm]ean|[Mm]edian|Med|[Mm]ode|[Ss]kew(?:ness)?|[Kk]urt(?:osis)?|Pr|"
    f"T?VaR|MT[TB]F|[pc]df|[PC]DF|{PARAMETER_WORDS}|exp|log|ln|sinh?|cosh?|tanh?|erfc?"
)
_FONTS = r"math(?:rm|bb|bf|it|sf|cal|scr|frak|op)|operatorname|text(?:rm|it)?|mbox|boldsymbol|bm"
_LETTER = rf"\\(?:var)?(?:{GREEK})(?![A-Za-z])|[A-Za-z]"
_SIZE = r"\\(?:left|right|[bB]igg?[lrm]?)(?![A-Za-z])"
_SPACE = r"\s|\\[,;:! ]|~"
_BASE = re.compile(
    rf"\\(?P<accent>bar|overline|hat|widehat|tilde|widetilde)(?![A-Za-z])\s*"
    rf"(?:\{{\s*(?P<a>{_LETTER})\s*\}}|(?P<b>{_LETTER}))"
    rf"|\\(?:{_FONTS})\s*\{{\s*(?P<c>{_LETTER}|[A-Za-z]+)\s*\}}"
    rf"|\\math(?:bb|cal|rm)\s+(?P<d>[A-Z])"
    rf"|\{{\\(?:rm|cal|bf|it)\s+(?P<e>[A-Za-z]+)\s*\}}"
    rf"|(?P<f>\\Pr|(?:{_WORDS})(?![a-z])|{_LETTER})"
)
_NO_SYMBOL = re.compile(
    r"\\begin\{array\}\s*\{[^{}]*\}|\\(?:begin|end|label|tag|[hv]?phantom|hspace)\*?\{[^{}]*\}"
    r"|\\\\(?:\[[^\]]*\])?|_\s*\{?\d\}?\s*F\s*_|\\(?:text(?:rm|it)?|mbox)\s*\{[^{}]*\}"
    r"|\\[A-Za-z]+|\\.|.",
    re.DOTALL,
)
_OPENS = re.compile(rf"(?:{_SPACE})*(?:{_SIZE})?\s*(?:[(\[]|\\\{{)")
_SCRIPT = re.compile(r"\s*(?:\{\})?([_^'])\s*")
_LABEL = re.compile(rf"(?:[_^]\{{\\(?:{_FONTS})\{{[A-Za-z.]{{4,}}\}}\}})+(?=\s*$)")
"""A word after a function's brackets, which only says whose form it is."""
_PUNCTUATION = re.compile(r"(?:\\(?:mbox|text)\{[^{}]*\}|(?<!\\)[.,;])\s*$")
_ONE_TOKEN = re.compile(rf"\\(?:{_FONTS})\s*\{{[^{{}}]*\}}|\\[A-Za-z]+|.", re.DOTALL)
_BINDS = re.compile(
    r"\\(?:sum|prod)(?:\\limits)?\s*(?:\^\s*(?:\{[^{}]*\}|\\?\w+))?\s*_\s*\{([^=]*)="
)
_DIFFERENTIAL = re.compile(rf"(?<![A-Za-z\\])d\s*\}}?(?:{_SPACE})*\{{?({_LETTER})")


@dataclass(frozen=True)
class Symbol:
    """A letter or a word, with what is attached to it."""

    base: str
    accent: str = ""
    mark: str = ""
    """Primes, or a superscript that is no power: a star, `(s,t)`, or the -1 of an inverse."""
    index: str = ""
    power: str = ""
    inside: str | None = None
    """What stands in the brackets that follow. They may only be a factor."""
    start: int = 0
    end: int = 0
    """Where it ends without those brackets."""
    closed: int = 0

    @property
    def head(self) -> str:
        """All but its subscript, power and brackets."""
        return f"{self.accent}{self.base}{self.mark}"

    @property
    def spelled(self) -> str:
        """One spelling for all the ways of typing it, without power or brackets."""
        return f"{self.head}_{squeezed(self.index)}" if self.index else self.head

    @property
    def name(self) -> str:
        """It as a name in our formulas."""
        index = re.sub(r"\W", "", re.sub(rf"\\(?:{_FONTS}|rm)", "", self.index), flags=re.ASCII)
        mark = re.sub(r"\W", "", self.mark.replace("'", "p").replace("*", "star"), flags=re.ASCII)
        stem = self.base + (index if index.isdigit() else "")
        parts = (stem, "" if index.isdigit() else index, mark, self.accent.strip())
        return "_".join(filter(None, parts))

    @property
    def arguments(self) -> list[str]:
        """What the brackets list."""
        bar = rf"(?<=^\w)(?:(?:{_SPACE})*(?:\||\\vert)|\\;(?=\s*\\?\w+$))"
        return split(self.inside or "", rf"[,;]|\\mid(?![a-z])|{bar}")


def squeezed(text: str) -> str:
    """LaTeX without spacing or sizes. One space stays where a command would run into a letter."""
    text = re.sub(rf"{_SIZE}|{_SPACE}", " ", text)
    text = re.sub(r"(\\[A-Za-z]+) +(?=[A-Za-z])", "\\1\0", text)
    return text.replace(" ", "").replace("\0", " ")


def closing(text: str, start: int) -> int:
    """The place after the bracket that closes the one at `start`, or 0."""
    depth = 0
    for place in range(start, len(text)):
        depth += (text[place] in "([{") - (text[place] in ")]}")
        if depth == 0:
            return place + 1
    return 0


def closed_at_the_end(text: str) -> str:
    """It with the one round or square bracket that it leaves open closed, or else as it is."""
    for opening, closer in ("()", "[]"):
        is_alone = sum(map(text.count, "([")) - sum(map(text.count, ")]")) == 1
        if is_alone and text.count(opening) > text.count(closer) and "\\left" not in text:
            return _PUNCTUATION.sub("", text) + closer
    return text


def split(text: str, separator: str = ",") -> list[str]:
    """The parts between the separators that stand outside every bracket."""
    parts, start = [], 0
    for found in re.finditer(separator, text):
        before = text[: found.start()]
        is_space = found[0] in ",;" and before.endswith("\\")
        if not is_space and sum(map(before.count, "([{")) == sum(map(before.count, ")]}")):
            parts.append(text[start : found.start()])
            start = found.end()
    return [part.strip() for part in (*parts, text[start:]) if squeezed(part)]


def symbol_at(text: str, start: int) -> Symbol | None:
    """The symbol that starts there, if one does."""
    if not (found := _BASE.match(text, start)):
        return None
    letter = next(found[group] for group in "abcdef" if found[group])
    base = re.sub(r"^\\(var)?", "", letter).replace("ell", "l")
    accent = {"overline": "bar"}.get(found["accent"], found["accent"] or "").removeprefix("wide")
    end = found.end()
    if text[max(0, start - 3) : start].rstrip().endswith(("^", "_")):
        return Symbol(base, accent, start=start, end=end)
    mark = index = power = ""
    if numbered := re.match(r"(?<![A-Za-z])[A-DG-Z]([0-9])(?![0-9.])", text[start : start + 3]):
        index, end = numbered[1], end + 1  # N1, for N_1
    while (script := _SCRIPT.match(text, end)) and script.end() <= len(text):
        if script[1] == "'":
            mark, end = mark + "'", script.end()
            continue
        content, end = _script(text, script.end())
        if script[1] == "_":
            index = content
        else:
            more, power = _superscript(content)
            mark += more
    inside, closed = None, 0
    if (opens := _OPENS.match(text, end)) and (closed := closing(text, opens.end() - 1)):
        inside = re.sub(rf"(?:{_SIZE})?\s*\\?$", "", text[opens.end() : closed - 1]).strip()
        closed = label.end() if (label := _LABEL.match(text, closed)) else closed
    return Symbol(base, accent and f"{accent} ", mark, index, power, inside, start, end, closed)


def _script(text: str, start: int) -> tuple[str, int]:
    if text.startswith("{", start) and (end := closing(text, start)):
        return text[start + 1 : end - 1].strip(), end
    token = _ONE_TOKEN.match(text, start)
    return (token[0], token.end()) if token else ("", len(text))


def _superscript(content: str) -> tuple[str, str]:
    """The part of it that belongs to the name, and the power."""
    plain = squeezed(content).replace("\\prime", "'").replace("{'}", "'").replace("^'", "'")
    if plain in ("*", "\\ast", "\\star"):
        return "*", ""
    if primes := re.match("'+", plain):
        return primes[0], plain[primes.end() :].lstrip("^ ")
    if re.fullmatch(r"\(\w+(,\w+)?\)|\([\d/.]+(,[\d/.]+)?\)", re.sub(r"[_{}]", "", plain)):
        return f"^{plain}", ""
    return "", content


def whole_symbol(text: str) -> Symbol | None:
    """The symbol that is all of a formula, with its brackets if it has any."""
    text = re.sub(rf"^(?:{_SPACE}|\\displaystyle)+|(?:{_SPACE}|[.,])+$", "", text)
    while text.startswith("{") and closing(text, 0) == len(text) and not _BASE.match(text):
        text = text[1:-1].strip()
    if re.fullmatch(r"[A-Z][A-Za-z]+", text) and not re.fullmatch(_WORDS, text):
        return Symbol(text, end=len(text))
    found = symbol_at(text, 0)
    return found if found and max(found.end, found.closed) == len(text) else None


def next_symbol(text: str, start: int) -> Symbol | None:
    """The first symbol from there on."""
    while start < len(text):
        if found := symbol_at(text, start):
            return found
        passed = _NO_SYMBOL.match(text, start)
        start = passed.end() if passed else len(text)
    return None


def symbols_in(text: str) -> Iterator[Symbol]:
    """Every symbol, with those in the scripts and brackets of others."""
    start = 0
    while found := next_symbol(text, start):
        yield found
        start = base_end(text, found.start)


def base_end(text: str, start: int) -> int:
    """Where the letter or the word of a symbol ends."""
    base = _BASE.match(text, start)
    return base.end() if base else start + 1


def bound_letters(text: str) -> list[str]:
    """The variables of its sums, products and integrals."""
    listed = [part for found in _BINDS.findall(text) for part in split(found)]
    if "\\int" in text:
        listed += _DIFFERENTIAL.findall(text)
    return [symbol.name for part in listed if (symbol := whole_symbol(part))]
