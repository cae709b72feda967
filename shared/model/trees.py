"""Static and dynamic fault trees."""

from shared.model.table import Table


class Tree(Table):
    top: str
