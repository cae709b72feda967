"""The whole model, and the tables that speak of the whole system."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from shared.limits import MAX_POINTS
from shared.model.chains import Chain
from shared.model.coverage import CoverageModel
from shared.model.stages import CriticalPair, Stage, Supercritical
from shared.model.subsystems import Subsystem
from shared.model.table import Table
from shared.model.trees import Tree
from shared.model.uncertainty import Uncertainty
from shared.model.values import Count, Formula, Probability, Time, Value

Form = Literal["1", "2", "2R"]


class Points(Count):
    most = MAX_POINTS


class Mission(Table):
    time: Time | None = Field(None, description="The length of the mission.")
    form: Annotated[Form, BeforeValidator(lambda form: str(form).upper())] = Field(
        "2", description="The form of the RM4 kernel."
    )
    requirement: Probability | None = Field(None, description="The most unreliability allowed.")
    points: Points = Field(Points(10), description="Equal steps in the reported curve.")


class System(Table):
    fails: Formula | None = Field(None, description="Logic over the parts; any by default.")


class Phase(Table):
    name: str | None = None
    time: Time = Field(description="The length of this phase.")
    set: dict[str, Value] = Field({}, description="Parameters for this phase only.")
    fails: Formula | None = Field(None, description="Its criterion; the system's by default.")


class Model(Table):
    """A system and its mission."""

    title: str = ""
    source: str | None = Field(None, description="The file that this deck was converted from.")
    assumptions: tuple[str, ...] = Field((), description="Repeated as warnings in every result.")
    parameters: dict[str, Value] = Field({}, description="Named numbers.")
    definitions: dict[str, Formula] = Field({}, description="Named expressions.")
    mission: Mission = Field(default_factory=Mission)
    stages: dict[str, Stage] = {}
    coverage: dict[str, CoverageModel] = {}
    critical_pairs: tuple[CriticalPair, ...] = ()
    supercritical: tuple[Supercritical, ...] = ()
    subsystems: dict[str, Subsystem] = {}
    chains: dict[str, Chain] = {}
    trees: dict[str, Tree] = {}
    system: System = Field(default_factory=System)
    phases: tuple[Phase, ...] = ()
    measures: dict[str, Formula] = Field({}, description="Expected values to report over time.")
    uncertainty: dict[str, Uncertainty] = Field({}, description="Distributions of parameters.")
    sweep: dict[str, tuple[Value, ...]] = Field({}, description="Parameter values to run over.")

    @property
    def parts(self) -> tuple[str, ...]:
        """Everything that logic can name."""
        return (*self.stages, *self.subsystems, *self.chains, *self.trees)

    def members_of(self, subsystem: str | None) -> tuple[str, ...]:
        """The parts of a subsystem; for None, those of the system itself."""
        if subsystem is not None:
            return self.subsystems[subsystem].members
        owned = {member for group in self.subsystems.values() for member in group.members}
        # A part whose effective rates a chain uses is stood in for by that chain.
        owned.update(source for chain in self.chains.values() for source in chain.sources)
        return tuple(part for part in self.parts if part not in owned)

    def split_fault(self, reference: str) -> tuple[str, str | None]:
        """Read "stage" or "stage.category"."""
        if reference in self.stages or "." not in reference:
            return reference, None
        stage, _, category = reference.rpartition(".")
        return stage, category

    def state_names(self) -> frozenset[str]:
        return frozenset(self.parts)
