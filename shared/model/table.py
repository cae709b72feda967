"""The base of every table in a deck."""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel, ConfigDict

from shared.errors import Problem


class Table(BaseModel):
    """An immutable table that takes no unknown key."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, validate_default=True, populate_by_name=True
    )

    def problems(self) -> Iterable[Problem]:
        """Mistakes that show once this table's values are bound; keys are relative to it."""
        return ()

    def state_names(self) -> frozenset[str] | None:
        """The bare names that formulas in here read as state, where it has its own."""
        return None

    def to_deck(self) -> dict[str, Any]:
        """The keys that were given, as plain values."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
