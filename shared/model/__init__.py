"""The model: the deck's own shape, typed and immutable. Every reader builds it."""

from shared.model.system import Model

__all__ = ["Model"]
