"""A parsed formula back as infix text."""

from lmomforge.derive.syntax.tree import Node

_BINDING = {"sum": 1, "negative": 2, "product": 2, "reciprocal": 2, "power": 4}
MARKS = {"Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">=", "Eq": "==", "Ne": "!="}


def resolved(tree: Node, spell_out: bool) -> Node:
    """The node that is shown in place of an abbreviation."""
    while spell_out and tree.kind == "defined":
        tree = tree.children[0]
    return tree


def needs_brackets(child: Node, parent: str, first: bool = False) -> bool:
    """Whether an operand of this kind of parent must be bracketed to be read back the same."""
    if child.kind == "negative":
        return not (first and parent in ("sum", "product"))
    least = {"sum": 2, "negative": 2, "product": 3, "reciprocal": 3, "power": 5}[parent]
    return _BINDING.get(child.kind, 5) < least


def unparse(tree: Node, spell_out: bool = False) -> str:
    """The formula. `spell_out` replaces abbreviations by their definitions."""

    def operand(child: Node, parent: str, first: bool = False) -> str:
        shown = resolved(child, spell_out)
        text = unparse(shown, spell_out)
        return f"({text})" if needs_brackets(shown, parent, first) else text

    tree = resolved(tree, spell_out)
    match tree.kind:
        case "call" | "list" | "test" | "piecewise":
            return _joined(tree, [unparse(child, spell_out) for child in tree.children])
        case "negative":
            return f"-{operand(tree.children[0], 'negative')}"
        case "reciprocal":
            return f"1/{operand(tree.children[0], 'reciprocal')}"
        case "power":
            return "**".join(operand(child, "power") for child in tree.children)
        case "sum" | "product":
            plain, inverse, mark = (
                (" + ", "negative", " - ") if tree.kind == "sum" else ("*", "reciprocal", "/")
            )
            return operand(tree.children[0], tree.kind, first=True) + "".join(
                mark + operand(child.children[0], inverse)
                if child.kind == inverse
                else plain + operand(child, tree.kind)
                for child in tree.children[1:]
            )
    return tree.text


def _joined(tree: Node, parts: list[str]) -> str:
    if tree.kind == "list":
        return f"[{', '.join(parts)}]"
    if tree.kind == "piecewise":
        pairs = zip(parts[::2], parts[1::2], strict=True)
        return f"Piecewise({', '.join(f'({value}, {test})' for value, test in pairs)})"
    if tree.kind == "test" and tree.text in MARKS:
        return f" {MARKS[tree.text]} ".join(parts)
    return f"{tree.text}({', '.join(parts)})" if parts else "True"
