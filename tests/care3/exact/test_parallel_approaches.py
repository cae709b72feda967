"""Table 3-9 of the parallel-approach report, by quadrature over independent blocks."""

import math
import tomllib

import mpmath
import pytest

import care3
from tests.decks import FIXTURES

DISPLAYS, PROCESSORS = (2e-5, 0.999, 0.99), (1e-5, 0.99, 0.95)
CONTROL_PAIRS = [(4e-5, 0.99), (1e-5, 0.99), (2e-5, 0.99), (2e-5, 0.999)]
CONTROL_PAIRS += [(4e-5, 0.99), (1e-5, 0.99), (5e-6, 0.99)]


def single(rate, coverage):
    """At time t: its survival, and the density of its failing safe."""
    return lambda t: (mpmath.exp(-rate * t), rate * coverage * mpmath.exp(-rate * t))


def either(first_rate, second_rate, first_coverage, second_coverage):
    def block(t):
        a, b = mpmath.exp(-first_rate * t), mpmath.exp(-second_rate * t)
        only_a, only_b = first_coverage * a * (1 - b), first_coverage * b * (1 - a)
        return a * b + only_a + only_b, second_coverage * (
            first_rate * only_a + second_rate * only_b
        )

    return block


def dual(rate, *coverages):
    return either(rate, rate, *coverages)


NAVIGATION = [either(3e-5, 1e-4, 0.99, 0.99), dual(*DISPLAYS), dual(*PROCESSORS)]
LINK = [dual(*DISPLAYS), dual(*PROCESSORS), single(5e-5, 0.99), single(1e-6, 1)]
ALERTING = [dual(*DISPLAYS), dual(*PROCESSORS)]
CONTROL = [single(2e-5, 0.999), *(dual(rate, coverage, 0) for rate, coverage in CONTROL_PAIRS)]


def failed_safe(blocks, time):
    def density(t):
        now = [block(t) for block in blocks]
        return math.prod(up for up, _ in now) * sum(safe / up for up, safe in now)

    return mpmath.quad(density, [0, time])


def test_table_3_9_follows_from_the_blocks():
    listing = tomllib.loads((FIXTURES / "published" / "parallel-approaches.toml").read_text())
    expected = {
        f["field"]: f["expected"] for f in listing["cases"][1]["figures"] if "expected" in f
    }
    functions = (NAVIGATION, LINK, ALERTING, CONTROL)
    aborted = 1 - math.prod(1 - failed_safe(blocks, 10) for blocks in functions)
    lost = 1 - math.prod(block(10)[0] for block in CONTROL) - failed_safe(CONTROL, 10)
    found = care3.solve(FIXTURES / "parallel-approaches.toml", time=10)
    assert found.measures["approach_aborted"][-1] == pytest.approx(float(aborted), rel=1e-8)
    assert found.final == pytest.approx(float(lost), rel=1e-8)
    assert expected["approach_aborted"] == pytest.approx(float(aborted), rel=1e-7)
    assert expected["unreliability"] == pytest.approx(float(lost), rel=1e-7)
    assert not found.warnings
