"""Sweeps, searches and sampling, on a model with a closed form."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from typer.testing import CliRunner

import care3
from care3.cli.app import app

DECK = """
[parameters]
lam = 1e-4
n = 2
c = 1

[mission]
time = "10 h"
requirement = 1e-5

[stages.a]
units = "n"
rate = "lam"
coverage = "c"
"""
TREE = {"events": {"e": {"probability": "p"}}}


def loss(lam=1e-4, n=2, time=10, c=1):
    q = -math.expm1(-lam * time)
    return q**n + sum(stats.binom.pmf(k, n, q) * (1 - c**k) for k in range(1, n))


@pytest.fixture
def command(tmp_path):
    def run(*arguments, name="sweep", deck=DECK, suffix="toml"):
        path = tmp_path / f"deck.{suffix}"
        path.write_text(deck)
        done = CliRunner().invoke(app, [name, str(path), "--json", *map(str, arguments)])
        assert isinstance(done.exception, SystemExit | None), done.exception
        return done.exit_code, json.loads(done.stdout or "null"), done.stderr

    return run


@pytest.mark.parametrize(
    ("values", "points"),
    [
        ("1e-5,1e-4", [1e-5, 1e-4]),
        ("100 FIT, 2e-9/s, min(1e-4, 1)", [1e-7, 7.2e-6, 1e-4]),
        ("0:3e-4:4", [0, 1e-4, 2e-4, 3e-4]),
        ("1e-4:1e-7:4:log", [1e-4, 1e-5, 1e-6, 1e-7]),
    ],
)
def test_lists_and_ranges(command, values, points):
    status, result, _ = command("--vary", f"lam={values}")
    assert (status, result["sweep"]) == (0, {"lam": points})
    assert result["time"] == [10] * len(points)
    assert result["unreliability"] == approx([loss(lam) for lam in points], rel=1e-6, abs=0)


def test_a_grid_of_units_and_times_misses_the_requirement(command, tmp_path):
    table = tmp_path / "out.csv"
    status, result, _ = command("--vary", "a.units=1..2", "--vary", "time=30 min,2", "--csv", table)
    assert (status, result["meets_requirement"]) == (1, False)
    assert result["sweep"] == {"a.units": [1, 1, 2, 2], "time": [0.5, 2, 0.5, 2]}
    wanted = [loss(n=n, time=time) for n in (1, 2) for time in (0.5, 2)]
    assert result["unreliability"] == approx(wanted, rel=1e-6, abs=0)
    assert table.read_text().startswith("a.units,time,unreliability,")


def test_each_point_is_judged_by_its_own_requirement(command):
    deck = DECK.replace("1e-5", '"200 * lam^2"')
    assert command("--vary", "lam=1e-6,1e-3", deck=deck)[0] == 0


def test_a_failed_point_is_reported_and_the_rest_kept(command):
    status, result, errors = command("--vary", "n=2,2.5,3")
    assert (status, result["meets_requirement"]) == (2, None)
    assert result["unreliability"] == [approx(loss()), None, approx(loss(n=3))]
    assert [(f["point"], f["where"]) for f in result["failures"]] == [(1, "n = 2.5")]
    assert "at n = 2.5: stages.a.units: must be a whole number" in errors


def test_the_decks_own_sweep_and_what_it_lacks(command):
    own = DECK + "[sweep]\nn = [2, 3]\n"
    assert (
        command(deck=own)[1]["sweep"] == command(deck=own, name="run")[1]["sweep"] == {"n": [2, 3]}
    )
    assert "sweep of n is not run" in command("--vary", "lam=1e-5", deck=own)[2]
    galileo = 'param x;\ntoplevel "T";\n"T" and "A" "B";\n"A" lambda=x;\n"B" lambda=x;\n'
    _, result, _ = command("--vary", "x=1e-3", "--vary", "time=1,2", deck=galileo, suffix="dft")
    assert result["unreliability"] == approx([loss(1e-3, time=1), loss(1e-3, time=2)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "nothing to vary"),
        (["--vary", "lamb=1"], "did you mean lam?"),
        (["--vary", "lam=1,,2"], "cannot be read"),
        (["--vary", "lam=1:2"], "cannot be read"),
        (["--vary", "lam=0:1:5:log"], "above 0"),
        (["--vary", "lam=1:2:1"], "at least 2"),
        (["--vary", "lam=1 s,2 /h"], "different kinds"),
        (["--vary", "lam=1 s,2 s"], "none of the 2 points"),
        (["--vary", "lam=nan"], "not a finite number"),
        (["--vary", "n=1..99999999999"], "above the limit"),
        (["--vary", "n=1..9999", "--vary", "lam=1:2:999"], "above the limit"),
        (["--vary", "lam=1", "--set", "lam=2"], "also given by --set"),
        (["--vary", "lam=1", "--workers", "0"], "--workers"),
        (["--vary", "lam=1", "--plot", "x.gif"], ".png, .svg or .pdf"),
        (["--vary", "lam=1", "--report", "absent/x.html"], "no folder"),
        (["--find", "lam=1"], "not a range"),
    ],
)
def test_bad_requests(command, arguments, message):
    status, result, errors = command(*arguments)
    assert (status, result) == (2, None)
    assert message in errors


def test_the_highest_rate_that_meets_the_requirement(command):
    status, result, _ = command("--find", "lam=0:1e-2")
    limit = -math.log1p(-math.sqrt(1e-5)) / 10
    assert (status, result["target"]["least"]) == (0, 0)
    assert limit * (1 - 1e-6) <= result["target"]["greatest"] <= limit * (1 + 1e-9)
    assert command("--find", "lam=1e-2:1")[0] == 1


def test_too_many_units_miss_it_as_too_few_do(command):
    """Each unit brings its uncovered faults."""
    status, result, _ = command("--find", "n=0:12", "--set", "c=0.9999", "--requirement", "7.5e-7")
    meeting = [n for n in range(1, 13) if loss(n=n, c=0.9999) <= 7.5e-7]
    assert (status, meeting) == (0, [3, 4, 5, 6, 7])
    assert (result["target"]["least"], result["target"]["greatest"]) == (3, 7)


def test_a_long_range_of_whole_numbers():
    deck = {"parameters": {"k": 1}, "trees": {"t": {"events": {"e": {"probability": "1 / k"}}}}}
    model = care3.build(deck)
    result = care3.search(model, "k", 1, 9999, whole=True, time=1, requirement=1 / 777.5)
    assert result.target.least == 778


def sampled(law, **options):
    deck = {
        "parameters": {"p": 1e-4},
        "mission": {"time": 1, "requirement": 2e-4},
        "trees": {"t": TREE},
        "uncertainty": {"p": law},
    }
    return care3.solve(care3.build(deck), workers=1, **options)


SIGMA = math.log(3) / stats.norm.ppf(0.95)


@pytest.mark.parametrize(
    ("law", "exact"),
    [
        ({"lognormal": {"error_factor": 3}}, stats.lognorm(SIGMA, scale=1e-4)),
        (
            {"lognormal": {"mean": 2e-4, "error_factor": 3}},
            stats.lognorm(SIGMA, scale=2e-4 / math.exp(SIGMA**2 / 2)),
        ),
        ({"uniform": [1e-4, 5e-4]}, stats.uniform(1e-4, 4e-4)),
        ({"loguniform": [1e-5, 1e-3]}, stats.loguniform(1e-5, 1e-3)),
        ({"beta": {"alpha": 2, "beta": 5, "range": [0, 1e-3]}}, stats.beta(2, 5, scale=1e-3)),
    ],
)
def test_the_answer_follows_its_one_parameter(law, exact):
    """Each of 8 sequences has a point in every 1/32 of the range, which bounds the errors."""
    spread = sampled(law, samples=256).uncertainty
    assert abs(spread.mean - exact.mean()) <= 4 * spread.mean_error <= 0.1 * exact.mean()
    assert spread.chance_of_meeting == approx(exact.cdf(2e-4), abs=1 / 32)
    for level, value in spread.percentiles.items():
        assert exact.cdf(value) == approx(level / 100, abs=1 / 32)
    assert spread.rank_correlations == {"p": approx(1)}


def test_the_seed_decides_the_samples():
    law = {"uniform": [0, 1e-3]}
    first, longer, other = (
        sampled(law, samples=count, seed=seed).uncertainty.unreliability
        for count, seed in ((9, 1), (20, 1), (9, 2))
    )
    assert np.array_equal(first, longer[:9])
    assert not np.isin(other, first).any()
    assert "nominal" in sampled(law).warnings[0]


def test_samples_that_cannot_be_solved_count_as_misses():
    result = sampled({"uniform": [-2e-4, 2e-4]}, samples=16)
    assert (len(result.failures), result.uncertainty.chance_of_meeting) == (8, 0.5)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ({}, "no distribution"),
        ({"uniform": [2, 1]}, "least value must come first"),
        ({"uniform": ["1 s", "2 /h"]}, "different kinds"),
        ({"uniform": [0, 1], "loguniform": [1, 2]}, "not both"),
        ({"lognormal": {"error_factor": 0.5}}, "at least 1"),
        ({"beta": {"alpha": 0, "beta": 1}}, "above 0"),
    ],
)
def test_bad_distributions(law, message):
    with pytest.raises(care3.InputError, match=message):
        sampled(law)
