"""The four groups: FORTRAN's rules, and the model that each key stands for."""

import math

import pytest

import care3
import carein
from carein.deck_writer import deck_text
from tests.carein.namelist.cards import ALL_PAIRS, check, deck, remarks, tables
from tests.decks import FIXTURES

FOLDER = FIXTURES / "namelist"
THREE_STAGES = "NSTGES=3, N=4,4,3, M=2,2,1"


def test_a_simple_deck_is_exactly_the_plain_model():
    checked = carein.load([FOLDER / "quadruplex.nml"])
    assert checked.model.to_deck() == {
        "source": "quadruplex.nml",
        "mission": {"time": "10 h"},
        "stages": {"stage1": {"units": 4, "needed": 2, "rate": 1e-4, "coverage": "type1"}},
        "coverage": {"type1": {"detect": 3600}},
        "critical_pairs": [{"stages": ["stage1", "stage1"]}],
    }
    assert checked.warnings == ()
    toml = care3.solve(FIXTURES / "quadruplex.toml")
    assert care3.solve(checked.model).unreliability == pytest.approx(toml.unreliability, 1e-12, 0)


def test_a_full_deck_on_numbered_cards_gives_the_answer_of_its_toml_twin():
    paths = (FOLDER / f"flight-control.{suffix}" for suffix in ("dat", "toml"))
    old, new = (care3.solve(path, form="1", rtol=1e-3) for path in paths)
    assert old.title == new.title
    assert old.unreliability == pytest.approx(new.unreliability, rel=1e-9, abs=0)


@pytest.mark.parametrize("name", ["flight-control.dat", "triads.nml"])
def test_conversion_keeps_the_model_and_its_assumptions(name, tmp_path):
    model = care3.load(FOLDER / name)
    (tmp_path / "new.toml").write_text(deck_text(model))
    assert care3.load(tmp_path / "new.toml") == model
    assert model.assumptions


@pytest.mark.parametrize(
    "stages",
    [
        "nstges=3, n=2*4,3, m=2*2,1",
        "NSTGES = 3 N = 4 4 3 M = 2 2 1",
        "N(3)=3, N(1)=4,4, M=3*2, M(3)=1, NSTGES=3,",
        "NSTGES=3, N=3*4, N=,,3, M=2,2,2, M=2*,1",
        "NSTGES=3, N=4,\n 4\n ,3, M\n=2,2,1 ! M=1,1,1\n",
        "NSTGES=3, N(1:2)=4,4, N( 3 )=+03, M(:)=2,2,1",
        "NSTGES=3, N=4,4,3,67*0, M=2,2,1,67*0, LC=70*0, NOP(1,2)=5*0",
        "NSTGES=3,\tN=4.,4.0,3, M=2,2,1, NOP(1,1)=4,3,2",
        "NSTGES=3, M=2,2,1," + " " * 41 + "N=4, 4, 3",
    ],
)
def test_fortran_spellings(stages):
    assert tables(deck(stages=stages)) == tables(deck(stages=THREE_STAGES))


@pytest.mark.parametrize(
    "text", ["2.D-5", "2d-5", ".2E-4", "+20.0E-06", "2.0-5", "0.00002", "2Q-5"]
)
def test_real_constants(text):
    assert tables(deck(faults=f"RLM={text}"))["stages"]["stage1"]["rate"] == 2e-5


@pytest.mark.parametrize("text", ["T", ".T.", ".true.", "TRUE", ".t"])
def test_logical_constants(text):
    assert "critical_pairs" in tables(deck(run=f"FT=1, CPLFLG={text}", trees=ALL_PAIRS))


@pytest.mark.parametrize(
    ("opening", "closing"), [(" $", "$END"), ("$", ",$end"), (" &", " /"), (" &", "\n &END")]
)
def test_group_marks(opening, closing):
    text = deck().replace(" $\n", f"{closing}\nC a remark, with N=9\n").replace(" $", opening)
    assert tables(text.removesuffix("C a remark, with N=9\n")) == tables(deck())


@pytest.mark.parametrize("number", ["{:08}", "CARE{:04}", "{:8}", "{}0", "DECK {:3}"])
def test_sequence_numbers(number):
    full = "NSTGES=1, N=4,".ljust(60) + "M=2"
    text = deck(stages=f"{full}\n", run="FT=10., CPLFLG=T", trees=ALL_PAIRS)
    lines = enumerate(text.splitlines(), start=1)
    numbered = "".join(f"{line:<72}{number.format(n)}\n" for n, line in lines)
    assert len(text.splitlines()[1]) == 72
    assert tables(numbered) == tables(text)


@pytest.mark.parametrize("width", range(70, 84))
def test_data_past_column_72_is_never_cut(width):
    line = " $RNTIME ITBASE=1,".ljust(width - 12) + "FT=123456789"
    text = deck().replace(" $RNTIME FT=10.0", line + "\n")
    assert tables(text)["mission"]["time"] == "123456789 h"


def test_a_list_fills_down_from_its_element():
    types = "NFTYPS=3, DEL=1.,2.,3."
    faults = "NFCATS=1,3, JTYP(1,1)=3, JTYP(1,2)=1,2,3, RLM(2,2)=2.E-3,3.E-3"
    stages = tables(deck(types, "NSTGES=2, N=2*4, M=2*2", faults))["stages"]
    assert stages["stage1"]["coverage"] == "type3"
    assert list(stages["stage2"]["faults"].values()) == [
        {"rate": 1e-4, "coverage": "type1"},
        {"rate": 2e-3, "coverage": "type2"},
        {"rate": 3e-3, "coverage": "type3"},
    ]


@pytest.mark.parametrize(("base", "length"), [(1, 2), (2, 120), (3, 7200), (4, 7.2e6)])
def test_the_time_base_applies_to_the_mission_alone(base, length):
    result = care3.solve(check(deck(stages="N=1, M=1", run=f"FT={length}, ITBASE={base}")).model)
    assert result.final == pytest.approx(-math.expm1(-2e-4), rel=1e-9)


def test_weibull_survival_is_named_as_an_assumption():
    result = care3.solve(check(deck(stages="N=1, M=1", faults="RLM=1E-3, OMG=2")).model)
    assert result.final == pytest.approx(-math.expm1(-((1e-3 * 10) ** 2)), rel=1e-9)
    assert any("exp(-(RLM t)^OMG)" in warning for warning in result.warnings)


ERRORS = {"produce": 180, "resolve": 900, "caught": 1}


@pytest.mark.parametrize(
    ("types", "keys", "remark"),
    [
        ("ALP=0., BET=0., RHO=0., EPS=900., PA=1., PB=0., C=1., IEPSF=2", {}, ""),
        ("ALP=10., BET=2.", {"benign": 10, "recur": 2}, ""),
        ("ALP=10.", {"vanish": 10}, "taken for a transient"),
        ("BET=2.", {}, "ALP is 0"),
        ("C=0.9", {}, "RHO is 0"),
        ("DEL=400., IDELF=2", {"detect": {"uniform": [0, 0.005]}}, "from 0 to 2 / rate"),
        ("DEL=0., IDELF=2", {"detect": 0}, ""),
        ("PA=0.9", {"judged_permanent": {"active": 0.9, "benign": 0}}, ""),
        ("RHO=180., EPS=900.", {"errors": ERRORS}, ""),
        ("RHO=180.", {"errors": ERRORS | {"resolve": 0}}, "EPS is 0"),
        (
            "RHO=4., EPS=8., IRHOF=2, IEPSF=2, C=.9",
            {
                "errors": {
                    "produce": {"uniform": [0, 0.5]},
                    "resolve": {"uniform": [0, 0.25]},
                    "caught": 0.9,
                }
            },
            "from 0 to 2 / rate",
        ),
        (
            "RHO=180., EPS=900., ALP=10., BET=2.",
            {"errors": ERRORS, "benign": 10, "recur": 2}
            | {"judged_permanent": {"active": 1, "benign": 0}},
            "",
        ),
        ("MARKOV=1, LGTMST=T, DBLDF=.05, TRUNC=1E-4", {}, "MARKOV, DBLDF, TRUNC, LGTMST"),
    ],
)
def test_the_fault_model(types, keys, remark):
    assert tables(deck(types))["coverage"]["type1"] == {"detect": 3600} | keys
    assert remark in remarks(deck(types))


def test_an_error_that_escapes_is_fatal():
    """One fault in DEL + RHO makes an error first, and 1 - C of those escape."""
    text = deck("DEL=3E5, RHO=1E5, EPS=1E6, C=0.99", "N=4, M=1", "RLM=1E-8")
    assert care3.solve(check(text).model).final == pytest.approx(4e-7 * 0.25 * 0.01, 1e-5, 0)
