"""Expression trees. Nodes compare by identity, since definitions make them share branches."""

from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from typing import ClassVar

from shared.errors import InputError
from shared.limits import MAX_EXPRESSION_DEPTH

Path = tuple[str, ...]
"""A dotted name: ("failed", "bus") is failed.bus."""

KEYWORDS = frozenset({"and", "or", "not", "if", "else", "true", "false", "True", "False", "per"})
COMPARISONS = frozenset({"<", "<=", ">", ">=", "==", "!="})


@dataclass(frozen=True, eq=False, slots=True)
class Dimension:
    """The power of time in a value, as far as written units show it."""

    power: float = 0
    loose: bool = False
    """A parameter without a unit took part, so the true power may be one more or less."""

    def fits(self, power: float) -> bool:
        return self.power in (0, power) or (self.loose and abs(self.power - power) <= 1)


BARE = Dimension()


@dataclass(frozen=True, eq=False, slots=True)
class Number:
    """A constant, in decimal so that 1 - 0.999999999 keeps its digits."""

    exact: Decimal
    dimension: Dimension = BARE
    names: ClassVar[frozenset[Path]] = frozenset()
    depth: ClassVar[int] = 0

    @property
    def value(self) -> float:
        return float(self.exact)


@dataclass(frozen=True, eq=False, slots=True)
class Name:
    path: Path
    dimension: ClassVar[Dimension] = BARE
    depth: ClassVar[int] = 0

    @property
    def names(self) -> frozenset[Path]:
        return frozenset({self.path})


@dataclass(frozen=True, eq=False, slots=True)
class Call:
    """An operator or function.

    `+ * and or min max` take any number of arguments; `neg` and `not` one; `/ ^` and the
    comparisons two; `if` takes (condition, then, otherwise).
    """

    operator: str
    arguments: tuple["Node", ...]
    dimension: Dimension = BARE
    names: frozenset[Path] = field(init=False)
    depth: int = field(init=False)

    def __post_init__(self) -> None:
        depth = 1 + max(argument.depth for argument in self.arguments)
        if depth > MAX_EXPRESSION_DEPTH:
            raise too_deep()
        object.__setattr__(self, "depth", depth)
        object.__setattr__(self, "names", frozenset().union(*(a.names for a in self.arguments)))


Node = Number | Name | Call


@lru_cache(maxsize=1024, typed=True)
def number(value: float) -> Number:
    """The constant that `value` prints as."""
    return Number(Decimal(int(value)) if isinstance(value, int) else Decimal(repr(float(value))))


def quote(name: str) -> str:
    """Write a name so that an expression reads it whole."""
    return name if name.isidentifier() and name not in KEYWORDS else f"`{name}`"


def too_deep() -> InputError:
    return InputError(f"the expression is nested deeper than the limit of {MAX_EXPRESSION_DEPTH}")


def same(one: Node, other: Node) -> bool:
    """Whether two trees are written alike."""
    if isinstance(one, Call) and isinstance(other, Call):
        alike = (one.operator, len(one.arguments)) == (other.operator, len(other.arguments))
        return alike and all(map(same, one.arguments, other.arguments))
    if isinstance(one, Name) and isinstance(other, Name):
        return one.path == other.path
    return isinstance(one, Number) and isinstance(other, Number) and one.exact == other.exact
