"""Print the worst errors in doubles at real and at large trims, against the oracle's quadrature."""

import random
import statistics
import time
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import click
import numpy as np

from lmomforge import catalogue
from lmomforge.core.arguments import Trim, show_trim
from lmomforge.core.quantities import Quantity
from lmomforge.derive.declare.family import family_named, family_names
from lmomforge.distributions import population
from lmomforge.verify.checks import points
from lmomforge.verify.checks.accuracy import is_clear
from lmomforge.verify.oracle import quadrature

TRIMS: tuple[Trim, ...] = (
    (Fraction(1, 2), Fraction(3, 2)),
    (Fraction(151, 3), 30),
    (7037, 7037),
    (100_000, 100_000),
    (100_000, 0),
    (3, 50_000),
)
ORDER = 6


class Trial(NamedTuple):
    """One request, with the error that doubles made if they settled it."""

    member: str
    error: float | None
    seconds: float


def _trials(name: str, trim: Trim, count: int, seed: int) -> Iterator[Trial]:
    family, formulas = family_named(name), catalogue.formulas(name)
    requests = [(Quantity("lambda", r), trim) for r in range(1, ORDER + 1)]
    members = points.sweep(family, 12 + count, seed)
    for point in random.Random(seed).sample(members, min(count, len(members))):
        if not is_clear(family, point, trim, 1):
            continue
        shapes = [np.array([float(value)]) for value in point.values()]
        start = time.process_time()
        found = population.lmoments(formulas, shapes, 1, ORDER, trim)
        seconds, error = time.process_time() - start, None
        if found.routes[0] < 2:
            truths = [i.value for i in quadrature.integrate(family, point, requests, 17).values()]
            unit = truths[0].context.exp(found.log_unit[0])
            pairs = zip(found.values[:, 0], truths, strict=True)
            error = float(max(abs(unit * a - b) / max(abs(b), abs(truths[1])) for a, b in pairs))
        yield Trial(formulas.describe(shapes, 0), error, seconds)


@click.command()
@click.argument("names", nargs=-1)
@click.option("--count", default=1, show_default=True, help="Members of each family at each trim.")
def main(names: tuple[str, ...], count: int) -> None:
    """Measure the families named, or all."""
    print("| trim | members | worst error | at | median time | left to high precision |")
    print("|---" * 6 + "|")
    for seed, trim in enumerate(TRIMS):
        trials = [t for name in names or family_names() for t in _trials(name, trim, count, seed)]
        worst = max(trials, key=lambda trial: trial.error or 0)
        median = 1e3 * statistics.median(trial.seconds for trial in trials)
        slow = sum(trial.error is None for trial in trials)
        cells = [show_trim(trim), len(trials), f"{worst.error:.1e}", worst.member]
        print(f"| {' | '.join(map(str, cells))} | {median:.1f} ms | {slow} |", flush=True)


if __name__ == "__main__":
    main()
