"""Any family file is refused with our error, or is a function of one variable and its shapes."""

import tomllib
from pathlib import Path

import atheris
from harness import fuzz

with atheris.instrument_imports(include=["lmomforge"]):
    from lmomforge.derive.declare.family import family_named
    from lmomforge.derive.declare.variables import x
    from lmomforge.errors import Error

ROOT = Path(__file__).parent.parent
WORDS = """name= title= quantile= cdf= may_fold= format= [parameters] [defaults] [hints]
    [elsewhere] {left= right= real and >= <= != inf true nan [] {} 1e999 9^9^9 1/0 abs( sign( max(
    erfinv( atanh( gammaincinv( loggamma_quantile( gamma( Phi( sum( diff( exp( log( sqrt( tan( pi
    pdf= sf= support= normalize= "-inf" Piecewise(( True) < & hyper([ besseli( besselk( lowergamma(
    betainc_regularized( expint( Ei( polylog( rf( LambertW( betaincinv( Heaviside(
    \\u0000 \\u001b"""
_KINKED = b"""name="a"
pdf="Piecewise((x/c, x < c), (abs(1 - x)/(1 - c), True))"
support=[0, "1"]
normalize=true
[parameters]
c="0 < c < 1"
"""


def seeds() -> list[bytes]:
    """The shipped families, and the cdfs of the tests."""
    found = [path.read_bytes() for path in sorted(ROOT.glob("derive/families/*.toml"))]
    for entry in tomllib.loads(
        (ROOT / "tests/derive/families/literature.toml").read_text()
    ).values():
        domains = "".join(f'{k}="{v}"\n' for k, v in entry.get("parameters", {}).items())
        if "cdf" in entry:
            found.append(f'name="a"\ncdf="{entry["cdf"]}"\n[parameters]\n{domains}'.encode())
    found.append(_KINKED)
    return found


def trial(_: bytes, path: Path) -> None:
    try:
        family = family_named(path)
    except Error:
        return
    assert family.quantile.free_symbols <= {family.variable, *family.symbols}
    for piece in family.density.pieces if family.density else ():
        ends = piece.low.free_symbols | piece.high.free_symbols | piece.when.free_symbols
        assert ends <= {*family.symbols}
        assert piece.pdf.free_symbols <= {x, *family.symbols}
    assert all(parameter.lower < parameter.upper for parameter in family.parameters)
    assert "\x1b" not in family.text + "".join(family.domain)


if __name__ == "__main__":
    fuzz(trial, seeds(), WORDS, longest=300)
