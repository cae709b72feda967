"""The process of any part that has one, so that its effective rates can be shown or used."""

from functools import cache

import numpy as np

from care3.chains.flows import Flows, solve_flows
from care3.chains.process import RuleProcess
from care3.markov.process import Clock, Process
from care3.markov.solution import solve_process
from care3.options import Options
from care3.outcomes import Cell, Detail
from care3.scope import build_scope
from shared.arrays import Floats
from shared.binding import Timeline
from shared.errors import AccuracyError, UnsupportedError
from shared.hazards import ConstantHazard
from shared.model.chains import EffectiveRate


def rule_process(name: str, timeline: Timeline, times: Floats, options: Options) -> RuleProcess:
    # The first reported time sets how early the rates must be right; the rest need no panels.
    span = np.append(times[:2], times[-1])
    flows_of = cache(lambda source: part_flows(source, timeline, span, options))

    @cache
    def clock(source: str, origin: str, to: str) -> Clock:
        return flows_of(source).hazard(origin, to) or ConstantHazard(0.0)

    def effective(rate: EffectiveRate) -> Clock:
        return clock(rate.of, rate.origin, rate.to)

    process = RuleProcess(name, timeline, effective)
    for source in process.tables[0].sources:
        rates = [rule.effective for rule in process.tables[0].rules if rule.effective is not None]
        used = [(rate.origin, rate.to) for rate in rates if rate.of == source]
        process.warnings += _mismatches(process.label, source, used, flows_of(source))
    return process


def _mismatches(label: str, source: str, used: list[tuple[str, str]], flows: Flows) -> list[str]:
    """A forgotten way out, such as a common-mode loss, would make the answer optimistic."""
    origins = {origin for origin, _ in used}
    return [
        *(
            f"{source} can pass from {origin} to {to}, but {label} has no rule for that"
            for origin, to in flows.pairs
            if origin in origins and (origin, to) not in used
        ),
        *(
            f"{source} never passes straight from {origin} to {to}, so that rate in {label} is 0"
            for origin, to in dict.fromkeys(used)
            if (origin, to) not in flows.pairs
        ),
    ]


def part_process(name: str | None, timeline: Timeline, times: Floats, options: Options) -> Process:
    """Of a chain, of a subsystem's stages or, for None, of the system's own stages."""
    if name is not None and name in timeline.model.chains:
        return rule_process(name, timeline, times, options)
    # Most chains have no use for it, and start sooner without.
    from care3.exact import scope_process

    return scope_process(build_scope(timeline, name), options)


def part_flows(name: str | None, timeline: Timeline, times: Floats, options: Options) -> Flows:
    chain = timeline.model.chains.get(name or "")
    if chain is not None and not chain.is_exact:
        raise UnsupportedError(
            f"chain {name} has only bounds, so it has no effective rates",
            ("chains", str(name)),
            "give every rule a rate, and prune nothing",
        )
    process = part_process(name, timeline, times, options)
    whole = Options(rtol=options.rtol, max_states=options.max_states)
    solution = solve_process(process, times, whole)
    if solution.warnings:
        raise AccuracyError(solution.warnings[0], process.key, process.too_large_hint)
    return solve_flows(process, solution.space, np.unique(times), options.rtol)


def effective_rates(timeline: Timeline, times: Floats, options: Options) -> Detail:
    """Of every chain, and every subsystem built from stages alone, between the reported times."""
    model = timeline.model
    chains = [n for n, c in model.chains.items() if c.is_exact]
    groups = [n for n, group in model.subsystems.items() if group.members == group.stages]
    own: list[str | None] = [None] * (set(model.members_of(None)) <= set(model.stages))
    rows: list[tuple[Cell, ...]] = []
    for name in (*chains, *groups, *own) if len(times) > 1 else ():
        flows = part_flows(name, timeline, times, options)
        for (origin, to), means in zip(flows.pairs, flows.mean_rates(times), strict=True):
            columns = times[:-1].tolist(), times[1:].tolist(), means.tolist()
            rows += [(name or "system", origin, to, *row) for row in zip(*columns, strict=True)]
    title = (
        "Effective rates per hour: in each interval, the expected passages over the expected stay"
    )
    return Detail(
        "effective_rates", title, ("part", "from", "to", "start", "end", "rate"), tuple(rows)
    )
