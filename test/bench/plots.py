"""Draws plots as SVG."""
import math
from html import escape

from report import Bars, Curves, Groups, Plot, figure

WIDTH = 760
INK, GRID = "#24292f", "#dfe3e8"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]


class Axis:
    """Maps values to pixels, between round ticks that enclose them."""

    def __init__(self, values: list[float], log: bool, start: float, end: float) -> None:
        self.log, self.start, self.end = log, start, end
        low, high = min(values), max(values)
        if log:
            steps = (1, 2, 5) if high / low < 300 else (1,)
            marks = [step * 10.0**power for power in range(-6, 13) for step in steps]
            first = max(i for i, mark in enumerate(marks) if mark <= low)
            last = min(i for i, mark in enumerate(marks) if mark >= high and i > first)
            self.ticks = marks[first:last + 1]
        else:
            span = high - low or 1
            power = 10.0**math.floor(math.log10(span / 5))
            step = next(power * n for n in (1, 2, 5, 10) if power * n >= span / 5)
            self.ticks = [i * step for i in range(math.floor(low / step),
                                                  math.ceil((low + span) / step) + 1)]

    def at(self, value: float) -> float:
        low, high, point = (math.log(v) if self.log else v
                            for v in (self.ticks[0], self.ticks[-1], value))
        return self.start + (self.end - self.start) * (point - low) / (high - low)


def _text(x: float, y: float, words: str, anchor: str = "middle", extra: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"{extra}>{escape(words)}</text>'


def _line(points: list[tuple[float, float]], colour: str, width: int = 1) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="{width}"/>'


def _dot(x: float, y: float, colour: str, radius: float = 3.5) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{colour}"/>'


def _x_grid(axis: Axis, label: str, top: float, bottom: float) -> list[str]:
    shapes = [_text((axis.start + axis.end) / 2, bottom + 40, label)]
    for tick in axis.ticks:
        shapes += [_line([(axis.at(tick), top), (axis.at(tick), bottom)], GRID),
                   _text(axis.at(tick), bottom + 18, f"{tick:,.10g}")]
    return shapes


def _bars(plot: Bars) -> tuple[list[str], float]:
    top, pitch, left = 46, 24, 30 + 7 * max(map(len, plot.ratios))
    bottom = top + pitch * len(plot.ratios)
    axis = Axis([1, *plot.ratios.values()], True, left, WIDTH - 100)
    shapes = _x_grid(axis, plot.axis, top, bottom)
    for i, (label, ratio) in enumerate(plot.ratios.items()):
        y = top + pitch * i
        start, end = sorted((axis.at(1), axis.at(ratio)))
        shapes += [f'<rect x="{start:.1f}" y="{y + 4}" width="{end - start:.1f}" height="16" '
                   f'fill="{COLOURS[ratio < 1]}"/>', _text(left - 10, y + 16, label, "end"),
                   _text(end + 6, y + 16, f"{figure(ratio)}×", "start")]
    return [*shapes, _line([(axis.at(1), top), (axis.at(1), bottom)], INK)], bottom


def _curves(plot: Curves) -> tuple[list[str], float]:
    top, bottom, left, right = 46, 330, 80, WIDTH - 190
    xs = [x for points in plot.series.values() for x, _ in points]
    ys = [y for points in plot.series.values() for _, y in points]
    x_axis = Axis(xs, plot.log_x, left, right)
    y_axis = Axis(ys if plot.log_y else [0, *ys], plot.log_y, bottom, top)
    shapes = _x_grid(x_axis, plot.x_axis, top, bottom)
    shapes.append(_text(-(top + bottom) / 2, 22, plot.y_axis, extra=' transform="rotate(-90)"'))
    for tick in y_axis.ticks:
        y = y_axis.at(tick)
        shapes += [_line([(left, y), (right, y)], GRID),
                   _text(left - 8, y + 4, f"{tick:,.10g}", "end")]
    for i, (label, points) in enumerate(plot.series.items()):
        colour = COLOURS[i % len(COLOURS)]
        pixels = [(x_axis.at(x), y_axis.at(y)) for x, y in points]
        if plot.joined:
            shapes.append(_line(pixels, colour, 2))
        shapes += [_dot(x, y, colour, 1.5 if len(pixels) > 200 else 3.5) for x, y in pixels]
        shapes.append(_dot(right + 22, top + 8 + 20 * i, colour))
        shapes.append(_text(right + 32, top + 12 + 20 * i, label, "start"))
    return shapes, bottom


def _groups(plot: Groups) -> tuple[list[str], float]:
    top, pitch, gap, left = 72, 17, 14, 30 + 7 * max(map(len, plot.times))
    contenders = list(dict.fromkeys(name for group in plot.times.values() for name in group))
    values = [ms for group in plot.times.values() for ms in group.values()]
    axis = Axis([min(values) / 2, *values], True, left, WIDTH - 60)
    bottom = top + pitch * len(values) + gap * len(plot.times)
    shapes = _x_grid(axis, plot.axis, top, bottom)
    x = 40
    for colour, name in zip(COLOURS, contenders):
        shapes += [_dot(x, 50, colour), _text(x + 10, 54, name, "start")]
        x += 40 + 7 * len(name)
    y = top + gap // 2
    for label, group in plot.times.items():
        shapes.append(_text(left - 10, y + pitch * len(group) / 2 + 4, label, "end"))
        for name, ms in group.items():
            shapes += [f'<rect x="{left}" y="{y}" width="{axis.at(ms) - left:.1f}" height="14" '
                       f'fill="{COLOURS[contenders.index(name)]}"/>',
                       _text(axis.at(ms) + 6, y + 12, figure(ms), "start")]
            y += pitch
        y += gap
    return shapes, bottom


def draw(plot: Plot) -> str:
    shapes, bottom = (_bars(plot) if isinstance(plot, Bars)
                      else _curves(plot) if isinstance(plot, Curves) else _groups(plot))
    height = bottom + 56
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
        f'viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="13" fill="{INK}">',
        '<rect width="100%" height="100%" fill="white"/>',
        _text(WIDTH / 2, 26, plot.title, extra=' font-size="15" font-weight="bold"'),
        *shapes, "</svg>\n"])
