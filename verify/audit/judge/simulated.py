"""Judging the figures of a Monte Carlo study by repeating it.

A figure's distance from ours is measured in the standard deviation of that difference, which has
the Monte Carlo error of both studies and the noise of the source's bootstrap.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lmomforge.core.results import Array
from lmomforge.errors import Error, UndecidedError
from lmomforge.simulation import spec, summaries
from lmomforge.simulation.bootstrap import bootstrap
from lmomforge.simulation.studies import Column, Plan
from lmomforge.verify.audit.judge.judgement import Counterexample, Judgement, Repair, last_place
from lmomforge.verify.audit.read.cells import Cell
from lmomforge.verify.audit.read.kinds import StudyClaim

AGREES = 4
REFUTED = 6
"""A right figure is this far out with probability 2e-9, so that thousands can be judged."""
_SEEDS = (1990, 2007)
_LEAST_REPLICATIONS = 20_000
_FEWEST_TO_REFUTE = 1_000
_WILD = 10
"""A replication of the source's may have been this many times as far out as any of ours."""
_RESAMPLES = 1_000
"""The fewest that a source's bootstrap is taken to have had."""
_WORDS = {"low": "lower limit", "high": "upper limit", "standard_error": "standard error"}
_ESTIMATORS = {"k": "k-statistics", "n": "moments with divisor n"}


class Comparison(NamedTuple):
    """One printed figure beside ours."""

    name: str
    printed: str
    ours: float
    error: float
    """Of ours alone."""
    distance: float
    beyond_doubt: float
    """The distance that is left if the source drew one wild replication; 0 if we drew one."""

    @property
    def shown(self) -> str:
        """Ours, to the last place that is about as large as its error."""
        return f"{self.ours:z.{self._places}f}"

    @property
    def with_error(self) -> str:
        """Ours, plus or minus two standard errors."""
        places = self._places + 1
        return f"{self.ours:z.{places}f} \N{PLUS-MINUS SIGN} {2 * self.error:.{places}f}"

    @property
    def _places(self) -> int:
        return max(0, -math.ceil(math.log10(self.error)))


def compare(cell: Cell, values: Array) -> list[Comparison]:
    """Each figure of a row against our replications, the furthest first."""
    x, fisher = summaries.averaged(values, cell.statistic.kind == "r")
    if x.size < values.size or fisher != (cell.statistic.kind == "r") or not 0 < x.std() < np.inf:
        raise UndecidedError("In our replications it is constant, or not always finite.")
    found, squares = bootstrap(x), ((x - x.mean()) / x.std()) ** 2
    theirs = found.standard_error * math.sqrt(x.size / cell.replications)
    both = 1 + cell.replications / x.size
    # The squared relative error of a standard error, from its replications and its resamples.
    relative = (np.mean(squares**2) - 1) / (4 * cell.replications)
    wobble = both * relative + 1 / (2 * _RESAMPLES)
    # What one wild replication would add to their mean, in standard errors, and to their spread.
    shift = _WILD * math.sqrt(squares.max() / cell.replications)
    widening = math.hypot(1, shift)
    comparisons = []
    for name, text in cell.figures.items():
        unit = float(last_place(text))  # a whole one, because it may be cut off
        ends = float(text) + np.array([-unit, unit])
        with np.errstate(divide="ignore"):
            if name == "standard_error":
                ours, error = theirs, theirs * math.sqrt((both - 1) * relative + 1e-8)
                gaps = np.log(np.maximum(ends, 0) / theirs) / math.sqrt(wobble)
                allowed = math.log(widening) / math.sqrt(wobble) if gaps[0] > 0 else 0
            else:
                reach = (getattr(found, name) - found.estimate) / found.standard_error
                ours, error = found.estimate + reach * theirs, found.standard_error
                # A percentile of the resamples is some six times as noisy as their spread.
                noise = theirs * math.sqrt(both + reach**2 * (wobble + 2.5 / _RESAMPLES))
                gaps = ((np.arctanh(np.clip(ends, -1, 1)) if fisher else ends) - ours) / noise
                allowed = (shift + abs(reach) * (widening - 1)) * theirs / noise
                if fisher:
                    ours, error = math.tanh(ours), error / math.cosh(ours) ** 2
        distance = float(max(gaps[0], -gaps[1], 0))
        left = max(distance - allowed, 0) if squares.max() < 0.01 * x.size else 0
        comparisons.append(Comparison(name, text, ours, error, distance, left))
    return sorted(comparisons, key=lambda comparison: -comparison.distance)


class _Runs:
    """The simulations that some claims share, each made when it is first needed."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self._cell, self._names = cells[0], [cell.statistic.name for cell in cells]
        self._made: dict[tuple[int, str], dict[Column, Array]] = {}

    @functools.cached_property
    def source(self) -> spec.Spec:
        return spec.load(self._cell.spec)

    def values(self, cell: Cell, seed: int, estimator: str) -> Array:
        if (seed, estimator) not in self._made:
            count = max(2 * cell.replications, _LEAST_REPLICATIONS)
            plan = Plan(self.source, self._names, cell.n, count, seed, None, estimator)
            self._made[seed, estimator] = dict(zip(plan.columns, plan.run(1)[cell.n], strict=True))
        return self._made[seed, estimator][
            Column(cell.statistic.name, cell.subject, cell.statistic)
        ]


def judge_study(claims: Sequence[StudyClaim]) -> list[Judgement]:
    """The judgements on claims whose cells have the same `run`."""
    runs, judgements = _Runs([claim.study for claim in claims]), []
    for claim in claims:
        try:
            judgements.append(_judge(claim, runs))
        except Error as error:
            judgements.append(Judgement(claim, "undecided", str(error)))
    return judgements


def _judge(claim: StudyClaim, runs: _Runs) -> Judgement:
    cell = claim.study
    values = runs.values(cell, _SEEDS[0], cell.estimator)
    if compare(cell, values)[0].distance > AGREES:
        values = np.concatenate([values, runs.values(cell, _SEEDS[1], cell.estimator)])
    comparisons = compare(cell, values)
    if not (off := [c for c in comparisons if c.distance > AGREES]):
        reason = f"It is within the Monte Carlo error of {values.size:,} replications of ours."
        return Judgement(claim, "agrees", reason)
    again = {c.name for c in compare(cell, values[values.size // 2 :]) if c.distance > AGREES}
    sure = [c for c in off if c.beyond_doubt > REFUTED and c.name in again]
    worst = next((c for c in sure if c.name == "estimate"), (sure or off)[0])
    figure = _WORDS.get(worst.name, worst.name)
    is_refuted = bool(sure) and cell.replications >= _FEWEST_TO_REFUTE and _is_tame(cell, runs)
    reason = f"The {figure} is {worst.distance:.1f} times the Monte Carlo error from ours"
    if not is_refuted:
        reason += f" ({worst.printed} against {worst.with_error}), which is too little to refute it"
        if worst.distance > REFUTED + 2:
            reason += " with a tail so heavy, or so few replications"
    reason += "."
    stated = _ESTIMATORS[cell.estimator]
    if other := _other_estimator(cell, runs):
        reason += f" The row matches {other}, not {stated}."
    if not is_refuted:
        return Judgement(claim, "undecided", reason)
    example = Counterexample({"n": str(cell.n)}, worst.printed, worst.with_error, "two simulations")
    mended, cause = f"the {figure} should be about {worst.shown}", ""
    if other:
        mended = f"the text should name {other}; with {stated} the {figure} is about {worst.shown}"
        cause = f"The simulated figures are right for {other}, but the text names {stated}."
    repair = Repair(mended, value=worst.shown)
    return Judgement(claim, "refuted", reason, example, repair, cause=cause)


def _is_tame(cell: Cell, runs: _Runs) -> bool:
    """Ratios are bounded. A location or a spread is as wild as its margin, whatever we drew."""
    if cell.statistic.kind == "r" or cell.statistic.order > 2:
        return True
    try:
        return math.isfinite(
            runs.source.population.joint.margins[cell.subject[0]].moments().kurtosis
        )
    except Error:
        return False


def _other_estimator(cell: Cell, runs: _Runs) -> str:
    if cell.statistic.kind != "c" or cell.statistic.order == 1:
        return ""
    other = "n" if cell.estimator == "k" else "k"
    if compare(cell, runs.values(cell, _SEEDS[0], other))[0].distance > AGREES:
        return ""
    return _ESTIMATORS[other]
