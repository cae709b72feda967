"""Critical-pair trees as the pairs of units that they name. Sets of units are bit masks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import or_

from carein.draft import Place
from carein.readers.namelist.deck import Translation
from carein.readers.namelist.trees import Gate, StageLine, Tree, span
from shared.errors import InputError
from shared.limits import MAX_UNITS


@dataclass
class Pairs:
    """The critical pairs between one stage and another, or itself."""

    place: Place
    partners: dict[int, int] = field(default_factory=lambda: defaultdict(int))
    """For each unit of the first stage, its partners in the second. Units count from 0."""


def critical_pairs(trees: Sequence[Tree], translation: Translation) -> dict[tuple[int, int], Pairs]:
    """By the numbers of two stages, in both orders."""
    found: dict[tuple[int, int], Pairs] = {}
    for tree in trees:
        mistakes = len(translation.findings.errors)
        owners = _owners(tree, translation)
        if len(translation.findings.errors) > mistakes or not owners:
            continue
        for unit, partners in _partners(tree, owners, translation).items():
            own = owners[unit]
            for other in tree.stage_lines:
                shifted = partners >> (other.units.start - tree.leaves.start)
                if mask := shifted & ((1 << len(other.units)) - 1):
                    pairs = found.setdefault((own.stage, other.stage), Pairs(own.place))
                    pairs.partners[unit - own.units.start] |= mask
    return found


def _owners(tree: Tree, translation: Translation) -> dict[int, StageLine]:
    if len(tree.leaves) > MAX_UNITS:
        message = f"this tree has {len(tree.leaves)} units, above the limit of {MAX_UNITS}"
        translation.findings.error(tree.place, message)
        return {}
    if not translation.variables.is_sound("NSTGES", "N"):
        return {}
    owners: dict[int, StageLine] = {}
    listed = set()
    for line in tree.stage_lines:
        stage, units = translation.stages.get(line.stage), line.units
        if stage is None:
            complaint = f"there is no stage {line.stage}: NSTGES is {len(translation.stages)}"
        elif line.stage in listed:
            complaint = f"stage {line.stage} is listed twice in this tree"
        elif not units or units[0] not in tree.leaves or units[-1] not in tree.leaves:
            complaint = f"units {span(units)} are not among this tree's, {span(tree.leaves)}"
        elif len(units) > stage.units:
            complaint = f"these are {len(units)} units, but N({line.stage}) is {stage.units}"
        elif shared := [unit for unit in units if unit in owners]:
            complaint = f"unit {shared[0]} already belongs to stage {owners[shared[0]].stage}"
        else:
            owners |= dict.fromkeys(units, line)
            listed.add(line.stage)
            continue
        translation.findings.error(line.place, complaint)
    return owners


def _partners(tree: Tree, owners: dict[int, StageLine], translation: Translation) -> dict[int, int]:
    """Pairs can only rise through O gates, so each one that any gate forms reaches the top."""
    alone = {unit: 1 << (unit - tree.leaves.start) for unit in owners}
    """For each input, the units that set it off by themselves."""
    paired: set[int] = set()
    partners: dict[int, int] = defaultdict(int)
    for number, gate in tree.gates.items():
        alone[number] = 0
        try:
            _check_gate(gate, alone, paired)
        except InputError as error:
            translation.findings.error(gate.place, f"gate {number} {error}")
            continue
        masks = [alone[source] for source in gate.inputs]
        everything = reduce(or_, masks)
        if gate.kind != "O" or not paired.isdisjoint(gate.inputs):
            paired.add(number)
        if gate.kind == "O":
            alone[number] = everything
            continue
        seen = 0
        for mask in masks:
            alone[number] |= seen & mask
            seen |= mask
            for unit in _units(mask, tree):
                partners[unit] |= everything & ~mask
    top = tree.gate_numbers[-1]
    if fatal := next(_units(alone.get(top, 0), tree), None):
        message = f"unit {fatal} sets off gate {top} alone, but this tree can only name pairs"
        translation.findings.error(tree.gates[top].place, message, "use a gate of type 2 or A")
    return partners


def _check_gate(gate: Gate, known: dict[int, int], paired: set[int]) -> None:
    count = len(gate.inputs)
    if gate.kind not in ("O", "2", "A"):
        raise InputError(f"is of type {gate.kind}", hint="a critical-pair tree has O, 2 and A")
    if gate.kind == "A" and count != 2:
        raise InputError(f"is of type A, which takes two inputs here, not {count}")
    if gate.kind == "2" and count < 2:
        raise InputError("needs 2 of its inputs, but has only 1")
    for source in gate.inputs:
        if source not in known:
            raise InputError(f"has input {source}, a unit that no line gives to a stage")
        if gate.kind != "O" and source in paired:
            message = f"combines gate {source}, already a pair, with a further fault"
            raise InputError(message, hint="a critical-pair tree cannot name three faults")


def _units(mask: int, tree: Tree) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield tree.leaves.start + lowest.bit_length() - 1
        mask ^= lowest
