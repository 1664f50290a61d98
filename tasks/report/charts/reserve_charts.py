"""The charts for finance: a reserve's history, its movement, its largest shares and its cash."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from itertools import pairwise

import numpy as np

from tasks.report import words
from tasks.report.charts import axes, plots
from tasks.report.charts.axes import Axis, month_name
from tasks.report.charts.canvas import BLUE, GREEN, GREY, NAVY, OTHERS, RED, TINTS, Chart, Plot
from tasks.report.charts.fans import month_numbers
from tasks.report.results import Record

_MOST_BARS, _MOST_LABELLED = 7, 4
_BOUNDS = ("cost_lower", "cost_upper")
_BARS = ("Opening", "Paid", "New\nunits", "Change in\nestimate", "Closing")
_HALF_A_BAR, _LONGEST_LABEL = 0.32, 10


def history_chart(closes: Sequence[Record], currency: str | None) -> Iterator[Chart]:
    """Draw the balance at each close, oldest first, if there is more than one."""
    if len(closes := [close for close in closes if close["balance"] is not None]) < 2:
        return
    # A close on a month's last day stands at that month's tick, and an earlier one before it.
    next_days = [close["as_of"] + timedelta(days=1) for close in closes]
    months = month_numbers(next_days) - 1 + np.array([day.day - 1 for day in next_days]) / 31
    # The bounds of a reserve that left products out are not those of the balance.
    bounded = [close for close in closes if "level" in close and not close["left_out"]]
    bounded = [close for close in bounded if close["level"] == bounded[-1]["level"]]
    balance = np.array([close["balance"] for close in closes])
    lower, upper = np.array(
        [[one[end] if one in bounded else None for one in closes] for end in _BOUNDS], dtype=float
    )
    low, high = np.nanmin([balance, lower]), np.nanmax([balance, upper])
    room = 0.15 * ((high - low) or abs(high) or 1)
    up = axes.number_axis(max(low - room, min(low, 0)), high + room)
    plot = Plot(axes.months_around(months), up)
    half = min(0.3, (plot.x.end - plot.x.start) / 25)
    plot.boxes(months - half, months + half, lower, upper, TINTS[2])
    plot.line(months, balance, NAVY)
    is_booked = np.array([close["is_booked"] for close in closes])
    for name, chosen, colour in (
        ("booked", is_booked, NAVY),
        ("not booked", ~is_booked, OTHERS[0]),
    ):
        if chosen.any():
            plot.dots(months[chosen], balance[chosen], colour, 7)
            plot.key(name, colour, "dot")
    for month, close in zip(months, closes, strict=True):
        text = tip = f"{words.money(close['balance'])}"
        if close in bounded:
            interval = f"the model's {words.level_name(close['level'])} interval"
            tip += f" ({interval}: {words.ends(close, 'cost_', words.money)})"
            plot.key(interval, TINTS[2])
        plot.tip(month, close["balance"], f"{close['as_of']}: {tip}")
        if len(closes) <= _MOST_LABELLED:
            plot.label(month, close["balance"] + room / 2, text)
    yield Chart(f"Reserve at each close{words.in_currency(currency)}", plot.svg())


def waterfall_chart(moved: Record, currency: str | None) -> Iterator[Chart]:
    """Draw a row of the roll-forward, if there was a close before and it is not all 0."""
    if not moved.get("opening_as_of"):
        return
    steps = [-moved["paid"], moved["new_units"], moved["change_in_estimate"]]
    levels = moved["opening"] + np.cumsum([0, *steps])
    if not levels.any():
        return
    # A month moves the reserve by a few percent, which an axis from 0 would not show.
    floor = max(levels.min() - 0.8 * (np.ptp(levels) or abs(levels[0])), min(levels.min(), 0))
    height, last = max(levels.max(), 0) - floor, len(_BARS) - 1
    across = Axis(-0.55, last + 0.55, dict(enumerate(_BARS)))
    plot = Plot(across, axes.number_axis(floor, floor + 1.12 * height))
    bars = [(max(floor, 0), levels[0]), *pairwise(levels), (max(floor, 0), levels[-1])]
    amounts, signs = [levels[0], *steps, levels[-1]], ["", "+", "+", "+", ""]
    texts = [f"{round(amount):{sign},}" for amount, sign in zip(amounts, signs, strict=True)]
    fit_their_bars = max(map(len, texts)) <= _LONGEST_LABEL
    for at, (start, end) in enumerate(bars):
        is_step = 0 < at < last
        colour = (RED if end > start else GREEN) if is_step else NAVY
        plot.boxes(at - _HALF_A_BAR, at + _HALF_A_BAR, start, end, colour)
        plot.line([at - _HALF_A_BAR, min(at + 1, last) + _HALF_A_BAR], end, GREY, 0.8)
        short = signs[at] * bool(amounts[at] > 0) + axes.short(amounts[at])
        plot.label(at, max(start, end) + 0.055 * height, texts[at] if fit_their_bars else short)
        plot.tip(at, (start + end) / 2, f"{_BARS[at]}: {texts[at]}")
        if floor > 0 and not is_step:
            zigzag = floor + height * (0.07 + 0.02 * (-1) ** np.arange(7))
            plot.line(at + np.linspace(-_HALF_A_BAR, _HALF_A_BAR, 7), zigzag, "#fff", 2.5)
    plot.key("raises it", RED)
    plot.key("lowers it", GREEN)
    if floor > 0:
        plot.key("the axis does not start at 0", "none")
    title = f"Movement since {moved['opening_as_of']}{words.in_currency(currency)}"
    yield Chart(title, plot.svg())


def largest_chart(title: str, amounts: Mapping[str, float]) -> Iterator[Chart]:
    """Draw the largest amounts, and the sum of the others."""
    ranked = sorted(amounts.items(), key=lambda pair: -pair[1])
    shown, rest = dict(ranked), ranked[_MOST_BARS - 1 :]
    if len(rest) > 1:
        others = {f"{len(rest):,} others": sum(amount for _, amount in rest)}
        shown = dict(ranked[: _MOST_BARS - 1]) | others
    if any(shown.values()):
        texts = [f"{words.money(amount)}" for amount in shown.values()]
        yield Chart(title, plots.bars(shown, texts, blue=len(shown) - (len(rest) > 1)))


def cash_chart(cash: Sequence[Record], currency: str | None) -> Iterator[Chart]:
    """Draw the reserve by the month in which it is expected to be posted."""
    months = month_numbers(row["period_end"] for row in cash)
    if not (costs := np.array([row["cost"] for row in cash])).any():
        return
    plot = Plot(axes.months_around(months), axes.amount_axis("", costs))
    plot.boxes(months - 0.4, months + 0.4, 0, costs, BLUE)
    for month, cost in zip(months, costs.tolist(), strict=True):
        plot.tip(month, cost, f"{month_name(month)}: {words.money(cost)}")
    guide = "The model's reserve by the month in which it should be posted, before any discount."
    yield Chart(f"When it will be paid{words.in_currency(currency)}", plot.svg(), guide)
