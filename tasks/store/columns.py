"""How a stored table is declared. SQL, Arrow and the data dictionary all follow from this."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["text", "integer", "real", "boolean", "date", "timestamp"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    description: str


class Table:
    def __init__(self, name: str, description: str, *columns: Column) -> None:
        self.name, self.description, self.columns = name, description, columns


# These columns are in several tables.
PRODUCT = Column("product", "text", "The product.")
LEVEL = Column("level", "real", "Two-sided level of the interval, with equal tails.")
EXPECTED = Column(
    "expected",
    "real",
    "Expected number of failures: at the estimate, or for `adaptive` the mean of its draws.",
)
COUNTS = (
    LEVEL,
    Column("lower", "integer", "Lower bound of the number of failures."),
    Column("median", "integer", "Median number of failures."),
    EXPECTED,
    Column("upper", "integer", "Upper bound of the number of failures."),
)
COSTS = (
    Column("cost_lower", "real", "Lower bound of the cost. Null when no cost is known."),
    Column("cost_median", "real", "Median cost."),
    Column("cost_expected", "real", "The `expected` claims at their mean prices."),
    Column("cost_upper", "real", "Upper bound of the cost."),
)
CURRENCY = Column("currency", "text", "The `currency` of the settings, if one is set.")
