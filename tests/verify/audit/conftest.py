import functools
import json

import pytest

from lmomforge.verify.audit import judging
from lmomforge.verify.audit.read import claims


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml(v)}" for k, v in value.items()) + "}"
    return json.dumps(value)


@pytest.fixture
def claims_file(tmp_path):
    """Write a file with these claims, each a dict."""

    def write(*entries, source=None):
        lines = [f"source = {toml(source or {'id': 'test'})}"]
        for number, entry in enumerate(entries, 1):
            pairs = ({"label": str(number)} | entry).items()
            lines += ["[[claim]]", *(f"{key.rstrip('_')} = {toml(value)}" for key, value in pairs)]
        path = tmp_path / "claims.toml"
        path.write_text("\n".join(lines))
        return path

    return write


@pytest.fixture
def judge(claims_file):
    """The finding on one claim."""

    def one(family="", time_limit=30, remedies=True, **entry):
        (claim,) = claims.load(str(claims_file({"family": family} | entry))).claims
        return judging.judge(claim, time_limit, remedies=remedies)

    return one


@pytest.fixture
def verdict(judge):
    """The same, with no search for a repair and no test of doubles."""
    return functools.partial(judge, remedies=False)
