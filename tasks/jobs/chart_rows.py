"""What the report draws of a product's fits, as rows of the stored tables."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np

from lifecore.errors import WithheldError
from lifecore.fitting.curves import Curves
from lifecore.fitting.fits import Fit, fit_families
from lifecore.fitting.known_shape import weibayes
from lifecore.fitting.life_table import LifeTable
from lifecore.fitting.nevada import Nevada
from lifecore.fitting.nonparametric import probability_plot
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.naming import mode_name
from lifecore.forecasting.mode_fits import ModeFits
from lifecore.records.product import Records
from lifecore.streams import RandomStreams
from tasks.jobs.product_job import ProductJob, forecast_options
from tasks.jobs.result_tables import ResultTables

_MOST_CURVES = 4
_MOST_PLOTS = 4
_POINTS_ON_A_CURVE = 20


def whole_product(job: ProductJob, fleet: Fleet) -> list[ModeFits]:
    """Return each cover's fits to chart, where no forecast of the whole product has made them."""
    options, streams = forecast_options(job.settings), RandomStreams(job.seed)
    return [ModeFits(Exposure.of(one), one.failures, options, streams) for one in fleet.covers]


def add_fit_charts(rows: ResultTables, covers: Sequence[ModeFits]) -> None:
    product = covers[0].exposure.fleet
    if product.totals_only:  # Ages that were shared out show nothing.
        return
    fitted = [(fits, _curves_by_mode(fits)) for fits in covers if fits.claims.count.sum()]
    if fitted and all(all(curves) for _, curves in fitted):
        best = [(fits, [next(iter(one.items())) for one in curves]) for fits, curves in fitted]
        nevada = Nevada.of_covers(
            [(fits.weighted.rushed(fits.rush), [curve for _, curve in own]) for fits, own in best]
        )
        _add_nevada(rows, product, nevada, " + ".join(dict(chain(*(own for _, own in best)))))
    for fits, curves in fitted:
        plotted = zip(fits.modes, fits.tables, curves[:_MOST_PLOTS], strict=False)
        for mode, table, of_mode in plotted:
            name = mode_name(fits.exposure.fleet, mode) if len(covers) > 1 else mode
            _add_plot(rows, {"product": product.product, "mode": name}, table, of_mode)


def _curves_by_mode(fits: ModeFits) -> list[dict[str, Curves]]:
    if (shape := fits.options.shape) is not None:
        with suppress(WithheldError):
            return [{"weibayes": weibayes(fits.tables[0], shape).estimate}]
    return [_curves(of_mode) for of_mode in fits.fits]


def add_sample_plots(rows: ResultTables, records: Records) -> None:
    samples = list(records.lifetimes.groupby("sample", dropna=False)["lifetime"])
    for name, lifetimes in samples[:_MOST_PLOTS]:
        table = LifeTable.from_lifetimes(lifetimes.to_numpy())
        key = {"product": records.product, "sample": str(name)}
        _add_plot(rows, key, table, _curves(fit_families(table)))


def _curves(fits: Sequence[Fit]) -> dict[str, Curves]:
    return {fit.family: fit.curve for fit in fits if fit.ok}


def _add_nevada(rows: ResultTables, fleet: Fleet, nevada: Nevada, family: str) -> None:
    kept = ~np.isnan(nevada.residuals)
    # The first row and column are kept whole, so that the grid can be told from its cells.
    kept[0] = kept[:, 0] = True
    row, column = np.nonzero(kept)
    places = nevada.rows[row], nevada.edges[column], nevada.edges[column + 1]
    where = dict(zip(("cohort_age", "age_from", "age_to"), places, strict=True))
    if fleet.calendar:
        entered, start, end = (
            months.astype("i8").astype("M8[M]").astype("M8[D]") for months in places
        )
        where = {"entered": entered, "period_start": start, "period_end": end - 1}
    counts = {"failures": nevada.actual[kept].astype(np.int64), "expected": nevada.expected[kept]}
    rows.add("nevada_cells", {"product": fleet.product, "family": family} | where | counts)


def _add_plot(
    rows: ResultTables, key: Mapping[str, object], table: LifeTable, curves: Mapping[str, Curves]
) -> None:
    ages, shares, start = probability_plot(table, next(iter(curves.values()), None))
    if ages.size == 0:
        return
    along = np.geomspace(ages[0] / 1.2, 1.5 * table.oldest_age, _POINTS_ON_A_CURVE)
    families = list(curves)[:_MOST_CURVES]
    lines = [-np.expm1(-curves[family].cumulative_hazard(along)) for family in families]
    columns = {
        "family": [None] * ages.size + [family for family in families for _ in along],
        "age": np.concatenate([ages, *[along] * len(lines)]),
        "share_failed": np.concatenate([shares, *lines]),
    }
    rows.add("probability_plots", {**key, **columns, "observed_from": start})
