"""The lines after the groups, as trees of numbered gates."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from carein.draft import Place
from carein.readers.namelist.cards import Card, Findings
from carein.readers.namelist.variables import Variables

_WHOLE = re.compile(r"[0-9]{1,9}")


class _Line(NamedTuple):
    words: list[str]
    place: Place
    text: str

    def numbers(self, count: int) -> list[int] | None:
        """Its words, where they are `count` whole numbers."""
        found = len(self.words) == count and all(map(_WHOLE.fullmatch, self.words))
        return list(map(int, self.words)) if found else None

    @property
    def is_gate(self) -> bool:
        numbers = [*self.words[:1], *self.words[2:]]
        kind = "".join(self.words[1:2])
        is_kind = len(kind) == 1 or kind.isdecimal()
        return len(numbers) > 1 and is_kind and all(map(_WHOLE.fullmatch, numbers))


class Gate(NamedTuple):
    kind: str
    inputs: list[int]
    place: Place


class StageLine(NamedTuple):
    stage: int
    units: range
    place: Place


@dataclass
class Tree:
    title: str
    place: Place
    """Of the line that gives the ranges."""
    leaves: range
    gate_numbers: range
    stage_lines: list[StageLine] = field(default_factory=list)
    gates: dict[int, Gate] = field(default_factory=dict)
    """Each after its inputs, so that the top is the last."""


def read_trees(
    cards: Sequence[Card], variables: Variables, findings: Findings
) -> tuple[Tree | None, list[Tree]]:
    """The system tree, if any, and the critical-pair trees. The flags say which of them count."""
    if not variables.is_sound("SYSFLG", "CPLFLG"):
        return None, []
    mistakes = len(findings.errors)
    reader = _Reader(cards, findings)
    trees = list(reader.trees(bool(variables.real("SYSFLG"))))
    is_sound = len(findings.errors) == mistakes
    by_flag = {
        "SYSFLG": [tree for tree in trees if not tree.stage_lines],
        "CPLFLG": [tree for tree in trees if tree.stage_lines],
    }
    for tree in (later for later in trees[1:] if not later.stage_lines):
        hint = "only the first tree can be the system's; add lines of: stage first_unit last_unit"
        findings.error(tree.place, "this critical-pair tree does not say whose its units are", hint)
        is_sound = False
    for flag, kind in (("SYSFLG", "system tree"), ("CPLFLG", "critical-pair tree")):
        found = by_flag[flag]
        if variables.real(flag) and not found and is_sound:
            variables.refuse(flag, (), f"is true, but no {kind} follows")
        elif found and variables.given(flag) and not variables.real(flag):
            findings.warn(found[0].place, f"{flag} is false, so this {kind} is not used")
            found.clear()
        elif found and not variables.given(flag):
            findings.warn(found[0].place, f"{flag} is not given, but this {kind} is used")
    return next(iter(by_flag["SYSFLG"]), None), by_flag["CPLFLG"]


class _Reader:
    def __init__(self, cards: Sequence[Card], findings: Findings):
        self._findings = findings
        self._lines = deque(_joined(cards))

    def trees(self, system_first: bool) -> Iterator[Tree]:
        while self._lines:
            if not any(line.text.lstrip()[0].isdigit() or "=" in line.text for line in self._lines):
                self._findings.warn(self._lines[0].place, "from here on, the text is not read")
                return
            tree = self._head()
            if tree is None:
                return
            if not system_first or self._has_stage_line_outside(tree.gate_numbers):
                self._read_stage_lines(tree)
            system_first = False
            self._read_gates(tree)
            self._put_in_order(tree)
            yield tree

    def _has_stage_line_outside(self, gate_numbers: range) -> bool:
        """In a system tree, three numbers are a gate of one input."""
        numbers = self._lines[0].numbers(3) if self._lines else None
        return numbers is not None and numbers[0] not in gate_numbers

    def _head(self) -> Tree | None:
        line, title = self._lines.popleft(), ""
        if line.numbers(4) is None and self._lines:
            title, line = line.text.strip(), self._lines.popleft()
        numbers = line.numbers(4)
        if numbers is None:
            hint = "a title line comes first, then: first_input last_input first_gate last_gate"
            self._findings.error(line.place, "expected the four numbers that open a tree", hint)
            return None
        first, last, first_gate, top = numbers
        if not 1 <= first <= last < first_gate <= top:
            message = "the numbers of a tree's inputs and then of its gates must rise from 1"
            self._findings.error(line.place, message)
            return None
        return Tree(title, line.place, range(first, last + 1), range(first_gate, top + 1))

    def _read_stage_lines(self, tree: Tree) -> None:
        while self._lines and (numbers := self._lines[0].numbers(3)):
            stage, first, last = numbers
            place = self._lines.popleft().place
            tree.stage_lines.append(StageLine(stage, range(first, last + 1), place))

    def _read_gates(self, tree: Tree) -> None:
        while self._lines and self._continues(tree):
            line = self._lines.popleft()
            number, inputs = int(line.words[0]), line.words[2:]
            if not inputs or not all(map(_WHOLE.fullmatch, inputs)):
                hint = "a trailing C continues a gate on the next line"
                self._findings.error(line.place, "expected: gate type input...", hint)
                tree.gates.setdefault(number, Gate("O", [], line.place))
            elif number not in tree.gate_numbers:
                message = f"gate {number} is not among the gates {span(tree.gate_numbers)}"
                self._findings.error(line.place, message)
            elif number in tree.gates:
                self._findings.error(line.place, f"gate {number} is given twice")
            else:
                kind = line.words[1].lstrip("0") or "0"
                tree.gates[number] = Gate(kind, list(map(int, inputs)), line.place)

    def _continues(self, tree: Tree) -> bool:
        """A title may start with a digit, and the next tree may have none."""
        line = self._lines[0]
        if not _WHOLE.fullmatch(line.words[0]):
            return False
        if tree.gate_numbers[-1] not in tree.gates:
            return True
        following = self._lines[1] if len(self._lines) > 1 else None
        opens_tree = line.numbers(4) and following and following.numbers(3)
        return line.is_gate and not opens_tree

    def _put_in_order(self, tree: Tree) -> None:
        """Leave a tree without gates where they cannot be evaluated."""
        gates, top, tree.gates = tree.gates, tree.gate_numbers[-1], {}
        mistakes = len(self._findings.errors)
        if top not in gates:
            self._findings.error(tree.place, f"gate {top}, the top of this tree, is missing")
        for number, gate in gates.items():
            self._check_inputs(number, gate, tree, gates)
        if len(self._findings.errors) > mistakes or not all(g.inputs for g in gates.values()):
            return
        try:
            order = list(TopologicalSorter({n: g.inputs for n, g in gates.items()}).static_order())
        except CycleError as error:
            cycle = error.args[1]
            message = "these gates feed each other in a cycle: " + " -> ".join(map(str, cycle))
            self._findings.error(gates[cycle[0]].place, message)
            return
        used = {top, *(number for gate in gates.values() for number in gate.inputs)}
        for number in gates.keys() - used:
            hint = f"the top is the last gate, {top}"
            self._findings.error(gates[number].place, f"gate {number} feeds no other gate", hint)
        tree.gates = {number: gates[number] for number in order if number in gates}

    def _check_inputs(self, number: int, gate: Gate, tree: Tree, gates: dict[int, Gate]) -> None:
        seen = set()
        for source in gate.inputs:
            if source in seen:
                self._findings.error(gate.place, f"gate {number} has input {source} twice")
            elif source not in gates and source not in tree.leaves:
                message = f"gate {number} has input {source}, which does not exist"
                hint = f"an input is one of {span(tree.leaves)}, or a gate"
                self._findings.error(gate.place, message, hint)
            seen.add(source)


def span(numbers: range) -> str:
    return f"{numbers.start} to {numbers.stop - 1}"


def _joined(cards: Sequence[Card]) -> Iterator[_Line]:
    """A title may end in C too, so only lines that are otherwise numbers are continued."""
    open_line: _Line | None = None
    for card in cards:
        words = card.data.partition("!")[0].upper().replace(",", " ").split()
        if not words:
            continue
        line = open_line or _Line([], card.place(), card.data)
        line.words.extend(words)
        if words[-1] == "C" and (open_line or line._replace(words=[*words[:-1], "1"]).is_gate):
            line.words.pop()
            open_line = line
        else:
            open_line = None
            yield line
    if open_line is not None:
        yield open_line._replace(words=[*open_line.words, "C"])
