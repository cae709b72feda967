"""Solves one dynamic module."""

from dataclasses import dataclass, replace

import numpy as np

from care3.markov import Reach, TooLargeError, explore, solve_process
from care3.trees.dynamic.module import Module
from care3.trees.dynamic.order_bounds import order_bounds
from care3.trees.dynamic.process import ChoosingProcess, ModuleProcess, OrderMattersError
from care3.trees.laws import FAILED, STANDING, UNCOVERED
from care3.trees.task import Task
from shared.arrays import Floats
from shared.errors import AccuracyError, UnsupportedError
from shared.hazards import WeibullHazard

_WHOLE_STATES_OF_RARE_FAULTS = 20_000
_WHOLE_STATES_OF_LIKELY_FAULTS = 500_000
"""Truncation saves little where the mission holds a fault or more, so it is put off longer."""
_ORDER_BOUNDS_ERROR = 1e-9


@dataclass(frozen=True, eq=False)
class ModuleSolution:
    worst: Floats
    """[STANDING, FAILED or UNCOVERED; time]"""
    best: Floats | None
    """None where it is the same."""
    error: float
    states: int
    method: str
    warnings: tuple[str, ...] = ()


def solve_module(module: Module, task: Task, times: Floats, negated: bool) -> ModuleSolution:
    """`negated` says that the chance of standing matters as much as that of failing."""
    try:
        try:
            return _as_one_chain(module, task, times, negated)
        except OrderMattersError:
            return _over_all_orders(ChoosingProcess(module, task), times, task.options.max_states)
    except TooLargeError:
        message = (
            f"its {len(module.of_kind('event'))} coupled events make a chain too large for"
            f" {task.options.max_states:,} states"
        )
        hint = "raise --max-states, or remove an event or a dependency that couples its parts"
        raise AccuracyError(message, hint=hint) from None


def _as_one_chain(module: Module, task: Task, times: Floats, negated: bool) -> ModuleSolution:
    process, options = ModuleProcess(module, task), task.options
    counts_uncovered = module.has_coverage and not module.fatal
    process.held_groups = (STANDING,) * negated + (UNCOVERED,) * counts_uncovered
    likely = sum(node.law.exposure(task.periods, times[-1:])[0] for node in module.nodes) > 1
    whole_states = _WHOLE_STATES_OF_LIKELY_FAULTS if likely else _WHOLE_STATES_OF_RARE_FAULTS
    solution = solve_process(process, times, replace(options, trim=False), whole_states)
    worst = np.zeros((3, len(times)))
    worst[solution.groups] = solution.probability
    best = None
    if solution.cut is not None:
        best = worst.copy()
        best[STANDING] += solution.cut
        worst[UNCOVERED if counts_uncovered else FAILED] += solution.cut
    method = "chain" if best is None else "truncated chain"
    size = solution.space.size
    warning = (
        f"{process.label} is too large to solve to the accuracy asked for. It was truncated at"
        f" {size:,} states, where its bounds are {solution.error:.1e} apart; the result is the"
        " upper one. Raise --max-states to narrow them"
    )
    warnings = (warning,) if solution.warnings else ()
    return ModuleSolution(worst, best, solution.error, size, method, warnings)


def _over_all_orders(process: ChoosingProcess, times: Floats, max_states: int) -> ModuleSolution:
    hazards = {node.law.hazards for node in process.module.nodes}
    if any(isinstance(h, WeibullHazard) or h != each[0] for each in hazards for h in each):
        message = (
            f"the order of dependent failures matters in {process.label}, which can be bounded"
            " only at constant rates: not with Weibull events, or rates that change by phase"
        )
        raise UnsupportedError(message, process.key)
    process.periods = [(0.0, float(times[-1]))]
    space = explore(process, Reach(max_states))
    best, worst = order_bounds(space, times)
    least, most = (bound[FAILED] + bound[UNCOVERED] for bound in (best, worst))
    same = np.allclose([least, best[UNCOVERED]], [most, worst[UNCOVERED]], _ORDER_BOUNDS_ERROR, 0)
    if same:
        return ModuleSolution(worst, None, _ORDER_BOUNDS_ERROR, space.size, "chain")
    warning = (
        f"the answer depends on the order in which dependent events fail: {process.label} fails"
        f" with probability from {least[-1]:.7g} to {most[-1]:.7g}. The result is that of the worst"
        " order, and the lower bound that of the best"
    )
    method = "chain, in every order"
    return ModuleSolution(worst, best, _ORDER_BOUNDS_ERROR, space.size, method, (warning,))
