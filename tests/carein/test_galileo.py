from math import exp, expm1

import pytest

import care3
import carein
from tests.decks import FIXTURES

P = -expm1(-1)
EVENTS = "A lambda=1 dorm=0; B lambda=1 dorm=0; C lambda=1 dorm=0;"


@pytest.fixture
def written(tmp_path):
    def write(text):
        path = tmp_path / "model.dft"
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("T 2of3 A B C;", 3 * P**2 - 2 * P**3),
        ("T vot2 A B C;", 3 * P**2 - 2 * P**3),
        ('"T" /* a ; comment */ AND\n "A" // another\n "B";', P**2),
        ("T spare A B;", 1 - 2 / exp(1)),
        ("T pand<= G A; G or A B;", P),
        ("T pand-excl G A; G or A B;", P + expm1(-2) / 2),
        ("T por-incl G A; G or A B;", -expm1(-2)),
        ("T por< G A; G or A B;", -expm1(-2) / 2),
        ("T or F A; F fdep B A;", -expm1(-2)),
        ("T or G; G and A B; F fdep C G;", 1 - (1 - P) * (1 - P**2)),
        ("T or N; N lambda=0; F pdep=0.25 A N;", P / 4),
        ("T or B; M mutex A B;", -expm1(-2) / 2),
        ("T and A B; S seq A B;", 1 - 2 / exp(1)),
        ("T or S C; S seq A B;", P),
        ("T seq A B;", 1 - 2 / exp(1)),
        ("T and A X; X prob=0.3;", 0.3 * P),
        ("T pand X A; X prob=1 dorm=1;", P),
        ("T and A X; X lambda = 1 cov=0.9 res=0 repl=1;", 0.1 * P + 0.9 * P**2),
        ("T 2of3 X; X lambda=1 repl=3;", 3 * P**2 - 2 * P**3),
        ("T csp A X; X lambda=1 repl=2;", 1 - 2.5 / exp(1)),
        ("T lambda=1 phases=3;", 1 - 2.5 / exp(1)),
        ("T rate=2 shape=2;", -expm1(-0.25)),
        ('T or "pump; no. 1"; "pump; no. 1" lambda=1/1;', P),
    ],
)
def test_the_format(written, text, expected):
    result = care3.solve(written(f'toplevel "T";\n{text}\n{EVENTS}'), time=1)
    assert result.final == pytest.approx(expected, rel=1e-7)


def test_the_example():
    x = 2e-3 * 50
    pumps = exp(-2 * x) * (1 + 2 * x + 4 * (expm1(x) - x))
    control = 1 + expm1(-3e-4 * 50) - 0.75 * expm1(-4e-4 * 50)
    result = care3.solve(FIXTURES / "trees" / "cooling.dft", time=50)
    assert result.final == pytest.approx(1 - pumps * control, rel=1e-9)


def test_the_mission_time_and_parameters_come_from_outside(written):
    path = written("param x;\ntoplevel A;\nA lambda=2*x;")
    assert care3.solve(path, time=1, settings={"x": 0.5}).final == pytest.approx(P)
    with pytest.raises(care3.InputError, match="no mission time"):
        care3.solve(path, settings={"x": 0.5})
    with pytest.raises(care3.InputError, match="model.dft:3.*unknown name x"):
        care3.solve(path, time=1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("T lambda=1 res=80085;", "res=80085 asks for the restoration"),
        ("T lambda=1 repair=2;", "repair=2 asks for repair"),
        ("T mean=1 stddev=2;", "mean=1 asks for a lognormal"),
        ("T lamda=1;", r"unknown attribute lamda \(did you mean lambda"),
        ("T lambda=1 lambda=2;", "lambda is given twice"),
        ("T lambda=1 prob=0.5;", "not both"),
        ("T lambda=;", "lambda has no value"),
        ("T lambda=-1;", "at least 0"),
        ("T lambda=nan;", "not a finite number"),
        ("T lambda=0,5;", "decimal point"),
        ("T lambda=1e-400;", "smaller than the limit"),
        ("param y; T lambda=1/y;", "y is also a unit"),
        ("T dorm=1;", "no failure rate"),
        ("T rate=1;", "needs both rate and shape"),
        ("T lambda=1 repl=1.5;", "repl must be a whole number"),
        ("T lambda=1 repl=2;", None),
        ("T 2of3 A B;", "2of3 needs 3 inputs, but has 2"),
        ("T vot3 A B;", "needs 3 failed inputs"),
        ("T 2insp4 A;", "gate type 2insp4 is not supported"),
        ("T and A X;", "no gate or event X"),
        ("T and A G; G or T;", "cycle: T -> G -> T"),
        ("T and A; T or B;", "T is already defined, on line 2"),
        ("T or A; F fdep A;", "at least two inputs"),
        ("T or A; F pdep A B;", "pdep needs a probability"),
        ("T or A; F pdep=2 A B;", "between 0 and 1"),
        ("T or A; toplevel A;", "toplevel is given twice"),
        ('T or "A;', "quote is not closed"),
        ("T or A; /* open", "comment is not closed"),
        ("T lambda=1", "a ; is missing"),
    ],
)
def test_mistakes_are_named_with_their_line(written, text, expected):
    pattern = f"model.dft:2: .*{expected}" if expected else "model.dft:1: T is replicated"
    with pytest.raises(care3.InputError, match=pattern):
        care3.load(written(f"toplevel T;\n{text}\n{EVENTS}"))


def test_all_mistakes_come_at_once(written):
    text = "T and A X;\nA lambda=1 res=2;\nB lambda=1 cov=7;\nC lambda=1"
    with pytest.raises(care3.InputError) as caught:
        care3.load(written(text))
    assert {problem.line for problem in caught.value.problems} == {None, 1, 2, 3, 4}


@pytest.mark.parametrize(
    ("text", "expected"),
    [("T rate=2 shape=2;", "read as a scale"), ("T or S C; S seq A B;", "only orders failures")],
)
def test_readings_on_which_tools_differ_are_flagged(written, text, expected):
    warnings = carein.load([written(f"toplevel T;\n{text}\n{EVENTS}")]).warnings
    assert [warning.line for warning in warnings if expected in warning.message] == [2]
