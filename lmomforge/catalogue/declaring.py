"""Declaring a family from Python, with no file."""

import numbers
from collections.abc import Mapping
from typing import Any

import tomli_w

from lmomforge import catalogue
from lmomforge.core import sources
from lmomforge.core.sources import Source
from lmomforge.errors import Error


def family(name: str = "unnamed", **keys: Any) -> Source:
    """Declare a family by the keys of a family file. It then works wherever a family's name does.

    Give one of `quantile`, `cdf`, `sf` and `pdf` as text, with its `support` and the domains of its
    `parameters`. It is checked and derived at once, and its `text` can be saved as its file.

    >>> import lmomforge as lf
    >>> ramp = lf.family("ramp", pdf="a*x^(a - 1)", support=(0, 1), parameters={"a": "a > 0"})
    >>> lf.reference(ramp, a=3, order=1, digits=3)
    {'lambda1': '0.750'}
    """
    if not isinstance(name, str) or not sources.NAME.fullmatch(name):
        raise Error(
            f"A family's name is up to 40 letters, digits and underscores, starting with a letter,"
            f" not {str(name)[:60]!r}."
        )
    given = {key: _plain(key, value) for key, value in keys.items() if value is not None}
    text = tomli_w.dumps({"name": name} | given)
    if len(text) > sources.MAX_BYTES:
        raise Error(f"The family {name} is longer than the limit of {sources.MAX_BYTES} bytes.")
    return catalogue.formulas(Source(name, text)).source


def _plain(key: str, value: Any) -> Any:
    """A value as a file would hold it."""
    if isinstance(value, Mapping):
        return {str(name): _plain(key, inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(key, inner) for inner in value]
    if isinstance(value, str | bool | int):
        return value
    if isinstance(value, numbers.Real):
        return str(value)
    raise Error(f"{key} must be given as text, not as a {type(value).__name__}.")
