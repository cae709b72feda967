"""What the coverage functions come to, in a few figures for each model and each pair."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from covrge.piecewise import LAST_AGE
from covrge.solver import process_of
from covrge.usage import Used, usage_of
from shared.binding import Timeline
from shared.coverage_functions import CoverageFunctions, FaultFunctions

_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class ModelSummary:
    name: str
    kind: str
    mean_latency: float | None
    """In hours. None where a fault may stay latent for good."""
    isolated: float
    failed: float
    vanished: float
    undetected: float
    error: float
    digest: str
    reused: bool


@dataclass(frozen=True)
class PairSummary:
    latent: str
    new: str
    state: str
    """The benign state in which the new fault finds the latent one."""
    fatal: float
    error: float
    reused: bool


@dataclass(frozen=True)
class Summary:
    models: tuple[ModelSummary, ...]
    pairs: tuple[PairSummary, ...]
    warnings: tuple[str, ...]


def summarise(
    timeline: Timeline, functions: CoverageFunctions, known: CoverageFunctions | None = None
) -> Summary:
    """`known` is what was there before `functions` were computed."""
    known = known or CoverageFunctions({}, {})
    usage = usage_of(timeline)
    return Summary(
        tuple(_model(used, functions.faults[used.digest], known) for used in usage.models),
        tuple(pair for old, new in usage.meetings for pair in _pairs(old, new, functions, known)),
        functions.warnings,
    )


def _model(used: Used, fault: FaultFunctions, known: CoverageFunctions) -> ModelSummary:
    latent = (fault.active, *fault.benign)
    undetected = sum(float(curve(np.array([LAST_AGE]))[0]) for curve in latent)
    undetected = undetected if undetected > _NEGLIGIBLE else 0.0
    return ModelSummary(
        used.label,
        "transient" if fault.transient else "intermittent" if fault.benign else "permanent",
        None if undetected else sum(curve.total for curve in latent),
        min(fault.isolated.total, 1.0),
        min(fault.failed.total, 1.0),
        min(fault.vanished.total, 1.0),
        min(undetected, 1.0),
        fault.error,
        used.digest,
        used.digest in known.faults,
    )


def _pairs(
    old: Used, new: Used, functions: CoverageFunctions, known: CoverageFunctions
) -> Iterator[PairSummary]:
    key, process = (old.digest, new.digest), process_of(old)
    states = [process.names[state] for state in np.flatnonzero(~process.active)]
    for state, pair in zip(states, functions.pairs.get(key, ()), strict=True):
        fatal = min(pair.fatal.total, 1.0)
        yield PairSummary(old.label, new.label, state, fatal, pair.error, key in known.pairs)
