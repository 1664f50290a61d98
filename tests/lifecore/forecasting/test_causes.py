import pytest

import lifecore
from tests import maker


def test_a_part_that_fails_late_is_not_taken_to_spare_the_young_builds():
    """Young builds have had only early failures. Counting that twice gave the early part 171."""
    spans = {"early": (0, 12), "late": (12, 24)}
    claims = (
        maker.claims("fan", maker.FAN, *spans[part], 100.0, part_number=part) for part in spans
    )
    asked = {"horizon": "warranty", "methods": "adaptive", "replicates": 200}
    projection = lifecore.forecast(maker.fleet(*claims), **asked).headline.projection
    on_paper = {part: maker.FAN * maker.unit_months(*span) for part, span in spans.items()}
    assert projection.sum_by("part_number")["claims"].to_dict() == pytest.approx(on_paper, rel=0.1)
