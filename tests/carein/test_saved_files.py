"""A deck gives the same model however it was saved."""

import codecs

import pytest

import carein
from carein.readers import format_of
from carein.readers.toml_places import KeyIndex
from carein.sources import decode_source
from shared.errors import InputError

DECK = """title = "Régulateur – côté gauche"
[mission]
time = "10 h"
[stages."unité"]
units = 4
rate = 1E-4
coverage = "voter"
[coverage.voter]
detect = { mean = "360 µs" }
[[critical_pairs]]
stages = ["unité", "unité"]
"""
SAVED = {
    "utf-8": DECK.encode(),
    "utf-8 with a mark": DECK.encode("utf-8-sig"),
    "utf-16": DECK.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + DECK.encode("utf-16-be"),
    "utf-16 without a mark": DECK.encode("utf-16-le"),
    "utf-32": DECK.encode("utf-32"),
    "windows-1252": DECK.encode("cp1252"),
    "crlf": DECK.replace("\n", "\r\n").encode(),
    "cr": DECK.replace("\n", "\r").encode(),
    "dos end of file": DECK.encode() + b"\x1a",
    "tabs": DECK.replace(" = ", "\t=\t").replace("\n", "\n\t").encode(),
    "no-break spaces": DECK.replace(" = ", "\u00a0= ").replace("10 h", "10\u00a0h").encode(),
    "a bare accented name": DECK.replace('stages."unité"', "stages.unité").encode(),
    "greek mu": DECK.replace("\u00b5", "\u03bc").encode(),
    "other spellings": DECK.replace("10 h", "600 Minutes").replace("µs", "USEC").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_values(way, tmp_path):
    (tmp_path / "deck.toml").write_bytes(SAVED[way])
    checked = carein.load([tmp_path / "deck.toml"])
    model = checked.timeline.model
    assert model.title == "Régulateur – côté gauche"
    assert (checked.timeline.end, float(model.stages["unité"].rate)) == (10, 1e-4)
    assert float(model.coverage["voter"].detect.mean) == 1e-7
    assert checked.warnings == ()


@pytest.mark.parametrize(("encoding", "lines"), [("cp1251", [2]), ("utf-8", []), ("utf-16", [])])
def test_another_code_page_earns_a_warning(encoding, lines, tmp_path):
    text = 'stages.cpu = { units = 1, rate = 1 }\ntitle = "Вычислитель"'
    (tmp_path / "deck.toml").write_text(text, encoding=encoding)
    assert [warning.line for warning in carein.load([tmp_path / "deck.toml"]).warnings] == lines


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b" \r\n", "is empty"),
        (b"PK\x03\x04 sheet", "a spreadsheet"),
        (b"title = \x00\x01\x02", "binary"),
        (b'title = "\x81"', "encoding"),
        (DECK.encode("utf-16")[:-1], "encoding"),
        ("é".encode() + "é ".encode("cp1252"), "mixes UTF-8"),
    ],
)
def test_what_is_not_text_is_refused_by_name(raw, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        decode_source(tmp_path / "deck.toml", raw)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="absent.toml: there is no such file"):
        carein.load([tmp_path / "absent.toml"])
    with pytest.raises(InputError, match="a folder, not a file"):
        carein.load([tmp_path])


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("model.DFT", "anything", "galileo"),
        ("model.txt", " $flttyp NFTYPS=1 $", "namelist"),
        ("model.dat", DECK, "toml"),
        ("model", "L = 1E-4;\n 1,2 = 3*L;", "sure"),
        ("model.txt", 'toplevel "A";', "galileo"),
        ("model.opsa", "<?xml version='1.0'?>", "openpsa"),
    ],
)
def test_the_format_is_told_by_suffix_or_content(name, text, expected, tmp_path):
    assert format_of(decode_source(tmp_path / name, text.encode())) == expected


def test_keys_are_found_whatever_surrounds_them():
    text = '''title = """
[stages.fake]
units = 1 # no key
"""
mission.time = 10  # [not] = "a key"
[[phases]]
[[phases]]
[phases.set]
"l\\u0061m" = 1
[ stages . 'a.b' ]
coverage = [
  0.5, # a comment, with a ] and a "
  { x = 1, y = [1, 2] },
]
'''
    lines = {
        ("stages", "fake"): None,
        ("mission", "time"): 5,
        ("phases", 0): 6,
        ("phases", 1, "set", "lam"): 9,
        ("stages", "a.b", "coverage", 0): 12,
        ("stages", "a.b", "coverage", 1, "y", 1): 13,
    }
    index = KeyIndex("deck.toml", text)
    assert {key: getattr(index.place_of(key), "line", None) for key in lines} == lines
    assert index.place_of(("stages", "a.b", "coverage", 1, "y")).column == 12
