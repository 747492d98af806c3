"""The replications of a study, in blocks that any worker can compute from the seed alone."""

import numbers
import reprlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lmomforge.core.arguments import WholeTrim
from lmomforge.core.results import Array
from lmomforge.errors import Error
from lmomforge.simulation.estimators import Samples, Statistic
from lmomforge.simulation.tabulated import Margin, tabulate
from lmomforge.version import VERSION

# These two cut the random stream into blocks, so changing either changes every result.
_MOST_REPLICATIONS = 250
_MOST_DRAWS = 2**20
_BATCH = 2**15
"""Draws that are worked on together, and stay in the cache."""


class Block(NamedTuple):
    """Consecutive replications at one sample size."""

    n: int
    start: int
    length: int

    def generator(self, seed: int, stream: int) -> np.random.Generator:
        """One of its random streams."""
        seeds = np.random.SeedSequence(seed, spawn_key=(self.n, self.start, stream))
        return np.random.Generator(np.random.PCG64(seeds))


def cut(n: int, width: int, replications: int) -> list[Block]:
    """The blocks of so many replications, each of `width` samples of n."""
    step = int(np.clip(_MOST_DRAWS // (n * width), 1, _MOST_REPLICATIONS))
    return [Block(n, i, min(step, replications - i)) for i in range(0, replications, step)]


@dataclass(frozen=True)
class Own:
    """A user's statistic."""

    function: Callable[..., Any]
    name: str
    takes_rng: bool

    def __call__(self, sample: Array, rng: np.random.Generator) -> dict[str, float]:
        """Its values by name."""
        found = self.function(sample.copy(), **({"rng": rng} if self.takes_rng else {}))
        named = found if isinstance(found, Mapping) else {self.name: found}
        for value in named.values():
            if not isinstance(np.asarray(value)[()], numbers.Real | np.bool_):
                raise Error(
                    f"The statistic {self.name} must return a number, or a dict of numbers by name,"
                    f" not {reprlib.repr(found)}."
                )
        return {str(name): float(value) for name, value in named.items()}


@dataclass(frozen=True)
class Design:
    """All that a worker needs."""

    margins: tuple[Margin, ...]
    cholesky: Array
    seed: int
    statistics: tuple[Statistic, ...]
    trim: WholeTrim
    estimator: str
    own: tuple[Own, ...]
    own_names: tuple[str, ...]
    is_vector: bool
    """Whether the user's statistics take a vector, not a table."""
    version: str

    def blocks(self, n: int, replications: int) -> list[Block]:
        """The blocks at one size."""
        return cut(n, len(self.margins), replications)

    def compute(self, block: Block) -> Array:
        """A row for each statistic and subject, then for each of the user's values."""
        if self.version != VERSION:
            raise Error(f"A worker has lmomforge {VERSION}, not {self.version}.")
        parts, rng = [], block.generator(self.seed, 1)
        for x in self._batches(block):
            with np.errstate(all="ignore"):
                rows = Samples(x, self.statistics, self.trim, self.estimator).estimates()
            if self.own:
                found = (self._own_values(x[:, i], rng) for i in range(x.shape[1]))
                rows += list(np.array([self._in_order(values) for values in found]).T)
            parts.append(np.array(rows))
        return np.hstack(parts) if len(parts) > 1 else parts[0]

    def discover_names(self, n: int) -> tuple[str, ...]:
        """The names that the user's statistics give to their values, on the first sample."""
        first = Block(n, 0, 1)
        return tuple(
            self._own_values(next(self._batches(first))[:, 0], first.generator(self.seed, 1))
        )

    def _batches(self, block: Block) -> Iterator[Array]:
        generator, width = block.generator(self.seed, 0), len(self.margins)
        step = max(1, _BATCH // (block.n * min(width, 2)))
        for start in range(0, block.length, step):
            normals = generator.standard_normal((min(step, block.length - start), width, block.n))
            x = np.empty((width, len(normals), block.n))
            with np.errstate(all="ignore"):
                for j, transform in enumerate(tabulate(self.margins)):
                    z = np.einsum("k,rkn->rn", self.cholesky[j, : j + 1], normals[:, : j + 1])
                    transform(z, x[j])
            yield x

    def _own_values(self, columns: Array, rng: np.random.Generator) -> dict[str, float]:
        values: dict[str, float] = {}
        for own in self.own:
            found = own(columns[0] if self.is_vector else columns.T, rng)
            for name in found.keys() & values.keys():
                raise Error(f"Two statistics are called {name!r}. Return a dict to name them.")
            values |= found
        return values

    def _in_order(self, values: dict[str, float]) -> list[float]:
        if values.keys() != set(self.own_names):
            raise Error(
                f"A statistic must give the same names each time, not {list(self.own_names)} and"
                f" then {list(values)}. Give NaN for a value that is missing."
            )
        return [values[name] for name in self.own_names]
