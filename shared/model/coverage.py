"""Coverage models: what happens to a fault between its arrival and its isolation."""

from shared.model.table import Table
from shared.model.values import Rate, Time


class Delay(Table):
    mean: Time | None = None
    fixed: Time | None = None
    uniform: tuple[Time, Time] | None = None


class CoverageModel(Table):
    detect: Rate | Delay | None = None
    benign: Rate | Delay | None = None
    recur: Rate | Delay | None = None
    vanish: Rate | Delay | None = None
