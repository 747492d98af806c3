"""Members at loc 0 and scale 1, with the same methods whether Q or a density was declared."""

from collections.abc import Sequence

import numpy as np

from lmomforge.catalogue import Formulas, features
from lmomforge.catalogue.levels import Level
from lmomforge.core.newton import Rows
from lmomforge.core.results import Array
from lmomforge.distributions import integration, modes
from lmomforge.distributions.branches import Members
from lmomforge.distributions.density_members import DensityMembers
from lmomforge.distributions.polynomials import CROWD


class QuantileMembers(Members):
    """The branches of Q, with what is found from them."""

    def modes(self, rows: Rows) -> Array:
        """The mode of each member, or NaN where the density is flat."""
        return modes.modes(self, rows)

    def logpdf_at(self, at: Level, rows: Rows) -> Array:
        """The log density at the quantile of a level."""
        return self.branch_logpdf(at.base, rows)

    def explain(self, member: str) -> None:
        """A NaN from a formula has no cause that is known here."""

    def prepare(self) -> None:
        """A formula is as quick for one quantile at a time as it can be."""

    def deviations(self, at: Level) -> tuple[Array, Array]:
        """The only member's quantiles less its median, as factors and exponents."""
        found = integration.deviations(self._family, self._shapes, at, 1)
        return found.mantissa, found.exponent

    def landmarks(self) -> tuple[Array, bool]:
        """Increasing bases between which the only member's Q is smooth, and if they suffice."""
        if self._family.source.is_shipped:
            return np.empty(0), True
        return features.mesh(self._family.code, self._shapes)

    def marks(self) -> Array | None:
        """Values that crowd around the only member's narrow features, if all can be found."""
        bases, are_enough = self.landmarks()
        values = self.value(bases, np.zeros(bases.size, dtype=np.intp))
        return np.append(values, np.repeat(self.heights, CROWD)) if are_enough else None


AnyMembers = QuantileMembers | DensityMembers


def members_of(family: Formulas, shapes: Sequence[Array], count: int) -> AnyMembers:
    """Valid members of a family of either kind."""
    return (DensityMembers if family.code.density else QuantileMembers)(family, shapes, count)
