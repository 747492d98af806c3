"""Drawing a true claim with its false twin, and making sure of both at a witness."""

import contextlib
import dataclasses
import random
from fractions import Fraction
from typing import Any

from hunting import identities, truths, twins
from hunting.arithmetic import Values, mp
from hunting.claims import Claim, Point
from hunting.families import SHIPPED, Family
from hunting.formulas import names, rewritten
from hunting.variables import Real

_OF_A_FAMILY = {
    "rewritten": (truths.moment, 16),
    "substituted": (truths.substituted, 12),
    "ranges": (truths.ranges, 9),
    "integral": (truths.integral, 8),
    "function": (truths.function, 7),
    "bound": (truths.bound, 4),
    "limit": (truths.limit, 4),
    "printed": (truths.printed, 10),
}
_OF_NONE = {
    "elementary": (identities.elementary, 6),
    "sum": (identities.finite_sum, 7),
    "plain-integral": (identities.integral, 6),
    "plain-limit": (identities.limit, 4),
    "estimator": (identities.estimator, 7),
}
KINDS = {kind: percent for kind, (_, percent) in (_OF_A_FAMILY | _OF_NONE).items()}
_ATTEMPTS = 200


@dataclasses.dataclass(frozen=True)
class Pair:
    kind: str
    true: Claim
    twin: str
    false: Claim
    witness: Point


def draw(kind: str, made: list[Family], rng: random.Random) -> Pair:
    """A pair of this kind. Two claims in three that have a family have a made one."""
    for _ in range(_ATTEMPTS):
        with contextlib.suppress(ArithmeticError):  # A pole at the witness: draw again.
            true = _dressed(_plain(kind, made, rng), rng)
            point = _point(true, rng)
            twin = rng.choice(twins.possible(true))
            false = twin(true, point, rng)
            if is_witness(true, false, point):
                return Pair(kind, true, twin.__name__, false, point)
    raise RuntimeError(f"No {kind} claim could be made on these families.")


def _plain(kind: str, made: list[Family], rng: random.Random) -> Claim:
    if kind in _OF_NONE:
        return _OF_NONE[kind][0](rng)
    families = made if made and rng.random() < 2 / 3 else list(SHIPPED.values())
    return _OF_A_FAMILY[kind][0](rng.choice(families), rng)


def _dressed(claim: Claim, rng: random.Random) -> Claim:
    """The claim in other words, and perhaps on a closed range or with a harmless fault."""
    if claim.places:
        return claim
    variables = tuple(
        v.narrowed(rng) if isinstance(v, Real) and rng.random() < 0.15 else v
        for v in claim.variables
    )
    right = rewritten(claim.right, rng, chance=rng.choice((0, 0.05, 0.15)))
    claim = dataclasses.replace(
        claim, right=right, variables=variables, in_latex=rng.random() < 0.25
    )
    return twins.look_alike(claim, rng) if rng.random() < 0.2 else claim


def _point(claim: Claim, rng: random.Random) -> Point:
    point = {variable.name: variable.draw(rng) for variable in claim.variables}
    if claim.least_size:
        size = int(Values(claim, point)(claim.least_size)) + rng.randint(0, 3)
        sample = sorted(rng.sample(range(-99, 100), size))
        point |= {"n": Fraction(size)} | {f"X{i}": Fraction(x) for i, x in enumerate(sample, 1)}
    return point


def is_witness(true: Claim, false: Claim, point: Point) -> bool:
    """Whether the twin fails at the point, far beyond the error of our arithmetic.

    The true claim must hold there. If it does not, the hunt itself is at fault, and stops.
    """
    values = Values(true, point)
    left = values(true.left)
    if true.places:
        error, clear = mp.mpf(10) ** -true.places * 0.5000001, 2.9
    elif true.limit or "integral" in names(true.left) | names(true.right):
        error, clear = 1e-11 * (1 + abs(left)), 100
    else:
        error, clear = 1e-32 * (1 + abs(left)), 100
    if _miss(true, left, values) > error:
        raise AssertionError(f"This is false at {point}:\n{true.entry('true')}")
    return _miss(false, left, values) > clear * error


def _miss(claim: Claim, left: Any, values: Values) -> Any:
    gap = left - (mp.mpf(claim.right) if claim.places else values(claim.right))
    return {"=": abs(gap), "<": gap, ">": -gap}[claim.relation[0]]
