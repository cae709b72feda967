"""Critical pairs and supercritical faults: real faults, within one scope, and each rule once."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from carein.checks.structure import (
    INDEPENDENCE,
    listing,
    owners_of,
    scope_label,
    unknown_stage_hint,
)
from shared.binding import Timeline
from shared.errors import KeyPath, Problem, suggest
from shared.model import Model
from shared.model.stages import CriticalPair


@dataclass(frozen=True)
class _Faults:
    """What a stage's or a category's name stands for."""

    stage: str
    scope: str | None
    numbers: tuple[int, ...]
    mask: int
    """The same as bits, so that 400 stages, all coupled, are compared a row at a time."""


class _Catalogue:
    def __init__(self, model: Model):
        self.model = model
        self.labels: list[str] = []
        self.named: dict[str, _Faults] = {}
        owners = owners_of(model)
        for name, stage in model.stages.items():
            first = len(self.labels)
            for number, category in enumerate(stage.categories, start=first):
                self.labels.append(f"{name}.{category}" if stage.faults else name)
                lone = _Faults(name, owners[name], (number,), 1 << number)
                self.named[f"{name}.{category}"] = lone
            numbers = tuple(range(first, len(self.labels)))
            self.named[name] = _Faults(name, owners[name], numbers, sum(1 << n for n in numbers))

    def unknown(self, reference: str, key: KeyPath) -> Problem:
        stage, category = self.model.split_fault(reference)
        if category is None or stage not in self.model.stages:
            return Problem(f"there is no stage {stage}", key, unknown_stage_hint(self.model, stage))
        known = self.model.stages[stage].faults
        hint = suggest(category, known) or listing("categories", known)
        return Problem(f"{stage} has no fault category {category}", key, hint)


def references_of(rule: CriticalPair) -> tuple[str, ...]:
    """The faults that a rule names. `among = "all"` names none."""
    if rule.stages is not None:
        return rule.stages
    if rule.among is not None:
        return () if rule.among == "all" else rule.among
    return tuple(side for side in (rule.latent, rule.new) if side is not None)


def check(timeline: Timeline) -> Iterator[Problem]:
    catalogue = _Catalogue(timeline.model)
    yield from _supercritical(catalogue)
    claims = _Claims(catalogue.labels)
    for index, rule in enumerate(timeline.model.critical_pairs):
        key = ("critical_pairs", index)
        if problems := list(_bad_references(rule, key, catalogue)):
            yield from problems
            continue
        for group in _groups(rule, catalogue):
            if rule.group_size is not None:
                yield from _group_size(rule, group, timeline.model, (*key, "group_size"))
            if overlap := claims.add(index, _sides(rule, group)):
                yield overlap
                break


def _bad_references(rule: CriticalPair, key: KeyPath, catalogue: _Catalogue) -> Iterator[Problem]:
    references, first = references_of(rule), None
    if rule.among == ():
        yield Problem("the list of stages is empty", (*key, "among"), 'name them, or write "all"')
    for position, reference in enumerate(references):
        faults = catalogue.named.get(reference)
        first = first or faults
        if faults is None or first is None:
            yield catalogue.unknown(reference, (*key, *_key_of(rule, position)))
        elif faults.scope != first.scope:
            message = (
                f"a critical pair cannot reach across subsystems: {first.stage} belongs to "
                f"{scope_label(first.scope)}, and {faults.stage} to {scope_label(faults.scope)}"
            )
            yield Problem(message, (*key, *_key_of(rule, position)), INDEPENDENCE)
            return


def _key_of(rule: CriticalPair, position: int) -> KeyPath:
    if rule.stages is not None or rule.among is not None:
        return ("among" if rule.stages is None else "stages", position)
    return ("latent" if position == 0 and rule.latent is not None else "new",)


def _groups(rule: CriticalPair, catalogue: _Catalogue) -> list[list[_Faults]]:
    """The faults of a rule, in each scope where it applies."""
    if rule.among != "all":
        references = references_of(rule)
        return [[catalogue.named[reference] for reference in references]] if references else []
    by_scope = defaultdict(list)
    for stage in catalogue.model.stages:
        by_scope[catalogue.named[stage].scope].append(catalogue.named[stage])
    return list(by_scope.values())


def _sides(rule: CriticalPair, group: list[_Faults]) -> list[tuple[_Faults, int]]:
    """Pairs of the latent faults and the mask of the new ones."""
    if rule.among is not None:
        mask = 0
        for faults in group:
            mask |= faults.mask
        return [(faults, mask) for faults in group]
    if len(group) < 2:
        return []
    first, second = group
    forward = [(first, second.mask)]
    return forward if rule.stages is None else [*forward, (second, first.mask)]


class _Claims:
    """The ordered pairs that earlier rules have spoken for."""

    def __init__(self, labels: list[str]):
        self._labels = labels
        self._taken = [0] * len(labels)
        self._rules: list[list[tuple[int, int]]] = [[] for _ in labels]

    def add(self, rule: int, sides: list[tuple[_Faults, int]]) -> Problem | None:
        for faults, mask in sides:
            for latent in faults.numbers:
                if common := self._taken[latent] & mask:
                    return self._overlap(rule, latent, (common & -common).bit_length() - 1)
        for faults, mask in sides:
            for latent in faults.numbers:
                self._taken[latent] |= mask
                self._rules[latent].append((rule, mask))
        return None

    def _overlap(self, rule: int, latent: int, new: int) -> Problem:
        earlier = next(index for index, mask in self._rules[latent] if mask >> new & 1)
        message = (
            f"two rules cover the same pair: critical_pairs[{earlier + 1}] already covers "
            f"a latent {self._labels[latent]} fault and a new {self._labels[new]} fault"
        )
        hint = "keep one; a rule with stages or among covers both orders"
        return Problem(message, ("critical_pairs", rule), hint)


def _group_size(
    rule: CriticalPair, group: list[_Faults], model: Model, key: KeyPath
) -> Iterator[Problem]:
    size, units = rule.group_size, model.stages[group[0].stage].units
    if len({faults.stage for faults in group}) > 1:
        yield Problem("group_size applies within one stage", key, "between stages, give chance")
    elif size is not None and size.is_bound and units.is_bound and int(size) > int(units):
        yield Problem(f"group_size is {int(size)}, but there are only {int(units)} units", key)


def _supercritical(catalogue: _Catalogue) -> Iterator[Problem]:
    first_rule: dict[int, int] = {}
    for index, rule in enumerate(catalogue.model.supercritical):
        key = ("supercritical", index, "new")
        if rule.new not in catalogue.named:
            yield catalogue.unknown(rule.new, key)
            continue
        for number in catalogue.named[rule.new].numbers:
            if (earlier := first_rule.setdefault(number, index)) != index:
                label = catalogue.labels[number]
                message = f"two rules give d for {label}: supercritical[{earlier + 1}] does too"
                yield Problem(message, key, "keep one, with the sum of the two as its d")
                break
