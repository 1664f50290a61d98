import pytest

from lifecore.costs.terms import PRIOR


@pytest.fixture
def level_costs(monkeypatch):
    """Every term of the cost model but the level is held at 0. A test may set one free again."""
    for name in PRIOR.keys() - {"level"}:
        monkeypatch.setitem(PRIOR, name, ((0.0, 1.0),))
    return PRIOR
