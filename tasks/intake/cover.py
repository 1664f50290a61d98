"""Where the reconciliation shows each failure: with its kind, or by the rules of its cover."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecore.arrays import Flags, Ints
from lifecore.fleet.cover import cover_limit, inside_cover, inside_cover_on, past_usage_limit
from lifecore.fleet.naming import OTHER_PARTS
from lifecore.records.as_of import last_days_of_cover
from lifecore.records.covers import claims_by_rules, parts_covered, rule_of, under_rules
from lifecore.records.joins import first_rows, positions, row_codes, taken
from lifecore.records.kinds import GOODWILL, KIND, PENDING, RECOVERY, REJECTED, STATUS
from lifecore.records.rules import CoverRule
from lifecore.records.tables import FAULT
from lifecore.records.values import as_frame, days_in, numbers_in
from tasks.intake import ledger
from tasks.intake.marks import with_kinds
from tasks.intake.schema import covers_for
from tasks.rules import cover_of
from tasks.settings import Settings

_TERMS = "warranty_months", "warranty_end", "warranty_usage"


def failure_steps(
    failures: pd.DataFrame, owners: pd.DataFrame, settings: Settings, name: str = "cohort"
) -> NDArray[Any]:
    """Return each failure's step of the ledger: set aside, its kind, outside cover, or counted.

    `owners` are the cohorts or units, which go by their product and the column `name`.
    """
    failures, steps = with_kinds(failures), ledger.fault_steps(failures[FAULT])
    apart = {
        ledger.FILTERED_OUT: failures[STATUS] == REJECTED,
        ledger.PENDING: failures[STATUS] == PENDING,
        ledger.RECOVERIES: failures[KIND] == RECOVERY,
        ledger.CAMPAIGNS: failures["campaign"].notna(),
        ledger.GOODWILL: failures[KIND] == GOODWILL,
    }
    left = failures[FAULT].isna().to_numpy()
    for step, flags in apart.items():
        steps[left & flags.to_numpy()] = step
        left = left & ~flags.to_numpy()
    if (good := np.flatnonzero(left)).size:
        steps[good[~_covered(failures.iloc[good], owners, settings, name)]] = ledger.OUTSIDE
    return steps


def with_covered_parts(lines: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Put a whole claim under the part on any of its lines that has a cover of its own.

    A claim otherwise goes by its first line, which may be for a gasket beside a compressor.
    """
    rules = {rule for own in settings.all_terms for rule in cover_of(own)}
    if not rules:
        return lines
    named = np.any([rule.names(lines) for rule in rules], axis=0) & lines["claim"].notna()
    claim = row_codes(lines[["product", "claim", "serial"]])
    leading = first_rows(claim, ~named, -lines["cost"], lines["mode"], lines["part_number"])[claim]
    moves, causes = named.to_numpy()[leading], {}
    for name in ("mode", "part_number"):
        of_part = lines[name].to_numpy()[leading]
        causes[name] = lines[name].mask(moves & pd.notna(of_part), of_part)
    return lines.assign(**causes)


def cover_numbers(claims: pd.DataFrame, owners: pd.DataFrame, settings: Settings) -> Ints:
    """Number the claims, so that those of a product which share a cover share a number."""
    numbers = np.zeros(len(claims), dtype=np.int64)
    for number, (_, rows, _) in enumerate(_parts(claims, owners, settings), 1):
        numbers[rows] = number
    return numbers


def cover_names(claims: pd.DataFrame, owners: pd.DataFrame, settings: Settings) -> NDArray[Any]:
    """Name each claim's cover as the alerts do: by its parts, or as that of the other parts."""
    names = np.full(len(claims), OTHER_PARTS, dtype=object)
    for _, rows, rules in _parts(claims, owners, settings):
        names[rows] = parts_covered(rules)
    return names


def _parts(
    claims: pd.DataFrame, owners: pd.DataFrame, settings: Settings
) -> Iterator[tuple[str, Ints, list[CoverRule]]]:
    """Yield the product, the positions of the claims, and the rules of each part's own cover."""
    if not any(terms.cover for terms in settings.all_terms):
        return
    of_product = owners.groupby("product").indices
    for product, at in claims.groupby("product").indices.items():
        name, rows = str(product), np.asarray(at)
        cohorts, own = owners.iloc[of_product.get(product, [])], claims.iloc[rows]
        rules = [r for r in covers_for(settings, name) if r.reaches(name, cohorts).any()]
        for named, flags in claims_by_rules(own, rules):
            if named:
                yield name, rows[flags], list(named)


def _terms(
    failures: pd.DataFrame, owners: pd.DataFrame, owner: Ints, settings: Settings
) -> tuple[pd.DataFrame, Ints]:
    """Return the `_TERMS` that each failure's part or unit states, and the number of its cover."""
    blank, numbers = np.full(len(owners), None), np.zeros(len(failures), dtype=np.int64)
    terms = {name: taken(owners.get(name, blank), owner) for name in _TERMS}
    for number, (product, rows, rules) in enumerate(_parts(failures, owners, settings), 1):
        numbers[rows], rows = number, rows[owner[rows] >= 0]
        claimed, of_row = np.unique(owner[rows], return_inverse=True)
        cohorts, usual = owners.iloc[claimed], settings.for_product(product)
        rule = rule_of(product, cohorts.assign(units=cohorts.get("units", 1)), rules)
        cohorts = under_rules(cohorts, rules, rule, usual.warranty_months, usual.warranty_usage)
        # Under a rule without a limit of usage there is none, whatever the settings say.
        cohorts["warranty_usage"] = cohorts["warranty_usage"].fillna(str(np.finfo(float).max))
        for name in _TERMS:
            terms[name][rows] = cohorts[name].to_numpy()[of_row]
    return as_frame(terms), numbers


def _covered(failures: pd.DataFrame, owners: pd.DataFrame, settings: Settings, name: str) -> Flags:
    """Flag the failures inside cover. Without a sale date or a last day, one is taken to be."""
    owner = positions(owners[["product", name]], failures[["product", name]])
    product, products = pd.factorize(failures["product"])
    chosen = [settings.for_product(name) for name in products]

    covers, cover = _terms(failures, owners, owner, settings)

    def stated(column: str) -> pd.Series:
        if column in covers:
            return covers[column]
        return pd.Series(taken(owners.get(column, np.full(len(owners), None)), owner))

    def setting(key: str, kind: type = float) -> NDArray[Any]:
        return np.array([getattr(terms, key) for terms in chosen], kind)[product]

    months = cover_limit(stated("warranty_months").to_numpy(), setting("warranty_months"))
    age = failures["age"].to_numpy()
    inside = inside_cover(np.fmin(failures["age_from"].to_numpy(), age), age, months)

    # With a sales lag and no ship dates, a unit's in_service is the day of its shipment.
    has_ship_dates = products.isin(owners["product"][owners["shipped"].notna()])[product]
    lagged = (setting("sales_lag_months") > 0) & ~has_ship_dates
    sold, failed = stated("in_service").to_numpy(), failures["failure_date"].to_numpy()
    sold = np.where(np.isnat(sold) | lagged, days_in(failures["in_service"]), sold)
    last_day = last_days_of_cover(pd.DataFrame({n: stated(n) for n in ("warranty_end", "age")}))
    # Against a last day of cover, the day of the sale does not matter.
    left = np.fmin(stated("in_service").to_numpy(), days_in(stated("shipped")))
    sold = np.where(np.isnat(last_day), sold, left)
    convention = pd.Series(setting("convention", object)).fillna(stated("convention"))
    clocks = [convention.fillna("dated").str.lower(), stated("chart_period").fillna("month")]
    dated = pd.Series(np.arange(len(failures)))[~np.isnat(sold) & ~np.isnat(failed)]
    for clock, at in dated.groupby(clocks):
        terms = sold[at], last_day[at], months[at]
        inside[at] = inside_cover_on(failed[at], *terms, *cast(Any, clock))

    limit = cover_limit(numbers_in(stated("warranty_usage")), setting("warranty_usage"))
    usage, count = failures["usage"].to_numpy(), failures["count"].to_numpy() * inside
    fleet = np.where(cover > 0, products.size + cover, product)
    return inside & ~past_usage_limit(usage > limit, usage, count, fleet)
