"""Checks that need the whole model: is it well formed, and is anything in it suspicious?"""

from collections.abc import Collection, Iterator, Sequence
from importlib import import_module
from importlib.util import find_spec

from carein.checks import formulas, mission, names, pairs, structure, suspicions
from carein.checks.values import all_bound
from shared.binding import Timeline
from shared.errors import Problem
from shared.limits import MAX_PHASES, MAX_STAGES
from shared.model import Model

_OWN_CHECKS = ("chains", "trees")
"""Sections with a module of their own here, loaded only for a model that has them."""


def exceeded_limits(model: Model) -> Iterator[Problem]:
    """What is refused before any further work."""
    for section, limit in (("stages", MAX_STAGES), ("phases", MAX_PHASES)):
        if (count := len(getattr(model, section))) > limit:
            yield Problem(f"there are {count} {section}, above the limit of {limit}", (section,))


def find_problems(timeline: Timeline, known: Sequence[Problem]) -> list[Problem]:
    """Every further mistake, in a model whose values are bound as far as `known` allows."""
    found = [
        problem
        for module in (names, structure, formulas, pairs, mission)
        for problem in module.check(timeline)
    ]
    for section in _OWN_CHECKS:
        tables = [getattr(period.model, section) for period in timeline.periods]
        if tables[0] and (not known or all_bound(tables)) and find_spec(f"{__name__}.{section}"):
            found += import_module(f"{__name__}.{section}").check(timeline)
    return found


def find_warnings(timeline: Timeline, written: Model, settings: Collection[str]) -> list[Problem]:
    """What is legal but probably not meant, in a model without mistakes."""
    found = [*suspicions.warnings(timeline), *mission.idle_settings(written, settings)]
    for section in _OWN_CHECKS:
        if getattr(written, section) and find_spec(f"{__name__}.{section}"):
            found += import_module(f"{__name__}.{section}").warnings(timeline)
    return found
