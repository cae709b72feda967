"""Foreign files as parts of a deck, and converted to decks."""

import math
from pathlib import Path

import pytest
from typer.testing import CliRunner

import care3
import carein
from carein.cli import app
from shared.errors import InputError
from shared.store import read_model

FILES = {
    "pair.mod": "L = 1E-3;\nTWICE = 2 * L;\n1,2 = TWICE;\n2,3 = L;\nTIME = 77;\n",
    "plant.dft": 'toplevel "T";\n"T" and "A" "B";\n"A" lambda=0.01;\n"B" lambda=0.02;\n',
    "open.dft": 'param x;\ntoplevel "T";\n"T" or "A";\n"A" lambda=x;\n',
    "tree.xml": """<opsa-mef><define-fault-tree name="f">
<define-gate name="top"><or><basic-event name="a"/></or></define-gate>
</define-fault-tree></opsa-mef>""",
    "data.xml": """<opsa-mef><model-data>
<define-parameter name="L"><float value="0.03"/></define-parameter>
<define-basic-event name="a">
<exponential><parameter name="L"/><system-mission-time/></exponential>
</define-basic-event></model-data></opsa-mef>""",
}


def lost(rate):
    return -math.expm1(-10 * rate)


@pytest.fixture
def deck(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def deck(text):
        (tmp_path / "deck.toml").write_text(f"mission.time = 10\n{text}")
        return tmp_path / "deck.toml"

    return deck


def unreliability(path, **options):
    return care3.solve(care3.load(path), **options).unreliability[-1]


def test_each_format_keeps_its_own_parameters(deck):
    path = deck("""parameters.L = 0.05
stages.cpu = { units = 1, rate = "L" }
chains.pair.file = "pair.mod"
trees.plant.file = "plant.dft"
trees."old plant".file = ["tree.xml", "data.xml"]
system.fails = "cpu and pair and plant and `old plant`"
""")
    others = lost(0.05) * lost(0.01) * lost(0.02) * lost(0.03)
    assert unreliability(path) == pytest.approx(others * lost(1e-3) ** 2, rel=1e-6, abs=0)
    changed = unreliability(path, settings={"pair_L": 0.1})
    assert changed == pytest.approx(others * lost(0.1) ** 2, rel=1e-6, abs=0)
    assert [(w.line, "does not change" in w.message) for w in carein.load([path]).warnings] == [
        (4, True),
        (6, True),
    ]


def test_set_ties_a_files_parameter_to_the_decks(deck):
    path = deck('parameters.L = 0.05\nchains.pair = { file = "pair.mod", set = { L = "L / 2" } }')
    assert unreliability(path) == pytest.approx(lost(0.025) ** 2, rel=1e-6, abs=0)
    assert carein.load([path]).warnings == ()


def test_the_decks_keys_go_over_the_files(deck):
    path = deck(
        '[trees.t]\nfile = "plant.dft"\nevents.A.probability = 0.5\nevents.B.coverage = 0.9'
    )
    assert unreliability(path) == pytest.approx(lost(0.02) * (0.1 + 0.9 * 0.5), rel=1e-6, abs=0)


def test_an_open_parameter_comes_from_the_deck_or_from_a_setting(deck, tmp_path):
    path = deck('parameters.x = 0.01\ntrees.t.file = "open.dft"')
    assert unreliability(path) == pytest.approx(lost(0.01), rel=1e-6, abs=0)
    model = carein.load([tmp_path / "open.dft"], settings={"x": 0.25}, time=1).timeline.model
    assert [float(tree.events["A"].rate) for tree in model.trees.values()] == [0.25]


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ('trees.t.file = "open.dft"', "open.dft:4", "unknown name x"),
        ('trees.t.file = "tree.xml"', "tree.xml:2", "a"),
        ('trees.t.file = "pair.mod"', "deck.toml:2", r"under \[chains.t\]"),
        ('[trees.t]\nfile = "plant.dft"\nevents.A.coverage = 2', "deck.toml:4", "between 0 and 1"),
        ('[chains.c]\nfile = "pair.mod"\nset.K = 1', "deck.toml:4", "no parameter K"),
        ('[chains.c]\nfile = "pair.mod"\nset.L = "k"', "deck.toml:4", "unknown name k"),
        ('parameters.c_L = 1\nchains.c.file = "pair.mod"', "deck.toml:3", "that name is taken"),
    ],
)
def test_a_mistake_is_placed_in_the_file_that_holds_it(text, place, cause, deck):
    with pytest.raises(InputError, match=cause) as caught:
        carein.load([deck(text)])
    assert [Path(problem.place).name for problem in caught.value.problems] == [place]


@pytest.mark.parametrize("names", [["pair.mod"], ["plant.dft"], ["tree.xml", "data.xml"]])
def test_a_converted_file_records_its_source_and_gives_the_same_model(names, deck, tmp_path):
    paths, out = [tmp_path / name for name in names], tmp_path / "out.toml"
    assert CliRunner().invoke(app, [*map(str, paths), "--write-deck", str(out)]).exit_code == 0
    assert carein.load([out]).model == carein.load(paths).model
    assert names[0] in carein.load([out]).model.source


def test_an_update_replaces_an_included_tree_whole(deck, tmp_path):
    store = ["--store", str(tmp_path / "store")]
    CliRunner().invoke(app, [str(deck('trees.t.file = "plant.dft"')), *store])
    part = deck('parameters.x = 1\ntrees.t.file = "open.dft"')
    assert CliRunner().invoke(app, [str(part), *store, "--update"]).exit_code == 0
    assert list(read_model(tmp_path / "store").model.trees["t"].events) == ["A"]
