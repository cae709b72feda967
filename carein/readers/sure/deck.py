"""A SURE session as a deck: its constants are parameters, and each model is a chain."""

from collections import defaultdict
from typing import Any

import numpy as np

from carein.draft import Draft, Place, SourceFile
from carein.readers.sure.session import Law, Run, Session, Symbol, Text, Transition
from carein.readers.sure.tokens import Spot
from carein.readers.sure.values import Values
from carein.sources import file_error
from shared.errors import KeyPath

_STATE = "state"
_DELAY_KEYS = ("mean", "sd", "chance")


def draft_of(session: Session, file: SourceFile) -> Draft:
    runs = [run for run in session.runs if run.transitions]
    if not runs:
        raise file_error(file.path, "the model has no transitions", "write one as 1,2 = 1E-4;")
    if len(runs) > max(session.combined, 1):
        hint = "keep one model to a file, or end with ORPROB to join them"
        raise runs[-1].transitions[0].spot.error("another model begins here, after RUN", hint)
    _require_one_variable(runs)
    writer = _Writer(session)
    deck = writer.deck(runs, file)

    def place_of(key: KeyPath) -> Place | None:
        return writer.spots[key].place if key in writer.spots else None

    return Draft(deck, place_of, warnings=session.warnings)


def _require_one_variable(runs: list[Run]) -> None:
    ranges = [run.range for run in runs if run.range is not None]
    for span in ranges[1:]:
        if span.symbol.name != ranges[0].symbol.name:
            raise span.spot.error("the runs that ORPROB joins must have the same variable")


class _Writer:
    def __init__(self, session: Session):
        self._session, self._values = session, Values(session)
        self.spots: dict[KeyPath, Spot] = {}

    def deck(self, runs: list[Run], file: SourceFile) -> dict[str, Any]:
        values = self._values
        parameters = {values.names[s]: values.written(s.value) for s in values.symbols}
        self.spots.update(
            {("parameters", values.names[s]): s.spot for s in values.symbols if s.spot}
        )
        deck: dict[str, Any] = {"title": file.path.stem, "source": file.path.name}
        deck["parameters"] = parameters
        sweep: dict[str, Any] = {}
        chains, lengths = {}, list[Any]()
        for number, run in enumerate(runs, start=1):
            if run.range is not None:
                sweep = self._sweep(run, sweep, parameters)
            name = "model" if len(runs) == 1 else f"run{number}"
            chains[name] = self._chain(run, ("chains", name))
            lengths.append(self._length(run, lengths))
        time = runs[0].constants.get("TIME")
        deck["mission"] = {"time": 10 if time is None else values.names[time]}
        if time is not None and time.spot is not None:
            self.spots["mission", "time"] = time.spot
        return {**deck, "chains": chains, **({"sweep": sweep} if sweep else {})}

    def _sweep(
        self, run: Run, earlier: dict[str, Any], parameters: dict[str, Any]
    ) -> dict[str, Any]:
        assert run.range is not None
        name, points = self._values.names[run.range.symbol], self._values.sweep(run)
        if not earlier:
            self.spots["sweep", name] = run.range.spot
            return {name: points}
        ((first, same),) = earlier.items()
        if points != same:
            raise run.range.spot.error("the runs that ORPROB joins must have the same range")
        parameters[name] = first
        return earlier

    def _length(self, run: Run, earlier: list[Any]) -> Any:
        time, spot = run.constants.get("TIME"), run.transitions[0].spot
        length = 10 if time is None else self._values.figure((time,), spot)
        if earlier and not np.allclose(length, earlier[0], rtol=1e-12, atol=0):
            raise spot.error("the runs that ORPROB joins must have the same TIME")
        return length

    def _chain(self, run: Run, key: KeyPath) -> dict[str, Any]:
        self.spots[key] = run.transitions[0].spot
        chain = {**self._start(run, key), "dead_ends_fail": True, "bounds": True}
        if run.pruned:
            chain["pruned"] = " or ".join(f"{_STATE} == {state}" for state in run.pruned)
        by_law: dict[Law, list[Transition]] = defaultdict(list)
        for transition in run.transitions:
            by_law[transition.law].append(transition)
        rules: list[dict[str, Any]] = []
        for law, transitions in by_law.items():
            for rule, spot in self._rules(law, transitions, run):
                self.spots[*key, "rules", len(rules)] = spot
                rules.append(rule)
        return {**chain, "rules": rules}

    def _rules(
        self, law: Law, transitions: list[Transition], run: Run
    ) -> list[tuple[dict[str, Any], Spot]]:
        spot = transitions[0].spot
        if run.range is None or self._is_defined(law, spot):
            return [
                ({**self._law(law), "steps": [[t.source, t.target] for t in transitions]}, spot)
            ]
        # SURE computes a rate only in states that it reaches, as does a rule that reads the state.
        lazy = self._law(law, f"+ 0 * {_STATE}")
        guard = f" and {lazy['when']}" if "when" in lazy else ""
        return [
            ({**lazy, "when": f"{_STATE} == {t.source}{guard}", "set": {_STATE: t.target}}, t.spot)
            for t in transitions
        ]

    def _is_defined(self, law: Law, spot: Spot) -> bool:
        """At every value of the variable."""
        figures = (self._values.figure(_guarded(text, law.guard), spot) for text in law.values)
        return all((np.isfinite(figure) & (figure > -1e-12)).all() for figure in figures)

    def _law(self, law: Law, suffix: str = "") -> dict[str, Any]:
        written = [self._values.written(_guarded(text, law.guard), suffix) for text in law.values]
        rule: dict[str, Any] = (
            {} if law.guard is None else {"when": self._values.written(law.guard)}
        )
        if len(written) > 1:
            return {**rule, "delay": dict(zip(_DELAY_KEYS, written, strict=False))}
        return {**rule, "rate": written[0], **({"kind": "recovery"} if law.fast else {})}

    def _start(self, run: Run, key: KeyPath) -> dict[str, Any]:
        states = {state for t in run.transitions for state in t[:2]}
        if run.initial:
            self.spots[*key, "starts"] = run.initial[0][2]
            starts = []
            for index, (state, chances, spot) in enumerate(run.initial):
                self.spots[*key, "starts", index] = spot
                self._require_state(state, states, spot)
                written = [self._values.written(chance) for chance in chances]
                starts.append(
                    {"set": {_STATE: state}, "chance": written[0] if len(written) == 1 else written}
                )
            return {"start": {_STATE: run.initial[0][0]}, "starts": starts}
        given = run.constants.get("START")
        if given is None:
            return {"start": {_STATE: self._source_state(run)}}
        return {"start": {_STATE: self._given_start(given, states, key)}}

    def _given_start(self, given: Symbol, states: set[int], key: KeyPath) -> str:
        assert given.spot is not None
        self.spots[*key, "start"] = given.spot
        for state in np.atleast_1d(self._values.figure((given,), given.spot)).tolist():
            if state not in states:
                raise given.spot.error(f"START is {state:g}, but no transition names that state")
        return self._values.names[given]

    def _require_state(self, state: int, states: set[int], spot: Spot) -> None:
        if state not in states:
            message = f"no transition names state {state}, so it is a death state"
            self._session.warnings.append(spot.problem(message))

    def _source_state(self, run: Run) -> int:
        """The state that nothing enters, as in SURE."""
        first = run.transitions[0]
        sources = sorted({t.source for t in run.transitions} - {t.target for t in run.transitions})
        if len(sources) > 1:
            listed = ", ".join(map(str, sources[:5])) + ", ..." * (len(sources) > 5)
            message = f"nothing enters states {listed}; the start is taken to be {sources[0]}"
            self._session.warnings.append(first.spot.problem(message, "choose with START = ...;"))
        return sources[0] if sources else first.source


def _guarded(text: Text, guard: Text | None) -> Text:
    """A transition that is not there may well have a negative rate."""
    return text if guard is None else (*text, " if ", *guard, " else 0")
