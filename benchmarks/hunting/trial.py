"""Putting the hunt's families and claims to lmomforge, as files."""

import dataclasses
import random
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from hunting import families, pairs, values
from hunting.families import Family
from hunting.pairs import Pair
from lmomforge.errors import Error
from lmomforge.verify.audit import judging
from lmomforge.verify.audit.read import claims
from lmomforge.verify.reference.values import admitted

SETTLED = ("proved", "agrees")


@dataclasses.dataclass
class Results:
    tally: Counter[tuple[str, ...]] = dataclasses.field(default_factory=Counter)
    """By "true" or "false", the kind of claim or twin or "all", and the verdict; or by "values",
    the route and the outcome."""
    refused: list[str] = dataclasses.field(default_factory=list)
    """The names of the families that were refused."""


def hunt(
    results: Results, folder: Path, seed: int, count: int, made: int, kinds: dict[str, int]
) -> Iterator[str]:
    """Count the verdicts into `results`, and yield each offence as text for a file.

    A pair follows from the seed, its kind and its place in that kind, whatever else is drawn.
    """
    own = families.made(made, random.Random(f"{seed} families"))
    groups: dict[Family | None, dict[str, Pair]] = {family: {} for family in (None, *own)}
    for kind, number in _shares(count, kinds):
        pair = pairs.draw(kind, own, random.Random(f"{seed} {kind} {number}"))
        groups.setdefault(pair.true.family, {})[f"{kind} {number}"] = pair
    for family, group in groups.items():
        if not group:
            continue
        if family and (refusal := _admit(family, folder)):
            results.refused.append(family.name)
            yield f"# Refused: {refusal}\n{_commented(family)}"
            verdicts = [("undecided", "")] * (2 * len(group))
        else:
            verdicts = _audit(group, folder / f"on_{family.name if family else 'nothing'}.toml")
            if family:
                yield from _values(results, family, folder, random.Random(f"{seed} {family.name}"))
        for place, (label, pair) in enumerate(group.items()):
            yield from _count(results, label, pair, *verdicts[2 * place : 2 * place + 2])


def _shares(count: int, kinds: dict[str, int]) -> list[tuple[str, int]]:
    """Each kind comes up in proportion to its weight."""
    turns = [(kind, number) for kind in kinds for number in range(1, count + 1)]
    return sorted(turns, key=lambda turn: (turn[1] - 0.5) / kinds[turn[0]])[:count]


def _path(family: Family, folder: Path) -> str:
    return family.name if family.is_shipped else str(folder / family.spelling)


def _admit(family: Family, folder: Path) -> str:
    """Why the family is refused, if it is."""
    values.check_construction(family, random.Random(family.name))
    if not family.is_shipped:
        (folder / family.spelling).write_text(family.file)
    try:
        admitted(_path(family, folder))
    except Error as error:
        return str(error)
    return ""


def _audit(group: dict[str, Pair], path: Path) -> list[tuple[str, str]]:
    entries = ['[source]\nid = "hunt"\n']
    for label, pair in group.items():
        entries += [pair.true.entry(f"{label}, true"), pair.false.entry(f"{label}, false")]
    path.write_text("\n".join(entries))
    findings = judging.judge_all(claims.load(str(path)).claims, remedies=False)
    return [(finding.verdict, " ".join(finding.reason.split())) for finding in findings]


def _values(results: Results, family: Family, folder: Path, rng: random.Random) -> Iterator[str]:
    for route, outcome, story in values.trials(family, _path(family, folder), rng):
        results.tally["values", route, outcome] += 1
        if outcome != "right":
            yield f"# {route} of {family.spelling}, {outcome}: {story}\n{_commented(family)}"


def _count(
    results: Results, label: str, pair: Pair, true: tuple[str, str], false: tuple[str, str]
) -> Iterator[str]:
    for group in (pair.kind, "all"):
        results.tally["true", group, true[0]] += 1
    for group in (pair.kind, pair.twin, "all"):
        results.tally["false", group, false[0]] += 1
    family = _commented(pair.true.family)
    if true[0] not in SETTLED and true[1]:
        yield f"# True, but {true[0]}: {true[1]}\n{family}{pair.true.entry(label)}"
    if false[0] != "refuted" and false[1]:
        witness = ", ".join(f"{name} = {value}" for name, value in pair.witness.items())
        yield (
            f"# False ({pair.twin}), but {false[0]}: {false[1]}\n# It fails at {witness or 'once'}."
            f"\n{family}{pair.false.entry(label)}"
        )


def _commented(family: Family | None) -> str:
    if not family or family.is_shipped:
        return ""
    return "".join(f"#   {line}\n" for line in family.file.splitlines())
