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
