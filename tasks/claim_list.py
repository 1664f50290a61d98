"""The claims of a part, a mode or a batch, one by one, as the source had them on an as-of date."""

from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.fleet.build_days import build_days
from lifecore.recall.batch import Batch
from lifecore.recall.cause import Cause
from lifecore.records.as_of import dispatched
from lifecore.records.joins import positions, taken
from lifecore.records.kinds import KIND, RECOVERY, REJECTED, STATUS
from lifecore.records.product import Records
from lifecore.records.rules import attribute_of
from lifecore.records.values import days_in
from lifecore.records.wording import choices, plural
from lifecore.reserving.by_group import NO_GROUP
from tasks.intake.cover import cover_names, failure_steps
from tasks.intake.database.source_data import SourceData
from tasks.intake.database.unit_claims import SERIAL
from tasks.intake.ledger import NUMBER
from tasks.settings import Settings

_DATES = ("built", "in_service", "failure_date", "reported_date")
_COLUMNS = (
    *("product", "claim", "serial", "cohort", *_DATES, "age"),
    *("mode", "part_number", "count", "cost", "counts_as"),
)


def list_claims(
    source: SourceData,
    settings: Settings,
    group: str | None,
    batch: Batch,
    cause: Cause,
    cover: str | None,
) -> pd.DataFrame:
    """Return the claims that are approved or pending, in the order in which the units failed.

    `counts_as` is a claim's step in the reconciliation, and `cost` is that of its whole row.
    """
    products = _products_of(source, group)
    claims = source.valid_claims
    claims = claims[claims["product"].isin(products) & (claims["count"] > 0)]
    claims = claims[(claims[STATUS] != REJECTED) & (claims[KIND] != RECOVERY)]
    for column, wanted in (("mode", cause.mode), ("part_number", cause.part_number)):
        if wanted is not None:
            claims = claims[_matching(claims[column], [wanted], "claim", column)]

    cohorts = pd.concat(
        [records.cohorts.assign(product=name) for name, records in products.items()]
    )
    settings = settings.in_groups(source.groups)
    if cover is not None:
        covers = pd.Series(cover_names(claims, cohorts, settings), dtype=object)
        claims = claims[_matching(covers, [cover], "claim", "cover")]
    steps = failure_steps(claims, cohorts, settings)
    owner = positions(cohorts[["product", "cohort"]], claims[["product", "cohort"]])
    built = np.concatenate([_build_days(records) for records in products.values()])
    sold = pd.Series(taken(cohorts["in_service"], owner), claims.index)
    of_units = claims.reindex(columns=[NUMBER, SERIAL])
    listed = claims.assign(
        claim=of_units[NUMBER],
        serial=of_units[SERIAL],
        # A cohort that was made of units has no name that its user would know.
        cohort=claims["cohort"].where(of_units[SERIAL].isna()),
        built=taken(built, owner),
        in_service=sold.fillna(pd.Series(days_in(claims["in_service"]), claims.index)),
        count=claims["count"].astype(np.int64),
        cost=(claims["cost"] * claims["count"]).round(2),
        counts_as=steps,
    )
    if batch and (owner < 0).any():
        name = listed["product"][owner < 0].iloc[0]
        raise InputError(
            f"The claims of {name} name no cohort or unit, so they cannot be chosen by batch. "
            "Leave out the window and --where, or name other products."
        )
    listed = listed[_in_batch(listed, _attributes(products, batch).iloc[owner], batch)]
    listed = listed.sort_values(["failure_date", "age", "product", "claim"], kind="stable")
    return listed.assign(**{name: listed[name].dt.date for name in _DATES})[list(_COLUMNS)]


def summary(claims: pd.DataFrame, source: SourceData, currency: str | None) -> Iterator[str]:
    """Add up the listed claims, and say which others are not among them."""
    steps = claims.groupby("counts_as")[["count", "cost"]].sum(min_count=1)
    for step, (count, cost) in steps.sort_values("count", ascending=False).iterrows():
        priced = f", at a cost of {cost:,.2f} {currency or ''}".rstrip() * bool(pd.notna(cost))
        yield f"{str(step).capitalize()}: {plural(count, 'claim')}{priced}."
    if steps.empty:
        yield "No claim matches."
    if source.repeats:
        yield 'Repeat claims on a unit are not listed, unless repeat_claims = "all".'
    if source.set_aside:
        yield "Rows that were set aside are not listed. `lifecore check --bad-rows` gives them."


def _products_of(source: SourceData, group: str | None) -> dict[str, Records]:
    groups = pd.Series({name: source.groups.get(name, NO_GROUP) for name in source.records})
    if group is not None:
        groups = groups[_matching(groups, [group], "product", "group")]
    return {name: source.records[name] for name in groups.index}


def _matching(values: pd.Series, wanted: list[str], subject: str, column: str) -> Flags:
    """Flag the values that are wanted. One that is nowhere is more likely a slip than an answer."""
    for value in set(wanted) - set(values):
        known = choices(values.dropna())
        raise InputError(f"No {subject} has the {column} {value!r}. Choose from: {known}.")
    return values.isin(wanted).to_numpy()


def _build_days(records: Records) -> np.ndarray:
    """Return each cohort's day of manufacture, as the scan and the claim rates take it."""
    cohorts = records.cohorts
    left = dispatched(cohorts).astype("M8[D]")
    days = (
        build_days(cohorts["built"], left, cohorts["units"].to_numpy())[0]
        if records.dated
        else left
    )
    return days.astype("M8[s]")


def _attributes(products: Mapping[str, Records], batch: Batch) -> pd.DataFrame:
    """Return for each cohort whether it has each of the attributes that the batch asks for."""
    tables = ({"cohort": one.cohorts["cohort"], **one.attributes} for one in products.values())
    every = pd.concat(map(pd.DataFrame, tables), ignore_index=True)
    flags = {}
    for name, values in batch.where.items():
        if (column := attribute_of(every, name)) is None:
            known = choices(every.columns)
            raise InputError(f"--where: there is no attribute {name!r}. Choose from: {known}.")
        flags[name] = _matching(column, list(values), "unit", name)
    return pd.DataFrame(flags, every.index)


def _in_batch(claims: pd.DataFrame, has_attributes: pd.DataFrame, batch: Batch) -> Flags:
    inside = has_attributes.all(axis="columns").to_numpy()
    windows = {
        "built": (batch.built_from, batch.built_to),
        "in_service": (batch.in_service_from, batch.in_service_to),
    }
    for column, (first, last) in windows.items():
        if (first or last) and claims["failure_date"].isna().any():
            raise InputError(
                "These claims have ages and no dates, so a window of dates has no meaning. Choose "
                "them with --where."
            )
        if first or last:
            days = claims[column].to_numpy().astype("M8[D]")
            since, until = np.datetime64(first or date.min), np.datetime64(last or date.max)
            inside = inside & (days >= since) & (days <= until)
    return inside
