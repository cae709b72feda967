"""Drawings of a result: its curve, its sweep, and its spread."""

import math
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from care3.report.wording import bounds_name, swept_text
from care3.result import Result
from shared.arrays import Bools, Floats
from shared.plots import (
    COLOURS,
    DASHES,
    GREY,
    INK,
    RED,
    Drawing,
    add_legend,
    add_line,
    label,
    log_axis,
    show_nothing,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_LINES = 8
_MOST_MARKERS = 40
_DECADES_BELOW = 1e-6
"""A part that is smaller than this share of the least total runs off the plot."""


def result_plot(result: Result, titled: bool = False) -> Drawing:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        if titled:
            axes.set_title(label(result.title, 80))
        if result.sweep is None:
            _draw_parts(axes, result, result.time, result.time >= 0)
            axes.set_xlabel("time (h)")
            if result.time[-1] > 0 and np.count_nonzero(result.unreliability[1:]):
                log_axis(axes, "x")
        else:
            _draw_sweep(axes, result)
        _finish(axes, result)
        add_legend(figure)

    return draw


def _draw_parts(axes: "Axes", result: Result, x: Floats, chosen: Bools) -> None:
    order = np.flatnonzero(chosen & ((x > 0) | (result.sweep is not None) | (len(x) == 1)))
    order = order[np.argsort(x[order], kind="stable")]
    total = _shown(result, result.unreliability[order])
    add_line(axes, x[order], total, result.quantity, color=INK, lw=2.6, **_markers(len(order)))
    for name, curve, style in (
        ("exhaustion", result.exhaustion, {"color": COLOURS[0], "ls": "--"}),
        ("coverage failure", result.coverage_failure, {"color": COLOURS[1], "ls": "-."}),
        (bounds_name(result), result.lower, {"color": GREY, "ls": ":"}),
        (bounds_name(result), result.upper, {"color": GREY, "ls": ":"}),
    ):
        if curve is not None and (curve[order] > 0).any():
            marker = "_" if len(order) == 1 else ""
            add_line(axes, x[order], _shown(result, curve[order]), name, marker=marker, **style)
    if result.requirements is not None and np.nanmax(result.requirements) != result.requirement:
        add_line(axes, x[order], result.requirements[order], "requirement", color=RED, lw=1.1)


def _draw_sweep(axes: "Axes", result: Result) -> None:
    """The parameter with the most values runs along; the others' values make a line each."""
    assert result.sweep is not None
    along = max(result.sweep, key=lambda name: len(np.unique(result.sweep[name])))  # type: ignore[index]
    x, unit = result.sweep[along], result.sweep_units.get(along, "")
    if unit == "h" and x.max() < 0.5:
        x, unit = 3600 * x, "s"
    others = {name: values for name, values in result.sweep.items() if name != along}
    rows = np.array([*others.values(), np.zeros(len(x))]).T
    combinations, line_of = np.unique(rows, axis=0, return_inverse=True)
    if len(combinations) == 1:
        _draw_parts(axes, result, x, np.ones(len(x), dtype=bool))
    else:
        picked = np.unique(np.linspace(0, len(combinations) - 1, MOST_LINES).round().astype(int))
        for line, colour, dash in zip(picked, COLOURS, cycle(DASHES), strict=False):
            order = np.flatnonzero(line_of.ravel() == line)
            order = order[np.argsort(x[order], kind="stable")]
            values = zip(others, combinations[line].tolist(), strict=False)
            name = ", ".join(f"{label(n, 16)} = {swept_text(result, n, v)}" for n, v in values)
            curve = _shown(result, result.unreliability[order])
            add_line(axes, x[order], curve, name, color=colour, ls=dash, **_markers(len(order)))
        if len(picked) < len(combinations):
            axes.set_title(f"{len(picked)} of {len(combinations)} lines", loc="right", color=GREY)
    axes.set_xlabel(label(along) + f" ({unit})" * bool(unit))
    if 0 < 10 * x.min() <= x.max() and np.median(x) < 0.4 * x.max():
        log_axis(axes, "x")
    elif (x == x.round()).all():
        axes.locator_params(axis="x", integer=True)
    else:
        axes.locator_params(axis="x", nbins=4)


def _finish(axes: "Axes", result: Result) -> None:
    positive = result.unreliability[result.unreliability > 0]
    axes.set_ylabel(result.quantity)
    if not len(positive):
        axes.set_ylim(-0.05, 1)
        axes.text(0.5, 0.5, f"The {result.quantity} is 0.", ha="center", transform=axes.transAxes)
        return
    varies = (
        result.requirements is not None and np.nanmax(result.requirements) != result.requirement
    )
    log_axis(axes, "y")
    if result.requirement and not varies:
        axes.axhline(result.requirement, color=RED, lw=1.1, label="requirement", gid="named")
    heights = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in axes.lines])
    least = max(heights[heights > 0].min(), positive.min() * _DECADES_BELOW)
    least, most = min(least, result.requirement or 1), np.nanmax(heights)
    margin = max(10 ** (0.05 * (math.log10(most) - math.log10(least))), 1.3)
    axes.set_ylim(max(least / margin, math.ulp(0)), min(most * margin, 1.3))


def _shown(result: Result, values: Floats) -> Floats:
    """A log axis has no place for 0, so the line breaks there."""
    return np.where(values > 0, values, np.nan) if (result.unreliability > 0).any() else values


def _markers(count: int) -> dict[str, object]:
    return {"marker": "o", "markersize": 4} if count <= _MOST_MARKERS else {}


def spread_plot(result: Result) -> Drawing:
    """The chance that the answer is at most each value."""

    def draw(figure: "Figure") -> None:
        assert result.uncertainty is not None
        axes, values = figure.subplots(), np.sort(result.uncertainty.unreliability)
        figure.set_figheight(3.2)
        shares = np.arange(1, len(values) + 1) / np.count_nonzero(~np.isnan(values))
        kept = np.flatnonzero(values > 0)
        if not len(kept):
            show_nothing(axes, f"The {result.quantity} is 0 at every sample.")
            return
        kept = np.r_[kept[:: max(len(kept) // 500, 1)], kept[-1]]
        add_line(axes, values[kept], shares[kept], "samples", color=INK, lw=2.2)
        log_axis(axes, "x")
        for name, value, colour, dash in (
            ("nominal", result.final, COLOURS[0], "--"),
            ("mean", result.uncertainty.mean, COLOURS[1], "-."),
            ("requirement", result.requirement, RED, "-"),
        ):
            if value:
                axes.axvline(value, color=colour, ls=dash, lw=1.2, label=name, gid="named")
        axes.set(xlabel=result.quantity, ylabel="chance of no more", ylim=(0, 1.02))
        add_legend(figure)

    return draw
