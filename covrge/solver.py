"""Coverage models in, coverage functions out."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from covrge.pairs import MAX_PAIR_STATES, Pair, pair_of
from covrge.renewal import solve_life
from covrge.smoothing import is_crowded
from covrge.usage import Usage, Used, usage_of
from shared.binding import Timeline
from shared.coverage_functions import CoverageFunctions, FaultFunctions, PairFunctions
from shared.curves import Curve
from shared.errors import AccuracyError
from shared.fault_process import FAILED, FaultProcess, fault_process
from shared.units import format_time

_CACHED = 512
_REPORTS = 10
"""By default the first reported time is a tenth of the mission."""
_LITTLE = 1e-4
_WORST_ERROR = 1e-3


def solve_coverage(timeline: Timeline, known: CoverageFunctions | None = None) -> CoverageFunctions:
    """The functions of every model in use, and of every pair that can form.

    Whatever `known` already holds is taken from there.
    """
    known = known or CoverageFunctions({}, {})
    usage = usage_of(timeline)
    faults = {used.digest: known.faults.get(used.digest) or _fault(used) for used in usage.models}
    pairs = {
        (old.digest, new.digest): known.pairs.get((old.digest, new.digest)) or _pairs(old, new)
        for old, new in usage.meetings
        if faults[old.digest].benign
    }
    warnings = _warnings(timeline, usage, CoverageFunctions(faults, pairs))
    return CoverageFunctions(faults, pairs, tuple(warnings))


def required_functions(timeline: Timeline) -> tuple[dict[str, str], list[tuple[str, str]]]:
    """What a store must hold: each model's digest with its name, and the (old, new) digests."""
    usage = usage_of(timeline)
    return {used.digest: used.label for used in usage.models}, [
        (old.digest, new.digest) for old, new in usage.meetings if not process_of(old).active.all()
    ]


def coverage_warnings(timeline: Timeline, functions: CoverageFunctions) -> tuple[str, ...]:
    """The warnings that stored functions earn over this mission, which may be a shorter one."""
    return tuple(_warnings(timeline, usage_of(timeline), functions))


@lru_cache(_CACHED)
def process_of(used: Used) -> FaultProcess:
    return fault_process(used.model, ("coverage", used.name))


@lru_cache(_CACHED)
def _fault(used: Used) -> FaultFunctions:
    process = process_of(used)
    groups = np.column_stack([process.active, np.eye(process.size)[:, ~process.active]])
    life = solve_life(process, groups)
    _check(life.error, used)
    isolated, failed, vanished = life.exits
    return FaultFunctions(
        life.groups[0], life.groups[1:], isolated, failed, vanished, process.transient, life.error
    )


@lru_cache(_CACHED)
def _pair_processes(old: Used, new: Used) -> tuple[Pair, ...]:
    first, second = process_of(old), process_of(new)
    return tuple(pair_of(first, state, second) for state in np.flatnonzero(~first.active).tolist())


@lru_cache(_CACHED)
def _pairs(old: Used, new: Used) -> tuple[PairFunctions, ...]:
    lives = [
        solve_life(pair.process, np.ones((pair.process.size, 1)))
        for pair in _pair_processes(old, new)
    ]
    _check(max(life.error for life in lives), old)
    return tuple(PairFunctions(life.groups[0], life.exits[FAILED], life.error) for life in lives)


def _check(error: float, used: Used) -> None:
    if not error < _WORST_ERROR:
        raise AccuracyError(
            f"this model's functions cannot be computed to better than {error:.0e}",
            ("coverage", used.name),
            "make the delays in its loops exponential, or use --method simulate",
        )


def _warnings(timeline: Timeline, usage: Usage, functions: CoverageFunctions) -> Iterator[str]:
    for used in usage.models:
        fault, process = functions.faults[used.digest], process_of(used)
        exits = (fault.isolated, fault.failed, fault.vanished)
        if process.size and all(curve.is_zero for curve in exits):
            yield f"coverage model {used.label} never detects a fault, which stays latent for good"
        curves = (fault.active, *fault.benign, *exits)
        yield from _if_smoothed(timeline, f"coverage model {used.label}", process, curves)
    for old, new in usage.meetings:
        first, second = process_of(old), process_of(new)
        if first.is_markov and second.is_markov and first.size * second.size <= MAX_PAIR_STATES:
            continue
        subject = f"the pair of a benign {old.label} fault and a new {new.label} fault"
        pairs = _pair_processes(old, new)
        if not all(pair.exact for pair in pairs):
            yield (
                f"{subject} cannot be followed exactly, so it counts as fatal where it may be "
                "harmless. This errs on the safe side; --method simulate shows by how much"
            )
        if pairs and not (is_crowded(first) or is_crowded(second)):
            for pair, solved in zip(pairs, functions.pairs[old.digest, new.digest], strict=True):
                yield from _if_smoothed(timeline, subject, pair.process, (solved.persists,))


def _if_smoothed(
    timeline: Timeline, subject: str, process: FaultProcess, curves: Iterable[Curve]
) -> Iterator[str]:
    if process.is_markov or not is_crowded(process):
        return
    oldest = max(map(_reach, curves))
    if any(0 < period.end - period.start < _REPORTS * oldest for period in timeline.periods):
        yield (
            f"{subject} has too many distinct latencies to keep apart, so they are smoothed. "
            f"Figures within {format_time(min(oldest, timeline.end))} of the start of the mission, "
            "or of a phase, are less accurate than stated; --method simulate takes them as they are"
        )


def _reach(curve: Curve) -> float:
    """The age past which too little is left for its smoothing to matter."""
    areas = np.diff(curve.edges) * np.abs(curve.coefficients[:, 0])
    return float(curve.edges[np.count_nonzero(np.cumsum(areas[::-1]) > _LITTLE * areas.sum())])
