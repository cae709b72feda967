"""Subsystems form a tree, in which everything has one owner."""

from collections.abc import Iterable, Iterator

from carein.checks.names import PART_KINDS
from shared.binding import Timeline
from shared.errors import Problem, suggest
from shared.limits import MAX_NESTING
from shared.model import Model

Owners = dict[str, str | None]
"""Each part's subsystem; None for the system itself."""
INDEPENDENCE = "subsystems must fail independently: put the parts that interact in one subsystem"


def owners_of(model: Model) -> Owners:
    owners: Owners = dict.fromkeys(model.parts)
    for name, group in reversed(model.subsystems.items()):
        owners.update((member, name) for member in group.members if member in owners)
    return owners


def scope_label(owner: str | None) -> str:
    return "the system itself" if owner is None else f"subsystem {owner}"


def unknown_stage_hint(model: Model, name: str) -> str:
    kind = next((k for section, k in PART_KINDS.items() if name in getattr(model, section)), None)
    if kind is not None:
        return f"{name} is a {kind}"
    return suggest(name, model.stages) or listing("stages", model.stages)


def listing(plural: str, names: Iterable[str]) -> str:
    known = list(names)
    if not known:
        return f"there are no {plural}"
    return f"the {plural} are " + ", ".join(known[:12]) + (", ..." if len(known) > 12 else "")


def check(timeline: Timeline) -> Iterator[Problem]:
    model = timeline.model
    if not model.parts:
        yield Problem("the system is empty", hint="add a stage, a chain or a tree")
    owners = owners_of(model)
    yield from _members(model)
    yield from _nesting(model, owners)
    yield from _dependencies(model, owners)


def _members(model: Model) -> Iterator[Problem]:
    first_owner: dict[str, str] = {}
    for name, group in model.subsystems.items():
        if not group.members:
            hint = "list its stages, subsystems, chains or trees"
            yield Problem(f"subsystem {name} is empty", ("subsystems", name), hint)
        for section, kind in PART_KINDS.items():
            for index, member in enumerate(getattr(group, section)):
                key = ("subsystems", name, section, index)
                if member not in getattr(model, section):
                    hint = _member_hint(model, section, member)
                    yield Problem(f"there is no {kind} {member}", key, hint)
                elif member in first_owner:
                    message = f"{member} already belongs to subsystem {first_owner[member]}"
                    yield Problem(message, key, "everything has one owner, and is listed once")
                first_owner.setdefault(member, name)


def _member_hint(model: Model, section: str, member: str) -> str:
    for other in PART_KINDS:
        if member in getattr(model, other):
            return f"list it under {other}"
    return suggest(member, getattr(model, section)) or listing(section, getattr(model, section))


def _nesting(model: Model, owners: Owners) -> Iterator[Problem]:
    depths: dict[str | None, int] = {None: 0}
    for start in model.subsystems:
        trail: dict[str, None] = {}
        name: str | None = start
        while name is not None and name not in depths and name not in trail:
            trail[name] = None
            name = owners[name]
        if name in trail:
            cycle = [*list(trail)[list(trail).index(name) :], name][::-1]
            message = "these subsystems contain each other in a cycle: " + " -> ".join(cycle)
            yield Problem(message, ("subsystems", name, "subsystems"))
        for depth, inner in enumerate(reversed(trail), start=depths.get(name, 0) + 1):
            depths[inner] = depth
            if depth == MAX_NESTING + 1:
                message = f"subsystems are nested deeper than the limit of {MAX_NESTING}"
                yield Problem(message, ("subsystems", inner))


def _dependencies(model: Model, owners: Owners) -> Iterator[Problem]:
    for name, stage in model.stages.items():
        if stage.depends_on is None:
            continue
        other, key = stage.depends_on, ("stages", name, "depends_on")
        server = model.stages.get(other)
        if server is None:
            yield Problem(f"there is no stage {other}", key, unknown_stage_hint(model, other))
        elif other == name:
            yield Problem("a stage cannot depend on itself", key)
        elif owners[other] != owners[name]:
            yield Problem(f"{other} belongs to {scope_label(owners[other])}", key, INDEPENDENCE)
        elif server.depends_on is not None:
            message = (
                f"{other} itself depends on {server.depends_on}, and dependencies cannot chain"
            )
            yield Problem(message, key, "describe such a system as a chain or a fault tree")
        elif stage.units.is_bound and server.units.is_bound and stage.units != server.units:
            message = f"{name} has {int(stage.units)} units, but {other} has {int(server.units)}"
            yield Problem(message, key, "each unit needs one partner")
