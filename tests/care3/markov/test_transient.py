import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest

from care3.markov.chain import Chain, Generator, Space
from care3.markov.transient import blocks, mission, solve_space
from care3.markov.transient.collocation import Collocation
from care3.markov.transient.uniformisation import Uniformisation
from shared.errors import AccuracyError
from shared.hazards import TabulatedHazard, WeibullHazard
from tests.care3.chains.support import exact_rows, random_edges


def transient(size, edges, times, rtol=1e-8, hazards=(), watch=None):
    source, target, rate, *clock = map(np.array, zip(*edges, strict=True))
    clock = np.array(clock[0] if clock else [0] * len(edges), dtype=np.int32)
    generator = Generator(size, source, target, rate.astype(float), clock, hazards)
    space = Space((Chain.bare(generator, times[-1]),), np.eye(1, size)[0])
    return solve_space(space, np.array(times, dtype=float), rtol, watch)


def last_only(groups):
    return (groups == groups[-1])[None] * 1.0


@pytest.fixture
def collocation(monkeypatch):
    monkeypatch.setattr(mission, "_constant_method", lambda g, _, rtol: Collocation(g, rtol))


def stiff_case(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(4, 8))
    edges, step = random_edges(random, size, loops=seed % 3 > 0), 10 ** random.uniform(-1, 4.7)
    return size, edges, [0, step, 2 * step], exact_rows(size, edges, step, 2)


@pytest.mark.parametrize("seed", range(24))
def test_stiff_chains_match_mpmath_densely_and_sparsely(seed, request):
    size, edges, times, exact = stiff_case(seed)
    dense = transient(size, edges, times)
    assert dense.probability.T[1:] == pytest.approx(exact, rel=1e-11, abs=1e-70)
    request.getfixturevalue("collocation")
    sparse = transient(size, edges, times, watch=last_only)
    assert sparse.probability[-1, 1:] == pytest.approx(exact[:, -1], rel=1e-8, abs=0)
    assert sparse.error <= 1e-8


@pytest.mark.parametrize("method", ["dense", "sparse"])
def test_a_slow_leak_from_a_fast_loop_keeps_its_digits(method, request):
    if method == "sparse":
        request.getfixturevalue("collocation")
    edges = [(0, 1, 1e6), (1, 0, 1e6), (1, 2, 1e-9), (2, 3, 1e-9), (3, 2, 1e6), (3, 4, 1e-9)]
    exact = exact_rows(5, edges, 1e5)[0]
    assert exact[-1] < 1e-23
    assert transient(5, edges, [0, 1e5]).probability[:, 1] == pytest.approx(exact, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["chosen", "sparse"])
@pytest.mark.parametrize(("stages", "mean"), [(30, 1e-2), (60, 1.0), (300, 290.0)])
def test_an_erlang_tail(stages, mean, method, request):
    if method == "sparse":
        request.getfixturevalue("collocation")
    edges = [(stage, stage + 1, mean) for stage in range(stages)]
    found = transient(stages + 1, edges, [0, 1], watch=last_only).probability[-1, -1]
    exact = mpmath.gammainc(stages, 0, mean, regularized=True)
    assert found == pytest.approx(float(exact), rel=1e-8, abs=0)


@pytest.mark.parametrize("method", ["dense", "sparse"])
def test_a_decaying_probability_keeps_its_digits(method, request):
    if method == "sparse":
        request.getfixturevalue("collocation")
    found = transient(2, [(0, 1, 8.0)], [0, 10]).probability[0, -1]
    assert found == pytest.approx(math.exp(-80), rel=1e-8, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_uniformisation_matches_mpmath(seed, monkeypatch):
    monkeypatch.setattr(mission, "_constant_method", lambda g, *_: Uniformisation(g))
    edges = random_edges(np.random.default_rng(seed), 7, decades=(-9, 1))
    found = transient(7, edges, [0, 5, 10]).probability.T[1:]
    assert found == pytest.approx(exact_rows(7, edges, 5, 2), rel=1e-11, abs=1e-70)


@pytest.mark.parametrize("direct", [True, False])
def test_a_wide_component_of_repairable_units(direct, collocation, monkeypatch):
    if not direct:
        monkeypatch.setattr(blocks, "_MOST_FACTOR_WORK", 0)
        monkeypatch.setattr(blocks, "_NARROW", 0)
    units, fail, repair = 6, 1e-5, 50.0
    edges = [
        (state, state ^ 1 << unit, repair if state >> unit & 1 else fail)
        for state in range(2**units)
        for unit in range(units)
    ]
    found = transient(2**units, edges, [0, 1e4], 1e-7, watch=last_only).probability[-1, -1]
    assert found == pytest.approx((fail / (fail + repair)) ** units, rel=1e-7, abs=0)


@pytest.mark.parametrize("shape", [0.2, 0.5, 1.5, 6])
@pytest.mark.parametrize("recovery", [1e-3, 1e5])
def test_a_weibull_fault_and_then_a_race(shape, recovery):
    """The fault is followed by a recovery, or by a second fault at a constant rate."""
    scale, second, end = 2000.0, 1e-6, 1000.0
    edges = [(0, 1, 1.0, 1), (1, 2, recovery, 0), (1, 3, second, 0)]
    found = transient(4, edges, [0, end], 1e-7, (WeibullHazard(shape, scale),), last_only)
    total = recovery + second

    def fails_after(exposure):
        left = end - scale * exposure ** (1 / shape)
        return mpmath.exp(-exposure) * -mpmath.expm1(-total * left)

    marks = [0, *(((end - gap) / scale) ** shape for gap in (100, 1, 1e-2, 1e-4, 0))]
    exact = mpmath.quad(fails_after, marks) * second / total
    assert found.probability[-1, -1] == pytest.approx(float(exact), rel=1e-7, abs=0)


def test_two_faults_of_one_singular_hazard_within_a_recovery():
    """Below shape 1/2 the first moments of the mission hold most of the answer."""
    hazard, recovery = WeibullHazard(0.3, 1e30), 3600.0
    edges = [(0, 1, 1.0, 1), (1, 2, recovery, 0), (1, 3, 1.0, 1)]
    found = transient(4, edges, [0, 1e5], 1e-7, (hazard,), last_only).probability[-1, -1]
    shape = mpmath.mpf("0.3")

    def pair(share):
        # With the first fault at share * t, the integral over t is an incomplete gamma function.
        pace = recovery * (1 - share ** (1 / shape))
        return shape * mpmath.gammainc(2 * shape, 0, pace * 1e5) / pace ** (2 * shape)

    marks = [0, 0.5, *(1 - mpmath.mpf(10) ** -k for k in range(1, 13)), 1]
    exact = mpmath.quad(pair, marks, maxdegree=3, method="gauss-legendre") / 1e30 ** (2 * shape)
    assert found == pytest.approx(float(exact), rel=1e-6, abs=0)


@pytest.mark.parametrize(("stepwise", "exposure"), [(True, 0.1 + 1.5), (False, 0.3 + 1.05)])
def test_a_tabulated_hazard_beside_a_constant_one(stepwise, exposure):
    hazard = TabulatedHazard((0, 1, 4), (0.1, 0.5, 0.2), stepwise)
    found = transient(3, [(0, 1, 1.0, 1), (0, 2, 0.25, 0)], [0, 4], hazards=(hazard,))
    assert found.probability[0, -1] == pytest.approx(math.exp(-exposure - 1), rel=1e-9)


def test_an_accuracy_out_of_reach_is_refused(collocation):
    with pytest.raises(AccuracyError, match="relative error"):
        transient(2, [(0, 1, 1.0)], [0, 1], rtol=1e-14)


def test_an_acyclic_chain_does_not_load_scipy():
    script = (
        "import sys; from tests.care3.chains.support import explicit, solve\n"
        "for size in (10, 200):\n"
        "    solve(explicit([(k, k + 1, 1e-3 if k % 2 else 1e5) for k in range(size)], size))\n"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("end", [90, 101, 1000])
def test_a_wear_out_so_steep_that_its_hazard_overflows(end):
    edges, wear = [(0, 1, 1.0, 1), (0, 2, 1e-3, 0)], WeibullHazard(500, 100)
    found = transient(3, edges, [0, end], 1e-6, (wear,), lambda groups: np.eye(3)[1:])
    top = min(end, 102)

    def density(t):
        return 5 * (t / 100) ** 499 * mpmath.exp(-((t / 100) ** 500) - t / 1000)

    exact = mpmath.quad(density, [0, *np.linspace(top - 8, top, 17)], method="gauss-legendre")
    assert found.probability[1, -1] == pytest.approx(float(exact), rel=1e-6, abs=0)
