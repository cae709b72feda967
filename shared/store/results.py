"""The last result: care3.h5."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from shared.store.folder import locked, replace_file
from shared.store.images import RESULT, SYSTEM, make_image, read_image, remedy, store_error
from shared.store.models import stored_label
from shared.store.records import read_records, write_records


def write_result(store: Path, result: Mapping[str, Any], digest: str) -> None:
    """Keep a result, shaped as its JSON is, of the model with this digest."""
    image = make_image(RESULT, {"digest": digest}, lambda file: write_records(file, result))
    with locked(store):
        if stored_label(SYSTEM.path_in(store), SYSTEM) != digest:
            message = "the store's model was changed while it was being solved"
            raise store_error(store, message, remedy(RESULT, store))
        replace_file(store, RESULT, image)


def read_result(store: Path) -> dict[str, Any]:
    path = RESULT.path_in(store)
    with read_image(path, RESULT) as file:
        if file.attrs["digest"] != stored_label(SYSTEM.path_in(store), SYSTEM):
            message = "this result is stale: it belongs to another model"
            raise store_error(path, message, remedy(RESULT, store))
        return read_records(file)
