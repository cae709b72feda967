"""Questions on subsystems, and on what makes them and the system fail."""

from carein.interactive.answers import names_in
from carein.interactive.dialogue import Question
from carein.interactive.editor import PART_SECTIONS, Editor
from shared.errors import InputError, KeyPath, suggest
from shared.expressions import quote

LOGIC_HELP = (
    "A part's name means that it is lost. Join names with and, or, not and atleast(k, ...), as in "
    "bus or (gyro and air_data). A name with spaces goes in `backquotes`. A coverage failure "
    "is fatal whatever this says."
)
_ANY = "any part is lost"
_SUBSYSTEM = Question(
    "Subsystem to add or change",
    "A subsystem is a group of stages that fails independently of the rest, such as one of two "
    "channels. A coverage failure loses only its own subsystem. None is needed: stages outside "
    "subsystems belong to the system itself. To drop one, type remove and its name.",
)
_MEMBERS = Question(
    "Parts of {}",
    "Stages or other subsystems, with commas between them. Each part has one owner, and the two "
    "stages of a critical pair must have the same one.",
)
_FAILS = Question("{} fails when", f"{LOGIC_HELP} Or: {_ANY}.")
_SYSTEM_LOGIC = ("system", "fails")


def ask_subsystems(editor: Editor) -> None:
    """Moving a stage into a subsystem puts it out of reach of the system's logic."""
    with editor.excusing(_SYSTEM_LOGIC):
        editor.edit_tables("subsystems", _SUBSYSTEM, {}, lambda name: _ask_subsystem(editor, name))
    if editor.get(*_SYSTEM_LOGIC) is not None and editor.has_mistake_in(_SYSTEM_LOGIC):
        editor.dialogue.say("The system's logic no longer fits its parts.")
        ask_logic(editor)


def ask_logic(editor: Editor) -> None:
    editor.dialogue.show([f"Its parts: {', '.join(map(quote, _free_parts(editor)))}"])
    _ask_fails(editor, _SYSTEM_LOGIC, "The system")


def _ask_fails(editor: Editor, key: KeyPath, subject: str) -> None:
    editor.ask_value(key, _FAILS.about(subject), absent=_ANY)


def _members(editor: Editor, name: str) -> list[str]:
    group = editor.get("subsystems", name)
    return [member for section in PART_SECTIONS for member in group.get(section, ())]


def _free_parts(editor: Editor) -> list[str]:
    owned = {member for name in editor.names("subsystems") for member in _members(editor, name)}
    return [part for part in editor.names(*PART_SECTIONS) if part not in owned]


def _ask_subsystem(editor: Editor, name: str) -> None:
    key, parts = ("subsystems", name), editor.names(*PART_SECTIONS)
    current = ", ".join(_members(editor, name))

    def accept(text: str) -> None:
        members = _members(editor, name) if text == current else names_in(text, parts)
        if unknown := [member for member in members if member not in parts]:
            raise InputError(f"there is no part {unknown[0]}", hint=suggest(unknown[0], parts))
        by_section = {s: [m for m in members if m in editor.names(s)] for s in PART_SECTIONS}
        editor.change({(*key, section): found or None for section, found in by_section.items()})

    free = [part for part in _free_parts(editor) if part != name]
    editor.dialogue.show([f"Parts that no subsystem owns: {', '.join(free) or 'none'}"])
    with editor.excusing((*key, "fails")):
        editor.dialogue.ask(_MEMBERS.about(name), current, accept)
    _ask_fails(editor, (*key, "fails"), name)
