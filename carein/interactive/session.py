"""One sitting: from the store or a draft, through the questions, to a saved model."""

import shlex
from pathlib import Path

from carein.builder import Checked
from carein.interactive import saving
from carein.interactive.console import Console
from carein.interactive.dialogue import COMMANDS, Dialogue, Question, QuitError, is_yes
from carein.interactive.drafts import Unfinished, draft_path, keep_draft, read_draft
from carein.interactive.editor import Deck, Editor
from carein.interactive.interview import interview, review
from shared.errors import InputError
from shared.store import locked, read_model, write_model
from shared.store.images import SYSTEM

_RESUME = Question(
    "Go on with the draft of {} answers? (yes or no)",
    "An earlier session stopped before saving. With no, its answers are thrown away.",
)
_OVERRULE = Question(
    "The store's model has changed since you began. Replace it?",
    "Another program has written the store. With no, only your deck is saved.",
)
_RUN = Question("Run it now?", "Solves the model, and prints its unreliability.")


def run(store: Path) -> None:
    """Build or edit the model in `store`. Whatever stops the questions, the answers are kept."""
    console = Console()
    with locked(store):
        stored = _stored_deck(store)
    console.say(f"{'Editing the' if stored else 'A new'} model in {store}.")
    console.say(f"Enter takes the default in [brackets]. {COMMANDS}")
    try:
        deck, checked = _edit(console, store, _work_to_do(console, store, stored))
    except QuitError:
        _point_to_draft(console, store)
    except BaseException as error:
        console.say()
        _point_to_draft(console, store)
        if isinstance(error, EOFError):
            raise InputError("the input ended before the model was saved") from None
        raise
    else:
        if checked is not None:
            _offer_run(console, saving.run_arguments(deck, store), checked)


def _stored_deck(store: Path) -> Deck:
    return read_model(store).model.to_deck() if SYSTEM.path_in(store).exists() else {}


def _work_to_do(console: Console, store: Path, stored: Deck) -> Unfinished:
    draft = read_draft(store)
    if draft is not None and draft.answers:
        question = _RESUME.about(str(len(draft.answers)))
        if console.is_piped:
            wanted = _piped_wish_to_resume(console, question)
        else:
            wanted = Dialogue(console).ask(question, "yes", is_yes)
        if wanted:
            return draft
    return Unfinished(start=stored, answers=[])


def _piped_wish_to_resume(console: Console, question: Question) -> bool:
    """Asking again would put every later line of a script against the wrong question."""
    answer = console.read(f"{question.text} [yes]: ")
    try:
        return is_yes(answer or "yes")
    except InputError:
        hint = "start the answers with yes to go on with it, or with no to start afresh"
        raise InputError("there is a draft, which these answers do not expect", hint=hint) from None


def _edit(console: Console, store: Path, work: Unfinished) -> tuple[Path, Checked | None]:
    """The deck's file, and the model if the store has taken it too."""
    dialogue = Dialogue(console)
    dialogue.answers = work.answers
    dialogue.on_answer = lambda: keep_draft(store, work)
    keep_draft(store, work)

    def questions() -> tuple[Checked, Path, bool]:
        editor = Editor(work.start, dialogue)
        dialogue.on_review = lambda: review(editor)
        checked = interview(editor)
        deck = saving.ask_deck_file(dialogue, store, work.start)
        return (
            checked,
            deck,
            _stored_deck(store) == work.start or dialogue.confirm(_OVERRULE, False),
        )

    checked, deck, replaces = dialogue.conduct(questions)
    saving.write_deck(deck, checked)
    if replaces:
        write_model(store, checked.model, checked.warnings)
    draft_path(store).unlink(missing_ok=True)
    console.say(f"Saved the deck {deck}" + (f" and the store {store}." if replaces else "."))
    if dialogue.refused and console.is_piped:
        hint = "the next line was taken in its place, so check the deck"
        console.warn([f"{dialogue.refused} of the piped answers had to be refused: {hint}"])
    return deck, checked if replaces else None


def _point_to_draft(console: Console, store: Path) -> None:
    if draft_path(store).exists():
        command = shlex.join(["carein", "--interactive", "--store", str(store)])
        console.say("Your answers are kept as a draft. To resume:")
        console.show([command])


def _offer_run(console: Console, arguments: list[str], checked: Checked) -> None:
    try:
        wanted = checked.has_time and Dialogue(console).confirm(_RUN, True)
    except (EOFError, QuitError):
        console.say()
        wanted = False
    command = saving.command_text(arguments if checked.has_time else [*arguments, "--time", "T"])
    console.show([command if wanted else f"To run it: {command}"])
    if wanted:
        console.say()
        if status := saving.run_care3(arguments):
            raise SystemExit(status)
