"""Whether a declared pdf, cdf or survival function is a distribution, and if not, what is wrong."""

import contextlib
import itertools
import tomllib
from collections.abc import Iterator
from typing import Any

import flint
from flint import acb, arb

from lmomforge.core.time_limit import within
from lmomforge.derive.declare.density import Density
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.limits import at_limits
from lmomforge.derive.declare.variables import x
from lmomforge.derive.formulas.cdf import mass as closed_mass
from lmomforge.errors import Error, UndecidedError
from lmomforge.verify.checks.points import Point, distinct
from lmomforge.verify.oracle import analytic
from lmomforge.verify.oracle.arms import Arm, arms_of
from lmomforge.verify.oracle.law import Law, law_of

_BITS, _FINE_BITS = 32, 160
"""One member is tried finely, since a constant may have been rounded to 16 digits."""
_NEAR = [n / 4 for n in range(12)]
_FAR = [3, 4, 6, 8, 12, 16, 32]
_SECONDS = 1
"""Of processor time. Most members take a twentieth of it."""
_FARTHER_BITS = (5, 8, 12, 16, 20, 32, 64)
_CLOSE = 1e-9
_NAMES = {"pdf": "pdf", "cdf": "cdf", "sf": "survival function", "quantile": "quantile function"}


def check(family: Family, usual: list[Point], others: list[Point]) -> list[Point]:
    """Refuse a family with a member that is no distribution. Return those seen to be sound.

    One of the `usual` members must be decided. The rest may be beyond our own numerics.
    """
    first, fault = _first_decided(family, usual)
    rest = (point for point in distinct([*usual, *others]) if point != first)
    verdicts = ((point, _quickly(family, point)) for point in rest)
    sound = []
    for point, found in itertools.chain([(first, fault)], verdicts):
        if found:
            raise Error(_in_full(family, point, found, [*usual, *others[:8]]))
        if found is not None:
            sound.append(point)
    return sound


def _first_decided(family: Family, members: list[Point]) -> tuple[Point, str]:
    for point in members[:-1]:
        with contextlib.suppress(UndecidedError):
            return point, _fault(family, point, _FINE_BITS)
    return members[-1], _fault(family, members[-1], _FINE_BITS)


def is_sound(family: Family, point: Point) -> bool:
    """Whether a member is soon seen to be a distribution."""
    return _quickly(family, point) == ""


def _quickly(family: Family, point: Point) -> str | None:
    """A member's fault, or None if that is not soon told. It is tested again when it is used."""
    with contextlib.suppress(UndecidedError):
        return within(_SECONDS, lambda: _fault(family, point, _BITS))
    return None


def _in_full(family: Family, point: Point, fault: str, members: list[Point]) -> str:
    assert family.density
    values = ", ".join(f"{name}={float(value):.4g}" for name, value in point.items())
    text = f"at {values}, {fault}" if point else fault
    if any(other != point and is_sound(family, other) for other in members):
        return (
            f"{text} Other members are sound, so the domain is wider than where it is a"
            " distribution. Narrow it under [parameters]."
        )
    if fault.startswith("the pdf has a mass of"):
        formula = closed_mass(family)
        if formula is not None and not formula.is_Rational:
            text += f" Its mass is {str(formula).replace('**', '^')}."
        return f"{text} Check it and its support, or add normalize = true if it lacks its constant."
    if family.density.key in ("cdf", "sf") and "support" not in tomllib.loads(family.source.text):
        return f"{text} Its support was taken to be ({', '.join(family.density.support)})."
    return text


def _fault(family: Family, point: Point, bits: int) -> str:
    """What is wrong with a member, or ""."""
    try:
        density = at_limits(family, point).density
        assert density
        if not density.pieces_at(family.point(point)):
            return "the support is empty."
    except TypeError:  # SymPy's, at a comparison
        return "an end of the support, or of a piece, is not real."
    except Error as error:  # SymPy may only have failed to find the limit
        raise UndecidedError(str(error)) from None
    with flint.ctx.workprec(bits + 128):
        try:
            return _fault_of(density, family, point, law_of(family, point, bits))
        except ArithmeticError:
            raise UndecidedError(f"its {_NAMES[density.key]} cannot be evaluated.") from None


def _fault_of(density: Density, family: Family, point: Point, law: Law) -> str:
    name = _NAMES[density.key]
    near = ((arm, arm.anchor + arm.offset(arb(y))) for arm in law.arms for y in _NEAR)
    if unreal := [place for arm, place in near if _is_unreal(arm, place)]:
        return f"the {name} is not real at x = {_shown(min(unreal, key=abs))}."
    samples = [_sample(arm, y) for arm in law.arms for y in (*_NEAR, *_FAR)]
    if all(value == 0 for value, _ in samples):
        return f"the {name} is {'0' if density.key == 'pdf' else 'constant'}."
    if fault := _negative(density, samples):
        return fault
    if end := next((arm for arm in law.arms if _diverges(arm, 1024)), None):
        return _unbounded(density, end)
    try:
        mass = law.mass()
    except UndecidedError:
        if end := next((arm for arm in law.arms if _diverges(arm, 4)), None):
            return _unbounded(density, end)
        raise
    if fault := _negative(density, list(_nodes(law))):
        return fault
    is_one = abs(mass.mid() - 1) <= 4 * mass.rad() + law.share
    if density.key == "pdf":
        return "" if is_one or density.normalize else f"the pdf has a mass of {_mass(mass)}, not 1."
    pieces = density.pieces_at(family.point(point))
    heights = arms_of([piece._replace(pdf=piece.cdf, cdf=None) for piece in pieces], point)
    if is_one and all(_is_cdf(arm, law) for arm in heights[::2]):
        return ""
    return _misses(density, heights) or f"the {name} spans {_mass(mass)}, and not 1."


def _is_unreal(arm: Arm, place: arb) -> bool:
    """Whether the formula is seen to be complex. One that only overflows is not."""
    value = analytic.compile_function(arm.pdf, x, arm.values)(acb(place), False)
    return not value.imag.contains(0)


def _sample(arm: Arm, y: float) -> tuple[arb, arb]:
    """The density of y, and x."""
    value, offset = arm.at(arb(y), _BITS)
    return value, arm.anchor + offset


def _nodes(law: Law) -> Iterator[tuple[arb, arb]]:
    """The same at the nodes of the quadrature, which crowd about narrow features."""
    for cell in law.cover:
        if cell.high is not None:
            for value, offset in cell.panel.nodes:
                yield value, cell.arm.anchor + offset


def _negative(density: Density, samples: list[tuple[arb, arb]]) -> str:
    if not (below := [(value.mid(), place) for value, place in samples if value < 0]):
        return ""
    place = _shown(min(below, key=lambda sample: sample[0])[1])
    if density.key == "pdf":
        return f"the pdf is negative at x = {place}."
    name, wrong = _NAMES[density.key], "increases" if density.key == "sf" else "decreases"
    if density.key == "quantile" or any(value > 0 for value, _ in samples):
        return f"the {name} is not monotone: it {wrong} at x = {place}."
    other = "cdf" if density.key == "sf" else "sf"
    return f"the {name} {wrong} everywhere. If it is the {_NAMES[other]}, declare it as {other}."


def _diverges(arm: Arm, start: int) -> bool:
    """Whether the density of y does not fall, far along an arm."""
    first, second, third = (arm.attempt(arb(start * n), _BITS)[0] for n in (1, 2, 4))
    if not (first > 0 and second > first * (1 - _CLOSE) and third > second * (1 - _CLOSE)):
        return False
    # It may only be rising to a distant peak, as a lognormal does whose sigma is 256.
    for bits in _FARTHER_BITS:
        with flint.ctx.workprec(flint.ctx.prec + 2 * bits):
            here, beyond = (arm.attempt(arb(2) ** n, _BITS)[0] for n in (bits, bits + 1))
            if abs(beyond) < abs(here) * (1 - _CLOSE):
                return False
    return True


def _unbounded(density: Density, arm: Arm) -> str:
    if density.key == "pdf":
        return f"the pdf has infinite mass: it cannot be integrated up to x = {_end(arm)}."
    return f"{_should(density)}: it has no bound as x tends to {_end(arm)}."


def _is_cdf(arm: Arm, law: Law) -> bool:
    """Whether the declared cdf is the integral of its own derivative, inside a piece."""
    value, offset = arm.at(arb(0), law.bits)
    return bool(abs(value / abs(offset) - law.cdf(arm.anchor + offset)) < 2.0 ** (4 - law.bits))


def _misses(density: Density, heights: list[Arm]) -> str:
    """Where a cdf starts or ends at the wrong height, or jumps."""
    levels = [_height(arm) for arm in heights]
    if abs(levels[0]) > _CLOSE or abs(levels[-1] - 1) > _CLOSE:
        first, last = (1 - y if density.key == "sf" else y for y in (levels[0], levels[-1]))
        return (
            f"{_should(density)}: it runs from {first:.6g} at x = {_end(heights[0])} to"
            f" {last:.6g} at x = {_end(heights[-1])}."
        )
    for (arm, below), (_, above) in itertools.pairwise(zip(heights, levels, strict=True)):
        if arm.rises and abs(above - below) > _CLOSE:
            return (
                f"the {_NAMES[density.key]} jumps by {abs(above - below):.6g} at x = {_end(arm)}."
                " A family must be continuous."
            )
    return ""


def _height(arm: Arm) -> float:
    """A cdf at the end of an arm, or as near to it as it has a value."""
    for y in (4096, 256, 16, 4):
        value, offset = arm.attempt(arb(y), _BITS)
        if (height := value / abs(offset)).rad() < _CLOSE**2:
            return round(float(height), 12) + 0.0
    return float("nan")


def _should(density: Density) -> str:
    way = "from 1 to 0" if density.key == "sf" else "from 0 to 1"
    return f"the {'survival function' if density.key == 'sf' else 'cdf'} does not run {way}"


def _end(arm: Arm) -> str:
    if arm.way < 0:
        return _shown(arm.anchor)
    return "inf" if arm.step > 0 else "-inf"


def _shown(place: Any) -> str:
    return f"{float(arb(place)):.4g}"


def _mass(mass: arb) -> str:
    if abs(miss := float(mass - 1)) < 1e-6:
        return f"1 {'-' if miss < 0 else '+'} {abs(miss):.2g}"
    return f"{float(mass):.8g}" if 1e-300 < abs(mass) < 1e300 else mass.str(8, radius=False)
