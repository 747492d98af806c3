"""What a picture of fits is given, as observations and labelled models in the data's unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lmomforge.core.results import Array
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error
from lmomforge.fitting.fitted import Fit
from lmomforge.fitting.goodness import ordered
from lmomforge.fitting.model import Model
from lmomforge.fitting.observations import Observations, Treatment
from lmomforge.plots.canvas import literal

One = Distribution | Model | Fit
Fitted = One | Sequence[One] | Mapping[str, One]

_MOST_POINTS = 2000


@dataclass(frozen=True)
class Subject:
    """A sample and its fits."""

    sample: Observations
    models: list[tuple[str, Model]]
    fit: Fit | None
    """The first, if it was given as a fit."""

    @classmethod
    def of(cls, x: Any, fitted: Fitted | None) -> "Subject":
        """With nothing `fitted`, x is the fits."""
        pairs = _labelled(x if fitted is None else fitted)
        models = [(label, _model(one)) for label, one in pairs]
        fit = pairs[0][1] if pairs and isinstance(pairs[0][1], Fit) else None
        if fitted is None and fit is None:
            raise Error("A plot takes data and distributions, or fits, which have their data.")
        if fit is None:
            first = models[0][1] if models else None
            treatment = Treatment(first.log, bool(first.zero_probability)) if first else Treatment()
            return cls(Observations(ordered(x), None, treatment), models, None)
        sample = fit._observations
        if fitted is not None and not np.array_equal(ordered(x), np.sort(sample.values)):
            sample = Observations(ordered(x), None, sample.treatment)
        return cls(sample, models, fit)

    def is_log(self, asked: bool | None) -> bool:
        """Whether the values get a logarithmic axis."""
        return self.sample.treatment.log if asked is None else asked

    def points(self) -> tuple[Array, Array]:
        """Values and their probabilities. A large sample is thinned, but not its ends."""
        x, below = self.sample.positions()
        rank = np.arange(x.size)
        if x.size > _MOST_POINTS:
            tail = np.geomspace(1, x.size, _MOST_POINTS // 2).astype(int) - 1
            rank = np.union1d(tail, x.size - 1 - tail)
        rank = rank[np.isfinite(x[rank])]
        return x[rank], below[rank]

    @property
    def thresholds(self) -> list[float]:
        """Those at which some value is censored."""
        ends = self.sample.treatment.low, self.sample.treatment.high
        return [end for end, count in zip(ends, self.sample.censored_counts, strict=True) if count]

    def legend(self, log: bool, zeros: bool = False) -> str:
        """The sample's label, which counts what is not drawn: with `zeros`, a mass at 0 too."""
        x, sample = self.sample.positions()[0], self.sample
        at_zero = sample.zeros if zeros or log else 0
        hidden = {
            "censored": sum(sample.censored_counts),
            "at 0": at_zero,
            "at 0 or below": int((x <= 0).sum()) - at_zero if log else 0,
            "infinite": int(np.isinf(x).sum()),
        }
        counts = ", ".join(f"{count:,} {what}" for what, count in hidden.items() if count)
        name = "sample" if sample.weights is None else "weighted sample"
        return f"{name}, without\n{counts}" if counts else name


def _labelled(fitted: Any) -> list[tuple[str, One]]:
    many = fitted if isinstance(fitted, Sequence) else [fitted]
    ones = list(fitted.values() if isinstance(fitted, Mapping) else many)
    if not all(isinstance(one, One) and not _model(one).shape for one in ones):
        raise Error("A plot takes single distributions or fits, such as f[0] of many.")
    labels = fitted if isinstance(fitted, Mapping) else map(_name, map(_model, ones))
    return [(literal(label), one) for label, one in zip(labels, ones, strict=True)]


def _model(one: One) -> Model:
    return one.model if isinstance(one, Fit) else one if isinstance(one, Model) else Model(one)


def _name(model: Model) -> str:
    return f"{model.family} of log10" if model.log else model.family
