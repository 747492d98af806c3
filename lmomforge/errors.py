"""The errors that lmomforge raises."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class Error(ValueError):
    """The input is wrong, or has no answer. The message names the cause."""


class NoMomentError(Error):
    """The moment asked for does not exist, because a tail is too heavy."""


class UndecidedError(Error):
    """The answer may exist, but it could not be established to the precision asked for."""


def unknown(what: str, name: str, known: Iterable[str]) -> Error:
    """Build the error for a name that is not among `known`, pointing to the nearest one."""
    names = list(known)
    by_lower_case = {candidate.lower(): candidate for candidate in reversed(names)}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.45)
    advice = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    choices = f" Known: {', '.join(names)}." if names else ""
    return Error(f"Unknown {what} {name[:60]!r}.{advice}{choices}")


@contextmanager
def about(place: object) -> Iterator[None]:
    """Begin the message of a block's error with the file, or the part of one, that it is about."""
    try:
        yield
    except RecursionError:
        raise Error(f"{place}: its tables or arrays are nested too deeply.") from None
    except ValueError as error:
        raise Error(f"{place}: {error}") from None
