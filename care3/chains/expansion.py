"""One period's rules, applied to a frontier of states."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from care3.chains.delays import Delays, complete_delays, exponential_rates
from care3.markov.process import Clock, Kind, States
from shared.arrays import Bools, Floats, Ints
from shared.errors import InputError, KeyPath
from shared.expressions import evaluate
from shared.model.chains import Chain, Rule
from shared.model.values import Integer, Value

_FAST_JUMPS = 100
"""A rate times the mission's length above this marks a recovery, as in NASA's SURE."""
_UNSTATED = -1


class Firings(NamedTuple):
    """Rules as they apply to states: one entry for each transition."""

    source: Ints
    target: States
    rule: Ints
    rate: Floats
    chance: Floats
    mean: Floats
    square: Floats


class Expansion:
    def __init__(self, chain: Chain, key: KeyPath, clocks: Mapping[int, Clock], mission: float):
        self._chain, self._key, self._mission = chain, key, mission
        self._names = list(chain.start)
        self.clocks = clocks
        """By rule, where its rate varies with time."""
        self._general = [(i, rule) for i, rule in enumerate(chain.rules) if not rule.steps]
        self._stated = np.array([_stated_kind(rule) for rule in chain.rules], dtype=np.int64)
        self._has_delays = any(rule.delay is not None for rule in chain.rules)
        self._steps = self._tabulated_steps()

    def fire(self, states: States) -> tuple[Firings, Ints]:
        """The transitions and their kinds. A delay gets the rate of an exponential like it."""
        parts = list(self._applied(states))
        if len(self._steps.source) or not parts:
            parts.append(self._stepped(states))
        firings = Firings(*map(np.concatenate, zip(*parts, strict=True)))
        kind = self._stated[firings.rule]
        fast = firings.rate * self._mission > _FAST_JUMPS
        kind = np.where(kind == _UNSTATED, np.where(fast, Kind.RECOVERY, Kind.FAULT), kind)
        if not self._has_delays:
            return firings, kind

        def refuse(row: int, message: str, hint: str) -> InputError:
            rule = int(firings.rule[(firings.source == row) & (firings.chance > 0)][-1])
            return self._error(message, ("rules", rule, "delay"), states[row], hint)

        source, recovery_rate = firings.source, firings.rate * (kind == Kind.RECOVERY)
        delays = complete_delays(source, Delays(*firings[4:]), recovery_rate, len(states), refuse)
        rate = np.where(
            delays.chance > 0, exponential_rates(source, delays, len(states)), firings.rate
        )
        return Firings(*firings[:3], rate, *delays), kind

    def holds(self, condition: Value | None, key: KeyPath, states: States) -> Bools:
        if condition is None:
            return np.zeros(len(states), dtype=bool)
        return np.asarray(self._value(condition, key, states) != 0)

    def dead_ends(self, states: States) -> Bools:
        """Where no rule applies. One whose rate is 0 still applies."""
        listed = self._steps.source
        stuck = np.searchsorted(listed, states[:, 0]) == np.searchsorted(listed, states[:, 0] + 1)
        for index, rule in self._general:
            stuck &= ~self.holds(rule.when, ("rules", index, "when"), states)
        return np.asarray(stuck)

    def _tabulated_steps(self) -> Firings:
        """The rules with steps, sorted by the value that they leave."""
        rules = [(i, r) for i, r in enumerate(self._chain.rules) if r.steps and float(r.when)]
        pairs = np.array([step for _, rule in rules for step in rule.steps], np.int64).reshape(
            -1, 2
        )
        counts = [len(rule.steps) for _, rule in rules]
        laws = [_law(rule, lambda value, _: float(value)) for _, rule in rules]
        columns = np.repeat(np.array(laws).reshape(-1, 4), counts, axis=0)
        indices = np.repeat(np.array([index for index, _ in rules], np.int64), counts)
        order = np.argsort(pairs[:, 0], kind="stable")
        return Firings(pairs[order, 0], pairs[order, 1], indices[order], *columns[order].T)

    def _stepped(self, states: States) -> Firings:
        steps = self._steps
        first = np.searchsorted(steps.source, states[:, 0])
        counts = np.searchsorted(steps.source, states[:, 0], side="right") - first
        rows = np.repeat(np.arange(len(states)), counts)
        entries = (first + counts - np.cumsum(counts))[rows] + np.arange(len(rows))
        target = states[rows]
        target[:, 0] = steps.target[entries]
        return Firings(rows, target, *(column[entries] for column in steps[2:]))

    def _applied(self, states: States) -> Iterator[Firings]:
        for index, rule in self._general:
            rows = np.flatnonzero(self.holds(rule.when, ("rules", index, "when"), states))
            if len(rows):
                yield self._apply(index, rule, rows, states[rows])

    def _apply(self, index: int, rule: Rule, rows: Ints, states: States) -> Firings:
        law = np.empty((4, len(rows)))
        values = _law(rule, lambda value, key: self._value(value, ("rules", index, *key), states))
        for row, value in zip(law, values, strict=True):
            row[:] = value
        possible = (law[0] > 0) | (law[1] > 0)
        if not possible.all():
            rows, states, law = rows[possible], states[possible], law[:, possible]
        target = states.copy()
        for name, formula in rule.set.items():
            key = ("rules", index, "set", name)
            value = self._value(formula, key, states)
            whole = np.rint(value)
            wrong = (np.abs(value - whole) > 1e-9) | (np.abs(value) > Integer.most)
            if wrong.any():
                found = value[np.argmax(wrong)]
                flaw = (
                    "past the limit of 1e15" if abs(found) > Integer.most else "not a whole number"
                )
                message = f"{name} would become {found:g}, which is {flaw}"
                raise self._error(message, key, states[np.argmax(wrong)])
            target[:, self._names.index(name)] = whole
        return Firings(rows, target, np.full(len(rows), index), *law)

    def _value(self, formula: Value, key: KeyPath, states: States) -> Floats:
        node = formula.node
        if formula.is_constant:
            return np.full(len(states), float(formula))
        values = evaluate(
            node, {path: states[:, self._names.index(path[0])] for path in node.names}
        )
        wrong = ~((values >= formula.least) & (values <= formula.most))
        if wrong.any():
            found = values[np.argmax(wrong)]
            limits = f"outside {formula.least:g} to {formula.most:g}"
            flaw = f"is {found:g}, {limits}," if np.isfinite(found) else "is undefined"
            hint = "keep the rule from applying there with when" if key[0] == "rules" else ""
            raise self._error(f"this {flaw}", key, states[np.argmax(wrong)], hint)
        return values

    def _error(self, message: str, key: KeyPath, state: States, hint: str = "") -> InputError:
        shown = ", ".join(
            f"{name} = {value}" for name, value in zip(self._names, state, strict=False)
        )
        return InputError(f"{message} where {shown}", (*self._key, *key), hint)


def _stated_kind(rule: Rule) -> int:
    if rule.kind is not None:
        return Kind[rule.kind.upper()]
    if rule.rate is not None:
        return _UNSTATED
    return Kind.FAULT if rule.delay is None else Kind.RECOVERY


def _law(
    rule: Rule, read: Callable[[Value, KeyPath], Floats | float]
) -> tuple[Floats | float, ...]:
    """A rule's rate, chance, mean and second moment."""
    if rule.delay is None:
        rate = read(rule.factor, ("factor",)) if rule.rate is None else read(rule.rate, ("rate",))
        return rate, 0.0, 0.0, 0.0
    mean = read(rule.delay.mean, ("delay", "mean"))
    deviation = read(rule.delay.sd, ("delay", "sd"))
    return 0.0, read(rule.delay.chance, ("delay", "chance")), mean, mean**2 + deviation**2
