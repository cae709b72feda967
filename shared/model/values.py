"""The values in a deck. A value's class says what it must come to."""

from typing import Any, ClassVar, Self

from pydantic_core import PydanticCustomError, core_schema

from shared.errors import InputError
from shared.expressions import Node, Number, Path
from shared.expressions.dimensions import describe
from shared.limits import MAX_HOURS, MAX_MAGNITUDE, MAX_RATE

Source = int | float | str


class Value:
    """A number, quantity or expression as written; once bound, also what it stands for."""

    __slots__ = ("_node", "names", "source")

    power: ClassVar[int | None] = None
    """The power of time that it must have, or None for any."""
    least: ClassVar[float] = -MAX_MAGNITUDE
    most: ClassVar[float] = MAX_MAGNITUDE
    positive: ClassVar[bool] = False
    whole: ClassVar[bool] = False
    reads_state: ClassVar[bool] = False

    def __init__(
        self, source: Source, node: Node | None = None, names: frozenset[Path] = frozenset()
    ):
        self.source = source
        self._node = node
        self.names = names
        """The state names that the text mentions, even in a branch that folding dropped."""

    @property
    def node(self) -> Node:
        """The expression with parameters and definitions put in. Only a bound value has one."""
        assert self._node is not None, f"{self.source!r} is not bound"
        return self._node

    @property
    def is_bound(self) -> bool:
        return self._node is not None

    @property
    def is_constant(self) -> bool:
        return isinstance(self.node, Number)

    def __float__(self) -> float:
        assert isinstance(self.node, Number), f"{self.source!r} depends on the state"
        return self.node.value

    def __int__(self) -> int:
        return round(float(self))

    def written(self) -> Source:
        """What a deck would hold: the number, once binding has made it one."""
        return self._node.value if isinstance(self._node, Number) else self.source

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Value) and self.written() == other.written()

    def __hash__(self) -> int:
        return hash(self.written())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.written()!r})"

    @classmethod
    def check(cls, node: Node) -> None:
        """Refuse a bound expression of the wrong dimension, or a constant out of range."""
        found = node.dimension.power
        if cls.power is not None and not node.dimension.fits(cls.power):
            hint = "its inverse is written 1 / (...)" if found == -cls.power else ""
            raise InputError(f"this is {describe(found)}, not {describe(cls.power)}", hint=hint)
        if not isinstance(node, Number):
            return
        value = node.value
        if cls.whole and value != round(value):
            raise InputError(f"must be a whole number, not {value:.15g}")
        if (cls.least, cls.most) == (0, 1) and not 0 <= value <= 1:
            raise InputError(f"a probability must lie between 0 and 1, not {value:.15g}")
        if value < cls.least or (cls.positive and value == 0):
            bound = "above 0" if cls.positive and value <= 0 else f"at least {cls.least:g}"
            raise InputError(f"must be {bound}, not {value:.15g}")
        if value > cls.most:
            raise InputError(f"{value:.15g} is above the limit of {cls.most:g}")
        if node.exact and abs(value) < 1 / MAX_MAGNITUDE:
            raise InputError(f"a number is smaller than the limit of {1 / MAX_MAGNITUDE:g}")

    @classmethod
    def _from_deck(cls, source: object) -> Self:
        if isinstance(source, Value):
            return cls(source.source)
        if isinstance(source, bool) and not cls.reads_state and cls.power is not None:
            raise PydanticCustomError("value_type", "must be a number, not true or false")
        if isinstance(source, int | float | str):
            return cls(source)
        raise PydanticCustomError("value_type", "must be a number, or an expression in quotes")

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            cls._from_deck,
            serialization=core_schema.plain_serializer_function_ser_schema(cls.written),
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, *_: Any) -> dict[str, Any]:
        flags = ["boolean"] if cls.reads_state or cls.power is None else []
        return {"type": ["number", "string", *flags]}


class Time(Value):
    """Hours."""

    power = 1
    least = 0.0
    most = MAX_HOURS


class Scale(Value):
    """Hours, above zero: the scale of a distribution, which may dwarf any mission."""

    power = 1
    least = 0.0
    positive = True


class Rate(Value):
    """Per hour."""

    power = -1
    least = 0.0
    most = MAX_RATE


class Probability(Value):
    power = 0
    least = 0.0
    most = 1.0


class Factor(Value):
    """A plain number that is not negative."""

    power = 0
    least = 0.0


class Positive(Factor):
    positive = True


class Integer(Value):
    power = 0
    whole = True
    least = -1e15
    most = 1e15


class Count(Integer):
    least = 1.0


class Formula(Value):
    """An expression that may read the state: a condition, a measure, a new value."""

    reads_state = True


class RateFormula(Rate):
    reads_state = True


class TimeFormula(Time):
    reads_state = True


class ProbabilityFormula(Probability):
    reads_state = True
