"""NAME=VALUE, as the commands take it."""

from collections.abc import Sequence

from shared.errors import InputError


def read_settings(assignments: Sequence[str], flag: str = "--set") -> dict[str, str]:
    settings: dict[str, str] = {}
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals and value):
            raise InputError(f"expected NAME=VALUE, not {assignment}", (flag,))
        if settings.setdefault(name, value) != value:
            raise InputError(f"{name} is given twice", (flag,))
    return settings
