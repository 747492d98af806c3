"""C, R and Fortran decide existence for the member, and are right or refuse."""

from fractions import Fraction

import pytest

from lmomforge.derive.emit.portable.driver import INACCURATE, NO_MOMENTS, OK
from lmomforge.verify.checks import admission
from lmomforge.verify.reference.values import admitted

FILES = {
    "ending": 'quantile = "tan(pi*a*(u - 1/2))"\n[parameters]\na = "0 < a <= 1"',
    "edge": 'quantile = "1/((1 - u)*(12 - log(1 - u))^k)"\n[parameters]\nk = "0 <= k <= 10"',
    "untold": 'quantile = "1/((1 - u)*(9 - log(1 - u))*log(9 - log(1 - u))^2)"',
}


@pytest.fixture(scope="module")
def families(tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("families"), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lmomforge.catalogue.cache._derived", admission.admit)
        for name, text in FILES.items():
            (folder / f"{name}.toml").write_text(f'name = "{name}"\n{text}\n')
            found.append(admitted(folder / f"{name}.toml").source)
    return found


def test_special_members_and_the_edge(families, harness, build, check):
    ending, edge, untold = families
    ask = build(*families)
    check(ask, harness.references(ending, [{"a": Fraction(1)}], [(1, 1)]))
    members = [(ending, (1,)), (ending, (0.5,)), (edge, (1,)), (untold, ()), (edge, (2,))]
    *statuses, slow = (a.status for a in ask([harness.Request(*member) for member in members]))
    assert statuses == [NO_MOMENTS, OK, NO_MOMENTS, INACCURATE]
    assert slow == INACCURATE  # It has a mean, which lies too far out for doubles.
