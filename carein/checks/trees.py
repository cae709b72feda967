"""Mistakes and oddities in the shape of a fault tree."""

from collections import Counter
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, islice

from shared.binding import Timeline
from shared.errors import KeyPath, Problem, suggest
from shared.model.trees import NEGATING_GATES, PRIORITY_GATES, SPARE_GATES, Tree
from shared.model.values import Value
from shared.tree_structure import Unit, beneath, postorder, spare_units, standby_gates

_NAMES_SHOWN = 8
_SUGGESTIONS = 20
"""Each takes a pass over every name, so a file with thousands of mistakes gets only so many."""


def check(timeline: Timeline) -> Iterator[Problem]:
    for name, tree in timeline.model.trees.items():
        key = ("trees", name)
        malformed = [*_bad_names(tree, key), *_short_lists(tree, key), *_cycle(tree, key)]
        malformed = malformed or list(_bad_top(tree, key))
        yield from malformed
        if not malformed and all(gate.inputs for gate in tree.gates.values()):
            yield from _negation_under_order(tree, key)
            yield from _races_for_spares(tree, key)
            yield from _stray_coverage(tree, key)


def warnings(timeline: Timeline) -> Iterator[Problem]:
    for name, tree in timeline.model.trees.items():
        key = ("trees", name)
        units = spare_units(tree, *tree.top_candidates())
        yield from _unused(tree, key)
        yield from _counted_twice(tree, key)
        yield from _spares_never_dormant(tree, units, key)
        yield from _odd_dormancy(tree, units, key)


def _listed(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def _number(value: Value | None) -> float | None:
    return float(value) if value is not None and value.is_bound else None


def _restrictions(tree: Tree) -> Iterator[tuple[KeyPath, tuple[str, ...]]]:
    for table, lists in (("sequences", tree.sequences), ("exclusive", tree.exclusive)):
        for index, names in enumerate(lists):
            yield (table, index), names


def _references(tree: Tree) -> Iterator[tuple[KeyPath, tuple[str, ...]]]:
    if tree.top is not None:
        yield ("top",), (tree.top,)
    for name, gate in tree.gates.items():
        yield ("gates", name, "inputs"), gate.inputs
    for index, dependency in enumerate(tree.dependencies):
        yield ("dependencies", index, "trigger"), (dependency.trigger,)
        yield ("dependencies", index, "dependents"), dependency.dependents
    yield from _restrictions(tree)


def _bad_names(tree: Tree, key: KeyPath) -> Iterator[Problem]:
    known = tree.gates.keys() | tree.events.keys()
    for name in tree.gates:
        if name in tree.events:
            yield Problem(f"{name} is both a gate and an event", (*key, "gates", name))
    unknown = (
        (name, (*place, index) if place[-1] not in ("top", "trigger") else place)
        for place, names in _references(tree)
        for index, name in enumerate(names)
        if name not in known
    )
    for count, (name, place) in enumerate(unknown):
        hint = suggest(name, sorted(known)) if count < _SUGGESTIONS else ""
        yield Problem(f"there is no gate or event {name}", (*key, *place), hint)


def _short_lists(tree: Tree, key: KeyPath) -> Iterator[Problem]:
    for index, dependency in enumerate(tree.dependencies):
        if not dependency.dependents:
            yield Problem("a dependency needs a dependent", (*key, "dependencies", index))
    distinct = list(_restrictions(tree))
    for place, names in distinct:
        if len(names) < 2:
            yield Problem("this needs at least two gates or events", (*key, *place))
    distinct += [(("gates", n), g.inputs) for n, g in tree.gates.items() if g.type in SPARE_GATES]
    for place, names in distinct:
        for name in _repeated(names):
            yield Problem(f"{name} is listed twice", (*key, *place))


def _repeated(names: tuple[str, ...]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _cycle(tree: Tree, key: KeyPath) -> Iterator[Problem]:
    gates = tree.gates
    try:
        TopologicalSorter({n: filter(gates.get, g.inputs) for n, g in gates.items()}).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        yield Problem("these gates form a cycle: " + " -> ".join(cycle), (*key, "gates", cycle[0]))


def _bad_top(tree: Tree, key: KeyPath) -> Iterator[Problem]:
    tops = tree.top_candidates()
    if not tops:
        yield Problem("the tree has no gates or events", key, "give gates and events, or a file")
    elif len(tops) > 1:
        hint = f'in a deck, choose one beside the gates or the file: top = "{tops[0]}"'
        yield Problem(f"the top event could be any of {_listed(tops)}", key, hint)


def _causes(tree: Tree) -> set[str]:
    """All whose failure can lead to the top event."""
    causes = {name: list(gate.inputs) for name, gate in tree.gates.items()}
    for dependency in tree.dependencies:
        for name in dependency.dependents:
            causes.setdefault(name, []).append(dependency.trigger)
    return set(postorder(tree.top_candidates(), lambda name: causes.get(name, ())))


def _negation_under_order(tree: Tree, key: KeyPath) -> Iterator[Problem]:
    """What can stop being failed has no one moment of failure to put in order."""
    ordered = [name for name, g in tree.gates.items() if g.type in SPARE_GATES | PRIORITY_GATES]
    ordered += [name for d in tree.dependencies for name in (d.trigger, *d.dependents)]
    ordered += [name for _, names in _restrictions(tree) for name in names]
    for name in beneath(tree, ordered):
        if name in tree.gates and tree.gates[name].type in NEGATING_GATES:
            message = (
                f"the {tree.gates[name].type} gate {name} feeds a dynamic gate, a dependency, "
                "a sequence or an exclusion, whose inputs must stay failed once they fail"
            )
            yield Problem(message, (*key, "gates", name))


def _races_for_spares(tree: Tree, key: KeyPath) -> Iterator[Problem]:
    """One failure must not send two gates for the same spare at the same instant."""
    rivals: dict[str, list[tuple[str, set[str]]]] = {}
    for name, gate in tree.gates.items():
        for position in range(1, len(gate.inputs)) if gate.type in SPARE_GATES else ():
            rivals.setdefault(gate.inputs[position], []).append((name, {*gate.inputs[:position]}))
    for spare, gates in rivals.items():
        if len(gates) > 1:
            yield from islice(_races(tree, spare, gates, key), 1)


def _races(
    tree: Tree, spare: str, gates: list[tuple[str, set[str]]], key: KeyPath
) -> Iterator[Problem]:
    under = {name: set(beneath(tree, [name])) for _, earlier in gates for name in earlier}
    for (first, ours), (second, theirs) in combinations(gates, 2):
        # Only a primary can be in use by two gates at once.
        shared = {tree.gates[first].inputs[0]} & {tree.gates[second].inputs[0]}
        common = shared.union(*(under[a] & under[b] for a in ours for b in theirs if a != b))
        if common:
            message = (
                f"the failure of {min(common)} sends both {first} and {second} for the spare "
                f"{spare}, and the answer may depend on the order in which they claim it"
            )
            hint = "make it the trigger of a dependency, and both orders are solved"
            yield Problem(message, (*key, "gates", second), hint)


def _stray_coverage(tree: Tree, key: KeyPath) -> Iterator[Problem]:
    imperfect = [n for n, event in tree.events.items() if _number(event.coverage) not in (None, 1)]
    causes = _causes(tree) if imperfect else set()
    for name in imperfect:
        if name not in causes:
            message = f"{name} has a coverage, but is neither under the top event nor a trigger"
            yield Problem(message, (*key, "events", name, "coverage"))


def _unused(tree: Tree, key: KeyPath) -> Iterator[Problem]:
    causes = _causes(tree)
    if len(causes) == len(tree.gates) + len(tree.events):
        return
    indirect = [name for _, names in _restrictions(tree) for name in names]
    indirect += [n for n, g in tree.gates.items() if g.type in SPARE_GATES and causes & {*g.inputs}]
    used = causes.union(beneath(tree, indirect))
    unused = [name for name in (*tree.gates, *tree.events) if name not in used]
    if unused:
        table = "gates" if unused[0] in tree.gates else "events"
        yield Problem(f"nothing leads from {_listed(unused)} to the top", (*key, table, unused[0]))


def _counted_twice(tree: Tree, key: KeyPath) -> Iterator[Problem]:
    for name, gate in tree.gates.items():
        for repeated in _repeated(gate.inputs) if gate.type in ("atleast", "xor") else ():
            message = f"{name} lists {repeated} more than once, and counts it each time"
            yield Problem(message, (*key, "gates", name))


def _spares_never_dormant(tree: Tree, units: dict[str, Unit], key: KeyPath) -> Iterator[Problem]:
    for name, gate in tree.gates.items():
        for spare in gate.inputs[1:] if gate.type in ("csp", "wsp") else ():
            if spare not in units:
                message = f"the spare {spare} is also in use elsewhere, so it is never dormant"
                yield Problem(message, (*key, "gates", name))


def _odd_dormancy(tree: Tree, units: dict[str, Unit], key: KeyPath) -> Iterator[Problem]:
    odd: dict[str, list[str]] = {}
    for name, event in tree.events.items():
        if name not in units:
            continue
        types = {tree.gates[gate].type for gate in standby_gates(tree, units, units[name])}
        dormancy = _number(event.dormancy)
        if event.probability is not None:
            oddity = "fixed" if dormancy not in (None, 1) else ""
        elif event.dormancy is None:
            oddity = "missing" if types not in ({"csp"}, {"hsp"}) else ""
        else:
            named = {"csp": 0, "hsp": 1}.get(min(types)) if len(types) == 1 else None
            oddity = "contrary" if None not in (named, dormancy) and named != dormancy else ""
        odd.setdefault(oddity, []).append(name)
    for oddity, message in (
        ("fixed", "a fixed probability holds from the start, whatever the dormancy"),
        ("missing", "a warm spare with no dormancy fails at its full rate while it waits"),
        ("contrary", "a spare's own dormancy is used, though its gate is a csp or an hsp"),
    ):
        if oddity in odd:
            yield Problem(f"{message}: {_listed(odd[oddity])}", (*key, "events", odd[oddity][0]))
