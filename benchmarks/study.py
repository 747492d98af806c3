"""Time whole studies on one core, beside drawing and argsorting the same number of normals."""

import resource
import sys
import time

import numpy as np

import lmomforge as lf

SPECS = ("burr-lmoments", "dagum-moments", "kappa-strong-lmoments")
BOTH_KINDS = ("tau3", "tau4", "lcorrelation", "skew", "kurtosis", "pearson")


def baseline(sizes: list[int], width: int, replications: int) -> float:
    """Processor seconds, in batches that stay in the cache."""
    generator, start = np.random.default_rng(0), time.process_time()
    for n in sizes:
        step = max(1, 2**16 // (n * width))
        for done in range(0, replications, step):
            np.argsort(generator.standard_normal((min(step, replications - done), width, n)))
    return time.process_time() - start


def main() -> None:
    """Print the ratios of processor times, and the peak of memory."""
    for name, statistics in (*((name, None) for name in SPECS), (SPECS[0], BOTH_KINDS)):
        start = time.process_time()
        settings = lf.study(name, statistics, executor=1, progress=False).settings
        seconds = time.process_time() - start
        plain = baseline(settings["sizes"], len(settings["margins"]), settings["replications"])
        what = f"{name}, with both kinds of estimator" if statistics else name
        print(f"{what}: {seconds:.1f} s, {seconds / plain:.1f} times the baseline")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"peak memory: {peak / (1e6 if sys.platform == 'darwin' else 1e6 / 1024):.0f} MB")


if __name__ == "__main__":
    main()
