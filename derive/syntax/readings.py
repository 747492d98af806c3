"""Notation that authors use in several senses, and the sense in which a formula was taken."""

import itertools
from collections.abc import Mapping

_UPPER, _LOWER = "the upper incomplete gamma function", "the lower incomplete gamma function"
AMBIGUITIES = {
    "slash": {
        "letters": "a/bc is a/(bc)",
        "first": "a/bc is (a/b)c",
        "all": "a/b(c) is a/(b(c))",
    },
    "reach": {
        "letters": "ln ax/2 is ln(ax)/2",
        "first": "ln ax is ln(a) x",
        "all": "ln ax/2 is ln(ax/2)",
    },
    "power": {"outside": "ln(x)^2 is the square of ln(x)", "inside": "ln(x)^2 is ln(x^2)"},
    "mixed": {"sum": "1 1/2 is 3/2", "product": "2 1/3 is 2/3"},
    "digits": {"all": "x^10 is x^{10}", "first": "x^23 is x^2 times 3"},
    "bracketed": {"power": "a^(n) is a power", "rising": "a^(n) is a rising factorial"},
    "pochhammer": {"rising": "(a)_n is a rising factorial", "falling": "(a)_n is a falling one"},
    "log": {"natural": "log is the natural logarithm", "decimal": "log is to base 10"},
    "Gamma": {
        "upper": f"Gamma(a, x) is {_UPPER}",
        "lower": f"Gamma(a, x) is {_LOWER}",
        "lower ratio": f"Gamma(a, x) is {_LOWER} over Gamma(a)",
        "upper ratio": f"Gamma(a, x) is {_UPPER} over Gamma(a)",
    },
    "gamma": {
        "lower": f"gamma(a, x) is {_LOWER}",
        "lower ratio": f"gamma(a, x) is {_LOWER} over Gamma(a)",
        "upper": f"gamma(a, x) is {_UPPER}",
    },
    "B": {
        "integral": "B_x(a, b) is the incomplete beta integral",
        "ratio": "B_x(a, b) is the incomplete beta integral over B(a, b)",
    },
    "I": {
        "ratio": "I_x(a, b) is the incomplete beta integral over B(a, b)",
        "integral": "I_x(a, b) is the incomplete beta integral",
    },
    "order": {"last": "in Gamma(a; x), the limit is x", "first": "in Gamma(x; a), the limit is x"},
    "scope": {
        "outside": "a product ends with its last factor that has the index",
        "inside": "a product runs on over factors that lack its index",
    },
    "W": {"upper": "W is Lambert's principal branch", "lower": "W is Lambert's branch -1"},
    "chain": {"first": "of a chain within a case, only the first member is judged"},
    "limit": {
        "first": "an incomplete beta function has its limit first",
        "last": "an incomplete beta function has its limit last",
    },
}
"""Each with its senses in words. The usual one is first."""
MAX_READINGS = 24


class Reading:
    """The senses that were chosen, and the ambiguities that a formula has met."""

    def __init__(self, choices: Mapping[str, str] | None = None) -> None:
        self.choices = dict(choices or {})
        self.met: dict[str, str] = {}

    def sense(self, ambiguity: str) -> str:
        self.met[ambiguity] = self.choices.get(ambiguity, next(iter(AMBIGUITIES[ambiguity])))
        return self.met[ambiguity]

    @property
    def words(self) -> str:
        return "; ".join(AMBIGUITIES[name][sense] for name, sense in self.met.items())

    def others(self) -> list["Reading"]:
        """The other ways to take what was met, the nearest first."""
        ways = itertools.product(*(AMBIGUITIES[name] for name in self.met))
        choices = [dict(zip(self.met, way, strict=True)) for way in ways]
        choices.sort(key=lambda other: len(other.items() - self.met.items()))
        return [Reading(self.choices | other) for other in choices[1:MAX_READINGS]]
