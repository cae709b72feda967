"""Each name in a formula must exist, and be within reach of the place where it is read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from carein.checks.names import COUNTS, UNCOVERED, is_number, outcomes_of
from carein.checks.structure import (
    INDEPENDENCE,
    Owners,
    listing,
    owners_of,
    scope_label,
    unknown_stage_hint,
)
from carein.checks.values import values_in, written_names
from shared.binding import Timeline
from shared.errors import KeyPath, Problem, suggest
from shared.expressions import Path, quote
from shared.model import Model
from shared.model.stages import Category, Coverage
from shared.model.values import Value

Complaint = tuple[str, str]
"""A message and its hint."""


@dataclass(frozen=True)
class _Site:
    key: KeyPath
    value: Value
    scope: str | None
    is_logic: bool
    """Logic reads every member of its scope. Coverage, b and d read only its stages."""


def categories_of(model: Model) -> Iterator[tuple[str, KeyPath, Category]]:
    """Every fault category, with its stage and its key."""
    for name, stage in model.stages.items():
        if not stage.faults:
            yield name, ("stages", name), stage
        for label, category in stage.faults.items():
            yield name, ("stages", name, "faults", label), category


def check(timeline: Timeline) -> Iterator[Problem]:
    model = timeline.model
    owners = owners_of(model)
    reported: set[Path] = set()
    for key, path, (message, hint) in _unknown_in_definitions(model, owners):
        reported.add(path)
        yield Problem(message, key, hint)
    for site in (*_logic_sites(timeline), *_fault_sites(model, owners)):
        if complaint := _two_readings(site, model):
            yield Problem(complaint[0], site.key, complaint[1])
            continue
        for path in sorted(site.value.names):
            if path in reported and path not in written_names(site.value):
                continue
            complaint = _unknown(path, site.value, model, owners)
            if complaint := complaint or _out_of_reach(path, site, model, owners):
                yield Problem(complaint[0], site.key, complaint[1])


def _logic_sites(timeline: Timeline) -> Iterator[_Site]:
    model = timeline.model
    criteria = {period.fails_key: period.fails for period in timeline.periods}
    for key, fails in {("system", "fails"): model.system.fails, **criteria}.items():
        if fails is not None:
            yield _Site(key, fails, None, True)
    for key, value in values_in(model.measures, ("measures",)):
        yield _Site(key, value, None, True)
    for name, group in model.subsystems.items():
        logic = {"fails": group.fails, "outcomes": group.outcomes}
        for key, value in values_in(logic, ("subsystems", name)):
            yield _Site(key, value, name, True)


def _fault_sites(model: Model, owners: Owners) -> Iterator[_Site]:
    for stage, key, category in categories_of(model):
        for place, value in values_in(category.coverage, (*key, "coverage")):
            if value.names:
                yield _Site(place, value, owners[stage], False)

    def scopes(*faults: str) -> set[str | None]:
        stages = (model.split_fault(fault)[0] for fault in faults)
        return {owners[stage] for stage in stages if stage in model.stages}

    for index, fatal in enumerate(model.supercritical):
        for scope in scopes(fatal.new):
            yield _Site(("supercritical", index, "d"), fatal.d, scope, False)
    for index, rule in enumerate(model.critical_pairs):
        name, formula = ("chance", rule.chance) if rule.b is None else ("b", rule.b)
        if formula is not None and formula.names:
            named = rule.stages or rule.among or (rule.new or "",)
            for scope in scopes(*model.stages) if named == "all" else scopes(named[0]):
                yield _Site(("critical_pairs", index, name), formula, scope, False)


def _unknown_in_definitions(
    model: Model, owners: Owners
) -> Iterator[tuple[KeyPath, Path, Complaint]]:
    if not model.definitions:
        return
    # Chains have names of their own, and judge the definitions that they use.
    in_chains = {path for _, value in values_in(model.chains) for path in value.names}
    in_chains |= {(name,) for chain in model.chains.values() for name in chain.state_names()}
    for name, value in model.definitions.items():
        for path in sorted((value.names & written_names(value)) - in_chains):
            if complaint := _unknown(path, value, model, owners):
                yield ("definitions", name), path, complaint


def _two_readings(site: _Site, model: Model) -> Complaint | None:
    text = site.value.source
    if not isinstance(text, str) or (text,) not in site.value.names:
        return None
    if isinstance(site.value, Coverage) or (
        site.key[-2:-1] == ("coverage",) and text in model.coverage
    ):
        if text in model.coverage:
            return "a list holds preset probabilities, not coverage models", ""
        hint = suggest(text, [*model.coverage, *model.parameters, *model.definitions])
        add = f"add [coverage.{text}], or give its file with --coverage"
        return f"there is no coverage model or parameter {text}", hint or add
    if is_number(text):
        return f"{text} is both a number and a name", f"write {text} without quotes, or `{text}`"
    return None


def _unknown(path: Path, value: Value, model: Model, owners: Owners) -> Complaint | None:
    head, *rest = path
    if not rest:
        if head in owners or head == UNCOVERED:
            return None
        return f"unknown name {head}", _name_hint(head, value, model)
    if head in owners and (
        head not in COUNTS or (head not in model.stages and outcomes_of(model, head))
    ):
        return _unknown_outcome(path, model)
    if head in COUNTS:
        return _unknown_count(path, model)
    hint = suggest(head, [*COUNTS, *owners]) or _name_hint(head, value, model)
    return f"unknown name {'.'.join(path)}", hint


def _name_hint(name: str, value: Value, model: Model) -> str:
    known = [*model.parts, *model.parameters, *model.definitions]
    for other in known:
        if (
            not other.isidentifier()
            and other in str(value.source)
            and name in re.split(r"\W", other)
        ):
            return f"write {quote(other)}, with the backquotes"
    if name in model.coverage:
        return "a coverage model cannot be part of an expression"
    for chain_name, chain in model.chains.items():
        if name in chain.state_names():
            return f"only chain {chain_name} can read its variables; give it an outcome"
    return suggest(name, known) or listing("names", known)


def _unknown_outcome(path: Path, model: Model) -> Complaint | None:
    part, outcome = path[0], ".".join(path[1:])
    if part in model.stages:
        hint = f"write {outcome}.{part}" if outcome in COUNTS else "give its subsystem outcomes"
        return f"{part} is a stage, and has no outcome {outcome}", hint
    known = outcomes_of(model, part)
    if len(path) == 2 and outcome in known:
        return None
    if outcome.partition(".")[0] in model.parts:
        return f"{'.'.join(path)} reaches into {part}", f"give {part} an outcome, and read that"
    return f"{part} has no outcome {outcome}", suggest(outcome, known) or listing("outcomes", known)


def _unknown_count(path: Path, model: Model) -> Complaint | None:
    count, stage, *rest = path
    if stage not in model.stages:
        whole = ".".join(path)
        return f"there is no stage {stage}, which {whole} counts", _stage_hint(stage, model)
    if rest and count == "working":
        return "working units have no fault category", f"write working.{stage}"
    category, known = ".".join(rest), model.stages[stage].categories
    if rest and category not in known:
        hint = suggest(category, known) or listing("categories", model.stages[stage].faults)
        return f"{stage} has no fault category {category}", hint
    return None


def _stage_hint(name: str, model: Model) -> str:
    for stage in model.stages:
        if not stage.isidentifier() and re.split(r"\W", stage)[0] == name:
            return f"write {quote(stage)}, with the backquotes"
    return unknown_stage_hint(model, name)


def _out_of_reach(path: Path, site: _Site, model: Model, owners: Owners) -> Complaint | None:
    is_count = len(path) > 1 and path[0] in COUNTS and not outcomes_of(model, path[0])
    part, whole = path[1] if is_count else path[0], ".".join(path)
    if not site.is_logic and part not in model.stages:
        return f"only the counts of stages can be read here, not {whole}", INDEPENDENCE
    if part not in owners or owners[part] == site.scope:
        return None
    if part == site.scope:
        return f"subsystem {part} cannot read {whole}, which is its own state", "name its members"
    owner, here = owners[part], scope_label(site.scope)
    message = f"{whole} cannot be read from {here}: {part} belongs to {scope_label(owner)}"
    if site.is_logic and owner is not None and owners[owner] == site.scope:
        return message, f"from outside, only {owner} and its outcomes can be read"
    return message, INDEPENDENCE
