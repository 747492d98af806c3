"""Measure the audit on one-token mutants of the papers' true equations."""

import dataclasses
import random
import re
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import click
import flint
from flint import acb

from lmomforge.derive.syntax.functions import OPERATORS, function_named
from lmomforge.errors import Error
from lmomforge.verify.audit.evaluate.scope import Scope
from lmomforge.verify.audit.evaluate.truths import ClosedForms
from lmomforge.verify.audit.judging import judge
from lmomforge.verify.audit.read import claims
from lmomforge.verify.audit.read.kinds import FormulaClaim
from lmomforge.verify.audit.read.statement import Statement, read
from lmomforge.verify.audit.search.cases import cases

_TOKEN = re.compile(r"[0-9]+\.?[0-9]*|[A-Za-z]\w*|\*\*|[-+*/^]")
_OPERATORS = {"+": "-", "-": "+", "*": "/", "/": "*", "^": "*", "**": "*"}
_FUNCTIONS = ("exp", "log", "sqrt", "gamma", "factorial", "erf", "atan", "asin")
_EXPECTED = {"changed": ["refuted"], "same": ["proved", "agrees"], "no value": ["undecided"]}


def mutants(
    claim: FormulaClaim, count: int, rng: random.Random
) -> list[tuple[str, str, FormulaClaim]]:
    """Each has one token of the formula's text exchanged for another of its kind."""
    tokens = list(_TOKEN.finditer(claim.right))
    calls = {token for token in tokens if claim.right[token.end() :].lstrip()[:1] in ("(", "[")}
    names = {token[0] for token in tokens if token[0][0].isalpha() and token not in calls}
    names |= {parameter.name for parameter in read(claim).reals if "." not in parameter.name}
    found = []
    for token in rng.sample(tokens, len(tokens)):
        old = token[0]
        if old in _OPERATORS:
            kind, others = "sign" if old in "+-" else "operator", [_OPERATORS[old]]
        elif old[0].isdigit():
            whole = int(float(old))
            kind, others = (
                "number",
                [str(n) for n in (whole + 1, whole - 1, 2 * whole, whole + 7) if n > 0],
            )
        elif token in calls and function_named(old) not in OPERATORS:
            kind, others = "function", [*_FUNCTIONS] if function_named(old) in _FUNCTIONS else []
        else:
            kind, others = "symbol", sorted(names) if token not in calls else []
        if others := [other for other in others if other.lower() != old.lower()]:
            text = claim.right[: token.start()] + rng.choice(others) + claim.right[token.end() :]
            found.append((kind, text, dataclasses.replace(claim, right=text, doubt="")))
    return found[:count]


def effect(original: Statement, mutant: FormulaClaim) -> str:
    """Compare the two formulas with each other, in cases drawn with a seed of their own."""
    try:
        changed = read(mutant).right
    except Error:
        return "no value"
    found, has_gaps = "no value", False
    for case, ordinary in cases(original, seed=12345):
        with flint.ctx.workprec(512):
            try:
                scope = Scope(original, case, ClosedForms())
                scope(original.left)
                before = acb(scope(original.right))
            except (ArithmeticError, Error):
                continue
            try:
                if not before.overlaps(after := acb(scope(changed))):
                    return "changed"
                found = "same" if after.rel_one_accuracy_bits() > 30 else found
            except (ArithmeticError, Error):
                has_gaps |= ordinary
    return "no value" if has_gaps else found


def trial(job: tuple[FormulaClaim, int, int]) -> list[tuple[str, str, str, str, bool]]:
    """The kind, description, effect, verdict and repair of each mutant of one claim."""
    claim, count, seed = job
    if judge(claim).verdict not in ("proved", "agrees"):
        return []
    rows = []
    for kind, text, mutant in mutants(
        claim, count, random.Random(f"{seed} {claim.source} {claim.label}")
    ):
        finding = judge(mutant)
        repaired = bool(finding.repair and finding.repair.is_edit)
        name = f"{claim.source}, {claim.label}: {text}"
        rows.append((kind, name, effect(read(claim), mutant), finding.verdict, repaired))
    return rows


@click.command()
@click.argument("names", nargs=-1)
@click.option("--count", default=4, show_default=True, help="Mutants of each equation.")
@click.option("--seed", default=0, show_default=True)
def main(names: tuple[str, ...], count: int, seed: int) -> None:
    """Mutate the equations of the papers or files named, or of all the papers."""
    every = (claim for name in names or claims.paper_names() for claim in claims.load(name).claims)
    equations = [
        c for c in every if isinstance(c, FormulaClaim) and c.is_equality and not c.is_latex
    ]
    with ProcessPoolExecutor() as pool:
        trials = [rows for rows in pool.map(trial, [(c, count, seed) for c in equations]) if rows]
    tally: Counter[tuple[str, str]] = Counter()
    for kind, name, what, verdict, repaired in (row for rows in trials for row in rows):
        refuted = verdict == "refuted"
        for group in (kind, "all"):
            tally[group, what] += 1
            tally[group, "refuted"] += what == "changed" and refuted
            tally[group, "repaired"] += what == "changed" and repaired
        if verdict not in _EXPECTED[what] or (refuted and not repaired):
            click.echo(f"{what}, {verdict}, {'' if repaired else 'not '}repaired: {name}", err=True)
    print(f"{len(trials)} true equations.\n")
    print("| token | value changed | refuted | repaired by an edit | value the same | no value |")
    print("|---" * 6 + "|")
    for group in ("sign", "operator", "number", "symbol", "function", "all"):
        cells = (
            tally[group, column]
            for column in ("changed", "refuted", "repaired", "same", "no value")
        )
        print(f"| {group} | {' | '.join(map(str, cells))} |")


if __name__ == "__main__":
    main()
