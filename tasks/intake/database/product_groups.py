"""Whether the source's column `product_group` groups its products, or is a plain attribute."""

from collections.abc import Mapping

import sqlalchemy as sa

from lifecore.names import GROUP
from lifecore.records.groups import divided, divides_most, no_grouping_message, stated_groups
from lifecore.records.values import typed
from tasks.intake.database.reader import Reader, fetch
from tasks.intake.database.relations import Relation, kept
from tasks.intake.schema import HAS_ATTRIBUTES
from tasks.settings import Settings


def why_no_grouping(
    reader: Reader, relations: Mapping[str, Relation], settings: Settings
) -> str | None:
    """Return a warning if the column is a plain attribute.

    All products are looked at, so that the answer is the same whichever of them a run selects.
    """
    tables = [t for t in HAS_ATTRIBUTES if t in relations and GROUP in relations[t].rows.c]
    if settings.names_groups or not tables:
        return None
    queries = (sa.select(*kept(relations[t].rows).c["product", GROUP]).distinct() for t in tables)
    stated = stated_groups(typed(fetch(reader.grouper, one), {GROUP: "text"}) for one in queries)
    # An import stores a product with several values only as a plain attribute.
    imported = reader.imported.issuperset(tables) and settings.tables.keys().isdisjoint(tables)
    if divides_most(stated) or (imported and divided(stated)):
        return no_grouping_message(stated)
    return None
