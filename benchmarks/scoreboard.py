"""Write the scoreboard of the manual: the correct digits of other libraries, and ours.

It needs the extra `peers`, and an R with lmom and lmomco (LMOMFORGE_RSCRIPT names its Rscript).
"""

import functools
import math
import platform
import statistics
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError
from pathlib import Path

import click
import jinja2
import peers
from peers import LIBRARIES, ORDER, OURS

from lmomforge.cli.common import in_parallel
from lmomforge.core.arguments import Trim
from lmomforge.core.files import write_text
from lmomforge.core.quantities import Quantity, lmoment_summary
from lmomforge.core.results import Moments
from lmomforge.derive.declare.family import family_named, family_names
from lmomforge.fitting.ranking import USUAL
from lmomforge.verify.grading.answers import Answer
from lmomforge.verify.grading.cases import cases
from lmomforge.verify.grading.marks import MISSING, NO_MOMENT, mark_all
from lmomforge.verify.grading.truth import Oracle

HERE = Path(__file__).parent
TRIMS = ((0, 0), (1, 1))
DIGITS = 12
TIE = 0.5
"""Libraries within this many digits of each other are level."""


@dataclass(frozen=True)
class Score:
    """One library at one case."""

    library: str
    family: str
    point: str
    trim: Trim
    kind: str
    exists: bool
    digits: float | None
    """The fewest over the four values, or None if it declined or no moment exists."""
    failed: bool
    warned: bool
    ours: float | None


def scores(
    name: str, sweep: int, libraries: Sequence[str] = LIBRARIES, conventional: bool = False
) -> list[Score]:
    """The scores at one family, if some peer has it. Ours must be the first library."""
    oracle, ask, quantities = Oracle(DIGITS), peers.replies, lmoment_summary(ORDER)
    if conventional:
        ask, quantities = peers.moment_replies, list(map(Quantity.named, Moments.NAMES))
    every = cases(family_named(name), "all", TRIMS[:1] if conventional else TRIMS, sweep)
    chosen = [case for case in every if oracle.is_fair(case, quantities)]
    found, ours = [], {}
    for library in libraries:
        for case, reply in zip(chosen, ask(library, chosen), strict=True):
            if reply is None:
                continue
            pairs = zip(quantities, reply.values, strict=True)
            marks = mark_all([Answer(case, *pair) for pair in pairs], oracle)
            verdicts = {mark.verdict for mark in marks}
            exists = not oracle.truth(case, quantities[0]).absent
            answered = exists and MISSING not in verdicts
            digits = min(m.digits for m in marks if m.digits is not None) if answered else None
            warned = reply.warned or math.isinf(reply.values[1])
            failed = any(mark.failed for mark in marks) and not (NO_MOMENT in verdicts and warned)
            point = " ".join(f"{key}={value:.7g}" for key, value in case.doubles.items())
            place = (library, name, point, case.trim, case.kind)
            outcome = (exists, digits, failed, warned, ours.setdefault(case, digits))
            found.append(Score(*place, *outcome))
    return found if any(score.library != OURS for score in found) else []


def _tenths(digits: float | None) -> str:
    return "declined" if digits is None else f"{math.floor(10 * digits) / 10:.1f}"


def _lead(score: Score) -> float:
    """By how many digits the library is ahead of us."""
    return -math.inf if score.digits is None else score.digits - (score.ours or 0)


def _place(score: Score) -> int:
    return LIBRARIES.index(score.library)


def _table(header: Sequence[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def _cell(own: list[Score]) -> str:
    digits = [score.digits for score in own if score.digits is not None]
    if not digits:
        return "declined" if own else ""
    text = f"{_tenths(statistics.median(digits))} / {_tenths(min(digits))}"
    if len(digits) < len(own):
        return f"{text} ({len(own) - len(digits)})"
    level = own[0].library != OURS and min(digits) >= min(s.ours or 0 for s in own) - TIE
    return f"**{text}**" if level else text


def by_family(every: list[Score], kind: str, trim: Trim) -> str:
    """The median and the worst of each library in each family."""
    chosen = [s for s in every if s.exists and (s.kind, s.trim) == (kind, trim)]
    libraries = [name for name in LIBRARIES if any(s.library == name for s in chosen)]
    rows = []
    for family in dict.fromkeys(score.family for score in chosen):
        own = [[s for s in chosen if (s.family, s.library) == (family, n)] for n in libraries]
        rows.append([f"`{family}`", str(len(own[0])), *map(_cell, own)])
    return _table(["family", "points", *libraries], rows)


def summary(every: list[Score], kind: str) -> str:
    """Each library's share of the cases that it offers, by outcome."""
    tests: dict[str, Callable[[Score], bool]] = {
        f"{DIGITS} digits": lambda s: not s.failed,
        "6 digits": lambda s: (s.digits or 0) >= 6,
        "declined": lambda s: s.digits is None,
        "under 2 digits, no warning": lambda s: (
            s.digits is not None and s.digits < 2 and not s.warned
        ),
        "level with us": lambda s: abs(_lead(s)) <= TIE,
        "ahead of us": lambda s: _lead(s) > TIE,
    }
    rows = []
    for library in LIBRARIES:
        if own := [s for s in every if s.exists and (s.library, s.kind) == (library, kind)]:
            counts = [sum(map(test, own)) for test in tests.values()]
            cells = [f"{n} ({100 * n // len(own)}%)" if n else "0" for n in counts]
            rows.append(
                [library, str(len(own)), *([*cells[:-2], "", ""] if library == OURS else cells)]
            )
    return _table(["library", "cases", *tests], rows)


def absent(every: list[Score]) -> str:
    """How often each library gives a number, without a warning, where no moment exists."""
    rows = []
    for library in dict.fromkeys(score.library for score in sorted(every, key=_place)):
        own = [score for score in every if not score.exists and score.library == library]
        families = dict.fromkeys(f"`{score.family}`" for score in own if score.failed)
        rows.append([library, str(len(own)), str(sum(s.failed for s in own)), ", ".join(families)])
    return _table(["library", "cases", "numbers without a warning", "in"], rows)


def ahead(every: list[Score]) -> str:
    """In each family, the case at which a peer is furthest ahead of us."""
    best = {score.family: score for score in sorted(every, key=_lead) if _lead(score) > TIE}
    rows = [
        [f"`{s.family}`", s.point, str(s.trim), s.library, _tenths(s.digits), _tenths(s.ours)]
        for s in sorted(best.values(), key=_lead, reverse=True)
    ]
    return _table(["family", "point", "trim", "library", "its digits", "ours"], rows)


def page(
    every: list[Score],
    moments: list[Score],
    versions: dict[str, str],
    sweep: int,
    further: bool = False,
    only: Sequence[str] = (),
) -> str:
    """The text of a page, of all of its families or `only` some."""
    tables = {f.__name__: functools.partial(f, every) for f in (by_family, summary, absent, ahead)}
    tables["moments"] = functools.partial(by_family, moments, trim=TRIMS[0])
    template = jinja2.Template(
        (HERE / "scoreboard.md.jinja").read_text(encoding="utf-8"),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
    )
    machine = f"{platform.machine()} {platform.system()} with Python {platform.python_version()}"
    choice = {"sweep": sweep, "further": further, "only": only}
    return template.render(tables | choice, versions=versions, machine=machine)


@click.command(help=__doc__)
@click.argument("names", nargs=-1)
@click.option("--sweep", default=10, show_default=True, help="Random hard points in each family.")
@click.option("--further", is_flag=True, help="Score the families beyond the usual 25.")
def main(names: tuple[str, ...], sweep: int, further: bool) -> None:
    """Rewrite a page or, for the families named, print it."""
    libraries = (OURS, "SciPy", "lmom", "lmomco") if further else LIBRARIES
    chosen = names or [name for name in family_names() if (name not in USUAL) == further]
    try:
        versions = {library: peers.version_of(library) for library in libraries}
    except (PackageNotFoundError, OSError, subprocess.CalledProcessError) as error:
        raise click.ClickException(f"{error}\n{__doc__.splitlines()[-1]}") from error

    def scored(verb: str, conventional: bool) -> list[Score]:
        work = functools.partial(
            scores, sweep=sweep, libraries=libraries, conventional=conventional
        )
        return [score for own in in_parallel(verb, work, chosen) for score in own]

    text = page(
        scored("L-moments of", False), scored("moments of", True), versions, sweep, further, names
    )
    if names:
        click.echo(text, nl=False)
    else:
        name = "scoreboard-further.md" if further else "scoreboard.md"
        write_text(HERE.parent / "docs" / name, text)


if __name__ == "__main__":
    main()
