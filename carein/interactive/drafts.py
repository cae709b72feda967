"""Unfinished work, kept in the store's folder: the model that it began from, and the answers."""

from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from carein.interactive.dialogue import Answer
from carein.sources import read_source
from shared.errors import InputError
from shared.model import Model

_NAME = "interactive-draft.json"


class Unfinished(BaseModel):
    kind: Literal["care3 interactive draft"] = "care3 interactive draft"
    format: Literal[1] = 1
    start: dict[str, Any]
    """The store's deck when the work began. Empty for a new model."""
    answers: list[Answer]


def draft_path(store: Path) -> Path:
    return store / _NAME


def keep_draft(store: Path, work: Unfinished) -> None:
    """Whole or not at all. It is written after each answer, so that a closed window loses none."""
    staged = store / f".{_NAME}.next"
    staged.write_text(work.model_dump_json(), encoding="utf-8")
    staged.replace(draft_path(store))


def read_draft(store: Path) -> Unfinished | None:
    path = draft_path(store)
    if not path.exists():
        return None
    try:
        work = Unfinished.model_validate_json(read_source(path, regular=True).text)
        Model.model_validate(work.start)
    except (ValidationError, InputError):
        message = f"the draft {path} is damaged, or is from another version"
        raise InputError(message, hint="remove it to start afresh") from None
    return work
