"""A moment that exists only by the logarithm in its tail is a moment to the audit too."""


def test_the_true_value_on_the_edge_is_accepted(judge):
    finding = judge(
        "tukey_hh",
        quantity="lambda2",
        trim=[3, 3],
        at={"h_l": "4", "h_r": "4"},
        printed="4.2329410428",
        time_limit=600,
        remedies=False,
    )
    assert finding.verdict == "agrees"
