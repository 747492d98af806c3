"""`verify` passes sound families that are awkward to check."""

from fractions import Fraction

import pytest

from lmomforge import UndecidedError
from lmomforge.derive.declare.family import family_named
from lmomforge.verify.checks import points, verifying
from lmomforge.verify.oracle import convergence


def test_closed_ends_are_members(family_file):
    domains = {"p": "0 < p <= 1", "a": "a >= 1/3", "b": "b > 0 and b <= 3*a"}
    family = family_named(family_file("p*u + a*u^2 + b*u^3", parameters=domains))
    ends = points.closed_ends(family)
    assert not any(map(family.complaint, ends))
    at_a_third = [end for end in ends if end["a"] - Fraction(1, 3) < 1e-16]
    assert any(end["p"] == 1 for end in ends) and at_a_third
    assert any(3 * end["a"] - end["b"] < 1e-15 for end in ends)
    assert all(end in points.probes(family) for end in ends)


@pytest.mark.parametrize(
    ("quantile", "keys"),
    [("(a - 1)*u", {"a": "a >= 1"}), (None, {"cdf": "1 - (1 - a*x)^(1/a)", "a": "0 <= a <= 1"})],
    ids=["constant at its end", "a limit at its end"],
)
def test_a_closed_end_is_no_failure(family_file, in_process, quantile, keys):
    path = family_file(quantile, **keys)
    report = verifying.verify(path, 17)
    assert (report.failures, report.undecided) == ([], [])


def test_a_probe_that_cannot_be_decided_is_no_failure(monkeypatch, run):
    honest = convergence.converges

    def converges(family, shapes, power, trim):
        if power == 6:
            raise UndecidedError("Too near the edge.")
        return honest(family, shapes, power, trim)

    monkeypatch.setattr(convergence, "converges", converges)
    printed = run("verify", "uniform", "--digits", 17).stdout
    assert "Not checked: uniform: power 6 at trim (0, 0). Too near the edge." in printed
