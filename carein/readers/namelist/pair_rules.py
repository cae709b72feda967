"""Pairs of units as stage-level rules: the chance that two faults strike one of the pairs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from carein.readers.namelist.deck import StageFacts, Translation, stage_name
from carein.readers.namelist.pair_trees import Pairs

_SPARES = (
    "NOP is read so: the units in use hold the lowest numbers of their stage in the critical-pair "
    "tree, spares take the places of isolated units, and a fault in a spare forms no pair"
)
_THRESHOLD = (
    "LC is read so: a pair is critical once each of its stages has LC faulty units or more "
    "before the later fault, a latent one included"
)


@dataclass(frozen=True)
class _Side:
    """A stage, and the places in it that faults can strike."""

    name: str
    facts: StageFacts
    highest: int
    """How many of its units, from the first, the trees reach."""

    @property
    def pairs_spares(self) -> bool:
        """Whether the trees name a unit that NOP never has in use."""
        return bool(self.facts.in_use) and self.highest > self.facts.in_use[0]

    @property
    def regroups(self) -> bool:
        """Whether spares fill the places in use. Otherwise each unit keeps its own."""
        return bool(self.facts.in_use) and not self.pairs_spares

    @property
    def pool(self) -> str:
        """The units not yet isolated. A latent transient is among the working ones already."""
        return " + ".join([f"working.{self.name}", *(f"latent.{x}" for x in self.facts.lasting)])

    @cached_property
    def thresholds(self) -> list[int]:
        """For each place, the least pool at which it is in use."""
        if not self.regroups:
            return [0] * self.facts.units
        counts = self.facts.in_use[::-1]
        least = list(range(1, counts[0] + 1))
        for count in counts[1:]:
            least += [count] * (count - len(least))
        return least

    @cached_property
    def places_by_threshold(self) -> dict[int, int]:
        masks: dict[int, int] = {}
        for place, least in enumerate(self.thresholds):
            masks[least] = masks.get(least, 0) | 1 << place
        return masks


def add_pair_rules(found: Mapping[tuple[int, int], Pairs], translation: Translation) -> None:
    if translation.findings.errors:
        return
    highest: Counter[int] = Counter()
    for (stage, _), pairs in found.items():
        highest[stage] = max(highest[stage], max(pairs.partners) + 1)
    sides = {n: _Side(stage_name(n), facts, highest[n]) for n, facts in translation.stages.items()}
    rules: list[dict[str, Any]] = []
    for (first, second), pairs in sorted(found.items()):
        if first <= second:
            translation.places["critical_pairs", len(rules)] = pairs.place
            rules.append(_rule(sides[first], sides[second], pairs, translation))
    if rules:
        translation.deck["critical_pairs"] = rules
    for number, side in sides.items():
        _remark_on_stage(number, side, translation)


def _remark_on_stage(number: int, side: _Side, translation: Translation) -> None:
    if side.facts.pairs_after and not side.highest:
        message = f"LC({number}) changes nothing: no critical-pair tree pairs stage {number}"
        translation.findings.warn(translation.variables.place("LC", number), message)
    if side.pairs_spares:
        translation.assume(
            f"NOP leaves {side.facts.in_use[0]} units of stage {number} in use, but the "
            f"critical-pair tree names {side.highest}: the tree holds, so spares form pairs too"
        )


def _rule(first: _Side, second: _Side, pairs: Pairs, translation: Translation) -> dict[str, Any]:
    within = first is second
    ordered = sum(mask.bit_count() for mask in pairs.partners.values())
    possible = first.facts.units * (second.facts.units - within)
    factors = []
    if first.regroups or second.regroups:
        factors.append(_share_in_use(first, second, pairs))
        translation.assume(_SPARES)
    elif ordered < possible:
        factors.append(str(Fraction(ordered, possible)).replace("/", " / "))
    if factors:
        stages = f"within {first.name}" if within else f"between {first.name} and {second.name}"
        translation.assume(
            f"stage-level rules cannot express the critical-pair tree exactly: {stages} it names "
            f"{ordered >> within} of the {possible >> within} pairs of units, so two faults are "
            "taken to be critical by chance, with the share of pairs named; the result is "
            "approximate, and may be low if the system regroups its units in another way"
        )
    for side in (first,) if within else (first, second):
        if side.facts.pairs_after:
            factors.append(f"(failed.{side.name} >= {side.facts.pairs_after})")
            translation.assume(_THRESHOLD)
    rule: dict[str, Any] = {"stages": [first.name, second.name]}
    return rule | {"chance": " * ".join(factors)} if factors else rule


def _share_in_use(first: _Side, second: _Side, pairs: Pairs) -> str:
    """The ordered pairs whose places are both in use, over the ordered pairs of units."""
    counts: Counter[tuple[int, int]] = Counter()
    for place, partners in pairs.partners.items():
        for least, places in second.places_by_threshold.items():
            own = first.thresholds[place]
            key = (max(own, least), 0) if first is second else (own, least)
            counts[key] += (partners & places).bit_count()
    terms: Counter[str] = Counter()
    for key, count in sorted(counts.items()):
        # The two faults themselves show that so many units are there.
        certain = 2 if first is second else 1
        needs = zip((first, second), key, strict=True)
        terms["".join(f" * ({s.pool} >= {n})" for s, n in needs if n > certain)] += count
    named = " + ".join(f"{count}{condition}" for condition, count in terms.items() if count)
    if first is second:
        return f"({named}) / max(falling({first.pool}, 2, 1), 2)"
    pools = (f"max({s.pool}, 1)" if s.regroups else str(s.facts.units) for s in (first, second))
    return f"({named}) / " + " / ".join(pools)
