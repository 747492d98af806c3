"""The scores of a member, and Fisher's information, where its likelihood is regular.

Parameters are the coordinates of a neighbourhood, then loc and log(scale) if they move, at loc 0
and scale 1. Callers silence NumPy's warnings.
"""

import numpy as np
from scipy import special

from lmomforge.catalogue.levels import level_at, level_of_logit, log_density
from lmomforge.core.results import Array
from lmomforge.distributions.members import members_of
from lmomforge.errors import Error, UndecidedError
from lmomforge.fitting.coordinates import Neighbourhood

_FARTHEST_LOGIT, _CELLS = 690, 2000
_NUDGE = 1e-4
_BEYOND, _ROUGH = 1e-3, 0.02
_ADVICE = "Fix that end, as by loc=0, or fit by L-moments."


def scores(around: Neighbourhood, logits: Array) -> tuple[Array, Array]:
    """The quantiles at these levels, and a row of the scores there for each parameter."""
    points, steps = around.stencil()
    family, count, size = around.family, len(points), steps.size
    members, variable = members_of(family, around.shapes(points), count), family.code.variable
    bases = level_of_logit(variable, logits).base
    rows, at = np.repeat(np.arange(count), bases.size), level_at(variable, np.tile(bases, count))
    q, logs = (f(at, rows).reshape(count, -1) for f in (members.transform, members.logpdf_at))
    nudges, own = _NUDGE * np.hypot(1, bases), rows[: bases.size]
    above, below = (
        members.logpdf_at(level_at(variable, bases + d), own) for d in (nudges, -nudges)
    )
    # Differences are taken at a fixed level, since at a fixed x they would cross a moving end.
    log_slope = logs[0] - log_density(variable, level_at(variable, bases))
    along_x = (above - below) / (2 * nudges) * np.exp(log_slope)
    ups, downs = slice(1, size + 1), slice(size + 1, None)
    rises = logs[ups] - logs[downs] - along_x * (q[ups] - q[downs])
    # Near an end that stays, and is not 0, it is the quantile's differences that lose their digits.
    for side, ends in enumerate(_ends(around, points)):
        stays = np.isfinite(ends[0]) & (ends[0] != 0) & (ends[ups] == ends[downs])
        near = np.flatnonzero((logits > 0) == side)
        for row in np.flatnonzero(stays):
            up, down = (members.logpdf(q[0, near], own[near] + 1 + r) for r in (row, row + size))
            rises[row, near] = up - down
    placing = [-along_x] * around.frees_loc + [-1 - q[0] * along_x] * around.frees_scale
    return q[0], np.vstack([rises / (2 * steps[:, None]), *placing])


def information_root(around: Neighbourhood) -> Array:
    """A matrix R with R'R the information in one observation. It raises if that is not regular."""
    member, points = around.standard(around.centre[None]), around.stencil()[0]
    name = around.family.describe(around.shapes(points), 0)
    if not member.monotone[0]:
        raise Error(f"The likelihood of {name} is not regular: its density is infinite at a fold.")
    ends = _ends(around, points)
    carried = around.frees_loc | (around.frees_scale & (ends[:, 0] != 0))
    moves = np.isfinite(ends[:, 0]) & (carried | (ends != ends[:, :1]).any(axis=1))
    edges = np.linspace(-1, 1, _CELLS + 1) * np.arcsinh(_FARTHEST_LOGIT)
    middles = (edges[:-1] + edges[1:]) / 2
    logits = np.sinh(middles)
    masses = special.expit(logits) * special.expit(-logits) * np.cosh(middles) * np.diff(edges)
    terms = (scores(around, logits)[1] * np.sqrt(masses)).T
    known = np.flatnonzero(np.isfinite(terms).all(axis=1))
    terms, sizes = terms[known], np.linalg.norm(terms[known], axis=0)
    for side, word in enumerate(("lower", "upper")):
        last = terms[-side] ** 2 / (edges[1] - edges[0]) if known.size else np.nan
        is_finite = np.all((last <= _BEYOND * sizes**2) & np.isfinite(sizes))
        steps_up = member.logpdf(ends[side, 0])[0] > -np.inf
        if moves[side] and (steps_up or not is_finite):
            how = (
                "is not 0 there" if steps_up else "falls too slowly there for a finite information"
            )
            raise Error(
                f"The likelihood of {name} is not regular: the {word} end of its support moves with"
                f" the parameters, and the density {how}. {_ADVICE}"
            )
        if not is_finite:
            raise UndecidedError(
                f"The information of {name} is infinite, or its {word} tail is beyond doubles."
            )
    coarse = np.sqrt(2) * np.linalg.norm(terms[::2], axis=0)
    if np.any(
        np.maximum(abs(np.sqrt(masses[known]) @ terms), abs(coarse - sizes)) > _ROUGH * sizes
    ):
        raise Error(
            f"The likelihood of {name} is not regular: its density has a step or a spike that moves"
            " with the parameters. Fit by L-moments."
        )
    return np.asarray(np.linalg.qr(terms, mode="r"))


def _ends(around: Neighbourhood, points: Array) -> Array:
    return np.array(around.standard(points).support())
