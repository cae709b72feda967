"""Small builders, and references that share nothing with the solver."""

import mpmath
import numpy as np

import carein
from care3.chains import solve_chain
from care3.options import Options


def solve(chain, time=10, *, phases=None, parameters=None, others=None, points=4, **options):
    deck = {"parameters": parameters or {}, "chains": {**(others or {}), "c": chain}}
    deck.update({"phases": phases} if phases else {"mission": {"time": time}})
    timeline = carein.build(deck).timeline
    ends = [period.end for period in timeline.periods]
    times = np.unique([*np.linspace(0, timeline.end, points + 1), *ends])
    return solve_chain("c", timeline, times, Options(**options))


def loss(outcomes):
    return outcomes.chance_of_loss()[-1]


def bounds(outcomes):
    return tuple(outcomes.chance_of_loss(side) for side in (outcomes.best, outcomes.worst))


def outcome(outcomes, name):
    return outcomes.probability[[h[-1].outcome == name for h in outcomes.histories], -1].sum()


def detail(outcomes, name):
    return next((d.rows for d in outcomes.details if d.name == name), None)


def exact_generator(size, edges):
    matrix = mpmath.zeros(size)
    for source, target, rate in edges:
        matrix[source, target] += mpmath.mpf(rate)
        matrix[source, source] -= mpmath.mpf(rate)
    return matrix


def exact_rows(size, edges, step, count=1):
    """The distribution from state 0 after each of `count` steps, to far beyond a float's digits."""
    with mpmath.workdps(90):
        matrix = mpmath.expm(exact_generator(size, edges) * step)
        row, rows = mpmath.eye(size)[0, :], []
        for _ in range(count):
            row = row * matrix
            rows.append([float(value) for value in row])
    return np.array(rows)


def explicit(edges, last):
    """A deck's chain of numbered states, lost in `last`."""
    rules = [{"rate": rate, "steps": [[source, target]]} for source, target, rate in edges]
    return {"start": {"x": 0}, "fails": f"x == {last}", "rules": rules}


def random_edges(random, size, loops=True, decades=(-9, 6)):
    """A path through every state to the last, with some more transitions."""
    pairs = [(state, state + 1) for state in range(size - 1)]
    for _ in range(size):
        source, target = int(random.integers(size - 1)), int(random.integers(size - 1))
        if target > source or (loops and target < source):
            pairs.append((source, target))
    return [(*pair, float(10 ** random.uniform(*decades))) for pair in pairs]
