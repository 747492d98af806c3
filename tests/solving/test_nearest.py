"""The nearest target that gives a valid pdf."""

import numpy as np
import pytest
from scipy import optimize, special

import lmomforge as lf


def extreme(held, sign):
    """The least or greatest next ratio of a monotone quintic in z, as a linear programme."""
    z = np.linspace(-12, 12, 2401)
    weights = [special.eval_sh_legendre(r, special.ndtr(z)) * np.exp(-z * z / 2) for r in range(6)]
    lambdas = np.array(weights) @ z[:, None] ** np.arange(1, 6)
    lambdas /= lambdas[1, 0]
    w = 2 * np.tan(np.linspace(-1.57, 1.57, 3001))[:, None]
    slopes = np.arange(1, 6) * w ** np.arange(5) / (1 + w**4)
    goal, rows = sign * lambdas[len(held) + 2], lambdas[1 : len(held) + 2]
    found = optimize.linprog(goal, -slopes, 0 * w[:, 0], rows, [1, *held], bounds=(None, None))
    return sign * found.fun


@pytest.mark.parametrize(
    ("taus", "kept", "sign"),
    [([0.2, 0.15, 0.05, 0.0], 3, 1), ([0.2, 0.15, 0.05, 0.2], 3, -1), ([0.1, 0.1, -0.2, 0], 2, 1)],
)
def test_the_lower_ratios_stay_and_the_next_moves_least(taus, kept, sign):
    target = {f"tau{r}": tau for r, tau in enumerate(taus, 3)}
    assert not lf.solve("power_normal", **target)[0].monotone
    (root,) = lf.solve("power_normal", nearest=True, lambda1=5, lambda2=2, **target)
    m = root.lmoments(6)
    assert root.monotone
    assert m.lambdas[: kept + 2] == pytest.approx([5, 2, *np.multiply(2, taus[:kept])], abs=1e-8)
    assert m.tau(kept + 3) == pytest.approx(extreme(taus[:kept], sign), abs=1e-5)


def test_gamma6_is_raised_as_in_headricks_figure_8():
    lower = {"skew": 1, "kurtosis": 1.5, "gamma5": 3}
    (root,) = lf.solve("power_normal", nearest=True, gamma6=3, **lower)
    m = root.moments(6)
    assert [m.skew, m.kurtosis, m.gamma5] == pytest.approx([1, 1.5, 3], abs=1e-8)
    for step, is_valid in ((1e-4, True), (-1e-4, False)):
        assert lf.solve("power_normal", gamma6=m.gamma6 + step, **lower)[0].monotone == is_valid


def test_a_valid_target_stays_and_keeps_only_its_monotone_roots():
    (root,) = lf.solve("power_normal", skew=2, kurtosis=7, nearest=True)
    assert root.parameters == lf.solve("power_normal", skew=2, kurtosis=7)[0].parameters


def test_an_end_is_reached_exactly():
    (root,) = lf.solve("power_normal", skew=0, kurtosis=-0.5, nearest=True)
    assert list(root.parameters.values()) == [0, 1, 0, 0, 0, 0, 0, 1]
    (root,) = lf.solve("kappa_lr", tau3=-0.12, tau4=0.2, nearest=True)
    assert root.parameters["kappa_r"] == 0
    assert root.lmoments().tau(3) == pytest.approx(-0.12, abs=1e-8)


def test_other_families_and_arrays():
    root, _ = lf.solve("burr12", tau3=[0.3, 0.3, 0.3, 2], tau4=[0.3, 0.23, 0.1, 0], nearest=True)
    assert root.lmoments().tau(4)[:2] == pytest.approx([0.253189, 0.23], abs=5e-7)
    assert "ever nearer as k tends to infinity" in root.reasons[2]
    assert "between -1 and 1" in root.reasons[3]


def test_a_member_whose_loc_would_swamp_it_is_no_answer():
    with pytest.raises(lf.Error, match="No kappa4 was found that is nearest"):
        lf.solve("kappa4", lambda1=0, lambda2=1, tau3=0.1, tau4=-0.23, nearest=True)


@pytest.mark.parametrize(
    ("conditions", "cause"),
    [({"nearest": "tau6"}, "True or False"), ({"nearest": True, "tau6": -0.1}, "each order")],
)
def test_bad_requests(conditions, cause):
    with pytest.raises(lf.Error, match=cause):
        lf.solve("power_normal", tau3=0.1, tau4=0.2, **conditions)


def test_a_parameter_called_nearest_wins(unchecked):
    mine = unchecked(quantile="u^nearest", parameters={"nearest": "nearest > 0"})
    assert lf.solve(mine, nearest=1, lambda1=0, lambda2=1)[0].parameters["scale"] == pytest.approx(
        6
    )


def test_the_command(run):
    words = ("solve", "power_normal", "skew=2", "kurtosis=6")
    assert "--nearest" in run(*words).stderr
    assert "moved kurtosis from 6 to 6.33115" in run(*words, "--nearest").stdout
    found = run(*words, "--nearest", "--json").data
    assert (list(found["moved"]), found["roots"][0]["monotone"]) == (["kurtosis"], True)
    assert "exact root" in run(*words, "--nearest", "--digits", "20", status=2).stderr
