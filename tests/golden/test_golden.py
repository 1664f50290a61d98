"""The figures of the close are pinned. `make golden` rewrites them, so a change shows in a diff."""

import io

import pandas as pd
import pytest

from tests.golden.books import BOOKS, figures
from tests.golden.rewrite import COMPUTED_WITH, FOLDER, arithmetic, as_text


def tolerance(pinned, column):
    """Figures hold to five digits on a machine like the one that wrote them.

    On another processor a last digit can put the random draws in another order. A figure may then
    move by its Monte Carlo error, which is much larger for a bound than for an expected value.
    """
    if arithmetic() == COMPUTED_WITH.read_text():
        return {"rel": 1e-5, "abs": 1e-6}
    largest = pinned["closing" if "closing" in pinned else column].abs().fillna(0).max()
    is_bound = column.endswith(("lower", "median", "upper"))
    return {"abs": (0.1 if is_bound else 0.01) * largest}


@pytest.mark.parametrize("book", BOOKS)
def test_the_close_gives_the_pinned_figures(book, tmp_path):
    found = figures(BOOKS[book], tmp_path)
    assert sorted(found) == sorted(path.stem for path in (FOLDER / book).iterdir())
    for table, rows in found.items():
        now = pd.read_csv(io.StringIO(as_text(rows)))
        pinned = pd.read_csv(FOLDER / book / f"{table}.csv")
        numbers = pinned.select_dtypes("number").columns
        assert list(now) == list(pinned), table
        pd.testing.assert_frame_equal(now.drop(columns=numbers), pinned.drop(columns=numbers))
        for column in numbers:
            wanted = pytest.approx(list(pinned[column]), nan_ok=True, **tolerance(pinned, column))
            assert list(now[column]) == wanted, f"{table}.{column}"
