"""What has been public stays so. Run this file as a program to add what is new to surface.txt."""

import dataclasses
import inspect
import json
import re
from pathlib import Path

import click
from click.testing import CliRunner

import lmomforge as lf
from lmomforge import catalogue, plots
from lmomforge.cli import main

HERE = Path(__file__).parent
RECORD = HERE / "surface.txt"
REPORTS = [
    "families",
    "derive gpd --order 3",
    "verify uniform --digits 17",
    "reference gpd k=1 --order 3 --certified",
    "constants --digits 5",
    "audit claims.toml",
    "check answers.csv",
    "sample data.csv --column x",
    "sample data.csv --column x --by site",
    "solve gpd tau3=0.2",
    "fit data.csv gpd --column x --return-period 10 --bootstrap 100",
    "study spec.toml --replications 10",
]


def of_function(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"{name} needs only: {', '.join(p.name for p in named if p.default is p.empty)}"
    for place, p in enumerate(parameters):
        where = f"at {place}" if p.kind <= p.POSITIONAL_OR_KEYWORD else p.kind.description
        yield f"{name} takes {p.name}{'' if p.default is p.empty else f'={p.default!r}'}, {where}"


def of_class(name, kind):
    public = [b for b in kind.__mro__[1:] if b.__name__ in lf.__all__ or b.__module__ == "builtins"]
    yield f"{name} derives from {public[0].__name__}"
    bases = kind.__mro__[: kind.__mro__.index(public[0])]
    members = {key: value for base in reversed(bases) for key, value in vars(base).items()}
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for attribute in {*members, *fields}:
        if not attribute.startswith("_"):
            yield f"{name} has {attribute}"
            if inspect.isfunction(method := members.get(attribute)):
                yield from of_function(f"{name}.{attribute}", method)


def of_python():
    pictures = ("density", "qq", "return_levels", "diagram", "growth_curve")
    drawn = {f"plots.{name}": getattr(plots, name) for name in pictures}
    for name, thing in ({name: getattr(lf, name) for name in lf.__all__} | drawn).items():
        yield from (of_class if inspect.isclass(thing) else of_function)(name, thing)
    d = lf.distribution("gpd", k=1)
    fit = lf.fit(d.rvs(50, rng=1), "gpd")
    results = [d, d.lmoments(), d.moments(), fit, fit.goodness(), fit.bootstrap(100, rng=1)]
    results += [
        lf.region("gpd"),
        lf.joint([d, d], pearson=0.5),
        lf.study(d, sizes=9, replications=10),
    ]
    for result in (*results, lf.check(HERE / "format1" / "answers.csv")):
        own = {*getattr(result, "__dict__", ()), *vars(type(result))}
        yield from (f"{type(result).__name__} has {n}" for n in own if not n.startswith("_"))
    for name in catalogue.family_names():
        yield f"family {name}: {', '.join(p.name for p in catalogue.formulas(name).parameters)}"


def of_commands():
    context = click.Context(main)
    for name in main.list_commands(context):
        for p in main.get_command(context, name).params:
            plain = isinstance(p.default, str | int | float) and p.default is not False
            terms = " (needed)" * p.required + f" = {p.default}" * plain
            for word in (*p.opts, *p.secondary_opts):
                yield f"lmomforge {name} {word}{terms}"
                for choice in getattr(p.type, "choices", ()):
                    yield f"lmomforge {name} {word} may be {choice}"


def keys(data, path):
    for item in data if isinstance(data, list) else ():
        yield from keys(item, f"{path}[]")
    for key, value in data.items() if isinstance(data, dict) else ():
        yield f"{path}.{key}"
        yield from keys(value, f"{path}.{key}")


def of_reports():
    for line in REPORTS:
        words = [
            str(HERE / "format1" / w) if w.endswith((".toml", ".csv")) else w for w in line.split()
        ]
        printed = CliRunner().invoke(main, [*words, "--json"], catch_exceptions=False).stdout
        yield from keys(json.loads(printed), f"json of {words[0]}: ")


def surface():
    return {fact.strip() for part in (of_python, of_commands, of_reports) for fact in part()}


def has_gained_a_default(fact, found):
    """Whether a promise is kept by a function that now needs fewer arguments."""
    name, sign, needed = fact.partition(" needs only: ")
    if sign:
        now = [f.partition(":")[2] for f in found if f.startswith(f"{name} needs only:")]
        return any(set(re.findall(r"\w+", names)) <= set(needed.split(", ")) for names in now)
    return any(re.sub(r"( takes \w+)=.*, ", r"\1, ", other) == fact for other in found)


def test_the_public_surface(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    promised, found = set(RECORD.read_text().splitlines()), surface()
    broken = [fact for fact in promised - found if not has_gained_a_default(fact, found)]
    assert sorted(broken) == [], "These are released, and must keep working."
    assert sorted(found - promised) == [], "If these are meant to be public, run this file."


if __name__ == "__main__":
    lines = sorted(surface() | set(RECORD.read_text().splitlines()))
    RECORD.write_text("".join(f"{line}\n" for line in lines))
