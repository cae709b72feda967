"""Storm on a PRISM file, in a process of its own so that its memory can be measured."""

import json
import sys
import time

from tests.benchmarks.measure import run_process


def storm_solution(chain, hours):
    """The chance of "failed" by then; the seconds of reading and of checking; states; megabytes."""
    done = run_process([sys.executable, "-m", __name__, str(chain), repr(hours)])
    (line,) = (line for line in done.output.splitlines() if line.startswith("{"))
    return json.loads(line) | {"megabytes": done.megabytes}


def _solve(chain, hours):
    import stormpy

    start = time.perf_counter()
    program = stormpy.parse_prism_program(chain, prism_compatibility=True)
    questions = stormpy.parse_properties(f'P=? [ F<={hours} "failed" ]', program)
    model = stormpy.build_model(program, questions)
    built = time.perf_counter()
    value = stormpy.model_checking(model, questions[0]).get_value(model.initial_states[0])
    seconds = time.perf_counter() - built
    return {"value": value, "reading": built - start, "seconds": seconds, "states": model.nr_states}


if __name__ == "__main__":
    print(json.dumps(_solve(*sys.argv[1:])))
