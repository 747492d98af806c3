"""Time lmomforge beside its peers in one run, with peak memory: the table in docs/speed.md.

It needs the extra `peers`. Name jobs on the command line to run only those.
"""

import argparse
import functools
import itertools
import math
import os
import platform
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from fractions import Fraction
from importlib.metadata import version
from typing import Any

import lmo  # Importing it also gives SciPy's distributions `l_stats` and `l_fit`.
import mpmath
import numpy as np
import pandas
from click.testing import CliRunner
from lmo.theoretical import l_moment_cov_from_cdf
from lmoments3 import distr
from racing import ROUNDS, Race, agree, cells, megabytes, row
from scipy import integrate, special, stats

import lmomforge as lf
from lmomforge import cli
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import family_named
from lmomforge.solving import problem, roots
from lmomforge.tables import Reading, read
from lmomforge.verify.oracle import quadrature

FEW = 20
"""Whatever takes one parameter set at a time is timed on this many."""


def samples() -> Iterator[Race]:
    """Four sample L-moments, beside the sorting that they cannot do without."""
    for shape in ((10**6,), (10**7,), (10**8,), (25_000, 1000), (250_000, 1000)):
        x = np.random.default_rng(0).normal(size=shape)
        size = " series of ".join(f"{n:,}" for n in shape)
        ours, theirs = (functools.partial(f, x, axis=-1) for f in (lf.sample_lmoments, np.sort))
        yield Race("four sample L-moments", size, "`np.sort`", ours, theirs, 1.4, data=x.nbytes)
        if shape in ((10**6,), (25_000, 1000)):
            theirs = functools.partial(lmo.l_moment, x, [1, 2, 3, 4], axis=-1)
            agree(ours().lambdas, theirs(), 1e-10)
            yield Race("four sample L-moments", size, "Lmo", ours, theirs, 0, data=x.nbytes)
        del x, ours, theirs
    x = np.random.default_rng(0).normal(size=(1000, 25_000))
    ours, theirs = (functools.partial(f, x, axis=0) for f in (lf.sample_lmoments, np.sort))
    size = "25,000 columns of 1,000"
    yield Race("four sample L-moments", size, "`np.sort`", ours, theirs, 1.4, data=x.nbytes)


def tables() -> Iterator[Race]:
    """A clean CSV of a counter and a flow: the reading alone, and the command without start-up."""
    for rows in (3 * 10**6, 3 * 10**7):
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "flows.csv")
            flows = np.random.default_rng(0).gamma(2, 100, rows).round(3)
            pandas.DataFrame({"flow": flows}).to_csv(path, index_label="day")
            ours = functools.partial(read, path, Reading("flow"))
            agree(ours().series["flow"], flows, 0)
            theirs, size = functools.partial(pandas.read_csv, path), f"{rows:,} rows"
            yield Race("reading a CSV", size, "`pandas.read_csv`", ours, theirs, 3)
            words = ["sample", path, "--column", "flow"]
            ours = functools.partial(CliRunner().invoke, cli.main, words, catch_exceptions=False)
            yield Race("`sample` on it", size, "`pandas.read_csv`", ours, theirs, 8)


def correlations() -> Iterator[Race]:
    """L-correlations, beside the ranking that they cannot do without."""
    for rows in (10**5, 10**6):
        x = np.random.default_rng(0).normal(size=(rows, 10))
        ours, theirs = functools.partial(lf.lcorrelation, x), functools.partial(np.argsort, x, 0)
        size = f"{rows:,} rows by 10"
        yield Race("L-correlations", size, "`np.argsort`", ours, theirs, 2.5, data=x.nbytes)


def population() -> Iterator[Race]:
    """lambda1, lambda2, tau3 and tau4 of Burr XII, from its parameters."""

    def ours(c: Any, k: Any) -> Any:
        m = lf.distribution("burr12", c=c, k=k).lmoments()
        return *m.lambdas[:2], m.tau(3), m.tau(4)

    def theirs(c: Any, k: Any) -> Any:
        return [stats.burr12.l_stats(*pair) for pair in zip(c, k, strict=True)]

    def one_by_one(c: Any, k: Any) -> Any:
        return [ours(*pair) for pair in zip(c, k, strict=True)]

    for count in (1, 10**5, 10**6):
        c, k = np.random.default_rng(0).uniform((1.5, 1), (8, 5), (max(count, FEW), 2)).T.copy()
        few = c[:FEW].tolist(), k[:FEW].tolist()
        agree(np.transpose(ours(*few)), theirs(*few), 1e-6)
        yield Race(
            "Burr XII L-moments",
            f"{count:,} sets" if count > 1 else "1 set",
            "Lmo",
            functools.partial(ours, c, k) if count > 1 else functools.partial(one_by_one, *few),
            functools.partial(theirs, *few),
            1 / 1000 if count > 1 else 1 / 10,
            repeats=(1 if count > 1 else FEW, FEW / count),
        )


def densities() -> Iterator[Race]:
    """The first four L-moments of the generalized gamma, of which two have no closed form."""

    def ours(a: Any, c: Any) -> Any:
        return lf.distribution("generalized_gamma", a=a, c=c).lmoments().lambdas

    def one(a: float, c: float) -> Any:
        def terms(x: float) -> Any:
            weights = special.eval_sh_legendre(np.arange(4), special.gammainc(a, x**c))
            return weights * c * np.exp(a * c * np.log(x) - x**c - special.gammaln(a))

        return integrate.quad_vec(terms, 0, np.inf, epsrel=1e-12)[0]

    count = 10_000
    a, c = np.random.default_rng(0).uniform((0.5, 0.5), (10, 4), (count, 2)).T.copy()

    def theirs() -> Any:
        return list(map(one, a[:FEW], c[:FEW]))

    agree(ours(a[:FEW], c[:FEW]).T, theirs(), 1e-10)
    job, size = "generalized gamma L-moments", f"{count:,} sets"
    yield Race(job, size, "`quad_vec`", lambda: ours(a, c), theirs, 0, repeats=(1, FEW / count))


def covariances() -> Iterator[Race]:
    """The asymptotic covariance of four sample L-moments, for a family of each kind."""

    def ours(family: str, shapes: dict[str, float]) -> Any:
        return lf.distribution(family, **shapes).lmoment_covariance(4)

    # Lmo gets each cdf as a bare function, which is far quicker than a frozen distribution's.
    for name, family, shapes, cdf, low in (
        ("GEV", "gev", {"k": -0.2}, lambda x: math.exp(-((1 + 0.2 * x) ** -5)), -4.0),
        ("gamma", "gamma", {"a": 2.5}, functools.partial(special.gammainc, 2.5), 0.0),
    ):
        theirs = functools.partial(l_moment_cov_from_cdf, cdf, 4, support=(low, math.inf))
        agree(ours(family, shapes), theirs(), 1e-4)
        job = f"{name} asymptotic covariance"
        yield Race(job, "order 4", "Lmo", functools.partial(ours, family, shapes), theirs, 1 / 100)


def burr_fits() -> Iterator[Race]:
    """All four parameters of Burr XII. Lmo finds one root."""

    def first(x: Any) -> Any:
        problem.grid.cache_clear()
        roots.cells.cache_clear()
        return lf.fit(x, "burr12")

    for count in (1000, 10_000):
        x = stats.burr12(3, 2).rvs(count, random_state=1)
        ours, theirs = (
            functools.partial(lf.fit, x, "burr12"),
            functools.partial(stats.burr12.l_fit, x),
        )
        agree(list(ours().distribution.parameters.values()), theirs(), 1e-2)
        yield Race("one Burr XII fit", f"{count:,} values", "Lmo", ours, theirs, 1 / 50)
    yield Race("the same, with its table", "10,000 values", "Lmo", lambda: first(x), theirs, 0)


def gev_fits() -> Iterator[Race]:
    """The GEV for many series of 50, from the data."""

    def theirs(table: Any) -> Any:
        return [distr.gev.lmom_fit(series) for series in table]

    for count in (10_000, 100_000):
        x = stats.genextreme(-0.1).rvs((count, 50), random_state=1)
        ours = functools.partial(lf.fit, x, "gev", axis=1)
        found = np.transpose(list(ours().distribution.parameters.values()))
        agree(found[:100], [list(fit.values()) for fit in theirs(x[:100])], 1e-4)
        size = f"{count:,} series of 50"
        yield Race("GEV fits", size, "lmoments3", ours, functools.partial(theirs, x), 1 / 20)


def references() -> Iterator[Race]:
    """Burr XII's first four, at new parameters each time, so that nothing is remembered."""

    def ours(digits: int, c: str, k: str) -> Any:
        return list(lf.reference("burr12", c=c, k=k, order=4, digits=digits).values())

    def checker(digits: int, c: str, k: str) -> Any:
        requests = [(Quantity("lambda", r), (0, 0)) for r in (1, 2, 3, 4)]
        shapes = {"c": Fraction(c), "k": Fraction(k)}
        found = quadrature.integrate(family_named("burr12"), shapes, requests, digits)
        return ratios([found[request].value for request in requests])

    def tailored(digits: int, c: str, k: str) -> Any:
        # In v = 1 - u, sharing Q between the orders, with the guard digits that these members need.
        with mpmath.workdps(digits * 4 // 3):
            outer, inner = 1 / mpmath.mpf(c), -1 / mpmath.mpf(k)
            quantile = functools.cache(lambda v: (v**inner - 1) ** outer)
            weights = ([1], [-2, 1], [6, -6, 1], [-20, 30, -12, 1])
            jobs = (lambda v, w=w: quantile(v) * mpmath.polyval(w, v) for w in weights)
            return ratios([mpmath.quad(job, [0, 1]) for job in jobs])

    def ratios(lambdas: list[Any]) -> list[Any]:
        return [*lambdas[:2], *(value / lambdas[1] for value in lambdas[2:])]

    def fresh(job: Callable[..., Any], digits: int) -> Callable[[], Any]:
        members = ((f"1.{n}", f"3.{n}") for n in itertools.count(417_227))
        return lambda: job(digits, *next(members))

    peers = {"our checker's quadrature": checker, "`mpmath.quad`, tailored": tailored}
    for (name, peer), digits in itertools.product(peers.items(), (50, 500)):
        jobs = fresh(ours, digits), fresh(peer, digits)
        pairs = list(zip(jobs[0](), jobs[1](), strict=True))
        with mpmath.workdps(2 * digits):
            agree([float((mpmath.mpf(a) / b - 1) * 10 ** (digits - 1)) for a, b in pairs], 0, 1)
        yield Race("reference values", f"{digits} digits", name, *jobs, 1 / 100)


def import_row(job: str, code: str, target: float) -> list[str]:
    """Each import in a new interpreter, with compiled bytecode as after installing."""
    timing = (
        "import time; start = time.process_time(); import {}; print(time.process_time() - start)"
    )
    weighing = "import tracemalloc as t; t.start(); import {}; print(t.get_traced_memory()[1])"
    with tempfile.TemporaryDirectory() as cache:
        settings = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}

        def measure(script: str) -> list[float]:
            scripts = map(script.format, (code, "numpy, scipy.special"))
            outputs = (
                subprocess.check_output([sys.executable, "-c", s], env=settings) for s in scripts
            )
            return list(map(float, outputs))

        times = np.min([measure(timing) for _ in range(4 * ROUNDS)], axis=0)
        peaks = list(map(megabytes, measure(weighing)))
    return cells((job, "", "NumPy, `scipy.special`"), *times, target, peaks)


def main() -> None:
    """Print the table as Markdown."""
    distributions = (population, densities, covariances)
    groups = (samples, tables, correlations, *distributions, burr_fits, gev_fits, references)
    jobs = {g.__name__: lambda g=g: map(row, g()) for g in groups} | {
        "import": lambda: [
            import_row("`import lmomforge`", "lmomforge", 1.2),
            import_row("the same, and `lf.distribution`", "lmomforge; lmomforge.distribution", 0),
        ]
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(jobs)}; by default, all")
    chosen = parser.parse_args().jobs or jobs
    if unknown := set(chosen) - set(jobs):
        parser.error(f"there is no job {unknown.pop()!r}")
    warnings.filterwarnings("ignore", module="lmo")
    libraries = ", ".join(
        f"{n} {version(n)}" for n in ("numpy", "scipy", "mpmath", "lmo", "lmoments3")
    )
    print(f"Python {platform.python_version()} on {platform.machine()}, with {libraries}.\n")
    print("| job | size | peer | our time | its time | ratio | target | our peak | its peak |")
    print("|---" * 9 + "|")
    for name in chosen:
        for line in jobs[name]():
            print(f"| {' | '.join(line)} |", flush=True)


if __name__ == "__main__":
    main()
