"""The templates. Whatever they are given is escaped, unless it is marked as our own markup."""

import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from shared.plots import WIDE, Drawing, render
from shared.terminal import printable

_NARROW = (3.7, 3.7)


def fill(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("care3.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(printable=printable, bars=_bars, wrapping=_wrapping)
    return environment


def _wrapping(text: str) -> Markup:
    """A long name may break at its joints, and so need not within a word."""
    pieces = re.split(r"(?<=[._])(?=[^\W\d])", text) if len(text) > 12 else [text]
    return Markup("<wbr>").join(map(escape, pieces))


def _bars(sizes: Sequence[float]) -> list[tuple[float, float, bool]]:
    """Each bar's start and length, in per cent of the track, and whether it is negative."""
    known = [size if math.isfinite(size) else 0.0 for size in sizes]
    least, most = min([0.0, *known]), max([0.0, *known])
    span = (most - least) or 1.0
    return [
        (round((min(size, 0) - least) / span * 100, 2), round(abs(size) / span * 100, 2), size < 0)
        for size in known
    ]


def inline_plots(draw: Drawing, name: str) -> dict[str, Markup]:
    """Drawn twice, since a wide plot shrunk to a phone's width cannot be read."""
    sizes = {"wide": WIDE, "narrow": _NARROW}
    return {
        width: _inline(render(draw, "svg", size, name + width)) for width, size in sizes.items()
    }


def _inline(image: bytes) -> Markup:
    """Inside a page an SVG needs no prolog, and its groups' ids would clash with the next one's."""
    text = image.decode()
    text = re.sub(r' xmlns(?::xlink)?="[^"]*"', "", text[text.index("<svg") :], count=2)
    text = re.sub(r"<style.*?</style>", "", text, count=1, flags=re.DOTALL)
    return Markup(re.sub(r'<g id="[^"]*"', "<g", text))
