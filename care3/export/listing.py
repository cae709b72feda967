"""The chains that a model can generate, and one of them laid out for writing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from care3.chains.hierarchy import part_process
from care3.chains.process import RuleProcess
from care3.markov import Chain, Process, Reach, Space, explore
from care3.markov.chain import distinct
from care3.markov.trimming import Trimmed
from care3.options import Options
from shared.arrays import Bools
from shared.binding import Timeline
from shared.errors import UnsupportedError

SYSTEM = "system"


@dataclass(frozen=True, eq=False)
class Listing:
    process: Process
    space: Space
    delays: frozenset[int]
    """The tags of transitions that have a delay, for which the chain's rate only stands in."""

    def lost(self, chain: Chain) -> Bools:
        groups = distinct(chain.group)
        return self.process.is_lost(groups)[np.searchsorted(groups, chain.group)]

    def outcomes(self, chain: Chain) -> list[str | None]:
        names = {group: self.process.group_name(group) for group in distinct(chain.group).tolist()}
        return [names[group] for group in chain.group.tolist()]

    def descriptions(self, chain: Chain) -> list[str]:
        """Of each node."""
        names = [self.process.state_name(state) for state in chain.states.tolist()]
        names += ["failed" if lost else "absorbed" for lost in self.lost(chain)[len(names) :]]
        pairs = zip(names, self.outcomes(chain), strict=True)
        return [f"{name} ({outcome})" if outcome else name for name, outcome in pairs]


def named_processes(timeline: Timeline, options: Options) -> dict[str, Callable[[], Process]]:
    """Each chain, each subsystem with stages, the system's own stages, and TREE.GATE."""
    model = timeline.model
    times = np.unique([0.0, *(period.end for period in timeline.periods)])
    owners: list[str | None] = [
        name
        for name in (*model.subsystems, None)
        if any(member in model.stages for member in model.members_of(name))
    ]
    found: dict[str, Callable[[], Process]] = {
        SYSTEM if name is None else name: partial(part_process, name, timeline, times, options)
        for name in (*model.chains, *owners)
    }
    if model.trees:
        from care3.trees import tree_processes

        for tree in model.trees:
            modules = tree_processes(tree, timeline, options)
            found.update({f"{tree}.{gate}": partial(modules.__getitem__, gate) for gate in modules})
    return found


def list_chain(process: Process, options: Options) -> Listing:
    rules = process.tables[0].rules if isinstance(process, RuleProcess) else ()
    delays = frozenset(index for index, rule in enumerate(rules) if rule.delay is not None)
    if isinstance(process, RuleProcess) and process.tables[0].has_uncertain_starts:
        message = f"the chances of the starts of {process.label} are intervals"
        raise UnsupportedError(message, (*process.key, "starts"), "give each one value")
    process = Trimmed(process) if options.trim else process
    return Listing(process, explore(process, Reach(options.max_states)), delays)
