"""Fits and L-moments of every family, beside R's lmom and lmoments3: two tables of docs/speed.md.

python benchmarks/fits.py [--larger] [FAMILY ...]

`--larger` adds ten times the size. LMOMFORGE_RSCRIPT names an Rscript that has lmom.
"""

import argparse
import functools
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from lmoments3 import distr
from racing import agree, best_times, figure, peak

import lmomforge as lf
from lmomforge import catalogue

SERIES, LENGTH, SETS = 10_000, 50, 100_000
TIMED_IN_R = 10_000
"""Its loops take as long for each case, so their times are scaled from this many."""
FITTED = ("exp", "gum", "nor", "gam", "gev", "glo", "gno", "gpa", "ln3", "pe3", "wei", "wak", "kap")
IN_LMOM: dict[str, tuple[str, Callable[[float], list[float]]]] = {
    **{name: (name, lambda v: [0, 1, v]) for name in ("gev", "glo", "gno", "pe3")},
    "gamma": ("gam", lambda v: [v, 1]),
    "gpd": ("gpa", lambda v: [0, 1, v]),
    "lognormal": ("ln3", lambda v: [0, 0, v]),
    "weibull": ("wei", lambda v: [0, 1, v]),
}
SHAPES = {
    **dict.fromkeys(("gev", "glo", "gpd"), (-0.6, 0.6)),
    "gamma": (0.2, 50),
    "gno": (-1.5, 1.5),
    "kappa": (-0.2, 0.6),
    "linear_mean_residual": (-1, 1),
    "lognormal": (0.05, 2),
    "pe3": (-3, 3),
    "polynomial_density_quantile3": (-0.95, 0.95),
    "polynomial_density_quantile4": (-5, 0.95),
    "skew_normal": (-8, 8),
    "student_t": (1.5, 30),
    "triangular": (0, 1),
}
OTHER_SHAPES = (0.3, 10)


def in_r(job: str, code: str, cases: Any) -> tuple[float, float, Any]:
    """The seconds for a case that lmom can do, those for any case, and its results."""
    cases = np.array(cases[:TIMED_IN_R], dtype=float)
    rscript, script = (
        os.environ.get("LMOMFORGE_RSCRIPT", "Rscript"),
        Path(__file__).with_suffix(".R"),
    )
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "cases"), Path(folder, "results")
        cases.tofile(given)
        subprocess.run([rscript, script, job, code, str(cases.shape[1]), given, found], check=True)
        plain, guarded, *results = np.fromfile(found)
    return plain, guarded, np.array(results)


def once(job: Callable[[], Any]) -> str:
    """The milliseconds of a first call."""
    started = time.process_time()
    job()
    return figure(1000 * (time.process_time() - started))


def marked(ratio: float, is_met: bool) -> str:
    """A ratio that has a target."""
    return figure(ratio) if is_met else f"**{figure(ratio)}, missed**"


def raced(jobs: list[Callable[[], Any]], theirs: float, least: float) -> list[str]:
    """For each size: our time, how many times faster than `theirs` that is, and our peak."""
    cells = []
    for power, job in enumerate(jobs):
        (ours,) = best_times(job, rounds=2 if power else 5)
        ratio = theirs * 10**power / ours
        cells += [figure(1000 * ours), marked(ratio, ratio >= least), figure(peak(job) / 1e6)]
    return cells


def fits(code: str, sizes: list[int]) -> Iterator[list[str]]:
    """Series from a GEV with k = -0.1, as annual maxima might be."""
    x = lf.distribution("gev", k=-0.1, loc=10, scale=2).rvs((SERIES * sizes[-1], LENGTH), rng=1)
    one = functools.partial(lf.fit, x[1], code)
    firsts = f"{once(one)}; {once(lambda: lf.fit(x[:SERIES], code, axis=1))}"
    plain, guarded, theirs = in_r("fit", code, x)
    found = lf.fit(x[:TIMED_IN_R], code, axis=1).distribution
    both = np.isfinite(theirs) & found.preferred
    agree(found.ppf(0.9)[both], theirs[both], 1e-3)
    # Where no Wakeby matches, lmom gives a generalized Pareto.
    assert code == "wak" or (both == np.isfinite(theirs)).all()
    single = ["", ""]
    if peer := getattr(distr, code, None):
        ours, its = best_times(one, functools.partial(peer.lmom_fit, x[1]))
        single = [figure(1000 * ours), marked(ours / its, ours / its < 5)]

    def jobs(rows: Any) -> list[Callable[[], Any]]:
        return [functools.partial(lf.fit, rows[: SERIES * n], code, axis=1) for n in sizes]

    if code != "kap":
        yield [f"`{found.family}`", *raced(jobs(x), plain * SERIES, 10), *single, firsts]
        return
    yield ["`kappa4`, all series", *raced(jobs(x), guarded * SERIES, 1), *single, firsts]
    fitted = np.resize(x[:TIMED_IN_R][both], x.shape)
    yield ["`kappa4`, those that lmom fits", *raced(jobs(fitted), plain * SERIES, 2), "", "", ""]


def lmoments(name: str, sizes: list[int]) -> list[str]:
    """Four L-moments, at shapes drawn evenly from an ordinary range."""
    (parameter,), rng = catalogue.formulas(name).parameters, np.random.default_rng(1)
    shapes = rng.uniform(*SHAPES.get(name, OTHER_SHAPES), SETS * sizes[-1])
    c, k = rng.uniform(2, 5, (2, SETS))

    def ours(count: int) -> Any:
        return lf.distribution(name, **{parameter.name: shapes[:count]}).lmoments()

    first, jobs = once(lambda: ours(SETS)), [functools.partial(ours, SETS * n) for n in sizes]
    own, burr = best_times(
        jobs[0], lambda: lf.distribution("burr12", c=c, k=k).lmoments(), rounds=3
    )
    cells = [f"`{name}`", figure(1000 * own), marked(own / burr, own <= 2 * burr), ""]
    if name in IN_LMOM:
        code, para = IN_LMOM[name]
        seconds, _, theirs = in_r("lmoments", code, [para(v) for v in shapes[:TIMED_IN_R]])
        known = np.isfinite(theirs)
        assert known.mean() > 0.9
        agree(ours(TIMED_IN_R).tau(4)[known], theirs[known], 1e-4)
        cells[-1] = marked(ratio := seconds * SETS / own, ratio >= 10)
    cells.append(figure(peak(jobs[0]) / 1e6))
    for job in jobs[1:]:
        cells += [figure(1000 * best_times(job, rounds=1)[0]), figure(peak(job) / 1e6)]
    return [*cells, first]


def show(cells: list[str]) -> None:
    """One line of a table."""
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--larger", action="store_true")
    parser.add_argument("families", nargs="*")
    asked = parser.parse_args()
    sizes = [1, 10] if asked.larger else [1]
    lf.fit([1, 2, 4], "uniform")  # so that no family's first call pays for the imports

    heads = [h for n in sizes for h in (f"{SERIES * n:,} fits, ms", "times faster", "MB")]
    heads = ["family", *heads, "one fit, ms", "over lmoments3", "first calls, ms"]
    show(heads)
    show(["---"] * len(heads))
    for code in FITTED:
        for cells in fits(code, sizes) if code in (asked.families or FITTED) else ():
            show(cells)

    heads = ["family", f"{SETS:,} sets, ms", "over Burr XII", "times faster than lmom", "MB"]
    heads += [*([f"{10 * SETS:,} sets, ms", "MB"] if asked.larger else []), "first call, ms"]
    print()
    show(heads)
    show(["---"] * len(heads))
    for name in catalogue.family_names():
        if len(catalogue.formulas(name).parameters) == 1 and name in (asked.families or [name]):
            show(lmoments(name, sizes))


if __name__ == "__main__":
    main()
