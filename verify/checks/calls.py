"""Direct calls to a family's generated module, and the account of which routines were called."""

import inspect
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any

import numpy as np

from lmomforge import catalogue
from lmomforge.derive.declare.family import Family
from lmomforge.derive.numeric.record import record
from lmomforge.derive.numeric.routine import Output, Routine
from lmomforge.verify.checks.comparer import Comparer, Report


class Code:
    """A family's generated module, beside the routines that the derivation says it has."""

    def __init__(self, family: Family) -> None:
        self.formulas = catalogue.formulas(family.source)
        derived = record(family)
        self.arguments = derived.arguments
        by_trim = [*derived.lmoments.values(), *derived.from_lmoments.values()]
        by_piece = [part for piece in derived.pieces for part in piece if isinstance(part, Routine)]
        routines = [*derived.named_routines, *by_trim, *by_piece]
        self.expected = {routine.name: routine for routine in routines}
        self._present = routines_of(self.formulas.module)
        self._called: set[str] = set()
        self.is_broken = not self._present >= self.expected.keys()
        """Whether a routine is missing or has raised an error, or one for Q is wrong."""

    def has(self, name: str) -> bool:
        """Whether the module has this routine."""
        return name in self._present

    def call(self, comparer: Comparer, name: str, *first: Any) -> Any:
        """A routine's result at the comparer's member, or None if it is absent or fails.

        All that it yields is taken, and must be as much as was derived.
        """
        if not self.has(name):
            return None
        self._called.add(name)
        try:
            with np.errstate(all="ignore"):
                result = self._run(comparer, name, *first)
        except Exception as error:
            comparer.fail(f"the routine {name} raises {error!r}.")
            self.is_broken = True
            return None
        if isinstance(result, list) and len(result) != (count := self._count(name)):
            comparer.fail(f"the routine {name} gives {len(result)} results, and not {count}.")
            self.is_broken = True
            return None
        return result

    def excuse(self, names: Iterable[str]) -> None:
        """Do not fail these routines for being unchecked: the report says why they are."""
        self._called.update(names)

    def _count(self, name: str) -> int:
        """How many results a routine should yield, or return in its list."""
        if name not in self.expected:
            return 0
        outputs = [step for step in self.expected[name].body if isinstance(step, Output)]
        yields = inspect.isgeneratorfunction(getattr(self.formulas.module, name))
        return len(outputs) if yields else len(outputs[0].values)

    def overflows(self, comparer: Comparer, name: str) -> bool:
        """Whether some step of a routine leaves the range of doubles at this member."""
        try:
            with np.errstate(all="ignore", over="raise"):
                self._run(comparer, name)
        except FloatingPointError:
            return True
        return False

    def _run(self, comparer: Comparer, name: str, *first: Any) -> Any:
        shapes = [np.float64(float(value)) for value in comparer.point.values()]
        if name.startswith("from_lmoments"):
            shapes = []
        result = getattr(self.formulas.module, name)(*first, *shapes)
        return list(result) if isinstance(result, Iterator) else result

    def account(self, report: Report) -> None:
        """Fail each routine that is missing, that was not derived, or that nothing has called."""
        faults = {
            "is missing from the generated code": self.expected.keys() - self._present,
            "is in the generated code, but is not derived": self._present - self.expected.keys(),
            "was never checked": self._present - self._called,
        }
        for fault, names in faults.items():
            for name in sorted(names):
                report.failures.append(f"{report.family}: the routine {name} {fault}.")


def routines_of(module: ModuleType) -> set[str]:
    """The functions that a module defines itself."""
    functions = inspect.getmembers(module, inspect.isfunction)
    return {name for name, function in functions if function.__module__ == module.__name__}
