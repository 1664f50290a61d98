"""The cost of a claim by age: what was seen, beside what the model assumes."""

from collections.abc import Sequence, Set
from dataclasses import replace

import numpy as np
from scipy import special

from lifecore.arrays import Columns, Flags, Floats, total_by
from lifecore.costs.invoices import Invoices
from lifecore.costs.model import Claims, CostModel
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.naming import mode_name

COLUMNS = [
    *("mode", "age_from", "age_to", "claims", "cost_seen"),
    *("cost_assumed", "cost_lower", "cost_upper", "is_extrapolated"),
]
_MOST_BANDS = 16
_SLACK = 0.1  # A cover of whole months may be a day or two longer.
_Z = float(special.ndtri(0.95))


def cost_by_age(
    model: CostModel,
    exposure: Exposure,
    names: Sequence[str | None],
    modes: Sequence[Set[str]],
    expected: Floats,
    oldest: float,
) -> Columns:
    """Return a row for each band of age up to `oldest`: for all modes, and for each named mode.

    Every cost is that of today, for the newest build month. All modes together have the mix of the
    claims seen in the band, or with none that of the `expected` ones (modes × pools × columns).
    """
    fleet, count = exposure.fleet, Invoices.of(exposure.fleet).priced
    rows = np.flatnonzero(count)
    seen, count = Claims.on_record(fleet, modes, rows), count[rows]
    newest = int(fleet.cohorts.build[~fleet.cohorts.planned].max(initial=seen.build.min(initial=0)))
    today = replace(seen, build=np.full(rows.size, newest), time=np.zeros(rows.size))
    restated = fleet.whole_costs[rows] * model.prices(today) / model.prices(seen).clip(1e-300)

    edges = _band_edges(oldest, in_months=fleet.calendar is not None)
    bands, middles = edges.size - 1, (edges[1:] + edges[:-1]) / 2
    cell = seen.mode * bands + np.searchsorted(edges[1:-1], seen.age)
    claims, paid, ages = (
        total_by(cell, count * values, len(modes) * bands).reshape(-1, bands)
        for values in (1.0, restated, seen.age)
    )
    band_ahead = np.searchsorted(edges[1:-1], exposure.age_ahead)
    to_come = np.array([total_by(band_ahead, of_mode, bands) for of_mode in expected])
    mix = np.where(claims.any(axis=0), claims, to_come) + 1e-12
    age = np.where(claims.any(axis=0), ages.sum(axis=0) / claims.sum(axis=0).clip(1e-300), middles)

    # The table has each band for all modes together, and then for each mode that has a name.
    labels = np.array([None, *filter(None, names)], dtype=object)
    label, band = np.divmod(np.arange(labels.size * bands), bands)
    chosen = np.array([[one in (None, name) for one in labels] for name in names])[:, label]
    now = np.full(band.size, newest), np.zeros(band.size)
    typical = Claims(np.arange(len(modes))[:, None], age[band], *now)
    number, paid, weight = (np.sum(chosen * one[:, band], axis=0) for one in (claims, paid, mix))
    costs = chosen * mix[:, band] * model.prices(typical)
    assumed = costs.sum(axis=0) / weight
    error = np.linalg.norm(
        model.log_errors(typical, costs, np.arange(band.size), band.size), axis=1
    )
    return {
        "mode": labels[label],
        "age_from": edges[band],
        "age_to": edges[band + 1],
        "claims": np.rint(number).astype(np.int64),
        "cost_seen": np.where(number > 0, paid / number.clip(1e-300), np.nan),
        "cost_assumed": assumed,
        "cost_lower": assumed * np.exp(-_Z * error),
        "cost_upper": assumed * np.exp(_Z * error),
        "is_extrapolated": middles[band] > seen.age.max(initial=0.0),
    }


def over_covers(covers: Sequence[tuple[Columns, Exposure, Floats]]) -> Columns:
    """Join the tables of a product's covers, each given with its exposure and `expected` claims.

    They have the same bands. The costs of all modes, and their bounds, are means over the covers.
    """
    pooled, to_come, named = [], [], []
    for table, exposure, expected in (cover for cover in covers if cover[0]):
        of_all = ~table["mode"].astype(bool)
        pooled.append(_rows(table, of_all))
        ends = pooled[-1]["age_to"]
        band = np.searchsorted(ends[:-1], exposure.age_ahead)
        to_come.append(total_by(band, expected.sum(axis=0), ends.size))
        reached = table["age_from"] < exposure.oldest_age - _SLACK
        own = _rows(table, reached & (of_all.all() | ~of_all))
        names = [mode_name(exposure.fleet, mode) for mode in own["mode"]]
        named.append(own | {"mode": np.array(names, dtype=object)})
    if not pooled:
        return {}
    each = {name: np.array([table[name] for table in pooled]) for name in COLUMNS[3:]}
    claims = each.pop("claims")
    mix = np.where(claims.any(axis=0), claims, to_come) + 1e-12
    beyond = np.asarray(each.pop("is_extrapolated").all(axis=0))
    costs = {name: np.average(np.nan_to_num(cost), 0, mix) for name, cost in each.items()}
    costs["cost_seen"][~claims.any(axis=0)] = np.nan
    together = pooled[0] | costs | {"claims": claims.sum(axis=0), "is_extrapolated": beyond}
    return {name: np.concatenate([table[name] for table in (together, *named)]) for name in COLUMNS}


def _rows(table: Columns, chosen: Flags) -> Columns:
    return {name: values[chosen] for name, values in table.items()}


def _band_edges(oldest: float, in_months: bool) -> Floats:
    """Cut the ages into bands of like width, which with dates is a whole number of months."""
    if not in_months:
        return np.linspace(0, oldest, _MOST_BANDS + 1)
    last = max(np.ceil(oldest - _SLACK), 1.0)
    return np.append(np.arange(0, last, np.ceil(last / _MOST_BANDS)), last)
