"""The benchmark on SciPy's densities: its table, its second route, and that it can fail."""

import importlib
from pathlib import Path

import pytest
from scipy import stats


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    return importlib.import_module("scipy_families")


def test_the_second_route_on_known_values(benchmark):
    assert benchmark.by_scipy(stats.expon(), 0) == pytest.approx([1, 1 / 2, 1 / 6, 1 / 12], 1e-10)
    assert [benchmark.least_trim(d) for d in (stats.norm(), stats.cauchy(), stats.levy())] == [
        0,
        1,
        2,
    ]


def test_a_density_is_confirmed_and_another_one_is_not(benchmark, monkeypatch):
    assert benchmark.tried("halfcauchy")[:2] == ("confirmed", "At trim 1.")
    monkeypatch.setitem(benchmark.TABLES, "halfnorm", benchmark.TABLES["expon"])
    assert benchmark.tried("halfnorm").verdict == "differs"
