"""The trim of a sample, which may be a share of its size, as "25%" or "0%,10%"."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from lmomforge.core.arguments import WholeTrim, as_exact, as_whole_trim, trim_sides
from lmomforge.errors import Error

SampleTrim = tuple[int | str, int | str]
"""Each side is a count, or text that ends in %."""


def as_sample_trim(trim: Any, most: int | None = None) -> SampleTrim:
    """Read a trim of data. `most` limits a side that is a count."""
    below, above = (_side(side, most) for side in trim_sides(trim))
    if sum(_share(side) for side in (below, above) if isinstance(side, str)) >= 1:
        raise Error(f"trim {below},{above} leaves no data: the shares must sum to less than 100%.")
    return below, above


def counted(trim: SampleTrim, n: int, most: int | None = None) -> WholeTrim:
    """The trim of n values: of a share, the whole part."""
    return as_whole_trim([s if isinstance(s, int) else int(_share(s) * n) for s in trim], most)


def common_trim(trim: SampleTrim, sizes: Iterable[int]) -> SampleTrim:
    """The counts if they are the same at all these sizes, and otherwise the trim as it is."""
    if not has_share(trim):
        return trim
    found = {counted(trim, int(n)) for n in set(sizes)}
    return found.pop() if len(found) == 1 else trim


def has_share(trim: SampleTrim) -> bool:
    """Whether it depends on the size of the sample."""
    return any(isinstance(side, str) for side in trim)


def _side(side: Any, most: int | None) -> int | str:
    if not (isinstance(side, str) and side.rstrip().endswith("%")):
        return as_whole_trim((side, 0), most)[0]
    text = side.rstrip()[:-1].strip() + "%"
    if (share := _share(text)) < 0:
        raise Error(f"trim must be at least 0, not {text}.")
    return text if share else 0


def _share(text: str) -> Fraction:
    return as_exact("A share in a trim", text[:-1]) / 100
