from lifecore.records.finding import Finding
from tasks.checks.merging import merged


def messages(*findings):
    return [finding.message for finding in merged(findings, "EUR")]


def test_findings_that_differ_only_in_the_product_are_one_and_rank_by_their_sum():
    small = [Finding("a", name, "It is odd. Mend it.", 40.0) for name in ("Fan", "Pump")]
    assert messages(Finding("b", None, "Look.", 60.0), Finding("c", None, "Free."), *small) == [
        "Fan, Pump: It is odd. Mend it. At stake: 80.00 EUR.",
        "Look. At stake: 60.00 EUR.",
        "Free.",
    ]


def test_what_withholds_a_reserve_comes_first_and_says_so():
    findings = Finding("a", "Fan", "Odd.", 900.0), Finding("a", "Pump", "Odd.", None, True)
    assert messages(*findings) == ["Pump is withheld. Odd.", "Fan: Odd. At stake: 900.00 EUR."]


def test_many_of_a_kind_give_the_largest_and_their_cure_once():
    findings = [Finding("a", f"P{n}", f"It has {n}. Mend it. Or do not.", n) for n in range(1, 6)]
    assert messages(*findings) == [
        "P5: It has 5. P4: It has 4. P3: It has 3. 2 more are like that, for P2, P1. "
        "Mend it. Or do not. At stake: 15.00 EUR."
    ]
