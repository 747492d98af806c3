"""How long a user waits for a new family: from starting Python, with an empty cache, to its code.

The families are the tests' quantile functions and cdfs from the literature, and SciPy's densities.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
FILES = {
    "from the literature": ROOT / "tests/derive/families/literature.toml",
    "SciPy's densities": ROOT / "benchmarks/scipy_families.toml",
}
KEYS = ("quantile", "cdf", "sf", "pdf", "support", "normalize", "parameters", "may_fold")
SCRIPT = "import json, sys, lmomforge; lmomforge.family(**json.load(sys.stdin))"


def seconds(keys):
    """On the wall. A family that is refused has none."""
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT],
            input=json.dumps(keys).encode(),
            env=os.environ | {"LMOMFORGE_CACHE": cache},
            capture_output=True,
        )
        return None if done.returncode else time.perf_counter() - start


def main():
    print("| families | timed | refused | median | over 5 s | slowest |\n" + "|---" * 6 + "|")
    for title, path in FILES.items():
        tables = tomllib.loads(path.read_text(encoding="utf-8"))
        found = {
            name: seconds({key: table[key] for key in KEYS if key in table})
            for name, table in tables.items()
            if table.keys() & KEYS
        }
        times = {name: taken for name, taken in found.items() if taken}
        slowest = sorted(times, key=times.get, reverse=True)[:3]
        cells = [
            title,
            len(times),
            len(found) - len(times),
            f"{statistics.median(times.values()):.1f} s",
            sum(taken > 5 for taken in times.values()),
            ", ".join(f"`{name}` {times[name]:.0f} s" for name in slowest),
        ]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
