"""Short ways to write and solve decks, and hand-written chains in mpmath."""

import mpmath

import care3


def exact(deck, **options):
    return care3.solve(care3.build(deck), method="exact", **options)


def coupled(units, rates, time, model, needed=2, **rule):
    """Stages whose every pair is critical."""
    stages = {
        f"s{index}": {"units": count, "needed": needed, "rate": rate, "coverage": "voter"}
        for index, (count, rate) in enumerate(zip(units, rates, strict=True))
    }
    return {
        "mission": {"time": time},
        "stages": stages,
        "coverage": {"voter": model},
        "critical_pairs": [{"among": "all", **rule}],
    }


def by_hand(rates, time):
    """The probability of each state of {(from, to): rate}, starting in the first one named."""
    states = list(dict.fromkeys(state for edge in rates for state in edge))
    with mpmath.workdps(60):
        generator = mpmath.zeros(len(states))
        for (source, target), rate in rates.items():
            generator[states.index(source), states.index(target)] += mpmath.mpf(rate)
            generator[states.index(source), states.index(source)] -= mpmath.mpf(rate)
        final = mpmath.expm(generator * time)
        return {state: float(final[0, index]) for index, state in enumerate(states)}
