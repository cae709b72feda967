"""One reader for each format. Each module here has `read(files) -> Draft`."""

import re
from collections.abc import Sequence
from importlib import import_module

from carein.draft import Draft, SourceFile
from carein.sources import file_error

_BY_SUFFIX = {
    ".toml": "toml",
    ".nml": "namelist",
    ".dat": "namelist",
    ".mod": "sure",
    ".dft": "galileo",
    ".xml": "openpsa",
}
_BY_CONTENT = {
    "namelist": r"^[ \t]*[$&]FLTTYP\b",
    "openpsa": r"\A\s*<",
    "toml": r"^[ \t]*\[\[?[ \t]*(?:mission|stages|chains|trees|coverage|parameters|phases)\b",
    "galileo": r"^[ \t]*toplevel\b",
    "sure": r"^[ \t]*\d+[ \t]*(?:\(\*[^*]*\*\)[ \t]*)?,[ \t]*\d+[ \t]*(?:\(\*[^*]*\*\)[ \t]*)?=",
}
_SPANS_FILES = ("openpsa",)


def format_of(file: SourceFile) -> str:
    """Go by the suffix; where that says nothing, by the content."""
    suffix = file.path.suffix.lower()
    if suffix in _BY_SUFFIX and suffix != ".dat":
        return _BY_SUFFIX[suffix]
    for name, pattern in _BY_CONTENT.items():
        if re.search(pattern, file.text, re.IGNORECASE | re.MULTILINE):
            return name
    return _BY_SUFFIX.get(suffix, "toml")


def read_draft(files: Sequence[SourceFile]) -> Draft:
    """Read the files of one model."""
    name = format_of(files[0])
    for file in files[1:]:
        if name not in _SPANS_FILES or format_of(file) != name:
            message = "only an Open-PSA model may span several files"
            raise file_error(file.path, message, "give a coverage file with --coverage")
    try:
        draft: Draft = import_module(f"{__name__}.{name}").read(files)
    except RecursionError:
        raise file_error(files[0].path, "the file is nested too deeply") from None
    return draft
