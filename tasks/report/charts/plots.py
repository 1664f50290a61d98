"""The charts, from plain numbers. Names that users chose go in the page's text, never in here."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter
from numpy.typing import ArrayLike

from lifecore.arrays import Flags, Floats
from lifecore.fitting.nevada import Nevada
from lifecore.records.wording import plural
from tasks.report.charts import canvas
from tasks.report.charts.canvas import BLUE, INK, OTHERS, RED, SOFT, chart
from tasks.report.words import level_name

Line = tuple[ArrayLike, ArrayLike]
Bands = Mapping[float, tuple[Floats, Floats]]
"""Lower and upper bounds by level."""

_BAND_TINTS = ("#9dc0e3", "#bfd6ed", "#dfebf6")
_MOST_NUMBERED = 13
_FULL_COLOUR = 4.0
_FINER_RATIOS = (0.25, 0.35, 0.5, 0.75, 1, 1.33, 2, 3, 4)
_SHARES = (*(10.0**power for power in range(-9, 0)), 0.5, 0.9, 0.99)
_FINER_SHARES = (*(k * 10.0**p for p in range(-9, 0) for k in (1, 2, 5)), 0.75, 0.9, 0.99)


@chart
def fan(axes: Axes, history: Line, ahead: Line, bands: Bands, label: str, monthly: bool) -> None:
    """Either by month since 1970, or with no history by the age gained from now."""
    x = np.asarray(ahead[0], dtype=float)
    if monthly:
        # Each month is a step of its own, so that a single one shows too.
        x = np.column_stack([x - 0.5, x + 0.5]).ravel()
    each = 2 if monthly else 1
    if len(np.asarray(history[0])):
        edges = np.append(history[0], np.max(history[0]) + 1) - 0.5
        axes.stairs(history[1], edges, fill=True, color="#a9b4c0", label="actual")
    axes.plot(x, np.repeat(ahead[1], each), color=BLUE, linewidth=1.6, label="expected")
    levels = sorted(sorted(bands, key=lambda level: abs(level - 0.9))[: len(_BAND_TINTS)])
    for place, (level, tint) in enumerate(zip(levels, _BAND_TINTS, strict=False)):
        lower, upper = (np.repeat(end, each) for end in bands[level])
        axes.fill_between(
            x, lower, upper, color=tint, linewidth=0, label=level_name(level), zorder=1 - place / 9
        )
    axes.margins(x=0)
    canvas.count_axis(axes, label)
    if monthly:
        axes.set_xticks(*canvas.month_ticks(*axes.get_xlim()))
    else:
        axes.axhspan(0, np.asarray(ahead[1])[0], color="#a9b4c0", linewidth=0, label="so far")
        _number_axis(axes, "Age gained from now")
    canvas.legend_above(axes)


@chart
def by_build(axes: Axes, lines: Mapping[int, tuple[Floats, Floats, Flags]], label: str) -> None:
    """For each age: the build months since 1970, the values, and which of them are projected."""
    for (age, (x, y, projected)), colour in zip(lines.items(), (*OTHERS[:3], BLUE), strict=False):
        name = plural(age, "month")
        axes.plot(x, np.where(projected, np.nan, y), "o-", color=colour, lw=1.4, ms=2.4, label=name)
        joined = projected | np.append(projected[1:], False)
        axes.plot(x, np.where(joined, y, np.nan), ":", color=colour, lw=1)
        axes.plot(x[projected], y[projected], "o", color=colour, ms=3, mfc="white", mew=0.8)
    months = np.concatenate([line[0] for line in lines.values()])
    axes.set_xlim(months.min() - 0.6, months.max() + 0.6)
    axes.set_xticks(*canvas.month_ticks(*axes.get_xlim()))
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(FuncFormatter(canvas.short))
    axes.set(xlabel="Built in", ylabel=label)
    canvas.legend_above(axes)


@chart
def cost_by_age(
    axes: Axes, bands: Mapping[str, Floats], unseen_from: float | None, label: str
) -> None:
    """The `bands` of age are given as columns of the stored table."""
    middles, last = (bands["age_from"] + bands["age_to"]) / 2, bands["age_to"][-1]
    sizes = 5 + 25 * np.sqrt(bands["claims"] / max(bands["claims"].max(), 1))
    axes.scatter(middles, bands["cost_seen"], sizes, INK, linewidths=0, label="seen", zorder=3)
    ages = np.array([0, *middles, last])
    assumed, lower, upper = (
        np.pad(bands[f"cost_{name}"], 1, "edge") for name in ("assumed", "lower", "upper")
    )
    axes.plot(ages, assumed, color=BLUE, linewidth=1.6, label="assumed")
    axes.fill_between(ages, lower, upper, color=_BAND_TINTS[1], linewidth=0, label="90%")
    if unseen_from is not None:
        axes.axvspan(unseen_from, last, color="#fbeed5", lw=0, zorder=0, label="ages never seen")
    axes.set(xlim=(0, last), ylim=(0, None), ylabel="Cost of a claim")
    axes.yaxis.set_major_formatter(FuncFormatter(canvas.short))
    _number_axis(axes, label)
    canvas.legend_above(axes)


@chart
def probability_plot(axes: Axes, points: Line, fits: Mapping[str, Line], label: str) -> None:
    """On Weibull paper. The first fit is the best."""

    def paper(shares: ArrayLike) -> Floats:
        inside = np.clip(np.asarray(shares, dtype=float), 1e-12, 1 - 1e-12)
        heights: Floats = np.log(-np.log1p(-inside))
        return heights

    x, y = np.log10(points[0]), paper(points[1])
    axes.plot(x, y, "o", color=INK, markersize=2.8, markeredgewidth=0, zorder=4)
    for place, (name, (ages, shares)) in enumerate(fits.items()):
        colour, width, style = (OTHERS[place - 1], 1, "--") if place else (BLUE, 1.7, "-")
        line = np.log10(ages), paper(shares)
        axes.plot(*line, style, color=colour, lw=width, label=name, zorder=3 - place / 9)
    best = paper(next(iter(fits.values()))[1])[-1] if fits else y.max()
    low, high = y.min() - 0.6, min(max(y.max(), best), y.max() + 2) + 0.4
    axes.set_ylim(low, high)
    for choices in (_FINER_SHARES, _SHARES):
        ticks = [share for share in choices if low <= paper(share) <= high]
        if len(ticks) <= 8:
            break
    axes.set_yticks(
        paper(ticks), [f"{100 * share:.7f}".rstrip("0").rstrip(".") + "%" for share in ticks]
    )
    axes.margins(x=0.02)
    _log_ticks(axes)
    axes.grid(axis="x")
    axes.set(xlabel=label, ylabel="Share failed", position=(0.18, 0.145, 0.79, 0.83))
    if fits:
        axes.legend(loc="upper left")


@chart
def heat_map(axes: Axes, nevada: Nevada, dated: bool) -> None:
    residuals = nevada.residuals
    rows, columns = residuals.shape
    axes.set_position((0.165, 0.145, 0.805, 0.76))
    axes.imshow(_shades(residuals), aspect="auto", interpolation="none")
    axes.grid(visible=False)
    if max(rows, columns) <= _MOST_NUMBERED and nevada.actual.max() < 1e4:
        for row, column in np.argwhere(~np.isnan(residuals)):
            colour = "white" if abs(residuals[row, column]) > 3.4 else INK
            count = f"{nevada.actual[row, column]:.0f}"
            axes.text(column, row, count, ha="center", va="center", size=7, color=colour)
    if not dated:
        every = -(-columns // 6), -(-rows // 8)
        edges, ages = nevada.edges[:: every[0]], nevada.rows[:: every[1]]
        axes.set_xticks(np.arange(columns + 1)[:: every[0]] - 0.5, [_age(age) for age in edges])
        axes.set_yticks(np.arange(rows)[:: every[1]], [_age(age) for age in ages])
        axes.set(xlabel="Age at failure", ylabel="Cohorts, by age now")
    else:
        for axis, starts in ((axes.xaxis, nevada.edges[:-1]), (axes.yaxis, nevada.rows)):
            width = starts[1] - starts[0] if starts.size > 1 else 1
            first = starts[0]
            months, labels = canvas.month_ticks(first, first + starts.size * width - 1)
            axis.set_ticks((np.array(months) - first + 0.5) / width - 0.5, labels)
        axes.set(xlabel="Failed in", ylabel="Entered service in")
    for residual, name in ((-3.5, "fewer"), (0, "as expected"), (3.5, "more failures")):
        shade = _shades(np.array([residual]))[0]
        axes.plot([], [], "s", color=shade, markeredgecolor="#c8d0d8", markersize=8, label=name)
    canvas.legend_above(axes)


@chart
def record(
    axes: Axes,
    months: Floats,
    lower: Floats,
    upper: Floats,
    actual: Floats,
    label: str,
    measure: str = "Failures",
) -> None:
    """Past intervals, each with the count or the cost that followed."""
    slots = (np.ptp(months) + 2) / np.diff(np.unique(months)).min(initial=12)
    width = float(np.clip(170 / slots, 1, 10))
    axes.vlines(months, lower, upper, color="#b3cfe9", linewidth=width, label=label)
    missed = (actual < lower) | (actual > upper)
    size = float(np.clip(width, 2.5, 4.5))
    for chosen, marker, colour, name in ((~missed, "o", INK, "held"), (missed, "D", RED, "missed")):
        axes.plot(
            months[chosen], actual[chosen], marker, color=colour, ms=size, label=name, clip_on=False
        )
    _origin_axis(axes, months)
    canvas.count_axis(axes, measure)
    canvas.legend_above(axes)


@chart
def over_paid(axes: Axes, lines: Mapping[str, Floats]) -> None:
    """For each method, the reserve first: the months since 1970, and its figure over that paid."""
    for place, (name, (months, ratios)) in enumerate(lines.items()):
        colour, width = (OTHERS[place - 1], 0.9) if place else (BLUE, 1.8)
        style: dict[str, Any] = {"color": colour, "lw": width, "ms": 1.6 * width, "label": name}
        axes.plot(months, np.log2(ratios), "o-", zorder=3 - place / 9, **style)
    axes.axhline(0, color=INK, linewidth=0.8)
    low, high = np.clip(axes.get_ylim(), (-3, 0.5), (-0.5, 3))
    ticks = 2.0 ** np.arange(-3, 4) if high - low > 3 else np.array(_FINER_RATIOS)
    axes.set_yticks(np.log2(ticks), [f"{tick:g}" for tick in ticks])
    axes.set(ylim=(low, high), ylabel="Expected over paid", position=(0.135, 0.145, 0.835, 0.72))
    _origin_axis(axes, np.hstack(list(lines.values()))[0])
    canvas.legend_above(axes, columns=3)


@chart
def chances(
    axes: Axes, lines: Mapping[str, Line], label: str, mark: float | None, monthly: bool
) -> None:
    """Probabilities by method, the headline first."""
    for place, (name, line) in enumerate(lines.items()):
        colour, width = (OTHERS[place - 1], 1) if place else (BLUE, 2)
        marker = "o" if np.size(line[0]) <= 12 and not place else ""
        axes.plot(
            *line, color=colour, lw=width, marker=marker, ms=3, label=name, zorder=3 - place / 9
        )
    if mark is not None:
        axes.axvline(mark, color=RED, linewidth=1, linestyle=":")
    axes.set(ylim=(-0.02, 1.02), ylabel="Chance", xlabel=label)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    if monthly:
        axes.set_xticks(*canvas.month_ticks(*axes.get_xlim()))
    else:
        _number_axis(axes, label)
    canvas.legend_above(axes)


@chart
def bars(axes: Axes, values: Mapping[str, float], texts: Sequence[str], aim: float | None) -> None:
    """The first bar is the one that matters most."""
    axes.set_position((0.22, 0.04, 0.74, 0.87))
    colours = [BLUE, *["#a9b4c0"] * (len(values) - 1)]
    drawn = axes.barh(list(values), list(values.values()), color=colours, height=0.6)
    axes.bar_label(drawn, texts, padding=3, bbox={"color": "white", "pad": 0.5})
    axes.invert_yaxis()
    axes.set(xticks=[], xlim=(0, 1.15 * max(*values.values(), aim or 1e-9)))
    axes.spines["bottom"].set_visible(False)
    axes.grid(visible=False)
    if aim is not None:
        axes.axvline(aim, color=SOFT, linewidth=1, linestyle=":", label=f"aim: {level_name(aim)}")
        canvas.legend_above(axes)


def _shades(residuals: Floats) -> Floats:
    """Colour grows faster than the residual, so that chance stays pale. NaN is clear."""
    strength = np.clip(residuals / _FULL_COLOUR, -1, 1)
    return np.asarray(colormaps["RdBu_r"](0.5 + 0.4 * strength * np.abs(strength) ** 0.7))


def _age(age: float) -> str:
    rounded = float(f"{age:.3g}")
    return f"{rounded:,g}" if rounded < 1e4 else canvas.short(rounded)


def _origin_axis(axes: Axes, months: Floats) -> None:
    margin = max(np.ptp(months) * 0.04, 0.6)
    axes.set_xlim(months.min() - margin, months.max() + margin)
    axes.set_xticks(*canvas.month_ticks(*axes.get_xlim()))
    axes.set_xlabel("Forecast made at the end of")


def _number_axis(axes: Axes, label: str) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(canvas.short))
    axes.set_xlabel(label)


def _log_ticks(axes: Axes) -> None:
    """For an axis that holds log10 of its values. A true log axis takes far longer to draw."""
    low, high = axes.get_xlim()
    powers = np.arange(np.floor(low), np.ceil(high) + 1, max((high - low) // 6, 1))
    factors = (1,) if high - low > 2.6 else (1, 2, 5) if high - low > 1 else (1, 1.5, 2, 3, 5, 7)
    places = [place for p in powers for k in factors if low <= (place := p + np.log10(k)) <= high]
    axes.set_xticks(places, [canvas.short(10**place) for place in places])
