"""What follows from a fault tree's shape alone. Both its checks and its solver need these."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from shared.model.trees import SPARE_GATES, Tree

N = TypeVar("N", bound=Hashable)


def postorder(roots: Iterable[N], successors: Callable[[N], Iterable[N]]) -> list[N]:
    """Everything that `roots` reach, depth first and successors first, at any depth."""
    order: list[N] = []
    seen: set[N] = set()
    path: list[N] = []
    pending = [iter(roots)]
    while pending:
        for node in pending[-1]:
            if node not in seen:
                seen.add(node)
                path.append(node)
                pending.append(iter(successors(node)))
                break
        else:
            pending.pop()
            if path:
                order.append(path.pop())
    return order


def beneath(tree: Tree, names: Iterable[str]) -> list[str]:
    """These gates and events and all under them, inputs first."""
    gates = tree.gates
    return postorder(names, lambda name: gates[name].inputs if name in gates else ())


@dataclass(frozen=True, eq=False)
class Unit:
    """What a spare gate takes into use as a whole: one input and all that gates tie to it.

    It is dormant until one of its `claims` is in use by a gate that is not dormant itself.
    """

    members: tuple[str, ...]
    claims: tuple[tuple[str, int], ...]
    """A spare gate, and the position of this unit among its inputs."""


def spare_units(tree: Tree, top: str) -> dict[str, Unit]:
    """The unit of every gate and event that can be dormant."""
    claims: dict[str, list[tuple[str, int]]] = {}
    for name, gate in tree.gates.items():
        if gate.type in SPARE_GATES:
            for position, member in enumerate(gate.inputs):
                claims.setdefault(member, []).append((name, position))
    if not claims:
        return {}
    ties: dict[str, list[str]] = {name: [] for name in (*tree.gates, *tree.events)}
    for name, gate in tree.gates.items():
        if gate.type not in SPARE_GATES:
            ties[name] += gate.inputs
            for member in gate.inputs:
                ties[member].append(name)
    awake = set(postorder([top], ties.__getitem__))
    units: dict[str, Unit] = {}
    for name in claims:
        if name not in units and name not in awake:
            members = tuple(postorder([name], ties.__getitem__))
            unit = Unit(members, tuple(claim for m in members for claim in claims.get(m, ())))
            units.update(dict.fromkeys(members, unit))
    return _without_primaries(tree, units)


def _without_primaries(tree: Tree, units: dict[str, Unit]) -> dict[str, Unit]:
    """The primary of a gate that is never dormant is never dormant either."""
    pending = [n for n, gate in tree.gates.items() if gate.type in SPARE_GATES and n not in units]
    while pending:
        unit = units.get(tree.gates[pending.pop()].inputs[0])
        for name in unit.members if unit else ():
            del units[name]
            if name in tree.gates and tree.gates[name].type in SPARE_GATES:
                pending.append(name)
    return units


def standby_gates(tree: Tree, units: dict[str, Unit], unit: Unit) -> list[str]:
    """The gates that keep `unit` waiting. A nested gate's primary waits as that gate does."""

    def outer(inner: Unit) -> list[Unit]:
        return [units[gate] for gate, position in inner.claims if position == 0 and gate in units]

    claims = (claim for each in postorder([unit], outer) for claim in each.claims)
    return [gate for gate, position in claims if position > 0]
