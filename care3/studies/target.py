"""The values of one parameter that meet the requirement."""

import math
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from care3 import pipeline
from care3.result import Result
from care3.studies.axes import Axis, AxisReader, spaced
from care3.studies.batches import Unsolved
from care3.studies.crew import Crew
from care3.studies.findings import Limit, Target
from care3.studies.points import Point, PointTable, where_text
from care3.studies.sweep import finished, point_work, require_free
from care3.studies.variants import Changes, Variants, with_unit
from shared.errors import InputError
from shared.model.values import Source

SCAN_POINTS = 17
MOST_WHOLE_SCANNED = 64
TOLERANCE = 1e-6
"""Relative, on the value found."""
_MOST_ROUNDS = 200
_FLAG = "--find"


def search(
    checked: "pipeline.Checked",
    request: pipeline.Request,
    name: str,
    ends: tuple[Source, Source],
    crew: Crew,
    whole: bool = False,
) -> Result:
    """Scan the range, since more units may well be worse, and then close in on each crossing."""
    model = checked.model
    reader = AxisReader(model, request.settings, _FLAG)
    numbers = [reader.number(name, end) for end in ends]
    low, high = sorted(number.value for number in numbers)
    axis = Axis(name, reader.key_of(name), np.array([low, high]), reader.power(name, numbers))
    require_free(checked, request, [axis], _FLAG)
    if model.mission.requirement is None:
        hint = "add mission.requirement, or use --requirement"
        raise InputError("a search needs a requirement", (_FLAG,), hint)
    if request.options.method == "simulate":
        raise InputError("a simulation is too noisy to search with", (_FLAG,), "use another method")
    searcher = _Searcher(Variants.of(model, request), axis, crew, whole)
    searcher.scan(low, high)
    searcher.close_in()
    values = sorted(searcher.points)
    table = PointTable(len(values), lambda i: where_text({name: searcher.changes(values[i])[0][1]}))
    for index, value in enumerate(values):
        table.add(index, searcher.points[value])
    result = finished(table.result(model.title, {name: np.array(values)}), checked, request, [axis])
    return replace(result, target=_target(name, values, result))


class _Searcher:
    def __init__(self, variants: Variants, axis: Axis, crew: Crew, whole: bool):
        self._variants, self._axis, self._crew = variants, axis, crew
        low, high = axis.values.tolist()
        between = low + min((high - low) / math.pi, 0.5)
        self._whole = whole or variants.needs_whole(self.changes(between))
        self.points: dict[float, Point | Unsolved] = {}

    def changes(self, value: float) -> Changes:
        return ((self._axis.key, with_unit(value, self._axis.power)),)

    def scan(self, low: float, high: float) -> None:
        if self._whole:
            low, high = float(math.ceil(low)), float(math.floor(high))
            if low > high:
                raise InputError("there is no whole number in this range", (_FLAG, self._axis.name))
        if self._whole and high - low < MOST_WHOLE_SCANNED:
            values = np.arange(low, high + 1)
        else:
            count = MOST_WHOLE_SCANNED if self._whole else SCAN_POINTS
            values = spaced(low, high, count, log=0 < 10 * low <= high)
        self._solve(np.unique(values.round() if self._whole else values).tolist())

    def close_in(self) -> None:
        for round_number in range(_MOST_ROUNDS):
            gaps = [gap for gap in pairwise(sorted(self.points)) if self._is_open(*gap)]
            trials = {value for gap in gaps for value in self._trials(*gap, round_number % 3 == 2)}
            if not trials:
                return
            self._solve(sorted(trials))

    def _solve(self, values: list[float]) -> None:
        work = point_work(self._variants, "points", len(values), lambda i: self.changes(values[i]))
        crew = self._crew if len(values) > 4 else replace(self._crew, workers=None)
        self.points.update(zip(values, crew.gather(work), strict=True))

    def _margin(self, value: float) -> float:
        """Above 0 where the requirement is missed; NaN where that is not known."""
        point = self.points[value]
        if isinstance(point, Unsolved):
            return math.nan
        found, allowed = point.finals["unreliability"], point.finals["requirement"]
        if not (found and allowed):
            return math.inf if found else -math.inf
        return math.log(found / allowed or math.ulp(0))

    def _is_open(self, left: float, right: float) -> bool:
        """Whether a crossing lies between, and is not yet pinned down."""
        least = 1 if self._whole else TOLERANCE * max(abs(left), abs(right))
        margins = self._margin(left), self._margin(right)
        unknown = any(map(math.isnan, margins))
        crosses = (margins[0] <= 0) != (margins[1] <= 0)
        return crosses and right - left > least and (self._whole or not unknown)

    def _trials(self, left: float, right: float, bisect: bool) -> list[float]:
        """Either side of where a power law would cross, so that one round can end the search."""
        if self._whole:
            return [float((left + right) // 2)]
        before, after = self._margin(left), self._margin(right)
        if bisect or not math.isfinite(before - after):
            return [(left + right) / 2]
        share = before / (before - after)
        guess = left * (right / left) ** share if left > 0 else left + share * (right - left)
        width = right - left
        reach = max(0.4 * TOLERANCE * abs(guess), 0.02 * width * width / max(abs(left), abs(right)))
        trials = [value for value in (guess - reach, guess + reach) if left < value < right]
        return trials or [(left + right) / 2]


def _target(name: str, values: list[float], result: Result) -> Target:
    met = result.points_met
    assert met is not None

    def limit(index: int) -> Limit:
        ends_range = index in (0, len(values) - 1)
        return Limit(values[index], float(result.unreliability[index]), ends_range)

    runs = [list(run) for meets, run in groupby(range(len(values)), met.__getitem__) if meets]
    return Target(name, tuple((limit(run[0]), limit(run[-1])) for run in runs))
