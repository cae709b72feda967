"""Input that is legal, but probably not what was meant."""

from collections.abc import Iterator

from shared.binding import Timeline
from shared.errors import Problem


def warnings(timeline: Timeline) -> Iterator[Problem]:
    yield from ()
