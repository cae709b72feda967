import math

import numpy as np
import pytest

from care3.markov.transient.squaring import transition_matrix
from shared.errors import InputError
from tests.care3.chains.support import bounds, explicit, loss, outcome, random_edges, solve


def delay(source, target, mean, sd, chance=1):
    return {"delay": {"mean": mean, "sd": sd, "chance": chance}, "steps": [[source, target]]}


def with_delays(edges, last, *delays, **keys):
    chain = explicit(edges, last)
    return {**chain, "rules": [*chain["rules"], *delays], **keys}


def random_phases(random, mean):
    """An Erlang or a two-point mixture of exponentials, as (chance, rates) and its deviation."""
    if random.random() < 0.5:
        stages = int(random.integers(1, 9))
        return [(1.0, [stages / mean] * stages)], mean / math.sqrt(stages)
    rare = 10 ** random.uniform(-3, -0.5)
    means = [(rare, 0.5 * mean / rare), (1 - rare, 0.5 * mean / (1 - rare))]
    square = sum(2 * chance * own**2 for chance, own in means)
    return [(chance, [1 / own]) for chance, own in means], math.sqrt(square - mean**2)


def phase_type_loss(size, edges, branches, times):
    """`branches` gives each state with a delay its (chance, rates, target); each is written out."""
    entries = {state: [(1.0, state)] for state in range(size)}
    stages, count = [], size
    for state, options in branches.items():
        entries[state] = []
        for chance, rates, target in options:
            entries[state].append((chance, count))
            for index, rate in enumerate(rates):
                stages.append((count, state, rate, target if index == len(rates) - 1 else None))
                count += 1
    matrix, initial = np.zeros((count, count)), np.zeros(count)

    def enter(row, state, rate):
        for chance, node in entries[state]:
            row[node] += rate * chance

    for node, _, rate, target in stages:
        if target is None:
            matrix[node, node + 1] += rate
        else:
            enter(matrix[node], target, rate)
    for source, target, rate in edges:
        for node in [source, *(node for node, owner, *_ in stages if owner == source)]:
            enter(matrix[node], target, rate)
    enter(initial, 0, 1.0)
    np.fill_diagonal(matrix, 0)
    return np.array([(initial @ transition_matrix(matrix, time))[size - 1] for time in times])


@pytest.mark.parametrize("seed", range(120))
def test_the_bounds_hold_every_distribution_with_those_moments(seed):
    """Loops, loops of delays alone, delays at the start, and delays as long as the mission."""
    random = np.random.default_rng(seed)
    size = int(random.integers(3, 7))
    edges, rules, branches = random_edges(random, size, decades=(-5, 0.5)), [], {}
    for state in random.permutation(size - 1)[: random.integers(1, size)].tolist():
        chances = random.dirichlet(np.ones(random.integers(1, 3)))
        for chance in chances.tolist():
            mean, target = 10 ** random.uniform(-5, 1), int(random.integers(size))
            phases, sd = random_phases(random, mean)
            rules.append(delay(state, target, mean, sd, chance))
            branches.setdefault(state, []).extend((chance * p, r, target) for p, r in phases)
    lower, upper = bounds(solve(with_delays(edges, size - 1, *rules), points=2))
    exact = phase_type_loss(size, edges, branches, [0, 5, 10])
    assert (lower <= exact).all() and (exact <= upper).all()


def test_a_fixed_delay():
    first, second, wait = 3e-4, 2e-4, 0.01
    chain = with_delays([(0, 1, first), (1, 3, second)], 3, delay(1, 2, wait, 0))
    lower, upper = bounds(solve(chain))
    gaps = np.linspace(0, wait, 2001)
    exact = np.trapezoid(second * np.exp(-second * gaps) * -np.expm1(-first * (10 - gaps)), gaps)
    assert lower[-1] <= exact <= upper[-1] <= lower[-1] * 1.001


def test_they_lie_inside_whites_own_bounds():
    first, second, mean, sd, time = 3e-4, 2e-4, 2.7e-4, 1.3e-3, 10
    square = mean**2 + sd**2
    room = math.sqrt(time * square / mean)
    white_upper = -math.expm1(-first * time) * second * mean
    white_lower = (
        -math.expm1(-first * (time - room)) * second * (mean - second * square / 2 - square / room)
    )
    chain = with_delays([(0, 1, first), (1, 3, second)], 3, delay(1, 2, mean, sd))
    lower, upper = bounds(solve(chain))
    assert white_lower < lower[-1] < upper[-1] < white_upper


def test_ten_thousand_turns_of_a_loop_stay_tight():
    chain = with_delays([(0, 1, 1.0), (1, 2, 1e-6)], 2, delay(1, 0, 1e-4, 1e-4))
    lower, upper = bounds(solve(chain, 1e4))
    exact = phase_type_loss(3, [(0, 1, 1.0), (1, 2, 1e-6), (1, 0, 1e4)], {}, [1e4])[0]
    assert lower[-1] <= exact <= upper[-1] <= lower[-1] * 1.03


def test_exponential_recoveries_take_the_chance_that_delays_leave():
    """An exponential of rate 1000, given by its conditional moments, beside one of 3000."""
    edges = [(0, 1, 1e-3), (1, 4, 1e-3), (1, 3, 3000.0), (2, 4, 1e-3), (3, 4, 1e-5)]
    lower, upper = bounds(solve(with_delays(edges, 4, delay(1, 2, 1 / 4000, 1 / 4000, 0.25))))
    exact = phase_type_loss(5, [*edges, (1, 2, 1000.0)], {}, [10])[0]
    assert lower[-1] <= exact <= upper[-1] <= lower[-1] * 1.001


def test_phases_that_leave_the_chain_alone():
    chain = with_delays([(0, 1, 1e-3), (1, 2, 1e-3)], 2, delay(1, 0, 1e-3, 1e-3))
    result = solve(chain, phases=[{"time": 5}, {"time": 5}])
    assert loss(result) == pytest.approx(loss(solve(chain)), rel=1e-12)
    assert result.probability.sum(axis=0) == pytest.approx(1)


def test_outcomes_are_estimated_and_say_so():
    chain = with_delays([(0, 1, 0.1)], 3, delay(1, 2, 1e-6, 0), outcomes={"spare": "x == 2"})
    result = solve(chain)
    assert outcome(result, "spare") == pytest.approx(1 - 1 / math.e, rel=1e-6)
    assert "estimated" in result.warnings[0]


@pytest.mark.parametrize(
    ("rules", "keys", "message"),
    [
        ([delay(0, 1, 1, 1), delay(0, 2, 1, 1)], {}, "add to 2, not 1 where x = 0"),
        ([delay(0, 1, 1, 1, 0.5)], {}, "add to 0.5"),
        ([delay(0, 1, 9, 1, 0.5), {"rate": 1e3, "steps": [[0, 2]]}], {}, "no distribution fits"),
        ([delay(0, 1, 1, 1)], {"absorbing": False}, "must be absorbing"),
    ],
)
def test_what_cannot_be_bounded_is_refused(rules, keys, message):
    with pytest.raises(InputError, match=message):
        solve(with_delays([], 2, *rules, **keys))


def test_delays_that_change_with_the_phase_are_refused():
    chain = with_delays([(0, 1, "lam")], 2, delay(1, 2, 1e-3, 0))
    with pytest.raises(InputError, match="cannot change from phase to phase"):
        solve(chain, parameters={"lam": 1}, phases=[{"time": 1}, {"time": 1, "set": {"lam": 2}}])


def test_a_fast_rate_into_a_close_race_keeps_the_upper_bound_useful():
    edges = [(0, 1, 1e-6), (1, 2, 1e5), (2, 4, 500.0)]
    lower, upper = bounds(solve(with_delays(edges, 4, delay(2, 3, 1e-3, 1e-3))))
    assert lower[-1] < 1e-5 / 3 < upper[-1] < 1e-5 / 2


def test_a_path_with_a_long_delay_takes_nothing_from_the_others():
    steps = [(0, 1, 0.9), *((k, k + 1, 9.0) for k in range(2, 8)), (0, 8, 0.1)]
    lower, _ = bounds(solve(with_delays(steps, 8, delay(1, 2, 9.0, 0))))
    assert lower[-1] >= 0.1 * -math.expm1(-10) * (1 - 1e-9)
