"""Text to expression tree.

Python's own parser cannot serve: it reads neither `30 s` nor a parameter called `lambda`.
"""

import re
from decimal import Decimal, InvalidOperation
from functools import lru_cache

from shared.errors import InputError, suggest
from shared.expressions.nodes import (
    COMPARISONS,
    KEYWORDS,
    Call,
    Dimension,
    Name,
    Node,
    Number,
    number,
    too_deep,
)
from shared.limits import MAX_EXPRESSION_DEPTH
from shared.units import read_unit

_ARGUMENT_COUNTS = {
    "min": (1, None),
    "max": (1, None),
    "exp": (1, 1),
    "log": (1, 1),
    "sqrt": (1, 1),
    "floor": (1, 1),
    "sin": (1, 1),
    "cos": (1, 1),
    "gamma": (1, 1),
    "atleast": (2, None),
    "falling": (3, 3),
}
_NUMBER = re.compile(r"(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_WORD = re.compile(r"[^\W\d][\w\u0300-\u036f]*|`[^`]+`")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{_WORD.pattern}|\*\*|[<>=!]=|&&|\|\||\S")
_SYNONYMS = {"**": "^", "\N{MINUS SIGN}": "-", "\N{MULTIPLICATION SIGN}": "*", "per": "/"}
_HINTS = {
    "=": "to compare, write ==",
    "&": "write and",
    "&&": "write and",
    "|": "write or",
    "||": "write or",
    "!": "write not",
    "%": "write a fraction, such as 0.99",
    ",": "write numbers with a decimal point and without separators",
}
_CONDITIONAL, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER = range(9)
_BINDING = {
    "if": _CONDITIONAL,
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(COMPARISONS, _COMPARE),
    "+": _SUM,
    "-": _SUM,
    "*": _PRODUCT,
    "/": _PRODUCT,
    "^": _POWER,
}
_END = ""


@lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    """Parse `text`, leaving its names unresolved."""
    parser = _Parser(text)
    node = parser.expression(_CONDITIONAL)
    parser.expect(_END)
    return node


class _Parser:
    def __init__(self, text: str):
        words = [_SYNONYMS.get(token, token) for token in _TOKEN.findall(text)]
        self._pending = [_END, *reversed(words)]
        self._depth = 0

    @property
    def _next(self) -> str:
        return self._pending[-1]

    def _accept(self, token: str) -> bool:
        found = self._next == token
        if found:
            self._pending.pop()
        return found

    def expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._unexpected(token or "an operator")

    def _unexpected(self, wanted: str) -> InputError:
        found = f"found {self._next}" if self._next else "the expression ends"
        hint = _HINTS.get(self._next, "")
        if self._next.lower() in KEYWORDS and self._next not in KEYWORDS:
            hint = f"write {self._next.lower()}"
        return InputError(f"expected {wanted}, but {found}", hint=hint)

    def expression(self, binding: int) -> Node:
        self._depth += 1
        if self._depth > MAX_EXPRESSION_DEPTH:
            raise too_deep()
        node = self._operand()
        while (level := _BINDING.get(self._next, -1)) >= binding:
            node = self._infix(node, level)
        self._depth -= 1
        return node

    def _infix(self, left: Node, level: int) -> Node:
        if self._accept("if"):
            condition = self.expression(_OR)
            self.expect("else")
            return Call("if", (condition, left, self.expression(_CONDITIONAL)))
        if self._accept("^"):
            return Call("^", (left, self.expression(_SIGN)))
        if self._accept("/"):
            return Call("/", (left, self.expression(_SIGN)))
        if level == _COMPARE:
            return self._comparisons(left)
        # A long sum or a long list of alternatives stays one flat call, however many terms.
        operator = "+" if level == _SUM else self._next
        terms = [left]
        while self._next == operator or (operator == "+" and self._next == "-"):
            negated = self._pending.pop() == "-"
            term = self.expression(level + 1)
            terms.append(Call("neg", (term,)) if negated else term)
        return Call(operator, tuple(terms))

    def _comparisons(self, left: Node) -> Node:
        links: list[Node] = []
        while self._next in COMPARISONS:
            operator = self._pending.pop()
            right = self.expression(_SUM)
            links.append(Call(operator, (left, right)))
            left = right
        return links[0] if len(links) == 1 else Call("and", tuple(links))

    def _operand(self) -> Node:
        if self._accept("("):
            node = self.expression(_CONDITIONAL)
            self.expect(")")
            return self._with_unit(node)
        if self._accept("not"):
            return Call("not", (self.expression(_NOT),))
        if self._accept("-"):
            return Call("neg", (self.expression(_SIGN),))
        if self._accept("+"):
            return self.expression(_SIGN)
        if self._next in ("true", "True", "false", "False"):
            return number(self._pending.pop().lower() == "true")
        if _NUMBER.fullmatch(self._next):
            try:
                return self._with_unit(Number(Decimal(self._pending.pop())))
            except InvalidOperation:
                raise InputError("a number is too large or too small to hold") from None
        path = [self._word()]
        if self._accept("("):
            return self._call(path[0])
        while self._accept("."):
            path.append(self._word())
        return Name(tuple(path))

    def _at_word(self) -> bool:
        return self._next not in KEYWORDS and _WORD.fullmatch(self._next) is not None

    def _word(self) -> str:
        if not self._at_word():
            raise self._unexpected("a number or a name")
        return self._pending.pop().strip("`")

    def _with_unit(self, amount: Node) -> Node:
        if not self._at_word() or self._next.lower() in KEYWORDS:
            return amount
        unit = read_unit(self._pending.pop())
        size: Node = Number(unit.size, Dimension(unit.dimension))
        # In "3600 h^-1" the power is the unit's alone.
        if self._accept("^"):
            size = Call("^", (size, self.expression(_SIGN)))
        elif self._next == "-" and self._pending[-2] == "1":
            raise InputError(
                "a unit followed by -1 has two readings",
                hint="for a rate write /h or h^-1; to subtract, give the 1 brackets",
            )
        return Call("*", (amount, size))

    def _call(self, function: str) -> Node:
        if function not in _ARGUMENT_COUNTS:
            known = "the functions are " + ", ".join(_ARGUMENT_COUNTS)
            raise InputError(
                f"unknown function {function}", hint=suggest(function, _ARGUMENT_COUNTS) or known
            )
        arguments = [self.expression(_CONDITIONAL)]
        while self._accept(","):
            arguments.append(self.expression(_CONDITIONAL))
        self.expect(")")
        least, most = _ARGUMENT_COUNTS[function]
        if not least <= len(arguments) <= (most or len(arguments)):
            wanted = least if most else f"at least {least}"
            raise InputError(f"{function} takes {wanted} argument(s), not {len(arguments)}")
        return Call(function, tuple(arguments))
