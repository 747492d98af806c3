"""The limit of a series from its first terms, by Levin and Sidi's transformation.

With m differences it serves terms that are a sum of m geometric or power laws, or have m - 1
logarithmic factors. Its error is only estimated, so it can never refute a claim.
"""

import itertools
import math

from flint import arb, arb_mat

_ORDERS = ((1, 12), (2, 8), (3, 6))
"""The differences, and the powers of 1/n for each."""
_SAFETY = 10
_LEAST_FALL = 0.05


def fall(terms: list[arb]) -> float:
    """The power of n by which the last terms are below those half way."""
    middle, last = (
        max(abs(term).upper() for term in terms[end - 4 : end])
        for end in (len(terms) // 2, len(terms))
    )
    if last == 0 or middle == 0:
        return math.inf if last == 0 else -math.inf
    return float((middle / last).log()) / math.log((len(terms) - 2) / (len(terms) // 2 - 2))


def seems_to_converge(terms: list[arb]) -> bool:
    """The transformation would give a divergent series a value too."""
    keeps_sign = all(term >= 0 for term in terms[-6:]) or all(term <= 0 for term in terms[-6:])
    return fall(terms) > keeps_sign + _LEAST_FALL


def limit(terms: list[arb], tolerance: arb) -> arb:
    """The best estimate. Two orders, on different terms, show its error."""
    sums = list(itertools.accumulate(terms, initial=arb(0)))
    best, rate = arb(0, math.inf), fall(terms)
    if rate > 2:
        rest = max(abs(term).upper() for term in terms[-4:]) * (1 + len(terms) / (rate - 1))
        best = sums[-1] + arb(0, (_SAFETY * rest).upper())
    for differences, powers in _ORDERS:
        if best.rad() < tolerance * abs(best.mid()):
            break
        try:
            fine = _transformed(terms, sums, differences, powers)
            rough = _transformed(terms[: 7 * len(terms) // 8], sums, differences, powers - 2)
        except ZeroDivisionError:
            continue
        found = fine + arb(0, (_SAFETY * abs(fine.mid() - rough.mid())).upper())
        best = found if found.rad() < best.rad() else best
    return best


def _transformed(terms: list[arb], sums: list[arb], differences: int, powers: int) -> arb:
    count, last = differences * powers + 1, len(terms) - differences
    if last < count + 2:
        raise ZeroDivisionError
    # Odd steps take both signs of an alternating series in turn.
    step = max(1, 2 * last // (3 * count) - 1) | 1
    places = [last - step * i for i in range(count)]
    columns = []
    for place in places:
        column, window = [arb(1)], [term.mid() for term in terms[place : place + differences]]
        share = arb(last + 1) / (place + 1)
        for order in range(differences):
            value = window[0] * (place + 1) ** (order + 1)
            for _ in range(powers):
                column.append(value.mid())
                value *= share
            window = [after - before for before, after in itertools.pairwise(window)]
        columns.append(column)
    unit = arb_mat([[int(row == 0)] for row in range(count)])
    weights = arb_mat(columns).transpose().solve(unit, algorithm="approx").entries()
    base = sums[places[-1]]
    return base + sum(w.mid() * (sums[i] - base) for w, i in zip(weights, places, strict=True))
