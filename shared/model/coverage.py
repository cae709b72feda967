"""Coverage models: what happens to a fault between its arrival and its isolation."""

from collections.abc import Iterator
from typing import ClassVar, Literal

from pydantic import Field

from shared.errors import Problem, suggest
from shared.limits import MAX_RATE
from shared.model.table import Table
from shared.model.values import Factor, Probability, Rate, Time

MAX_COVERAGE_STATES = 256
MAX_IMPERFECT_DETECTORS = 8

StateKind = Literal["active", "benign", "isolated", "failed", "vanished"]
_DELAY_KINDS = ("rate", "mean", "fixed", "uniform", "weibull", "lognormal", "measured")
_OWN_MODEL = ("start", "states", "transitions")


class Span(Time):
    """Hours that are long enough to have a rate as their inverse."""

    least = 1 / MAX_RATE


class Shape(Factor):
    least = 0.1
    most = 100


class Sigma(Factor):
    most = 5


class WeibullDelay(Table):
    shape: Shape
    scale: Span = Field(description="The delay outlasts t with chance exp(-(t / scale)^shape).")


class LognormalDelay(Table):
    median: Span
    sigma: Sigma = Field(description="The standard deviation of the delay's natural logarithm.")


class Delay(Table):
    """A random time, given by exactly one of these keys."""

    may_be_empty: ClassVar[bool] = False

    rate: Rate | None = Field(None, description="Exponential, by its rate. 0 means never.")
    mean: Time | None = Field(None, description="Exponential, by its mean.")
    fixed: Time | None = Field(None, description="Always this long.")
    uniform: tuple[Time, Time] | None = Field(None, description="The shortest and the longest.")
    weibull: WeibullDelay | None = None
    lognormal: LognormalDelay | None = None
    measured: tuple[Time, ...] | None = Field(None, description="Latencies, all equally likely.")
    file: str | None = Field(None, description="The CSV file that the latencies come from.")

    def problems(self) -> Iterator[Problem]:
        given = [key for key in _DELAY_KINDS if getattr(self, key) is not None]
        if len(given) > 1:
            yield Problem(f"give {given[0]} or {given[1]}, not both", (given[1],))
        elif self.file is not None and given != ["measured"]:
            yield Problem("a file can only hold the latencies of a measured delay", ("file",))
        elif not given and not self.may_be_empty:
            yield Problem("no delay is given", hint="add one of " + ", ".join(_DELAY_KINDS))
        if self.measured == ():
            yield Problem("the list of latencies is empty", ("measured",))
        if self.uniform is not None and float(self.uniform[0]) > float(self.uniform[1]):
            yield Problem("the shortest delay must come first", ("uniform",))
        if self.mean is not None and 0 < float(self.mean) < Span.least:
            yield Problem(f"a mean delay must be 0 or at least {Span.least:g} h", ("mean",))


class Detector(Delay):
    chance: Probability = Field(Probability(1), description="That it can see a given fault.")


class Attempt(Delay):
    """A step of fault handling. Without a delay it takes no time."""

    may_be_empty = True

    chance: Probability = Field(Probability(1), description="That it works; if not, all is lost.")


class Errors(Table):
    produce: Rate | Delay = Field(description="Until an active fault makes an error (rho).")
    resolve: Rate | Delay = Field(description="Until the error is caught or fatal (epsilon).")
    caught: Probability = Field(Probability(1), description="That the error is detected (C).")


class Judgement(Table):
    """That a detected fault is taken for permanent. Otherwise its unit stays in service."""

    active: Probability = Field(Probability(1), description="If detected while active (PA).")
    benign: Probability = Field(Probability(1), description="If detected while benign (PB).")


class Transition(Delay):
    source: str = Field(alias="from", description="The state that it leaves.")
    to: str | dict[str, Probability] = Field(description="A state, or states with their chances.")

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if isinstance(self.to, dict):
            total = sum(map(float, self.to.values()))
            if abs(total - 1) > 1e-12:
                yield Problem(f"the chances add up to {total:.15g}, not to 1", ("to",))


class CoverageModel(Table):
    """The built-in fault model, or one's own with start, states and transitions."""

    detect: Rate | Delay | None = Field(None, description="Until an active fault is detected.")
    benign: Rate | Delay | None = Field(None, description="Until an active fault turns benign.")
    recur: Rate | Delay | None = Field(None, description="Until a benign fault is active again.")
    vanish: Rate | Delay | None = Field(None, description="Until an active transient ends.")
    detectors: dict[str, Detector] | None = Field(None, description="Competing detectors, by name.")
    missed: Literal["fatal", "latent"] | None = Field(
        None, description="What becomes of a fault that no detector can see; fatal by default."
    )
    isolate: Attempt | None = Field(None, description="After detection: finding the faulty unit.")
    recover: Attempt | None = Field(None, description="After isolation: going on without it.")
    errors: Errors | None = Field(None, description="Errors that an undetected fault spreads.")
    judged_permanent: Judgement | None = None
    start: str | None = Field(None, description="The active state in which a fault begins.")
    states: dict[str, StateKind] | None = Field(None, description="Each state, with its kind.")
    transitions: tuple[Transition, ...] | None = None

    def problems(self) -> Iterator[Problem]:
        if any(getattr(self, key) is not None for key in _OWN_MODEL):
            yield from self._own_model_problems()
            return
        if self.detect is not None and self.detectors is not None:
            yield Problem("give detect or detectors, not both", ("detectors",))
        if self.detectors == {}:
            yield Problem("the table of detectors is empty", ("detectors",))
        if self.missed is not None and self.detectors is None:
            yield Problem("missed needs detectors", ("missed",))
        if self.recur is not None and self.benign is None:
            yield Problem("recur needs benign: this fault never turns benign", ("recur",))
        imperfect = sum(0 < float(each.chance) < 1 for each in (self.detectors or {}).values())
        if imperfect > MAX_IMPERFECT_DETECTORS:
            message = f"at most {MAX_IMPERFECT_DETECTORS} detectors can have a chance below 1"
            yield Problem(message, ("detectors",))

    def _own_model_problems(self) -> Iterator[Problem]:
        for key, value in vars(self).items():
            if key in _OWN_MODEL and value is None:
                yield Problem(f"{key} is missing", hint="start, states and transitions go together")
            elif key not in _OWN_MODEL and value is not None:
                yield Problem(f"with states of your own, write {key} as a transition", (key,))
        if self.start is None or self.states is None or self.transitions is None:
            return
        if len(self.states) > MAX_COVERAGE_STATES:
            yield Problem(f"there can be at most {MAX_COVERAGE_STATES} states", ("states",))
        yield from self._state_problems(self.start, ("start",), ("active",), "start in")
        for index, step in enumerate(self.transitions):
            key_path = ("transitions", index)
            yield from self._state_problems(
                step.source, (*key_path, "from"), ("active", "benign"), "leave"
            )
            for target in [step.to] if isinstance(step.to, str) else step.to:
                yield from self._state_problems(target, (*key_path, "to"))

    def _state_problems(
        self, name: str, key: tuple[str | int, ...], kinds: tuple[str, ...] = (), verb: str = ""
    ) -> Iterator[Problem]:
        states = self.states or {}
        if name not in states:
            yield Problem(f"there is no state {name}", key, suggest(name, states))
        elif kinds and states[name] not in kinds:
            yield Problem(f"a fault cannot {verb} {name}, which is marked {states[name]}", key)
