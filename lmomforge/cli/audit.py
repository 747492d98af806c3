"""The command that judges published claims."""

import math
import time
from pathlib import Path

import click

from lmomforge.cli import common
from lmomforge.core.files import same_file, write_text
from lmomforge.errors import Error

_QUIET_SECONDS = 3
_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("names", nargs=-1, metavar="[MANUSCRIPT|FOLDER|FILE.toml|PAPER]...")
@click.option("--html", type=_FILE, help="Write the whole report as one page that works offline.")
@click.option("--markdown", type=_FILE, help="Write the errata as Markdown.")
@click.option("--draft", type=_FILE, help="Write what was read as a claims file, to be edited.")
@click.option("--complete", is_flag=True, help="Exit 1 if a claim is undecided, or not read.")
@click.option("--strict", is_flag=True, help="Exit 1 if a claim is refuted.")
@click.option("--all", "everything", is_flag=True, help="List the claims that hold, too.")
@click.option("--long", is_flag=True, help="Repeat the long Monte Carlo studies, too.")
@click.option(
    "--time-limit",
    type=click.FloatRange(0.1, 86_400),
    default=30,
    show_default=True,
    help="Processor seconds for settling each claim, and as many for each later step.",
)
@common.json_option
@click.pass_context
def audit(
    ctx: click.Context,
    names: tuple[str, ...],
    html: Path | None,
    markdown: Path | None,
    draft: Path | None,
    complete: bool,
    strict: bool,
    everything: bool,
    long: bool,
    time_limit: float,
    as_json: bool,
) -> None:
    """Judge what a manuscript or a claims file says, or the papers that ship with lmomforge.

    A manuscript is a .tex, .Rd, .rst, .md, .Rmd or .Rnw file, several of them, or a folder.
    """
    from lmomforge.verify.audit import auditing
    from lmomforge.verify.audit.manuscript import loading
    from lmomforge.verify.audit.report import rendering

    if math.isnan(time_limit):
        raise Error("--time-limit must be a number of seconds.")
    pages = {form: path for form, path in (("html", html), ("md", markdown)) if path}
    for path in pages.values():
        if any(same_file(path, name) for name in names):
            raise Error(f"The report would replace {path}, which is being audited.")
    sources = loading.load(
        names, draft, list(pages.values()), common.note, _Progress("read", "subjects")
    )
    sources = [source if long else source.without_long_studies() for source in sources]
    audited = auditing.audit_all(sources, time_limit, _Progress("judged", "claims"))
    audits = []
    try:
        for number, source in enumerate(sources, 1):
            common.note(f"[{number}/{len(sources)}] judging {len(source.claims)} claim(s)")
            audits.append(next(audited))
    finally:
        audited.close()
    # Files first: a pipe that closes early, as into `head`, ends the command.
    for form, path in pages.items():
        write_text(path, rendering.page(audits, form))
        common.note(f"Wrote {path}.")
    if as_json:
        common.print_json(rendering.as_json(audits))
    else:
        click.echo(rendering.summary(audits, everything))
    is_refuted = any(each.counts["refuted"] for each in audits)
    is_undecided = any(each.counts["undecided"] or each.source.unread for each in audits)
    ctx.exit(1 if (strict and is_refuted) or (complete and is_undecided) else 0)


class _Progress:
    """Says how far the work is, every few seconds."""

    def __init__(self, verb: str, things: str) -> None:
        self._verb, self._things, self._last = verb, things, time.monotonic()

    def __call__(self, done: int, total: int, *_: object) -> None:
        if time.monotonic() - self._last > _QUIET_SECONDS:
            common.note(f"  {self._verb} {done} of {total} {self._things}")
            self._last = time.monotonic()
