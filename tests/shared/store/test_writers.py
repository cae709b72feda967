"""Writers that are killed, that race, or that run out of disk."""

import errno
import itertools
import os
import random
import signal
import time
import warnings
from pathlib import Path

import pytest

from shared.errors import StoreError
from shared.model import Model
from shared.store import (
    folder,
    locked,
    model_digest,
    models,
    read_model,
    read_result,
    write_model,
    write_result,
)

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


def version(number):
    """Its number is in both files, so that a mix would show."""
    stages = {"cpu": {"units": number, "rate": 1e-4, "coverage": "voter"}}
    return Model.model_validate({"stages": stages, "coverage": {"voter": {"detect": number}}})


def version_in(store):
    stored = read_model(store)
    number = stored.model.stages["cpu"].units.source
    assert stored.model == version(number)
    assert stored.digest == model_digest(stored.model)
    return number


def spawn(work):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # About forking beside threads.
        child = os.fork()
    if child == 0:
        try:
            work()
            os._exit(0)
        finally:
            os._exit(1)
    return child


@pytest.fixture
def prepared(monkeypatch):
    """Build each file's bytes only once, so that writers spend their time on the disk."""
    images, build = {}, models._image

    def remembered(kind, labels, tables):
        key = kind, labels["digest"]
        return images.get(key) or images.setdefault(key, build(kind, labels, tables))

    monkeypatch.setattr(models, "_image", remembered)


@needs_fork
def test_100_writers_killed_at_random_leave_whole_stores(tmp_path, prepared):
    rng, seen = random.Random(1979), set()
    for number in (3, 2, 1):
        write_model(tmp_path, version(number))
    for trial in range(100):
        reader, writer = os.pipe()

        def write_for_ever(writer=writer, trial=trial):
            for turn in itertools.count(trial):
                write_model(tmp_path, version(1 + turn % 3))
                os.write(writer, b"!")

        child = spawn(write_for_ever)
        os.close(writer)
        assert os.read(reader, 1) == b"!"
        time.sleep(rng.uniform(0, 0.015))
        os.kill(child, signal.SIGKILL)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
        os.close(reader)
        seen.add(version_in(tmp_path))
    assert seen == {1, 2, 3}


def die_at_step(step):
    """Kill this process at one of its calls that changes the disk."""
    remaining = [step]

    def counted(call):
        def dying(*arguments, **options):
            remaining[0] -= 1
            if remaining[0] < 0:
                os.kill(os.getpid(), signal.SIGKILL)
            return call(*arguments, **options)

        return dying

    os.fsync, Path.replace, Path.unlink = map(counted, (os.fsync, Path.replace, Path.unlink))


@needs_fork
@pytest.mark.parametrize("second_step", [0, 3, 5])
def test_two_deaths_in_a_row_at_every_step_leave_the_old_or_the_new(
    second_step, tmp_path, prepared
):
    left = []
    for step in range(8):
        store = tmp_path / str(step)
        write_result(store, {"units": 1}, write_model(store, version(1)))
        before = 1
        for number, when in ((2, step), (3, second_step)):

            def write(store=store, number=number, when=when):
                die_at_step(when)
                write_model(store, version(number))

            os.waitpid(spawn(write), 0)
            now = version_in(store)
            assert now in (before, number)
            assert not (store / "care3.h5").exists() or read_result(store) == {"units": now}
            before = now
            left.append(now)
    assert (left[0], left[-2]) == (1, 2)


@needs_fork
def test_racing_writers_lose_no_change_and_readers_see_no_mix(tmp_path):
    write_model(tmp_path, version(1))

    def count_up():
        for _ in range(8):
            with locked(tmp_path):
                write_model(tmp_path, version(version_in(tmp_path) + 1))

    running = {spawn(count_up) for _ in range(3)}
    while running:
        version_in(tmp_path)
        for child in list(running):
            ended, status = os.waitpid(child, os.WNOHANG)
            assert status == 0
            running.discard(ended)
    assert version_in(tmp_path) == 25


def test_a_full_disk_is_named_and_leaves_the_old_store(tmp_path, monkeypatch):
    write_model(tmp_path, version(1))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    room = iter([True])

    def fsync(_):
        if not next(room, False):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(StoreError, match="the disk is full"):
        write_model(tmp_path, version(2))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@needs_fork
def test_a_writer_that_never_ends_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "LOCK_SECONDS", 0.05)
    reader, writer = os.pipe()

    def hold():
        with locked(tmp_path):
            os.write(writer, b"!")
            time.sleep(60)

    child = spawn(hold)
    os.close(writer)
    try:
        assert os.read(reader, 1) == b"!"
        with pytest.raises(StoreError, match="another program is writing"):
            write_model(tmp_path, version(1))
    finally:
        os.close(reader)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
