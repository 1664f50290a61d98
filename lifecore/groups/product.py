"""A product as it comes to a pool."""

from dataclasses import dataclass
from functools import cached_property

from lifecore.fleet.recipe import Recipe
from lifecore.forecasting.options import ForecastOptions
from lifecore.records.product import Records


@dataclass(frozen=True)
class Product:
    """One product's records on the as-of date, and how it is to be built and forecast."""

    name: str
    records: Records
    recipe: Recipe
    options: ForecastOptions
    group: str | None = None
    like: str | None = None
    """The name of its predecessor."""
    currency: str | None = None

    @cached_property
    def claims(self) -> int:
        return int(self.records.failures["count"].to_numpy().sum())
