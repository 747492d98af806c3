"""Compile and run the C, R and Fortran code of family files."""

import json
from fractions import Fraction

import pytest

from lmomforge.derive.emit import targets
from lmomforge.derive.emit.portable.driver import DOMAIN, OK
from lmomforge.verify.checks import admission
from lmomforge.verify.reference.values import admitted

TITLE = (
    'x */ INTRUDER /* "\nINTRUDER\r#error INTRUDER\n??/\nINTRUDER \\\nINTRUDER &\n!$ INTRUDER'
    " {{ 7 * 7 }} %s \N{NO-BREAK SPACE}\N{LINE SEPARATOR}INTRUDER \N{GRINNING FACE}\x00"
    + " INTRUDER??/" * 20
    + "\\" * 200
)
# Keywords, our own variables and functions, and two names that Fortran takes for one.
NAMES = ("double", "function", "end", "out", "NAN", "quadrature", "K", "k")


@pytest.fixture(scope="module")
def declared(tmp_path_factory):
    def family(name, quantile, parameters, title="A test"):
        path = tmp_path_factory.mktemp("families") / "family.toml"
        keys = {"name": name, "title": title, "quantile": quantile}
        lines = [
            *(f"{key} = {json.dumps(text, ensure_ascii=False)}" for key, text in keys.items()),
            "[parameters]",
            *(f"{key} = {json.dumps(text)}" for key, text in parameters.items()),
        ]
        path.write_text("\n".join(lines), encoding="utf-8")
        return admitted(path).source

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lmomforge.catalogue.cache._derived", admission.admit)
        yield family


@pytest.fixture(scope="module")
def awkward(declared):
    quantile = (
        "double + function*u + end*u^2\n + out*u^3 + NAN*u^4 + quadrature*u^5 + K*u^6 + k*u^7"
    )
    domains = {name: f"{name} > 0" for name in NAMES} | {"K": "K > 0 and K\n> k/100"}
    return declared("If" + "_" * 38, quantile, domains, TITLE)


def test_no_name_or_text_breaks_the_code(awkward, harness, build, check):
    point = {name: Fraction(number) for number, name in enumerate(NAMES, 1)}
    ask = build(awkward)
    check(ask, harness.references(awkward, [point], [(0, 0), (2, 0)]))
    (answer,) = ask([harness.Request(awkward, (1, 1, 1, 1, 1, 1, 1, 200))])
    assert answer.status == DOMAIN


def test_text_stands_only_in_comments(awkward, target):
    mark = {"c": "// ", "r": "# ", "fortran": "! "}[target]
    for text in targets.files(target, [targets.family_code(target, awkward)]).values():
        assert text.replace("\n", "").isprintable() and text.isascii()
        quoting = [line for line in text.splitlines() if "INTRUDER" in line]
        assert quoting and all(line.startswith(mark) for line in quoting)
        assert "{{ 7 * 7 }}" in " ".join(line.removeprefix(mark) for line in quoting)


def test_a_family_with_no_closed_form(declared, harness, build, check):
    name = declared("sinh_arcsinh", "sinh((asinh(z) + s)/d)", {"s": "real", "d": "d > 0"})
    assert not any("closed" in routine for routine in targets.family_code("c", name).routines)
    point = {"s": Fraction(1, 2), "d": Fraction(3, 4)}
    check(build(name), harness.references(name, [point], [(0, 0), (1, 2)]))


def test_a_member_that_is_not_monotone_is_refused(declared, harness, build):
    name = declared("bent", "u - a*u^2/1000", {"a": "a > 0"})
    answers = build(name)([harness.Request(name, (a,)) for a in (1, 900)])
    assert [answer.status for answer in answers] == [OK, DOMAIN]
