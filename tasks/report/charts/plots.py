"""The charts of forecasts, fits and backtests, from plain numbers."""

from collections.abc import Mapping, Sequence

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from lifecore.arrays import Floats
from lifecore.records.wording import chance
from tasks.report.charts import axes
from tasks.report.charts.axes import Axis, month_name
from tasks.report.charts.canvas import BLUE, GREY, INK, OTHERS, RED, TINTS, Plot
from tasks.report.words import count, level_name, rough

Line = tuple[ArrayLike, ArrayLike]
Bands = Mapping[float, tuple[Floats, Floats]]
"""Lower and upper bounds by level."""

_FINER_RATIOS = (0.25, 0.35, 0.5, 0.75, 1, 1.33, 2, 3, 4)
_SHARES = (*(10.0**power for power in range(-9, 0)), 0.5, 0.9, 0.99)
_FINER_SHARES = (*(k * 10.0**p for p in range(-9, 0) for k in (1, 2, 5)), 0.75, 0.9, 0.99)
_MOST_TIPS, _LONGEST_NAME = 25, 22


def fan(history: Line, ahead: Line, bands: Bands, label: str, monthly: bool) -> Markup:
    """Draw a forecast: by month since 1970, or with no history by the age gained from now."""
    (past, actual), (x, expected) = (np.array(line, dtype=float) for line in (history, ahead))
    levels = sorted(bands, key=lambda level: abs(level - 0.9))[: len(TINTS)]
    up = axes.amount_axis(label, actual, expected, *(bands[one] for one in levels), least_step=1)
    if monthly:
        months = np.append(past, x)
        plot = Plot(axes.month_axis(months.min() - 0.5, months.max() + 0.5), up)
    else:
        plot = Plot(axes.number_axis(0, x.max(), "Age gained from now"), up)
        plot.area(x, 0, expected[0], GREY)
        plot.key("so far", GREY)
    if past.size:
        plot.area(_steps(past), 0, actual.repeat(2), GREY)
        plot.key("actual", GREY)
    for month, failures in zip(past, actual, strict=True):
        plot.tip(month, failures, f"{month_name(month)}: {failures:,.0f}")
    if not x.size:
        return plot.svg()

    # Each month is a step of its own, so that a single one shows too.
    across, each = (_steps(x), 2) if monthly else (x, 1)
    tints = dict(zip(sorted(levels), TINTS, strict=False))
    for level in reversed(tints):
        lower, upper = (end.repeat(each) for end in bands[level])
        plot.area(across, lower, upper, tints[level])
    plot.line(across, expected.repeat(each), BLUE)
    plot.key("expected", BLUE, "line")
    for level, tint in tints.items():
        plot.key(level_name(level), tint)
    for at, mean, lower, upper in zip(x, expected, *bands[levels[0]], strict=True):
        ends = f"{level_name(levels[0])}: {lower:,.0f} to {upper:,.0f}"
        place = month_name(at) if monthly else f"+{rough(at)}"
        plot.tip(at, mean, f"{place}: {count(mean)} expected ({ends})")
    return plot.svg()


def cost_by_age(bands: Mapping[str, Floats], unseen_from: float | None, label: str) -> Markup:
    """The `bands` of age are given as columns of the stored table."""
    middles, last = (bands["age_from"] + bands["age_to"]) / 2, bands["age_to"][-1]
    up = axes.amount_axis("Cost of a claim", bands["cost_seen"], bands["cost_upper"])
    plot, ages = Plot(axes.number_axis(0, last, label), up), np.array([0, *middles, last])
    assumed, lower, upper = (
        np.pad(bands[f"cost_{name}"], 1, "edge") for name in ("assumed", "lower", "upper")
    )
    plot.key("seen", INK, "dot")
    plot.key("assumed", BLUE, "line")
    plot.key("90%", TINTS[1])
    if unseen_from is not None:
        plot.boxes(unseen_from, last, 0, up.end, "#fbeed5")
        plot.key("ages never seen", "#fbeed5")
    plot.area(ages, lower, upper, TINTS[1])
    plot.line(ages, assumed, BLUE)
    sizes = 3 + 4 * np.sqrt(bands["claims"] / max(bands["claims"].max(), 1))
    for at, (age, seen, claims) in enumerate(
        zip(middles, bands["cost_seen"], bands["claims"], strict=True)
    ):
        plot.dots(age, seen, INK, sizes[at])
        span = f"{rough(bands['age_from'][at])} to {rough(bands['age_to'][at])}"
        of_claims = f", {count(seen)} seen in {claims:,.0f}" if np.isfinite(seen) else ""
        plot.tip(age, assumed[at + 1], f"Age {span}: {count(assumed[at + 1])} assumed{of_claims}")
    return plot.svg()


def probability_plot(points: Line, fits: Mapping[str, Line], label: str) -> Markup:
    """Draw the share failed on Weibull paper. The first fit is the best."""

    def paper(shares: ArrayLike) -> Floats:
        inside = np.clip(np.asarray(shares, dtype=float), 1e-12, 1 - 1e-12)
        heights: Floats = np.log(-np.log1p(-inside))
        return heights

    ages, shares = np.array(points, dtype=float)
    x, y = np.log10(ages), paper(shares)
    best = paper(next(iter(fits.values()))[1])[-1] if fits else y.max()
    low, high = y.min() - 0.6, min(max(y.max(), best), y.max() + 2) + 0.4
    for choices in (_FINER_SHARES, _SHARES):
        ticks = [share for share in choices if low <= paper(share) <= high]
        if len(ticks) <= 8:
            break
    labels = {float(paper(one)): f"{100 * one:.7f}".rstrip("0").rstrip(".") + "%" for one in ticks}
    every = np.hstack([x, *(np.log10(line[0]) for line in fits.values())])
    across = axes.log_axis(every.min() - 0.05, every.max() + 0.05, label)
    plot = Plot(across, Axis(low, high, labels, "Share failed"))
    _lines(plot, {name: (np.log10(line[0]), paper(line[1])) for name, line in fits.items()}, True)
    plot.dots(x, y, INK, 3.5)
    for at in _evenly(x.size):
        plot.tip(x[at], y[at], f"{100 * shares[at]:.3g}% failed by age {rough(ages[at])}")
    return plot.svg()


def record(
    months: Floats,
    lower: Floats,
    upper: Floats,
    actual: Floats,
    label: str,
    measure: str = "Failures",
) -> Markup:
    """Draw past intervals, each with the count or the cost that followed."""
    up = axes.amount_axis(measure, upper, actual, least_step=1)
    plot = Plot(axes.months_around(months, "Forecast made at the end of"), up)
    gap = np.diff(np.unique(months)).min(initial=12)
    half = min(0.3 * gap, (plot.x.end - plot.x.start) / 60)
    plot.boxes(months - half, months + half, lower, upper, TINTS[0])
    plot.key(label, TINTS[0])
    missed = (actual < lower) | (actual > upper)
    for chosen, colour, size, name in ((~missed, INK, 4.5, "held"), (missed, RED, 7, "missed")):
        plot.dots(months[chosen], actual[chosen], colour, size)
        plot.key(name, colour, "dot")
    for month, low, high, value in zip(months, lower, upper, actual, strict=True):
        ends = f"{low:,.0f} to {high:,.0f}"
        plot.tip(month, value, f"{month_name(month)}: {value:,.0f}, against {ends}")
    return plot.svg()


def over_paid(lines: Mapping[str, Floats]) -> Markup:
    """For each method, the reserve first: the months since 1970, and its figure over that paid."""
    months, ratios = np.hstack(list(lines.values()))
    logs = np.log2(ratios)
    low, high = np.clip((logs.min() - 0.1, logs.max() + 0.1), (-3, 0.5), (-0.5, 3))
    ticks = 2.0 ** np.arange(-3, 4) if high - low > 3 else np.array(_FINER_RATIOS)
    labels = {place: f"{tick:g}" for tick in ticks if low <= (place := np.log2(tick)) <= high}
    across = axes.months_around(months, "Reserve made at the end of")
    plot = Plot(across, Axis(low, high, labels, "Expected over paid"))
    plot.line([across.start, across.end], 0, INK, 1)
    _lines(plot, {name: (own[0], np.log2(own[1])) for name, own in lines.items()})
    for (name, own), colour in zip(lines.items(), (BLUE, *OTHERS), strict=False):
        plot.dots(own[0], np.log2(own[1]).clip(low, high), colour, 3.5)
        for month, ratio in own.T:
            plot.tip(month, np.log2(ratio), f"{month_name(month)}, {name}: {ratio:.2f} × paid")
    return plot.svg()


def chances(lines: Mapping[str, Line], label: str, mark: float | None, monthly: bool) -> Markup:
    """Draw probabilities by method, the headline first."""
    places = np.hstack([*(line[0] for line in lines.values()), [] if mark is None else mark])
    across = axes.number_axis(places.min(), places.max(), label, least_step=1)
    shares = {share / 4: f"{share / 4:.0%}" for share in range(5)}
    up = Axis(-0.02, 1.02, shares, "Chance")
    plot = Plot(axes.months_around(places, label) if monthly else across, up)
    _lines(plot, lines)
    if mark is not None:
        plot.line(mark, [0, 1], RED, 1.2, dashed=True)
    for number, (name, line) in enumerate(lines.items()):
        x, y = np.array(line, dtype=float)
        if not number and x.size <= 12:
            plot.dots(x, y, BLUE)
        for at in _evenly(x.size):
            place = month_name(x[at]) if monthly else f"{x[at]:,.0f}"
            plot.tip(x[at], y[at], f"{place}, {name}: {chance(y[at])}")
    return plot.svg()


def bars(
    values: Mapping[str, float], texts: Sequence[str], aim: float | None = None, blue: int = 1
) -> Markup:
    """Draw a bar for each name, from the top down. The first so many are `blue`."""
    rows, lengths = np.arange(len(values)), np.array(list(values.values()))
    names = (name[: _LONGEST_NAME - 1] + "…" if name[_LONGEST_NAME:] else name for name in values)
    down = Axis(max(len(values), 4) - 0.5, -0.5, dict(zip(rows.tolist(), names, strict=True)))
    room = 1.1 + 0.045 * max(map(len, texts))
    plot = Plot(Axis(0, room * max(*lengths, aim or 1e-9)), down, grid=False)
    for chosen, colour in ((rows < blue, BLUE), (rows >= blue, GREY)):
        plot.boxes(0, lengths[chosen], rows[chosen] - 0.3, rows[chosen] + 0.3, colour)
    for row, ((name, length), text) in enumerate(zip(values.items(), texts, strict=True)):
        plot.label(max(length, aim or 0), row, text, "start")
        plot.tip(length / 2, row, f"{name}: {text}")
    if aim is not None:
        plot.line(aim, [-0.5, rows[-1] + 0.5], INK, 1, dashed=True)
        plot.key(f"aim: {level_name(aim)}", INK, "line")
    return plot.svg()


def _lines(plot: Plot, lines: Mapping[str, Line], others_dashed: bool = False) -> None:
    """Draw the first line thick and on top, and each of the others in a colour of its own."""
    colours = dict(zip(lines, (BLUE, *OTHERS), strict=False))
    for name, colour in colours.items():
        plot.key(name, colour, "line")
    for name, colour in reversed(colours.items()):
        is_first = colour == BLUE
        plot.line(*lines[name], colour, 2.2 if is_first else 1.2, others_dashed and not is_first)


def _steps(months: Floats) -> Floats:
    """Return the start and the end of each month."""
    return np.column_stack([months - 0.5, months + 0.5]).ravel()


def _evenly(points: int) -> list[int]:
    """Choose the points of a long line that give their values on hover."""
    return sorted(set(np.linspace(0, points - 1, min(points, _MOST_TIPS)).round().astype(int)))
