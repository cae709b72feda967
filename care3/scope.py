"""A subsystem, or the system itself, as the solvers see it: its stages, rules and logic.

This is the one reading of the deck's fault process. RM4, the exact chain and the simulation all
start here, and share nothing after it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from shared.binding import Period, Timeline
from shared.errors import KeyPath
from shared.expressions import Name, Node, Path, apply, number, substitute
from shared.hazards import Hazard, hazard_of
from shared.model import Model
from shared.model.coverage import CoverageModel
from shared.model.stages import Category, CriticalPair, Stage
from shared.model.values import Value

COUNTS = ("failed", "latent", "stranded")
"""What a regime's expressions can read of a stage."""
UNCOVERED: Path = ("uncovered",)
"""In logic: one of the scope's own stages has had a coverage failure."""


@dataclass(frozen=True, eq=False)
class Fault:
    """A fault category in one period."""

    stage: str
    category: str
    label: str
    key: KeyPath
    hazard: Hazard
    model: CoverageModel | None
    """None where coverage is preset, and the fault is isolated at once."""
    presets: tuple[Node, ...]
    """The chance of being covered, by the stage's failure order. The last entry repeats."""
    supercritical: Node
    """d"""
    supercritical_key: KeyPath
    fatal_after: int | None


@dataclass(frozen=True, eq=False)
class PairRule:
    """Critical pairs between each of `latent` and each of `new`, as indices of faults."""

    latent: tuple[int, ...]
    new: tuple[int, ...]
    value: Node
    general: bool
    """Whether `value` is b, the total over `latent`, and not the chance of each pair."""
    key: KeyPath


@dataclass(frozen=True, eq=False)
class Regime:
    """A scope during one period.

    Its expressions read only: failed.X, latent.X and their .CATEGORY; stranded.X, the sound units
    of X whose partner under depends_on has failed; uncovered; a child's name and its outcomes.
    """

    start: float
    end: float
    stages: Mapping[str, Stage]
    faults: tuple[Fault, ...]
    """In the same order in every period."""
    pairs: tuple[PairRule, ...]
    fails: Node
    """A coverage failure loses the scope too, whatever this says."""
    fails_key: KeyPath
    outcomes: Mapping[str, Node]
    measures: Mapping[str, Node]

    def expressions(self) -> Iterator[Node]:
        yield from (self.fails, *self.outcomes.values(), *self.measures.values())
        yield from (rule.value for rule in self.pairs)
        for fault in self.faults:
            yield from (fault.supercritical, *fault.presets)


@dataclass(frozen=True, eq=False)
class Scope:
    name: str | None
    """None for the system, which stays lost once a period has ended with it lost."""
    stages: tuple[str, ...]
    children: tuple[str, ...]
    """Its subsystems, chains and trees."""
    regimes: tuple[Regime, ...]
    timeline: Timeline

    @property
    def names_read(self) -> frozenset[Path]:
        """Every name that any of its expressions reads."""
        return frozenset(p for r in self.regimes for node in r.expressions() for p in node.names)

    @property
    def label(self) -> str:
        return "the system" if self.name is None else f"subsystem {self.name}"


def build_scope(timeline: Timeline, name: str | None) -> Scope:
    members = timeline.model.members_of(name)
    stages = tuple(member for member in members if member in timeline.model.stages)
    children = tuple(member for member in members if member not in timeline.model.stages)
    regimes = tuple(_regime(period, name, members) for period in timeline.periods)
    return Scope(name, stages, children, regimes, timeline)


def _regime(period: Period, name: str | None, members: tuple[str, ...]) -> Regime:
    model = period.model
    stages = {member: model.stages[member] for member in members if member in model.stages}
    if name is None:
        criterion, key, outcomes, measures = period.fails, period.fails_key, {}, model.measures
    else:
        group = model.subsystems[name]
        criterion, key = group.fails, ("subsystems", name, "fails")
        outcomes, measures = group.outcomes, {}
    fails = criterion.node if criterion else apply("or", *(Name((m,)) for m in members))
    faults = tuple(_faults(model, stages))
    return Regime(
        period.start,
        period.end,
        stages,
        faults,
        tuple(_pair_rules(model, faults)),
        _in_counts(fails, model),
        key,
        {outcome: _in_counts(value.node, model) for outcome, value in outcomes.items()},
        {measure: _in_counts(value.node, model) for measure, value in measures.items()},
    )


def _in_counts(node: Node, model: Model) -> Node:
    """Rewrite a stage's name, working.X, and the counts of a lone category, by failed.X."""

    def replace(path: Path) -> Node | None:
        if len(path) == 1 and path[0] in model.stages:
            stage = model.stages[path[0]]
            gone: Node = Name(("failed", path[0]))
            if stage.depends_on is not None:
                gone = apply("+", gone, Name(("stranded", path[0])))
            return apply(">", gone, number(int(stage.units) - int(stage.needed)))
        if len(path) < 2 or path[1] not in model.stages:
            return None
        stage = model.stages[path[1]]
        if path[0] == "working":
            return apply("+", number(int(stage.units)), apply("neg", Name(("failed", path[1]))))
        return Name(path[:2]) if len(path) == 3 and len(stage.categories) == 1 else None

    return substitute(node, replace) if node.names else node


def _faults(model: Model, stages: Mapping[str, Stage]) -> Iterator[Fault]:
    rules = {model.split_fault(rule.new): index for index, rule in enumerate(model.supercritical)}
    for name, stage in stages.items():
        for category_name, category in stage.categories.items():
            key = ("stages", name, "faults", category_name) if stage.faults else ("stages", name)
            rule = rules.get((name, category_name), rules.get((name, None)))
            coverage, presets = _coverage(category, model)
            yield Fault(
                name,
                category_name,
                f"{name}.{category_name}" if stage.faults else name,
                key,
                hazard_of(category),
                coverage,
                presets,
                number(0) if rule is None else _in_counts(model.supercritical[rule].d.node, model),
                key if rule is None else ("supercritical", rule, "d"),
                None if category.fatal_after is None else int(category.fatal_after),
            )


def _coverage(category: Category, model: Model) -> tuple[CoverageModel | None, tuple[Node, ...]]:
    given = category.coverage
    if isinstance(given, Value) and given.source in model.coverage:
        return model.coverage[str(given.source)], (number(1),)
    presets = given if isinstance(given, tuple) else (given,)
    return None, tuple(_in_counts(preset.node, model) for preset in presets)


def _pair_rules(model: Model, faults: tuple[Fault, ...]) -> Iterator[PairRule]:
    indices: dict[str, tuple[int, ...]] = {}
    for index, fault in enumerate(faults):
        for reference in {fault.stage, f"{fault.stage}.{fault.category}"}:
            indices[reference] = (*indices.get(reference, ()), index)
    certain = number(1)
    for position, rule in enumerate(model.critical_pairs):
        key = ("critical_pairs", position)
        for latent, new in _ordered_sides(rule, indices, len(faults)):
            if rule.b is not None:
                yield PairRule(latent, new, _in_counts(rule.b.node, model), True, (*key, "b"))
                continue
            chance = certain if rule.chance is None else rule.chance.node
            if rule.group_size is not None:
                working = Name(("working", faults[new[0]].stage))
                chance = apply("/", number(int(rule.group_size) - 1), working)
            yield PairRule(latent, new, _in_counts(chance, model), False, key)


def _ordered_sides(
    rule: CriticalPair, indices: Mapping[str, tuple[int, ...]], count: int
) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """The (latent, new) sides of a rule. A rule of another scope has none here."""
    if rule.among is not None:
        named = {index for name in rule.among for index in indices.get(name, ())}
        group = tuple(range(count) if rule.among == "all" else sorted(named))
        sides = [(group, group)]
    elif rule.stages is not None:
        first, second = (indices.get(name, ()) for name in rule.stages)
        # Where the sides overlap, as "x" and "x.a" do, each ordered pair must count once.
        rest_first = tuple(index for index in first if index not in second)
        rest_second = tuple(index for index in second if index not in first)
        common = tuple(index for index in first if index in second)
        sides = [(first, second), (rest_second, first), (common, rest_first)]
    else:
        sides = [(indices.get(rule.latent or "", ()), indices.get(rule.new or "", ()))]
    return [(latent, new) for latent, new in sides if latent and new]
