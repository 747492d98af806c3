"""The row of a Monte Carlo study that a claim is about."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from lmomforge.errors import Error, unknown
from lmomforge.samples.moments import ESTIMATORS
from lmomforge.simulation.estimators import Statistic
from lmomforge.simulation.spec import Spec, count
from lmomforge.simulation.studies import REPLICATIONS

KEYS = ("spec", "n", "statistic", "margins", "estimator")
FIGURES = ("estimate", "low", "high", "standard_error")
LONG = 10_000_000
"""A study of more draws than this is repeated only on request."""


@dataclass(frozen=True)
class Cell:
    """One statistic at one sample size, with the figures printed for it."""

    spec: str
    n: int
    estimator: str
    replications: int
    statistic: Statistic
    subject: tuple[int, ...]
    figures: Mapping[str, str]
    is_long: bool

    @property
    def run(self) -> tuple[str, int, str]:
        """What the cells that can share one simulation have in common."""
        return self.spec, self.n, self.estimator


def read_cell(
    table: dict[str, Any], figures: Mapping[str, str], load: Callable[[str], Spec]
) -> Cell:
    """Check a claim's `study` against its spec."""
    if not all(isinstance(table.get(key), str) for key in ("spec", "statistic")):
        raise Error("study needs a spec and a statistic, in quotes, and a sample size n.")
    spec, statistic = load(table["spec"]), Statistic.named(table["statistic"])
    names, needed = list(spec.data["margin"]), 2 if statistic.kind == "r" else 1
    margins = table.get("margins", names)
    if not isinstance(margins, list) or len(margins) != needed:
        raise Error(f"{statistic.name} takes a list of {needed} of the spec's margins.")
    for name in margins:
        if str(name) not in names:
            raise unknown("margin", str(name), names)
    subject = tuple(names.index(str(name)) for name in margins)
    if subject not in statistic.subjects(len(names)):
        raise Error("a pair is of two margins, in the order of the spec.")
    if (estimator := spec.setting("estimator", table.get("estimator"), "k")) not in ESTIMATORS:
        raise unknown("estimator", str(estimator), ESTIMATORS)
    n = count("n", table.get("n"), 1)
    replications = count("replications", spec.setting("replications", None, REPLICATIONS), 2)
    is_long = n * len(names) * replications > LONG
    return Cell(str(spec.path), n, estimator, replications, statistic, subject, figures, is_long)
