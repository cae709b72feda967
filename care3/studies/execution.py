"""Doing a study's work: resume what can be, start here, and move to a pool where that pays."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from care3.studies.batches import Dispatcher, Unsolved, attempt, one_thread
from care3.studies.checkpoint import Checkpoint, cache_folder, digest_of
from care3.studies.crew import Crew, Work
from care3.studies.pools import ClusterPool, LocalPool, Pool, core_count
from care3.studies.progress import Progress

Take = Callable[[int, Any], None]

_WORTH_A_POOL = 4.0
"""Seconds of work left. Starting a pool takes about one."""
_LOADING = 1.5
"""Seconds that the first item may spend on imports, which say nothing of the others."""


def execute(crew: Crew, work: Work[Any, Any], take: Take) -> None:
    progress = Progress(work.what, work.count, crew.progress)
    checkpoint = Checkpoint(_file(crew, work), crew.checkpoint is None, progress.say)
    finished = False
    try:
        waiting = _not_yet_solved(work, checkpoint, take)
        if len(waiting) < work.count:
            progress.resume(work.count - len(waiting))
        with closing(_answers(crew, work, waiting, progress)) as answers:
            for index, answer in answers:
                if work.restore is not None and not isinstance(answer, Unsolved):
                    checkpoint.add(_key(work, index), answer)
                take(index, answer)
                progress.advance()
        finished = True
    finally:
        progress.close()
        checkpoint.close(finished)


def _key(work: Work[Any, Any], index: int) -> str:
    return digest_of(work.identity, work.what, work.item_at(index))


def _file(crew: Crew, work: Work[Any, Any]) -> Path | None:
    if work.restore is None:
        return None
    if crew.checkpoint is not None or not crew.resumes:
        return crew.checkpoint
    name = digest_of(_key(work, 0), _key(work, work.count - 1), work.count)
    return cache_folder() / f"{name}.sqlite"


def _not_yet_solved(work: Work[Any, Any], checkpoint: Checkpoint, take: Take) -> deque[int]:
    waiting: deque[int] = deque()
    for index in range(work.count):
        fields = checkpoint.find(_key(work, index)) if checkpoint.is_open else None
        if fields is None or work.restore is None:
            waiting.append(index)
        else:
            take(index, work.restore(*fields))
    return waiting


def _answers(
    crew: Crew, work: Work[Any, Any], waiting: deque[int], progress: Progress
) -> Generator[tuple[int, Any], None, None]:
    if crew.scheduler is None and (crew.workers in (None, 1) or len(waiting) < 2):
        yield from _here(work, waiting, may_hand_over=crew.workers is None)
    if not waiting:
        return
    pool: Pool
    if crew.scheduler is None:
        pool = LocalPool(min(crew.workers or core_count(), len(waiting)))
    else:
        pool = ClusterPool(crew.scheduler, progress.say)
    with closing(pool):
        yield from Dispatcher(pool, work.job, work.item_at, waiting)


def _here(
    work: Work[Any, Any], waiting: deque[int], may_hand_over: bool
) -> Iterator[tuple[int, Any]]:
    """Solve items in this process, until those left would be quicker on a pool."""
    done, spent = 0, 0.0
    with one_thread():
        while waiting:
            index, start = waiting.popleft(), time.perf_counter()
            answer = attempt(work.job, work.item_at(index))
            spent += max(time.perf_counter() - start - (0 if done else _LOADING), 0)
            done += 1
            yield index, answer
            if may_hand_over and len(waiting) > 1 and spent / done * len(waiting) >= _WORTH_A_POOL:
                if core_count() > 1:
                    return
                may_hand_over = False
