"""One store file as bytes: an HDF5 file that names itself, behind a line with its checksum.

Files are built and read in memory. So HDF5 never meets a full disk, and never parses the
contents of a damaged file, which can crash it.
"""

import hashlib
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from shared.errors import Problem, StoreError
from shared.version import __version__

FORMAT_VERSION = 1
_USER_BLOCK = 512
_SEAL = b"care3 store sha256 "

Group = Any
"""An h5py group. h5py has no type annotations."""


class Kind(NamedTuple):
    name: str
    command: str
    """What writes it, with {} for the store."""

    def path_in(self, store: Path) -> Path:
        return store / f"{self.name}.h5"


SYSTEM = Kind("caredf", "carein DECK --store {}")
COVERAGE_MODELS = Kind("carecv", "carein DECK --store {}")
COVERAGE_FUNCTIONS = Kind("covrge", "covrge {}")
RESULT = Kind("care3", "care3 solve {}")


class ForeignFileError(StoreError):
    """The file is not ours, or is from a later version: it must not be overwritten."""


def store_error(path: Path, message: str, hint: str = "") -> StoreError:
    return StoreError([Problem(message, hint=hint, file=str(path))])


def remedy(kind: Kind, store: Path) -> str:
    return "run: " + kind.command.format(store)


def make_image(kind: Kind, labels: dict[str, str], fill: Callable[[Group], None]) -> bytes:
    import h5py

    buffer = io.BytesIO()
    options = {"userblock_size": _USER_BLOCK, "track_order": True, "libver": ("v108", "v108")}
    with h5py.File(buffer, "w", **options) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        for name, text in {"kind": kind.name, "writer": f"care3 {__version__}", **labels}.items():
            file.attrs[name] = text
        fill(file)
    body = buffer.getvalue()[_USER_BLOCK:]
    return _seal(body) + body


def _seal(body: bytes) -> bytes:
    line = _SEAL + hashlib.sha256(body).hexdigest().encode() + b"\n"
    return line.ljust(_USER_BLOCK, b"\0")


def read_image(path: Path, kind: Kind) -> Group:
    """Open a file, once it has proved whole, of this kind, and of a format that we know."""
    import h5py

    try:
        image = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise store_error(path, "the file is missing", remedy(kind, path.parent)) from None
    except OSError as error:
        raise store_error(path, f"cannot read: {error.strerror}") from None
    if image[:_USER_BLOCK] != _seal(image[_USER_BLOCK:]):
        raise _diagnosis(path, kind, image)
    file = h5py.File(io.BytesIO(image), "r")
    if (version := file.attrs["format_version"]) > FORMAT_VERSION:
        raise _too_new(path, version)
    if (found := file.attrs["kind"]) != kind.name:
        message = f"this is a {found} file, not a {kind.name} file"
        raise store_error(path, message, remedy(kind, path.parent))
    return file


def _diagnosis(path: Path, kind: Kind, image: bytes) -> StoreError:
    opened, version = _peek_at_version(image)
    if version is not None and version > FORMAT_VERSION:
        return _too_new(path, version)
    if opened and version is None and not image.startswith(_SEAL):
        message = "this HDF5 file is not part of a care3 store"
        hint = "move it away, or choose another folder"
        return ForeignFileError([Problem(message, hint=hint, file=str(path))])
    message = "the file is damaged, or was changed by another program"
    return store_error(path, message, remedy(kind, path.parent))


def _peek_at_version(image: bytes) -> tuple[bool, int | None]:
    """Whether HDF5 can open the file, and the format that it claims. Nothing else is read."""
    import h5py

    try:
        with h5py.File(io.BytesIO(image), "r") as file:
            if "format_version" not in file.attrs or "kind" not in file.attrs:
                return True, None
            is_number = np.issubdtype(file.attrs.get_id("format_version").dtype, np.integer)
            return True, int(file.attrs["format_version"]) if is_number else None
    except (OSError, KeyError, ValueError, RuntimeError, TypeError, OverflowError):
        return False, None


def _too_new(path: Path, version: int) -> StoreError:
    message = f"the file has the newer format {version}; this care3 reads format {FORMAT_VERSION}"
    hint = "upgrade care3, or choose another folder"
    return ForeignFileError([Problem(message, hint=hint, file=str(path))])
