"""A rule's value in every state that it can tell apart, as a sum of per-stage products."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from care3.logic.compiler import Variable, compile_logic
from shared.arrays import Floats, Ints
from shared.errors import InputError, KeyPath
from shared.expressions import Name, Node, Path, apply, evaluate, number

MAX_TABLE = 2_000_000
START, DONE = 0, -1
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Axis:
    """The situations of one stage in which a rule can apply."""

    stage: int
    rows: Ints
    """Among the stage's states, or among its latent patterns."""
    readings: Mapping[Path, Ints]


class Link(NamedTuple):
    """One factor of a product. A product runs from START to DONE, by one link for each axis."""

    start: int
    end: int
    values: Floats


def is_small(axes: Sequence[Axis]) -> bool:
    return math.prod(len(axis.rows) for axis in axes) <= MAX_TABLE


def tabulate(node: Node, axes: Sequence[Axis]) -> Floats:
    shape = [len(axis.rows) for axis in axes]
    readings = {
        path: values.reshape([-1 if other == position else 1 for other in range(len(axes))])
        for position, axis in enumerate(axes)
        for path, values in axis.readings.items()
    }
    return np.broadcast_to(evaluate(node, readings), shape)


def check_range(node: Node, axes: Sequence[Axis], most: float, key: KeyPath) -> bool:
    """Refuse a value that is undefined, or outside 0 to `most` beside at most one latent fault.

    The report's own FTMP formulas stray outside with several latent faults, so there this only
    says whether the value is ever negative.
    """
    counts = [p for axis in axes for p in axis.readings if p[0] == "latent" and len(p) == 2]
    crowded = apply(">", apply("+", number(0), *map(Name, counts)), number(1))
    if is_small(axes):
        values, several = tabulate(node, axes), tabulate(crowded, axes) > 0
    else:
        leaves = np.array(compile_logic([node, crowded], _variables(axes)).leaves)
        values, several = leaves[:, 0], leaves[:, 1] > 0
    negative = values < -_ROUNDING
    wrong = ~np.isfinite(values) | (~several & (negative | (values > most + _ROUNDING)))
    if wrong.any():
        where = np.unravel_index(np.argmax(wrong), wrong.shape)
        state = ", ".join(
            f"{'.'.join(path)} = {reading[row]}"
            for axis, row in zip(axes if is_small(axes) else (), where, strict=False)
            for path, reading in axis.readings.items()
            if path in node.names
        )
        place = f" where {state}" if state else " in a state that can occur"
        if np.isfinite(values[where]):
            raise InputError(f"this probability is {values[where]:.6g}{place}", key)
        raise InputError(f"this is undefined{place}", key, "guard it: a / b if b > 0 else 0")
    return bool(negative.any())


def separate(node: Node, axes: Sequence[Axis]) -> list[list[Link]]:
    """For each axis, the links whose products add up to `node`. Nothing is subtracted."""
    if not is_small(axes):
        return _separate_by_diagram(node, axes)
    remainders = np.reshape(tabulate(node, axes), (1, -1))
    links = []
    for axis in axes:
        slices = remainders.reshape(len(remainders) * len(axis.rows), -1)
        scales = slices[np.arange(len(slices)), np.argmax(np.abs(slices), axis=1)]
        # Slices that are multiples of each other continue as one.
        shapes = slices / np.where(scales == 0, 1, scales)[:, None]
        mantissas, exponents = np.frexp(shapes)
        rounded = np.ldexp(np.round(mantissas / _ROUNDING) + 0.0, exponents)
        known: dict[bytes, int] = {}
        used = np.flatnonzero(scales)
        firsts = np.array([known.setdefault(rounded[r].tobytes(), r) for r in used.tolist()], int)
        examples, ends = np.unique(firsts, return_inverse=True)
        grouped: dict[tuple[int, int], Floats] = {}
        for position, end in zip(used.tolist(), ends.tolist(), strict=True):
            start, row = divmod(position, len(axis.rows))
            pair = (start, DONE if axis is axes[-1] else end)
            if pair not in grouped:
                grouped[pair] = np.zeros(len(axis.rows))
            grouped[pair][row] = scales[position]
        if not grouped:
            return []
        links.append([Link(*pair, values) for pair, values in grouped.items()])
        remainders = shapes[examples]
    return links


def _variables(axes: Sequence[Axis]) -> list[Variable]:
    return [Variable(len(axis.rows), axis.readings) for axis in axes]


def _separate_by_diagram(node: Node, axes: Sequence[Axis]) -> list[list[Link]]:
    layers = compile_logic([node], _variables(axes), float, range(len(axes)))
    nonzero = np.array(layers.leaves) != 0
    if not nonzero.any():
        return []
    layers = layers.toward(nonzero)
    links = []
    for layer in layers.layers:
        last = layer is layers.layers[-1]
        grouped: dict[tuple[int, int], Floats] = {}
        for source, kind, target in zip(layer.sources, layer.classes, layer.targets, strict=True):
            pair = (int(source), DONE if last else int(target))
            values = (layer.class_of == kind) * (layers.leaves[target] if last else 1.0)
            grouped[pair] = grouped.get(pair, 0.0) + values
        links.append([Link(*pair, values) for pair, values in grouped.items()])
    return links
