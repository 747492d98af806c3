"""Special functions on balls, where Arb's own are slow or lose their digits far out in a tail."""

import flint
from flint import acb, arb

NAN = acb(arb.nan(), arb.nan())
_FAR = 64


def erfc(y: acb) -> acb:
    """Far out, Arb bounds the effect of a radius in low precision, which leaves no digit."""
    if not (y.real > _FAR and y.real > 2 * abs(y.imag)):
        return y.erfc()
    square = y * y
    return (-square).exp() * square.hypgeom_u(0.5, 0.5) / arb.pi().sqrt()


def bessel_k(order: acb, y: acb) -> acb:
    """From the middles, by Tricomi's U: Arb's own K turns to a slow integral where it cancels."""
    if not (y.real > 0 and order.imag == 0 and order.is_finite()):
        return NAN
    middle, nu, bits = y.mid(), abs(order.mid().real), flint.ctx.prec + 16
    if 2.5 * abs(middle) < bits:  # too near for the asymptotic series
        bits += 3 * int(float(abs(middle)))
    with flint.ctx.workprec(bits):
        if abs(middle) < 4:
            value = middle.bessel_k(nu)
        else:
            tricomi = (2 * middle).hypgeom_u(nu + 0.5, 2 * nu + 1)
            value = arb.pi().sqrt() * (2 * middle) ** nu * (-middle).exp() * tricomi
    # Both slopes are below K at the next order and the least real part.
    n, least = abs(order).upper() + 1, y.real.lower()
    near_zero = (2 * n).gamma() / (n + 0.5).gamma() * (2 * least) ** (0.5 - n)
    slope = (arb.pi() / (2 * least)).sqrt() * (-least).exp() * 2**n * (1 + near_zero)
    change = arb(0, slope * (y.rad() + order.rad()))
    return value + acb(change, 0 if y.imag == 0 else change)


def bessel_i_bound(order: acb, y: acb) -> acb:
    """A box that holds I on a wide ball, where Arb would turn to an integral that runs on.

    Poisson's integral bounds it from the order -1/2 up, and a recurrence from -3/2.
    """
    if not (order.imag == 0 and order.real > -1.5):
        return NAN
    if not order.real >= -0.5:
        return bessel_i_bound(order + 2, y) + 2 * (order + 1) / y * bessel_i_bound(order + 1, y)
    n, ends = order.real, (y.abs_lower(), y.abs_upper())
    power = arb(1) if n == 0 else (ends[1] / 2) ** n
    if not n >= 0:
        power = power.max((ends[0] / 2) ** n)
    size = arb(0, (power * abs(y.real).upper().exp() * (n + 1).rgamma()).upper())
    return acb(size, size)
