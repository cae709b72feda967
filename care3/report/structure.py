"""The shape of a system, as nested boxes for the report to draw."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

from care3.scope import build_scope
from shared.binding import Timeline
from shared.model.chains import Chain, Rule
from shared.model.stages import Category, Stage
from shared.model.trees import Event, Tree
from shared.model.values import Value
from shared.units import format_time

MOST_MEMBERS = 60
MOST_TREE_NODES = 45
MOST_INPUTS = 8
MOST_RULES = 10
MOST_DRAWN_UNITS = 30
MOST_PAIRED_FAULTS = 12


@dataclass
class Branch:
    """A gate with its inputs, an event, or a note of what is left out."""

    name: str
    gate: str = ""
    note: str = ""
    inputs: list["Branch"] = field(default_factory=list)


@dataclass(frozen=True)
class Pairs:
    """Which latent faults (rows) and new ones (columns) can be fatal together."""

    faults: list[str]
    marked: frozenset[tuple[int, int]]


@dataclass(frozen=True)
class Box:
    kind: str
    name: str
    facts: list[str]
    members: list["Box"] = field(default_factory=list)
    units: int = 0
    """How many to draw, of which `needed` are filled."""
    needed: int = 0
    tree: Branch | None = None
    pairs: Pairs | None = None
    left_out: int = 0


def system_box(timeline: Timeline) -> Box:
    return _scope_box(timeline, None)


def _box(timeline: Timeline, name: str) -> Box:
    model = timeline.model
    if name in model.stages:
        return _stage_box(name, model.stages[name])
    if name in model.chains:
        return Box("chain", name, list(_chain_facts(model.chains[name])))
    if name in model.trees:
        tree = model.trees[name]
        return Box("tree", name, [_tree_size(tree)], tree=_top_of(tree))
    return _scope_box(timeline, name)


def _scope_box(timeline: Timeline, name: str | None) -> Box:
    model = timeline.model
    members = model.members_of(name)
    members += tuple(s for m in members if m in model.chains for s in model.chains[m].sources)
    if name is not None:
        group = model.subsystems[name]
        facts = [_criterion(group.fails)]
        facts += [f"{outcome}: {_text(value)}" for outcome, value in group.outcomes.items()]
    elif model.phases:
        facts = [
            f"{period.name}, {format_time(period.end - period.start)}: {_criterion(period.fails)}"
            for period in timeline.periods
        ]
    else:
        facts = [_criterion(model.system.fails)]
    words = set(re.findall(r"\w+", " ".join(facts)))
    facts += [f"{n} = {_text(value)}" for n, value in model.definitions.items() if n in words]
    pairs = _pairs(timeline, name)
    if pairs is not None and len(pairs.faults) > MOST_PAIRED_FAULTS:
        count = len(pairs.faults)
        facts.append(
            f"{len(pairs.marked):,} of {count**2:,} ordered pairs of faults can be critical"
        )
        pairs = None
    boxes = [_box(timeline, member) for member in members[:MOST_MEMBERS]]
    kind = "system" if name is None else "subsystem"
    return Box(kind, name or "", facts, boxes, pairs=pairs, left_out=len(members) - len(boxes))


def _criterion(fails: Value | None) -> str:
    return "lost when any part is" if fails is None else f"lost when {_text(fails)}"


def _pairs(timeline: Timeline, name: str | None) -> Pairs | None:
    if not timeline.model.critical_pairs:
        return None
    regime = build_scope(timeline, name).regimes[0]
    found = {pair for rule in regime.pairs for pair in product(rule.latent, rule.new)}
    place = {fault: i for i, fault in enumerate(sorted({f for pair in found for f in pair}))}
    marked = frozenset((place[old], place[new]) for old, new in found)
    return Pairs([regime.faults[fault].label for fault in place], marked) if found else None


def _stage_box(name: str, stage: Stage) -> Box:
    units, needed = int(stage.units), int(stage.needed)
    facts = [f"needs {needed} of {units}"]
    if stage.active is not None:
        facts.append(f"{int(stage.active)} in use, dormancy {float(stage.dormancy):g}")
    for kind, category in stage.categories.items():
        facts.append(f"{kind}: " * bool(stage.faults) + ", ".join(_fault_facts(category)))
    if stage.depends_on is not None:
        facts.append(f"depends on {stage.depends_on}")
    if stage.repair is not None:
        facts.append(f"repaired at {float(stage.repair):.4g} /h")
    return Box("stage", name, facts, units=units * (units <= MOST_DRAWN_UNITS), needed=needed)


def _fault_facts(category: Category) -> Iterator[str]:
    yield _law(category)
    given = category.coverage
    if "coverage" in category.model_fields_set:
        presets = given if isinstance(given, tuple) else (given,)
        yield "coverage " + " then ".join(map(_text, presets))
    if category.fatal_after is not None:
        yield f"fault {int(category.fatal_after)} is fatal"


def _law(part: Category | Event | Rule) -> str:
    if part.rate is not None:
        return f"{float(part.rate):.4g} /h" if part.rate.is_constant else _text(part.rate)
    if part.weibull is not None:
        return f"Weibull {float(part.weibull.shape):.4g}, {format_time(float(part.weibull.scale))}"
    if isinstance(part, Event):
        return f"probability {float(part.probability or 0):.4g}"
    if isinstance(part, Rule) and part.delay is not None:
        return f"a delay of mean {_text(part.delay.mean)}"
    if isinstance(part, Rule) and part.effective is not None:
        return f"the effective rate of {part.effective.of}"
    return "a hazard table"


def _chain_facts(chain: Chain) -> Iterator[str]:
    yield "starts at " + ", ".join(f"{name} = {int(value)}" for name, value in chain.start.items())
    if chain.fails is not None:
        yield f"{'lost' if chain.absorbing else 'down'} when {_text(chain.fails)}"
    if chain.dead_ends_fail:
        yield "lost where no rule applies"
    for rule in chain.rules[:MOST_RULES]:
        moves = [f"{name} → {_text(value)}" for name, value in rule.set.items()]
        moves += [f"{old} → {new}" for old, new in rule.steps[:3]] + ["…"] * (len(rule.steps) > 3)
        condition = f"if {_text(rule.when)}: " if "when" in rule.model_fields_set else ""
        yield f"{condition}{', '.join(moves)}, at {_law(rule)}"
    if len(chain.rules) > MOST_RULES:
        yield f"and {len(chain.rules) - MOST_RULES:,} more rules"


def _tree_size(tree: Tree) -> str:
    sections = ("gates", "events", "dependencies", "sequences")
    return ", ".join(
        f"{name}: {len(getattr(tree, name)):,}" for name in sections if getattr(tree, name)
    )


def _top_of(tree: Tree) -> Branch:
    """The levels nearest the top, as many as there is room for."""
    top = Branch(tree.top_candidates()[0])
    waiting, opened, room = deque([top]), set(), MOST_TREE_NODES
    while waiting:
        branch = waiting.popleft()
        gate = tree.gates.get(branch.name)
        if gate is None:
            branch.note = _law(tree.events[branch.name])
            continue
        count = len(gate.inputs)
        branch.gate = gate.type if gate.k is None else f"{int(gate.k)} of {count}"
        if branch.name in opened or room < min(count, MOST_INPUTS):
            branch.note = (
                "as drawn elsewhere" if branch.name in opened else f"{count:,} inputs, not drawn"
            )
            continue
        opened.add(branch.name)
        branch.inputs = [Branch(name) for name in gate.inputs[:MOST_INPUTS]]
        waiting += branch.inputs
        room -= len(branch.inputs)
        if count > MOST_INPUTS:
            branch.inputs.append(Branch("", note=f"and {count - MOST_INPUTS:,} more"))
    return top


def _text(value: Value) -> str:
    text = " ".join(str(value.source).split())
    return text if len(text) <= 300 else text[:299] + "…"
