"""Random small trees give the brute-force answer, with each reduction on or off."""

from math import prod

import pytest

import care3
from tests.care3.trees import brute_force, random_trees
from tests.care3.trees.building import rows

SWITCHES = [(), ("modules",), ("symmetry",), ("irrelevant",), ("modules", "symmetry", "irrelevant")]


def model_of(tree):
    return care3.build({"mission": {"time": 1, "points": 1}, "trees": {"t": tree}})


@pytest.mark.parametrize("seed", range(60))
def test_static_trees(seed):
    tree = random_trees.static_tree(seed)
    expected = brute_force.static_unreliability(tree, 1)
    for without in ((), ("modules",), ("symmetry",)):
        assert care3.solve(model_of(tree), without=without).final == pytest.approx(expected, 1e-11)


@pytest.mark.parametrize("seed", range(40))
def test_cut_sets(seed):
    tree = random_trees.static_tree(seed, coverage=False)
    chance = {name: brute_force.chance_of(event, 1) for name, event in tree["events"].items()}
    expected = brute_force.minimal_cut_sets(tree)
    ranked = sorted((prod(chance[name] for name in cut) for cut in expected), reverse=True)
    every, first = (rows(care3.solve(model_of(tree), cut_sets=n), "cut_sets") for n in (500, 2))
    assert {frozenset(names.split(", ")[:order]) for names, order, _ in every} == expected
    assert [row[2] for row in every] == pytest.approx(ranked)
    assert [row[2] for row in first] == pytest.approx(ranked[:2])


# The last few seeds of the first kind end in a choice of order that no longer matters.
@pytest.mark.parametrize(
    ("make", "seed"),
    [
        *((random_trees.dynamic_tree, seed) for seed in (*range(70), 193, 204, 388)),
        *((random_trees.symmetric_tree, seed) for seed in (*range(8, 20), 54)),
        *((random_trees.pooled_tree, seed) for seed in range(15)),
    ],
)
def test_dynamic_trees(make, seed):
    tree = make(seed)
    least, most = brute_force.Dynamic(tree).unreliability(1)
    model = model_of(tree)
    for without in SWITCHES:
        result = care3.solve(model, without=without)
        lower = result.final if result.lower is None else result.lower[-1]
        assert (lower, result.final) == pytest.approx((least, most), rel=1e-6, abs=1e-10)
        assert any("order in which" in w for w in result.warnings) == (most > least + 1e-9)
