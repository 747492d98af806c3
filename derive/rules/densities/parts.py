"""Finding the substitutions under which a density is a sum of gamma or beta integrands."""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import sympy

from lmomforge.derive.declare.density import Piece
from lmomforge.derive.declare.family import Family
from lmomforge.derive.declare.variables import x
from lmomforge.derive.rules.densities import kernels, products
from lmomforge.derive.rules.densities.constants import Domain, factored, plain, simplest
from lmomforge.derive.rules.densities.kernels import Kernel, Terms
from lmomforge.derive.rules.densities.products import Powers, UnknownFormError, as_power, y
from lmomforge.derive.rules.densities.transforms import Transform, transform

_MOST_TERMS = 12
_LARGEST_SHAPE = 500
"""SymPy works out the gamma function of a larger number in full."""
_EXPONENTIALS = (sympy.exp, sympy.sinh, sympy.cosh, sympy.tanh)


class Frame(NamedTuple):
    """x = origin + scale*shape, for 0 < y < top. The shape is y, 1/y, log(y), exp(y) or exp(-y)."""

    origin: sympy.Expr
    scale: sympy.Expr
    shape: sympy.Expr
    top: sympy.Expr
    direction: int
    """The sign of the slope of x."""

    @property
    def inverse(self) -> sympy.Expr:
        """y in terms of x."""
        shape = (x - self.origin) / self.scale
        if isinstance(self.shape, sympy.exp):
            return sympy.log(shape) * (y / self.shape.exp)
        return (
            sympy.exp(shape)
            if isinstance(self.shape, sympy.log)
            else shape ** self.shape.as_base_exp()[1]
        )


class Chart(NamedTuple):
    """T = b y^c or, for the kind "odds", T/(1 - T) = b y^c."""

    kind: str
    b: sympy.Expr
    c: sympy.Expr


@dataclass(frozen=True)
class Kernels:
    """Terms of a density that are kernels in one variable T."""

    terms: Terms
    origin: sympy.Expr
    scale: sympy.Expr
    shift: Kernel
    """x is origin + scale*shift or, if `is_logarithm`, origin + scale*log(shift)."""
    is_logarithm: bool
    direction: int
    """The sign of the slope of x in T."""
    variable: tuple[sympy.Expr, sympy.Expr] = field(compare=False)
    """T and 1 - T, in terms of y."""
    y_of_x: sympy.Expr = field(compare=False)

    def integral(self, kernel: Kernel, k: int) -> sympy.Expr:
        """That of a kernel times ((x - origin)/scale)^k."""
        if not self.is_logarithm:
            return kernel.times(self.shift, k).total
        step = sympy.Dummy(real=True)
        return kernel.times(self.shift, step).total.diff(step, k).xreplace({step: sympy.S.Zero})

    def moment(self, k: int) -> sympy.Expr:
        """The same for all the terms."""
        return kernels.summed(c * self.integral(kernel, k) for kernel, c in self.terms)

    def over(self, mass: sympy.Expr) -> "Kernels":
        """The same, divided by a constant."""
        shares = [simplest(c * kernel.total) / mass for kernel, c in self.terms]
        terms = ((k, simplest(w / k.total)) for (k, _), w in zip(self.terms, shares, strict=True))
        return replace(self, terms=tuple(terms))


@dataclass(frozen=True)
class Transformed:
    """A term of a density of which only the conventional moments are known."""

    coefficient: sympy.Expr
    transform: Transform
    origin: sympy.Expr
    scale: sympy.Expr

    def moment(self, k: int) -> sympy.Expr:
        """Its integral times ((x - origin)/scale)^k."""
        return simplest(self.coefficient * self.transform(k))

    def over(self, mass: sympy.Expr) -> "Transformed":
        """The same, divided by a constant."""
        return replace(self, coefficient=self.coefficient / mass)


class Part(NamedTuple):
    """Some terms of one piece, between two values of x."""

    piece: Piece
    low: sympy.Expr
    high: sympy.Expr
    form: Kernels | Transformed


@functools.cache
def domain_of(family: Family) -> Domain:
    """One for each family, which remembers the signs that it has found."""
    return Domain(family)


def certain_pieces(family: Family) -> tuple[Piece, ...]:
    """The pieces, if every member inside the domain has them all."""
    assert family.density
    for low, high, _, _, when in family.density.pieces:
        is_open = low.is_infinite or high.is_infinite
        if when is not sympy.true or not (is_open or domain_of(family).sign(high - low) > 0):
            return ()
    return family.density.pieces


@functools.cache
def declared_parts(family: Family) -> tuple[Part, ...]:
    """Parts that add up to the density as it is declared, or none if a term has no rule."""
    found: list[Part] = []
    for piece in certain_pieces(family):
        if not (own := _of_piece(piece, domain_of(family))):
            return ()
        found += own
    is_finite = not any(part.form.moment(0).has(sympy.zoo, sympy.nan) for part in found)
    return tuple(found) if is_finite else ()


def declared_mass(family: Family) -> sympy.Expr:
    """The integral of those parts."""
    return factored(sympy.Add(*(part.form.moment(0) for part in declared_parts(family))))


@functools.cache
def parts(family: Family) -> tuple[Part, ...]:
    """The same with a mass of 1, however the author spelled the constant."""
    if (mass := declared_mass(family)) == 0:
        return ()
    return tuple(part._replace(form=part.form.over(mass)) for part in declared_parts(family))


def _of_piece(piece: Piece, domain: Domain) -> list[Part]:
    if found := _of_sum(piece, piece.pdf, domain):
        return found
    # The terms of a mixture may each need a substitution of their own.
    each = [_of_sum(piece, term, domain) for term in terms_of(piece.pdf)]
    return [part for own in each for part in own] if all(each) else []


def terms_of(pdf: sympy.Expr) -> tuple[sympy.Expr, ...]:
    """The terms of a function that is a constant times a sum, or none."""
    constant, rest = pdf.as_independent(x, as_Add=False)
    if not rest.is_Add or len(rest.args) > _MOST_TERMS:
        return ()
    return tuple(constant * term for term in rest.args)


def _of_sum(piece: Piece, pdf: sympy.Expr, domain: Domain) -> list[Part]:
    ways: list[list[Part]] = []
    for frames in _frames(piece, pdf, domain):
        if ways and frames[0][2].shape != y:
            break
        with contextlib.suppress(UnknownFormError):
            ways.append(
                [
                    Part(piece, low, high, form)
                    for low, high, frame in frames
                    for form in _forms(pdf, frame, domain)
                ]
            )
    return min(ways, key=_length, default=[])


def _length(found: list[Part]) -> tuple[int, int]:
    return len(found), sum(len(p.form.terms) for p in found if isinstance(p.form, Kernels))


def _frames(
    piece: Piece, pdf: sympy.Expr, domain: Domain
) -> Iterator[list[tuple[sympy.Expr, sympy.Expr, Frame]]]:
    """Each way to cover a piece with frames, the linear ones first."""
    low, high = piece.low, piece.high
    zero, one, infinity = sympy.S.Zero, sympy.S.One, sympy.oo
    ends = [(end, sign) for end, sign in ((low, 1), (high, -1)) if not end.is_infinite]
    frames = [
        Frame(end, sign * one, y, high - low if len(ends) == 2 else infinity, sign)
        for end, sign in ends
    ]
    for centre in [] if ends else _centres(pdf):
        left, right = (Frame(centre, sign * one, y, infinity, sign) for sign in (-1, 1))
        yield [(low, centre, left), (centre, high, right)]
    if pdf.has(*_EXPONENTIALS) and len(ends) == 1:
        ((end, sign),) = ends
        frames.append(Frame(end, -sign * one, sympy.log(y), one, -sign))
    elif pdf.has(*_EXPONENTIALS) and not ends:
        frames.append(Frame(zero, one, sympy.log(y), infinity, 1))
    if high == infinity and ends and domain.sign(low) > 0:
        frames += [Frame(zero, low, 1 / y, one, -1), Frame(zero, low, sympy.exp(y), infinity, 1)]
    if low == 0 and len(ends) == 2:
        frames.append(Frame(zero, high, sympy.exp(-y), infinity, -1))
    for frame in frames:
        yield [(low, high, frame)]


def _centres(pdf: sympy.Expr) -> list[sympy.Expr]:
    """The zeros of the lines in a function, and the vertices of its parabolas."""
    found = {}
    for node in sympy.preorder_traversal(pdf):
        if (node.is_Add or node == x) and node.has(x) and node.is_polynomial(x):
            line = sympy.Poly(node, x)
            if (n := line.degree()) in (1, 2):
                found[factored(-line.nth(n - 1) / (n * line.LC()))] = True
    return list(found)[:4]


def _forms(pdf: sympy.Expr, frame: Frame, domain: Domain) -> list[Kernels | Transformed]:
    place = frame.origin + frame.scale * frame.shape
    terms = products.read(pdf.xreplace({x: place}) * frame.direction * place.diff(y), domain)
    by_chart: dict[Chart, list[tuple[Kernel, sympy.Expr]]] = defaultdict(list)
    others: list[Kernels | Transformed] = []
    # Bare powers come last, since they can join any chart of a finite range.
    for powers in sorted(
        terms, key=lambda powers: (set(dict(powers)) <= {y}, str(sorted(powers, key=str)))
    ):
        if found := _kernel(powers, frame.top, list(by_chart), domain):
            chart, kernel = found
            is_huge = any(abs(n.as_coeff_Add()[0]) > _LARGEST_SHAPE for n in (kernel.a, kernel.b))
            if is_huge or not (sign := domain.sign(chart.c)):
                raise UnknownFormError
            factor = domain.power(chart.b, -kernel.a) / (sign * chart.c)
            by_chart[chart].append((kernel, terms[powers] * factor))
        elif frame.shape == y and frame.top == sympy.oo:
            known = transform(powers, domain)
            others.append(Transformed(terms[powers], known, frame.origin, frame.scale))
        else:
            raise UnknownFormError
    return [
        *(_placed(tuple(own), chart, frame, domain) for chart, own in by_chart.items()),
        *others,
    ]


def _kernel(
    powers: Powers, top: sympy.Expr, charts: list[Chart], domain: Domain
) -> tuple[Chart, Kernel] | None:
    """A product as a kernel, in one of the charts so far if that can be."""
    factors = _with_conjugates_joined(dict(powers))
    p = factors.pop(y, sympy.S.Zero)
    if not factors and top != sympy.oo:
        chart = charts[0] if charts else Chart("beta", factored(1 / top), sympy.S.One)
        return chart, Kernel(True, plain((p + 1) / chart.c), sympy.S.One)
    if len(factors) != 1:
        return None
    ((base, q),) = factors.items()
    if isinstance(base, sympy.exp) and top == sympy.oo:
        new = Chart("gamma", factored(-q), as_power(base.exp)[1])
        chart = next((c for c in charts if (c.kind, c.c) == (new.kind, new.c)), new)
        return chart, Kernel(False, plain((p + 1) / chart.c), plain(factored(new.b / chart.b)))
    if not base.is_Add:
        return None
    b, c = as_power(base - 1)
    a = plain((p + 1) / c)
    if top == sympy.oo:
        odds = Chart("odds", b, c), Kernel(True, a, plain(-a - q))
        return odds if domain.sign(b) > 0 else None
    if factored(b * domain.power(factored(top), c)) == -1:
        return Chart("beta", -b, c), Kernel(True, a, q + 1)
    return None


def _with_conjugates_joined(factors: dict[sympy.Expr, sympy.Expr]) -> dict[sympy.Expr, sympy.Expr]:
    """(1 - t)^q (1 + t)^q as (1 - t^2)^q."""
    for base, q in factors.items():
        if base.is_Add and factors.get(2 - base) == q:
            b, c = as_power(base - 1)
            rest = {other: n for other, n in factors.items() if other not in (base, 2 - base)}
            if (joined := 1 - b**2 * y ** (2 * c)) not in rest:
                return rest | {joined: q}
    return factors


def _placed(terms: Terms, chart: Chart, frame: Frame, domain: Domain) -> Kernels:
    """Say what x is in terms of T."""
    kind, b, c = chart
    origin, scale, zero = frame.origin, frame.scale, sympy.S.Zero
    monomial = Kernel(kind != "gamma", sympy.S.One, -sympy.S.One if kind == "odds" else zero)
    unit = monomial._replace(a=zero, b=zero)
    if isinstance(frame.shape, sympy.log):
        origin, scale, shift = origin - scale * domain.log(b) / c, scale / c, monomial
    elif not isinstance(frame.shape, sympy.exp):
        power = frame.shape.as_base_exp()[1] / c
        scale, shift = scale * domain.power(b, -power), unit.times(monomial, power)
    elif (kind, c) == ("gamma", 1):
        shift = unit._replace(b=-frame.shape.exp / (y * b))
    else:
        raise UnknownFormError
    t = b * y**c
    return Kernels(
        terms,
        sympy.expand_mul(origin),
        scale,
        shift,
        is_logarithm=isinstance(frame.shape, sympy.log),
        direction=frame.direction * domain.sign(c),
        variable=(t / (1 + t), 1 / (1 + t)) if kind == "odds" else (t, 1 - t),
        y_of_x=frame.inverse,
    )
