"""Who does the work of a study. The numbers are the same whoever it is."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

from shared.errors import InputError

if TYPE_CHECKING:
    from care3.studies.batches import Unsolved

Item = TypeVar("Item")
Answer = TypeVar("Answer")

MAX_WORKERS = 1024


@dataclass(frozen=True)
class Work(Generic[Item, Answer]):
    """Independent items, and what to do with each."""

    what: str
    """The items, in a plural noun."""
    count: int
    item_at: Callable[[int], Item]
    job: Callable[[Item], Answer]
    """It must pickle."""
    restore: Callable[..., Answer] | None = None
    """For work that can resume: makes an answer, a tuple that JSON can hold, from its fields."""
    identity: str = ""
    """A digest of all that an answer depends on, but for the item."""


@dataclass(frozen=True)
class Crew:
    workers: int | None = None
    """By default every core, once the study proves long enough to gain by it."""
    scheduler: str | None = None
    checkpoint: Path | None = None
    """A file of solved points that outlasts the study."""
    resumes: bool = False
    """Without a checkpoint: whether a long study keeps a temporary one in the user's cache."""
    progress: bool = False

    def __post_init__(self) -> None:
        if self.workers is None:
            return
        if not (isinstance(self.workers, Integral) and 1 <= self.workers <= MAX_WORKERS):
            raise InputError(f"must be a whole number from 1 to {MAX_WORKERS}", ("--workers",))
        if self.scheduler is not None:
            raise InputError("a cluster brings its own workers", ("--workers",))

    def do(
        self, work: Work[Item, Answer], take: Callable[[int, "Answer | Unsolved"], None]
    ) -> None:
        """Hand each item's index and answer to `take`, in no set order."""
        from care3.studies.execution import execute  # A plain run has a crew, but no work for it.

        if work.count:
            execute(self, work, take)

    def gather(self, work: Work[Item, Answer]) -> list["Answer | Unsolved"]:
        answers: dict[int, Answer | Unsolved] = {}
        self.do(work, answers.__setitem__)
        return [answers[index] for index in range(work.count)]
