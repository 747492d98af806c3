"""Writing what was read as a claims file, with its families beside it."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import tomli_w

from lmomforge.core.files import same_file, write_text
from lmomforge.errors import Error
from lmomforge.verify.audit.manuscript.reading import Draft

_STAMP = "# Drafted by lmomforge audit. Edit it freely: it is then never replaced. "


def check(path: Path, manuscripts: Sequence[Path], others: Sequence[Path | str]) -> None:
    """Refuse a draft of nothing, or a name that will not do. `others` are the run's other files."""
    if not manuscripts:
        raise Error("--draft needs a manuscript to read, such as paper.tex.")
    if any(Path(other).resolve() == path.resolve() for other in others):
        raise Error(f"The draft would replace {path}, which this command has another use for.")
    if path.suffix.lower() != ".toml":
        raise Error(f"--draft needs a name that ends in .toml, not {path}.")


def write(draft: Draft, path: Path) -> list[Path]:
    """Write every file, or none if one of them would take the place of someone's work."""
    texts = {path.with_name(name): text for name, text in draft.families.items()}
    texts[path] = _claims_file(draft)
    for target in texts:
        if any(same_file(target, source) for source in draft.paths):
            raise Error(f"The draft would replace {target}, which is being audited.")
        if target.exists() and not _is_untouched(target):
            raise Error(
                f"The draft would replace {target}, which has been edited or is no draft. Move"
                " it, or choose another name."
            )
    for target, text in texts.items():
        write_text(target, f"{_stamp(text)}\n{text}")
    return list(texts)


def _stamp(text: str) -> str:
    return _STAMP + hashlib.sha256(text.encode()).hexdigest()[:12]


def _is_untouched(path: Path) -> bool:
    try:
        first, _, rest = path.read_text(encoding="utf-8").partition("\n")
    except (OSError, ValueError):
        return False
    return first == _stamp(rest)


def _claims_file(draft: Draft) -> str:
    """Each table under a head of its own, with its small tables in line."""
    parts = []
    for section, content in draft.tables.items():
        head = f"[[{section}]]" if isinstance(content, list) else f"[{section}]"
        for table in content if isinstance(content, list) else [content]:
            parts.append("\n".join([head, *(f"{k} = {_inline(v)}" for k, v in table.items())]))
    return "\n" + "\n\n".join(parts) + "\n"


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(part)}" for key, part in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")
