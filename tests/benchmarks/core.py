"""Whole commands against the import baseline, and how RM4's cost grows."""

import json
import tempfile
import tracemalloc
from pathlib import Path

import care3
from care3.pipeline import deck_text
from tests.benchmarks.measure import (
    BASELINE,
    FIXTURES,
    Row,
    care3_command,
    process_ratio,
    run_process,
    timed,
)
from tests.decks import all_coupled, one_stage

SECOND = 1 / 3600


def run():
    with tempfile.TemporaryDirectory() as folder:
        yield from _whole_commands(Path(folder))
    yield from _forms()
    yield from _stiffness()
    yield from _growth()


def _whole_commands(folder):
    ratio, ftmp = process_ratio(care3_command("run", FIXTURES / "ftmp.toml"), BASELINE)
    yield Row("care3 run ftmp.toml", "time / import baseline", ratio, at_most=2)
    yield Row("care3 run ftmp.toml", "peak MB", ftmp.megabytes, at_most=300)
    decks = {count: folder / f"{count}.toml" for count in (40, 400)}
    decks[40].write_text(deck_text(care3.build(all_coupled(40, written_out=True))))
    decks[400].write_text(deck_text(care3.build(all_coupled(400))))
    ratio, forty = process_ratio(care3_command("run", decks[40], "--json"), BASELINE)
    assert abs(json.loads(forty.output)["unreliability"][-1] / 1.5916971e-6 - 1) < 1e-7
    yield Row("40 stages, 820 rules", "time / import baseline", ratio, at_most=3)
    (small, _), (large, _) = (_solve_time(all_coupled(count)) for count in (40, 400))
    note = f"{large:.2f} s and {small * 1e3:.0f} ms"
    yield Row("400 stages, all coupled", "time / 40 stages", large / small, at_most=150, note=note)
    megabytes = run_process(care3_command("run", decks[400])).megabytes
    yield Row("400 stages, all coupled", "peak MB", megabytes, at_most=1000)


def _solve_time(deck, **options):
    model = care3.build(deck)
    return timed(lambda: care3.solve(model, **options))


def _forms():
    deck = FIXTURES / "ftmp-intermittent.toml"
    first, second = (timed(lambda f=form: care3.solve(deck, form=f), 9)[0] for form in "12")
    yield Row("intermittent FTMP", "Form 2 / Form 1", second / first, at_most=2)


def _stiffness():
    seconds = [
        _solve_time(one_stage(time, {"detect": {"mean": recovery}}, units=5, rate=1e-6))[0]
        for time in (SECOND, 10, 20 * 8766)
        for recovery in (1e-6 * SECOND, SECOND, 1)
    ]
    case = "recovery 1 us to 1 h, mission 1 s to 20 yr"
    yield Row(case, "slowest / quickest", max(seconds) / min(seconds), at_most=3)


def _growth():
    """Ten times each size. Stages, units and reported times each add work in proportion."""
    usual = all_coupled(8, units=4)
    for case, deck, options, allowed in (
        ("stages", all_coupled(80, units=4), {}, 12),
        ("units", all_coupled(8, units=40), {}, 100),
        ("reported times", usual, {"points": 100}, 12),
        ("mission length", all_coupled(8, units=4, time=100), {}, 2),
    ):
        ratio = _solve_time(deck, **options)[0] / _solve_time(usual)[0]
        yield Row(f"ten times the {case}", "time ratio", ratio, at_most=allowed)
        ratio = _peak_bytes(deck, **options) / _peak_bytes(usual)
        yield Row(f"ten times the {case}", "memory ratio", ratio, at_most=allowed)


def _peak_bytes(deck, **options):
    model = care3.build(deck)
    tracemalloc.start()
    care3.solve(model, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
