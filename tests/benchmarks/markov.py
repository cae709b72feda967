"""The transient solver against stiffness and size, and the PRISM export against Storm."""

import json
import tempfile
from pathlib import Path

import care3
import carein
from care3.export import list_chain, named_processes, prism_text
from care3.options import Options
from tests.benchmarks.measure import FIXTURES, Row, care3_command, run_process, timed
from tests.benchmarks.storm_process import storm_solution

EXPORTED = [
    ("pumps.toml", "pumps"),
    ("trimming-safe.toml", "computer"),
    ("quadruplex.toml", "system"),
    ("sure/duplex.mod", "model"),
]


def stiff_deck(stages, recovery=3600):
    """Stages of four units needing two; a second fault during any recovery is fatal."""
    names = [f"x{index}" for index in range(stages)]
    rates = [f"(4 - {name}) * {1e-4 * (1 + index / 10)!r}" for index, name in enumerate(names)]
    rules = [
        f'{{ when = "busy == 0", rate = "{rate}", set = {{ {name} = "{name} + 1", busy = {k} }} }}'
        for k, (name, rate) in enumerate(zip(names, rates, strict=True), start=1)
    ]
    rules.append(f'{{ when = "busy > 0", rate = "{" + ".join(rates)}", set = {{ busy = -1 }} }}')
    rules.append(f'{{ when = "busy > 0", rate = {recovery}, set = {{ busy = 0 }} }}')
    return f"""
        mission.time = 1000
        [chains.stages]
        start = {{ {", ".join(f"{name} = 0" for name in names)}, busy = 0 }}
        fails = "busy < 0 or max({", ".join(names)}) > 2"
        rules = [{", ".join(rules)}]
    """


def stiffness_rows(folder):
    for stages in (1, 6):
        seconds = []
        for recovery in (3600, 360_000):
            path = folder / "stiff.toml"
            path.write_text(stiff_deck(stages, recovery))
            taken, result = timed(lambda path=path: care3.solve(path))
            seconds.append(taken)
        states = result.to_dict()["details"]["chains"][0]["states"]
        case, note = f"stiff chain, {states:,} states", f"{seconds[1]:.3f} s"
        yield Row(
            case, "time at 100 times the recovery rate", seconds[1] / seconds[0], 2, note=note
        )


def size_rows(folder):
    path = folder / "large.toml"
    path.write_text(stiff_deck(9))
    done = run_process(care3_command("run", path, "--json"))
    states = json.loads(done.output)["details"]["chains"][0]["states"]
    yield Row("large stiff chain", "states", states, at_least=100_000)
    yield Row("large stiff chain", "peak MB", done.megabytes, 2048, note=f"{done.seconds:.1f} s")


def export_rows(folder):
    for deck, part in EXPORTED:
        timeline = carein.load([FIXTURES / deck]).timeline
        listing = list_chain(named_processes(timeline, Options())[part](), Options())
        (folder / "chain.sm").write_text(prism_text(listing))
        theirs = storm_solution(folder / "chain.sm", timeline.end)["value"]
        ours = care3.solve(FIXTURES / deck, method="exact").final
        yield Row(f"export of {deck}", "gap from Storm", abs(theirs / ours - 1), 1e-6)


def run():
    with tempfile.TemporaryDirectory() as folder:
        return [*stiffness_rows(Path(folder)), *size_rows(Path(folder)), *export_rows(Path(folder))]
