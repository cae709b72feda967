"""How often the simulation's interval holds the truth, and how wide it is by default."""

import math
import time

from tests.benchmarks.measure import Row
from tests.decks import one_stage, solve

SECOND = {"detect": {"fixed": "1 s"}}
CASES = {
    "quadruplex": (one_stage(10, {"detect": 3600}, units=4, needed=2, rate=1e-4), 4.3233366e-9),
    "five faults to exhaust": (one_stage(1, units=5, rate=1e-5), (-math.expm1(-1e-5)) ** 5),
    "pairs and exhaustion": (
        one_stage(1000, SECOND, units=4, needed=2, rate=1e-9),
        12e-18 * 1000 / 3600 + 4e-18,
    ),
    "lognormal latency": (
        one_stage(
            1e5, {"detect": {"lognormal": {"median": 1e-5, "sigma": 2}}}, units=9, rate=1e-10
        ),
        72e-15 * 1e-5 * math.exp(2),
    ),
}


def run(seeds=100):
    rows = []
    for name, (deck, truth) in CASES.items():
        start = time.process_time()
        results = [solve(deck, method="simulate", seed=seed) for seed in range(seeds)]
        note = f"{(time.process_time() - start) / seeds:.2f} s each"
        held = sum(result.lower[-1] <= truth <= result.upper[-1] for result in results) / seeds
        widest = max(result.upper[-1] - result.lower[-1] for result in results) / truth
        mean = sum(result.unreliability[-1] for result in results) / seeds / truth
        rows += [
            Row(f"simulate, {name}", "share of intervals that hold", held, at_least=0.97),
            Row(f"simulate, {name}", "widest interval", widest, at_most=0.1, note=note),
            Row(f"simulate, {name}", "mean over truth", mean, at_least=0.995, at_most=1.005),
        ]
    return rows
