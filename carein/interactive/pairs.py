"""Questions on critical pairs: when a second fault is fatal while the first is latent."""

from typing import Any

from carein.checks.pairs import references_of
from carein.deck_writer import inline
from carein.interactive.answers import names_in
from carein.interactive.dialogue import Question
from carein.interactive.editor import DONE, Editor
from shared.errors import InputError, KeyPath
from shared.model.stages import CriticalPair

_SECTION = "critical_pairs"
_PAIR = Question(
    "Two stages, a rule's number, or done",
    "A fault that comes while another is latent can outvote the sound units. Name two stages "
    "whose faults can do so, as in cpu, bus; one name means two faults of that stage, and all "
    "means any two faults. A side may be one kind of fault, as in cpu.soft. Type done to go on, "
    "a rule's number to change it, or remove and its number to drop it.",
)
_FORM = Question("Two such faults are fatal", "How likely two faults are to meet in one vote.")
_FORMS = {
    "always": (None, "whichever units they strike"),
    "chance": ("chance", "with a given chance"),
    "group": ("group_size", "if they strike one voting group, such as a triad"),
    "formula": ("b", "by a formula of the counts of faults: the report's b"),
}
_CHANCE = Question("Chance that the two form a critical pair", "For each latent fault.")
_GROUP = Question("Units in a voting group", "The chance is then (size - 1) / working units.")
_B = Question(
    "b, for {}",
    "The chance that the new fault forms a critical pair with any latent one. It may read "
    "failed.X, working.X and latent.X for any stage X, as in latent.cpu + latent.bus == 1. "
    "True counts as 1.",
)


def ask_pairs(editor: Editor) -> None:
    def pick(text: str) -> KeyPath:
        count = len(_rules(editor))
        if text in map(str, range(1, count + 1)):
            return (_SECTION, int(text) - 1)
        editor.change({(_SECTION, count): _new_rule(text, editor.names("stages"))})
        return (_SECTION, count)

    def remove(number: str) -> None:
        editor.change({(_SECTION, int(number) - 1): None})

    while True:
        rules = {str(number): rule for number, rule in enumerate(_rules(editor), start=1)}
        editor.dialogue.show(f"Rule {n}: {inline(rule)[2:-2]}" for n, rule in rules.items())
        key = editor.ask_entry(_PAIR, list(rules), pick, remove, _suggestion(editor))
        if key is None:
            return
        if key:
            _ask_rule(editor, key)
            editor.dialogue.say()


def latent_stages(editor: Editor) -> list[str]:
    models = editor.names("coverage")
    return [
        name
        for name, stage in (editor.get("stages") or {}).items()
        if any(f.get("coverage") in models for f in (stage.get("faults") or {"": stage}).values())
    ]


def _rules(editor: Editor) -> list[dict[str, Any]]:
    return editor.get(_SECTION) or []


def _suggestion(editor: Editor) -> str:
    """Without a rule, latency costs nothing. So offer one for each new stage that has none."""
    rules = [CriticalPair.model_validate(rule) for rule in _rules(editor)]
    if any(rule.among == "all" for rule in rules):
        return DONE
    named = {side for rule in rules for side in references_of(rule)}
    named |= {side.rpartition(".")[0] for side in named}
    bare = (
        s for s in latent_stages(editor) if s not in named and not editor.was_there("stages", s)
    )
    return next((f"{stage}, {stage}" for stage in bare if "," not in stage), DONE)


def _new_rule(text: str, stages: list[str]) -> dict[str, Any]:
    sides = names_in(text, stages)
    if sides == ["all"] and "all" not in stages:
        return {"among": "all"}
    if len(sides) not in (1, 2):
        raise InputError("name two stages, with a comma between them", hint="type ? for help")
    return {"stages": [sides[0], sides[-1]]}


def _ask_rule(editor: Editor, key: KeyPath) -> None:
    rule = editor.get(*key)
    current = next((word for word, (name, _) in _FORMS.items() if name in rule), "always")
    sides = rule.get("stages") or [rule[side] for side in ("latent", "new") if side in rule]
    offered = {
        "group": len({side.partition(".")[0] for side in sides}) == 1,
        "formula": bool(sides),
    }
    options = {w: text for w, (_, text) in _FORMS.items() if offered.get(w, True) or w == current}
    form = editor.dialogue.choose(_FORM, options, current)
    if form != current:
        editor.prepare({(*key, name): None for name, _ in _FORMS.values() if name})
    if form == "chance":
        editor.ask_value((*key, "chance"), _CHANCE, 1)
    elif form == "group":
        editor.ask_value((*key, "group_size"), _GROUP, 3)
    elif form == "formula":
        _ask_formulas(editor, key, sides)


def _ask_formulas(editor: Editor, key: KeyPath, sides: list[str]) -> None:
    """A formula is for one order of arrival, so a rule for both orders becomes two."""
    keys = [key]
    if editor.get(*key, "stages"):
        editor.prepare({key: {"latent": sides[0], "new": sides[1]}})
        if sides[0] != sides[1]:
            keys.append((_SECTION, len(_rules(editor))))
            editor.prepare({keys[1]: {"latent": sides[1], "new": sides[0]}})
    for each in keys:
        latent, new = editor.get(*each, "latent"), editor.get(*each, "new")
        question = _B.about(f"a new {new} fault while a {latent} fault is latent")
        editor.ask_value((*each, "b"), question)
