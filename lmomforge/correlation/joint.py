"""Margins joined through correlated normal variables, so that they have target correlations."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np

from lmomforge.core.arguments import as_reals, whole_number
from lmomforge.core.results import Array
from lmomforge.correlation.implied import Relation, relation
from lmomforge.correlation.intermediate import NAMES, intermediate_matrix, nearest_correlation
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error

_SLOP = 1e-12


def joint(
    margins: Iterable[Distribution],
    *,
    lcorrelation: Any = None,
    pearson: Any = None,
    spearman: Any = None,
    nearest: bool = False,
) -> "Joint":
    """A joint distribution with these margins, and one matrix of target correlations.

    One number stands for every pair. L-correlation has a direction: entry [j, k] with j < k,
    margin j toward margin k, is matched, and those below the diagonal follow. With `nearest`, an
    intermediate matrix that is not positive definite is replaced by the nearest that is.

    >>> import lmomforge as lf
    >>> burr = lf.distribution("burr12", c=1.227122, k=3.417227)
    >>> float(joint([burr, burr], lcorrelation=0.8).intermediate[0, 1].round(9))
    0.784047244
    """
    given = {"lcorrelation": lcorrelation, "pearson": pearson, "spearman": spearman}
    targets = {kind: matrix for kind, matrix in given.items() if matrix is not None}
    if len(targets) != 1:
        raise Error("Give exactly one of lcorrelation, pearson and spearman.")
    return Joint(margins, *targets.popitem(), nearest)


class Joint:
    """Each margin is its transformation of one of several correlated normal variables."""

    margins: tuple[Distribution, ...]
    kind: str
    target: Array
    intermediate: Array
    """The correlations of the normal variables."""
    cholesky: Array
    """The lower triangular factor of `intermediate`. The papers print its transpose."""

    def __init__(
        self, margins: Iterable[Distribution], kind: str, target: Any, nearest: bool
    ) -> None:
        self.margins = tuple(margins) if isinstance(margins, Iterable) else ()
        if not self.margins or not all(
            isinstance(m, Distribution) and not m.shape for m in self.margins
        ):
            raise Error("The margins must be a list of single distributions.")
        self.kind, self.target = kind, _target(kind, target, len(self.margins))
        self._relations: dict[str, Relation] = {}
        self.intermediate = intermediate_matrix(kind, self.margins, self.target, self._relation)
        least = np.linalg.eigvalsh(self.intermediate)[0]
        self._was_moved = bool(least < _SLOP)
        if self._was_moved and not nearest:
            raise Error(self._why_not_definite(least))
        if self._was_moved:
            self.intermediate = nearest_correlation(self.intermediate)
        self.cholesky = np.asarray(np.linalg.cholesky(self.intermediate), dtype=float)

    def _why_not_definite(self, least: float) -> str:
        upper = np.triu(self.target, 1)
        definite = np.linalg.eigvalsh(upper + upper.T + np.eye(len(upper)))[0] >= _SLOP
        entries = self.intermediate[np.triu_indices(len(upper), 1)]
        values = " to ".join(
            dict.fromkeys(f"{value:.6g}" for value in (entries.min(), entries.max()))
        )
        opening = "The target is positive definite, but" if definite else "Like the target,"
        return (
            f"{opening} the intermediate matrix (entries {values}) is not positive definite:"
            f" its least eigenvalue is {least:.3g}. Ask for `nearest` to use the nearest that is."
        )

    def _relation(self, kind: str) -> Relation:
        if kind not in self._relations:
            self._relations[kind] = relation(kind, self.margins)
        return self._relations[kind]

    def _implied(self, kind: str) -> Array:
        size = len(self.margins)
        first, second = np.nonzero(~np.eye(size, dtype=bool))
        matrix = np.eye(size)
        matrix[first, second] = self._relation(kind)(
            self.intermediate[first, second], first, second
        )
        return matrix

    @functools.cached_property
    def lcorrelation(self) -> Array:
        """The L-correlations that result. [j, k] is margin j toward margin k."""
        return self._implied("lcorrelation")

    @functools.cached_property
    def pearson(self) -> Array:
        """The Pearson correlations that result."""
        return self._implied("pearson")

    @functools.cached_property
    def spearman(self) -> Array:
        """The Spearman correlations that result."""
        return self._implied("spearman")

    @property
    def achieved(self) -> Array:
        """The resulting correlations of the target's kind."""
        matrix: Array = getattr(self, self.kind)
        return matrix

    @property
    def notes(self) -> list[str]:
        """What a user should know about the result."""
        notes = []
        if self._was_moved:
            misses = np.triu(abs(self.achieved - self.target), 1)
            j, k = np.unravel_index(np.argmax(misses), misses.shape)
            notes.append(
                f"The nearest valid matrix is used. The largest miss is for margins {j + 1} and"
                f" {k + 1}, whose {NAMES[self.kind]} is {self.achieved[j, k]:.6g}, not"
                f" {self.target[j, k]:.6g}."
            )
        if self.kind == "lcorrelation" and len(self.margins) > 1:
            gaps = np.triu(abs(self.achieved - self.achieved.T), 1)
            j, k = np.unravel_index(np.argmax(gaps), gaps.shape)
            values = f"{self.achieved[k, j]:.6g} against {self.achieved[j, k]:.6g}"
            other = f"differs most for {k + 1} toward {j + 1}: {values}"
            notes.append(
                "The L-correlation of each margin toward the later ones is matched. The other"
                f" direction {other if gaps.max() > 1e-9 else 'comes to the same'}."
            )
        for number, margin in enumerate(self.margins, 1):
            if not margin.monotone:
                notes.append(
                    f"Margin {number} is not monotone: it folds back with probability"
                    f" {margin.fold_probability:.3g}. Its L-moments and L-correlations are the"
                    " papers' integrals, which then differ from those of the variable drawn."
                )
        return notes

    def rvs(self, size: int, rng: Any = None) -> Array:
        """Draws in rows. `rng` is a seed or a NumPy generator."""
        shape = (whole_number("size", size, 0), len(self.margins))
        return self._transform(np.random.default_rng(rng).standard_normal(shape))

    def _transform(self, normals: Array) -> Array:
        """Draws from independent standard normals along the last axis."""
        draws = np.empty_like(normals)
        for column, (margin, row) in enumerate(zip(self.margins, self.cholesky, strict=True)):
            # Not a matrix product, whose rounding depends on the number of rows and of threads.
            z = np.einsum("...j,j->...", normals[..., : column + 1], row[: column + 1])
            draws[..., column] = margin._from_normal(z)
        return draws

    def __repr__(self) -> str:
        return f"Joint({len(self.margins)} margins, {self.kind})"


def _target(kind: str, given: Any, size: int) -> Array:
    matrix = np.array(as_reals(kind, given))
    if matrix.ndim == 0:
        matrix = np.where(np.eye(size, dtype=bool), 1.0, matrix)
    if matrix.shape != (size, size):
        raise Error(
            f"{kind} must be one number or a {size} by {size} matrix, not of shape {matrix.shape}."
        )
    problems = {
        "is not between -1 and 1": ~(abs(matrix) <= 1 + _SLOP),
        "is on the diagonal, and must be 1": np.diag(abs(np.diag(matrix) - 1) > _SLOP),
        "differs from its mirror image": (abs(matrix - matrix.T) > _SLOP)
        & (kind != "lcorrelation"),
        "is below the diagonal, but those above it are matched, and all of them are 0": (
            np.tril(matrix != 0, -1) & (not np.triu(matrix, 1).any())
        ),
    }
    for problem, wrong in problems.items():
        if wrong.any():
            j, k = np.argwhere(wrong)[0]
            raise Error(f"{kind} in row {j + 1}, column {k + 1} ({matrix[j, k]:g}) {problem}.")
    return matrix
