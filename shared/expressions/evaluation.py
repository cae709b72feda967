"""Evaluation of an expression over arrays of states."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shared.arrays import Floats
from shared.expressions.nodes import Name, Node, Number, Path
from shared.limits import MAX_UNITS

_SUM_NOISE = 2e-15
_TIE = 1e-13


def _choose(condition: Floats, then: ArrayLike, otherwise: ArrayLike) -> Floats:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


def _without_noise(value: Floats, scale: Floats, noise: float) -> Floats:
    """0 in place of what is only rounding error beside `scale`. Whole numbers have none."""
    size = np.abs(value)
    return np.where((size <= noise * np.abs(scale)) & (size < 0.5), 0.0, value)


def _add(left: Floats, right: Floats) -> Floats:
    return _without_noise(left + right, right, _SUM_NOISE)


def _compare(test: np.ufunc) -> Callable[..., Floats]:
    """Binary rounding must not decide a threshold: 0.1 * 3 <= 0.3 holds, as it does on paper."""

    def compare(left: Floats, right: Floats) -> Floats:
        gap = _without_noise(left - right, right, _TIE)
        return np.where(np.isnan(gap), np.nan, test(gap, 0))

    return compare


def _floor(value: Floats) -> Floats:
    nearest = np.round(value)
    return nearest - 1.0 * (_without_noise(value - nearest, nearest, _TIE) < 0)


def _all(*values: Floats) -> Floats:
    return reduce(lambda held, value: _choose(held, np.abs(np.sign(value)), 0), values, np.ones(()))


def _any(*values: Floats) -> Floats:
    return reduce(
        lambda held, value: _choose(held, 1, np.abs(np.sign(value))), values, np.zeros(())
    )


def _falling(start: Floats, count: Floats, step: Floats) -> Floats:
    valid = (count == np.round(count)) & (count <= MAX_UNITS)
    product = np.where(valid, 1.0, np.nan) + np.zeros(np.broadcast(start, step).shape)
    for index in range(int(np.max(count, where=valid, initial=0))):
        product = np.where(index < count, product * (start - index * step), product)
    return product


def _gamma(value: float) -> float:
    try:
        return math.gamma(value)
    except (ValueError, OverflowError):
        return math.nan


# An undefined value stays NaN through conditions too, so that it cannot pass for "false".
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": lambda *terms: reduce(_add, terms),
    "*": lambda *factors: reduce(np.multiply, factors),
    "/": lambda top, bottom: np.where(bottom == 0, np.nan, np.divide(top, bottom)),
    "^": np.power,
    "neg": np.negative,
    "not": lambda value: _choose(value, 0, 1),
    "and": _all,
    "or": _any,
    "if": _choose,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "floor": _floor,
    "sin": np.sin,
    "cos": np.cos,
    "gamma": np.vectorize(_gamma, otypes=[float]),
    "atleast": lambda least, *values: _compare(np.greater_equal)(sum(map(_any, values)), least),
    "falling": _falling,
    "<": _compare(np.less),
    "<=": _compare(np.less_equal),
    ">": _compare(np.greater),
    ">=": _compare(np.greater_equal),
    "==": _compare(np.equal),
    "!=": _compare(np.not_equal),
}


def evaluate(node: Node, values: Mapping[Path, ArrayLike]) -> Floats:
    """Evaluate `node`, broadcasting the arrays of its names. True is 1.

    Where it is undefined the result is NaN or infinite. Only the caller knows which states can
    occur, so the caller must check.
    """
    done: dict[Node, Floats] = {}

    def visit(part: Node) -> Floats:
        if isinstance(part, Number):
            return np.asarray(part.value)
        if isinstance(part, Name):
            return np.asarray(values[part.path], dtype=float)
        if part not in done:
            result = OPERATORS[part.operator](*map(visit, part.arguments))
            done[part] = np.asarray(result, dtype=float)
        return done[part]

    with np.errstate(all="ignore"):
        return visit(node)
