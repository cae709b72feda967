"""System and critical-pair trees, against enumeration and closed forms."""

import math
import random
from itertools import combinations, permutations, product

import pytest

import care3
from tests.carein.namelist.cards import ALL_PAIRS, check, deck, remarks, tables

PAIRS, SYSTEM, BOTH = "FT=10., CPLFLG=T", "FT=10., SYSFLG=T", "FT=10., SYSFLG=T, CPLFLG=T"
FLAG = "cannot express the critical-pair tree exactly"
TRIADS = " TRIADS\n 1 6 7 9\n 1 1 6\n 7 2 1 2 3\n 8 2 4 5 6\n 9 O 7 8\n"


def holds(gates, number, faulty):
    if number not in gates:
        return number in faulty
    kind, inputs = gates[number]
    count = sum(holds(gates, source, faulty) for source in inputs)
    return count == 0 if kind == "V" else count >= {"A": len(inputs), "O": 1}.get(kind, kind)


def gate_lines(gates):
    return "".join(f" {n} {kind} {' '.join(map(str, inputs))}\n" for n, (kind, inputs) in gates)


@pytest.mark.parametrize("seed", range(8))
def test_a_system_tree_against_enumeration(seed):
    rng, gates, rates = random.Random(seed), {}, [0.01, 0.02, 0.03, 0.04]
    for number in range(5, 10):
        kind = rng.choice(["A", "O", "A", "O", 2, "V"])
        others = [] if kind == "V" else rng.sample(range(1, number - 1), 2)
        gates[number] = (kind, [number - 1, *others])
    tree = " TREE\n 1 4 5 9\n" + gate_lines(rng.sample(sorted(gates.items()), 5))
    faults = f"RLM(1,:)={','.join(map(str, rates))}"
    text = deck("", "NSTGES=4, N=4*1, M=4*1", faults, SYSTEM, tree)
    expected = 0
    for lost in product([False, True], repeat=4):
        if holds(gates, 9, {stage for stage in range(1, 5) if lost[stage - 1]}):
            survivals = (math.exp(-10 * rate) for rate in rates)
            expected += math.prod(1 - r if x else r for r, x in zip(survivals, lost, strict=True))
    assert care3.solve(check(text).model).final == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("title", ["", "PLAN C", "2 OF 3", "3 BUSES, PART C", "$5 TREE", "1985"])
def test_any_title_and_continued_lines(title):
    trees = f" {title}\n 1 1 2 3\n 2 1 1\n 3 o C\n 2 c\n 1\n {title}\n"
    found = tables(deck(run=BOTH, trees=trees + "1 4 5 5\n1 1 4\n5 2 1 2 C\n3,4\n"))
    assert found.get("title", "") == title
    assert found["system"] == {"fails": "gate2 or stage1"}
    assert found["critical_pairs"] == [{"stages": ["stage1", "stage1"]}]


def test_a_long_run_of_gates_is_not_too_deep():
    gates = [(n, ("O", [n - 1, 1])) for n in range(3, 501)]
    text = deck(run=SYSTEM, trees=" T\n 1 1 2 500\n 2 O 1\n" + gate_lines(gates))
    assert care3.solve(check(text).model).final == care3.solve(check(deck()).model).final


def test_a_false_flag_switches_its_tree_off_with_a_warning():
    text = deck(run="FT=1, SYSFLG=F, CPLFLG=T", trees=" S\n 1 1 2 2\n 2 V 1\n" + ALL_PAIRS)
    assert "system" not in tables(text)
    assert "critical_pairs" in tables(text)
    assert "SYSFLG is false, so this system tree is not used" in remarks(text)


def test_a_closing_remark_is_passed_over_with_a_warning():
    text = deck(run=PAIRS, trees=ALL_PAIRS)
    assert tables(text + "END OF DECK\n") == tables(text)
    assert "the text is not read" in remarks(text + "END OF DECK\n")


def test_only_the_pairs_of_the_trees_become_rules():
    first = " X\n 1 5 6 8\n 3 1 2\n 1 3 5\n 6 O 1 2\n 7 O 3 4 5\n 8 A 6 7\n"
    second = " Y\n 11 13 21 24\n 2 11 13\n 21 A 11 12\n 22 O 11 12\n 23 2 22 13\n 24 O 21 23\n"
    text = deck(stages="NSTGES=3, N=3,3,2, M=3*1", run=PAIRS, trees=first + second)
    assert tables(text)["critical_pairs"] == [
        {"stages": ["stage1", "stage3"]},
        {"stages": ["stage2", "stage2"]},
    ]
    assert FLAG not in remarks(text)


def random_pair_tree(rng):
    gates, pairing = {}, []
    for _ in range(3):
        units = rng.sample(range(1, 10), rng.randint(3, 6))
        number = 10 + len(gates)
        gates[number] = ("O", units[:2])
        gates[number + 1] = rng.choice([(2, [number, *units[2:]]), ("A", [number, units[2]])])
        pairing.append(number + 1)
    gates[16] = ("O", pairing)
    return gates


def chance_at(source, pools):
    """The value of a rule's chance with one latent fault in each stage."""
    for stage, pool in enumerate(pools, start=1):
        source = source.replace(f"working.stage{stage}", str(pool - 1))
        source = source.replace(f"latent.stage{stage}", "1")
    probe = {"mission": {"time": 1}, "stages": {"x": {"units": 1, "rate": source}}}
    return -math.log1p(-care3.solve(care3.build(probe)).final)


@pytest.mark.parametrize("seed", range(6))
def test_shares_against_enumeration(seed):
    """Stage 1 keeps five places or three filled from its pool; stage 2's units keep their own."""
    rng = random.Random(seed)
    gates = random_pair_tree(rng)
    tree = " T\n 1 9 10 16\n 1 1 5\n 2 6 9\n" + gate_lines(gates.items())
    text = deck(stages="NSTGES=2, N=7,4, M=1,1, NOP(1,1)=5,3", run=PAIRS, trees=tree)
    rules = {tuple(r["stages"]): r.get("chance", "1") for r in tables(text)["critical_pairs"]}
    assert FLAG in remarks(text)
    for pool in (7, 5, 4, 2):
        in_use = next((count for count in (5, 3) if count <= pool), pool)
        places = {1: [*range(1, in_use + 1), *[0] * (pool - in_use)], 2: [6, 7, 8, 9]}
        for x, y in ((1, 1), (1, 2), (2, 2)):
            struck = list(permutations(places[x], 2) if x == y else product(places[x], places[y]))
            expected = sum(holds(gates, 16, set(pair)) for pair in struck) / len(struck)
            source = rules.get((f"stage{x}", f"stage{y}"), "0")
            assert chance_at(source, [pool]) == pytest.approx(expected, abs=1e-9)


def test_fixed_triads_are_flagged_and_not_below_the_true_model():
    text = deck("DEL=10.", "N=6, M=1", "RLM=1E-3", PAIRS, TRIADS)
    result = care3.solve(check(text).model)
    triad = {"units": 3, "rate": 1e-3, "coverage": "slow"}
    true_model = {
        "mission": {"time": 10},
        "stages": {"a": triad, "b": triad},
        "coverage": {"slow": {"detect": 10}},
        "critical_pairs": [{"stages": ["a", "a"]}, {"stages": ["b", "b"]}],
        "system": {"fails": "a and b"},
    }
    truth = care3.solve(care3.build(true_model), method="exact").final
    assert truth <= result.final <= truth * 1.001
    assert any(FLAG in warning and "6 of the 15" in warning for warning in result.warnings)


def test_every_missing_pair_is_flagged():
    everything = list(combinations(range(1, 5), 2))
    for missing in everything:
        gates = [(n, ("A", pair)) for n, pair in enumerate(set(everything) - {missing}, start=5)]
        tree = " T\n 1 4 5 10\n 1 1 4\n" + gate_lines([*gates, (10, ("O", range(5, 10)))])
        assert "5 of the 6 pairs" in remarks(deck(run=PAIRS, trees=tree))


def test_a_tree_that_pairs_spares_holds_over_nop():
    text = deck(stages="N=4, M=2, NOP=3", run=PAIRS, trees=ALL_PAIRS)
    assert tables(text)["critical_pairs"] == [{"stages": ["stage1", "stage1"]}]
    assert "spares form pairs too" in remarks(text)


def test_lc_leaves_only_the_later_pairs():
    """With LC = 2 it takes a third fault, at the rate 4 t lam * 3 lam / DEL * 2 lam."""
    text = deck(stages="N=4, M=1, LC=2", faults="RLM=1E-6", run=PAIRS, trees=ALL_PAIRS)
    result = care3.solve(check(text).model)
    assert result.coverage_failure[-1] == pytest.approx(24e-18 * 10**2 / 2 / 3600, rel=1e-3, abs=0)
    assert "LC is read so" in remarks(text)
