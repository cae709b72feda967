"""Questions on stages: their units, their kinds of fault, and how often those come."""

from carein.interactive.answers import names_in
from carein.interactive.coverage import ask_handling
from carein.interactive.dialogue import Question
from carein.interactive.editor import Changes, Editor
from shared.errors import InputError, KeyPath
from shared.model.stages import Category

_ONE_KIND = "one"
_NEW_FAULT = {"rate": 1e-4}
_STAGE = Question(
    "Stage to add or change",
    "A stage is a set of identical units that stand in for one another, such as processors or "
    "buses. Give it a short name. To drop one, type remove and its name.",
)
_UNITS = Question("How many units has {}", "All its units at the start, spares included.")
_NEEDED = Question("How many must work", "With fewer sound units than this, the stage is lost.")
_ACTIVE = Question(
    "How many are in use at a time",
    "The others are spares, which may fail more slowly. Type all if every unit is always powered.",
)
_DORMANCY = Question(
    "A spare's failure rate, as a fraction of that in use",
    "0 for cold spares, which cannot fail; 1 for hot spares; in between for warm ones.",
)
_KINDS = Question(
    "Kinds of fault (one, or names such as: hard, soft)",
    "Name the fault categories, with commas between them, if they differ in rate or in how they "
    "are handled. A kind that you leave out of the list is dropped.",
)
_LAW = Question("Failure rate over time", "Whether units age. Most electronic parts do not.")
_LAWS = {
    "constant": ("rate", "the same at any age"),
    "weibull": ("weibull", "wear-out or infant mortality"),
    "table": ("hazard", "from a CSV file of times and rates"),
}
_RATE = Question(
    "Failure rate of one unit (per hour, or such as 120 FIT)",
    "A number such as 1e-4, a quantity such as 2 /yr, a parameter, or an expression. For a mean "
    "time to failure, write 1 / (20000 h).",
)
_WEIBULL_HELP = "A unit survives to t with chance exp(-(t / scale)^shape). Above 1 is wear-out."
_SHAPE = Question("Weibull shape", _WEIBULL_HELP)
_SCALE = Question("Weibull scale (such as 5e4 h)", _WEIBULL_HELP)
_TABLE = Question(
    "CSV file of hazard rates",
    "A column of times, from 0, and a column of rates, with their units in the header. The rows "
    "are copied into the model.",
)


def ask_stages(editor: Editor) -> None:
    seed = {"units": 3, "needed": 1, **_NEW_FAULT}
    editor.edit_tables("stages", _STAGE, seed, lambda name: _ask_stage(editor, name), "computer")


def _ask_stage(editor: Editor, name: str) -> None:
    key = ("stages", name)
    with editor.excusing((*key, "active")):
        with editor.excusing((*key, "needed")):
            editor.ask_value((*key, "units"), _UNITS.about(name))
        editor.ask_implied((*key, "needed"), _NEEDED, 1)
    had_spares = editor.get(*key, "active") is not None
    editor.ask_value((*key, "active"), _ACTIVE, absent="all")
    if editor.get(*key, "active") is not None:
        editor.ask_implied((*key, "dormancy"), _DORMANCY, 1)
    elif had_spares:
        editor.prepare({(*key, "dormancy"): None})
    _ask_kinds(editor, key)
    for kind in editor.get(*key, "faults") or ():
        editor.dialogue.say()
        editor.dialogue.say(f"The {kind} faults of {name}:")
        _ask_fault(editor, (*key, "faults", kind))
    if not editor.get(*key, "faults"):
        _ask_fault(editor, key)


def _ask_kinds(editor: Editor, key: KeyPath) -> None:
    stage = editor.get(*key)
    faults = stage.get("faults", {})
    current = ", ".join(faults) or _ONE_KIND
    inline = {name: stage[name] for name in Category.model_fields if name in stage}

    def accept(text: str) -> None:
        if text == current or (text.casefold() in (_ONE_KIND, "1") and not faults):
            return
        changes: Changes
        if text.casefold() in (_ONE_KIND, "1"):
            first = next(iter(faults.values()))
            changes = {(*key, name): value for name, value in {"faults": None, **first}.items()}
        else:
            kinds = names_in(text, faults)
            if not kinds or len(set(kinds)) < len(kinds) or any(map(str.isdecimal, kinds)):
                raise InputError("give each kind a name of its own", hint="such as: hard, soft")
            earlier = faults or {kinds[0]: inline}
            changes = {(*key, name): None for name in inline} | {
                (*key, "faults"): {kind: earlier.get(kind, _NEW_FAULT) for kind in kinds}
            }
        editor.change(changes)

    editor.dialogue.ask(_KINDS, current, accept)


def _ask_fault(editor: Editor, key: KeyPath) -> None:
    current = next(law for law, (name, _) in _LAWS.items() if editor.get(*key, name) is not None)
    law = editor.dialogue.choose(_LAW, {law: text for law, (_, text) in _LAWS.items()}, current)
    if law != current:
        editor.prepare({(*key, _LAWS[current][0]): None})
    if law == "constant":
        editor.ask_value((*key, "rate"), _RATE, _NEW_FAULT["rate"])
    elif law == "table":
        editor.ask_file((*key, "hazard"), _TABLE)
    else:
        if law != current:
            editor.prepare({(*key, "weibull"): {"shape": 2, "scale": "1e4 h"}})
        editor.ask_value((*key, "weibull", "shape"), _SHAPE)
        editor.ask_time((*key, "weibull", "scale"), _SCALE)
    ask_handling(editor, key)
