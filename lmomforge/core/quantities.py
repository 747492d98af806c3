"""The names of the moments that can be asked for."""

import re
from dataclasses import dataclass

from lmomforge.core.arguments import MAX_ORDER, whole_number
from lmomforge.errors import unknown

MAX_POWER = 6
CONVENTIONAL = {"mean": 1, "variance": 2, "sd": 2, "skew": 3, "kurtosis": 4}
_ORDERS = {
    "lambda": (1, MAX_ORDER),
    "tau": (3, MAX_ORDER),
    "beta": (0, MAX_ORDER),
    "mu": (1, MAX_POWER),
    "central": (2, MAX_POWER),
}


@dataclass(frozen=True)
class Quantity:
    """A moment: `beta` is E[X F^r], `mu` is E[X^r], and `central` is E[(X - mean)^r]."""

    kind: str
    order: int

    @classmethod
    def named(cls, name: str) -> "Quantity":
        """Read a name such as `tau3` or `skew`."""
        if name in CONVENTIONAL:
            return cls(name, CONVENTIONAL[name])
        match = re.fullmatch(r"([a-z]+)([0-9]{1,9})", name)
        if not match or match[1] not in _ORDERS:
            raise unknown("quantity", name, [*(f"{kind}N" for kind in _ORDERS), *CONVENTIONAL])
        kind = match[1]
        return cls(kind, whole_number(f"The order of {kind}", int(match[2]), *_ORDERS[kind]))

    def __str__(self) -> str:
        return self.kind if self.kind in CONVENTIONAL else f"{self.kind}{self.order}"

    @property
    def is_trimmed(self) -> bool:
        """Whether the trim applies to it."""
        return self.kind in ("lambda", "tau")

    @property
    def power(self) -> int:
        """The highest power of the variable that it integrates."""
        return 1 if self.kind in ("lambda", "tau", "beta") else self.order


def lmoment_summary(order: int) -> list[Quantity]:
    """lambda1, lambda2, then the ratios up to `order`."""
    return [Quantity("lambda" if r <= 2 else "tau", r) for r in range(1, order + 1)]
