"""The dimension of an operator's result, so that a time is never taken for a rate."""

from collections.abc import Sequence

from shared.errors import InputError
from shared.expressions.nodes import BARE, COMPARISONS, Dimension, Node, Number


def describe(power: float) -> str:
    names = {0.0: "a plain number", 1.0: "a time", -1.0: "a rate"}
    return names.get(power, f"a time to the power {power:g}")


def result_dimension(operator: str, arguments: Sequence[Node]) -> Dimension:
    given = [argument.dimension for argument in arguments]
    if all(dimension is BARE for dimension in given):
        return BARE
    loose = any(dimension.loose for dimension in given)
    match operator:
        case "*":
            return Dimension(sum(dimension.power for dimension in given), loose)
        case "/":
            return Dimension(given[0].power - given[1].power, loose)
        case "sqrt":
            return Dimension(given[0].power / 2, loose)
        case "^":
            return _power(arguments[0], arguments[1])
        case "+" | "neg" | "floor" | "min" | "max":
            return _common(given)
        case "if":
            return _common(given[1:])
        case "exp" | "log" | "sin" | "cos" | "gamma" | "falling" | "atleast":
            _require_plain(operator, given)
    if operator in COMPARISONS:
        _common(given)
    return BARE


def _require_plain(operator: str, given: Sequence[Dimension]) -> None:
    for dimension in given:
        if not dimension.fits(0):
            raise InputError(f"{operator} takes a plain number, not {describe(dimension.power)}")


def _power(base: Node, exponent: Node) -> Dimension:
    _require_plain("a power", [exponent.dimension])
    if isinstance(exponent, Number) and not base.dimension.loose:
        return Dimension(base.dimension.power * exponent.value)
    if isinstance(exponent, Number) and abs(exponent.value) == 1:
        return Dimension(base.dimension.power * exponent.value, loose=True)
    # (lam * 10 h)^2, with lam a bare rate, is a plain number.
    _require_plain("this power", [base.dimension])
    return Dimension(0, base.dimension.loose)


def _common(given: Sequence[Dimension]) -> Dimension:
    written = sorted((d for d in given if d.power), key=lambda dimension: dimension.loose)
    if not written:
        return Dimension(0, any(dimension.loose for dimension in given))
    for other in written[1:]:
        if not other.fits(written[0].power):
            raise InputError(f"{describe(written[0].power)} is mixed with {describe(other.power)}")
    return written[0]
