"""The examples in the manual and the docstrings run, and give what they show."""

import doctest
import importlib
import os
import pkgutil
import re
import runpy
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import lmomforge
from lmomforge.catalogue import family_names

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.DOTALL | re.MULTILINE)
FILE_NAME = re.compile(r"(?:#|//|!) ([\w-]+\.\w+)\n")
NOT_RUN = re.compile(r"make\b|pip |python3 -m venv|micromamba|.*benchmarks/")
"""Installing and measuring, which .ci/run and the benchmarks do."""


def shell(line, tool):
    folders = [Path(sys.executable).parent]
    for program, *packages in (["Rscript", "lmom"], ["gfortran"], ["cc"]):
        if line.startswith(program):
            folders.insert(0, Path(tool(program, *packages)).parent)
    path = os.pathsep.join([*map(str, folders), os.environ["PATH"]])
    settings = os.environ | {"PATH": path, "COLUMNS": "200"}
    done = subprocess.run(line, shell=True, env=settings, capture_output=True, text=True)
    # The guide for implementers grades code that does lose digits.
    allowed = (0, 1) if line.startswith("lmomforge check") else (0,)
    assert done.returncode in allowed and "Traceback" not in done.stderr, done.stderr or done.stdout
    return done.stdout


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```sh|>>>", p.read_text())], ids=lambda page: page.name
)
def test_page(page, tmp_path, monkeypatch, tool, data):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    text, output = page.read_text(), None
    if page.name == "worked-example.md":
        shutil.copy(data("usgs_08167000_peaks.rdb"), "peaks.rdb")
        shutil.copy(data("ilocos.csv"), ".")
    blocks = [(language, textwrap.dedent(block)) for _, language, block in BLOCK.findall(text)]
    for _, block in blocks:
        if name := FILE_NAME.match(block):
            Path(name[1]).write_text(block)
    for language, block in blocks:
        if language == "text" and output is not None:
            for line in block.splitlines():
                assert " ".join(line.split()) in " ".join(output.split())
        output = None
        if language == "sh":
            lines = block.replace("\\\n", "").splitlines()
            output = "".join(shell(line, tool) for line in lines if not NOT_RUN.match(line))
    test = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(test).failed == 0


def test_docstrings():
    names = (module.name for module in pkgutil.walk_packages(lmomforge.__path__, "lmomforge."))
    results = [doctest.testmod(importlib.import_module(name), optionflags=FLAGS) for name in names]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_the_handbook_is_up_to_date():
    writer, folder = runpy.run_path(ROOT / "docs/tools/handbook.py"), ROOT / "docs" / "handbook"
    assert (folder / "index.md").read_text() == writer["contents"]()
    assert (folder / "names.md").read_text() == writer["other_names"]()
    for name in family_names():
        assert (folder / f"{name}.md").read_text() == writer["page"](name), "Run `make handbook`."


def test_the_citation_has_the_version():
    assert f"\nversion: {lmomforge.__version__}\n" in (ROOT / "CITATION.cff").read_text()
