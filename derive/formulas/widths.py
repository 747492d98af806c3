"""How wide a line of our LaTeX will be set, in ems of Computer Modern. It errs on the wide side."""

import re

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|\S")
_OPERATORS = {"+", "-", r"\cdot", r"\times", r"\wedge", r"\vee"}
_RELATIONS = {"=", "<", ">", r"\leq", r"\geq", r"\neq"}
_WORDS = re.compile(r"\\(log|exp|min|max|(arc)?(sin|cos|tan|cot|sec|csc)h?)")
_SIZES = {r"\left", r"\right", r"\middle", r"\Bigl", r"\Bigr", r"\Big"}
_UNSEEN = {r"\mathrm", r"\mathtt", r"\limits", r"\displaystyle"}
_KNOWN = {
    **dict.fromkeys("0123456789/", 0.5),
    **dict.fromkeys("()[].:|!ijl", 0.42),
    **dict.fromkeys("mwMW", 1.0),
    **dict.fromkeys([",", r"\,", r"\:", r"\ ", r"\operatorname"], 0.4),
    **dict.fromkeys([r"\quad", r"\sqrt", r"\int", r"\infty", "&"], 1.05),
    r"\text": 0.7,
    r"\sum": 1.7,
    r"\qquad": 2.0,
}
_SCRIPT = 0.78


def width(latex: str) -> float:
    """The width in display style."""
    return _row(_TOKEN.findall(latex)[::-1], False)


def _row(tokens: list[str], is_script: bool) -> float:
    """Consume tokens from the end of the list, up to the end of a group. The widest row counts."""
    rows, script = [0.0], 0.0
    while tokens and (token := tokens.pop()) != "}" and not token.startswith(r"\end"):
        if token == "\\\\":
            rows.append(0.0)
        elif token in "^_":  # One stands above the other.
            earlier, script = (
                script,
                max(script, _SCRIPT * _item(tokens.pop(), tokens, True) + 0.05),
            )
            rows[-1] += script - earlier
        else:
            rows[-1], script = rows[-1] + _item(token, tokens, is_script), 0.0
    return max(rows)


def _item(token: str, tokens: list[str], is_script: bool) -> float:
    if token == "{":
        return _row(tokens, is_script)
    if token.startswith(r"\begin"):
        return _row(tokens, is_script) + 1.2
    if token in (r"\frac", r"\binom"):
        widest = max(_item(tokens.pop(), tokens, is_script) for _ in range(2))
        return widest + (0.4 if token == r"\frac" else 1.6)
    if token in _OPERATORS | _RELATIONS:
        return 0.8 if is_script else 1.23 if token in _OPERATORS else 1.35
    if token in _SIZES:
        return 0.25
    if token in _UNSEEN:
        return 0.0
    if _WORDS.fullmatch(token):
        return 0.5 * len(token)
    return _KNOWN.get(token, 0.85 if token.isupper() else 0.66 if len(token) > 1 else 0.57)
