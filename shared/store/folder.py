"""Changing a store's folder safely: one writer at a time, whole files, and renames."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from shared.errors import StoreError
from shared.store.images import ForeignFileError, Kind, read_image, store_error

LOCK_SECONDS = 120.0
_LOCK_NAME = ".lock"


@contextmanager
def locked(store: Path) -> Iterator[None]:
    """Be the store's only writer. It may be nested, and ends with the process if that dies."""
    from filelock import FileLock, Timeout

    try:
        store.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise store_error(store, "a store is a folder, but this is a file") from None
    except OSError as error:
        raise _write_error(store, error) from None
    lock = FileLock(store.resolve() / _LOCK_NAME, is_singleton=True)
    try:
        lock.acquire(timeout=LOCK_SECONDS)
    except Timeout:
        message = "another program is writing this store"
        raise store_error(store, message, "try again when it has finished") from None
    except OSError as error:
        raise _write_error(store, error) from None
    try:
        yield
    except OSError as error:
        raise _write_error(store, error) from None
    finally:
        lock.release()


def _write_error(store: Path, error: OSError) -> StoreError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return store_error(store, "cannot write the store: the disk is full", "free some space")
    return store_error(store, f"cannot write the store: {error.strerror or error}")


def staged_path(path: Path) -> Path:
    """Where the next version of a file waits until it is whole."""
    return path.with_name(f".{path.name}.next")


def refuse_foreign(store: Path, kind: Kind) -> None:
    """Our own files may be replaced, even damaged ones, but nobody else's."""
    try:
        read_image(kind.path_in(store), kind).close()
    except ForeignFileError:
        raise
    except StoreError:
        return


def stage(images: dict[Path, bytes]) -> None:
    """Put the next version of each file on the disk: all of them, or none."""
    try:
        for path, image in images.items():
            with staged_path(path).open("wb") as stream:
                stream.write(image)
                stream.flush()
                os.fsync(stream.fileno())
    except BaseException:
        for path in images:
            staged_path(path).unlink(missing_ok=True)
        raise


def publish(*paths: Path) -> None:
    """Make the staged versions the files themselves, one straight after another."""
    _sync_folder(paths[0].parent)
    for path in paths:
        staged_path(path).replace(path)
    _sync_folder(paths[0].parent)


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and orders its renames itself.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def replace_file(store: Path, kind: Kind, image: bytes) -> None:
    with locked(store):
        refuse_foreign(store, kind)
        stage({kind.path_in(store): image})
        publish(kind.path_in(store))
