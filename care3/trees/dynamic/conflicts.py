"""Which dependents may fail in any order, or all at once, with the same result."""

from collections import Counter

from care3.trees.dynamic.module import Module
from shared.tree_structure import postorder


def conflicting_dependents(module: Module, dependents: set[int]) -> set[int]:
    """Those that a restriction can hold back, or that reach an order-sensitive gate in common
    with another dependent of the same cascade."""
    if not dependents:
        return set()
    nodes = module.nodes
    effects: list[list[int]] = [[] for _ in nodes]
    for number, node in enumerate(nodes):
        for cause in (*node.inputs, *node.linked("trigger")):
            effects[cause].append(number)
    watchers = _watchers(module)
    guarded = {node for node in dependents if nodes[node].linked("guard")}
    starting_coins = [coin for coin in module.of_kind("coin") if not nodes[coin].inputs]
    conflicting = set(guarded)
    for first in [starting_coins, *([event] for event in module.of_kind("event"))]:
        # A dependent that was held back may be let go in any later cascade.
        caused = [*(effect for node in first for effect in effects[node]), *guarded]
        cascade = dependents.intersection(postorder(caused, effects.__getitem__))
        seen = Counter(watcher for node in cascade for watcher in watchers[node])
        conflicting |= {n for n in cascade if any(seen[watcher] > 1 for watcher in watchers[n])}
    return conflicting


def _watchers(module: Module) -> list[set[int]]:
    """For each node, the order-sensitive gates above it. Coupled spare gates count as one."""
    nodes = module.nodes
    pools = _pools(module)
    watchers: list[set[int]] = [set() for _ in nodes]
    for number in reversed(range(len(nodes))):
        node = nodes[number]
        if node.kind in ("pand", "por", "sequence", "exclusive"):
            watchers[number].add(number)
        elif number in pools:
            watchers[number].add(pools[number])
        for part in node.inputs if node.kind != "coin" else ():
            watchers[part] |= watchers[number]
    return watchers


def _pools(module: Module) -> dict[int, int]:
    """One number for each set of spare gates that share spares or wake one another.

    A gate that has only events of its own ends on the first sound one in any order, and has none.
    """
    nodes = module.nodes
    gates = module.of_kind("spare")
    coupled: dict[int, list[int]] = {gate: [] for gate in gates}
    sharing = [node.linked("rival") + node.linked("claim") for node in nodes]
    sharing += [[gate, *sharing[unit]] for gate in gates for unit in nodes[gate].linked("unit")]
    for group in sharing:
        for gate in group[1:]:
            coupled[gate].append(group[0])
            coupled[group[0]].append(gate)
    waking_others = {
        gate
        for number, node in enumerate(nodes)
        for unit in node.linked("unit")
        for _, gate, position in nodes[unit].links
        if nodes[gate].inputs[position] != number
    }
    pools: dict[int, int] = {}
    for gate in gates:
        plain = all(nodes[part].kind == "event" for part in nodes[gate].inputs)
        alone = plain and not coupled[gate] and gate not in waking_others
        if gate not in pools and not alone:
            pools.update(dict.fromkeys(postorder([gate], coupled.__getitem__), gate))
    return pools
