"""From the names that a user gives to the sources that are audited."""

from collections.abc import Callable, Sequence
from pathlib import Path

from lmomforge.core.files import same_file
from lmomforge.errors import Error
from lmomforge.verify.audit.manuscript import draft, reading
from lmomforge.verify.audit.manuscript.markup.files import SUFFIXES
from lmomforge.verify.audit.read import claims
from lmomforge.verify.audit.read.source import Source


def load(
    names: Sequence[str],
    draft_path: Path | None = None,
    reports: Sequence[Path] = (),
    note: Callable[[str], object] = lambda _: None,
    progress: Callable[[int, int], object] = lambda *_: None,
) -> list[Source]:
    """The manuscripts, which are read together, and then each claims file or paper.

    With no name it is every paper that ships. `reports` are files that are about to be written.
    """
    names = list(dict.fromkeys(names)) or claims.paper_names()
    paths = [Path(name) for name in names if _is_manuscript(name)]
    others = [name for name in names if not _is_manuscript(name)]
    if draft_path:
        draft.check(draft_path, paths, [*others, *reports])
    sources = [claims.load(name) for name in others]
    if not paths:
        return sources
    read = reading.read(paths, draft_path.stem if draft_path else "", progress)
    for report in reports:
        if any(same_file(report, path) for path in read.paths):
            raise Error(f"The report would replace {report}, which is being audited.")
    source = read.source()
    for path in draft.write(read, draft_path) if draft_path else ():
        note(f"Wrote {path}.")
    return [source, *sources]


def _is_manuscript(name: str) -> bool:
    is_folder = Path(name).is_dir() and name not in claims.paper_names()
    return is_folder or Path(name).suffix.lower() in {suffix.lower() for suffix in SUFFIXES}
