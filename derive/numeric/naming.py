"""Names for the constants and the repeated parts of straight-line code."""

import functools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy

from lmomforge.derive.numeric.routine import CONSTANTS, DIGITS, Assign, Constant, Output
from lmomforge.derive.rules.named import OwenT
from lmomforge.derive.tails.symbols import expm1, lgamma_step, log1prel

Line = Assign | Output

_SHORTEST_NAMED, _LEAST_SAVED = 3, 9
"""Arithmetic is named only if it has that many operations, and the name saves that many."""
_operations = functools.lru_cache(maxsize=1024)(sympy.count_ops)
_sort_key = functools.lru_cache(maxsize=1024)(sympy.default_sort_key)
_STEMS = {
    lgamma_step: "step",
    expm1: "excess",
    log1prel: "log_ratio",
    sympy.polygamma: "psi",
    OwenT: "owens_t",
    sympy.Add: "sum",
    sympy.Mul: "product",
    sympy.Pow: "power",
}


class Names:
    """The names of one routine: log_h for log(h), and otherwise the kind of value and a count."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()

    def new(self, node: sympy.Expr) -> str:
        """A name that is not yet taken."""
        stem = _STEMS.get(node.func, node.func.__name__.lower())
        if node.is_Pow and node.exp == sympy.S.Half:
            stem = "root"
        elif node.is_Function and len(node.args) == 1:
            sign, argument = node.args[0].as_coeff_Mul()
            if argument.is_Symbol and abs(sign) == 1 and not argument.name[-1].isdigit():
                spelled = argument.name.replace(".", "_")
                stem += f"_{spelled}" if sign == 1 else f"_minus_{spelled}"
                self._counts[stem] += 1
                return stem if self._counts[stem] == 1 else f"{stem}_{self._counts[stem]}"
        if stem == "log":  # log2 would read as a constant.
            stem = "logarithm"
        self._counts[stem] += 1
        return f"{stem}{self._counts[stem]}"


def finished(lines: Sequence[Line], names: Names) -> tuple[Line, ...]:
    """The lines, with their constants defined and nothing of any length computed twice."""
    lines = list(lines)
    while (node := _largest_repeated(lines)) is not None:
        known = (x.name for x in lines if isinstance(x, Assign) and x.value == node)
        name = next(known, sympy.Dummy(real=True))
        first = next(i for i, line in enumerate(lines) if node in _nodes(line))
        heading = lines[first].comment if isinstance(lines[first], Assign) else ""
        if heading:
            lines[first] = replace(lines[first], comment="")
        later = (x for x in lines[first:] if not (isinstance(x, Assign) and x.name == name))
        lines[first:] = [Assign(name, node, heading), *(_with(x, node, name) for x in later)]
    for i in range(len(lines)):  # Only now, so that the counts rise down the page.
        if isinstance(line := lines[i], Assign) and line.name.is_Dummy:
            name = sympy.Symbol(names.new(line.value), real=True)
            lines[i:] = [
                replace(line, name=name),
                *(_with(x, line.name, name) for x in lines[i + 1 :]),
            ]
    used = {node for line in lines for node in _nodes(line) if isinstance(node, Constant)}
    constants = (Assign(c, exact.evalf(DIGITS)) for exact, c in CONSTANTS.items() if c in used)
    return (*constants, *lines)


def _largest_repeated(lines: list[Line]) -> sympy.Expr | None:
    counts = Counter(node for line in lines for node in _nodes(line) if node.args)
    repeated = (node for node, count in counts.items() if count > 1 and _deserves_name(node, count))
    return max(repeated, key=_operations, default=None)


def _deserves_name(node: sympy.Basic, count: int) -> bool:
    """A reciprocal never does, since multiplying by it rounds twice where dividing rounds once."""
    if not isinstance(node, sympy.Expr) or (node.is_Pow and node.exp.is_negative):
        return False
    if node.func.__name__ == "Abs":
        return False
    if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
        length = _operations(node)
        return bool(length >= _SHORTEST_NAMED and length * (count - 1) >= _LEAST_SAVED)
    return True


def _nodes(line: Line) -> Iterator[sympy.Basic]:
    for value in (line.value,) if isinstance(line, Assign) else line.values:
        yield from _in_order(value)


def _in_order(node: sympy.Basic) -> Iterator[sympy.Basic]:
    """SymPy orders terms that hold a Max by their hashes, which differ from run to run."""
    yield node
    is_loose = (node.is_Add or node.is_Mul) and node.has(sympy.Max, sympy.Min)
    for part in sorted(node.args, key=_sort_key) if is_loose else node.args:
        yield from _in_order(part)


def _with(line: Line, old: sympy.Expr, new: sympy.Expr) -> Line:
    """A line with one part replaced, and the rest left exactly as it is arranged."""

    def swapped(node: sympy.Basic) -> sympy.Basic:
        if node == old:
            return new
        parts = tuple(map(swapped, node.args))
        if parts == node.args:
            return node
        plain = isinstance(node, sympy.Expr)
        return node.func(*parts, evaluate=False) if plain else node.func(*parts)

    if isinstance(line, Assign):
        return replace(line, value=swapped(line.value))
    return replace(line, values=tuple(map(swapped, line.values)))
