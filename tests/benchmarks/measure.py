"""What the benchmarks share: timing, peak memory, and the row that each one reports."""

import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "fixtures"
BASELINE = [
    sys.executable,
    "-c",
    "import numpy, scipy.linalg, scipy.special, h5py, typer, pydantic.main, rich.console",
]


@dataclass(frozen=True)
class Row:
    """One figure, with the bound that it must keep, if it has one."""

    case: str
    figure: str
    value: float
    at_most: float | None = None
    at_least: float | None = None
    note: str = ""

    @property
    def holds(self):
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    output: str


def care3_command(*arguments):
    return [str(Path(sys.executable).with_name("care3")), *map(str, arguments)]


def run_process(command):
    """Wall time and peak memory of one whole process. Exit status 1 is a missed requirement."""
    # An installed package has its bytecode, so a checkout must be allowed to keep its own.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    start = time.perf_counter()
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 1):
        raise RuntimeError(f"{command} ended with status {process.returncode}")
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return Run(time.perf_counter() - start, usage.ru_maxrss / unit, output)


def process_ratio(command, other, runs=7):
    """The median ratio of two commands' times, run in turn; and the first one's last run."""
    pairs = [(run_process(command), run_process(other)) for _ in range(runs + 1)][1:]
    return statistics.median(a.seconds / b.seconds for a, b in pairs), pairs[-1][0]


def timed(function, runs=5):
    """The median seconds of a call, after one that loads what it needs; and its result."""
    result = function()
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        function()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result
