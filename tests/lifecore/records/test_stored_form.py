"""Stored input is read by every later release, whatever columns the source tables gain."""

import json

import pytest

from lifecore import Batch, InputError
from lifecore.fleet.recipe import Recipe
from lifecore.imputation.make_fleet import fleet_from_records
from lifecore.records.product import Records
from lifecore.records.tables import COLUMNS

FIRST_FORMAT = """{
    "product": "p",
    "cohorts": {
        "age": [9, 9], "units": [10, 20], "cohort": {"index": [0, 1], "names": ["a", "b"]},
        "size": {"index": [1, 0], "names": ["large", "small"]}
    },
    "failures": {"age": [4], "count": [2], "cohort": {"index": [0], "names": ["a"]}}
}"""


def test_input_is_stored_with_its_format_and_a_newer_one_is_refused():
    stored = json.loads(Records.from_json(FIRST_FORMAT).to_json())
    assert stored == json.loads(FIRST_FORMAT) | {"format": 2, "attributes": ["size"]}
    with pytest.raises(InputError, match="from a newer release"):
        Records.from_json(json.dumps(stored | {"format": 3}))


@pytest.mark.parametrize("kind", ["count", "number", "date", "text"])
@pytest.mark.parametrize(
    "stored", [FIRST_FORMAT, Records.from_json(FIRST_FORMAT).to_json()], ids=[1, 2]
)
def test_older_input_is_read_after_a_column_is_added_with_an_attributes_name(
    monkeypatch, stored, kind
):
    for table in ("cohorts", "failures", "removals"):
        monkeypatch.setitem(COLUMNS, table, {**COLUMNS[table], "size": kind, "other": kind})
    for records in (
        Records.from_json(stored),
        Records.from_json(Records.from_json(stored).to_json()),
    ):
        new = records.cohorts[["size", "other"]]
        assert (new == 0 if kind == "count" else new.isna()).all(axis=None)
        fleet = fleet_from_records(records, Recipe(None))
        assert fleet.survivors[Batch({"size": "small"}).members(fleet)].tolist() == [8]
