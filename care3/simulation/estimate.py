"""From the tally to outcomes, with a confidence interval from the spread between its batches."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from care3.logic.combination import StageCounts, combine
from care3.outcomes import History, Outcomes, Status
from care3.scope import Scope
from care3.simulation.engine import Engine
from care3.simulation.tally import Tally
from shared.arrays import Bools, Floats, Ints

CONFIDENCE = 0.99
_DEVIATIONS = 3.3
"""Student's 2.66 for 64 batches, and a margin for skew and for stopping once it looks good."""
_UNSEEN = 50
"""However well the batches agree, a path worth this many runs may not have been drawn."""
_TOO_FEW = 0.25
"""With a relative deviation above this, too few losses were seen for the spread to be trusted."""


@dataclass(frozen=True)
class Estimate:
    outcomes: Outcomes
    widths: Mapping[str, float]
    """At the end of the mission, relative to each result that is not 0: the loss is ""."""


def estimate(
    scope: Scope, children: Mapping[str, Outcomes], times: Floats, engine: Engine, with_causes: bool
) -> Estimate:
    tally, stopping = engine.tally, engine.stopping
    estimates = [tally.estimates(period) for period in range(len(scope.regimes))]
    counts = [_stage_counts(tally, period, table) for period, table in enumerate(estimates)]
    mean = combine(scope, children, times, counts, with_causes)
    mean = replace(mean, recovers=stopping.recovers or (mean.recovers and not stopping.holds))
    # The logic is linear in the stages' probabilities, so each batch is one more "time".
    batches = tally.batches
    repeated = {
        name: replace(c, probability=np.repeat(c.probability, batches, 1), best=None, worst=None)
        for name, c in children.items()
    }
    own = [
        replace(entry, probability=table.reshape(len(table), -1))
        for entry, table in zip(counts, estimates, strict=True)
    ]
    apart = combine(scope, repeated, np.repeat(times, batches), own, with_causes=False)
    spread = apart.probability.reshape(-1, len(times), batches)
    figures = {"": spread[_lost(mean), -1].sum(axis=0)}
    for name in scope.regimes[-1].outcomes:
        figures[name] = spread[[h[-1].outcome == name for h in apart.histories], -1].sum(axis=0)
    figures |= {name: values[-batches:] for name, values in apart.measures.items()}
    widths = {
        name: float(_width(_deviation(values) / abs(values.mean())))
        for name, values in figures.items()
        if values.mean()
    }
    return Estimate(_bounded(scope, times, mean, spread, tally.runs), widths)


def _stage_counts(tally: Tally, period: int, table: Floats) -> StageCounts:
    readings, counts = tally.readings[period], []
    for when in range(period, -1, -1):
        counts.append({path: [r.counts[path] for r in readings] for path in readings[0].counts})
        readings = [tally.readings[when - 1][r.past] for r in readings] if when else []
    return StageCounts(counts[::-1], np.maximum(table.mean(axis=2), 0), causes=tally.causes)


def _lost(outcomes: Outcomes) -> Bools:
    return np.array([history[-1].lost for history in outcomes.histories])


def _deviation(batches: Floats) -> Floats:
    """Of the mean over the last axis. Scaled first, since the square of 1e-200 is 0."""
    scale = np.maximum(np.abs(batches).max(axis=-1), 1e-300)
    scaled = (batches / scale[..., None]).std(axis=-1, ddof=1)
    deviation: Floats = scale * scaled / np.sqrt(batches.shape[-1])
    return deviation


def _width(relative: Floats) -> Floats:
    return _DEVIATIONS * relative + np.expm1(_DEVIATIONS * relative)


def _margins(scope: Scope, mean: Outcomes, spread: Floats, relative: Floats) -> Floats:
    """[history, time], relative. Histories of loss count as one, unless logic tells them apart."""
    model = scope.timeline.model
    criteria = [model.system.fails, *(group.fails for group in model.subsystems.values())]
    read = {path for criterion in criteria if criterion for path in criterion.names}
    outcomes_read = any((scope.name, outcome) in read for outcome in scope.regimes[0].outcomes)
    if scope.name is None or not (outcomes_read or len(scope.regimes) > 1):
        deviations = _lost(mean)[:, None] * relative
    else:
        deviations = _deviation(spread) / np.maximum(mean.probability, 1e-300)
    margins: Floats = _DEVIATIONS * np.minimum(deviations, 1)
    return margins


def _bounded(scope: Scope, times: Floats, mean: Outcomes, spread: Floats, runs: int) -> Outcomes:
    """Widen the children's bounds, if they have any, by the margins of the simulation."""
    lost, period_of = _lost(mean), scope.timeline.period_at(times)
    loss, any_fault = mean.chance_of_loss(), _any_fault(scope, times)
    relative = _deviation(spread[lost].sum(axis=0)) / np.maximum(loss, 1e-300)
    least = np.outer(lost, any_fault > 0) * _UNSEEN / runs
    margin = np.minimum(np.maximum(_margins(scope, mean, spread, relative), least), _DEVIATIONS)
    best = mean.probability if mean.best is None else mean.best
    worst = mean.probability if mean.worst is None else mean.worst
    best, worst = best * np.maximum(1 - margin, 0), worst * np.exp(margin)
    periods = range(1, len(scope.regimes) + 1)
    sound, ruined = ([(Status(flag),) * length for length in periods] for flag in (False, True))
    histories = tuple(dict.fromkeys([*mean.histories, *sound, *ruined]))
    extra = ((0, len(histories) - len(mean.histories)), (0, 0))
    probability, best, worst = (np.pad(part, extra) for part in (mean.probability, best, worst))
    lost = np.array([history[-1].lost for history in histories])
    doubtful = (relative > _TOO_FEW) | (loss == 0)
    ceiling = np.minimum(lost @ worst + any_fault, 1)
    if not mean.recovers and (scope.name is None or len(periods) == 1):
        trusted = np.where(doubtful, ceiling, lost @ worst)
        ceiling = np.minimum.accumulate(trusted[::-1])[::-1]
    best[np.ix_(lost, doubtful)] = 0
    columns = np.arange(len(times))
    shortfall = doubtful * np.maximum(ceiling - lost @ worst, 0)
    worst[_rows(histories, ruined)[period_of], columns] += shortfall
    for bound in (best, worst):
        _balance(bound, _least_harmed(histories, probability, _rows(histories, sound)[period_of]))
    return replace(mean, histories=histories, probability=probability, best=best, worst=worst)


def _rows(histories: tuple[History, ...], wanted: list[History]) -> Ints:
    return np.array([histories.index(history) for history in wanted])


def _least_harmed(histories: tuple[History, ...], probability: Floats, sound: Ints) -> Ints:
    """At each time, the likeliest history that is not lost; `sound` where there is none."""
    standing = probability * np.array([[not history[-1].lost] for history in histories])
    return np.where(standing.any(axis=0), standing.argmax(axis=0), sound)


def _balance(bound: Floats, rows: Ints) -> None:
    """Make each column add up to 1, at the expense of its entry in `rows`."""
    columns = np.arange(bound.shape[1])
    bound[rows, columns] = 0
    bound /= np.maximum(bound.sum(axis=0), 1)
    bound[rows, columns] = np.maximum(1 - bound.sum(axis=0), 0)


def _any_fault(scope: Scope, times: Floats) -> Floats:
    """A bound on the chance that any fault at all has come."""
    exposure = np.zeros(len(times))
    for regime in scope.regimes:
        clock = np.clip(np.append(times, 0), regime.start, regime.end)
        for fault in regime.faults:
            stage = regime.stages[fault.stage]
            cumulative = np.minimum(fault.hazard.cumulative(clock), 1e100)
            units = int(stage.units) * max(float(stage.dormancy), 1)
            exposure += units * (cumulative[:-1] - cumulative[-1])
    return -np.expm1(-exposure)
