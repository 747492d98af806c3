"""The code of users' families: derived in another process, within a time limit, and then kept."""

import contextlib
import functools
import hashlib
import importlib
import json
import os
import subprocess
import sys
from pathlib import Path

import platformdirs

from lmomforge.core.files import write_text
from lmomforge.core.sources import Source
from lmomforge.core.time_limit import STOPPED, seconds_to_derive, too_slow
from lmomforge.errors import Error, UndecidedError


def path_of(source: Source) -> Path:
    """Where a family's code is kept. A change to its file, or to lmomforge, changes the place."""
    folder = os.environ.get("LMOMFORGE_CACHE") or platformdirs.user_cache_dir("lmomforge")
    return Path(folder) / f"{source}-{_digest(_fingerprint() + source.text)[:32]}.py"


def code_of(source: Source) -> str:
    """The generated module. A cache that is damaged, shared or read-only only costs time."""
    path = path_of(source)
    with contextlib.suppress(OSError, UnicodeError):
        code, _, seal = path.read_bytes().decode().rpartition("# sha256 ")
        if _is_private(path.parent) and _is_private(path) and seal == _seal(path, code):
            return code
    code = _derived(source)
    with contextlib.suppress(OSError, Error):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if _is_private(path.parent):
            write_text(path, f"{code}# sha256 {_seal(path, code)}")
            path.chmod(0o600)
    return code


def _derived(source: Source) -> str:
    done = subprocess.run(
        [sys.executable, "-P", "-m", "lmomforge.verify.checks.admission", str(seconds_to_derive())],
        input=json.dumps([source.name, source.text]),
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        capture_output=True,
        text=True,
    )
    if done.returncode in STOPPED and "Traceback" not in done.stderr:
        raise too_slow(source.name)
    try:
        answer: dict[str, str] = json.loads(done.stdout)
    except json.JSONDecodeError:
        raise UndecidedError(f"The derivation of {source} stopped: {done.stderr[-200:]}") from None
    if "error" in answer:
        raise Error(answer["error"])
    return answer["code"]


def _is_private(path: Path) -> bool:
    """Whether nobody else can have written it: what is read from there is run."""
    status = path.stat()
    return not hasattr(os, "getuid") or (
        status.st_uid == os.getuid() and not status.st_mode & 0o022
    )


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _seal(path: Path, code: str) -> str:
    return _digest(path.name + code) + "\n"


@functools.cache
def _fingerprint() -> str:
    folders = (importlib.import_module(f"lmomforge.{p}").__path__[0] for p in ("derive", "verify"))
    sources = (path for folder in folders for path in sorted(Path(folder).rglob("*.py*")))
    return _digest("".join(p.read_text(encoding="utf-8") for p in sources if p.suffix != ".pyc"))
