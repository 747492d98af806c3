import importlib
import sys
from pathlib import Path

import pytest

from lmomforge.derive.emit.languages import LANGUAGES


@pytest.fixture(scope="session")
def harness():
    """The programs that call the generated code, which the benchmark of its accuracy also uses."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "path", [str(Path(__file__).parents[4] / "benchmarks"), *sys.path])
        return importlib.import_module("targets")


@pytest.fixture(scope="session", params=list(LANGUAGES))
def target(request):
    return request.param


@pytest.fixture(scope="module")
def build(harness, target, tool, tmp_path_factory):
    """Generate and compile the code of some families, and return a function that calls it."""
    program = tool(harness.PROGRAMS[target])

    def built(*names):
        folder = tmp_path_factory.mktemp(target)
        harness.generate(target, folder, names)
        return harness.built(target, program, folder, names)

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("R_ENABLE_JIT", "0")  # which costs more than it saves, over so few calls
        yield built


@pytest.fixture
def check(harness):
    """Hold the answers to the promised accuracy. A refusal fails."""

    def compare(ask, truths):
        assert truths
        for request, answer in zip(truths, ask(list(truths)), strict=True):
            errors = harness.errors(answer, truths[request])
            assert max(errors[:4]) <= 1e-12 and max(errors[4:]) <= 5e-11, (request, answer)

    return compare
