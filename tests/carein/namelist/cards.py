"""NAMELIST decks for tests, as variations on a quadruplex."""

from pathlib import Path

from carein.builder import check_draft
from carein.readers import read_draft
from carein.sources import decode_source

ALL_PAIRS = " PAIRS\n 1 4 5 5\n 1 1 4\n 5 2 1 2 3 4\n"


def deck(types="", stages="N=4, M=2", faults="", run="FT=10.0", trees=""):
    groups = {"FLTTYP": types, "STAGES": stages, "FLTCAT": faults, "RNTIME": run}
    return "".join(f" ${name} {keys} $\n" for name, keys in groups.items()) + trees


def check(text):
    return check_draft(read_draft([decode_source(Path("old.nml"), text.encode())]))


def tables(text):
    return check(text).model.to_deck()


def remarks(text):
    checked = check(text)
    return "\n".join([*map(str, checked.warnings), *checked.model.assumptions])
