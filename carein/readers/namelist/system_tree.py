"""The system tree as logic over stages."""

from collections import Counter

from carein.readers.namelist.deck import Translation, stage_name
from carein.readers.namelist.trees import Gate, Tree, span
from shared.errors import InputError

_OPERATORS = {"A": " and ", "O": " or "}


def add_system_tree(tree: Tree, translation: Translation) -> None:
    """The top gate becomes system.fails, and each other gate a definition."""
    stages = range(1, len(translation.stages) + 1)
    if tree.leaves != stages and translation.variables.is_sound("NSTGES"):
        message = f"the system tree's inputs are {span(tree.leaves)}, but NSTGES is {len(stages)}"
        translation.findings.error(tree.place, message, f"start this line with: 1 {len(stages)}")
    if tree.title:
        translation.deck["title"] = tree.title
    for number, inputs in _flattened(tree).items():
        gate = tree.gates[number]
        names = [f"gate{n}" if n in tree.gates else stage_name(n) for n in inputs]
        is_top = number == tree.gate_numbers[-1]
        table, key = ("system", "fails") if is_top else ("definitions", f"gate{number}")
        translation.places[table, key] = gate.place
        try:
            translation.deck.setdefault(table, {})[key] = _logic(gate, names)
        except InputError as error:
            translation.findings.error(gate.place, f"gate {number} {error}")


def _flattened(tree: Tree) -> dict[int, list[int]]:
    """The inputs of each gate. A run of A gates, or of O gates, becomes one, however deep."""
    uses = Counter(source for gate in tree.gates.values() for source in gate.inputs)
    absorbed = {
        source
        for gate in tree.gates.values()
        for source in gate.inputs
        if source in tree.gates
        and uses[source] == 1
        and tree.gates[source].kind == gate.kind in _OPERATORS
    }
    inputs: dict[int, list[int]] = {number: [] for number in tree.gates if number not in absorbed}
    for number, found in inputs.items():
        pending = tree.gates[number].inputs[::-1]
        while pending:
            source = pending.pop()
            if source in absorbed:
                pending += tree.gates[source].inputs[::-1]
            else:
                found.append(source)
    return inputs


def _logic(gate: Gate, names: list[str]) -> str:
    if gate.kind in _OPERATORS:
        return _OPERATORS[gate.kind].join(names)
    if gate.kind == "V":
        if len(names) > 1:
            raise InputError(f"is of type V (not), which takes one input, not {len(names)}")
        return f"not {names[0]}"
    if not (gate.kind.isascii() and gate.kind.isdecimal()):
        raise InputError(f"is of type {gate.kind}", hint="the types are A, O, V and a number")
    if gate.kind == "0":
        raise InputError("is of type 0, a zero", hint="an or gate is the letter O")
    if float(gate.kind) > len(names):
        raise InputError(f"needs {gate.kind} of its inputs, but has only {len(names)}")
    return f"atleast({gate.kind}, {', '.join(names)})"
