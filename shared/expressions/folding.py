"""Substitution and constant folding, in decimal arithmetic."""

import math
import operator as op
from collections.abc import Callable, Sequence
from decimal import Context, Decimal, DecimalException, Overflow, localcontext

from shared.errors import InputError
from shared.expressions.dimensions import result_dimension
from shared.expressions.nodes import Call, Name, Node, Number, Path, number
from shared.limits import MAX_MAGNITUDE, MAX_UNITS

_CONTEXT = Context(prec=50, Emax=999, Emin=-999)
_ONE = Decimal(1)


def _compare(test: Callable[[float, float], bool]) -> Callable[..., Decimal]:
    # In floats, so that a comparison folds to what it would evaluate to.
    return lambda left, right: Decimal(test(float(left), float(right)))


def _falling(start: Decimal, count: Decimal, step: Decimal) -> Decimal:
    if count > MAX_UNITS or count != int(count):
        raise InputError(f"falling needs a whole number of factors, at most {MAX_UNITS}")
    return math.prod((start - index * step for index in range(max(int(count), 0))), start=_ONE)


_ARITHMETIC: dict[str, Callable[..., Decimal]] = {
    "+": lambda *terms: sum(terms, Decimal(0)),
    "*": lambda *factors: math.prod(factors, start=_ONE),
    "/": op.truediv,
    "^": lambda base, exponent: base**exponent if exponent else _ONE,
    "neg": op.neg,
    "not": lambda value: Decimal(not value),
    "and": lambda *values: Decimal(all(values)),
    "or": lambda *values: Decimal(any(values)),
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "exp": Decimal.exp,
    "log": Decimal.ln,
    "sqrt": Decimal.sqrt,
    "floor": lambda value: Decimal(math.floor(float(value))),
    "sin": lambda value: Decimal(math.sin(value)),
    "cos": lambda value: Decimal(math.cos(value)),
    "gamma": lambda value: Decimal(math.gamma(value)),
    "atleast": lambda least, *values: Decimal(sum(map(bool, values)) >= float(least)),
    "falling": _falling,
    "<": _compare(op.lt),
    "<=": _compare(op.le),
    ">": _compare(op.gt),
    ">=": _compare(op.ge),
    "==": _compare(op.eq),
    "!=": _compare(op.ne),
}


def checked(constant: Number) -> Number:
    """Refuse a constant that a float cannot carry."""
    if not constant.exact.is_finite():
        raise InputError("the value is not a finite number")
    if abs(constant.value) > MAX_MAGNITUDE:
        raise InputError(f"a number is larger than the limit of {MAX_MAGNITUDE:g}")
    return constant


def apply(operator: str, *arguments: Node) -> Node:
    """Build a call, folded where its constants settle it."""
    dimension = result_dimension(operator, arguments)
    constants = [argument.exact for argument in arguments if isinstance(argument, Number)]
    if operator == "if":
        if isinstance(arguments[0], Number):
            return arguments[1] if arguments[0].exact else arguments[2]
    elif len(constants) == len(arguments):
        return checked(Number(_calculate(operator, constants), dimension))
    elif operator in ("and", "or") and any(bool(c) == (operator == "or") for c in constants):
        return number(operator == "or")
    return Call(operator, arguments, dimension)


def _calculate(operator: str, values: Sequence[Decimal]) -> Decimal:
    try:
        with localcontext(_CONTEXT):
            return _ARITHMETIC[operator](*values)
    except (Overflow, OverflowError):
        raise InputError(f"a number is larger than the limit of {MAX_MAGNITUDE:g}") from None
    except (DecimalException, ValueError):
        if operator == "/":
            raise InputError("division by zero") from None
        shown = ", ".join(f"{float(value):g}" for value in values)
        raise InputError(f"{operator} is not defined for {shown}") from None


def substitute(node: Node, replace: Callable[[Path], Node | None], strict: bool = True) -> Node:
    """Put `replace(name)` for each name, where it gives a node, and fold the result.

    Unless `strict`, a part that is undefined stays as it is, to evaluate to NaN if it is reached.
    """
    done: dict[Node, Node] = {}

    def visit(part: Node) -> Node:
        if isinstance(part, Number):
            return checked(part)
        if isinstance(part, Name):
            return replace(part.path) or part
        if part not in done:
            done[part] = visit_call(part)
        return done[part]

    def visit_call(call: Call) -> Node:
        first = visit(call.arguments[0])
        # A guard must keep what it guards from being computed: 1 / x if x > 0 else 0.
        if isinstance(first, Number):
            if call.operator == "if":
                return visit(call.arguments[1 if first.exact else 2])
            if call.operator in ("and", "or") and bool(first.exact) == (call.operator == "or"):
                return number(call.operator == "or")
        arguments = (first, *map(visit, call.arguments[1:]))
        try:
            return apply(call.operator, *arguments)
        except InputError:
            if strict:
                raise
            return Call(call.operator, arguments)

    return visit(node)


def complement(probability: Node) -> Node:
    """1 - probability, taken inside conditionals and sums, so that constants keep their digits."""
    done: dict[Node, Node] = {}

    def visit(node: Node) -> Node:
        if node not in done:
            if isinstance(node, Call) and node.operator == "if":
                condition, then, otherwise = node.arguments
                done[node] = apply("if", condition, visit(then), visit(otherwise))
            elif isinstance(node, Call) and node.operator == "+":
                first, *rest = node.arguments
                done[node] = apply("+", visit(first), *(apply("neg", term) for term in rest))
            else:
                done[node] = apply("+", number(1), apply("neg", node))
        return done[node]

    return visit(probability)
