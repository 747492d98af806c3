"""The commands that read a spec file: simulate and study."""

import contextlib
import os
import shutil
import signal
import sys
import threading
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import click
from click.core import ParameterSource

from lmomforge.cli import common
from lmomforge.core.arguments import WholeTrim
from lmomforge.errors import Error
from lmomforge.simulation import report, spec
from lmomforge.simulation.progress import Progress
from lmomforge.simulation.streaming import write_draws
from lmomforge.simulation.studies import Plan
from lmomforge.tables.text import terminal_text

_FILE = click.Path(dir_okay=False, path_type=Path)
_seed_option = click.option("--seed", type=int, help="In place of the spec's seed.")


@click.command()
@click.argument("name", metavar="SPEC.toml")
@click.option("--out", type=_FILE, required=True, help="The file to write: .csv or .npy.")
@click.option("--draws", type=float, metavar="N", help="The rows, in place of the spec's draws.")
@_seed_option
@common.json_option
def simulate(name: str, out: Path, draws: float | None, seed: int | None, as_json: bool) -> None:
    """Write draws from the correlated margins of a spec file."""
    source = spec.load(name)
    population = source.population
    if (wanted := source.setting("draws", draws)) is None:
        raise Error("Say how many rows to draw, with --draws, or with draws = 1000 in the spec.")
    rows, seed = (
        spec.count("draws", wanted, 0),
        spec.count("seed", source.setting("seed", seed, 0), 0),
    )
    _check_outputs([out], source)
    _tell(population.notes)
    with _tidy_on_termination(), Progress("draws", rows, rows > 10**6) as progress:
        overflowed = write_draws(population, rows, seed, out, progress.advance)
    remarks = [f"{overflowed:,} values are too large for a double."] if overflowed else []
    _tell([*remarks, f"Wrote {rows:,} draws to {out}, with seed {seed}."])
    if as_json:
        done = {"out": str(out), "draws": rows, "seed": seed}
        common.print_json(done | population.record() | {"notes": [*population.notes, *remarks]})


def _list_specs(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        shipped = spec.shipped()
        common.print_table(("name", "title"), ((name, spec.load(name).title) for name in shipped))
        common.note(f"The files are in {next(iter(shipped.values())).parent}.")
        ctx.exit()


@click.command()
@click.argument("name", metavar="SPEC.toml")
@click.option(
    "--format",
    "form",
    type=click.Choice(list(report.FORMATS.values())),
    default="table",
    show_default=True,
    help="What to print.",
)
@click.option(
    "--out", type=_FILE, multiple=True, help="Also write a .txt, .csv, .json or .tex. Repeatable."
)
@click.option(
    "--size", "sizes", type=int, multiple=True, help="In place of the spec's. Repeatable."
)
@click.option("--replications", type=float, metavar="N", help="In place of the spec's.")
@_seed_option
@common.whole_trim_option
@click.option("--workers", type=click.IntRange(1), help="Local processes.  [default: all cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option(
    "--checkpoint",
    type=_FILE,
    help="Keep the finished replications here.  [default: in this folder, until the study ends]",
)
@click.option(
    "--list",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list_specs,
    help="List the papers' studies, which SPEC may name.",
)
@common.json_option
def study(
    name: str,
    form: str,
    out: tuple[Path, ...],
    sizes: tuple[int, ...],
    replications: float | None,
    seed: int | None,
    trim: WholeTrim,
    workers: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    as_json: bool,
) -> None:
    """Run the Monte Carlo study of a spec file. If it is stopped, the same command resumes it."""
    if workers and scheduler:
        raise Error("Give --workers or --scheduler, not both.")
    source = spec.load(name)
    for path in out:
        report.format_of(path)
    _check_outputs([*out, *filter(None, [checkpoint])], source)
    is_trimmed = click.get_current_context().get_parameter_source("trim") != ParameterSource.DEFAULT
    plan = Plan(source, None, sizes or None, replications, seed, trim if is_trimmed else None)
    _tell(plan.population.notes)
    scratch = None
    if not checkpoint and os.access(".", os.W_OK):
        # Its own name, so that a short trial does not remove what a long run has left.
        key = zlib.crc32(repr((plan.fingerprint, plan.sizes, plan.replications)).encode())
        scratch = Path(f"{source.path.stem[:50]}-{key:08x}.checkpoint")
    elif not checkpoint:
        common.note("This folder is read-only, so without --checkpoint the study cannot resume.")
    with _tidy_on_termination():
        found = plan.summary(plan.run(scheduler or workers, checkpoint or scratch, shown=True))
    _tell(found.notes[len(plan.population.notes) :])
    for path in out:
        found.save(path)
        common.note(f"Wrote {path}.")
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    click.echo(found.render("json" if as_json else form, width), nl=False)
    if scratch:
        scratch.unlink(missing_ok=True)


def _check_outputs(paths: list[Path], source: spec.Spec) -> None:
    """Refuse now what would otherwise fail, or do harm, after all the work."""
    taken = {source.path.resolve()}
    for path in paths:
        if (target := path.resolve()) in taken:
            raise Error(f"{path} is named twice, so one file would replace the other.")
        taken.add(target)
        folder = next(parent for parent in target.parents if os.path.exists(parent))
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise Error(f"Cannot write {path}: {folder} is not a folder that you may write in.")


def _tell(notes: Iterable[str]) -> None:
    for note in notes:
        common.note(terminal_text(note))


@contextlib.contextmanager
def _tidy_on_termination() -> Iterator[None]:
    """Treat a batch system's SIGTERM as Ctrl-C, so that temporary files and workers go."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


COMMANDS = (simulate, study)
