"""Which tree is being solved, and how."""

from dataclasses import dataclass

from care3.options import Options
from shared.binding import Timeline
from shared.errors import KeyPath


@dataclass(frozen=True)
class Task:
    name: str
    timeline: Timeline
    options: Options

    @property
    def key(self) -> KeyPath:
        return "trees", self.name

    @property
    def is_whole_model(self) -> bool:
        """Then its name tells the user nothing."""
        return len(self.timeline.model.parts) == 1

    @property
    def label(self) -> str:
        return "the tree" if self.is_whole_model else f"tree {self.name}"

    @property
    def periods(self) -> list[tuple[float, float]]:
        return [(period.start, period.end) for period in self.timeline.periods]
