"""The report, the plots and the notebook's table, with names that would like to be code."""

import csv
import html
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

import care3
from shared.store import model_digest
from tests.care3.report.browser import Browser

FIXTURES = Path(__file__).parents[3] / "fixtures"
NASTY = "=1+1 </style></svg><script>alert(1)</script> $x^{ $"
NAME = "=<script>$x^{$"
DECK = {
    "title": NASTY + "\x1b[31m",
    "assumptions": [NASTY],
    "parameters": {NAME + "p": 1e-4},
    "mission": {"time": 10, "requirement": 1e-9},
    "stages": {NAME: {"units": 3, "needed": 2, "rate": NAME + "p", "coverage": NAME + "c"}},
    "coverage": {NAME + "c": {"detect": 3600}},
    "critical_pairs": [{"stages": [NAME, NAME]}],
    "measures": {NAME + "m": f"failed.`{NAME}`"},
    "uncertainty": {NAME + "p": {"lognormal": {"error_factor": 3}}},
}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder, model = tmp_path_factory.mktemp("reports"), care3.build(DECK)

    def files(stem):
        suffixes = {"report": "html", "plot": "svg", "csv": "csv"}
        return {kind: folder / f"{stem}.{suffix}" for kind, suffix in suffixes.items()}

    results = {
        "run": care3.solve(model, samples=8, workers=1, **files("run")),
        "sweep": care3.sweep(model, {NAME + "p": [-1, 0, 1e-4], "time": [1, 2]}, **files("sweep")),
    }
    return folder, results


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None or os.name != "posix":
        pytest.skip("there is no chromium on PATH")
    started = Browser(program, tmp_path_factory.mktemp("profile"))
    yield started
    started.close()


@pytest.mark.parametrize("width", [1200, 360])
@pytest.mark.parametrize("kind", ["run", "sweep"])
def test_chromium_shows_the_page_with_no_errors_and_no_requests(browser, written, kind, width):
    url = (written[0] / f"{kind}.html").as_uri()
    browser.open(url, width)
    assert browser.evaluate("document.querySelector('h1').textContent") == NASTY + "\\x1b[31m"
    assert browser.evaluate("document.scripts.length") == 0
    assert browser.evaluate("document.documentElement.scrollWidth") <= width
    shown = "[...document.querySelectorAll('svg')].filter(s => s.getBoundingClientRect().width)"
    assert browser.evaluate(f"{shown}.length") == (3 if kind == "run" else 2)
    assert NAME + "c" in browser.evaluate(f"{shown}.at(-1).textContent")
    assert [each["request"]["url"] for each in browser.seen("Network.requestWillBeSent")] == [url]
    assert not browser.seen("Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled")


def test_the_browser_would_notice_a_request_and_an_error(browser, tmp_path):
    page = tmp_path / "broken.html"
    page.write_text('<img src="absent.png"><script>absent()</script>')
    browser.open(page.as_uri(), 800)
    browser.evaluate("0")
    assert len(browser.seen("Network.requestWillBeSent")) == 2
    assert browser.seen("Runtime.exceptionThrown")


def test_the_report_holds_what_a_reviewer_needs(written):
    folder, results = written
    page = html.unescape((folder / "run.html").read_text(encoding="utf-8"))
    sections = "Causes Sensitivity Uncertainty Structure Coverage Method Assumptions Warnings Deck"
    digest, answer = model_digest(care3.build(DECK)), f"{results['run'].final:.6e}"
    for text in (*sections.split(), "Missed", "infinite", digest, answer, care3.__version__):
        assert text in page
    assert "://" not in page


@pytest.mark.parametrize("kind", ["run", "sweep"])
def test_names_stay_text(written, kind):
    folder, results = written
    assert NASTY in "".join(ElementTree.parse(folder / f"{kind}.svg").getroot().itertext())
    assert NASTY in str(results[kind])
    assert "\x1b" not in str(results[kind])
    table = results[kind]._repr_html_()
    assert "<table" in table
    assert "<script" not in table
    with (folder / f"{kind}.csv").open(encoding="utf-8", newline="") as file:
        header = next(csv.reader(file))
    assert f"'{NAME}m" in header
    assert not any(cell.startswith("=") for cell in header)


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_plot_formats(tmp_path, suffix, start):
    care3.solve(care3.build(DECK), plot=tmp_path / f"plot.{suffix}")
    assert (tmp_path / f"plot.{suffix}").read_bytes().startswith(start)


def test_an_answer_of_zero(tmp_path):
    care3.solve(FIXTURES / "pumps.toml", time=0, report=tmp_path / "zero.html", workers=1)
    assert "The unreliability is 0." in (tmp_path / "zero.html").read_text(encoding="utf-8")


def test_a_large_tree_is_drawn_from_the_top(tmp_path):
    count = 1500
    gates = {f"g{i}": {"type": "or", "inputs": [f"e{i}", f"g{i + 1}"]} for i in range(count)}
    gates[f"g{count}"] = {"type": "or", "inputs": ["e0"]}
    tree = {"gates": gates, "events": {f"e{i}": {"rate": 1e-9} for i in range(count)}}
    result = care3.solve(care3.build({"trees": {"t": tree}}), time=1, report=tmp_path / "t.html")
    page = (tmp_path / "t.html").read_text(encoding="utf-8")
    assert len(result.sensitivity.importance) == count + 1
    assert page.count('class="node"') < 60
    assert "not drawn" in page


def test_a_deck_is_not_overwritten(tmp_path):
    deck = Path(shutil.copy(FIXTURES / "quadruplex.toml", tmp_path))
    with pytest.raises(care3.InputError, match="is being read"):
        care3.solve(deck, report=deck)
