"""An FTMP sweep on two cores against one, and its memory at ten times the points."""

from tests.benchmarks.measure import FIXTURES, Row, care3_command, run_process


def sweep(points, *flags):
    vary = f"module_rate=1e-5:1e-3:{points}:log"
    return run_process(
        care3_command("sweep", FIXTURES / "ftmp.toml", "--vary", vary, "--json", *flags)
    )


def run(points=1000):
    """Memory is that of the largest process, be it the command's own or a worker."""
    serial, parallel = sweep(points, "--workers", 1), sweep(points, "--workers", 2)
    assert parallel.output == serial.output, "the numbers depend on the number of workers"
    longer = sweep(10 * points, "--workers", 2)
    case = f"FTMP, {points:,} points"
    seconds = f"{parallel.seconds:.1f} s and {serial.seconds:.1f} s"
    megabytes = f"{longer.megabytes:.0f} MB and {parallel.megabytes:.0f} MB"
    return [
        Row(case, "two workers / one", parallel.seconds / serial.seconds, 0.65, note=seconds),
        Row(
            case,
            "memory, ten times the points",
            longer.megabytes / parallel.megabytes,
            1.15,
            note=megabytes,
        ),
    ]
