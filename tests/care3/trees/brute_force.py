"""Fault trees solved the slow, plain way, sharing no code with the product.

Every state and every order of dependent failures is visited, and the backward equation is
integrated with the best or the worst choice made at each moment.
"""

from functools import cache
from itertools import product
from math import expm1, prod

import numpy as np
from scipy.integrate import solve_ivp

SPARES = ("csp", "wsp", "hsp")
LOST = "lost"


def holds(gate, failed):
    """A static gate, given which inputs have failed."""
    count = sum(failed)
    return {
        "and": count == len(failed),
        "or": count > 0,
        "atleast": count >= gate.get("k", 0),
        "not": count == 0,
        "xor": count % 2 == 1,
    }[gate["type"]]


def static_top(tree, failed):
    """The gates must be listed inputs first."""
    failed = set(failed)
    for name, gate in tree["gates"].items():
        if holds(gate, [part in failed for part in gate["inputs"]]):
            failed.add(name)
    return tree["top"] in failed


def chance_of(event, time):
    return event["probability"] if "probability" in event else -expm1(-event["rate"] * time)


def subsets(names):
    for flags in product((False, True), repeat=len(names)):
        yield frozenset(name for name, flag in zip(names, flags, strict=True) if flag)


def static_unreliability(tree, time):
    events = tree["events"]
    total = 0
    for failed in subsets(list(events)):
        weight = prod(
            chance_of(event, time) if name in failed else 1 - chance_of(event, time)
            for name, event in events.items()
        )
        covered = prod(events[name].get("coverage", 1) for name in failed)
        total += weight * (1 if static_top(tree, failed) else 1 - covered)
    return total


def minimal_cut_sets(tree):
    cuts = [failed for failed in subsets(list(tree["events"])) if static_top(tree, failed)]
    return {cut for cut in cuts if not any(other < cut for other in cuts)}


class Dynamic:
    """A state is a set of facts: (name,) has failed; or ("safe", gate), ("past", gate, input),
    ("awake", name), ("forced", gate), ("tossed", dependency) or ("due", name)."""

    def __init__(self, tree):
        self.tree, self.gates, self.events = tree, tree["gates"], tree["events"]
        self.spares = [name for name, gate in self.gates.items() if gate["type"] in SPARES]
        self.tied = {name: {name} for name in (*self.gates, *self.events)}
        for name, gate in self.gates.items():
            if gate["type"] not in SPARES:
                together = self.tied[name].union(*(self.tied[part] for part in gate["inputs"]))
                self.tied.update(dict.fromkeys(together, together))
        self.fail = cache(self.fail)
        self.ways = cache(self.ways)

    def in_use(self, facts, gate):
        inputs = self.gates[gate]["inputs"]
        return next((part for part in inputs if ("past", gate, part) not in facts), None)

    def wake(self, facts):
        while True:
            used = [self.in_use(facts, gate) for gate in self.spares if ("awake", gate) in facts]
            woken = {("awake", name) for part in used if part for name in self.tied[part]}
            if woken <= facts:
                return
            facts |= woken

    def gate_fails(self, name, facts, before):
        gate = self.gates[name]
        failed = [(part,) in facts for part in gate["inputs"]]
        if gate["type"] in SPARES:
            first = self.in_use(facts, name)
            while part := self.in_use(facts, name):
                others = [self.in_use(facts, other) for other in self.spares if other != name]
                if (part,) not in facts and (part == first or part not in others):
                    return False
                facts.add(("past", name, part))
            return True
        if gate["type"] not in ("pand", "por"):
            return holds(gate, failed)
        new = sum((part,) in facts - before for part in gate["inputs"])
        if gate["type"] == "pand":
            wrong = failed != sorted(failed, reverse=True) or (gate.get("strict") and new > 1)
        else:
            wrong = any(failed[1:]) and (gate.get("strict") or not failed[0])
        if wrong:
            facts.add(("safe", name))
        return ("safe", name) not in facts and (
            all(failed) if gate["type"] == "pand" else failed[0]
        )

    def fail(self, before, name):
        """The state after `name` fails, or None if that is forbidden."""
        facts = {*before, (name,) if name in self.events else ("forced", name)}
        for gate in self.gates:
            done = (gate,) in facts and self.gates[gate]["type"] not in SPARES
            if not done and (self.gate_fails(gate, facts, before) or ("forced", gate) in facts):
                facts.add((gate,))
        self.wake(facts)
        for members in self.tree.get("sequences", ()):
            failed = [(member,) in facts for member in members]
            if failed != sorted(failed, reverse=True):
                return None
            waits_for = dict(zip(members[1:], members, strict=False)).get(name)
            if name in self.events and waits_for and (waits_for,) not in before:
                return None
        for members in self.tree.get("exclusive", ()):
            if sum((member,) in facts for member in members) > 1:
                return None
        return frozenset(facts)

    def ways(self, facts):
        """What can happen at once: for each choice, a list of probabilities and states."""
        if facts == LOST or (self.tree["top"],) in facts:
            return []
        for name, event in self.events.items():
            if "probability" in event and ("tossed", name) not in facts:
                p, c = event["probability"], event.get("coverage", 1)
                tossed = facts | {("tossed", name)}
                return [[(p * c, tossed | {("due", name)}), (1 - p, tossed), (p * (1 - c), LOST)]]
        for index, dependency in enumerate(self.tree.get("dependencies", ())):
            if (dependency["trigger"],) in facts and ("tossed", index) not in facts:
                p, tossed = dependency.get("probability", 1), facts | {("tossed", index)}
                due = {("due", name) for name in dependency["dependents"]}
                return [[(p, tossed | due), (1 - p, tossed)]]
        due = [
            n for n in self.tied if ("due", n) in facts and facts.isdisjoint({(n,), ("forced", n)})
        ]
        return [[(1, after)] for name in due if (after := self.fail(facts, name)) is not None]

    def moves(self, facts):
        if facts == LOST or (self.tree["top"],) in facts:
            return
        for name, event in self.events.items():
            rate = event.get("rate", 0) * (1 if ("awake", name) in facts else event["dormancy"])
            if rate and (name,) not in facts and (after := self.fail(facts, name)) is not None:
                yield rate * event.get("coverage", 1), after
                yield rate * (1 - event.get("coverage", 1)), LOST

    def start(self):
        spare_inputs = {part for gate in self.spares for part in self.gates[gate]["inputs"]}
        facts = {
            ("awake", name)
            for name, together in self.tied.items()
            if self.tree["top"] in together or together.isdisjoint(spare_inputs)
        }
        self.wake(facts)
        return frozenset(facts)

    def unreliability(self, time):
        """The least and the most, over every way of ordering dependent failures."""
        numbers = {self.start(): 0}
        states, edges, choices = list(numbers), [], {}

        def number(state):
            if state not in numbers:
                numbers[state] = len(states)
                states.append(state)
            return numbers[state]

        for source, state in enumerate(states):
            if ways := self.ways(state):
                choices[source] = [[(p, number(after)) for p, after in way if p] for way in ways]
            else:
                edges += [(source, number(after), rate) for rate, after in self.moves(state)]
        source, target, rate = np.array(edges or [(0, 0, 0)]).T
        source, target = source.astype(int), target.astype(int)
        # What follows at once only ever adds facts.
        instant = sorted(choices, key=lambda node: -len(states[node]))

        def chosen(value, pick):
            value = value.tolist()
            for node in instant:
                value[node] = pick(sum(p * value[n] for p, n in way) for way in choices[node])
            return np.array(value)

        def slope(_, value, pick):
            value = chosen(value, pick)
            return np.bincount(source, rate * (value[target] - value[source]), len(states))

        lost = np.array([s == LOST or (self.tree["top"],) in s for s in states], dtype=float)
        picks = (min, max) if any(len(ways) > 1 for ways in choices.values()) else (min,)
        ends = [
            chosen(
                solve_ivp(slope, (0, time), lost, "DOP853", args=(p,), rtol=1e-9, atol=1e-12).y[
                    :, -1
                ],
                p,
            )[0]
            for p in picks
        ]
        return ends[0], ends[-1]
