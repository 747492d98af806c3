"""Undoing the habits of equation editors and of plain text, which do not change what is meant."""

import itertools
import re

from lmomforge.verify.audit.manuscript.markup.tex import Stream, Token, Tokens, is_word, spelled
from lmomforge.verify.audit.manuscript.symbols import GREEK

_SYNONYMS = {f"\\{size}{name}": f"\\{name}" for size in "dt" for name in ("sum", "prod", "int")}
_SYNONYMS |= {"\\func": "\\operatorname", "\\limfunc": "\\operatorname", "\\code": "\\mathrm"}
_SYNONYMS |= {
    "\\nicefrac": "\\frac",
    "\\sfrac": "\\frac",
    "\\mleft": "\\left",
    "\\mright": "\\right",
}
_SYNONYMS |= {f"\\up{letter}": f"\\{letter}" for letter in (*GREEK.split("|"), "pi")}
_SYNONYMS |= {"\\qty": " ", "\\boldmath": " "}
_LETTER = rf"[A-Za-z]|\\(?:var)?(?:{GREEK}|pi)(?![A-Za-z])"
_NO_ARGUMENT = re.compile(rf"{_LETTER}|\\(cdot|times|q?quad|infty|leq?|geq?|neq?|approx|\w*dots)")
_TWO_ARGUMENTS = re.compile(r"\\([dtc]?frac|[dt]?binom|begin|stackrel|overset|underset)")
_SCRIPTS = r"(?:'|[_^](?:@|\\[A-Za-z]+|.))*"
_SYMBOL = re.compile(
    rf"(?:{_LETTER}|\\(?:(?:wide)?(?:hat|tilde)|bar|overline|math[a-z]+|text|operatorname)@"
    rf"|\\left(?:\\?.)(?:(?!\\left|\\right).)*\\right\\?.|\([^()]*\)|\[[^\[\]]*\]){_SCRIPTS}"
)
_DIFFERENTIAL = re.compile(rf"(?<![A-Za-z])d ?(?:{_LETTER})$|(?<=[A-Za-z])d[xyzut]$")
_WITHOUT_BACKSLASH = re.compile(rf"{GREEK}|pi|sqrt")
_MAX_GROUP = 400


def as_usually_typed(tokens: Tokens) -> Tokens:
    """A formula with one spelling for each command, and braces only where they count."""
    named = [token._replace(text=_SYNONYMS[token.text]) if token.text in _SYNONYMS else token
             for token in tokens]  # fmt: skip
    return _without_idle_braces(_with_braced_scripts(named))


def with_backslashes(tokens: Tokens) -> Tokens:
    """R's help pages often have `sigma` or `sqrt` as plain words."""
    found = Tokens()
    for is_letters, group in itertools.groupby(tokens, lambda token: token.text.isalpha()):
        run = list(group)
        word = "".join(token.text for token in run)
        is_name = is_letters and _WITHOUT_BACKSLASH.fullmatch(word)
        found += [Token(f"\\{word}", run[0].place)] if is_name else run
    return found


def _with_braced_scripts(tokens: Tokens) -> Tokens:
    """x^(a - 1), e^-(x/s) and sqrt(x) as LaTeX has them, and a slash that stands for a prime."""
    stream, found = Stream(tokens), Tokens()
    ends: list[str] = []
    """What each open bracket is closed by."""
    for token in stream:
        following = "".join(part.text for part in stream.left[:-4:-1])
        left, right = Token("{", token.place), Token("}", token.place)
        if token.text == "^" and following == "{/}":
            del stream.left[-3:]
            found.append(Token("'", token.place))
        elif token.text in ("^", "\\sqrt") and stream.take("("):
            found += [token, left]
            ends.append("}")
        elif token.text == "^" and following.startswith("-("):
            found += [token, left, stream.left.pop(), stream.left.pop()]
            ends.append(")}")
        elif token.text == ")" and ends:
            found += [token if sign == ")" else right for sign in ends.pop()]
        else:
            ends += [")"] if token.text == "(" else []
            found.append(token)
    return tokens if any("}" in end for end in ends) else found


def _without_idle_braces(tokens: Tokens) -> Tokens:
    """MathType writes {{M}_{X}}(t) for M_{X}(t), and braces an integrand with its dx."""
    found = Tokens()
    opened: list[tuple[int, int]] = []
    """The start of each open group, and the arguments that a command before it still lacked."""
    owed, in_degree = 0, False
    for index, token in enumerate(tokens):
        word = token.text
        found.append(token)
        if word == "{":
            opened.append((len(found) - 1, owed))
            owed = 0
        elif word == "}" and opened:
            start, owed = opened.pop()
            if not owed and _is_idle(found, start, tokens[index + 1 : index + 3]):
                del found[-1], found[start]
            owed = max(owed - 1, 0)
        elif word in ("^", "_") or (is_word(word) and not _NO_ARGUMENT.fullmatch(word)):
            is_script = len(found) > 1 and found[-2].text in ("^", "_")
            owed = 2 if _TWO_ARGUMENTS.fullmatch(word) else int(not is_script)
            in_degree = in_degree or spelled(tokens[index : index + 3]).startswith("\\sqrt[")
        elif word == "]" and in_degree:
            owed, in_degree = 1, False
        elif word != " ":
            owed = max(owed - 1, 0)
    return found


def _is_idle(found: Tokens, start: int, following: Tokens) -> bool:
    """Whether the group that the tokens end with is one symbol or bracket, with its scripts."""
    if len(found) - start > _MAX_GROUP:
        return False
    outline = _outline(found[start + 1 : -1])
    if _DIFFERENTIAL.search(outline):
        return any(token.text == "\\int" for token in found[max(start - 60, 0) : start])
    scripts = re.search(rf"{_SCRIPTS}$", outline)
    sign = spelled(following)[:1]
    is_doubled = sign in ("^", "_") and bool(scripts and sign in scripts[0])
    return bool(_SYMBOL.fullmatch(outline)) and not is_doubled


def _outline(tokens: Tokens) -> str:
    """With @ for each group, and for each sized bracket within another."""
    kept = Tokens()
    braces = brackets = 0
    for token in tokens:
        brackets -= token.text == "\\right" and not braces
        if token.text == "{" and not braces:
            kept.append(token._replace(text="@"))
        is_inner = token.text in ("\\left", "\\right") and brackets > 0
        if not (braces or is_inner) and token.text not in ("{", " "):
            kept.append(token)
        brackets += token.text == "\\left" and not braces
        braces += (token.text == "{") - (token.text == "}")
    return spelled(kept)
