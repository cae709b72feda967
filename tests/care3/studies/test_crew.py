"""Pools, clusters and checkpoints."""

import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import care3
from care3.studies import checkpoint, progress
from care3.studies.batches import Unsolved
from care3.studies.crew import Crew, Work
from care3.studies.variants import Variants

DECK = Path(__file__).parents[3] / "fixtures" / "quadruplex.toml"
GRID = {"lam": "1e-5:1e-3:4:log", "computer.units": [1, 4]}


def test_a_script_without_a_main_guard_gets_the_serial_numbers(tmp_path):
    script = tmp_path / "study.py"
    call = f"care3.sweep({str(DECK)!r}, {GRID!r}, workers=2, progress=False)"
    script.write_text(f"import care3\nprint({call}.to_dict())\n")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=200)
    assert (done.stdout.strip(), done.stderr) == (str(care3.sweep(DECK, GRID).to_dict()), "")


def test_a_small_study_starts_no_pool(monkeypatch):
    monkeypatch.setattr("care3.studies.execution.LocalPool", None)
    assert Crew().gather(Work("items", 50, int, abs)) == list(range(50))


def test_a_long_study_moves_to_every_core(monkeypatch):
    monkeypatch.setattr("care3.studies.execution._WORTH_A_POOL", 0)
    monkeypatch.setattr("care3.studies.execution.core_count", lambda: 2)
    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    threads = Crew().gather(Work("items", 6, lambda _: "OMP_NUM_THREADS", os.getenv))
    assert (threads[0], threads[-1]) == ("7", "1")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_worker_that_dies_costs_only_its_item():
    signals = [signal.SIGCONT, signal.SIGKILL, signal.SIGCONT, -1]
    answers = Crew(workers=2).gather(Work("items", 4, signals.__getitem__, signal.raise_signal))
    assert [isinstance(answer, Unsolved) for answer in answers] == [False, True, False, True]
    assert "worker died" in answers[1].message


@pytest.fixture
def solves(monkeypatch):
    """The points solved. Ctrl-C comes at the fourth, once."""
    calls, solve = [], Variants.solve

    def counted(self, changes):
        calls.append(changes)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return solve(self, changes)

    monkeypatch.setattr(Variants, "solve", counted)
    return calls


def test_an_interrupted_command_resumes_by_itself(solves, tmp_path, monkeypatch):
    from typer.testing import CliRunner

    from care3.cli.app import app

    monkeypatch.setenv("CARE3_CACHE", str(tmp_path))
    arguments = ["sweep", str(DECK), "--vary", "lam=1e-5:5e-5:5", "--json", "--workers", "1"]
    stopped, resumed = (CliRunner().invoke(app, arguments) for _ in range(2))
    assert (stopped.exit_code, resumed.exit_code, len(solves)) == (130, 0, 6)
    assert "resuming: 3 of 5" in resumed.stderr
    assert not list(tmp_path.iterdir())
    assert resumed.stdout == CliRunner().invoke(app, arguments).stdout


@pytest.mark.parametrize("change", [{"time": 5}, {"rtol": 1e-7}, {"form": "1"}, {"units": 5}])
def test_a_changed_study_reuses_nothing(solves, tmp_path, change):
    def study(units=4, **options):
        deck = care3.load(DECK).to_deck()
        deck["stages"]["computer"]["units"] = units
        care3.sweep(care3.build(deck), {"lam": [1e-4]}, checkpoint=tmp_path / "kept", **options)
        return len(solves)

    assert [study(), study(), study(**change)] == [1, 1, 2]


def test_another_file_is_never_taken_for_a_checkpoint(tmp_path):
    notes, database = tmp_path / "notes", tmp_path / "database"
    notes.write_text("Not a checkpoint, but worth keeping.")
    other = sqlite3.connect(database)
    other.execute("CREATE TABLE parts (name)")
    other.close()
    for path in (notes, database):
        before = path.read_bytes()
        with pytest.raises(care3.StoreError, match="cannot serve"):
            care3.sweep(DECK, {"lam": [1e-4]}, checkpoint=path)
        assert path.read_bytes() == before


def test_a_cache_that_cannot_be_written_stops_nothing(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setenv("CARE3_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(checkpoint, "_SAVE_SECONDS", -1)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", -1)
    assert Crew(1, resumes=True, progress=True).gather(Work("points", 3, int, abs, int)) == [
        0,
        1,
        2,
    ]
    printed = capsys.readouterr()
    assert "not be able to resume" in printed.err
    assert "1 of 3 points" in printed.err
    assert not printed.out


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_cluster_that_loses_a_worker_gives_the_serial_numbers():
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    vary, killed = {"lam": "1e-5:1e-3:24:log"}, []

    def kill_a_busy_worker(cluster):
        deadline = time.monotonic() + 100
        while not killed and time.monotonic() < deadline:
            for worker in list(cluster.scheduler.workers.values()):
                if worker.processing and not killed:
                    os.kill(worker.pid, signal.SIGKILL)
                    killed.append(worker.address)
            time.sleep(0.005)

    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    ) as cluster:
        killer = threading.Thread(target=kill_a_busy_worker, args=(cluster,), daemon=True)
        killer.start()
        result = care3.sweep(DECK, vary, scheduler=cluster.scheduler_address)
        assert killed
        assert killed[0] not in cluster.scheduler.workers
    assert result.to_dict() == care3.sweep(DECK, vary, workers=1).to_dict()
