import math
import re
from fractions import Fraction
from pathlib import Path

import pytest

GUIDE = Path(__file__).parents[3] / "docs" / "implementers.md"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def from_guide():
    """Save the guide's listing whose first line names a file, with one optional change."""

    def save(name, old="", new=""):
        (text,) = re.findall(rf"```\w+\n((?:#|//) {name}\n.*?)```", GUIDE.read_text(), re.DOTALL)
        assert old in text
        Path(name).write_text(text.replace(old, new))

    return save


@pytest.fixture
def gpd():
    """Hosking's (1986) untrimmed L-moments, in the arithmetic of k, without a test of existence."""

    def lmoments(k, order=4):
        ratios = [
            math.prod((j - k) / (j + 2 + k) for j in range(1, r - 1)) for r in range(3, order + 1)
        ]
        return [1 / (1 + k), 1 / ((1 + k) * (2 + k)), *ratios]

    assert lmoments(Fraction(0))[2:] == [Fraction(1, 3), Fraction(1, 6)]
    return lmoments
