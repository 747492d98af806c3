"""Time distribution functions beside SciPy's, likelihood fits, and wide studies: see docs/speed.md.

Each of our calls starts from a new distribution, so that it pays for all that it prepares.
"""

import argparse
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from racing import Race, agree, best_times, figure, peak, row
from scipy import stats
from study import baseline

import lmomforge as lf

FUNCTIONS = ("pdf", "cdf", "ppf", "rvs")
WORST, MEDIAN = 3, 1.5
"""The targets, in SciPy's times."""
MEMBERS: dict[str, tuple[dict[str, float], Any]] = {
    "asymmetric_exponential_power": ({"kappa": 1, "h": 1.5}, stats.gennorm(1.5)),
    "beta": ({"a": 2.5, "b": 4}, stats.beta(2.5, 4)),
    "burr12": ({"c": 3, "k": 2}, stats.burr12(3, 2)),
    "burr3": ({"c": -4, "k": 2}, stats.burr(4, 2)),
    "cauchy": ({}, stats.cauchy()),
    "dagum": ({"p": 0.7, "a": 4}, stats.burr(4, 0.7)),
    "exponential": ({}, stats.expon()),
    "fisher_f": ({"m": 5, "n": 12}, stats.f(5, 12)),
    "gamma": ({"a": 2.5}, stats.gamma(2.5)),
    "gb2": ({"a": 1, "p": 2.5, "q": 4}, stats.betaprime(2.5, 4)),
    "generalized_gamma": ({"a": 2.5, "c": 1.5}, stats.gengamma(2.5, 1.5)),
    "gev": ({"k": -0.2}, stats.genextreme(-0.2)),
    "gld": ({"a": 0.14, "b": 0.14}, stats.tukeylambda(0.14)),
    "glo": ({"k": -0.2}, stats.kappa4(-1, -0.2)),
    "gno": ({"k": -0.5}, stats.lognorm(0.5, -2, 2)),
    "gpd": ({"k": -0.2}, stats.genpareto(0.2)),
    "gumbel": ({}, stats.gumbel_r()),
    "inverse_gaussian": ({"lam": 2}, stats.invgauss(0.5, scale=2)),
    "kappa4": ({"k": -0.1, "h": 0.3}, stats.kappa4(0.3, -0.1)),
    "laplace": ({}, stats.laplace()),
    "logistic": ({}, stats.logistic()),
    "lognormal": ({"sigma": 0.7}, stats.lognorm(0.7)),
    "normal": ({}, stats.norm()),
    "pe3": ({"skew": 0.8}, stats.pearson3(0.8)),
    "rayleigh": ({}, stats.rayleigh()),
    "reverse_gumbel": ({}, stats.gumbel_l()),
    "rice": ({"nu": 1.5}, stats.rice(1.5)),
    "skew_normal": ({"alpha": 3}, stats.skewnorm(3)),
    "student_t": ({"nu": 5}, stats.t(5)),
    "triangular": ({"c": 0.3}, stats.triang(0.3)),
    "truncated_exponential": ({"b": 3}, stats.truncexpon(3)),
    "uniform": ({}, stats.uniform()),
    "weibull": ({"c": 1.7}, stats.weibull_min(1.7)),
}
_PROBE, _PATIENCE = 500, 0.15
"""Where SciPy would take more seconds than this, it is timed on fewer values, and scaled."""


def call(family: str, function: str, *arguments: Any) -> Any:
    """One of our functions."""
    return getattr(lf.distribution(family, **MEMBERS[family][0]), function)(*arguments)


def compared(family: str, size: int, rounds: int) -> tuple[list[float], float, float]:
    """Our time over SciPy's for each function, and each side's highest peak in copies of x."""
    frozen, p = MEMBERS[family][1], np.random.default_rng(0).random(size)
    x, ratios, peaks = call(family, "ppf", p), [], []
    for function in FUNCTIONS:
        argument, peer = (p if function == "ppf" else x), getattr(frozen, function)

        def theirs(
            count: int, function: str = function, peer: Any = peer, x: Any = argument
        ) -> Any:
            if function == "rvs":
                return peer(count, random_state=np.random.default_rng(1))
            return peer(x[:count])

        ours = functools.partial(call, family, function, argument)
        if function == "rvs":
            ours = functools.partial(call, family, function, size, 1)
        else:
            agree(ours()[:_PROBE], theirs(_PROBE), 1e-7)
        probe = 2 * _PROBE if best_times(lambda: theirs(_PROBE), rounds=1)[0] > 5e-3 else 20_000
        each = best_times(functools.partial(theirs, probe), rounds=1)[0] / probe
        count = size if each < _PATIENCE / 1e6 else max(probe, int(_PATIENCE / 3 / each))
        mine, its = best_times(ours, functools.partial(theirs, count), rounds=rounds)
        ratios.append(mine / its * count / size)
        peaks.append((peak(ours) / size, peak(functools.partial(theirs, count)) / count))
    return ratios, *np.max(peaks, axis=0) / 8


def functions(families: list[str], size: int, rounds: int) -> None:
    """A row for each family."""
    print(f"| family | SciPy's | {' | '.join(FUNCTIONS)} | our peak | its peak |")
    print("|---" * 8 + "|")
    table = []
    for family in families:
        ratios, *peaks = compared(family, size, rounds)
        table.append(ratios)
        cells = [*(_marked(r, WORST) for r in ratios), *(f"{copies:.1f}" for copies in peaks)]
        print(
            f"| `{family}` | `{MEMBERS[family][1].dist.name}` | {' | '.join(cells)} |", flush=True
        )
    print(f"| median | | {' | '.join(_marked(r, MEDIAN) for r in np.median(table, axis=0))} | | |")


def _marked(ratio: float, target: float) -> str:
    text = figure(float(f"{ratio:.2g}"))
    return text if ratio <= target else f"**{text}**"


def likelihoods(times: int) -> Iterator[Race]:
    """pe3 beside the GEV, on one sample of each skew."""
    for skew in (0.8, 0.1):
        for count in (50 * times, 1000 * times):
            x = stats.pearson3(skew).rvs(count, random_state=2)
            fits = (functools.partial(lf.fit, x, name, method="ml") for name in ("pe3", "gev"))
            size = f"{count:,} values, skew {skew}"
            yield Race("pe3 by maximum likelihood", size, "our `gev`", *fits, 3)


def studies(times: int) -> Iterator[Race]:
    """The usual statistics of 40 different margins, beside drawing and argsorting the normals."""
    margins = [lf.distribution("burr12", c=3 + j / 20, k=3) for j in range(40)]
    joint = lf.joint(margins, lcorrelation=0.3)
    for n, replications in ((25, 2500 * times), (100, 1000 * times), (1000, 250 * times)):
        ours = functools.partial(_study, joint, n, replications)
        theirs = functools.partial(baseline, [n], len(margins), replications)
        size = f"{replications:,} samples of {n:,}"
        yield Race("a study with 40 margins", size, "the draw", ours, theirs, 10)


def _study(joint: Any, n: int, replications: int) -> Any:
    from lmomforge.simulation.tabulated import tabulate

    tabulate.cache_clear()
    return lf.study(joint, sizes=n, replications=replications, executor=1, progress=False)


def main() -> None:
    """Print the tables as Markdown."""
    races = {"likelihoods": likelihoods, "studies": studies}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "jobs", nargs="*", help=f"families, or {' or '.join(races)}; by default all"
    )
    parser.add_argument("--times", type=int, default=1, help="a multiple of the usual size")
    parser.add_argument("--rounds", type=int, default=3, help="alternate runs of each function")
    options = parser.parse_args()
    chosen = options.jobs or [*MEMBERS, *races]
    if unknown := set(chosen) - {*MEMBERS, *races}:
        parser.error(f"there is no job {unknown.pop()!r}")
    if families := [name for name in chosen if name in MEMBERS]:
        functions(families, 10**6 * options.times, options.rounds)
    if jobs := [races[name] for name in chosen if name in races]:
        print(
            "\n| job | size | peer | our time | its time | ratio | target | our peak | its peak |"
        )
        print("|---" * 9 + "|")
        for race in (race for job in jobs for race in job(options.times)):
            print(f"| {' | '.join(row(race))} |", flush=True)


if __name__ == "__main__":
    main()
