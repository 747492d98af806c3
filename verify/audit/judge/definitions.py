"""Whether a declared function is that of a distribution.

Our refusal of a family refutes nothing. That takes a witness in balls, from the formula as it
stands: a value that is not real or is out of range, a decrease, a wrong limit, or a wrong mass.
"""

import contextlib
import itertools
import math
import re
import tomllib
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import flint
import sympy
from flint import arb

from lmomforge.core.sources import Source, source_of
from lmomforge.derive.declare import reading
from lmomforge.derive.declare.domains import read_domains
from lmomforge.derive.declare.family import Family, family_named
from lmomforge.derive.declare.variables import MEDIANS, u, x, z
from lmomforge.errors import Error, UndecidedError
from lmomforge.verify.arithmetic import balls
from lmomforge.verify.arithmetic.balls import NotRealError
from lmomforge.verify.audit.calculus.expansion import expanded
from lmomforge.verify.audit.calculus.formulas import OpaqueError, Symbols, evaluated
from lmomforge.verify.audit.calculus.integrals import Integrator
from lmomforge.verify.audit.calculus.series import Series, distance
from lmomforge.verify.audit.judge.judgement import Counterexample, Judgement, exactly, written
from lmomforge.verify.audit.read.kinds import Claim, DefinitionClaim
from lmomforge.verify.checks import admission, points

_BITS, _DIGITS = 256, 12
_SCATTERED = 12
_SIZES = [f"{digit}e{power}" for power in range(-2, 2) for digit in (1.1, 1.7, 2.3, 3.1, 4.3, 7.1)]
_SIZES = ["1.3e-9", "1.3e-5", "1.3e-3", *_SIZES, "130", "1300", "1.3e5", "1.3e9"]
_ROUNDED = re.compile(r"[0-9]*\.[0-9]{3,}")
_NAMES = {"pdf": "pdf", "cdf": "cdf", "sf": "survival function", "quantile": "quantile function"}


class _Witness(NamedTuple):
    fault: str
    at: dict[str, Any]
    found: str
    needed: str
    route: str = "ball arithmetic"
    is_slight: bool = False
    """Whether a rounded constant could be its cause."""


def refusal_of(family: Source) -> str:
    """Why a user's family cannot be used, or nothing."""
    try:
        if not family.is_shipped:
            admission.check_declaration(family_named(family))
    except Error as error:
        return f"Its family is refused. {error}"
    return ""


def is_settled(claim: Claim) -> bool:
    """Whether its family has passed checks which leave nothing to look for."""
    return not (claim.obstacle or tomllib.loads(source_of(claim.family).text).get("may_fold"))


def judge_definition(claim: DefinitionClaim) -> Judgement:
    """Look for a witness. `claim.obstacle` is why the family was refused, if it was."""
    agreed = Judgement(claim, "agrees", "It is a distribution at every member that was tried.")
    if is_settled(claim):
        return agreed
    with flint.ctx.workprec(_BITS):
        try:
            declared = _Declared(claim)
        except (Error, KeyError, TypeError, ValueError, AttributeError):
            return Judgement(claim, "undecided", claim.obstacle)
        sound: list[points.Point] = []
        for member in declared.members():
            with contextlib.suppress(ArithmeticError, UndecidedError):
                if witness := next(_Member(declared, member).witnesses(), None):
                    return _refuted(claim, member, witness, sound)
                sound.append(member)
    if not claim.obstacle:
        return agreed
    return Judgement(claim, "undecided", f"No fault of it was shown. {claim.obstacle}")


def _refuted(
    claim: DefinitionClaim, member: points.Point, witness: _Witness, sound: list[points.Point]
) -> Judgement:
    at = {name: exactly(value) for name, value in member.items()}
    at |= {name: written(value, 12) for name, value in witness.at.items()}
    reason = f"The {_NAMES[claim.left]} is not that of a distribution: {witness.fault}."
    if witness.is_slight and _ROUNDED.search(claim.right):
        return Judgement(claim, "undecided", f"{reason} A rounded constant may be the cause.")
    if sound:
        values = ", ".join(f"{name} = {exactly(value)}" for name, value in sound[0].items())
        reason += f" No fault was found at {values}, so its domain may be too wide."
    example = Counterexample(at, witness.found, witness.needed, witness.route)
    return Judgement(claim, "refuted", reason, example, cause=f"{claim.label}: {reason}")


class _Declared:
    """A family's file, with nothing derived from it."""

    def __init__(self, claim: DefinitionClaim) -> None:
        source = source_of(claim.family)
        table = tomllib.loads(source.text)
        parameters, constraints = read_domains(table.get("parameters", {}))
        self.domain = Family(source, "", u, (u, u), tuple(parameters), "", (), tuple(constraints))
        self.key, symbols = claim.left, list(self.domain.symbols)
        self.needs_a_mass = self.key == "pdf" and not table.get("normalize")
        text = table[self.key]
        if self.key == "quantile":
            texts = [text["left"], text["right"]] if isinstance(text, dict) else [text, text]
            left, right = (reading.formula(each, [u, z, x, *symbols]) for each in texts)
            (self.variable,) = (left.free_symbols | right.free_symbols) & set(MEDIANS)
            self.formula = sympy.Piecewise(
                (left, self.variable < MEDIANS[self.variable]), (right, True)
            )
            ends = ["0", "1"] if self.variable == u else ["-inf", "inf"]
        else:
            self.variable, self.formula = x, reading.formula(text, [x, *symbols])
            ends = table["support"]
        self.ends = [reading.formula(str(end), symbols, may_be_infinite=True) for end in ends]
        exponents = (power.exp for power in self.formula.atoms(sympy.Pow))
        self.has_odd_root = any(e.is_Rational and e.q > 1 and e.q % 2 for e in exponents)

    def members(self) -> list[points.Point]:
        """With short decimals, the ordinary ones first."""
        domain = self.domain
        found = [*points.ordinary(domain), *points.closed_ends(domain)]
        found += [*points.scattered(domain, _SCATTERED), *points.near_the_ends(domain)]
        short = ({n: Fraction(f"{float(v):.6g}") for n, v in each.items()} for each in found)
        return points.members(domain, short)


class _Member:
    def __init__(self, declared: _Declared, member: points.Point) -> None:
        self.declared, self.name = declared, declared.variable.name
        self.values = {name: balls.number(value) for name, value in member.items()}
        self.low, self.high = (
            float(end) if end.is_infinite else evaluated(end, self.values) for end in declared.ends
        )
        if not arb(self.low) < arb(self.high):
            raise OpaqueError

    def witnesses(self) -> Iterator[_Witness]:
        """Raises an ArithmeticError if there is none, but a test could not be made."""
        key, samples = self.declared.key, []
        for place in self._places():
            try:
                value = evaluated(self.declared.formula, self.values | {self.name: place})
                samples.append((place, balls.real(value)))
            except NotRealError:
                if not self.declared.has_odd_root:
                    yield _Witness("it is not real", {self.name: place}, "no real number", "real")
            except ArithmeticError:
                continue
        if key == "pdf":
            for place, value in sorted(samples, key=lambda sample: abs(float(sample[0]) - 1)):
                if value < 0:
                    yield _Witness("it is negative", {"x": place}, written(value, 6), "0 or more")
            yield from self._mass([place for place, _ in samples])
            return
        yield from self._turns(samples, -1 if key == "sf" else 1)
        if key != "quantile":
            yield from self._limits((1, 0) if key == "sf" else (0, 1))

    def _places(self) -> list[Any]:
        sizes = [balls.number(Fraction(size)) for size in _SIZES]
        if isinstance(self.low, float) and isinstance(self.high, float):
            return [*(-size for size in reversed(sizes)), *sizes]
        if isinstance(self.high, float):
            return [self.low + size for size in sizes]
        if isinstance(self.low, float):
            return [self.high - size for size in reversed(sizes)]
        return [self.low + (self.high - self.low) * size / (1 + size) for size in sizes]

    def _turns(self, samples: list[tuple[Any, Any]], way: int) -> Iterator[_Witness]:
        steps = list(enumerate(itertools.pairwise(samples)))
        for _, ((before, first), (place, second)) in sorted(
            steps, key=lambda step: abs(2 * step[0] - len(steps))
        ):
            if way * (second - first) < 0:
                fault, bound = ("it decreases", "least") if way > 0 else ("it increases", "most")
                needed = f"at {bound} {written(first)}, as at {self.name} = {written(before, 12)}"
                yield _Witness(fault, {self.name: place}, written(second), needed)

    def _limits(self, needed: tuple[int, int]) -> Iterator[_Witness]:
        for end, way, target in zip((self.low, self.high), (1, -1), needed, strict=True):
            if isinstance(end, float):
                near, shown = Series.of(-way) * distance(-1), "inf" if end > 0 else "-inf"
            else:
                near, shown = Series.of(end) + Series.of(way) * distance(), written(end, 12)
            try:
                limit = expanded(self.declared.formula, {self.name: near}, self.values).limit()
            except ArithmeticError:
                continue
            if abs(miss := arb(limit) - target) > 0:
                found = f"a limit of {limit if isinstance(limit, float) else written(limit, 8)}"
                fault = f"it does not tend to {target} as x tends to {shown}"
                yield _Witness(fault, {}, found, str(target), "its series", abs(miss) < 0.01)

    def _mass(self, places: list[Any]) -> Iterator[_Witness]:
        """More than 1 on a part of the support is a fault, whatever the rest has."""
        if not self.declared.needs_a_mass:
            return
        try:
            mass, part = self._integral(self.low, self.high), ""
        except ArithmeticError:
            if len(places) < len(_SIZES):
                raise
            for ends in ((places[3], places[-5]), (places[0], places[-1])):
                if (mass := self._integral(*ends)) > 1:
                    break
            else:
                raise
            part = " between {} and {}".format(*(written(end, 12) for end in ends))
        if abs(mass - 1) > 0:
            places_off = math.ceil(-math.log10(min(float(abs(mass - 1).upper()), 1)))
            found = f"a mass of {written(mass, 6 + places_off)}{part}"
            yield _Witness(
                "its mass is not 1", {}, found, "1", "an enclosure", abs(mass - 1) < 0.01
            )

    def _integral(self, low: Any, high: Any) -> arb:
        symbols = Symbols()
        is_positive = arb(low) >= 0
        y = symbols.variable(**({"positive": True} if is_positive else {})).expression
        point = {s: symbols.expression(self.values[s.name]) for s in self.declared.domain.symbols}
        integrand = self.declared.formula.xreplace(point | {x: y})
        return arb(Integrator(symbols, _no_member, _DIGITS).over(integrand, y, low, high))


def _no_member() -> Any:
    raise OpaqueError
