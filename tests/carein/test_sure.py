import csv
import math
import os
import random
import re
from collections import defaultdict
from pathlib import Path

import mpmath
import numpy as np
import pytest

import care3
import carein
from carein.deck_writer import deck_text
from shared.errors import Care3Error, InputError

FIXTURES = Path(__file__).parents[2] / "fixtures" / "sure"
CORPUS = os.environ.get("CARE3_CORPUS")
PRINTED = 5e-6
"""Half a unit in the sixth digit."""
CORRECTED = {"T178_BG1.mod": -math.expm1(-1e-4)}
"""NASA's record is 1e-4 for both bounds: beside a rate of 1e12, its solver loses the decay."""


@pytest.fixture
def written(tmp_path):
    def write(text, name="model.mod"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def recorded_rows():
    if CORPUS is None:
        return [pytest.param(None, None, marks=pytest.mark.skip("CARE3_CORPUS is not set"))]
    rows = defaultdict(list)
    with (Path(CORPUS) / "sure" / "expected.tsv").open() as table:
        for row in csv.DictReader(table, delimiter="\t"):
            rows[row["file"]].append(row)
    return [pytest.param(name, found, id=name) for name, found in rows.items()]


@pytest.mark.parametrize(("name", "rows"), recorded_rows())
def test_our_bounds_overlap_nasas_and_are_no_wider(name, rows):
    path = Path(CORPUS) / "sure" / name
    result = care3.solve(path)
    if variable := rows[0]["variable"]:
        values = [float(row["value"]) for row in rows]
        assert result.sweep[variable] == pytest.approx(values, rel=PRINTED, abs=0)
    lower, upper = result.lower[-len(rows) :], result.upper[-len(rows) :]
    low, high = (
        np.array([CORRECTED.get(name, float(r[k])) for r in rows]) for k in ("lower", "upper")
    )
    assert (lower <= high * (1 + PRINTED)).all() and (upper >= low * (1 - PRINTED)).all()
    assert (upper - lower <= high - low + 2 * PRINTED * high).all()
    if not re.search(r"=\s*<|PRUNESTATE", path.read_text("latin-1")):
        assert (upper - lower <= 1e-8 * upper).all()


def test_exponential_steps_give_the_exact_value_as_a_narrow_interval():
    result = care3.solve(FIXTURES / "duplex.mod", settings={"C": 0.9})
    with mpmath.workdps(30):
        up = mpmath.exp(-mpmath.mpf("16e-4"))
        exact = 1 - up**2 - mpmath.mpf("1.8") * up * (1 - up)
    assert result.lower[-1] <= exact <= result.upper[-1] <= result.lower[-1] * (1 + 1e-11)


def test_it_writes_out_as_a_deck_with_the_same_answer(written):
    path = FIXTURES / "transients.mod"
    direct, deck = care3.solve(path), care3.solve(written(deck_text(care3.load(path)), "m.toml"))
    assert direct.sweep["MU"].tolist() == [1e-5, 1e-4, 1e-3, 1e-2]
    assert deck.to_dict()["upper"] == direct.to_dict()["upper"]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("2**3**2", 512),
        ("-2**2 + 1/2/4 - - 1", -2.875),
        ("2**-1*[3 + 1]", 2),
        ("1.D-2 + .5 + 2. + 1e+1", 12.51),
        ("EXP(LN(3)) * sqrt(4) * ABS(1 - 3)", 12),
        ("SIN(1)**2 + COS(1)**2", 1),
        ("GAM(5) + FACT(3) + FACT(0)", 31),
        ("COMB(5, 2) + PERM(5, 2) + COMB(2, 3)", 30),
        ("DIV(7.4, 1.6) * 100 + MOD(7, 3) * 10 + CYC(6, 3)", 313),
        ("DIV(-7, 2) * 10 + MOD(-7, 2)", -31),
    ],
)
def test_expressions(expression, value, written):
    timeline = carein.load([written(f"X = {expression}; 1,2 = ABS(X);")]).timeline
    assert float(timeline.model.parameters["X"]) == pytest.approx(value, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "exposure"),
    [
        ("L = 1; 1,2 = L/100; L = 2; 1,3 = L/100;", 0.3),
        ("1,2 = 0.01; 1,2 = 0.02", 0.3),
        ("PERM = 0.01; H = 2; s = 3; MIN = 1; 1,2 = PERM*h/S*MIN;", 0.2 / 3),
        ("A_VERY_LONG_NAME = 0.01; 1,2 = A_VERY_LONG_;", 0.1),
        ("1 (* a *), (* (* b *) 2 = 1/TIME;", 1),
        ("X = 1; IF X <> 1 THEN X = 5; IF X >= 1 THEN IF X < 2 THEN X = X + 1; 1,2 = X/100;", 0.2),
        ("N = 1; 1,2 = 0.01; IF N > 2 THEN 2,3 = N - 2;", 0.1),
        ("1,2 = 0.01; 1,3 = 0; 3,4 = 0;", 0.1),
        ("5,1 = 0.01; 7,2 = 0.02; START = 7;", 0.2),
        ("3,3 = 5; 3,1 = FAST 0.01; TIME = 2; TIME = 3;", 0.03),
        ("1,2 = 0.01; RUN\n 1,2 = 0.02; RUN;\n ORPROB\n EXIT", 0.3),
        (
            "ECHO = 0; LINEAR; PRUNE = 1E-9; 1,2 = 0.01; SHOW 1-2;\nCALC 1 + 1; RUN (,2) out.dat",
            0.1,
        ),
    ],
)
def test_statements(text, exposure, written):
    assert care3.solve(written(text)).final == pytest.approx(-math.expm1(-exposure), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("V = 1 TO 4; POINTS = 4;", [1, 2, 3, 4]),
        ("V = 1 TO+ 10;", range(1, 11)),
        ("POINTS = 7; V = 100 TO* 1 BY 0.1;", [100, 10, 1]),
        ("TOP = 9; V = 1 TO* TOP; POINTS = 3;", [1, 3, 9]),
        ("V = 5 TO 6; POINTS = 1;", [5]),
        ("V = 1 TO 2; 1,3 = 0*V; V = 3 TO 5 BY 2;", [3, 5]),
    ],
)
def test_ranges(text, values, written):
    result = care3.solve(written(text + " 1,2 = V/1000;"))
    assert result.sweep["V"] == pytest.approx(list(values))
    assert result.unreliability == pytest.approx(-np.expm1(-np.array(values) / 100))


def test_setting_a_constant_moves_the_range_and_setting_the_variable_ends_it(written):
    path = written("TOP = 2; V = 1 TO TOP; POINTS = 3; 1,2 = V;")
    assert care3.solve(path, settings={"TOP": 5}).sweep["V"].tolist() == [1, 3, 5]
    assert care3.solve(path, settings={"V": 0.1}).final == pytest.approx(-math.expm1(-1))


def test_a_constant_with_several_values_cannot_be_set_in_part(written):
    with pytest.raises(InputError, match="no parameter L"):
        care3.solve(written("L = 1; 1,2 = L; L = 2; 2,3 = L;"), settings={"L": 3})


def test_a_rate_need_be_defined_only_where_it_is_reached(written):
    text = "C = 0 TO 1 BY 1; 1,2 = 0.01; 1,5 = {}; 5,6 = 1/C;"
    assert care3.solve(written(text.format(0))).final == pytest.approx(-math.expm1(-0.1))
    with pytest.raises(InputError, match=r"model.mod:1.*undefined where state = 5"):
        care3.solve(written(text.format(1)))


def test_read_initial_bounds_and_prune_states(written):
    written("INITIAL_PROBS(1: (0.8, (0.9)), 2: (1 - 0.9)*1, 3: (0, 0.1));", "before.ini")
    written("1,2 = 1; 1,3 = 1;", "steps.mod")
    result = care3.solve(written("READ0 steps\nREAD before.ini; PRUNESTATES = (3); TIME = 99;"))
    assert (result.lower[-1], result.upper[-1]) == pytest.approx((0.5, 1))


def test_a_choice_of_start_is_not_made_in_silence(written):
    assert "start is taken to be 1" in care3.solve(written("1,2 = 1; 3,4 = 1;")).warnings[0]


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("LAMBDA = 1;\n1,2 = LAMBA;", 2, "did you mean LAMBDA"),
        ("1,2 = 1\n2,3 = 1;", 2, "expected ;"),
        ("1,2 = (1;", 1, "expected )"),
        ("\n(* open\n1,2 = 1;", 2, "never closed"),
        ("LEE;\n1,2 = 1;", 1, "Lee's method"),
        ("1,2 = 1;\n@2 = <1, 2, 3>;", 2, "Lee's method"),
        ("INPUT X;\n1,2 = X;", 1, "INPUT"),
        ("1,2 = #U1;", 1, "earlier runs"),
        ("1,2 = 1;\n2,3 = -1;", 2, "at least 0"),
        ("1,2 = 1;\n2,3 = <1, 1, 0.5>;", 2, "add to 0.5"),
        ("1,2 = 1;\n2,3 = <1, 1, 2>;", 2, "between 0 and 1"),
        ("1.5,2 = 1;", 1, "state's number"),
        ("A = 1 TO 2;\nB = 1 TO 2; 1,2 = A*B;", 2, "only one variable"),
        ("A = 0 TO* 2; 1,2 = A;", 1, "geometric"),
        ("A = 1 TO 2 BY 0; 1,2 = A;", 1, "never leads"),
        ("A = 1 TO 2 BY 1E-9; 1,2 = A;", 1, "limit"),
        ("1,2 = 1;\nSTART = 4;", 2, "no transition names"),
        ("1,2 = 1;\nINITIAL_PROBS(1: 0.5);", 2, "add to 0.5"),
        ("1,2 = 1; RUN;\n1,2 = 2;", 2, "another model"),
        ("1,2 = 1; RUN;\n1,2 = 2; TIME = 1; RUN; ORPROB;", 2, "same TIME"),
        ("1,2 = 1;\nREAD model;", 2, "reads itself"),
        ("READ nothing;", 1, "no such file"),
        ("1,2 = 1;\nRUNN;", 2, "did you mean RUN"),
        ("X = 1/0;\n1,2 = X;", 1, "division by zero"),
        ("1,2 = 1E-999;", 1, "smaller than the limit"),
        ("1,2 = " + "(" * 500 + "1" + ")" * 500, 1, "nested"),
        ("1,2 = " + "MOD(" * 30 + "1" + ", 2)" * 30, 1, "nested"),
    ],
)
def test_mistakes_are_placed(text, line, message, written):
    with pytest.raises(InputError) as caught:
        care3.solve(written(text))
    problem = caught.value.problems[0]
    assert message in str(problem)
    assert problem.line == line


def test_several_mistakes_are_reported_together(written):
    with pytest.raises(InputError) as caught:
        care3.load(written("A = B;\n1,2 = A;\n2 3 = 1;"))
    assert [problem.line for problem in caught.value.problems] == [1, 3]


@pytest.mark.parametrize("seed", range(4))
def test_mutated_files_give_probabilities_or_placed_errors(seed, written):
    chance = random.Random(seed)
    texts = [path.read_text() for path in sorted(FIXTURES.glob("*.mod"))]
    pieces = [*";,=<>()[]*-/@#:.é\n", "(*", "*)", "**", " TO ", " BY ", "IF ", " THEN ", "FAST "]
    pieces += ["0", "1E999", "1E14", "RUN;", "READ ", "ORPROB;", "TIME", "POINTS", "START", "FACT("]
    for _ in range(100):
        words = re.findall(r"\w+|\W", chance.choice(texts))
        for _ in range(chance.randint(1, 2)):
            at = chance.randrange(len(words))
            words[at : at + chance.randint(0, 2)] = [chance.choice([*pieces, *words])]
        try:
            result = care3.solve(written("".join(words)), points=1)
        except Care3Error as error:
            assert all(problem.file for problem in error.problems)
        else:
            assert (
                (result.lower >= 0) & (result.lower <= result.upper) & (result.upper <= 1)
            ).all()
