"""The charts that set a product's fits against its data. They are rebuilt from the stored input."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.counts.study import Study
from lifecore.curves import Curves
from lifecore.diagnostics import Nevada, nonparametric
from lifecore.errors import WithheldError
from lifecore.fitting import Fit, fit_families
from lifecore.fleet import Fleet
from lifecore.known_shape import weibayes
from lifecore.life_table import LifeTable
from lifecore.records import Records
from tasks.jobs.job import Job
from tasks.jobs.work import fleet_of, question_of
from tasks.report import charts
from tasks.report.page import Chart
from tasks.report.results import Results

_MOST_CURVES = 4
_MOST_PLOTS = 4
_PERIODS = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}


@dataclass(frozen=True)
class Fitted:
    """A failure mode or a complete sample, with the curves of its families, the best first."""

    name: str | None
    table: LifeTable
    curves: Mapping[str, Curves]


@dataclass(frozen=True)
class Rebuilt:
    records: Records
    fleet: Fleet | None
    modes: Sequence[Fitted]

    @classmethod
    def of(cls, results: Results, product: str) -> Self:
        stored = (*results.each("inputs", product=product), *results.each("inputs", product=None))
        [work] = Job.of(results.identity, {row["product"]: row["records"] for row in stored}).work
        records = Records.from_json(work.records)
        # A product whose computation failed has no clock, and would fail here again.
        if not results.products.get(product, {}).get("clock"):
            return cls(records, None, ())
        fleet, question = fleet_of(records, work.settings, work.as_of), question_of(work.settings)
        if not fleet.failure_count:
            return cls(records, fleet, ())
        study = Study(fleet, question, work.rng(work.as_of))
        curves = [_curves(fits) for fits in study.fits]
        if question.shape is not None:
            with suppress(WithheldError):
                curves = [{"weibayes": weibayes(study.tables[0], question.shape).estimate}]
        return cls(records, fleet, list(map(Fitted, study.modes, study.tables, curves)))


def heat_map(product: Rebuilt) -> Iterator[Chart]:
    fleet = product.fleet
    if fleet is None or not product.modes or not all(mode.curves for mode in product.modes):
        return
    best = [next(iter(mode.curves.items())) for mode in product.modes]
    nevada = Nevada.of(fleet, [curve for _, curve in best])
    caption = (
        f"Each cell sets actual failures against those that the {' + '.join(dict(best))} fit "
        "expects. Pale cells are within chance. A red row is a bad batch; a red column is a bad "
    )
    first_month = None
    if fleet.calendar is None:
        caption += "span of age."
    else:
        first_month = int(fleet.calendar.first_day(np.array(0)).astype("M8[M]").astype(int))
        caption += f"{_PERIODS.get(int(nevada.edges[1] - nevada.edges[0]), 'span of years')}."
    yield Chart(
        "Nevada chart: actual against expected", charts.heat_map(nevada, first_month), caption
    )


def probability_plots(product: Rebuilt) -> Iterator[Chart]:
    on_dates = product.fleet is not None and product.fleet.calendar is not None
    for mode in product.modes[:_MOST_PLOTS]:
        yield from _probability_plot(mode, "Age in months" if on_dates else "Age")
    samples = list(product.records.lifetimes.groupby("sample", dropna=False)["lifetime"])
    for name, lifetimes in samples[:_MOST_PLOTS]:
        table = LifeTable.from_lifetimes(lifetimes.to_numpy())
        sample = Fitted(f"sample {name}", table, _curves(fit_families(table)))
        yield from _probability_plot(sample, "Lifetime")


def _curves(fits: Sequence[Fit]) -> dict[str, Curves]:
    return {fit.family: fit.curve for fit in fits if fit.ok}


def _probability_plot(fitted: Fitted, label: str) -> Iterator[Chart]:
    steps, best = nonparametric(fitted.table), next(iter(fitted.curves.values()), None)
    shares = steps.plotting_positions(best)
    on_paper = (shares > 0) & (shares < 1 - 1e-9) & (steps.ages > 0)
    if not on_paper.any():
        return
    ages = np.geomspace(steps.ages[on_paper][0] / 1.2, 1.5 * fitted.table.oldest_age, 40)
    lines = {
        name: (ages, -np.expm1(-curve.cumulative_hazard(ages)))
        for name, curve in list(fitted.curves.items())[:_MOST_CURVES]
    }
    caption = "Dots are the share failed by each age, with no model, on Weibull paper."
    if lines:
        caption += " The solid line is the best fit; dashed lines are the next best."
    if steps.start and best:
        caption += f" Few were seen before age {steps.start:.3g}, so the best fit fills that in."
    title = "Probability plot" + (f": {fitted.name}" if fitted.name else "")
    svg = charts.probability_plot((steps.ages[on_paper], shares[on_paper]), lines, label)
    yield Chart(title, svg, caption)
