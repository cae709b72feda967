"""Fault trees beside Storm (stormpy) and SCRAM, on the files of CARE3_CORPUS."""

import json
import shutil
import statistics
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import care3
from tests.benchmarks.measure import Row, care3_command, process_ratio, run_process, timed
from tests.care3.trees.corpus import cases

MOST_RATIO = 3
MOST_MEGABYTES = 2048
WITHOUT_A_PEER = ("dftcalc_ftpp_large.dft", "dftcalc_ftpp_complex.dft")
"""Storm takes over 20 s on the first, and does not read the second."""

# Its symmetry reduction is off, as it is for the expected values: with it, FTPP is 6 % low.
STORM = """
import sys, stormpy, stormpy.dft as dft
tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(sys.argv[1]))
environment = dft.DftEnvironment()
environment.model_builder_environment.use_symmetry_reduction = False
environment.analysis_environment.use_modularisation = sys.argv[3] == "modules"
query = stormpy.parse_properties(f'Pmin=? [F<={sys.argv[2]} "failed"]')
print(dft.analyze_dft(tree, query, environment=environment)[0])
"""


def our_command(case):
    time = [] if case.time is None else ["--time", case.time]
    return care3_command("run", *case.files, *time, "--json")


def error_of(case, run):
    """As a share of the file's tolerance."""
    value = json.loads(run.output)["lower" if case.depends_on_order else "unreliability"][-1]
    return abs(value / case.unreliability - 1) / case.tolerance


def storm_command(case):
    """With modules where Storm can use them; None where it refuses the file."""
    for mode in ("modules", "whole"):
        command = [sys.executable, "-c", STORM, str(case.files[0]), str(case.time), mode]
        try:
            float(run_process(command).output.split()[-1])
        except (RuntimeError, ValueError, IndexError):
            continue
        return command
    return None


def summary(name, ratios, runs, peer):
    yield Row(name, "largest error / tolerance", max(error_of(*pair) for pair in runs), at_most=1)
    yield Row(name, "most memory, MB", max(run.megabytes for _, run in runs), MOST_MEGABYTES)
    if ratios:
        slowest = max(ratios, key=ratios.get)
        note = f"{len(ratios)} files; at worst {ratios[slowest]:.1f}, on {slowest}"
        mean = statistics.geometric_mean(ratios.values())
        yield Row(name, f"time / {peer}, geometric mean", mean, MOST_RATIO, note=note)


def galileo():
    ratios, runs = {}, []
    for case in cases("galileo"):
        peer = find_spec("stormpy") and case.name not in WITHOUT_A_PEER and storm_command(case)
        if peer:
            ratios[case.name], run = process_ratio(our_command(case), peer, runs=3)
        else:
            run = run_process(our_command(case))
        runs.append((case, run))
        if case.name in WITHOUT_A_PEER:
            yield Row(case.name, "whole process, s", run.seconds, note=f"{run.megabytes:.0f} MB")
    yield from summary("Galileo", ratios, runs, "Storm's whole process")


def scram_seconds(case):
    with tempfile.TemporaryDirectory() as folder:
        command = ["scram", "--bdd", "--probability", "true", "-l", "1", *map(str, case.files)]
        command += ["-o", str(Path(folder) / "report.xml")]
        command += [] if case.time is None else ["--mission-time", str(case.time)]
        return statistics.median(run_process(command).seconds for _ in range(3))


def openpsa():
    ratios, runs = {}, []
    for case in cases("openpsa"):
        runs.append((case, run_process(our_command(case))))
        if shutil.which("scram"):
            ours, _ = timed(lambda c=case: care3.solve(care3.load(*c.files), time=c.time), runs=3)
            ratios[case.name] = ours / scram_seconds(case)
    yield from summary("Open-PSA, read and solved", ratios, runs, "SCRAM's whole process")


def run():
    return [*galileo(), *openpsa()] if cases("galileo") else []
