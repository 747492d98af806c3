"""`study`: reading what is asked, running the replications, and collecting the rows."""

import contextlib
import dataclasses
import hashlib
import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lmomforge.core.arguments import TrimLike, as_exact, as_whole_trim
from lmomforge.core.results import Array
from lmomforge.correlation.joint import Joint
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error, unknown
from lmomforge.samples.moments import ESTIMATORS
from lmomforge.simulation import summaries, workers
from lmomforge.simulation.checkpoint import Checkpoint
from lmomforge.simulation.design import Design, Own
from lmomforge.simulation.estimators import Statistic
from lmomforge.simulation.progress import Progress
from lmomforge.simulation.report import Study, subject_text
from lmomforge.simulation.spec import Population, Spec, count, load
from lmomforge.version import VERSION

REPLICATIONS = 25_000
MAX_RESULTS = 250_000_000
MAX_SAMPLE = 50_000_000
_WORTH_PROCESSES = 30_000_000
"""Draws that take longer than starting the workers does."""
Source = str | os.PathLike[str] | Joint | Distribution
Wanted = str | Callable[..., Any]


def study(
    source: Source,
    statistics: Wanted | Iterable[Wanted] | None = None,
    *,
    sizes: int | Iterable[int] | None = None,
    replications: int | None = None,
    seed: int | None = None,
    trim: TrimLike | None = None,
    estimator: str | None = None,
    parameters: Mapping[str, float] | None = None,
    fisher: str | Iterable[str] = (),
    executor: int | str | Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Study:
    """A Monte Carlo study of a spec file, a joint distribution or a single one.

    `statistics` are names, such as "tau3", and functions of a sample that return a number or a
    dict of numbers. `parameters` has the true values of those, and `fisher` names the ones that
    are correlations. Arguments take the place of a spec's settings.

    `executor` is a number of local processes, a `concurrent.futures` executor, or the address of a
    Dask scheduler. A study that was stopped resumes from its `checkpoint` file. Neither changes
    the result.

    >>> import lmomforge as lf
    >>> found = study(lf.distribution("logistic"), "lambda2", sizes=10, replications=5000)
    >>> found.rows[0]["parameter"], round(found.rows[0]["estimate"], 1)
    (1.0, 1.0)
    """
    plan = Plan(source, statistics, sizes, replications, seed, trim, estimator)
    plan.describe_own(parameters or {}, fisher)
    return plan.summary(plan.run(executor, checkpoint, progress))


class Column(NamedTuple):
    """One value of each replication. A user's has no `statistic`."""

    name: str
    subject: tuple[int, ...] = ()
    statistic: Statistic | None = None


class Plan:
    """A study whose settings are checked."""

    def __init__(
        self,
        source: Source | Spec,
        statistics: Any = None,
        sizes: Any = None,
        replications: float | None = None,
        seed: int | None = None,
        trim: TrimLike | None = None,
        estimator: str | None = None,
    ) -> None:
        if isinstance(source, Joint | Distribution):
            self.spec, self.population = Spec(Path(), {}), Population.of(source)
        elif isinstance(source, str | os.PathLike | Spec):
            self.spec = source if isinstance(source, Spec) else load(os.fspath(source))
            self.population = self.spec.population
        else:
            raise Error("A study is of a spec file, of lf.joint(...) or of lf.distribution(...).")
        setting, joint = self.spec.setting, self.population.joint
        self.sizes = [
            *dict.fromkeys(count("A size", n, 1) for n in _list(setting("sizes", sizes, ())))
        ]
        if not self.sizes:
            raise Error("A study needs its sample sizes, as in sizes = [25, 1000].")
        replications = setting("replications", replications, REPLICATIONS)
        self.replications = count("replications", replications, 2)
        if (estimator := setting("estimator", estimator, "k")) not in ESTIMATORS:
            raise unknown("estimator", str(estimator), ESTIMATORS)
        usual = ["tau3", "skew", "tau4", "kurtosis"]
        if len(joint.margins) > 1:
            usual += ["lcorrelation", "pearson"]
        wanted = _list(setting("statistics", statistics, usual))
        names = dict.fromkeys(str(name) for name in wanted if not callable(name))
        self.design = Design(
            margins=tuple((m._source, tuple(m.parameters.items())) for m in joint.margins),
            cholesky=joint.cholesky,
            seed=count("seed", setting("seed", seed, 0), 0),
            statistics=tuple(map(Statistic.named, names)),
            trim=as_whole_trim(setting("trim", trim, 0)),
            estimator=estimator,
            own=tuple(_own(function) for function in wanted if callable(function)),
            own_names=(),
            is_vector=isinstance(source, Distribution),
            version=VERSION,
        )
        self._check_samples()
        if self.design.own:
            own_names = self.design.discover_names(self.sizes[0])
            self.design = dataclasses.replace(self.design, own_names=own_names)
        self.columns = self._columns()
        self._truths: dict[str, float] = {}
        self._fisher: list[str] = []

    def _check_samples(self) -> None:
        width = len(self.population.names)
        for statistic in self.design.statistics:
            if not statistic.subjects(width):
                raise Error(f"{statistic.name} needs two margins or more.")
            if min(self.sizes) < (least := statistic.least_size(self.design.trim)):
                raise Error(f"{statistic.name} takes samples of {least}, not of {min(self.sizes)}.")
        if max(self.sizes) * width > MAX_SAMPLE:
            raise Error(f"One sample may have {MAX_SAMPLE:,} values, over all its margins.")

    def _columns(self) -> list[Column]:
        design = self.design
        for name in set(design.own_names) & {statistic.name for statistic in design.statistics}:
            raise Error(f"Two statistics are called {name!r}. Return a dict to name your own.")
        columns = [
            Column(statistic.name, subject, statistic)
            for statistic in design.statistics
            for subject in statistic.subjects(len(design.margins))
        ] + [Column(name) for name in design.own_names]
        if not columns:
            raise Error("A study needs at least one statistic.")
        if (results := len(columns) * len(self.sizes) * self.replications) > MAX_RESULTS:
            raise Error(
                f"This study would hold {results:,} estimates, and the limit is {MAX_RESULTS:,}."
                " Split it by size or by statistic: with the same seed, the samples stay the same."
            )
        return columns

    def describe_own(self, truths: Mapping[str, float], fisher: str | Iterable[str]) -> None:
        """Take the true values of the user's statistics, and which of them are correlations."""
        if not isinstance(truths, Mapping):
            raise Error('parameters must be a dict, such as {"median": 0.5}.')
        self._truths = {name: float(as_exact(name, value)) for name, value in truths.items()}
        self._fisher = _list(fisher)
        for name in (*self._truths, *self._fisher):
            if name not in self.design.own_names:
                raise unknown("statistic of your own", str(name), self.design.own_names)

    @property
    def fingerprint(self) -> str:
        """What tells this study's blocks from another's. Sizes and replications may differ."""
        design = self.design
        # Rounded, so that a later release, whose roots may differ in their last bits, can resume.
        margins = [(s.name, [f"{v:.9g}" for _, v in values]) for s, values in design.margins]
        parts = (margins, design.cholesky.round(9).tolist(), design.seed)
        estimates = (design.statistics, design.trim, design.estimator, design.own_names)
        sources = [_source_text(own.function) for own in design.own]
        return hashlib.sha256(repr((parts, estimates, sources)).encode()).hexdigest()[:32]

    def run(
        self,
        executor: int | str | Executor | None,
        checkpoint: str | os.PathLike[str] | None = None,
        shown: bool | None = False,
    ) -> dict[int, Array]:
        """For each size, a row of replications for each column."""
        design, shape = self.design, (len(self.columns), self.replications)
        values = {n: np.empty(shape) for n in self.sizes}
        left = dict.fromkeys(b for n in self.sizes for b in design.blocks(n, self.replications))
        file = Checkpoint(Path(checkpoint), self.fingerprint, shape[0]) if checkpoint else None
        found = 0
        for block, part in file.read() if file else ():
            if file and block in left:
                if not found and not np.allclose(design.compute(block), part, 1e-6, 1e-9, True):
                    raise file.refusal("has other values than the statistics now give")
                values[block.n][:, block.start : block.start + block.length] = part
                found += block.length
                del left[block]
        if executor is None and not design.own:
            draws = sum(block.n * block.length for block in left) * len(design.margins)
            executor = 1 if draws < _WORTH_PROCESSES else None
        with (
            Progress("replications", len(self.sizes) * self.replications, shown) as progress,
            _executor(executor, len(left), progress) as pool,
            contextlib.closing(workers.computed(design, list(left), pool)) as results,
        ):
            if found:
                progress.say(f"Resuming: {checkpoint} has {found:,} replications.")
                progress.advance(found)
            for block, part in results:
                values[block.n][:, block.start : block.start + block.length] = part
                if file:
                    file.add(block, part)
                progress.advance(block.length)
        return values

    def summary(self, values: Mapping[int, Array]) -> Study:
        """The rows, and what a reader should know about them."""
        notes = list(self.population.notes)
        rows: list[dict[str, Any]] = []
        parameters = summaries.Parameters(self.population.joint, self.design.trim)
        truths: list[float | None] = []
        reasons: dict[int, Error] = {}
        for i, (name, subject, statistic) in enumerate(self.columns):
            try:
                truth = parameters.of(statistic, subject) if statistic else self._truths.get(name)
            except Error as error:
                truth, reasons[i] = None, error
            truths.append(truth)
        are_correlations = [
            statistic.kind == "r" if statistic else name in self._fisher
            for name, _, statistic in self.columns
        ]
        figures = {n: summaries.summarise(values[n], are_correlations, truths) for n in self.sizes}
        for i, (name, subject, _) in enumerate(self.columns):
            margin, other = (*(self.population.names[j] for j in subject), None, None)[:2]
            label = {"statistic": name, "margin": margin, "other": other}
            what = f"{name} of {subject_text(label)}" if subject else name
            if i in reasons:
                notes.append(f"No parameter is given for {what}. {reasons[i]}")
            for n in self.sizes:
                row = next(figures[n])
                rows.append({"n": n} | label | row)
                if lost := self.replications - row["replications"]:
                    notes.append(
                        f"At n = {n}, {lost:,} values of {what} are not finite, and are left out."
                    )
                if are_correlations[i] and not row["fisher"]:
                    notes.append(
                        f"At n = {n}, {what} reaches 1 or -1, so it is averaged without Fisher's z."
                    )
        design = self.design
        settings = {"title": self.spec.title, "version": design.version, "seed": design.seed}
        settings |= {"sizes": self.sizes, "replications": self.replications}
        settings |= {"estimator": design.estimator, "trim": list(design.trim)}
        rows.sort(key=lambda row: self.sizes.index(row["n"]))
        estimates = [row for n in self.sizes for row in values[n]]
        return Study(settings | self.population.record(), rows, estimates, notes)


def _list(value: Any) -> list[Any]:
    is_many = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return list(value) if is_many else [value]


def _own(function: Callable[..., Any]) -> Own:
    import loky

    try:
        takes_rng = "rng" in inspect.signature(function).parameters
    except (TypeError, ValueError):
        takes_rng = False
    name = getattr(function, "__name__", "")
    portable = loky.wrap_non_picklable_objects(function, keep_wrapper=False)
    return Own(portable, name if name.isidentifier() else "statistic", takes_rng)


def _source_text(function: Any) -> str:
    try:
        return inspect.getsource(function.__code__)
    except (AttributeError, OSError, TypeError):
        return ""


def _executor(
    executor: Any, blocks: int, progress: Progress
) -> contextlib.AbstractContextManager[Executor | None]:
    if isinstance(executor, str):
        return workers.dask(executor, progress)
    if hasattr(executor, "get_executor"):  # a Dask client
        return contextlib.nullcontext(executor.get_executor(pure=False))
    if hasattr(executor, "submit"):
        return contextlib.nullcontext(executor)
    return workers.local(None if executor is None else count("executor", executor, 1), blocks)
