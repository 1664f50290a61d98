"""One size and style for every chart, drawn as SVG to go inside a page."""

import io
import re
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Concatenate, ParamSpec

import matplotlib.style
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

INK, SOFT, BLUE, RED = "#1c2733", "#586675", "#1f5f9f", "#c0392b"
OTHERS = ("#e08a1e", "#2a9d8f", "#8e5ea2", "#a0522d", "#d1608f", "#7f8c2b", "#7a8794")

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "lifecore",
    "text.parse_math": False,
    "font.size": 8.5,
    "text.color": INK,
    "axes.labelcolor": SOFT,
    "axes.edgecolor": "#9fadbb",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.titley": 1.0,
    "grid.color": "#e6ebf0",
    "xtick.color": SOFT,
    "ytick.color": SOFT,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 1.4,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.0,
}
# Margins are fixed, since measuring the text would double the time that a chart takes.
_SIZE, _PLOT_AREA = (4.9, 3.0), (0.135, 0.145, 0.835, 0.76)
# Matplotlib's settings belong to the process, and flows may write reports on several threads.
_LOCK = threading.Lock()
_UNNEEDED = re.compile(r' id="[A-Za-z.\d]+_\d+"|<defs>\s*<style.*?</defs>|\n *', re.DOTALL)
_FONT = re.compile(r"font-family: [^;\"]*;? ?")
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600)

Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Chart:
    title: str
    svg: Markup
    caption: str


def chart(draw: Callable[Concatenate[Axes, Arguments], None]) -> Callable[Arguments, Markup]:
    """Turn a function that draws on axes into one that returns SVG."""

    @wraps(draw)
    def svg(*arguments: Arguments.args, **options: Arguments.kwargs) -> Markup:
        text = io.StringIO()
        with _LOCK, matplotlib.style.context(["default", _STYLE]):
            figure = Figure(_SIZE)
            draw(figure.add_axes(_PLOT_AREA), *arguments, **options)
            unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            figure.savefig(text, format="svg", metadata=unsigned, transparent=True)
        content = text.getvalue().partition("<svg")[2].partition(">")[2]
        content = _FONT.sub("", _UNNEEDED.sub(lambda found: " " * (found[0][0] == "\n"), content))
        return Markup(f'<svg viewBox="0 0 {_SIZE[0] * 72:g} {_SIZE[1] * 72:g}">{content}')

    return svg


def legend_above(axes: Axes, columns: int = 5) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(-0.01, 1.0), ncols=columns, borderaxespad=0)


def short(value: float, _: object = None) -> str:
    """A tick's number, in five characters or so."""
    for size, letter in ((1e9, "B"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.4g}{letter}"
    return f"{value:.4g}"


def count_axis(axes: Axes, label: str) -> None:
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(short))
    axes.set_ylabel(label)


def month_ticks(first: float, last: float, most: int = 6) -> tuple[Sequence[int], list[str]]:
    """Places and labels on an axis of months since January 1970."""
    step = next((one for one in _MONTH_STEPS if (last - first) / one < most), _MONTH_STEPS[-1])
    places = [m for m in range(int(np.ceil(first)), int(last) + 1) if (m + 1970 * 12) % step == 0]
    return places, [str(np.datetime64(month, "M"))[: 4 if step >= 12 else 7] for month in places]
