"""COVRGE on a store: compute what its coverage models lack, and keep the rest."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from covrge.solver import solve_coverage
from covrge.summary import Summary, summarise
from shared.binding import bind
from shared.coverage_functions import CoverageFunctions
from shared.model.values import Source
from shared.store import locked, read_model, reusable_coverage_functions, write_coverage_functions


@dataclass(frozen=True)
class Update:
    functions: CoverageFunctions
    summary: Summary


def update_store(directory: Path, settings: Mapping[str, Source] | None = None) -> Update:
    """Write the functions of the store's model, with `settings` in place of its parameters."""
    read_model(directory)  # Taking the lock would make a folder where there is no store.
    with locked(directory):
        model = read_model(directory).model
        timeless = not model.phases and model.mission.time is None
        timeline = bind(model, settings, 0 if timeless else None)
        known = reusable_coverage_functions(directory)
        functions = solve_coverage(timeline, known)
        summary = summarise(timeline, functions, known)
        write_coverage_functions(directory, functions, {m.name: m.digest for m in summary.models})
    return Update(functions, summary)
