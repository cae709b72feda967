"""carein --interactive: a model built, or edited, by answering questions."""

from carein.interactive.session import run

__all__ = ["run"]
