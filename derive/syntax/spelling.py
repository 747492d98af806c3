"""The tokens of a formula in LaTeX, with one spelling for each sign."""

COMPARISONS = {"=": "=", "<": "<", ">": ">", "\\lt": "<", "\\gt": ">"}
COMPARISONS |= dict.fromkeys(("\\le", "\\leq", "\\leqslant", "\\leqq", "≤"), "<=")
COMPARISONS |= dict.fromkeys(("\\ge", "\\geq", "\\geqslant", "\\geqq", "≥"), ">=")
COMPARISONS |= dict.fromkeys(("\\ne", "\\neq", "≠"), "!=")
