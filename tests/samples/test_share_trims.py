"""A trim that is a share of n."""

import numpy as np
import pytest

import lmomforge as lf

X = np.arange(1.0, 101) ** 2


@pytest.mark.parametrize(
    ("share", "n", "counts"),
    [
        ("25%", 99, (24, 24)),
        ("29%", 100, (29, 29)),  # 0.29 * 100 is below 29 in doubles
        ("0%,10%", 100, (0, 10)),
        ((2, "12.5 %"), 100, (2, 12)),
        ("1%", 50, (0, 0)),
    ],
)
def test_the_whole_part_of_the_share(share, n, counts):
    found = lf.sample_lmoments(X[:n], trim=share)
    assert found.trim == counts
    assert found.lambdas.tolist() == lf.sample_lmoments(X[:n], trim=counts).lambdas.tolist()


@pytest.mark.parametrize("function", [lf.sample_lmoments, lf.sample_standard_errors])
def test_each_series_has_its_own_n(function):
    table = np.column_stack([X, np.where(X < 2600, X, np.nan)])
    found = function(table, 2, "4%", nan_policy="omit")
    each = [function(X, 2, 4).lambdas, function(X[:50], 2, 2).lambdas]
    assert pytest.approx(np.array(each), rel=1e-13) == found.lambdas.T
    assert found.trim == ("4%", "4%")


@pytest.mark.parametrize(
    ("share", "cause"),
    [("50%", "leaves no data"), ("-5%", "at least 0"), ("x%", "decimal"), ("49%", "Too few")],
)
def test_bad_shares(share, cause):
    with pytest.raises(lf.Error, match=cause):
        lf.sample_lmoments(X, trim=share)


def test_a_distribution_has_no_n():
    with pytest.raises(lf.Error, match="is for sample and fit"):
        lf.distribution("normal").lmoments(trim="25%")


def test_the_command(run, tmp_path):
    path = tmp_path / "x.csv"
    path.write_text("g,x\n" + "".join(f"{'ab'[int(x) > 900]},{x}\n" for x in X))
    words = ("sample", path, "--column", "x", "--order", 6, "--json", "--trim")
    found = run(*words, "0%,10%").data
    assert found == run(*words, "0,10").data
    assert found["moments"]["gamma6"] == lf.sample_moments(X, order=6).gamma6
    groups = run(*words, "10%", "--by", "g").data["groups"]
    assert [group["trim"] for group in groups] == [[3, 3], [7, 7]]
