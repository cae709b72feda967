"""A dynamic module as a process for the explorer."""

from collections.abc import Iterator

import numpy as np

from care3.markov import Kind, Moves, Process, States
from care3.trees import laws
from care3.trees.dynamic.cascade import CHOOSING, LOST_UNCOVERED, MARK, Cascade
from care3.trees.dynamic.gates import FAILED, SAFE, WORKING
from care3.trees.dynamic.module import Module
from care3.trees.task import Task
from shared.arrays import Bools, Floats, Ints
from shared.errors import Problem, UnsupportedError
from shared.hazards import ConstantHazard, WeibullHazard

_WIDEST_NARROW_GATE = 100


class OrderMattersError(UnsupportedError):
    """The module is not a Markov chain until an order of dependent failures is chosen."""


class ModuleProcess(Process):
    """A state holds the status of each node. Its groups are STANDING, FAILED and UNCOVERED."""

    def __init__(self, module: Module, task: Task):
        self.module = module
        self.label = f"module {module.name} of {task.label}"
        self.key = (*task.key, "gates", module.name)
        self.variables = (*module.names, "mark")
        self.periods = task.periods
        self.held_groups: tuple[int, ...] = ()
        """Those that must hold to rtol, besides the loss."""
        self.cascade = Cascade(module, task.options)
        nodes = module.nodes
        self._events = np.array([n for n, node in enumerate(nodes) if node.law.hazards], np.int64)
        self._laws = [nodes[event].law for event in self._events]
        self._imperfect = [n for n, node in enumerate(nodes) if node.law.coverage.no]
        self._ends_with_top = module.fatal or not self._imperfect
        if ageing := list(self._ageing_while_held_back(task)):
            raise UnsupportedError(ageing)

    def _ageing_while_held_back(self, task: Task) -> Iterator[Problem]:
        nodes = self.module.nodes
        for node, name in zip(nodes, self.module.names, strict=True):
            queued = any(nodes[guard].kind == "sequence" for guard in node.linked("guard"))
            ages = any(isinstance(hazard, WeibullHazard) for hazard in node.law.hazards)
            if ages and (queued or node.linked("unit")):
                message = (
                    f"the Weibull event {name} waits, as a dormant spare or in a sequence, so its"
                    " age is not the mission's, and a Markov chain cannot follow it"
                )
                hint = "give it a constant rate, or make it a hot spare"
                yield Problem(message, (*task.key, "events", name, "weibull"), hint)

    def start(self) -> tuple[States, Floats]:
        nodes = self.module.nodes
        narrow = max(len(node.inputs) for node in nodes) <= _WIDEST_NARROW_GATE
        status = np.zeros((len(nodes) + 1, 1), dtype=np.int8 if narrow else np.int32)
        for event in self.module.of_kind("event"):
            if not nodes[event].law.hazards and not nodes[event].linked("trigger"):
                status[event] = SAFE
        self.cascade.gates.spread(status)
        _, status, weight = self.cascade.settle(status)
        return np.ascontiguousarray(status.T), weight

    def moves(self, period: int, states: States) -> Iterator[Moves]:
        status = np.ascontiguousarray(states.T)
        factor = self._hazard_factors(status)
        which, rows = np.nonzero(factor)
        if not len(rows):
            return
        after, allowed = self.cascade.gates.fail(status, self._events[which], rows)
        which, rows = which[allowed], rows[allowed]
        covered, uncovered = np.array([law.coverage for law in self._laws])[which].T
        ended = (after[self.module.top] == FAILED) & self._ends_with_top
        going_on = np.flatnonzero(~ended)
        origin, after, weight = self.cascade.settle(after.take(going_on, axis=1))
        origin = going_on[origin]
        targets = np.ascontiguousarray(after.T)
        hazards = [law.hazards[period] for law in self._laws]
        for hazard in dict.fromkeys(h if isinstance(h, WeibullHazard) else None for h in hazards):
            rate = factor[which, rows] * np.array([_share(each, hazard) for each in hazards])[which]
            onward = rate * covered
            yield Moves(rows[origin], targets, onward[origin] * weight, hazard, Kind.FAULT)
            for group, share in ((laws.FAILED, onward * ended), (laws.UNCOVERED, rate * uncovered)):
                total = np.bincount(rows, share, len(states)).astype(float)
                yield Moves(np.arange(len(states)), group, total, hazard, Kind.FAULT)

    def _hazard_factors(self, status: States) -> Floats:
        """[event, state]"""
        factor: Floats = ((status[self._events] == WORKING) & (status[MARK] == 0)).astype(float)
        for row, event, law in zip(factor, self._events.tolist(), self._laws, strict=True):
            for unit in self.module.nodes[event].linked("unit"):
                row *= np.where(status[unit] == FAILED, 1, law.dormancy)
        return factor

    def classify(self, period: int, states: States) -> tuple[Ints, Bools]:
        groups, absorbs = self._groups(states.T)
        if (states[~absorbs, MARK] == CHOOSING).any():
            message = f"the order of dependent failures changes the course of {self.label}"
            raise OrderMattersError(f"{message}, so it is not one Markov chain", self.key)
        return groups, absorbs

    def _groups(self, status: States) -> tuple[Ints, Bools]:
        uncovered = status[MARK] == LOST_UNCOVERED
        failed = self.cascade.gates.top_has_failed(status)
        top = status[self.module.top]
        at_risk = (status[self._imperfect] == WORKING).any(axis=0)
        settled = (top > WORKING) & ~at_risk | (top == FAILED) & self._ends_with_top
        group = np.where(uncovered, laws.UNCOVERED, np.where(failed, laws.FAILED, laws.STANDING))
        return group.astype(np.int64), uncovered | settled

    def is_lost(self, groups: Ints) -> Bools:
        lost: Bools = groups != laws.STANDING
        return lost

    def watched(self, groups: Ints) -> Floats:
        weights: Floats = (np.array(self.held_groups, np.int64)[:, None] == groups).astype(float)
        return weights

    def group_name(self, group: int) -> str | None:
        return "uncovered" if group == laws.UNCOVERED else None


class ChoosingProcess(ModuleProcess):
    """Keeps the states that are CHOOSING. Their moves have a probability in place of a rate, and
    as their tag 1 more than the dependent that is chosen to fail first."""

    def classify(self, period: int, states: States) -> tuple[Ints, Bools]:
        return self._groups(states.T)

    def moves(self, period: int, states: States) -> Iterator[Moves]:
        yield from super().moves(period, states)
        rows = np.flatnonzero(states[:, MARK] == CHOOSING)
        status = np.ascontiguousarray(states[rows].T)
        status[MARK] = 0
        columns, events, after = self.cascade.choices(status)
        origin, after, weight = self.cascade.settle(after)
        for event in set(events.tolist()):
            own = events[origin] == event
            yield Moves(rows[columns[origin[own]]], after.T[own], weight[own], tag=event + 1)


def _share(hazard: object, clock: WeibullHazard | None) -> float:
    """The factor of `clock` in `hazard`. Constant hazards all go together, under no clock."""
    if clock is None:
        return hazard.value if isinstance(hazard, ConstantHazard) else 0.0
    return float(hazard == clock)
