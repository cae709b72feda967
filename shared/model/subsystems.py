"""Subsystems: groups of parts that fail independently of all others."""

from collections.abc import Iterator

from pydantic import Field, StrictBool

from shared.errors import Problem, suggest
from shared.model.table import Table
from shared.model.values import Formula, Rate


class Subsystem(Table):
    stages: tuple[str, ...] = ()
    subsystems: tuple[str, ...] = ()
    chains: tuple[str, ...] = ()
    trees: tuple[str, ...] = ()
    fails: Formula | None = Field(None, description="Logic over its members; any by default.")
    outcomes: dict[str, Formula] = Field({}, description="The first that holds is the outcome.")
    absorbing: StrictBool | tuple[str, ...] = Field(
        True, description="Whether it stays as it is once lost; or the outcomes in which it stays."
    )
    restart: Rate | None = Field(
        None, description="The rate at which a coverage failure is cleared; never by default."
    )

    @property
    def members(self) -> tuple[str, ...]:
        return (*self.stages, *self.subsystems, *self.chains, *self.trees)

    @property
    def needs_chain(self) -> bool:
        """Whether it asks for more than its loss, which is all that RM4 gives."""
        return bool(self.outcomes) or "absorbing" in self.model_fields_set

    def problems(self) -> Iterator[Problem]:
        listed = () if isinstance(self.absorbing, bool) else self.absorbing
        for index, name in enumerate(listed):
            if name not in self.outcomes:
                hint = suggest(name, self.outcomes) or "name it under outcomes"
                yield Problem(f"there is no outcome {name}", ("absorbing", index), hint)
        if self.restart is not None and self.absorbing is True:
            message = "an absorbing subsystem cannot restart"
            yield Problem(message, ("restart",), "add absorbing = false")
