"""Questions on the model as a whole: its title, named values, mission and phases."""

from carein.interactive.answers import shown, unquoted
from carein.interactive.dialogue import Question
from carein.interactive.editor import Editor
from carein.interactive.logic import LOGIC_HELP
from shared.errors import KeyPath

_REMOVING = " To drop one, type remove and its name."
_TITLE = Question("Title", "Any text. It heads each result.")
_PARAMETER = Question(
    "Parameter, as NAME = VALUE",
    "A parameter is a named number or quantity, such as lam = 1e-4 or latency = 10 s. Later "
    "answers can use its name, and --set, sweeps and phases can change it. None is needed, and "
    "one can also be made later, by answering a question with NAME = VALUE." + _REMOVING,
)
_DEFINITION = Question(
    "Definition, as NAME = EXPRESSION",
    "A name for an expression that formulas and logic use, such as alone = latent.cpu == 1."
    + _REMOVING,
)
_MEASURE = Question(
    "Measure, as NAME = EXPRESSION",
    "Its expected value is reported over time. A condition gives a probability, as in "
    "degraded = failed.cpu > 0." + _REMOVING,
)
_TIME = Question(
    "Mission time (such as 10 h, 90 min, 5 yr)",
    "How long the system must last. The units are ms, s, min, h, day, week and yr. If the "
    "mission has phases, they are asked for later, and replace this.",
)
_REQUIREMENT = Question(
    "Most unreliability allowed (such as 1e-9)",
    "The requirement on the chance of failure by the end of the mission. A run that misses it "
    "says so, and exits with 1. Type none for no requirement.",
)
_PHASE = Question(
    "Phase to add or change",
    "Phases, such as climb and cruise, follow one another. Each has its own length, and may have "
    "its own parameters and logic. Together they replace the mission time." + _REMOVING,
)
_PHASE_TIME = Question("Length of {} (such as 20 min)", "How long this phase alone lasts.")
_PHASE_PARAMETER = Question(
    "Parameter that differs in {}, as NAME = VALUE",
    "Such as lam = 5e-4, for a harsher phase. Only parameters can differ, so a rate or a number "
    "of units needed that changes must have been given by a parameter's name." + _REMOVING,
)
_PHASE_LOGIC = Question("During {}, the system fails when", f"{LOGIC_HELP} Or: as usual.")


def ask_title(editor: Editor) -> None:
    current = shown(editor.get("title") or "Untitled model")

    def accept(text: str) -> None:
        if text != current or editor.get("title") is None:
            editor.change({("title",): unquoted(text)})

    editor.dialogue.ask(_TITLE, current, accept)


def ask_parameters(editor: Editor) -> None:
    editor.edit_values(("parameters",), _PARAMETER)


def ask_definitions(editor: Editor) -> None:
    editor.edit_values(("definitions",), _DEFINITION)


def ask_measures(editor: Editor) -> None:
    editor.edit_values(("measures",), _MEASURE)


def ask_mission(editor: Editor) -> None:
    if editor.get("phases"):
        editor.dialogue.say("The mission lasts as long as its phases.")
    else:
        editor.ask_time(("mission", "time"), _TIME, "10 h")
    editor.ask_value(("mission", "requirement"), _REQUIREMENT, absent="none")


def ask_phases(editor: Editor) -> None:
    def pick(text: str) -> KeyPath:
        names, name = _phase_names(editor), unquoted(text)
        if name in names:
            return ("phases", names.index(name))
        phase = {"name": name, "time": editor.get("mission", "time") or "1 h"}
        editor.change({("phases", len(names)): phase, ("mission", "time"): None})
        return ("phases", len(names))

    def remove(name: str) -> None:
        names = _phase_names(editor)
        time = editor.get("phases", 0, "time") if len(names) == 1 else None
        editor.change({("phases", names.index(name)): None, ("mission", "time"): time})

    while True:
        names = _phase_names(editor)
        lengths = [f"{n} ({shown(editor.get('phases', i, 'time'))})" for i, n in enumerate(names)]
        editor.dialogue.show([f"So far: {', '.join(lengths)}"] if names else [])
        key = editor.ask_entry(_PHASE, names, pick, remove)
        if key is None:
            return
        if key:
            _ask_phase(editor, key)


def _phase_names(editor: Editor) -> list[str]:
    phases = enumerate(editor.get("phases") or (), start=1)
    return [phase.get("name") or str(number) for number, phase in phases]


def _ask_phase(editor: Editor, key: KeyPath) -> None:
    name = editor.get(*key, "name") or "this phase"
    editor.ask_time((*key, "time"), _PHASE_TIME.about(name))
    if editor.get("parameters"):
        editor.edit_values((*key, "set"), _PHASE_PARAMETER.about(name))
    editor.ask_value((*key, "fails"), _PHASE_LOGIC.about(name), absent="as usual")
    editor.dialogue.say()
