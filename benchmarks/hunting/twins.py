"""False twins of a claim, each made to fail at a given point, and true look-alikes of them."""

import dataclasses
import random
import re
from fractions import Fraction

from hunting.claims import Claim, Point
from hunting.formulas import names, put
from hunting.truths import decimals
from hunting.variables import Real, Whole

_BANDS = (
    "max(0, 1 - abs(V - C)/H)",
    "max(0, min(V - L, U - V))/H",
    "(1 - sign((V - L)*(V - U)))/2",
    "(sqrt(((V - L)*(U - V))^2) + (V - L)*(U - V))/H^2",
    "floor(2/(1 + ((V - C)/H)^2))",
    "1/2 - (atan((V - L)*(V - U)) + atan(1/((V - L)*(V - U))))/pi",
)
"""Each is 0 unless V is from L to U, which is within H of C."""
_AT_ZERO = ("1 - sign(A)", "floor(1/(1 + A))", "floor(exp(-A))")
"""Each is 1 where A is 0, and 0 where it is positive."""


def _with(claim: Claim, term: str, rng: random.Random) -> Claim:
    """The claim, changed wherever the term is not 0. A bound becomes tighter."""
    forms = {
        "<": ["A - B"],
        ">": ["A + B"],
        "=": ["A + B", "A - B/10", "A*(1 + B)", "A*(1 - B/100)"],
    }
    right = put(rng.choice(forms[claim.relation[0]]), A=claim.right, B=term)
    return dataclasses.replace(claim, right=right)


def _reals(claim: Claim) -> list[Real]:
    return [variable for variable in claim.variables if isinstance(variable, Real)]


def _band_at(name: str, centre: Fraction, half: Fraction, form: str) -> str:
    return put(form, V=name, C=centre, H=half, L=centre - half, U=centre + half)


def _around(claim: Claim, point: Point, form: str, rng: random.Random) -> Claim:
    name = rng.choice(_reals(claim)).name
    half = abs(point[name]) / 10 ** rng.randint(1, 6)
    centre = point[name] + half * Fraction(rng.randint(-4, 4), 10)
    return _with(claim, _band_at(name, centre, half, form), rng)


def band(claim: Claim, point: Point, rng: random.Random) -> Claim:
    """Wrong on a band, of 2e-6 to 0.2 of the variable's size."""
    return _around(claim, point, rng.choice(_BANDS), rng)


def bump(claim: Claim, point: Point, rng: random.Random) -> Claim:
    """Wrong by a smooth bump as narrow, with no kink to show where it is."""
    return _around(claim, point, "exp(-((V - C)/H)^2)", rng)


def _from_end(variable: Real, end: Fraction) -> str:
    if end == 0 and variable.low == 0:
        return variable.name
    return put("V - A" if end == variable.low else "A - V", V=variable.name, A=end)


def end(claim: Claim, point: Point, rng: random.Random) -> Claim:
    """Wrong at a closed end alone, to which the point is moved."""
    variable = rng.choice([variable for variable in _reals(claim) if variable.closed])
    point[variable.name] = rng.choice(variable.closed)
    return _with(claim, put(rng.choice(_AT_ZERO), A=_from_end(variable, point[variable.name])), rng)


def _indices(claim: Claim) -> list[Whole]:
    return [variable for variable in claim.variables if isinstance(variable, Whole)]


def index(claim: Claim, point: Point, rng: random.Random) -> Claim:
    """Wrong at one combination of the indices, or if it has none at one size of sample."""
    indices = _indices(claim)
    if indices and rng.random() < 0.4:
        factors = (
            f"binomial({i.name} - {i.low}, {point[i.name] - i.low})"
            f"*binomial({i.high} - {i.name}, {i.high - point[i.name]})"
            for i in indices
        )
        return _with(claim, "*".join(factors), rng)
    form = rng.choice(("abs({} - {})", "({} - {})^2"))
    away = " + ".join(form.format(name, point[name]) for name in [i.name for i in indices] or "n")
    return _with(claim, put(rng.choice((*_AT_ZERO, "max(0, 1 - A)")), A=away), rng)


def _signed(claim: Claim) -> list[Real]:
    return [v for v in _reals(claim) if v.easy[0] < 0 and v.name in names(claim.right)]


def negative(claim: Claim, point: Point, rng: random.Random) -> Claim:
    """Wrong on negative data, or where a variable is negative, as it is made at the point."""
    form = rng.choice(("abs({})", "sqrt({}^2)", "max({}, 0)"))
    if claim.least_size:
        right = re.sub(r"X\([^()]*\)", lambda found: form.format(found[0]), claim.right)
    else:
        variable = rng.choice(_signed(claim))
        below = dataclasses.replace(variable, easy=(variable.easy[0], min(variable.easy[1], 0)))
        point[variable.name] = below.draw(rng)
        right = put(claim.right, **{variable.name: form.format(variable.name)})
    return dataclasses.replace(claim, right=right)


def factor(claim: Claim, point: Point, rng: random.Random) -> Claim:
    """Wrong by a factor within 1e-2 to 1e-25 of 1, or to 1e-8 with an integral or a limit."""
    most = 8 if claim.limit or claim.cuts or "integral" in names(claim.right) else 25
    right = put(f"A*(1 {rng.choice('+-')} 1/10^{rng.randint(2, most)})", A=claim.right)
    return dataclasses.replace(claim, right=right)


def digit(claim: Claim, point: Point, rng: random.Random) -> Claim:
    """Wrong by 2 to 9 units of the last place printed."""
    units = int(claim.right.replace(".", "")) + rng.choice((-1, 1)) * rng.randint(2, 9)
    return dataclasses.replace(claim, right=decimals(units, claim.places))


def possible(claim: Claim) -> list:
    """The kinds of twin that it can have. The common ones are listed more often."""
    if claim.places:
        return [digit]
    kinds = [factor]
    if _reals(claim):
        kinds += [band, band, band, bump]
    if any(variable.closed for variable in _reals(claim)):
        kinds += [end, end, end]
    if _indices(claim) or claim.least_size:
        kinds += [index, index, index]
    if _signed(claim) or "X" in names(claim.right):
        kinds += [negative, negative]
    return kinds


def look_alike(claim: Claim, rng: random.Random) -> Claim:
    """The claim with a fault just outside its domain, which leaves it true."""
    terms = [f"max(0, 1 - abs({i.name} - {i.high + 1}))" for i in _indices(claim)]
    for variable in _reals(claim):
        for last, outward in ((variable.low, -1), (variable.high, 1)):
            if last is None:
                continue
            half = Fraction(1, 10 ** rng.randint(1, 6))
            terms.append(
                _band_at(variable.name, last + 2 * outward * half, half, rng.choice(_BANDS))
            )
            if last not in variable.closed:
                terms.append(put(rng.choice(_AT_ZERO), A=_from_end(variable, last)))
    return _with(claim, rng.choice(terms), rng) if terms else claim
