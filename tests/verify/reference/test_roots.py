import mpmath
import pytest


@pytest.fixture
def roots(run):
    def solve(*words, digits=30):
        found = run("solve", *words, "--digits", digits, "--json").data["roots"]
        return [root["parameters"] for root in found]

    return solve


def test_a_gev_matches_hoskings_equations(roots, rounds_to):
    (root,) = roots("gev", "lambda1=10", "lambda2=2", "tau3=0.2", digits=200)
    with mpmath.workdps(230):
        k = mpmath.findroot(lambda k: 2 * (1 - 3**-k) / (1 - 2**-k) - mpmath.mpf("3.2"), -0.05)
        scale = 2 * k / ((1 - 2**-k) * mpmath.gamma(1 + k))
        loc = 10 - scale * (1 - mpmath.gamma(1 + k)) / k
        for name, value in {"k": k, "loc": loc, "scale": scale}.items():
            assert rounds_to(str(value), root[name])
            assert len(root[name].lstrip("-0.").replace(".", "")) == 200


def test_every_root_is_taken_further(roots):
    first, second = roots("dagum", "tau3=0.1", "tau4=0.175", digits=12)
    assert (first["p"], first["a"]) == ("1.00000000000", "10.0000000000")
    assert (second["p"], second["a"]) == ("0.677402067336", "7.26412844596")


def test_a_shape_that_doubles_take_for_0_is_not(roots):
    (root,) = roots("gev", "tau3=0.169925001442312", digits=6)
    with mpmath.workdps(80):
        goal = 3 + mpmath.mpf("0.169925001442312")
        k = mpmath.findroot(lambda k: 2 * (1 - 3**-k) / (1 - 2**-k) - goal, ("5e-16", "6e-16"))
    assert root["k"] == mpmath.nstr(k, 6)


@pytest.mark.parametrize(
    ("words", "zeros"),
    [
        ("gpd lambda1=3/4 lambda2=9/28 tau3=1/5", "loc"),
        (
            "gpd lambda1=1000000/1234567 lambda2=1000000000000/2758722677489 tau3=765433/3234567",
            "loc",
        ),
        ("gno lambda1=0 lambda2=1 tau3=0", "k loc"),
        ("skew_normal tau3=0", "alpha loc"),
        ("wakeby tau3=1/2 tau4=7/22 tau5=5/22", "a b loc"),
        ("gam lambda1=8.6 lambda2=3.7", "loc"),
        ("power_normal tau3=0 tau4=0.2", "c1 c3 c5 c6 loc"),
    ],
)
def test_only_an_exact_zero_is_0(roots, words, zeros):
    root = roots(*words.split())[0]
    assert [name for name, value in root.items() if value == "0"] == zeros.split()
    assert "undecided" not in root.values()


@pytest.mark.parametrize(
    "words",
    [
        "pe3 lambda1=1 lambda2=2 tau3=0.3",
        "wakeby lambda1=3 lambda2=1 tau3=0.2 tau4=0.2 tau5=0.1",
        "weibull mean=3 sd=1 loc=0",
        "gpd lambda1=3 lambda2=2 tau3=0.6 --trim 1/2,3/2",
        "power_logistic lambda1=3 lambda2=2 tau3=0.1 tau4=0.2 loc=1 scale=2",
    ],
)
def test_a_root_has_the_moments_and_the_conventions_of_doubles(run, roots, words):
    family, *conditions = words.partition(" --")[0].split()
    trim = words.split()[len(conditions) + 1 :]
    (root,) = roots(*words.split())
    (rough,) = run("solve", *words.split(), "--json").data["roots"]
    assert {n: float(v) for n, v in root.items()} == pytest.approx(rough["parameters"], rel=1e-9)
    targets = {n: v for n, v in (word.split("=") for word in conditions) if n not in root}
    asked = [word for name in targets for word in ("--quantity", name)]
    member = [f"{name}={value}" for name, value in root.items()]
    found = run("reference", family, *member, *asked, *trim, "--digits", 26, "--json").data[
        "values"
    ]
    assert {name: value.rstrip("0").rstrip(".") for name, value in found.items()} == targets


def test_a_surplus_condition_must_hold_to_the_digits(run):
    words = ("solve", "gpd", "tau3=1/5", "tau4=0.07692307692", "--digits")
    assert "k=0.33333333 " in run(*words, 8).stdout
    assert "leave tau4 off by 3.1e-12" in run(*words, 20, status=2).stderr
    assert "from 1 to 1000" in run(*words, 1001, status=2).stderr
