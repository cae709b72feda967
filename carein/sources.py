"""Bytes to text, for every format: size limits, encodings and line ends."""

import codecs
import re
import stat
from pathlib import Path

from carein.draft import SourceFile
from shared.errors import InputError, Problem
from shared.limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNATURES = {
    b"PK\x03\x04": "a spreadsheet, a document or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich-text document",
    b"\x1f\x8b": "a compressed file",
    b"\x89HDF": "an HDF5 file",
}
_DOS_END_OF_FILE = "\x1a"
_FIRST_READ = 2**16


def file_error(path: Path, message: str, hint: str = "") -> InputError:
    return InputError([Problem(message, hint=hint, file=str(path))])


def read_source(path: Path, regular: bool = False) -> SourceFile:
    """With `regular`, refuse a pipe or a device, on which reading could wait for ever."""
    try:
        if regular and not stat.S_ISREG(path.stat().st_mode) and not path.is_dir():
            raise file_error(path, "this is not a regular file")
        with path.open("rb") as stream:
            # Asking for the whole limit at once would reserve it for the smallest deck.
            raw = stream.read(_FIRST_READ)
            if len(raw) == _FIRST_READ:
                raw += stream.read(MAX_FILE_BYTES + 1 - _FIRST_READ)
    except FileNotFoundError:
        raise file_error(path, "there is no such file") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        if not _is_folder(path):
            raise file_error(path, f"cannot read: {reason}") from None
        hint = "to solve a store, use care3 solve" if any(path.glob("caredf.h5")) else ""
        raise file_error(path, "this is a folder, not a file", hint) from None
    return decode_source(path, raw)


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:
        return False


def decode_source(path: Path, raw: bytes) -> SourceFile:
    if len(raw) > MAX_FILE_BYTES:
        raise file_error(path, f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    for signature, kind in _SIGNATURES.items():
        if raw.startswith(signature):
            raise file_error(path, f"this is {kind}, not plain text", "save it as plain text")
    text = _decoded(path, raw).lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    if "\0" in text:
        raise file_error(path, "this is a binary file, not plain text", "save it as plain text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise file_error(path, "the file is empty")
    return SourceFile(path, text, raw)


def encoding_doubts(file: SourceFile) -> list[Problem]:
    """Western text has no long runs of accented letters, so those show another code page."""
    run = re.search(rb"[\xa1-\xff]{4}", file.raw)
    # Only a file read as Windows-1252 has a letter for each of those bytes.
    at = -1 if run is None else file.text.find(run[0].decode("cp1252"))
    if at < 0:
        return []
    message = "the file is read as Windows-1252, which seems to garble its text but not its numbers"
    line = file.text.count("\n", 0, at) + 1
    return [Problem(message, hint="save it as UTF-8", file=str(file.path), line=line)]


def _decoded(path: Path, raw: bytes) -> str:
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    encoding = marked or _unmarked_utf16(raw)
    for candidate in (encoding,) if encoding else ("utf-8", "cp1252"):
        try:
            text = raw.decode(candidate)
        except UnicodeDecodeError:
            continue
        if candidate == "cp1252":
            _refuse_mixture(path, raw)
        return text
    message = "the file's encoding is not UTF-8, UTF-16 or Windows-1252, or the file is damaged"
    raise file_error(path, message, "save it as UTF-8")


def _unmarked_utf16(raw: bytes) -> str | None:
    """Mostly-Latin UTF-16 has a zero in every other byte."""
    even, odd = raw[0:4000:2], raw[1:4000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _refuse_mixture(path: Path, raw: bytes) -> None:
    """Read as Windows-1252, the UTF-8 parts of a mixed file would turn into other letters."""
    if re.search(rb"[\xc2\xc3\xce][\x80-\xbf]|\xe2\x80[\x80-\xbf]", raw):
        raise file_error(path, "the file mixes UTF-8 with another encoding", "save it as UTF-8")
