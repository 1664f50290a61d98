"""A server that goes through all units for each claim takes a minute where it needs a second."""

import pytest
import sqlalchemy as sa

from tests.intake import load, read

EACH_WITH_EACH = {"postgresql": "Nested Loop", "mysql": "BNL join"}


@pytest.mark.parametrize("url", EACH_WITH_EACH, indirect=True)
def test_claims_are_not_compared_with_every_unit(url, tmp_path):
    units = "product,serial,in_service\n" + "".join(f"P,{n},2024-01-01\n" for n in range(50))
    lines = (
        f"{n},{n},2024-03-01,5,{state}\n" for n in range(9) for state in ("Paid", "Paid", "No")
    )
    claims = "claim,serial,failure_date,cost,state\n" + "".join(lines)
    rules = {"claims": {"keep": {"state": "Paid"}}}
    load(tmp_path, {"units": units, "claims": claims}, source_url=url, files=rules)
    plans = []

    def explain(_connection, cursor, statement, parameters, *_):
        if "JOIN" in statement:
            cursor.execute(f"EXPLAIN {statement}", parameters)
            plans.append(str(cursor.fetchall()))

    sa.event.listen(sa.Engine, "before_cursor_execute", explain)
    try:
        assert read(tmp_path, source_url=url).records["P"].failures["count"].sum() == 9
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", explain)
    [plan] = plans
    assert EACH_WITH_EACH[url.partition("+")[0]] not in plan
