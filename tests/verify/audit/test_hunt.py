"""A seeded share of benchmarks/hunt.py, and the hunt's checks on itself."""

import dataclasses
import importlib
import random
from fractions import Fraction
from pathlib import Path

import pytest


@pytest.fixture
def part(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    return lambda name: importlib.import_module(f"hunting.{name}")


def test_a_share_of_the_hunt_meets_its_targets(part, tmp_path):
    trial, count = part("trial"), 30
    results = trial.Results()
    offences = "\n".join(trial.hunt(results, tmp_path, 0, count, 2, part("pairs").KINDS))
    tally = results.tally
    assert not results.refused, offences
    assert tally["true", "all", "refuted"] == 0, offences
    assert tally["true", "all", "proved"] + tally["true", "all", "agrees"] >= 0.9 * count, offences
    assert tally["false", "all", "refuted"] == count, offences
    for route in ("reference", "doubles"):
        assert tally["values", route, "right"] > 0 == tally["values", route, "wrong"], offences


def test_made_families_have_the_moments_written_for_them(part):
    rng, check = random.Random(1), part("values").check_construction
    made = part("families").made(12, rng)
    for family in made:
        check(family, rng)
    with pytest.raises(AssertionError, match="beta0 is not"):
        check(dataclasses.replace(made[0], pwms=f"({made[0].pwms})*(1 + 1/10^6)"), rng)


def test_a_witness_is_where_the_twin_fails_and_the_claim_holds(part):
    claim, is_witness = part("claims").Claim, part("pairs").is_witness
    true, twin = claim("sqrt(v^2)", "abs(v)"), claim("sqrt(v^2)", "v")
    assert is_witness(true, twin, {"v": Fraction(-2)})
    assert not is_witness(true, twin, {"v": Fraction(2)})
    with pytest.raises(AssertionError, match="This is false"):
        is_witness(twin, true, {"v": Fraction(-2)})
