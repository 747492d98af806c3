import json
import os
import shutil
import subprocess
from decimal import Decimal
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from lmomforge.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Keep the code of test families out of the user's own cache."""
    os.environ["LMOMFORGE_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def run():
    """Run a command. The result of one with --json has its output parsed as `data`."""

    def invoke(*words, status=0, **options):
        result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False, **options)
        assert result.exit_code == status, result.output
        if "--json" in words and result.stdout:
            result.data = json.loads(result.stdout)
        return result

    return invoke


@pytest.fixture
def rounds_to():
    """Whether a value is within half a unit of the last place of a printed number."""

    def check(value, printed):
        unit = Decimal(1).scaleb(Decimal(printed).as_tuple().exponent)
        return abs(Decimal(value) - Decimal(printed)) <= unit / 2

    return check


@pytest.fixture
def data():
    """The path of a public data set, in the folder that LMOMFORGE_DATA names."""

    def find(name):
        if "LMOMFORGE_DATA" not in os.environ:
            pytest.skip("needs the data sets, in the folder that LMOMFORGE_DATA names")
        return Path(os.environ["LMOMFORGE_DATA"]) / name

    return find


@pytest.fixture(scope="session")
def tool():
    """The path of a program: `tool("gcc")`, or `tool("Rscript", "lmom")` for an R with packages.

    LMOMFORGE_RSCRIPT and the like choose another. A missing one fails in CI, and skips elsewhere.
    """

    def find(name, *packages):
        variable = f"LMOMFORGE_{name.upper()}"
        path = shutil.which(os.environ.get(variable, name))
        loads = [word for package in packages for word in ("-e", f"library({package})")]
        if not path or (loads and subprocess.run([path, *loads], capture_output=True).returncode):
            stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            stop(f"needs {' with '.join([name, *packages])}, on the PATH or named by {variable}")
        return path

    return find


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


@pytest.fixture
def family_file(tmp_path):
    """Write a family file. Keywords that are not its own keys declare parameters."""

    def write(quantile=None, /, name="mine", **keys):
        names = ("cdf", "sf", "pdf", "support", "normalize", "title", "parameters", "may_fold")
        own = {k: keys.pop(k) for k in names if k in keys}
        table = (
            {"name": name, "parameters": keys} | own | ({"quantile": quantile} if quantile else {})
        )
        path = tmp_path / f"family{len(list(tmp_path.iterdir()))}.toml"
        path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in table.items()))
        return path

    return write


@pytest.fixture
def in_process(monkeypatch):
    """Derive without starting a process for each family, which would take a second."""
    from lmomforge.verify.checks import admission

    monkeypatch.setattr("lmomforge.catalogue.cache._derived", admission.admit)


@pytest.fixture
def unchecked(monkeypatch):
    """`lf.family` without the admission, which is slow and would refuse a faulty family."""
    from lmomforge import family
    from lmomforge.catalogue import cache
    from lmomforge.derive.emit import package

    monkeypatch.setattr(cache, "code_of", lambda s: "".join(package.family_file(s).values()))
    return family
