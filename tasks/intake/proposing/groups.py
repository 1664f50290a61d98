"""The column that puts the products of a file into groups."""

import pandas as pd

from lifecore.names import GROUP
from tasks.intake.files.cells import is_absent
from tasks.intake.files.lookalikes import looks_like
from tasks.intake.proposing.proposal import Proposal


def propose_group(found: Proposal, may_be_product: list[int]) -> None:
    """Choose the product among the columns that may be it, and the column that groups those.

    A group has a header like a family's, one value for each product, and fewer values than that.
    """
    headers = found.file.headers
    families = [at for at in (*may_be_product, *found.free) if looks_like(headers[at], GROUP)]
    products = [at for at in may_be_product if at not in families] or may_be_product
    for product, group in ((at, other) for at in products for other in families):
        if _divides_into_groups(found, product, group):
            found.columns |= {"product": [product], GROUP: [group]}
            found.doubts.append(
                f"{found.named([group])} is taken as the group of each {found.named([product])}. "
                "The products of a group share a model, so they should fail alike."
            )
            return


def _divides_into_groups(found: Proposal, product: int, group: int) -> bool:
    pairs = pd.DataFrame({"product": found.file.texts(product), GROUP: found.file.texts(group)})
    pairs = pairs.drop_duplicates()
    pairs = pairs[~pairs.map(is_absent).any(axis=1)]
    return pairs["product"].is_unique and not pairs[GROUP].is_unique
