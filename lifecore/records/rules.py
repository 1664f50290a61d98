"""The maker's own rules: a part's cover, and field campaigns. Both may hold for some units only."""

from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass, fields
from datetime import date
from math import inf
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, as_tuple
from lifecore.errors import InputError
from lifecore.names import GROUP
from lifecore.records.as_of import dispatched
from lifecore.records.tables import given_name
from lifecore.records.values import as_day, as_text, days_in
from lifecore.records.wording import column_key, suggestion


def is_among(values: pd.Series, wanted: Iterable[str]) -> Flags:
    """Flag the values that a rule names, in any case."""
    names = {name.casefold() for name in wanted}
    codes, distinct = pd.factorize(values.to_numpy())
    return np.array([*(value.casefold() in names for value in distinct), False])[codes]


def attribute_of(cohorts: pd.DataFrame, name: str) -> pd.Series | None:
    """Return the column of the cohorts that a rule means by `name`, however it is spelt."""
    key = column_key(name)
    names = [column for column in cohorts.columns if column_key(given_name(column)) == key]
    return cohorts[names[-1]].map(as_text, na_action="ignore").astype(object) if names else None


def group_of_each(cohorts: pd.DataFrame) -> pd.Series:
    """Return each cohort's product group. One that names none is in that of its product.

    Without a column `product`, all rows are taken for one product's.
    """
    stated = cohorts[GROUP] if GROUP in cohorts else pd.Series(None, cohorts.index, object)
    if stated.count() in (0, len(stated)):
        return stated
    of_product = stated.groupby(np.asarray(cohorts.get("product", np.zeros(len(stated)))))
    only_group = of_product.transform("first").where(of_product.transform("nunique") == 1)
    return stated.where(stated.notna(), only_group.to_numpy())


@dataclass(frozen=True, kw_only=True)
class Rule:
    """What all rules have: the units that they hold for. With nothing given, that is all."""

    setting: ClassVar[str]
    products: tuple[str, ...] = ()
    product_groups: tuple[str, ...] = ()
    where: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """Attributes, each with its values."""

    @classmethod
    def all_of(cls, given: object) -> tuple[Self, ...]:
        """Read rules from a dict or a list of dicts, as `lifecore.toml` has them."""
        entries = [given] if isinstance(given, Mapping) else as_tuple(given)
        return tuple(dict.fromkeys(e if isinstance(e, cls) else cls._parsed(e) for e in entries))

    @classmethod
    def _parsed(cls, given: object) -> Self:
        defaults = {field.name: field.default for field in fields(cls)}
        if not isinstance(given, Mapping):
            raise InputError(f"{cls.setting}: {given!r} is no dict of {', '.join(defaults)}.")
        for key in given.keys() - defaults.keys():
            raise InputError(f"{cls.setting} has no key {key}. {suggestion(str(key), defaults)}")
        values = {key: value for key, value in given.items() if value is not None}
        for key in (key for key in defaults if defaults[key] is MISSING and key not in values):
            raise InputError(f"{cls.setting}: an entry has no {key}. Add it.")
        return cls(**{key: cls._value(key, value) for key, value in values.items()})

    @classmethod
    def _value(cls, key: str, value: Any) -> Any:
        def texts(values: object) -> tuple[str, ...]:
            return tuple(as_text(one) or "" for one in as_tuple(values))

        if key == "where":
            if not isinstance(value, Mapping):
                raise InputError(f'{cls.setting}: write where like {{"Country": "SE"}}.')
            return tuple((str(name), texts(values)) for name, values in sorted(value.items()))
        if key in ("built_from", "built_to", "announced"):
            try:
                return as_day(value).item()
            except ValueError:
                cause = f"{cls.setting}: {key} {value!r} is not a date."
                raise InputError(f"{cause} Write it as YYYY-MM-DD.") from None
        if key in ("months", "usage", "take_up", "cost_per_unit"):
            if not (isinstance(value, Real) and 0 < float(value) < inf):
                raise InputError(f"{cls.setting}: {key} must be a number above 0, not {value!r}.")
            return float(value)
        return as_text(value) if key == "code" else texts(value)

    def reaches(self, product: str, cohorts: pd.DataFrame) -> Flags:
        """Flag the cohorts of a product that the rule holds for."""
        reached = np.full(len(cohorts), not self.products or product in self.products)
        if self.product_groups:
            reached &= group_of_each(cohorts).isin(self.product_groups).to_numpy()
        for name, values in self.where:
            column = attribute_of(cohorts, name)
            reached &= column is not None and is_among(column, values)
        return reached


@dataclass(frozen=True, kw_only=True)
class CoverRule(Rule):
    """A part's own cover, in place of the unit's.

    Without `months` it lasts as long as the unit's, and without `usage` it has no such limit.
    """

    setting: ClassVar[str] = "cover"
    modes: tuple[str, ...] = ()
    part_numbers: tuple[str, ...] = ()
    months: float | None = None
    usage: float | None = None
    pays: tuple[str, ...] = ()
    """The cost columns that are still paid after the unit's own cover ends. Empty for all."""

    def __post_init__(self) -> None:
        if not (self.modes or self.part_numbers):
            raise InputError(
                "cover: an entry names no part. Give modes or part_numbers. The cover of a whole "
                "unit is warranty_months."
            )
        if not (self.months or self.usage):
            raise InputError(f"The {self} has no limit. Give months, usage or both.")

    def __str__(self) -> str:
        where = [f"{name} = {' or '.join(values)}" for name, values in self.where]
        narrowed = ", ".join([*self.products, *self.product_groups, *where])
        return f"cover of {self.part}" + f" ({narrowed})" * bool(narrowed)

    @property
    def part(self) -> str:
        return " + ".join((*self.modes, *self.part_numbers))

    @property
    def terms(self) -> tuple[float | None, float | None, frozenset[str]]:
        return self.months, self.usage, frozenset(map(column_key, self.pays))

    def names(self, claims: pd.DataFrame) -> Flags:
        """Flag the claims on the part: those of one of its modes or of its part numbers."""
        by_mode = is_among(claims["mode"], self.modes)
        return np.asarray(by_mode | is_among(claims["part_number"], self.part_numbers))


@dataclass(frozen=True, kw_only=True)
class Campaign(Rule):
    """A field campaign or recall. `take_up` and `cost_per_unit` are starting values."""

    setting: ClassVar[str] = "campaigns"
    code: str
    announced: date
    take_up: float
    cost_per_unit: float
    built_from: date | None = None
    built_to: date | None = None

    def __post_init__(self) -> None:
        if self.take_up > 1:
            raise InputError(f"The {self}: take_up is a share of its units, like 0.6.")
        if self.built_from and self.built_to and self.built_to < self.built_from:
            raise InputError(f"The {self}: built_to is before built_from. Correct either.")

    def __str__(self) -> str:
        return f"campaign {self.code}"

    def reaches(self, product: str, cohorts: pd.DataFrame) -> Flags:
        """Flag its cohorts. One without a day of manufacture goes by the day that it left."""
        built = days_in(cohorts["built"])
        built = np.where(np.isnat(built), dispatched(cohorts), built)
        reached = super().reaches(product, cohorts)
        if self.built_from:
            reached &= built >= np.datetime64(self.built_from)
        if self.built_to:
            reached &= built <= np.datetime64(self.built_to)
        return reached
