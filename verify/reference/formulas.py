"""A family's formulas for Python: plain SymPy expressions, which a notebook typesets."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import sympy

from lmomforge.core.lock import PRECISION
from lmomforge.core.sources import FamilyLike
from lmomforge.core.time_limit import seconds_to_derive, too_slow, within
from lmomforge.derive.formulas import printing
from lmomforge.derive.formulas.sheet import Sheet, derive_sheet
from lmomforge.derive.rules.named import NamedIntegral
from lmomforge.verify.reference.values import admitted


class FormulaSheet(Mapping[str, sympy.Expr]):
    """Formulas by name, at loc 0 and scale 1. It prints as `lmomforge derive` does."""

    conditions: dict[str, sympy.Basic]
    """For each name, the members of the family for which its formula holds."""

    def __init__(self, sheet: Sheet, keep_inverse: bool) -> None:
        self._sheet, self.conditions = sheet, {}
        self._formulas: dict[str, sympy.Expr] = {}
        taken = [*(p.name for p in sheet.family.parameters), *sheet.letters]
        for key, section in sheet.sections.items():
            whole = section.whole()
            for entry in section.entries:
                if entry.name not in self._formulas and (keep_inverse or key != "inverse"):
                    self._formulas[entry.name] = _bare(whole[entry.name], taken)
                    self.conditions[entry.name] = _bare(section.holds(entry), taken)

    def __getitem__(self, name: str) -> sympy.Expr:
        return self._formulas[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._formulas)

    def __len__(self) -> int:
        return len(self._formulas)

    def __repr__(self) -> str:
        return printing.render(self._sheet, "text", [])

    def _repr_markdown_(self) -> str:
        return printing.notebook_latex(self._sheet)


def _bare(expression: sympy.Basic, taken: list[str]) -> sympy.Basic:
    """With only SymPy's own functions, and symbols that equal those which a user makes."""
    spelled = expression.replace(
        lambda node: isinstance(node, NamedIntegral), lambda node: node.in_sympy(taken)
    )
    return spelled.xreplace({s: sympy.Symbol(s.name) for s in spelled.atoms(sympy.Symbol)})


def formulas(
    family: FamilyLike, /, order: int | str = 4, trim: Any = (0, 0), *, only: Iterable[str] = ()
) -> FormulaSheet:
    """A family's closed forms, as a mapping from "lambda1", "tau3", "beta0", "mean" and so on.

    Each is a SymPy expression that stands alone, in symbols without assumptions; `conditions` has
    where it holds. Where one is 0/0 there, as the GEV's are at k = 0, it stands for its limit.

    The order and the trims may be letters. `only` names sections, as in the command `derive`:
    lmoments, pwms, moments, functions, order_statistics, properties, covariance, inverse.

    >>> gpd = formulas("gpd")
    >>> gpd["tau3"].subs("k", 0), gpd.conditions["tau3"]
    (1/3, k > -1)
    >>> formulas("exponential", order="r")["lambda_r"].subs("r", 5)
    1/20
    """
    sections = [only] if isinstance(only, str) else list(only)
    with PRECISION:
        declared = admitted(family)

        def work() -> FormulaSheet:
            return FormulaSheet(derive_sheet(declared, order, trim, sections), bool(sections))

        found = work() if declared.source.is_shipped else within(seconds_to_derive(), work)
    if found is None:
        raise too_slow(declared.name)
    return found
