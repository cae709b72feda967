"""Static and dynamic fault trees."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from shared.errors import Problem
from shared.model.stages import Weibull
from shared.model.table import Table
from shared.model.values import Count, Factor, Probability, Rate

GateType = Literal["and", "or", "atleast", "not", "xor", "pand", "por", "csp", "wsp", "hsp"]

SPARE_GATES = frozenset({"csp", "wsp", "hsp"})
PRIORITY_GATES = frozenset({"pand", "por"})
NEGATING_GATES = frozenset({"not", "xor"})


class Event(Table):
    """A basic event: one part that can fail."""

    rate: Rate | None = Field(None, description="Its constant hazard.")
    weibull: Weibull | None = None
    probability: Probability | None = Field(None, description="That it is failed from the start.")
    dormancy: Factor | None = Field(
        None, description="Its hazard factor as a waiting spare; by default 0 under csp, else 1."
    )
    coverage: Probability | None = Field(
        None, description="That its fault is covered; 1 by default. Otherwise the tree is lost."
    )

    def problems(self) -> Iterator[Problem]:
        keys = ("rate", "weibull", "probability")
        given = [key for key in keys if getattr(self, key) is not None]
        if not given:
            yield Problem("no failure rate is given", hint="add rate, weibull or probability")
        elif len(given) > 1:
            yield Problem(f"give {given[0]} or {given[1]}, not both", (given[1],))


class Gate(Table):
    type: GateType
    inputs: tuple[str, ...] = Field(description="Gates and events; a spare gate's primary first.")
    k: Count | None = Field(None, description="How many failed inputs fail an atleast gate.")
    strict: bool | None = Field(
        None, description="For pand and por: inputs that fail together are out of order."
    )

    def problems(self) -> Iterator[Problem]:
        count = len(self.inputs)
        if count == 0:
            yield Problem("a gate needs at least one input", ("inputs",))
        elif self.type == "not" and count > 1:
            yield Problem(f"a not gate takes one input, not {count}", ("inputs",))
        if self.type != "atleast":
            if self.k is not None:
                yield Problem("only an atleast gate takes k", ("k",))
        elif self.k is None:
            yield Problem("an atleast gate needs k, the number of failed inputs that fails it")
        elif int(self.k) > count > 0:
            yield Problem(f"the gate needs {int(self.k)} failed inputs, but has {count}", ("k",))
        if self.strict is not None and self.type not in PRIORITY_GATES:
            yield Problem("only a pand or por gate takes strict", ("strict",))


class Dependency(Table):
    """The failure of a trigger makes others fail."""

    trigger: str
    dependents: tuple[str, ...] = Field(description="Events or gates.")
    probability: Probability | None = Field(
        None, description="That the trigger takes them all with it; 1 by default."
    )


class Tree(Table):
    """A fault tree, which is lost when its top event has occurred."""

    file: str | tuple[str, ...] | None = Field(
        None, description="A Galileo file, or the files of an Open-PSA model, to take it from."
    )
    top: str | None = Field(None, description="By default, the one gate that nothing else uses.")
    gates: dict[str, Gate] = {}
    events: dict[str, Event] = {}
    dependencies: tuple[Dependency, ...] = ()
    sequences: tuple[tuple[str, ...], ...] = Field(
        (), description="Lists of events or gates that can fail only in that order."
    )
    exclusive: tuple[tuple[str, ...], ...] = Field(
        (), description="Lists of events or gates of which at most one can fail."
    )

    def top_candidates(self) -> list[str]:
        """The top if it is given; otherwise every gate, or lone event, that nothing uses."""
        if self.top is not None:
            return [self.top]
        used = {name for gate in self.gates.values() for name in gate.inputs}
        roots = [name for name in self.gates or self.events if name not in used]
        triggers = {dependency.trigger for dependency in self.dependencies}
        return [name for name in roots if name not in triggers] or roots
