"""RM4 and the exact chain beside Storm, which solves the chain that we export.

Our time is reading the deck and solving it, coverage included. Storm's is model checking alone:
its reading of an explicit chain is slow, and would flatter us.
"""

import tempfile
import tracemalloc
from pathlib import Path

import care3
from care3.pipeline import deck_text
from covrge import solver as coverage_solver
from tests.benchmarks.measure import Row, care3_command, run_process, timed
from tests.benchmarks.storm_process import storm_solution
from tests.decks import all_coupled, one_stage


def _near(index):
    return 1e-4 * (1 + index / 10)


def _three_stages():
    deck = all_coupled(3, time=1000, written_out=True)
    for stage, units in zip(deck["stages"].values(), (15, 9, 5), strict=True):
        stage["units"] = units
    return deck


CASES = (
    ("8 stages of 4, 10 h", all_coupled(8, 4, 10, _near, True), {"rm4": 500, "exact": None}),
    ("6 stages of 4, 1000 h", all_coupled(6, 4, 1000, _near, True), {"rm4": 2000, "exact": 20}),
    ("15, 9 and 5 units, 1000 h", _three_stages(), {"rm4": 1000, "exact": 20}),
    (
        "5 units at 3.6e5 /h, 1000 h",
        one_stage(1000, {"detect": 3.6e5}, units=5, needed=2, rate=1e-4),
        {"rm4": None, "exact": 1000},
    ),
    (
        "4 units at 3600 /h, 10 h",
        one_stage(10, {"detect": 3600}, units=4, needed=2, rate=1e-4),
        {"rm4": None, "exact": None},
    ),
)


def run():
    with tempfile.TemporaryDirectory() as folder:
        deck, chain = Path(folder, "deck.toml"), Path(folder, "chain.prism")
        for case, tables, targets in CASES:
            deck.write_text(deck_text(care3.build(tables)))
            run_process(care3_command("export", deck, "--output", chain))
            storm = storm_solution(chain, tables["mission"]["time"])
            note = f"{storm['states']:,} states, {storm['megabytes']:.0f} MB"
            note += f", {storm['reading']:.1f} s more to read"
            yield Row(case, "Storm, seconds", storm["seconds"], note=note)
            for method, target in targets.items():
                yield from _ours(case, deck, method, target, storm)


def _ours(case, deck, method, target, storm):
    def solve():
        for cached in vars(coverage_solver).values():
            getattr(cached, "cache_clear", lambda: None)()
        return care3.solve(deck, method=method)

    seconds, result = timed(solve, 201 if method == "rm4" else 5)
    tracemalloc.start()
    solve()
    megabytes = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    note = f"{seconds * 1e3:.1f} ms, {megabytes:.1f} MB of arrays"
    yield Row(case, f"Storm / {method}", storm["seconds"] / seconds, at_least=target, note=note)
    # RM4 is a bound, and Storm's own tolerance is 1e-6.
    gap = abs(result.final / storm["value"] - 1)
    yield Row(case, f"gap of {method} to Storm", gap, at_most=1e-4 if method == "rm4" else 2e-6)
