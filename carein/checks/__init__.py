"""Checks that need the whole model: is it well formed, and is anything in it suspicious?"""

from collections.abc import Collection, Iterator
from importlib import import_module
from itertools import islice
from types import ModuleType

from carein.checks import formulas, mission, names, pairs, structure, suspicions
from shared.binding import Timeline
from shared.errors import Problem
from shared.limits import MAX_PHASES, MAX_STAGES
from shared.model import Model

_MOST_OF_A_KIND = 500
"""Each suggestion takes a pass over every name, and nobody reads so many."""


def exceeded_limits(model: Model) -> Iterator[Problem]:
    """What is refused before any further work."""
    for section, limit in (("stages", MAX_STAGES), ("phases", MAX_PHASES)):
        if (count := len(getattr(model, section))) > limit:
            yield Problem(f"there are {count} {section}, above the limit of {limit}", (section,))


def find_problems(timeline: Timeline) -> list[Problem]:
    """Every further mistake. A value that could not be bound is passed over."""
    modules = (names, structure, formulas, pairs, mission, *_part_checks(timeline.model))
    return [
        found for module in modules for found in islice(module.check(timeline), _MOST_OF_A_KIND)
    ]


def find_warnings(timeline: Timeline, written: Model, settings: Collection[str]) -> list[Problem]:
    """What is legal but probably not meant, in a model without mistakes."""
    modules = (suspicions, *_part_checks(written))
    found = [warning for module in modules for warning in module.warnings(timeline)]
    return [*found, *mission.idle_settings(written, settings)]


def _part_checks(model: Model) -> list[ModuleType]:
    """Loaded only for a model that has such parts."""
    sections = [section for section in ("chains", "trees") if getattr(model, section)]
    return [import_module(f"{__name__}.{section}") for section in sections]
