"""Orders of variables for a decision diagram.

The best and the worst of these differ tenfold on real trees, and none is best on all.
Each takes the inputs of every node, listed inputs first, and returns the variables.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from shared.tree_structure import postorder

Inputs = Sequence[Sequence[int]]
Order = Callable[[Inputs], list[int]]

_MOST_NODES_FOR_SETS = 20_000
_MOST_INPUTS_REWEIGHED = 100
_WEIGHING_STEPS = 5_000_000


def candidates(inputs: Inputs) -> list[Order]:
    """The orders worth trying, the most often best first."""
    if len(inputs) > _MOST_NODES_FOR_SETS:
        return [as_written, most_shared_first, deepest_first]
    return [fewest_new_first, heaviest_first, most_shared_first, as_written, deepest_first]


def _depth_first(inputs: Inputs, key: Callable[[int], tuple[float, ...]]) -> list[int]:
    nodes = postorder([len(inputs) - 1], lambda node: sorted(inputs[node], key=key))
    return [node for node in nodes if not inputs[node]]


def _depths(inputs: Inputs) -> list[int]:
    depths: list[int] = []
    for parts in inputs:
        depths.append(1 + max((depths[part] for part in parts), default=0))
    return depths


def as_written(inputs: Inputs) -> list[int]:
    """Authors tend to write related things together."""
    return _depth_first(inputs, lambda _: ())


def most_shared_first(inputs: Inputs) -> list[int]:
    uses, depths = Counter(chain.from_iterable(inputs)), _depths(inputs)
    return _depth_first(inputs, lambda node: (-uses[node], depths[node]))


def deepest_first(inputs: Inputs) -> list[int]:
    uses, depths = Counter(chain.from_iterable(inputs)), _depths(inputs)
    return _depth_first(inputs, lambda node: (-depths[node], -uses[node]))


def fewest_new_first(inputs: Inputs) -> list[int]:
    """Depth first, always into the input that brings the fewest variables not yet placed."""
    uses = Counter(chain.from_iterable(inputs))
    support: list[int] = []
    for node, parts in enumerate(inputs):
        support.append(0 if parts else 1 << node)
        for part in parts:
            support[node] |= support[part]
    unplaced = support[-1]

    def cost(node: int) -> tuple[int, int]:
        return (support[node] & unplaced).bit_count(), -uses[node]

    def chosen(node: int) -> Iterator[int]:
        nonlocal unplaced
        rest = list(inputs[node])
        if not rest:
            unplaced ^= 1 << node
        if len(rest) > _MOST_INPUTS_REWEIGHED:
            yield from sorted(rest, key=cost)
            return
        while rest:
            cheapest = min(rest, key=cost)
            rest.remove(cheapest)
            yield cheapest

    return [node for node in postorder([len(inputs) - 1], chosen) if not inputs[node]]


def heaviest_first(inputs: Inputs) -> list[int]:
    """Minato's dynamic weights: share a weight down from the top, take out the variable that
    gets most, and weigh again."""
    gates = {node: list(parts) for node, parts in reversed(list(enumerate(inputs))) if parts}
    users: list[list[int]] = [[] for _ in inputs]
    for gate, parts in gates.items():
        for part in parts:
            users[part].append(gate)
    variables = [node for node, parts in enumerate(inputs) if not parts]
    at_a_time = 1 + len(variables) * sum(map(len, inputs)) // _WEIGHING_STEPS
    order: list[int] = []
    while variables:
        weight = [0.0] * (len(inputs) - 1) + [1.0]
        for gate, parts in gates.items():
            share = weight[gate] / len(parts)
            for part in parts:
                weight[part] += share
        variables.sort(key=weight.__getitem__, reverse=True)
        removed, variables = variables[:at_a_time], variables[at_a_time:]
        order += removed
        for node in removed:  # Grows as gates are left without inputs.
            for gate in users[node]:
                gates[gate].remove(node)
                if not gates[gate]:
                    del gates[gate]
                    removed.append(gate)
    return order
