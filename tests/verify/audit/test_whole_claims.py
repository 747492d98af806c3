"""No part of a claim's text is dropped, and each name keeps its own meaning."""

import pytest

HOLDS = ("agrees", "proved")
L_SCALE = r"\frac{1}{(1+k)(2+k)}"


@pytest.mark.parametrize(
    ("latex", "expected"),
    [
        (r"\frac{1}{7} = 0.1667", "refuted"),
        (r"\frac{1}{6} = 0.1667", "agrees"),
        (r"\tau_4 = \frac{2}{12} = \frac{1}{6}", "proved"),
        (r"\tau_4 = \frac{2}{13} = \frac{1}{6}", "refuted"),
        (r"\tau_4 &= \frac{1}{6} \\ &= 0.1677", "refuted"),
        (r"{1 \over 7} = 1/6", "refuted"),
        (r"\sqrt{2} = 1/6", "refuted"),
        (r"\ln(2) = 1/6", "refuted"),
        (r"\pi = 1/6", "refuted"),
        (r"6\tau_4 = 1 = 2/2", "proved"),
        (r"6\tau_4 = 2 = 1", "refuted"),
        (r"\lambda_4/\lambda_2 = 1/6", "proved"),
        (r"\lambda_4/\lambda_2 = 1/7", "refuted"),
        (r"\tau_4 = \lambda_3/\lambda_2 = 1/6", "refuted"),
        (r"\lambda_3/\lambda_2 = 1/3", "undecided"),
        (r"\lambda_4 = 1/12", "undecided"),
        (r"t_3 = 1/3", "undecided"),
        (r"\hat{t}_4 = 1/6", "proved"),
        (r"\tau_4^{(1,1)} = 1/14", "undecided"),
        (r"6\tau_4^{(2)} = 1", "undecided"),
        (r"\tau_4(2X + 1) = 1/6", "undecided"),
        (r"\tau_4 = 1/6 \\ \tau_3 = 1/3", "undecided"),
        (r"\tau_4 = \frac{1}{6} \qquad (3)", "undecided"),
        (r"\frac{1}{6}\begin{pmatrix} 2 & 2 \end{pmatrix}", "undecided"),
        (r"\frac{\lfloor 3/2 \rfloor}{\left\lceil 11/2 \right\rceil}", "proved"),
    ],
)
def test_every_member_of_an_equation_counts(verdict, latex, expected):
    found = verdict("exponential", quantity="tau4", latex=latex)
    assert found.verdict == expected, found.reason


def test_a_left_side_with_an_authors_macro(verdict):
    claim = {"quantity": "lambda2", "trim": [0, 1]}
    assert verdict("exponential", latex=r"3\tlmoment{0,1}{2} = 3/4", **claim).verdict == "undecided"
    assert verdict("exponential", latex=r"\tlmoment{0,1}{2} = 1/4", **claim).verdict == "proved"


@pytest.mark.parametrize(
    ("quantity", "latex", "holds"),
    [
        ("cdf", r"F_X(x) = 1 - e^{-x}", True),
        ("cdf", r"\Pr(X \le x) = 1 - e^{-x}", True),
        ("cdf", r"\bar{F}(x) = e^{-x}", False),
        ("cdf", r"F(2x) = 1 - e^{-2x}", False),
        ("quantile", r"F^{-1}(u) = -\ln(1 - u)", True),
        ("quantile", r"Q(1 - u) = -\ln u", False),
        ("variance", r"\sigma^2 = E[(X - \mu)^2] = \operatorname{Var}(X) = 1", True),
        ("sd", r"\sigma^2 = 1", False),
        ("mean", r"\mathbb{E}[X] = 1", True),
        ("mean", r"E[X^2] = 2", False),
        ("mean", r"\mu := 1", True),
        ("kurtosis", r"\beta_2 - 3 = 6", False),
        ("skew", r"\gamma_1 = \sqrt{\beta_1} = 2", False),
    ],
)
def test_a_left_side_is_skipped_only_if_it_names_the_quantity(verdict, quantity, latex, holds):
    found = verdict("exponential", quantity=quantity, latex=latex)
    assert found.verdict in (HOLDS if holds else ["undecided"]), found.reason


def test_an_equation_solved_for_a_parameter(verdict):
    latex = r"k = \frac{1 - 3\tau_3}{1 + \tau_3}"
    assert verdict("gpd", quantity="tau3", latex=latex).verdict == "proved"


def test_an_abbreviation_is_no_equation(verdict):
    found = verdict("gpd", quantity="lambda2", formula="a", where={"a": f"2a = 2{L_SCALE}"})
    assert found.verdict == "undecided"


@pytest.mark.parametrize(
    ("family", "entry"),
    [
        ("gpd", {"left": "lambda1", "formula": "sum(1/(1 + a), k, 0, 0)", "where": {"a": "k"}}),
        (
            "gpd",
            {"left": "lambda1", "formula": "product(1/(1 + k), a, 3, 3)", "at": {"k": "a", "a": 2}},
        ),
        ("gpd", {"left": "lambda1", "formula": "integral(2*k*lambda1, k, 0, 1)"}),
        ("gpd", {"left": "2*lambda1", "formula": "sum(lambda1, loc, 1, 2)"}),
        ("gpd", {"left": "2*quantile(1/3)", "formula": "sum(quantile(1/3), scale, 2, 3)"}),
        (
            "gpd",
            {
                "left": "2*lambda2",
                "formula": "sum(lambda2, t, 1, 2)",
                "trim": ["t", "t"],
                "for": {"t": "0..1"},
            },
        ),
        ("", {"left": "2*n*l1", "formula": "sum(total, n, 1, 2)", "where": {"total": "n*b0"}}),
        ("", {"left": "sum(s + a, s, 1, 2)", "formula": "17", "where": {"s": "7", "a": "s"}}),
        ("gpd", {"left": "sum(a, j, 1, 3)", "formula": "6*k", "where": {"a": "j*k"}}),
        ("", {"left": "sum(a, n, 1, 3)", "formula": "6", "where": {"a": "n"}}),
        ("gpd", {"left": "diff(lambda1, k)", "formula": "-1/(1 + k)^2"}),
        ("gpd", {"left": "sum(diff(k^2*lambda1, k), k, 3, 3)", "formula": "6/(1 + k)"}),
        (
            "exponential",
            {"left": "cdf", "formula": "integral(f, x, 0, x)", "where": {"f": "exp(-x)"}},
        ),
    ],
)
def test_a_bound_variable_captures_nothing(verdict, family, entry):
    found = verdict(family, **entry)
    assert found.verdict in HOLDS, found.reason


def test_what_holds_only_by_capture_is_refuted(verdict):
    assert (
        verdict("gpd", left="sum(a, k, 1, 3)", formula="6", where={"a": "k"}).verdict == "refuted"
    )


def test_a_derivative_by_an_abbreviation_is_not_taken_for_zero(verdict):
    found = verdict("gpd", left="diff(s^2, s)", formula="2*s", where={"s": "1/k"})
    assert found.verdict == "undecided"


def test_a_proof_uses_each_piece_where_it_applies(verdict, tmp_path):
    path = tmp_path / "two_sided.toml"
    path.write_text('name = "two_sided"\nquantile = {left = "log(2*u)", right = "-log(2*(1-u))"}')
    assert verdict(str(path), left="quantile(9/10)", formula="log(5)").verdict == "proved"
    assert verdict(str(path), quantity="quantile", formula="log(2*u)").verdict == "refuted"


@pytest.mark.parametrize(
    ("family", "quantity", "formula", "expected"),
    [
        ("gumbel", "tau4", "16.0 - 10.0*log(3)/log(2) - 1/10", "refuted"),
        ("gumbel", "tau4", "16.0 - 10.0*1.585", "agrees"),
        ("gumbel", "mean", "loc + 0.5772*scale", "agrees"),
        ("gumbel", "mean", "loc + (0.577 + 0.577)/2*scale", "agrees"),
        ("gumbel", "mean", "loc + (EulerGamma + 0.577 - 0.577 + 1/10000)*scale", "refuted"),
        ("gpd", "lambda1", "0.333/(1/3 + k/3)", "agrees"),
        ("gpd", "lambda1", "0.333/(0.333 + 0.3333*k)", "agrees"),
        ("gpd", "lambda1", "0.333/(1/3 + k/3) + 1/(2000*(1 + k)*(2 + k))", "refuted"),
        ("weibull", "lambda2", "gamma(1 + 1/c)*(1 - exp(-0.6931/c))", "agrees"),
        ("weibull", "lambda2", "gamma(1 + 1/c)*(1 - exp(-0.6932/c))", "refuted"),
        ("normal", "variance", "0.3989*integral(y^2*exp(-y^2/2), y, -inf, inf)", "agrees"),
    ],
)
def test_each_decimal_has_one_value(verdict, family, quantity, formula, expected):
    assert verdict(family, quantity=quantity, formula=formula).verdict == expected
