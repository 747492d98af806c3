"""Declare each density of scipy.stats as documented, and check its L-moments against SciPy's own.

It prints the table of the manual. The second route uses nothing of lmomforge.
"""

import functools
import itertools
import math
import tomllib
import warnings
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from scipy import integrate, stats

import lmomforge as lf
from lmomforge.cli.common import in_parallel
from lmomforge.errors import unknown

TABLES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
ORDER = 4
TOLERANCE = 1e-8
"""Of lambda2. SciPy integrates some of its cdfs numerically, to about this."""
_KEYS = ("pdf", "support", "normalize", "parameters")


class Outcome(NamedTuple):
    """What became of one distribution."""

    verdict: str
    remark: str = ""
    gap: float = 0.0
    """The largest difference between the routes, over lambda2."""


def least_trim(peer: Any) -> int:
    """The least trim with L-moments, from the slope of the log density far out."""
    with np.errstate(all="ignore"):
        slopes = [peer.logpdf(end) - peer.logpdf(10 * end) for end in (-1e8, 1e8)]
    indices = [slope / math.log(10) - 1 for slope in slopes if slope > math.log(10)]
    return max((math.floor(1.01 / index) for index in indices), default=0)


def by_scipy(peer: Any, trim: int) -> Any:
    """L-moments from the means of order statistics, by QUADPACK on SciPy's pdf and cdf."""
    median, (low, high) = peer.median(), peer.support()
    if peer.dist.name == "vonmises":  # It goes round the circle for ever.
        low, high = -math.pi, math.pi
    cuts = [low, *peer.ppf([1e-3, 0.1]), median, *peer.isf([0.1, 1e-3]), high]
    at = functools.cache(lambda x: np.nan_to_num([peer.pdf(x), peer.cdf(x), peer.sf(x)], posinf=0))

    def integrand(y: float, r: int, unit: float) -> float:
        (density, below, above), m, weight = at(median + unit * y), r + 2 * trim, 0.0
        for j in range(r):
            i = r + trim - j
            order_statistic = i * math.comb(m, i) * below ** (i - 1) * above ** (m - i)
            weight += (-1) ** j * math.comb(r - 1, j) * order_statistic / r
        return unit**2 * y * density * weight

    lambdas = np.zeros(ORDER)
    accuracy = {"epsabs": 1e-12 * (cuts[4] - cuts[2]), "epsrel": 0, "limit": 200}
    for r, ends in itertools.product(range(1, ORDER + 1), itertools.pairwise(cuts)):
        # QUADPACK takes an infinite range to have its features at a distance of about 1.
        unit = max(abs(end - median) for end in ends if math.isfinite(end))
        scaled = [(end - median) / unit for end in ends]
        lambdas[r - 1] += integrate.quad(integrand, *scaled, args=(r, unit), **accuracy)[0]
    lambdas[0] += median
    return lambdas


def _declared(name: str, table: dict[str, Any]) -> Any:
    return lf.family(name, **{key: table[key] for key in _KEYS if key in table})


def _has_lmoments(member: lf.Distribution, trim: int) -> bool:
    try:
        member.lmoments(ORDER, trim)
    except lf.NoMomentError:
        return False
    return True


def _compared(name: str, family: Any) -> Outcome:
    shapes = TABLES[name].get("member", {})
    peer = getattr(stats, name)(*shapes.values())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        trim = least_trim(peer)
        truth = by_scipy(peer, trim)
    member = lf.distribution(family, **shapes)
    if not _has_lmoments(member, trim) or (trim and _has_lmoments(member, trim - 1)):
        return Outcome("differs", f"SciPy's tails need a trim of {trim}, and ours another.")
    quantities = [f"lambda{r}" for r in range(1, ORDER + 1)]
    exact = lf.reference(family, trim=trim, digits=20, quantities=quantities, **shapes)
    if "undecided" in exact.values():
        return Outcome("no value", "A reference value is undecided.")
    ours = np.array([member.lmoments(ORDER, trim).lambdas, list(map(float, exact.values()))])
    gap = np.max(abs(ours - truth)) / truth[1]
    if not gap <= TOLERANCE:
        return Outcome("differs", f"Doubles and reference give {ours.tolist()}, not {truth}.", gap)
    return Outcome("confirmed", f"At trim {trim}." if trim else "", gap)


def _misprint(name: str, table: dict[str, Any]) -> str:
    try:
        _declared(name, table | {"pdf": table["misprint"]})
    except lf.Error:
        return "As printed it is refused; the verdict is on the mended formula."
    return "AS PRINTED IT IS ACCEPTED."


def tried(name: str) -> Outcome:
    """Declare one as a user would, and compare the doubles and the reference with SciPy."""
    table, stage = TABLES[name], "refused"
    if "reason" in table:
        return Outcome("no explicit density", table["reason"])
    try:
        family = _declared(name, table)
        stage = "no value"
        outcome = _compared(name, family)
    except lf.Error as error:
        outcome = Outcome(stage, str(error))
    except Exception as error:  # one fault must not hide the rest of the table
        outcome = Outcome("crashed", repr(error))
    remarks = [outcome.remark, table.get("note", "")]
    if "misprint" in table:
        remarks.append(_misprint(name, table))
    remark = " ".join(" ".join(remarks).split())
    return outcome._replace(remark=remark)


@click.command(help=__doc__)
@click.argument("names", nargs=-1)
def main(names: tuple[str, ...]) -> None:
    """Try the distributions named, or all."""
    for name in names:
        if name not in TABLES:
            raise click.ClickException(str(unknown("distribution", name, TABLES)))
    chosen = names or list(TABLES)
    outcomes = dict(zip(chosen, in_parallel("tried", tried, chosen), strict=True))
    counts = Counter(outcome.verdict for outcome in outcomes.values())
    explicit = len(outcomes) - counts["no explicit density"]
    print(f"Of {len(outcomes)} distributions, {explicit} have an explicit density.")
    print("; ".join(f"{verdict}: {count}" for verdict, count in counts.most_common()) + ".")
    if confirmed := {name: o for name, o in outcomes.items() if o.verdict == "confirmed"}:
        furthest = max(confirmed, key=lambda name: confirmed[name].gap)
        print(f"The largest gap is {confirmed[furthest].gap:.1e} of lambda2 (`{furthest}`).")
    print("\n| distribution | verdict | remark |\n|---|---|---|")
    for name, outcome in outcomes.items():
        if outcome.remark:
            remark = outcome.remark.replace("|", r"\|")
            print(f"| `{name}` | {outcome.verdict} | {remark} |")
    if plain := [f"`{name}`" for name, outcome in outcomes.items() if not outcome.remark]:
        print(f"\nConfirmed, with nothing to remark: {', '.join(plain)}.")


if __name__ == "__main__":
    main()
