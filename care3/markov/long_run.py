"""Mean time to failure and steady state, from sums of non-negative terms."""

from typing import NamedTuple

import numpy as np

from care3.markov.chain import Generator, sum_by
from care3.markov.transient.ordering import levels, reaching
from care3.markov.transient.resolvent import Resolvent
from shared.arrays import Bools, Floats

_DENSE_NODES = 200


class _Stay(NamedTuple):
    time: Floats
    """The expected time spent in each node before the first stop."""
    arrival: Floats
    """The chance of stopping at each node."""


def mean_time_to_failure(generator: Generator, initial: Floats, lost: Bools) -> float | None:
    """The mean time until a `lost` node is first reached. None where that is not certain."""
    chain = _without_exits(generator, lost)
    reachable = reaching(chain.size, chain.target, chain.source, initial > 0)
    if (reachable & ~reaching(chain.size, chain.source, chain.target, lost)).any():
        return None
    # Each return to the start begins the same problem anew. Stopping there keeps the equations
    # well conditioned, however rare failure is.
    home = np.arange(chain.size) == np.argmax(np.where(lost, -1, initial))
    stops = lost | home | ~reachable
    way_home = _stay(chain, np.where(stops, 0, initial), stops)
    cycle = _stay(chain, home * 1.0, stops)
    returns = float((way_home.arrival + initial)[home & ~lost].sum())
    with np.errstate(all="ignore"):
        again = returns * cycle.time.sum() / cycle.arrival[lost].sum() if returns else 0.0
    return float(way_home.time.sum() + again)


def steady_state(generator: Generator, initial: Floats) -> Floats:
    """The limiting distribution: within each closed class, the shares of a cycle's time."""
    source, target, size = generator.source, generator.target, generator.size
    first = np.arange(size) == 0
    if reaching(size, source, target, first).all() and reaching(size, target, source, first).all():
        component = np.zeros(size, dtype=np.int64)
    else:
        component = levels(size, source, target)[1]
    leaks = np.bincount(component[source[component[source] != component[target]]], minlength=size)
    closed = leaks[component] == 0
    arrival = _stay(generator, np.where(closed, 0, initial), closed).arrival + initial * closed
    homes = np.zeros(size, dtype=bool)
    homes[np.unique(component, return_index=True)[1]] = True
    moving = generator.exits(generator.rate) > 0
    time = np.where(
        moving, _stay(generator, 1.0 * (homes & closed & moving), homes | ~closed).time, 1
    )
    share = time / np.maximum(sum_by(component, time, size)[component], 1e-300)
    return np.asarray(share * sum_by(component, arrival, size)[component])


def _without_exits(generator: Generator, nodes: Bools) -> Generator:
    kept = ~nodes[generator.source]
    edges = generator.source[kept], generator.target[kept], generator.rate[kept]
    return Generator.constant(generator.size, *edges)


def _stay(generator: Generator, initial: Floats, stops: Bools) -> _Stay:
    """Run from `initial` until a transition enters one of `stops`. A run may start in one."""
    size, source, rate = generator.size, generator.source, generator.rate
    stopping = stops[generator.target]
    leak = generator.exits(rate * stopping) + (generator.exits(rate) == 0)
    inner = Generator.constant(
        size, source[~stopping], generator.target[~stopping], rate[~stopping]
    )
    time = (_eliminate if size <= _DENSE_NODES else _substitute)(inner, leak, initial)
    return _Stay(time, sum_by(generator.target, time[source] * rate * stopping, size))


def _eliminate(inner: Generator, leak: Floats, initial: Floats) -> Floats:
    """The elimination of Grassmann, Taksar and Heyman, which never subtracts."""
    size = inner.size
    rates = np.zeros((size + 1, size + 1))
    np.add.at(rates, (inner.source, inner.target), inner.rate)
    rates[:size, size], rates[size, :size] = leak, initial
    exits, time = np.zeros(size), np.append(np.zeros(size), 1.0)
    for node in range(size):
        later = slice(node + 1, None)
        exits[node] = rates[node, later].sum()
        rates[later, later] += np.outer(rates[later, node], rates[node, later] / exits[node])
    for node in reversed(range(size)):
        time[node] = time[node + 1 :] @ rates[node + 1 :, node] / exits[node]
    return time[:size]


def _substitute(inner: Generator, leak: Floats, initial: Floats) -> Floats:
    size, leaking = inner.size, np.flatnonzero(leak)
    source = np.append(inner.source, leaking)
    target = np.append(inner.target, np.full(len(leaking), size))
    rate = np.append(inner.rate, leak[leaking])
    resolvent = Resolvent(Generator.constant(size + 1, source, target, rate))
    # The shift keeps the last node, where the leaks end, from dividing by 0.
    solve = resolvent.factor(np.array([1e-290]), rate)
    return np.asarray(
        solve(np.append(initial, 0)[None, resolvent.order])[0, resolvent.position[:-1]]
    )
