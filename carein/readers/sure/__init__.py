"""Models in the language of NASA's SURE program, as decks with a chain."""

from collections.abc import Sequence

from carein.draft import Draft, SourceFile
from carein.readers.sure.deck import draft_of
from carein.readers.sure.statements import read_session


def read(files: Sequence[SourceFile]) -> Draft:
    return draft_of(read_session(files[0]), files[0])
