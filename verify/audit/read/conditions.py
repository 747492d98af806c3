"""The conditions of `when` and `exists`, in infix or in LaTeX."""

import re
from collections.abc import Callable

from lmomforge.derive.syntax.infix import parse
from lmomforge.derive.syntax.tree import Node
from lmomforge.verify.audit.read.binding import substituted

_JOINTS = {
    r"\\le(?:q|qslant)?(?![A-Za-z])|<=|≤": "<=",
    r"\\ge(?:q|qslant)?(?![A-Za-z])|>=|≥": ">=",
    r"\\neq?(?![A-Za-z])|\\not *=|!=|≠": "!=",
    r"\\lt(?![A-Za-z])|<": "<",
    r"\\gt(?![A-Za-z])|>": ">",
    r"==?": "==",
    r"\\(?:text|mbox|mathrm) *\{ *and *\}|\\wedge|\\land|\band\b": "and",
    r"\\(?:text|mbox|mathrm) *\{ *or *\}|\\vee|\\lor|\bor\b": "or",
}
_JOINT = re.compile(f"({'|'.join(_JOINTS)})")


def condition(text: str, read: Callable[[str], Node], is_latex: bool) -> Node:
    """A test, as a Piecewise has them. `read` gives the tree of a formula."""
    if text == "False":
        return read("Piecewise((1, 1 < 0))").children[1]
    if not is_latex:
        return read(f"Piecewise((1, {text}))").children[1]
    words, members = [], {}
    for place, part in enumerate(_JOINT.split(text)):
        if place % 2:
            words.append(next(w for pattern, w in _JOINTS.items() if re.fullmatch(pattern, part)))
        else:
            # The space tells the reader that a member with no command is LaTeX too.
            members[f"m{place}"] = read(rf"\,{part}")
            words.append(f"m{place}")
    return substituted(parse(f"Piecewise((1, {' '.join(words)}))").children[1], members)
