import os
import shutil
import subprocess
import sys
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy

import lmomforge
from lmomforge.derive.emit import numpy_printer, package
from lmomforge.generated._primitives import lgamma_step, lgamma_step_size


def test_generates_the_same_bytes_from_an_empty_folder(tmp_path):
    copy = tmp_path / "lmomforge"
    shutil.copytree(Path(lmomforge.__file__).parent, copy)
    shutil.rmtree(copy / "generated")
    (copy / "generated").mkdir()
    environment = os.environ | {"PYTHONHASHSEED": "17"}
    command = [sys.executable, "-m", "lmomforge", "generate"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True)
    fresh = {path.name: path.read_bytes() for path in (copy / "generated").glob("*.py")}
    assert fresh == {path.name: path.read_bytes() for path in package.DEFAULT_FOLDER.glob("*.py")}


def test_a_clone_with_no_links_and_with_windows_line_ends(tmp_path):
    root = package.DEFAULT_FOLDER.parent
    for name in ("lmomforge", "derive", "generated", "verify"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(root / name, tmp_path / name, symlinks=True, ignore=ignored)
    for path in list(tmp_path.rglob("*")):
        if path.is_symlink():
            target = os.readlink(path)
            path.unlink()
            path.write_text(target)
        elif path.is_file():
            path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    command = [sys.executable, "-m", "lmomforge", "generate", "gpd", "--check"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"{tmp_path.resolve() / 'generated'} are up to date" in done.stdout


def test_check_catches_an_edited_or_missing_file(run, tmp_path):
    run("generate", "gpd", "--out", tmp_path)
    run("generate", "gpd", "--out", tmp_path, "--check")
    module = tmp_path / "gpd.py"
    module.write_text(module.read_text().replace("k + 1", "k - 1", 1))
    (tmp_path / "_primitives.py").unlink()
    result = run("generate", "gpd", "--out", tmp_path, "--check", "--json", status=1)
    assert result.data["out_of_date"] == {"gpd.py": "different", "_primitives.py": "missing"}
    assert "k - 1" in module.read_text()
    run("generate", "gpd", "--out", tmp_path)
    run("generate", "gpd", "--out", tmp_path, "--check")


def test_check_catches_a_file_left_over(tmp_path):
    (tmp_path / "old.py").write_text("")
    assert package.differences({}, tmp_path, whole=True) == {"old.py": "left over"}


def test_never_replaces_a_file_that_it_did_not_write(run, tmp_path):
    (tmp_path / "__init__.py").write_text("mine = 1\n")
    assert "not generated code" in run("generate", "normal", "--out", tmp_path, status=2).stderr
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("__init__.py", "mine = 1\n")]


def test_printer_refuses_what_it_does_not_know():
    with pytest.raises(NotImplementedError, match="besselj"):
        numpy_printer.expression(sympy.besselj(0, sympy.Symbol("y")))


@pytest.mark.parametrize("x", [1e-3, 0.7, 9.5, 400.0, 1e6])
@pytest.mark.parametrize("share", [-0.95, -1e-3, 1e-12, 0.5, 300.0])
def test_lgamma_step_is_as_accurate_as_it_says(x, share):
    s = x * share
    with mpmath.workdps(60):
        truth = mpmath.loggamma(mpmath.mpf(x) + s) - mpmath.loggamma(x) - s * mpmath.log(x)
        error = abs(float(lgamma_step(np.float64(x), np.float64(s))) - truth)
    assert error <= 2 * 2.0**-53 * lgamma_step_size(x, s)
