"""What the fuzzers share. Arguments go to libFuzzer, as in -max_total_time=120."""

import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import atheris


def fuzz(
    trial: Callable[[bytes, Path], None], seeds: Iterable[bytes], words: str, longest: int
) -> None:
    """Mutate the seeds, with `words` as a dictionary. A trial gets its input as a file too."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (corpus := folder / "corpus").mkdir()
        for number, seed in enumerate(seeds):
            (corpus / str(number)).write_bytes(seed)
        spelled = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in words.split())
        (folder / "words").write_text("".join(f'"{word}"\n' for word in spelled))

        def one(data: bytes) -> None:
            (folder / "input").write_bytes(data)
            trial(data, folder / "input")

        replaying = any(not word.startswith("-") for word in sys.argv[1:])
        options = [
            f"-dict={folder / 'words'}",
            "-timeout=10",
            f"-max_len={longest}",
            "-len_control=0",
        ]
        inputs = sys.argv[1:] if replaying else [*sys.argv[1:], str(corpus)]
        atheris.Setup([sys.argv[0], *options, *inputs], one)
        atheris.Fuzz()
