"""The fault process by brute force: every unit listed, every pair remembered, nothing merged.

It reads the deck as a dict and shares no code with the product. Rates must be mild, since it
integrates with a general ODE solver.
"""

import itertools
import math
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp


class Fault(NamedTuple):
    category: str
    status: str  # active, benign or isolated
    rates: tuple = (0, 0, 0, 0)  # detect, benign, recur, vanish

    @property
    def latent(self):
        return self.status != "isolated"

    @property
    def lasting(self):
        return self.rates[3] == 0


class State(NamedTuple):
    faults: frozenset = frozenset()  # of ((stage, unit), Fault)
    pairs: frozenset = frozenset()
    uncovered: bool = False
    lost: bool = False
    exhausted: bool = False


class Tally(int):
    """A stage's count, with that of each category as an attribute."""


class Phase:
    def __init__(self, deck, phase):
        self.deck, self.stages = deck, deck["stages"]
        self.parameters = {**deck.get("parameters", {}), **phase.get("set", {})}
        default = deck.get("system", {}).get("fails", " or ".join(self.stages))
        self.fails = phase.get("fails", default)

    def value(self, written, names=None):
        if not isinstance(written, str):
            return written
        return eval(written, {**self.parameters, **(names or {})})

    def categories(self, name):
        return self.stages[name].get("faults", {"fault": self.stages[name]})

    def names(self, state):
        def tally(name, test):
            found = [f.category for (s, _), f in state.faults if s == name and test(f)]
            total = Tally(len(found))
            vars(total).update({c: found.count(c) for c in self.categories(name)})
            return total

        dead = {unit for unit, fault in state.faults if fault.lasting}
        failed = {name: tally(name, lambda f: f.lasting) for name in self.stages}
        names = {
            "failed": SimpleNamespace(**failed),
            "latent": SimpleNamespace(**{n: tally(n, lambda f: f.latent) for n in self.stages}),
            "working": SimpleNamespace(
                **{n: s["units"] - failed[n] for n, s in self.stages.items()}
            ),
            "uncovered": state.uncovered,
        }
        for name, stage in self.stages.items():
            owners = (name, stage.get("depends_on"))
            useful = sum(all((s, i) not in dead for s in owners) for i in range(stage["units"]))
            names[name] = useful < self.value(stage.get("needed", 1))
        return names

    def judged(self, state):
        short = bool(self.value(self.fails, self.names(state)))
        return state._replace(
            pairs=frozenset() if state.uncovered else state.pairs,
            lost=state.lost or short or state.uncovered,
            exhausted=state.exhausted or short,
        )

    def moves(self, state):
        """(next state, rate, Weibull shape)"""
        faults, names = dict(state.faults), self.names(state)
        for name, stage in self.stages.items():
            sound = [(name, i) for i in range(stage["units"]) if (name, i) not in faults]
            used = min(len(sound), self.value(stage.get("active", math.inf)))
            exposure = used + self.value(stage.get("dormancy", 1)) * (len(sound) - used)
            for unit, (label, category) in itertools.product(sound, self.categories(name).items()):
                weibull = category.get("weibull", {"shape": 1})
                shape = weibull["shape"]
                rate = (
                    self.value(category.get("rate")) if shape == 1 else weibull["scale"] ** -shape
                )
                for after, chance in self.arrival(state, names, unit, label, category):
                    yield after, chance * rate * exposure / len(sound), shape
            waiting = [u for u, f in faults.items() if u[0] == name and not f.latent]
            for unit in waiting if "repair" in stage else ():
                busy = min(len(waiting), stage.get("crews", math.inf))
                yield changed(state, unit, None), stage["repair"] * busy / len(waiting), 1
        for unit, fault in faults.items():
            detect, benign, recur, vanish = fault.rates
            if fault.status == "active":
                yield changed(state, unit, Fault(fault.category, "isolated")), detect, 1
                yield changed(state, unit, fault._replace(status="benign")), benign, 1
                yield changed(state, unit, None), vanish, 1
            elif fault.status == "benign":
                yield changed(state, unit, fault._replace(status="active")), recur, 1

    def arrival(self, state, names, unit, label, category):
        stage, coverage = unit[0], category.get("coverage", 1)
        failed = getattr(names["failed"], stage)
        model = self.deck.get("coverage", {}).get(coverage) if isinstance(coverage, str) else None
        if model:
            rates = [self.value(model.get(k, 0)) for k in ("detect", "benign", "recur", "vanish")]
            new, covered = Fault(label, "active", tuple(rates)), 1
        else:
            presets = coverage if isinstance(coverage, list) else [coverage]
            new = Fault(label, "isolated")
            covered = self.value(presets[min(failed, len(presets) - 1)], names)
        if getattr(failed, label) + 1 == category.get("fatal_after"):
            covered = 0
        after = changed(state, unit, new)
        if state.uncovered:
            yield after, 1
            return
        mine = (stage, f"{stage}.{label}")
        rules = self.deck.get("supercritical", [])
        fatal = sum(self.value(rule["d"], names) for rule in rules if rule["new"] in mine)
        yield after._replace(uncovered=True), 1 - covered * (1 - fatal)
        picks, chances = self.partners(state, names, mine)
        for pick, weight in [*picks, (None, 1 - fatal - sum(w for _, w in picks))]:
            for drawn in itertools.product((False, True), repeat=len(chances)):
                draws = list(zip(chances.items(), drawn, strict=True))
                chance = covered * weight * math.prod(p if d else 1 - p for (_, p), d in draws)
                olds = [old for (old, _), d in draws if d] + [pick] * (pick is not None)
                hit = any(dict(state.faults)[old].status == "active" for old in olds)
                pairs = state.pairs | {frozenset((old, unit)) for old in olds if new.latent}
                yield after._replace(pairs=pairs, uncovered=hit), chance

    def partners(self, state, names, mine):
        picks, chances = [], {}
        for rule in self.deck.get("critical_pairs", []):
            sides = [(rule.get("latent"), rule.get("new"))]
            if "stages" in rule:
                sides = [rule["stages"], rule["stages"][::-1]]
            wanted = {latent for latent, new in sides if new in mine}
            olds = [
                unit
                for unit, fault in state.faults
                if fault.latent and wanted & {unit[0], f"{unit[0]}.{fault.category}"}
            ]
            for old in olds:
                if "b" in rule:
                    picks.append((old, self.value(rule["b"], names) / len(olds)))
                elif "group_size" in rule:
                    chances[old] = min(
                        1, (rule["group_size"] - 1) / getattr(names["working"], old[0])
                    )
                else:
                    chances[old] = min(1, self.value(rule.get("chance", 1), names))
        return picks, chances


def changed(state, unit, fault):
    faults = {**dict(state.faults), unit: fault}
    pairs = frozenset(p for p in state.pairs if unit not in p or (fault and fault.latent))
    hit = any(all(faults[member].status == "active" for member in pair) for pair in pairs)
    kept = frozenset((unit, fault) for unit, fault in faults.items() if fault)
    return state._replace(faults=kept, pairs=pairs, uncovered=state.uncovered or hit)


def advance(phase, weights, start, end):
    states = list(dict.fromkeys(map(phase.judged, weights)))
    place = {state: index for index, state in enumerate(states)}
    entries = {}
    for source, state in enumerate(states):
        for after, rate, shape in phase.moves(state):
            if rate > 0:
                after = phase.judged(after)
                if after not in place:
                    place[after] = len(states)
                    states.append(after)
                rows = entries.setdefault(shape, [])
                rows += [(rate, place[after], source), (-rate, source, source)]
    matrices = {}
    for shape, rows in entries.items():
        rates, *where = zip(*rows, strict=True)
        matrices[shape] = sparse.csr_array((rates, where), shape=(len(states),) * 2)
    vector = np.zeros(len(states))
    for state, weight in weights.items():
        vector[place[phase.judged(state)]] += weight

    def slope(time, now):
        return sum(shape * time ** (shape - 1) * (m @ now) for shape, m in matrices.items())

    final = solve_ivp(slope, (start, end), vector, method="DOP853", rtol=1e-11, atol=1e-15).y[:, -1]
    return dict(zip(states, final, strict=True))


def solve(deck):
    """At the end of the mission: the unreliability, P*(exhausted), and each measure."""
    weights, clock = {State(): 1.0}, 0.0
    for written in deck.get("phases") or [deck["mission"]]:
        phase = Phase(deck, written)
        weights = advance(phase, weights, clock, clock := clock + written["time"])
    return SimpleNamespace(
        unreliability=sum(weight for state, weight in weights.items() if state.lost),
        exhaustion=sum(weight for state, weight in weights.items() if state.exhausted),
        measures={
            name: sum(w * phase.value(text, phase.names(state)) for state, w in weights.items())
            for name, text in deck.get("measures", {}).items()
        },
    )
