"""How far a study has come, on standard error. A short study says nothing."""

import sys
import time
from contextlib import suppress

from shared.terminal import printable

_QUIET_SECONDS = 1.0
_REDRAW_SECONDS, _LOG_SECONDS = 0.1, 10.0
_BAR_WIDTH = 20


class Progress:
    """One line redrawn on a terminal or in a notebook; in a log, a line now and then."""

    def __init__(self, what: str, total: int, wanted: bool):
        self._what, self._total, self._wanted = what, total, wanted and sys.stderr is not None
        self._done = 0
        self._first: tuple[int, float] | None = None
        """The count and the time at the first answer, before which time goes on starting up."""
        self._start = time.monotonic()
        self._due = self._start + _QUIET_SECONDS
        self._redraws = self._wanted and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self._width = 0

    def say(self, text: str) -> None:
        self._write(f"{self._blank()}{printable(text)}\n")

    def resume(self, count: int) -> None:
        self._done = count
        self.say(f"resuming: {count} of {self._total} {self._what} were solved before")

    def advance(self) -> None:
        self._done += 1
        now = time.monotonic()
        self._first = self._first or (self._done, now)
        if now < self._due or self._done == self._total:
            return
        self._due = now + (_REDRAW_SECONDS if self._redraws else _LOG_SECONDS)
        line = f"{self._done} of {self._total} {self._what}"
        since, seconds = self._done - self._first[0], now - self._first[1]
        if since and seconds > _QUIET_SECONDS:
            left = seconds / since * (self._total - self._done)
            line += (
                f", about {left:.0f} s left" if left < 120 else f", about {left / 60:.0f} min left"
            )
        if self._redraws:
            bar = "#" * (_BAR_WIDTH * self._done // self._total)
            line = f"[{bar:-<{_BAR_WIDTH}}] {line}"
            self._write("\r" + line.ljust(self._width))
        else:
            self._write(line + "\n")
        self._width = len(line)

    def close(self) -> None:
        if self._redraws:
            self._write(self._blank())
        elif self._width:
            seconds = time.monotonic() - self._start
            self.say(f"{self._done} of {self._total} {self._what} in {seconds:.1f} s")

    def _blank(self) -> str:
        return f"\r{' ' * self._width}\r" if self._redraws and self._width else ""

    def _write(self, text: str) -> None:
        if self._wanted:
            with suppress(OSError):
                sys.stderr.write(text)
                sys.stderr.flush()
