"""Who does the work of a study. The numbers are the same whoever it is."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any, Generic, TypeVar

from care3.studies.batches import Dispatcher, Unsolved, attempt, one_thread
from care3.studies.checkpoint import Checkpoint, cache_folder, digest_of
from care3.studies.pools import ClusterPool, LocalPool, Pool, core_count
from care3.studies.progress import Progress
from shared.errors import InputError

Item = TypeVar("Item")
Answer = TypeVar("Answer")

MAX_WORKERS = 1024
_WORTH_A_POOL = 4.0
"""Seconds of work left. Starting a pool takes about one."""
_LOADING = 1.5
"""Seconds that the first item may spend on imports, which say nothing of the others."""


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

    def key(self, index: int) -> str:
        return digest_of(self.identity, self.what, self.item_at(index))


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

    def do(self, work: Work[Item, Answer], take: Callable[[int, Answer | Unsolved], None]) -> None:
        """Hand each item's index and answer to `take`, in no set order."""
        if not work.count:
            return
        progress = Progress(work.what, work.count, self.progress)
        checkpoint = Checkpoint(self._file(work), self.checkpoint is None, progress.say)
        finished = False
        try:
            waiting = _not_yet_solved(work, checkpoint, take)
            if len(waiting) < work.count:
                progress.resume(work.count - len(waiting))
            with closing(self._answers(work, waiting, progress)) as answers:
                for index, answer in answers:
                    if work.restore is not None and not isinstance(answer, Unsolved):
                        checkpoint.add(work.key(index), answer)
                    take(index, answer)
                    progress.advance()
            finished = True
        finally:
            progress.close()
            checkpoint.close(finished)

    def gather(self, work: Work[Item, Answer]) -> list[Answer | Unsolved]:
        answers: dict[int, Answer | Unsolved] = {}
        self.do(work, answers.__setitem__)
        return [answers[index] for index in range(work.count)]

    def _file(self, work: Work[Item, Answer]) -> Path | None:
        if work.restore is None:
            return None
        if self.checkpoint is not None or not self.resumes:
            return self.checkpoint
        name = digest_of(work.key(0), work.key(work.count - 1), work.count)
        return cache_folder() / f"{name}.sqlite"

    def _answers(
        self, work: Work[Item, Answer], waiting: deque[int], progress: Progress
    ) -> Generator[tuple[int, Answer | Unsolved], None, None]:
        if self.scheduler is None and (self.workers in (None, 1) or len(waiting) < 2):
            yield from self._here(work, waiting)
        if not waiting:
            return
        pool: Pool
        if self.scheduler is None:
            pool = LocalPool(min(self.workers or core_count(), len(waiting)))
        else:
            pool = ClusterPool(self.scheduler, progress.say)
        with closing(pool):
            yield from Dispatcher(pool, work.job, work.item_at, waiting)

    def _here(self, work: Work[Item, Answer], waiting: deque[int]) -> Iterator[tuple[int, Any]]:
        """Solve items in this process, until those left would be quicker on a pool."""
        allowance, may_hand_over = _LOADING, self.workers is None
        with one_thread():
            while waiting:
                index, start = waiting.popleft(), time.perf_counter()
                answer = attempt(work.job, work.item_at(index))
                seconds, allowance = time.perf_counter() - start - allowance, 0.0
                yield index, answer
                if may_hand_over and len(waiting) > 1 and seconds * len(waiting) > _WORTH_A_POOL:
                    if core_count() > 1:
                        return
                    may_hand_over = False


def _not_yet_solved(
    work: Work[Item, Answer], checkpoint: Checkpoint, take: Callable[[int, Answer], None]
) -> deque[int]:
    waiting: deque[int] = deque()
    for index in range(work.count):
        fields = checkpoint.find(work.key(index)) if checkpoint.is_open else None
        if fields is None or work.restore is None:
            waiting.append(index)
        else:
            take(index, work.restore(*fields))
    return waiting
