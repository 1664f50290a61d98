from lifecore.records.bad_rows import bad_rows_error
from lifecore.records.tables import Fault


def test_the_cure_comes_first_and_many_rows_of_one_kind_do_not_hide_another():
    reasons = (f"Pump has no unit X{n}. Correct the name" for n in range(80))
    faults = [Fault(reason, "orphan", "no unit") for reason in reasons]
    faults.append(Fault("cost '-1' is negative. Correct it", check="negative"))
    error = bad_rows_error([(f"row {n}", fault) for n, fault in enumerate(faults)], "Go on.")
    first, *listed, rest, other = str(error).splitlines()
    assert (first, len(listed)) == ("81 rows are bad. Go on.", 10)
    assert rest == "... and 70 more of this kind."
    assert other == "row 80: cost '-1' is negative. Correct it."


def test_rows_of_many_kinds_are_cut_short_too():
    rows = [(f"row {n}", Fault(f"{'x' * n} is empty", check=str(n))) for n in range(1, 81)]
    _, *listed, rest = str(bad_rows_error(rows)).splitlines()
    assert (len(listed), rest) == (50, "... and 30 more.")
