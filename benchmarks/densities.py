"""Time reference values that have no closed form: the table in docs/formulas.md."""

import argparse
import time

import lmomforge as lf

MEMBERS = (
    ("gamma", "a", "0.01"),
    ("student_t", "nu", "1.1"),
    ("pe3", "skew", "0.7"),
)


def main() -> None:
    """Processor times for the first four L-moments, once the family's formulas are derived."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("digits", type=int, nargs="*", default=[50, 1000])
    wanted = parser.parse_args().digits
    for family, shape, value in MEMBERS:
        lf.reference(family, order=4, digits=25, **{shape: "3.3"})
        seconds = []
        for digits in wanted:
            started = time.process_time()
            found = lf.reference(family, order=4, digits=digits, **{shape: value})
            seconds.append(f"{time.process_time() - started:.2g} s")
            assert len(found["tau4"]) > digits
        print(f"| `{family} {shape}={value}` | {' | '.join(seconds)} |", flush=True)


if __name__ == "__main__":
    main()
