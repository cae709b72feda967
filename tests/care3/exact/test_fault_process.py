"""The exact chain at real rates, against small chains written by hand and closed forms."""

import math
import random

import pytest

import care3
from care3.exact import scope_process
from care3.exact.graphs import Graph, canonical
from care3.markov import explore
from care3.options import Options
from care3.scope import build_scope
from shared.binding import bind
from shared.errors import AccuracyError, InputError, UnsupportedError
from tests.care3.exact.decks import by_hand, coupled, exact

INTERMITTENT = {"detect": 100, "benign": 1000, "recur": 1}


def close(value, rel=1e-6):
    return pytest.approx(value, rel=rel, abs=0)


def test_six_intermittent_units_give_the_reference_value():
    assert exact(coupled([6], [1e-4], 10, INTERMITTENT)).unreliability[-1] == close(
        6.1180507e-8, 2e-8
    )


@pytest.mark.parametrize(
    ("lam", "delta", "time"), [(1e-4, 3.6e5, 1000), (1e-9, 1e6, 1e5), (1e-9, 1e9, 1e-3)]
)
def test_stiff_recovery_keeps_its_digits(lam, delta, time):
    rates = {}
    for failed in range(4):
        rates[(failed, 0), (failed + 1, 1) if failed < 3 else "short"] = (5 - failed) * lam
        if failed:
            rates[(failed, 1), (failed, 0)] = delta
            rates[(failed, 1), "pair"] = (5 - failed) * lam
    expected = by_hand(rates, time)
    found = exact(coupled([5], [lam], time, {"detect": delta}))
    assert found.unreliability[-1] == close(expected["short"] + expected["pair"])
    causes = {cause.kind: cause.probability for cause in found.causes}
    assert causes == {
        "exhaustion": close(expected["short"]),
        "critical pair": close(expected["pair"]),
    }
    fail = -math.expm1(-lam * time)
    assert found.exhaustion[-1] == close(5 * fail**4 * (1 - fail) + fail**5)


def test_a_tiny_coverage_failure_keeps_its_digits_beside_exhaustion():
    deck = {
        "mission": {"time": 10},
        "stages": {"a": {"units": 2, "rate": 0.1, "coverage": "1 - 1e-20"}},
    }
    one_failed = 2 * math.exp(-1) * -math.expm1(-1)
    assert exact(deck).coverage_failure[-1] == close(1e-20 * one_failed)


def test_errors_that_escape_lose_the_system_after_a_delay():
    model = {"detect": 3, "errors": {"produce": 2, "resolve": 5, "caught": 0.9}}
    deck = {**coupled([2], [1e-3], 4, model, needed=1), "critical_pairs": []}
    latent = {("active", "one"): 3, ("active", "error"): 2, ("error", "one"): 4.5}
    second = {(state, "lost"): 1e-3 for state in ("active", "one")}
    rates = {("sound", "active"): 2e-3, **latent, **second, ("error", "lost"): 0.5 + 1e-3}
    assert exact(deck).unreliability[-1] == close(by_hand(rates, 4)["lost"])


@pytest.mark.parametrize(
    ("hazard", "exposure"),
    [
        ({"weibull": {"shape": 0.5, "scale": 1e9}}, 1e-4),
        ({"hazard": {"table": [[0, 0], [4, 2e-5], [10, 1e-5]]}}, 13e-5),
    ],
)
def test_hazards_that_vary_give_the_closed_form(hazard, exposure):
    deck = {
        "mission": {"time": 10},
        "stages": {"a": {"units": 2, "coverage": [0.999, 1], **hazard}},
    }
    fail = -math.expm1(-exposure)
    assert exact(deck).unreliability[-1] == close(
        0.001 * -math.expm1(-2 * exposure) + 0.999 * fail**2
    )


@pytest.mark.parametrize(("units", "states"), [([4] * 6, 3646), ([15, 9, 5], 1593)])
def test_the_plain_chain_counts_units_and_merges_its_failed_states(units, states):
    model = care3.build(coupled(units, [1e-4] * len(units), 1000, {"detect": 3600}))
    process = scope_process(build_scope(bind(model), None), Options())
    assert explore(process).size == states


def test_states_are_named_in_words():
    model = care3.build(coupled([4], [1e-4], 10, INTERMITTENT))
    process = scope_process(build_scope(bind(model), None), Options())
    names = {process.state_name(state) for state in explore(process).chains[0].states.tolist()}
    assert {"no fault", "failed.s0 = 2, paired (s0 active, s0 benign)"} < names


def test_trimming_bounds_hold_the_whole_chain():
    deck = coupled([6, 4], [1e-4, 1e-4], 10, {"detect": 3600}, chance=0.3)
    whole, trimmed = exact(deck), exact(deck, trim=True)
    assert trimmed.lower[-1] <= trimmed.final < whole.final < trimmed.upper[-1]
    with pytest.raises(UnsupportedError, match="--trim"):
        exact(deck | {"measures": {"worn": "failed.s0"}}, trim=True)


def test_listed_states_split_the_binomial_into_p_and_q():
    deck = {"mission": {"time": 1}, "stages": {"a": {"units": 3, "rate": 0.5, "coverage": 0.9}}}
    row = exact(deck, states=True).to_dict()["details"]["states"][2]
    perfect = 3 * math.expm1(-0.5) ** 2 * math.exp(-0.5)
    assert row == {"failed.a": 2, "P": close(0.81 * perfect), "Q": close(0.19 * perfect)}


def test_twenty_slow_units_give_the_true_value_where_rm4_is_loose():
    assert exact(coupled([20], [1e-2], 100, {"detect": 1}, needed=1)).final == close(0.769, 7e-4)


def test_like_stages_merge_without_changing_the_answer():
    deck = coupled([4] * 5, [1e-6] * 5, 1, {"detect": 5, "benign": 3, "recur": 1}, needed=1)
    deck["critical_pairs"] = [
        {"among": ["s0", "s1", "s2", "s3"]},
        {"stages": ["s3", "s4"], "chance": 0.5},
    ]
    deck["measures"] = {"gone": "failed.s0 + failed.s1 + failed.s2"}
    merged, apart = exact(deck), exact(deck, without={"symmetry"})
    assert any("3 stages like s0" in cause.name for cause in merged.causes)
    assert merged.unreliability[-1] == close(apart.unreliability[-1])
    assert merged.measures["gone"][-1] == close(12 * -math.expm1(-1e-6))


def test_forty_stages_get_bounds_just_under_rm4():
    found = exact(coupled([6] * 40, [1e-4] * 40, 10, {"detect": 3600}))
    assert (
        found.lower[-1]
        <= found.unreliability[-1]
        <= found.upper[-1]
        <= found.lower[-1] * (1 + 1e-6)
    )
    assert 1.5916971e-6 * (1 - 3e-5) < found.upper[-1] < 1.5916971e-6


@pytest.mark.parametrize("truncation", ["faults", "probability"])
def test_bounds_hold_the_whole_chain(truncation):
    deck = coupled([6, 4], [1e-3, 2e-3], 10, INTERMITTENT)
    whole, cut = exact(deck), exact(deck, truncate=truncation, rtol=1e-2)
    assert whole.lower is None
    assert cut.lower[-1] < whole.unreliability[-1] < cut.upper[-1] < 1.01 * cut.lower[-1]


def test_too_large_a_chain_is_refused_with_what_grows():
    deck = coupled([20] * 3, [0.01, 0.02, 0.03], 50, {"detect": 1e6}, needed=1)
    with pytest.raises(AccuracyError, match=r"failed\.s\d"):
        exact(deck, max_states=200)


def test_a_fixed_delay_is_refused_by_name():
    with pytest.raises(UnsupportedError, match=r"voter.*not exponential.*--method simulate"):
        exact(coupled([4], [1e-4], 10, {"detect": {"fixed": "1 s"}}))


@pytest.mark.parametrize(
    ("b", "message"),
    [
        ("0.7 * latent.s0", "b and d add up to 1.4"),
        ("1 / (3 - failed.s0) / 9", "undefined where failed.s0 = 3"),
    ],
)
def test_a_b_that_is_no_chance_is_an_error(b, message):
    deck = coupled([6], [1e-4], 10, INTERMITTENT)
    deck["critical_pairs"] = [{"latent": "s0", "new": "s0", "b": b}]
    with pytest.raises(InputError, match=message):
        exact(deck)


def test_a_graph_has_one_numbering_whatever_the_order_of_its_faults():
    chance = random.Random(1)
    for _ in range(200):
        size = chance.randint(2, 6)
        kinds = [chance.randrange(2) for _ in range(size)]
        edges = {frozenset(chance.sample(range(size), 2)) for _ in range(size)}

        def graph(order, kinds=kinds, edges=edges):
            links = [sum(1 << i for i, b in enumerate(order) if {a, b} in edges) for a in order]
            return canonical(Graph(tuple(kinds[a] for a in order), tuple(links)))

        assert graph(range(size)) == graph(chance.sample(range(size), size))
