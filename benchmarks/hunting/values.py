"""A family's reference values and doubles, against its construction."""

import random
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

import lmomforge as lf
from hunting.arithmetic import Values, mp
from hunting.claims import Claim, Point
from hunting.families import Family

_DIGITS = 25
_PROMISE = 1e-12


def check_construction(family: Family, rng: random.Random) -> None:
    """Stop if the moments that were written down are not those of the quantile function."""
    values = Values(Claim("", "", family=family, cuts=family.cuts), _member(family, rng))
    for r in (0, family.orders - 1):
        exact = values(f"beta({r})")
        if abs(values(f"integral(y^{r}*quantile(y), y, 0, 1)") - exact) > 1e-11 * (1 + abs(exact)):
            raise AssertionError(f"beta{r} is not {family.pwm(r)} for\n{family.file}")


def _member(family: Family, rng: random.Random) -> Point:
    return {p.name: p.draw(rng) for p in family.parameters}


def trials(family: Family, path: str, rng: random.Random) -> Iterator[tuple[str, str, str]]:
    """The route, the outcome (right, refused or wrong) and a description of each request."""
    members = [_member(family, rng) for _ in range(2)]
    members += [members[0] | {p.name: end} for p in family.parameters for end in p.closed]
    for member in members:
        trim = rng.choice(((0, 0), (1, 1))) if family.orders >= 6 else (0, 0)
        values = Values(Claim("", "", family=family, trim=trim), member)
        exact = [values(f"lambda({r + 1})") for r in range(min(4, family.orders))]
        for route in (reference, doubles):
            yield _trial(route, path, member, trim, exact)
    for p in family.parameters:
        if p.edge is not None:
            for route in (reference, doubles):
                yield _trial(route, path, members[0] | {p.name: p.edge}, (0, 0), [])


def _trial(
    route: Callable[..., tuple[list[Any], bool]],
    path: str,
    member: Point,
    trim: tuple[int, int],
    exact: list[Any],
) -> tuple[str, str, str]:
    """With no exact values, the member has no mean."""
    try:
        answer, is_right = route(path, member, trim, exact)
        outcome = "right" if exact and is_right else "wrong"
    except lf.NoMomentError as error:
        answer, outcome = error, "wrong" if exact else "right"
    except lf.Error as error:
        answer, outcome = error, "refused"
    at = " ".join(f"{name}={value}" for name, value in member.items())
    truth = ", ".join(mp.nstr(value, _DIGITS) for value in exact) or "no mean"
    return route.__name__, outcome, f"{at}, trim {trim}: {answer}; the truth is {truth}"


def reference(path: str, member: Point, trim: Any, exact: list[Any]) -> tuple[list[Any], bool]:
    """Every digit must be right."""
    quantities = [f"lambda{r + 1}" for r in range(len(exact) or 1)]
    texts = list(
        lf.reference(path, trim=trim, digits=_DIGITS, quantities=quantities, **member).values()
    )
    if not any(text != "undecided" for text in texts):
        raise lf.UndecidedError("undecided")
    pairs = [pair for pair in zip(texts, exact, strict=False) if pair[0] != "undecided"]
    return texts, all(abs(mp.mpf(text) - value) <= _half_unit(text) for text, value in pairs)


def _half_unit(text: str) -> Any:
    return 1e-90 if text == "0" else mp.mpf(10) ** Decimal(text).as_tuple().exponent * 0.5000001


def doubles(path: str, member: Point, trim: Any, exact: list[Any]) -> tuple[list[Any], bool]:
    """Each must be within the promise: 1e-12 of the larger of itself and lambda2."""
    found = lf.distribution(path, **{name: float(value) for name, value in member.items()})
    lambdas = found.lmoments(len(exact) or 1, trim).lambdas.tolist()
    pairs = zip(lambdas, exact, strict=False)
    return lambdas, all(abs(x - y) <= _PROMISE * max(abs(y), exact[1]) for x, y in pairs)
