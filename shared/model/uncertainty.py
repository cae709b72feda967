"""Distributions of parameters that are not known exactly."""

from shared.model.table import Table
from shared.model.values import Value


class Uncertainty(Table):
    uniform: tuple[Value, Value] | None = None
