import math
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from care3.cli.app import app
from tests.care3.chains.support import exact_rows

FIXTURES = Path(__file__).parents[3] / "fixtures"
HOSTILE = """
mission.time = 1
[chains."a\\"b\\\\"]
start = { n = 0 }
starts = [{ chance = 0.25 }, { set = { n = 1 }, chance = 0.75 }]
outcomes = { "x\\" -> y" = "n == 1" }
fails = "n == 2"
rules = [{ rate = 1, set = { n = "n + 1" } }]
"""


def export(*arguments):
    return CliRunner().invoke(app, ["export", *map(str, arguments)])


def chance_of_failed(text, time):
    """Reads the PRISM text back, and solves it with mpmath."""
    edges = [
        (int(source), int(target), float(rate))
        for source, updates in re.findall(r"\[\] s=(\d+) -> (.*?);", text)
        for rate, target in re.findall(r"(\S+):\(s'=(\d+)\)", updates)
    ]
    failed = map(int, re.findall(r"\d+", re.search(r'label "failed" = (.*);', text)[1]))
    assert "const int first = 0;" in text
    return exact_rows(1 + max(edge[0] for edge in edges), edges, time)[0][list(failed)].sum()


def test_the_exact_chain_of_stages():
    text = export(FIXTURES / "quadruplex.toml").stdout
    assert chance_of_failed(text, 10) == pytest.approx(4.3233366e-9, rel=2e-6, abs=0)


def test_a_sure_model_with_a_setting():
    text = export(FIXTURES / "sure" / "duplex.mod", "--set", "C=1").stdout
    assert chance_of_failed(text, 8) == pytest.approx(math.expm1(-16e-4) ** 2, rel=1e-12, abs=0)


def test_a_dynamic_module(tmp_path):
    path = tmp_path / "spare.dft"
    path.write_text('toplevel "T"; "T" csp "A" "B"; "A" lambda=1 dorm=0; "B" lambda=1 dorm=0;')
    assert chance_of_failed(export(path, "--time", 1).stdout, 1) == pytest.approx(1 - 2 / math.e)


def test_a_dot_file_is_known_by_its_suffix(tmp_path):
    assert export(FIXTURES / "triad-bounds.toml", "--output", tmp_path / "t.dot").exit_code == 0
    text = (tmp_path / "t.dot").read_text()
    assert 'label="units = 4, latent = 1"' in text and "style=dashed" in text


def test_names_stay_text_and_starts_are_weighed(tmp_path):
    (tmp_path / "m.toml").write_text(HOSTILE)
    prism, dot = (export(tmp_path / "m.toml", "--format", f).stdout for f in ("prism", "dot"))
    assert 'label "outcome_x_____y" = ' in prism
    assert "const int first;" in prism and "by 0.75" in prism
    assert r'label="chain a\"b\\";' in dot and r'(x\" -> y)"' in dot


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["triad-bounds.toml"], "mean and deviation"),
        (["hierarchy-shared.toml"], "choose from core, control"),
        (["hierarchy-shared.toml", "--part", "cor"], "did you mean core"),
        (["hierarchy-shared.toml", "--part", "control"], "vary with time"),
    ],
)
def test_refusals(arguments, message):
    result = export(FIXTURES / arguments[0], *arguments[1:])
    assert result.exit_code == 2 and message in result.stderr


def test_the_model_is_never_overwritten(tmp_path):
    (tmp_path / "m.toml").write_text(HOSTILE)
    assert export(tmp_path / "m.toml", "--output", tmp_path / "m.toml").exit_code == 2
    assert (tmp_path / "m.toml").read_text() == HOSTILE
