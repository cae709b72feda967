"""Subsystems: groups of parts that fail independently of all others."""

from pydantic import Field

from shared.model.table import Table
from shared.model.values import Formula


class Subsystem(Table):
    stages: tuple[str, ...] = ()
    subsystems: tuple[str, ...] = ()
    chains: tuple[str, ...] = ()
    trees: tuple[str, ...] = ()
    fails: Formula | None = Field(None, description="Logic over its members; any by default.")
    outcomes: dict[str, Formula] = Field({}, description="The first that holds is the outcome.")
    absorbing: bool = Field(True, description="Whether it stays as it is once lost.")

    @property
    def members(self) -> tuple[str, ...]:
        return (*self.stages, *self.subsystems, *self.chains, *self.trees)
