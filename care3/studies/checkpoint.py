"""The points that a study has solved, kept so that it can resume."""

import hashlib
import json
import os
import sqlite3
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from shared.errors import Problem, StoreError

_SAVE_SECONDS = 1.0
_APPLICATION_ID = int.from_bytes(b"CAR3")


def digest_of(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def cache_folder() -> Path:
    if chosen := os.environ.get("CARE3_CACHE"):
        return Path(chosen)
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    given = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(os.path.expanduser(given or usual), "care3")  # noqa: PTH111 (never raises)


class Checkpoint:
    """An SQLite file, which survives a kill at any moment.

    A point's key covers all that its value depends on, so a changed study finds nothing to reuse.
    A `temporary` file is made only once a study has run for a while, goes when the study is done,
    and is never a reason to stop.
    """

    def __init__(self, path: Path | None, temporary: bool, say: Callable[[str], None]):
        self._path, self._temporary, self._say = path, temporary, say
        self._database: sqlite3.Connection | None = None
        self._unsaved: list[tuple[str, str]] = []
        self._due = time.monotonic() + _SAVE_SECONDS
        with self._guarded():
            if path is not None and (not temporary or path.exists()):
                self._open(path)

    @property
    def is_open(self) -> bool:
        return self._database is not None

    def find(self, key: str) -> Any:
        with self._guarded():
            if self._database is not None:
                rows = self._database.execute("SELECT value FROM points WHERE key = ?", (key,))
                return next((json.loads(value) for (value,) in rows.fetchall()), None)
        return None

    def add(self, key: str, value: Any) -> None:
        if self._path is not None:
            self._unsaved.append((key, json.dumps(value)))
        if time.monotonic() > self._due:
            self._save()

    def close(self, finished: bool) -> None:
        discard = finished and self._temporary
        if not discard:
            self._save()
        if self._database is not None and self._path is not None:
            self._database.close()
            if discard:
                self._remove(self._path)
            elif not finished:
                self._say("the points solved so far are kept: run the same command to resume")

    def _save(self) -> None:
        with self._guarded():
            if self._path is not None and self._unsaved:
                with self._database or self._open(self._path) as database:
                    database.executemany("REPLACE INTO points VALUES (?, ?)", self._unsaved)
        self._unsaved.clear()
        self._due = time.monotonic() + _SAVE_SECONDS

    def _open(self, path: Path) -> sqlite3.Connection:
        if self._temporary:
            path.parent.mkdir(parents=True, exist_ok=True)
        self._database = database = sqlite3.connect(path, timeout=30)
        (owner,) = database.execute("PRAGMA application_id").fetchone()
        if owner != _APPLICATION_ID and database.execute("SELECT 1 FROM sqlite_master").fetchall():
            raise sqlite3.DatabaseError("it belongs to another program")
        database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        database.execute("CREATE TABLE IF NOT EXISTS points (key TEXT PRIMARY KEY, value TEXT)")
        return database

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, json.JSONDecodeError) as error:
            path, database, self._path, self._database = self._path, self._database, None, None
            if database is not None:
                database.close()
            if not self._temporary or path is None:
                message = f"this cannot serve as a checkpoint: {error}"
                raise StoreError([Problem(message, file=str(path))]) from None
            self._remove(path)
            self._say(f"this study will not be able to resume, since {path} failed: {error}")

    @staticmethod
    def _remove(path: Path) -> None:
        with suppress(OSError):
            path.unlink()
