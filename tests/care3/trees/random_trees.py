"""Small random trees, with their gates listed inputs first."""

import random

STATIC = ("and", "or", "atleast")
DYNAMIC = ("and", "or", "or", "atleast", "pand", "por", "wsp", "wsp")


def _gates(chance, events, types, sharing):
    """Each gate takes nodes that nothing uses yet and, with chance `sharing`, any others."""
    gates, unused, names = {}, list(events), list(events)
    while len(unused) > 1 or not gates:
        kind = chance.choice(types)
        chance.shuffle(unused)
        count = 1 if kind == "not" else chance.choice((2, 2, 3))
        inputs = []
        for _ in range(count):
            shared = [name for name in names if name not in inputs]
            reuse = not unused or (inputs and chance.random() < sharing)
            inputs += [chance.choice(shared)] if reuse and shared else unused[-1:]
            unused = [name for name in unused if name not in inputs]
        gate = {"type": kind, "inputs": inputs}
        if kind == "atleast":
            gate["k"] = chance.randint(1, len(inputs))
        if kind in ("pand", "por") and chance.random() < 0.3:
            gate["strict"] = True
        name = f"g{len(gates)}"
        gates[name] = gate
        unused.append(name)
        names.append(name)
    return gates


def static_tree(seed, negation=True, coverage=True):
    chance = random.Random(seed)
    events = {}
    for index in range(chance.randint(3, 9)):
        law = chance.choice(("rate", "probability"))
        events[f"e{index}"] = {law: chance.choice((0.1, 0.1, 0.3, chance.random()))}
        if coverage and chance.random() < 0.1:
            events[f"e{index}"]["coverage"] = 0.9
    types = STATIC + ("not", "xor") * (negation and seed % 2)
    gates = _gates(chance, events, types, chance.choice((0.1, 0.5)))
    return {"top": list(gates)[-1], "gates": gates, "events": events}


def _event(chance):
    law = chance.choices(
        ({"rate": 0.5}, {"rate": 1.1}, {"rate": 0}, {"probability": 0.3}), (9, 6, 1, 1)
    )
    event = {**law[0], "dormancy": chance.choice((0, 0.4, 1))}
    return {**event, "coverage": 0.8} if chance.random() < 0.08 else event


def _with_constraints(chance, tree):
    events = list(tree["events"])
    names = events * 3 + list(tree["gates"])[:-1]
    for _ in range(chance.choice((0, 1, 1, 2))):
        trigger, *dependents = dict.fromkeys(chance.sample(names, chance.randint(2, 4)))
        if dependents:
            dependency = {"trigger": trigger, "dependents": dependents}
            dependency["probability"] = chance.choice((1, 1, 0.6))
            tree.setdefault("dependencies", []).append(dependency)
    for table in ("sequences", "exclusive"):
        members = list(dict.fromkeys(chance.sample(names, chance.randint(2, 3))))
        if chance.random() < 0.2 and len(members) > 1:
            tree[table] = [members]
    return tree


def dynamic_tree(seed, most_events=6):
    chance = random.Random(seed)
    events = {f"e{index}": _event(chance) for index in range(chance.randint(3, most_events))}
    gates = _gates(chance, events, DYNAMIC, chance.choice((0.05, 0.3)))
    return _with_constraints(chance, {"top": list(gates)[-1], "gates": gates, "events": events})


def pooled_tree(seed):
    """One or two spare gates with a line of spares, most of them alike."""
    chance = random.Random(seed)
    spare = _event(chance)
    spares = {f"s{n}": dict(spare) if chance.random() < 0.85 else _event(chance) for n in range(3)}
    events = {"a": _event(chance), "b": _event(chance), **spares}
    gates = {
        "left": {"type": "wsp", "inputs": ["a", *spares]},
        "right": {"type": "wsp", "inputs": ["b", *list(spares)[chance.choice((0, 0, 1, 3)) :]]},
        "top": {"type": chance.choice(("and", "or", "pand", "wsp")), "inputs": ["left", "right"]},
    }
    return _with_constraints(chance, {"top": "top", "gates": gates, "events": events})


def symmetric_tree(seed):
    """Two copies of a small tree, tied by a shared spare, a shared event or a common cause."""
    chance = random.Random(seed)
    part = dynamic_tree(seed, most_events=3)
    tree = {"top": "top", "gates": {}, "events": {"common": _event(chance)}, "dependencies": []}
    tie = chance.choice(("wsp", "or", "pand", "trigger"))
    for side in "ab":
        tree["events"] |= {side + name: dict(event) for name, event in part["events"].items()}
        for name, gate in part["gates"].items():
            tree["gates"][side + name] = {**gate, "inputs": [side + n for n in gate["inputs"]]}
        for each in part.get("dependencies", ()):
            dependents = [side + name for name in each["dependents"]]
            own = {"trigger": side + each["trigger"], "dependents": dependents}
            tree["dependencies"].append({**each, **own})
        for table in ("sequences", "exclusive"):
            for members in part.get(table, ()):
                tree.setdefault(table, []).append([side + name for name in members])
        inputs = [side + part["top"]] + ["common"] * (tie != "trigger")
        tree["gates"][side] = {"type": "or" if tie == "trigger" else tie, "inputs": inputs}
    if tie == "trigger":
        tree["dependencies"].append({"trigger": "common", "dependents": ["ae0", "be0"]})
    tree["gates"]["top"] = {"type": chance.choice(("and", "or", "pand")), "inputs": ["a", "b"]}
    return tree
