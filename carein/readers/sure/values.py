"""Names for a session's symbols, and the figures that must be known to write its deck."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from carein.readers.sure.session import Range, Run, Session, Symbol, Text
from carein.readers.sure.tokens import Spot
from shared.arrays import Floats
from shared.errors import InputError
from shared.expressions import evaluate, parse
from shared.limits import MAX_POINTS
from shared.units import is_unit_symbol

_DEFAULT_POINTS = 10
"""The manual says 25, but NASA's recorded results have 10."""
_STEERING = frozenset(
    "AUTOFAST AUTOPRUNE ECHO ETCALC LIST POINTS PRUNE QTCALC TRUNC WARNDIG".split()  # noqa: SIM905
)
"""They set how SURE prints, and how hard it works. The bounds here need none of them."""


class Values:
    def __init__(self, session: Session):
        self._session = session
        self.symbols = [s for s in session.symbols if s.used or s.name not in _STEERING]
        variables = [run.range.symbol for run in session.runs if run.range is not None]
        self.names = dict(_named(self.symbols, variables[:1]))
        self._figures: dict[Symbol, Floats] = {}

    def written(self, text: Text, suffix: str = "") -> str | float:
        """As a deck would have it. `suffix` is added to each name."""
        pattern = f"({{}} {suffix})" if suffix else "{}"
        written = "".join(p if isinstance(p, str) else pattern.format(self.names[p]) for p in text)
        try:
            figure = float(written)
        except ValueError:
            return written
        # A float must not lose what the text says.
        return figure if len(written) <= 15 and 1e-290 < abs(figure) < 1e290 else written

    def figure(self, text: Text, spot: Spot) -> Floats:
        """Its value; an array where it depends on a variable that `sweep` has been called for."""
        if any(isinstance(part, Symbol) and part not in self._figures for part in text):
            self._compute(text, spot)
        symbols = {part: f"x{index}" for index, part in enumerate(text) if isinstance(part, Symbol)}
        try:
            node = parse("".join(p if isinstance(p, str) else symbols[p] for p in text))
        except InputError as error:
            raise spot.error(error.problems[0].message) from None
        return evaluate(node, {(name,): self._figures[s] for s, name in symbols.items()})

    def _compute(self, text: Text, spot: Spot) -> None:
        needed = {part for part in text if isinstance(part, Symbol)}
        for symbol in reversed(self._session.symbols):
            if symbol in needed and symbol not in self._figures:
                needed.update(part for part in symbol.value if isinstance(part, Symbol))
        for symbol in self._session.symbols:
            if symbol in needed and symbol not in self._figures:
                self._figures[symbol] = self.figure(symbol.value, symbol.spot or spot)

    def sweep(self, run: Run) -> list[str | float]:
        """The values of the run's variable."""
        span = run.range
        assert span is not None
        self._figures = {span.symbol: np.array(np.nan)}
        first, last = (float(self.figure(end, span.spot)) for end in (span.symbol.value, span.last))
        if not math.isfinite(first - last):
            raise span.spot.error("the ends of a range must be numbers that do not depend on it")
        if span.geometric and not np.sign(first) == np.sign(last) != 0:
            raise span.spot.error("a geometric range cannot reach or cross 0")
        count = self._count(run, span, first, last)
        figures = (np.geomspace if span.geometric else np.linspace)(first, last, count)
        self._figures = {span.symbol: figures}
        start, end = self.written(span.symbol.value), self.written(span.last)
        if not any(isinstance(part, Symbol) for part in (*span.symbol.value, *span.last)):
            scale = 1e-14 * max(abs(first), abs(last)) * (not span.geometric)
            return [float(f"{value:.14g}") if abs(value) > scale else 0.0 for value in figures]
        form = (
            "({0}) * (({1}) / ({0}))^({2} / {3})"
            if span.geometric
            else "({0}) + (({1}) - ({0})) * {2} / {3}"
        )
        inner = [form.format(start, end, index, count - 1) for index in range(1, count - 1)]
        return [start, *inner, end][:count]

    def _count(self, run: Run, span: Range, first: float, last: float) -> int:
        spot, count = span.spot, float(_DEFAULT_POINTS)
        if run.points is not None:
            spot = run.points.spot or spot
            count = float(self.figure(run.points.value, spot))
            if not (count >= 1 and count.is_integer()):
                raise spot.error("POINTS must be a whole number, at least 1")
        elif span.step is not None:
            step = self.figure(span.step, spot)
            with np.errstate(all="ignore"):
                steps = (
                    np.log(last / first) / np.log(step) if span.geometric else (last - first) / step
                )
            if not math.isfinite(steps):
                raise spot.error("this step never leads from one end of the range to the other")
            count = round(abs(float(steps))) + 1
            if abs(abs(steps) + 1 - count) > 1e-6 and count <= MAX_POINTS:
                message = (
                    f"the step does not divide the range, so {count} points are spread over it"
                )
                self._session.warnings.append(spot.problem(message))
        if count > MAX_POINTS:
            raise spot.error(f"the range has more than the limit of {MAX_POINTS:,} points")
        return int(count)


def _named(symbols: list[Symbol], variable: list[Symbol]) -> Iterator[tuple[Symbol, str]]:
    """A constant that takes several values is numbered, so that --set never changes only some."""
    totals, seen = Counter(symbol.name for symbol in symbols), Counter[str]()
    taken = set(totals)
    for symbol in symbols:
        name = symbol.name
        seen[name] += 1
        numbered = totals[name] > 1 and symbol not in variable
        if numbered or is_unit_symbol(name):
            name += f"_{seen[name]}" if numbered else "_"
            while name in taken:
                name += "_"
            taken.add(name)
        yield symbol, name
