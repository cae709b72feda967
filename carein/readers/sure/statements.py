"""The statements and commands of a SURE file."""

from collections.abc import Callable
from pathlib import Path

from carein.draft import SourceFile
from carein.readers.sure.expressions import read_condition, read_expression
from carein.readers.sure.session import Law, Range, Run, Session, Text, Transition
from carein.readers.sure.tokens import END, NUMBER, WORD, Spot, Tokens
from carein.sources import read_source
from shared.errors import InputError, Problem, suggest

_MOST_PROBLEMS = 20
_MOST_FILES = 100
_MOST_STATE_DIGITS = 12
_PRUNE_STATES = ("PRUNESTATE", "PRUNESTATES")
_LEE = "Lee's method (LEE, @) is not supported"
_LEE_HINT = "give each fast transition as <mean, deviation, chance>"


def read_session(file: SourceFile) -> Session:
    reader = _Reader()
    reader.read_file(file)
    if reader.problems:
        raise InputError(reader.problems)
    return reader.session


class _Reader:
    def __init__(self) -> None:
        self.session, self.problems = Session(), list[Problem]()
        self._open: list[Path] = []
        self._files = 0
        self._stopped = False
        self._commands: dict[str, Callable[[Tokens, Spot], None]] = {
            "INITIAL_PROB": self._initial,
            "READ": self._read,
            "READ0": self._read,
            "RUN": self._run,
            "ORPROB": self._orprob,
            "INPUT": self._input,
            "EXIT": self._exit,
            "LEE": self._lee,
            "LINEAR": lambda *_: None,
        }

    def read_file(self, file: SourceFile) -> None:
        self._open.append(file.path.resolve())
        tokens = Tokens(file)
        while tokens.next != END and not self._stopped and len(self.problems) < _MOST_PROBLEMS:
            try:
                if not tokens.accept(";"):
                    self._statement(tokens)
            except InputError as error:
                self.problems += error.problems
                tokens.skip_statement()
        self._open.pop()

    def _statement(self, tokens: Tokens) -> None:
        guard: Text | None = None
        while tokens.next == "IF" and tokens.after_next != "=":
            tokens.take()
            condition = read_condition(tokens, self.session)
            guard = condition if guard is None else (*guard, " and ", *condition)
            tokens.expect("THEN")
        word, spot = tokens.next, tokens.spot
        if NUMBER.fullmatch(word):
            self._transition(tokens, guard)
        elif word == "@":
            raise spot.error(_LEE, _LEE_HINT)
        elif not WORD.fullmatch(word):
            raise tokens.unexpected("a state number or a name")
        elif tokens.after_next == "=" and word not in _PRUNE_STATES:
            self._assignment(tokens, guard)
        else:
            self._command(tokens, guard)
            return
        if tokens.next != END and not tokens.accept(";"):
            raise tokens.unexpected(";")

    def _command(self, tokens: Tokens, guard: Text | None) -> None:
        spot, word = tokens.spot, tokens.take()
        if word in ("SHOW", "CALC", "PLOT"):
            self._printing(tokens, spot, word)
            return
        command = self._prune if word in _PRUNE_STATES else self._commands.get(word[:12])
        if command is None:
            hint = suggest(word, [*self._commands, "SHOW", "CALC", "PLOT"])
            hint = hint or f"to define it, write {word} = ..."
            self.problems.append(spot.problem(f"{word} is not a command", hint))
            tokens.rest_of_command(spot)
            return
        if guard is not None:
            raise spot.error(f"{word} cannot stand under IF")
        command(tokens, spot)

    def _printing(self, tokens: Tokens, spot: Spot, word: str) -> None:
        tokens.rest_of_command(spot)
        while tokens.previous == "," and tokens.next not in (";", END):
            tokens.rest_of_command(tokens.spot)
        message = f"{word} only prints, and is passed over"
        if all(warning.message != message for warning in self.session.warnings):
            self.session.warnings.append(spot.problem(message))

    def _transition(self, tokens: Tokens, guard: Text | None) -> None:
        spot, source = tokens.spot, _state(tokens)
        tokens.expect(",")
        target = _state(tokens)
        tokens.expect("=")
        if tokens.accept("<"):
            values = [read_expression(tokens, self.session)]
            if tokens.next == ">":
                raise tokens.spot.error("a fast transition needs a mean and a deviation", _LEE_HINT)
            while len(values) < 3 and tokens.accept(","):
                values.append(read_expression(tokens, self.session))
            tokens.expect(">")
            law = Law(tuple(values), True, guard)
        else:
            fast = tokens.accept("FAST")
            law = Law((read_expression(tokens, self.session),), fast, guard)
        self.session.run.transitions.append(Transition(source, target, law, spot))

    def _assignment(self, tokens: Tokens, guard: Text | None) -> None:
        session, run = self.session, self.session.run
        spot, name = tokens.spot, tokens.take()
        tokens.take()
        try:
            value = read_expression(tokens, session)
        except InputError:
            session.define(name, ("1",), spot)  # So that each use is not a further mistake.
            raise
        if tokens.accept("TO"):
            if guard is not None:
                raise spot.error("a range cannot stand under IF")
            self._range(tokens, name, value, spot)
            return
        earlier = session.find(name)
        if run.range is not None and earlier is run.range.symbol:
            if guard is not None or earlier.used:
                raise spot.error(f"{name} is the variable, and cannot become a constant once used")
            run.range = None
        if guard is not None:
            if earlier is None:
                message = f"{name} has no value before this IF, and is taken as 0 where it is false"
                session.warnings.append(spot.problem(message))
            else:
                earlier.used = True
            value = (*value, " if ", *guard, " else ", earlier or "0")
        symbol = session.define(name, value, spot)
        if name == "POINTS":
            run.points = symbol

    def _range(self, tokens: Tokens, name: str, first: Text, spot: Spot) -> None:
        session, run = self.session, self.session.run
        geometric = tokens.accept("*")
        last = read_expression(tokens, session)
        step = read_expression(tokens, session) if tokens.accept("BY") else None
        if run.range is None:
            symbol = session.define(name, first, spot)
        elif (symbol := run.range.symbol) is session.find(name):
            symbol.value, symbol.spot = first, spot
        else:
            raise spot.error(f"only one variable may range, and {symbol.name} already does")
        run.range = Range(symbol, last, geometric, step, spot)
        if step is not None:
            run.points = None

    def _initial(self, tokens: Tokens, _: Spot) -> None:
        entries = []
        tokens.expect("(")
        while True:
            spot, state = tokens.spot, _state(tokens)
            tokens.expect(":")
            entries.append((state, self._chance(tokens), spot))
            if not tokens.accept(","):
                break
        tokens.expect(")")
        self.session.run.initial = entries

    def _chance(self, tokens: Tokens) -> tuple[Text, ...]:
        if not tokens.opens_pair():
            return (read_expression(tokens, self.session),)
        tokens.take()
        low = read_expression(tokens, self.session)
        tokens.expect(",")
        high = read_expression(tokens, self.session)
        tokens.expect(")")
        return low, high

    def _prune(self, tokens: Tokens, _: Spot) -> None:
        tokens.expect("=")
        bracketed = tokens.accept("(")
        states = [_state(tokens)]
        while tokens.accept(","):
            states.append(_state(tokens))
        if bracketed:
            tokens.expect(")")
        self.session.run.pruned += states

    def _read(self, tokens: Tokens, spot: Spot) -> None:
        name = tokens.rest_of_command(spot).strip("\"'")
        if not name:
            raise spot.error("READ needs the name of a file")
        folder = tokens.file.path.parent
        paths = [folder / (name + suffix) for suffix in ([""] if "." in name else [".mod", ".MOD"])]
        file = _first_readable(paths, spot)
        self._files += 1
        if file.path.resolve() in self._open:
            raise spot.error(f"{name} reads itself")
        if self._files > _MOST_FILES:
            raise spot.error(f"more than {_MOST_FILES} files are read")
        self.read_file(file)

    def _run(self, tokens: Tokens, spot: Spot) -> None:
        if tokens.accept("("):
            if tokens.next not in (",", ")"):
                points = read_expression(tokens, self.session)
                self.session.run.points = self.session.define("POINTS", points, spot)
            if tokens.accept(",") and tokens.next != ")":
                read_expression(tokens, self.session)
            tokens.expect(")")
        if output := tokens.rest_of_command(spot):
            hint = "use --csv, or redirect the output"
            self.session.warnings.append(spot.problem(f"nothing is written to {output}", hint))
        if not self.session.run.transitions:
            raise spot.error("RUN comes before any transition")
        self.session.runs.append(Run())

    def _orprob(self, _: Tokens, spot: Spot) -> None:
        self.session.combined = len(self.session.runs) - 1
        if not self.session.combined:
            raise spot.error("ORPROB comes before any RUN")

    def _input(self, _: Tokens, spot: Spot) -> None:
        hint = "write NAME = value; instead, and change it with --set NAME=VALUE"
        self._stopped = True
        raise spot.error(
            "INPUT asks for values while the file is read, which is not supported", hint
        )

    def _exit(self, tokens: Tokens, _: Spot) -> None:
        self._stopped = True
        tokens.accept(";")
        if tokens.next != END:
            self.session.warnings.append(tokens.spot.problem("what follows EXIT is not read"))

    def _lee(self, _: Tokens, spot: Spot) -> None:
        self._stopped = True
        raise spot.error(_LEE, _LEE_HINT)


def _first_readable(paths: list[Path], spot: Spot) -> SourceFile:
    reasons = []
    for path in paths:
        try:
            return read_source(path)
        except InputError as error:
            reasons.append(error.problems[0].message)
    raise spot.error(f"cannot read {paths[0].name}: {reasons[0]}")


def _state(tokens: Tokens) -> int:
    word = tokens.next
    if not (word.isascii() and word.isdigit() and len(word) <= _MOST_STATE_DIGITS):
        raise tokens.unexpected("a state's number")
    return int(tokens.take())
