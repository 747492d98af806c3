"""Ranked fits as a reader sees them in a terminal."""

import itertools
from collections.abc import Iterator, Sequence

import click

from lmomforge.cli.common import print_table
from lmomforge.core.shares import counted
from lmomforge.fitting.observations import Observations
from lmomforge.fitting.ranking import RULE, Candidate, Ranking, Request
from lmomforge.tables import terminal_text

MEASURES = {
    "AD": "anderson_darling",
    "KS": "ks",
    "chi2": "chi_square",
    "df": "df",
    "p": "p",
    "ED": "euclidean",
    "S": "s",
    "loglik": "log_likelihood",
    "AIC": "aic",
    "ratios": "ratio_distance",
}
_KINDS = {"inversion": "inversion", "resample": "resampling"}
_LEGEND = (
    "free: parameters estimated; more of them fit more closely, and AD does not charge for that.\n"
    "AIC does: it is 2 free - 2 loglik, and less is better.\n"
    "ratios: the distance from the sample to the fit on the L-moment ratio diagram.\n"
    "ED: Euclidean distance. S: sum of |observed - expected|.\n"
    "p is the chi-square's, and tends to be too small."
)


def show(rankings: dict[str, Ranking], request: Request, table: bool) -> None:
    """Print each series' fits, and with `table` their chi-square tables."""
    for name, ranking in rankings.items():
        for line in _heading(name, ranking.observations, request):
            click.echo(terminal_text(line))
        _print_ranking(ranking, request.periods, table)
    click.echo(f"{RULE}\n{_LEGEND}")


def _heading(name: str, seen: Observations, request: Request) -> Iterator[str]:
    below, above = counted(request.trim, seen.fitted()[0].size)
    trim = [f"trim {below},{above}"] if any(request.trim) else []
    how = ", ".join([request.method, *trim, *seen.treatment.words()])
    yield f"{name}: n = {seen.values.size:,}, method {how}"
    if seen.weights is not None:
        yield f"Weighted, with an effective n of {seen.effective_size:,.1f}."
    if seen.treatment.zeros:
        yield f"Zeros: {seen.zeros:,}, with probability {seen.zero_probability:.6g}."
    if seen.treatment.is_censored:
        yield "Censored: {:,} below, and {:,} above.".format(*seen.censored_counts)
    if request.periods and (request.rate != 1 or request.minima):
        verb = "fallen below" if request.minima else "exceeded"
        unit = "observations" if request.rate == 1 else f"years of {request.rate:g} observations"
        yield f"Levels are {verb} once in T {unit}."


def why_nothing(rankings: dict[str, Ranking]) -> str:
    """The message for series that no family fits."""
    lines = [
        terminal_text(f"{name}, {families}: {reason}")
        for name, ranking in rankings.items()
        for families, reason in _grouped(ranking.failures)
    ]
    return "\n  ".join(["Nothing fits.", *lines])


def _grouped(failures: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Each reason once, with the families that it stopped."""
    for reason in dict.fromkeys(failures.values()):
        yield ", ".join(family for family, why in failures.items() if why == reason), reason


def _print_ranking(ranking: Ranking, periods: Sequence[float], table: bool) -> None:
    fits = ranking.fits
    if fits:
        has_gini = any(candidate.gini is not None for candidate in fits)
        header = ["rank", "family", "free", *MEASURES, *(["Gini"] if has_gini else []), "note"]
        _table(header, [_measures(place, c, has_gini) for place, c in enumerate(fits, 1)])
        levels = [f"T={period:.12g}" for period in periods]
        _table(["family", *levels, "parameters"], [row for c in fits for row in _estimates(c)])
        if lines := list(_uncertainties(fits)):
            click.echo("\n".join(map(terminal_text, lines)) + "\n")
    for families, reason in _grouped(ranking.failures):
        click.echo(terminal_text(f"No fit for {families}: {reason}"))
    if ranking.failures:
        click.echo()
    if not table:
        return
    for candidate in fits:
        g = candidate.goodness
        click.echo(f"{candidate.label}: chi2 {g.chi_square:.4f}, df {g.df}, p {number(g.p, 4)}")
        limits = [number(limit) for limit in g.limits]
        inner = (f"{low} to {high}" for low, high in itertools.pairwise(limits))
        classes = [f"below {limits[0]}", *inner, f"{limits[-1]} or more"]
        percents, expected = ([number(v, 4) for v in vs] for vs in (g.percents, g.expected))
        rows = zip(percents, expected, g.observed.round(2), classes, strict=True)
        _table(["percent", "expected", "observed", "class"], list(rows))


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print_table(header, rows)
    click.echo()


def _measures(place: int, candidate: Candidate, has_gini: bool) -> list[object]:
    *values, distance = (getattr(candidate.goodness, name) for name in MEASURES.values())
    digits = (4, 3, 5, 2, 3, 3, 4, 6, 6)
    numbers = [number(value, n) for value, n in zip(values, digits, strict=True)]
    numbers.append("-" if distance is None else f"{distance:.4f}")
    if has_gini:
        numbers.append(number(candidate.gini, 4))
    return [place, candidate.label, candidate.fit.free, *numbers, "; ".join(candidate.notes)]


def _estimates(candidate: Candidate) -> Iterator[list[str]]:
    """A fit's return levels and parameters, then the ends of their intervals."""
    parameters = candidate.distribution.parameters.items()
    words = (
        f"{n}={number(v, 7)}{' (fixed)' if n in candidate.fit.fixed else ''}" for n, v in parameters
    )
    text = " ".join(words) + (" (of log10)" if candidate.fit.model.log else "")
    yield [candidate.label, *map(number, candidate.return_levels.values()), text]
    if errors := candidate.standard_errors:
        levels = (number(errors[t], 4) for t in candidate.return_levels)
        sizes = ((n, e) for n, e in errors.parameters.items() if n not in candidate.fit.fixed)
        yield ["  s.e.", *levels, " ".join(f"{n}={number(e, 4)}" for n, e in sizes)]
    if found := candidate.intervals:
        for end, percent in enumerate((50 - 50 * found.level, 50 + 50 * found.level)):
            levels = (number(found.return_levels[t][end], 4) for t in candidate.return_levels)
            free = (
                (n, ends) for n, ends in found.parameters.items() if n not in candidate.fit.fixed
            )
            ends = " ".join(f"{n}={number(e[end], 4)}" for n, e in free)
            yield [f"  {percent:.10g}%", *levels, ends]


def _uncertainties(fits: Sequence[Candidate]) -> Iterator[str]:
    """What kind the intervals are, and why a fit has no standard errors."""
    kinds = {
        c.label: f"{100 * found.level:.10g}%, by {_KINDS[found.method]}"
        + (f": {found.note.removesuffix('.')}." if found.note else ".")
        for c in fits
        if (found := c.intervals)
    }
    for labels, kind in _grouped(kinds):
        yield f"Intervals for {labels} are {kind}"
    for c in fits:
        if c.why_no_standard_errors:
            yield f"No standard errors for {c.label}: {c.why_no_standard_errors}"


def number(value: float | None, digits: int = 6) -> str:
    """So many significant digits, with no exponent for a large value; or a dash."""
    if value is None:
        return "-"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.0f}" if 10**digits <= abs(rounded) < 1e10 else f"{value:.{digits}g}"
