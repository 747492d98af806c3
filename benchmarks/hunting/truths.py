"""Claims about a family that follow from its blocks."""

import dataclasses
import math
import random
from decimal import Decimal
from fractions import Fraction

from hunting.arithmetic import Values, mp
from hunting.claims import LOC, SCALE, Claim
from hunting.families import LEVEL, SHIPPED, Family
from hunting.formulas import abbreviated, combination, put
from hunting.variables import Real, Whole, real

_DENSITY = {"x": "exp(-y)/(1 + exp(-y))^2", "z": "exp(-y^2/2)/sqrt(2*pi)"}
_CHANGES = (
    ("y", "1 - y", "1", "1", "u"),
    ("y^2", "1 - y^2", "2*y", "1", "sqrt(u)"),
    ("1 - exp(-y)", "exp(-y)", "exp(-y)", "inf", "-log(1 - u)"),
    ("exp(-y)", "1 - exp(-y)", "exp(-y)", "inf", "-log(u)"),
    ("y/(1 + y)", "1/(1 + y)", "1/(1 + y)^2", "inf", "u/(1 - u)"),
)
"""Changes of variable: u, 1 - u, |du/dy|, the end of y's range, and y."""


def weights(r: int, s: int, t: int) -> list[Fraction]:
    """The multiple of each beta_k in a trimmed lambda_r: Rodrigues's formula, multiplied out."""
    size = r + s + t
    front = Fraction(
        math.factorial(size), r * math.factorial(r + s - 1) * math.factorial(r + t - 1)
    )
    terms = (math.comb(r + t - 1, j) * math.perm(r + s - 1 + j, r - 1) for j in range(r + t))
    return [Fraction(0)] * s + [(-1) ** (r - 1 + j) * front * term for j, term in enumerate(terms)]


def _order_and_trim(family: Family, rng: random.Random) -> tuple[int, tuple[int, int]]:
    r = rng.randint(1, min(4, family.orders))
    s, t = rng.choice(((0, 0), (0, 0), (0, 0), (1, 1), (0, 1), (1, 0), (0, 2), (2, 1)))
    return r, (s, t) if r + s + t <= family.orders else (0, 0)


def _lmoment(family: Family, r: int, trim: tuple[int, int]) -> str:
    return combination([(weight, family.pwm(k)) for k, weight in enumerate(weights(r, *trim))])


def moment(family: Family, rng: random.Random) -> Claim:
    """One L-moment, ratio or probability-weighted moment."""
    r, trim = _order_and_trim(family, rng)
    left, right = f"lambda{r}", _lmoment(family, r, trim)
    if r > 2 and rng.random() < 0.6:
        left, right = f"tau{r}", put("A/B", A=right, B=_lmoment(family, 2, trim))
    elif trim == (0, 0) and rng.random() < 0.3:
        left, right = f"beta{r - 1}" if r > 1 else "mean", family.pwm(r - 1)
    return Claim(left, right, family.parameters, family, trim)


def substituted(family: Family, rng: random.Random) -> Claim:
    """A moment in other symbols, through `where`, `at`, loc and scale."""
    r, trim = _order_and_trim(family, rng)
    right, variables, at = _lmoment(family, r, trim), list(family.parameters), {}
    if variables and rng.random() < 0.6:
        old = variables.pop(rng.randrange(len(variables)))
        at[old.name], new = _reparametrised(old, rng)
        right = put(right, **at)
        variables += new
    if rng.random() < 0.5:
        right = put("loc + scale*A" if r == 1 else "scale*A", A=right)
        variables += [LOC, SCALE] if r == 1 else [SCALE]
    where = {}
    for name in "GH":
        right, where[name] = abbreviated(right, name, rng)
    if family.parameters and rng.random() < 0.3:  # An index that must not capture a parameter.
        where["T"], right = right, f"sum(T/3, {rng.choice(family.parameters).name}, 1, 3)"
    return Claim(f"lambda{r}", right, tuple(variables), family, trim, where=where, at=at)


def _reparametrised(old: Real, rng: random.Random) -> tuple[str, list[Real]]:
    least, most = old.easy
    if old.low is None:
        return "-g", [real("g", -most, -least)]
    if old.high is None and old.closed:
        return "g^2", [real("g", -math.sqrt(most), math.sqrt(most))]
    if old.high is None:
        inverse = "1/g", [real("g > 0", 1 / most, 1 / least)]
        return rng.choice((inverse, ("exp(g)", [real("g", math.log(least), math.log(most))])))
    return str(rng.choice((*old.closed, old.draw(rng)))), []


def ranges(family: Family, rng: random.Random) -> Claim:
    """A formula for every order and trim of a range."""
    if not family.is_general:
        r = Whole("r", 1, family.orders)
        right = (
            "sum((-1)^(r - 1 - m)*binomial(r - 1, m)*binomial(r - 1 + m, m)*beta(m), m, 0, r - 1)"
        )
        return Claim("lambda(r)", right, (*family.parameters, r), family)
    most = rng.choice((1, 2, 2, 3, 8))
    r, s, t = Whole("r", 1, rng.randint(3, 8)), Whole("s", 0, most), Whole("t", 0, most)
    above = f"sum((-1)^m*binomial(T, m)*({family.pwm('S + m')}), m, 0, T)"
    mean = f"(S + T + 1)*binomial(S + T, T)*{above}"
    legendre = "(-1)^(r - 1 - m)*binomial(r - 1, m)*binomial(r - 1 + m, m)"
    trimmed = "sum((-1)^i*binomial(r - 1, i)*A, i, 0, r - 1)/r"
    left, right, indices = rng.choice(
        (
            ("beta(r)", family.pwms, (Whole("r", 0, rng.randint(4, 18)),)),
            ("lambda(r)", f"sum({legendre}*({family.pwm('m')}), m, 0, r - 1)", (r,)),
            ("order_mean(s + 1, s + t + 1)", put(mean, S="s", T="t"), (s, t)),
            ("lambda(r)", put(trimmed, A=put(mean, S="r + s - i - 1", T="t + i")), (r, s, t)),
            ("lambda(r)", put(trimmed, A="order_mean(r + s - i, r + s + t)"), (r, s, t)),
        )
    )
    trim = ("s", "t") if len(indices) == 3 else (0, 0)
    return Claim(left, right, (*family.parameters, *indices), family, trim)


def integral(family: Family, rng: random.Random) -> Claim:
    """An L-moment as the integral that defines it, in some variable."""
    r, trim = _order_and_trim(family, rng)
    weight = combination([(w, f"u^{k}" if k else "1") for k, w in enumerate(weights(r, *trim))])
    variable, cuts = family.variable, family.cuts
    if variable != "u":
        bodies = [
            put(f"({piece})*({weight})*{_DENSITY[variable]}", u=LEVEL[variable], **{variable: "y"})
            for piece in family.pieces
        ]
        right, cuts = _over(bodies, "-inf", "0", "inf"), ("0",)
    elif len(family.pieces) == 2 or rng.random() < 0.2:
        pieces = family.pieces if rng.random() < 0.5 else ("quantile(u)",)
        right = _over([put(f"({piece})*({weight})", u="y") for piece in pieces], "0", "1/2", "1")
    else:
        u, rest, slope, end, y = rng.choice(_CHANGES)
        body = f"({family.pieces[0].replace('(1 - u)', '(V)')})*({weight})*({slope})"
        right = f"integral({put(body, u=u, V=rest)}, y, 0, {end})"
        cuts = tuple(put(y, u=cut) for cut in cuts)
    return Claim(f"lambda{r}", right, family.parameters, family, trim, cuts=cuts)


def _over(bodies: list[str], low: str, middle: str, high: str) -> str:
    if len(bodies) == 1:
        return f"integral({bodies[0]}, y, {low}, {high})"
    return f"integral({bodies[0]}, y, {low}, {middle}) + integral({bodies[1]}, y, {middle}, {high})"


def function(family: Family, rng: random.Random) -> Claim:
    """The quantile function, the cdf or the density, where one piece holds."""
    side = rng.randrange(len(family.pieces))
    if family.variable == "u":
        halves = real("0 < y <= 1/2", 0.01, 0.49), real("1/2 < y < 1", 0.51, 0.99)
        y = halves[side] if len(family.pieces) == 2 else real("0 < y < 1", 0.01, 0.99)
    else:
        halves = real("-30 < y < 0", -3, -0.1), real("y > 0", 0.1, 3)
        y = halves[side] if len(family.pieces) == 2 else real("y", -3, 3)
    level, value = LEVEL[family.variable], put(family.pieces[side], **{family.variable: "y"})
    forms = [(f"quantile({level})", value), (f"cdf({value})", level)]
    if len(family.pieces) == 1:
        forms.append((f"pdf({value})", f"{_DENSITY.get(family.variable, 1)}/diff({value}, y)"))
    return Claim(*rng.choice(forms), (*family.parameters, y), family)


def bound(family: Family, rng: random.Random) -> Claim:
    """What holds of every continuous distribution, or of any positive number."""
    margin, spread = f"1/10^{rng.randint(2, 12)}", _lmoment(family, 2, (0, 0))
    forms = [
        ("lambda2", ">", f"({spread})*(1 - {margin})"),
        ("lambda2", "<=", f"({spread})*(1 + {margin})"),
        ("order_mean(1, 2)", "<", "lambda1"),
    ]
    if family.orders >= 4:
        forms += [("tau4", ">=", "(5*tau3^2 - 1)/4"), ("abs(tau3)", "<", "1")]
    left, relation, right = rng.choice(forms)
    return Claim(left, right, family.parameters, family, relation=relation)


def limit(family: Family, rng: random.Random) -> Claim:
    """An L-moment at an end of the domain, or as one family becomes another."""
    r = rng.randint(1, min(4, family.orders))
    if target := {"gev": "gumbel", "gpd": "exponential", "glo": "logistic"}.get(family.name):
        right = _lmoment(SHIPPED[target], r, (0, 0))
        return Claim(f"lambda{r}", right, (), family, limit=("k", "0", "1/10^40"))
    if family.name == "burr12":  # Its mean is lost on the way to the other ends.
        above, below = (_lmoment(SHIPPED["weibull"], order, (0, 0)) for order in (r + 2, 2))
        right, towards = put("A/B", A=above, B=below), ("k", "inf", "10^40")
        return Claim(f"tau{r + 2}", right, family.parameters[:1], family, limit=towards)
    bounded = [p for p in family.parameters if p.low is not None]
    if not bounded:
        raise ArithmeticError("The family has no limit to take.")
    moving = rng.choice(bounded)
    end = rng.choice((moving.low, *moving.closed))
    near = f"{end} {'+' if end == moving.low else '-'} 1/10^40"
    right = put(_lmoment(family, r, (0, 0)), **{moving.name: end})
    others = tuple(p for p in family.parameters if p != moving)
    return Claim(f"lambda{r}", right, others, family, limit=(moving.name, str(end), near))


def printed(family: Family, rng: random.Random) -> Claim:
    """A cell of a table."""
    at = {p.name: str(rng.choice((*p.closed, *[p.draw(rng)] * 3))) for p in family.parameters}
    if rng.random() < 0.3:
        at |= {p.name: str(p.draw(rng)) for p in (LOC, SCALE)}
    claim = dataclasses.replace(moment(family, rng), variables=(), at=at, places=rng.randint(3, 14))
    if rng.random() < 0.2:
        left = f"quantile({Fraction(rng.randint(1, 999), 1000)})"
        claim = dataclasses.replace(claim, left=left, trim=(0, 0))
    units = int(mp.nint(Values(claim, {})(claim.left) * 10**claim.places))
    return dataclasses.replace(claim, right=decimals(units, claim.places))


def decimals(units: int, places: int) -> str:
    return f"{Decimal(f'{units}e-{places}'):f}"
