"""The look of every plot, how one is saved, and the plot that two programs need."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from shared.arrays import Floats
from shared.coverage_functions import FaultFunctions
from shared.curves import Curve
from shared.errors import InputError
from shared.terminal import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

Drawing = Callable[["Figure"], None]

FORMATS = ("png", "svg", "pdf")
WIDE = (7.4, 3.9)
"""Inches."""
INK, GREY, RED = "#1c2733", "#66727f", "#b3261e"
COLOURS = ("#0b6fb8", "#d9730d", "#12866f", "#9c4f96", "#8a6d00", "#4aa8d8", "#7a4a2b", "#66727f")
DASHES = ("-", "--", "-.", ":")
"""Lines differ by more than colour, for a printer that has none."""

_MOST_PANELS = 12
_LONGEST_LABEL = 40
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNSTAMPED: dict[str, dict[str, None]] = {
    "png": {},
    "svg": dict.fromkeys(("Creator", "Date", "Format", "Type")),
    "pdf": {"CreationDate": None},
}
_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # A user's "$x^{" is text.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e3e8ed",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
}


def plot_format(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"{path.name} must end in .png, .svg or .pdf", ("--plot",))
    return kind


def save_plot(draw: Drawing, path: Path) -> None:
    path.write_bytes(render(draw, plot_format(path)))


def render(draw: Drawing, kind: str, size: tuple[float, float] = WIDE, salt: str = "") -> bytes:
    """The same drawing gives the same bytes. `salt` keeps apart the ids of SVGs on one page."""
    from matplotlib.figure import Figure

    image = io.BytesIO()
    with _styled(salt):
        figure = Figure(figsize=size, layout="constrained")
        draw(figure)
        figure.savefig(image, format=kind, dpi=200, metadata=_UNSTAMPED[kind])
    return image.getvalue()


@contextmanager
def _styled(salt: str) -> Iterator[None]:
    import matplotlib

    # A user's own settings could turn on TeX, which would read names as commands.
    defaults = {k: v for k, v in matplotlib.rcParamsDefault.items() if k != "backend"}
    style: Any = {**defaults, **_STYLE, "svg.hashsalt": f"care3{salt}"}
    with matplotlib.rc_context(style), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def label(text: str, longest: int = _LONGEST_LABEL) -> str:
    """Users' text, on one short line."""
    text = printable(text)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def log_axis(axes: "Axes", which: str) -> None:
    """Make "x" or "y" logarithmic, with labels that need no mathematical typesetting."""
    from matplotlib.ticker import FuncFormatter

    axis: Axis = axes.xaxis if which == "x" else axes.yaxis
    (axes.set_xscale if which == "x" else axes.set_yscale)("log")

    def minor(value: float, _: int) -> str:
        low, high = sorted(axis.get_view_interval())
        leading = f"{value:e}"[0]
        return _tick(value) if high < 3 * low or (high < 20 * low and leading in "25") else ""

    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
    axis.set_minor_formatter(FuncFormatter(minor))


def _tick(value: float) -> str:
    if 0.01 <= value <= 1000 or not 0 < value < math.inf:
        return f"{value:.6g}"
    digits, power = f"{value:.5e}".split("e")
    factor = "" if float(digits) == 1 else f"{float(digits):g}×"
    return f"{factor}10{str(int(power)).translate(_SUPERSCRIPTS)}"


def add_legend(figure: "Figure") -> None:
    """One legend below the panels, where it hides no curve."""
    lines = [line for axes in figure.axes for line in axes.get_lines() if line.get_gid()]
    named = {str(line.get_label()): line for line in lines}
    if named:
        room, widths = figure.get_figwidth() * 13, [len(name) + 8 for name in named]
        columns = len(named) if sum(widths) <= room else max(int(room / max(widths)), 1)
        figure.legend(named.values(), named, loc="outside lower center", ncols=columns)
    for line in lines:
        line.set_gid("")


def add_line(axes: "Axes", x: Floats, y: Floats, name: str, **style: Any) -> None:
    """A line for the legend. matplotlib's own rule would drop a name that starts with _."""
    axes.plot(x, y, label=label(name), gid="named", **style)


def show_nothing(axes: "Axes", reason: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", va="center", color=GREY, transform=axes.transAxes)


def coverage_plot(models: Mapping[str, FaultFunctions]) -> Drawing:
    """A panel for each named coverage model: how a fault stands, by its age."""

    def draw(figure: "Figure") -> None:
        shown = list(models.items())[:_MOST_PANELS]
        if not shown:
            show_nothing(figure.subplots(), "This model uses no coverage model.")
            return
        columns = 2 if len(shown) > 1 and figure.get_figwidth() > 5 else 1
        rows = -(-len(shown) // columns)
        figure.set_figheight(0.5 + 2.2 * rows)
        for index, (name, functions) in enumerate(shown):
            _coverage_panel(figure.add_subplot(rows, columns, index + 1), name, functions)
        if len(models) > len(shown):
            figure.suptitle(f"The first {len(shown)} of {len(models)} coverage models")
        add_legend(figure)

    return draw


def _coverage_panel(axes: "Axes", name: str, functions: FaultFunctions) -> None:
    axes.set_title(label(name))
    ages = _telling_ages(functions)
    if not len(ages):
        show_nothing(axes, "A fault is never latent.")
        return
    curves = {
        "latent, active (p₁)": functions.active(ages),
        "latent, benign (p₂)": sum((c(ages) for c in functions.benign), np.zeros(len(ages))),
        "isolated": _accumulated(functions.isolated, ages),
        "failed": _accumulated(functions.failed, ages),
        "vanished": _accumulated(functions.vanished, ages),
    }
    for index, (state, chances) in enumerate(curves.items()):
        if chances.any():
            style = {"color": COLOURS[index], "linestyle": DASHES[index % len(DASHES)]}
            add_line(axes, 3600 * ages, np.clip(chances, 0, 1), state, **style)
    log_axis(axes, "x")
    axes.set(xlabel="age of the fault (s)", ylabel="probability", ylim=(-0.03, 1.03))


def _telling_ages(functions: FaultFunctions) -> Floats:
    """Ages, in hours, that span all visible change."""
    latent = (functions.active, *functions.benign)
    if all(curve.is_zero for curve in latent):
        return np.zeros(0)
    ages = np.geomspace(1e-16, 1e9, 501)
    values = np.array([curve(ages) for curve in latent])
    begun = np.abs(values - values[:, :1]).max(axis=0) > 0.005
    unfinished = np.abs(values - values[:, -1:]).max(axis=0) > 0.002
    if not (begun.any() and unfinished.any()):
        return np.geomspace(1e-4, 10, 50)
    first, last = sorted((ages[begun][0], ages[unfinished][-1]))
    return np.geomspace(first / 3, last * 3, 300)


def _accumulated(density: Curve, ages: Floats) -> Floats:
    """The integral of `density` up to each age."""
    total: Floats = (density.mass_ages <= ages[:, None]) @ density.masses
    if not len(density.coefficients):
        return total
    widths = np.diff(density.edges)
    series = np.polynomial.legendre.legint(density.coefficients, lbnd=-1, axis=1)
    series *= widths[:, None] / 2
    before = np.r_[0, np.cumsum(widths * density.coefficients[:, 0])]
    series[:, 0] += before[:-1]
    within = Curve(density.edges, series.astype(float))(ages)
    return total + np.where(ages < density.edges[-1], within, before[-1])
