"""Asking, asking again, and going back.

The questions are plain code that runs from the start. To go back, or to resume a draft, that code
runs again and takes the recorded answers in silence, so no section needs an undo of its own.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeVar

from carein.interactive.console import Console
from shared.errors import InputError, suggest

T = TypeVar("T")

MAX_PIPED_MISTAKES = 10
"""In a row."""
MAX_PIPED_REPEATS = 200
"""Answers in a row, each of which has been given to its question before."""
MAX_PIPED_ANSWERS = 20_000
COMMANDS = "Type ? for help, back for the last question, review to see the model, or quit."
_YES_OR_NO = {"yes": "", "no": ""}


class Question(NamedTuple):
    text: str
    help: str

    def about(self, subject: str) -> "Question":
        return Question(self.text.replace("{}", subject), self.help)


class Answer(NamedTuple):
    question: str
    text: str


class QuitError(Exception):
    """The user has asked to stop."""


class _BackError(Exception):
    """The last answer has been withdrawn."""


class Dialogue:
    def __init__(self, console: Console):
        self.console = console
        self.answers: list[Answer] = []
        self.on_answer: Callable[[], None] = lambda: None
        self.on_review: Callable[[], None] = lambda: console.say("There is no model yet.")
        self.refused = 0
        self._position = 0
        self._withdrawn: Answer | None = None
        self._heard: set[Answer] = set()
        self._lines = self._repeats = 0

    @property
    def is_replaying(self) -> bool:
        return self._position < len(self.answers)

    def conduct(self, questions: Callable[[], T]) -> T:
        """Run `questions` to their end, afresh after each step back."""
        while True:
            self._position = 0
            try:
                return questions()
            except _BackError:
                continue

    def say(self, text: str = "", indent: str = "") -> None:
        if not self.is_replaying:
            self.console.say(text, indent)

    def show(self, lines: Iterable[str]) -> None:
        if not self.is_replaying:
            self.console.show(lines)

    def ask(
        self, question: Question, default: str, accept: Callable[[str], T], prompt: str = ""
    ) -> T:
        """Ask until `accept` takes an answer. It refuses one with an InputError."""
        if self.is_replaying:
            try:
                return self._replay(question, accept)
            except InputError:
                del self.answers[self._position :]
                self.console.warn(["the draft no longer fits from here on, so this is asked again"])
        if self._withdrawn is not None and self._withdrawn.question == question.text:
            default = self._withdrawn.text
        self._withdrawn = None
        mistakes = 0
        while not self.console.is_piped or mistakes < MAX_PIPED_MISTAKES:
            text = self._next_answer(question, prompt or question.text, default)
            try:
                result = accept(_legible(text))
            except InputError as error:
                self.console.complain(error.problems)
                mistakes, self.refused = mistakes + 1, self.refused + 1
                continue
            self.answers.append(Answer(question.text, text))
            self._position += 1
            self.on_answer()
            return result
        raise InputError(f"{mistakes} piped answers in a row were wrong")

    def choose(self, question: Question, options: Mapping[str, str], default: str) -> str:
        """One of `options`, which map a word to its meaning."""
        width = max(map(len, options))
        self.say(f"{question.text}:")
        self.show(
            f"{number:>2}  {word:<{width}}  {meaning}"
            for number, (word, meaning) in enumerate(options.items(), start=1)
        )
        return self.ask(
            question, default, lambda text: option_of(text, options, numbered=True), "  Which"
        )

    def confirm(self, question: Question, default: bool) -> bool:
        asked = question._replace(text=f"{question.text} (yes or no)")
        return self.ask(asked, "yes" if default else "no", is_yes)

    def _replay(self, question: Question, accept: Callable[[str], T]) -> T:
        recorded = self.answers[self._position]
        if recorded.question != question.text:
            raise InputError("another question was answered")
        result = accept(recorded.text)
        self._position += 1
        return result

    def _next_answer(self, question: Question, prompt: str, default: str) -> str:
        """Read on past the words that are commands."""
        while True:
            text = self.console.read(prompt + (f" [{default}]: " if default else ": "))
            self._refuse_endless_pipe(Answer(question.text, text))
            match text.casefold():
                case "?" | "help":
                    self.console.say(question.help, "  ")
                    self.console.say(COMMANDS, "  ")
                case "review":
                    self.on_review()
                case "quit" | "exit":
                    raise QuitError
                case "back" | "<" if self.answers:
                    self._withdrawn = self.answers.pop()
                    self.on_answer()
                    raise _BackError
                case "back" | "<":
                    self.console.say("This is the first question.", "  ")
                case _:
                    return text or default

    def _refuse_endless_pipe(self, answer: Answer) -> None:
        self._repeats = self._repeats + 1 if answer in self._heard else 0
        self._heard.add(answer)
        self._lines += 1
        is_endless = self._repeats > MAX_PIPED_REPEATS or self._lines > MAX_PIPED_ANSWERS
        if is_endless and self.console.is_piped:
            raise InputError("the piped answers go round and round without finishing the model")


def option_of(text: str, options: Iterable[str], numbered: bool = False) -> str:
    """The option that `text` names: by its word, the start of its word, or its number."""
    words, folded = list(options), text.casefold()
    numbers = {str(number): word for number, word in enumerate(words, start=1) if numbered}
    fitting = [word for word in words if word.startswith(folded)]
    if folded in numbers or len(fitting) == 1:
        return numbers.get(folded) or fitting[0]
    listed = fitting or words
    message = f"answer {', '.join(listed[:-1])} or {listed[-1]}"
    raise InputError(message, hint="" if fitting else suggest(text, words))


def is_yes(text: str) -> bool:
    return option_of(text, _YES_OR_NO) == "yes"


def _legible(text: str) -> str:
    if not text.isprintable():
        raise InputError("the answer holds a control code, or letters in an unknown encoding")
    return text
