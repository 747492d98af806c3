"""The accuracy of the C, R and Fortran code: `python benchmarks/targets.py --count 200`.

The tests use the same programs, which read requests and call the public functions.
"""

import argparse
import math
import os
import random
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from lmomforge.core.quantities import lmoment_summary
from lmomforge.derive.declare.family import MAX_PARAMETERS, family_named, family_names
from lmomforge.derive.emit import package, targets
from lmomforge.derive.numeric.record import TRIMS
from lmomforge.verify.checks import points
from lmomforge.verify.checks.accuracy import is_clear
from lmomforge.verify.reference.values import Member

PROGRAMS = {"c": "gcc", "r": "Rscript", "fortran": "gfortran"}
FLAGS = {
    "c": ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"],
    "fortran": ["-std=f2008", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fcheck=bounds"],
}
_SLOW = {"gno": 2, "lognormal": 2, "pe3": 10, "tukey_gh": 4, "tukey_hh": 4}
"""References that need quadrature. These get so many times fewer members, and no wide ones."""

_C = """#include <stdio.h>
#include "lmomforge.h"
int main(void) {
    int family, s, t;
    double u, x, p[8], out[6] = {0};
    while (scanf("%%d %%d %%d %%lf %%lf", &family, &s, &t, &u, &x) == 5) {
        int status = -1;
        double q[4] = {0};
        for (int i = 0; i < 8; i++) if (scanf("%%lf", p + i) != 1) return 1;
%s
        printf("%%d", status);
        for (int i = 0; i < 4; i++) printf(" %%.17g", q[i]);
        for (int r = 0; r < 6; r++) printf(" %%.17g", out[r]);
        puts("");
    }
    return 0;
}
"""
_C_CASE = """        if (family == {number}) {{
            status = s || t ? lmf_{name}_tlmoments({shapes}s, t, out)
                            : lmf_{name}_lmoments({shapes}out);
{calls}        }}"""
_FORTRAN = """program main
use lmomforge
implicit none
integer :: family, trim(2), status, ended
double precision :: u, x, q(0:3), p(0:7), out(6)
do
  read (*, *, iostat=ended) family, trim, u, x, p
  if (ended /= 0) exit
  q = 0
%s
  print '(i2, 10es26.17e3)', status, q, out
end do
end program main
"""
_FORTRAN_CASE = """  if (family == {number}) then
    if (any(trim /= 0)) call lmf_{name}_lmoments( &
      {shapes}out, status, trim)
    if (all(trim == 0)) call lmf_{name}_lmoments( &
      {shapes}out, status)
{calls}  end if"""
_R = """options(warn = 2)
source("lmomforge.R")
families <- list(%s)
for (line in strsplit(readLines(file("stdin")), " ")) {
  row <- as.numeric(line)
  family <- families[[row[1] + 1]]
  shapes <- as.list(row[5 + seq_len(length(formals(family[[2]])) - 1)])
  result <- tryCatch(
    c(0, do.call(family[[1]], c(shapes, list(trim = row[2:3])))),
    lmf_error = function(error) c(error$status, rep(NaN, 6))
  )
  q <- numeric(4)
  for (i in seq_along(family[-1])) {
    q[i] <- do.call(family[[i + 1]], c(list(row[min(3 + i, 5)]), shapes))
  }
  cat(sprintf("%%.17g", c(result[1], q, result[-1])), "\\n")
}
closeAllConnections()
"""


class Request(NamedTuple):
    """The L-moments of a member at a trim, its quantile at u, and its pdf, cdf and sf at x."""

    family: str
    shapes: tuple[float, ...]
    trim: tuple[int, int] = (0, 0)
    u: float = 0.5
    x: float = math.nan


class Answer(NamedTuple):
    """What the code returned."""

    status: int
    quantile: float
    at_x: list[float]
    values: list[float]


Ask = Callable[[Sequence[Request]], list[Answer]]


def generate(target: str, folder: Path, names: Sequence[str]) -> None:
    """Write the code of these families, as `lmomforge generate` does."""
    codes = [targets.family_code(target, name) for name in names]
    package.write(targets.files(target, codes), folder, whole=False)


def built(target: str, program: str, folder: Path, names: Sequence[str], level: int = 0) -> Ask:
    """Compile a program around the code that has been generated in a folder."""
    families = map(family_named, names)
    public = {f.name: (len(f.parameters), targets.functions(f)) for f in families}
    return compiled(target, program, folder, public, level)


def compiled(
    target: str,
    program: str,
    folder: Path,
    public: dict[str, tuple[int, list[targets.Function]]],
    level: int = 0,
) -> Ask:
    """The same, given each family's number of shapes and its functions of one number."""
    numbers = {name: number for number, name in enumerate(public)}

    def cases(pattern: str, entry: str, call: str) -> str:
        found = []
        for name, (count, functions) in public.items():
            shapes = [entry.format(i) for i in range(count)]
            calls = "".join(
                call.format(i, f.name, ", ".join([f.variable, *shapes]))
                for i, f in enumerate(functions)
            )
            given = ", ".join([*shapes, ""])
            found.append(pattern.format(number=numbers[name], name=name, shapes=given, calls=calls))
        return "\n".join(found)

    def run(*command: str, given: str = "") -> str:
        done = subprocess.run(
            command, cwd=folder, input=given, text=True, capture_output=True, timeout=3600
        )
        if done.returncode or done.stderr:
            raise RuntimeError(done.stderr[:3000])
        return done.stdout

    command, options = [str(folder / "main")], [*FLAGS.get(target, []), f"-O{level}", "-o", "main"]
    if target == "c":
        (folder / "main.c").write_text(_C % cases(_C_CASE, "p[{}]", "q[{}] = {}({});\n"))
        run(program, *options, "lmomforge.c", "main.c", "-lm")
    elif target == "fortran":
        call = "q({}) = {}( &\n{})\n"
        (folder / "main.f90").write_text(_FORTRAN % cases(_FORTRAN_CASE, "p({})", call))
        run(program, *options, "lmomforge.f90", "main.f90")
    else:
        listed = (
            f"list(lmf_{name}_lmoments, {', '.join(f.name for f in functions)})"
            for name, (_, functions) in public.items()
        )
        (folder / "main.R").write_text(_R % ",\n".join(listed))
        command = [program, "--vanilla", "main.R"]

    def row(request: Request) -> str:
        padding = [0] * (MAX_PARAMETERS - len(request.shapes))
        reals = [request.u, request.x, *request.shapes, *padding]
        # R does not always read a decimal as the nearest double.
        written = map(float.hex if target == "r" else repr, map(float, reals))
        return " ".join(map(str, [numbers[str(request.family)], *request.trim, *written])) + "\n"

    def ask(requests: Sequence[Request]) -> list[Answer]:
        lines = run(*command, given="".join(map(row, requests))).splitlines()
        rows = (list(map(float, line.split())) for line in lines)
        return [Answer(int(row[0]), row[1], row[2:5], row[5:]) for row in rows]

    return ask


def references(
    name: str, members: Sequence[points.Point], trims: Sequence[tuple[int, int]] = TRIMS
) -> dict[Request, list[Any]]:
    """Values to 20 digits, wherever the promise of accuracy holds."""
    family, found = family_named(name), {}
    for point in members:
        for trim in trims:
            if is_clear(family, point, trim, 1):
                truths = list(
                    Member(family.source, point, trim, 20).values(lmoment_summary(6)).values()
                )
                # A ratio that is 0 by a symmetry of this member alone has no known digit.
                if None in truths:
                    continue
                if abs(truths[1]) > 1e-300 and max(map(abs, truths[:2])) < 1e300:
                    shapes = tuple(float(point[p.name]) for p in family.parameters)
                    found[Request(family.name, shapes, trim)] = truths
    return found


def errors(answer: Answer, truths: list[Any]) -> list[float]:
    """Of each value, measured as in the promise. A refusal has infinite errors."""
    if answer.status or not all(map(math.isfinite, answer.values)):
        return [math.inf] * 6
    floors = [abs(truths[1])] * 2 + [1] * 4
    triples = zip(answer.values, truths, floors, strict=True)
    return [float(abs(truth - value) / max(abs(truth), floor)) for value, truth, floor in triples]


def far_and_wide(name: str, count: int) -> list[points.Point]:
    """Seeded members with shapes of any size that a double holds."""
    family, rng, found = family_named(name), random.Random(0), []
    for _ in range(count):
        reach = rng.choice((2, 6, 12, 50, 300))
        sizes = [10 ** rng.uniform(-reach, reach) for _ in family.parameters]
        pairs = zip(family.parameters, sizes, strict=True)
        found.append({p.name: Fraction(p.inside(s, rng.choice((-s, s)))) for p, s in pairs})
    return [point for point in found if not family.complaint(point)]


def main() -> None:
    """Print the worst errors of each target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200, help="members of each family")
    parser.add_argument("--wide", action="store_true", help="go far beyond the promised ranges")
    parser.add_argument("--densities", action="store_true", help="only the families with one")
    parser.add_argument("--target", choices=PROGRAMS, action="append", help="all if not given")
    parser.add_argument("families", nargs="*", default=family_names())
    given = parser.parse_args()
    if given.densities:
        given.families = [name for name in given.families if family_named(name).density]
    truths: dict[Request, list[Any]] = {}
    for name in given.families:
        if not given.wide:
            count = given.count // _SLOW.get(name, 1)
            truths |= references(name, points.sweep(family_named(name), count, seed=0))
        # The references of the others can take minutes out there.
        elif name not in (*_SLOW, "kappa4") and not family_named(name).density:
            truths |= references(name, far_and_wide(name, given.count))
    print(f"{len(truths)} requests\n")
    print(
        "| target | lambda1, lambda2 | tau3, tau4 | tau5, tau6 | refused |\n|---|---|---|---|---|"
    )
    for target in given.target or PROGRAMS:
        usual = PROGRAMS[target]
        program = os.environ.get(f"LMOMFORGE_{usual.upper()}", usual)
        with tempfile.TemporaryDirectory() as folder:
            generate(target, Path(folder), given.families)
            answers = built(target, program, Path(folder), given.families, level=2)(list(truths))
        pairs = list(zip(truths, answers, strict=True))
        table = [(errors(a, truths[r]), r.family) for r, a in pairs if not a.status]
        worst = (max((max(row[i : i + 2]), name) for row, name in table) for i in (0, 2, 4))
        cells = " | ".join(f"{error:.1e} (`{name}`)" for error, name in worst)
        print(f"| {target} | {cells} | {len(pairs) - len(table)} |", flush=True)


if __name__ == "__main__":
    main()
