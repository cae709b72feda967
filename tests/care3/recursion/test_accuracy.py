"""RM4 against closed forms and against its own equations solved with mpmath."""

import math

import mpmath as mp
import pytest

import care3
from tests.decks import FIXTURES, all_coupled, one_stage, solve

SECOND, YEAR = 1 / 3600, 8766


def exhausted(units, needed, hazard):
    with mp.workdps(50):
        failed = -mp.expm1(-mp.mpf(hazard))
        counts = range(units - needed + 1, units + 1)
        return sum(
            mp.binomial(units, k) * failed**k * mp.exp(-hazard * (units - k)) for k in counts
        )


def triplex(rate, time, latent, breaks):
    """Three units needing one. A pair at s is counted unless all three have failed by `time`."""

    def flow(s):
        sound = mp.exp(-rate * s)
        return 6 * latent(s) * rate * sound * mp.exp(-rate * time)

    points = sorted({0, time, *(b for b in breaks if b < time)})
    return float(mp.quad(flow, points) + exhausted(3, 1, rate * time))


@pytest.mark.parametrize("time", [SECOND, 10, 20 * YEAR])
@pytest.mark.parametrize("recovery", [1e-6 * SECOND, 1e-3 * SECOND, SECOND, 1])
@pytest.mark.parametrize("kind", ["mean", "fixed"])
def test_recovery_from_a_microsecond_to_an_hour(kind, recovery, time):
    rate = mp.mpf("1e-7")

    def latent(s):
        if kind == "fixed":
            return mp.exp(-rate * s) * mp.expm1(rate * min(s, recovery))
        return (
            -rate * mp.exp(-rate * s) * mp.expm1((rate - 1 / recovery) * s) / (1 / recovery - rate)
        )

    with mp.workdps(25):
        expected = triplex(rate, time, latent, [recovery * k for k in (1, 8, 60)])
    result = solve(one_stage(time, {"detect": {kind: recovery}}, units=3, rate=1e-7))
    assert result.final == pytest.approx(expected, rel=1e-6, abs=0)
    assert result.error <= 1e-6


def test_a_tight_tolerance_is_met():
    rate = mp.mpf("1e-3")
    with mp.workdps(30):
        expected = triplex(
            rate, 50, lambda s: rate * (mp.exp(-rate * s) - mp.exp(-2 * s)) / (2 - rate), [1, 10]
        )
    result = solve(one_stage(50, {"detect": 2}, units=3, rate=1e-3), rtol=1e-10)
    assert result.final == pytest.approx(expected, rel=1e-10, abs=0)


def test_eight_units_needing_one_keep_their_digits():
    result = solve(one_stage(1, units=8, rate=1e-5))
    assert result.final == pytest.approx((-math.expm1(-1e-5)) ** 8, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("units", "needed", "hazard"),
    [(1, 1, 1e-18), (4, 4, 1e-3), (60, 1, 0.01), (20, 1, 3), (5, 2, 1e6), (300, 150, 0.5),
     (10_000, 9_990, 1e-4)],
)  # fmt: skip
def test_exhaustion_is_binomial_at_every_reported_time(units, needed, hazard):
    result = solve(one_stage(1, units=units, needed=needed, rate=hazard), points=4)
    top = min(units, units - needed + 200)
    for time, value in zip(result.time[1:], result.unreliability[1:], strict=True):
        failed, sound = -mp.expm1(-hazard * time), mp.exp(-hazard * time)
        counts = range(units - needed + 1, top + 1)
        expected = sum(mp.binomial(units, k) * failed**k * sound ** (units - k) for k in counts)
        assert value == pytest.approx(float(expected), rel=1e-6, abs=0)


def test_the_first_deck():
    assert care3.solve(FIXTURES / "quadruplex.toml").final == pytest.approx(
        4.3233366e-9, rel=2e-8, abs=0
    )


@pytest.mark.parametrize("written_out", [False, True])
def test_forty_stages_all_coupled(written_out):
    result = solve(all_coupled(40, written_out=written_out))
    assert result.final == pytest.approx(1.5916971e-6, rel=5e-8, abs=0)
    assert "factored" in result.method


@pytest.mark.parametrize(("form", "above"), [("2", 0.14), ("1", 0.86)])
def test_gap_to_the_exact_chain_with_intermittent_faults(form, above):
    model = {"detect": 100, "benign": 1000, "recur": 1}
    result = solve(one_stage(10, model, units=6, needed=2, rate=1e-4), form=form)
    assert result.final / 6.1180507e-8 - 1 == pytest.approx(above, abs=0.005)


def test_a_loose_bound_is_capped_and_says_so():
    deck = one_stage(100, {"detect": 1}, units=20, rate=1e-2)
    result = solve(deck)
    assert result.final == pytest.approx(1, abs=1e-12)
    assert any("--method exact" in warning for warning in result.warnings)
    assert 0.6 < solve(deck, kernel="actual").final < 0.85  # The truth is 0.769.


def test_many_reported_times_agree_with_few():
    deck = one_stage(10, {"detect": 3600}, units=4, needed=2, rate=1e-4)
    many, few = solve(deck, points=50), solve(deck)
    assert many.unreliability[::5] == pytest.approx(few.unreliability, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("deck", "expected"),
    [
        (one_stage(0, {"detect": 1}, units=2, rate=1), 0),
        (one_stage(10, {"detect": 1}, units=2, rate=0), 0),
        (one_stage(1, units=3, rate=0.1, coverage=0), -math.expm1(-0.3)),
        (one_stage(1, {"detect": 1}, units=3, needed=3, rate=0.1), -math.expm1(-0.3)),
        (one_stage(1, {"detect": {"fixed": 0}}, units=2, rate=0.1), math.expm1(-0.1) ** 2),
        (one_stage(1, units=9, rate=1e-9, coverage="1 - 1e-15"), 9e-24),
        (one_stage(1, units=9, rate=1e-9, coverage="1 - 1e-18 * (1 + failed.x)"), 9e-27),
    ],
)
@pytest.mark.parametrize("options", [{}, {"algorithm": "recursion"}, {"classic": 200}])
def test_edge_values(deck, expected, options):
    assert solve(deck, **options).final == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_tolerance_out_of_reach_is_refused():
    with pytest.raises(care3.AccuracyError, match="out of reach"):
        solve(one_stage(units=2, rate=1), rtol=1e-25)
