"""The order of the questions, and the review from which any part can be changed."""

from collections.abc import Callable
from typing import NamedTuple

from carein.builder import Checked, check_draft
from carein.deck_writer import deck_text
from carein.differences import differences
from carein.draft import Draft
from carein.interactive import coverage, logic, mission, pairs, stages
from carein.interactive.dialogue import Question, option_of
from carein.interactive.editor import PART_SECTIONS, Deck, Editor
from shared.errors import InputError
from shared.model import Model

_MOST_LINES = 300
_SAVE = "save"


class _Section(NamedTuple):
    heading: str
    ask: Callable[[Editor], None]
    is_usual: Callable[[Editor], object] = lambda _: True
    """Whether a new model is asked for it."""


def _has_several_parts(editor: Editor) -> bool:
    return len(editor.names(*PART_SECTIONS)) > 1


_SECTIONS = {
    "title": _Section("", mission.ask_title),
    "parameters": _Section("Parameters: named values, if you want any", mission.ask_parameters),
    "mission": _Section("Mission", mission.ask_mission),
    "stages": _Section("Stages: sets of identical units", stages.ask_stages),
    "coverage": _Section("Coverage models", coverage.ask_coverage_models, lambda _: False),
    "pairs": _Section(
        "Critical pairs: a second fault while one is latent", pairs.ask_pairs, pairs.latent_stages
    ),
    "subsystems": _Section(
        "Subsystems: independent groups, if any", logic.ask_subsystems, _has_several_parts
    ),
    "logic": _Section("System logic", logic.ask_logic, _has_several_parts),
    "phases": _Section("Phases of the mission, if any", mission.ask_phases),
    "definitions": _Section("Definitions", mission.ask_definitions, lambda _: False),
    "measures": _Section("Measures", mission.ask_measures, lambda _: False),
}
_NEXT = Question(
    "Part to change, or save",
    "Name a part to go through its questions again, with its present values as the defaults. "
    "What no question asks about stays as it is. Nothing is written to the store before save.",
)


def interview(editor: Editor) -> Checked:
    """Ask until the user wants to save a model that has no mistakes."""
    dialogue = editor.dialogue
    if not editor.deck:
        for section in _SECTIONS.values():
            if section.is_usual(editor):
                _go_through(section, editor)
    _heading("Review", editor)
    if not dialogue.is_replaying:
        review(editor)
    while True:
        if not dialogue.is_replaying:
            _report_findings(editor)
        dialogue.say()
        dialogue.say(f"The parts: {', '.join(_SECTIONS)}.")
        chosen = dialogue.ask(_NEXT, _SAVE, lambda text: _next_step(text, editor.deck))
        if isinstance(chosen, Checked):
            return chosen
        before = editor.deck
        _go_through(chosen, editor)
        dialogue.say()
        dialogue.show(list(differences(before, editor.deck)) or ["Nothing has changed."])


def review(editor: Editor) -> None:
    lines = deck_text(Model.model_validate(editor.deck)).splitlines()
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"... and {len(lines) - _MOST_LINES} more lines"]
    editor.dialogue.console.show(lines if editor.deck else ["The model is empty."])


def _heading(text: str, editor: Editor) -> None:
    editor.dialogue.say()
    if text:
        editor.dialogue.say(f"== {text}")


def _go_through(section: _Section, editor: Editor) -> None:
    _heading(section.heading, editor)
    section.ask(editor)


def _next_step(text: str, deck: Deck) -> _Section | Checked:
    word = option_of(_SAVE if text.casefold() == "done" else text, [*_SECTIONS, _SAVE])
    return _checked(deck) if word == _SAVE else _SECTIONS[word]


def _checked(deck: Deck) -> Checked:
    checked = check_draft(Draft(deck))
    if checked.model.stages:
        checked.require_time()
    return checked


def _report_findings(editor: Editor) -> None:
    try:
        editor.dialogue.console.warn(_checked(editor.deck).warnings)
    except InputError as error:
        editor.dialogue.console.complain(error.problems)
