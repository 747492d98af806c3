import importlib
from pathlib import Path

import pytest


@pytest.fixture
def scoreboard(monkeypatch, tool):
    monkeypatch.setenv("LMOMFORGE_RSCRIPT", tool("Rscript", "lmom", "lmomco"))
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    return importlib.import_module("scoreboard")


def test_peers_are_asked_in_their_own_conventions(scoreboard):
    libraries = ("lmomforge", "SciPy", "lmom", "lmomco")
    scores = scoreboard.scores("gpd", 0, libraries)
    ordinary = [score for score in scores if score.kind == "ordinary"]
    assert {score.library for score in ordinary} == set(libraries)
    assert min(score.digits for score in ordinary) > 6

    moments = scoreboard.scores("gpd", 0, libraries, conventional=True)
    assert min(s.digits for s in moments if (s.library, s.kind) == ("SciPy", "ordinary")) > 12

    page = scoreboard.page(scores, moments, dict.fromkeys(scoreboard.LIBRARIES, "1"), 0)
    assert "| lmomforge | 12 | 12 (100%) |" in page
    assert "| `gpd` | 6 | " in page


def test_a_family_that_no_peer_has_is_left_out(scoreboard):
    assert scoreboard.scores("kappa", 0, ("lmomforge", "SciPy", "lmom")) == []


def test_a_wakeby_is_given_to_peers_in_the_order_that_they_take(scoreboard):
    scores = scoreboard.scores("wakeby", 0, ("lmomforge", "lmom"))
    assert min(score.digits or 0 for score in scores if score.kind == "ordinary") > 6
