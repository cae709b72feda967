"""A store written by version 1.0 must open in every later version. Never write it afresh."""

import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from care3.cli.app import app
from shared.store import read_model, read_result

KEPT = Path(__file__).parents[3] / "fixtures" / "store-format-1"
QUADRUPLEX = 4.3233366e-9


def test_its_model_and_its_result_are_read():
    stored = read_model(KEPT)
    assert stored.model.to_deck()["coverage"] == {"voter": {"detect": {"mean": "1 s"}}}
    assert read_result(KEPT)["unreliability"][-1] == pytest.approx(QUADRUPLEX, rel=1e-6, abs=0)


def test_it_solves_with_the_coverage_functions_that_it_holds(tmp_path):
    store = shutil.copytree(KEPT, tmp_path / "store")
    result = CliRunner().invoke(app, ["solve", str(store), "--json"], catch_exceptions=False)
    answer = json.loads(result.stdout)["unreliability"][-1]
    assert answer == pytest.approx(QUADRUPLEX, rel=1e-6, abs=0)
