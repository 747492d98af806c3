import pytest

ROW = {"c": "1.227122", "k": "3.417227"}


@pytest.mark.parametrize(
    ("at", "printed", "verdict", "words"),
    [
        (ROW, "0.387355", "agrees", "right to the digits"),
        (ROW, "0.39", "agrees", "right to the digits"),
        (ROW, "0.38", "agrees", "cut off"),
        (ROW, "0.40", "refuted", "last place"),
        (ROW, "0.387357", "refuted", "last place"),
        (ROW, "3.8735e-1", "agrees", ""),
        ({"c": "1.23", "k": "3.42"}, "0.387355", "agrees", "rounding allows"),
        ({"c": "123/100", "k": "342/100"}, "0.387355", "refuted", "last place"),
        ({"c": "1.23", "k": "3.42"}, "0.397355", "refuted", "rounding allows only"),
        ({"c": "2", "k": "1/4"}, "0.5", "refuted", "does not exist"),
        ({"c": "2.0", "k": "0.5"}, "0.99", "undecided", "edge"),
        ({"c": "-2", "k": "1"}, "0.5", "undecided", "c > 0"),
        ({"c": "2"}, "0.5", "undecided", "needs a value"),
    ],
)
def test_printed_number(judge, at, printed, verdict, words):
    finding = judge("burr12", quantity="tau3", at=at, printed=printed)
    assert finding.verdict == verdict
    assert words in finding.reason


def test_the_repair_has_the_places_printed(judge):
    finding = judge("burr12", quantity="tau3", at=ROW, printed="-0.3874")
    assert (finding.repair.value, finding.counterexample.confirmed_by) == ("0.3874", "quadrature")


def test_the_last_of_twenty_four_decimals(judge):
    assert judge(quantity="delta6", printed="0.261016893769534900409394").verdict == "agrees"
    wrong = judge(quantity="delta6", printed="0.261016893769534900409396")
    assert wrong.repair.value == "0.261016893769534900409394"


def test_back_from_moments_to_either_root(judge):
    row = {"left": "a", "given": {"tau3": "1/10", "tau4": "7/40"}}
    assert (
        judge("dagum", solve={"p": "0.68", "a": "7.3"}, printed="7.264128", **row).verdict
        == "agrees"
    )
    assert (
        judge("dagum", solve={"p": "1.02", "a": "10.1"}, printed="10.10", **row).repair.value
        == "10.00"
    )
    row["given"]["tau4"] = "1/2"
    assert judge("dagum", solve={"p": "1", "a": "10"}, printed="10", **row).verdict == "undecided"


def test_omitted_coefficients_are_zero(judge):
    assert (
        judge("power_normal", quantity="tau4", at={"c2": "1"}, printed="0.1226").verdict == "agrees"
    )
