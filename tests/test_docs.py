"""The manual's decks, commands, programs and links work as they are shown."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import care3
from tests.decks import FIXTURES
from tests.surface import PROGRAMS, flags

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:`([\w.-]+)`:\n\n)?```(\w*)\n(.*?)```", re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def check_command(command, shown):
    program, *arguments = shlex.split(command)
    done = CliRunner().invoke(PROGRAMS[program], arguments, catch_exceptions=False)
    assert done.exit_code == any("MISSED" in line for line in shown), done.output
    # An estimated error depends on the machine's rounding.
    printed = [re.sub(r"\b\d\.\de-\d\d\b", "", line) for line in done.stdout.splitlines()]
    for line in shown:
        assert re.sub(r"\b\d\.\de-\d\d\b", "", line) in printed


@each_page
def test_what_a_page_shows_works(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("fixtures").symlink_to(FIXTURES)
    care3_run = ["run", "fixtures/quadruplex.toml", "--store", "store"]
    if "h5py" in page.read_text("utf-8"):
        CliRunner().invoke(PROGRAMS["care3"], care3_run)
    names = {}
    for name, language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "toml" and text.startswith("title = "):
            deck = Path(name or "deck.toml")
            deck.write_text(text, "utf-8")
            assert 0 < care3.solve(deck).final < 1
        elif language == "console":
            for session in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                command, *shown = session.splitlines()
                check_command(command, shown)
        elif language == "python":
            exec(text, names)


def test_the_readme_shows_what_its_command_prints():
    (_, _, install), (_, _, shown), (_, _, test) = BLOCK.findall(PAGES[0].read_text("utf-8"))
    check_command(
        install.split("&&")[1].replace("fixtures", shlex.quote(str(FIXTURES))), shown.splitlines()
    )
    assert test.strip() in (ROOT / ".ci" / "run").read_text()


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_manual_and_the_commands_have_the_same_flags():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    shown = set(re.findall(r"(?<![\w#-])--[a-z][a-z-]*[a-z](?![\w-])", manual))
    real = {flag for names in flags().values() for flag in names if flag.startswith("--")}
    of_other_tools = {"--host", "--no-dashboard", "--nworkers", "--nthreads", "--prismcompat"}
    of_other_tools |= {"--bdd", "--probability"}
    assert shown - of_other_tools - {"--help"} == real
