"""A reason that is worded only when it is read. Of many series with no fit, few ever are."""

from collections.abc import Callable
from typing import Any


class Later:
    """`words(place)`, followed by `suffix`."""

    __slots__ = ("_place", "_suffix", "_words")

    def __init__(self, words: Callable[[int], str], place: int, suffix: str = "") -> None:
        self._words, self._place, self._suffix = words, place, suffix

    def __str__(self) -> str:
        return self._words(self._place) + self._suffix

    def __add__(self, more: str) -> "Later":
        return Later(self._words, self._place, self._suffix + more)

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


Reason = str | Later
