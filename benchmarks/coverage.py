"""How often intervals of the 100-year level hold the truth, and how standard errors compare with
the spread of the estimates. It prints the tables of docs/intervals.md.

    python benchmarks/coverage.py [ordinary] [others] [errors] [--samples N] [--only TEXT]

Each row has a seed of its own, so `--only` gives the same figures as the whole run.
"""

import argparse
import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

import lmomforge as lf
from lmomforge.fitting.model import Model

PERIOD, REPLICATIONS, SIZES = 100, 199, (30, 50, 100)
ORDINARY = {
    "gev": ("k", (-0.3, -0.1, 0.2)),
    "glo": ("k", (-0.35, -0.15, 0.1)),
    "gno": ("k", (-0.8, -0.35, 0.2)),
    "pe3": ("skew", (2.5, 1.0, -0.5)),
    "gpd": ("k", (-0.3, 0.0, 0.4)),
}


@dataclass(frozen=True)
class Case:
    """A true member, and how its samples are fitted."""

    label: str
    family: str
    shapes: dict[str, float]
    n: int = 50
    fitting: dict[str, Any] = field(default_factory=dict)
    interval: str = "inversion"
    minima: bool = False
    zeros: float = 0.0
    tilt: float | None = None
    """The sample is drawn with its normal scores shifted by this, and weighted to undo that."""

    @property
    def truth(self) -> Model:
        """The distribution of the data."""
        return Model(lf.distribution(self.family, **self.shapes), False, self.zeros)

    def fits(self, count: int, rng: np.random.Generator) -> Iterator[lf.Fit]:
        """Those of the samples that have one."""
        z, weights = rng.standard_normal((self.n, count)), None
        if self.tilt is not None:
            z += self.tilt
            weights = np.exp(
                (0.4 if self.tilt else 1) * rng.standard_normal(z.shape) - self.tilt * z
            )
        found = lf.fit(
            self.truth.ppf(special.ndtr(z)), self.family, weights=weights, **self.fitting
        )
        return (found[i] for i in np.flatnonzero(found.reasons == "").tolist())

    def rng(self) -> np.random.Generator:
        """The row's own stream."""
        return np.random.default_rng(zlib.crc32(f"{self.label} {self.n}".encode()))


GEV = {"k": -0.1}
OTHERS = (
    Case('gev, `method="resample"`', "gev", GEV, interval="resample"),
    Case("gev", "gev", GEV, 10),
    Case("gev, k = -0.7", "gev", {"k": -0.7}, 30),
    Case("gumbel", "gumbel", {}),
    Case("gamma, a = 2, `loc=0`", "gamma", {"a": 2}, fitting={"loc": 0}),
    Case("lognormal, sigma = 0.3", "lognormal", {"sigma": 0.3}),
    Case("weibull, c = 2, `minima`", "weibull", {"c": 2}, minima=True),
    Case("gev, `trim=(1, 1)`", "gev", GEV, fitting={"trim": (1, 1)}),
    Case("gev", "gev", GEV, 5000),
    Case("pe3, skew = 1, by moments", "pe3", {"skew": 1}, fitting={"method": "moments"}),
    Case("gev, by moments", "gev", GEV, fitting={"method": "moments"}),
    Case("gev, by likelihood", "gev", GEV, fitting={"method": "ml"}),
    Case("gpd, k = -0.1, `loc=0`, by likelihood", "gpd", GEV, fitting={"method": "ml", "loc": 0}),
    Case("gev, unrelated weights, with sd 1 in their logarithm", "gev", GEV, 100, tilt=0),
    Case("gev, weights that undo an excess of large values", "gev", GEV, 100, tilt=0.5),
    Case("gev, 37% censored below", "gev", GEV, fitting={"censored": (0, None)}),
    Case(
        "gev, 15% censored above, type A", "gev", GEV, 100, {"censored": (None, 2), "pwm_type": "A"}
    ),
    Case(
        "gpd, k = -0.1, `loc=0`, 30% zeros", "gpd", GEV, 50, {"loc": 0, "zeros": "mass"}, zeros=0.3
    ),
    Case("kappa4, k = -0.1, h = 0.3", "kappa4", {"k": -0.1, "h": 0.3}),
    Case("kappa4, k = -0.1, h = -0.5", "kappa4", {"k": -0.1, "h": -0.5}),
    Case("dagum, a = 4, p = 0.7, `loc=0`", "dagum", {"a": 4, "p": 0.7}, 100, {"loc": 0}),
    Case("burr12, c = 3, k = 2", "burr12", {"c": 3, "k": 2}, 100),
    Case("kappa_lr, both 0.1", "kappa_lr", {"kappa_l": 0.1, "kappa_r": 0.1}, 200),
    Case("tukey_gh, g = 0.3, h = 0.1", "tukey_gh", {"g": 0.3, "h": 0.1}, 100),
    Case("wakeby, a = 5, b = 5, d = 0.2", "wakeby", {"a": 5, "b": 5, "c": 1, "d": 0.2}, 100),
)
ERRORS = (
    Case("gev", "gev", GEV, 1000),
    Case("gev, `trim=(1, 1)`", "gev", GEV, 1000, {"trim": (1, 1)}),
    Case("pe3, skew = 1, by moments", "pe3", {"skew": 1}, 1000, {"method": "moments"}),
    Case("gev, by likelihood", "gev", GEV, 1000, {"method": "ml"}),
    Case("gev, weights that undo an excess of large values", "gev", GEV, 1000, tilt=0.5),
    Case("gev, 37% censored below", "gev", GEV, 1000, {"censored": (0, None)}),
    Case(
        "gev, 15% censored above, type A",
        "gev",
        GEV,
        1000,
        {"censored": (None, 2), "pwm_type": "A"},
    ),
    Case(
        "gpd, k = -0.1, `loc=0`, 30% zeros",
        "gpd",
        GEV,
        1000,
        {"loc": 0, "zeros": "mass"},
        zeros=0.3,
    ),
)


def coverage(case: Case, samples: int) -> tuple[int, str]:
    """The number of samples with a fit; and the percentages covered, too low and too high."""
    rng, level = case.rng(), case.truth.return_level(PERIOD, minima=case.minima)
    options = {"method": case.interval, "minima": case.minima}
    low, high = np.transpose(
        [
            fit.bootstrap(REPLICATIONS, 0.95, [PERIOD], rng, **options).return_levels[PERIOD]
            for fit in case.fits(samples, rng)
        ]
    )
    below, above = 100 * np.mean(high < level), 100 * np.mean(low > level)
    return low.size, f"{100 - below - above:.1f} ({below:.1f}, {above:.1f})"


def chance(count: int) -> float:
    """The Monte Carlo standard error of a coverage of 95%, in points."""
    return 100 * (0.95 * 0.05 / count) ** 0.5


def ordinary(samples: int, only: str) -> Iterator[list[str]]:
    """The families of flood frequency analysis."""
    yield [f"covered, % ± {chance(samples):.1f}", *(f"n = {n}" for n in SIZES)]
    for family, (name, values) in ORDINARY.items():
        for value in values:
            if only in (label := f"{family}, {name} = {value:g}"):
                cases = (Case(label, family, {name: value}, n) for n in SIZES)
                yield [label, *(coverage(case, samples)[1] for case in cases)]


def others(samples: int, only: str) -> Iterator[list[str]]:
    """Other families, methods and treatments."""
    yield ["fit", "n", "samples with a fit", "covered, %", "±"]
    for case in (case for case in OTHERS if only in case.label):
        count, cell = coverage(case, samples)
        yield [case.label, f"{case.n:,}", f"{count:,}", cell, f"{chance(count):.1f}"]


def errors(samples: int, only: str) -> Iterator[list[str]]:
    """The mean standard error of the first 40 fits, over the standard deviation of all."""
    yield [f"ratio ± {(2 * samples) ** -0.5:.2f}", "shape", "scale", "level"]
    for case in (case for case in ERRORS if only in case.label):
        fits, keys = list(case.fits(samples, case.rng())), [*case.shapes, "scale", PERIOD]
        estimates = [f.distribution.parameters | {PERIOD: f.return_level(PERIOD)} for f in fits]
        claimed = [fit.standard_errors([PERIOD]) for fit in fits[:40]]
        ratios = (
            np.mean([e[k] for e in claimed]) / np.std([e[k] for e in estimates]) for k in keys
        )
        yield [case.label, *(f"{ratio:.2f}" for ratio in ratios)]


def main() -> None:
    """Print each table that is asked for."""
    tables = {"ordinary": (ordinary, 1000), "others": (others, 600), "errors": (errors, 600)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="|".join(tables))
    parser.add_argument("--samples", type=int, help="for each figure")
    parser.add_argument("--only", default="", help="the rows with this in their label")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - tables.keys():
        parser.error(f"there is no table {unknown.pop()}")
    for name in arguments.tables or tables:
        (table, samples), start = tables[name], time.process_time()
        for place, row in enumerate(table(arguments.samples or samples, arguments.only)):
            print("| " + " | ".join(row) + " |" + ("" if place else "\n" + "|---" * len(row) + "|"))
        print(f"\n{time.process_time() - start:.0f} s of CPU\n", flush=True)


if __name__ == "__main__":
    main()
