"""Mistakes and oddities in the rules of a chain."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from shared.binding import Timeline
from shared.errors import KeyPath, Problem, suggest
from shared.model import Model
from shared.model.chains import LOST, WORKING, Chain, EffectiveRate


def check(timeline: Timeline) -> Iterator[Problem]:
    model = timeline.model
    for name, chain in model.chains.items():
        key = ("chains", name)
        yield from _variables(chain, model, key)
        yield from _unknown_names(chain, model, key)
        yield from _steps(chain, key)
        for index, rule in enumerate(chain.rules):
            if rule.effective is not None:
                yield from _effective(rule.effective, model, (*key, "rules", index, "effective"))
    yield from _source_cycle(model)
    yield from _sources_used_twice(timeline)


def warnings(timeline: Timeline) -> Iterator[Problem]:
    for name, chain in timeline.model.chains.items():
        key = ("chains", name)
        if chain.fails is None and not (chain.dead_ends_fail or chain.outcomes):
            yield Problem(f"chain {name} can never be lost", key, "add fails")
        if not chain.rules:
            yield Problem(f"chain {name} has no rules, so it stays where it starts", key)


def _variables(chain: Chain, model: Model, key: KeyPath) -> Iterator[Problem]:
    for name in chain.start:
        if name in model.parameters or name in model.definitions:
            kind = "parameter" if name in model.parameters else "definition"
            message = f"{name} names both a variable of the chain and a {kind}"
            yield Problem(message, (*key, "start", name), "rename one")
    changed = {
        "rules": [list(rule.set) for rule in chain.rules],
        "starts": [list(start.set) for start in chain.starts],
    }
    for table, entries in changed.items():
        for index, names in enumerate(entries):
            for name in [name for name in names if name not in chain.start]:
                hint = suggest(name, chain.start) or "give it a first value under start"
                place = (*key, table, index, "set", name)
                yield Problem(f"the chain has no variable {name}", place, hint)


def _unknown_names(chain: Chain, model: Model, key: KeyPath) -> Iterator[Problem]:
    known = {(name,) for name in chain.start}
    for inner, value in chain.formulas():
        place = (*key, *inner)
        for path in sorted(value.names - known):
            name = ".".join(path)
            if len(path) > 1 or name in model.parts:
                hint = "parts are independent; join them in the system's logic"
                yield Problem(f"a chain reads only its own variables, not {name}", place, hint)
            else:
                hint = suggest(name, [*chain.start, *model.parameters, *model.definitions])
                hint = hint or "its variables are " + ", ".join(chain.start)
                yield Problem(f"unknown name {name}", place, hint)


def _steps(chain: Chain, key: KeyPath) -> Iterator[Problem]:
    for index, rule in enumerate(chain.rules):
        place = (*key, "rules", index)
        if rule.steps and len(chain.start) != 1:
            yield Problem("steps needs a chain of one variable", (*place, "steps"), "use set")
        elif rule.steps and (rule.rate or rule.delay) is None:
            yield Problem("steps goes with rate or delay", (*place, "steps"), "use set")
        elif rule.steps:
            for inner, value in rule.formulas():
                if value.names:
                    message = "a rule with steps cannot read the state"
                    yield Problem(message, (*place, *inner), "use when and set")


def _effective(rate: EffectiveRate, model: Model, key: KeyPath) -> Iterator[Problem]:
    part = model.chains.get(rate.of) or model.subsystems.get(rate.of)
    if part is None:
        hint = suggest(rate.of, [*model.chains, *model.subsystems])
        yield Problem(f"there is no chain or subsystem {rate.of}", (*key, "of"), hint)
        return
    statuses = [*part.outcomes, WORKING, LOST]
    for field, status in (("from", rate.origin), ("to", rate.to)):
        if status not in statuses:
            hint = suggest(status, statuses) or "choose from " + ", ".join(statuses)
            yield Problem(f"{rate.of} has no outcome {status}", (*key, field), hint)
    if rate.origin == rate.to:
        yield Problem("from and to must differ", (*key, "to"))


def _source_cycle(model: Model) -> Iterator[Problem]:
    try:
        TopologicalSorter({name: chain.sources for name, chain in model.chains.items()}).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        message = "these take their rates from one another: " + " -> ".join(cycle)
        yield Problem(message, ("chains", cycle[0]))


def _sources_used_twice(timeline: Timeline) -> Iterator[Problem]:
    """A chain stands in for its source, so logic that read both would count one thing twice."""
    model = timeline.model
    users = {source: name for name, chain in model.chains.items() for source in chain.sources}
    for name, group in model.subsystems.items():
        for member in [member for member in group.members if member in users]:
            message = (
                f"{member} supplies the rates of chain {users[member]}, which stands in for it"
            )
            yield Problem(message, ("subsystems", name), f"list {users[member]} instead")
    logic = {period.fails_key: period.fails for period in timeline.periods}
    logic.update({("measures", name): value for name, value in model.measures.items()})
    for key, value in logic.items():
        for source in sorted({path[0] for path in value.names} & set(users) if value else ()):
            message = (
                f"{source} supplies the rates of chain {users[source]}, which stands in for it"
            )
            yield Problem(message, key, f"read {users[source]} instead")
