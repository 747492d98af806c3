"""A product with dots, such as a(a + 1)...(a + n - 1), whose factors rise or fall by 1."""

import sympy

from lmomforge.derive.syntax.symbolic import to_sympy
from lmomforge.derive.syntax.tree import FormulaError, Node, node

UNGUESSED = "What its dots stand for is not guessed at."
_LINEAR = ("name", "number", "sum", "negative", "product")


def _difference(first: Node, second: Node) -> sympy.Expr | None:
    parts = [*first.walk(), *second.walk()]
    if len(parts) > 40 or any(part.kind not in _LINEAR for part in parts):
        return None
    names = {part.text: sympy.Symbol(part.text) for part in parts if part.kind == "name"}
    return to_sympy(second, names) - to_sympy(first, names)


def filled(factors: list[Node], last: Node) -> list[Node]:
    """The factors, with the run that they end in carried on to the last one."""
    reach = _difference(factors[-1], last)
    steps = set() if reach is None else {reach.coeff(name) for name in reach.free_symbols}
    if steps not in ({1}, {-1}):
        raise FormulaError(UNGUESSED)
    (step,), start = steps, len(factors) - 1
    while start and (gap := _difference(*factors[start - 1 : start + 1])) and gap.is_number:
        if gap != step:
            raise FormulaError(UNGUESSED)
        start -= 1
    low, high = (factors[start], last) if step == 1 else (last, factors[start])
    count = node("sum", high, node("negative", low), Node("number", "1"))
    return [*factors[:start], Node("call", "rf", (low, count))]
