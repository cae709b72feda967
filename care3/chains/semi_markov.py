"""Bounds for chains whose recoveries are known only by mean and deviation.

This is White's theorem (NASA RP-1348, section 5.5.5) with sharper factors, summed over every
path at once by a Markov chain, so that loops need no unfolding.

A path's probability is a product of weights, one for each step out of a state with a delay, times
the chance that its k exponential sojourns and its delays D fit in the time T. That chance is at
most Q(T), the one without delays. Since Q(t) / t^k falls with t, it is at least
Q(T) (1 - k E[D] / T); and by Markov's inequality it is at least Q(T - d) (1 - E[D] / d) for any d.
"""

from typing import NamedTuple

import numpy as np

from care3.chains.delays import Delays
from care3.markov.chain import Chain, Generator, Space, sum_by
from care3.markov.transient import observe_space
from shared.arrays import Bools, Floats

_INSTANT = 1e-14
"""The share of the first reported time that stands for no time at all."""
_MARK = 1e-17
"""The chance of marking a step. The paths marked once then sum its count, exactly to round-off."""
_MOST_GROWTH = 300
_FAST_JUMPS = 100
_LONGEST_SHARES = (1, 0.2, 0.04)
"""Of the mission."""
_SWEEPS = 100


class Bounds(NamedTuple):
    lower: Floats
    upper: Floats
    error: float


class _Steps(NamedTuple):
    """For each transition: its rate or, out of a state with a delay, bounds on its chance."""

    least: Floats
    most: Floats
    duration: Floats
    """A bound on the mean time that it takes, out of a state with a delay."""


class SemiMarkov:
    """A one-period space, and the delays of its transitions."""

    def __init__(self, space: Space, delays: Delays, times: Floats, rtol: float):
        (chain,) = space.chains
        self._generator, self._initial = chain.generator, space.first_distribution
        self._times, self._rtol, self._error = times, rtol, 0.0
        self._delayed: Bools = chain.generator.exits(delays.chance) > 0
        self._instant = self._delayed[chain.generator.source]
        self._steps = _steps(chain.generator, delays)
        self._pace = 1 / (_INSTANT * times.min(where=times > 0, initial=1.0))

    def bounds(self, lost: Bools, doubtful: Bools) -> Bounds:
        """On the chance of having reached a `lost` node. A `doubtful` one may be lost."""
        upper = self._upper(lost | doubtful)
        lower = np.maximum.accumulate(self._lower(lost))
        slack = self._error + 1e3 * _INSTANT
        upper = np.minimum.accumulate(np.minimum(upper * (1 + slack), 1)[::-1])[::-1]
        return Bounds(np.minimum(lower * (1 - slack), upper), upper, slack)

    def _upper(self, lost: Bools) -> Floats:
        """The weights out of a state add to a little over 1, so the sum is scaled into a chain.

        What a state gains is passed back to the sojourns that lead to it. There it is a rate of
        growth, which a leak evens out; fast sojourns pass it on where it would be too large.
        """
        chain, weight, end = self._generator, self._steps.most, self._times[-1]
        exits = chain.exits(weight)
        for passing in (self._delayed, self._delayed | (exits * end > _FAST_JUMPS)):
            gain = self._gain(passing, np.where(self._delayed, 1, exits))
            if gain is None:
                continue
            excess = np.where(passing, 0, chain.exits(weight * gain[chain.target]))
            growth, scale = float(excess.max()), 1 + gain
            if growth * end > _MOST_GROWTH:
                continue
            rate = weight * scale[chain.target] / scale[chain.source]
            generator = self._with_sink(rate, np.where(self._delayed, 0, growth - excess))
            initial = np.append(self._initial * scale, 0)
            (reached,) = self._solve(generator, initial, lost, self._times)
            return np.asarray(reached * np.exp(growth * self._times))
        return np.ones(len(self._times))

    def _gain(self, passing: Bools, unit: Floats) -> Floats | None:
        """By how much the weights of all the ways out of the `passing` states exceed 1."""
        chain = self._generator
        weight = self._steps.most * passing[chain.source] / unit[chain.source]
        own = np.where(self._delayed, chain.exits(weight) - 1, 0)
        gain = own
        for _ in range(_SWEEPS):
            last, gain = gain, own + chain.exits(weight * gain[chain.target])
            if np.allclose(gain, last, rtol=1e-14, atol=0):
                return gain
        from scipy.sparse import csc_array, eye_array
        from scipy.sparse.linalg import splu

        loops = csc_array((weight, (chain.source, chain.target)), shape=(chain.size,) * 2)
        try:
            gain = splu(csc_array(eye_array(chain.size) - loops)).solve(own)
        except RuntimeError:
            return None
        return gain if (gain > -1).all() else None

    def _lower(self, lost: Bools) -> Floats:
        """A path with a long delay may only subtract from the bound, so some tries omit it."""
        share = self._steps.duration / max(self._times[-1], 1e-300)
        counts = {int((share < longest).sum()): longest for longest in _LONGEST_SHARES}
        tries = [self._lower_with(lost, share, longest) for longest in counts.values()]
        return np.asarray(np.max(tries, axis=0))

    def _lower_with(self, lost: Bools, share: Floats, longest: float) -> Floats:
        times = self._times
        generator, initial = self._marked(share, longest)
        plain, _, delay, product = self._solve(generator, initial, lost, times)
        with np.errstate(all="ignore"):
            lower = np.where(times > 0, plain - product / _MARK**2 * times[-1] / times, plain)
            lower = np.clip(lower, 0, plain)
            if lower[-1] >= plain[-1] * (1 - 1e-3):
                return np.asarray(lower)
            # Paths of very many steps do better with time set aside for their delays.
            mean_delay = np.nan_to_num(delay / plain) / _MARK * times[-1]
            earlier = np.maximum.accumulate(np.maximum(times - np.sqrt(mean_delay * times), 0))
            plain, _, delay, _ = self._solve(generator, initial, lost, earlier)
            other = plain - delay / _MARK * times[-1] / (times - earlier)
        return np.asarray(np.fmax(lower, other))

    def _marked(self, share: Floats, longest: float) -> tuple[Generator, Floats]:
        """Four copies of the chain: unmarked, a sojourn marked, a delay marked, and both."""
        chain = self._generator
        weight = np.where(share < longest, self._steps.least, 0)
        leak = np.where(self._delayed, np.maximum(1 - chain.exits(weight), 0) * self._pace, 0)
        plain = self._with_sink(weight, leak)
        count, size = len(weight), plain.size
        by_sojourn = plain.rate[:count] * _MARK * ~self._instant
        by_delay = plain.rate[:count] * _MARK * np.minimum(share, 1)
        blocks = [(copy, copy, plain.rate) for copy in range(4)]
        blocks += [(0, 1, by_sojourn), (2, 3, by_sojourn), (0, 2, by_delay), (1, 3, by_delay)]
        source = np.concatenate([plain.source[: len(r)] + old * size for old, _, r in blocks])
        target = np.concatenate([plain.target[: len(r)] + new * size for _, new, r in blocks])
        rate = np.concatenate([rate for _, _, rate in blocks])
        initial = np.zeros((4, size))
        initial[0, :-1] = self._initial
        # A path with no sojourn at all counts as having one.
        initial[1, :-1] = self._initial * self._delayed * _MARK
        kept = rate > 0
        return Generator.constant(4 * size, source[kept], target[kept], rate[kept]), initial.ravel()

    def _with_sink(self, weight: Floats, leak: Floats) -> Generator:
        chain = self._generator
        return Generator.constant(
            chain.size + 1,
            np.append(chain.source, np.arange(chain.size)),
            np.append(chain.target, np.full(chain.size, chain.size)),
            np.append(np.where(self._instant, weight * self._pace, weight), leak),
        )

    def _solve(self, generator: Generator, initial: Floats, lost: Bools, times: Floats) -> Floats:
        """[copy of the chain, time]"""
        space = Space((Chain.bare(generator, float(times[-1])),), initial)

        def observe(vector: Floats) -> Floats:
            return np.asarray(vector.reshape(-1, len(lost) + 1)[:, :-1] @ lost)

        observed = observe_space(space, [observe], times, self._rtol)
        self._error = max(self._error, observed.error)
        return observed.values


def _steps(chain: Generator, delays: Delays) -> _Steps:
    """A delay X outlasts its rivals, of total rate e, with chance E[exp(-e X)].

    That is least where X is fixed, and most where X is either 0 or E[X^2] / E[X]. A rival of rate
    a wins with chance a (1 - E[exp(-e H)]) / e, H being the time until any of the delays ends.
    """
    is_delay = delays.chance > 0
    rivals = chain.exits(np.where(is_delay, 0, chain.rate))[chain.source]
    with np.errstate(all="ignore"):
        far = np.where(delays.mean > 0, delays.square / delays.mean, 0)
        longest = delays.mean * _mean_decay(rivals * delays.mean)
        shortest = delays.mean * _mean_decay(rivals * far)

    def by_state(values: Floats) -> Floats:
        return sum_by(chain.source, delays.chance * values, chain.size)[chain.source]

    delayed = by_state(np.ones(1)) > 0
    least = np.where(is_delay, delays.chance * np.exp(-rivals * delays.mean), by_state(shortest))
    most = np.where(is_delay, delays.chance * (1 - rivals * shortest), by_state(longest))
    with np.errstate(all="ignore"):
        # The mean age of H, which the race can only shorten.
        age = np.fmin(by_state(delays.square) / (2 * by_state(delays.mean)), 1 / rivals)
    rival_rate = np.where(is_delay, 1, chain.rate)
    return _Steps(
        np.where(delayed, least * rival_rate, chain.rate),
        np.where(delayed, most * rival_rate, chain.rate),
        np.where(delayed, np.where(is_delay, delays.mean, age), 0),
    )


def _mean_decay(exponent: Floats) -> Floats:
    """(1 - exp(-x)) / x"""
    return np.where(exponent > 0, -np.expm1(-exponent) / exponent, 1.0)
