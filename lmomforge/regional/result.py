"""What a regional analysis gives back."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from lmomforge.core.results import Array
from lmomforge.distributions.distribution import Distribution

Bounds = tuple[float | None, float | None]


@dataclass(frozen=True, repr=False)
class RegionalAnalysis:
    """A region's measures, growth curves and site quantiles. None is explained in the `notes`."""

    discordancy: list[float | None]
    """D for each site, in the order given."""
    critical_discordancy: float | None
    """A site with a greater D is discordant."""
    heterogeneity: list[float | None]
    """H1, H2 and H3."""
    z: dict[str, float | None]
    """By family. A fit is acceptable if Z lies within 1.645 of 0."""
    best: str
    """The family with Z nearest to 0 or, if none has a Z, the first that was fitted."""
    average: dict[str, float | None]
    """The region's t and t3 to t6, weighted by record length."""
    distributions: dict[str, Distribution]
    """Each family's growth curve, which has mean 1."""
    growth: dict[str, dict[float, float]]
    """Growth factors, by family and then by return period, as are their bounds and errors."""
    growth_bounds: dict[str, dict[float, Bounds]]
    growth_rmse: dict[str, dict[float, float | None]]
    sites: list[dict[str, Any]]
    """Each site's `name`, `n`, `mean`, `t`, `t3` to `t6`, `discordancy` and `discordant`; and
    by family and period, its `quantiles`, `bounds` and `rmse`."""
    simulated: Distribution | None
    """The kappa4 or glo that H and Z were simulated from."""
    settings: dict[str, Any]
    notes: list[str]
    _bands: dict[str, dict[float, Bounds]] = field(default_factory=dict)
    """Bounds at enough periods to be drawn."""
    _records: list[Array] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The same as strict JSON holds it, with return periods as text."""
        names = (each.name for each in fields(self) if not each.name.startswith("_"))
        return {name: _plain(getattr(self, name)) for name in names}

    def __repr__(self) -> str:
        def shown(value: float | None) -> str:
            return "none" if value is None else f"{value:.2f}"

        z = ", ".join(f"{family} {shown(value)}" for family, value in self.z.items())
        h = ", ".join(map(shown, self.heterogeneity))
        return "\n".join(
            [f"RegionalAnalysis of {len(self.sites)} sites: H {h}; Z {z}", *self.notes]
        )


def known(value: float) -> float | None:
    """A finite number, or None."""
    return float(value) if math.isfinite(value) else None


def _plain(value: Any) -> Any:
    if isinstance(value, Distribution):
        return {"family": str(value.family), "parameters": value.parameters}
    if isinstance(value, dict):
        return {k if isinstance(k, str) else f"{k:.12g}": _plain(v) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return known(value) if isinstance(value, float) else value
