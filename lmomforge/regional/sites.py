"""The sites of a region, from their records or from a table of their L-moments."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmomforge.core.arguments import as_reals
from lmomforge.core.results import Array
from lmomforge.errors import Error
from lmomforge.samples import sample_lmoments
from lmomforge.tables.text import quoted

LEAST_YEARS = 5
MOST_YEARS = 1_000_000
"""At all sites together."""
STATISTICS = ("mean", "t", "t3", "t4", "t5", "t6")
_HEADINGS = {
    "name": "name site siteid siteno sitename station stationid stationno stationname gauge id",
    "n": "n nrec years nyears recordlength length samplesize",
    "mean": "mean l1 lambda1 λ1",
    "t": "t t2 tau tau2 τ τ2 lcv",
    "l2": "l2 lambda2 λ2 lscale",
    "t3": "t3 tau3 τ3 lskew lskewness lcs lca",
    "t4": "t4 tau4 τ4 lkurt lkurtosis lck",
    "t5": "t5 tau5 τ5",
    "t6": "t6 tau6 τ6",
}
_ROLES = {word: role for role, words in _HEADINGS.items() for word in words.split()}
_NO_SITE = {"year", "wateryear", "date", "time"}


def _plain(heading: object) -> str:
    text = unicodedata.normalize("NFKC", str(heading)).casefold()
    return re.sub(r"[(\[].*[)\]]|[\W_]", "", text)


def role_of(heading: object) -> str | None:
    """What a column of summaries holds, by its heading: "t3" for t_3, tau3 or L-skewness."""
    return _ROLES.get(_plain(heading))


def listed(names: Sequence[str]) -> str:
    """The first few of some sites, for a message."""
    more = f" and {len(names) - 8:,} more" if len(names) > 8 else ""
    return ", ".join(map(quoted, names[:8])) + more


@dataclass(frozen=True)
class Sites:
    """Checked summaries, in the order given."""

    names: list[str]
    n: NDArray[np.intp]
    statistics: Array
    """A row for each of STATISTICS, and a column for each site. t5 and t6 may be NaN."""
    records: list[Array]
    """The observations, if they were given."""
    notes: list[str]

    @property
    def average(self) -> Array:
        """The region's statistics: a mean of 1, and the ratios weighted by record length."""
        return np.append(1.0, np.average(self.statistics[1:], axis=1, weights=self.n))


def as_sites(data: Any) -> Sites:
    """Read what `regional_analysis` is given."""
    columns = _columns(data)
    roles = Counter(filter(None, map(role_of, columns)))
    if len(roles.keys() - {"name"}) >= 2 and roles.keys() & {"n", "mean"}:
        return from_summaries(columns, getattr(data, "index", None))
    for heading in columns:
        if role_of(heading) == "name" or _plain(heading) in _NO_SITE:
            raise Error(
                f"The column {heading!r} would be taken for a site's record. Give a column for each"
                ' site and no other, or group a long table: table.groupby("site")["value"].'
            )
    return from_records(columns)


def _columns(data: Any) -> dict[Any, Any]:
    if hasattr(data, "ngroups"):  # a pandas groupby
        return {name: data.get_group(name) for name in data.size().index}
    if hasattr(data, "keys"):
        pairs = list(data.items())
        _refuse_repeats([str(name) for name, _ in pairs])
        return dict(pairs)
    if isinstance(data, np.ndarray) and data.ndim == 2:
        data = list(data.T)
    if not isinstance(data, list | tuple):
        raise Error(
            "A region is a dict from sites to their records, a table with a column for each site,"
            " or a table of summaries with the columns n, mean, t, t3 and t4."
        )
    if data and all(isinstance(row, Mapping) for row in data):
        return {key: [row.get(key, np.nan) for row in data] for key in data[0]}
    return dict(enumerate(data, 1))


def from_records(series: Mapping[Any, Any]) -> Sites:
    """Summarise each site's observations. NaN is a gap."""
    names, records, gaps = [str(name) for name in series], [], 0
    for name, values in zip(names, series.values(), strict=True):
        what = f"The record of site {quoted(name)}"
        if getattr(values, "ndim", 1) != 1 or (x := as_reals(what, values)).ndim != 1:
            raise Error(f"{what} must be one series of numbers.")
        records.append(x[~np.isnan(x)])
        gaps += x.size - records[-1].size
    n = _lengths(names, np.array([x.size for x in records], dtype=float))
    _refuse(names, [np.isinf(x).any() for x in records], "The record holds an infinite value")
    _refuse(names, [x.min() == x.max() for x in records], "The values are all the same")
    lambdas = np.full((len(STATISTICS), len(records)), np.nan)
    for column, x in zip(lambdas.T, records, strict=True):
        column[: x.size] = sample_lmoments(x, min(x.size, column.size)).lambdas
    _refuse_means(names, lambdas[0])
    notes = [f"{gaps:,} missing values are left out."] if gaps else []
    if signed := [name for name, x in zip(names, records, strict=True) if x.min() < 0]:
        notes.append(
            f"There are negative values at {listed(signed)}. The method scales each record by its"
            " mean, and is meant for quantities that start from 0."
        )
    ratios = [lambdas[0], lambdas[1] / lambdas[0], *lambdas[2:] / lambdas[1]]
    return Sites(names, n, np.array(ratios), records, notes)


def from_summaries(table: Mapping[Any, Any], index: Any = None) -> Sites:
    """Check a table by columns. `index` names the sites if no column does."""
    columns: dict[str, Any] = {}
    for heading, values in table.items():
        role = role_of(heading)
        if role == "name":
            columns.setdefault(role, np.atleast_1d(np.asarray(values, dtype=object)))
        elif role in columns:
            raise Error(f"Two columns give {role}; the second is {heading!r}.")
        elif role:
            columns[role] = np.atleast_1d(as_reals(f"The column {heading}", values))
    require_columns(columns)
    size = len(columns["n"])
    if any(values.shape != (size,) for values in columns.values()):
        raise Error("The columns of summaries must each have one entry for each site.")
    usual = not np.iterable(index) or list(index) == list(range(size))
    names = list(map(str, columns.get("name", range(1, size + 1) if usual else index)))
    _refuse_repeats(names)
    spread = "t" if "t" in columns else "l2"
    for role in ("n", "mean", spread, "t3", "t4"):
        _refuse(names, ~np.isfinite(columns[role]), f"{role} is missing")
    n = _lengths(names, columns["n"])
    _refuse_means(names, columns["mean"])
    t = columns["t"] if spread == "t" else columns["l2"] / columns["mean"]
    t3, t4, t5, t6 = (columns.get(role, np.full(size, np.nan)) for role in STATISTICS[2:])
    advice = "It is the L-CV, l2/l1: not l2, and not a percentage."
    _refuse(names, (t <= 0) | (t > 1), "t is not between 0 and 1", advice)
    # These are the ranges of samples of five, which are wider than those of distributions.
    for role, wrong in (("t3", abs(t3) > 1), ("t4", abs(t4) > 1), ("t5", abs(t5) > 2)):
        _refuse(names, wrong, f"No sample has this {role}", "It is a ratio to l2.")
    return Sites(names, n, np.array([columns["mean"], t, t3, t4, t5, t6]), [], [])


def require_columns(roles: Iterable[str]) -> None:
    """Refuse a table of summaries that lacks a statistic."""
    has = {"t" if role == "l2" else role for role in roles}
    if missing := [role for role in ("n", *STATISTICS[:4]) if role not in has]:
        raise Error(
            f"The summaries have no column {' or '.join(missing)}. Their headings are n, mean, t"
            " (the L-CV), t3, t4 and, if you have it, t5."
        )


def _lengths(names: list[str], n: Array) -> NDArray[np.intp]:
    if len(names) < 2:
        raise Error(
            f"Too few sites: a region needs at least 2, and 5 for discordancy. This has {n.size}."
        )
    _refuse(names, n != np.round(n), "n is not a whole number")
    advice = f"A site needs at least {LEAST_YEARS} observations. --min-years leaves out the rest."
    _refuse(names, n < LEAST_YEARS, "There are too few years", advice)
    if n.sum() > MOST_YEARS:
        raise Error(f"The records hold more than the limit of {MOST_YEARS:,} values in all.")
    return n.astype(np.intp)


def _refuse_means(names: list[str], means: Array) -> None:
    advice = "Each record is scaled by its mean, so measure the quantity from a true zero."
    _refuse(names, means <= 0, "The mean is not positive", advice)


def _refuse_repeats(names: list[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise Error(f"Each site must come once, unlike {listed(repeated)}.")


def _refuse(names: list[str], wrong: Any, what: str, advice: str = "") -> None:
    if found := [name for name, is_wrong in zip(names, wrong, strict=True) if is_wrong]:
        raise Error(f"{what} at site{'s' * (len(found) > 1)} {listed(found)}. {advice}".strip())
