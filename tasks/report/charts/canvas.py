"""The few marks that every chart is made of, written as SVG to go inside a page.

No charting library is used. Those that draw in the browser show nothing without scripts and weigh
more than most reports. Those that draw in Python give no values on hover, and are too slow for the
hundreds of charts of a large company.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from tasks.report.charts.axes import Axis
from tasks.report.output import harmless

INK, GREY, NAVY, BLUE = "#1c2733", "#a9b4c0", "#14304d", "#1f5f9f"
RED, GREEN = "#c0392b", "#23856d"
TINTS = ("#9dc0e3", "#bfd6ed", "#dfebf6")
OTHERS = ("#e08a1e", "#2a9d8f", "#8e5ea2", "#a0522d", "#d1608f", "#7f8c2b", "#7a8794")

_WIDTH, _HEIGHT = 430, 240
_LETTER, _LINE = 7.0, 13
"""The room that a letter takes in a wide font, and that a line of text takes."""

Anchor = Literal["start", "middle", "end"]


@dataclass(frozen=True)
class Chart:
    title: str
    svg: Markup
    guide: str = ""
    """How to read any chart of this kind. A report gives it only once."""
    caption: str = ""
    """What holds for this chart alone."""


class Plot:
    """A chart that is being drawn. Places are given in the values of its axes."""

    def __init__(self, x: Axis, y: Axis, grid: bool = True) -> None:
        self.x, self.y = x, y
        longest = max(map(len, y.ticks.values()), default=0)
        lines = max((label.count("\n") + 1 for label in x.ticks.values()), default=0)
        self._left = round(8 + _LETTER * longest + (_LINE + 3) * bool(y.title))
        self._bottom = _HEIGHT - 8 - _LINE * lines - (_LINE + 3) * bool(x.title)
        self._right, self._top = _WIDTH - 10, 8
        self._grid = grid
        self._shapes: list[str] = []
        """They are cut off at the axes, and lie under the marks."""
        self._marks: list[str] = []
        self._tips: list[str] = []
        self._legend: dict[str, str] = {}

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str, width: float = 2, dashed: bool = False
    ) -> None:
        dashes = ' stroke-dasharray="4 3"' * dashed
        path = f'<path d="M{self._points(x, y)}" fill="none" stroke="{colour}"'
        self._shapes.append(f'{path} stroke-width="{width:g}"{dashes}/>')

    def area(self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: str) -> None:
        x, lower, upper = np.broadcast_arrays(x, lower, upper)
        outline = self._points(np.append(x, x[::-1]), np.append(lower, upper[::-1]))
        self._shapes.append(f'<path d="M{outline}z" fill="{colour}"/>')

    def boxes(
        self, left: ArrayLike, right: ArrayLike, bottom: ArrayLike, top: ArrayLike, colour: str
    ) -> None:
        corners = zip(*self._places(left, bottom), *self._places(right, top), strict=True)
        if path := "".join(f"M{x0:g} {y0:g}H{x1:g}V{y1:g}H{x0:g}z" for x0, y0, x1, y1 in corners):
            self._shapes.append(f'<path d="{path}" fill="{colour}"/>')

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, size: float = 5) -> None:
        """Each dot is a line of no length with round ends, which is the shortest way to say it."""
        places = dict.fromkeys(zip(*self._places(x, y), strict=True))
        if path := "".join(f"M{across:g} {down:g}h0" for across, down in places):
            stroke = f'stroke="{colour}" stroke-width="{size:.1f}" stroke-linecap="round"'
            self._marks.append(f'<path d="{path}" {stroke}/>')

    def label(
        self, x: float, y: float, text: str, anchor: Anchor = "middle", colour: str = INK
    ) -> None:
        """Write text whose line is centred on `y`."""
        [across], [down] = self._places(x, y)
        across += {"start": 4, "middle": 0, "end": -4}[anchor]
        self._marks.append(_text(across, down + 4, text, anchor, f' fill="{colour}"'))

    def tip(self, x: float, y: float, text: str) -> None:
        """Give the values that are shown when the pointer is nearest to this place."""
        across, down = self._across(x), min(max(self._down(y), self._top), self._bottom)
        self._tips.append(f"{across:.0f} {down:.0f} {' '.join(harmless(text).split())}")

    def key(self, name: str, colour: str, mark: Literal["area", "line", "dot"] = "area") -> None:
        """Add an entry to the legend."""
        self._legend[name] = f'<i class="{mark}" style="background:{colour}"></i>'

    def svg(self) -> Markup:
        """Return the legend, which is HTML so that it can wrap, and the drawing."""
        keys = "".join(f"<span>{mark}{escape(name)}</span>" for name, mark in self._legend.items())
        left, top = self._left, self._top
        width, height = self._right - left, self._bottom - top
        inside = f'x="{left}" y="{top}" width="{width}" height="{height}"'
        return Markup(
            f'<p class="legend">{keys}</p><svg viewBox="0 0 {_WIDTH} {_HEIGHT}" '
            f'data-tips="{escape(chr(10).join(self._tips))}">{"".join(self._axes())}'
            f'<svg {inside} viewBox="{left} {top} {width} {height}">{"".join(self._shapes)}</svg>'
            f"{''.join(self._marks)}</svg>"
        )

    def _axes(self) -> Iterator[str]:
        left, right, bottom = self._left, self._right, self._bottom
        rules = "".join(f"M{left} {self._down(place):.1f}H{right}" for place in self.y.ticks)
        ticks = "".join(f"M{self._across(place):.1f} {bottom}v4" for place in self.x.ticks)
        if self._grid:
            yield f'<path d="{rules}" stroke="#e6ebf0"/>'
        if ticks:
            yield f'<path d="M{left} {bottom}H{right}{ticks}" stroke="#9fadbb"/>'
        for place, label in self.y.ticks.items():
            yield _text(left - 5, self._down(place) + 4, label, "end")
        for place, label in self.x.ticks.items():
            for number, line in enumerate(label.split("\n"), 1):
                across = min(self._across(place), _WIDTH - _LETTER * len(line) / 2)
                yield _text(across, bottom + 3 + _LINE * number, line)
        if self.x.title:
            yield _text((left + right) / 2, _HEIGHT - 4, self.x.title)
        if self.y.title:
            yield _text(
                -(self._top + bottom) / 2, 11, self.y.title, more=' transform="rotate(-90)"'
            )

    def _across(self, x: Any) -> Any:
        share = (x - self.x.start) / (self.x.end - self.x.start)
        return self._left + share * (self._right - self._left)

    def _down(self, y: Any) -> Any:
        share = (y - self.y.start) / (self.y.end - self.y.start)
        return self._bottom - share * (self._bottom - self._top)

    def _places(self, x: ArrayLike, y: ArrayLike) -> tuple[list[float], list[float]]:
        """Return the places on the drawing of those points that are known."""
        x, y = np.broadcast_arrays(*np.atleast_1d(np.asarray(x, float), np.asarray(y, float)))
        known = np.isfinite(x + y)
        return self._across(x[known]).round(1).tolist(), self._down(y[known]).round(1).tolist()

    def _points(self, x: ArrayLike, y: ArrayLike) -> str:
        places = zip(*self._places(x, y), strict=True)
        return " ".join(f"{across:g} {down:g}" for across, down in places) or "0 0"


def _text(x: float, y: float, text: str, anchor: Anchor = "middle", more: str = "") -> str:
    more += f' text-anchor="{anchor}"' * (anchor != "middle")
    return f'<text x="{x:.0f}" y="{y:.0f}"{more}>{escape(harmless(text))}</text>'
