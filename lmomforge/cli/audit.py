"""The command that judges published claims."""

import math
from pathlib import Path

import click

from lmomforge.cli import common
from lmomforge.core.files import same_file, write_text
from lmomforge.errors import Error

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("names", nargs=-1, metavar="[PAPER|FILE.toml]...")
@click.option("--html", type=_FILE, help="Write the whole report as one page that works offline.")
@click.option("--markdown", type=_FILE, help="Write the errata as Markdown.")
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
    strict: bool,
    everything: bool,
    long: bool,
    time_limit: float,
    as_json: bool,
) -> None:
    """Judge the claims of a file, or of the papers that ship with lmomforge (by default, all)."""
    from lmomforge.verify.audit import auditing
    from lmomforge.verify.audit.read import claims
    from lmomforge.verify.audit.report import rendering

    if math.isnan(time_limit):
        raise Error("--time-limit must be a number of seconds.")
    pages = {form: path for form, path in (("html", html), ("md", markdown)) if path}
    for path in pages.values():
        if any(same_file(path, name) for name in names):
            raise Error(f"The report would replace {path}, which is being audited.")
    sources = [claims.load(name) for name in dict.fromkeys(names) or claims.paper_names()]
    sources = [source if long else source.without_long_studies() for source in sources]
    audited = auditing.audit_all(sources, time_limit)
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
    ctx.exit(1 if strict and any(each.counts["refuted"] for each in audits) else 0)
