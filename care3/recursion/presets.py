"""The chance that a fault is fatal at once while no other is latent.

It may be large, so it goes into the state probabilities exactly, and not into the RM4 kernel.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from care3.recursion.faults import Category
from care3.recursion.stage_states import StageStates
from care3.recursion.tables import Axis, check_range, is_small, tabulate
from care3.scope import Fault
from shared.arrays import Bools, Floats
from shared.errors import UnsupportedError
from shared.expressions import Name, Node, Number, apply, complement, number, substitute

_ZERO = number(0)


@dataclass(frozen=True, eq=False)
class Preset:
    """For one category in one period."""

    coverage: Node
    """c, with the failure order and fatal_after in it."""
    covered: Node
    """c (1 - d), with no fault latent."""
    uncovered: Node
    """The rest, computed for itself."""
    local_covered: Floats
    """`covered` by the stage's own state; 1 where the preset is coupled."""
    local_uncovered: Floats
    coupled: bool
    """Whether it depends on another stage, and so does not factor."""


def preset_of(category: Category, period: int, stages: Sequence[StageStates]) -> Preset:
    fault = category.by_period[period]
    coverage = _by_order(fault.presets, 0, fault.stage)
    if fault.fatal_after is not None:
        count = Name(("failed", fault.stage, fault.category))
        coverage = apply("if", apply("<", count, number(fault.fatal_after - 1)), coverage, _ZERO)
    calm_coverage, calm_d = without_latent(coverage), without_latent(fault.supercritical)
    covered = apply("*", calm_coverage, complement(calm_d))
    uncovered = chance_of_loss(calm_coverage, calm_d)
    local = np.ones(len(category.states)), np.zeros(len(category.states))
    if isinstance(covered, Number) and isinstance(uncovered, Number) and 0 <= covered.value <= 1:
        local[0][:], local[1][:] = covered.value, uncovered.value
        return Preset(coverage, covered, uncovered, *local, coupled=False)
    axes = _axes(category, stages, uncovered)
    coupled = False
    if all(len(axis.rows) for axis in axes):
        check_range(calm_coverage, axes, 1, (*fault.key, "coverage"))
        check_range(calm_d, axes, 1, fault.supercritical_key)
        coupled = not is_small(axes) or not _fill(local, (covered, uncovered), axes)
    if category.transient and (coupled or np.ptp(local[1][axes[0].rows]) > 0):
        raise _varying_transient(fault)
    return Preset(coverage, covered, uncovered, *local, coupled=coupled)


def without_latent(node: Node) -> Node:
    if not node.names:
        return node
    return substitute(node, lambda path: _ZERO if path[0] == "latent" else None, strict=False)


def chance_of_loss(coverage: Node, supercritical: Node) -> Node:
    return apply("+", complement(coverage), apply("*", coverage, supercritical))


def state_axis(position: int, states: StageStates, allowed: Bools) -> Axis:
    rows = np.flatnonzero(allowed)
    return Axis(position, rows, {path: value[rows] for path, value in states.readings().items()})


def _by_order(presets: Sequence[Node], first: int, stage: str) -> Node:
    """A list by failure order as a balanced tree of conditions, so that it may be long."""
    if len(presets) == 1:
        return presets[0]
    half = len(presets) // 2
    early = apply("<", Name(("failed", stage)), number(first + half))
    later = _by_order(presets[half:], first + half, stage)
    return apply("if", early, _by_order(presets[:half], first, stage), later)


def _axes(category: Category, stages: Sequence[StageStates], node: Node) -> list[Axis]:
    read = {path[1] for path in node.names} - {category.states.name}
    others = [state_axis(i, s, ~s.final) for i, s in enumerate(stages) if s.name in read]
    return [state_axis(category.stage, category.states, category.can_arrive), *others]


def _fill(local: Sequence[Floats], nodes: Sequence[Node], axes: Sequence[Axis]) -> bool:
    """Fill in the values by the stage's own state, if no other stage changes them."""
    tables = [tabulate(node, axes).reshape(len(axes[0].rows), -1) for node in nodes]
    if any(np.ptp(table, axis=1).any() for table in tables):
        return False
    for values, table in zip(local, tables, strict=True):
        values[axes[0].rows] = np.clip(table[:, 0], 0, 1)
    return True


def _varying_transient(fault: Fault) -> UnsupportedError:
    return UnsupportedError(
        "RM4 cannot treat a transient fault whose d depends on the count of failed units",
        fault.supercritical_key,
        "use --method exact",
    )
