"""How one failure spreads through the gates of a module, in many states at once.

A batch of states is status[node, state]. The semantics are Storm's.
"""

from itertools import pairwise

import numpy as np

from care3.markov import States
from care3.trees.dynamic.module import Module
from care3.trees.graph import Node
from shared.arrays import Bools, Ints

WORKING, FAILED, SAFE, IGNORED = range(4)
"""SAFE can never fail, and IGNORED no longer matters. Below WORKING is working too: a spare gate
holds minus the position in use, and a strict pand minus the number of its failed inputs."""


class Gates:
    def __init__(self, module: Module):
        self._nodes = nodes = module.nodes
        self._top = module.top
        self._undecided = sorted(module.ancestors(set(module.of_kind("not", "xor"))))
        """Gates that can stop being failed. They stay WORKING, and are judged when asked."""
        gates = module.of_kind("and", "or", "atleast", "pand", "por", "spare")
        self._gates = sorted(set(gates) - set(self._undecided))
        self._inputs = [np.array(node.inputs, dtype=np.intp) for node in nodes]
        self._units = module.of_kind("unit")
        self._restrictions = module.of_kind("sequence", "exclusive")

    def fail(self, status: States, events: Ints, columns: Ints) -> tuple[States, Bools]:
        """Fail each event in its column: the states that follow, and which of them are allowed."""
        after = status.take(columns, axis=1)
        allowed = self._may_fail(after, events)
        after[events, np.arange(len(events))] = FAILED
        self.spread(after)
        allowed &= self._within_restrictions(after)
        return (after if allowed.all() else after.compress(allowed, axis=1)), allowed

    def spread(self, status: States) -> None:
        """Bring every gate up to date with its inputs, in place."""
        failed, safe, working = status == FAILED, status == SAFE, status <= WORKING
        for gate in self._gates:
            node, inputs = self._nodes[gate], self._inputs[gate]
            if node.kind == "spare":
                failed[gate] |= self._claim(status, gate, failed)
                continue
            fails, spared = _verdict(node, failed[inputs], safe[inputs])
            if node.kind == "pand" and node.strict:
                count = failed[inputs].sum(axis=0)
                spared |= count + status[gate] > 1
                status[gate] = np.where(working[gate], -count, status[gate])
            failed[gate] |= fails & working[gate] & ~spared
            safe[gate] |= spared & working[gate]
        status *= ~(failed | safe)
        status += failed.view(np.int8) + SAFE * safe.view(np.int8)
        while any([self._wake(status, unit) for unit in self._units]):  # noqa: C419 - wake them all
            pass

    def _claim(self, status: States, gate: int, failed: Bools) -> Bools:
        """Move a spare gate on to its next free, sound input. Returns where there is none."""
        row = status[gate]
        inputs = self._nodes[gate].inputs
        moving = np.zeros(len(row), dtype=bool)
        for position, spare in enumerate(inputs):
            passed = (row == -position) & failed[spare]
            for role, rival, place in self._nodes[spare].links:
                if role == "rival" and rival != gate:
                    passed |= moving & (status[rival] == -place)
            row -= passed
            moving = passed
        return moving

    def _wake(self, status: States, unit: int) -> bool:
        in_use = np.zeros(status.shape[1], dtype=bool)
        for _, gate, position in self._nodes[unit].links:
            using = status[gate] == -position
            for outer in self._nodes[gate].linked("unit"):
                using &= status[outer] == FAILED
            in_use |= using
        in_use &= status[unit] == WORKING
        status[unit] += in_use
        return bool(in_use.any())

    def _may_fail(self, status: States, events: Ints) -> Bools:
        """An event in a sequence waits for the one before, even if that would fail with it."""
        allowed = np.ones(len(events), dtype=bool)
        for restriction in self._restrictions:
            node = self._nodes[restriction]
            for earlier, later in pairwise(node.inputs) if node.kind == "sequence" else ():
                allowed &= (events != later) | (status[earlier] == FAILED)
        return allowed

    def _within_restrictions(self, status: States) -> Bools:
        allowed = np.ones(status.shape[1], dtype=bool)
        for restriction in self._restrictions:
            members = status[self._inputs[restriction]]
            failed = members == FAILED
            if self._nodes[restriction].kind == "exclusive":
                allowed &= failed.sum(axis=0) <= 1
            else:
                allowed &= ~(failed[1:] & ~failed[:-1] & (members[:-1] != IGNORED)).any(axis=0)
        return allowed

    def top_has_failed(self, status: States) -> Bools:
        failed = status == FAILED
        for gate in self._undecided:
            node, inputs = self._nodes[gate], failed[self._inputs[gate]]
            if node.kind in ("not", "xor"):
                failed[gate] = np.logical_xor.reduce(inputs) ^ (node.kind == "not")
            else:
                failed[gate] = _verdict(node, inputs, np.zeros_like(inputs))[0]
        top: Bools = failed[self._top]
        return top


def _verdict(gate: Node, failed: Bools, safe: Bools) -> tuple[Bools, Bools]:
    """From a working gate's inputs: where it fails, and where it never can, which prevails."""
    if gate.kind == "and":
        return _all(failed), _any(safe)
    if gate.kind == "or":
        return _any(failed), _all(safe)
    if gate.kind == "atleast":
        return _count(failed) >= gate.k, _count(safe) > len(safe) - gate.k
    if gate.kind == "pand":
        return _all(failed), _any(safe) | (failed[1:] & ~failed[:-1]).any(axis=0)
    overtaken = failed[1:].any(axis=0)
    return failed[0], safe[0] | (overtaken if gate.strict else overtaken & ~failed[0])


def _all(flags: Bools) -> Bools:
    return np.asarray(flags.all(axis=0))


def _any(flags: Bools) -> Bools:
    return np.asarray(flags.any(axis=0))


def _count(flags: Bools) -> Ints:
    counts: Ints = flags.sum(axis=0, dtype=np.int32)
    return counts
