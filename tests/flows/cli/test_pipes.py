import io

import pytest

from flows.cli.pipes import spell_out_missing_characters


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("cp1252", r"Opening - paid <= 2 × \u0141ód\u017a"),
        ("ascii", r"Opening - paid <= 2 x \u0141\xf3d\u017a"),
        ("utf-8", "Opening − paid ≤ 2 × Łódź"),
    ],
)
def test_a_sign_that_the_encoding_lacks_is_written_in_ascii(encoding, expected):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    spell_out_missing_characters(stream)
    stream.write("Opening − paid ≤ 2 × Łódź")
    assert stream.buffer.getvalue().decode(encoding) == expected
