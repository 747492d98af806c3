"""Families put together from blocks whose probability-weighted moments are elementary."""

import dataclasses
import itertools
import json
import math
import random
from collections.abc import Callable
from fractions import Fraction

from hunting.formulas import combination, put
from hunting.variables import Real, real

MOST_ORDERS = 6
LEVEL = {"u": "y", "x": "1/(1 + exp(-y))", "z": "Phi(y)"}
"""The probability below y, for each variable that Q may be in."""


@dataclasses.dataclass(frozen=True)
class Family:
    """An increasing function, with beta_r = the integral of u^r Q."""

    variable: str
    pieces: tuple[str, ...]
    """Q, or Q on each side of the median."""
    pwms: str | tuple[str, ...]
    """A formula in r, or one for each of the first orders."""
    parameters: tuple[Real, ...] = ()
    cuts: tuple[str, ...] = ()
    """Values of u at which quadrature must cut."""
    name: str = ""
    is_shipped: bool = False

    @property
    def is_general(self) -> bool:
        return isinstance(self.pwms, str)

    @property
    def orders(self) -> int:
        return MOST_ORDERS if self.is_general else len(self.pwms)

    def pwm(self, r: int | str) -> str:
        return put(self.pwms, r=r) if self.is_general else self.pwms[r]

    @property
    def spelling(self) -> str:
        """What a user calls it."""
        return self.name if self.is_shipped else f"{self.name}.toml"

    @property
    def file(self) -> str:
        quantile = json.dumps(self.pieces[0])
        if len(self.pieces) == 2:
            quantile = f"{{ left = {quantile}, right = {json.dumps(self.pieces[1])} }}"
        lines = [f'name = "{self.name}"', f"quantile = {quantile}", "[parameters]"]
        return "\n".join([*lines, *(f'{p.name} = "{p.domain}"' for p in self.parameters), ""])


def _block(variable: str, quantile: str, pwms: str | tuple[str, ...], *shapes: Real) -> Family:
    """In its moments, s stands for r + 1."""
    if isinstance(pwms, str):
        pwms = put(pwms, s="r + 1")
    return Family(variable, (quantile,), pwms, shapes)


def _each_order(formula: str, *families: Family) -> str | tuple[str, ...]:
    """Moments from a formula in r, and in A and B for those of these families."""

    def at(r: int | str) -> str:
        return put(formula, r=r, **dict(zip("AB", (f.pwm(r) for f in families), strict=False)))

    if all(family.is_general for family in families):
        return at("r")
    return tuple(map(at, range(min(family.orders for family in families))))


def _from_above(term: str) -> str:
    """beta_r, from the integral of (1 - u)^j Q."""
    return f"sum((-1)^j*binomial(r, j)*({term}), j, 0, r)"


_SHAPE = real("a > 0", 0.2, 40)
_TAIL = real("a > 0", 0.02, 0.45, edge=1)
_SPREAD = real("a > 0", 0.05, 2.5)
_SIGNED = real("k", -0.45, 6, edge=-1)
_WEIGHT = real("w >= 0", 0.01, 50)
_Z = ("0", "1/(2*sqrt(pi))", "1/(2*sqrt(pi))", "3*atan(sqrt(2))/(2*pi^(3/2))")

_COMPOSABLE = (
    _block("u", "-(1 - u)^a", "-beta(s, 1 + a)", _SHAPE),
    _block("u", "(1 - u)^(-a)", "beta(s, 1 - a)", _TAIL),
    _block("u", "-log(1 - u)", "harmonic(s)/s"),
    _block("u", "(u/(1 - u))^a", "beta(s + a, 1 - a)", _TAIL),
    _block("u", "log(u/(1 - u))", "harmonic(s)/s - 1/s^2"),
)
"""Their moments hold at every real order."""
_BLOCKS = {
    "u": (
        *_COMPOSABLE,
        _block("u", "u^a", "1/(s + a)", _SHAPE),
        _block("u", "-u^(-a)", "-1/(s - a)", _TAIL),
        _block("u", "-log(-log(u))", "(EulerGamma + log(s))/s"),
        _block("u", "(-log(u))^(-a)", "gamma(1 - a)*s^(a - 1)", _TAIL),
        _block("u", "-(-log(u))^a", "-gamma(1 + a)/s^(1 + a)", _SPREAD),
        _block("u", "(1 - (1 - u)^a)/a", "(1/s - beta(s, 1 + a))/a", real("a", -0.45, 6, edge=-1)),
    ),
    "x": (
        _block("x", "x", "harmonic(r)/s"),
        _block("x", "exp(a*x)", "beta(s + a, 1 - a)", _TAIL),
        _block("x", "-exp(-a*x)", "-beta(s - a, 1 + a)", _TAIL),
        _block("x", "sinh(a*x)", "(beta(s + a, 1 - a) - beta(s - a, 1 + a))/2", _TAIL),
        _block("x", "log(1 + exp(x))", "harmonic(s)/s"),
        _block("x", "tanh(x/2)", "2/(s + 1) - 1/s"),
    ),
    "z": (
        _block("z", "z", _Z),
        _block("z", "z^3", ("0", *["5/(4*sqrt(pi))"] * 2)),
        _block("z", "exp(a*z)", ("exp(a^2/2)", "exp(a^2/2)*Phi(a/sqrt(2))"), _SPREAD),
        _block("z", "sinh(a*z)", ("0", *["exp(a^2/2)*erf(a/2)/2"] * 2), _SPREAD),
        _block("z", "Phi(z)^a", "1/(s + a)", _SHAPE),
        _block(
            "z",
            "z*exp(a*z^2/2)",
            ("0", *["1/((1 - a)*sqrt(2*pi*(2 - a)))"] * 2),
            real("0 <= a < 1", 0.02, 0.45),
        ),
    ),
}
_HALVES = (
    _block("u", "log(u)", "-1/s^2"),
    _block("u", "u^a - 1", "1/(s + a) - 1/s", _SHAPE),
    _block("u", "1 - u^(-a)", "1/s - 1/(s - a)", _TAIL),
    _block("u", "-(-log(u))^a", "-gamma(1 + a)/s^(1 + a)", _SPREAD),
)
"""They rise to 0."""


def _renamed(block: Family, name: str) -> Family:
    return dataclasses.replace(
        block,
        pieces=tuple(put(piece, a=name) for piece in block.pieces),
        pwms=put(block.pwms, a=name)
        if block.is_general
        else tuple(put(p, a=name) for p in block.pwms),
        parameters=tuple(dataclasses.replace(p, name=name) for p in block.parameters),
    )


def _mixed(formula: str, first: Family, second: Family, weight: Real) -> Family:
    second = _renamed(second, "b")
    quantile = put(formula, A=first.pieces[0], B=second.pieces[0])
    parameters = (*first.parameters, *second.parameters, weight)
    return Family(first.variable, (quantile,), _each_order(formula, first, second), parameters)


def _composition(rng: random.Random, turn: int) -> Family:
    """Q(u^p), or its mirror image."""
    block = rng.choice(_COMPOSABLE)
    parameters = (*block.parameters, real("p > 0", 0.3, 12))
    if turn % 2:
        quantile = put("-A", A=put(block.pieces[0], u="(1 - u)^p"))
        pwms = _from_above(f"-({block.pwm('(j + 1)/p - 1')})/p")
    else:
        quantile, pwms = put(block.pieces[0], u="u^p"), f"({block.pwm('(r + 1)/p - 1')})/p"
    return Family("u", (quantile,), pwms, parameters)


def _mixture(rng: random.Random, turn: int) -> Family:
    first, second = rng.sample(_BLOCKS["uxzu"[turn % 4]], 2)
    return _mixed("A + w*B", first, second, real("w > 0", 0.01, 50))


def _closed_end(rng: random.Random, turn: int) -> Family:
    """At an end of the domain a tail appears, or its coefficient vanishes."""
    if turn % 4 == 1:
        pwms = _from_above("(1 - (1 - p)^(j + 1 - a))/(j + 1 - a)") + "/p^s"
        shapes = real("0 < a < 1", 0.05, 0.45), real("0 < p <= 1", 0.1, 0.95)
        return _block("u", "(1 - p*u)^(-a)", pwms, *shapes)
    blocks = _BLOCKS["uuxu"[turn % 4]]
    heavy = rng.choice([block for block in blocks if _TAIL in block.parameters])
    other = rng.choice([block for block in blocks if block != heavy])
    if turn % 4 == 3:
        return _mixed("(1 - w)*A + w*B", other, heavy, real("0 <= w <= 1", 0.05, 0.95))
    return _mixed("A + w*B", other, heavy, _WEIGHT)


def _shift(rng: random.Random, turn: int) -> Family:
    block = rng.choice([block for block in _BLOCKS["uzx"[turn % 3]] if block.parameters])
    shift = rng.choice(("10^6", "-10^6", "1000000"))
    quantile = put(f"{shift} + A", A=block.pieces[0])
    return dataclasses.replace(
        block, pieces=(quantile,), pwms=_each_order(f"{shift}/(r + 1) + A", block)
    )


def _over_bell(j: int) -> str:
    """An antiderivative of t^j exp(-t^2)."""
    if j < 2:
        return ("sqrt(pi)/2*erf(t)", "-exp(-t^2)/2")[j]
    return f"{j - 1}/2*({_over_bell(j - 2)}) - t^{j - 1}*exp(-t^2)/2"


def _over_hump(j: int) -> str:
    """An antiderivative of t^j/(1 + t^2)."""
    if j < 2:
        return ("atan(t)", "log(1 + t^2)/2")[j]
    return f"t^{j - 1}/{j - 1} - ({_over_hump(j - 2)})"


def _over_step(j: int) -> str:
    """An antiderivative of t^j atan(t)."""
    return f"(t^{j + 1}*atan(t) - ({_over_hump(j + 1)}))/{j + 1}"


def _narrow(rng: random.Random, turn: int) -> Family:
    """The uniform, with a feature of width w at c. None falls as fast as u rises."""
    shape, height, over = (
        ("exp(-t^2)", "w", _over_bell),
        ("atan(t)", "1/10", _over_step),
        ("1/(1 + t^2)", "w", _over_hump),
    )[turn % 3]
    centre = Fraction(rng.randint(5, 95), 100)

    def pwm(r: int) -> str:
        terms = []
        for j in range(r + 1):
            ends = put(over(j), t=f"{1 - centre}/w"), put(over(j), t=f"-{centre}/w")
            term = f"w^{j + 1}*({ends[0]} - ({ends[1]}))"
            terms.append((math.comb(r, j) * centre ** (r - j), term))
        return f"1/{r + 2} + a*{height}*({combination(terms)})"

    quantile = put(f"u + a*{height}*A", A=put(shape, t=f"(u - {centre})/w"))
    values = {"a": 1} if turn % 2 else {"w": f"1/10^{rng.randint(3, 6)}"}
    free = real("0 < w <= 1/100", 1e-6, 4e-3) if turn % 2 else real("0 <= a <= 1", 0.1, 0.95)
    cuts = tuple(put(f"{centre} + {side}*w", **values) for side in (-4, 0, 4))
    pwms = tuple(put(pwm(r), **values) for r in range(4))
    return Family("u", (put(quantile, **values),), pwms, (free,), cuts)


def _two_piece(rng: random.Random, turn: int) -> Family:
    ratio = real("w > 0", 0.05, 20)
    if turn % 4 == 1:
        above = "1/sqrt(2*pi)", "1/(2*sqrt(2*pi)) + 1/(4*sqrt(pi))"
        pwms = tuple(f"{_Z[r]} + (w - 1)*({above[r]})" for r in range(2))
        return Family("z", ("z", "w*z"), pwms, (ratio,), ("1/2",))
    left, right = rng.choice(_HALVES), _renamed(rng.choice(_HALVES), "b")
    pieces = put(left.pieces[0], u="2*u"), put("-(w*A)", A=put(right.pieces[0], u="2*(1 - u)"))
    upper = _from_above(f"({right.pwm('j')})/2^(j + 1)")
    pwms = f"({left.pwms})/2^(r + 1) - w*{upper}"
    return Family("u", pieces, pwms, (*left.parameters, *right.parameters, ratio), ("1/2",))


_RECIPES: dict[str, Callable[[random.Random, int], Family]] = {
    "mixture": _mixture,
    "closed": _closed_end,
    "composition": _composition,
    "shift": _shift,
    "narrow": _narrow,
    "pieces": _two_piece,
}


def made(count: int, rng: random.Random) -> list[Family]:
    """So many new families, from each recipe in turn."""
    turns = ((turn, name) for turn in itertools.count() for name in _RECIPES)
    return [
        dataclasses.replace(_RECIPES[name](rng, turn), name=f"{name}{turn + 1}")
        for turn, name in itertools.islice(turns, count)
    ]


_SHIPPED = {
    "uniform": _block("u", "u", "1/(s + 1)"),
    "exponential": _COMPOSABLE[2],
    "normal": _BLOCKS["z"][0],
    "logistic": _BLOCKS["x"][0],
    "lognormal": _renamed(_BLOCKS["z"][2], "sigma"),
    "gumbel": _block("u", "-log(-log(u))", "(EulerGamma + log(s))/s"),
    "gpd": _block("u", "(1 - (1 - u)^k)/k", "(1/s - beta(s, 1 + k))/k", _SIGNED),
    "gev": _block("u", "(1 - (-log(u))^k)/k", "(1 - gamma(1 + k)/s^k)/(k*s)", _SIGNED),
    "glo": _block(
        "x", "(1 - exp(-k*x))/k", "(1/s - beta(s - k, 1 + k))/k", real("k", -0.45, 0.45, edge=1)
    ),
    "weibull": _block(
        "u",
        "(-log(1 - u))^(1/c)",
        "gamma(1 + 1/c)*" + _from_above("(j + 1)^(-1 - 1/c)"),
        real("c > 0", 0.4, 30),
    ),
    "burr12": _block(
        "u",
        "((1 - u)^(-1/k) - 1)^(1/c)",
        _from_above("k*beta(k*(j + 1) - 1/c, 1 + 1/c)"),
        real("c > 0", 1.5, 20),
        real("k > 0", 1.5, 60),
    ),
    "dagum": _block(
        "u",
        "(u^(-1/p) - 1)^(-1/a)",
        "p*beta(p*s + 1/a, 1 - 1/a)",
        real("p > 0", 0.2, 20),
        real("a > 0", 2.3, 80, edge=1),
    ),
    "gld": _block(
        "u",
        "(u^a - 1)/a - ((1 - u)^b - 1)/b",
        "-1/(s*(s + a)) - (beta(s, 1 + b) - 1/s)/b",
        real("a", -0.45, 6, edge=-1),
        real("b", -0.45, 6, edge=-1),
    ),
}
SHIPPED = {n: dataclasses.replace(f, name=n, is_shipped=True) for n, f in _SHIPPED.items()}
