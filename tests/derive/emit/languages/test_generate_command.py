"""`generate --target` as a command, and what its printers must know."""

import os
import subprocess
import sys

import pytest
import sympy

from lmomforge.derive.emit import languages, numpy_printer, package, targets

FILES = {"c": ["lmomforge.c", "lmomforge.h"], "r": ["lmomforge.R"], "fortran": ["lmomforge.f90"]}


def contents(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}


def test_another_process_writes_the_same_bytes(run, target, tmp_path):
    words = ["generate", "gpd", "--target", target]
    run(*words, "--out", tmp_path / "first")
    subprocess.run(
        [sys.executable, "-m", "lmomforge", *words],
        cwd=tmp_path,
        env=os.environ | {"PYTHONHASHSEED": "17"},
        check=True,
        capture_output=True,
    )
    assert list(contents(tmp_path / "first")) == FILES[target]
    assert contents(tmp_path / "first") == contents(tmp_path / f"lmomforge-{target}")


def test_check_catches_an_edit(run, target, tmp_path):
    words = ["generate", "uniform", "--target", target, "--out", tmp_path]
    run(*words)
    run(*words, "--check")
    path = tmp_path / FILES[target][0]
    path.write_text(path.read_text() + "\n")
    result = run(*words, "--check", "--json", status=1)
    assert result.data["out_of_date"] == {path.name: "different"}
    run(*words)
    run(*words, "--check")


def test_never_replaces_a_file_that_it_did_not_write(run, target, tmp_path):
    (tmp_path / FILES[target][-1]).write_text("mine\n")
    result = run("generate", "uniform", "--target", target, "--out", tmp_path, status=2)
    assert "not generated code" in result.stderr
    assert contents(tmp_path) == {FILES[target][-1]: b"mine\n"}


def test_never_writes_among_the_code_that_we_run(run):
    words = ["generate", "uniform", "--target", "c", "--out", package.DEFAULT_FOLDER]
    assert "Give another --out" in run(*words, status=2).stderr


@pytest.mark.parametrize("language", list(map(targets.language_named, languages.LANGUAGES)))
def test_a_printer_knows_the_functions_of_the_numpy_code(language):
    """Owen's T is left to quadrature, and only NumPy's code inverts a gamma quantile."""
    y = sympy.Symbol("y")
    apart = {"OwenT", "hyper_series", "gammainc", "gammaincc"}
    for name in numpy_printer._FUNCTIONS.keys() - apart:
        assert "(y" in language().call(name, [y]), name
    assert "y)" in language().call("hyper_series", [sympy.S.Zero, y])
    with pytest.raises(NotImplementedError, match="besselj"):
        language().expression(sympy.besselj(0, y))


def test_a_function_that_may_fold_back_is_not_called_a_quantile(run, target, tmp_path):
    run("generate", "kappa", "--target", target, "--out", tmp_path)
    code = b"".join(contents(tmp_path).values())
    assert b"lmf_kappa_transform" in code and b"lmf_kappa_quantile" not in code
