"""The checked model: caredf.h5 and carecv.h5, which change as one.

Renaming caredf.h5 is the moment of change. It names the digest of its coverage models, which by
then are whole on the disk: staged at first, and in carecv.h5 a moment later.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from shared.errors import Problem, StoreError
from shared.model import Model
from shared.store.folder import locked, publish, refuse_foreign, stage, staged_path
from shared.store.images import (
    COVERAGE_MODELS,
    RESULT,
    SYSTEM,
    ForeignFileError,
    Group,
    Kind,
    make_image,
    read_image,
    remedy,
    store_error,
)
from shared.store.records import read_records, write_records

_READ_ATTEMPTS = 20


@dataclass(frozen=True, eq=False)
class StoredModel:
    model: Model
    warnings: tuple[Problem, ...]
    """What CAREIN found suspicious."""
    digest: str


def model_digest(model: Model) -> str:
    """Identify a model by all that its deck says, however that was laid out."""
    return _digest(model.to_deck())


def _digest(tables: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(tables).encode()).hexdigest()


def write_model(store: Path, model: Model, warnings: Sequence[Problem] = ()) -> str:
    """Make `model` the store's, and return its digest."""
    deck = model.to_deck()
    digest = _digest(deck)
    coverage = {"coverage": deck.pop("coverage")} if "coverage" in deck else {}
    coverage_digest = _digest(coverage)
    deck["warnings"] = [_warning_record(warning) for warning in warnings]
    labels = {"digest": digest, "carecv_digest": coverage_digest}
    images = {
        COVERAGE_MODELS.path_in(store): _image(
            COVERAGE_MODELS, {"digest": coverage_digest}, coverage
        ),
        SYSTEM.path_in(store): _image(SYSTEM, labels, deck),
    }
    with locked(store):
        refuse_foreign(store, SYSTEM)
        refuse_foreign(store, COVERAGE_MODELS)
        _finish_interrupted_write(store)
        stage(images)
        _discard_other_result(store, digest)
        publish(SYSTEM.path_in(store), COVERAGE_MODELS.path_in(store))
    return digest


def _image(kind: Kind, labels: dict[str, str], tables: dict[str, Any]) -> bytes:
    return make_image(kind, labels, lambda file: write_records(file, tables, sections=True))


def _warning_record(warning: Problem) -> dict[str, Any]:
    return {name: value for name, value in asdict(warning).items() if value is not None}


def stored_label(path: Path, kind: Kind, name: str = "digest") -> str | None:
    """A file's attribute, or None where the file cannot be read."""
    try:
        with read_image(path, kind) as file:
            return str(file.attrs[name])
    except StoreError:
        return None


def _finish_interrupted_write(store: Path) -> None:
    path = COVERAGE_MODELS.path_in(store)
    staged = stored_label(staged_path(path), COVERAGE_MODELS)
    if staged and staged == stored_label(SYSTEM.path_in(store), SYSTEM, "carecv_digest"):
        publish(path)


def _discard_other_result(store: Path, digest: str) -> None:
    """A result goes before its model does, so that not even plain h5py can find it stale."""
    path = RESULT.path_in(store)
    try:
        refuse_foreign(store, RESULT)
    except ForeignFileError:
        return
    if stored_label(path, RESULT) != digest:
        path.unlink(missing_ok=True)


def read_model(store: Path) -> StoredModel:
    """Read without the lock, so that a store that cannot be written still opens."""
    if not store.is_dir():
        message = (
            "a store is a folder, but this is a file"
            if store.exists()
            else "there is no store here"
        )
        raise store_error(store, message, remedy(SYSTEM, store))
    path = SYSTEM.path_in(store)
    for _ in range(_READ_ATTEMPTS):
        with read_image(path, SYSTEM) as system:
            if (coverage := _coverage_models(store, system.attrs["carecv_digest"])) is not None:
                return _stored_model(path, system, coverage)
    read_image(COVERAGE_MODELS.path_in(store), COVERAGE_MODELS).close()
    message = "these coverage models belong to another system than the one in caredf.h5"
    raise store_error(COVERAGE_MODELS.path_in(store), message, remedy(SYSTEM, store))


def _coverage_models(store: Path, digest: str) -> dict[str, Any] | None:
    """None where no file has these models: a writer has come between, or the store is damaged."""
    path = COVERAGE_MODELS.path_in(store)
    for candidate in (staged_path(path), path):
        try:
            with read_image(candidate, COVERAGE_MODELS) as file:
                if file.attrs["digest"] == digest:
                    return read_records(file)
        except StoreError:
            continue
    return None


def _stored_model(path: Path, system: Group, coverage: dict[str, Any]) -> StoredModel:
    deck = {**read_records(system), **coverage}
    warnings = [Problem(**{**each, "key": tuple(each["key"])}) for each in deck.pop("warnings")]
    try:
        model = Model.model_validate(deck)
    except ValidationError:
        message = f"this model, written by {system.attrs['writer']}, has keys that are unknown here"
        raise store_error(path, message, "upgrade care3") from None
    return StoredModel(model, tuple(warnings), str(system.attrs["digest"]))
